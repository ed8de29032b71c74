//! Follows the parts of the query.

use super::condition::Probe;
use super::*;
use crate::plan::{Goal, Observer};
use crate::runtime::clock::Move;
use crate::runtime::monitor::{Monitor, Occasion};
use crate::runtime::solver::tape::TapeId;

#[derive(Clone, Debug, Default)]
pub struct Following {
    /// Once the observer has started: when its window opens and closes, as far as time goes.
    ends: Option<[f64; 2]>,
    highest: Option<f64>,
    /// What a peak's value has been following, and since when.
    stretch: Option<(f64, Polynomial)>,
    monitor: Monitor,
    leaves: Vec<bool>,
}

impl Following {
    pub fn move_origin(&mut self, moving: &mut Move, now: f64) {
        let ends = self.ends.unwrap_or([f64::INFINITY; 2]);
        self.ends = self.ends.and(Some(ends.map(|time| moving.due(time))));
        self.stretch = self.stretch.map(|(since, curve)| (since - now, curve));
        self.monitor.move_origin(now);
    }
}

impl<'plan> Interpreter<'plan> {
    pub(super) fn observe(
        &mut self,
        unit: UnitId,
        id: ObserverId,
        is_departing: bool,
    ) -> Result<(), Ending> {
        let observer = &self.plan.observers[id];
        if self.values[observer.done] != 0 || self.steps < observer.delay {
            return Ok(());
        }
        if self.observers[id].ends.is_none() {
            self.resolve(observer.shortest_window());
        }
        let ends = [observer.window.low, observer.window.high].map(|bound| self.now + bound);
        let [_, closing] = *self.observers[id].ends.get_or_insert(ends);
        let (window, steps) = (observer.window, (self.steps - observer.delay) as f64);
        let (by_steps, is_open) = (window.axis == Axis::Steps, self.is_open(id));
        let lingers = matches!(observer.goal, Goal::Reach { lingers: true, .. });
        if by_steps && steps > window.high {
            return self.close(unit, id);
        }
        self.probe = Probe::new(
            if is_departing {
                Moment::Onset
            } else {
                Moment::Now
            },
            self.now,
        );
        self.timers[unit].deadline = if by_steps { f64::INFINITY } else { closing };
        match &observer.goal {
            Goal::Reach {
                hold,
                target,
                reached,
                ..
            } => {
                if is_open && self.seek(true, target)? {
                    let result = self.at(Moment::Now).number(reached)?;
                    return self.finish(unit, observer, result);
                } else if !self.seek(false, hold)? {
                    return self.close(unit, id);
                }
            }
            Goal::Peak { .. } if !is_open => {}
            Goal::Peak {
                value, stop, tape, ..
            } => {
                if self.seek(true, stop)? {
                    return self.close(unit, id);
                }
                self.follow_peak(id, value, *tape)?;
            }
            Goal::Nested { leaves, .. } => {
                self.update_leaves(unit, id, leaves, is_departing)?;
            }
        }
        if self.values[observer.done] != 0 {
            return Ok(());
        } else if by_steps && steps == window.high && !lingers {
            return self.close(unit, id);
        }
        let crossing = self.next_change();
        let opening = (self.observers[id].ends.filter(|_| !is_open && !by_steps))
            .map_or(f64::INFINITY, |[opening, _]| opening);
        self.timers[unit].wake = crossing.min(opening);
        self.wake_for_monitor(unit, observer);
        self.timers[unit].is_ready = self.probe.is_on_boundary && !is_departing;
        Ok(())
    }

    fn follow_peak(
        &mut self,
        id: ObserverId,
        value: &'plan Expression,
        tape: Option<TapeId>,
    ) -> Result<(), Ending> {
        let may_stop = self.probe.is_on_boundary;
        self.raise_peak(id, value, self.now)?;
        self.at(Moment::Segment);
        if let Some(tape) = tape {
            self.supply_inputs(tape)?;
            self.solver.watch(tape, self.now);
        } else {
            self.observers[id].stretch = Some((self.now, self.polynomial(value)?));
        }
        self.probe.is_on_boundary = may_stop;
        Ok(())
    }

    fn update_leaves(
        &mut self,
        unit: UnitId,
        id: ObserverId,
        leaves: &'plan [Expression],
        is_departing: bool,
    ) -> Result<(), Ending> {
        self.observers[id].leaves = leaves
            .iter()
            .map(|leaf| self.holds(leaf))
            .collect::<Result<_, _>>()?;
        self.solver.turn(true);
        let occasion = match (is_departing, self.last_edge_at == Some(self.now)) {
            (true, _) => Occasion::Departing,
            (false, true) => Occasion::Fired,
            (false, false) => Occasion::Arrived,
        };
        self.inform_monitor(unit, id, occasion)
    }

