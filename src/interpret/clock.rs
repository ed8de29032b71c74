//! Moves the origin from which times count. See [`crate::runtime::clock`].

use super::*;
use crate::runtime::clock::{DRIFTING_SHARE, SHARE};

impl Interpreter<'_> {
    /// Since the start of the path.
    pub fn time(&self) -> f64 {
        self.clock.origin() + self.now
    }

    pub(super) fn end_of_now(&self) -> f64 {
        self.clock.end_of(self.now)
    }

    /// Makes the instant narrow enough for a delay that begins in it.
    pub(super) fn resolve(&mut self, delay: f64) {
        if delay < self.clock.shortest(self.now) {
            self.move_origin(delay);
        }
    }

    /// The same for a delay that may recur and end in a tie, so that its rounding must not add up.
    pub(super) fn resolve_recurring(&mut self, delay: f64) {
        let drifts = delay < self.now * DRIFTING_SHARE + self.clock.blur() / SHARE;
        match drifts && self.fired >= self.clock.next_move() {
            true => self.move_origin(delay),
            false => self.resolve(delay),
        }
    }

    /// When the crossings that were evaluated may next change.
    pub(super) fn next_change(&mut self) -> f64 {
        self.resolve_recurring(self.probe.calm);
        self.past_instant(self.now, self.probe.calm)
    }

    /// After the delay, but in no case within the instant at which it begins.
    pub(super) fn past_instant(&self, from: f64, delay: f64) -> f64 {
        (from + delay).max(self.clock.end_of(self.clock.end_of(from)))
    }

    fn move_origin(&mut self, delay: f64) {
        if delay <= 0.0 || !self.plan.timekeeping.moves_origin {
            return;
        }
        let (plan, now) = (self.plan, std::mem::take(&mut self.now));
        self.clock.move_origin(now, delay, self.fired, |moving| {
            for id in plan.observers.keys() {
                self.observers[id].move_origin(moving, now);
            }
            for id in plan.units.keys() {
                let timers = &mut self.timers[id];
                timers.wake = moving.due(timers.wake);
                timers.deadline = moving.due(timers.deadline);
                timers.law = moving.law(timers.law);
                let set_aside = moving.due(timers.set_aside.map_or(f64::INFINITY, |aside| aside.1));
                timers.set_aside =
                    (timers.set_aside).map(|(instant, _)| (instant - now, set_aside));
            }
        });
        self.last_edge_at = self.last_edge_at.map(|time| time - now);
        self.probe.time = 0.0;
        self.solver.move_origin(now);
    }
}
