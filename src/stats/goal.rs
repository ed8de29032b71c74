//! When to stop.

use serde::{Deserialize, Serialize};

use super::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Goal {
    Precision(Precision),
    /// This many paths in all.
    Paths(u64),
    /// At least this many paths in every group.
    PathsEach(u64),
    /// A verdict on the requirement.
    Verdict,
}

impl Goal {
    /// A fixed count spends all of `alpha` at its end. The interval that is shown when it is cut
    /// short risks this share of `alpha` besides.
    pub const INTERRUPTED_SHARE: f64 = 0.01;

    pub fn is_fixed_count(self) -> bool {
        matches!(self, Goal::Paths(_) | Goal::PathsEach(_))
    }

    /// The `alpha` of an interval that holds at every moment.
    pub fn anytime_alpha(self, alpha: f64) -> f64 {
        if self.is_fixed_count() {
            return alpha * Self::INTERRUPTED_SHARE;
        }
        alpha
    }
}

/// Two bounds on an interval's half-width, of which one may be infinite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Precision {
    pub absolute: f64,
    /// As a share of the estimate.
    pub relative: f64,
}

impl Precision {
    pub const fn absolute(half_width: f64) -> Self {
        Self {
            absolute: half_width,
            relative: f64::INFINITY,
        }
    }

    pub const fn relative(share: f64) -> Self {
        Self {
            absolute: f64::INFINITY,
            relative: share,
        }
    }

    pub fn is_relative(self) -> bool {
        self.relative.is_finite()
    }

    pub fn half_width(self, estimate: f64) -> f64 {
        if self.is_relative() {
            return self.absolute.min(self.relative * estimate.abs());
        }
        self.absolute
    }

    pub fn is_met(self, interval: Interval, estimate: f64) -> bool {
        interval.width().is_finite() && interval.width() <= 2.0 * self.half_width(estimate)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Side {
    Below,
    Above,
}

/// A requirement on a quantity.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Threshold {
    pub value: f64,
    /// Where the requirement holds.
    pub side: Side,
    /// Whether it is violated at the value itself.
    pub is_strict: bool,
}

impl Threshold {
    pub fn accepts(self, quantity: f64) -> bool {
        if quantity == self.value {
            return !self.is_strict;
        }
        (quantity > self.value) == (self.side == Side::Above)
    }

    /// The verdict that the whole interval agrees on.
    pub fn judge(self, interval: Interval) -> Option<bool> {
        let at_low = self.accepts(interval.low);
        (at_low == self.accepts(interval.high)).then_some(at_low)
    }
}
