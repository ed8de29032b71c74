mod formulas;
mod generated;
mod limits;
mod work;

use crate::exact::tests::{assert_values_by, solve};
use crate::solve::Answer;

#[track_caller]
fn exact(model: &str, query: &str) -> Answer {
    solve(model, query, &[("method", "exact")])
        .unwrap_or_else(|problem| panic!("{query}: {problem:?}"))
}

#[track_caller]
fn assert_values(model: &str, expected: &[(&str, f64)]) {
    assert_values_by("exact", model, expected);
}
