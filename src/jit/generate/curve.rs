//! Polynomials in the time since now, and crossings.
//!
//! A closed-form variable is not moved as time passes. It keeps the polynomial that it has
//! followed since it or its flow last changed, and is evaluated when it is read.

use std::cmp::Ordering;

use super::*;
use crate::jit::helpers::side;
use crate::plan::{Crossing, Shape};
use crate::runtime::solver::tape::TapeId;

/// Coefficients from the constant one up.
pub(super) type Curve<'a> = Vec<Term<'a>>;

impl<'a> Generator<'a> {
    pub(super) fn curve_of(&self, variable: VariableId) -> Curve<'a> {
        let slots = self.layout.curves[variable];
        let delay = self.now() - self.code.load_real(slots.since);
        let stored = std::iter::once(self.layout.variable(variable)).chain(slots.higher.slots());
        let mut curve: Curve = stored.map(|slot| self.code.load_real(slot)).collect();
        for settled in 0..curve.len() - 1 {
            for power in (settled..curve.len() - 1).rev() {
                curve[power] = curve[power] + curve[power + 1] * delay;
            }
        }
        curve
    }

    pub(super) fn restart_curve(&self, variable: VariableId, value: Term<'a>, higher: &[Term<'a>]) {
        let slots = self.layout.curves[variable];
        let (code, slope) = (self.code, self.curve_of(variable)[1]);
        let is_again = code.load_real(slots.since).eq(self.now());
        code.store(
            slots.pace,
            is_again.select(code.load_real(slots.pace), slope.abs()),
        );
        self.code.store(slots.since, self.now());
        self.code.store(self.layout.variable(variable), value);
        slots
            .higher
            .slots()
            .zip(higher)
            .for_each(|(slot, &coefficient)| self.code.store(slot, coefficient));
    }

    pub(super) fn set_flow(&self, scope: Scope<'a>, variable: VariableId, derivative: &Expression) {
        let slope = self.polynomial(scope, derivative);
        let is_finite = slope.iter().fold(self.code.int(1), |all, coefficient| {
            all & coefficient.abs().le(f64::MAX)
        });
        self.fail_if(
            scope,
            !is_finite,
            Fault::new(FaultKind::Diverges, derivative.span),
            None,
        );
        let higher: Curve = slope
            .into_iter()
            .zip(1..)
            .map(|(coefficient, power)| coefficient / f64::from(power))
            .collect();
        self.restart_curve(variable, self.read(variable), &higher);
    }

    /// It has one coefficient more than the expression's degree.
    pub(super) fn polynomial(&self, scope: Scope<'a>, expression: &Expression) -> Curve<'a> {
        let of = |part| self.polynomial(scope, part);
        match self.plan.shape(expression) {
            Shape::Steady | Shape::Other => vec![self.value(scope, expression)],
            Shape::Time => vec![self.time(), self.code.real(1.0)],
            Shape::Variable(variable, _) => self.curve_of(variable),
            Shape::Negated(operand) => combined(Vec::new(), true, of(operand)),
            Shape::Sum(left, right) => combined(of(left), false, of(right)),
            Shape::Difference(left, right) => combined(of(left), true, of(right)),
            Shape::Product(left, right) => product(&of(left), &of(right)),
            Shape::Quotient(dividend, divisor) => {
                let dividend = of(dividend);
                let divisor =
                    self.divisor(scope, self.value(scope, divisor), divisor, expression.span);
                dividend
                    .into_iter()
                    .map(|coefficient| coefficient / divisor)
                    .collect()
            }
            Shape::Power(base, exponent) => {
                let base = of(base);
                (1..exponent).fold(base.clone(), |raised, _| product(&raised, &base))
            }
            Shape::Choice(condition, then, otherwise) => {
                let powers = 0..=self.plan.degree(expression).unwrap_or(0);
                let cells: Vec<Cell> = powers
                    .map(|_| self.code.cell(self.code.real(0.0)))
                    .collect();
                let take = |branch| {
                    cells
                        .iter()
                        .zip(of(branch))
                        .for_each(|(cell, coefficient)| cell.set(coefficient))
                };
                self.code.either(
                    self.value(scope, condition),
                    || take(then),
                    || take(otherwise),
                );
                cells.iter().map(|cell| cell.get()).collect()
            }
        }
    }

    pub(super) fn crossing(&self, scope: Scope<'a>, crossing: CrossingId, span: Span) -> Term<'a> {
        let (comparison, side) = match &self.plan.crossings[crossing] {
            Crossing::Frozen(value) => return self.value(scope, value),
            Crossing::Polynomial {
                comparison,
                terms,
                snap,
            } => (*comparison, self.locate(scope, terms, *snap, span)),
            Crossing::Numeric(tape) => {
                let comparison = self.plan.numeric.equations.tapes[*tape].comparison;
                (
                    comparison.unwrap_or(Comparison::Equal),
                    self.locate_tape(scope, *tape),
                )
            }
        };
        let (now, after) = (side & 3, (side >> side::AFTER_SHIFT) & 3);
        if let Some(Probe { is_on_boundary, .. }) = scope.probe {
            is_on_boundary.set(is_on_boundary.get() | now.ne(after));
        }
        let signs = [Ordering::Less, Ordering::Equal, Ordering::Greater]
            .into_iter()
            .enumerate();
        let accepted: i64 = signs
            .map(|(bit, sign)| i64::from(comparison.accepts(sign)) << bit)
            .sum();
        (self.code.int(accepted) >> scope.moment.select(after, now)) & 1
    }

    fn locate(
        &self,
        scope: Scope<'a>,
        terms: &[(bool, Expression)],
        snap: Option<VariableId>,
        span: Span,
    ) -> Term<'a> {
        let code = self.code;
        let (mut difference, mut size, mut last) = (Vec::new(), code.real(0.0), code.real(0.0));
        for (is_subtracted, term) in terms {
            let curve = self.polynomial(scope, term);
            (last, size) = (curve[0], size + curve[0].abs());
            if let Shape::Variable(variable, _) = self.plan.shape(term) {
                size = size + code.load_real(self.layout.variable(variable)).abs();
            }
            difference = combined(difference, *is_subtracted, curve);
        }
        let site = push(
            &mut self.sites.borrow_mut().flowing,
            self.plan.flowing_in(terms),
        );
        let side = code.help(
            Helper::Locate,
            Kind::Int,
            &[self.fill_scratch(&difference), size, self.number(site)],
        );
        self.fail_if(
            scope,
            side & side::IS_NAN,
            Fault::new(FaultKind::NotANumber, span),
            None,
        );
        if let Some(Probe { calm, .. }) = scope.probe {
            calm.set(calm.get().min(code.load_real(self.layout.scratch.slot(0))));
        }
        if let (Some(variable), None) = (snap, scope.looking_from) {
            code.rarely(side & side::MAY_SNAP, || self.write(variable, last));
        }
        side
    }

    fn locate_tape(&self, scope: Scope<'a>, tape: TapeId) -> Term<'a> {
        let clock = self.now();
        scope
            .looking_from
            .into_iter()
            .for_each(|now| self.code.store(self.layout.now, now));
        self.supply_inputs(scope, tape);
        let side = self.help_checked(
            Helper::LocateTape,
            Kind::Int,
            &[self.number(tape.index()), scope.moment],
        );
        scope
            .looking_from
            .into_iter()
            .for_each(|_| self.code.store(self.layout.now, clock));
        side
    }

    pub(super) fn supply_inputs(&self, scope: Scope<'a>, tape: TapeId) {
        for (index, input) in self.plan.numeric.tape_inputs[tape].iter().enumerate() {
            let length = self.fill_scratch(&self.polynomial(scope, input));
            self.code.help(
                Helper::SetInput,
                Kind::Int,
                &[self.number(tape.index()), self.number(index), length],
            );
        }
    }

    pub(super) fn has_noise(&self) -> bool {
        self.plan.numeric.equations.is_noisy.contains(&true)
    }

    /// Whether to evaluate again, on another side that noise visits at once.
    pub(super) fn turn(&self, is_settled: Term<'a>) -> Term<'a> {
        self.code.help(Helper::Turn, Kind::Int, &[is_settled])
    }

    /// Whether the condition holds at the onset. Where noise visits several sides at once, the
    /// answer is `wanted` if it is that on any of them.
    pub(super) fn seek(&self, probe: Probe<'a>, wanted: bool, condition: &Expression) -> Term<'a> {
        let (code, scope) = (self.code, self.watching(Moment::Onset, probe));
        if !self.has_noise() {
            return self.value(scope, condition);
        }
        let holds = code.cell(code.int(0));
        code.repeat(|| {
            holds.set(self.value(scope, condition));
            code.break_if(!self.turn(holds.get().eq(i64::from(wanted))));
        });
        holds.get()
    }

    /// Whether the condition holds now, and whether it holds at the later moment. The two differ
    /// only on a boundary, so the one piece of code seldom runs twice.
    pub(super) fn now_and(
        &self,
        later: Moment,
        probe: Probe<'a>,
        condition: &Expression,
    ) -> (Term<'a>, Term<'a>) {
        let (code, scope) = (self.code, self.watching(Moment::Now, probe));
        if !condition.contains(&|part| matches!(part.kind, ExpressionKind::Crossing(_))) {
            let holds = self.value(scope, condition);
            return (holds, holds);
        }
        let (moment, now, after) = (
            code.cell(scope.moment),
            code.cell(code.int(0)),
            code.cell(code.int(0)),
        );
        probe.is_on_boundary.set(0);
        code.repeat(|| {
            after.set(self.value(
                Scope {
                    moment: moment.get(),
                    ..scope
                },
                condition,
            ));
            if later == Moment::Onset && self.has_noise() {
                code.when(moment.get(), || {
                    code.when(self.turn(after.get()), || code.next_round())
                });
            }
            code.break_if(moment.get());
            now.set(after.get());
            code.break_if(!probe.is_on_boundary.get());
            moment.set(later as i64);
        });
        (now.get(), after.get())
    }
}

fn combined<'a>(mut left: Curve<'a>, is_subtracted: bool, right: Curve<'a>) -> Curve<'a> {
    for (power, coefficient) in right.into_iter().enumerate() {
        match left.get_mut(power) {
            Some(own) => {
                *own = if is_subtracted {
                    *own - coefficient
                } else {
                    *own + coefficient
                }
            }
            None => left.push(if is_subtracted {
                -coefficient
            } else {
                coefficient
            }),
        }
    }
    left
}

fn product<'a>(left: &[Term<'a>], right: &[Term<'a>]) -> Curve<'a> {
    let mut result = Vec::new();
    for (power, &factor) in left.iter().enumerate() {
        let higher = combined(
            result.split_off(power),
            false,
            right.iter().map(|&other| factor * other).collect(),
        );
        result.extend(higher);
    }
    result
}
