//! Keeps steps from passing over a pulse in a flow. A mark shortens steps, and never stops the flow.

use super::tape::{Mark, TapeId};
use super::{Equations, Regime, Solver, System};
use crate::ir::{Fault, Interval};
use crate::runtime::instant::TOLERANCE;

/// By how much of a step it passes an onset, when it is taken again; and how often it may be.
const OVERSHOOT: f64 = 1e-6;
const RETAKES: usize = 4;

/// A step with noise takes a forcing as straight. It may be off by this share of the forcing's range
/// so far. That counts as at least this share of its size, and this much, which ends a far tail.
const BEND: f64 = 3e-3;
const LEAST_SHARE: f64 = 1e-6;
const LEAST_RANGE: f64 = 1e-20;

/// In grains: the shortest step that a forcing asks for.
const FLOOR: f64 = 1e-5;

/// What the steps so far have shown of a forcing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Forcing {
    range: Interval,
    length: f64,
}

impl Solver {
    pub(super) fn mark(&mut self, id: TapeId, now: f64) {
        self.watches[id].since = now;
        if !std::mem::replace(&mut self.watches[id].is_marked, true) {
            self.marks.push(id);
        }
    }

    pub(super) fn heeds_marks(&self, equations: &Equations, regime: Regime) -> bool {
        let heeded = if regime == Regime::Smooth {
            Mark::Onset
        } else {
            Mark::Forcing
        };
        (self.marks.iter()).any(|&id| equations.tapes[id].mark == Some(heeded))
    }

    /// A step without noise that holds an onset may hold a pulse and have no stage in it, and a
    /// kink spoils the estimate of its error. So it is taken again, to end there. Gives its length.
    pub(super) fn end_at_onset(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        now: f64,
        mut length: f64,
    ) -> Result<f64, Fault> {
        for _ in 0..RETAKES {
            let share = self.first_onset(equations, now, length) + OVERSHOOT;
            let share = share.max(TOLERANCE * now / length);
            if share >= 1.0 {
                break;
            }
            self.take_back_step();
            length = self.smooth_step(equations, system, now, share * length)?;
            self.runge_kutta.note_cut(length, equations.grain(now));
            if share > 0.01 {
                break;
            }
        }
        for _ in 0..RETAKES {
            if !self.bulges() {
                break;
            }
            self.take_back_step();
            length = self.smooth_step(equations, system, now, 0.5 * length)?;
        }
        Ok(length)
    }

    /// The step's end if there is none. One at its very start has been passed.
    fn first_onset(&mut self, equations: &Equations, now: f64, length: f64) -> f64 {
        let mut first = 1.0;
        for place in 0..self.marks.len() {
            let (id, tape) = (self.marks[place], &equations.tapes[self.marks[place]]);
            if tape.mark == Some(Mark::Onset) {
                first = self
                    .search(tape, id, now, length)
                    .first_clear_change(OVERSHOOT, first)
                    .unwrap_or(first);
            }
        }
        first
    }

    /// The longest step with noise, up to `longest`, over which every forcing is nearly straight.
    pub(super) fn unforced_length(&mut self, equations: &Equations, now: f64, longest: f64) -> f64 {
        let mut shortest = longest;
        for place in 0..self.marks.len() {
            let id = self.marks[place];
            if equations.tapes[id].mark == Some(Mark::Forcing) {
                shortest = shortest.min(self.straight_stretch(equations, id, now));
            }
        }
        shortest
    }

    fn straight_stretch(&mut self, equations: &Equations, id: TapeId, now: f64) -> f64 {
        let (here, stride) = (
            self.value_of(equations, id, now, false).0,
            equations.stride(now),
        );
        let (range, mut length) = match self.watches[id].forcing {
            Some(last) => (
                last.range.hull(Interval::point(here)),
                stride.min(1.5 * last.length),
            ),
            None => (Interval::point(here), stride),
        };
        let allowed = BEND * width(range).max(LEAST_SHARE * here.abs()).max(LEAST_RANGE);
        while length > FLOOR * equations.grain(now) {
            let ahead = self.enclose_ahead(equations, id, now, length);
            if width(ahead.value).min(ahead.bend(length)) <= allowed {
                break;
            }
            length *= 0.6;
        }
        self.watches[id].forcing = Some(Forcing { range, length });
        length
    }
}

fn width(interval: Interval) -> f64 {
    interval.high - interval.low
}
