//! Beta priors, and Bayesian interval estimation (BIET) after Zuliani, Platzer and Clarke.

use libm::{exp, log};

use serde::{Deserialize, Serialize};

use super::beta::Beta;
use super::{Estimator, Goal, Guarantee, Interval, Tally};

/// A Beta distribution, as the hits and misses that it is worth. Both are positive.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prior {
    pub hits: f64,
    pub misses: f64,
}

impl Prior {
    pub const UNIFORM: Prior = Prior {
        hits: 1.0,
        misses: 1.0,
    };

    fn after(self, tally: Tally) -> Beta {
        Beta {
            a: self.hits + tally.hits as f64,
            b: self.misses + tally.misses() as f64,
        }
    }

    /// The logarithm of the posterior odds that the probability exceeds the threshold.
    pub fn ln_odds_above(self, tally: Tally, threshold: f64) -> f64 {
        let posterior = self.after(tally);
        posterior.ln_above(threshold) - posterior.ln_below(threshold)
    }
}

/// Samples until the posterior mean, give or take the precision, holds enough of the posterior.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Biet {
    tally: Tally,
    prior: Prior,
    alpha: f64,
    goal: Goal,
    next_look: u64,
}

impl Biet {
    pub fn new(prior: Prior, alpha: f64, goal: Goal) -> Self {
        Self {
            tally: Tally::default(),
            prior,
            alpha,
            goal,
            next_look: 1,
        }
    }

    fn mean(&self) -> f64 {
        let posterior = self.prior.after(self.tally);
        posterior.a / (posterior.a + posterior.b)
    }

    /// The interval of the width asked for, moved to lie within `[0, 1]`, and the posterior
    /// probability outside it.
    fn candidate(&self) -> Option<(Interval, f64)> {
        let Goal::Precision(precision) = self.goal else {
            return None;
        };
        // Rounding must not make it wider than asked.
        let half_width = (precision.half_width(self.mean()) * (1.0 - 1e-9)).min(0.5);
        let interval =
            Interval::around(self.mean().clamp(half_width, 1.0 - half_width), half_width);
        let posterior = self.prior.after(self.tally);
        let outside =
            exp(posterior.ln_below(interval.low)) + exp(posterior.ln_above(interval.high));
        Some((interval.intersect(Interval::UNIT), outside))
    }

    fn covering(&self) -> Option<Interval> {
        let (interval, outside) = self.candidate()?;
        (outside <= self.alpha).then_some(interval)
    }

    /// Looks come closer as the coverage nears its goal, until there is one after every path.
    #[cold]
    fn plan_look(&mut self) {
        let shortfall = match self.candidate() {
            Some((_, outside)) if outside > self.alpha => log(outside / self.alpha).min(1.0),
            _ => 1.0,
        };
        self.next_look = self.tally.paths + 1 + (self.tally.paths as f64 * shortfall / 32.0) as u64;
    }
}

impl Estimator for Biet {
    #[inline]
    fn add(&mut self, value: f64) -> bool {
        self.tally.add(value != 0.0);
        let is_due = self.tally.paths >= self.next_look;
        if is_due {
            self.plan_look();
        }
        is_due
    }

    fn estimate(&self) -> Option<f64> {
        Some(self.mean())
    }

    fn interval(&self) -> Interval {
        self.covering().unwrap_or_else(|| {
            let (posterior, tail) = (self.prior.after(self.tally), self.alpha / 2.0);
            let low = match self.tally.hits {
                0 => 0.0,
                _ => posterior.lower_quantile(tail),
            };
            let high = match self.tally.misses() {
                0 => 1.0,
                _ => posterior.upper_quantile(tail),
            };
            Interval::new(low, high)
        })
    }

    fn guarantee(&self) -> Guarantee {
        Guarantee::Bayesian
    }

    fn is_ready(&self) -> bool {
        self.covering().is_some()
    }
}
