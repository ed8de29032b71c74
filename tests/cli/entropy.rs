//! The method `ce`, against closed forms and the exact engine.

use super::*;

/// Four pumps wear out, or a spark spreads. The two are about equally likely, and a flag hides them.
const TWO_WAYS: &str = "
    var down: 0..4; var fire: 0..2; var failed: bool;
    automaton Pumps {
        fail: when down < 4 rate (4 - down) * 1e-3 { down += 1; }
        mend: when down > 0 rate 1 { down -= 1; }
    }
    automaton Fire {
        spark: when fire == 0 rate 1e-6 { fire = 1; }
        out: when fire == 1 rate 10 { fire = 0; }
        spread: when fire == 1 rate 2e-4 { fire = 2; }
    }
    automaton Watch { trip: when !failed && (down == 4 || fire == 2) { failed = true; } }
    query Pr(eventually[0, 100] failed);";

/// Two of three Weibull lives end within a 300th of their scale.
const LIVES: &str = "
    automaton Part() { initial location Good; location Worn; Good -> Worn after weibull(2, 300); }
    instance part[3] = Part();
    query Pr(eventually[0, 1] count(i in 0..2: part[i].Worn) >= 2);";

fn two_of_three_lives() -> f64 {
    let worn = -(-1.0_f64 / 9e4).exp_m1();
    3.0 * worn * worn * (1.0 - worn) + worn.powi(3)
}

#[track_caller]
fn assert_finds(model: &Model, truth: f64) {
    let found = result(0, &format!("{model} --method ce --precision 25%"));
    assert_covers(&found, truth, 0.35 * truth);
    assert_eq!(found["guarantee"], "asymptotic");
}

#[test]
fn intervals_cover_two_unrelated_ways_to_fail() {
    let model = model(TWO_WAYS);
    assert_coverage(&format!("{model} --method ce"), exactly(&model));
}

#[test]
fn intervals_cover_general_delays() {
    let lives = model(LIVES);
    assert_coverage(&format!("{lives} --method ce"), two_of_three_lives());
}

#[test]
fn every_kind_of_discrete_decision_is_tilted() {
    for text in [
        // Weights at a tie.
        "net N { place idle = 1, a, b, bad; idle -> a rate 1; a -> idle; a -> b weight 1e-6;
            b -> idle; b -> bad weight 1e-6; }
         query Pr(eventually[0, 5] N.bad == 1);",
        // Branches, and the choice of a step, in discrete time.
        "discrete time; var x: 0..4;
         automaton A { go: choose when x < 4 { 0.001: { x += 1; } 0.999: { x = 0; } } wait: weight 3; }
         query Pr(eventually[0, 30] x == 4);",
        // Draws.
        "var x: 0..3; const odds = [1, 1e-5];
         automaton A { go: when x < 3 rate 1 {
            if x == 0 && bernoulli(1e-4) || x == 1 && pick(odds) == 1 || x == 2 && uniform_int(1, 500) == 500 {
                x += 1;
            } else { x = 0; } } }
         query Pr(eventually[0, 5] x == 3);",
        // Receivers, and lazy delays.
        "chan go; automaton A { initial location L { rate 1e-4; } L -> L lazy emit go; }
         automaton B { initial location Good; location Bad; Good -> Good on go; Good -> Bad on go weight 1e-7; }
         query Pr(eventually[0, 1] B.Bad);",
        // No score can see into the loop, so exploration alone must find the way.
        "var h: int = 1; fn is_high() -> bool { var w: int = h; while w > 100 { w -= 7; } return w == 64; }
         automaton A { grow: when h < 64 rate 0.01 { h *= 2; } reset: when h > 1 rate 1 { h = 1; } }
         query Pr(eventually[0, 100] is_high());",
    ] {
        let model = model(text);
        assert_finds(&model, exactly(&model));
    }
}

