//! Each kind of query against a closed form.

use super::{assert_values, exact};

const SWITCH: &str = "automaton Unit { initial location Up; location Down;
    fail: Up -> Down rate 0.5; repair: Down -> Up rate 1; }";

fn exp(power: f64) -> f64 {
    power.exp()
}

/// The chance that the switch is down at a time, and its integral up to then.
fn down(time: f64) -> (f64, f64) {
    let chance = (1.0 - exp(-1.5 * time)) / 3.0;
    (chance, time / 3.0 - chance / 1.5)
}

#[test]
fn path_formulas() {
    assert_values(
        SWITCH,
        &[
            ("Pr(eventually[0, 2] Unit.Down)", 1.0 - exp(-1.0)),
            ("Pr(eventually[2, 2] Unit.Down)", down(2.0).0),
            ("Pr(Unit.Up until[1, 2] Unit.Down)", exp(-0.5) - exp(-1.0)),
            ("Pr(Unit.Up until[1, inf] Unit.Down)", exp(-0.5)),
            (
                "Pr(!(Unit.Up until[1, 2] Unit.Down))",
                1.0 - exp(-0.5) + exp(-1.0),
            ),
            ("Pr(always[1, 3] Unit.Up)", (1.0 - down(1.0).0) * exp(-1.0)),
            ("Pr(always[0, 200] Unit.Up)", exp(-100.0)),
            ("Pr(next always[0, 1] Unit.Down)", exp(-1.0)),
            (
                "Pr(Unit.Down || eventually[0, 2] Unit.Down)",
                1.0 - exp(-1.0),
            ),
            ("Pr(Unit.Down && eventually[0, 2] Unit.Down)", 0.0),
            ("Pr(eventually[3, 3 steps] Unit.Down)", 1.0),
            ("Pr(Unit.Up until[1, 1 steps] Unit.Down)", 1.0),
            ("Pr(Unit.Up until[2, 9 steps] Unit.Down)", 0.0),
            ("Pr(eventually[0, 1] Unit.Down) from { Unit = Down; }", 1.0),
            ("Pr(always eventually Unit.Down)", 1.0),
            ("Pr(eventually always Unit.Down)", 0.0),
        ],
    );
}

#[test]
fn measures() {
    assert_values(
        SWITCH,
        &[
            ("Mean(at[2](Unit.Down ? -3 : 1))", 1.0 - 4.0 * down(2.0).0),
            (
                "Mean(at[2](Unit.Down ? 3 : 1) ^ 2)",
                1.0 + 8.0 * down(2.0).0,
            ),
            (
                "Mean(integral[1, 10](Unit.Down))",
                down(10.0).1 - down(1.0).1,
            ),
            (
                "Mean(average[0, 10](Unit.Down) * 2 - 5)",
                down(10.0).1 / 5.0 - 5.0,
            ),
            ("Mean(integral[0, 3 steps](1))", 5.0),
            ("Mean(integral(3 until Unit.Down))", 6.0),
            ("Mean(integral(Unit.Down))", f64::INFINITY),
            (
                "Mean(firings[0, 10](Unit.fail))",
                0.5 * (10.0 - down(10.0).1),
            ),
            ("Mean(firings[3, 6 steps](Unit.fail))", 2.0),
            ("Mean(time_to(Unit.Down))", 2.0),
            ("Mean(time_to[0, 2](Unit.Down))", 2.0 * (1.0 - exp(-1.0))),
            (
                "Mean(time_to[1, inf](Unit.Down))",
                1.0 + 2.0 * (1.0 - down(1.0).0),
            ),
            (
                "Mean(highest[0, 2](Unit.Down ? 5 : 1))",
                5.0 - 4.0 * exp(-1.0),
            ),
            ("Mean(lowest[0, 200](Unit.Up))", exp(-100.0)),
            ("Steady(Unit.Down ? -1 : 4)", 7.0 / 3.0),
        ],
    );
}

#[test]
fn the_curve_follows_the_distribution() {
    let curve = exact(SWITCH, "Pr(eventually[0, 4] Unit.Down)")
        .overall
        .curve;
    assert_eq!(curve.last().map(|point| point.at), Some(4.0));
    for point in curve {
        assert!(
            (point.estimate - 1.0 + exp(-point.at / 2.0)).abs() < 1e-6,
            "{point:?}"
        );
    }
}

