//! The ways between components, and hierarchies.

use super::*;

macro_rules! example {
    ($name:literal) => {
        &[
            MODELS,
            include_str!(concat!("../../../../../examples/aadl/", $name, ".aadl")),
        ]
        .concat()
    };
}

/// That `Flaky` has shown its error by time 10. The chain Ok, Failed, shown has the generator
/// [[-0.3, 0.3], [0.7, -1]] on its first two states, and absorption starts with zero density. So the
/// time is the sum of two exponential delays, whose rates are the roots of x² - 1.3 x + 0.09.
fn flaky() -> f64 {
    let root = f64::sqrt(1.3 * 1.3 - 4.0 * 0.09);
    both_ended((1.3 - root) / 2.0, (1.3 + root) / 2.0)
}

#[test]
fn each_bus_reaches_what_requires_it() {
    let (text, either) = (example!("bus_access"), 1.0 - (1.0 - flaky()).powi(2));
    assert_reached_from(text, "Cruise.single", &[("throttle.Failed", flaky())]);
    assert_reached_from(text, "Cruise.dual", &[("throttle.Failed", either)]);
}

#[test]
fn shared_data_reaches_its_user_and_not_its_container() {
    let expected = [("monitor.Failed", flaky()), ("control.Failed", 0.0)];
    assert_reached_from(example!("data_access"), "Plant.impl", &expected);
}

#[test]
fn access_passes_over_containers_and_goes_one_way() {
    let text = system(
        "data Store end Store;
         abstract Owner features d: provides data access Store; end Owner;
         abstract implementation Owner.i subcomponents store: data Store; connections data access store <-> d; end Owner.i;
         abstract User features d: requires data access Store; end User;
         abstract implementation User.i subcomponents inner: abstract User; connections data access d <-> inner.d; end User.i;",
        "subcomponents owner: abstract Owner.i; user: abstract User.i; writer: abstract User;
         connections data access user.d <-> owner.d; data access writer.d -> owner.d;
         annex Error_Model {**
           Model => Permanent.impl applies to owner, owner.store, writer;
           Model => Victim.impl applies to user, user.inner;
         **};",
    );
    assert_reached(
        &text,
        &[("user.inner.Failed", fault()), ("user.Failed", 0.0)],
    );
}

#[test]
fn a_server_reaches_the_call_and_its_thread() {
    let expected = [("client.Failed && client.request.Failed", fault())];
    assert_reached_from(example!("remote_call"), "Pair.impl", &expected);
}

#[test]
fn local_calls_reach_their_thread_through_any_depth() {
    let text = system(
        "subprogram Leaf annex Error_Model {** Model => Permanent.impl; **}; end Leaf;
         subprogram Middle end Middle;
         subprogram implementation Middle.i calls main: { leaf: subprogram Leaf; }; end Middle.i;
         thread Job annex Error_Model {** Model => Victim.impl; **}; end Job;
         thread implementation Job.i calls main: { one: subprogram Leaf; two: subprogram Middle.i; }; end Job.i;",
        "subcomponents job: thread Job.i;",
    );
    assert_reached(&text, &[("job.Failed", ended(0.2))]);
}

#[test]
fn parameters_carry_errors_between_calls() {
    let expected = [("merge.Failed", fault().powi(2))];
    assert_reached_from(example!("parameters"), "Worker.impl", &expected);
}

#[test]
fn a_thread_and_its_call_both_get_its_input() {
    let text = system(
        "subprogram Use features x: in parameter; annex Error_Model {** Model => Victim.impl; **}; end Use;
         thread Job extends Receiver end Job;
         thread implementation Job.i calls main: { step: subprogram Use; };
           connections parameter a -> step.x; end Job.i;",
        "subcomponents s: abstract Sender; job: thread Job.i; connections port s.output -> job.a;",
    );
    assert_reached(&text, &[("job.Failed && job.step.Failed", fault())]);
}

#[test]
fn an_error_changes_its_kind_along_a_flow() {
    let expected = [("valve.Failed", 0.8 * 0.5 * fault())];
    assert_reached_from(example!("flow"), "Chain.impl", &expected);
}

#[test]
fn a_component_without_a_model_passes_errors_along_its_flows_alone() {
    let text = system(
        "abstract Pipe extends Plain flows f: flow path a -> output; end Pipe;",
        "subcomponents s: abstract Sender; t: abstract Sender; pipe: abstract Pipe; r: abstract Receiver;
         connections port s.output -> pipe.a; port t.output -> pipe.b; port pipe.output -> r.a;",
    );
    assert_reached(&text, &[("r.Failed", fault())]);
}

#[test]
fn ports_lead_from_every_level_to_the_innermost_model() {
    let text = system(
        "abstract implementation Sender.i subcomponents inner: abstract Sender;
           connections port inner.output -> output; end Sender.i;
         abstract implementation Receiver.deep subcomponents inner: abstract Receiver;
           connections port a -> inner.a; end Receiver.deep;
         abstract implementation Receiver.shallow subcomponents inner: abstract Plain;
           connections port a -> inner.a; end Receiver.shallow;",
        "subcomponents s: abstract Sender.i; deep: abstract Receiver.deep; shallow: abstract Receiver.shallow;
         connections port s.output -> deep.a; port s.output -> shallow.a;",
    );
    let expected = [
        ("deep.inner.Failed && shallow.Failed", ended(0.2)),
        ("deep.Failed", 0.0),
    ];
    assert_reached(&text, &expected);
}

