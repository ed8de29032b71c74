//! The means of path measures, and long-run averages.
//!
//! The solvers take nothing negative, so gains and losses are solved apart.

use super::check::{Checked, Checker, Manner};
use super::path::Until;
use crate::diagnostic::Diagnostic;
use crate::exact::ask::{Ask, Reward};
use crate::exact::chain::{Bounds, Worth};
use crate::exact::linear_form::LinearForm;
use crate::ir::{Axis, Expression, Value, Window};
use crate::stats::Interval;

/// The most values that an extreme may have. Each takes a probability of its own.
const LEVEL_LIMIT: usize = 10_000;

impl Checker<'_> {
    pub fn long_run(&self, value: &Expression, manner: Manner) -> Checked<Bounds> {
        let (chain, demand) = (&self.space.chain, self.demand(manner));
        Ok(self.split(self.rates(value)?, |rates| {
            chain.long_run(&rates, demand, self.meter)
        }))
    }

    /// Counters are zero in every stored state, so what they add to the value is found apart.
    pub fn at(&self, instant: Window, value: &Expression, manner: Manner) -> Checked<Bounds> {
        let is_seen =
            |state: usize| instant.axis == Axis::Steps || !self.space.chain.is_vanishing[state];
        let (values, faults) = self.evaluate_where_possible(value, is_seen, Value::as_real)?;
        if let Some(&last) = faults.last() {
            let mut is_faulty = vec![0.0; self.states()];
            faults.iter().for_each(|&(state, _)| is_faulty[state] = 1.0);
            let risks = self
                .wait(
                    instant.axis,
                    instant.high,
                    Bounds::exact(is_faulty),
                    manner.rough(),
                )
                .high;
            let mut start = self
                .space
                .start
                .iter()
                .map(|&(state, _)| risks[state as usize]);
            if self.analysis.is_nested() || start.any(|risk| risk > 0.0) {
                return Err(self
                    .meter
                    .halt()
                    .map_or_else(|| self.explain(last), Into::into));
            }
        }
        let mut total = self.split(values, |values| {
            self.wait(instant.axis, instant.high, Bounds::exact(values), manner)
        });
        let (form, so_far) = (
            LinearForm::of(value),
            Window {
                low: 0.0,
                ..instant
            },
        );
        for (done, counter) in self.space.counters.iter().enumerate() {
            let factor = form.factor_of(counter.variable);
            if factor != 0.0 {
                let reward = Reward::Counter(counter.variable);
                let manner = manner.repeated(self.space.counters.len() - done);
                let added = self.earned(so_far, &reward, &Expression::bool(false), manner)?;
                let initial = Bounds::everywhere(counter.initial, self.states());
                total = total.plus(factor, &initial).plus(factor, &added);
            }
        }
        Ok(total)
    }

    pub fn earned(
        &self,
        window: Window,
        reward: &Reward,
        stop: &Expression,
        manner: Manner,
    ) -> Checked<Bounds> {
        let is_free = &self.evaluate(stop, |_| true, |stops| !stops.as_bool())?;
        let Window { low, high, axis } = window;
        let earn = |rewards: &[f64]| {
            let worth = Worth {
                is_free,
                values: self.constant(0.0),
                rewards: Some(rewards),
            };
            match low {
                0.0 => self.run(axis, high, worth, manner),
                _ => self.wait(
                    axis,
                    low,
                    self.run(axis, high - low, worth, manner.everywhere().repeated(2)),
                    manner,
                ),
            }
        };
        let variable = match reward {
            Reward::Rate(value) => return Ok(self.split(self.rates(value)?, |rates| earn(&rates))),
            Reward::Counter(variable) => *variable,
        };
        let counters = self
            .space
            .counters
            .iter()
            .filter(|counter| counter.variable == variable);
        let mut total = self.constant(0.0);
        for (changes, sign) in counters.flat_map(|counter| counter.changes.iter().zip([1.0, -1.0]))
        {
            self.require_finite(changes)?;
            if changes.iter().any(|&change| change > 0.0) {
                total = self.plus(total, sign, &earn(changes));
            }
        }
        Ok(total)
    }

    pub fn if_reached(&self, target: &Expression, earned: &Ask, manner: Manner) -> Checked<Bounds> {
        let (chain, target) = (&self.space.chain, self.where_true(target)?);
        let outside = |states: &[bool]| states.iter().map(|is_in| !is_in).collect::<Vec<_>>();
        let is_hopeless = outside(&chain.reaching(&outside(&target), &target));
        let may_miss = chain.reaching(&outside(&target), &is_hopeless);
        let never = Interval::new(f64::INFINITY, f64::INFINITY);
        Ok(self
            .value(earned, manner)?
            .mapped(|state, earned| if may_miss[state] { never } else { earned }))
    }

    /// A mean is the least value, plus each gap between values times the chance of being above it.
    pub fn extreme(
        &self,
        is_highest: bool,
        window: Window,
        value: &Expression,
        stop: &Expression,
        manner: Manner,
    ) -> Checked<Bounds> {
        let values = self.evaluate(value, |_| true, Value::as_real)?;
        let hold = &self.evaluate(stop, |_| true, |stops| !stops.as_bool())?;
        let mut levels = values.clone();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        self.require_finite(&levels)?;
        if levels.len() > LEVEL_LIMIT {
            let message = format!("the extreme has more than {LEVEL_LIMIT} possible values");
            return Err(Diagnostic::error(value.span, message).into());
        }
        levels.windows(2).zip((1..levels.len()).rev()).try_fold(
            self.constant(levels[0]),
            |total, (pair, left)| {
                self.meter.spend(30 * self.states() as u64)?;
                let target: Vec<bool> = values
                    .iter()
                    .map(|&value| (value > pair[0]) == is_highest)
                    .collect();
                let until = Until {
                    hold,
                    window,
                    target: &target,
                };
                Ok(total.plus(
                    pair[1] - pair[0],
                    &self.until(until, is_highest, manner.repeated(left), false),
                ))
            },
        )
    }

    fn rates(&self, value: &Expression) -> Checked<Vec<f64>> {
        let lasts = |state: usize| !self.space.chain.is_vanishing[state];
        let rates = self.evaluate(value, lasts, Value::as_real)?;
        self.require_finite(&rates).map(|()| rates)
    }

    fn require_finite(&self, values: &[f64]) -> Checked<()> {
        if values.iter().all(|value| value.is_finite()) {
            return Ok(());
        }
        Err(Diagnostic::error(
            self.analysis.span,
            "what is measured is infinite in some state",
        )
        .into())
    }

    fn split(&self, mut values: Vec<f64>, solve: impl Fn(Vec<f64>) -> Bounds) -> Bounds {
        if values.iter().all(|&value| value >= 0.0) {
            return solve(values);
        }
        let losses = solve(values.iter().map(|value| (-value).max(0.0)).collect());
        values.iter_mut().for_each(|value| *value = value.max(0.0));
        self.plus(solve(values), -1.0, &losses)
    }
}
