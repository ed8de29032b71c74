//! Reals of any precision, each with a bound on its error (ball arithmetic; van der Hoeven, 2009).
//!
//! The exponent has 64 bits, so `exp(1000 * 1000)` and its inverse are ordinary numbers.

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use dashu_int::ops::BitTest;
use dashu_int::{IBig, Sign};

use super::Magnitude;
use crate::stats::Interval;

/// The reals within the radius of `middle * 2^exponent`. A result has the precision of its more
/// precise operand.
#[derive(Clone, Debug, Default)]
pub struct Ball {
    middle: IBig,
    exponent: i64,
    radius: Magnitude,
    /// In bits.
    precision: u32,
}

impl Ball {
    pub fn whole(value: i128, precision: u32) -> Self {
        Self {
            middle: value.into(),
            precision,
            ..Self::default()
        }
    }

    /// Exactly this finite double.
    pub fn real(value: f64, precision: u32) -> Self {
        let (fraction, exponent) = libm::frexp(value);
        let middle = libm::ldexp(fraction, 53) as i128;
        let zeros = middle.trailing_zeros().min(53);
        Self::whole(middle >> zeros, precision).doubled(i64::from(exponent) - 53 + i64::from(zeros))
    }

    /// Times 2 to this power.
    pub fn doubled(mut self, times: i64) -> Self {
        self.exponent += times;
        if !self.radius.is_zero() {
            self.radius = self.radius * Magnitude::power_of_two(times);
        }
        self
    }

    /// Exactly.
    pub fn is_zero(&self) -> bool {
        self.middle.is_zero() && self.radius.is_zero()
    }

    pub fn radius(&self) -> Magnitude {
        self.radius
    }

    /// At least the absolute value.
    pub fn size(&self) -> Magnitude {
        self.middle_size() + self.radius
    }

    /// The absolute value of the middle is this double, to within an ulp, times this power of two.
    #[inline]
    fn leading(&self) -> (f64, i64) {
        const WORD: f64 = (1u128 << dashu_int::Word::BITS) as f64;
        let words = self.middle.as_sign_words().1;
        let skipped = words.len().saturating_sub(2);
        let kept = words[skipped..].iter().rev();
        let value = kept.fold(0.0, |value, &word| value * WORD + word as f64);
        let bits = skipped as i64 * i64::from(dashu_int::Word::BITS);
        (value, self.exponent + bits)
    }

    #[inline]
    fn middle_size(&self) -> Magnitude {
        match self.leading() {
            (0.0, _) => Magnitude::ZERO,
            (value, exponent) => Magnitude::scaled(value * (1.0 + 4.0 * f64::EPSILON), exponent),
        }
    }

    /// The middle is at most 2 to this power.
    #[inline]
    fn top(&self) -> i64 {
        self.exponent + self.middle.bit_len() as i64
    }

    /// A double, and how far the value may be from it.
    pub fn rounded(&self) -> (f64, f64) {
        let (value, exponent) = self.leading();
        let size = libm::ldexp(value, exponent.clamp(-5000, 5000) as i32);
        let rounding = match self.middle.bit_len() - self.middle.trailing_zeros().unwrap_or(0) {
            0 => Magnitude::ZERO,
            ..=52 if size.is_normal() => Magnitude::ZERO,
            _ => self.middle_size() * Magnitude::of(2.0 * f64::EPSILON),
        };
        let error = (rounding + self.radius).to_f64();
        match self.middle.sign() {
            Sign::Positive => (size, error),
            Sign::Negative => (-size, error),
        }
    }

    pub fn interval(&self) -> Interval {
        match self.rounded() {
            (value, error) if !(value + error).is_finite() => Interval::ALL,
            (value, 0.0) => Interval::new(value, value),
            (value, error) => Interval::new((value - error).next_down(), (value + error).next_up()),
        }
    }

    /// `None` if the ball comes near zero.
    pub fn inverse(&self) -> Option<Self> {
        let (value, exponent) = self.leading();
        let most = (value > 0.0).then(|| Magnitude::scaled(1.001 / value, -exponent))?;
        if self.radius * most > Magnitude::of(0.5) {
            return None;
        }
        let bits = self.middle.bit_len() + self.precision as usize;
        let (numerator, exponent) = (IBig::ONE << bits, -self.exponent - bits as i64);
        let middle = &numerator / &self.middle;
        // |1/m - 1/x| <= r / (|m| (|m| - r)) <= 2 r / m^2.
        let mut radius = self.radius * most * most * Magnitude::of(2.0);
        if &middle * &self.middle != numerator {
            radius += Magnitude::power_of_two(exponent);
        }
        Some(Self::trimmed(middle, exponent, radius, self.precision))
    }

    /// Taylor's series at a fraction of the argument, squared back. Its size is below 2^55.
    pub fn exp(&self) -> Self {
        if self.is_zero() {
            return Self::whole(1, self.precision);
        }
        let smallness = i64::from(self.precision.isqrt());
        let halvings = (self.size().top() + smallness).max(0);
        let precision = self.precision + halvings as u32 + 8;
        let small = self.clone().doubled(-halvings);
        // With n terms the sum is `sum / n!`, by Horner's rule, which needs no division.
        let terms = i64::from(precision) / -small.size().top() + 1;
        let (mut sum, mut factorial) = (Self::whole(1, precision), Self::whole(1, precision));
        for index in (1..=terms).rev() {
            factorial = &factorial * &Self::whole(index.into(), precision);
            sum = &(&sum * &small) + &factorial;
        }
        let mut power = &sum * &factorial.inverse().expect("a factorial is known precisely");
        power.radius += Magnitude::power_of_two(-i64::from(precision));
        for _ in 0..halvings {
            power = &power * &power;
        }
        Self::trimmed(power.middle, power.exponent, power.radius, self.precision)
    }

