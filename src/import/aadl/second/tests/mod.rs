//! Each rule against a probability that is derived by hand.

mod behaviour;
mod buses;
mod composite;
mod diagnostics;
mod flows;
mod members;
mod oversights;
mod routes;
mod values;

use crate::import::aadl::tests::{assert_values, diagnostics};

const PARTS: &str = include_str!("parts.aadl");

/// `body` is that of the root, `Top.impl`.
fn system(declarations: &str, body: &str) -> String {
    format!("{PARTS}{declarations}\nsystem implementation Top.impl\n{body}\nend Top.impl;")
}

fn annex(text: &str) -> String {
    format!("annex EMV2 {{** use types Shared; {text} **}};")
}

/// A component type with the features of `Ports`.
fn part(name: &str, text: &str) -> String {
    format!(
        "abstract {name} extends Ports {} end {name};\n",
        annex(text)
    )
}

fn rate(value: f64, subject: &str) -> String {
    format!(
        "EMV2::OccurrenceDistribution => [ProbabilityValue => {value:?};] applies to {subject};"
    )
}

fn fixed(value: f64, subject: &str) -> String {
    rate(value, subject).replace(";]", "; Distribution => Fixed;]")
}

/// A root with the states of `Plain`, and the events `e`, `f` and `r`.
fn alone(rules: &str, values: &[String]) -> String {
    let values = values.concat();
    let text = format!(
        "use behavior Shared::Plain; component error behavior
         events e: error event; f: error event; r: recover event;
         transitions {rules} end component; properties {values}"
    );
    system("", &annex(&text))
}

/// The part `m`, whose inputs `a` and `b` get `A` from `x` and `y`, and whose input `c` gets `B`
/// from `z`. `outer` are the root's properties.
fn fed_with(flows: &str, rest: &str, outer: &str) -> String {
    let text = format!(
        "error propagations a: in propagation {{A}}; b: in propagation {{A}}; c: in propagation {{B}};
         o: out propagation {{A, B, C}}; p: out propagation {{C}}; flows {flows} end propagations; {rest}"
    );
    let body = format!(
        "subcomponents x: abstract SendsA; y: abstract SendsA; z: abstract SendsB; m: abstract Middle;
         connections feature x.o -> m.a; feature y.o -> m.b; feature z.o -> m.c; {}",
        annex(&format!("properties {outer}"))
    );
    system(&part("Middle", &text), &body)
}

fn fed(flows: &str, rest: &str) -> String {
    fed_with(flows, rest, "")
}

/// Sections of a component's behaviour, over the states of `Plain`.
fn plain(sections: &str) -> String {
    format!("use behavior Shared::Plain; component error behavior {sections} end component;")
}

/// A component that sends `B` on `point` at the rate 0.2.
fn origin(category: &str, point: &str) -> String {
    let text = format!(
        "error propagations {point}: out propagation {{B}}; end propagations; properties {}",
        rate(0.2, point)
    );
    format!("{category} Origin {} end Origin;", annex(&text))
}

/// A component that fails on what comes in by `point`.
fn dependant(category: &str, features: &str, point: &str) -> String {
    let rules = plain(&format!("transitions Ok -[{point}]-> Down;"));
    let text =
        format!("error propagations {point}: in propagation {{B}}; end propagations; {rules}");
    format!(
        "{category} Dependant {features} {} end Dependant;",
        annex(&text)
    )
}

/// Each condition with the probability that it holds at time 10.
#[track_caller]
fn assert_holds(text: &str, expected: &[(&str, f64)]) {
    for (condition, truth) in expected {
        let query = format!("Pr(eventually[10, 10] ({condition}))");
        assert_values(text, "Top.impl", &[(&query, *truth)]);
    }
}

#[track_caller]
fn assert_share(text: &str, condition: &str, truth: f64) {
    assert_values(
        text,
        "Top.impl",
        &[(&format!("Steady({condition})"), truth)],
    );
}

#[track_caller]
fn assert_warns(text: &str, expected: &str) {
    let said = diagnostics(text, "Top.impl");
    let is_found = said
        .lines()
        .any(|line| line.contains(": warning: ") && line.contains(expected));
    assert!(
        is_found && !said.contains(": error: "),
        "expected `{expected}` in:\n{said}"
    );
}

#[track_caller]
fn assert_refuses(text: &str, expected: &str) {
    let said = diagnostics(text, "Top.impl");
    let errors = Vec::from_iter(said.lines().filter(|line| line.contains(": error: ")));
    assert!(
        matches!(errors[..], [only] if only.contains(expected)),
        "expected only `{expected}` in:\n{said}"
    );
}

/// That an exponential delay has not ended by time 10.
fn lasts(rate: f64) -> f64 {
    (-10.0 * rate).exp()
}

fn ends(rate: f64) -> f64 {
    1.0 - lasts(rate)
}

/// That one of the usual senders has failed by time 10.
fn down() -> f64 {
    ends(0.1)
}

#[test]
fn the_example_has_the_availability_of_independent_repairs() {
    let text = concat!(
        include_str!("../../../../../examples/aadl/cooling/errors.aadl"),
        include_str!("../../../../../examples/aadl/cooling/plant.aadl"),
    );
    let [supply, newer, older] =
        [(2e-5, 0.5), (2e-4, 0.05), (6.5e-4, 0.05)].map(|(fails, mends)| fails / (fails + mends));
    let one_pump = newer * (1.0 - older) + older * (1.0 - newer);
    let expected = [
        ("Steady(Lost)", supply + (1.0 - supply) * newer * older),
        ("Steady(Reduced)", (1.0 - supply) * one_pump),
    ];
    assert_values(text, "", &expected);
    assert_eq!(diagnostics(text, ""), "");
}
