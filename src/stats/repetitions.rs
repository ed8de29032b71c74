//! The mean of a few costly estimates of one probability, which lean to the right.

use serde::{Deserialize, Serialize};

use super::beta::student_quantile;
use super::{Estimator, Goal, Guarantee, Interval, Moments};

/// For each unit of squared skewness: Cochran's count, to stop on, and the least that gives a
/// guarantee. One value that outweighs all the others makes the squared skewness the count itself.
const COUNT_PER_SKEWNESS: f64 = 25.0;
const LEAST_COUNT_PER_SKEWNESS: f64 = 8.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Repetitions {
    alpha: f64,
    goal: Goal,
    moments: Moments,
}

impl Repetitions {
    /// No run stops sooner, and fewer give no guarantee.
    pub const LEAST_COUNT: u64 = 30;

    pub fn new(alpha: f64, goal: Goal) -> Self {
        Self {
            alpha,
            goal,
            moments: Moments::default(),
        }
    }

    /// By more than rounding.
    fn varies(&self) -> bool {
        self.moments.standard_error() > 1e-12 * self.moments.mean
    }

    fn suits_skewness(&self, count_per_skewness: f64) -> bool {
        let count = self.moments.count;
        count >= Self::LEAST_COUNT
            && count as f64 >= count_per_skewness * self.moments.skewness().powi(2)
    }

    /// Student's interval, widened to take in the one that Hall's cubic transformation corrects for
    /// skewness (On the removal of skewness by transformation, 1992).
    fn skewed(&self, alpha: f64) -> Interval {
        let Moments { count, mean, .. } = self.moments;
        if count < 2 || mean == 0.0 {
            return Interval::UNIT;
        }
        let (error, quantile) = (
            self.moments.standard_error(),
            student_quantile(count as f64 - 1.0, alpha),
        );
        let lean = self.moments.skewness() / (6.0 * (count as f64).sqrt());
        let mut interval = Interval::around(mean, quantile * error);
        if self.varies() && lean.abs() > 1e-6 {
            for quantile in [-quantile, quantile] {
                let bent = (libm::cbrt(1.0 + 6.0 * lean * (quantile - lean)) - 1.0) / (2.0 * lean);
                interval = interval.including(mean - bent * error);
            }
        }
        Interval::new(interval.low.clamp(0.0, 1.0), interval.high.min(1.0))
    }
}

impl Estimator for Repetitions {
    fn add(&mut self, value: f64) -> bool {
        self.moments.add(value);
        true
    }

    fn estimate(&self) -> Option<f64> {
        (self.moments.mean > 0.0).then_some(self.moments.mean.min(1.0))
    }

    fn interval(&self) -> Interval {
        match self.goal {
            // As for any asymptotic mean, waiting for a verdict repeats a test without end.
            Goal::Verdict => self.skewed(self.alpha / (4.0 * self.moments.count as f64).sqrt()),
            _ => self.skewed(self.alpha),
        }
    }

    fn guarantee(&self) -> Guarantee {
        match self.varies() && self.suits_skewness(LEAST_COUNT_PER_SKEWNESS) {
            true => Guarantee::Asymptotic,
            false => Guarantee::None,
        }
    }

    fn is_ready(&self) -> bool {
        match self.varies() {
            true => self.suits_skewness(COUNT_PER_SKEWNESS),
            false => self.moments.mean > 0.0 && self.moments.count >= Self::LEAST_COUNT,
        }
    }

    fn is_stalled(&self) -> bool {
        !self.is_ready()
    }
}
