//! What statistics and batching cost for each path, on a model whose path is one coin toss.
//!
//! Each figure is for the whole of smcc on one thread, the path included, so it bounds that cost
//! from above. The reference is a bare loop that seeds a generator and tosses the coin.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use smcc::{Error, Model, Options};

const TARGET_NANOSECONDS: f64 = 30.0;
const REPETITIONS: usize = 5;

/// The least time for each path, in nanoseconds. `run` returns how many paths it took.
fn fastest(run: impl Fn() -> Result<u64, Error>) -> Result<f64, Error> {
    (0..REPETITIONS).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        let paths = run()?;
        Ok(least.min(start.elapsed().as_nanos() as f64 / paths as f64))
    })
}

fn bare_loop() -> u64 {
    let paths = 20_000_000;
    let is_heads =
        |&path: &u64| Xoshiro256PlusPlus::seed_from_u64(black_box(path)).random::<f64>() < 0.3;
    black_box((0..paths).filter(is_heads).count());
    paths
}

fn main() -> Result<ExitCode, Error> {
    let model = Model::load("examples/coin.sha", &[("p", "0.2503")])?;
    let reference = fastest(|| Ok(bare_loop()))?;
    println!("{:<28}{reference:>6.1} ns a path", "bare loop");
    let mut slowest: f64 = 0.0;
    for (query, method, key, value) in [
        ("chance", "mc", "precision", "0.0002"),
        ("chance", "mc", "samples", "2e7"),
        ("chance", "apmc", "precision", "0.0003"),
        ("chance", "biet", "precision", "0.0002"),
        ("above", "sprt", "indifference", "1e-4"),
        ("above", "ssp", "indifference", "2e-4"),
        ("above", "bht", "bayes_factor", "1e4"),
        ("above", "adaptive", "precision", "0.0002"),
    ] {
        let options = Options::new(1)
            .threads(1)
            .set("method", method)
            .set(key, value);
        let time = fastest(|| Ok(model.run(query, &options)?.samples()))?;
        let name = format!("{method}, {key} {value}");
        println!(
            "{name:<28}{time:>6.1} ns a path, {:.1} times the bare loop",
            time / reference
        );
        slowest = slowest.max(time);
    }
    if slowest - reference > TARGET_NANOSECONDS {
        println!("over the target of {TARGET_NANOSECONDS} ns more than the bare loop");
        return Ok(ExitCode::FAILURE);
    }
    Ok(ExitCode::SUCCESS)
}
