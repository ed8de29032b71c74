//! Evaluates a query in every state, and refines the bounds until they answer it.
//!
//! A nested requirement may be too close to call in some states. Every operator is monotone, so the
//! query is then evaluated twice: once with each doubt settled in its favour, and once against.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use super::explore::Space;
use super::witness::Witness;
use super::{Analysis, Report, enclosure};
use crate::exact::ask::{Ask, Condition, Event};
use crate::exact::chain::{Bounds, Demand};
use crate::exact::space::{Machine, Rules, Stop};
use crate::exact::{Meter, Obstacle, undefined_mean};
use crate::ir::{Evaluator, Expression, Fault, FaultKind, Value};
use crate::stats::{Interval, Point, Precision, Side, Threshold};

/// What is asked of a solver when the usual precision has not sufficed.
const FINEST: f64 = 1e-12;
const USUAL: f64 = 1e-6;
/// Values far below this matter only where the answer is that small too.
const NEGLIGIBLE: f64 = 1e-40;
const SMALLEST: f64 = 1e-300;
/// Covers the few roundings that went into each weight of the chain, unless it is ill-conditioned.
const MARGIN: f64 = 64.0 * f64::EPSILON;

pub(super) type Checked<Found> = Result<Found, Obstacle>;
type Faults = Vec<(usize, Fault)>;
pub(super) type States = Rc<[bool]>;

pub(super) struct Checker<'a> {
    pub analysis: &'a Analysis,
    rules: &'a Rules<'a>,
    pub space: &'a Space,
    pub meter: &'a Meter<'a>,
    pub curve: RefCell<Vec<Point>>,
    has_doubt: Cell<bool>,
    /// Whether a term of some sum is surely infinite in an initial state.
    has_infinite_term: Cell<bool>,
    /// By the condition's address, and whether doubts count for it.
    conditions: RefCell<HashMap<(usize, bool), States>>,
}

/// How an evaluation is to be done.
#[derive(Clone, Copy)]
pub(super) struct Manner {
    /// Whether only the initial states need be precise.
    pub is_focused: bool,
    pub relative: f64,
    pub absolute: f64,
    /// Whether doubts are settled so as to raise the value.
    pub is_generous: bool,
    /// Whether a probability is found through that of the other outcome than usual.
    pub is_flipped: bool,
    /// How many evaluations like it the answer still needs, itself included.
    pub repeats: u64,
}

impl Manner {
    pub fn everywhere(self) -> Self {
        Self {
            is_focused: false,
            ..self
        }
    }

    /// Enough to tell what is zero.
    pub fn rough(self) -> Self {
        Self {
            relative: 1.0,
            absolute: 1.0,
            ..self
        }
    }

    pub fn repeated(self, count: usize) -> Self {
        Self {
            repeats: self.repeats.saturating_mul(count as u64),
            ..self
        }
    }

    pub fn opposite(self) -> Self {
        Self {
            is_generous: !self.is_generous,
            ..self
        }
    }
}

impl<'a> Checker<'a> {
    pub fn new(
        analysis: &'a Analysis,
        rules: &'a Rules<'a>,
        space: &'a Space,
        meter: &'a Meter<'a>,
    ) -> Self {
        let (curve, has_doubt, has_infinite_term, conditions) = Default::default();
        Self {
            analysis,
            rules,
            space,
            meter,
            curve,
            has_doubt,
            has_infinite_term,
            conditions,
        }
    }