const FORK: &str = "automaton A { initial location Start; location Left, Up, Down;
    Start -> Left rate 1; Start -> Up rate 3; Up -> Down rate 1; Down -> Up rate 4; }";

#[test]
fn several_closed_classes() {
    assert_values(
        FORK,
        &[
            ("Steady(A.Down)", 0.75 * 0.2),
            ("Steady(A.Left)", 0.25),
            ("Pr(eventually A.Down)", 0.75),
            ("Pr(always !A.Left)", 0.75),
            ("Pr(eventually always A.Left)", 0.25),
            ("Mean(time_to(A.Down))", f64::INFINITY),
            ("Mean(integral(A.Start until A.Down))", 0.25),
            (
                "Mean(time_to(A.Down) < inf ? integral(A.Start until A.Down) : inf)",
                f64::INFINITY,
            ),
            ("Mean(time_to(A.Down) < inf)", 0.75),
        ],
    );
}

#[test]
fn nested_requirements() {
    assert_values(
        FORK,
        &[
            ("Pr(eventually (Steady(A.Down) >= 0.18))", 0.75),
            (
                "Pr(eventually[0, 1] (Pr(eventually A.Down) <= 0))",
                0.25 * (1.0 - exp(-4.0)),
            ),
            ("Pr(next (Pr(eventually A.Down) >= 1))", 0.75),
            (
                "Pr(next !(Pr(eventually[0, 1] (Steady(A.Left) > 0.5)) < 0.5))",
                0.25,
            ),
        ],
    );
}

#[test]
fn a_nested_requirement_too_close_to_call_counts_both_ways() {
    let answer = exact(FORK, "Pr(next (Steady(A.Down) >= 0.2))");
    let found = answer.overall.interval;
    assert!(
        found.low == 0.0 && (found.high - 0.75).abs() < 1e-9,
        "{found:?}"
    );
    assert!(!answer.is_complete() && answer.overall.estimate.is_none());
}

#[test]
fn a_small_interval_from_zero_is_not_passed_off_as_its_middle() {
    let rare = FORK.replace("Up rate 3", "Up rate 1e-10");
    let answer = exact(&rare, "Pr(next (Steady(A.Down) >= 0.2))");
    assert!(!answer.is_complete() && answer.overall.estimate.is_none());
    let answer = exact(FORK, "Pr(eventually[0, 1e-300] A.Down)");
    assert_eq!(answer.overall.estimate, Some(0.0));
}

#[test]
fn requirements_at_the_extremes_are_decided_by_the_graph() {
    for (query, verdict) in [
        ("Pr(eventually Unit.Down) >= 1", Some(true)),
        ("Pr(eventually[0, 5000] Unit.Down) >= 1", Some(false)),
        ("Pr(always[0, 5000] Unit.Up) > 0", Some(true)),
        ("Steady(Unit.Up || Unit.Down) >= 1", Some(true)),
        ("Steady(Unit.Up) >= 0.66666666", Some(true)),
        ("Steady(Unit.Up) >= 2 / 3", None),
        (
            "Pr(eventually[0, 1] Unit.Down) >= Pr(eventually[0, 1.000001] Unit.Down)",
            Some(false),
        ),
    ] {
        assert_eq!(exact(SWITCH, query).overall.verdict, verdict, "{query}");
    }
}

#[test]
fn a_reliability_near_one_shows_its_risk() {
    let model = SWITCH.replace("0.5", "1e-10");
    for query in ["Pr(always[0, 1] Unit.Up)", "Steady(Unit.Up)"] {
        let estimate = exact(&model, query).overall.estimate.unwrap();
        assert!(
            (1.0 - estimate - 1e-10).abs() < 1e-12,
            "{query}: {estimate}"
        );
    }
}

#[test]
fn tiny_and_stiff_chains() {
    let parts = "automaton Part() { var down: bool; fail: when !down rate 1e-5 { down = true; } }
        instance part[4] = Part();";
    let all_down = "Pr(eventually[0, 1] forall(i in 0..3: part[i].down))";
    assert_values(parts, &[(all_down, (-1e-5_f64).exp_m1().powi(4))]);
    let (fail, mend) = (1e-7_f64, 1e3);
    let pair =
        "var down: 0..2; automaton A { fail: when down < 2 rate (2 - down) * 1e-7 { down += 1; }
        mend: when down > 0 rate 1e3 { down -= 1; } }";
    let life = (3.0 * fail + mend) / (2.0 * fail * fail);
    let ratio = fail / mend;
    assert_values(
        pair,
        &[
            ("Mean(time_to(down == 2))", life),
            (
                "Steady(down == 2)",
                2.0 * ratio * ratio / (1.0 + 2.0 * ratio + 2.0 * ratio * ratio),
            ),
        ],
    );
    // Apart from its first millisecond, the life is exponential.
    let found = exact(pair, "Pr(eventually[0, 1e5] down == 2)")
        .overall
        .estimate
        .unwrap();
    assert!((found * life / 1e5 - 1.0).abs() < 1e-6, "{found}");
}

