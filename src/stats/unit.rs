//! Keeps the squares and cubes of very large or very small values within the range of doubles.
//!
//! A square that underflowed would pass for a variance of zero. Scaling by a power of two is exact.

use serde::{Deserialize, Serialize};

/// Sizes within this factor of 1 are safe, and so are their differences.
const SAFE: f64 = 1e60;

/// Two to this power.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Unit(i32);

impl Unit {
    /// In which a finite value of this size is safe.
    pub fn suiting(size: f64) -> Self {
        match (1.0 / SAFE..=SAFE).contains(&size.abs()) {
            true => Self::default(),
            false => Self(libm::frexp(size).1),
        }
    }

    #[inline]
    pub fn is_too_small_for(self, value: f64) -> bool {
        self.count(value).abs() > SAFE
    }

    /// The value in this unit.
    #[inline]
    pub fn count(self, value: f64) -> f64 {
        match self.0 {
            0 => value,
            exponent => libm::ldexp(value, -exponent),
        }
    }

    /// What so many of this unit come to.
    pub fn value(self, count: f64) -> f64 {
        libm::ldexp(count, self.0)
    }

    /// The power of two by which a count grows in going over to the other unit.
    pub fn shift_to(self, other: Self) -> i32 {
        self.0 - other.0
    }
}
