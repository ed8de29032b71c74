//! The probabilities of CSL's path formulas (Baier, Haverkort, Hermanns and Katoen, 2003).
//!
//! Either outcome of a formula can be computed directly, so neither is lost in a subtraction.

use super::check::{Checked, Checker, Manner};
use crate::exact::ask::{Ask, Event};
use crate::exact::chain::{Bounds, Worth};
use crate::ir::{Axis, Value, Window};
use crate::stats::{Curve, Interval, Point};

fn indicator(holds: bool) -> Interval {
    Interval::new(holds.into(), holds.into())
}

/// `hold until[window] target`.
pub(super) struct Until<'s> {
    pub hold: &'s [bool],
    pub window: Window,
    pub target: &'s [bool],
}

impl Checker<'_> {
    /// The probability that the event's truth value is the one wanted. The manner's generosity
    /// is towards the event, whichever that is.
    pub fn chance(&self, event: &Event, wanted: bool, manner: Manner) -> Checked<Bounds> {
        let satisfying = |condition| self.satisfying(condition, manner.is_generous);
        Ok(match event {
            Event::Initially(condition) => one_where(&satisfying(condition)?, wanted),
            Event::Not(operand) => self.chance(operand, !wanted, manner.opposite())?,
            Event::Both(condition, operand) => {
                let chances = self.chance(operand, wanted, manner.everywhere())?;
                failing_outside(&satisfying(condition)?, wanted, chances)
            }
            Event::Next(operand) => {
                let later = self.chance(operand, wanted, manner.everywhere())?;
                self.wait(Axis::Steps, 1.0, later, manner)
            }
            Event::Until {
                hold,
                window,
                target,
            } => {
                let until = Until {
                    hold: &satisfying(hold)?,
                    window: *window,
                    target: &satisfying(target)?,
                };
                let is_query = match &self.analysis.ask {
                    Ask::Chance(Event::Not(query)) => std::ptr::eq(&**query, event),
                    Ask::Chance(query) => std::ptr::eq(query, event),
                    _ => false,
                };
                self.until(until, wanted, manner, is_query && wanted)
            }
            Event::InTheLongRun(condition) => {
                let lasts = |state: usize| !self.space.chain.is_vanishing[state];
                let share = |holds: Value| f64::from(holds.as_bool() == wanted);
                let shares = self.evaluate(condition, lasts, share)?;
                self.space
                    .chain
                    .long_run(&shares, self.demand(manner), self.meter)
            }
        })
    }

    pub fn until(&self, until: Until, wanted: bool, manner: Manner, has_curve: bool) -> Bounds {
        let Until {
            hold,
            window: Window { low, high, axis },
            target,
        } = until;
        let mut is_free: Vec<bool> = hold
            .iter()
            .zip(target)
            .map(|(hold, target)| hold & !target)
            .collect();
        if high.is_infinite() && !wanted {
            // A path that stays for ever has missed the target, and must be worth 1.
            let can_reach = self.space.chain.reaching(&is_free, target);
            is_free
                .iter_mut()
                .zip(can_reach)
                .for_each(|(is_free, can_reach)| *is_free &= can_reach);
        }
        let worth = Worth {
            is_free: &is_free,
            values: one_where(target, wanted),
            rewards: None,
        };
        if low == 0.0 && has_curve && axis == Axis::Time && 0.0 < high && high.is_finite() {
            return self.with_curve(worth, high, manner);
        } else if low == 0.0 {
            return self.run(axis, high, worth, manner);
        }
        let mut within = self.run(axis, high - low, worth, manner.everywhere().repeated(2));
        let mut before = low;
        let holding = |values| Worth {
            is_free: hold,
            values,
            rewards: None,
        };
        // The state at an instant was also there just before it. The state after a step was not.
        if axis == Axis::Steps {
            within = self.run(axis, 1.0, holding(within), manner.everywhere());
            before -= 1.0;
        }
        self.run(
            axis,
            before,
            holding(failing_outside(hold, wanted, within)),
            manner,
        )
    }

    fn with_curve(&self, worth: Worth, end: f64, manner: Manner) -> Bounds {
        let times = Curve::even_times(Interval::new(0.0, end));
        let (bounds, chances) =
            (self.space.chain).after_time(worth, end, &times, self.demand(manner), self.meter);
        let point = |(&at, (low, high)): (&f64, (f64, f64))| Point {
            at,
            estimate: low.midpoint(high),
            interval: Interval::new(low, high),
        };
        if manner.absolute < 1.0 && self.meter.halt().is_none() {
            self.curve
                .replace(times.iter().zip(chances).map(point).collect());
        }
        bounds
    }

    /// The worth of a path of this length, which may be infinite.
    pub fn run(&self, axis: Axis, length: f64, worth: Worth, manner: Manner) -> Bounds {
        let (chain, demand) = (&self.space.chain, self.demand(manner));
        self.meter.first_of(manner.repeats, || match axis {
            _ if length.is_infinite() => chain.until_stopped(worth, demand, self.meter),
            Axis::Time => chain.after_time(worth, length, &[], demand, self.meter).0,
            Axis::Steps => chain.after_steps(worth, length as u64, demand, self.meter),
        })
    }

    /// The mean of the values after a finite wait.
    pub fn wait(&self, axis: Axis, length: f64, values: Bounds, manner: Manner) -> Bounds {
        let is_free = &vec![true; self.states()];
        self.run(
            axis,
            length,
            Worth {
                is_free,
                values,
                rewards: None,
            },
            manner,
        )
    }
}

fn one_where(holds: &[bool], wanted: bool) -> Bounds {
    Bounds::exact(
        holds
            .iter()
            .map(|&holds| f64::from(holds == wanted))
            .collect(),
    )
}

fn failing_outside(holds: &[bool], wanted: bool, chances: Bounds) -> Bounds {
    chances.mapped(|state, chance| {
        if holds[state] {
            chance
        } else {
            indicator(!wanted)
        }
    })
}
