//! What the user is told when a path fails.

use crate::diagnostic::Diagnostic;
use crate::ir::{Fault, FaultKind, Value};
use crate::jit::{Program, State};

/// The most variables that a message lists.
const SHOWN_VARIABLES: usize = 24;

#[derive(Debug)]
pub enum Stop {
    Cancelled,
    Failed(Box<Failure>),
}

#[derive(Debug)]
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
        diagnostic =
            diagnostic.with_note(format!("in the state {}", describe(program, state, fault)));
    }
    if fault.kind == FaultKind::Zeno {
        diagnostic = diagnostic.with_hint(
            "look for edges that enable each other at once, or a flow that switches back and forth",
        );
    }
    Stop::Failed(Box::new(Failure { diagnostic, path }))
}

/// The variables of the automaton at fault come first, so that a long list does not cut them off.
fn describe(program: &Program, state: &State, fault: Fault) -> String {
    let model = &program.plan.model;
    let culprit = match fault.kind {
        FaultKind::TimeLock(automaton, _) | FaultKind::UnboundedLazy(automaton, _) => {
            Some(automaton)
        }
        _ => program
            .last_edge(state)
            .map(|edge| model.edges[edge].automaton),
    };
    let mut variables: Vec<_> = program.plan.simulated.iter().copied().collect();
    if variables.len() > SHOWN_VARIABLES {
        variables.sort_by_key(|&variable| {
            (
                model.variables[variable].owner != culprit,
                model.variables[variable].owner.is_some(),
            )
        });
    }
    let show = |&variable: &_| {
        format!(
            "{} = {}",
            model.variables[variable].name,
            model.show_variable(variable, program.value(state, variable))
        )
    };
    let mut parts: Vec<String> = variables.iter().take(SHOWN_VARIABLES).map(show).collect();
    if variables.len() > parts.len() {
        parts.push(format!("and {} more", variables.len() - parts.len()));
    }
    parts.join(", ")
}
