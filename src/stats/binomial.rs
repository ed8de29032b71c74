//! Intervals for a probability that depend on the counts alone.

use libm::log;

use serde::{Deserialize, Serialize};

use super::beta::{Beta, deviance};
use super::{Estimator, Goal, Interval, Looks, border};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub hits: u64,
    pub paths: u64,
}

impl Tally {
    pub fn add(&mut self, hit: bool) {
        self.hits += u64::from(hit);
        self.paths += 1;
    }

    pub fn misses(self) -> u64 {
        self.paths - self.hits
    }

    pub fn share(self) -> Option<f64> {
        (self.paths > 0).then(|| self.hits as f64 / self.paths as f64)
    }

    /// The logarithm of the chance of this many hits or more, if each has the chance `p`.
    pub fn ln_at_least(self, p: f64) -> f64 {
        self.lower_beta().map_or(0.0, |beta| beta.ln_below(p))
    }

    pub fn ln_at_most(self, p: f64) -> f64 {
        self.upper_beta().map_or(0.0, |beta| beta.ln_above(p))
    }

    /// The logarithm of how much likelier these paths are under `rival` than under `p`.
    pub fn ln_likelihood_ratio(self, rival: f64, p: f64) -> f64 {
        let term = |count: u64, change: f64| match count {
            0 => 0.0,
            _ => count as f64 * libm::log1p(change),
        };
        term(self.hits, (rival - p) / p) + term(self.misses(), (p - rival) / (1.0 - p))
    }

    /// For a number of paths that was fixed in advance.
    pub fn clopper_pearson(self, alpha: f64) -> Interval {
        let tail = alpha / 2.0;
        Interval::new(
            (self.lower_beta()).map_or(0.0, |beta| beta.lower_quantile(tail)),
            (self.upper_beta()).map_or(1.0, |beta| beta.upper_quantile(tail)),
        )
    }

    /// A confidence sequence: it holds after every path at once.
    pub fn sequence(self, alpha: f64) -> Interval {
        let Some(share) = self.share() else {
            return Interval::UNIT;
        };
        let limit = |end| border(share, end, |p| self.rules_out(p, alpha));
        Interval::new(limit(0.0), limit(1.0))
    }

    /// Whether `p` lies outside [`Tally::sequence`].
    ///
    /// The likelihood ratio, averaged over Jeffreys' prior, is a martingale, so by Ville's
    /// inequality it ever reaches `2 / alpha` with at most the chance `alpha / 2`. It is at least
    /// the greatest likelihood ratio over `2 sqrt(paths)`: the Krichevsky-Trofimov bound.
    pub fn rules_out(self, p: f64, alpha: f64) -> bool {
        let paths = self.paths as f64;
        let evidence = deviance(self.hits as f64, paths * p)
            + deviance(self.misses() as f64, paths * (1.0 - p));
        self.paths > 0 && evidence >= log(4.0 * paths.sqrt() / alpha)
    }

    fn lower_beta(self) -> Option<Beta> {
        (self.hits > 0).then(|| Beta {
            a: self.hits as f64,
            b: self.misses() as f64 + 1.0,
        })
    }

    fn upper_beta(self) -> Option<Beta> {
        (self.misses() > 0).then(|| Beta {
            a: self.hits as f64 + 1.0,
            b: self.misses() as f64,
        })
    }
}

/// The paths that Hoeffding's inequality asks for. The Dvoretzky-Kiefer-Wolfowitz inequality asks
/// for as many to bound a whole distribution function.
pub fn hoeffding_count(half_width: f64, alpha: f64) -> u64 {
    (log(2.0 / alpha) / (2.0 * half_width * half_width)).ceil() as u64
}

pub fn hoeffding_half_width(count: u64, alpha: f64) -> f64 {
    (log(2.0 / alpha) / (2.0 * count as f64)).sqrt()
}

/// The estimator of approximate probabilistic model checking (APMC).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hoeffding {
    tally: Tally,
    alpha: f64,
    looks: Looks,
}

impl Hoeffding {
    pub fn new(alpha: f64) -> Self {
        Self {
            tally: Tally::default(),
            alpha,
            looks: Looks::default(),
        }
    }
}

impl Estimator for Hoeffding {
    fn add(&mut self, value: f64) -> bool {
        self.tally.add(value != 0.0);
        self.looks.is_due(self.tally.paths)
    }

    fn estimate(&self) -> Option<f64> {
        self.tally.share()
    }

    fn interval(&self) -> Interval {
        self.tally.sequence(self.alpha * Goal::INTERRUPTED_SHARE)
    }

    fn fixed_count_interval(&self) -> Interval {
        let half_width = hoeffding_half_width(self.tally.paths, self.alpha);
        Interval::around(self.estimate().unwrap_or(0.5), half_width).intersect(Interval::UNIT)
    }
}
