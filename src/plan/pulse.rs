//! Makes the solver's steps end where a pulse in a flow may begin.
//!
//! Error control sees a flow only at a step's stages. Where the flow is flat the steps grow, and
//! `max(0, sin(time) - 0.8)` or `exp(-(time - 5000)^2)` would fall between them. A *mark* is a latch
//! that nothing reads. It is there for its crossings, at which steps end.

use std::f64::consts::PI;

use super::*;
use crate::runtime::solver::Regime;

/// A pulse counts as begun where it has risen to `exp(-TAIL)`.
const TAIL: f64 = 30.0;

/// A power above this can make a pulse of a wave.
const SHARP_EXPONENT: f64 = 4.0;

/// A step with noise sees only its two ends, so a wave and the flank of a pulse get many. These
/// are the marks in a period, and in a unit of an exponent.
const MARKS_IN_PERIOD: f64 = 32.0;
const MARKS_IN_UNIT: f64 = 2.0;

impl Plan {
    /// Needs all flows, and their regime.
    pub(super) fn mark_pulses(&mut self) {
        let mut marks = Vec::new();
        for (_, drift, noise) in &self.numeric.flows {
            self.find_marks(drift, &mut Vec::new(), &mut marks);
            self.find_marks(noise, &mut Vec::new(), &mut marks);
        }
        let first_tape = self.numeric.equations.tapes.len();
        for mark in marks {
            // What cannot be followed is left to error control.
            if let Ok(value) = self.prepare(&mark) {
                let variable = self.add_variable("mark", Domain::of(value.value_type));
                self.add_unit(Task::Latch { variable, value }, None);
            }
        }
        let tapes = self.numeric.equations.tapes.values_mut();
        tapes.skip(first_tape).for_each(|tape| tape.is_mark = true);
    }

    /// `branches` holds each condition that leads here, with the value that does.
    fn find_marks<'a>(
        &self,
        expression: &'a Expression,
        branches: &mut Vec<(&'a Expression, bool)>,
        marks: &mut Vec<Expression>,
    ) {
        if let ExpressionKind::Conditional(condition, then, otherwise) = &expression.kind {
            for (branch, wanted) in [(then, true), (otherwise, false)] {
                branches.push((condition, wanted));
                self.find_marks(branch, branches, marks);
                branches.pop();
            }
            return;
        } else if expression.value_type != Type::Real {
            return;
        }
        for mark in [self.onset(expression), self.lattice(expression)] {
            marks.extend(mark.map(|mark| within(branches, mark)));
        }
        for operand in expression.operands() {
            self.find_marks(operand, branches, marks);
        }
    }

    /// A condition that changes where this part of a flow stops being flat.
    fn onset(&self, part: &Expression) -> Option<Expression> {
        let is_below = |value: &Expression, bound| {
            let size = Expression::unary(Unary::Abs, value.clone());
            Expression::compare(Comparison::Less, size, Expression::real(bound))
        };
        let onset = match &part.kind {
            ExpressionKind::Binary(Binary::Min | Binary::Max, left, right) => {
                let hides = |flat, other| self.degree(flat).is_some() && self.may_pulse(other);
                (hides(left, right) || hides(right, left)).then(|| {
                    Expression::compare(Comparison::Less, (**left).clone(), (**right).clone())
                })?
            }
            ExpressionKind::Binary(Binary::Power, base, exponent) if !self.varies(exponent) => {
                let exponent = exponent.as_constant()?.as_real().abs();
                let [low, high] = [-TAIL, TAIL].map(|tail| libm::exp(tail / exponent));
                (exponent > SHARP_EXPONENT && self.may_pulse(base)).then(|| {
                    Expression::all([is_below(base, high), is_below(base, low).negated()])
                })?
            }
            _ => {
                let (argument, reach) = flank(part)?;
                self.may_pulse(argument)
                    .then(|| is_below(argument, reach))?
            }
        };
        let is_noisy = |&read: &VariableId| matches!(self.motions[read], Motion::Numeric(index) if self.numeric.equations.is_noisy[index]);
        let reads_noise = Access::of(&self.model, &onset).reads.iter().any(is_noisy);
        (!reads_noise).then(|| onset.at(part.span))
    }

