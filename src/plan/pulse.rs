//! Finds the parts of the flows that may be pulses, and gives the solver tapes to follow them by.
//!
//! Error control sees a flow only at a step's stages. Where the flow is flat the steps grow, and
//! `max(0, sin(time) - 0.8)` or `exp(-(time - 5000)^2)` would fall between them. Each tape is
//! evaluated by a latch that nothing reads, which hands the solver its inputs.

use super::*;
use crate::runtime::solver::Regime;
use crate::runtime::solver::tape::Mark;

/// A pulse counts as begun where it has risen to `exp(-TAIL)`.
const TAIL: f64 = 30.0;

/// A power above this can make a pulse of a wave.
const SHARP_EXPONENT: f64 = 4.0;

/// The conditions that lead to a part of a flow, each with the value that does.
type Branches<'a> = Vec<(&'a Expression, bool)>;

struct Found {
    is_taken: Expression,
    mark: Mark,
    /// The tape is their difference.
    sides: [Expression; 2],
}

impl Found {
    fn new(branches: &Branches, mark: Mark, sides: [Expression; 2]) -> Self {
        let conditions = branches.iter().map(|&(condition, wanted)| match wanted {
            true => condition.clone(),
            false => condition.clone().negated(),
        });
        let is_taken = Expression::all(conditions);
        Self {
            is_taken,
            mark,
            sides,
        }
    }
}

impl Plan {
    /// Needs all flows, and their regime.
    pub(super) fn mark_pulses(&mut self) {
        let has_noise = self.numeric.regime != Expression::int(Regime::Smooth as i64);
        let mut found = Vec::new();
        for (_, drift, noise) in &self.numeric.flows {
            self.find_onsets(drift, false, &mut Vec::new(), &mut found);
            for part in [drift, noise].into_iter().filter(|_| has_noise) {
                self.find_forcings(part, &mut Vec::new(), &mut found);
            }
        }
        found.into_iter().for_each(|found| self.add_mark(found));
    }

    /// Whether a flow calls a function that could not be written out, so that no mark can be in it.
    pub fn has_opaque_flow(&self) -> bool {
        let is_opaque =
            |part: &Expression| matches!(part.kind, ExpressionKind::Call(..)) && self.varies(part);
        let mut flows = self.numeric.flows.iter();
        flows.any(|(_, drift, noise)| drift.contains(&is_opaque) || noise.contains(&is_opaque))
    }

    fn add_mark(
        &mut self,
        Found {
            is_taken,
            mark,
            sides: [left, right],
        }: Found,
    ) {
        let (span, mut terms) = (left.span, Vec::new());
        self.add_terms(&mut terms, false, left);
        self.add_terms(&mut terms, true, right);
        // Only an opaque call has no tape.
        let Ok(tape) = self.tape(&terms, Some(Comparison::Less), None, span) else {
            return;
        };
        self.numeric.equations.tapes[tape].mark = Some(mark);
        let crossing = ExpressionKind::Crossing(self.crossings.push(Crossing::Numeric(tape)));
        let value = Expression::all([is_taken, Expression::new(crossing, Type::Bool, span)]);
        let variable = self.add_variable("mark", Domain::Bool);
        self.add_unit(Task::Latch { variable, value }, None);
    }

