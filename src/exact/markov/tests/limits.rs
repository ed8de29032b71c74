//! What is refused, what fails, and what `auto` does then.

use super::solve;
use crate::solve::{Method, Problem, Stopped};

/// Everything that the diagnostic says, after whether the model failed.
#[track_caller]
fn complaint(model: &str, query: &str, overrides: &[(&str, &str)]) -> String {
    let (kind, diagnostic) =
        match solve(model, query, &[overrides, &[("method", "exact")]].concat()) {
            Err(Problem::Refused(diagnostic)) => ("refused", diagnostic),
            Err(Problem::Failed { diagnostic, .. }) => ("failed", diagnostic),
            Ok(answer) => panic!("{query}: {answer:?}"),
        };
    assert!(!diagnostic.labels.is_empty(), "{diagnostic:?}");
    format!(
        "{kind}: {} {:?} {:?}",
        diagnostic.message, diagnostic.notes, diagnostic.hints
    )
}

#[test]
fn what_is_no_finite_chain_is_refused_and_left_to_another_method() {
    let query = "Pr(eventually[0, 1] x > 2)";
    for (edges, words) in [
        ("go: after 0.5 { x += 1; }", "is not exponential"),
        ("go: after exponential(x + 1) { x += 1; }", "keeps the rate"),
        ("go: rate 1 { x = poisson(2); }", "infinitely many outcomes"),
        (
            "go: when time > 0.5 rate 1 { x += 1; }",
            "depends on `time`",
        ),
        ("clock c; go: rate c { x += 1; }", "changes continuously"),
        (
            "go: rate 1 { while bernoulli(0.5) { x += 1; } }",
            "too many outcomes",
        ),
        (
            "up: rate 1 { x += 1; } down: rate 1 { x -= 1; }",
            "`x` keeps taking new values",
        ),
    ] {
        let model = format!("var x: int; automaton A {{ {edges} }}");
        let said = complaint(&model, query, &[("max_states", "5000")]);
        assert!(
            said.starts_with("refused") && said.contains(words) && said.contains("--method mc"),
            "{said}"
        );
        let answer = solve(&model, query, &[("precision", "0.05")]).unwrap();
        let (method, words) = match edges.contains("after") {
            true => (Method::Classes, "state classes"),
            false => (Method::Mc, words),
        };
        assert!(
            answer.method == method && answer.notes[0].contains(words),
            "{answer:?}"
        );
    }
}

const BITS: &str =
    "automaton Bit() { var on: bool; flip: rate 1 { on = !on; } } instance bit[40] = Bit();";
const ALL_ON: &str = "Pr(eventually[0, 1] count(i in 0..39: bit[i].on) > 39)";

#[test]
fn a_huge_chain_is_refused_long_before_the_limit() {
    assert!(complaint(BITS, ALL_ON, &[]).contains("by a random sample"));
    assert!(complaint(BITS, ALL_ON, &[("max_states", "1000")]).contains("more than 1000 states"));
}

#[test]
fn a_budget_ends_the_analysis_with_what_is_known() {
    let answer = solve(BITS, ALL_ON, &[("method", "exact"), ("budget", "1000")]).unwrap();
    assert_eq!(
        (answer.stopped, answer.overall.estimate),
        (Some(Stopped::Budget), None)
    );
}

#[test]
fn a_reachable_fault_comes_with_the_way_to_it() {
    let model = "var x: 0..2; automaton A { up: rate 1e-9 { x += 1; } }";
    let said = complaint(model, "Mean(at[1](x))", &[]);
    assert!(
        said.starts_with("failed: the value 3")
            && said.contains("x = 2")
            && said.contains("A.up, A.up"),
        "{said}"
    );
    let answer = solve(model, "Mean(at[1](x))", &[("precision", "0.1")]).unwrap();
    assert!(answer.notes[0].contains("CAN FAIL"), "{answer:?}");
}

#[test]
fn zero_time_traps_and_time_locks_are_errors() {
    let trap = "net N { place start = 1, a, b, done; start -> a rate 1; start -> done rate 1; a -> b; b -> a; }";
    for query in ["Pr(eventually[0, 1] N.done == 1)", "Steady(N.start)"] {
        assert!(complaint(trap, query, &[]).starts_with("failed: zero-time trap"));
    }
    let lock = "automaton A { initial location Free; location Stuck { invariant false; } Free -> Stuck rate 1; }";
    assert!(complaint(lock, "Steady(A.Free)", &[]).starts_with("failed: time-lock"));
}
