//! Mean, variance and skewness in one pass.

use serde::{Deserialize, Serialize};

/// Welford's updates, extended to the third moment. The mean of equal values is exact.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    pub count: u64,
    pub mean: f64,
    /// Of the distances from the mean.
    pub squares: f64,
    cubes: f64,
}

impl Moments {
    #[inline]
    pub fn add(&mut self, value: f64) {
        let before = self.count as f64;
        self.count += 1;
        let distance = value - self.mean;
        let shift = distance * (1.0 / (before + 1.0));
        self.mean += shift;
        let square = before * shift * distance;
        self.cubes += square * shift * (before - 1.0) - 3.0 * shift * self.squares;
        self.squares += square;
    }

    /// As if every value had been multiplied by two to this power.
    pub fn shift(&mut self, exponent: i32) {
        self.mean = libm::ldexp(self.mean, exponent);
        self.squares = libm::ldexp(self.squares, 2 * exponent);
        self.cubes = libm::ldexp(self.cubes, 3 * exponent);
    }

    /// Of the mean. Needs two values.
    pub fn standard_error(&self) -> f64 {
        let count = self.count as f64;
        (self.squares / (count - 1.0) / count).sqrt()
    }

    /// Cochran asks for 25 values for each unit of squared skewness. A sample tends to understate
    /// its skewness, so this asks for more.
    pub fn suits_interval(&self) -> bool {
        self.shortfall() <= 1.0
    }

    /// How many times more values that would take.
    pub fn shortfall(&self) -> f64 {
        100.0 * self.skewness() * self.skewness() / self.count as f64
    }

    pub fn skewness(&self) -> f64 {
        self.cubes / self.squares * (self.count as f64 / self.squares).sqrt()
    }
}
