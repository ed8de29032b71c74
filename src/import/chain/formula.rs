//! Path formulas and their bounds.

use super::property::Asking;
use super::*;
use crate::ir::{Axis, Comparison, Formula, Question, Type, Window, balanced};

pub fn not(formula: Formula) -> Formula {
    match formula {
        Formula::State(state) => Formula::State(state.negated()),
        Formula::Not(operand) => *operand,
        _ => Formula::Not(formula.into()),
    }
}

fn and(left: Formula, right: Formula) -> Formula {
    match (left, right) {
        (Formula::State(left), Formula::State(right)) => {
            Formula::State(Expression::all([left, right]))
        }
        (left, right) => Formula::And(left.into(), right.into()),
    }
}

fn or(left: Formula, right: Formula) -> Formula {
    match (left, right) {
        (Formula::State(left), Formula::State(right)) => {
            Formula::State(Expression::any([left, right]))
        }
        (left, right) => Formula::Or(left.into(), right.into()),
    }
}

/// The instants that bounds allow.
#[derive(Clone, Copy)]
enum Stretch {
    Empty,
    Closed(Window),
    /// It leaves out time zero. No other single time matters, as no edge fires at a given one.
    AfterZero(Window),
}

impl Stretch {
    fn until(self, hold: Formula, target: Formula) -> Formula {
        let until = |hold: Formula, window| Formula::Until {
            hold: hold.into(),
            window,
            target: target.into(),
        };
        match self {
            Stretch::Empty => Formula::State(Expression::bool(false)),
            Stretch::Closed(window) => until(hold, window),
            Stretch::AfterZero(window) => and(hold.clone(), until(hold, window)),
        }
    }

    fn eventually(self, target: Formula) -> Formula {
        self.until(Formula::State(Expression::bool(true)), target)
    }
}

impl Asking<'_> {
    pub fn formula(&self, chain: &mut Chain, term: &Term) -> Lowered<Formula> {
        chain.descend(term.span, |chain| match &term.kind {
            Kind::Temporal(operator, bounds, operands) => {
                self.temporal(chain, *operator, bounds, operands, term.span)
            }
            Kind::Label(name) if let Some((origin, term)) = chain.label_definition(name) => {
                chain.expand(origin, |chain| self.formula(chain, &term))
            }
            Kind::Apply(operator, operands) => self.connective(chain, *operator, operands, term),
            _ => self.leaf(chain, term),
        })
    }

    fn connective(
        &self,
        chain: &mut Chain,
        operator: Operator,
        operands: &[Term],
        whole: &Term,
    ) -> Lowered<Formula> {
        let mut of = |term| self.formula(chain, term);
        Ok(match (operator, operands) {
            (Operator::Not, [operand]) => not(of(operand)?),
            (Operator::And | Operator::Or, _) => {
                let operands = operands.iter().map(of).collect::<Lowered<_>>()?;
                let is_all = operator == Operator::And;
                balanced(operands, if is_all { and } else { or })
                    .unwrap_or(Formula::State(Expression::bool(is_all)))
            }
            (Operator::Implies, [premise, conclusion]) => or(not(of(premise)?), of(conclusion)?),
            (Operator::Iff, [first, second]) => match (of(first)?, of(second)?) {
                (Formula::State(left), Formula::State(right)) => {
                    Formula::State(Expression::compare(Comparison::Equal, left, right))
                }
                (left, right) => or(and(left, right), and(not(of(first)?), not(of(second)?))),
            },
            (Operator::Conditional, [condition, then, otherwise]) => or(
                and(of(condition)?, of(then)?),
                and(not(of(condition)?), of(otherwise)?),
            ),
            _ => self.leaf(chain, whole)?,
        })
    }

    fn leaf(&self, chain: &mut Chain, term: &Term) -> Lowered<Formula> {
        match (chain.typed(term, Type::Bool, Frame::default()), &term.kind) {
            (Err(Problem::Obstacle(_)), Kind::Apply(Operator::Compare(_), _)) => {
                match self.question(chain, term, None)? {
                    Question::Requirement(nested) => Ok(Formula::Requirement(nested.into())),
                    _ => unsupported(term.span, "comparisons of probabilities inside a formula"),
                }
            }
            (state, _) => state.map(Formula::State),
        }
    }

    fn temporal(
        &self,
        chain: &mut Chain,
        operator: Temporal,
        bounds: &Bounds,
        operands: &[Term],
        span: Span,
    ) -> Lowered<Formula> {
        let stretch = chain.stretch(bounds, span)?;
        // An operand that is needed twice is read twice, so that it counts towards the size.
        let mut operand = |index: usize| self.formula(chain, &operands[index]);
        let first = operand(0)?;
        Ok(match operator {
            Temporal::Next if bounds.low.is_some() || bounds.high.is_some() => {
                return unsupported(span, "bounds on `X`");
            }
            Temporal::Next => Formula::Next(first.into()),
            Temporal::Eventually => stretch.eventually(first),
            Temporal::Always => not(stretch.eventually(not(first))),
            Temporal::Until => stretch.until(first, operand(1)?),
            Temporal::Release => not(stretch.until(not(first), not(operand(1)?))),
            Temporal::UntilOrAlways if bounds.low.is_some() => or(
                stretch.until(first, operand(1)?),
                not(stretch.eventually(not(operand(0)?))),
            ),
            Temporal::WeakUntil | Temporal::UntilOrAlways => not(stretch.until(
                and(first, not(operand(1)?)),
                and(not(operand(0)?), not(operand(1)?)),
            )),
        })
    }
}

impl Chain {
    /// A time or a number of steps.
    pub(super) fn instant(&mut self, term: &Term, axis: Axis) -> Lowered<f64> {
        let value = self.constant(term, Type::Real, Frame::default())?.as_real();
        let is_whole = axis == Axis::Steps || self.model.is_discrete_time;
        if !(0.0..f64::INFINITY).contains(&value) {
            mistake(
                term.span,
                format!("expected a finite bound of at least 0, found {value}"),
            )
        } else if is_whole && value.fract() != 0.0 {
            mistake(
                term.span,
                format!("expected a whole number of steps, found {value}"),
            )
        } else {
            Ok(value)
        }
    }

    fn stretch(&mut self, bounds: &Bounds, span: Span) -> Lowered<Stretch> {
        let axis = match bounds.count_steps || self.model.is_discrete_time {
            true => Axis::Steps,
            false => Axis::Time,
        };
        let mut end = |bound: &Option<Bound>, otherwise| match bound {
            Some(bound) => Ok((self.instant(&bound.value, axis)?, bound.is_strict)),
            None => Ok::<_, Problem>((otherwise, false)),
        };
        let (mut low, omits_low) = end(&bounds.low, 0.0)?;
        let (mut high, omits_high) = end(&bounds.high, f64::INFINITY)?;
        if low > high {
            return mistake(
                span,
                format!("the lower bound {low} lies above the upper bound {high}"),
            );
        } else if axis == Axis::Steps {
            (low, high) = (low + f64::from(omits_low), high - f64::from(omits_high));
        }
        let window = match (low, high) {
            (0.0, f64::INFINITY) => Window::UNBOUNDED,
            _ => Window { low, high, axis },
        };
        Ok(match axis {
            _ if low > high => Stretch::Empty,
            Axis::Time if low == high && (omits_low || omits_high) => Stretch::Empty,
            Axis::Time if low == 0.0 && omits_low => Stretch::AfterZero(window),
            _ => Stretch::Closed(window),
        })
    }
}
