//! Gives what is evaluated at one instant the tolerance that guards have, so that an effect sees
//! what its guard saw.

use super::inline::{Effort, inline_checked_call};
use super::*;

/// What writing out one call may take, so that its flowing arguments are no mere copies.
const EFFORT: usize = 2000;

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
        use Unary::{Ceil, Floor, Round};
        // A real function is left whole: its comparisons often guard a root against rounding.
        let jumps = match expression.kind {
            ExpressionKind::Call(..) => expression.value_type != Type::Real,
            ExpressionKind::Compare(..) | ExpressionKind::Unary(Floor | Ceil | Round, _) => true,
            _ => false,
        };
        if jumps
            && !self.has_effect(expression)
            && let Some(whole) = self.written_out(expression, &Effort::new(EFFORT))
            && let Ok(prepared) = self.prepare(&whole)
        {
            return prepared;
        }
        let mut mapped = expression.map_operands(|operand| self.tolerant(operand));
        if let ExpressionKind::Call(function, _) = &mut mapped.kind {
            *function = self.tolerant_function(*function);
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

    /// Without any call that changes along a flow.
    fn written_out(&self, expression: &Expression, effort: &Effort) -> Option<Expression> {
        match &expression.kind {
            ExpressionKind::Call(function, arguments)
                if self.moves(&Access::of(&self.model, expression)) =>
            {
                let inlined = inline_checked_call(&self.model, *function, arguments, effort)?;
                self.written_out(&inlined, effort)
            }
            _ => (expression
                .try_map_operands(|operand| self.written_out(operand, effort).ok_or(())))
            .ok(),
        }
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
