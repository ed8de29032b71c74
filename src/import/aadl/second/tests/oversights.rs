//! What a modeller writes is either heeded, whatever its order, or warned of.

use super::*;

/// The parts `x` and `u[1..2]`, with these properties at the root.
fn overridden(values: &[String]) -> String {
    let text = annex(&format!("properties {}", values.concat()));
    let modes = "modes day: initial mode; night: mode;";
    system(
        "",
        &format!("subcomponents x: abstract SendsA; u: abstract SendsA[2]; {modes} {text}"),
    )
}

#[track_caller]
fn assert_ever(text: &str, condition: &str, truth: f64) {
    assert_values(
        text,
        "Top.impl",
        &[(&format!("Pr(eventually[0, 10] {condition})"), truth)],
    );
}

#[test]
fn branches_from_all_are_drawn_once_for_an_arrival() {
    let split = fed(
        "",
        &plain("transitions all -[a {A}]-> (Down with 0.1, Worn with 0.9);"),
    );
    assert_ever(&split, "m.Down", 0.1 * down());
    assert_share(&split, "m.Down", 0.1);
    let sections = format!(
        "events e: error event; transitions Ok -[e]-> Worn;
         all -[a {{A}}]-> (Down with 0.1, same state with 0.9); properties {}",
        rate(0.1, "e")
    );
    assert_share(&fed("", &plain(&sections)), "m.Down", 0.1);
}

#[test]
fn the_narrower_value_counts_in_either_order() {
    let by_day = rate(0.3, "^x@Fault").replace(" applies", " in modes (day) applies");
    for (mut values, condition) in [
        ([rate(0.2, "^x@Fault"), by_day], "x.Down"),
        (
            [rate(0.2, "^u@Fault"), rate(0.3, "^u[2]@Fault")],
            "u[2].Down",
        ),
    ] {
        for _ in 0..2 {
            assert_holds(&overridden(&values), &[(condition, ends(0.3))]);
            values.reverse();
        }
    }
    let subclause = |value| {
        annex(&format!(
            "use behavior Shared::Breaks; properties {}",
            rate(value, "Fault")
        ))
    };
    let by_day = subclause(0.3).replace("**};", "**} in modes (day);");
    let body = format!(
        "modes day: initial mode; night: mode; {} {by_day}",
        subclause(0.2)
    );
    assert_holds(&system("", &body), &[("Down", ends(0.3))]);
}

#[test]
fn a_value_without_effect_is_warned_of() {
    let usual = rate(0.2, "^x@Fault");
    for (value, warning) in [
        (
            usual.clone() + &rate(0.3, "^x@Fault"),
            "has given a value already",
        ),
        (
            usual.replace("Occurrence", "Occurence"),
            "`OccurenceDistribution` is unknown",
        ),
        (
            usual.replace(";]", "; Distributon => Fixed;]"),
            "the field `Distributon` is not used",
        ),
        (
            usual.replace(";]", "; ProbabilityValue => 0.3;]"),
            "is given twice",
        ),
        (
            usual.replace(";]", "; OccurrenceRate => 0.3;]"),
            "differ, and only one counts",
        ),
        (rate(0.2, "^x@breaks"), "a transition takes no such value"),
        (rate(0.2, "^x@Fault.A"), "`Fault` does not have this type"),
        (rate(0.2, "^x@Down"), "`Down` has other causes"),
        (rate(0.2, "^x@sends"), "`sends` has other causes"),
        (
            rate(0.2, "^x@o[1]"),
            "an element of a feature array has no value",
        ),
    ] {
        assert_warns(&overridden(&[value]), warning);
    }
}

