//! The helpers that move a path's origin, and the times that a caller sees.

use super::helpers::Host;
use super::kernel::Slot;
use super::{Program, State};

/// Every word of the state that holds a time.
#[derive(Default)]
pub struct TimeSlots {
    pub past: Vec<Slot>,
    /// Of the alarms that can be set for later.
    pub alarms: Vec<Slot>,
    /// Of whatever else is due.
    pub due: Vec<Slot>,
    pub laws: Vec<Slot>,
    /// For each alarm in the queue that can wait, its number and its time.
    pub queued: Vec<(usize, Slot)>,
    /// Lower bounds on times that are due.
    pub bounds: Vec<Slot>,
}

impl Program {
    pub fn time(&self, state: &State) -> f64 {
        let [now, pause] =
            [self.layout.now, self.layout.pause_at].map(|at| state.words[at.index()]);
        match now == pause {
            true => state.pause,
            false => state.parts.clock.origin() + f64::from_bits(now),
        }
    }

    /// For each alarm, the time for which it is set. That is at least `NEVER` if it will not ring.
    pub fn deadlines(&self, state: &State) -> Vec<f64> {
        let real = |slot: &Slot| f64::from_bits(state.words[slot.index()]);
        let (time, now) = (self.time(state), real(&self.layout.now));
        let alarms = self.sites.times.alarms.iter();
        alarms.map(|slot| time + (real(slot) - now)).collect()
    }

    /// Only a plan without observers pauses.
    pub fn pause_at(&self, state: &mut State, time: f64) {
        state.pause = time;
        state.words[self.layout.pause_at.index()] = (time - state.parts.clock.origin()).to_bits();
    }

    /// Moves the clock on without any event, which is right only while nothing is due and no flow
    /// is numeric. Closed-form variables follow.
    pub fn set_time(&self, state: &mut State, time: f64) {
        let now = &mut state.words[self.layout.now.index()];
        let local = time - state.parts.clock.origin();
        *now = local.max(f64::from_bits(*now)).to_bits();
    }
}

impl Host<'_> {
    /// Moves the origin to now, where this delay begins.
    pub(super) fn move_origin(&mut self, [delay, ..]: [u64; 3]) -> u64 {
        let (now, layout, slots) = (self.now(), &self.program.layout, &self.program.sites.times);
        let (words, parts) = (&mut *self.words, &mut *self.parts);
        let fired = words[layout.fired.index()];
        let mut change = |slots: &[Slot], moved: &mut dyn FnMut(f64) -> f64| {
            for slot in slots {
                words[slot.index()] = moved(f64::from_bits(words[slot.index()])).to_bits();
            }
        };
        (parts.clock).move_origin(now, f64::from_bits(delay), fired, |moving| {
            change(&slots.past, &mut |time| moving.past(time));
            change(&slots.alarms, &mut |time| moving.due(time));
            change(&slots.due, &mut |time| moving.due(time));
            change(&slots.laws, &mut |law| moving.law(law));
        });
        change(&slots.bounds, &mut |_| 0.0);
        let time = |&(alarm, slot): &(usize, Slot)| (alarm, f64::from_bits(words[slot.index()]));
        parts.agenda.retime(slots.queued.iter().map(time));
        (parts.monitors.values_mut()).for_each(|monitor| monitor.move_origin(now));
        parts.tilter.move_origin(now);
        (self.solver.iter_mut()).for_each(|solver| solver.move_origin(now));
        self.publish_clock()
    }

    /// An alarm is about to take the path to this time.
    pub(super) fn arrive(&mut self, [time, ..]: [u64; 3]) -> u64 {
        self.parts.clock.arrive(f64::from_bits(time));
        self.publish_clock()
    }

    fn publish_clock(&mut self) -> u64 {
        let (slots, clock) = (self.program.layout.clock, &self.parts.clock);
        self.words[slots.origin.index()] = clock.origin().to_bits();
        self.words[slots.blur.index()] = clock.blur().to_bits();
        self.words[slots.next_mark.index()] = clock.next_mark().to_bits();
        self.words[slots.next_move.index()] = clock.next_move();
        0
    }
}
