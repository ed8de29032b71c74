//! The side of a watched comparison at an instant, and just after it.
//!
//! The slope settles both where the tape is flat. A curved tape may only touch its boundary, and
//! may change sign at a pole without being zero, so it is also evaluated a little way off.

use std::cmp::Ordering;

use super::tape::{Enclosure, Leaf, TapeId};
use super::{Equations, Solver, System};
use crate::ir::{Fault, FaultKind, Interval};
use crate::runtime::instant::{self, Moment, Side, TOLERANCE};

/// In standard deviations of all the noise so far: how near a boundary counts as on it, the same
/// after a curved one was met, and how far off its sides are looked at.
const JITTER: f64 = 1e-12;
const JITTER_AT_CURVE: f64 = 1e-6;
const GLANCE: f64 = 1e-4;

/// A tape has levelled off if its slope should have taken it this many tolerances from zero, and
/// in at least this many grains, which is long enough for rounding not to hide a move.
const LEVEL_MARGIN: f64 = 16.0;
const LEVEL_TIME: f64 = 1e-6;

/// A difference of more than this share of its terms is no rounding, however fast it moves now,
/// if the flows have come to it so slowly that an instant made less than this share of it.
const SUDDEN: f64 = 1e-2;

/// A tape at an instant.
#[derive(Clone, Copy)]
struct Spot<'a> {
    equations: &'a Equations,
    id: TapeId,
    now: f64,
    width: f64,
    moment: Moment,
}

impl Spot<'_> {
    /// The time of which the instant is the usual share, or a short one at the start.
    fn age(self) -> f64 {
        if self.width > 0.0 {
            self.width / TOLERANCE
        } else {
            self.equations.grain(self.now)
        }
    }
}

impl Solver {
    /// The side of the tape's comparison, which is watched from now on. `width` is the instant's.
    pub fn locate(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        id: TapeId,
        (now, width): (f64, f64),
        moment: Moment,
    ) -> Result<Side, Fault> {
        let tape = &equations.tapes[id];
        if tape.mark.is_some() {
            self.mark(id, now);
            return Ok(Side::clear_of_boundary(1.0));
        }
        self.watch(id, now);
        system.read_values(&mut self.values);
        // A flow may be undefined in a state that lasts no time. If time passes, that shows then.
        if system
            .coefficients(now, &self.values, &mut self.drift, &mut self.noise)
            .is_err()
        {
            self.drift.fill(0.0);
            self.noise.fill(0.0);
        }
        let (value, size) = self.value_of(equations, id, now, false);
        if value.is_nan() {
            return Err(Fault::new(FaultKind::NotANumber, tape.span));
        }
        let spot = Spot {
            equations,
            id,
            now,
            width,
            moment,
        };
        (self.watches[id].quiet_until, self.watches[id].is_on_pole) = (now, false);
        let is_zero = value.is_finite() && value.abs() <= TOLERANCE * size;
        let jump = (!tape.is_affine && !is_zero).then(|| self.side_at_jump(spot, value));
        let side = (jump.flatten()).unwrap_or_else(|| self.side_without_jump(spot, value, size));
        if let (true, Some((variable, bound))) = (side.may_snap, tape.snap) {
            self.values[variable] = self.watches[id].inputs[bound].start();
            system.write_values(&self.values);
        }
        Ok(side)
    }

    /// To be called after each evaluation at [`Moment::Onset`]. Says whether to evaluate again, on
    /// another side that noise visits. `is_settled` says that the answer is known.
    pub fn turn(&mut self, is_settled: bool) -> bool {
        self.sides.turn(is_settled)
    }

    /// It is the same for every tape, or those on one boundary would disagree.
    fn jitter(&self, spot: Spot) -> f64 {
        let deviation = (spot.width / TOLERANCE).sqrt();
        match self.met_curve_at == Some(spot.now) {
            true => JITTER_AT_CURVE * deviation,
            false => JITTER * deviation,
        }
    }

