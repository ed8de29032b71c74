//! Interval arithmetic over the operators of the IR.
//!
//! Bounds are rounded to nearest, like the values that they enclose. Arguments outside an
//! operator's domain are left out, and a bound that would be NaN becomes infinite.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Binary, Maths, Unary};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ENTIRE: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
    };
    pub const ZERO: Self = Self {
        low: 0.0,
        high: 0.0,
    };
    pub const UNIT: Self = Self {
        low: 0.0,
        high: 1.0,
    };
    pub const POSITIVE: Self = Self {
        low: 0.0,
        high: f64::INFINITY,
    };

    /// The ends may come in either order.
    pub fn between(one: f64, other: f64) -> Self {
        if one.is_nan() || other.is_nan() {
            return Self::ENTIRE;
        }
        Self {
            low: one.min(other),
            high: one.max(other),
        }
    }

    pub fn point(value: f64) -> Self {
        Self::between(value, value)
    }

    pub fn around(centre: f64, radius: f64) -> Self {
        Self::between(centre - radius, centre + radius)
    }

    pub fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    /// The nearest points of `bounds`: the intersection, if there is one.
    pub fn clamped(self, bounds: Self) -> Self {
        self.monotone(|end| end.max(bounds.low).min(bounds.high))
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn lies_within(self, outer: Self) -> bool {
        outer.low <= self.low && self.high <= outer.high
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn abs(self) -> Self {
        let ends = self.monotone(f64::abs);
        if self.contains(0.0) {
            ends.hull(Self::ZERO)
        } else {
            ends
        }
    }

    pub fn square(self) -> Self {
        self.abs().monotone(|end| end * end)
    }

    fn monotone(self, function: impl Fn(f64) -> f64) -> Self {
        let low = function(self.low);
        Self::between(
            low,
            if self.is_point() {
                low
            } else {
                function(self.high)
            },
        )
    }

    /// For a function that is monotone in each argument.
    fn corners(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let side = |left| other.monotone(|right| function(left, right));
        if self.is_point() {
            side(self.low)
        } else {
            side(self.low).hull(side(self.high))
        }
    }

    /// Whether it holds `phase` plus some whole number of periods.
    fn meets(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= ((self.high - phase) / period).floor()
    }

    pub fn unary(self, operator: Unary) -> Self {
        match operator {
            Unary::Not => Self::point(1.0) - self,
            Unary::Negate => -self,
            Unary::Abs => self.abs(),
            Unary::ToReal => self,
            Unary::Floor => self.monotone(f64::floor),
            Unary::Ceil => self.monotone(f64::ceil),
            Unary::Round => self.monotone(|end| (end + 0.5).floor()),
            Unary::Maths(function) => self.maths(function),
        }
    }

    pub fn maths(self, function: Maths) -> Self {
        let at_ends = |argument: Self| argument.monotone(|end| function.apply(end));
        let wave = |crest: f64| {
            let ends = at_ends(self);
            Self {
                low: if self.meets(crest + PI, TAU) {
                    -1.0
                } else {
                    ends.low
                },
                high: if self.meets(crest, TAU) {
                    1.0
                } else {
                    ends.high
                },
            }
        };
        match function {
            Maths::Sin => wave(FRAC_PI_2),
            Maths::Cos => wave(0.0),
            Maths::Tan if self.meets(FRAC_PI_2, PI) => Self::ENTIRE,
            Maths::Cosh => at_ends(self.abs()),
            Maths::Sqrt | Maths::Ln | Maths::Log2 | Maths::Log10 => {
                at_ends(self.clamped(Self::POSITIVE))
            }
            Maths::Asin | Maths::Acos => at_ends(self.clamped(Self::around(0.0, 1.0))),
            Maths::Cbrt
            | Maths::Exp
            | Maths::Tan
            | Maths::Atan
            | Maths::Sinh
            | Maths::Tanh
            | Maths::Erf => at_ends(self),
        }
    }

    /// As on reals.
    pub fn binary(self, operator: Binary, right: Self) -> Self {
        let at_corners = || self.corners(right, |left, right| operator.on_reals(left, right));
        match operator {
            Binary::Add => self + right,
            Binary::Subtract => self - right,
            Binary::Multiply => self * right,
            Binary::Divide => self / right,
            Binary::Min | Binary::Max => at_corners(),
            Binary::Power => self.power(right),
            Binary::Remainder if self.remainder_jumps(right) => right.hull(Self::ZERO),
            Binary::Atan2 if self.atan2_jumps(right) => Self::around(0.0, PI),
            Binary::Remainder | Binary::Atan2 => at_corners(),
        }
    }

    pub fn remainder_jumps(self, divisor: Self) -> bool {
        let quotient = (self / divisor).unary(Unary::Floor);
        !(quotient.is_finite() && quotient.is_point())
    }

    pub fn atan2_jumps(self, abscissa: Self) -> bool {
        self.contains(0.0) && abscissa.low <= 0.0
    }

    fn power(self, exponent: Self) -> Self {
        let raise =
            |base: Self| base.corners(exponent, |base, to| Binary::Power.on_reals(base, to));
        if !exponent.is_point() {
            // A zero may be negative, and then so is its reciprocal.
            return if self.low > 0.0 || self.low == 0.0 && exponent.low > -1.0 {
                raise(self)
            } else {
                Self::ENTIRE
            };
        }
        match (exponent.low % 2.0).abs() {
            0.0 => raise(self.abs()),
            1.0 if exponent.low < 0.0 && self.contains(0.0) => Self::ENTIRE,
            1.0 => raise(self),
            // Minus infinity has every power, although no other negative number has this one.
            _ if self.low == f64::NEG_INFINITY => Self::POSITIVE,
            _ => raise(self.clamped(Self::POSITIVE)),
        }
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            low: -self.high,
            high: -self.low,
        }
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::between(self.low + other.low, self.high + other.high)
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::between(self.low - other.high, self.high - other.low)
    }
}