    fn wake_for_monitor(&mut self, unit: UnitId, observer: &Observer) {
        let (limit, timers) = (self.end_of_now(), &mut self.timers[unit]);
        if matches!(observer.goal, Goal::Nested { .. }) && timers.deadline > limit {
            timers.wake = timers.wake.min(timers.deadline);
        }
    }

    fn is_open(&self, id: ObserverId) -> bool {
        let Observer { window, delay, .. } = self.plan.observers[id];
        self.observers[id]
            .ends
            .is_some_and(|[opening, _]| match window.axis {
                Axis::Time => opening <= self.end_of_now(),
                Axis::Steps => (self.steps - delay) as f64 >= window.low,
            })
    }

    /// Takes in the stretch that ends at `until`, and the value now.
    fn raise_peak(
        &mut self,
        id: ObserverId,
        value: &'plan Expression,
        until: f64,
    ) -> Result<(), Fault> {
        let current = self.at(Moment::Now).number(value)?;
        let following = &mut self.observers[id];
        let stretch = following.stretch.filter(|&(since, _)| since < until);
        let passed = stretch.map(|(since, curve)| curve.highest(until - since));
        following.highest = [following.highest, passed, Some(current)]
            .into_iter()
            .flatten()
            .reduce(f64::max);
        Ok(())
    }

    fn inform_monitor(
        &mut self,
        unit: UnitId,
        id: ObserverId,
        occasion: Occasion,
    ) -> Result<(), Ending> {
        let observer = &self.plan.observers[id];
        let Goal::Nested { pattern, leaves } = &observer.goal else {
            return Ok(());
        };
        self.resolve(pattern.shortest_window());
        if !self.observers[id].monitor.focus(pattern, &self.clock) {
            return Err(Fault::new(FaultKind::WindowsFarApart, leaves[0].span).into());
        }
        let Following {
            monitor, leaves, ..
        } = &mut self.observers[id];
        match monitor.observe(pattern, occasion, self.now, self.steps, leaves) {
            Some(verdict) => return self.finish(unit, observer, verdict.into()),
            None => self.timers[unit].deadline = monitor.next_deadline(pattern, occasion, self.now),
        }
        Ok(())
    }

    /// The window has ended, or a monitor's deadline has come.
    pub(super) fn close(&mut self, unit: UnitId, id: ObserverId) -> Result<(), Ending> {
        self.conclude(unit, id, self.now)
    }

    /// `until` is now, or infinity for a path at rest.
    fn conclude(&mut self, unit: UnitId, id: ObserverId, until: f64) -> Result<(), Ending> {
        let observer = &self.plan.observers[id];
        let result = match &observer.goal {
            Goal::Nested { .. } => {
                self.timers[unit].is_ready = true;
                return self.inform_monitor(
                    unit,
                    id,
                    if until.is_finite() {
                        Occasion::Closed
                    } else {
                        Occasion::AtRest
                    },
                );
            }
            Goal::Reach { missed, .. }
                if until.is_infinite() && self.plan.degree(missed).is_some() =>
            {
                self.at(Moment::Now).polynomial(missed)?.limit()
            }
            Goal::Reach { missed, .. } => self.at(Moment::Now).number(missed)?,
            Goal::Peak {
                value, tape, sign, ..
            } => {
                self.raise_peak(id, value, until)?;
                let by_solver = tape.map(|tape| self.solver.highest(tape));
                sign * self.observers[id]
                    .highest
                    .into_iter()
                    .chain(by_solver)
                    .fold(f64::NEG_INFINITY, f64::max)
            }
        };
        self.finish(unit, observer, result)
    }

    fn finish(&mut self, unit: UnitId, observer: &Observer, result: f64) -> Result<(), Ending> {
        (self.values[observer.result], self.values[observer.done]) = (result.to_bits(), 1);
        self.timers[unit] = Timers::default();
        self.check_decided()
    }

    pub(super) fn check_decided(&mut self) -> Result<(), Ending> {
        if self.holds(&self.plan.decided)? {
            Err(Ending::Decided(self.number(&self.plan.value)?))
        } else {
            Ok(())
        }
    }

    /// No edge will fire again. Open windows are concluded; for the others the last state repeats.
    pub(super) fn come_to_rest(&mut self) -> Result<Option<Progress>, Ending> {
        for (unit, task) in self.plan.units.iter().map(|(id, unit)| (id, &unit.task)) {
            if let &Task::Observe(id) = task
                && self.is_open(id)
                && self.values[self.plan.observers[id].done] == 0
            {
                self.conclude(unit, id, f64::INFINITY)?;
            }
        }
        let Some(&steps) = self.plan.step_thresholds().range(self.steps + 1..).next() else {
            return Ok(Some(Progress::AtRest));
        };
        self.steps = steps;
        self.refresh_all().map(|()| None)
    }
}
