//! Types, flows and outgoing conditions.

use super::*;

const SINKS: &str = "s: error sink all;";

#[test]
fn paths_pass_change_and_map_types() {
    let kept = fed(
        "f: error path a -> o; g: error path c {B} -> p {C}; s: error sink b;",
        "",
    );
    assert_holds(
        &kept,
        &[("m.o.A", down()), ("m.p.C", down()), ("!m.o.B", 1.0)],
    );
    assert_holds(
        &fed("f: error path all {Both} -> p;", ""),
        &[("m.p.C", ends(0.3))],
    );
    assert_holds(
        &fed("f: error path a -> o use mappings Shared::Swap;", ""),
        &[("m.o.B", down())],
    );
    assert_holds(
        &fed("f: error path a -> o;", "use mappings Shared::Swap;"),
        &[("m.o.B", down())],
    );
}

#[test]
fn without_flows_every_input_reaches_every_output() {
    assert_holds(
        &fed("", ""),
        &[
            ("m.o.A", ends(0.2)),
            ("m.o.B", down()),
            ("m.p.C", ends(0.3)),
        ],
    );
}

#[test]
fn a_value_on_a_path_is_the_chance_of_passing() {
    let values = format!("properties {} {}", rate(0.7, "f"), fixed(0.6, "g.A"));
    let (flows, q) = ("f: error path a -> o; g: error path b -> o;", down());
    assert_holds(
        &fed(flows, &values),
        &[("m.o.A", 1.0 - (1.0 - 0.7 * q) * (1.0 - 0.6 * q))],
    );
    let repaired = fed_with(
        "f: error path a -> o;",
        &format!("properties {}", rate(0.7, "f")),
        &rate(0.4, "^x@Fix"),
    );
    assert_share(&repaired, "m.o.A", 0.7 * 0.2);
}

#[test]
fn a_condition_replaces_the_paths_from_the_inputs_that_it_reads() {
    let flows = "f: error path a -> o; g: error path b -> o; h: error path c -> o {A};";
    let truth = 1.0 - (1.0 - down() * down()) * lasts(0.1);
    for rules in [
        "propagations all -[a and b]-> o {A};",
        "propagations Ok -[a and b]-> o;",
        "transitions Ok -[a and b]-> Down; propagations Down -[]-> o {A};",
        "propagations Ok -[a and b {noerror}]-> o {noerror}; Ok -[b and a {noerror}]-> o {noerror};",
    ] {
        assert_holds(&fed(flows, &plain(rules)), &[("m.o.A", truth)]);
    }
    let voter = fed(
        "",
        &plain("propagations all -[2 ormore (a, b, c)]-> p {C};"),
    );
    assert_holds(&voter, &[("m.p.C", down() * down() * (3.0 - 2.0 * down()))]);
}

#[test]
fn a_state_that_decides_the_output_shuts_the_paths() {
    let rules = plain("transitions Ok -[c]-> Down; propagations Down -[]-> o {B};");
    assert_holds(
        &fed("f: error path a -> o;", &rules),
        &[("m.o.A", down() * lasts(0.1)), ("m.o.B", down())],
    );
}

#[test]
fn an_event_drives_an_output_until_the_repair() {
    let driven = |source: &str| {
        let rules = format!(
            "component error behavior propagations {source} -[Fault]-> o {{A}}; end component;"
        );
        fed(
            SINKS,
            &format!(
                "use behavior Shared::Breaks; {rules} properties {}",
                rate(0.4, "Fix")
            ),
        )
    };
    for source in ["all", "Ok"] {
        assert_share(&driven(source), "m.o.A && m.Down", 0.2);
        assert_share(&driven(source), "m.o.A || m.Down", 0.2);
    }
    let later =
        plain("events e: error event; transitions Ok -[e]-> Worn; propagations Worn -[e]-> o {A};");
    let erlang = 1.0 - 2.0 * lasts(0.1);
    assert_holds(
        &fed(SINKS, &format!("{later} properties {}", rate(0.1, "e"))),
        &[("m.o.A", erlang)],
    );
}

#[test]
fn no_error_sustains_itself_on_a_cycle() {
    let relay = "error propagations a: in propagation {A}; o: out propagation {A}; flows f: error path a -> o; end propagations;";
    let body = format!(
        "subcomponents x: abstract SendsA; m: abstract Relay; n: abstract Relay;
         connections feature x.o -> m.a; feature m.o -> n.a; feature n.o -> m.a; {}",
        annex(&format!(
            "properties {} {}",
            rate(0.4, "^x@Fix"),
            rate(0.5, "^n@f")
        ))
    );
    let text = system(&part("Relay", relay), &body);
    assert_share(&text, "m.o.A", 0.2);
    assert_share(&text, "n.o.A", 0.1);
}

/// A sender of `sent` at the rate 0.1, and a receiver that fails on `wanted`.
fn sending(sent: &str, wanted: &str) -> String {
    let library = "package More public annex EMV2 {** error types extends Shared, ErrorLibrary with
        Late: type set {Alias, Later}; Alias renames type A1; Later renames type set Both; A11: type extends Alias;
        end types; **}; end More;";
    let sender = format!(
        "use types More; error propagations o: out propagation {{{sent}}}; end propagations; properties {}",
        rate(0.1, "o")
    );
    let receiver = format!(
        "use types More; error propagations a: in propagation {{Both, C, CommonErrors}}; end propagations; {}",
        plain(&format!("transitions Ok -[a {{{wanted}}}]-> Down;"))
    );
    let declarations = [library, &part("S", &sender), &part("R", &receiver)].concat();
    system(
        &declarations,
        "subcomponents s: abstract S; r: abstract R; connections feature s.o -> r.a;",
    )
}

#[test]
fn a_type_matches_what_it_extends() {
    for (sent, wanted, matches) in [
        ("A11", "A", true),
        ("More::A11", "Late", true),
        ("A1", "A2", false),
        ("A1 * B", "B * A", true),
        ("A1 * B", "B", true),
        ("A1 * B", "A * C", false),
        ("A", "A * B", false),
        ("AboveRange", "BadValue", true),
        ("StuckValue", "ValueRelatedError", true),
        ("LateDelivery", "ServiceError", false),
        ("A", "A2", true),
    ] {
        let truth = if matches { lasts(0.1) } else { 1.0 };
        assert_holds(&sending(sent, wanted), &[("r.Ok", truth)]);
    }
    assert_warns(&sending("A", "A2"), "taken to be its subtype `A2`");
    assert_holds(
        &sending("Alias", "A"),
        &[("s.o.Alias && s.o.A1 && r.a.A", down())],
    );
}

#[test]
fn queries_see_no_output_between_the_moves_of_one_instant() {
    let just_one =
        plain("propagations Ok -[a and b {noerror}]-> p {C}; Ok -[b and a {noerror}]-> p {C};");
    let text = fed_with(SINKS, &just_one, &fixed(0.3, "^x@Fault, ^y@Fault"));
    assert_values(
        &text,
        "Top.impl",
        &[("Pr(eventually[0, 1] m.p.C)", 2.0 * 0.3 * 0.7)],
    );
}
