//! A probability from weighted paths: a miss is 0, and a hit is 1 or one heavier weight.
//!
//! The weight may change with what has been seen, as long as each value has the probability `p` as
//! its mean, given the values before it. For a stake `s` and a centre `c` chosen beforehand,
//! `1 + s (value - c)` then has the mean `1 + s (p - c)`, which is at most `exp(s (p - c))`. While
//! the factors are positive, their product over those bounds is a supermartingale, and Ville's
//! inequality bounds `p` at every moment: from below for positive stakes, from above for negative.
//!
//! Only the upper bound pays for the heavy weight, whose inverse limits its stakes. That is what
//! allows for heavy values that are too rare to have been seen.

use libm::{log, log1p};

use serde::{Deserialize, Serialize};

use super::{Estimator, Goal, Interval, Looks, Observation};

/// The share of its wealth that a bet may lose on one value.
const GREATEST_LOSS: f64 = 0.8;
/// Beside the stakes that are tuned to the goal, a ladder of constant ones serves any other width.
const LADDER_RUNGS: usize = 16;
const LADDER_SHARE: f64 = 0.1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WeightedShare {
    alpha: f64,
    goal: Goal,
    heavy: f64,
    looks: Looks,
    count: u64,
    sum: f64,
    squares: f64,
    /// The values since the last look, which share their stakes and their centre.
    stage: Stage,
    /// The tuned pair and then the ladder: for the lower bound, and for the upper.
    wagers: [[Wager; 2]; 1 + LADDER_RUNGS],
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Stage {
    tuned_stake: f64,
    centre: f64,
    /// Of zeros, ones and heavy values.
    counts: [u64; 3],
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Wager {
    stakes: f64,
    /// The sum of `s c + ln(1 + s (value - c))`.
    gains: f64,
}

impl WeightedShare {
    pub fn new(alpha: f64, goal: Goal) -> Self {
        Self {
            alpha,
            goal,
            heavy: 1.0,
            looks: Looks::default(),
            count: 0,
            sum: 0.0,
            squares: 0.0,
            stage: Stage::default(),
            wagers: Default::default(),
        }
    }

    /// The values to come are 0, 1 or this, which is at least 1.
    pub fn expect(&mut self, heavy: f64) {
        self.close_stage();
        self.heavy = heavy;
    }

    /// The stake that is best for the half-width aimed at, if the variance is as it seems.
    fn tuned_stake(&self) -> f64 {
        let with_half_a_hit = |sum: f64| (sum + 0.5) / (self.count as f64 + 1.0);
        let mean = with_half_a_hit(self.sum);
        let variance = (with_half_a_hit(self.squares) - mean * mean).max(f64::MIN_POSITIVE);
        match self.goal {
            Goal::Precision(aim) => aim.half_width(mean) / variance,
            Goal::Paths(paths) | Goal::PathsEach(paths) => {
                (2.0 * log(2.0 / self.alpha) / (variance * paths as f64)).sqrt()
            }
            Goal::Verdict => 0.0,
        }
    }

    #[cold]
    fn close_stage(&mut self) {
        let Stage {
            tuned_stake,
            centre,
            counts,
        } = self.stage;
        let ladder = (0..).map(|rung| libm::ldexp(GREATEST_LOSS, -rung));
        let wishes = std::iter::once(tuned_stake).chain(ladder);
        for (pair, wish) in self.wagers.iter_mut().zip(wishes) {
            let stakes = [
                wish.min(GREATEST_LOSS),
                -wish.min(GREATEST_LOSS / self.heavy),
            ];
            for (wager, stake) in pair.iter_mut().zip(stakes) {
                for (count, value) in counts.into_iter().zip([0.0, 1.0, self.heavy]) {
                    let gain = stake * centre + log1p(stake * (value - centre));
                    wager.stakes += count as f64 * stake;
                    wager.gains += count as f64 * gain;
                }
            }
        }
        self.stage = Stage {
            tuned_stake: self.tuned_stake(),
            centre: self.estimate().unwrap_or(0.0),
            counts: [0; 3],
        };
    }
}

impl Estimator for WeightedShare {
    #[inline]
    fn add(&mut self, value: f64) -> bool {
        debug_assert!([0.0, 1.0, self.heavy].contains(&value));
        self.stage.counts[usize::from(value > 0.0) + usize::from(value > 1.0)] += 1;
        self.count += 1;
        self.sum += value;
        self.squares += value * value;
        let is_due = self.looks.is_due(self.count);
        if is_due {
            self.close_stage();
        }
        is_due
    }

    fn estimate(&self) -> Option<f64> {
        (self.count > 0).then(|| (self.sum / self.count as f64).min(1.0))
    }

    fn interval(&self) -> Interval {
        let ladder_share = match self.goal {
            Goal::Verdict => 1.0,
            _ => LADDER_SHARE,
        };
        let rungs = std::iter::repeat(ladder_share / LADDER_RUNGS as f64);
        let shares = std::iter::once(1.0 - ladder_share).chain(rungs);
        let placed = (self.wagers.iter().zip(shares)).filter(|(pair, _)| pair[0].stakes > 0.0);
        let bounds = placed.map(|(pair, share)| {
            let toll = log(2.0 / (self.alpha * share));
            let [low, high] = pair.map(|wager| (wager.gains - toll) / wager.stakes);
            Interval::new(low, high)
        });
        bounds.fold(Interval::UNIT, Interval::intersect)
    }

    fn settle(&mut self) {
        self.close_stage();
    }
}

/// Turns weighted values into fewer plain hits and misses, of about the same mean and the same
/// variance of that mean: Kish's effective sample. Values that are never heavy pass unchanged.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct EffectiveSample {
    /// Of the greatest that each value could be.
    sum: f64,
    squares: f64,
    /// What has yet to be passed on.
    paths: f64,
    hits: f64,
    undecided: f64,
}

impl EffectiveSample {
    /// `heavy` is the most that the value could have been.
    pub fn add(&mut self, value: Observation, heavy: f64, mut pass: impl FnMut(Observation)) {
        // One more heavy value than was seen, or the share would be too high until the first came.
        let share = (self.sum + heavy) / (self.squares + heavy * heavy);
        self.sum += value.high;
        self.squares += value.high * value.high;
        self.paths += share;
        self.hits += share * value.low;
        self.undecided += share * value.width();
        for (due, plain) in [
            (&mut self.hits, Interval::new(1.0, 1.0)),
            (&mut self.undecided, Interval::UNIT),
        ] {
            while *due >= 0.5 {
                *due -= 1.0;
                self.paths -= 1.0;
                pass(plain);
            }
        }
        while self.paths >= 1.0 {
            self.paths -= 1.0;
            pass(Interval::new(0.0, 0.0));
        }
    }
}
