//! Operators on values that are known only up to a region.

use super::region::Range;
use super::symbolic::{Run, Stop, Term};
use crate::diagnostic::Span;
use crate::ir::*;

impl Run<'_> {
    pub fn confine(
        &self,
        term: Term,
        (low, high): (i64, i64),
        kind: FaultKind,
        span: Span,
    ) -> Result<(), Stop> {
        let exceeds =
            |comparison, end| self.compare(comparison, term, Term::Known(Value::Int(end)), span);
        if low > i64::MIN && exceeds(Comparison::Less, low)?
            || high < i64::MAX && exceeds(Comparison::Greater, high)?
        {
            return Err(Fault::new(kind, span).into());
        }
        Ok(())
    }

    fn interval(&self, term: Term) -> Interval {
        match term {
            Term::Known(Value::Real(value)) => Interval::point(value),
            Term::Known(value) => Range::point(value.as_int()).interval(),
            Term::Shifted(variable, distance) => self.range(variable).shifted(distance).interval(),
            Term::Vague(interval, _) => interval,
            Term::Unknown(_) => Interval::ENTIRE,
        }
    }

    /// A number in the interval that depends on the operands, not all of which are known.
    fn vague(&self, interval: Interval, operands: &[Term]) -> Term {
        let mut variables = Vec::new();
        for &operand in operands {
            match operand {
                Term::Unknown(_) => return operand,
                Term::Shifted(variable, _) | Term::Vague(_, variable) => variables.push(variable),
                Term::Known(_) => {}
            }
        }
        // Cutting a narrow range ends sooner.
        let narrowest =
            (variables.into_iter()).min_by_key(|&variable| self.range(variable).width());
        narrowest.map_or(operands[0], |variable| Term::Vague(interval, variable))
    }

    pub fn unary(&self, operator: Unary, operand: Term, span: Span) -> Result<Term, Stop> {
        if let Term::Known(value) = operand {
            let value = operator
                .apply(value)
                .map_err(|kind| Fault::new(kind, span))?;
            return Ok(Term::Known(value));
        }
        let interval = match operator {
            Unary::ToReal | Unary::Negate | Unary::Abs => self.interval(operand).unary(operator),
            _ => Interval::ENTIRE,
        };
        Ok(self.vague(interval, &[operand]))
    }

    pub fn binary(
        &self,
        operator: Binary,
        left: Term,
        right: Term,
        span: Span,
    ) -> Result<Term, Stop> {
        use {Binary::*, Term::*, Value::Int};
        let shifted = |variable, distance: Option<i64>| {
            let distance = distance.ok_or(Fault::new(FaultKind::Overflow, span))?;
            Ok(Shifted(variable, distance))
        };
        match (operator, left, right) {
            (_, Known(left), Known(right)) => Ok(Known(
                operator
                    .apply(left, right)
                    .map_err(|kind| Fault::new(kind, span))?,
            )),
            (_, unknown @ Unknown(_), _) | (_, _, unknown @ Unknown(_)) => Ok(unknown),
            (Add, Shifted(variable, distance), Known(Int(more)))
            | (Add, Known(Int(more)), Shifted(variable, distance)) => {
                shifted(variable, distance.checked_add(more))
            }
            (Subtract, Shifted(variable, distance), Known(Int(less))) => {
                shifted(variable, distance.checked_sub(less))
            }
            (Min | Max, ..) => {
                let is_less = self.compare(Comparison::Less, left, right, span)?;
                Ok(if is_less == (operator == Min) {
                    left
                } else {
                    right
                })
            }
            (Add | Subtract | Multiply, ..) => {
                let interval = self.interval(left).binary(operator, self.interval(right));
                Ok(self.vague(interval, &[left, right]))
            }
            _ => Ok(self.vague(Interval::ENTIRE, &[left, right])),
        }
    }

    pub fn compare(
        &self,
        comparison: Comparison,
        left: Term,
        right: Term,
        span: Span,
    ) -> Result<bool, Stop> {
        use std::cmp::Ordering::*;
        match (left, right) {
            (Term::Known(left), Term::Known(right)) => Ok(comparison
                .apply(left, right)
                .map_err(|kind| Fault::new(kind, span))?),
            (Term::Unknown(span), _) | (_, Term::Unknown(span)) => Err(Stop::Unknown(span)),
            (Term::Known(_), _) => self.compare(comparison.mirrored(), right, left, span),
            (Term::Shifted(variable, distance), Term::Known(bound)) => {
                let bound = bound.as_int().saturating_sub(distance);
                let Range { low, high } = self.range(variable);
                let [below, at, above] =
                    [Less, Equal, Greater].map(|order| comparison.accepts(order));
                if below != at && low < bound && bound <= high {
                    Err(Stop::Cut(variable, bound - 1))
                } else if at != above && low <= bound && bound < high {
                    Err(Stop::Cut(variable, bound))
                } else {
                    Ok(comparison.accepts(low.cmp(&bound)))
                }
            }
            _ => {
                let (one, other) = (self.interval(left), self.interval(right));
                let orders = [
                    (Less, one.low < other.high),
                    (Equal, one.low <= other.high && other.low <= one.high),
                    (Greater, one.high > other.low),
                ];
                let is_possible = |wanted| {
                    (orders.iter())
                        .any(|&(order, can_be)| can_be && comparison.accepts(order) == wanted)
                };
                match (is_possible(true), is_possible(false)) {
                    (true, true) => self
                        .known(self.vague(one, &[left, right]))
                        .map(Value::as_bool),
                    (holds, _) => Ok(holds),
                }
            }
        }
    }
}
