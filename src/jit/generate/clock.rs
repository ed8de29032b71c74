//! Times, which count from an origin that moves. See [`crate::runtime::clock`].
//!
//! Whatever begins a delay may move the origin, so no term that holds a time may outlive that.

use super::*;
use crate::jit::clock::TimeSlots;
use crate::plan::{Goal, Motion};
use crate::runtime::clock::{DRIFTING_SHARE, SHARE};
use crate::runtime::instant::TOLERANCE;

impl<'a> Generator<'a> {
    /// Since the origin.
    pub(super) fn now(&self) -> Term<'a> {
        self.code.load_real(self.layout.now)
    }

    /// Since the start of the path.
    pub(super) fn time(&self) -> Term<'a> {
        self.plus_if_moving(self.now(), self.layout.clock.origin)
    }

    pub(super) fn end_of(&self, time: Term<'a>) -> Term<'a> {
        self.plus_if_moving(time * (1.0 + TOLERANCE), self.layout.clock.blur)
    }

    fn plus_if_moving(&self, time: Term<'a>, slot: Slot) -> Term<'a> {
        match self.plan.timekeeping.moves_origin {
            true => time + self.code.load_real(slot),
            false => time,
        }
    }

    fn share_of_now(&self, share: f64) -> Term<'a> {
        self.now() * share + self.code.load_real(self.layout.clock.blur) * (1.0 / SHARE)
    }

    /// A delay below this needs a narrower instant.
    pub(super) fn shortest(&self) -> Term<'a> {
        self.share_of_now(TOLERANCE / SHARE)
    }

    pub(super) fn move_origin(&self, delay: Term<'a>) {
        self.code.help(Helper::MoveOrigin, Kind::Int, &[delay]);
    }

    /// Makes the instant narrow enough for a delay that begins in it.
    pub(super) fn resolve(&self, delay: Term<'a>) {
        let code = self.code;
        if self.plan.timekeeping.moves_origin {
            code.rarely(delay.lt(self.shortest()), || {
                code.when(delay.gt(0.0), || self.move_origin(delay))
            });
        }
    }

    /// The same for a delay that may recur and end in a tie, so that its rounding must not add up.
    pub(super) fn resolve_recurring(&self, delay: Term<'a>) {
        let code = self.code;
        if self.plan.timekeeping.moves_origin {
            code.rarely(delay.lt(self.share_of_now(DRIFTING_SHARE)), || {
                let [fired, next_move] =
                    [self.layout.fired, self.layout.clock.next_move].map(|at| code.load_int(at));
                let is_needed = delay.lt(self.shortest()) | fired.ge(next_move);
                code.when(is_needed & delay.gt(0.0), || self.move_origin(delay))
            });
        }
    }

    /// When the probe's crossings may next change.
    pub(super) fn next_change(&self, probe: Probe<'a>) -> Term<'a> {
        self.resolve_recurring(probe.calm.get());
        match self.plan.timekeeping.moves_origin {
            true => self.now() + probe.calm.get(),
            false => self.past_instant(probe.calm.get()),
        }
    }

    /// After the delay, but in no case within this instant.
    pub(super) fn past_instant(&self, delay: Term<'a>) -> Term<'a> {
        (self.now() + delay).max(self.end_of(self.end_of(self.now())))
    }

    /// Starts the round again if the race is too fast for the instant.
    pub(super) fn resolve_race(&self, total: Term<'a>) {
        if self.plan.timekeeping.times_races {
            self.code.rarely((total * self.shortest()).gt(1.0), || {
                self.move_origin(self.code.real(0.5) / total);
                self.code.next_round();
            });
        }
    }

    /// An alarm takes the path to this time.
    pub(super) fn arrive(&self, time: Term<'a>) {
        let code = self.code;
        if self.plan.timekeeping.moves_origin {
            code.rarely(time.ge(code.load_real(self.layout.clock.next_mark)), || {
                code.help(Helper::Arrive, Kind::Int, &[time]);
            });
        }
    }

    pub(super) fn time_slots(&self) -> TimeSlots {
        let layout = &self.layout;
        let mut slots = self.agenda.time_slots();
        slots.past.extend([layout.now, layout.last_edge_at]);
        slots.due.push(layout.pause_at);
        for (variable, motion) in self.plan.motions.iter() {
            if let Motion::Polynomial(_) = motion {
                slots.past.push(layout.curves[variable].since);
            }
        }
        for (id, observer) in &self.plan.observers {
            slots.due.push(layout.observers[id].opening);
            match observer.goal {
                Goal::Reach { .. } => {}
                Goal::Peak { .. } => slots.past.push(layout.observers[id].since),
                Goal::Nested { .. } => slots.due.push(layout.observers[id].since),
            }
        }
        let delays = (self.plan.levels.iter()).flat_map(|levels| levels.delays.values());
        (slots.past).extend(delays.map(|delay| layout.variable(delay.begun)));
        slots
    }
}
