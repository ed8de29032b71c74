//! Arithmetic that knows its own error.

/// Bounds on a number that is not negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub const ZERO: Self = Self::exact(0.0);
    /// Holds no number, and so is where a hull begins.
    pub const EMPTY: Self = Self::new(f64::INFINITY, 0.0);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn exact(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn plus(self, other: Self) -> Self {
        let mut sum = Sum::from(self);
        sum.add(1.0, other);
        sum.range()
    }

    pub fn times(self, other: Self) -> Self {
        if self.high == 0.0 || other.high == 0.0 {
            return Self::ZERO;
        }
        Self::new(down(self.low * other.low, 1), up(self.high * other.high, 1))
    }

    pub fn over(self, other: Self) -> Self {
        if self.high == 0.0 {
            return Self::ZERO;
        }
        Self::new(down(self.low / other.high, 1), up(self.high / other.low, 1))
    }

    /// One minus a probability.
    pub fn complement(self) -> Self {
        Self::new(down(1.0 - self.high, 1), up(1.0 - self.low, 1))
    }
}

/// A finite number, not negative, that is no more than what gave `value` after some roundings
/// without cancellation. In the normal range, an underflow on the way costs no more than a rounding.
#[inline]
pub fn down(value: f64, roundings: usize) -> f64 {
    if value >= 2.0 * f64::MIN_POSITIVE {
        value.min(f64::MAX) * (1.0 - (roundings + 1) as f64 * f64::EPSILON)
    } else {
        0.0
    }
}

/// As [`down`], but no less, and positive.
#[inline]
pub fn up(value: f64, roundings: usize) -> f64 {
    if value.is_nan() {
        return f64::INFINITY;
    }
    value.max(f64::MIN_POSITIVE) * (1.0 + (roundings + 1) as f64 * f64::EPSILON)
}

/// A weighted sum of ranges.
#[derive(Clone, Copy)]
pub struct Sum {
    rounded: Range,
    /// The terms that were added and are not exactly zero.
    terms: usize,
}

impl From<Range> for Sum {
    fn from(first: Range) -> Self {
        Self {
            rounded: first,
            terms: 0,
        }
    }
}

impl Sum {
    #[inline]
    pub fn add(&mut self, weight: f64, value: Range) {
        self.rounded.low += weight * value.low;
        self.rounded.high += weight * value.high;
        self.terms += usize::from(value.high > 0.0);
    }

    #[inline]
    pub fn range(self) -> Range {
        match self.terms {
            0 => self.rounded,
            terms => Range::new(
                down(self.rounded.low, terms + 1),
                up(self.rounded.high, terms + 1),
            ),
        }
    }
}

pub const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}
