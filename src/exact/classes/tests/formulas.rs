//! Each value comes from a closed form.

use libm::{exp, expm1};

use super::{assert_values, classes};

fn factorial(number: u32) -> f64 {
    (1..=number).map(f64::from).product()
}

/// A row of `count` delays.
fn row(count: u32, delay: &str) -> String {
    format!("net N {{ place left = {count}; step: left -> 0 after {delay}; }}")
}

#[test]
fn sums_of_uniforms_follow_irwin_and_hall() {
    let sum = (1.5f64.powi(4) - 4.0 * 0.5f64.powi(4)) / 24.0;
    assert_values(
        &row(4, "uniform(0, 1)"),
        &[
            ("Pr(eventually[0, 1.5] N.left == 0)", sum),
            ("Pr(always[0, 1.5] N.left > 0)", 1.0 - sum),
            ("Mean(time_to(N.left == 0))", 2.0),
            (
                "Pr(eventually[0, 0.5] N.left == 0) from { N.left = 2; }",
                0.125,
            ),
        ],
    );
}

#[test]
fn very_small_probabilities_keep_their_digits() {
    let early = 0.1f64.powi(30) / factorial(30);
    assert_values(
        &row(30, "uniform(0, 1)"),
        &[("Pr(eventually[0, 0.1] N.left == 0)", early)],
    );
    // The mean of (r u)^3 / 6 over u from 1 to 2. The next term is 1e-20 times as large.
    let job = "net N { place running = 1, failed;
        fail: running -> failed after erlang(3, 1e-20); finish: running -> 0 after uniform(1, 2); }";
    assert_values(
        job,
        &[
            ("Pr(eventually[0, 2] N.failed == 1)", 6.25e-61),
            ("Pr(eventually N.failed == 1)", 6.25e-61),
        ],
    );
}

#[test]
fn a_fast_exponential_may_follow_a_long_delay() {
    let net = |delay: &str| {
        format!("net N {{ place a = 1, b, c; wait: a -> b after {delay}; go: b -> c rate 1000; }}")
    };
    assert_values(
        &net("1e6"),
        &[("Pr(eventually[0, 1000000.001] N.c == 1)", -expm1(-1.0))],
    );
    assert_values(
        &net("uniform(1000, 1001)"),
        &[
            ("Pr(eventually[0, 1000.5] N.c == 1)", 0.499),
            ("Pr(always[0, 1001.1] N.c == 0)", exp(-100.0) / 1000.0),
        ],
    );
}

#[test]
fn nearly_equal_rates_do_not_cancel() {
    let net = "net N { place left = 6, watching = 1;
        step: left -> 0 rate 1 + left * 3e-15; close: watching -> 0 after 4; }";
    let within = 1.0
        - (0..6)
            .map(|count| exp(-4.0) * 4f64.powi(count as i32) / factorial(count))
            .sum::<f64>();
    assert_values(
        net,
        &[
            ("Pr(N.watching == 1 until N.left == 0)", within),
            ("Pr(N.watching == 1 until[0, 9] N.left == 0)", within),
        ],
    );
}

#[test]
fn timers_that_begin_together_share_a_variable() {
    let transitions: String = (0..10)
        .map(|index| format!("place p{index} = 1; t{index}: p{index} -> done after uniform(0, 2);"))
        .collect();
    assert_values(
        &format!("net N {{ place done; {transitions} }}"),
        &[("Pr(eventually[0, 1.5] N.done == 10)", 0.75f64.powi(10))],
    );
}

#[test]
fn timers_that_begin_apart_each_have_one() {
    // Three rows of two uniform delays. Each is done by 1.5 with probability 7/8.
    let rows: String = (0..3)
        .map(|index| format!("place p{index} = 2; t{index}: p{index} -> done after uniform(0, 1);"))
        .collect();
    assert_values(
        &format!("net N {{ place done; {rows} }}"),
        &[
            ("Pr(eventually[0, 1.5] N.done == 6)", 0.875f64.powi(3)),
            ("Pr(N.p1 > 0 && N.p2 > 0 until N.p0 == 0)", 1.0 / 3.0),
        ],
    );
}