    pub fn conclude(self, threshold: Option<Threshold>, precision: Precision) -> Checked<Report> {
        let (mut interval, mut verdict) = self.answer(threshold, precision, false)?;
        if self.has_doubt.get() {
            let (generous, other_verdict) = self.answer(threshold, precision, true)?;
            interval = interval.including(generous.low).including(generous.high);
            verdict = verdict.filter(|_| verdict == other_verdict);
        }
        if interval == Interval::ALL && self.has_infinite_term.get() && self.meter.halt().is_none()
        {
            return Err(undefined_mean(self.analysis.span));
        }
        let has_doubt = self.has_doubt.get();
        Ok(Report {
            interval,
            verdict,
            curve: match self.analysis.ask {
                _ if has_doubt => Vec::new(),
                Ask::Chance(Event::Not(_)) => self
                    .curve
                    .take()
                    .into_iter()
                    .map(Point::complement)
                    .collect(),
                _ => self.curve.take(),
            },
            states: self.states() as u64,
            transitions: self.space.chain.matrix.entries() as u64,
            has_doubt,
            hindrance: None,
        })
    }

    fn answer(
        &self,
        threshold: Option<Threshold>,
        precision: Precision,
        is_generous: bool,
    ) -> Checked<(Interval, Option<bool>)> {
        let ask = &self.analysis.ask;
        let manner = Manner {
            is_focused: true,
            relative: if precision.is_relative() {
                precision.relative.min(0.1) / 2.0
            } else {
                USUAL
            },
            absolute: NEGLIGIBLE,
            is_generous,
            is_flipped: false,
            repeats: 1,
        };
        let extreme = threshold.map(|threshold| self.extreme_verdicts(ask, threshold, manner));
        let extreme = extreme.transpose()?.flatten();
        let verdict = |interval| {
            extreme
                .as_ref()
                .map(|holds| holds[0])
                .or(threshold?.judge(interval))
        };
        let is_enough = |bounds: &Bounds| {
            let interval = self.at_start(bounds);
            let is_decided = threshold.is_none() || verdict(interval).is_some();
            let is_precise = precision.is_met(interval, interval.low.midpoint(interval.high));
            is_decided && is_precise && !(matches!(ask, Ask::Chance(_)) && hides_risk(interval))
        };
        let interval = self.at_start(&self.refined(ask, manner, is_enough)?);
        Ok((interval, verdict(interval)))
    }

    fn at_start(&self, bounds: &Bounds) -> Interval {
        let term = |&(state, weight): &(u32, f64)| (weight, bounds.at(state as usize));
        let mean = enclosure::mean(&self.space.start.iter().map(term).collect::<Vec<_>>());
        if mean.width() == 0.0 {
            return mean;
        }
        let margin = |end: f64| {
            if end.is_finite() {
                end.abs() * MARGIN
            } else {
                0.0
            }
        };
        let widened = Interval::new(mean.low - margin(mean.low), mean.high + margin(mean.high));
        match self.analysis.ask {
            Ask::Chance(_) => widened.intersect(Interval::UNIT),
            _ => widened,
        }
    }

    /// Tries harder ways in turn. A probability near 1 is best found through its complement.
    fn refined(
        &self,
        ask: &Ask,
        usual: Manner,
        is_enough: impl Fn(&Bounds) -> bool,
    ) -> Checked<Bounds> {
        let finest = Manner {
            relative: usual.relative.min(FINEST),
            absolute: SMALLEST,
            ..usual
        };
        let flipped = |manner| {
            matches!(ask, Ask::Chance(_)).then_some(Manner {
                is_flipped: true,
                ..manner
            })
        };
        let mut known = self.value(ask, usual)?;
        for manner in [flipped(usual), Some(finest), flipped(finest)]
            .into_iter()
            .flatten()
        {
            if is_enough(&known) || self.meter.halt().is_some() {
                break;
            }
            match self.value(ask, manner) {
                Ok(more) => known = known.mapped(|state, old| overlap(old, more.at(state))),
                Err(Obstacle::Halted(_)) => break,
                Err(obstacle) => return Err(obstacle),
            }
        }
        Ok(known)
    }

