//! Holds the likelihood ratio to plain simulation, on generated models with every kind of decision.
//!
//! Both intervals are at a confidence of 1 - 1e-6, and they need only overlap.

use crate::fuzz::models::{Features, Writer};
use crate::sha::model_of;
use crate::solve::solve_with;

/// Gives the number of probabilities that were compared and are neither 0 nor 1.
fn compare(text: &str) -> usize {
    let (model, mut telling) = (model_of(text), 0);
    for query in &model.queries[..2] {
        let run = |method, samples| {
            let settings = [
                ("method", method),
                ("samples", samples),
                ("confidence", "0.999999"),
                ("max_steps", "60"),
            ];
            solve_with(&model, query, &settings)
                .ok()
                .map(|answer| answer.overall)
        };
        let is_open = |estimate: f64| (0.001..0.999).contains(&estimate);
        let Some(plain) = run("mc", "5000")
            .filter(|plain| plain.undecided == 0 && plain.estimate.is_some_and(is_open))
        else {
            continue;
        };
        let Some(tilted) = run("ce", "10000").filter(|tilted| tilted.interval.width() < 0.2) else {
            continue;
        };
        let common = plain.interval.intersect(tilted.interval);
        assert!(
            common.low <= common.high,
            "{text}\n{}: {:?} and {:?}",
            query.name,
            plain.interval,
            tilted.interval
        );
        telling += 1;
    }
    telling
}

fn compare_many(write: impl Fn(u64) -> String) {
    let count = crate::fuzz::case_count(20);
    let telling: usize = (0..count).map(|seed| compare(&write(seed))).sum();
    assert!(telling >= 3, "only {telling} probabilities were compared");
}

#[test]
fn timers_and_broadcasts() {
    compare_many(|seed| Writer::model(seed, Features::Discrete));
}

#[test]
fn flows() {
    compare_many(|seed| Writer::model(seed, Features::ClosedForm));
}

#[test]
fn synchronised_chains() {
    compare_many(Writer::chain);
}
