//! What statistics and batching cost for each path, on a model whose path is one coin toss.
//!
//! Each method runs on one thread, in turns with a plain loop over the same compiled paths.

use std::process::ExitCode;
use std::time::Instant;

use smcc::{Model, Options};

const TARGET_NANOSECONDS: f64 = 30.0;
const REPETITIONS: usize = 15;
const PLAIN_PATHS: u64 = 1_000_000;

/// `run` returns how many paths it took.
fn nanoseconds_a_path(run: impl Fn() -> u64) -> f64 {
    let start = Instant::now();
    let paths = run();
    start.elapsed().as_nanos() as f64 / paths as f64
}

/// The least time of each.
fn race(model: &Model, query: &str, options: &Options) -> (f64, f64) {
    let plain = || {
        model
            .total_steps(query, PLAIN_PATHS)
            .map(|_| PLAIN_PATHS)
            .unwrap()
    };
    let whole = || model.run(query, options).unwrap().samples();
    (0..REPETITIONS).fold((f64::INFINITY, f64::INFINITY), |least, _| {
        (
            least.0.min(nanoseconds_a_path(plain)),
            least.1.min(nanoseconds_a_path(whole)),
        )
    })
}

fn main() -> ExitCode {
    // So near the threshold of 0.25, a verdict takes a million paths or more.
    let model = Model::load("examples/coin.sha", &[("p", "0.251")]).unwrap();
    let mut dearest: f64 = 0.0;
    for (query, method, key, value) in [
        ("chance", "mc", "precision", "0.0007"),
        ("chance", "mc", "samples", "2e6"),
        ("chance", "apmc", "precision", "0.001"),
        ("chance", "biet", "precision", "0.0007"),
        ("above", "sprt", "indifference", "2e-4"),
        ("above", "ssp", "indifference", "5e-4"),
        ("above", "bht", "bayes_factor", "1e4"),
        ("above", "adaptive", "precision", "0.0007"),
    ] {
        let options = Options::new(1)
            .threads(1)
            .set("method", method)
            .set(key, value);
        let (plain, whole) = race(&model, query, &options);
        let (name, cost) = (format!("{method}, {key} {value}"), whole - plain);
        println!(
            "{name:<28}{cost:>5.1} ns on a path of {plain:.1} ns, {:.2} times",
            whole / plain
        );
        dearest = dearest.max(cost);
    }
    if dearest > TARGET_NANOSECONDS {
        println!("over the target of {TARGET_NANOSECONDS} ns");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
