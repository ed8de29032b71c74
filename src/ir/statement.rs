//! Statements: effects, function bodies and initial values.

use super::*;
use crate::diagnostic::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StatementKind {
    /// The target's index is evaluated before the value, which has the target's type.
    Assign(Target, Expression),
    If(Expression, Vec<Statement>, Vec<Statement>),
    /// Both ends are included and evaluated once. The counter is a local of [`Domain::INT`] that
    /// the body does not assign.
    For {
        counter: VariableId,
        low: Expression,
        high: Expression,
        body: Vec<Statement>,
    },
    While(Expression, Vec<Statement>),
    /// Outside a function it ends the outermost list of statements.
    Return(Option<Expression>),
    /// Any result is dropped.
    Call(FunctionId, Vec<Expression>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Variable(VariableId),
    Element(ArrayId, Expression),
}

impl Target {
    /// What the target holds.
    pub fn read(&self, value_type: Type, span: Span) -> Expression {
        let kind = match self {
            Target::Variable(variable) => ExpressionKind::Variable(*variable),
            Target::Element(array, index) => {
                ExpressionKind::Element(*array, Box::new(index.clone()))
            }
        };
        Expression::new(kind, value_type, span)
    }
}

impl Statement {
    pub fn assign(variable: VariableId, value: Expression, span: Span) -> Self {
        Self {
            kind: StatementKind::Assign(Target::Variable(variable), value),
            span,
        }
    }

    /// The expressions that stand directly in this statement, and the lists nested in it.
    pub fn parts(&self) -> (Vec<&Expression>, Vec<&[Statement]>) {
        match &self.kind {
            StatementKind::Assign(Target::Variable(_), value) => (vec![value], vec![]),
            StatementKind::Assign(Target::Element(_, index), value) => (vec![index, value], vec![]),
            StatementKind::If(condition, then, otherwise) => {
                (vec![condition], vec![then, otherwise])
            }
            StatementKind::For {
                low, high, body, ..
            } => (vec![low, high], vec![body]),
            StatementKind::While(condition, body) => (vec![condition], vec![body]),
            StatementKind::Return(value) => (value.iter().collect(), vec![]),
            StatementKind::Call(_, arguments) => (arguments.iter().collect(), vec![]),
        }
    }
}

/// Whether every way through the statements ends in a `Return`.
pub fn always_returns(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        StatementKind::Return(_) => true,
        StatementKind::If(_, then, otherwise) => always_returns(then) && always_returns(otherwise),
        _ => false,
    })
}

/// The statements and all those nested in them, in the order of the source. Calls are not followed.
pub fn every_statement(statements: &[Statement]) -> impl Iterator<Item = &Statement> {
    let mut pending: Vec<&Statement> = statements.iter().rev().collect();
    std::iter::from_fn(move || {
        let statement = pending.pop()?;
        pending.extend(statement.parts().1.into_iter().flatten().rev());
        Some(statement)
    })
}
