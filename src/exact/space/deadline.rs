//! The deadline of an `after` edge, and what interrupts it.

use std::cell::Cell;

use super::{Machine, Rule};
use crate::ir::*;

pub struct Deadline<'a> {
    pub(super) rule: &'a Rule<'a>,
    pub(super) is_due: bool,
    is_interrupted: Cell<bool>,
}

impl<'a> Deadline<'a> {
    pub fn new(rule: &'a Rule<'a>, is_due: bool) -> Self {
        Self {
            rule,
            is_due,
            is_interrupted: Cell::new(false),
        }
    }

    /// Whether the step ended it, even if its edge is enabled again afterwards.
    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted.get()
    }

    pub(super) fn begin_step(&self, sender: EdgeId) {
        self.is_interrupted.set(self.rule.id == sender);
    }

    /// An edge of the step has taken its tokens, and done nothing else yet.
    pub(super) fn witness(&self, machine: &mut Machine<'a>, firing: &Edge) -> Result<(), Fault> {
        let edge = self.rule.edge;
        let is_left = firing.source.is_some()
            && (firing.automaton, firing.source) == (edge.automaton, edge.source);
        let is_exposed = (firing.inputs.iter()).any(|arc| self.rule.watched.contains(&arc.place));
        if !self.is_interrupted() && (is_left || is_exposed && !self.rule.is_enabled(machine)?) {
            self.is_interrupted.set(true);
        }
        Ok(())
    }
}
