//! Exact answers, and what `auto` says of its choice.

use super::*;

#[test]
fn an_exact_answer_has_its_size_and_no_samples() {
    let found = result(0, "examples/workshop.sha --only blackout");
    // From sparse linear algebra in SciPy.
    assert!((number(&found["estimate"]) - 0.197_651_688_6).abs() < 1e-9);
    assert_eq!(
        (&found["method"], &found["guarantee"], &found["samples"]),
        (&"exact".into(), &"numerical".into(), &0.into())
    );
    assert!(number(&found["states"]) > 0.0 && number(&found["transitions"]) > 0.0);
}

#[test]
fn auto_says_what_it_chose_and_why() {
    smcc("run examples/switch.sha --seed 1")
        .exits(0)
        .says("`auto` chose `exact` because the query depends on a Markov chain")
        .says("`auto` chose `exact` because only it can decide a requirement inside")
        .says("`auto` simulates because quantiles have no exact method");
}

#[test]
fn exact_names_what_it_cannot_take_and_a_method_that_can() {
    smcc("run examples/cbtc.sha --only collision --method exact")
        .exits(2)
        .says("is not exponential")
        .says("use `--method mc`");
    smcc("run examples/switch.sha --only nested --method mc")
        .exits(2)
        .says("use `--method exact`");
    smcc("run examples/errors/overflow.sha --method exact")
        .exits(3)
        .says("a shortest way there: Tank.fill, Tank.fill, Tank.fill");
}
