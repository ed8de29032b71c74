//! Requirements that are violated in ways that a short run does not see. None may exit with 0.

use super::*;

const TOGGLE: &str = "automaton Fast { var on: bool; flip: rate 100 { on = !on; } }";

#[test]
fn a_long_run_average_waits_for_a_timer_that_outlasts_the_first_paths() {
    for (flat, holder) in [("after 200", ""), ("when age >= 200", "clock age;")] {
        let battery = model(&format!(
            "{TOGGLE} automaton Battery {{
                 {holder} initial location Good; location Flat; Good -> Flat {flat};
             }}
             query Steady(Fast.on && Battery.Good);"
        ));
        assert_covers(&result(0, &format!("{battery} --samples 40")), 0.0, 0.0);
    }
}

#[test]
fn a_long_run_average_waits_for_no_delay_that_never_ends() {
    let lasting = model(&format!(
        "{TOGGLE} automaton Battery {{ initial location Good; location Flat; Good -> Flat after inf; }}
         query Steady(Fast.on && Battery.Good);"
    ));
    assert_covers(&result(0, &format!("{lasting} --samples 200")), 0.5, 0.01);
}

/// Both chains are symmetric and independent, so the average is a quarter. In the first round a
/// tenth of the paths change, and their average is 0.45.
#[test]
fn a_long_run_average_waits_for_a_slow_chain_to_mix() {
    let slow = model(&format!(
        "{TOGGLE} automaton Slow {{ var on: bool; flip: rate 1e-3 {{ on = !on; }} }}
         query Steady(Fast.on && !Slow.on);"
    ));
    assert_covers(&result(0, &format!("{slow} --samples 150")), 0.25, 0.12);
}

/// The bad batches survive with exp(-1). The overall verdict is known after a few paths.
#[test]
fn a_requirement_meets_its_groups_before_it_ends() {
    let batches = model(
        "var is_bad: bool = bernoulli(0.02);
         automaton Unit { initial location Up; location Down; Up -> Down rate is_bad ? 1 : 0.001; }
         query Pr(always[0, 1] Unit.Up) >= 0.6 by is_bad;",
    );
    for (seed, method) in (1..).zip(["mc", "sprt", "bht"].repeat(3)) {
        smcc(&format!(
            "run {batches} --method {method} --confidence 0.9999 --seed {seed}"
        ))
        .exits(1);
    }
    let unseen =
        model("var never: bool; var heads: bool = bernoulli(0.9); query Pr(heads) > 0.5 by never;");
    assert_eq!(
        smcc(&format!("run {unseen} --json")).exits(0).result()["samples"],
        2996
    );
    smcc(&format!("run {unseen}")).says("rarer than 1e-3 may have no group");
}

/// The mean cost is 1 + 1e-12 * 1e15, from a loss that no path meets.
#[test]
fn an_interval_without_a_guarantee_gives_a_verdict_only_if_nothing_is_random() {
    let plant = |timing| {
        model(&format!(
            "var cost: real = 1;
             automaton Plant {{ lose: {timing} {{ cost += exponential(1e-15); }} }}
             query Mean(at[1](cost)) <= 100;"
        ))
    };
    let (random, certain) = (plant("rate 1e-12"), plant("after 2"));
    let found = result(4, &format!("{random} --samples 1000"));
    assert!(found["guarantee"] == "none" && found["verdict"].is_null());
    assert_eq!(
        result(0, &format!("{certain} --samples 1000"))["verdict"],
        true
    );
}