    /// How fast the fastest part of the tape has come to this instant.
    fn pace_of(&self, spot: Spot) -> f64 {
        let inputs = (self.watches[spot.id].inputs.iter()).map(|input| input.derivative().start());
        let paces = (spot.equations.tapes[spot.id].variables()).map(|index| self.paces[index]);
        paces.chain(inputs).map(f64::abs).fold(0.0, f64::max)
    }

    fn side_without_jump(&mut self, spot: Spot, value: f64, size: f64) -> Side {
        let (equations, id, now) = (spot.equations, spot.id, spot.now);
        let slope = self.slope_of(equations, id, now, None);
        self.shares.clear();
        let spread = self.push_shares(equations, id, now);
        let drifted = slope.abs() * spot.width;
        let is_sudden = value.abs() <= drifted
            && value.abs() > (SUDDEN * size).max(self.pace_of(spot) * spot.width / SUDDEN);
        let motion = if is_sudden { 0.0 } else { drifted } + spread * self.jitter(spot);
        let boundary = instant::on_boundary(value, size, motion, || {
            if spread > 0.0 {
                self.noisy_side(spot, spread)
            } else if equations.tapes[id].is_affine {
                instant::sign(slope)
            } else {
                self.leaving_side(spot, slope, value.abs() + TOLERANCE * size)
            }
        });
        let side = boundary.unwrap_or(Side::clear_of_boundary(value));
        if boundary.is_none() {
            self.briefest = self.briefest.min(size / slope.abs());
        }
        let watch = &mut self.watches[id];
        (watch.sign, watch.is_on_boundary) = (side.after, boundary.is_some());
        side
    }

    /// The side on which a curved tape gets further than `band` from zero. Just before a touch
    /// that is not where the slope points, and the search must let the tape turn in peace.
    fn leaving_side(&mut self, spot: Spot, slope: f64, band: f64) -> Ordering {
        let grain = spot.equations.grain(spot.now);
        let mut delay = 2.0 * TOLERANCE * spot.age();
        if slope == 0.0 {
            // A stop within the instant could be snapped back to this state, again and again.
            self.watches[spot.id].quiet_until = spot.now + delay;
            return Ordering::Equal;
        }
        while 0.0 < delay && delay < grain {
            let value = self.value_beside(spot, delay, 0.0).0;
            if value.abs() > band {
                if instant::sign(value) != instant::sign(slope) {
                    self.watches[spot.id].quiet_until = spot.now + delay;
                }
                return instant::sign(value);
            } else if slope.abs() * delay > LEVEL_MARGIN * band && delay > LEVEL_TIME * grain {
                break;
            }
            delay *= 2.0;
        }
        Ordering::Equal
    }

    /// The side of a boundary on which noise lies, with the tape's response to it in `shares`.
    fn noisy_side(&mut self, spot: Spot, spread: f64) -> Ordering {
        let tape = &spot.equations.tapes[spot.id];
        let side = match (spot.moment, tape.comparison) {
            (Moment::Onset, Some(comparison)) => {
                // The truth value that it lacks on the boundary is the likeliest to matter.
                let changes_above =
                    comparison.accepts(Ordering::Greater) != comparison.accepts(Ordering::Equal);
                let preferred = instant::sign(if changes_above { 1.0 } else { -1.0 });
                self.sides.side(&self.shares, spot.now, preferred)
            }
            _ => self.side_in_turn(),
        };
        if tape.is_affine || side.is_eq() || spot.moment == Moment::Now {
            return side;
        }
        let push = f64::from(side as i8) * GLANCE * spot.age().sqrt() / spread;
        let (value, size) = self.value_beside(spot, 0.0, push);
        let is_zero = value.is_finite() && value.abs() <= TOLERANCE * size;
        instant::sign(if is_zero { 0.0 } else { value })
    }

