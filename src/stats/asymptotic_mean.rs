//! The mean of any values, by the central limit theorem.

use serde::{Deserialize, Serialize};

use super::beta::student_quantile;
use super::unit::Unit;
use super::{Estimator, Goal, Guarantee, Interval, Looks, Moments};

/// Student's interval, stopped on its width as Chow and Robbins do.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AsymptoticMean {
    range: Interval,
    alpha: f64,
    goal: Goal,
    /// Of the finite values, in the unit.
    moments: Moments,
    /// It suits the first value that is not zero, or the last that was too large for it.
    unit: Unit,
    /// The sum of the others: zero, an infinity, or NaN after both infinities.
    infinite: f64,
    /// The infinite values that came while the other infinity was possible too.
    unproven: u64,
    least_equal_count: u64,
    widens: bool,
    looks: Looks,
}

/// No run stops sooner, so that a kind of path that is one in a hundred is not missed.
const LEAST_COUNT: u64 = 1000;
/// A run that is cut short sooner than this gives no interval: the path that it was cut off in may
/// be the long one that decides the mean.
const LEAST_EARLY_COUNT: u64 = 30;
/// No run stops sooner than this while all values are equal.
const LEAST_EQUAL_COUNT: u64 = 100_000;

impl AsymptoticMean {
    pub fn new(range: Interval, alpha: f64, goal: Goal) -> Self {
        Self {
            range,
            alpha,
            goal,
            moments: Moments::default(),
            unit: Unit::default(),
            infinite: 0.0,
            unproven: 0,
            least_equal_count: LEAST_EQUAL_COUNT,
            widens: false,
            looks: Looks::default(),
        }
    }

    /// For values that each average a long path, and so have had many chances to differ.
    pub fn of_averages(self) -> Self {
        Self {
            least_equal_count: 4 * LEAST_COUNT,
            ..self
        }
    }

    /// For weights, of which one outlier may be skewed enough to ask for many more paths than the
    /// precision does. A tenth of those then suffices, and the variance is raised by the shortfall.
    pub fn of_weights(self) -> Self {
        Self {
            widens: true,
            ..self
        }
    }

    fn student(&self, alpha: f64) -> Interval {
        if self.infinite.is_infinite() {
            return Interval::new(self.infinite, self.infinite);
        }
        if self.infinite.is_nan() || self.moments.count < 2 {
            return self.range;
        }
        let quantile = student_quantile(self.moments.count as f64 - 1.0, alpha);
        let shortfall = if self.widens {
            self.moments.shortfall().max(1.0)
        } else {
            1.0
        };
        let half_width = quantile * self.moments.standard_error() * shortfall.sqrt();
        Interval::around(self.mean(), self.unit.value(half_width)).intersect(self.range)
    }

    /// Of the finite values.
    fn mean(&self) -> f64 {
        self.unit.value(self.moments.mean)
    }

    #[cold]
    fn change_unit(&mut self, value: f64) {
        let unit = Unit::suiting(value);
        self.moments.shift(self.unit.shift_to(unit));
        self.unit = unit;
    }

    /// One infinite value proves that, if the range rules out the other infinity.
    fn is_surely_infinite(&self) -> bool {
        match self.infinite {
            f64::INFINITY => self.range.low > f64::NEG_INFINITY,
            f64::NEG_INFINITY => self.range.high < f64::INFINITY,
            _ => false,
        }
    }

    #[cold]
    fn add_infinite(&mut self, value: f64) -> bool {
        let before = self.infinite;
        self.infinite += value;
        if self.is_surely_infinite() {
            return before.is_finite();
        }
        self.unproven += 1;
        self.is_undefined() || self.looks.is_due(self.count())
    }

    fn count(&self) -> u64 {
        self.moments.count + self.unproven
    }

    /// Whether the variance rests on a handful of outliers.
    fn is_lopsided(&self) -> bool {
        !(0.0..=10.0).contains(&self.moments.shortfall())
    }
}

impl Estimator for AsymptoticMean {
    #[inline]
    fn add(&mut self, value: f64) -> bool {
        if value.is_infinite() {
            return self.add_infinite(value);
        }
        let is_first = self.moments.squares == 0.0 && self.moments.mean == 0.0 && value != 0.0;
        if is_first || self.unit.is_too_small_for(value) {
            self.change_unit(value);
        }
        self.moments.add(self.unit.count(value));
        self.looks.is_due(self.count())
    }

    fn estimate(&self) -> Option<f64> {
        let mean = self.mean() + self.infinite;
        (!mean.is_nan() && (self.moments.count > 0 || mean.is_infinite())).then_some(mean)
    }

    fn interval(&self) -> Interval {
        let says_little = self.moments.squares == 0.0 || self.moments.count < LEAST_EARLY_COUNT;
        if self.infinite == 0.0 && says_little && !self.is_ready() {
            return self.range;
        }
        match self.goal {
            // Waiting for a verdict is a test repeated without end. This is the cost of that in
            // Robbins's normal mixture, rounded up.
            Goal::Verdict => self.student(self.alpha / (4.0 * self.moments.count as f64).sqrt()),
            _ => self.student(self.alpha),
        }
    }

    fn fixed_count_interval(&self) -> Interval {
        self.student(self.alpha)
    }

    /// Equal values prove nothing, and neither does a variance that rests on a handful of outliers.
    fn guarantee(&self) -> Guarantee {
        if self.is_surely_infinite() {
            Guarantee::FiniteSample
        } else if self.infinite == 0.0 && self.moments.squares > 0.0 && !self.is_lopsided() {
            Guarantee::Asymptotic
        } else {
            Guarantee::None
        }
    }

    fn is_ready(&self) -> bool {
        if self.infinite != 0.0 {
            return self.is_surely_infinite() || self.is_undefined() || self.count() >= LEAST_COUNT;
        }
        if self.moments.squares == 0.0 {
            return self.moments.count >= self.least_equal_count && !self.is_stalled();
        }
        self.moments.count >= LEAST_COUNT
            && (self.moments.suits_interval() || self.widens && !self.is_lopsided())
    }

    fn is_undefined(&self) -> bool {
        self.infinite.is_nan()
    }

    /// Nothing but zeros may well be a rare event, which only a budget can give up on. So can a
    /// tail too heavy for the central limit theorem, where the skewness grows with the count.
    fn is_stalled(&self) -> bool {
        if self.moments.squares == 0.0 {
            let is_absolute = matches!(self.goal, Goal::Precision(aim) if !aim.is_relative());
            return self.moments.mean == 0.0 && !is_absolute;
        }
        !self.moments.suits_interval()
    }
}
