//! Reads doubles as the decimals or fractions that the modeller meant, in ticks of a common unit.
//!
//! So `0.1 + 0.2` is `0.3`, three thirds are one, and sums and differences are exact.

use std::collections::HashMap;

pub type Ticks = i128;

/// Leaves room to add up millions of them.
const MOST_TICKS: Ticks = 1 << 104;
/// The share by which a few roundings may have changed a number.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A decimal with more digits may well be a fraction.
const PLAIN_DIGITS: usize = 12;
const MOST_DENOMINATOR: i128 = 100_000;
/// Fractions that would divide the unit by more than this are read as decimals.
const MOST_DIVISOR: i128 = 100_000_000;

/// `numerator / denominator * 10^decimals`
#[derive(Clone, Copy, Debug)]
struct Reading {
    numerator: i128,
    denominator: i128,
    decimals: i32,
}

/// A tick is `10^-decimals / divisor`.
#[derive(Clone, Debug)]
pub struct Scale {
    pub decimals: u32,
    pub divisor: i128,
    /// Every number is a multiple of this many ticks.
    spare: i128,
    largest: f64,
    readings: HashMap<u64, Reading>,
}

impl Scale {
    pub fn new(spare: i128) -> Self {
        Self {
            decimals: 0,
            divisor: spare,
            spare,
            largest: 0.0,
            readings: HashMap::new(),
        }
    }

    /// What identifies the unit. Ticks that were counted before it changed are void.
    pub fn unit(&self) -> (u32, i128) {
        (self.decimals, self.divisor)
    }

    /// Makes the unit finer if need be. `None` if the numbers so far have too many digits between them.
    pub fn ticks(&mut self, value: f64) -> Option<Ticks> {
        if !self.readings.contains_key(&value.to_bits()) {
            self.admit(value)?;
        }
        self.count(self.readings[&value.to_bits()])
    }

    fn admit(&mut self, value: f64) -> Option<()> {
        let (decimal, digits) = value.is_finite().then(|| as_decimal(value))?;
        let own = self.divisor / self.spare;
        let with = |fraction: &Reading| own / gcd(own, fraction.denominator) * fraction.denominator;
        let fraction = (digits > PLAIN_DIGITS).then(|| as_fraction(value));
        let reading = (fraction.flatten())
            .filter(|fraction| with(fraction) <= MOST_DIVISOR)
            .unwrap_or(decimal);
        self.divisor = with(&reading) * self.spare;
        self.decimals = self.decimals.max((-reading.decimals).max(0) as u32);
        self.largest = self.largest.max(value.abs());
        self.readings.insert(value.to_bits(), reading);
        let most = self.largest * libm::exp10(self.decimals.into()) * self.divisor as f64;
        (most < MOST_TICKS as f64).then_some(())
    }

    fn count(&self, reading: Reading) -> Option<Ticks> {
        if reading.numerator == 0 {
            return Some(0);
        }
        let power = 10i128.checked_pow((reading.decimals + self.decimals as i32) as u32)?;
        (reading.numerator * (self.divisor / reading.denominator)).checked_mul(power)
    }
}

/// The numerator, the denominator and the power of ten, if the value is a short decimal or fraction.
pub fn simple(value: f64) -> Option<(i128, i128, i32)> {
    let (decimal, digits) = value.is_normal().then(|| as_decimal(value))?;
    let reading = if digits <= PLAIN_DIGITS {
        decimal
    } else {
        as_fraction(value)?
    };
    Some((reading.numerator, reading.denominator, reading.decimals))
}

fn is_near(value: f64, other: f64) -> bool {
    (value - other).abs() <= ROUNDING * value.abs()
}

/// The shortest that is near enough, and its number of digits.
fn as_decimal(value: f64) -> (Reading, usize) {
    let texts = (0..17).map(|places| (places, format!("{value:.places$e}")));
    let mut near = texts.filter(|(_, text)| text.parse().is_ok_and(|read| is_near(value, read)));
    let (places, text) = near.next().expect("17 digits identify a double");
    let (digits, exponent) = text.split_once('e').expect("the format has an exponent");
    let reading = Reading {
        numerator: (digits.replace('.', "").parse()).expect("they are digits"),
        denominator: 1,
        decimals: exponent.parse::<i32>().expect("they are digits") - places as i32,
    };
    (reading, places + 1)
}

/// The first convergent of the continued fraction that is near enough.
fn as_fraction(value: f64) -> Option<Reading> {
    let decimals = libm::log10(value.abs()).floor().min(0.0);
    let scaled = value * libm::exp10(-decimals);
    let (mut before, mut last, mut rest) = ((0, 1), (1, 0), scaled);
    while rest.abs() < 1e15 {
        let whole = rest.floor() as i128;
        (before, last) = (last, (whole * last.0 + before.0, whole * last.1 + before.1));
        if last.1 > MOST_DENOMINATOR {
            break;
        } else if is_near(scaled, last.0 as f64 / last.1 as f64) {
            return Some(Reading {
                numerator: last.0,
                denominator: last.1,
                decimals: decimals as i32,
            });
        }
        rest = 1.0 / (rest - rest.floor());
    }
    None
}

pub fn gcd(left: i128, right: i128) -> i128 {
    match right {
        0 => left.abs(),
        _ => gcd(right, left % right),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read<const COUNT: usize>(values: [f64; COUNT]) -> [Ticks; COUNT] {
        let mut scale = Scale::new(2);
        assert!(values.iter().all(|&value| scale.ticks(value).is_some()));
        values.map(|value| scale.ticks(value).unwrap())
    }

    #[test]
    fn sums_that_the_modeller_meant_to_be_equal_are() {
        let [tenth, fifth, sum, third, hour, one] =
            read([0.1, 0.2, 0.1 + 0.2, 1.0 / 3.0, 1.0 / 8760.0, 1.0]);
        assert_eq!([tenth + fifth, 3 * third, 8760 * hour], [sum, one, one]);
    }

    #[test]
    fn numbers_that_differ_stay_apart() {
        let [one, more, pi, less, zero] = read([1.0, 1.0 + 1e-14, std::f64::consts::PI, -2.5, 0.0]);
        assert_eq!(
            [more - one, 2 * less, zero],
            [one / 10i128.pow(14), -5 * one, 0]
        );
        assert!(is_near(std::f64::consts::PI, pi as f64 / one as f64));
    }

    #[test]
    fn too_wide_a_range_is_refused() {
        let mut scale = Scale::new(1);
        assert!(scale.ticks(1e-20).is_some() && scale.ticks(1e20).is_none());
        assert!(Scale::new(1).ticks(1e300).is_none() && Scale::new(1).ticks(f64::NAN).is_none());
    }
}
