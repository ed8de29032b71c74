//! Sums of intervals of doubles.

use super::Ball;
use crate::stats::Interval;

/// In bits. Enough to add up doubles without any rounding that matters.
const PRECISION: u32 = 120;

/// The offset plus these multiples of the intervals, rounded outwards. No factor is zero.
pub fn weighted_sum(offset: f64, terms: impl Iterator<Item = (Ball, Interval)>) -> Interval {
    let mut sums = [offset; 2].map(|offset| (Ball::real(offset, PRECISION), 0.0));
    for (factor, Interval { low, high }) in terms {
        let sign = factor.rounded().0.signum();
        let ends = if sign < 0.0 { [high, low] } else { [low, high] };
        for ((sum, infinite), end) in sums.iter_mut().zip(ends) {
            match end.is_finite() {
                true => *sum += &(&factor * &Ball::real(end, PRECISION)),
                false => *infinite += sign * end,
            }
        }
    }
    let [(low, below), (high, above)] = sums;
    match (low.interval().low + below, high.interval().high + above) {
        (low, high) if low.is_nan() || high.is_nan() => Interval::ALL,
        (low, high) => Interval::new(low, high),
    }
}

pub fn interval_sum(left: Interval, right: Interval) -> Interval {
    let terms = [left, right].map(|term| (Ball::whole(1, PRECISION), term));
    weighted_sum(0.0, terms.into_iter())
}
