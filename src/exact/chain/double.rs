//! Numbers of twice the usual precision, each the sum of two floats (Dekker, 1971).

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use super::rounding::power_of_two;
use crate::remainder::two_sum;

/// Bounds the relative error of a product, a quotient, or a sum of like signs, barring underflow.
pub const DOUBLE_ROUNDING: f64 = power_of_two(-100);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Double {
    pub head: f64,
    /// At most half the last place of the head, except during [`Double::add_product`]s.
    pub tail: f64,
}

impl Double {
    pub const ZERO: Self = Self::new(0.0, 0.0);
    pub const ONE: Self = Self::new(1.0, 0.0);

    #[inline(always)]
    pub const fn new(head: f64, tail: f64) -> Self {
        Self { head, tail }
    }

    /// Exact, for a power of two.
    #[inline(always)]
    pub fn scaled(self, power: f64) -> Self {
        Self::new(self.head * power, self.tail * power)
    }

    /// Leaves the sum to be [`normalised`](Self::normalised). Overflows if `left` passes 2^996.
    #[inline(always)]
    pub fn add_product(self, left: Self, right: Self) -> Self {
        let product = rough_product(left, right);
        let (head, dropped) = two_sum(self.head, product.head);
        Self::new(head, self.tail + (dropped + product.tail))
    }

    /// Bounds the relative error of so many `add_product`s, none of them negative: the tail grows
    /// by a last place of the head with each, and is itself rounded each time.
    pub fn sum_rounding(terms: usize) -> f64 {
        (terms as f64 + 6.0) * (terms as f64 + 6.0) * power_of_two(-105)
    }

    #[inline(always)]
    pub fn normalised(self) -> Self {
        let head = self.head + self.tail;
        Self::new(head, self.tail - (head - self.head))
    }
}

/// The heads are cut into parts of 26 and 26 bits, and of 26 and 27, whose products are exact.
#[inline(always)]
fn rough_product(left: Double, right: Double) -> Double {
    let stretched = left.head * (power_of_two(27) + 1.0);
    let left_top = stretched - (stretched - left.head);
    let left_rest = left.head - left_top;
    let right_top = f64::from_bits(right.head.to_bits() & (u64::MAX << 27));
    let right_rest = right.head - right_top;
    let head = left.head * right.head;
    let dropped = left_top * right_top - head
        + left_top * right_rest
        + left_rest * right_top
        + left_rest * right_rest;
    Double::new(
        head,
        dropped + (left.head * right.tail + left.tail * right.head),
    )
}

impl From<f64> for Double {
    #[inline(always)]
    fn from(head: f64) -> Self {
        Self::new(head, 0.0)
    }
}

impl Add for Double {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (head, dropped) = two_sum(self.head, other.head);
        Self::new(head, dropped + (self.tail + other.tail)).normalised()
    }
}

impl AddAssign for Double {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// The error is relative to the operands, not to their difference.
impl Sub for Double {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.add(other.scaled(-1.0))
    }
}

impl Mul for Double {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        rough_product(self, other).normalised()
    }
}

impl Div for Double {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        let head = self.head / other.head;
        let remainder = self - other * head.into();
        Self::new(head, remainder.head / other.head).normalised()
    }
}

impl Sum for Double {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn products_of_floats_are_exact_and_division_undoes_them() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..20_000 {
            let [left, right] = [(); 2].map(|()| random.random_range(1_i128 << 52..1 << 53));
            let product = Double::from(left as f64) * Double::from(right as f64);
            assert_eq!(product.head as i128 + product.tail as i128, left * right);
            let third = Double::ONE / 3.0.into();
            let error = product * third / third - product;
            assert!(error.head.abs() <= DOUBLE_ROUNDING * product.head);
        }
    }
}
