//! Branch and bound along one solver step, for a tape's first crossing or its highest value.

use std::cmp::Ordering;

use super::tape::{Enclosure, Leaf, Tape, Workspace};
use crate::ir::Interval;
use crate::runtime::instant::TOLERANCE;
use crate::runtime::polynomial::{Polynomial, find_root};

/// After this many enclosures a search cuts the step short, so that its work counts as steps.
const EFFORT: u32 = 2000;

/// A mark has changed its sign if it is past zero by this share of its terms, which is more than the
/// solver's error. Its search cuts a step after this many enclosures, but to no less than this share.
const CLEARANCE: f64 = 1e-7;
const MARK_EFFORT: u32 = 200;
const LEAST_CUT: f64 = 1.0 / 64.0;

/// Where a stretch is sampled. No period fits both of the inner shares.
const SAMPLES: [f64; 4] = [0.0, 0.381_966, 0.723_607, 1.0];

/// A tape along a step. Positions run from 0 at the step's start to 1 at its end.
pub struct Search<'a> {
    pub tape: &'a Tape,
    pub inputs: &'a [Polynomial],
    pub variables: &'a [Polynomial],
    pub workspace: &'a mut Workspace,
    /// The start time, in step lengths.
    pub offset: f64,
    pub effort: u32,
}

/// As [`Search::first_change`] from the step's start, for a variable against a bound, and only
/// where its curve is monotone throughout. `None` leaves the question open.
pub fn first_change_if_monotone(
    (curve, bound): (&Polynomial, f64),
    sign: Ordering,
    offset: f64,
    high: f64,
) -> Option<Option<f64>> {
    let [_, slope, higher @ ..] = curve.coefficients() else {
        return None;
    };
    let turns = (higher.iter().zip(2..)).map(|(term, power)| term.abs() * f64::from(power));
    let is_monotone = sign.is_ne() && slope.abs() > turns.sum::<f64>();
    let side = f64::from(sign as i8);
    let distance = |position| side * (curve.at(position) - bound);
    let root = || {
        let resolution = resolution(offset);
        let root = find_root(0.0, high, resolution, distance);
        root.max(resolution).min(high)
    };
    is_monotone.then(|| (side * slope < 0.0 && distance(high) <= 0.0).then(root))
}

/// A tenth of an instant, at a time in step lengths.
fn resolution(time: f64) -> f64 {
    (0.1 * TOLERANCE * time).max(1e-18)
}

