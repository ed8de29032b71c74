//! Sums and products of doubles, with what rounding takes from them.

/// The rounded sum, and exactly what it lacks (Knuth, The Art of Computer Programming 4.2.2).
#[inline]
pub fn two_sum(one: f64, other: f64) -> (f64, f64) {
    let sum = one + other;
    let share = sum - one;
    (sum, (one - (sum - share)) + (other - share))
}

/// The rounded product, and exactly what it lacks unless that underflows.
#[inline]
pub fn two_product(one: f64, other: f64) -> (f64, f64) {
    let product = one * other;
    (product, one.mul_add(other, -product))
}
