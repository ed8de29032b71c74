//! Means: with a finite-sample bound where the range is known, else by the central limit theorem.

use libm::{log, log1p};

use serde::{Deserialize, Serialize};

use super::beta::student_quantile;
use super::{Estimator, Goal, Guarantee, Interval, Looks, Moments};

/// Waudby-Smith and Ramdas's empirical Bernstein confidence sequence.
///
/// With values `x` scaled to `[0, 1]`, and any stakes and centres chosen before their value,
/// `exp(sum(stake * (x - mean) - penalty(stake) * (x - centre)^2))` is a supermartingale. One
/// sequence of stakes is tuned to the goal. A ladder of constant ones serves every other width.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BoundedMean {
    range: Interval,
    alpha: f64,
    goal: Goal,
    moments: Moments,
    looks: Looks,
    /// The values since the last look, which share a stake and a centre.
    stage: Stage,
    tuned: Wager,
    /// Of the scaled distances from the centres, over the closed stages.
    squares: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Stage {
    stake: f64,
    centre: f64,
    count: f64,
    /// Of the distances from the centre, unscaled.
    sum: f64,
    squares: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Wager {
    stakes: f64,
    /// Weighted by the stakes.
    mean: f64,
    penalties: f64,
}

const LADDER_RUNGS: i32 = 32;
const LADDER_SHARE: f64 = 0.1;
const GREATEST_STAKE: f64 = 0.75;

fn penalty(stake: f64) -> f64 {
    -log1p(-stake) - stake
}

impl BoundedMean {
    /// The range is finite.
    pub fn new(range: Interval, alpha: f64, goal: Goal) -> Self {
        Self {
            range,
            alpha,
            goal,
            moments: Moments::default(),
            looks: Looks::default(),
            stage: Stage {
                centre: range.low.midpoint(range.high),
                ..Stage::default()
            },
            tuned: Wager::default(),
            squares: 0.0,
        }
    }

    fn scaled_square(&self, square: f64) -> f64 {
        square / self.range.width() / self.range.width()
    }

    /// The stake that is best for the half-width aimed at, if the variance is as it seems.
    fn next_stake(&self) -> f64 {
        let count = self.moments.count as f64;
        let variance = (0.25 + self.scaled_square(self.moments.squares)) / (count + 1.0);
        let half_width = match self.goal {
            Goal::Precision(aim) => aim.half_width(self.moments.mean) / self.range.width(),
            Goal::Paths(paths) | Goal::PathsEach(paths) => {
                let cost = log(2.0 / self.alpha) / paths as f64;
                (2.0 * variance * cost).sqrt() + cost
            }
            Goal::Verdict => 0.0,
        };
        (half_width / (variance + half_width)).min(GREATEST_STAKE)
    }

    #[cold]
    fn close_stage(&mut self) {
        let stage = self.stage;
        let squares = self.scaled_square(stage.squares);
        self.squares += squares;
        let stakes = stage.stake * stage.count;
        if stakes > 0.0 {
            let tuned = &mut self.tuned;
            tuned.stakes += stakes;
            let mean = stage.centre + stage.sum / stage.count;
            tuned.mean += (mean - tuned.mean) * (stakes / tuned.stakes);
            tuned.penalties += penalty(stage.stake) * squares;
        }
        self.stage = Stage {
            stake: self.next_stake(),
            centre: self.moments.mean.clamp(self.range.low, self.range.high),
            ..Stage::default()
        };
    }

    fn bound(&self, wager: Wager, alpha: f64) -> Interval {
        let half_width = (log(2.0 / alpha) + wager.penalties) / wager.stakes;
        Interval::around(wager.mean, half_width * self.range.width())
    }
}

impl Estimator for BoundedMean {
    #[inline]
    fn add(&mut self, value: f64) -> bool {
        self.moments.add(value);
        let distance = value - self.stage.centre;
        self.stage.count += 1.0;
        self.stage.sum += distance;
        self.stage.squares += distance * distance;
        let is_due = self.looks.is_due(self.moments.count);
        if is_due {
            self.close_stage();
        }
        is_due
    }

    fn estimate(&self) -> Option<f64> {
        (self.moments.count > 0).then_some(self.moments.mean)
    }

    fn interval(&self) -> Interval {
        if self.range.width() == 0.0 {
            return self.range;
        }
        let ladder_share = match self.goal {
            Goal::Verdict => 1.0,
            _ => LADDER_SHARE,
        };
        let squares = self.squares + self.scaled_square(self.stage.squares);
        let rungs = (0..LADDER_RUNGS).map(|rung| {
            let stake = libm::ldexp(GREATEST_STAKE, -rung);
            let wager = Wager {
                stakes: stake * self.moments.count as f64,
                mean: self.moments.mean,
                penalties: penalty(stake) * squares,
            };
            self.bound(wager, self.alpha * ladder_share / f64::from(LADDER_RUNGS))
        });
        let tuned = self.bound(self.tuned, self.alpha * (1.0 - ladder_share));
        rungs.fold(tuned.intersect(self.range), Interval::intersect)
    }

    fn settle(&mut self) {
        self.close_stage();
    }
}

/// Student's interval, stopped on its width as Chow and Robbins do.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AsymptoticMean {
    range: Interval,
    alpha: f64,
    goal: Goal,
    /// Of the finite values.
    moments: Moments,
    /// The sum of the others: zero, an infinity, or NaN after both infinities.
    infinite: f64,
    least_equal_count: u64,
    widens: bool,
    looks: Looks,
}

