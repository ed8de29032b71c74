//! Polynomials on the unit interval, in doubles, and the few operations that convolution needs.
//!
//! Each is held as its derivatives at zero. Convolutions are then plain products of lists.

/// The most coefficients that are kept.
pub const LENGTH: usize = 24;

const INVERSE_FACTORIALS: [f64; 2 * LENGTH + 1] = inverse_factorials(1.0);
/// `2^-k / k!`
const HALF_STEPS: [f64; 2 * LENGTH + 1] = inverse_factorials(0.5);

const fn inverse_factorials<const COUNT: usize>(base: f64) -> [f64; COUNT] {
    let (mut table, mut index) = ([1.0; COUNT], 1);
    while index < COUNT {
        table[index] = table[index - 1] * base / index as f64;
        index += 1;
    }
    table
}

/// Either a polynomial, or the moments of a function: the integrals of `f(1 - y) y^k / k!`.
#[derive(Clone, Copy, Default)]
pub struct Series {
    length: usize,
    terms: [f64; LENGTH],
}

/// A polynomial that is being added up, with room for the product of two.
#[derive(Clone)]
pub struct Sum {
    length: usize,
    terms: [f64; 2 * LENGTH],
}

#[inline]
fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter()
        .zip(right)
        .map(|(left, right)| left * right)
        .sum()
}

#[inline]
fn add_multiple(sum: &mut [f64], factor: f64, terms: &[f64]) {
    (sum.iter_mut().zip(terms)).for_each(|(sum, term)| *sum += factor * term);
}

/// What a derivative of this order adds to a polynomial at most.
#[inline]
fn reach(order: usize, derivative: f64) -> f64 {
    derivative.abs() * INVERSE_FACTORIALS[order]
}

impl Series {
    fn from_fn(length: usize, term: impl FnMut(usize) -> f64) -> Self {
        let mut terms = [0.0; LENGTH];
        (terms.iter_mut().zip((0..length).map(term))).for_each(|(place, term)| *place = term);
        Self { length, terms }
    }

    /// The polynomial with these coefficients, as a function of `x / stretch`.
    pub fn of_coefficients(coefficients: &[f64], stretch: f64) -> Self {
        let mut factor = stretch;
        Self::from_fn(coefficients.len(), |order| {
            factor *= order.max(1) as f64 / stretch;
            coefficients[order] * factor
        })
    }

    #[inline]
    pub fn terms(&self) -> &[f64] {
        &self.terms[..self.length]
    }

    /// At least the absolute value up to this point, and what rounding errors are in proportion to.
    pub fn norm(&self, end: f64) -> f64 {
        let terms = self.terms().iter().enumerate().rev();
        terms.fold(0.0, |sum, (order, &term)| sum * end + reach(order, term))
    }

    pub fn value(&self, x: f64) -> f64 {
        let terms = self.terms().iter().zip(INVERSE_FACTORIALS).rev();
        terms.fold(0.0, |sum, (term, factor)| sum * x + term * factor)
    }

    /// From zero.
    pub fn integral(&self, x: f64) -> f64 {
        let terms = self.terms().iter().zip(&INVERSE_FACTORIALS[1..]).rev();
        terms.fold(0.0, |sum, (term, factor)| (sum + term * factor) * x)
    }

    /// `self(x) - other(x + 1)`
    pub fn jump_from(&self, other: &Self) -> Self {
        Self::from_fn(self.length.max(other.length), |order| {
            self.terms[order] - dot(&other.terms[order..], &INVERSE_FACTORIALS)
        })
    }

    /// Drops the last terms while they add up to no more than the tolerance, and gives their sum.
    pub fn trim(&mut self, tolerance: f64) -> f64 {
        let mut dropped = 0.0;
        while let Some(last) = self.length.checked_sub(1)
            && dropped + reach(last, self.terms[last]) <= tolerance
        {
            dropped += reach(last, std::mem::take(&mut self.terms[last]));
            self.length = last;
        }
        dropped
    }

