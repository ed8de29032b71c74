//! Upper bounds on numbers far beyond the range of a double.

use std::ops::{Add, AddAssign, Mul};

/// Covers the rounding of one operation.
const UPWARDS: f64 = 1.0 + 2.0 * f64::EPSILON;
const FRACTION_BITS: u32 = 52;
const EXPONENT_BIAS: i64 = 1023;

/// Not negative. Every operation rounds up. The derived order is that of the values.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Magnitude {
    exponent: i64,
    /// From 1 up to 2, or zero.
    mantissa: f64,
}

impl Magnitude {
    pub const ZERO: Self = Self {
        exponent: i64::MIN,
        mantissa: 0.0,
    };

    /// For a finite value.
    pub fn of(value: f64) -> Self {
        match value.abs() {
            0.0 => Self::ZERO,
            size => Self::scaled(size.max(f64::MIN_POSITIVE), 0),
        }
    }

    pub fn power_of_two(exponent: i64) -> Self {
        Self {
            exponent,
            mantissa: 1.0,
        }
    }

    /// `value * 2^exponent`, for a positive and normal value.
    #[inline]
    pub fn scaled(value: f64, exponent: i64) -> Self {
        let own = (value.to_bits() >> FRACTION_BITS) as i64 - EXPONENT_BIAS;
        let fraction = value.to_bits() & ((1 << FRACTION_BITS) - 1);
        Self {
            exponent: exponent + own,
            mantissa: f64::from_bits(fraction | 1f64.to_bits()),
        }
    }

    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    /// The value is below 2 to this power.
    pub fn top(self) -> i64 {
        self.exponent + 1
    }

    /// Zero only for zero, and infinite if too large.
    pub fn to_f64(self) -> f64 {
        match self.exponent {
            _ if self.is_zero() => 0.0,
            ..-1022 => f64::MIN_POSITIVE,
            1024.. => f64::INFINITY,
            exponent => self.mantissa * power_of_two(exponent),
        }
    }
}

/// Within the range of normal doubles.
#[inline]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + EXPONENT_BIAS) as u64) << FRACTION_BITS)
}

impl Default for Magnitude {
    fn default() -> Self {
        Self::ZERO
    }
}

impl Add for Magnitude {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (small, large) = match self.exponent < other.exponent {
            true => (self, other),
            false => (other, self),
        };
        if small.is_zero() {
            return large;
        }
        let part = small.mantissa * power_of_two((small.exponent - large.exponent).max(-100));
        Self::scaled((large.mantissa + part) * UPWARDS, large.exponent)
    }
}

impl AddAssign for Magnitude {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul for Magnitude {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let product = self.mantissa * other.mantissa * UPWARDS;
        Self::scaled(product, self.exponent + other.exponent)
    }
}

impl std::iter::Sum for Magnitude {
    fn sum<Terms: Iterator<Item = Self>>(terms: Terms) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