/// No run stops sooner, so that a kind of path that is one in a hundred is not missed.
const LEAST_COUNT: u64 = 1000;
/// A run that is cut short sooner than this gives no interval: the path that it was cut off in may
/// be the long one that decides the mean.
const LEAST_EARLY_COUNT: u64 = 30;
/// No run stops sooner than this while all values are equal.
const LEAST_EQUAL_COUNT: u64 = 100_000;

impl AsymptoticMean {
    pub fn new(range: Interval, alpha: f64, goal: Goal) -> Self {
        Self {
            range,
            alpha,
            goal,
            moments: Moments::default(),
            infinite: 0.0,
            least_equal_count: LEAST_EQUAL_COUNT,
            widens: false,
            looks: Looks::default(),
        }
    }

    /// For values that each average a long path, and so have had many chances to differ.
    pub fn of_averages(self) -> Self {
        Self {
            least_equal_count: 4 * LEAST_COUNT,
            ..self
        }
    }

    /// For weights, of which one outlier may be skewed enough to ask for many more paths than the
    /// precision does. A tenth of those then suffices, and the variance is raised by the shortfall.
    pub fn of_weights(self) -> Self {
        Self {
            widens: true,
            ..self
        }
    }

    fn student(&self, alpha: f64) -> Interval {
        if self.infinite.is_infinite() {
            return Interval::new(self.infinite, self.infinite);
        }
        if self.infinite.is_nan() || self.moments.count < 2 {
            return self.range;
        }
        let quantile = student_quantile(self.moments.count as f64 - 1.0, alpha);
        let shortfall = if self.widens {
            self.moments.shortfall().max(1.0)
        } else {
            1.0
        };
        Interval::around(
            self.moments.mean,
            quantile * self.moments.standard_error() * shortfall.sqrt(),
        )
        .intersect(self.range)
    }

    /// Whether the variance rests on a handful of outliers.
    fn is_lopsided(&self) -> bool {
        !(0.0..=10.0).contains(&self.moments.shortfall())
    }
}

impl Estimator for AsymptoticMean {
    #[inline]
    fn add(&mut self, value: f64) -> bool {
        if value.is_infinite() {
            let before = self.infinite;
            self.infinite += value;
            return before.is_finite();
        }
        self.moments.add(value);
        self.looks.is_due(self.moments.count)
    }

    fn estimate(&self) -> Option<f64> {
        let mean = self.moments.mean + self.infinite;
        (!mean.is_nan() && (self.moments.count > 0 || mean.is_infinite())).then_some(mean)
    }

    fn interval(&self) -> Interval {
        let says_little = self.moments.squares == 0.0 || self.moments.count < LEAST_EARLY_COUNT;
        if says_little && !self.is_ready() {
            return self.range;
        }
        match self.goal {
            // Waiting for a verdict is a test repeated without end. This is the cost of that in
            // Robbins's normal mixture, rounded up.
            Goal::Verdict => self.student(self.alpha / (4.0 * self.moments.count as f64).sqrt()),
            _ => self.student(self.alpha),
        }
    }

    fn fixed_count_interval(&self) -> Interval {
        self.student(self.alpha)
    }

    /// One infinite value proves the mean infinite. Equal values prove nothing, and neither does
    /// a variance that rests on a handful of outliers.
    fn guarantee(&self) -> Guarantee {
        if self.infinite.is_infinite() {
            Guarantee::FiniteSample
        } else if self.infinite == 0.0 && self.moments.squares > 0.0 && !self.is_lopsided() {
            Guarantee::Asymptotic
        } else {
            Guarantee::None
        }
    }

    fn is_ready(&self) -> bool {
        if self.infinite != 0.0 {
            return true;
        }
        if self.moments.squares == 0.0 {
            return self.moments.count >= self.least_equal_count && !self.is_stalled();
        }
        self.moments.count >= LEAST_COUNT
            && (self.moments.suits_interval() || self.widens && !self.is_lopsided())
    }

    /// Nothing but zeros may well be a rare event, which only a budget can give up on. So can a
    /// tail too heavy for the central limit theorem, where the skewness grows with the count.
    fn is_stalled(&self) -> bool {
        if self.moments.squares == 0.0 {
            let is_absolute = matches!(self.goal, Goal::Precision(aim) if !aim.is_relative());
            return self.moments.mean == 0.0 && !is_absolute;
        }
        !self.moments.suits_interval()
    }
}