    /// A number that changes all along a wave or a flank in time, while there is noise.
    fn lattice(&self, part: &Expression) -> Option<Expression> {
        use Maths::{Cos, Sin, Tan};
        let apply =
            |operator, left, right| Expression::binary(operator, left, Expression::real(right));
        let smooth = Expression::int(Regime::Smooth as i64);
        if self.numeric.regime == smooth {
            return None;
        }
        let position = match &part.kind {
            ExpressionKind::Unary(Unary::Maths(Sin | Cos | Tan), angle) => apply(
                Binary::Multiply,
                (**angle).clone(),
                MARKS_IN_PERIOD / (2.0 * PI),
            ),
            _ => {
                let (argument, reach) = flank(part)?;
                let above = apply(Binary::Max, argument.clone(), -0.5 * reach);
                apply(
                    Binary::Multiply,
                    apply(Binary::Min, above, 0.5 * reach),
                    MARKS_IN_UNIT * TAIL / reach,
                )
            }
        };
        let is_forced = |operand: &Expression| self.degree(operand).is_some();
        (self.varies(part) && part.operands().into_iter().all(is_forced)).then(|| {
            let has_noise =
                Expression::compare(Comparison::NotEqual, self.numeric.regime.clone(), smooth);
            within(
                &[(&has_noise, true)],
                Expression::unary(Unary::Floor, position).at(part.span),
            )
        })
    }

    /// Whether it may come and go within one step. The solver follows its own variables closely, so
    /// a monotone function of their weighted sum does not. Marks of polynomials cost next to nothing.
    fn may_pulse(&self, value: &Expression) -> bool {
        match self.degree(value) {
            Some(degree) => degree > 0,
            None => !self.is_monotone(value),
        }
    }

    fn is_monotone(&self, value: &Expression) -> bool {
        use Maths::{Cos, Cosh, Sin, Tan};
        match &value.kind {
            _ if self.is_affine(value) => true,
            ExpressionKind::Unary(Unary::Maths(Sin | Cos | Tan | Cosh), _) => false,
            ExpressionKind::Unary(Unary::Negate | Unary::Maths(_), operand) => {
                self.is_monotone(operand)
            }
            ExpressionKind::Binary(Binary::Power, _, exponent) if !self.varies(exponent) => false,
            ExpressionKind::Binary(_, left, right) if !self.varies(right) => self.is_monotone(left),
            ExpressionKind::Binary(_, left, right) if !self.varies(left) => self.is_monotone(right),
            ExpressionKind::Conditional(_, then, otherwise) => {
                self.is_monotone(then) && self.is_monotone(otherwise)
            }
            _ => false,
        }
    }
}

/// The argument of a function that levels off, and the size beyond which it or its inverse has.
fn flank(part: &Expression) -> Option<(&Expression, f64)> {
    use Maths::{Cosh, Erf, Exp, Sinh, Tanh};
    match &part.kind {
        ExpressionKind::Unary(Unary::Maths(function), argument) => match function {
            Exp | Cosh | Sinh => Some((argument, TAIL)),
            Tanh => Some((argument, 0.5 * TAIL)),
            Erf => Some((argument, TAIL.sqrt())),
            _ => None,
        },
        ExpressionKind::Binary(Binary::Power, base, exponent) => {
            let reach = TAIL / libm::log(base.as_constant()?.as_real()).abs();
            reach.is_normal().then_some((exponent, reach))
        }
        _ => None,
    }
}

/// Outside its branch a mark is not evaluated, so it can neither fail nor keep a path from resting.
fn within(branches: &[(&Expression, bool)], mark: Expression) -> Expression {
    let is_taken = branches.iter().map(|&(condition, wanted)| match wanted {
        true => condition.clone(),
        false => condition.clone().negated(),
    });
    let idle = Expression::constant(Value::from_word(mark.value_type, 0));
    Expression::conditional(Expression::all(is_taken), mark, idle)
}
