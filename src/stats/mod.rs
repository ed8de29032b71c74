//! Intervals and stopping rules. Knows nothing of models: it is fed numbers, in order.
//!
//! `alpha` is always the chance of being wrong, one minus the confidence. Every function is
//! deterministic and uses `libm`, so that a run stops at the same path on every platform.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

mod bars;
mod bayes;
mod beta;
mod binomial;
mod bracket;
mod curve;
mod goal;
mod histogram;
mod hypothesis;
mod mean;
mod moments;
mod order;
mod proportion;
mod repetitions;
mod study;
#[cfg(test)]
mod tests;
mod weighted;

pub use bars::{Bar, round_step};
pub use bayes::{Biet, Prior};
pub use beta::{Beta, student_quantile};
pub use binomial::{Hoeffding, Tally, hoeffding_count};
pub use bracket::Observation;
pub use curve::{Curve, Point};
pub use goal::{Goal, Precision, Side, Threshold};
pub use hypothesis::{Decider, ErrorRates, Test};
pub use mean::{AsymptoticMean, BoundedMean};
pub use moments::Moments;
pub use order::{Distribution, Quantile};
pub use proportion::Proportion;
pub use repetitions::Repetitions;
pub use study::{Finding, Standing, Study};
pub use weighted::{EffectiveSample, WeightedShare};

/// Closed, and possibly unbounded.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const UNIT: Interval = Interval::new(0.0, 1.0);
    pub const ALL: Interval = Interval::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub fn around(centre: f64, half_width: f64) -> Self {
        Self::new(centre - half_width, centre + half_width)
    }

    /// Zero for a single point, an infinite one too.
    pub fn width(self) -> f64 {
        if self.low == self.high {
            return 0.0;
        }
        self.high - self.low
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// May come out reversed. [`Interval::including`] mends that.
    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn including(self, value: f64) -> Self {
        Self::new(self.low.min(value), self.high.max(value))
    }
}

/// What stands behind an interval or a verdict, from the weakest up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Guarantee {
    None,
    Asymptotic,
    Bayesian,
    FiniteSample,
    Numerical,
}

impl Guarantee {
    pub fn name(self) -> &'static str {
        match self {
            Guarantee::None => "none",
            Guarantee::Asymptotic => "asymptotic",
            Guarantee::Bayesian => "bayesian",
            Guarantee::FiniteSample => "finite-sample",
            Guarantee::Numerical => "numerical",
        }
    }
}

/// Estimates one quantity from independent values of one distribution.
///
/// Each end of an interval is wrong with at most half of `alpha`, and a larger value never makes
/// the quantity smaller. Undecided paths are bracketed on that footing.
pub trait Estimator: Clone + Send + Serialize + DeserializeOwned {
    /// Returns true when enough has changed to be worth a look at the interval.
    fn add(&mut self, value: f64) -> bool;

    fn estimate(&self) -> Option<f64>;

    /// Holds however the moment of asking was chosen.
    fn interval(&self) -> Interval;

    /// Holds only if the number of values was chosen without looking at them.
    fn fixed_count_interval(&self) -> Interval {
        self.interval()
    }

    fn guarantee(&self) -> Guarantee {
        Guarantee::FiniteSample
    }

    /// Whether there are values enough to stop on the interval.
    fn is_ready(&self) -> bool {
        true
    }

    /// Whether more values might never narrow the interval.
    fn is_stalled(&self) -> bool {
        false
    }

    /// Digests the values that `add` has put by. Called before the last reading.
    fn settle(&mut self) {}

    /// The values at which to show the distribution function, if that is what is estimated.
    fn landmarks(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The histogram, if a distribution is what is estimated.
    fn bars(&self) -> Vec<Bar> {
        Vec::new()
    }

    /// The chance of a value up to `at`.
    fn cumulative(&self, _at: f64, _fixed_count: bool) -> Option<Point> {
        None
    }
}

/// Spaces looks at an interval 3% apart, which wastes few paths and little time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Looks {
    next: u64,
}

impl Looks {
    pub fn is_due(&mut self, count: u64) -> bool {
        let is_due = count >= self.next;
        if is_due {
            self.next = count + 1 + count / 32;
        }
        is_due
    }
}

/// The border between `inside`, where `is_outside` is false, and `outside`. Errs outwards.
fn border(mut inside: f64, mut outside: f64, is_outside: impl Fn(f64) -> bool) -> f64 {
    let origin = inside;
    loop {
        let middle = inside.midpoint(outside);
        let tolerance = 1e-7 * (outside - origin).abs().min(outside.abs());
        if middle == inside || middle == outside || (outside - inside).abs() <= tolerance {
            return outside;
        }
        if is_outside(middle) {
            outside = middle;
        } else {
            inside = middle;
        }
    }
}

/// The least count in `low..=high` that is enough, or `high`. More must not be worse.
fn least_count(mut low: u64, mut high: u64, is_enough: impl Fn(u64) -> bool) -> u64 {
    while low < high {
        let middle = low.midpoint(high);
        if is_enough(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    high
}
