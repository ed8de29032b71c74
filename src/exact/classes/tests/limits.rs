//! What is refused, and how.

use super::{classes, solve};
use crate::solve::{Method, Problem, Stopped};

#[track_caller]
fn assert_refused(model: &str, query: &str, overrides: &[(&str, &str)], words: &str) {
    match solve(
        model,
        query,
        &[&[("method", "classes")], overrides].concat(),
    ) {
        Err(Problem::Refused(reason)) => assert!(reason.message.contains(words), "{reason:?}"),
        other => panic!("{query}: {other:?}"),
    }
}

fn waiting(delay: &str) -> String {
    format!("var n: int = 1; net N {{ place p = 1; t: p -> 0 after {delay}; }}")
}

const DONE: &str = "Pr(eventually[0, 5] N.p == 0)";
const FEW: &[(&str, &str)] = &[("max_states", "100")];

/// Its two units never start afresh at the same time.
const RESTLESS: &str = "var a: bool; var b: bool;
    automaton A { flip: after uniform(1, 2) { a = !a; } }
    automaton B { flip: after uniform(1, 3) { b = !b; } }";

#[test]
fn a_delay_that_does_not_fit_is_named() {
    let delays = [
        (
            "weibull(2, 1)",
            "the delay of `N.t` is `weibull(shape, scale)`",
        ),
        ("gamma(2.5, 1)", "is `gamma(shape, rate)`"),
        ("uniform(0, 1) + uniform(0, 1)", "is not one draw"),
        ("uniform(0, time)", "depends on `time`"),
        (
            "3 + -n * uniform(0, 1)",
            "has a negative or an infinite factor",
        ),
        ("erlang(1000000, 1)", "has too many stages"),
        ("uniform(1e-30, 1e9)", "the times have no common unit"),
    ];
    for (delay, words) in delays {
        assert_refused(&waiting(delay), DONE, &[], words);
    }
}

#[test]
fn a_query_that_does_not_fit_says_why() {
    let queries = [
        ("Pr(next N.p == 0)", "do not count steps"),
        ("Pr(eventually[0, 2 steps] N.p == 0)", "do not count steps"),
        ("Mean(firings[0, 1](N.t))", "do not count firings"),
        ("Mean(highest[0, 1](N.p))", "do not give extremes"),
        ("Mean(integral(-N.p until N.p == 0))", "never negative"),
        ("Pr(eventually[0, 1e300] N.p == 0)", "no common unit"),
    ];
    for (query, words) in queries {
        assert_refused(&waiting("1"), query, &[], words);
    }
}

#[test]
fn too_many_classes_have_their_cause_named() {
    assert_refused(
        RESTLESS,
        "Steady(a && b)",
        FEW,
        "`A.flip` and `B.flip` wait at once",
    );
    let source = "net N { place on = 1, p; t: on -> on + p after 1; }";
    let many = [("max_states", "2000")];
    assert_refused(
        source,
        "Steady(N.p > 3)",
        &many,
        "`N.p` keeps taking new values",
    );
    let fine =
        "net N { place p = 1, q; t: p -> q after 1.0000001; u: q -> p after uniform(0, 1); }";
    assert_refused(
        fine,
        "Mean(at[1e6](N.p))",
        FEW,
        "the longest time that divides all delays is 1e-7",
    );
}

#[test]
fn the_long_run_needs_a_bound_on_the_time_to_a_regeneration() {
    let queue = "net N { place free = 3, jobs;
        arrive: free -> jobs after uniform(0, 30); serve: jobs -> free after uniform(0, 1); }";
    assert_refused(queue, "Steady(N.jobs)", &[], "can begin again and again");
}

#[test]
fn auto_takes_classes_or_else_simulates() {
    let near = solve(RESTLESS, "Pr(eventually[0, 3] a && b)", &[]).unwrap();
    assert_eq!(near.method, Method::Classes);
    let far = solve(RESTLESS, "Pr(eventually[200, 200] a && b)", &[]).unwrap();
    assert_eq!(far.method, Method::Mc);
    assert!(
        far.overall.interval.contains(0.25) && far.notes[0].starts_with("`auto` simulates because")
    );
}

#[test]
fn a_rough_bound_is_given_where_a_fine_one_is_out_of_reach() {
    let net = "var on: bool; var seen: bool; automaton A { flip: rate 1 { on = !on; } }
        automaton B { look: after 2 { seen = on; on = false; } }";
    let settings = [("method", "classes"), ("max_states", "30")];
    let answer = solve(net, "Steady(seen)", &settings).unwrap();
    assert_eq!(answer.stopped, Some(Stopped::Budget));
    let interval = answer.overall.interval;
    assert!(interval.contains(-libm::expm1(-4.0) / 2.0) && interval.width() < 0.01);
    assert!(answer.notes[0].contains("too many events can happen while `B"));
}

#[test]
fn a_model_fails_only_in_states_that_timing_allows() {
    let tank = |drain: &str| {
        format!(
            "var level: 0..2; automaton Fill {{ fill: after 2 {{ level += 1; }} }}
            automaton Drain {{ drain: when level > 0 after {drain} {{ level -= 1; }} }}"
        )
    };
    let share = classes(&tank("uniform(0, 1)"), "Steady(level)").unwrap();
    assert!(share.overall.interval.contains(0.25));
    let failures = [
        (tank("9"), "Steady(level)", "level"),
        (waiting("uniform(n, 0)"), DONE, "uniform(a, b)"),
        (waiting("uniform(-n, 1)"), DONE, "negative"),
        (
            "net N { place p = 1; t: p -> p after 0; }".into(),
            DONE,
            "zero-time trap",
        ),
    ];
    for (model, query, words) in failures {
        match classes(&model, query) {
            Err(Problem::Failed { diagnostic, .. }) => {
                assert!(diagnostic.message.contains(words), "{diagnostic:?}")
            }
            other => panic!("{model}: {other:?}"),
        }
    }
}

#[test]
fn a_failure_after_the_time_bound_is_no_concern() {
    let counter = "var n: 0..3; automaton A { count: after 1 { n += 1; } }";
    assert!(
        classes(counter, "Mean(at[3.5](n))")
            .unwrap()
            .overall
            .interval
            .contains(3.0)
    );
    assert!(matches!(
        classes(counter, "Mean(at[4.5](n))"),
        Err(Problem::Failed { .. })
    ));
}

#[test]
fn a_product_of_too_many_terms_is_not_made() {
    let unit = |index: u32| {
        let mean = 2.0 + f64::from(index).sqrt();
        format!(
            "place p{index} = 1; t{index}: p{index} -> done after density(x in 0..10: exp(-x / {mean}));"
        )
    };
    let net = format!(
        "net N {{ place done; {} }}",
        (0..40).map(unit).collect::<String>()
    );
    assert_refused(
        &net,
        "Pr(eventually N.done == 1)",
        &[],
        "too many state classes",
    );
}
