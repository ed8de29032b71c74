//! Keeps queries from seeing a derived state that holds only halfway through an instant.
//!
//! When one cause fails two parts, they move one after the other, and for no time "exactly one has
//! failed" is true. That is an accident of order. So a state that further failures can end counts as
//! entered only once all else has settled. One that they cannot end needs no such care.

use super::circuit::Gate;
use super::fixpoint::Resolved;
use super::{Machine, Move, Tier, Timing, joined};
use crate::ir::EntityRef;

/// What can happen to a signal when a machine leaves its initial state.
#[derive(Clone, Copy, Default)]
struct Trend {
    can_rise: bool,
    can_fall: bool,
}

pub fn settle(resolved: &mut Resolved) {
    let is_immediate = |step: &Move| matches!(step.timing, Timing::Immediate(_));
    if !resolved.moves.iter().any(is_immediate) {
        return;
    }
    let (trends, mut initially) = (trends(resolved), Vec::new());
    let initial = Vec::from_iter(resolved.machines.values().map(|machine| machine.initial));
    resolved.circuit.evaluate(&initial, &mut initially);
    for found in &resolved.error_states {
        for state in &found.states {
            let (circuit, signal) = (
                &mut resolved.circuit,
                &mut resolved.names[state.definition].1,
            );
            if matches!(circuit.gates[*signal], Gate::State(_)) || !trends[signal.index()].can_fall
            {
                continue;
            }
            let machine = resolved.machines.push(Machine {
                component: joined(&found.component, &format!("{}_settled", state.name)),
                name: String::new(),
                states: vec!["no".into(), "yes".into()],
                initial: usize::from(initially[signal.index()]),
                span: state.span,
            });
            let (no, yes, last) = (
                machine.state(0),
                machine.state(1),
                Timing::Immediate(Tier::Absorb(u8::MAX)),
            );
            resolved.moves.extend([
                Move::plain("enter", no, yes, *signal, last.clone(), state.span),
                Move::plain("leave", yes, no, circuit.not(*signal), last, state.span),
            ]);
            let has_settled = circuit.add(Gate::State(yes));
            *signal = circuit.all([*signal, has_settled]);
        }
    }
}

fn trends(resolved: &Resolved) -> Vec<Trend> {
    let mut trends = Vec::<Trend>::new();
    for gate in resolved.circuit.gates.values() {
        let operands = gate
            .operands()
            .iter()
            .map(|operand| trends[operand.index()]);
        let (can_rise, can_fall) = match gate {
            Gate::State(state) => {
                let is_initial = resolved.machines[state.machine].initial == state.index;
                (!is_initial, is_initial)
            }
            _ => operands.fold((false, false), |(rise, fall), own| {
                (rise || own.can_rise, fall || own.can_fall)
            }),
        };
        trends.push(match gate {
            Gate::Not(_) => Trend {
                can_rise: can_fall,
                can_fall: can_rise,
            },
            _ => Trend { can_rise, can_fall },
        });
    }
    trends
}
