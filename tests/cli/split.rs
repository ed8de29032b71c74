//! The method `split`, against closed forms and the exact engine.

use super::*;

/// A queue creeps up, or two unlikely faults meet. The two are about equally likely, and a flag
/// hides them.
const TWO_WAYS: &str = "
    var failed: bool;
    automaton Queue {
        var n: 0..4;
        come: when n < 4 rate 1 { n += 1; if n == 4 { failed = true; } }
        go: when n > 0 rate 8 { n -= 1; }
    }
    automaton Pair {
        var down: 0..2;
        fail: when down < 2 rate 0.1 { down += 1; }
        mend: when down == 1 rate 4 { down = 0; }
        trip: when down == 2 && !failed { failed = true; }
    }
    query Pr(eventually[0, 2] failed);";

/// Its scores are whole numbers, so most paths tie.
const RUIN: &str = "
    discrete time;
    automaton Walk {
        var x: 0..7 = 1;
        go: choose when x > 0 && x < 7 { 0.2: { x += 1; } 0.8: { x -= 1; } }
    }
    query Pr(eventually Walk.x == 7);";
const RUIN_CHANCE: f64 = 3.0 / (16_384.0 - 1.0);

#[track_caller]
fn assert_finds(arguments: &str, truth: f64) {
    let found = result(0, &format!("{arguments} --method split --precision 45%"));
    assert_covers(&found, truth, 0.8 * truth);
    assert_eq!(found["guarantee"], "asymptotic");
}

#[test]
fn intervals_cover_where_scores_tie() {
    let ruin = model(RUIN);
    assert_coverage(
        &format!("{ruin} --method split --precision 30%"),
        RUIN_CHANCE,
    );
}

#[test]
fn intervals_cover_two_unrelated_ways() {
    let model = model(TWO_WAYS);
    assert_coverage(
        &format!("{model} --method split --precision 30%"),
        exactly(&model),
    );
}

#[test]
fn noise_is_stopped_at_each_level() {
    // The reflection principle.
    let truth = libm::erfc(4.0 / std::f64::consts::SQRT_2);
    assert_finds("examples/brownian.sha -D level=4", truth);
}

#[test]
fn paths_that_are_early_are_not_lost() {
    let model = model(
        "automaton A { var n: 0..20; count: when n < 20 rate 1 { n += 1; } }
        query Pr(eventually[0, 3] A.n == 20);",
    );
    assert_finds(&model.to_string(), exactly(&model));
}

#[test]
fn paths_that_fall_back_on_a_long_horizon_still_count() {
    let model = model(
        "net Queue { place n; 0 -> n when n < 12 rate 1; n -> 0 rate 3; }
        query Pr(eventually[0, 500] Queue.n == 12);",
    );
    assert_finds(&model.to_string(), exactly(&model));
}

/// All their randomness is drawn at time zero.
#[test]
fn copies_draw_pending_delays_anew() {
    let outlasting = |timing: &str, horizon: f64, truth: f64| {
        let model = model(&format!(
            "var scale: real = 2;
            automaton Change {{ once: when scale == 2 after 0.5 {{ scale = 7; }} }}
            automaton A {{ initial location Wait {{ rate 3; }} location Done; Wait -> Done {timing}; }}
            query Pr(always[0, {horizon}] A.Wait);"
        ));
        assert_finds(&model.to_string(), truth);
    };
    outlasting("after weibull(2, scale)", 7.0, (-12.25_f64).exp());
    outlasting("after exponential(scale)", 6.0, (-12.0_f64).exp());
    outlasting("after uniform(0, scale)", 1.998, 0.001);
    outlasting("after 1 + erlang(2, scale)", 5.0, 9.0 * (-8.0_f64).exp());
    outlasting("rate 2 * time", 3.5, (-12.25_f64).exp());
    outlasting("lazy", 4.0, (-12.0_f64).exp());
}

