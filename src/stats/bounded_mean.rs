//! The mean of values within a known range, with a finite-sample bound.

use libm::{log, log1p};

use serde::{Deserialize, Serialize};

use super::unit::Unit;
use super::{Estimator, Goal, Interval, Looks, Moments};

/// Waudby-Smith and Ramdas's empirical Bernstein confidence sequence.
///
/// With values `x` scaled to `[0, 1]`, and any stakes and centres chosen before their value,
/// `exp(sum(stake * (x - mean) - penalty(stake) * (x - centre)^2))` is a supermartingale. One
/// sequence of stakes is tuned to the goal. A ladder of constant ones serves every other width.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BoundedMean {
    /// Of the range, and of all that is kept of the values.
    #[serde(default)]
    unit: Unit,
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
        let unit = Unit::suiting(range.width());
        let range = Interval::new(unit.count(range.low), unit.count(range.high));
        Self {
            unit,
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
            Goal::Precision(aim) => {
                let half_width = aim.half_width(self.unit.value(self.moments.mean));
                self.unit.count(half_width) / self.range.width()
            }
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
        let value = self.unit.count(value);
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
        (self.moments.count > 0).then(|| self.unit.value(self.moments.mean))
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
        let Interval { low, high } = rungs.fold(tuned.intersect(self.range), Interval::intersect);
        Interval::new(self.unit.value(low), self.unit.value(high))
    }

    fn settle(&mut self) {
        self.close_stage();
    }
}