#[test]
fn every_law_has_its_distribution_function() {
    let laws = [
        ("triangular(0, 1, 4)", 1.0 - 4.0 / 12.0),
        ("triangular(1, 1, 3)", 0.75),
        ("1 + 2 * uniform(0, 2)", 0.25),
        ("(uniform(1, 7) - 1) / 2", 2.0 / 3.0),
        ("0.5 + exponential(2)", -expm1(-3.0)),
        ("gamma(2, 1)", 1.0 - 3.0 * exp(-2.0)),
        ("bernoulli(0.25) ? 1 : uniform(1, 5)", 0.25 + 0.75 * 0.25),
        ("uniform_int(1, 5)", 0.4),
        ("left == 1 ? uniform(2, 2) : inf", 1.0),
        ("density(x in 0..3: x * x)", 8.0 / 27.0),
        (
            "2 * density(x in 0..3: x < 0.5 ? 1 : x < 2 ? 0 : 1.5)",
            0.25,
        ),
        (
            "density(x in 0..inf: exp(-x) - exp(-2 * x))",
            expm1(-2.0).powi(2),
        ),
        (
            "density(x in 0..inf: exp(-x) + 3 * exp(-3 * x))",
            1.0 - (exp(-2.0) + exp(-6.0)) / 2.0,
        ),
        (
            "density(x in 0..inf: x < 1 ? 1 : x * exp(1 - x))",
            1.0 - exp(-1.0),
        ),
    ];
    for (delay, by_two) in laws {
        let model = row(1, delay);
        assert_values(&model, &[("Pr(eventually[0, 2] N.left == 0)", by_two)]);
    }
}

#[test]
fn ties_go_by_priority_and_then_by_weight() {
    let net = "net N { place start = 1, open, a, b, c, again;
        begin: start -> open after uniform(0, 1);
        to_a: open -> a after 0.1 + 0.2 priority 1; to_b: open -> b after 0.3 weight 3 priority 1;
        never: open -> c after 0.3 weight 100; slip: open -> c rate 0.5;
        retry: b -> again weight 2; give_up: b -> c; back: again -> b; win: again -> a; }";
    assert_values(
        net,
        &[(
            "Pr(eventually[0, 2] N.a == 1)",
            exp(-0.15) * (0.25 + 0.75 * 0.5),
        )],
    );
    let thirds = "net N { place left = 3, whole = 1;
        third: left -> 0 after 3.141592653589793 / 3; all: whole -> 0 after 3.141592653589793 weight 4; }";
    assert_values(
        thirds,
        &[
            ("Pr(N.whole == 1 until N.left == 0)", 0.2),
            ("Pr(eventually[0, 3.141592653589793] N.left == 0)", 1.0),
        ],
    );
}

#[test]
fn a_deadline_is_lost_with_its_token_or_its_location() {
    // The first gap of 1 in a Poisson process ends by 1.5.
    let gap = exp(-2.0) * (1.0 + 2.0 * 0.5);
    let net = "net N { place p = 1, done; touch: p -> p rate 2; finish: p -> done after 1; }";
    assert_values(net, &[("Pr(eventually[0, 1.5] N.done == 1)", gap)]);
    let automaton =
        "automaton A { initial location P; location Done; P -> P rate 2; P -> Done after 1; }";
    assert_values(automaton, &[("Pr(eventually[0, 1.5] A.Done)", gap)]);
    let spare = net.replace("p = 1", "p = 2");
    assert_values(&spare, &[("Pr(eventually[0, 1.5] N.done == 1)", 1.0)]);
}

#[test]
fn a_window_sees_every_state_of_the_instants_at_its_ends() {
    let net = "net N { place p = 1, q, alive = 1;
        tick: p -> q when alive == 1 after 2; tock: q -> p; die: alive -> 0 rate 0.001; }";
    let alive = exp(-1.0);
    assert_values(
        net,
        &[
            ("Pr(eventually[1000, 1000] N.q == 1)", alive),
            ("Pr(eventually[1001, 1001] N.q == 1)", 0.0),
            ("Pr(always[1000, 1000] N.p == 1)", 1.0 - alive),
            ("Mean(at[1000](N.q))", 0.0),
            ("Pr(eventually[10, 11] N.q == 1)", exp(-0.01)),
            ("Pr(eventually[9, 10] N.q == 1)", exp(-0.01)),
            ("Pr(eventually[9, inf] N.q == 1)", exp(-0.01)),
            ("Pr(N.p == 1 until[2, 2] N.q == 1)", exp(-0.002)),
            ("Pr(N.p == 1 until[3, 4] N.q == 1)", 0.0),
            ("Pr(eventually[0, 0] N.p == 1)", 1.0),
            ("Pr(N.q == 1 || eventually[0, 2] N.q == 1)", exp(-0.002)),
            ("Pr(N.q == 1)", 0.0),
        ],
    );
}

