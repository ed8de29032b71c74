//! Instants, and the sign of a difference at and just after one.
//!
//! Rounding leaves a located crossing slightly to one side of zero. A difference whose root lies
//! within the current instant therefore counts as zero, and its slope tells what comes next. This
//! is what lets `x >= 2`, `x > 2` and `x == 2` all fire where `x` reaches 2, without an epsilon.

use std::cmp::Ordering;

use super::clock::SHARE;

/// Two times closer than this share of their size are one instant, unless a short delay has
/// narrowed it. See [`super::clock`].
pub const TOLERANCE: f64 = 1e-12;

/// The deadline of a timer that runs but never expires. Infinity means that none runs.
pub const NEVER: f64 = f64::MAX;

/// How many crossings the search for the end of an invariant may pass.
pub const LOOK_AHEAD_CROSSINGS: i64 = 100_000;

/// The last time that still belongs to the instant `now`.
pub fn end_of(now: f64) -> f64 {
    now * (1.0 + TOLERANCE)
}

/// The first time past the instant `now`.
pub fn following(now: f64) -> f64 {
    end_of(now).next_up()
}

/// When a condition is asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    Now,
    /// At times arbitrarily soon after now. Noise on a boundary visits both sides at once, so a
    /// condition is then evaluated on each of them in turn.
    Onset,
    /// During the stretch of time that follows. It differs from `Onset` only under noise.
    Segment,
}

impl Moment {
    pub const ALL: [Self; 3] = [Self::Now, Self::Onset, Self::Segment];
}

/// How the left side of a comparison stands to the right.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Side {
    pub now: Ordering,
    pub after: Ordering,
    /// The sides differ by rounding alone, so a variable may be set to its bound.
    pub may_snap: bool,
}

impl Side {
    pub fn clear_of_boundary(difference: f64) -> Self {
        let sign = sign(difference);
        Self {
            now: sign,
            after: sign,
            may_snap: false,
        }
    }
}

pub fn sign(value: f64) -> Ordering {
    value.partial_cmp(&0.0).unwrap_or(Ordering::Equal)
}

/// The side of a difference between terms of the given size, or `None` if it is clear of zero.
/// `motion` is how far it moves within one instant, and `after` says where it goes from zero.
pub fn on_boundary(
    difference: f64,
    size: f64,
    motion: f64,
    after: impl FnOnce() -> Ordering,
) -> Option<Side> {
    let distance = difference.abs();
    // Snapping over the whole tolerance would hold a slow variable at its bound for ever.
    let may_snap = distance <= motion + 4.0 * f64::EPSILON * size;
    let is_zero = distance.is_finite() && distance <= motion + TOLERANCE * size;
    is_zero.then(|| Side {
        now: Ordering::Equal,
        after: after(),
        may_snap,
    })
}

/// Whether a variable may owe its value to the width of the instant, to which it has come at
/// this pace. One that has been assigned since has none.
pub fn is_blurred(value: f64, pace: f64, width: f64) -> bool {
    value != 0.0 && SHARE * value.abs() <= pace * width
}

/// Whether a lazy delay drawn under one bound or rate is still right under another.
/// A rate is given as its negative, a bound as a time.
pub fn same_lazy_law(old: f64, new: f64, now: f64, width: f64) -> bool {
    // A bound found by the numerical solver moves a little each time that it is found.
    old == new || new > 0.0 && (old - new).abs() <= 1e-6 * (new - now) + 4.0 * width
}
