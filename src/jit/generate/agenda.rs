//! Alarms: what each unit has set up for now or later.
//!
//! They are numbered in the order in which those that ring at one instant are handled. A few are
//! kept as times in the state with one word of ringing bits; many go to the runtime's queue.

use std::cmp::Reverse;

use super::*;
use crate::jit::kernel;
use crate::jit::layout::INFINITY;
use crate::plan::{Goal, Task};

/// In the order of handling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Purpose {
    /// Refresh the unit.
    Wake,
    /// With its priority.
    Fire(Reverse<i64>),
    /// An observer's window ends.
    Close,
    /// A barrier's fault.
    Block,
    /// An observer looks at what holds once time passes.
    Depart,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Alarm {
    pub number: usize,
    /// Its time, or infinity. Without one it can only ring at once.
    pub time: Option<Slot>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Alarms {
    pub wake: Option<Alarm>,
    /// To fire, close or block.
    pub act: Option<Alarm>,
    pub depart: Option<Alarm>,
    /// A deadline that is dropped only if time passes, and the instant at which it was set aside.
    pub set_aside: Option<(Slot, Slot)>,
    /// The bound or rate under which a lazy deadline was drawn.
    pub law: Slot,
}

pub(super) struct Agenda {
    pub alarms: Vec<(Purpose, UnitId, Alarm)>,
    pub of: SecondaryMap<UnitId, Alarms>,
    is_queued: bool,
    ringing: Slot,
    /// No alarm is set for an earlier time. Turning one off does not raise it.
    earliest: Slot,
}

impl Agenda {
    pub fn new(plan: &Plan, code: &Builder, thresholds: Thresholds) -> Self {
        let of_unit = |id| {
            purposes(plan, id)
                .into_iter()
                .map(move |(purpose, is_timed)| (purpose, id, is_timed))
        };
        let mut wanted: Vec<_> = plan.units.keys().flat_map(of_unit).collect();
        wanted.sort();
        let mut agenda = Self {
            alarms: Vec::new(),
            of: SecondaryMap::new(),
            is_queued: wanted.len() > thresholds.scanned_alarms.min(63),
            ringing: code.slot(0),
            earliest: code.slot(INFINITY),
        };
        for (number, (purpose, id, is_timed)) in wanted.into_iter().enumerate() {
            let (alarm, own) = (
                Alarm {
                    number,
                    time: is_timed.then(|| code.slot(INFINITY)),
                },
                &mut agenda.of[id],
            );
            agenda.alarms.push((purpose, id, alarm));
            match purpose {
                Purpose::Wake => own.wake = Some(alarm),
                Purpose::Depart => own.depart = Some(alarm),
                _ => own.act = Some(alarm),
            }
            match (purpose, &plan.units[id].task) {
                (Purpose::Fire(_), Task::Lazy(_)) => own.law = code.slot(0),
                (Purpose::Fire(_), _) if is_timed && own.wake.is_some() => {
                    own.set_aside = Some((code.slot(INFINITY), code.slot(INFINITY)));
                }
                _ => {}
            }
        }
        agenda
    }

    pub fn queued(&self) -> usize {
        if self.is_queued { self.alarms.len() } else { 0 }
    }

    pub fn time_slots(&self) -> TimeSlots {
        let mut slots = TimeSlots::default();
        for &(.., Alarm { number, time }) in &self.alarms {
            slots.alarms.extend(time);
            (slots.queued).extend(time.filter(|_| self.is_queued).map(|slot| (number, slot)));
        }
        for alarms in self.of.values() {
            if let Some((instant, deadline)) = alarms.set_aside {
                slots.past.push(instant);
                slots.due.push(deadline);
            }
            slots
                .laws
                .extend((alarms.law != Slot::default()).then_some(alarms.law));
        }
        slots.bounds.push(self.earliest);
        slots
    }

    pub fn has_times(&self) -> bool {
        self.alarms.iter().any(|(.., alarm)| alarm.time.is_some())
    }
}

/// The unit's alarms, each with whether it can be set for later.
fn purposes(plan: &Plan, id: UnitId) -> Vec<(Purpose, bool)> {
    let unit = &plan.units[id];
    let (fire, crosses) = (
        Purpose::Fire(Reverse(plan.priority(&unit.task))),
        unit.dependencies.has_crossings,
    );
    let (mut wakes, mut departs) = (crosses, false);
    let act = match &unit.task {
        Task::Flow { .. } | Task::Latch { .. } | Task::Level => None,
        Task::Barrier { .. } => Some((Purpose::Block, false)),
        Task::Lazy(_) => Some((fire, true)),
        Task::Edge(edge) => match plan.model.edges[*edge].timing {
            Timing::Rate(_) => None,
            ref timing => Some((fire, matches!(timing, Timing::After(_)))),
        },
        Task::Observe(observer) => {
            let (goal, window) = (
                &plan.observers[*observer].goal,
                plan.observers[*observer].window,
            );
            let (is_nested, by_time) = (
                matches!(goal, Goal::Nested { .. }),
                window.axis == Axis::Time,
            );
            wakes |= is_nested || by_time && window.low > 0.0;
            departs = is_nested || crosses;
            (is_nested || by_time && window.high.is_finite()).then_some((Purpose::Close, true))
        }
    };
    [
        wakes.then_some((Purpose::Wake, true)),
        act,
        departs.then_some((Purpose::Depart, false)),
    ]
    .into_iter()
    .flatten()
    .collect()
}

impl<'a> Generator<'a> {
    /// Infinity for an alarm that is off, or only rings.
    pub(super) fn alarm_time(&self, alarm: Alarm) -> Term<'a> {
        alarm.time.map_or_else(
            || self.code.real(f64::INFINITY),
            |slot| self.code.load_real(slot),
        )
    }

    /// Infinity turns it off. A time within this instant makes it ring.
    pub(super) fn set_alarm(&self, alarm: Option<Alarm>, time: Term<'a>) {
        let Some(
            alarm @ Alarm {
                time: Some(slot), ..
            },
        ) = alarm
        else {
            return;
        };
        let code = self.code;
        code.store(slot, time);
        let is_now = time.le(self.end_of(self.now()));
        if self.agenda.is_queued {
            code.help(
                Helper::SetAlarm,
                Kind::Int,
                &[
                    self.number(alarm.number),
                    is_now.select(f64::INFINITY, time),
                ],
            );
            return code.rarely(is_now, || self.ring(Some(alarm), code.int(1)));
        }
        self.ring(Some(alarm), is_now);
        code.store(
            self.agenda.earliest,
            time.min(code.load_real(self.agenda.earliest)),
        );
    }

    pub(super) fn turn_off(&self, alarm: Option<Alarm>) {
        let Some(Alarm { number, time }) = alarm else {
            return;
        };
        time.into_iter()
            .for_each(|slot| self.code.store(slot, f64::INFINITY));
        if self.agenda.is_queued && time.is_some() {
            self.code.help(
                Helper::SetAlarm,
                Kind::Int,
                &[self.number(number), self.code.real(f64::INFINITY)],
            );
        } else {
            self.ring(alarm, self.code.int(0));
        }
    }

    pub(super) fn ring(&self, alarm: Option<Alarm>, rings: Term<'a>) {
        let (Some(Alarm { number, .. }), code) = (alarm, self.code) else {
            return;
        };
        if self.agenda.is_queued {
            code.help(Helper::Ring, Kind::Int, &[self.number(number), rings]);
        } else {
            self.set_bit(self.agenda.ringing, number, rings);
        }
    }

    pub(super) fn set_bit(&self, slot: Slot, position: usize, is_set: Term<'a>) {
        let others = self.code.load_int(slot) & !(1 << position);
        self.code.store(slot, others | (is_set << position as i64));
    }

    /// No alarm is set for an earlier time, but none need be set for this one.
    pub(super) fn earliest(&self) -> Term<'a> {
        match (self.agenda.has_times(), self.agenda.is_queued) {
            (false, _) => self.code.real(f64::INFINITY),
            (true, false) => self.code.load_real(self.agenda.earliest),
            (true, true) => self.code.help(Helper::Earliest, Kind::Real, &[]),
        }
    }

    /// Rings the alarms that are set for the instant, and makes [`Generator::earliest`] exact.
    pub(super) fn ring_instant(&self, instant: Term<'a>) {
        let (code, limit) = (self.code, self.end_of(instant));
        if self.agenda.is_queued {
            code.help(Helper::RingUntil, Kind::Int, &[limit]);
            return;
        }
        // Times are not negative, so their bits compare as they do. Ints need no branch to select.
        let limit = limit.unary(kernel::Unary::Reinterpret);
        let (mut ringing, mut earliest) = (
            code.load_int(self.agenda.ringing),
            code.int(INFINITY as i64),
        );
        for &(.., Alarm { number, time }) in &self.agenda.alarms {
            let Some(time) = time.map(|slot| code.load_int(slot)) else {
                continue;
            };
            ringing = ringing | (time.le(limit) << number as i64);
            earliest = time.le(limit).select(earliest, earliest.min(time));
        }
        code.store(self.agenda.ringing, ringing);
        code.store(self.agenda.earliest, earliest);
    }

    pub(super) fn any_rings(&self) -> Term<'a> {
        match (self.agenda.alarms.is_empty(), self.agenda.is_queued) {
            (true, _) => self.code.int(0),
            (false, true) => self.first_ringing().ge(0),
            (false, false) => self.code.load_int(self.agenda.ringing).ne(0),
        }
    }

    pub(super) fn first_ringing(&self) -> Term<'a> {
        if self.agenda.is_queued {
            return self.code.help(Helper::FirstRinging, Kind::Int, &[]);
        }
        self.code
            .load_int(self.agenda.ringing)
            .unary(kernel::Unary::TrailingZeros)
    }

    pub(super) fn count_ringing_below(&self, end: Term<'a>) -> Term<'a> {
        if self.agenda.is_queued {
            return self.code.help(Helper::CountRinging, Kind::Int, &[end]);
        }
        (self.code.load_int(self.agenda.ringing) & ((self.code.int(1) << end) - 1))
            .unary(kernel::Unary::CountOnes)
    }

    pub(super) fn nth_ringing(&self, rank: Term<'a>) -> Term<'a> {
        let code = self.code;
        if self.agenda.is_queued {
            return code.help(Helper::NthRinging, Kind::Int, &[rank]);
        }
        self.nth_bit(code.load_int(self.agenda.ringing), rank)
    }

    /// The position of the set bit that has `rank` others below it.
    pub(super) fn nth_bit(&self, bits: Term<'a>, rank: Term<'a>) -> Term<'a> {
        let code = self.code;
        // The first skip takes no branch, which would be a guess in every tie of two.
        let (bits, skips) = (code.cell(bits & (bits - rank.gt(0))), code.cell(rank));
        code.repeat(|| {
            code.break_if(skips.get().le(1));
            bits.set(bits.get() & (bits.get() - 1));
            skips.set(skips.get() - 1);
        });
        bits.get().unary(kernel::Unary::TrailingZeros)
    }
}
