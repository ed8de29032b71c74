//! Cuts the states into regions until a step has one pace and one effect in each.
//!
//! The regions of one way through the step are disjoint, so no rate is counted twice.

use std::collections::{BTreeMap, BTreeSet};

use super::region::*;
use super::step::{Cause, Firing, Pace, Steps};
use super::symbolic::{Run, Stop, Term};
use crate::diagnostic::Span;
use crate::ir::*;

/// The most transitions that one step may become.
pub const MOST_CASES: usize = 10_000;
/// For one step, and for the whole model.
const STEP_FUEL: u64 = 10_000_000;
pub const MODEL_FUEL: u64 = 30 * STEP_FUEL;
/// What a run costs besides its expressions, for each variable that its region narrows.
const RUN_FUEL: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    Shift(i64),
    /// Only where the step is not weighed.
    Set(i64),
}

pub type Changes = BTreeMap<VariableId, Change>;

/// What a step does in one region, with one result of its random choices.
#[derive(Clone, Debug)]
pub struct Case {
    pub region: Region,
    /// `None` if the model fails in finding out.
    pub pace: Option<Pace>,
    pub effect: Result<Changes, Fault>,
}

/// Why a step cannot be unfolded.
#[derive(Clone, Copy, Debug)]
pub enum Obstacle {
    Delay,
    Unknown(Span),
    /// With the widest variable that it had to cut.
    TooLarge(Option<VariableId>),
    Fault(Fault),
}

pub struct Unfolder<'a> {
    pub model: &'a Model,
    pub bounds: &'a Bounds,
    pub fuel: &'a mut u64,
}

impl Unfolder<'_> {
    /// Repeats the run until it has ended in every region and on every way.
    pub fn exhaust<Found>(
        &mut self,
        mut attempt: impl for<'run> FnMut(Run<'run>) -> (Run<'run>, Result<Found, Stop>),
    ) -> Result<Vec<Found>, Obstacle> {
        let (model, bounds) = (self.model, self.bounds);
        let mut pending = vec![(Region::new(), Vec::new())];
        let (mut found, mut cut) = (Vec::new(), BTreeSet::new());
        let floor = self.fuel.saturating_sub(STEP_FUEL);
        while let Some((region, ways)) = pending.pop() {
            let (run, ending) = attempt(Run {
                model,
                bounds,
                region: &region,
                ways: &ways,
                chance: 1.0,
                written: BTreeMap::new(),
                fuel: (*self.fuel - floor).saturating_sub(RUN_FUEL * region.len() as u64),
            });
            *self.fuel = floor + run.fuel;
            match ending {
                Ok(one) if found.len() < MOST_CASES => found.push(one),
                Ok(_) | Err(Stop::OutOfFuel) => {
                    let width = |&variable: &VariableId| bounds[variable].range().map(Range::width);
                    return Err(Obstacle::TooLarge(cut.into_iter().max_by_key(width)));
                }
                Err(Stop::Cut(variable, last)) => {
                    let Range { low, high } = run.range(variable);
                    cut.insert(variable);
                    for (low, high) in [(last + 1, high), (low, last)] {
                        let mut part = region.clone();
                        part.insert(variable, Range { low, high });
                        pending.push((part, ways.clone()));
                    }
                }
                Err(Stop::Fork(count)) => {
                    let taking = |way| (region.clone(), [&ways[..], &[way]].concat());
                    pending.extend((0..count).rev().map(taking));
                }
                Err(Stop::Disabled) => {}
                Err(Stop::Unknown(span)) => return Err(Obstacle::Unknown(span)),
                Err(Stop::Fault(fault)) => return Err(Obstacle::Fault(fault)),
            }
        }
        Ok(found)
    }

    pub fn cases<'a>(
        &mut self,
        steps: &'a Steps<'a>,
        cause: Cause<'a>,
        is_weighed: bool,
    ) -> Result<Vec<Case>, Obstacle> {
        if is_weighed && matches!(cause, Cause::Delay(_)) {
            return Err(Obstacle::Delay);
        }
        self.exhaust(|run| {
            let mut firing = Firing {
                steps,
                run,
                is_weighed,
                pace: None,
            };
            let ending = firing.fire(cause);
            let Firing { run, pace, .. } = firing;
            let effect = match ending.and_then(|()| changes(&run, is_weighed)) {
                Ok(changes) => Ok(changes),
                Err(Stop::Fault(fault)) => Err(fault),
                Err(stop) => return (run, Err(stop)),
            };
            let pace = pace.map(|pace| Pace {
                amount: pace.amount * run.chance,
                ..pace
            });
            let region = run.region.clone();
            (
                run,
                Ok(Case {
                    region,
                    pace,
                    effect,
                }),
            )
        })
    }
}

