//! Makes the constants of one computation, at its precision and in its units, and counts its work.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use super::scale::simple;
use super::{Ball, Magnitude, Scale, Ticks};

/// Larger arguments of `exp` could overflow the exponents of balls.
const MOST_EXPONENT: f64 = 1e15;
const MOST_TERMS: usize = 250_000;
const MOST_CACHED: usize = 100_000;

#[derive(Clone, Copy)]
pub enum Overflow {
    Exponent,
    Terms,
}

pub struct Arithmetic {
    precision: u32,
    time_unit: Ball,
    rate_unit: Ball,
    operations: Cell<u64>,
    overflow: Cell<Option<Overflow>>,
    growths: RefCell<HashMap<(Ticks, Ticks), Ball>>,
    inverses: RefCell<HashMap<Ticks, Ball>>,
}

impl Arithmetic {
    pub fn new(precision: u32, times: &Scale, rates: &Scale) -> Self {
        let unit = |scale: &Scale| {
            let ten = Ball::whole(10, precision);
            let divisor = Ball::whole(scale.divisor, precision);
            let ticks = (0..scale.decimals).fold(divisor, |ticks, _| &ticks * &ten);
            ticks
                .inverse()
                .expect("a product of whole numbers is known")
        };
        Self {
            precision,
            time_unit: unit(times),
            rate_unit: unit(rates),
            operations: Cell::new(0),
            overflow: Cell::new(None),
            growths: RefCell::default(),
            inverses: RefCell::default(),
        }
    }

    pub fn whole(&self, value: i128) -> Ball {
        Ball::whole(value, self.precision)
    }

    pub fn real(&self, value: f64) -> Ball {
        Ball::real(value, self.precision)
    }

    /// The short decimal or fraction that the value stands for, if there is one.
    pub fn meant(&self, value: f64) -> Option<Ball> {
        let (numerator, denominator, decimals) = simple(value)?;
        let step = if decimals < 0 {
            self.inverse(10)
        } else {
            self.whole(10)
        };
        let fraction = &self.whole(numerator) * &self.inverse(denominator);
        Some((0..decimals.abs()).fold(fraction, |value, _| &value * &step))
    }

    pub fn time(&self, ticks: Ticks) -> Ball {
        &self.whole(ticks) * &self.time_unit
    }

    pub fn rate(&self, ticks: Ticks) -> Ball {
        &self.whole(ticks) * &self.rate_unit
    }

    /// Of a number that is not zero.
    pub fn inverse(&self, whole: i128) -> Ball {
        remembered(&self.inverses, whole, || {
            self.count(5);
            (self.whole(whole).inverse()).expect("the number is exact, and not zero")
        })
    }

    /// Of a rate that is not zero.
    pub fn mean_wait(&self, rate: Ticks) -> Ball {
        self.count(5);
        (self.rate(rate).inverse()).expect("the rate is known, and not zero")
    }

    /// `exp(rate * time)`
    pub fn growth(&self, rate: Ticks, time: Ticks) -> Ball {
        remembered(&self.growths, (rate, time), || {
            self.exp(&(&self.rate(rate) * &self.time(time)))
        })
    }

    pub fn exp(&self, argument: &Ball) -> Ball {
        if argument.size() > Magnitude::of(MOST_EXPONENT) {
            self.overflow.set(Some(Overflow::Exponent));
            return self.whole(1);
        } else if !argument.is_zero() {
            self.count(4 * self.precision.isqrt() as usize);
        }
        argument.exp()
    }

    /// If there has been one, every result is void.
    pub fn overflow(&self) -> Option<Overflow> {
        self.overflow.get()
    }

    /// Whether one function may have so many terms.
    pub fn admits(&self, terms: usize) -> bool {
        if terms > MOST_TERMS {
            self.overflow.set(Some(Overflow::Terms));
        }
        self.overflow().is_none()
    }

    /// Each is a product and a sum.
    pub fn count(&self, operations: usize) {
        self.operations
            .set(self.operations.get() + operations as u64);
    }

    /// The work since the last call, in the units of a meter.
    pub fn take_work(&self) -> u64 {
        let words = u64::from(self.precision.div_ceil(64));
        self.operations.take() * (150 + 15 * words + words * words)
    }
}

fn remembered<Key: Eq + std::hash::Hash>(
    cache: &RefCell<HashMap<Key, Ball>>,
    key: Key,
    compute: impl FnOnce() -> Ball,
) -> Ball {
    let mut cache = cache.borrow_mut();
    if cache.len() >= MOST_CACHED {
        cache.clear();
    }
    cache.entry(key).or_insert_with(compute).clone()
}
