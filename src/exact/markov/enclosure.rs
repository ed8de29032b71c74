//! Sums of bounds, rounded outwards. What is exact stays so.

use crate::exact::chain::Bounds;
use crate::stats::Interval;

/// Below this the error of a product may itself underflow.
const TINY: f64 = 1e-290;

/// The error comes from Knuth's two-sum.
fn sum_down(left: f64, right: f64) -> f64 {
    let sum = left + right;
    let part = sum - left;
    let error = (left - (sum - part)) + (right - part);
    match sum {
        _ if sum.is_nan() => f64::NEG_INFINITY,
        _ if error < 0.0 || (sum.is_infinite() && left.is_finite() && right.is_finite()) => {
            sum.next_down()
        }
        _ => sum,
    }
}

fn product_down(left: f64, right: f64) -> f64 {
    let product = left * right;
    match product {
        _ if left == 0.0 || right == 0.0 => 0.0,
        _ if left.abs() == 1.0 => product,
        _ if product.abs() < TINY || left.mul_add(right, -product) < 0.0 => product.next_down(),
        _ => product,
    }
}

fn scaled_sum(total: Interval, factor: f64, term: Interval) -> Interval {
    let (low, high) = if factor < 0.0 {
        (term.high, term.low)
    } else {
        (term.low, term.high)
    };
    Interval::new(
        sum_down(total.low, product_down(factor, low)),
        0.0 - sum_down(-total.high, product_down(-factor, high)),
    )
}

/// Of intervals with positive weights, which need add up to 1 only roughly.
pub fn mean(terms: &[(f64, Interval)]) -> Interval {
    let (mut sum, mut weights) = (Interval::new(0.0, 0.0), Interval::new(0.0, 0.0));
    let mut hull = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
    for &(weight, term) in terms {
        sum = scaled_sum(sum, weight, term);
        weights = scaled_sum(weights, 1.0, Interval::new(weight, weight));
        hull = hull.including(term.low).including(term.high);
    }
    let quotient_down = |sum: f64| match sum {
        _ if sum == 0.0 || sum.is_infinite() => sum,
        _ => (sum / weights.low).min(sum / weights.high).next_down(),
    };
    Interval::new(quotient_down(sum.low), 0.0 - quotient_down(-sum.high)).intersect(hull)
}

impl Bounds {
    pub(super) fn everywhere(interval: Interval, states: usize) -> Self {
        Self {
            low: vec![interval.low; states],
            high: vec![interval.high; states],
        }
    }

    pub(super) fn at(&self, state: usize) -> Interval {
        Interval::new(self.low[state], self.high[state])
    }

    pub(super) fn intervals(&self) -> impl Iterator<Item = Interval> {
        (0..self.low.len()).map(|state| self.at(state))
    }

    pub(super) fn mapped(mut self, map: impl Fn(usize, Interval) -> Interval) -> Self {
        for state in 0..self.low.len() {
            Interval {
                low: self.low[state],
                high: self.high[state],
            } = map(state, self.at(state));
        }
        self
    }

    pub(super) fn plus(self, factor: f64, term: &Bounds) -> Self {
        self.mapped(|state, total| scaled_sum(total, factor, term.at(state)))
    }

    /// Of probabilities.
    pub(super) fn complement(self) -> Self {
        self.mapped(|_, chance| {
            scaled_sum(
                Interval::new(1.0, 1.0),
                -1.0,
                chance.intersect(Interval::UNIT),
            )
        })
    }
}