/// Arcs can only add and remove tokens, so to set a variable they must know its old value.
fn changes(run: &Run, is_for_arcs: bool) -> Result<Changes, Stop> {
    let mut changes = Changes::new();
    for (&variable, &term) in &run.written {
        if run.bounds[variable].range().is_none() {
            continue;
        }
        let old = run.range(variable);
        let change = match term {
            Term::Shifted(source, distance) if source == variable => Change::Shift(distance),
            _ => match run.known(term)?.as_int() {
                new if old.width() == 0 => {
                    Change::Shift(new.checked_sub(old.low).ok_or(Stop::OutOfFuel)?)
                }
                _ if is_for_arcs => return Err(run.halve(variable)),
                new => Change::Set(new),
            },
        };
        if change != Change::Shift(0) {
            changes.insert(variable, change);
        }
    }
    Ok(changes)
}

/// Joins the cases that differ only in neighbouring ranges of one variable, and drops those that
/// would leave the bounds and so start from no reachable state.
pub fn tidy(model: &Model, bounds: &Bounds, mut cases: Vec<Case>) -> Vec<Case> {
    cases.retain(|case| {
        case.effect.iter().flatten().all(|(&variable, change)| {
            let whole = range_in(&Region::new(), bounds, variable);
            !case
                .result(bounds, variable, *change)
                .meet(whole)
                .is_empty()
        })
    });
    let variables: BTreeSet<_> = cases
        .iter()
        .flat_map(|case| case.region.keys())
        .copied()
        .collect();
    for variable in variables.into_iter().rev() {
        // A move between locations takes a token from one particular place.
        let is_location = model.variables[variable].role == Role::Location;
        cases.sort_by_key(|case| case.region.get(&variable).copied());
        let (mut joined, mut latest) = (Vec::<Case>::new(), BTreeMap::new());
        for case in cases {
            let mut rest = case.region.clone();
            let (Some(range), Ok(changes), Some(pace)) =
                (rest.remove(&variable), &case.effect, case.pace)
            else {
                joined.push(case);
                continue;
            };
            let is_joinable = !(is_location && changes.contains_key(&variable));
            let key = (rest, changes.clone(), pace.amount.to_bits());
            let earlier = latest
                .get(&key)
                .and_then(|&index: &usize| joined[index].region.get_mut(&variable));
            match earlier {
                Some(earlier) if is_joinable && earlier.high.checked_add(1) == Some(range.low) => {
                    earlier.high = range.high;
                }
                _ => {
                    latest.insert(key, joined.len());
                    joined.push(case);
                }
            }
        }
        cases = joined;
        for case in &mut cases {
            if case.region.get(&variable).copied() == bounds[variable].range() {
                case.region.remove(&variable);
            }
        }
    }
    cases
}

impl Case {
    /// The values that the variable may have afterwards.
    pub fn result(&self, bounds: &Bounds, variable: VariableId, change: Change) -> Range {
        match change {
            Change::Shift(distance) => range_in(&self.region, bounds, variable).shifted(distance),
            Change::Set(value) => Range::point(value),
        }
    }
}