    #[inline]
    pub fn moments(&self, count: usize) -> Self {
        let mut moments = Self::default();
        if self.length > 0 {
            moments.length = count;
        }
        for (order, &term) in self.terms().iter().enumerate() {
            add_multiple(
                &mut moments.terms[..count],
                term,
                &INVERSE_FACTORIALS[order + 1..],
            );
        }
        moments
    }

    /// The moments over two intervals, one after the other, as one.
    #[inline]
    pub fn joined(earlier: &Self, later: &Self) -> Self {
        let mut joined = *later;
        joined.length = earlier.length.max(later.length);
        for (order, &moment) in earlier.terms().iter().enumerate() {
            add_multiple(
                &mut joined.terms[order..joined.length],
                moment,
                &INVERSE_FACTORIALS,
            );
        }
        let mut factor = 1.0;
        for moment in &mut joined.terms[..joined.length] {
            factor *= 0.5;
            *moment *= factor;
        }
        joined
    }
}

impl Default for Sum {
    fn default() -> Self {
        Self {
            length: 0,
            terms: [0.0; 2 * LENGTH],
        }
    }
}

impl Sum {
    /// Becomes one half of another, stretched to the unit interval. That does not raise its norm.
    #[inline]
    pub fn set_half(&mut self, whole: &Self, is_later: bool) {
        let terms = &whole.terms[..whole.length];
        self.terms[..self.length].fill(0.0);
        self.length = whole.length;
        let steps = if is_later {
            terms.len()
        } else {
            terms.len().min(1)
        };
        for (order, &step) in HALF_STEPS[..steps].iter().enumerate() {
            add_multiple(&mut self.terms, step, &terms[order..]);
        }
        let mut factor = 2.0;
        for term in &mut self.terms[..self.length] {
            factor *= 0.5;
            *term *= factor;
        }
    }

    #[inline]
    pub fn add(&mut self, factor: f64, polynomial: &Series) {
        self.add_from(0, factor, polynomial.terms());
    }

    #[inline]
    fn add_from(&mut self, order: usize, factor: f64, terms: &[f64]) {
        self.length = self.length.max(order + terms.len());
        add_multiple(&mut self.terms[order..], factor, terms);
    }

    /// Adds the integral of `kernel(x + y) f(1 - y)` over `y` from 0 to 1, given the moments of `f`.
    #[inline]
    pub fn add_whole(&mut self, kernel: &Series, moments: &Series) {
        for (order, &moment) in moments.terms().iter().enumerate().take(kernel.length) {
            self.add_from(0, moment, &kernel.terms()[order..]);
        }
    }

    /// Adds the integral of `kernel(x - y) f(y)` over `y` from 0 to `x`.
    #[inline]
    pub fn add_partial(&mut self, kernel: &Series, polynomial: &Series) {
        for (order, &term) in polynomial.terms().iter().enumerate() {
            self.add_partial_term(kernel, order, term);
        }
    }

    /// The same for one term of `f`. It changes only terms of higher order.
    #[inline]
    pub fn add_partial_term(&mut self, kernel: &Series, order: usize, term: f64) {
        if term != 0.0 {
            self.add_from(order + 1, term, kernel.terms());
        }
    }

    pub fn len(&self) -> usize {
        self.length
    }
}

/// A polynomial that is taken from a [`Sum`] term by term, without those that do not matter.
#[derive(Clone, Copy, Default)]
pub struct Solution {
    pub polynomial: Series,
    pub norm: f64,
    /// At least the absolute value of what was left out.
    pub dropped: f64,
}

impl Solution {
    /// Spares the processor subnormal numbers.
    const LEAST: f64 = 1e-280;

    #[inline]
    pub fn take(&mut self, sum: &Sum, order: usize) {
        let (term, size) = (sum.terms[order], reach(order, sum.terms[order]));
        if order >= LENGTH || size <= (f64::EPSILON * self.norm).max(Self::LEAST) {
            self.dropped += size;
        } else {
            self.norm += size;
            (self.polynomial.terms[order], self.polynomial.length) = (term, order + 1);
        }
    }

    #[inline]
    pub fn term(&self, order: usize) -> f64 {
        self.polynomial.terms().get(order).copied().unwrap_or(0.0)
    }
}
