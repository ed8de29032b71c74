//! What noise does to a tape that is not flat.
//!
//! The bridge is that of the state, along the noise that moves the tape at the step's start. The
//! tape itself is then searched along that line, so it takes no value that it cannot have.

use super::gauge::{Gauge, REACH};
use super::search::Search;
use super::tape::{Enclosure, Leaf, TapeId};
use super::{Equations, Solver};
use crate::ir::Interval;
use crate::runtime::instant;
use crate::runtime::polynomial::Polynomial;

/// In grains: the shortest step that a bend asks for.
pub const BEND_FLOOR: f64 = 1e-3;

/// How far from its chord time may bend a tape that is within reach of its boundary, in standard
/// deviations of the step; and the shortest step that this asks for, in grains.
const STRAIGHTNESS: f64 = 0.02;
const STRAIGHT_FLOOR: f64 = 1e-5;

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

    /// The longest step, up to `length`, in which what moves without noise, such as `sin(time)`,
    /// either bends no tape much or keeps it out of reach of its boundary or of a new peak.
    pub(super) fn straight_length(
        &mut self,
        equations: &Equations,
        now: f64,
        mut length: f64,
    ) -> f64 {
        let floor = STRAIGHT_FLOOR * equations.grain(now);
        for index in 0..self.gauges.len() {
            let Gauge {
                tape,
                orientation,
                spread,
                is_peak,
                ..
            } = self.gauges[index];
            if !self.may_bend_by_itself(equations, tape) {
                continue;
            }
            let bound = if is_peak {
                self.watches[tape].highest
            } else {
                0.0
            };
            while length > floor {
                let ahead = self.enclose_ahead(equations, tape, now, length);
                let distance =
                    (ahead.value - Interval::point(bound)) * Interval::point(orientation);
                let deviation = spread * length.sqrt();
                if distance.low > REACH * deviation
                    || ahead.bend(length) <= STRAIGHTNESS * deviation
                    || !ahead.slope.is_finite()
                {
                    break;
                }
                length *= 0.5;
            }
        }
        length
    }

    fn may_bend_by_itself(&self, equations: &Equations, id: TapeId) -> bool {
        let tape = &equations.tapes[id];
        let varies = |input: &Polynomial| input.coefficients().iter().skip(1).any(|&it| it != 0.0);
        let glides = |index: usize| self.noise[index] == 0.0 && self.drift[index] != 0.0;
        !tape.is_affine
            && (self.watches[id].inputs.iter().any(varies) || tape.variables().any(glides))
    }

    /// Bounds on the tape over a step, with the noisy variables held still.
    pub(super) fn enclose_ahead(
        &mut self,
        equations: &Equations,
        id: TapeId,
        now: f64,
        length: f64,
    ) -> Enclosure {
        let (watch, half) = (&self.watches[id], 0.5 * length);
        equations.tapes[id].enclose(&mut self.workspace, |leaf| {
            let (value, slope) = match leaf {
                Leaf::Input(index) => watch.inputs[index].enclosure(now + half - watch.since, half),
                Leaf::Variable(index) => {
                    let start = self.values[index];
                    let drift = if self.noise[index] == 0.0 {
                        self.drift[index]
                    } else {
                        0.0
                    };
                    (
                        Interval::between(start, start + drift * length),
                        Interval::point(drift),
                    )
                }
            };
            Enclosure { value, slope }
        })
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