/// Of a unit that fails at a rate, and is mended in a fixed time: some number of repairs is over,
/// and the time left for work has had that many failures.
fn availability(rate: f64, repair: f64, time: f64) -> f64 {
    let term = |count: u32| {
        let mean = rate * (time - f64::from(count) * repair);
        exp(f64::from(count) * libm::log(mean) - mean - libm::lgamma(f64::from(count) + 1.0))
    };
    (0..(time / repair).ceil() as u32).map(term).sum()
}

#[test]
fn renewals_reach_long_horizons() {
    let unit =
        "net N { place up = 1, down; fail: up -> down rate 0.01; mend: down -> up after 30; }";
    assert_values(
        unit,
        &[
            ("Mean(at[47.3](N.up))", availability(0.01, 30.0, 47.3)),
            (
                "Pr(eventually[400, 400] N.up == 1)",
                availability(0.01, 30.0, 400.0),
            ),
            ("Mean(at[100000](N.up))", 1.0 / 1.3),
            ("Mean(integral[0, 30](N.up))", -expm1(-0.3) / 0.01),
            ("Mean(average[9000, 10000](N.up - 2 * N.down))", 0.4 / 1.3),
        ],
    );
    // An even number of uniform delays has ended by t <= 1 with probability exp(-t).
    let toggle = "var on: bool = true; automaton A { flip: after uniform(0, 1) { on = !on; } }";
    assert_values(
        toggle,
        &[
            ("Pr(eventually[0.9, 0.9] on)", exp(-0.9)),
            ("Pr(eventually[500, 500] on)", 0.5),
        ],
    );
}

#[test]
fn a_curve_holds_at_each_of_its_points() {
    let answer = classes(&row(2, "uniform(0, 1)"), "Pr(eventually[0, 2] N.left == 0)").unwrap();
    assert_eq!(answer.overall.curve.len(), 20);
    for point in answer.overall.curve {
        let truth = point.at.powi(2) / 2.0 - (point.at - 1.0).max(0.0).powi(2);
        let interval = point.interval;
        assert!(
            interval.low - 1e-15 <= truth
                && truth <= interval.high + 1e-15
                && interval.width() < 1e-9
        );
    }
}

/// Its repairs can overlap without end, so every analysis of it leaves some mass unexplored.
const PAIR: &str = "net N { place a = 1, a_down, b = 1, b_down;
    fail_a: a -> a_down rate 0.01; mend_a: a_down -> a after 2;
    fail_b: b -> b_down rate 0.02; mend_b: b_down -> b after 3; }";

#[test]
fn unexplored_mass_is_part_of_the_bound() {
    let both = (1.0 - availability(0.01, 2.0, 20.0)) * (1.0 - availability(0.02, 3.0, 20.0));
    let in_the_long_run = 0.02 / 1.02 * 0.06 / 1.06;
    assert_values(
        PAIR,
        &[
            ("Pr(eventually[20, 20] N.a + N.b == 0)", both),
            ("Steady(N.a + N.b == 0)", in_the_long_run),
            ("Steady(N.a - 3 * N.b)", 1.0 / 1.02 - 3.0 / 1.06),
            ("Pr(eventually[0, 20] N.a + N.b == 3)", 0.0),
            ("Pr(eventually N.a + N.b == 3)", 0.0),
            ("Mean(time_to(N.a + N.b == 3))", f64::INFINITY),
        ],
    );
    for precision in ["0.1", "1e-9"] {
        let settings = [("method", "classes"), ("precision", precision)];
        let found = super::solve(PAIR, "Steady(N.a + N.b == 0)", &settings).unwrap();
        assert!(found.overall.interval.contains(in_the_long_run) && found.is_complete());
    }
}

#[test]
fn exponentials_may_cycle_under_a_timer() {
    // A switch that flips at rate 1, and is looked at and reset at fixed times.
    let net = "var on: bool; var seen: bool; automaton A { flip: rate 1 { on = !on; } }
        automaton B { look: after 2 { seen = on; on = false; } }";
    let on = -expm1(-4.0) / 2.0;
    assert_values(
        net,
        &[
            ("Pr(eventually[0, 20] seen)", 1.0 - (1.0 - on).powi(10)),
            ("Pr(eventually[0, 1.9] seen)", 0.0),
            ("Mean(time_to(seen))", 2.0 / on),
            ("Steady(seen)", on),
            ("Steady(on)", 0.5 - on / 4.0),
        ],
    );
}

