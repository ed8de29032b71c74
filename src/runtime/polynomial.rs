//! Polynomials in the time since some instant: closed-form flows and dense solver output.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};

use super::clock::SHARE;
use super::instant::{self, Side, TOLERANCE};
use crate::ir::Interval;

/// Flows of a higher degree are solved numerically.
pub const MAX_DEGREE: usize = 8;

/// Coefficients from the constant one up. Those past `length` are zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Polynomial {
    coefficients: [f64; MAX_DEGREE + 1],
    length: usize,
}

impl Default for Polynomial {
    fn default() -> Self {
        Self::constant(0.0)
    }
}

impl FromIterator<f64> for Polynomial {
    fn from_iter<Items: IntoIterator<Item = f64>>(items: Items) -> Self {
        let mut result = Self::default();
        for (power, coefficient) in items.into_iter().enumerate().take(MAX_DEGREE + 1) {
            result.coefficients[power] = coefficient;
            result.length = power + 1;
        }
        result
    }
}

impl Polynomial {
    pub fn constant(value: f64) -> Self {
        let mut coefficients = [0.0; MAX_DEGREE + 1];
        coefficients[0] = value;
        Self {
            coefficients,
            length: 1,
        }
    }

    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients[..self.length]
    }

    pub fn start(&self) -> f64 {
        self.coefficients[0]
    }

    pub fn has_nan(&self) -> bool {
        self.coefficients()
            .iter()
            .any(|coefficient| coefficient.is_nan())
    }

    pub fn at(&self, delay: f64) -> f64 {
        let from_the_top = self.coefficients().iter().rev().copied();
        from_the_top
            .reduce(|sum, coefficient| sum * delay + coefficient)
            .unwrap_or(0.0)
    }

    /// The same curve, counted from `delay` later (a Taylor shift).
    pub fn shifted(mut self, delay: f64) -> Self {
        for settled in 0..self.length - 1 {
            for power in (settled..self.length - 1).rev() {
                self.coefficients[power] += self.coefficients[power + 1] * delay;
            }
        }
        self
    }

    /// The same curve, with `duration` as its unit of time.
    pub fn stretched(mut self, duration: f64) -> Self {
        let mut factor = 1.0;
        for coefficient in &mut self.coefficients[1..self.length] {
            factor *= duration;
            *coefficient *= factor;
        }
        self
    }

    pub fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        self.coefficients().iter().copied().map(function).collect()
    }

    pub fn derivative(&self) -> Self {
        let terms = self.coefficients().iter().enumerate().skip(1);
        terms
            .map(|(power, coefficient)| coefficient * power as f64)
            .collect()
    }

    fn trimmed(mut self) -> Self {
        while self.length > 1 && self.coefficients[self.length - 1] == 0.0 {
            self.length -= 1;
        }
        self
    }

    /// The value after infinitely long.
    pub fn limit(&self) -> f64 {
        match *self.trimmed().coefficients() {
            [_, .., leading] => leading * f64::INFINITY,
            _ => self.start(),
        }
    }

    /// Bounds on the value and on the slope within `radius` of `centre`.
    pub fn enclosure(&self, centre: f64, radius: f64) -> (Interval, Interval) {
        let local = self.shifted(centre);
        let (mut value_spread, mut slope_spread) = (0.0, 0.0);
        for power in (2..self.length).rev() {
            let size = local.coefficients[power].abs();
            value_spread = (value_spread + size) * radius;
            slope_spread = (slope_spread + size * power as f64) * radius;
        }
        let [value, slope, ..] = local.coefficients;
        let value_spread = (value_spread + slope.abs()) * radius;
        (
            Interval::around(value, value_spread),
            Interval::around(slope, slope_spread),
        )
    }

    /// The greatest value over a duration, which may be infinite.
    pub fn highest(&self, duration: f64) -> f64 {
        let last = if duration.is_finite() {
            self.at(duration)
        } else {
            self.limit()
        };
        let turns = self.derivative().roots(0.0);
        let inner = turns
            .iter()
            .filter(|&&turn| turn < duration)
            .map(|&turn| self.at(turn));
        inner.fold(self.start().max(last), f64::max)
    }

    /// The side of this difference at the instant from which it counts, and the delay to its next
    /// root. `size` is that of the terms whose difference it is, and `instant` the instant's width.
    ///
    /// A flow may cover all of `size` within a wide instant. Its motion then excuses the
    /// difference only if a variable in it [is blurred](instant::is_blurred).
    #[inline]
    pub fn locate(
        &self,
        size: f64,
        instant: f64,
        is_blurred: impl FnOnce() -> bool,
    ) -> (Side, f64) {
        // The size is a sum, which may overflow although the difference does not.
        let size = size.min(f64::MAX);
        let [start, slope, bend, ..] = self.coefficients;
        let motion = (slope.abs() + bend.abs() * instant) * instant;
        let is_sudden = start.abs() <= motion && start.abs() > SHARE * size && !is_blurred();
        let motion = if is_sudden { 0.0 } else { motion };
        let mut rest = None;
        let leave = || instant::sign(rest.insert(self.leaving_zero(instant)).start());
        match instant::on_boundary(start, size, motion, leave) {
            Some(side) => (
                side,
                rest.map_or(f64::INFINITY, |rest| rest.first_root(0.0)),
            ),
            None => (
                Side::clear_of_boundary(start),
                self.first_root(0.5 * TOLERANCE * size),
            ),
        }
    }

    /// What remains after dividing out the root at zero, as often as it occurs within an instant.
    fn leaving_zero(&self, instant: f64) -> Self {
        let counts = |&power: &usize| {
            let higher = self
                .coefficients
                .get(power + 1)
                .map_or(0.0, |next| next.abs());
            self.coefficients[power].abs() > (power + 1) as f64 * higher * instant
        };
        let first = (1..self.length).find(counts).unwrap_or(self.length);
        self.coefficients[first..self.length]
            .iter()
            .copied()
            .collect()
    }

    /// The least positive root, or infinity. A turning point within `touch` of zero is a root.
    #[inline]
    fn first_root(&self, touch: f64) -> f64 {
        let root = match self.coefficients {
            [start, ..] if !start.is_finite() => f64::INFINITY,
            _ if self.length > 3 => self.roots(touch).first().copied().unwrap_or(f64::INFINITY),
            [start, slope, 0.0, ..] => -start / slope,
            [start, slope, bend, ..] => first_quadratic_root(start, slope, bend, touch),
        };
        if root > 0.0 { root } else { f64::INFINITY }
    }

    /// The positive roots in order. The polynomial is monotone between those of its derivative.
    fn roots(&self, touch: f64) -> Vec<f64> {
        let trimmed = self.trimmed();
        let [lower @ .., leading] = trimmed.coefficients() else {
            return Vec::new();
        };
        if lower.is_empty() {
            return Vec::new();
        }
        // Fujiwara's bound: no root is larger.
        let reach = |(power, coefficient): (usize, &f64)| {
            libm::pow(
                (coefficient / leading).abs(),
                1.0 / (lower.len() - power) as f64,
            )
        };
        let bound = 2.5 * lower.iter().enumerate().map(reach).fold(0.0, f64::max);
        let mut roots = Vec::new();
        let (mut from, mut before) = (0.0, self.start());
        for to in trimmed
            .derivative()
            .roots(0.0)
            .into_iter()
            .chain([bound.min(1e150)])
        {
            let value = self.at(to);
            if before * value.signum() < 0.0 && value.abs() > touch {
                roots.push(find_root(from, to, 0.0, |delay| {
                    before.signum() * self.at(delay)
                }));
            } else if value.abs() <= touch && to > 0.0 {
                roots.push(to);
            }
            (from, before) = (to, value);
        }
        roots
    }

    fn combine(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        let pairs = self.coefficients.into_iter().zip(other.coefficients);
        pairs
            .take(self.length.max(other.length))
            .map(|(left, right)| operation(left, right))
            .collect()
    }
}

