//! What is warned of or refused.

use super::*;

fn library(types: &str) -> String {
    system(
        &format!(
            "package Own public annex EMV2 {{** error types {types} end types; **}}; end Own;"
        ),
        "",
    )
}

#[test]
fn no_value_is_missing_in_silence() {
    let typed = plain("events e: error event {A, B}; transitions Ok -[e]-> Down;");
    for (text, expected) in [
        (
            alone("Ok -[e]-> Down;", &[]),
            "the event `e` of `Top.impl` has no value",
        ),
        (
            alone("Ok -[e]-> Down; Down -[r]-> Ok;", &[rate(0.1, "e")]),
            "the event `r`",
        ),
        (
            fed("", &format!("{typed} properties {}", rate(0.1, "e.A"))),
            "the event `e.B`",
        ),
        (
            alone("", &[rate(0.1, "Worn")]),
            "takes `Top.impl` to `Down`",
        ),
        (
            fed(
                "s: error source o {A, B};",
                &format!("properties {}", rate(0.1, "s.A")),
            ),
            "the source `s` has no value for `B`",
        ),
        (
            system(
                &part(
                    "S",
                    "error propagations o: out propagation {A}; end propagations;",
                ),
                "subcomponents s: abstract S;",
            ),
            "nothing causes the errors of `o`",
        ),
        (
            alone(
                "Ok -[e]-> Down;",
                &[rate(0.1, "e").replace("ProbabilityValue", "MeanValue")],
            ),
            "neither a `ProbabilityValue`",
        ),
    ] {
        assert_warns(&text, expected);
    }
}

#[test]
fn no_value_is_dropped_in_silence() {
    let by_input = format!(
        "{} properties {}",
        plain("transitions Ok -[a]-> Down;"),
        rate(0.1, "Down")
    );
    let delay = "EMV2::DurationDistribution => [Duration => 1 ms .. 2 ms;] applies to r;";
    for (text, expected) in [
        (
            alone("", &[rate(0.1, "^nobody@e")]),
            "`nobody.e` is no part of an error model",
        ),
        (
            alone("", &[rate(0.1, "e")]),
            "no transition or condition waits for `e`",
        ),
        (
            alone("", &[rate(0.1, "e").replace(" applies to e", "")]),
            "has no `applies to`",
        ),
        (
            alone("", &[delay.into()]),
            "`DurationDistribution` is not used",
        ),
        (fed("", &by_input), "incoming errors lead to `Down`"),
        (
            system(
                "",
                &format!(
                    "subcomponents x: abstract SendsA; properties {}",
                    rate(0.1, "x")
                ),
            ),
            "outside the annex",
        ),
    ] {
        assert_warns(&text, expected);
    }
}

#[test]
fn weights_are_checked() {
    let branching = |branches| alone(&format!("Ok -[e]-> ({branches});"), &[rate(0.1, "e")]);
    assert_warns(
        &branching("Worn with 0.2, Down with 0.3"),
        "add up to 0.5, and for the rest the state stays",
    );
    assert_warns(
        &branching("Worn with 0.9, Down with 0.3"),
        "add up to 1.2, and are scaled",
    );
    assert_eq!(
        diagnostics(
            &branching("Worn with 0.1, Down with 0.2, Ok with 0.7"),
            "Top.impl"
        ),
        ""
    );
    let alternatives = alone(
        "Ok -[e]-> Worn; Ok -[f]-> Down;",
        &[fixed(0.9, "e"), fixed(0.6, "f")],
    );
    assert_warns(&alternatives, "add up to 1.5");
    assert_holds(&alternatives, &[("Down", 0.4)]);
}

#[test]
fn errors_that_go_astray_are_reported() {
    let masked = plain("propagations all -[]-> o {noerror};");
    let denial = "error propagations o: not out propagation {A}; end propagations;";
    for (text, expected) in [
        (
            fed("s: error sink a;", ""),
            "`B` can arrive at `c`, but no flow or condition",
        ),
        (
            fed("f: error path a -> o;", &masked),
            "the path `f` never applies",
        ),
        (
            fed("f: error path a -> o;", denial),
            "`o` can show `A` despite this",
        ),
        (
            fed("f: error path a -> o if \"it rains\";", ""),
            "taken to hold",
        ),
        (
            fed("", &plain("transitions Ok -[a]-> Worn; Ok -[a]-> Down;")),
            "the result depends on their order",
        ),
        (
            system(
                "",
                "subcomponents x: abstract SendsA; r: abstract Ports; connections feature x.o -> r.a;",
            ),
            "no in propagation receives them",
        ),
    ] {
        assert_warns(&text, expected);
    }
}

#[test]
fn mistakes_are_refused() {
    let valued = |value: String| alone("Ok -[e]-> Down;", &[value]);
    for (text, expected) in [
        (
            alone("Ok -[e]-> Dawn;", &[]),
            "no error state `Dawn`; did you mean `Down`?",
        ),
        (
            alone("Ok -[g]-> Down;", &[]),
            "no event, propagation or part `g`",
        ),
        (alone("Ok -[e and]-> Down;", &[]), "found `]`"),
        (
            alone("Ok -[e]-> Down;", &[]).replace("Shared::Plain", "Shared::Plane"),
            "unknown error behavior `Plane`",
        ),
        (
            alone("Ok -[e]-> Down;", &[]).replace("Shared::Plain", "Lost::Plain"),
            "no file has an error library `Lost`",
        ),
        (
            fed("f: error path a {Unheard} -> o;", ""),
            "unknown error type `Unheard`",
        ),
        (fed("f: error path o -> p;", ""), "no in propagation `o`"),
        (
            fed(
                "f: error path a -> o;",
                &format!("properties {}", rate(1.5, "f")),
            ),
            "the chance of passing",
        ),
        (valued(fixed(1.5, "e")), "must be from 0 to 1"),
        (valued(rate(-1.0, "e")), "cannot be negative"),
        (
            valued(fixed(0.5, "e").replace("Fixed", "Weibull")),
            "only the distributions",
        ),
        (
            valued(rate(0.5, "e").replace("0.5", "Rates::Lost")),
            "unknown property constant `Rates::Lost`",
        ),
        (
            library("X: type extends Y; Y: type extends X;"),
            "extends itself",
        ),
    ] {
        assert_refuses(&text, expected);
    }
}

#[test]
fn a_flaw_in_a_library_is_a_warning_until_it_is_used() {
    assert_warns(
        &library("X: type extends Lost::Y;"),
        "no file has an error library `Lost`",
    );
    assert_warns(
        &library("X: type set {Y}; Y: type set {X};"),
        "in terms of itself",
    );
    assert_eq!(
        diagnostics(
            &library("X renames type ErrorLibrary::Deadlock;"),
            "Top.impl"
        ),
        ""
    );
}

#[test]
fn a_cycle_of_type_sets_is_named_once() {
    let sets = "W: type set {Y}; X: type set {Y}; Y: type set {Z}; Z renames type set X;";
    let expected = "`X` is defined in terms of itself, through `Y`, `Z`";
    let uses = annex(
        "error propagations access: in propagation {W}; bindings: in propagation {Z}; end propagations;",
    );
    let used = library(sets).replace("end Top.impl", &format!("{uses} end Top.impl"));
    assert_warns(&library(sets), expected);
    assert_refuses(&used, expected);
    for text in [library(sets), used] {
        assert_eq!(diagnostics(&text, "Top.impl").lines().count(), 1);
    }
}