#[test]
fn a_cycle_of_components_fails_together() {
    let text = system(
        "",
        "subcomponents s: abstract Sender; x: abstract Plain; y: abstract Plain;
         connections port s.output -> y.b; port x.output -> y.a; port y.output -> x.a;
         annex Error_Model {** Model => Link.lasting applies to x, y; **};",
    );
    assert_reached(&text, &[("x.Failed", fault())]);
}

const PLATFORM: &str = "processor Cpu annex Error_Model {** Model => Permanent.impl; **}; end Cpu;
    memory Ram annex Error_Model {** Model => Permanent.impl; **}; end Ram;
    bus Net annex Error_Model {** Model => Permanent.impl; **}; end Net;
    virtual processor Slot end Slot;
    thread Job extends Receiver end Job;
    process App end App;
    process implementation App.i subcomponents job: thread Job; end App.i;";

#[test]
fn processors_and_memories_reach_what_is_bound_to_them() {
    let text = system(
        PLATFORM,
        "subcomponents cpu: processor Cpu; ram: memory Ram; slot: virtual processor Slot;
           one: process App.i; two: process App.i; free: process App.i;
         properties
           Actual_Processor_Binding => (reference (cpu)) applies to one, slot;
           Actual_Memory_Binding => (reference (ram)) applies to one.job;
           Actual_Processor_Binding => (reference (slot)) applies to two.job;",
    );
    let expected = [
        ("one.job.Failed", ended(0.2)),
        ("two.job.Failed", fault()),
        ("free.job.Failed", 0.0),
    ];
    assert_reached(&text, &expected);
}

const BOUND: &str = "subcomponents net: bus Net; s: abstract Sender; r: abstract Receiver;
    connections wire: port s.output -> r.a;
    properties Actual_Connection_Binding => (reference (net)) applies to wire;";

#[test]
fn a_bus_reaches_the_destination_of_a_bound_connection() {
    assert_reached(&system(PLATFORM, BOUND), &[("r.Failed", ended(0.2))]);
}

#[test]
fn a_bus_within_a_container_spares_the_connections_beside_its_own() {
    let declarations = format!(
        "{PLATFORM} abstract implementation Receiver.box
           subcomponents net: bus Net; plain: abstract Plain; r: abstract Receiver;
           connections wire: port a -> plain.a; port a -> r.a;
           properties Actual_Connection_Binding => (reference (net)) applies to wire;
         end Receiver.box;"
    );
    let text = system(&declarations, "subcomponents box: abstract Receiver.box;");
    assert_reached(&text, &[("box.Failed", fault()), ("box.r.Failed", 0.0)]);
}

#[test]
fn the_model_of_a_connection_stands_between_its_ends() {
    let body =
        format!("{BOUND} annex Error_Model {{** Model => Link.passing applies to wire; **}};");
    let expected = [("wire.Failed", ended(0.2)), ("r.Failed", 0.25 * ended(0.2))];
    assert_reached(&system(PLATFORM, &body), &expected);
}

#[test]
fn an_abstract_model_stands_for_its_parts() {
    let text = system(
        "abstract implementation Plain.i
           subcomponents inner: abstract Sender; sink: abstract Receiver;
           connections port inner.output -> output; port a -> sink.a; port b -> output;
           annex Error_Model {** Model => Link.passing; Model_Hierarchy => abstract; **};
         end Plain.i;",
        "subcomponents s: abstract Sender; box: abstract Plain.i; r: abstract Receiver;
         connections port s.output -> box.a; port s.output -> box.b; port box.output -> r.a;",
    );
    assert_reached(
        &text,
        &[("box.Failed", fault()), ("r.Failed", 0.25 * fault())],
    );
}

#[test]
fn a_derived_state_is_a_function_of_the_parts_and_can_propagate() {
    let text = system(
        "abstract implementation Plain.i subcomponents unit: abstract Sender[3];
           annex Error_Model {**
             Model => Summary.impl; Model_Hierarchy => derived;
             Derived_State_Mapping =>
               Failed when 2 ormore (unit[Failed]), Degraded when others, Ok when not unit[Failed];
           **};
         end Plain.i;",
        "subcomponents trio: abstract Plain.i; r: abstract Receiver;
         connections port trio.output -> r.a;
         annex Error_Model {**
           Model => Summary;
           Derived_State_Mapping => Failed when trio[Degraded, Failed], Ok when others;
         **};",
    );
    let most = 3.0 * fault().powi(2) - 2.0 * fault().powi(3);
    let expected = [
        ("trio.Degraded", ended(0.3)),
        ("Failed", ended(0.3)),
        ("r.Failed", most),
    ];
    assert_reached(&text, &expected);
}