impl Search<'_> {
    fn curve<'a>(
        inputs: &'a [Polynomial],
        variables: &'a [Polynomial],
        leaf: Leaf,
    ) -> &'a Polynomial {
        match leaf {
            Leaf::Input(index) => &inputs[index],
            Leaf::Variable(index) => &variables[index],
        }
    }

    /// The value, and the distance from zero below which it counts as zero.
    pub fn at(&mut self, position: f64) -> (f64, f64) {
        let leaf = |leaf| Self::curve(self.inputs, self.variables, leaf).at(position);
        let (value, size) = self.tape.value(self.workspace, leaf);
        (
            value,
            if size.is_finite() {
                TOLERANCE * size
            } else {
                0.0
            },
        )
    }

    fn over(&mut self, low: f64, high: f64) -> Enclosure {
        self.effort += 1;
        self.tape.enclose(self.workspace, |leaf| {
            let curve = Self::curve(self.inputs, self.variables, leaf);
            let (value, slope) = curve.enclosure(0.5 * (low + high), 0.5 * (high - low));
            Enclosure { value, slope }
        })
    }

    /// The mean value form, whose excess shrinks with the square of the width.
    fn centred(&mut self, low: f64, high: f64, slope: Interval) -> (Interval, f64) {
        let (middle, zero) = self.at(0.5 * (low + high));
        (
            Interval::point(middle) + slope * Interval::around(0.0, 0.5 * (high - low)),
            zero,
        )
    }

    /// In steps. A search that was cut short must use fuel, or a time limit would be noticed late.
    pub fn overwork(&self) -> i64 {
        if self.effort > EFFORT {
            EFFORT.into()
        } else {
            0
        }
    }

    fn resolution(&self, position: f64) -> f64 {
        resolution(self.offset + position)
    }

    /// The first position after `low` at which the value may no longer have this sign.
    pub fn first_change(&mut self, sign: Ordering, low: f64, high: f64) -> Option<f64> {
        if self.effort > EFFORT {
            return Some(low.max(self.resolution(low)).min(high));
        }
        let Enclosure { value, slope } = self.over(low, high);
        let side = sign as i8 as f64;
        let exceeds = |values: Interval, bound: f64| (values * Interval::point(side)).low > bound;
        // Rounding may leave a touch just short of zero.
        let margin = match self.tape.is_affine {
            true => 0.0,
            false => 0.5 * TOLERANCE * self.tape.least_size(self.workspace),
        };
        let is_clear = |values| exceeds(values, margin);
        if is_clear(value) {
            return None;
        }
        if sign.is_ne() && slope.is_finite() && !slope.contains(0.0) {
            let crosses = !exceeds(slope, 0.0) && side * self.at(high).0 <= 0.0;
            let resolution = self.resolution(low);
            let root = crosses
                .then(|| find_root(low, high, resolution, |position| side * self.at(position).0));
            return root.map(|root| root.max(low + resolution).min(high));
        }
        let (narrowed, zero) = self.centred(low, high, slope);
        let stays_zero =
            |values: Interval| sign.is_eq() && values.lies_within(Interval::around(0.0, zero));
        if is_clear(narrowed) || stays_zero(value) || stays_zero(narrowed) {
            return None;
        }
        if high - low <= self.resolution(high) {
            // A touch such as that of `x ^ 2` has no terms that could give it a tolerance.
            let touches = low > 0.0 && value.is_finite();
            let (value, zero) = self.at(high);
            let is_same = if sign.is_eq() {
                value.abs() <= zero
            } else {
                side * value > zero && !touches
            };
            return (!is_same).then_some(high);
        }
        let middle = 0.5 * (low + high);
        self.first_change(sign, low, middle)
            .or_else(|| self.first_change(sign, middle, high))
    }

    /// The first position up to `high` at which a mark has clearly lost the sign that it has at `low`.
    pub fn first_clear_change(&mut self, low: f64, high: f64) -> Option<f64> {
        let side = if self.at(low).0 < 0.0 { -1.0 } else { 1.0 };
        self.first_past(side, low, high)
    }

    fn first_past(&mut self, side: f64, low: f64, high: f64) -> Option<f64> {
        let Enclosure { value, slope } = self.over(low, high);
        let margin = CLEARANCE * self.tape.least_size(self.workspace);
        let is_short = |values: Interval| (values * Interval::point(side)).low >= -margin;
        if is_short(value) {
            return None;
        } else if slope.is_finite() && !slope.contains(0.0) {
            let mut remaining = |position| {
                let (value, zero) = self.at(position);
                side * value + zero * (CLEARANCE / TOLERANCE)
            };
            return (remaining(high) < 0.0).then(|| find_root(low, high, 1e-9, remaining));
        } else if is_short(self.centred(low, high, slope).0) || self.seems_constant(low, high) {
            return None;
        } else if self.effort > MARK_EFFORT || high - low < 1e-9 {
            return Some(low.max(LEAST_CUT));
        }
        let middle = 0.5 * (low + high);
        (self.first_past(side, low, middle)).or_else(|| self.first_past(side, middle, high))
    }

    /// Intervals cannot show that of `sin(x)^2 + cos(x)^2`. A pulse that the samples miss has a
    /// mark of its own.
    fn seems_constant(&mut self, low: f64, high: f64) -> bool {
        let [(first, zero), others @ ..] = SAMPLES.map(|share| self.at(low + share * (high - low)));
        let is_apart =
            |(value, _): &(f64, f64)| (value - first).abs() > zero * (CLEARANCE / TOLERANCE);
        !others.iter().any(is_apart)
    }

    /// The greater of `best` and the highest value between the positions.
    pub fn highest(&mut self, best: f64, low: f64, high: f64) -> f64 {
        let best = best.max(self.at(low).0).max(self.at(high).0);
        let Enclosure { value, slope } = self.over(low, high);
        if value.high <= best
            || !slope.contains(0.0)
            || high - low < 1e-9
            || self.effort > 50 * EFFORT
        {
            return best;
        }
        let (narrowed, zero) = self.centred(low, high, slope);
        if narrowed.high <= best + 100.0 * zero {
            return best;
        }
        let middle = 0.5 * (low + high);
        let best = self.highest(best, low, middle);
        self.highest(best, middle, high)
    }
}
