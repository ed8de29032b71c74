//! The one form that every query takes for this method: a value for each state, states that absorb,
//! and a way to read the mean value off over time.
//!
//! For `hold until[0, t] target`, the states in which `target` holds or `hold` fails absorb, and the
//! probability is that of being in the former at `t`.

use crate::exact::ask::{Ask, Condition, Event, Reward};
use crate::ir::*;
use crate::stats::Interval;

#[derive(Clone, Debug)]
pub struct Quest {
    /// The first of these that holds in the initial state absorbs it, with the value beside it.
    pub preludes: Vec<(Expression, f64)>,
    pub hold: Expression,
    pub target: Expression,
    /// The target absorbs from this time on.
    pub opens: f64,
    pub on_target: f64,
    /// Where `hold` fails.
    pub on_break: f64,
    /// Of every other state.
    pub value: Expression,
    /// The path absorbs with that value at point 0 of this axis: in its initial state, or in the
    /// first in which time passes.
    pub absorbs_at_zero: Option<Axis>,
    pub reading: Reading,
    pub has_curve: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// After the last edge of that instant.
    At(f64),
    /// The same, except that the target absorbs during that one instant.
    Instant(f64),
    /// From zero to that time.
    Integral(f64),
    /// After infinite time, where all states that do not absorb have the value `on_break`.
    Limit,
    /// The integral over all time.
    Total,
    LongRun,
}

impl Reading {
    pub fn horizon(self) -> Option<f64> {
        match self {
            Reading::At(time) | Reading::Instant(time) | Reading::Integral(time) => Some(time),
            Reading::Limit | Reading::Total | Reading::LongRun => None,
        }
    }
}

/// A constant plus multiples of quests.
#[derive(Default)]
pub struct Quests {
    pub offset: f64,
    pub terms: Vec<(f64, Quest)>,
    /// Of a probability.
    pub complement: Option<Quest>,
}

type Refusal = &'static str;

impl Quests {
    pub fn of(ask: &Ask) -> Result<Self, Refusal> {
        let mut quests = Self::default();
        quests.add(1.0, ask)?;
        if let Ask::Chance(event) = ask {
            quests.complement = Some(Quest::of_event(event, false)?);
        }
        Ok(quests)
    }

    fn add(&mut self, factor: f64, ask: &Ask) -> Result<(), Refusal> {
        let quest = match ask {
            Ask::Chance(event) => Quest::of_event(event, true)?,
            Ask::LongRun(value) => Quest::of_value(value.clone(), Reading::LongRun),
            Ask::At(window, value) if window.high == 0.0 => Quest {
                absorbs_at_zero: Some(window.axis),
                ..Quest::of_value(value.clone(), Reading::LongRun)
            },
            Ask::At(window, value) => {
                Quest::of_value(value.clone(), Reading::At(timed(window)?.high))
            }
            Ask::Earned {
                window,
                reward: Reward::Rate(value),
                stop,
            } => return self.add_earned(factor, timed(window)?, value, stop),
            Ask::Earned { .. } => return Err("state classes do not count firings"),
            Ask::Extreme { .. } => return Err("state classes do not give extremes"),
            Ask::IfReached(..) => return Err("state classes do not give this kind of reward"),
            Ask::Sum(offset, terms) => {
                self.offset += factor * offset;
                return (terms.iter()).try_for_each(|(own, ask)| self.add(factor * own, ask));
            }
        };
        self.terms.push((factor, quest));
        Ok(())
    }

    fn add_earned(
        &mut self,
        factor: f64,
        window: Window,
        value: &Expression,
        stop: &Expression,
    ) -> Result<(), Refusal> {
        let until = |end: f64| Quest {
            target: stop.clone(),
            ..Quest::of_value(
                value.clone(),
                match end {
                    f64::INFINITY => Reading::Total,
                    _ => Reading::Integral(end),
                },
            )
        };
        if window.low > 0.0 {
            if stop.as_constant() != Some(Value::Bool(false)) {
                return Err("state classes need the window of a waiting time to begin at 0");
            }
            self.terms.push((-factor, until(window.low)));
        }
        self.terms.push((factor, until(window.high)));
        Ok(())
    }
}

impl Quest {
    fn of_value(value: Expression, reading: Reading) -> Self {
        Self {
            preludes: Vec::new(),
            hold: Expression::bool(true),
            target: Expression::bool(false),
            opens: 0.0,
            on_target: 0.0,
            on_break: 0.0,
            value,
            absorbs_at_zero: None,
            reading,
            has_curve: false,
        }
    }

    /// Either outcome is computed directly, so neither is lost in a subtraction.
    fn of_event(event: &Event, wanted: bool) -> Result<Self, Refusal> {
        let (if_true, if_false) = (f64::from(wanted), f64::from(!wanted));
        let indicator = |condition: &Expression| {
            let [then, otherwise] = [if_true, if_false].map(Expression::real);
            Expression::conditional(condition.clone(), then, otherwise)
        };
        Ok(match event {
            Event::Initially(condition) => Self {
                preludes: vec![
                    (plain(condition)?, if_true),
                    (Expression::bool(true), if_false),
                ],
                ..Self::of_value(Expression::real(0.0), Reading::Limit)
            },
            Event::Not(operand) => Self::of_event(operand, !wanted)?,
            Event::Both(condition, operand) => {
                let mut quest = Self::of_event(operand, wanted)?;
                (quest.preludes).insert(0, (plain(condition)?.negated(), if_false));
                quest
            }
            Event::Next(_) => return Err(COUNTS_STEPS),
            Event::Until {
                hold,
                window,
                target,
            } => {
                let (Window { low, high, .. }, target) = (timed(window)?, plain(target)?);
                let (value, reading, opens) = match high {
                    f64::INFINITY => (Expression::real(if_false), Reading::Limit, low),
                    _ if low == high && low > 0.0 => {
                        (indicator(&target), Reading::Instant(high), f64::INFINITY)
                    }
                    _ => (Expression::real(if_false), Reading::At(high), low),
                };
                Self {
                    hold: plain(hold)?,
                    target,
                    opens,
                    on_target: if_true,
                    on_break: if_false,
                    has_curve: wanted && low < high && high.is_finite(),
                    ..Self::of_value(value, reading)
                }
            }
            Event::InTheLongRun(condition) => {
                Self::of_value(indicator(condition), Reading::LongRun)
            }
        })
    }

    /// Of the values of all states, as far as the variables' domains tell.
    pub fn range(&self, model: &Model) -> Interval {
        let (low, high) = value_range(model, &self.value);
        let ends = self.preludes.iter().map(|&(_, value)| value);
        (ends.chain([self.on_target, self.on_break]))
            .fold(Interval::new(low, high), Interval::including)
    }
}

const COUNTS_STEPS: Refusal = "state classes do not count steps";

fn timed(window: &Window) -> Result<Window, Refusal> {
    match window.axis {
        Axis::Time => Ok(*window),
        Axis::Steps => Err(COUNTS_STEPS),
    }
}

fn plain(condition: &Condition) -> Result<Expression, Refusal> {
    match condition {
        Condition::Holds(expression) => Ok(expression.clone()),
        Condition::Not(operand) => Ok(plain(operand)?.negated()),
        Condition::And(left, right) => Ok(Expression::all([plain(left)?, plain(right)?])),
        Condition::Meets(..) => Err("state classes decide no formula inside another"),
    }
}
