//! What every estimator does, and what it can promise.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Bar, Interval, Point};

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

    /// Whether the values have shown that the quantity does not exist.
    fn is_undefined(&self) -> bool {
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
