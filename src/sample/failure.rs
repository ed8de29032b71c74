//! What the user is told when a path fails.

use serde::{Deserialize, Serialize};

use crate::diagnostic::Diagnostic;
use crate::ir::{Fault, FaultKind, Value};
use crate::jit::{Program, State};

#[derive(Debug, Serialize, Deserialize)]
pub enum Stop {
    Cancelled,
    Failed(Box<Failure>),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Failure {
    /// With the time and the state in its notes.
    pub diagnostic: Diagnostic,
    pub path: u64,
}

#[cold]
pub(super) fn failure(program: &Program, state: &State, fault: Fault, path: u64) -> Stop {
    let model = &program.plan.model;
    let last_edge = program.last_edge(state).map(|edge| &model.edges[edge]);
    let mut when = format!("at time {}", Value::Real(program.time(state)));
    if let Some(edge) = last_edge {
        when += &format!("; the last edge was `{}`", edge.name);
    }
    let mut diagnostic = Diagnostic::error(fault.span, fault.message(model)).with_note(when);
    if !program.plan.simulated.is_empty() {
        let variables = program.plan.simulated.iter().copied().collect();
        let (mover, value_of) = (last_edge.map(|edge| edge.automaton), |id| {
            program.value(state, id)
        });
        diagnostic = diagnostic.with_note(fault.describe_state(model, variables, mover, value_of));
    }
    if fault.kind == FaultKind::Zeno {
        diagnostic = diagnostic.with_hint(
            "look for edges that enable each other at once, or a flow that switches back and forth",
        );
    }
    Stop::Failed(Box::new(Failure { diagnostic, path }))
}
