//! What is warned of or refused.

use super::guards::guarded;
use super::*;
use crate::import::aadl::tests::diagnostics;

#[track_caller]
fn assert_says(text: &str, expected: &str) {
    let said = diagnostics(text, "Top.impl");
    let is_it = |line: &str| line.starts_with("model.aadl:") && line.contains(expected);
    assert!(said.lines().any(is_it), "expected `{expected}` in:\n{said}");
}

#[test]
fn sound_models_get_no_remark() {
    let voter =
        "Guard_In => Visible when a[Visible] and b[Failed], mask when others applies to m.a;";
    assert_eq!(diagnostics(&guarded(voter), "Top.impl"), "");
    let failover = "subcomponents s: abstract Alarmed in modes (one); r: abstract Receiver;
        connections port s.output -> r.a; modes one: initial mode; two: mode; one -[s.alarm]-> two;";
    assert_eq!(diagnostics(&system("", failover), "Top.impl"), "");
}

#[test]
fn occurrences_are_checked() {
    for (occurrence, expected) in [
        ("", "warning: the event `Fault` has no `Occurrence`"),
        (
            "{Occurrence => poisson lambda}",
            "error: `lambda` has no value",
        ),
        (
            "{Occurrence => poisson -1}",
            "error: expected a finite rate",
        ),
        (
            "{Occurrence => poisson 0 / 0}",
            "error: expected a finite rate",
        ),
        ("{Occurrence => fixed 1.5}", "error: expected a probability"),
        (
            "{Occurrence => nonstandard::weibull 1, 2}",
            "error: the distribution `weibull`",
        ),
        ("{Occurrence => poisson Delay}", "error: `Delay` is in `ms`"),
        (
            "{Occurrence => poisson Twin}",
            "error: several property sets",
        ),
    ] {
        let features = format!("Failed: error state; Fault: error event {occurrence};");
        let text = alone(&features, "Ok -[Fault]-> Failed;")
            + "property set P is Delay: constant Time => 1 ms; Twin: constant aadlreal => 1.0; end P;
               property set Q is Twin: constant aadlreal => 2.0; end Q;";
        assert_says(&text, expected);
    }
}

#[test]
fn alternatives_beyond_one_are_scaled_with_a_warning() {
    let text = alone(
        "A, B: error state; X: error event {Occurrence => fixed 0.9}; Y: error event {Occurrence => fixed 0.6};",
        "Ok -[X]-> A; Ok -[Y]-> B;",
    );
    assert_says(
        &text,
        "warning: the fixed occurrences in `Ok` are alternatives, but add up to 1.5",
    );
    assert_reached(&text, &[("A", 0.6)]);
}

#[test]
fn libraries_are_checked() {
    for (features, transitions, expected) in [
        (
            "",
            "Ok -[Fault]-> Ok;",
            "error: the error model `Own` has no event or propagation `Fault`",
        ),
        ("E: error event;", "Ok -[E]-> Gone;", "has no state `Gone`"),
        (
            "P: in error propagation;",
            "Ok -[out P]-> Ok;",
            "has no out propagation `P`",
        ),
        ("OK: error event;", "none;", "error: `OK` is declared twice"),
        (
            "B: initial error state;",
            "none;",
            "error: this error model already has such an initial state",
        ),
        (
            "B: error state;",
            "none;",
            "warning: `Own.impl` has no transitions",
        ),
        (
            "B: error state; E: error event;",
            "Ok -[E]-> B; Ok -[E]-> Ok;",
            "warning: two transitions",
        ),
        ("B: error stat;", "none;", "error: expected"),
    ] {
        assert_says(&alone(features, transitions), expected);
    }
    let many = format!("{0}Ok -[{1}E]-> Ok;", "Ok, ".repeat(400), "E, ".repeat(400));
    assert_says(
        &alone("E: error event;", &many),
        "error: this error model has more than",
    );
    let text = alone("", "none;").replace("features Ok: initial", "features Ok:");
    assert_says(&text, "error: `Own` has no `initial error state`");
}

#[test]
fn subclauses_are_checked() {
    for (associations, expected) in [
        (
            "Guard_In => mask when others applies to m.output;",
            "error: a `Guard_In` applies to incoming",
        ),
        (
            "Guard_Out => mask when others applies to m.a;",
            "error: a `Guard_Out` applies to outgoing",
        ),
        (
            "Model => Nothing.impl;",
            "error: unknown error model `Nothing.impl`",
        ),
        (
            "Model => absent::Victim.impl;",
            "error: unknown package `absent`",
        ),
        (
            "Model => Victim.impl applies to nobody;",
            "has no part or connection `nobody`",
        ),
        (
            "Model => Victim.impl; Model => Flaky.impl;",
            "error: this subclause gives this property twice",
        ),
        (
            "Occurrence => fixed 1 applies to error x.Falt;",
            "has no event or out propagation `Falt`",
        ),
        (
            "Occurrence => fixed 1 applies to error Fault;",
            "error: this applies to something that has no `Model`",
        ),
        (
            "Model => Summary; Model_Hierarchy => derived;",
            "error: a derived hierarchy needs",
        ),
        (
            "Model => Victim.impl; Report => Lost;",
            "warning: the error model `Victim.impl` has no state or propagation `Lost`",
        ),
        (
            "Guard_In => mask when others applies to m.d;",
            "has no feature `m.d`",
        ),
        (
            "Guard_In => mask when d[Visible] applies to m.a;",
            "error: `m` has no feature or part `d`",
        ),
        (
            "Guard_In => mask when a applies to m.a;",
            "error: expected states or propagations in brackets",
        ),
        (
            "Guard_In => mask when self[Lost] applies to m.a;",
            "has no state or propagation `Lost`",
        ),
        (
            "Guard_Transition => x.alarm applies to x.alarm;",
            "has no mode transition or trigger `x.alarm`",
        ),
        (
            "Model => Summary; Derived_State_Mapping => mask when others;",
            "error: expected a state",
        ),
    ] {
        assert_says(&guarded(associations), expected);
    }
    let modal =
        "modes one: initial mode; annex Error_Model {** Model => Victim.impl; **} in modes (one);";
    assert_says(
        &system("", modal),
        "error: an error model cannot hold in some modes only",
    );
}

