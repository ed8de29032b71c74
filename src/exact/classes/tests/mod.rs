mod formulas;
mod generated;
mod limits;

use crate::exact::tests::{assert_values_by, solve};
use crate::solve::{Answer, Problem};

fn classes(model: &str, query: &str) -> Result<Answer, Problem> {
    solve(model, query, &[("method", "classes")])
}

#[track_caller]
fn assert_values(model: &str, expected: &[(&str, f64)]) {
    assert_values_by("classes", model, expected);
}
