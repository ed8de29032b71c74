//! `Guard_In`, `Guard_Out` and their conditions.

use super::*;

const THREE: &str = "subcomponents x: abstract Sender; y: abstract Sender; z: abstract Sender;
      m: abstract Receiver; r: abstract Receiver;
    connections port x.output -> m.a; port y.output -> m.b; port z.output -> m.c; port m.output -> r.a;";

/// Three senders feed `m`, which feeds `r`.
pub fn guarded(associations: &str) -> String {
    system(
        "",
        &format!("{THREE} annex Error_Model {{** {associations} **}};"),
    )
}

#[test]
fn conditions_have_their_boolean_meaning() {
    let (failed, sound) = (fault(), 1.0 - fault());
    for (condition, truth) in [
        ("a[Visible] and b[Visible]", failed * failed),
        ("a[Visible] or b[Visible]", 1.0 - sound * sound),
        ("a[Visible] and not b[Visible]", failed * sound),
        ("not not a[Visible]", failed),
        ("a[Failed] and b[Ok]", failed * sound),
        ("a[Ok, Visible]", 1.0),
        (
            "a[Visible] and b[Visible] or c[Visible]",
            1.0 - (1.0 - failed * failed) * sound,
        ),
        (
            "a[Visible] and (b[Visible] or c[Visible])",
            failed * (1.0 - sound * sound),
        ),
        (
            "2 ormore (a[Visible], b[Visible], c[Visible])",
            failed * failed * (failed + 3.0 * sound),
        ),
        (
            "1 orless (a[Visible], b[Visible], c[Visible])",
            sound * sound * (sound + 3.0 * failed),
        ),
        ("4 ormore (a[Visible], b[Visible], c[Visible])", 0.0),
        ("self[Ok] or b[Visible]", sound.powi(3) + failed),
    ] {
        let text = guarded(&format!(
            "Guard_Out => Late when {condition} applies to m.output;"
        ));
        assert_values(
            &text,
            "Top.impl",
            &[("Pr(eventually[10, 10] r.a.Late)", truth)],
        );
    }
}

#[test]
fn guard_in_masks_what_no_rule_admits_on_its_own_ports() {
    let text = guarded("Guard_In => Visible when a[Visible] and b[Visible] applies to m.a, m.b;");
    let truth = 1.0 - (1.0 - fault().powi(2)) * (1.0 - fault());
    assert_reached(&text, &[("m.Failed", truth)]);
}

#[test]
fn guard_in_renames() {
    let text = guarded(
        "Model => Consumer.impl applies to m;
         Guard_In => Garbled when a[Visible], mask when others applies to m.a;",
    );
    assert_reached(&text, &[("m.Failed", fault())]);
}

#[test]
fn an_earlier_mask_prevails() {
    let text =
        guarded("Guard_In => mask when b[Ok], Visible when a[Visible] applies to m.a, m.b, m.c;");
    assert_reached(&text, &[("m.Failed", fault().powi(2))]);
}

#[test]
fn others_needs_a_propagation_unless_the_guard_reads_states() {
    // The first is that `y` or `z` fails before `x`.
    for (rule, truth) in [("a[Visible]", ended(0.3) * 2.0 / 3.0), ("a[Ok]", fault())] {
        let rules = format!("mask when {rule}, Visible when others");
        let text = guarded(&format!("Guard_In => {rules} applies to m.a, m.b, m.c;"));
        assert_reached(&text, &[("m.Failed", truth)]);
    }
}

#[test]
fn guard_out_passes_on_and_masks_by_the_own_state() {
    let text = guarded(
        "Model => Permanent.impl applies to m;
         Guard_Out => Visible when a[Visible] and self[Ok], mask when others applies to m.output;",
    );
    assert_reached(&text, &[("r.Failed", ended(0.2) / 2.0)]);
}

#[test]
fn a_voter_needs_no_model() {
    let text = system(
        "abstract Voter extends Plain annex Error_Model {**
           Guard_Out => Visible when a[Visible] and b[Visible] applies to output;
         **}; end Voter;",
        &THREE.replace("m: abstract Receiver", "m: abstract Voter"),
    );
    assert_reached(&text, &[("r.Failed", fault().powi(2))]);
}

#[test]
fn a_guard_on_a_container_filters_for_its_parts() {
    let text = system(
        "abstract implementation Receiver.i subcomponents inner: abstract Receiver;
           connections port a -> inner.a;
           annex Error_Model {** Guard_In => Visible when a[Visible] and b[Visible] applies to a, b; **};
         end Receiver.i;",
        "subcomponents x: abstract Sender; y: abstract Sender; m: abstract Receiver.i;
         connections port x.output -> m.a; port y.output -> m.b;",
    );
    assert_reached(&text, &[("m.Failed && m.inner.Failed", fault().powi(2))]);
}

#[test]
fn propagations_of_one_instant_end_together() {
    let echo = own(
        "Hit, Done: error state; Visible: in out error propagation;",
        "Ok -[in Visible]-> Hit; Hit -[out Visible]-> Done;",
    );
    for (condition, truth) in [
        ("a[Visible] and b[Visible]", fault()),
        (
            "a[Visible] and not b[Visible] or b[Visible] and not a[Visible]",
            0.0,
        ),
    ] {
        let body = format!(
            "subcomponents s: abstract Sender; x: abstract Plain; y: abstract Plain; m: abstract Receiver;
             connections port s.output -> x.a; port s.output -> y.a; port x.output -> m.a; port y.output -> m.b;
             annex Error_Model {{**
               Model => Own.impl applies to x, y;
               Guard_In => Visible when {condition} applies to m.a, m.b;
             **}};"
        );
        assert_reached(&system(&echo, &body), &[("m.Failed", truth)]);
    }
}
