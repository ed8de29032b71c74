//! Resolved wires against plain iteration, on generated circuits.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::circuit::Gate;
use super::*;
use crate::ir::EntityRef;

const MACHINES: usize = 4;

fn two_states(behaviour: &mut Behaviour) -> Signal {
    let machine = behaviour.machine("", "", vec!["a".into(), "b".into()], 0, Span::NONE);
    behaviour.is_in(machine.state(1))
}

/// Only states are negated, so there is a least fixed point.
fn generated(random: &mut Xoshiro256PlusPlus) -> Behaviour {
    let mut behaviour = Behaviour::default();
    let mut signals = Vec::from_iter((0..MACHINES).map(|_| two_states(&mut behaviour)));
    signals.push(behaviour.not(signals[0]));
    let wires = Vec::from_iter((0..6).map(|_| behaviour.wire("", "wire", Span::NONE)));
    signals.extend(wires.iter().map(|(_, signal)| *signal));
    for (wire, signal) in wires {
        for _ in 0..random.random_range(1..3) {
            let count = random.random_range(1..5);
            let operands =
                Vec::from_iter((0..count).map(|_| signals[random.random_range(0..signals.len())]));
            let driver = behaviour.at_least(random.random_range(1..=count), operands);
            behaviour.drive(wire, driver);
            signals.push(driver);
        }
        behaviour.define("", "wire", signal);
    }
    behaviour
}

fn iterated(behaviour: &Behaviour, states: &[usize]) -> Vec<bool> {
    let gates = &behaviour.circuit.gates;
    let mut values = vec![false; gates.len()];
    for _ in 0..gates.len() {
        for (signal, gate) in gates {
            let is_in = |state: State| Some(states[state.machine.index()] == state.index);
            values[signal.index()] = match gate {
                Gate::Wire(wire) => {
                    (behaviour.wires[*wire].drivers.iter()).any(|driver| values[driver.index()])
                }
                _ => gate.value(is_in, |operand| Some(values[operand.index()])) == Some(true),
            };
        }
    }
    (behaviour
        .names
        .iter()
        .map(|(_, signal)| values[signal.index()]))
    .collect()
}

#[test]
fn wires_on_cycles_take_their_least_fixed_point() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let all_states = Vec::from_iter(
        (0..1 << MACHINES).map(|bits| Vec::from_iter((0..MACHINES).map(|bit| bits >> bit & 1))),
    );
    for _ in 0..200 {
        let behaviour = generated(&mut random);
        let expected = Vec::from_iter(all_states.iter().map(|states| iterated(&behaviour, states)));
        let (resolved, mut values) = (fixpoint::resolve(behaviour, &mut Vec::new()), Vec::new());
        for (states, expected) in all_states.iter().zip(expected) {
            resolved.circuit.evaluate(states, &mut values);
            let found = resolved
                .names
                .iter()
                .map(|(_, signal)| values[signal.index()]);
            assert_eq!(Vec::from_iter(found), expected);
        }
    }
}

fn messages(behaviour: Behaviour) -> Vec<String> {
    let (names, mut diagnostics) = (
        Names {
            root: "root",
            prefix: "",
        },
        Vec::new(),
    );
    behaviour.finish(names, &mut ir::Model::default(), &mut diagnostics);
    diagnostics.into_iter().map(|found| found.message).collect()
}

#[test]
fn a_cycle_through_a_negation_is_warned_of_only_if_it_is_open() {
    for is_open in [false, true] {
        let mut behaviour = Behaviour::default();
        let cause = two_states(&mut behaviour);
        let [(one, first), (other, second)] =
            [(); 2].map(|()| behaviour.wire("", "wire", Span::NONE));
        let [no_first, no_second, no_cause] =
            [first, second, cause].map(|signal| behaviour.not(signal));
        let driver = behaviour.all([cause, no_second]);
        behaviour.drive(one, driver);
        let driver = behaviour.all([if is_open { cause } else { no_cause }, no_first]);
        behaviour.drive(other, driver);
        assert_eq!(messages(behaviour).len(), usize::from(is_open));
    }
}

#[test]
fn a_machine_is_in_one_state_at_a_time() {
    let mut behaviour = Behaviour::default();
    let (one, other) = (two_states(&mut behaviour), two_states(&mut behaviour));
    let first = behaviour.is_in(MachineId::new(0).state(0));
    for (name, operands) in [("same", [one, first]), ("different", [other, first])] {
        let both = behaviour.all(operands);
        behaviour.warn_if(both, Diagnostic::warning(Span::NONE, name));
    }
    assert_eq!(messages(behaviour), ["different"]);
}
