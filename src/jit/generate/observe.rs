//! Follows the parts of the query.

use super::*;
use crate::plan::{Goal, Observer, ObserverId, Task};
use crate::runtime::monitor::Occasion;

impl<'a> Generator<'a> {
    /// The body of a routine, which it may leave.
    pub(super) fn observe(&self, unit: UnitId, id: ObserverId, is_departing: bool) {
        let (code, observer, alarms) = (self.code, &self.plan.observers[id], self.agenda.of[unit]);
        let (window, by_steps) = (observer.window, observer.window.axis == Axis::Steps);
        let close_if = |condition| code.when(condition, || self.close_and_leave(unit, id));
        // With one observer, the path has ended when it is done.
        (self.plan.observers.len() > 1)
            .then(|| code.when(self.read(observer.done), || code.leave()));
        self.start_observer(unit, id);

        let lingers = matches!(observer.goal, Goal::Reach { lingers: true, .. });
        by_steps.then(|| close_if(self.steps_since(observer).gt(window.high as i64)));
        let probe = self.probe();
        let is_open = self.has_opened(observer, code.load_real(self.layout.observers[id].opening));
        let scope = self.watching(
            if is_departing {
                Moment::Onset
            } else {
                Moment::Now
            },
            probe,
        );
        let seek = |wanted, condition| match is_departing {
            true => self.seek(probe, wanted, condition),
            false => self.value(scope, condition),
        };
        match &observer.goal {
            Goal::Reach {
                hold,
                target,
                reached,
                ..
            } => {
                code.rarely(
                    code.choose(is_open, || seek(true, target), || code.int(0)),
                    || {
                        self.finish(unit, observer, self.value(self.scope(Moment::Now), reached));
                        code.leave();
                    },
                );
                code.rarely(!seek(false, hold), || self.close_and_leave(unit, id));
            }
            Goal::Peak {
                value, stop, tape, ..
            } => code.when(is_open, || {
                code.rarely(seek(true, stop), || self.close_and_leave(unit, id));
                let may_stop = probe.is_on_boundary.get();
                self.raise_peak(scope, id, value, self.now());
                self.follow_peak(self.watching(Moment::Segment, probe), id, value, *tape);
                probe.is_on_boundary.set(may_stop);
            }),
            Goal::Nested { pattern, leaves } => self.update_leaves(
                scope,
                unit,
                id,
                leaves,
                is_departing,
                pattern.counts_steps(),
            ),
        }
        (by_steps && !lingers).then(|| close_if(self.steps_since(observer).eq(window.high as i64)));
        if alarms.wake.is_some() {
            self.set_alarm(alarms.wake, self.next_look(unit, id, probe, is_open));
        }
        self.ring(
            alarms.depart,
            probe.is_on_boundary.get() & i64::from(!is_departing),
        );
    }