#[test]
fn continuous_draws_and_varying_rates_are_tilted() {
    for (text, truth) in [
        (
            "var x: real = normal(0, 1); query Pr(x > 7.9);",
            1.394_517e-15,
        ),
        (
            "var x: real = normal(0, 1); query Pr(abs(x) > 6);",
            1.973_175e-9,
        ),
        (
            "var x: real = gamma(2, 1); query Pr(x > 30);",
            31.0 * (-30_f64).exp(),
        ),
        (
            "automaton A { clock c; var n: int; go: rate 2e-5 * c { n += 1; } }
             query Pr(eventually[0, 1] A.n >= 2);",
            5e-11,
        ),
    ] {
        assert_finds(&model(text), truth);
    }
}

/// Each life is far longer than a repair, so the second and third must be cut short just in time.
#[test]
fn general_lives_are_hastened_once_another_part_is_down() {
    let parts = |life: &str| {
        model(&format!(
            "automaton P() {{ initial location Up; location Down; Up -> Down after {life}; Down -> Up after 1; }}
             instance p[3] = P();
             query Pr(eventually[0, 1000] forall(i in 0..2: p[i].Down));"
        ))
    };
    // To first order, three times the integral of the cube of the density.
    assert_finds(&parts("weibull(2, 1e5)"), 3.0 * 8e-30 * 1e12 / 4.0);
    assert_finds(&parts("erlang(2, 1e-6)"), 3.0 * 1e-36 * 1e12 / 4.0);
}

#[test]
fn a_target_that_must_last_is_found() {
    // The leading term is 9.92e-11, and 2e7 weighted paths of a separate simulator agree.
    let found = result(0, "examples/fuel_control.sha --method ce");
    assert_covers(&found, 9.92e-11, 1.2e-11);
    for field in ["relative_error", "skewness", "effective_samples"] {
        assert!(number(&found[field]) > 0.0, "{field}");
    }
    let rounds = found["learning"].as_array().unwrap();
    assert!(rounds[0]["level"].is_number() && rounds[rounds.len() - 1]["level"].is_null());
}

#[test]
fn threads_do_not_change_the_answer_and_a_count_is_kept() {
    let model = model(TWO_WAYS);
    let [one, many] = [1, 5].map(|threads| {
        let mut found = result(
            0,
            &format!("{model} --method ce --samples 60000 --threads {threads}"),
        );
        found["seconds"].take();
        found
    });
    assert_eq!((&one, &one["samples"]), (&many, &60000.into()));
}

#[test]
fn a_reliability_is_estimated_through_its_complement() {
    let (lives, truth) = (model(LIVES), two_of_three_lives());
    let reliability = "Pr(always[0, 1] count(i in 0..2: part[i].Worn) < 2)";
    for (bound, code) in [("0.999999999", 0), ("0.9999999999", 1)] {
        let found = result(code, &format!("{lives} --query '{reliability} >= {bound}'"));
        assert_covers(&found, 1.0 - truth, truth);
        assert_ne!(found["method"], "mc");
    }
}

#[test]
fn what_cannot_be_tilted_gets_no_guarantee() {
    smcc("run examples/brownian.sha -D level=7 --method ce --seed 1")
        .exits(4)
        .says("with no guarantee")
        .says("`--method split`");
    smcc("run examples/switch.sha --only downtime --method ce")
        .exits(2)
        .says("`--method mc`");
}

#[test]
fn learning_that_is_cut_short_of_a_way_gets_no_guarantee() {
    let model = model(TWO_WAYS);
    smcc(&format!("run {model} --method ce --samples 9000 --seed 1"))
        .says("with no guarantee")
        .says("before it had tried every way");
}

#[test]
fn a_fault_counts_only_if_it_matters() {
    let text = |mean: f64| {
        format!(
            "automaton A {{ var n: int; go: after normal({mean}, 1) {{ n += 1; }} hit: rate 1e-9 {{ n = 99; }} }}
             query Pr(eventually[0, 1] A.n == 99);"
        )
    };
    assert_finds(&model(&text(8.0)), 1e-9);
    let faulty = model(&text(5.0));
    smcc(&format!("run {faulty} --method ce --seed 1"))
        .exits(3)
        .says("is negative");
}