/// In the form that does not subtract nearly equal numbers. Any result not above zero means none.
fn first_quadratic_root(start: f64, slope: f64, bend: f64, touch: f64) -> f64 {
    let discriminant = slope * slope - 4.0 * bend * start;
    // Rounding may put a touch on either side of zero.
    if discriminant.abs() < 4.0 * bend.abs() * touch {
        return -0.5 * slope / bend;
    } else if discriminant < 0.0 {
        return f64::INFINITY;
    }
    let half = -0.5 * (slope + discriminant.sqrt().copysign(slope));
    // The first has the smaller size.
    let (near, far) = (start / half, half / bend);
    if near > 0.0 { near } else { far }
}

/// A point at most `resolution` past a root of a function that is positive at `low` and not at
/// `high`. This is the Illinois method, with a bisection every fourth round to bound the work.
pub fn find_root(
    mut low: f64,
    mut high: f64,
    resolution: f64,
    mut function: impl FnMut(f64) -> f64,
) -> f64 {
    let (mut above, mut below) = (function(low), function(high));
    let mut last_moved = Ordering::Equal;
    for round in 1.. {
        let middle = low + 0.5 * (high - low);
        if high - low <= resolution || below == 0.0 || middle <= low || middle >= high {
            break;
        }
        let secant = low + (high - low) * (above / (above - below));
        let guess = if round % 4 != 0 && low < secant && secant < high {
            secant
        } else {
            middle
        };
        let value = function(guess);
        if value > 0.0 {
            below *= if last_moved.is_lt() { 0.5 } else { 1.0 };
            (low, above, last_moved) = (guess, value, Ordering::Less);
        } else {
            above *= if last_moved.is_gt() { 0.5 } else { 1.0 };
            (high, below, last_moved) = (guess, value, Ordering::Greater);
        }
    }
    high
}

