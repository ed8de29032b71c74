//! Arithmetic with error bounds, and the functions and zones that it works on. Knows no models.
//!
//! Times and rates are whole numbers of a [`Scale`]'s ticks, so zones and exponents are exact and
//! can be compared and hashed. Only coefficients are rounded, and each is a [`Ball`].

mod arithmetic;
mod ball;
mod enclosure;
mod expolynomial;
mod magnitude;
mod scale;
mod zone;

pub use arithmetic::{Arithmetic, Overflow};
pub use ball::Ball;
pub use enclosure::{interval_sum, weighted_sum};
pub use expolynomial::{Expolynomial, MOST_POINTS, shift_line};
pub use magnitude::Magnitude;
pub use scale::{Scale, Ticks, gcd};
pub use zone::{Point, Zone};