impl Mul for Interval {
    type Output = Self;
    /// Zero times an infinite bound is zero.
    fn mul(self, other: Self) -> Self {
        self.corners(other, |left, right| {
            if left == 0.0 || right == 0.0 {
                0.0
            } else {
                left * right
            }
        })
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, divisor: Self) -> Self {
        match (divisor.contains(0.0), self.low >= 0.0 && divisor.low >= 0.0) {
            (true, true) => Self::POSITIVE,
            (true, false) => Self::ENTIRE,
            (false, _) => self.corners(divisor, |left, right| left / right),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ENDS: [f64; 9] = [-7.0, -2.0, -1.0, -0.3, 0.0, 0.4, 1.0, 2.0, 4.5];

    fn intervals() -> impl Iterator<Item = Interval> {
        ENDS.into_iter()
            .flat_map(|one| ENDS.map(|other| Interval::between(one, other)))
    }

    fn points(interval: Interval) -> impl Iterator<Item = f64> {
        let width = interval.high - interval.low;
        (0..=8)
            .map(move |eighth| (interval.low + width * f64::from(eighth) / 8.0).min(interval.high))
    }

    fn encloses(interval: Interval, value: f64) -> bool {
        !value.is_finite() || (interval + Interval::around(0.0, 1e-12)).contains(value)
    }

    #[test]
    fn functions_enclose_their_values() {
        for (function, argument) in Maths::ALL
            .into_iter()
            .flat_map(|f| intervals().map(move |i| (f, i)))
        {
            let result = argument.maths(function);
            let all_enclosed = points(argument).all(|x| encloses(result, function.apply(x)));
            assert!(
                all_enclosed,
                "{function:?} of {argument:?} is not within {result:?}"
            );
        }
    }

    #[test]
    fn operators_enclose_their_values() {
        use Binary::*;
        for operator in [
            Add, Subtract, Multiply, Divide, Remainder, Power, Min, Max, Atan2,
        ] {
            for (left, right) in
                intervals().flat_map(|left| intervals().map(move |right| (left, right)))
            {
                let result = left.binary(operator, right);
                let all_enclosed = points(left)
                    .all(|x| points(right).all(|y| encloses(result, operator.on_reals(x, y))));
                assert!(
                    all_enclosed,
                    "{left:?} {operator:?} {right:?} is not within {result:?}"
                );
            }
        }
    }
}