    /// For a stretch of time the sides take turns, so that neither gains from the ignored steps.
    /// They go by the first variable that moves the tape, so `x > y` and `y > x` never both hold.
    fn side_in_turn(&self) -> Ordering {
        let mut responses = self.shares.iter().zip(&self.noise);
        let first = responses.find(|(share, _)| **share != 0.0);
        let side = instant::sign(first.map_or(1.0, |(share, noise)| share / noise));
        if self.escapes.is_multiple_of(2) {
            side
        } else {
            side.reverse()
        }
    }

    /// `None` unless the tape has a pole or a jump within the instant. At that instant itself, a
    /// divisor that passes zero counts as positive, as it does where it has been set to zero.
    fn side_at_jump(&mut self, spot: Spot, value: f64) -> Option<Side> {
        let (tape, instant) = (&spot.equations.tapes[spot.id], TOLERANCE * spot.age());
        let reach = (2.0 * instant, 2.0 * self.jitter(spot));
        self.enclose_around(spot.equations, spot.id, spot.now, reach);
        let divisor_falls = tape.jump(&self.workspace)?;
        let mut side = Side::clear_of_boundary(value);
        let spread = self.secant_shares(spot);
        let mut sign_after = |delay| {
            let beside = self.value_beside(spot, delay, 0.0).0;
            instant::sign(if beside.is_nan() { value } else { beside })
        };
        let sign = if spread > 0.0 {
            side.after = match spot.moment {
                Moment::Now => side.now.reverse(),
                _ => self.noisy_side(spot, spread).then(side.now),
            };
            side.now
        } else {
            side.after = sign_after(4.0 * instant);
            side.now = sign_after(if divisor_falls { -4.0 } else { 4.0 } * instant);
            self.watches[spot.id].quiet_until = spot.now + 4.0 * instant;
            side.after
        };
        let watch = &mut self.watches[spot.id];
        (watch.sign, watch.is_on_boundary, watch.is_on_pole) = (sign, false, spread > 0.0);
        Some(side)
    }

    /// Fills `shares` where the tape has no slope, and gives their joint size.
    fn secant_shares(&mut self, spot: Spot) -> f64 {
        let glance = GLANCE * spot.age().sqrt();
        self.shares.clear();
        for index in 0..self.values.len() {
            let is_moved = self.noise[index] != 0.0;
            let mut value_at = |push: f64| {
                self.next.copy_from_slice(&self.values);
                self.next[index] += push * self.noise[index];
                self.value_of(spot.equations, spot.id, spot.now, true).0
            };
            let rise = is_moved.then(|| value_at(glance) - value_at(-glance));
            let rise = rise.filter(|rise| rise.is_finite()).unwrap_or(0.0);
            self.shares.push(rise / (2.0 * glance));
        }
        let squares = self.shares.iter().map(|share| share * share);
        squares.sum::<f64>().sqrt()
    }

    /// The tape's value and size after a short delay, and a push along the noise in `shares`.
    fn value_beside(&mut self, spot: Spot, delay: f64, push: f64) -> (f64, f64) {
        for (index, next) in self.next.iter_mut().enumerate() {
            let pushed = push * self.shares[index] * self.noise[index];
            *next = self.values[index] + self.drift[index] * delay + pushed;
        }
        self.value_of(spot.equations, spot.id, spot.now + delay, true)
    }

    /// Bounds on the tape within a short time of now, and within a push by each variable's noise.
    pub(super) fn enclose_around(
        &mut self,
        equations: &Equations,
        id: TapeId,
        now: f64,
        (time, push): (f64, f64),
    ) -> Interval {
        let watch = &self.watches[id];
        let leaf = |leaf| match leaf {
            Leaf::Input(index) => {
                let (value, slope) = watch.inputs[index].enclosure(now - watch.since, time);
                Enclosure { value, slope }
            }
            Leaf::Variable(index) => {
                let radius = self.drift[index].abs() * time + self.noise[index].abs() * push;
                Enclosure {
                    value: Interval::around(self.values[index], radius),
                    slope: Interval::point(self.drift[index]),
                }
            }
        };
        equations.tapes[id].enclose(&mut self.workspace, leaf).value
    }
}
