//! smcc as a library: how often may components fail, if the system is to survive its mission?
//!
//! Run it from the root of the repository, with `cargo run --example library`.

use smcc::{Error, Loader, Options};

const TOLERATED: f64 = 1e-9;

fn main() -> Result<(), Error> {
    let options = Options::new(1).set("precision", "1%");
    for epsilon in ["1e-3", "1e-4", "1e-5", "1e-6"] {
        let model = Loader::new("examples/repairable.sha")
            .define("epsilon", epsilon)
            .load()?;
        for warning in model.warnings() {
            eprintln!("{warning}");
        }
        let answer = model.run("mission", &options)?;
        let (low, high) = answer.interval();
        println!("epsilon = {epsilon}: between {low:.2e} and {high:.2e}");
        if high < TOLERATED {
            println!("That is below {TOLERATED:e}.\n\n{answer}");
            break;
        }
    }
    Ok(())
}
