//! AADL projects on the command line.

use super::*;

const FLOW: &str = "examples/aadl/errormodels.aadl examples/aadl/flow.aadl";

/// The sensor fails at the rate 0.1, and its error passes two draws of 0.8 and 0.5.
fn valve_fails() -> f64 {
    0.4 * (1.0 - (-1.0f64).exp())
}

#[test]
fn a_folder_gets_the_usual_queries() {
    let found = result(
        0,
        "examples/aadl --root Chain.impl --set mission=10 --only reach_valve_Failed",
    );
    assert!((number(&found["estimate"]) - valve_fails()).abs() < 1e-6);
    smcc(&format!("run {FLOW}"))
        .exits(0)
        .says("there is no mission time")
        .says("time_to_sensor_Failed = Mean(time_to(sensor.Failed))")
        .says("share_valve_Failed");
}

#[test]
fn a_missing_or_misplaced_choice_is_explained() {
    let cases = [
        ("examples/aadl", "several implementations could be the root"),
        ("examples/aadl --root Nothing.impl", "Nothing.impl"),
        (
            &format!("{FLOW} --set mission=1h"),
            "expected `mission` to be a time",
        ),
        (&format!("{FLOW} --set or=both"), "inclusive or exclusive"),
        (&format!("{FLOW} -D n=1"), "no constant `n`"),
        ("examples/coin.sha --root Top.impl", "`--root` is only for"),
    ];
    for (arguments, words) in cases {
        smcc(&format!("run {arguments}")).exits(2).says(words);
    }
    smcc("check examples/aadl").exits(0);
}

#[test]
fn the_exported_net_has_the_components_names_and_answers() {
    let exported = smcc(&format!("export {FLOW} --to sha --set mission=10")).exits(0);
    let exported = model(&exported.says("net valve").stdout);
    let found = exactly(format!("{exported} --only reach_valve_Failed"));
    assert!((found - valve_fails()).abs() < 1e-6);
    let net = smcc(&format!("export {FLOW} --to pnml")).exits(0);
    assert_eq!(net.says("<place id=\"valve_Failed\">").stderr, "");
    smcc(&format!("export {FLOW} --to dot"))
        .exits(0)
        .says("filter");
}

#[test]
fn an_architecture_stops_a_hybrid_automaton() {
    let found = result(0, "examples/aadl/patrol.sha --precision 0.01 ");
    assert_covers(&found, 0.489_334_097_248, 0.01);
}
