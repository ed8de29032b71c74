mod formulas;
mod generated;
mod limits;
mod work;

use crate::sha::model_of;
use crate::solve::{Answer, Problem, solve_with};

fn solve(model: &str, query: &str, overrides: &[(&str, &str)]) -> Result<Answer, Problem> {
    let model = model_of(&format!("{model}\nquery {query};"));
    solve_with(&model, &model.queries[0], overrides)
}

#[track_caller]
fn exact(model: &str, query: &str) -> Answer {
    solve(model, query, &[("method", "exact")])
        .unwrap_or_else(|problem| panic!("{query}: {problem:?}"))
}

/// Each interval must be narrow and hold its value, which may itself be rounded.
#[track_caller]
fn assert_values(model: &str, expected: &[(&str, f64)]) {
    for &(query, truth) in expected {
        let answer = exact(model, query);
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
