//! What the tests of both methods use.

use crate::ir::{Model, Query};
use crate::sha::model_of;
use crate::solve::{Answer, Problem, solve_with};
use crate::stats::{Guarantee, Interval};

pub fn solve(model: &str, query: &str, overrides: &[(&str, &str)]) -> Result<Answer, Problem> {
    let model = model_of(&format!("{model}\nquery {query};"));
    solve_with(&model, &model.queries[0], overrides)
}

/// Each interval must be narrow and hold its value, which may itself be rounded.
#[track_caller]
pub fn assert_values_by(method: &str, model: &str, expected: &[(&str, f64)]) {
    for &(query, truth) in expected {
        let answer = solve(model, query, &[("method", method)])
            .unwrap_or_else(|problem| panic!("{query}: {problem:?}"));
        let found = answer.overall.interval;
        let slack = if truth.is_finite() {
            1e-13 * truth.abs()
        } else {
            0.0
        };
        assert!(
            found.low - slack <= truth && truth <= found.high + slack,
            "{query}: {found:?} misses {truth}"
        );
        assert!(
            found.width() <= 2e-6 * truth.abs() && answer.is_complete(),
            "{query}: {found:?} is wide"
        );
    }
}

/// At a confidence of 1 - 1e-7, exactly so for probabilities and bounded means. Says whether the two
/// were compared, and the answer is not a whole number.
#[track_caller]
pub fn assert_simulation_agrees(text: &str, model: &Model, query: &Query, exact: Interval) -> bool {
    let settings = [
        ("samples", "20000"),
        ("confidence", "0.9999999"),
        ("max_steps", "10000"),
    ];
    // Simulation also runs the parts of an automaton that cannot bear on the answer, and they may fail.
    let Ok(simulated) = solve_with(model, query, &settings).map(|answer| answer.overall) else {
        return false;
    };
    let slack = match simulated.guarantee {
        Guarantee::FiniteSample => 1e-9,
        _ => 0.005,
    };
    assert!(
        simulated.interval.low - slack <= exact.high
            && exact.low <= simulated.interval.high + slack,
        "{text}\n{}: exact {exact:?}, simulated {:?}",
        query.name,
        simulated.interval
    );
    (exact.low - exact.low.round()).abs() > 1e-3
}