/// No score sees into the loop, so twelve unlikely steps in a row look like none. They have a chance
/// of about 1e-11, and the other way has 1e-14.
#[test]
fn a_way_that_is_never_reached_leaves_no_guarantee() {
    let model = model(
        "var streak: int; var struck: bool;
         fn is_long() -> bool { var left: int = streak; while left > 100 { left -= 7; } return left == 12; }
         automaton A { go: after 1 { streak = uniform_int(1, 8) == 1 ? streak + 1 : 0; } }
         automaton B { strike: rate 1e-15 { struck = true; } }
         query Pr(eventually[0, 12.5] is_long() || struck) <= 1e-12;",
    );
    let found = result(4, &format!("{model} --method ce"));
    assert_eq!(found["guarantee"], "none");
    assert!(found["verdict"].is_null());
    assert!(found["notes"].to_string().contains("got no further"));
}

/// The second way ends in a hit of the first, always, so it stalls with nothing beyond.
#[test]
fn a_way_that_lies_behind_another_costs_no_guarantee() {
    let model = model(
        "var n: 0..6;
         automaton A { up: when n < 6 rate 1e-3 { n += 1; } down: when n > 0 rate 1 { n -= 1; } }
         query Pr(eventually[0, 5] n >= 3 || n >= 6);",
    );
    assert_finds(&model, exactly(&model));
}

/// The group takes seven steps to fail and each unit one, but the group is the likelier by far.
#[test]
fn a_long_member_of_a_count_is_found() {
    for (rate, target) in [
        (
            "1e-13",
            "count(i in 0..2: unit[i].Down) + int(!group.working) >= 1",
        ),
        (
            "1e-7",
            "count(i in 0..2: unit[i].Down) + (group.working ? 0 : 2) >= 2",
        ),
    ] {
        let model = model(&format!(
            r#"import "std/components"; import "std/redundancy";
            instance unit[3] = RepairableUnit({rate}, 0.1);
            instance group = KOutOfN(1, 7, 2e-3, 0.2, 1);
            query Pr(eventually[0, 100] {target});"#
        ));
        assert_finds(&model, exactly(&model));
    }
}

/// Five messages in a row must be lost. `classes` gives 5.545e-9 for that, and the supply adds 6e-11.
const WATCHDOG: &str = r#"import "std/sources"; import "std/channels";
    instance heartbeat = PeriodicSource(1, 1);
    instance radio = LossyChannel(heartbeat.output, 0.01);
    instance watchdog = MessageWatchdog(radio.output, 5);
    automaton Supply { initial location Up; location Down; Up -> Down rate 1e-12; }"#;

#[test]
fn a_watchdog_is_found_beside_an_unlikelier_way() {
    let model = model(&format!(
        "{WATCHDOG}
        query Pr(eventually[0, 60] !watchdog.working || Supply.Down) <= 1e-9;"
    ));
    let found = result(1, &format!("{model} --method ce --precision 25%"));
    assert_covers(&found, 5.605e-9, 2e-9);
    assert_eq!(found["guarantee"], "asymptotic");
}

/// The flag is set by the supply too, which exploration finds at once.
#[test]
fn a_watchdog_is_found_behind_a_flag() {
    let model = model(&format!(
        "{WATCHDOG}
        var failed: bool;
        automaton Alarm {{ trip: when !failed && (!watchdog.working || Supply.Down) {{ failed = true; }} }}
        query Pr(eventually[0, 60] failed);"
    ));
    for seed in 1..=3 {
        let command = format!("run {model} --method ce --confidence 0.999 --json --seed {seed}");
        assert_covers(&smcc(&command).exits(0).result(), 5.605e-9, 1e-9);
    }
}
