//! The numbers of state elimination, which are never negative and never subtracted.

use std::ops::{Add, Div, Mul};

use super::super::double::Double;
use super::super::rounding::power_of_two;
use crate::remainder::two_sum;

pub trait Number:
    Copy + From<f64> + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// Bounds the logarithm of the factor by which an operation on safe numbers errs.
    const ROUNDING: f64;
    /// The work of a multiply-add in a dense row, in halves of the meter's unit.
    const COST: u64;

    fn is_zero(self) -> bool;

    /// Whether products and quotients of two such numbers neither overflow nor underflow.
    fn is_safe(self) -> bool;

    /// Errs by two roundings at most.
    fn total(terms: impl Iterator<Item = Self>) -> Self;

    /// Errs by two roundings of an `f64` at most.
    fn to_f64(self) -> f64;
}

impl Number for f64 {
    const ROUNDING: f64 = 0.501 * f64::EPSILON;
    const COST: u64 = 1;

    fn is_zero(self) -> bool {
        self == 0.0
    }

    fn is_safe(self) -> bool {
        self == 0.0 || (power_of_two(-490)..power_of_two(490)).contains(&self)
    }

    fn total(terms: impl Iterator<Item = Self>) -> Self {
        let (sum, lost) = terms.fold((0.0, 0.0), |(sum, lost), term| {
            let (sum, error) = two_sum(sum, term);
            (sum, lost + error)
        });
        sum + lost
    }

    fn to_f64(self) -> f64 {
        self
    }
}

/// `digits * RADIX^exponent`: twice the digits of an `f64`, and a range without end.
#[derive(Clone, Copy, Debug)]
pub struct Wide {
    /// Zero, or within a factor of the square root of the radix of one.
    digits: Double,
    exponent: i64,
}

const RADIX: f64 = power_of_two(256);

impl Wide {
    const ZERO: Self = Self {
        digits: Double::ZERO,
        exponent: i64::MIN / 4,
    };

    #[inline]
    fn new(digits: Double, exponent: i64) -> Self {
        if digits.head == 0.0 {
            return Self::ZERO;
        }
        let mut wide = Self { digits, exponent };
        while wide.digits.head > power_of_two(128) {
            wide = wide.with_next_exponent();
        }
        while wide.digits.head < power_of_two(-128) {
            wide.digits = wide.digits.scaled(RADIX);
            wide.exponent -= 1;
        }
        wide
    }

    fn with_next_exponent(self) -> Self {
        Self {
            digits: self.digits.scaled(1.0 / RADIX),
            exponent: self.exponent + 1,
        }
    }
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        assert!(value.is_finite() && value >= 0.0);
        Self::new(value.into(), 0)
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (large, small) = if self.exponent >= other.exponent {
            (self, other)
        } else {
            (other, self)
        };
        let small = match large.exponent - small.exponent {
            0 => small,
            1 => small.with_next_exponent(),
            _ => return large,
        };
        Self::new(large.digits + small.digits, large.exponent)
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.digits * other.digits, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        assert!(!other.is_zero());
        Self::new(self.digits / other.digits, self.exponent - other.exponent)
    }
}

impl Number for Wide {
    /// An operation errs by less than 2^-100. This covers a total of 2^28 terms too.
    const ROUNDING: f64 = power_of_two(-72);
    const COST: u64 = 24;

    fn is_zero(self) -> bool {
        self.digits.head == 0.0
    }

    fn is_safe(self) -> bool {
        true
    }

    fn total(terms: impl Iterator<Item = Self>) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }

    fn to_f64(self) -> f64 {
        let factor = if self.exponent < 0 {
            1.0 / RADIX
        } else {
            RADIX
        };
        (0..self.exponent.abs().min(6)).fold(self.digits.head, |value, _| value * factor)
    }
}
