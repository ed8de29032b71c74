//! States, events, propagations and their occurrences.

use super::*;

const PAIR: &str = "subcomponents s: abstract Plain; r: abstract Receiver; q: abstract Receiver;
    connections port s.output -> r.a; port s.output -> q.a;";

/// A sender `s` with the error model `Own.impl`, and two receivers.
fn sending(features: &str, transitions: &str) -> String {
    let body = format!("{PAIR} annex Error_Model {{** Model => Own.impl applies to s; **}};");
    system(&own(features, transitions), &body)
}

#[test]
fn poisson_events_give_reliability_and_availability() {
    let text = system(
        "",
        "annex Error_Model {** Model => errormodels::Flaky.impl; **};",
    );
    let expected = [
        ("Pr(eventually[0, 10] Failed)", ended(0.3)),
        ("Pr(eventually[10, 10] FAILED)", 0.3 * ended(1.0)),
    ];
    assert_values(&text, "Top.impl", &expected);
}

#[test]
fn a_transition_stands_for_each_source_and_label() {
    let text = alone(
        "Worn, Failed: error state; Wear: error event {Occurrence => poisson 5};
         Heat, Shock: error event {Occurrence => poisson 0.1;};",
        "Ok -[Wear]-> Worn; Ok, Worn -[Heat, Shock]-> Failed;",
    );
    assert_reached(&text, &[("Failed", ended(0.2))]);
}

#[test]
fn fixed_events_are_alternatives_and_the_remainder_stays() {
    let text = alone(
        "Hit, Safe, Failed: error state; Fault: error event {Occurrence => poisson 0.1};
         Caught: error event {Occurrence => fixed 0.5}; Missed: error event {Occurrence => fixed 0.2};",
        "Ok -[Fault]-> Hit; Hit -[Caught]-> Safe; Hit -[Missed]-> Failed;",
    );
    assert_reached(&text, &[("Safe", 0.5 * fault()), ("Failed", 0.2 * fault())]);
    assert_values(
        &text,
        "Top.impl",
        &[("Pr(eventually[10, 10] Hit)", 0.3 * fault())],
    );
}

#[test]
fn each_stay_has_a_new_draw() {
    let text = alone(
        "Hit, Failed: error state; Fault: error event {Occurrence => poisson 0.1};
         Caught: error event {Occurrence => fixed 0.75}; Missed: error event {Occurrence => fixed 0.25};",
        "Ok -[Fault]-> Hit; Hit -[Caught]-> Ok; Hit -[Missed]-> Failed;",
    );
    assert_reached(&text, &[("Failed", ended(0.025))]);
}

#[test]
fn receivers_share_the_draw_of_a_fixed_propagation() {
    let text = sending(
        "Failed: error state; Fault: error event {Occurrence => poisson 0.1};
         Visible: out error propagation {Occurrence => fixed 0.8};",
        "Ok -[Fault]-> Failed; Failed -[out Visible]-> Failed;",
    );
    let shown = 0.8 * fault();
    let conditions = [
        "r.Failed && q.Failed",
        "r.Failed || q.Failed",
        "s.output.Visible",
        "r.a.Visible",
    ];
    assert_reached(&text, &conditions.map(|it| (it, shown)));
}

#[test]
fn a_poisson_self_loop_shows_from_its_firing_until_the_state_is_left() {
    let text = sending(
        "Failed, Off: error state; Fault: error event {Occurrence => poisson 0.1};
         Stop: error event {Occurrence => poisson 0.2};
         Visible: out error propagation {Occurrence => poisson 0.3};",
        "Ok -[Fault]-> Failed; Failed -[out Visible]-> Failed; Failed -[Stop]-> Off;",
    );
    let expected = [
        ("r.Failed", 0.6 * both_ended(0.1, 0.5)),
        ("s.Off && s.output.Visible", 0.0),
    ];
    assert_reached(&text, &expected);
}