    /// When the observer must look again, even if no edge fires.
    fn next_look(
        &self,
        unit: UnitId,
        id: ObserverId,
        probe: Probe<'a>,
        is_open: Term<'a>,
    ) -> Term<'a> {
        let (code, observer, slots) = (
            self.code,
            &self.plan.observers[id],
            &self.layout.observers[id],
        );
        let crossing = match self.plan.units[unit].dependencies.has_crossings {
            true => self.next_change(probe),
            false => code.real(f64::INFINITY),
        };
        let planned = if let Goal::Nested { .. } = observer.goal {
            let deadline = code.load_real(slots.since);
            (deadline.gt(self.end_of(self.now()))).select(deadline, f64::INFINITY)
        } else if observer.window.axis == Axis::Steps {
            code.real(f64::INFINITY)
        } else {
            is_open.select(f64::INFINITY, code.load_real(slots.opening))
        };
        crossing.min(planned)
    }

    /// Leaves if it is too early.
    fn start_observer(&self, unit: UnitId, id: ObserverId) {
        let (code, observer, opening) = (
            self.code,
            &self.plan.observers[id],
            self.layout.observers[id].opening,
        );
        if observer.delay == 0 {
            return;
        }
        code.when(self.steps_since(observer).lt(0), || code.leave());
        code.rarely(code.load_real(opening).eq(f64::INFINITY), || {
            self.resolve_windows(observer);
            self.open_observer(unit, id)
        });
    }

    fn resolve_windows(&self, observer: &Observer) {
        let shortest = observer.shortest_window();
        (shortest.is_finite()).then(|| self.resolve(self.code.real(shortest)));
    }

    pub(super) fn open_observer(&self, unit: UnitId, id: ObserverId) {
        let window = self.plan.observers[id].window;
        let wait = if window.axis == Axis::Time {
            window.low
        } else {
            0.0
        };
        self.code
            .store(self.layout.observers[id].opening, self.now() + wait);
        self.set_alarm(self.agenda.of[unit].act, self.now() + window.high);
    }

    fn steps_since(&self, observer: &Observer) -> Term<'a> {
        self.steps() - observer.delay as i64
    }

    fn has_opened(&self, observer: &Observer, opening: Term<'a>) -> Term<'a> {
        match observer.window {
            Window { low: 0.0, .. } => self.code.int(1),
            Window {
                axis: Axis::Time, ..
            } => opening.le(self.end_of(self.now())),
            Window {
                low,
                axis: Axis::Steps,
                ..
            } => self.steps_since(observer).ge(low as i64),
        }
    }

    /// Takes in the stretch that ends at `until`, and the value now.
    fn raise_peak(&self, scope: Scope<'a>, id: ObserverId, value: &Expression, until: Term<'a>) {
        let (code, slots) = (self.code, self.layout.observers[id]);
        let raise = |candidate: Term<'a>| {
            code.store(slots.highest, candidate.max(code.load_real(slots.highest)))
        };
        raise(self.value(
            Scope {
                moment: code.int(Moment::Now as i64),
                ..scope
            },
            value,
        ));
        let (since, stored) = (
            code.load_real(slots.since),
            slots.memory.slots().map(|slot| code.load_real(slot)),
        );
        code.when(since.lt(until), || match stored.collect::<Vec<_>>()[..] {
            [] => {}
            [constant] => raise(constant),
            ref curve => raise(code.help(
                Helper::Highest,
                Kind::Real,
                &[self.fill_scratch(curve), until - since],
            )),
        });
    }

    fn follow_peak(
        &self,
        scope: Scope<'a>,
        id: ObserverId,
        value: &Expression,
        tape: Option<crate::runtime::solver::tape::TapeId>,
    ) {
        let (code, slots) = (self.code, self.layout.observers[id]);
        if let Some(tape) = tape {
            self.supply_inputs(scope, tape);
            code.help(Helper::WatchTape, Kind::Int, &[self.number(tape.index())]);
        } else {
            slots
                .memory
                .slots()
                .zip(self.polynomial(scope, value))
                .for_each(|(slot, coefficient)| code.store(slot, coefficient));
            code.store(slots.since, self.now());
        }
    }

    /// The monitor hears only of what can bring its verdict nearer.
    fn update_leaves(
        &self,
        scope: Scope<'a>,
        unit: UnitId,
        id: ObserverId,
        leaves: &[Expression],
        is_departing: bool,
        counts_steps: bool,
    ) {
        let (code, slots) = (self.code, self.layout.observers[id]);
        let mut is_news = code.load_real(slots.since).le(self.end_of(self.now()))
            | i64::from(is_departing || counts_steps);
        for (slot, leaf) in slots.memory.slots().zip(leaves) {
            let holds = self.value(scope, leaf);
            is_news = is_news | holds.ne(code.load_int(slot));
            code.store(slot, holds);
        }
        // The monitor takes the leaves for a stretch of time, so they are all read on one side.
        (is_departing && self.has_noise()).then(|| self.turn(code.int(1)));
        let has_fired = code.load_real(self.layout.last_edge_at).eq(self.now());
        let arrival = has_fired.select(Occasion::Fired as i64, Occasion::Arrived as i64);
        let occasion = if is_departing {
            code.int(Occasion::Departing as i64)
        } else {
            arrival
        };
        code.when(is_news, || self.inform_monitor(unit, id, occasion));
    }

    /// Leaves if the monitor has a verdict.
    fn inform_monitor(&self, unit: UnitId, id: ObserverId, occasion: Term<'a>) {
        let code = self.code;
        self.resolve_windows(&self.plan.observers[id]);
        let verdict = self.help_checked(
            Helper::Inform,
            Kind::Int,
            &[self.number(id.index()), occasion, self.steps()],
        );
        code.rarely(verdict.ge(0), || {
            self.finish(unit, &self.plan.observers[id], verdict.to_real());
            code.leave();
        });
        let deadline = code.load_real(self.layout.scratch.slot(0));
        code.store(self.layout.observers[id].since, deadline);
        self.set_alarm(self.agenda.of[unit].act, deadline);
    }

    fn close_and_leave(&self, unit: UnitId, id: ObserverId) {
        self.close(unit, id);
        let is_nested = matches!(self.plan.observers[id].goal, Goal::Nested { .. });
        // The path has stopped by now. Saying so keeps what is known of the state on the usual way.
        match self.plan.observers.len() == 1 && !is_nested {
            true => self.stop(Status::Decided),
            false => self.code.leave(),
        }
    }

    /// The window has ended, or a monitor's deadline has come.
    pub(super) fn close(&self, unit: UnitId, id: ObserverId) {
        self.run(Shared::Close(unit), || self.conclude(unit, id, false));
    }

    /// The body of a routine, which it may leave.
    fn conclude(&self, unit: UnitId, id: ObserverId, is_at_rest: bool) {
        let (code, observer, scope) =
            (self.code, &self.plan.observers[id], self.scope(Moment::Now));
        let result = match &observer.goal {
            Goal::Nested { .. } => {
                self.ring(self.agenda.of[unit].depart, code.int(1));
                let occasion = if is_at_rest {
                    Occasion::AtRest
                } else {
                    Occasion::Closed
                };
                return self.inform_monitor(unit, id, code.int(occasion as i64));
            }
            Goal::Reach { missed, .. }
                if is_at_rest && self.plan.degree(missed).is_some_and(|degree| degree > 0) =>
            {
                code.help(
                    Helper::Limit,
                    Kind::Real,
                    &[self.fill_scratch(&self.polynomial(scope, missed))],
                )
            }
            Goal::Reach { missed, .. } => self.value(scope, missed),
            Goal::Peak {
                value, tape, sign, ..
            } => {
                self.raise_peak(
                    scope,
                    id,
                    value,
                    if is_at_rest {
                        code.real(f64::INFINITY)
                    } else {
                        self.now()
                    },
                );
                let by_solver = tape.map(|tape| {
                    code.help(
                        Helper::TapeHighest,
                        Kind::Real,
                        &[self.number(tape.index())],
                    )
                });
                by_solver
                    .into_iter()
                    .fold(code.load_real(self.layout.observers[id].highest), Term::max)
                    * *sign
            }
        };
        self.finish(unit, observer, result);
    }

    fn finish(&self, unit: UnitId, observer: &Observer, result: Term<'a>) {
        self.write(observer.result, result);
        self.write(observer.done, self.code.int(1));
        if self.plan.observers.len() == 1 {
            return self.decide();
        }
        self.switch_off(unit);
        self.check_decided();
    }

    pub(super) fn check_decided(&self) {
        self.run(Shared::CheckDecided, || {
            self.code.when(
                self.value(self.scope(Moment::Now), &self.plan.decided),
                || self.decide(),
            );
        });
    }

    fn decide(&self) {
        self.code.store(
            self.layout.result,
            self.value(self.scope(Moment::Now), &self.plan.value),
        );
        self.stop(Status::Decided);
    }

    pub(super) fn observing_units(&self) -> impl Iterator<Item = (UnitId, ObserverId)> + use<'a> {
        self.plan
            .units
            .iter()
            .filter_map(|(id, unit)| match unit.task {
                Task::Observe(observer) => Some((id, observer)),
                _ => None,
            })
    }

    /// No edge will fire again. Open windows are concluded; for the others the last state repeats.
    pub(super) fn come_to_rest(&self) {
        let code = self.code;
        for (unit, id) in self.observing_units() {
            let (observer, opening) = (
                &self.plan.observers[id],
                code.load_real(self.layout.observers[id].opening),
            );
            let is_open = opening.lt(f64::INFINITY)
                & self.has_opened(observer, opening)
                & !self.read(observer.done);
            code.when(is_open, || {
                _ = code.call(self.procedure(|| self.conclude(unit, id, true)), &[])
            });
        }
        let (steps, thresholds) = (self.steps(), self.plan.step_thresholds());
        let next = thresholds.iter().rev().fold(steps, |next, &threshold| {
            steps.lt(threshold as i64).select(threshold as i64, next)
        });
        code.when(next.eq(steps), || self.stop(Status::AtRest));
        if !thresholds.is_empty() {
            code.store(
                self.layout.repeated,
                next - code.load_int(self.layout.fired),
            );
            self.refresh_everything();
        }
    }
}
