//! The types of the operators, and their forms in the IR.

use super::*;
use crate::ir::{Binary, Comparison, ExpressionKind, INT_LIMIT, Maths, Type, Unary};

impl Chain {
    pub(super) fn operate(
        &mut self,
        operator: Operator,
        operands: Vec<Expression>,
        span: Span,
    ) -> Lowered<Expression> {
        let all = |operands: Vec<Expression>, expected| {
            let operands = operands.into_iter().map(|one| converted(one, expected));
            operands.collect::<Lowered<Vec<_>>>()
        };
        let unary = |operator, [operand]: [Expression; 1]| Expression::unary(operator, operand);
        let ln = |operand| unary(Unary::Maths(Maths::Ln), [operand]);
        Ok(match operator {
            Operator::And => Expression::all(all(operands, Type::Bool)?),
            Operator::Or => Expression::any(all(operands, Type::Bool)?),
            Operator::Not => unary(Unary::Not, exactly(all(operands, Type::Bool)?, span)?),
            Operator::Implies => {
                let [premise, conclusion] = exactly(all(operands, Type::Bool)?, span)?;
                Expression::any([premise.negated(), conclusion])
            }
            Operator::Iff => {
                let [left, right] = exactly(all(operands, Type::Bool)?, span)?;
                Expression::compare(Comparison::Equal, left, right)
            }
            Operator::Compare(comparison) => {
                let operands = match comparison {
                    Comparison::Equal | Comparison::NotEqual => unified(operands),
                    _ => numbers(operands),
                };
                let [left, right] = exactly(operands?, span)?;
                Expression::compare(comparison, left, right)
            }
            Operator::Arithmetic(operator @ (Binary::Min | Binary::Max)) => {
                self.spend(0, operands.len(), span)?;
                let extreme = |left, right| Expression::binary(operator, left, right);
                let found = numbers(operands)?.into_iter().reduce(extreme);
                found.map_or_else(|| miscounted(2, 0, span), Ok)?
            }
            Operator::Arithmetic(operator) => {
                let [left, right] = exactly(numbers(operands)?, span)?;
                Expression::binary(operator, left, right)
            }
            Operator::RealArithmetic(operator) => {
                let [left, right] = exactly(all(operands, Type::Real)?, span)?;
                Expression::binary(operator, left, right)
            }
            Operator::Signed(operator) => unary(operator, exactly(numbers(operands)?, span)?),
            Operator::Rounding(operator) => match exactly(numbers(operands)?, span)? {
                [whole] if whole.value_type == Type::Int => whole,
                real => unary(operator, real),
            },
            Operator::Truncate | Operator::Sign => {
                let [operand] = exactly(all(operands, Type::Real)?, span)?;
                self.counted(by_sign(operator, &operand), span)?
            }
            Operator::Logarithm => {
                let [value, base] = exactly(all(operands, Type::Real)?, span)?;
                Expression::binary(Binary::Divide, ln(value), ln(base))
            }
            Operator::Maths(function) => unary(
                Unary::Maths(function),
                exactly(all(operands, Type::Real)?, span)?,
            ),
            Operator::Conditional | Operator::Array | Operator::Index => {
                return mistake(span, "this operator has the wrong number of operands");
            }
        })
    }
}

fn by_sign(operator: Operator, real: &Expression) -> Expression {
    let is = |comparison| Expression::compare(comparison, real.clone(), Expression::real(0.0));
    let rounded = |direction| Expression::unary(direction, real.clone());
    let (negative, other) = match operator {
        Operator::Truncate => (rounded(Unary::Ceil), rounded(Unary::Floor)),
        _ => {
            let [minus, zero, one] = [-1, 0, 1].map(Expression::int);
            (
                minus,
                Expression::conditional(is(Comparison::Greater), one, zero),
            )
        }
    };
    Expression::conditional(is(Comparison::Less), negative, other)
}

fn exactly<const COUNT: usize>(found: Vec<Expression>, span: Span) -> Lowered<[Expression; COUNT]> {
    (found.try_into()).or_else(|found: Vec<_>| miscounted(COUNT, found.len(), span))
}

pub fn miscounted<Output>(expected: usize, found: usize, span: Span) -> Lowered<Output> {
    let plural = if expected == 1 { "" } else { "s" };
    mistake(
        span,
        format!("expected {expected} argument{plural}, found {found}"),
    )
}

fn numbers(operands: Vec<Expression>) -> Lowered<Vec<Expression>> {
    match operands.iter().find(|one| one.value_type == Type::Bool) {
        Some(operand) => mistake(operand.span, "expected a number, found a bool"),
        None => unified(operands),
    }
}

/// Of the first one's type, except that ints become reals beside a real.
pub fn unified(operands: Vec<Expression>) -> Lowered<Vec<Expression>> {
    let has_real = operands.iter().any(|one| one.value_type == Type::Real);
    let common = match operands.first().map(|first| first.value_type) {
        Some(Type::Bool) => Type::Bool,
        _ if has_real => Type::Real,
        _ => Type::Int,
    };
    (operands.into_iter().map(|one| converted(one, common))).collect()
}

pub fn converted(value: Expression, expected: Type) -> Lowered<Expression> {
    let (found, span) = (value.value_type, value.span);
    let result = match (found, expected) {
        _ if found == expected => Some(value),
        (Type::Int, Type::Real) => Some(value.into_real()),
        (Type::Real, Type::Int) => narrowed(&value),
        _ => None,
    };
    result.ok_or_else(|| {
        let message = format!(
            "expected {}, found {}",
            described(expected),
            described(found)
        );
        let error = Diagnostic::error(span, message);
        match (found, expected) {
            (Type::Real, Type::Int) => error.with_hint("round it with `floor` or `ceil`"),
            _ => error,
        }
        .into()
    })
}

/// A real that is whole by its form. Tools disagree on whether a power of ints is an int.
fn narrowed(real: &Expression) -> Option<Expression> {
    let int = match &real.kind {
        ExpressionKind::Constant(value) => Expression::int(whole(value.as_real())?),
        ExpressionKind::Unary(Unary::ToReal, int) => (**int).clone(),
        ExpressionKind::Binary(operator, left, right) if *operator != Binary::Divide => {
            Expression::binary(*operator, narrowed(left)?, narrowed(right)?)
        }
        ExpressionKind::Conditional(condition, then, otherwise) => {
            Expression::conditional((**condition).clone(), narrowed(then)?, narrowed(otherwise)?)
        }
        _ => return None,
    };
    Some(int.at(real.span))
}

pub fn whole(value: f64) -> Option<i64> {
    (value.fract() == 0.0 && value.abs() < INT_LIMIT).then_some(value as i64)
}

pub fn described(value_type: Type) -> &'static str {
    match value_type {
        Type::Bool => "a bool",
        Type::Int => "an integer",
        Type::Real => "a real number",
    }
}
