//! Russian roulette on paths that take long to reach their level.
//!
//! On a long horizon a copy either rises soon or falls back, and then runs to the end with little
//! hope. So it runs in legs of doubling length, and only a share of the copies go on to each next
//! leg, with their weights raised to match.

use std::array::from_fn;

use serde::{Deserialize, Serialize};

/// The last one repeats.
const LEGS: usize = 16;
const FIRST_LEG: u64 = 32;
/// This bounds the weight of a survivor.
const LEAST_SHARE: f64 = 1.0 / 32.0;

/// For each leg, the share of the paths that may run it. It never rises.
#[derive(Clone, Debug)]
pub struct Patience([f64; LEGS]);

/// What each leg would cost and yield without roulette.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Yields {
    steps: [f64; LEGS],
    successes: [f64; LEGS],
}

pub fn leg_length(leg: usize) -> u64 {
    FIRST_LEG << leg.min(LEGS - 1)
}

impl Patience {
    pub const ENDLESS: Self = Self([1.0; LEGS]);

    pub fn share(&self, leg: usize) -> f64 {
        self.0[leg.min(LEGS - 1)]
    }
}

impl Yields {
    /// A path took so many steps, and succeeded in this leg, if at all.
    pub fn add(&mut self, patience: &Patience, mut steps: u64, success: Option<usize>) {
        for leg in 0..LEGS {
            let taken = match leg + 1 < LEGS {
                true => steps.min(leg_length(leg)),
                false => steps,
            };
            self.steps[leg] += taken as f64 / patience.share(leg);
            steps -= taken;
            if steps == 0 {
                break;
            }
        }
        if let Some(leg) = success {
            self.successes[leg.min(LEGS - 1)] += 1.0 / patience.share(leg);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.steps = from_fn(|leg| self.steps[leg] + other.steps[leg]);
        self.successes = from_fn(|leg| self.successes[leg] + other.successes[leg]);
    }

    /// Variance times cost is least where each share is as the root of successes over cost.
    /// `overhead` is the cost of starting all the paths.
    pub fn patience(&self, overhead: f64) -> Patience {
        let mut share = 1.0_f64;
        Patience(from_fn(|leg| {
            let split = |of: &[f64; LEGS]| (of[..leg].iter().sum::<f64>(), of[leg..].iter().sum());
            let ((early, late), (early_cost, late_cost)) =
                (split(&self.successes), split(&self.steps));
            // Late successes may just not have been seen yet.
            let ratio = ((late + 2.0) / late_cost) / (early / (early_cost + overhead));
            if early > late && ratio < 0.5 {
                share = share.min(ratio.sqrt()).max(LEAST_SHARE);
            }
            share
        }))
    }

    pub fn steps_with(&self, patience: &Patience) -> f64 {
        (self.steps.iter().zip(patience.0)).fold(0.0, |sum, (steps, share)| sum + steps * share)
    }
}