#[test]
fn the_long_run_of_a_queue_follows_its_departures() {
    // M/D/1/3, by the chain of the numbers that departures leave behind.
    let (load, none) = (0.9, exp(-0.9));
    let one = (1.0 - none) / none;
    let two = (one - load * none * (1.0 + one)) / none;
    let queue = "net N { place free = 3, jobs; arrive: free -> jobs rate 0.9; serve: jobs -> free after 1; }";
    let full = 1.0 - 1.0 / (1.0 / (1.0 + one + two) + load);
    assert_values(
        queue,
        &[
            ("Steady(N.jobs == 3)", full),
            ("Mean(at[300](N.jobs == 3 ? 1 : 0))", full),
        ],
    );
}

#[test]
fn the_long_run_mixes_closed_classes() {
    let net = "net N { place start = 1, a, b, c;
        left: start -> a after uniform(0, 4); right: start -> c after 1;
        there: a -> b after uniform(0, 2); back: b -> a after erlang(3, 1); }";
    assert_values(net, &[("Steady(N.a + 2 * N.c)", 0.25 * 0.25 + 0.75 * 2.0)]);
}

#[test]
fn a_cold_spare_has_its_mean_time_to_failure() {
    let net = "net N { place good = 2, bad;
        fail: good -> bad rate 1e-9; mend: bad -> good after uniform(0, 2); }";
    // The chance of a second failure during a repair is r E[u] - r^2 E[u^2] / 2, to within 1e-27.
    let overlap = 1e-9 - 1e-18 * 2.0 / 3.0;
    assert_values(net, &[("Mean(time_to(N.bad == 2))", 1e9 + 1e9 / overlap)]);
}

#[test]
fn a_probability_near_one_is_judged_by_its_complement() {
    let job = "net N { place running = 1, failed;
        fail: running -> failed rate 1e-20; finish: running -> 0 after uniform(1, 2); }";
    let requirements = [
        ("Pr(always[0, 2] N.failed == 0) >= 1", false),
        ("Pr(always[0, 2] N.failed == 0) >= 0.999999999999999", true),
        ("Pr(eventually[0, 2] N.running == 0) >= 1", true),
        ("Pr(eventually[0, 1.5] N.running == 0) < 0.5000001", true),
        ("Steady(N.running == 0) >= 1", true),
        (
            "Pr(eventually[0, 1] N.running == 0) > Pr(eventually[0, 2] N.failed == 1)",
            false,
        ),
    ];
    for (query, verdict) in requirements {
        assert_eq!(
            classes(job, query).unwrap().overall.verdict,
            Some(verdict),
            "{query}"
        );
    }
}

#[test]
fn a_multiple_root_of_a_density_stays_one() {
    let cases = [
        (
            "density(x in 10..15: (x - 10)^4)",
            "eventually[0, 10.0005] N.left == 0",
            1e-20,
        ),
        (
            "density(x in 0.1..5.1: (x - 0.1)^4 / 3)",
            "eventually[0, 0.1005] N.left == 0",
            1e-20,
        ),
        (
            "3 * density(x in 0..3: (3 - x)^6)",
            "always[0, 8.991] N.left == 1",
            1e-21,
        ),
        (
            "triangular(1000000.1, 1000000.2, 1000000.4)",
            "eventually[0, 1000000.2] N.left == 0",
            1.0 / 3.0,
        ),
    ];
    for (delay, formula, truth) in cases {
        assert_values(&row(1, delay), &[(&format!("Pr({formula})"), truth)]);
    }
    // Here the coefficients cannot be told, so only the larger probability can be precise.
    let blurred = row(1, "density(x in sqrt(2)..sqrt(2) + 5: (x - sqrt(2))^4)");
    assert_values(
        &blurred,
        &[("Pr(eventually[0, sqrt(2) + 2.5] N.left == 0)", 1.0 / 32.0)],
    );
    let early = classes(
        &blurred,
        "Pr(eventually[0, sqrt(2) + 0.0005] N.left == 0) <= 1e-21",
    )
    .unwrap();
    assert!(early.overall.interval.contains(1e-20) && early.overall.verdict.is_none());
}

#[test]
fn what_begins_at_the_time_bound_has_had_no_time() {
    let net =
        "net N { place a = 1, b, c; wait: a -> b after 1000000.0000001; go: b -> c rate 1e8; }";
    for (query, truth) in [
        ("Pr(eventually[0, 1e6] N.c == 1)", 0.0),
        ("Mean(at[1e6](N.b))", 1.0),
    ] {
        let found = classes(net, query).unwrap().overall.interval;
        assert!(
            found.contains(truth) && found.width() < 1e-14,
            "{query}: {found:?}"
        );
    }
}
