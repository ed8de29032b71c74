//! What `svm` gains over `mc` at equal precision, as ratios within one run on one thread.

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use smcc::{Model, Options};

const SEEDS: u64 = 2;
const PUMP: &str = "examples/flawed_batch.sha";

fn cpu_seconds() -> f64 {
    let usage = getrusage(UsageWho::RUSAGE_SELF).unwrap();
    (usage.user_time() + usage.system_time()).num_microseconds() as f64 * 1e-6
}

/// The paths and the CPU seconds, over all seeds.
fn cost(model: &Model, query: &str, method: &str, precision: &str) -> [f64; 2] {
    let start = cpu_seconds();
    let paths = (1..=SEEDS).map(|seed| {
        let options = Options::new(seed)
            .threads(1)
            .set("method", method)
            .set("precision", precision);
        model.run(query, &options).unwrap().samples()
    });
    [paths.sum::<u64>() as f64, cpu_seconds() - start]
}

fn main() {
    let all = [("flawed_share", "0.005")];
    let half = [("flawed_share", "0.0025"), ("surge_rate", "2.5e-5")];
    let none = [("flawed_share", "0"), ("surge_rate", "5e-5")];
    for (name, file, query, constants, precision) in [
        ("trains", "examples/cbtc.sha", "collision", &[][..], "20%"),
        ("pump, all foreseeable", PUMP, "breaks", &all, "10%"),
        ("pump, half foreseeable", PUMP, "breaks", &half, "10%"),
        ("pump, none foreseeable", PUMP, "breaks", &none, "10%"),
    ] {
        let model = Model::load(file, constants).unwrap();
        let [plain, learning] = ["mc", "svm"].map(|method| cost(&model, query, method, precision));
        println!(
            "{name:<24}to {precision}: svm takes {:.2} times the paths of mc, and {:.2} times the time",
            learning[0] / plain[0],
            learning[1] / plain[1],
        );
    }
}
