//! The variance times the cost of `ce` and `split`, against plain simulation.
//!
//! Each method runs on one thread to 5%. Its figure is the square of its relative error times its
//! time, learning and compiling included. That of `mc` is (1 - p) / p times the time of one path.

use std::error::Error;
use std::time::Instant;

use smcc::{Model, Options};

type Constants = &'static [(&'static str, &'static str)];

/// The model, its constants, its query, and the paths on which `mc` is timed.
const CASES: [(&str, Constants, &str, u64); 7] = [
    ("repairable", &[], "first_cycle", 2_000_000),
    ("repairable", &[], "mission", 500_000),
    ("fuel_control", &[], "stall", 200_000),
    ("wear_out", &[], "lost", 2_000_000),
    ("tandem_overflow", &[], "overflow", 2_000_000),
    ("brownian", &[("level", "6")], "passage", 1_000_000),
    ("cbtc", &[], "collision", 20_000),
];
/// At the default confidence.
const NORMAL_QUANTILE: f64 = 1.96;

fn timed(
    model: &Model,
    query: &str,
    options: &Options,
) -> Result<(smcc::Answer, f64), smcc::Error> {
    let start = Instant::now();
    let answer = model.run(query, options)?;
    Ok((answer, start.elapsed().as_secs_f64()))
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = |method| Options::new(1).threads(1).set("method", method);
    println!("| Model, query | Method | Estimate | Paths | Time | Gain over `mc` |");
    println!("|---|---|---|---|---|---|");
    for (name, constants, query, paths) in CASES {
        let model = Model::load(format!("examples/{name}.sha"), constants)?;
        let (_, plain) = timed(
            &model,
            query,
            &options("mc").set("samples", &paths.to_string()),
        )?;
        for method in ["ce", "split"] {
            let settings = options(method).set("precision", "5%").set("budget", "4e8");
            let (answer, seconds) = timed(&model, query, &settings)?;
            let case = format!("| `{name}`, `{query}` | `{method}`");
            let Some(estimate) = answer.estimate().filter(|_| answer.guarantee() != "none") else {
                println!("{case} | no guarantee | | {seconds:.1} s | |");
                continue;
            };
            let (low, high) = answer.interval();
            let error = (high - low) / (2.0 * NORMAL_QUANTILE * estimate);
            let gain =
                (1.0 - estimate) / estimate * (plain / paths as f64) / (error * error * seconds);
            println!(
                "{case} | {estimate:.2e} | {} | {seconds:.1} s | {gain:.0e} |",
                answer.samples()
            );
        }
    }
    Ok(())
}
