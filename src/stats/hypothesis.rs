//! Tests of whether a probability lies above or below a threshold.

use libm::log;

use serde::{Deserialize, Serialize};

use super::{Guarantee, Interval, Observation, Prior, Side, Tally, least_count};

/// The greatest chances of a wrong answer, for a probability outside the indifference region.
#[derive(Clone, Copy, Debug)]
pub struct ErrorRates {
    pub wrongly_above: f64,
    pub wrongly_below: f64,
}

/// Each test is a function of the counts, and more hits never push it towards `Below`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Test {
    /// Wald's sequential probability ratio test, with the bounds that hold without approximation.
    Sprt {
        /// What a hit and a miss add to the logarithm of the likelihood ratio.
        hit: f64,
        miss: f64,
        undecided: Interval,
    },
    /// A single sampling plan: `Above` if `paths` paths have at least `hits` hits. It stops as
    /// soon as the rest cannot change that.
    Ssp(Tally),
    /// Bayesian hypothesis testing.
    Bht {
        prior: Prior,
        threshold: f64,
        /// In logarithms of the posterior odds.
        undecided: Interval,
    },
}

impl Test {
    /// The indifference region lies strictly within `[0, 1]`.
    pub fn sprt(region: Interval, rates: ErrorRates) -> Self {
        Test::Sprt {
            hit: libm::log1p(region.width() / region.low),
            miss: libm::log1p(-region.width() / (1.0 - region.low)),
            undecided: Interval::new(log(rates.wrongly_below), -log(rates.wrongly_above)),
        }
    }

    pub fn ssp(region: Interval, rates: ErrorRates) -> Self {
        let plan = |paths: u64| {
            let hits = least_count(1, paths + 1, |hits| {
                Tally { hits, paths }.ln_at_least(region.low) <= log(rates.wrongly_above)
            });
            Tally { hits, paths }
        };
        let is_enough = |paths: u64| {
            let hits = plan(paths).hits - 1;
            Tally { hits, paths }.ln_at_most(region.high) <= log(rates.wrongly_below)
        };
        // Counts that are enough alternate with some that are not, so the search may end a little
        // above the least. It always ends on one that is enough.
        let mut doubling = (0..63).map(|power| 1 << power);
        let ample = doubling.find(|&paths| is_enough(paths)).unwrap_or(1 << 62);
        Test::Ssp(plan(least_count(ample / 2 + 1, ample, is_enough)))
    }

    /// Both the Bayes factor and the posterior odds must reach `factor`. The Bayes factor alone
    /// would accept `p <= 1e-4` after 30 paths under a uniform prior, at posterior odds of 1 to 300.
    pub fn bht(prior: Prior, threshold: f64, factor: f64) -> Self {
        let before = prior.ln_odds_above(Tally::default(), threshold);
        Test::Bht {
            prior,
            threshold,
            undecided: Interval::new(before.min(0.0) - log(factor), before.max(0.0) + log(factor)),
        }
    }

    fn decide(&self, tally: Tally) -> Option<Side> {
        let beyond = |undecided: Interval, evidence: f64| {
            let is_above = evidence >= undecided.high;
            side_if(is_above, evidence <= undecided.low)
        };
        match *self {
            Test::Sprt {
                hit,
                miss,
                undecided,
            } => beyond(undecided, ln_ratio(tally, hit, miss)),
            Test::Ssp(plan) => {
                let is_above = tally.hits >= plan.hits;
                side_if(is_above, tally.misses() + plan.hits > plan.paths)
            }
            Test::Bht {
                prior,
                threshold,
                undecided,
            } => beyond(undecided, prior.ln_odds_above(tally, threshold)),
        }
    }

    /// The paths to let pass before deciding again: no more than it could take to reach a bound.
    /// A posterior stays right however seldom it is looked at.
    fn stride(&self, tally: Tally) -> u64 {
        let paths = match *self {
            Test::Sprt {
                hit,
                miss,
                undecided,
            } => {
                let evidence = ln_ratio(tally, hit, miss);
                ((undecided.high - evidence) / hit).min((undecided.low - evidence) / miss) as u64
            }
            Test::Ssp(plan) => {
                let misses = plan.paths.saturating_sub(plan.hits + tally.misses());
                plan.hits.saturating_sub(tally.hits).min(misses)
            }
            Test::Bht { .. } => 1 + tally.paths / 64,
        };
        paths.max(1)
    }

    pub fn guarantee(&self) -> Guarantee {
        match self {
            Test::Bht { .. } => Guarantee::Bayesian,
            Test::Sprt { .. } | Test::Ssp(_) => Guarantee::FiniteSample,
        }
    }
}

fn ln_ratio(tally: Tally, hit: f64, miss: f64) -> f64 {
    tally.hits as f64 * hit + tally.misses() as f64 * miss
}

fn side_if(is_above: bool, is_below: bool) -> Option<Side> {
    match (is_above, is_below) {
        (true, _) => Some(Side::Above),
        (false, true) => Some(Side::Below),
        (false, false) => None,
    }
}

/// Runs a test over observations, some of which may be undecided.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Decider {
    /// The first is for the user's threshold. Any others locate the probability.
    tests: Vec<Test>,
    /// Observations are differences of two paths, and ties tell nothing (Wald's paired test).
    skips_ties: bool,
    /// With the undecided as misses, and as hits.
    tallies: [Tally; 2],
    count: u64,
    next_look: u64,
    /// The answers of the tests so far.
    pub sides: Vec<Side>,
    /// The undecided paths are enough to sway the test either way.
    pub is_torn: bool,
}

impl Decider {
    pub fn new(test: Test) -> Self {
        Self {
            tests: vec![test],
            skips_ties: false,
            tallies: [Tally::default(); 2],
            count: 0,
            next_look: 1,
            sides: Vec::new(),
            is_torn: false,
        }
    }

    pub fn paired(self) -> Self {
        Self {
            skips_ties: true,
            ..self
        }
    }

    /// Goes on to these tests, on all the paths so far, for as long as the answer is `Below`.
    pub fn locating(mut self, tests: impl IntoIterator<Item = Test>) -> Self {
        self.tests.extend(tests);
        self
    }

    pub fn guarantee(&self) -> Guarantee {
        self.tests[0].guarantee()
    }

    /// Returns true when the first test has just answered, or turns out torn.
    #[inline]
    pub fn add(&mut self, observation: Observation) -> bool {
        for (tally, value) in self
            .tallies
            .iter_mut()
            .zip([observation.low, observation.high])
        {
            if value != 0.0 || !self.skips_ties {
                tally.add(value > 0.0);
            }
        }
        self.count += 1;
        self.count >= self.next_look && self.look()
    }

    fn look(&mut self) -> bool {
        let is_located = self.sides.last() == Some(&Side::Above);
        let Some(test) = self.tests.get(self.sides.len()).filter(|_| !is_located) else {
            self.next_look = u64::MAX;
            return false;
        };
        let [fewest, most] = self.tallies;
        self.next_look = self
            .count
            .saturating_add(test.stride(fewest).min(test.stride(most)));
        let at_fewest = test.decide(fewest);
        let at_most = if most == fewest {
            at_fewest
        } else {
            test.decide(most)
        };
        let is_first = self.sides.is_empty();
        match (at_fewest, at_most) {
            (Some(side @ Side::Above), _) | (_, Some(side @ Side::Below)) => self.sides.push(side),
            (Some(Side::Below), Some(Side::Above)) => self.is_torn |= is_first,
            _ => return false,
        }
        is_first
    }
}
