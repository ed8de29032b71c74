//! Bounds on the values of expressions and measures, from the variables' domains alone.

use super::*;

/// Bounds that hold in every state; infinite where nothing is known. Bools count as 0 and 1.
pub fn value_range(model: &Model, expression: &Expression) -> (f64, f64) {
    let range = declared_range(model, expression);
    (range.low, range.high)
}

/// Bounds that hold on every path; infinite where nothing is known.
pub fn measure_range(model: &Model, measure: &Measure) -> (f64, f64) {
    let of_part = |variable| {
        let part = measure.parts.iter().find(|(holder, _)| *holder == variable);
        part.map_or(Interval::ENTIRE, |(_, part)| path_range(model, part))
    };
    let range = range_given(model, &measure.value, &of_part);
    (range.low, range.high)
}

impl Model {
    pub fn range(&self, expression: &Expression) -> Interval {
        range_given(self, expression, &|variable| {
            self.domain_range(self.variables[variable].domain)
        })
    }

    pub fn domain_range(&self, domain: Domain) -> Interval {
        match self.int_bounds(domain) {
            Some((low, high)) => Interval::between(low as f64, high as f64),
            None if domain == Domain::Bool => Interval::UNIT,
            None => Interval::ENTIRE,
        }
    }
}

/// The ends of the 64-bit ints are no bound that the modeller gave, and none worth having.
fn declared_range(model: &Model, expression: &Expression) -> Interval {
    let open = |end: f64| {
        if end.abs() >= INT_LIMIT {
            end * f64::INFINITY
        } else {
            end
        }
    };
    range_given(model, expression, &|variable| {
        let Interval { low, high } = model.domain_range(model.variables[variable].domain);
        Interval::between(open(low), open(high))
    })
}

fn path_range(model: &Model, part: &PathValue) -> Interval {
    match part {
        PathValue::At(_, value)
        | PathValue::Highest(_, value)
        | PathValue::Lowest(_, value)
        | PathValue::PeakUntil { value, .. } => declared_range(model, value),
        PathValue::Integral(window, value) if window.axis == Axis::Time => {
            declared_range(model, value) * Interval::point(window.high - window.low)
        }
        PathValue::Integral(_, value) | PathValue::IntegralUntil { value, .. } => {
            declared_range(model, value) * Interval::POSITIVE
        }
        PathValue::Firings(window, _) if window.axis == Axis::Steps => {
            Interval::between(0.0, window.high - window.low + 1.0)
        }
        PathValue::Firings(..) => Interval::POSITIVE,
        PathValue::TimeTo(window, _) => Interval::between(window.low, window.high),
    }
}

fn range_given(
    model: &Model,
    expression: &Expression,
    of: &dyn Fn(VariableId) -> Interval,
) -> Interval {
    use ExpressionKind::*;
    let range = |operand| range_given(model, operand, of);
    let point = |value: &Value| Interval::point(value.as_real());
    let found = match &expression.kind {
        Constant(value) => Some(point(value)),
        _ if expression.value_type == Type::Bool => Some(Interval::UNIT),
        Variable(variable) => Some(of(*variable)),
        Element(array, _) => model.arrays[*array]
            .elements
            .iter()
            .map(|&element| of(element))
            .reduce(Interval::hull),
        Lookup(table, _) => model.tables[*table]
            .values
            .iter()
            .map(point)
            .reduce(Interval::hull),
        Time | Steps => Some(Interval::POSITIVE),
        Unary(operator, operand) => Some(range(operand).unary(*operator)),
        Binary(super::Binary::Divide, left, right) if expression.value_type == Type::Int => {
            let quotient = range(left) / range(right);
            // One more below, in case rounding lifted the quotient to a whole number.
            Some(quotient.unary(super::Unary::Floor) - Interval::UNIT)
        }
        // Large ints are rounded here, which may move a remainder anywhere.
        Binary(super::Binary::Remainder, _, right) => Some(range(right).hull(Interval::ZERO)),
        Binary(operator, left, right) => Some(range(left).binary(*operator, range(right))),
        Conditional(_, then, otherwise) => Some(range(then).hull(range(otherwise))),
        Within { value, low, high } => {
            Some(range(value).clamped(Interval::between(*low as f64, *high as f64)))
        }
        Draw(Distribution::Uniform | Distribution::UniformInt, ends) => {
            ends.iter().map(range).reduce(Interval::hull)
        }
        Draw(Distribution::Pick, weights) => {
            Some(Interval::between(0.0, weights.len() as f64 - 1.0))
        }
        Draw(Distribution::Exponential, _) => Some(Interval::POSITIVE),
        _ => None,
    };
    match found {
        Some(range) if expression.value_type == Type::Int => rounded_outwards(range),
        found => found.unwrap_or(Interval::ENTIRE),
    }
}

/// From 2^53 on, reals skip some ints. A bound that was rounded inwards there would be wrong by a
/// whole number, which a difference brings back to small ones.
fn rounded_outwards(Interval { low, high }: Interval) -> Interval {
    let is_rounded = |end: f64| end.abs() >= (1_u64 << f64::MANTISSA_DIGITS) as f64;
    Interval {
        low: if is_rounded(low) {
            low.next_down()
        } else {
            low
        },
        high: if is_rounded(high) {
            high.next_up()
        } else {
            high
        },
    }
}