#[test]
fn the_time_for_which_a_condition_has_held_is_progress() {
    let model = model(
        "automaton A {
            initial location Up; location Down, Mended;
            Up -> Down rate 1; Down -> Mended rate 5;
        }
        query Pr(eventually[0, 1] always[0, 3] A.Down);",
    );
    assert_finds(&model.to_string(), -(-1.0_f64).exp_m1() * (-15.0_f64).exp());
}

#[test]
fn the_user_can_give_the_importance() {
    // The loop hides the count from the derived one.
    let text = RUIN.replace("Walk.x == 7)", "is_top(Walk.x))")
        + "fn is_top(x: int) -> bool { var y = x; while y > 7 { y -= 1; } return y == 7; }";
    let (plain, given) = (
        model(&text),
        model(&text.replace("x));", "x)) with importance = Walk.x;")),
    );
    for arguments in [
        format!("{plain} --set importance=Walk.x"),
        given.to_string(),
    ] {
        assert_finds(&arguments, RUIN_CHANCE);
        smcc(&format!(
            "run {arguments} --method split --precision 50% --seed 1"
        ))
        .says("over 5 levels");
    }
    smcc(&format!("run {plain} --set importance=Walk.y")).exits(2);
}

#[test]
fn one_unlikely_jump_gives_no_guarantee() {
    let alone = model(
        "automaton J { initial location Up; location Down; Up -> Down rate 1e-9; }
        query Pr(eventually[0, 1] J.Down);",
    );
    smcc(&format!(
        "run {alone} --method split --set budget=2e6 --seed 1"
    ))
    .exits(4)
    .says("between 0 and 1, with no guarantee")
    .says("try `--method ce`");
    let beside = model(
        "automaton J { initial location Up; location Down; Up -> Down rate 1e-9; }
        net Queue { place n; 0 -> n rate 1; }
        query Pr(eventually[0, 1] J.Down || Queue.n >= 8) <= 0.1;",
    );
    let found = result(4, &format!("{beside} --method split --set budget=4e6"));
    assert_eq!(
        (&found["guarantee"], &found["verdict"]),
        (&"none".into(), &Value::Null)
    );
}

#[test]
fn a_requirement_is_decided() {
    for (bound, code) in [("1e-3", 0), ("1e-5", 1)] {
        let model = model(&RUIN.replace("== 7);", &format!("== 7) <= {bound};")));
        assert_eq!(
            result(code, &format!("{model} --method split"))["verdict"],
            code == 0
        );
    }
}

#[test]
fn the_answer_does_not_depend_on_the_threads() {
    let model = model(TWO_WAYS);
    let [one, three] = [1, 3].map(|threads| {
        let settings = format!("--method split --samples 200000 --threads {threads}");
        let mut found = result(0, &format!("{model} {settings}"));
        found["seconds"].take();
        found
    });
    assert_eq!(one, three);
    assert!((100_000.0..=200_000.0).contains(&number(&one["samples"])));
    assert!(number(&one["effective_samples"]) > 10.0);
}

#[test]
fn a_fault_beyond_many_levels_is_reported_with_its_state() {
    let model = model(
        "automaton A { var n: 0..15; count: rate 1 { n += 1; } }
        query Pr(eventually[0, 1] A.n >= 20);",
    );
    smcc(&format!("run {model} --method split --seed 1"))
        .exits(3)
        .says("A.n = 15")
        .says("may be very unlikely");
}

/// Every level is a boundary that the drift leads away from, so the solver's errors add up. A right
/// solver would miss at one seed in a hundred.
#[test]
fn a_passage_against_a_restoring_drift_is_unbiased() {
    let spring = model(
        "automaton P { var x: real = 0; flow x' = -x noise 1; } query Pr(eventually[0, 10] P.x >= 4);",
    );
    let ran = smcc(&format!(
        "run {spring} --method split --precision 18% --confidence 0.99 --seed 1 --json"
    ));
    // From `exact`, on a birth-death chain with a grid of 0.01.
    assert_covers(&ran.exits(0).result(), 2.049e-6, 5e-7);
}

#[test]
fn a_mistake_in_the_importance_names_its_option() {
    smcc("run examples/brownian.sha --method split --set importance=nothing")
        .exits(2)
        .says("--set importance");
}
