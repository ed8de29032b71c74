//! Whether a signal is true for any states of the machines.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::circuit::{Gate, Signal};
use super::fixpoint::Resolved;
use super::{MachineId, State};
use crate::diagnostic::Diagnostic;

/// In gates evaluated. A signal that is still open after that is taken to be possible.
const MOST_WORK: usize = 200_000;

pub fn report_doubts(resolved: &Resolved, diagnostics: &mut Vec<Diagnostic>) {
    let mut given = HashSet::new();
    for (signal, diagnostic) in &resolved.doubts {
        if !given.contains(diagnostic) && Search::new(resolved, *signal).is_possible() {
            given.insert(diagnostic);
            diagnostics.push(diagnostic.clone());
        }
    }
}

struct Search<'a> {
    resolved: &'a Resolved,
    /// The signal, last, and all on which it depends.
    cone: Vec<Signal>,
    chosen: BTreeMap<MachineId, usize>,
    work: usize,
}

impl<'a> Search<'a> {
    fn new(resolved: &'a Resolved, signal: Signal) -> Self {
        let (mut cone, mut pending) = (BTreeSet::new(), vec![signal]);
        while let Some(signal) = pending.pop() {
            if cone.insert(signal) {
                pending.extend(resolved.circuit.gates[signal].operands());
            }
        }
        Self {
            resolved,
            cone: cone.into_iter().collect(),
            chosen: BTreeMap::new(),
            work: 0,
        }
    }

    fn is_possible(&mut self) -> bool {
        self.work += self.cone.len();
        let (gates, mut values) = (&self.resolved.circuit.gates, HashMap::new());
        for &signal in &self.cone {
            let is_in = |state: State| {
                self.chosen
                    .get(&state.machine)
                    .map(|&index| index == state.index)
            };
            let value = gates[signal].value(is_in, |operand| values[&operand]);
            values.insert(signal, value);
        }
        let mut signal = self.cone[self.cone.len() - 1];
        if values[&signal].is_some() || self.work > MOST_WORK {
            return values[&signal] != Some(false);
        }
        while let Some(open) =
            (gates[signal].operands().iter()).find(|operand| values[operand].is_none())
        {
            signal = *open;
        }
        let Gate::State(State { machine, .. }) = gates[signal] else {
            return true;
        };
        let is_possible = (0..self.resolved.machines[machine].states.len()).any(|index| {
            self.chosen.insert(machine, index);
            self.is_possible()
        });
        self.chosen.remove(&machine);
        is_possible
    }
}