#[test]
fn a_rule_without_effect_is_warned_of() {
    let typed = format!(
        "events e: error event {{A}}; transitions Ok -[e {{B}}]-> Down; properties {}",
        rate(0.1, "e")
    );
    let gap = "use behavior Shared::Plain; composite error behavior states
        [x.Ok and y.Ok]-> Ok; [x.Down and y.Down]-> Down; end composite;";
    let parts = "subcomponents x: abstract SendsA; y: abstract SendsA;";
    let root = |text: &str| system("", &format!("{parts} {}", annex(text)));
    for (text, warning) in [
        (
            root(&plain(&typed)),
            "no condition waits for `e` with the type `A`",
        ),
        (
            root(&plain("detections Ok -[]-> alarm!;")),
            "has no port `alarm`",
        ),
        (
            root("connection error s: error source wire {A}; end connection;"),
            "no connection `wire`",
        ),
        (root(gap), "at times no rule holds"),
        (
            root("").replace("annex EMV2 {** use types Shared;  **}", "annex EMV {** **}"),
            "`EMV` is unknown",
        ),
        (
            fed(
                "",
                &plain("transitions Ok -[a {A}]-> Worn; Worn -[a {A}]-> Down;"),
            ),
            "one error takes this transition right after another",
        ),
    ] {
        assert_warns(&text, warning);
    }
}

/// Hardware that fails, the threads `t[1..2]`, and a connection to `r`.
fn deployed(bindings: &str) -> String {
    let sends = annex(&format!(
        "error propagations bindings: out propagation {{A}}; end propagations; properties {}",
        rate(0.1, "bindings")
    ));
    let runs = annex("error propagations processor: in propagation {A}; end propagations;");
    let declarations = format!(
        "processor Cpu {sends} end Cpu; bus Wire {sends} end Wire; thread Task {runs} end Task;
         processor implementation Cpu.impl subcomponents part: virtual processor; end Cpu.impl;"
    );
    let body = format!(
        "subcomponents cpu: processor Cpu.impl[2]; wire: bus Wire; link: virtual bus;
         t: thread Task[2]; s: abstract Ports; r: abstract Receiver;
         connections c: feature s.o -> r.a; properties {bindings}"
    );
    system(&declarations, &body)
}

fn bound(kind: &str, target: &str, subject: &str) -> String {
    format!("Actual_{kind}_Binding => (reference ({target})) applies to {subject};")
}

#[test]
fn errors_pass_through_virtual_components_without_a_model() {
    let partitioned = deployed(&bound("Processor", "cpu[1].part", "t"));
    assert_holds(
        &partitioned,
        &[("t[1].processor.A && t[2].processor.A", down())],
    );
    let layered = bound("Connection", "link", "c") + &bound("Connection", "wire", "link");
    assert_holds(&deployed(&layered), &[("r.a.A", down())]);
}

#[test]
fn the_binding_of_an_element_counts_in_either_order() {
    let mut bindings = [
        bound("Processor", "cpu[2]", "t[2]"),
        bound("Processor", "cpu[1]", "t"),
    ];
    for _ in 0..2 {
        let both = ("t[1].processor.A && t[2].processor.A", down().powi(2));
        assert_holds(&deployed(&bindings.concat()), &[both]);
        bindings.reverse();
    }
}

#[test]
fn a_common_cause_that_never_arrives_is_warned_of() {
    let misspelt = deployed(&bound("Procesor", "cpu[1]", "t"));
    assert_warns(&misspelt, "`Actual_Procesor_Binding` is unknown");
    assert_warns(&misspelt, "no error reaches `processor`");
}

/// Until the voter has left `Ok`, its default path would show a single error.
#[test]
fn queries_see_no_error_that_a_reaction_shuts_out() {
    let voter = part(
        "Voter",
        &format!(
            "error propagations a: in propagation {{A}}; b: in propagation {{A}};
             o: out propagation {{A}}; end propagations; {}",
            plain(
                "transitions Ok -[1 ormore (a {A}, b {A})]-> Worn; Worn -[a {A} and b {A}]-> Down;
                 propagations Down -[]-> o {A};"
            )
        ),
    );
    let body = "subcomponents x: abstract SendsA; y: abstract SendsA; v: abstract Voter; r: abstract Receiver;
        connections feature x.o -> v.a; feature y.o -> v.b; feature v.o -> r.a;";
    for condition in ["v.o.A", "r.a.A"] {
        assert_ever(&system(&voter, body), condition, down().powi(2));
    }
}
