//! Occurrence values, and the implicit events that they make.

use super::*;

#[test]
fn the_outermost_and_most_specific_value_wins() {
    let sets = |value, subject| annex(&format!("properties {}", rate(value, subject)));
    let declarations = format!(
        "abstract Own extends SendsA {} end Own;
         abstract implementation Own.more {} end Own.more;
         abstract implementation Ports.box subcomponents x: abstract Own.more; y: abstract Own.more; {} end Ports.box;",
        sets(0.2, "Fault"),
        sets(0.3, "Fault"),
        sets(0.4, "^x@Fault, ^y@Fault"),
    );
    let body = format!(
        "subcomponents t: abstract Own; i: abstract Own.more; box: abstract Ports.box; w: abstract SendsA[2]; {}",
        sets(0.5, "^box.y@Fault, w[2].Fault")
    );
    let rates = [
        ("t.Ok", 0.2),
        ("i.Ok", 0.3),
        ("box.x.Ok", 0.4),
        ("box.y.Ok", 0.5),
        ("w[1].Ok", 0.1),
        ("w[2].Ok", 0.5),
    ];
    assert_holds(
        &system(&declarations, &body),
        &rates.map(|(state, rate)| (state, lasts(rate))),
    );
}

#[test]
fn a_value_may_be_a_constant() {
    let constants = "property set Rates is Low: constant aadlreal => 0.2;
        Whole: constant EMV2::DistributionSpecification => [ProbabilityValue => 0.25; Distribution => Fixed;]; end Rates;";
    for (value, truth) in [
        (
            "[OccurrenceRate => Rates::Low; Distribution => Exponential;]",
            ends(0.2),
        ),
        ("Rates::Whole", 0.25),
    ] {
        let value = format!("EMV2::OccurrenceDistribution => {value} applies to e;");
        assert_holds(
            &(alone("Ok -[e]-> Down;", &[value]) + constants),
            &[("Down", truth)],
        );
    }
}

#[test]
fn a_value_may_depend_on_the_mode() {
    let values = "EMV2::OccurrenceDistribution => [ProbabilityValue => 0.0;] in modes (one), [ProbabilityValue => 0.1;] applies to ^spare@Fault;";
    let rules = format!(
        "use behavior Shared::Plain; component error behavior mode mappings Down in modes (two); end component;
         composite error behavior states [x.Down]-> Down; end composite; properties {values}"
    );
    let body = format!(
        "subcomponents x: abstract SendsA; spare: abstract SendsA; modes one: initial mode; two: mode; {}",
        annex(&rules)
    );
    assert_holds(
        &system("", &body),
        &[("spare.Down", 1.0 - 2.0 * lasts(0.1))],
    );
}

#[test]
fn a_subclause_in_modes_applies_only_there() {
    let modal = |value, mode| {
        annex(&format!("properties {}", rate(value, "^x@Fault")))
            .replace("**};", &format!("**}} in modes ({mode});"))
    };
    let body = format!(
        "subcomponents x: abstract SendsA; modes one: initial mode; two: mode; {} {}",
        modal(0.5, "two"),
        modal(0.3, "one")
    );
    assert_holds(&system("", &body), &[("x.Down", ends(0.3))]);
}

#[test]
fn the_types_of_a_source_occur_together_unless_each_has_a_value() {
    let source = |values: &[String]| {
        fed(
            "s: error source o {A, B} when {C};",
            &format!("properties {}", values.concat()),
        )
    };
    assert_holds(&source(&[rate(0.1, "s")]), &[("m.o.A && m.o.B", down())]);
    let apart = source(&[rate(0.3, "s"), rate(0.1, "s.A")]);
    assert_holds(&apart, &[("m.o.A && m.o.B", down() * ends(0.3))]);
    assert_holds(
        &source(&[fixed(0.2, "s.A1"), fixed(0.5, "s.A2")]),
        &[("m.o.A1", 0.2), ("m.o.A", 0.6)],
    );
    assert_holds(&source(&[rate(0.1, "s.C")]), &[("m.o.B", down())]);
    assert_holds(&source(&[rate(0.2, "A1")]), &[("m.o.A1", ends(0.2))]);
}

#[test]
fn an_event_falls_back_on_the_value_of_its_type() {
    let library = format!(
        "package Own public annex EMV2 {{** error types D: type; properties {} end types; **}}; end Own;",
        rate(0.2, "D")
    );
    let text = system(
        &library,
        &annex(&plain(
            "events e: error event {Own::D}; transitions Ok -[e]-> Down;",
        )),
    );
    assert_holds(&text, &[("Down", ends(0.2))]);
}

#[test]
fn types_that_conditions_tell_apart_each_get_the_value() {
    let rules =
        plain("events e: error event {A, B}; transitions Ok -[e {A}]-> Worn; Ok -[e {B}]-> Down;");
    let text = system(
        "",
        &annex(&format!("{rules} properties {}", rate(0.1, "e"))),
    );
    assert_holds(&text, &[("Down", ends(0.2) / 2.0)]);
    assert_warns(&text, "tell the types of `e` apart");
}

#[test]
fn a_value_on_a_state_counts_only_without_an_event() {
    let on_states = [rate(0.1, "Worn"), rate(0.3, "Down")];
    assert_holds(&alone("", &on_states), &[("Down", 0.75 * ends(0.4))]);
    assert_holds(
        &alone("Ok -[e]-> Down;", &[rate(0.3, "Down")]),
        &[("Down", ends(0.3))],
    );
    assert_holds(
        &alone("Ok -[e]-> Down;", &[rate(0.3, "Down"), rate(0.1, "e")]),
        &[("Down", down())],
    );
    assert_share(
        &alone("Down -[r]-> Ok;", &[rate(0.1, "Down"), rate(0.4, "r")]),
        "Down",
        0.2,
    );
}

#[test]
fn a_value_on_a_source_or_an_output_counts_only_without_another_cause() {
    let rules =
        plain("events e: error event; transitions Ok -[e]-> Down; propagations Down -[]-> p {C};");
    let text =
        |flows, values: &[String]| fed(flows, &format!("{rules} properties {}", values.concat()));
    let (source, [event, on_source, on_port]) = (
        "s: error source p;",
        [rate(0.1, "e"), rate(0.2, "s"), rate(0.3, "p.C")],
    );
    assert_holds(
        &text(source, &[event, on_source.clone(), on_port.clone()]),
        &[("m.p.C", down())],
    );
    assert_holds(
        &text(source, &[on_source.clone(), on_port.clone()]),
        &[("m.p.C", ends(0.2))],
    );
    assert_holds(
        &text(source, std::slice::from_ref(&on_port)),
        &[("m.p.C", ends(0.3))],
    );
    assert_holds(
        &text("f: error path a -> p;", &[on_port]),
        &[("m.p.C", down())],
    );
    assert_holds(
        &text("s: error source o {B} when Worn;", &[on_source]),
        &[("m.Worn && m.o.B", ends(0.2))],
    );
}
