//! Each rule against a probability that is derived by hand.

mod diagnostics;
mod elements;
mod guards;
mod modes;
mod routes;

use crate::import::aadl::tests::assert_values;

const MODELS: &str = include_str!("../../../../../examples/aadl/errormodels.aadl");
const PARTS: &str = include_str!("parts.aadl");

/// `body` is that of the root, `Top.impl`.
fn system(declarations: &str, body: &str) -> String {
    format!("{MODELS}{PARTS}{declarations}\nsystem implementation Top.impl\n{body}\nend Top.impl;")
}

/// A root with the error model `Own.impl`.
fn alone(features: &str, transitions: &str) -> String {
    system(
        &own(features, transitions),
        "annex Error_Model {** Model => Own.impl; **};",
    )
}

/// Declares `Own.impl`, whose initial state is `Ok`.
fn own(features: &str, transitions: &str) -> String {
    format!(
        "package own public annex Error_Model {{**
           error model Own features Ok: initial error state; {features} end Own;
           error model implementation Own.impl transitions {transitions} end Own.impl;
         **}}; end own;"
    )
}

/// Each condition with the probability that it has held by time 10.
#[track_caller]
fn assert_reached_from(text: &str, root: &str, expected: &[(&str, f64)]) {
    for (condition, truth) in expected {
        let query = format!("Pr(eventually[0, 10] {condition})");
        assert_values(text, root, &[(&query, *truth)]);
    }
}

#[track_caller]
fn assert_reached(text: &str, expected: &[(&str, f64)]) {
    assert_reached_from(text, "Top.impl", expected);
}

/// That an exponential delay has ended by time 10.
fn ended(rate: f64) -> f64 {
    -(-10.0 * rate).exp_m1()
}

/// That one of the usual faults has occurred by time 10.
fn fault() -> f64 {
    ended(0.1)
}

/// That two exponential delays in a row have ended by time 10.
fn both_ended(first: f64, second: f64) -> f64 {
    match first == second {
        true => ended(first) - 10.0 * first * (1.0 - ended(first)),
        false => (second * ended(first) - first * ended(second)) / (second - first),
    }
}
