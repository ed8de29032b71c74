//! Modes, `Guard_Event`, `Guard_Transition`, `activate` and `deactivate`.

use super::*;

const MODES: &str = "modes one: initial mode; two: mode; three: mode;";

#[test]
fn an_event_switches_the_mode_and_activates_a_spare() {
    let text = [
        MODELS,
        include_str!("../../../../../examples/aadl/modes.aadl"),
    ]
    .concat();
    let expected = [
        ("degraded", fault()),
        ("mode.degraded && spare.Ok", fault()),
        ("spare.Failed", both_ended(0.1, 0.1)),
    ];
    assert_reached_from(&text, "Duplex.impl", &expected);
}

#[test]
fn deactivation_reaches_the_parts_within() {
    let model = own(
        "Off, Failed: error state; Fault: error event {Occurrence => poisson 0.3};",
        "Ok -[Fault]-> Failed; Ok -[deactivate]-> Off; Off -[activate]-> Ok;",
    );
    let text = system(
        &(model
            + "abstract implementation Plain.i subcomponents inner: abstract Plain; end Plain.i;"),
        &format!(
            "subcomponents s: abstract Alarmed; box: abstract Plain.i in modes (one);
             {MODES} one -[s.alarm]-> two;
             annex Error_Model {{** Model => Own.impl applies to box.inner; **}};"
        ),
    );
    let expected = [
        ("box.inner.Failed", 0.75 * ended(0.4)),
        ("box.inner.Off", 0.25 * ended(0.4)),
    ];
    assert_reached(&text, &expected);
}

#[test]
fn each_rise_of_a_condition_switches_once() {
    let text = system(
        "",
        &format!(
            "subcomponents s: abstract Plain;
             {MODES} one -[s.alarm]-> two; two -[s.alarm]-> three; three -[s.alarm]-> one;
             annex Error_Model {{**
               Model => Blip.impl applies to s; Guard_Event => self[Upset] applies to s.alarm;
             **}};"
        ),
    );
    assert_reached(&text, &[("two", fault()), ("three", both_ended(0.1, 0.1))]);
}

#[test]
fn an_event_in_another_mode_is_lost() {
    let parts = "subcomponents s: abstract Alarmed; t: abstract Alarmed;";
    let text = system(
        "",
        &format!("{parts} {MODES} one -[s.alarm]-> two; two -[t.alarm]-> three;"),
    );
    assert_reached(&text, &[("three", fault().powi(2) / 2.0)]);
}

#[test]
fn events_travel_along_connections_from_each_sender() {
    let text = system(
        &format!(
            "abstract implementation Plain.source subcomponents s: abstract Alarmed; t: abstract Alarmed;
               connections port s.alarm -> alarm; port t.alarm -> alarm; end Plain.source;
             abstract implementation Plain.counter
               {MODES} one -[command]-> two; two -[command]-> three; end Plain.counter;"
        ),
        "subcomponents pair: abstract Plain.source; counter: abstract Plain.counter;
         connections port pair.alarm -> counter.command;",
    );
    assert_reached(
        &text,
        &[
            ("counter.two", ended(0.2)),
            ("counter.three", fault().powi(2)),
        ],
    );
}

#[test]
fn guard_event_reads_propagations() {
    let text = system(
        "",
        &format!(
            "subcomponents s: abstract Sender; watch: abstract Sender; connections port s.output -> watch.a;
             {MODES} one -[watch.alarm]-> two;
             annex Error_Model {{** Guard_Event => a[Visible] and self[Ok] applies to watch.alarm; **}};"
        ),
    );
    assert_reached(&text, &[("two", ended(0.2) / 2.0)]);
}

#[test]
fn guard_transition_replaces_the_triggers() {
    for (guard, truth) in [
        ("s.alarm and t.alarm applies to s.alarm", fault().powi(2)),
        (
            "s.alarm and not t.alarm applies to switch",
            ended(0.2) / 2.0,
        ),
        (
            "s.output[Visible] and t.output[Failed] applies to switch",
            fault().powi(2),
        ),
        ("s.alarm or t[Failed] applies to t.alarm", ended(0.2)),
    ] {
        let body = format!(
            "subcomponents s: abstract Alarmed; t: abstract Alarmed;
             {MODES} switch: one -[s.alarm, t.alarm]-> two;
             annex Error_Model {{** Guard_Transition => {guard}; **}};"
        );
        assert_reached(&system("", &body), &[("two", truth)]);
    }
}

#[test]
fn connections_and_bindings_carry_errors_in_their_modes_alone() {
    let text = system(
        "processor Cpu extends Sender end Cpu; thread Job extends Receiver end Job;",
        &format!(
            "subcomponents s: abstract Alarmed; cpu: processor Cpu; job: thread Job;
               early: abstract Receiver; late: abstract Receiver; asleep: abstract Receiver in modes (two);
             connections port cpu.output -> early.a in modes (one); port cpu.output -> late.a in modes (two);
               port cpu.output -> asleep.a;
             {MODES} one -[s.alarm]-> two;
             properties Actual_Processor_Binding => (reference (cpu)) in modes (two) applies to job;"
        ),
    );
    assert_reached(&text, &[("early.Failed", ended(0.2) / 2.0)]);
    let conditions = ["late.Failed", "asleep.Failed", "job.Failed"];
    assert_reached(&text, &conditions.map(|it| (it, fault().powi(2))));
}

#[test]
fn errors_spread_before_the_mode_switches() {
    let body = format!(
        "subcomponents s: abstract Alarmed in modes (one); r: abstract Receiver;
         connections port s.output -> r.a; {MODES} one -[s.alarm]-> two;"
    );
    assert_reached(&system("", &body), &[("two && r.Failed", fault())]);
}

#[test]
fn an_inactive_component_raises_its_event_when_it_wakes() {
    let body = format!(
        "subcomponents s: abstract Alarmed; spare: abstract Alarmed in modes (two);
         {MODES} one -[s.alarm]-> two; two -[spare.alarm]-> three;"
    );
    assert_reached(&system("", &body), &[("three", fault().powi(2))]);
}
