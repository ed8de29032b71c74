//! Makes an expression safe to evaluate in every state, out of the reach of what guarded it.

use crate::diagnostic::Span;
use crate::ir::*;
use crate::plan::inline_call;

/// The most nodes of one call, with the calls inside it written out.
const CALL_SIZE: usize = 2000;

/// It has the expression's value wherever that has one, no calls and no spans. `None` if there is
/// no such thing. Overflow is not guarded against.
pub fn total(model: &Model, expression: &Expression) -> Option<Expression> {
    rewrite(model, expression, &mut None).ok()
}

/// `room` counts down inside a call.
fn rewrite(
    model: &Model,
    expression: &Expression,
    room: &mut Option<usize>,
) -> Result<Expression, ()> {
    use ExpressionKind as Kind;
    if let Some(room) = room {
        *room = room.checked_sub(1).ok_or(())?;
    }
    match &expression.kind {
        Kind::Call(function, arguments) => {
            if !Access::of(model, expression).writes.is_empty() {
                return Err(());
            }
            let inlined = inline_call(model, *function, arguments).ok_or(())?;
            return match room {
                Some(_) => rewrite(model, &inlined, room),
                None => rewrite(model, &inlined, &mut Some(CALL_SIZE)),
            };
        }
        Kind::Draw(..) | Kind::Crossing(_) | Kind::Fail(_) => return Err(()),
        _ => {}
    }
    let mapped = expression.try_map_operands(|operand| rewrite(model, operand, room))?;
    guarded(model, mapped.at(Span::NONE)).ok_or(())
}

/// The operands are safe already.
fn guarded(model: &Model, expression: Expression) -> Option<Expression> {
    use ExpressionKind as Kind;
    let is_local = |variable: VariableId| model.variables[variable].role == Role::Local;
    let index = |index: Box<Expression>, length: usize| {
        let last = Value::Int(length as i64 - 1);
        Box::new(clamped(model, *index, Value::Int(0), last))
    };
    let kind = match expression.kind {
        Kind::Variable(variable) if is_local(variable) => return None,
        Kind::Element(array, _) if is_local(*model.arrays[array].elements.first()?) => return None,
        Kind::Element(array, at) => {
            Kind::Element(array, index(at, model.arrays[array].elements.len()))
        }
        Kind::Lookup(table, at) => Kind::Lookup(table, index(at, model.tables[table].values.len())),
        Kind::Within { value, low, high } => {
            return Some(clamped(model, *value, Value::Int(low), Value::Int(high)));
        }
        Kind::Unary(Unary::Maths(function), operand) => {
            let (low, high) = match function {
                Maths::Sqrt => (0.0, f64::INFINITY),
                Maths::Ln | Maths::Log2 | Maths::Log10 => (f64::MIN_POSITIVE, f64::INFINITY),
                Maths::Asin | Maths::Acos => (-1.0, 1.0),
                _ => (f64::NEG_INFINITY, f64::INFINITY),
            };
            let operand = clamped(model, *operand, Value::Real(low), Value::Real(high));
            Kind::Unary(Unary::Maths(function), Box::new(operand))
        }
        Kind::Binary(Binary::Divide | Binary::Remainder, _, ref divisor)
            if model.range(divisor).contains(0.0) =>
        {
            let zero = Expression::constant(Value::from_word(expression.value_type, 0));
            let is_zero = Expression::compare(Comparison::Equal, (**divisor).clone(), zero.clone());
            // Each divisor is written twice, so nested ones would grow exponentially.
            return (divisor.size() <= 100)
                .then(|| Expression::conditional(is_zero, zero, expression.clone()));
        }
        Kind::Binary(Binary::Power, ref base, ref exponent) => {
            let power = model.range(exponent);
            let is_whole = exponent.value_type == Type::Int
                || (power.is_point() && power.low == power.low.floor());
            let is_safe = (is_whole && power.low >= 0.0)
                || (base.value_type == Type::Real && (is_whole || model.range(base).low >= 0.0));
            return is_safe.then_some(expression);
        }
        kind => kind,
    };
    Some(Expression { kind, ..expression })
}

fn clamped(model: &Model, mut value: Expression, low: Value, high: Value) -> Expression {
    let range = model.range(&value);
    if range.low < low.as_real() {
        value = Expression::binary(Binary::Max, value, Expression::constant(low));
    }
    if range.high > high.as_real() {
        value = Expression::binary(Binary::Min, value, Expression::constant(high));
    }
    value
}