    /// Whether a probability is 0, or 1, is settled by the graph alone. A focused manner gives
    /// only the verdict for the start.
    fn extreme_verdicts(
        &self,
        ask: &Ask,
        threshold: Threshold,
        manner: Manner,
    ) -> Checked<Option<Vec<bool>>> {
        let (Ask::Chance(event), 0.0 | 1.0) = (ask, threshold.value) else {
            return Ok(None);
        };
        let exceptions = self
            .chance(event, threshold.value == 0.0, manner.rough())?
            .high;
        self.meter.spend(0)?;
        let holds =
            |has_exceptions| threshold.accepts(if has_exceptions { 0.5 } else { threshold.value });
        let mut start = self
            .space
            .start
            .iter()
            .map(|&(state, _)| exceptions[state as usize]);
        Ok(Some(match manner.is_focused {
            true => vec![holds(start.any(|chance| chance > 0.0))],
            false => exceptions
                .iter()
                .map(|&chance| holds(chance > 0.0))
                .collect(),
        }))
    }

    pub fn value(&self, ask: &Ask, manner: Manner) -> Checked<Bounds> {
        match ask {
            Ask::Chance(event) if is_found_directly(event) != manner.is_flipped => {
                self.chance(event, true, manner)
            }
            Ask::Chance(event) => self.chance(event, false, manner).map(Bounds::complement),
            Ask::LongRun(value) => self.long_run(value, manner),
            Ask::At(window, value) => self.at(*window, value, manner),
            Ask::Earned {
                window,
                reward,
                stop,
            } => self.earned(*window, reward, stop, manner),
            Ask::Extreme {
                is_highest,
                window,
                value,
                stop,
            } => self.extreme(*is_highest, *window, value, stop, manner),
            Ask::IfReached(target, earned) => self.if_reached(target, earned, manner),
            Ask::Sum(offset, terms) => terms.iter().enumerate().try_fold(
                self.constant(*offset),
                |sum, (done, (factor, ask))| {
                    let manner = manner.repeated(terms.len() - done);
                    let manner = if *factor < 0.0 {
                        manner.opposite()
                    } else {
                        manner
                    };
                    Ok(self.plus(sum, *factor, &self.value(ask, manner)?))
                },
            ),
        }
    }

    /// With the doubtful states if `is_generous`.
    pub fn satisfying(&self, condition: &Condition, is_generous: bool) -> Checked<States> {
        let key = (std::ptr::from_ref(condition) as usize, is_generous);
        if let Some(states) = self.conditions.borrow().get(&key) {
            return Ok(states.clone());
        }
        let states: States = match condition {
            Condition::Holds(expression) => self.where_true(expression)?.into(),
            Condition::Not(operand) => self
                .satisfying(operand, !is_generous)?
                .iter()
                .map(|holds| !holds)
                .collect(),
            Condition::And(left, right) => {
                let (left, right) = (
                    self.satisfying(left, is_generous)?,
                    self.satisfying(right, is_generous)?,
                );
                left.iter()
                    .zip(&*right)
                    .map(|(left, right)| left & right)
                    .collect()
            }
            Condition::Meets(ask, threshold) => self.meeting(ask, *threshold, is_generous)?,
        };
        self.conditions.borrow_mut().insert(key, states.clone());
        Ok(states)
    }

    fn meeting(&self, ask: &Ask, threshold: Threshold, is_generous: bool) -> Checked<States> {
        let manner = Manner {
            is_focused: false,
            relative: USUAL,
            absolute: (USUAL * threshold.value.abs()).clamp(NEGLIGIBLE, 1.0),
            is_generous: is_generous == (threshold.side == Side::Above),
            is_flipped: false,
            repeats: 1,
        };
        if let Some(verdicts) = self.extreme_verdicts(ask, threshold, manner)? {
            return Ok(verdicts.into());
        }
        let is_decided = |bounds: &Bounds| {
            bounds
                .intervals()
                .all(|interval| threshold.judge(interval).is_some())
        };
        let bounds = self.refined(ask, manner, is_decided)?;
        self.has_doubt
            .set(self.has_doubt.get() || !is_decided(&bounds));
        Ok(bounds
            .intervals()
            .map(|interval| threshold.judge(interval).unwrap_or(is_generous))
            .collect())
    }

