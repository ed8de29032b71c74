//! Brackets the rest of a series `sum of w(k) P^k u` from two successive vectors.
//!
//! It rests on `P` not being negative. If `a u <= P u <= b u` in every place, then
//! `a^j u <= P^j u <= b^j u` (Collatz and Wielandt). That closes once only the slowest mode is
//! left, however slowly it decays. Also, no entry of `P^j u` is above the greatest of `u`, or below
//! the least less what can leak.
//!
//! A place that cannot reach the slowest mode keeps its own low ratio for ever, while its entry
//! dies away. So a second lower bound takes for `u` the vector without its entries up to some
//! `cutoff`. That lowers no entry of `P u` by more than the cutoff.

use super::kernel::Numbers;
use super::weights::Weights;

/// A place is taken to be dying if, at its present pace, it has fallen behind by `e` to this power.
const DYING: f64 = 8.0;

/// A decay is the share of an entry that a step takes away: one less the ratio.
#[derive(Clone, Copy)]
pub struct Shape {
    least_decay: f64,
    most_decay: f64,
    cutoff: f64,
    /// Of the vector without its entries up to the cutoff.
    most_living_decay: f64,
    least_entry: f64,
    most_entry: f64,
}

/// Bounds on the rest of a series.
#[derive(Clone, Copy)]
pub struct Rest {
    /// In proportion to a place's entry.
    relative: (f64, f64),
    /// A lower bound in proportion to its entry before, if that was above the cutoff.
    living: f64,
    cutoff: f64,
    /// For all places alike.
    absolute: (f64, f64),
}

impl Shape {
    /// Of the `size` first entries, where the last of `steps` steps led from `before` to `after`
    /// with the relative error `error`.
    pub fn new(before: &Numbers, after: &Numbers, size: usize, steps: u64, error: f64) -> Self {
        let (olds, news) = (&before.heads[..size], &after.heads[..size]);
        // Zero over zero bounds nothing, and fails every comparison.
        let decays = || {
            olds.iter()
                .zip(news)
                .enumerate()
                .map(|(place, (&old, &new))| {
                    let tails = before
                        .tails
                        .get(place)
                        .map_or(0.0, |tail| tail - after.tails[place]);
                    (old, (old - new + tails) / old)
                })
        };
        let rounding =
            |decay: f64| 1.01 * error * (1.0 + decay.abs()) + 4.0 * f64::EPSILON * decay.abs();
        let upper = |decay: f64| (decay.max(0.0) + rounding(decay.max(0.0))).min(1.0);
        let (least_decay, most_decay) = extremes(decays().map(|pair| pair.1));
        let least_decay = least_decay.min(1.0);
        let (mut cutoff, mut most_living_decay) = (0.0, most_decay);
        let dying = least_decay + DYING / steps as f64;
        if least_decay > -1.0 / steps as f64 && most_decay > dying {
            cutoff = extremes(decays().filter(|pair| pair.1 > dying).map(|pair| pair.0)).1;
            let living = decays().filter(|pair| pair.0 > cutoff);
            let most = extremes(living.map(|(old, decay)| decay + 1.01 * cutoff / old)).1;
            most_living_decay = if most.is_finite() { most } else { 1.0 };
        }
        let (least_entry, most_entry) = extremes(news.iter().copied());
        Self {
            least_decay: least_decay - rounding(least_decay),
            most_decay: upper(most_decay),
            cutoff,
            most_living_decay: upper(most_living_decay),
            least_entry,
            most_entry,
        }
    }

    /// How far apart the ratios are.
    pub fn spread(&self) -> f64 {
        self.most_decay.min(self.most_living_decay) - self.least_decay
    }

    /// Of the terms from `step` on. No row of `P` lacks more than `most_leak` of one.
    pub fn rest(&self, weights: &Weights, step: u64, most_leak: f64) -> Rest {
        let least = |decay| weights.rest(step, decay).0;
        // Steep growth would also amplify what has underflowed.
        let is_tame = self.least_decay * weights.steps_after(step) > -1.0;
        let most = match is_tame || weights.steps_after(step) == 0.0 {
            true => weights.rest(step, self.least_decay).1,
            false => f64::INFINITY,
        };
        Rest {
            relative: (least(self.most_decay), most),
            living: least(self.most_living_decay) * (1.0 - self.most_living_decay),
            cutoff: self.cutoff,
            absolute: (
                least(most_leak) * self.least_entry,
                weights.mass(step) * self.most_entry,
            ),
        }
    }
}

impl Rest {
    /// In a place whose entry went from `before` to `after`.
    #[inline]
    pub fn at(&self, before: f64, after: f64) -> (f64, f64) {
        let living = if before > self.cutoff {
            self.living * before
        } else {
            0.0
        };
        let low = (self.relative.0 * after).max(living).max(self.absolute.0);
        // `min` discards the product of zero and infinity.
        (low, (self.relative.1 * after).min(self.absolute.1))
    }
}

#[inline]
fn extremes(numbers: impl Iterator<Item = f64>) -> (f64, f64) {
    numbers.fold(
        (f64::INFINITY, f64::NEG_INFINITY),
        |(least, most), number| {
            (
                if number < least { number } else { least },
                if number > most { number } else { most },
            )
        },
    )
}
