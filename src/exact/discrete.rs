//! Checks that a reduced model has discrete states, which change only when an edge fires.

use std::collections::HashSet;

use super::interest::Interest;
use super::reduce::Reduced;
use super::space::Branches;
use crate::diagnostic::Diagnostic;
use crate::ir::*;

/// Delays are not looked at.
pub fn require_discrete(reduced: &Reduced, interest: &Interest) -> Result<(), Diagnostic> {
    let model = &reduced.model;
    let flows = model.flows.iter().map(|flow| (flow.variable, flow.span));
    let clocks = (model.variables.iter()).filter(|(_, variable)| variable.role == Role::Clock);
    let mut moving = clocks.map(|(id, clock)| (id, clock.span)).chain(flows);
    if let Some((id, span)) = moving.find(|(id, _)| reduced.variables.binary_search(id).is_ok()) {
        let name = &model.variables[id].name;
        return Err(Diagnostic::error(
            span,
            format!("`{name}` changes continuously"),
        ));
    }
    let mut search = Search::new(model);
    interest
        .reads
        .iter()
        .try_for_each(|read| search.expression(read))?;
    reduced
        .edges
        .iter()
        .try_for_each(|&edge| search.edge(&model.edges[edge]))?;
    for (automaton, _) in reduced.located_automata() {
        let locations = model.automata[automaton].locations.values();
        (locations.flat_map(|location| location.invariant.iter().chain(&location.lazy_rate)))
            .try_for_each(|condition| search.expression(condition))?;
    }
    search.is_at_start = true;
    search.statements(&model.initial)
}

/// Whether it has finitely many values in a state, and does not read the time.
pub fn require_finite(model: &Model, expression: &Expression) -> Result<(), Diagnostic> {
    Search::new(model).expression(expression)
}

struct Search<'a> {
    model: &'a Model,
    entered: HashSet<FunctionId>,
    is_at_start: bool,
}

impl<'a> Search<'a> {
    fn new(model: &'a Model) -> Self {
        Self {
            model,
            entered: HashSet::new(),
            is_at_start: false,
        }
    }

    fn edge(&mut self, edge: &Edge) -> Result<(), Diagnostic> {
        let is_delay =
            |part| matches!(&edge.timing, Timing::After(delay) if std::ptr::eq(delay, part));
        let mut parts = edge.expressions().filter(|&part| !is_delay(part));
        parts.try_for_each(|part| self.expression(part))?;
        for outcome in &edge.outcomes {
            for update in &outcome.updates {
                self.expression(&update.target.read(update.value.value_type, update.span))?;
                self.expression(&update.value)?;
            }
            self.statements(&outcome.effect)?;
        }
        Ok(())
    }

    fn statements(&mut self, statements: &[Statement]) -> Result<(), Diagnostic> {
        for statement in every_statement(statements) {
            if let StatementKind::Call(function, _) = statement.kind {
                self.function(function)?;
            }
            statement
                .parts()
                .0
                .into_iter()
                .try_for_each(|part| self.expression(part))?;
        }
        Ok(())
    }

    fn function(&mut self, function: FunctionId) -> Result<(), Diagnostic> {
        match self.entered.insert(function) {
            true => self.statements(&self.model.functions[function].body),
            false => Ok(()),
        }
    }

    fn expression(&mut self, expression: &Expression) -> Result<(), Diagnostic> {
        let refuse = |message: &str| Err(Diagnostic::error(expression.span, message));
        match expression.kind {
            ExpressionKind::Time if !self.is_at_start => refuse("the answer depends on `time`"),
            ExpressionKind::Steps if !self.is_at_start => refuse("the answer depends on `steps`"),
            ExpressionKind::Draw(distribution, _) if !Branches::is_finite(distribution) => {
                refuse(&format!(
                    "`{}` has infinitely many outcomes",
                    distribution.signature().0
                ))
            }
            ExpressionKind::Call(function, _) => self.function(function),
            _ => Ok(()),
        }?;
        expression
            .operands()
            .into_iter()
            .try_for_each(|operand| self.expression(operand))
    }
}
