//! Tests of the statistics against exact values, and against their own promises over many seeded
//! repetitions. `cargo test --lib stats -- --nocapture` prints the rates that they measure.

mod coverage;
mod error_rates;
mod exact;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::*;

/// High enough that a broken promise shows within a few thousand repetitions.
const ALPHA: f64 = 0.1;
/// The chance that a check fails a method that keeps its promise, for a seed picked at random.
const FALSE_ALARM: f64 = 1e-5;

/// `REPEAT=10` in the environment makes every measurement ten times as long.
fn seeds(repetitions: u64) -> std::ops::Range<u64> {
    let factor = std::env::var("REPEAT").map_or(1, |factor| factor.parse().unwrap());
    0..factor * repetitions
}

fn exactly(value: f64) -> Observation {
    Interval::new(value, value)
}

fn coin(p: f64) -> impl Fn(&mut Generator) -> f64 + Copy {
    let limit = (p * 2f64.powi(64)) as u64;
    move |generator| f64::from(generator.random::<u64>() < limit)
}

fn exponential(generator: &mut Generator) -> f64 {
    -(1.0 - generator.random::<f64>()).ln()
}

/// A prior worth eight hits, and a sampler of it.
fn prior_with_mean(p: f64) -> (Prior, rand_distr::Beta<f64>) {
    let (hits, misses) = (8.0, 8.0 * (1.0 - p) / p);
    (
        Prior { hits, misses },
        rand_distr::Beta::new(hits, misses).unwrap(),
    )
}

/// Feeds a study until it has reached its goal or given up.
fn run<E: Estimator>(mut study: Study<E>, mut draw: impl FnMut() -> Observation) -> Finding {
    loop {
        if study.add(draw()) {
            match study.standing() {
                Standing::Open => {}
                standing => return study.finish(standing == Standing::Reached),
            }
        }
    }
}

fn repeat<E: Estimator>(
    repetitions: u64,
    study: &Study<E>,
    draw: impl Fn(&mut Generator) -> f64,
) -> Vec<Finding> {
    let once = |seed| {
        let mut generator = Generator::seed_from_u64(seed);
        run(study.clone(), || exactly(draw(&mut generator)))
    };
    seeds(repetitions).map(once).collect()
}

fn mean_paths(findings: &[Finding]) -> f64 {
    findings
        .iter()
        .map(|finding| finding.paths as f64)
        .sum::<f64>()
        / findings.len() as f64
}

/// Fails if too many of the findings are wrong for a promised rate of at most `promised`.
#[track_caller]
fn check_rate(
    name: &str,
    findings: &[Finding],
    promised: f64,
    is_wrong: impl Fn(&Finding) -> bool,
) {
    let mut wrong = Tally::default();
    findings
        .iter()
        .for_each(|finding| wrong.add(is_wrong(finding)));
    let report = format!(
        "{name}: wrong in {:.1}% of {} runs, {:.0} paths each",
        100.0 * wrong.share().unwrap(),
        wrong.paths,
        mean_paths(findings)
    );
    println!("{report}");
    assert!(wrong.ln_at_least(promised) > FALSE_ALARM.ln(), "{report}");
}
