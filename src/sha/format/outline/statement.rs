//! Statements and their blocks.

use super::Marker;
use crate::sha::format::joint::{Block, BlockKind};
use crate::sha::syntax::ast::{Arm, Statement, StatementKind};

impl Marker<'_> {
    /// A block that ends at `close`.
    pub(super) fn body(&mut self, anchor: usize, statements: &[Statement], close: usize) {
        let firsts = self.statements(statements);
        self.block(BlockKind::Statements, anchor, firsts, close);
    }

    /// Gives the first word of each.
    fn statements(&mut self, statements: &[Statement]) -> Vec<usize> {
        for statement in statements {
            self.statement(statement);
        }
        self.firsts(statements.iter().map(|statement| statement.span))
    }

    fn statement(&mut self, statement: &Statement) {
        let (first, last) = (self.first(statement.span), self.last(statement.span));
        match &statement.kind {
            StatementKind::Let(declarators) | StatementKind::Var(declarators) => {
                let firsts = self.declarators(declarators);
                self.list(first, &firsts, last);
            }
            StatementKind::Assign { target, value, .. }
            | StatementKind::Update { target, value } => {
                self.expression(target);
                self.value(first, value);
            }
            StatementKind::Call(value) | StatementKind::Return(Some(value)) => {
                self.expression(value);
            }
            StatementKind::Return(None) => {}
            StatementKind::If(arms, otherwise) => self.arms(first, arms, otherwise, last),
            StatementKind::For(binder, body) => {
                self.range(&binder.range);
                self.body(first, body, last);
            }
            StatementKind::While(condition, body) => {
                self.expression(condition);
                self.body(first, body, last);
            }
        }
    }

    /// All arms are tall, or none.
    fn arms(&mut self, anchor: usize, arms: &[Arm], otherwise: &[Statement], last: usize) {
        let mut pairs = Vec::new();
        for Arm { condition, body } in arms {
            self.expression(condition);
            let close = self.partners[self.last(condition.span) + 1];
            pairs.push((close, self.statements(body)));
        }
        if pairs.last().is_some_and(|(close, _)| *close != last) {
            pairs.push((last, self.statements(otherwise)));
        }
        let kind = BlockKind::Statements;
        self.braced(Block { kind, anchor, last }, &pairs);
    }
}
