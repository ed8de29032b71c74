//! Reads an expression as a constant plus constant multiples of other expressions.

use crate::ir::*;

#[derive(Default)]
pub struct LinearForm<'a> {
    pub offset: f64,
    /// The factors are finite.
    pub terms: Vec<(f64, &'a Expression)>,
}

impl<'a> LinearForm<'a> {
    pub fn of(expression: &'a Expression) -> Self {
        let mut form = Self::default();
        form.add(1.0, expression);
        form
    }

    fn add(&mut self, factor: f64, expression: &'a Expression) {
        let scaled = |by: &Expression, scale: fn(f64, f64) -> f64| {
            let product = scale(factor, by.as_constant()?.as_real());
            product.is_normal().then_some(product)
        };
        let times = |by| scaled(by, |factor, by| factor * by);
        match &expression.kind {
            ExpressionKind::Constant(value) => self.offset += factor * value.as_real(),
            ExpressionKind::Unary(Unary::ToReal, operand) => self.add(factor, operand),
            ExpressionKind::Unary(Unary::Negate, operand) => self.add(-factor, operand),
            ExpressionKind::Binary(operator @ (Binary::Add | Binary::Subtract), left, right) => {
                self.add(factor, left);
                let is_added = *operator == Binary::Add;
                self.add(if is_added { factor } else { -factor }, right);
            }
            ExpressionKind::Binary(Binary::Multiply, left, right)
                if let Some(factor) = times(left) =>
            {
                self.add(factor, right)
            }
            ExpressionKind::Binary(Binary::Multiply, left, right)
                if let Some(factor) = times(right) =>
            {
                self.add(factor, left)
            }
            ExpressionKind::Binary(Binary::Divide, left, right)
                if expression.value_type == Type::Real
                    && let Some(factor) = scaled(right, |factor, by| factor / by) =>
            {
                self.add(factor, left)
            }
            _ => self.terms.push((factor, expression)),
        }
    }

    /// The sum of the factors of the terms that are just this variable.
    pub fn factor_of(&self, variable: VariableId) -> f64 {
        let is_it = |term: &&(f64, &Expression)| term.1.kind == ExpressionKind::Variable(variable);
        self.terms.iter().filter(is_it).map(|term| term.0).sum()
    }
}