impl Neg for Polynomial {
    type Output = Self;
    fn neg(self) -> Self {
        self.map(|coefficient| -coefficient)
    }
}

impl Add for Polynomial {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.combine(other, f64::add)
    }
}

impl Sub for Polynomial {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.combine(other, f64::sub)
    }
}

impl Mul for Polynomial {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let coefficient = |power: usize| {
            let splits = power.saturating_sub(other.length - 1)..self.length.min(power + 1);
            splits
                .map(|own| self.coefficients[own] * other.coefficients[power - own])
                .sum()
        };
        (0..self.length + other.length - 1)
            .map(coefficient)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_roots(roots: &[f64]) -> Polynomial {
        let factors = roots
            .iter()
            .map(|&root| Polynomial::from_iter([-root, 1.0]));
        factors.fold(Polynomial::constant(1.0), Mul::mul)
    }

    fn locate(curve: &Polynomial, now: f64) -> (Side, f64) {
        curve.shifted(now).locate(1.0, TOLERANCE * now, || false)
    }

    #[test]
    fn walks_through_every_root_in_order() {
        for roots in [
            &[2.0][..],
            &[0.5, 3.0],
            &[1e-3, 1.0, 7.0],
            &[0.25, 1.5, 1.6, 4.0, 9.0],
        ] {
            let curve = with_roots(roots) * with_roots(&[-3.0]);
            let mut now = 0.0;
            for &root in roots {
                now += locate(&curve, now).1;
                assert!((now - root).abs() < 1e-11 * root, "{now} is not {root}");
                assert_eq!(locate(&curve, now).0.now, Ordering::Equal);
            }
            assert_eq!(locate(&curve, now).1, f64::INFINITY);
        }
    }

    #[test]
    fn a_touch_lost_to_rounding_is_a_root() {
        for extra in [&[][..], &[-1.0]] {
            let curve = with_roots(&[0.1, 0.1]) * with_roots(extra) + Polynomial::constant(1e-17);
            assert!((locate(&curve, 0.0).1 - 0.1).abs() < 1e-7);
        }
    }

    #[test]
    fn the_first_term_that_counts_gives_the_side_after_a_root() {
        let curve = Polynomial::from_iter([1e-24, 1e-14, -4.9]);
        let (side, next) = curve.locate(0.0, 10.0 * TOLERANCE, || true);
        assert_eq!(
            (side.now, side.after, next),
            (Ordering::Equal, Ordering::Less, f64::INFINITY)
        );
    }

    #[test]
    fn finds_the_highest_value_inside_a_duration() {
        let arch = -with_roots(&[0.0, 4.0]);
        assert_eq!(
            [1.0, 3.0, f64::INFINITY].map(|duration| arch.highest(duration)),
            [3.0, 4.0, 4.0]
        );
    }
}
