//! Keeps calls from running for ever.
//!
//! Nothing recurses, but functions that each call the next one twice take exponentially long. In
//! a model that has such a function every call counts as a round of a loop, which is limited.

use super::*;

/// The most calls, in all, that a function may make without their being counted.
const UNCOUNTED_CALLS: u64 = 1000;

impl Plan {
    pub(super) fn count_costly_calls(&mut self) {
        let mut known = SecondaryMap::new();
        let is_costly = |id| calls_of(&self.model, id, &mut known) > UNCOUNTED_CALLS;
        if self.model.functions.keys().any(is_costly) {
            for id in self.model.functions.keys() {
                let counter = self.add_variable("round", Domain::INT);
                let (low, high, body) = (Expression::int(0), Expression::int(0), Vec::new());
                let function = &mut self.model.functions[id];
                let kind = StatementKind::For {
                    counter,
                    low,
                    high,
                    body,
                };
                function.body.insert(
                    0,
                    Statement {
                        kind,
                        span: function.span,
                    },
                );
                self.model.variables[counter].role = Role::Local;
            }
        }
    }
}

type Known = SecondaryMap<FunctionId, Option<u64>>;

/// With the call itself. A loop's body counts once, since its rounds are counted anyway.
fn calls_of(model: &Model, id: FunctionId, known: &mut Known) -> u64 {
    let calls = known[id].unwrap_or_else(|| {
        in_statements(model, &model.functions[id].body, known).saturating_add(1)
    });
    known[id] = Some(calls);
    calls
}

fn in_statements(model: &Model, statements: &[Statement], known: &mut Known) -> u64 {
    let mut calls = 0_u64;
    for statement in statements {
        let (expressions, blocks) = statement.parts();
        if let StatementKind::Call(id, _) = statement.kind {
            calls = calls.saturating_add(calls_of(model, id, known));
        }
        calls = expressions
            .into_iter()
            .map(|part| in_expression(model, part, known))
            .fold(calls, u64::saturating_add);
        calls = blocks
            .into_iter()
            .map(|block| in_statements(model, block, known))
            .fold(calls, u64::saturating_add);
    }
    calls
}

fn in_expression(model: &Model, expression: &Expression, known: &mut Known) -> u64 {
    let own = match expression.kind {
        ExpressionKind::Call(id, _) => calls_of(model, id, known),
        _ => 0,
    };
    expression
        .operands()
        .into_iter()
        .map(|operand| in_expression(model, operand, known))
        .fold(own, u64::saturating_add)
}
