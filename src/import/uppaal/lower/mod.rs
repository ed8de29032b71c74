//! From the tree to the IR: names, types, and one automaton for each process.
//!
//! Templates are lowered once for each process, and functions when they are called. Lowering an
//! expression gives an IR expression, and adds to the current block the statements that must run
//! before it. Guards and updates that need locals become functions, so they can be copied freely.

mod block;
mod builtin;
mod call;
mod constant;
mod declaration;
mod edge;
mod expression;
mod extent;
mod invariant;
mod operator;
mod partner;
mod place;
mod process;
mod query;
mod scope;
mod statement;
mod system;
mod types;
mod validity;

use std::collections::{HashMap, HashSet};

use super::limits;
use super::syntax::ast;
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::*;
use place::{Cell, Operand, Place};
use scope::{Meaning, Scopes, View};
use types::{ChannelKind, Scalar, Shape};

/// `None` if the cause has been reported already.
type Failure = Option<Box<Diagnostic>>;
type Lowered<Output> = Result<Output, Failure>;

fn failure(diagnostic: Diagnostic) -> Failure {
    Some(Box::new(diagnostic))
}

fn fail<Output>(span: Span, message: impl Into<String>) -> Lowered<Output> {
    Err(failure(Diagnostic::error(span, message)))
}

#[derive(Default)]
pub struct Lowerer {
    pub model: Model,
    pub definitions: Vec<Labelled>,
    pub diagnostics: Vec<Diagnostic>,
    /// The `-D` values that no constant has taken yet.
    overrides: Vec<(String, String)>,
    scopes: Scopes,
    view: View,
    /// The process whose declarations or labels are being lowered.
    owner: Option<AutomatonId>,
    /// Every scalar that has a name, in the order of declaration.
    cells: Vec<Cell>,
    arrays: HashMap<Vec<usize>, ArrayId>,
    tables: HashMap<Vec<usize>, TableId>,
    channel_kinds: SecondaryMap<ChannelId, ChannelKind>,
    ranks: system::Ranks,
    /// Of templates, by their spans. Any other parameter that is passed by value is a constant.
    assigned_parameters: HashSet<Span>,
    block: Vec<Statement>,
    frame: statement::Frame,
    functions: call::Functions,
    purities: Purities,
    depths: extent::Depths,
    depth: usize,
    operations: usize,
    failures: usize,
    /// There is an error, and everything fails without a further one.
    is_hopeless: bool,
    rounds: u64,
}

/// Only lowering shows which parameters are assigned, as that may happen through a reference. So
/// it starts again whenever it finds more.
pub fn lower(document: &ast::Document, overrides: &[(String, String)]) -> Lowerer {
    let mut assigned_parameters = HashSet::new();
    loop {
        let known = assigned_parameters.len();
        let mut lowerer = Lowerer {
            overrides: overrides.to_vec(),
            assigned_parameters,
            ..Lowerer::default()
        };
        lowerer.document(document);
        if lowerer.assigned_parameters.len() == known {
            return lowerer;
        }
        assigned_parameters = lowerer.assigned_parameters;
    }
}

impl Lowerer {
    /// The processes of one template would otherwise repeat its errors.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        let is_first_error = diagnostic.is_error() && !self.has_errors();
        if is_first_error
            || self.diagnostics.len() < limits::ERRORS && !self.diagnostics.contains(&diagnostic)
        {
            self.diagnostics.push(diagnostic);
        }
    }

    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Reports a failure, so that the work can go on to find others.
    fn attempt<Output>(
        &mut self,
        action: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Option<Output> {
        let outcome = action(self);
        outcome
            .map_err(|failure| failure.map(|error| self.note_failure(*error)))
            .ok()
    }

    fn note_failure(&mut self, error: Diagnostic) {
        self.report(error);
        self.failures += 1;
        self.is_hopeless |=
            self.failures >= limits::FAILURES || self.diagnostics.len() >= limits::ERRORS;
    }

    /// For a limit that everything after it would pass again.
    fn give_up(&mut self, error: Diagnostic) {
        if !std::mem::replace(&mut self.is_hopeless, true) {
            self.report(error);
        }
    }

    fn spend(&mut self, operations: usize, span: Span) -> Lowered<()> {
        self.operations = self.operations.saturating_add(operations);
        if self.operations > limits::OPERATIONS && !self.is_hopeless {
            let message =
                "the model is too large once templates, selections and quantifiers are expanded";
            let note = format!(
                "it may have {} operations, where a variable, a location or an edge counts as {}",
                limits::OPERATIONS,
                limits::PART_COST
            );
            self.give_up(Diagnostic::error(span, message).with_note(note));
        }
        if self.is_hopeless { Err(None) } else { Ok(()) }
    }

    /// Every recursion of the lowering goes through here.
    fn deeper<Output>(
        &mut self,
        span: Span,
        action: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Lowered<Output> {
        self.spend(1, span)?;
        if self.depth >= limits::EXPANDED_DEPTH {
            return Err(failure(limits::too_deep(span)));
        }
        self.depth += 1;
        let output = action(self);
        self.depth -= 1;
        output
    }

    /// As a query writes it.
    fn qualified(&self, name: &str) -> String {
        match self.owner {
            Some(owner) => format!("{}.{name}", self.model.automata[owner].name),
            None => name.to_owned(),
        }
    }
}
