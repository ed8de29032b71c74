//! Events, transitions and branches.

use super::*;

#[test]
fn events_race_and_all_leaves_every_state() {
    let values = [rate(0.1, "e"), rate(0.2, "f")];
    let racing = alone("Ok -[e]-> Worn; Ok -[f]-> Down;", &values);
    assert_holds(&racing, &[("Down", ends(0.3) * 2.0 / 3.0)]);
    let from_all = alone("Ok -[e]-> Worn; all -[f]-> Down;", &values);
    assert_holds(
        &from_all,
        &[("Down", ends(0.2)), ("Worn", ends(0.1) * lasts(0.2))],
    );
    assert_holds(
        &alone("Ok -[e or f]-> Down;", &values),
        &[("Down", ends(0.3))],
    );
}

#[test]
fn one_event_takes_one_transition() {
    let values = [rate(0.1, "e")];
    assert_holds(
        &alone("Ok -[e]-> Down; Ok -[e]-> Down;", &values),
        &[("Down", down())],
    );
    for (value, truth) in [(rate(0.1, "e"), down()), (fixed(0.3, "e"), 0.3)] {
        let rivals = alone("Ok -[e]-> Worn; Ok -[e]-> Down;", &[value]);
        assert_holds(&rivals, &[("Worn", truth)]);
        assert_warns(&rivals, "can be due together with another");
    }
}

#[test]
fn branches_split_the_rate() {
    for (branches, worn, broken) in [
        ("Worn with 0.25, Down with others", 0.25, 0.75),
        ("Down with 0.3, same state with 0.7", 0.0, 0.3),
        ("Worn with 0.2, Down with 0.3", 0.2, 0.3),
        ("Worn with 0.5, Down with 1.5", 0.25, 0.75),
    ] {
        let text = alone(&format!("Ok -[e]-> ({branches});"), &[rate(0.1, "e")]);
        let leaves = worn + broken;
        assert_holds(&text, &[("Down", ends(0.1 * leaves) * broken / leaves)]);
    }
}

#[test]
fn a_weight_may_be_a_property_or_a_constant() {
    let text = |ratio: &str| {
        let values = rate(0.1, "Failure") + &rate(0.0, "Recovery");
        let body = format!(
            "use behavior ErrorLibrary::PermanentTransientFailure; properties {values} {ratio}"
        );
        system(
            "property set Shares is Most: constant aadlreal => 0.9; end Shares;",
            &annex(&body),
        )
    };
    let given = text("EMV2::TransientFailureRatio => Shares::Most applies to FailTransition;");
    assert_holds(&given, &[("FailedPermanent", 0.1 * down())]);
    assert_warns(&text(""), "`EMV2::TransientFailureRatio` has no value");
    let constant = alone(
        "Ok -[e]-> (Worn with Shares::Most, Down with others);",
        &[rate(0.1, "e")],
    );
    let constant = constant + "property set Shares is Most: constant aadlreal => 0.9; end Shares;";
    assert_holds(&constant, &[("Worn", 0.9 * down())]);
}

#[test]
fn fixed_events_are_alternatives_that_are_drawn_for_each_stay() {
    let rules = "Ok -[e]-> Worn; Ok -[f]-> Down;";
    let values = [fixed(0.2, "e"), fixed(0.3, "f"), rate(1.0, "r")];
    assert_holds(&alone(rules, &values), &[("Worn", 0.2), ("Down", 0.3)]);
    // Each return to `Ok` draws again, until `f` or neither is drawn.
    assert_share(
        &alone(&format!("{rules} Worn -[r]-> Ok;"), &values),
        "Down",
        0.3 / 0.8,
    );
}

#[test]
fn events_that_are_needed_together_latch() {
    let rules = "Ok -[e and f]-> Down;";
    let timed = alone(rules, &[rate(0.1, "e"), rate(0.2, "f")]);
    assert_holds(&timed, &[("Down", ends(0.1) * ends(0.2))]);
    assert_warns(&timed, "taken to latch");
    assert_holds(
        &alone(rules, &[fixed(0.7, "e"), fixed(0.6, "f")]),
        &[("Down", 0.42)],
    );
    assert_holds(
        &alone(rules, &[fixed(0.7, "e"), rate(0.1, "f")]),
        &[("Down", 0.7 * down())],
    );
}

#[test]
fn a_recovery_clears_the_latches() {
    let values = [rate(1.0, "e"), rate(2.0, "f"), rate(4.0, "r")];
    let text = alone("Ok -[e and f]-> Down; Down -[r]-> Ok;", &values);
    let until_both = 1.0 + 1.0 / 2.0 - 1.0 / 3.0;
    assert_share(&text, "Down", 0.25 / (0.25 + until_both));
}