#[test]
fn a_propagation_that_changes_the_state_lasts_an_instant() {
    let text = sending(
        "Sent: error state; Visible: out error propagation {Occurrence => poisson 0.1};",
        "Ok -[out Visible]-> Sent;",
    );
    assert_reached(&text, &[("r.Failed && q.Failed", fault())]);
    assert_values(
        &text,
        "Top.impl",
        &[("Pr(eventually[10, 10] r.a.Visible)", 0.0)],
    );
}

#[test]
fn a_repair_lasts_only_if_the_error_is_no_longer_shown() {
    let repaired = own(
        "Failed: error state; Visible: in error propagation;
         Repair: error event {Occurrence => poisson 0.4};",
        "Ok, Failed -[in Visible]-> Failed; Failed -[Repair]-> Ok;",
    );
    for (sender, truth) in [("Blip.impl", 0.2 * ended(0.5)), ("Permanent.impl", fault())] {
        let models = format!("Model => {sender} applies to s; Model => Own.impl applies to r;");
        let text = system(
            &repaired,
            &format!("{PAIR} annex Error_Model {{** {models} **}};"),
        );
        assert_values(
            &text,
            "Top.impl",
            &[("Pr(eventually[10, 10] r.Failed)", truth)],
        );
    }
}

#[test]
fn the_most_specific_occurrence_wins() {
    let text = system(
        "package rates public annex Error_Model {**
           error model M features Ok: initial error state; Failed: error state;
             Fault: error event {Occurrence => poisson 0.01}; end M;
           error model implementation M.plain transitions Ok -[Fault]-> Failed; end M.plain;
           error model implementation M.own transitions Ok -[Fault]-> Failed;
             properties Occurrence => poisson 0.02 applies to Fault; end M.own;
         **}; end rates;
         device A annex Error_Model {** Model => rates::M.plain; **}; end A;
         device B extends A annex Error_Model {** Model => rates::M.own; Report => Failed; **}; end B;
         device C extends B annex Error_Model {** Occurrence => poisson 0.03 applies to error Fault; **}; end C;
         device implementation C.i annex Error_Model {** Occurrence => poisson 0.04 applies to error Fault; **}; end C.i;",
        "subcomponents a: device A; b: device B; c: device C; d: device C.i; e: device C.i;
         annex Error_Model {** Occurrence => poisson 0.05 applies to error e.Fault; **};",
    );
    for (part, rate) in [
        ("a", 0.01),
        ("b", 0.02),
        ("c", 0.03),
        ("d", 0.04),
        ("e", 0.05),
    ] {
        assert_reached(&text, &[(&format!("{part}.Failed"), ended(rate))]);
    }
}

#[test]
fn symbols_are_property_constants() {
    let text = alone(
        "Hit, Failed: error state; Fault: error event {Occurrence => poisson 2 * Rates::Lambda};
         Missed: error event {Occurrence => fixed 1 - coverage};",
        "Ok -[Fault]-> Hit; Hit -[Missed]-> Failed;",
    ) + "property set Rates is Lambda: constant aadlreal => 0.15; Coverage: constant aadlreal => 0.9; end Rates;";
    assert_reached(&text, &[("Failed", 0.1 * ended(0.3))]);
}

#[test]
fn words_of_the_annex_can_be_names() {
    let text = alone(
        "Error: error state; Report: error event {Occurrence => poisson 0.1};",
        "Ok -[Report]-> Error;",
    );
    assert_reached(&text, &[("Error", fault())]);
}

#[test]
fn two_transitions_in_a_row_on_one_error_are_warned_of() {
    let counter = own(
        "Worn, Failed: error state; Visible: in error propagation;",
        "Ok -[in Visible]-> Worn; Worn -[in Visible]-> Failed;",
    );
    let declarations =
        format!("{counter} system Ends features i: in data port; o: out data port; end Ends;");
    let body = "subcomponents s: system Ends; r: system Ends; connections port s.o -> r.i;
        annex Error_Model {** Model => errormodels::Permanent.impl applies to s;
        Model => own::Own.impl applies to r; **};";
    let said = crate::import::aadl::tests::diagnostics(&system(&declarations, body), "Top.impl");
    assert!(
        said.contains("one error takes this transition right after another"),
        "{said}"
    );
}
