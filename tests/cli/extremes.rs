//! Values, horizons and settings far from the usual.

use super::*;

const SCALED: &str = "const scale = 1.0;
    var heads: bool = bernoulli(0.3); var share: real = uniform(0, 1);
    query bounded = Mean(at[0](heads ? scale : 0.0));
    query unbounded = Mean(at[0](-scale * ln(share)));";

const NETS: &str = "net Queue { place length;
        up: 0 -> length when length < 5 rate 1; down: length -> 0 rate 2; }
    net Job { place busy = 1, idle; end: busy -> idle after uniform(0, 2); }";

/// A power of two changes no digit, so the run must be the same but for its unit.
#[test]
fn a_mean_does_not_depend_on_the_unit_of_its_values() {
    let model = model(SCALED);
    for (query, truth, exponents) in [
        ("bounded", 0.3, &[-700, -400, 400, 510][..]),
        ("unbounded", 1.0, &[-700, -400, 400, 700]),
    ] {
        let run = |scale: f64| {
            let options = "--method mc --precision 5% --set budget=1e8";
            result(
                0,
                &format!("{model} --only {query} {options} -D scale={scale:e}"),
            )
        };
        let plain = run(1.0);
        assert_covers(&plain, truth, 0.06 * truth);
        for scale in exponents.iter().map(|&exponent| 2f64.powi(exponent)) {
            let scaled = run(scale);
            assert_covers(&scaled, truth * scale, 0.06 * truth * scale);
            assert_eq!(scaled["samples"], plain["samples"], "{query} at {scale:e}");
            assert_eq!(scaled["guarantee"], plain["guarantee"]);
        }
    }
}

/// One path in a hundred has 1e200 times the value of the others.
#[test]
fn a_mean_follows_values_that_outgrow_the_first_ones() {
    let model = model(SCALED);
    let query = "Mean(at[0](-ln(share) * (share < 0.01 ? 1e100 : 1e-100)))";
    let found = result(0, &format!("{model} --query '{query}' --precision 10%"));
    let truth = 0.01 * (1.0 - 0.01f64.ln()) * 1e100;
    assert_covers(&found, truth, 0.12 * truth);
}

#[test]
fn a_far_horizon_gets_advice_that_helps() {
    let model = model(NETS);
    let run = |options| {
        smcc(&format!(
            "run {model} --query 'Mean(at[1e300](Queue.length))' {options}"
        ))
    };
    let exact = run("--method exact").exits(4).says("ask for `Steady`");
    assert!(!exact.stdout.contains("--set budget"));
    let classes = run("--method classes").exits(2).says("ask for `Steady`");
    assert!(!classes.stderr.contains("max_states"));
    (run("--method mc --set max_steps=1000").exits(4)).says("shorten the query's horizon");
}

/// The chain has the period two, so one step more or less changes the answer.
#[test]
fn steps_are_counted_exactly_or_not_at_all() {
    let model = model("var side: 0..1; automaton A { flip: rate 1 { side = 1 - side; } }");
    let at = |steps: &str| format!("{model} --query 'Mean(at[{steps} steps](side))'");
    assert_eq!(exactly(at("8999999999999998")), 0.0);
    assert_eq!(exactly(at("8999999999999999")), 1.0);
    for steps in ["9007199254740993", "1e20"] {
        let refused = smcc(&format!("run {} --method exact", at(steps))).exits(2);
        refused.says("too many to count exactly");
    }
}

#[test]
fn state_classes_read_the_initial_state() {
    let start = "var offset: -3..5 = bernoulli(0.25) ? -3 : 5;
        automaton A { clear: when offset != 0 { offset = 0; } }";
    let model = model(&format!("{NETS} {start}"));
    for (measure, truth) in [
        ("at[0.5](Job.busy) - Job.busy", -0.25),
        ("offset", 3.0),
        ("offset - at[0](offset)", 3.0),
    ] {
        let found = result(
            0,
            &format!("{model} --method classes --query 'Mean({measure})'"),
        );
        assert_covers(&found, truth, 1e-9);
    }
}

#[test]
fn a_sampling_plan_that_could_never_end_is_refused() {
    smcc("run examples/coin.sha --only above --method ssp --set indifference=1e-300")
        .exits(2)
        .says("so narrow an indifference region");
}

/// In kilobytes, from too little for one deep stack to enough for a dozen.
#[cfg(target_os = "linux")]
#[test]
fn threads_leave_room_for_the_heap_under_a_limit_on_memory() {
    let within = |limit: u32, options: &str| -> Ran {
        let run =
            format!("run examples/coin.sha --only chance --method mc --json {SURE} {options}");
        let script = format!("ulimit -v {limit} && exec \"$0\" {run}");
        let arguments = ["-c", &script, env!("CARGO_BIN_EXE_smcc")];
        Command::new("sh").args(arguments).output().unwrap().into()
    };
    for limit in (700_000..4_000_000).step_by(190_000) {
        let ran = within(limit, "--threads 4096 --samples 100000").exits(0);
        assert_covers(&ran.result(), 0.3, 0.01);
    }
    let endless = within(700_000, "--threads 2 --samples 1e18 --time-limit 200ms");
    assert_eq!(endless.exits(4).result()["stopped"], "time-limit");
}

const FORK: &str = "const odds = 1.0;
    automaton A { initial location S; location L, R; S -> choose rate 1 { 1: L; odds: R; } }
    query lead = Mean(time_to(A.R) - time_to(A.L)) >= 10;";

#[test]
fn a_mean_of_both_infinities_is_undefined() {
    let model = model(FORK);
    for (method, code) in [("auto", 3), ("mc", 3), ("exact", 2), ("classes", 2)] {
        for seed in 1..=4 {
            let ran = smcc(&format!("run {model} --method {method} --seed {seed}"));
            ran.exits(code).says("the mean is undefined");
        }
    }
}

#[test]
fn an_infinite_path_is_proof_only_if_the_other_infinity_is_impossible() {
    let model = model(FORK);
    let unsure = result(4, &format!("{model} --method mc -D odds=1e-12"));
    assert_eq!(
        (&unsure["estimate"], &unsure["guarantee"]),
        (&"inf".into(), &"none".into())
    );
    assert!(number(&unsure["samples"]) >= 1000.0);
    let sure = result(
        0,
        &format!("{model} --method mc --query 'Mean(time_to(A.R))'"),
    );
    assert_eq!(
        (&sure["estimate"], &sure["guarantee"]),
        (&"inf".into(), &"finite-sample".into())
    );
}

#[test]
fn state_classes_read_a_counter_at_time_zero_and_refuse_to_follow_it() {
    let model = model(
        "automaton A { var count: int; initial location S; location T;
        S -> T { count += 2; } tick: rate 1 { count += 1; } }",
    );
    let at = |time| format!("{model} --method classes --query 'Mean(at[{time}](A.count))'");
    assert_covers(&result(0, &at(0)), 2.0, 1e-9);
    smcc(&format!("run {}", at(1)))
        .exits(2)
        .says("`A.count` keeps taking new values");
}
