//! Composite behaviour.

use super::*;
use crate::import::aadl::tests::{assert_values_with, choices};

/// Over the parts `x`, `y`, `z` and the array `w`.
fn composed(rules: &str, rest: &str) -> String {
    let text = format!(
        "use behavior Shared::Plain; composite error behavior states {rules} end composite; {rest}"
    );
    let parts =
        "x: abstract SendsA; y: abstract SendsA; z: abstract SendsA; w: abstract SendsA[3];";
    system("", &format!("subcomponents {parts} {}", annex(&text)))
}

#[test]
fn a_state_is_a_function_of_the_parts() {
    let (q, up) = (down(), lasts(0.1));
    for (condition, truth) in [
        ("x.Down and y.Ok", q * up),
        ("x.Down or y.Down and z.Down", 1.0 - up * (1.0 - q * q)),
        (
            "2 ormore (x.Down, y.Down, z.Down)",
            3.0 * q * q * up + q.powi(3),
        ),
        ("1 orless (x.Ok, y.Ok, z.Ok)", 3.0 * q * q * up + q.powi(3)),
        ("all (x.Down, y.Down)", q * q),
        ("2 ormore (w.Down)", 3.0 * q * q * up + q.powi(3)),
        ("w[2].Down", q),
    ] {
        let text = composed(&format!("[{condition}]-> Down;"), "");
        assert_holds(&text, &[("Down", truth), ("Ok", 1.0 - truth)]);
    }
}

#[test]
fn or_is_inclusive_unless_it_is_set_otherwise() {
    let text = composed("[x.Down or y.Down or z.Down]-> Down;", "");
    assert_holds(&text, &[("Down", ends(0.3))]);
    assert_warns(&text, "read as inclusive");
    let exactly_one = ("Pr(eventually[10, 10] Down)", 3.0 * down() * lasts(0.2));
    assert_values_with(
        &text,
        &choices("Top.impl", &[("or", "exclusive")]),
        &[exactly_one],
    );
    let disjoint = composed(
        "[x.Down and y.Ok or x.Ok and y.Down]-> Down; [others]-> Worn;",
        "",
    );
    assert_eq!(diagnostics(&disjoint, "Top.impl"), "");
}

#[test]
fn others_takes_what_is_left() {
    let text = composed(
        "[others]-> Worn; [x.Ok and y.Ok]-> Ok; [x.Down and y.Down]-> Down;",
        "",
    );
    assert_holds(
        &text,
        &[("Worn", 2.0 * down() * lasts(0.1)), ("Ok", lasts(0.2))],
    );
}

#[test]
fn overlapping_rules_hide_no_error_state() {
    let text = composed(
        "[1 ormore (x.Down, y.Down)]-> Worn; [x.Down and y.Down]-> Down; [z.Ok]-> Ok;",
        "",
    );
    assert_holds(
        &text,
        &[
            ("Down", down() * down()),
            ("Worn", ends(0.2)),
            ("Ok", lasts(0.2)),
        ],
    );
    assert_warns(&text, "the rules for `Worn` and `Down` can hold at once");
}

#[test]
fn a_repair_of_the_parts_repairs_the_whole() {
    let values = rate(0.4, "^x@Fix") + &rate(0.9, "^y@Fix");
    let text = composed(
        "[x.Down and y.Down]-> Down;",
        &format!("properties {values}"),
    );
    assert_share(&text, "Down", 0.2 * 0.1);
}

#[test]
fn own_transitions_act_beside_the_rules() {
    let own = |transition: &str| {
        let values = rate(0.1, "e");
        format!(
            "component error behavior events e: error event; transitions {transition} end component; properties {values}"
        )
    };
    assert_holds(
        &composed("[x.Down]-> Down;", &own("Ok -[e]-> Down;")),
        &[("Down", ends(0.2))],
    );
    let erlang = 1.0 - 2.0 * lasts(0.1);
    assert_holds(
        &composed("[x.Down]-> Worn;", &own("Worn -[e]-> Down;")),
        &[("Down", erlang)],
    );
}

#[test]
fn rules_nest_and_read_inputs() {
    let pair = annex(
        "use behavior Shared::Plain; error propagations a: in propagation {A}; end propagations;
         composite error behavior states [x.Down and y.Down]-> Down; [in a {A}]-> Down; end composite;",
    );
    let declarations = format!(
        "abstract implementation Ports.pair subcomponents x: abstract SendsA; y: abstract SendsA; {pair} end Ports.pair;"
    );
    let rules = annex(
        "use behavior Shared::Plain;
         composite error behavior states [inner.Down]-> Down; [inner.x.Down and inner.Ok]-> Worn; end composite;",
    );
    let body = format!(
        "subcomponents inner: abstract Ports.pair; z: abstract SendsA; connections feature z.o -> inner.a; {rules}"
    );
    let (q, up) = (down(), lasts(0.1));
    assert_holds(
        &system(&declarations, &body),
        &[("Down", 1.0 - up * (1.0 - q * q)), ("Worn", q * up * up)],
    );
}