/// From `triage`, `slow` follows with the chance p = 0.2 + 0.15 + 0.15 p, which is 7 / 17.
#[test]
fn loops_of_vanishing_states() {
    let model = "net N { place idle = 1, triage, unsure, quick, slow;
        idle -> triage rate 2; triage -> quick weight 5; triage -> slow weight 2;
        ask: triage -> unsure weight 3; unsure -> triage; unsure -> slow; }";
    let begun = 1.0 - exp(-2.0);
    assert_values(
        model,
        &[
            ("Pr(eventually[0, 1] N.slow == 1)", begun * 7.0 / 17.0),
            ("Pr(eventually[0, 1] N.unsure == 1)", begun * 0.3),
            ("Pr(N.unsure == 0 until[0, 1] N.slow == 1)", begun * 0.2),
            ("Pr(eventually[1, 1] N.unsure == 1)", 0.0),
            ("Pr(next N.triage == 1)", 1.0),
            ("Mean(firings[0, 1](N.ask))", begun * 6.0 / 17.0),
            (
                "Mean(at[0](N.slow)) from { N.idle = 0; N.triage = 1; }",
                7.0 / 17.0,
            ),
            ("Mean(time_to(N.slow + N.quick == 1))", 0.5),
            ("Steady(N.slow)", 7.0 / 17.0),
        ],
    );
}

#[test]
fn finite_draws_are_enumerated() {
    let model = "var die: 1..6 = uniform_int(1, 6); var heads: 0..3; var done: bool; const odds = [1, 0, 3];
        fn toss() { if bernoulli(0.25) { heads += 1; } }
        automaton A { go: when !done after exponential(2) { for i in 1..pick(odds) + 1 { toss(); } done = true; } }";
    assert_values(
        model,
        &[
            ("Pr(die > 4)", 1.0 / 3.0),
            ("Mean(die)", 3.5),
            ("Pr(eventually heads == 3)", 0.75 / 64.0),
            (
                "Pr(eventually[0, 1] heads == 1)",
                (0.25 * 0.25 + 0.75 * 27.0 / 64.0) * (1.0 - exp(-2.0)),
            ),
        ],
    );
}

#[test]
fn counters_become_rewards() {
    let model = "var cash: real = 10; var noise: real; var calls: int = uniform_int(0, 2);
        fn pay(amount: real) { cash -= amount; noise = normal(noise, 1); }
        net N { place source = 1, sink;
            source -> source + 2 * sink rate 3 { calls += 1; if bernoulli(0.5) { pay(4); } else { cash += 1; } } }";
    for (query, truth) in [
        ("Mean(at[2](N.sink))", 12.0),
        ("Mean(at[2](calls))", 7.0),
        ("Mean(at[2](2 * cash + N.source))", 3.0),
        ("Mean(at[5 steps](calls) - calls)", 5.0),
    ] {
        assert_values(model, &[(query, truth)]);
        assert_eq!(exact(model, query).size.unwrap().states, 1, "{query}");
    }
    assert_values(
        model,
        &[("Pr(eventually[0, 1] N.sink >= 4)", 1.0 - 4.0 * exp(-3.0))],
    );
}

#[test]
fn only_what_the_query_needs_is_explored() {
    let model = "net N { place up = 1, down, other = 1, spare, jobs, relay;
        up -> down rate 1; other -> spare + relay after 3; spare -> other rate 1; relay -> jobs; }";
    let answer = exact(model, "Pr(eventually[0, 1] N.down == 1)");
    assert_eq!(answer.size.unwrap().states, 2);
    let walk = "discrete time; var x: int; automaton A { step: choose { 0.5: { x += 1; } 0.5: { x -= 1; } } }";
    assert_values(
        walk,
        &[
            ("Pr(eventually[0, 4] x == 2)", 0.375),
            ("Mean(at[10](x * x))", 10.0),
        ],
    );
}
