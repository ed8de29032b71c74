//! Keeps calls from running for ever.
//!
//! Nothing recurses, but functions that each call the next one twice take exponentially long. In
//! a model that has such a function every call counts as a round of a loop, which is limited.

use super::*;

/// The most calls, in all, that a function may make without their being counted.
const UNCOUNTED_CALLS: u64 = 1000;

impl Model {
    pub fn count_costly_calls(&mut self) {
        let mut known = SecondaryMap::new();
        let is_costly = |id| calls_of(self, id, &mut known) > UNCOUNTED_CALLS;
        if !self.functions.keys().any(is_costly) {
            return;
        }
        for function in self.functions.values_mut() {
            let span = function.span;
            let counter = self.variables.push(Variable {
                name: "<round>".into(),
                domain: Domain::INT,
                role: Role::Local,
                owner: None,
                span,
            });
            let (low, high, body) = (Expression::int(0), Expression::int(0), Vec::new());
            let kind = StatementKind::For {
                counter,
                low,
                high,
                body,
            };
            function.body.insert(0, Statement { kind, span });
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
    for statement in every_statement(statements) {
        if let StatementKind::Call(id, _) = statement.kind {
            calls = calls.saturating_add(calls_of(model, id, known));
        }
        let in_parts = statement
            .parts()
            .0
            .into_iter()
            .map(|part| in_expression(model, part, known));
        calls = in_parts.fold(calls, u64::saturating_add);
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
