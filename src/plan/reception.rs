//! What a listing of a path adds to a plan: a note of the edges that received in each step.

use std::collections::BTreeMap;

use super::*;
use crate::diagnostic::Span;

/// Two ints that one automaton writes whenever it receives.
#[derive(Clone, Copy, Debug)]
pub struct Reception {
    /// The index of the edge.
    pub edge: VariableId,
    /// The number of the step, from 1.
    pub step: VariableId,
}

impl Plan {
    /// In the order in which receivers run. No unit reads the notes, so they change no path.
    pub fn note_receptions(&mut self) -> Vec<Reception> {
        let mut receptions = BTreeMap::new();
        for id in self.model.edges.keys() {
            let edge = &self.model.edges[id];
            if !matches!(edge.timing, Timing::On(_)) {
                continue;
            }
            let reception = *receptions
                .entry(edge.automaton)
                .or_insert_with(|| Reception {
                    edge: self.add_variable("received", Domain::INT),
                    step: self.add_variable("step received", Domain::INT),
                });
            let index = Expression::int(id.as_u32().into());
            let notes = [
                Statement::assign(reception.edge, index, Span::NONE),
                Statement::assign(reception.step, Expression::steps(), Span::NONE),
            ];
            for outcome in &mut self.model.edges[id].outcomes {
                outcome.effect.splice(0..0, notes.clone());
            }
        }
        receptions.into_values().collect()
    }
}
