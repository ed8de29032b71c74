//! Gives what is evaluated at one instant the tolerance that guards have, so that an effect sees
//! what its guard saw.

use super::inline::inline_checked_call;
use super::*;

/// The most nodes of a call that is written out, so that its flowing arguments are no mere copies.
const INLINED_SIZE: usize = 500;

/// The user's functions, as statements call them. Flows call the originals, which have no crossings.
#[derive(Clone, Debug, Default)]
pub(super) struct Callees {
    purities: Purities,
    tolerant: HashMap<FunctionId, FunctionId>,
}

impl Callees {
    pub fn of(model: &Model) -> Self {
        let mut callees = Self::default();
        (model.functions.keys()).for_each(|function| callees.purities.learn(model, function));
        callees
    }
}

impl Plan {
    /// The expression may draw or assign.
    pub(super) fn tolerant(&mut self, expression: &Expression) -> Expression {
        if let Some(inlined) = self.written_out(expression) {
            return self.tolerant(&inlined);
        }
        let mut mapped = expression.map_operands(|operand| self.tolerant(operand));
        match &mut mapped.kind {
            ExpressionKind::Call(function, _) => *function = self.tolerant_function(*function),
            ExpressionKind::Compare(..)
            | ExpressionKind::Unary(Unary::Floor | Unary::Ceil | Unary::Round, _) => {
                return self.as_crossing(&mapped).unwrap_or(mapped);
            }
            _ => {}
        }
        mapped
    }

    pub(super) fn make_tolerant(&mut self, statements: &mut [Statement]) {
        for statement in statements {
            match &mut statement.kind {
                StatementKind::Assign(_, value) | StatementKind::Return(Some(value)) => {
                    *value = self.tolerant(value)
                }
                StatementKind::If(condition, then, otherwise) => {
                    *condition = self.tolerant(condition);
                    self.make_tolerant(then);
                    self.make_tolerant(otherwise);
                }
                StatementKind::While(condition, body) => {
                    *condition = self.tolerant(condition);
                    self.make_tolerant(body);
                }
                StatementKind::For { body, .. } => self.make_tolerant(body),
                StatementKind::Call(function, arguments) => {
                    *function = self.tolerant_function(*function);
                    (arguments.iter_mut()).for_each(|argument| *argument = self.tolerant(argument));
                }
                StatementKind::Return(None) => {}
            }
        }
    }

    fn has_effect(&self, expression: &Expression) -> bool {
        let purity = self.callees.purities.of(&self.model, expression);
        purity.effect().is_some()
    }

    fn is_moving_call(&self, expression: &Expression) -> bool {
        matches!(expression.kind, ExpressionKind::Call(..))
            && self.moves(&Access::of(&self.model, expression))
    }

    fn written_out(&self, call: &Expression) -> Option<Expression> {
        let ExpressionKind::Call(function, arguments) = &call.kind else {
            return None;
        };
        if self.has_effect(call) || !self.is_moving_call(call) {
            return None;
        }
        inline_checked_call(&self.model, *function, arguments)
            .filter(|inlined| inlined.size() <= INLINED_SIZE)
    }

    /// A crossing may evaluate its terms more than once.
    fn as_crossing(&mut self, jump: &Expression) -> Option<Expression> {
        let varies = jump.operands().into_iter().any(|part| self.varies(part));
        if !varies || self.has_effect(jump) || jump.contains(&|part| self.is_moving_call(part)) {
            return None;
        }
        self.prepare(jump).ok()
    }

    fn tolerant_function(&mut self, original: FunctionId) -> FunctionId {
        if let Some(&known) = self.callees.tolerant.get(&original) {
            return known;
        }
        let mut access = Access::default();
        access.add_statements(&self.model, &self.model.functions[original].body);
        let mut id = original;
        if self.moves(&access) {
            let mut function = self.model.functions[original].clone();
            self.make_tolerant(&mut function.body);
            id = self.model.functions.push(function);
            self.callees.purities.learn(&self.model, id);
        }
        self.callees.tolerant.extend([(original, id), (id, id)]);
        id
    }
}