    pub fn states(&self) -> usize {
        self.space.chain.states()
    }

    pub fn plus(&self, total: Bounds, factor: f64, term: &Bounds) -> Bounds {
        let mut at_start = self
            .space
            .start
            .iter()
            .map(|&(state, _)| term.at(state as usize));
        if at_start.any(|term| term.low == term.high && term.low.is_infinite()) {
            self.has_infinite_term.set(true);
        }
        total.plus(factor, term)
    }

    pub fn constant(&self, value: f64) -> Bounds {
        Bounds::everywhere(Interval::new(value, value), self.states())
    }

    pub fn demand(&self, manner: Manner) -> Demand<'a> {
        Demand {
            focus: manner.is_focused.then_some(&self.space.start),
            relative: manner.relative,
            absolute: if manner.is_focused && manner.absolute < 1.0 {
                SMALLEST
            } else {
                manner.absolute
            },
        }
    }

    pub fn where_true(&self, condition: &Expression) -> Checked<Vec<bool>> {
        self.evaluate(condition, |_| true, Value::as_bool)
    }

    /// States that are not wanted get false or zero.
    pub fn evaluate<Item: Clone + Default>(
        &self,
        expression: &Expression,
        is_wanted: impl Fn(usize) -> bool,
        convert: impl Fn(Value) -> Item,
    ) -> Checked<Vec<Item>> {
        let (items, faults) = self.evaluate_where_possible(expression, is_wanted, convert)?;
        faults
            .first()
            .map_or(Ok(items), |&fault| Err(self.explain(fault)))
    }

    /// Also gives the states in which the expression fails.
    pub fn evaluate_where_possible<Item: Clone + Default>(
        &self,
        expression: &Expression,
        is_wanted: impl Fn(usize) -> bool,
        convert: impl Fn(Value) -> Item,
    ) -> Checked<(Vec<Item>, Faults)> {
        let store = &self.space.store;
        let mut machine = Machine::new(&self.analysis.reduced.model, self.meter);
        let (mut items, mut faults) = (vec![Item::default(); self.states()], Vec::new());
        for state in (0..self.states()).filter(|&state| is_wanted(state)) {
            let value = expression.as_constant().map(Ok).unwrap_or_else(|| {
                store.load(state, &mut machine.words);
                machine.visit(store.loading_cost(), |machine| {
                    Ok(machine.evaluate(expression)?)
                })
            });
            match value {
                Ok(value) => items[state] = convert(value),
                Err(Stop::Failed(fault)) if fault.kind != FaultKind::EndlessLoop => {
                    faults.push((state, fault))
                }
                Err(stop) => return Err(self.witness().explain(Some(state), stop)),
            }
        }
        Ok((items, faults))
    }

    pub fn explain(&self, (state, fault): (usize, Fault)) -> Obstacle {
        self.witness().explain(Some(state), fault.into())
    }

    fn witness(&self) -> Witness<'a> {
        let Self {
            analysis,
            rules,
            space,
            ..
        } = *self;
        Witness {
            analysis,
            rules,
            space,
        }
    }
}

/// Reaching a target is usually the rarer outcome, and so the one to compute.
fn is_found_directly(event: &Event) -> bool {
    match event {
        Event::Not(operand) => !is_found_directly(operand),
        Event::Next(operand) | Event::Both(_, operand) => is_found_directly(operand),
        Event::Initially(_) | Event::Until { .. } | Event::InTheLongRun(_) => true,
    }
}

/// A reliability of 1 to within a millionth does not tell a safety engineer what matters.
fn hides_risk(chance: Interval) -> bool {
    chance.width() > FINEST && 1.0 - chance.high < 100.0 * chance.width() && chance.low > 0.5
}

/// A probability and its complement come from weights that are rounded apart, so their bounds may
/// just miss each other.
fn overlap(one: Interval, other: Interval) -> Interval {
    let common = one.intersect(other);
    Interval::new(common.low.min(common.high), common.high.max(common.low))
}