    /// The largest parts that depend on time alone, and are neither polynomials nor monotone.
    fn find_forcings<'a>(
        &self,
        part: &'a Expression,
        branches: &mut Branches<'a>,
        found: &mut Vec<Found>,
    ) {
        let is_solved = |part: &Expression| matches!(part.kind, ExpressionKind::Variable(variable) if matches!(self.motions[variable], Motion::Numeric(_)));
        if matches!(part.kind, ExpressionKind::Conditional(..)) || part.contains(&is_solved) {
            in_operands(part, branches, |operand, branches| {
                self.find_forcings(operand, branches, found)
            });
        } else if self.degree(part).is_none() && !self.is_monotone(part) {
            found.push(Found::new(
                branches,
                Mark::Forcing,
                [part.clone(), Expression::real(0.0)],
            ));
        }
    }

    /// A part is exposed if what stands around it could make a pulse even of a single rise.
    fn find_onsets<'a>(
        &self,
        part: &'a Expression,
        is_exposed: bool,
        branches: &mut Branches<'a>,
        found: &mut Vec<Found>,
    ) {
        let onsets = self.onsets(part, is_exposed).into_iter();
        found.extend(onsets.map(|sides| Found::new(branches, Mark::Onset, sides)));
        let is_exposed = is_exposed || self.exposes(part);
        in_operands(part, branches, |operand, branches| {
            self.find_onsets(operand, is_exposed, branches, found)
        });
    }

    fn exposes(&self, part: &Expression) -> bool {
        let levels_off = |part: &Expression| {
            let is_kink = matches!(
                part.kind,
                ExpressionKind::Binary(Binary::Min | Binary::Max, ..)
            );
            (is_kink || flank(part).is_some()) && self.varies(part)
        };
        match &part.kind {
            ExpressionKind::Unary(operator, _) => turns(*operator),
            ExpressionKind::Binary(Binary::Power, ..) => true,
            ExpressionKind::Binary(_, left, right) => {
                right.contains(&levels_off) && left.contains(&levels_off)
            }
            _ => false,
        }
    }

    /// The pairs that are equal where this part stops being flat.
    fn onsets(&self, part: &Expression, is_exposed: bool) -> Vec<[Expression; 2]> {
        let may_pulse = |value, is_exposed| self.may_pulse(value, is_exposed);
        let size = |value: &Expression| Expression::unary(Unary::Abs, value.clone());
        match &part.kind {
            ExpressionKind::Binary(Binary::Min | Binary::Max, left, right)
                if may_pulse(left, is_exposed) || may_pulse(right, is_exposed) =>
            {
                vec![[(**left).clone(), (**right).clone()]]
            }
            ExpressionKind::Unary(Unary::Abs, value) if may_pulse(value, false) => {
                vec![[(**value).clone(), Expression::real(0.0)]]
            }
            ExpressionKind::Binary(Binary::Power, base, exponent) if !self.varies(exponent) => {
                let known = exponent.as_constant().map(|it| it.as_real().abs());
                if known.is_some_and(|it| it <= SHARP_EXPONENT) || !may_pulse(base, known.is_some())
                {
                    return Vec::new();
                }
                Vec::from(
                    [-TAIL, TAIL].map(|tail| [size(base), root_of_exponential(tail, exponent)]),
                )
            }
            kind => {
                let is_even = matches!(kind, ExpressionKind::Unary(Unary::Maths(Maths::Cosh), _));
                let flank =
                    flank(part).filter(|(argument, _)| may_pulse(argument, is_exposed || is_even));
                Vec::from_iter(
                    flank.map(|(argument, reach)| [size(argument), Expression::real(reach)]),
                )
            }
        }
    }

    /// Whether the argument of a function that levels off may come and go within one step. Marks
    /// keep steps from being compiled, so the usual limiter or Arrhenius term gets none.
    fn may_pulse(&self, argument: &Expression, is_exposed: bool) -> bool {
        let is_curved = |part: &Expression| match &part.kind {
            ExpressionKind::Unary(Unary::Maths(_), _) => self.varies(part),
            ExpressionKind::Binary(Binary::Divide, _, divisor) => self.varies(divisor),
            _ => false,
        };
        self.varies(argument)
            && (!self.is_monotone(argument) || is_exposed && !argument.contains(&is_curved))
    }

    /// In an affine sum of time and the variables, which the solver follows closely.
    fn is_monotone(&self, value: &Expression) -> bool {
        match &value.kind {
            _ if self.is_affine(value) => true,
            ExpressionKind::Unary(operator, operand) => {
                !turns(*operator) && self.is_monotone(operand)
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

fn turns(operator: Unary) -> bool {
    use Maths::{Cos, Cosh, Sin, Tan};
    matches!(operator, Unary::Abs | Unary::Maths(Sin | Cos | Tan | Cosh))
}

/// The size of a base whose power is `exp(tail)`, or its inverse.
fn root_of_exponential(tail: f64, exponent: &Expression) -> Expression {
    let size = Expression::unary(Unary::Abs, exponent.clone());
    let sharp = Expression::binary(Binary::Max, size, Expression::real(SHARP_EXPONENT));
    let share = Expression::binary(Binary::Divide, Expression::real(tail), sharp);
    Expression::unary(Unary::Maths(Maths::Exp), share)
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

/// Visits the real operands. A mark in a branch that is not taken must not be evaluated.
fn in_operands<'a>(
    part: &'a Expression,
    branches: &mut Branches<'a>,
    mut visit: impl FnMut(&'a Expression, &mut Branches<'a>),
) {
    if let ExpressionKind::Conditional(condition, then, otherwise) = &part.kind {
        for (branch, wanted) in [(then, true), (otherwise, false)] {
            branches.push((condition, wanted));
            visit(branch, branches);
            branches.pop();
        }
    } else {
        let reals =
            (part.operands().into_iter()).filter(|operand| operand.value_type == Type::Real);
        reals.for_each(|operand| visit(operand, branches));
    }
}
