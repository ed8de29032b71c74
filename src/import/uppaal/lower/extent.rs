//! The size and the depth of code that has been lowered.

use super::*;

pub fn size(statements: &[Statement]) -> usize {
    let own = |statement: &Statement| {
        let parts = statement.parts().0.into_iter();
        1 + parts.map(Expression::size).sum::<usize>()
    };
    every_statement(statements).map(own).sum()
}

/// For each function, the depth of its body with calls expanded. A function is lowered only once,
/// so the depth of the lowering itself does not show it.
#[derive(Default)]
pub struct Depths(SecondaryMap<FunctionId, usize>);

impl Depths {
    /// Those that it calls must have been learnt before.
    pub fn learn(&mut self, model: &Model, function: FunctionId) -> usize {
        self.0[function] = self.of_statements(&model.functions[function].body);
        self.0[function]
    }

    fn of_statements(&self, statements: &[Statement]) -> usize {
        let depth = |statement: &Statement| {
            let called = match statement.kind {
                StatementKind::Call(function, _) => self.0[function],
                _ => 0,
            };
            let (expressions, blocks) = statement.parts();
            let expressions = expressions.into_iter().map(|part| self.of(part));
            let blocks = blocks.into_iter().map(|block| self.of_statements(block));
            1 + expressions.chain(blocks).fold(called, usize::max)
        };
        statements.iter().map(depth).max().unwrap_or(0)
    }

    fn of(&self, expression: &Expression) -> usize {
        let called = match expression.kind {
            ExpressionKind::Call(function, _) => self.0[function],
            _ => 0,
        };
        let operands = expression.operands().into_iter();
        1 + operands.map(|part| self.of(part)).fold(called, usize::max)
    }
}