#[test]
fn doubtful_guards_and_mappings_are_warned_of() {
    for (associations, expected) in [
        (
            "Model => Blip.impl; Derived_State_Mapping => Ok when others;",
            "warning: this never fires where the state is derived",
        ),
        (
            "Guard_In => Visible when a[Visibel] applies to m.a;",
            "warning: nothing that is connected to `a` ever shows `Visibel`",
        ),
        (
            "Guard_In => Lost when a[Visible] applies to m.a;",
            "warning: the error model `Victim.impl` has no in propagation `Lost`",
        ),
        (
            "Guard_Out => A when a[Visible], B when b[Visible] applies to m.output;",
            "warning: this rule can hold together",
        ),
        (
            "Guard_Out => Late when self[Ok] applies to x.output;",
            "warning: no rule covers",
        ),
        (
            "Model => Consumer.impl applies to m;",
            "warning: errors arrive here, but none has a name",
        ),
        (
            "Model => Summary; Derived_State_Mapping => Failed when x[Failed];",
            "warning: where none of these rules holds",
        ),
        (
            "Model => Summary; Derived_State_Mapping => Ok when x, Failed when others;",
            "warning: without brackets this is read as being in `Ok`",
        ),
    ] {
        assert_says(&guarded(associations), expected);
    }
}

#[test]
fn errors_that_are_lost_on_the_way_are_warned_of() {
    let declarations = "abstract implementation Receiver.i subcomponents inner: abstract Receiver;
          connections port a -> inner.a; end Receiver.i;
        abstract Second extends Plain annex EMV2 {** **}; end Second;";
    for (middle, expected) in [
        (
            "Plain",
            "warning: errors stop here, as `m` has no error model",
        ),
        (
            "Receiver.i",
            "warning: `Visible` passes through this port without affecting `m`",
        ),
        ("Second", "warning: no error passes here"),
    ] {
        let body = format!(
            "subcomponents s: abstract Sender; m: abstract {middle}; r: abstract Receiver;
             connections port s.output -> m.a; port m.output -> r.a;"
        );
        assert_says(&system(declarations, &body), expected);
    }
}

#[test]
fn parts_behind_a_container_without_a_model_are_warned_of() {
    let text = system(
        "system Rack extends Plain end Rack; thread Job extends Receiver end Job;
         system implementation Rack.i subcomponents inner: abstract Receiver; end Rack.i;",
        "subcomponents s: abstract Sender; rack: system Rack.i; job: thread Job;
         connections port s.output -> rack.a;
         properties Actual_Processor_Binding => (reference (rack)) applies to job;",
    );
    assert_says(
        &text,
        "warning: errors stop here, as `rack` has no error model",
    );
    assert_says(
        &text,
        "warning: the errors of the parts of `rack` do not follow this binding",
    );
}

#[test]
fn modes_that_cannot_switch_are_warned_of_where_they_matter() {
    let modal = |parts: &str| {
        let modes =
            "modes one: initial mode; two: mode; one -[s.alarm]-> two; two -[r.alarm]-> one;";
        system(
            "",
            &format!("subcomponents {parts} connections port s.output -> r.a; {modes}"),
        )
    };
    let text = modal("s: abstract Sender; r: abstract Receiver in modes (two);");
    assert_says(&text, "so it stays in `one` for ever");
    let text = modal("s: abstract Alarmed; r: abstract Receiver;");
    assert_says(&text, "warning: no error can trigger this mode transition");
    let text = modal("s: abstract Sender; r: abstract Receiver;");
    assert_eq!(diagnostics(&text, "Top.impl"), "");
}

#[test]
fn rival_switches_are_equally_likely_with_a_warning() {
    let text = system(
        "",
        "subcomponents s: abstract Alarmed;
         modes one: initial mode; two: mode; three: mode; one -[s.alarm]-> two; one -[s.alarm]-> three;",
    );
    assert_says(&text, "the result depends on their order");
    assert_reached(&text, &[("two", fault() / 2.0)]);
}

#[test]
fn long_conditions_need_no_deep_stack() {
    let condition = "not ".repeat(20_000) + &"a[Visible] or ".repeat(2_000);
    let text = guarded(&format!(
        "Guard_In => Visible when {condition} b[Visible] applies to m.a;"
    ));
    assert_eq!(diagnostics(&text, "Top.impl"), "");
}
