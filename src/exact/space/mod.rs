//! The discrete states of a model and the moves between them.

mod branches;
mod deadline;
mod machine;
mod moves;
mod rules;
mod store;

pub use branches::Branches;
pub use deadline::Deadline;
pub use machine::Machine;
pub use moves::{Mover, Step};
pub use rules::{Rule, Rules};
pub use store::{Store, hash};

use super::Obstacle;
use super::reduce::Reduced;
use crate::diagnostic::{Diagnostic, Span};
use crate::halt::Halt;
use crate::ir::{EntityRef, Fault, FaultKind, Value, VariableId};

/// Why a state's moves could not all be listed.
#[derive(Debug)]
pub enum Stop {
    Failed(Fault),
    Halted(Halt),
    /// One step has too many ways to go, or no end of them.
    Branches(Span),
    /// The chain has outgrown this many bytes.
    Full(usize),
}

impl Stop {
    /// In the state that has these words, unless it was the initial statements that stopped.
    pub fn explain(self, reduced: &Reduced, query: Span, words: Option<&[u64]>) -> Obstacle {
        match self {
            Stop::Halted(halt) => halt.into(),
            Stop::Branches(span) => {
                Diagnostic::error(span, "one step has too many outcomes").into()
            }
            Stop::Full(bytes) => {
                let message = format!("the chain takes more than {} MB", bytes / 1_000_000);
                Diagnostic::error(query, message).into()
            }
            Stop::Failed(fault) => Obstacle::Failed(Box::new(failure(reduced, fault, words))),
        }
    }
}

fn failure(reduced: &Reduced, fault: Fault, words: Option<&[u64]>) -> Diagnostic {
    let model = &reduced.model;
    let diagnostic = match fault.kind {
        FaultKind::Zeno => {
            let message = "zero-time trap (Zeno behaviour): immediate edges fire for ever, and time never passes";
            Diagnostic::error(fault.span, message)
                .with_hint("give an edge of this loop a rate, or a way out")
        }
        _ => Diagnostic::error(fault.span, fault.message(model)),
    };
    let Some(words) = words.filter(|_| !reduced.variables.is_empty()) else {
        return diagnostic;
    };
    let value_of = |id: VariableId| {
        Value::from_word(model.variables[id].domain.value_type(), words[id.index()])
    };
    diagnostic.with_note(fault.describe_state(model, reduced.variables.clone(), None, value_of))
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Stop::Failed(fault)
    }
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Stop::Halted(halt)
    }
}
