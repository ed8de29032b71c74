//! What noise does to a tape that is not flat.
//!
//! The bridge is that of the state, along the noise that moves the tape at the step's start. The
//! tape itself is then searched along that line, so it takes no value that it cannot have.

use super::gauge::REACH;
use super::search::Search;
use super::tape::TapeId;
use super::{Equations, Solver};
use crate::runtime::instant;

/// In grains: the shortest step that a bend asks for.
pub const BEND_FLOOR: f64 = 1e-3;

/// How many standard deviations of a step are searched for a boundary.
const SEARCHED: f64 = 9.0;

impl Solver {
    /// The longest step, up to `length`, within which noise cannot take a tape that it does not
    /// move now, such as `max(x, 1)` below 1, to its boundary or to a new peak.
    pub(super) fn level_length(&mut self, equations: &Equations, now: f64, mut length: f64) -> f64 {
        let floor = BEND_FLOOR * equations.grain(now);
        for place in 0..self.active.len() {
            let (id, tape) = (self.active[place], &equations.tapes[self.active[place]]);
            let reads_noise = || tape.variables().any(|index| self.noise[index] != 0.0);
            if tape.is_affine || self.watches[id].is_noisy || !reads_noise() {
                continue;
            }
            while length > floor {
                let values = self.enclose_around(equations, id, now, (0.0, REACH * length.sqrt()));
                let is_safe = match tape.comparison {
                    Some(_) => !values.contains(0.0),
                    None => values.high <= self.watches[id].highest,
                };
                if is_safe || values.is_point() {
                    break;
                }
                length *= 0.25;
            }
        }
        length
    }

    /// Searches the tape along `line` in place of the step's curves.
    fn along_line<Found>(
        &mut self,
        equations: &Equations,
        id: TapeId,
        (now, length): (f64, f64),
        action: impl FnOnce(Search) -> Found,
    ) -> Found {
        std::mem::swap(&mut self.curves, &mut self.line);
        let found = action(Search {
            offset: 1.0,
            ..self.search(&equations.tapes[id], id, now, length)
        });
        std::mem::swap(&mut self.curves, &mut self.line);
        found
    }

    /// How far the gauge's boundary is from one end of a step of this length, as a flat tape with
    /// the gauge's spread would have it. The end may have passed it.
    pub(super) fn true_distance(
        &mut self,
        equations: &Equations,
        index: usize,
        (time, at_end): (f64, bool),
        length: f64,
    ) -> Option<f64> {
        let gauge = self.gauges[index].clone();
        let from = if at_end { &self.next } else { &self.values };
        let towards = |variable: usize| {
            -gauge.orientation * self.shares[gauge.shares + variable] / gauge.spread
        };
        let advance: f64 = (0..from.len())
            .filter(|&variable| towards(variable) != 0.0)
            .map(|at| towards(at) * (from[at] - self.values[at]) / self.noise[at])
            .sum();
        let back = advance.max(0.0);
        let span = back + SEARCHED * length.sqrt();
        for (variable, line) in self.line.iter_mut().enumerate() {
            let pace = towards(variable) * self.noise[variable];
            *line = [from[variable] - back * pace, span * pace]
                .into_iter()
                .collect();
        }
        let position = self.along_line(equations, gauge.tape, (time, 0.0), |mut search| {
            let is_inside = gauge.orientation * search.at(0.0).0 > 0.0;
            is_inside.then(|| search.first_change(instant::sign(gauge.orientation), 0.0, 1.0))?
        })?;
        Some((position * span - back) * gauge.spread)
    }

    /// What the tape would have gained over the step, were it flat.
    pub(super) fn flat_gain(&self, index: usize, length: f64) -> f64 {
        let gauge = &self.gauges[index];
        let by_noise = (0..self.values.len())
            .filter(|&variable| self.noise[variable] != 0.0)
            .map(|at| {
                let wandered = self.next[at] - self.values[at] - self.drift[at] * length;
                self.shares[gauge.shares + at] * wandered / self.noise[at]
            });
        gauge.orientation * gauge.drift * length + by_noise.sum::<f64>()
    }

    /// The tape's highest value so far, if a flat one would have risen by `rise` within the step.
    /// The state goes straight to where that happens, and from there to the step's end.
    pub(super) fn true_peak(
        &mut self,
        equations: &Equations,
        index: usize,
        rise: f64,
        (now, length): (f64, f64),
    ) -> f64 {
        let (gauge, gain) = (self.gauges[index].clone(), self.flat_gain(index, length));
        let position = if rise > 0.0 {
            rise / (2.0 * rise - gain)
        } else {
            0.0
        };
        let push = (rise - position * gain) / gauge.spread;
        let mut highest = self.watches[gauge.tape].highest;
        for (is_first, from, to) in [(true, 0.0, position), (false, position, 1.0)] {
            for (variable, line) in self.line.iter_mut().enumerate() {
                let (start, end) = (self.values[variable], self.next[variable]);
                let pace =
                    self.shares[gauge.shares + variable] / gauge.spread * self.noise[variable];
                let summit = start + position * (end - start) + push * pace;
                let (start, end) = if is_first {
                    (start, summit)
                } else {
                    (summit, end)
                };
                *line = [start, end - start].into_iter().collect();
            }
            let times = (now + from * length, (to - from) * length);
            highest = self.along_line(equations, gauge.tape, times, |mut search| {
                search.highest(highest, 0.0, 1.0)
            });
        }
        highest
    }
}