#[test]
fn propagations_take_transitions_at_once() {
    let (q, up) = (down(), lasts(0.1));
    for (condition, truth) in [
        ("a", q),
        ("a {A} and c {B}", q * q),
        ("a or b", 1.0 - up * up),
        ("2 ormore (a, b, c)", 3.0 * q * q * up + q.powi(3)),
        ("all (a, b, c)", q.powi(3)),
        ("all - 1 (a, b, c)", 3.0 * q * q * up + q.powi(3)),
        // `a` must come before `b`.
        ("a and b {noerror}", ends(0.2) / 2.0),
    ] {
        let text = fed(
            "",
            &plain(&format!("transitions Ok -[{condition}]-> Down;")),
        );
        assert_holds(&text, &[("m.Down", truth)]);
    }
}

#[test]
fn an_event_counts_only_while_the_propagation_beside_it_holds() {
    let rules = plain("events e: error event; transitions Ok -[a and e]-> Down;");
    let erlang = 1.0 - lasts(0.1) * 2.0;
    assert_holds(
        &fed("", &format!("{rules} properties {}", rate(0.1, "e"))),
        &[("m.Down", erlang)],
    );
    assert_holds(
        &fed("", &format!("{rules} properties {}", fixed(0.4, "e"))),
        &[("m.Down", 0.4 * down())],
    );
}

#[test]
fn a_branch_that_stays_is_drawn_once_for_each_arrival() {
    let rules = plain("transitions Ok -[a]-> (Down with 0.3, same state with others);");
    assert_holds(&fed("", &rules), &[("m.Down", 0.3 * down())]);
    let again = fed_with("", &rules, &rate(0.5, "^x@Fix"));
    // On average 1 / 0.3 failures of the sender, with a repair between each two.
    let mean = 10.0 / 0.3 + 2.0 * (1.0 / 0.3 - 1.0);
    assert_values(&again, "Top.impl", &[("Mean(time_to(m.Down))", mean)]);
}

#[test]
fn transitions_from_all_do_not_alternate() {
    let text = fed("", &plain("transitions all -[a]-> Down; all -[b]-> Worn;"));
    assert_holds(
        &text,
        &[("m.Down", down()), ("m.Worn", down() * lasts(0.1))],
    );
    assert_warns(&text, "can be due together with another");
}

#[test]
fn a_typed_state_takes_the_type_of_its_cause() {
    let behaviour = |sections: &str| {
        format!("use behavior Shared::Typed; component error behavior {sections} end component;")
    };
    let by_input = fed(
        "",
        &behaviour("transitions Ok -[a or c]-> Down; propagations Down -[]-> o;"),
    );
    let half = ends(0.2) / 2.0;
    assert_holds(
        &by_input,
        &[
            ("m.Down_A", half),
            ("m.Down", 2.0 * half),
            ("m.Down_B && m.o.B", half),
        ],
    );
    let by_event = behaviour(
        "events e: error event {A, B}; transitions Ok -[e]-> Down; propagations Down {B} -[]-> p {C};",
    );
    let by_event = format!(
        "{by_event} properties {} {}",
        rate(0.1, "e.A"),
        rate(0.3, "e.B")
    );
    assert_holds(
        &fed("s: error sink all;", &by_event),
        &[("m.p.C", 0.75 * ends(0.4))],
    );
    let transformed = behaviour(
        "use transformations Shared::Mix; transitions Ok -[a]-> Down {A}; Down {A} -[c]-> Down;",
    );
    assert_holds(&fed("", &transformed), &[("m.Down_C", down() * down())]);
}

#[test]
fn an_extension_replaces_a_transition_of_the_same_name() {
    let extension = "component error behavior transitions breaks: Ok -[Fault]-> (Down with 0.5, Ok with 0.5); end component;";
    let declarations = format!(
        "abstract Sturdy extends SendsA {} end Sturdy;",
        annex(extension)
    );
    let text = system(&declarations, "subcomponents s: abstract Sturdy;");
    assert_holds(&text, &[("s.o.A", ends(0.05))]);
    assert_eq!(diagnostics(&text, "Top.impl"), "");
}

#[test]
fn a_detection_switches_the_mode() {
    let detects =
        annex("component error behavior detections Down -[]-> alarm! (3); end component;");
    let declarations = format!(
        "abstract Alarmed extends SendsA features alarm: out event port; {detects} end Alarmed;"
    );
    let body = "subcomponents x: abstract Alarmed; y: abstract SendsA; r: abstract Receiver;
        connections feature x.o -> r.a in modes (one); feature y.o -> r.a in modes (two);
        modes one: initial mode; two: mode; one -[x.alarm]-> two;";
    assert_holds(
        &system(&declarations, body),
        &[("two", down()), ("r.a.A", down() * down())],
    );
}

#[test]
fn a_mode_mapping_forces_the_mode() {
    let mapped = "use behavior Shared::Breaks; component error behavior
        mode mappings Ok in modes (normal); Down in modes (safe); end component;";
    let body = format!(
        "modes normal: initial mode; safe: mode; {}",
        annex(&format!("{mapped} properties {}", rate(0.4, "Fix")))
    );
    let text = system("", &body);
    assert_share(&text, "safe", 0.2);
    assert_eq!(diagnostics(&text, "Top.impl"), "");
}