    #[inline]
    fn trimmed(mut middle: IBig, mut exponent: i64, mut radius: Magnitude, precision: u32) -> Self {
        let excess = middle.bit_len().saturating_sub(precision as usize);
        if excess > 0 {
            exponent += excess as i64;
            if middle.trailing_zeros() < Some(excess) {
                radius += Magnitude::power_of_two(exponent);
            }
            middle >>= excess;
        }
        Self {
            middle,
            exponent,
            radius,
            precision,
        }
    }

    /// The middle in units of 2 to this power. What is lost goes to `radius`.
    #[inline]
    fn aligned(&self, exponent: i64, radius: &mut Magnitude) -> IBig {
        if self.exponent >= exponent {
            return &self.middle << (self.exponent - exponent) as usize;
        }
        let dropped = (exponent - self.exponent).min(self.middle.bit_len() as i64 + 1) as usize;
        if self.middle.trailing_zeros() < Some(dropped) {
            *radius += Magnitude::power_of_two(exponent);
        }
        &self.middle >> dropped
    }
}

impl Add for &Ball {
    type Output = Ball;

    fn add(self, other: &Ball) -> Ball {
        let precision = self.precision.max(other.precision);
        let mut radius = self.radius + other.radius;
        let (middle, exponent) = if other.middle.is_zero() {
            (self.middle.clone(), self.exponent)
        } else if self.middle.is_zero() {
            (other.middle.clone(), other.exponent)
        } else {
            let finest = self.top().max(other.top()) - i64::from(precision);
            let exponent = self.exponent.min(other.exponent).max(finest);
            let left = self.aligned(exponent, &mut radius);
            (left + other.aligned(exponent, &mut radius), exponent)
        };
        Ball {
            middle,
            exponent,
            radius,
            precision,
        }
    }
}

impl AddAssign<&Ball> for Ball {
    fn add_assign(&mut self, other: &Ball) {
        *self = &*self + other;
    }
}

impl Sub for &Ball {
    type Output = Ball;

    fn sub(self, other: &Ball) -> Ball {
        self + &-other.clone()
    }
}

impl Neg for Ball {
    type Output = Ball;

    fn neg(self) -> Ball {
        Ball {
            middle: -self.middle,
            ..self
        }
    }
}

impl Mul for &Ball {
    type Output = Ball;

    fn mul(self, other: &Ball) -> Ball {
        Ball::trimmed(
            &self.middle * &other.middle,
            self.exponent + other.exponent,
            self.middle_size() * other.radius + other.size() * self.radius,
            self.precision.max(other.precision),
        )
    }
}

impl std::iter::Sum for Ball {
    fn sum<Terms: Iterator<Item = Self>>(terms: Terms) -> Self {
        terms.fold(Self::default(), |sum, term| &sum + &term)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn holds(rough: &Ball, fine: &Ball) -> bool {
        let middle = Ball {
            radius: Magnitude::ZERO,
            ..rough.clone()
        };
        let distance = fine - &middle;
        distance.middle_size() <= (rough.radius + distance.radius) * Magnitude::of(1.001)
    }

    #[test]
    fn a_rough_ball_holds_the_value_that_a_fine_one_finds() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..300 {
            let mut balls = [60, 2000].map(|precision| Ball::whole(1, precision));
            for _ in 0..12 {
                let value = random.random_range(-1.0..1.0) * 10f64.powi(random.random_range(-9..9));
                let operation = random.random_range(0..5);
                let Some(inverse) = balls[0].inverse() else {
                    break;
                };
                balls = balls.map(
                    |ball| match (operation, Ball::real(value, ball.precision)) {
                        (0, other) => &ball + &other,
                        (1, other) => &ball * &other,
                        (2, other) => &ball * &other.exp(),
                        (3, other) => &(&ball + &other) - &other,
                        _ if ball.precision == 60 => inverse.clone(),
                        _ => ball.inverse().unwrap_or(ball),
                    },
                );
                assert!(holds(&balls[0], &balls[1]), "{balls:?}");
            }
        }
    }

    #[test]
    fn exponentials_are_right_far_beyond_the_range_of_doubles() {
        for argument in [1e-30, -0.3, 1.0, -25.5, 700.0] {
            let (value, error) = Ball::real(argument, 120).exp().rounded();
            assert!((value / libm::exp(argument) - 1.0).abs() < 1e-15 && error < 1e-15 * value);
        }
        let product = &Ball::real(1e12, 120).exp() * &Ball::real(1.0 - 1e12, 120).exp();
        let interval = product.interval();
        assert!(interval.contains(std::f64::consts::E) && interval.width() < 1e-14);
    }

    #[test]
    fn what_is_exact_stays_so() {
        let half = Ball::whole(2, 120).inverse().unwrap();
        assert_eq!((&half + &half).interval(), Interval::new(1.0, 1.0));
        assert!((&half - &Ball::real(0.5, 120)).is_zero());
        assert!(Ball::whole(0, 120).inverse().is_none());
    }
}
