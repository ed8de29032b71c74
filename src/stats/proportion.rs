//! A probability, to a precision, with an interval that holds at the moment it stops.
//!
//! A confidence sequence alone takes twice the paths of a fixed count or more, and a fixed count
//! cannot be chosen before the probability is roughly known. So each end of the interval is found
//! in two stages, which lose nothing in the handover:
//!
//! 1. Each candidate `p` is bet against: its *wealth* is the likelihood ratio of a rival one
//!    half-width away. That is a martingale, and `p` is ruled out when it reaches `1 / risk`.
//! 2. When the probability is known well enough, a count of fresh paths is fixed, and `p` is ruled
//!    out if their exact binomial tail is below `risk * wealth`. The wealth has mean one under `p`,
//!    so the two stages together still risk only `risk`.
//!
//! A second, later count covers a plan that falls short. A plain confidence sequence runs beside
//! it all, for runs that are cut short or outlast both counts.

use libm::{exp, log};

use serde::{Deserialize, Serialize};

use super::beta::student_quantile;
use super::{Estimator, Goal, Interval, Looks, Precision, Side, Tally, border, least_count};

/// The share of `alpha` that the plain confidence sequence takes.
const SEQUENCE_SHARE: f64 = 0.04;
/// For each fixed count: its share of the risk, and by how many standard deviations the first
/// stage may have misjudged the probability.
const COUNTS: [(f64, f64); 2] = [(0.85, 2.0), (0.15, 3.5)];
/// The rivals: their weights, and their distances in half-widths. The far one serves an interval
/// that ends at 0 or 1, and so lies all on one side of the estimate.
const RIVALS: [(f64, f64); 2] = [(0.8, 1.0), (0.2, 2.0)];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Proportion {
    tally: Tally,
    alpha: f64,
    goal: Goal,
    looks: Looks,
    /// The end of the first stage.
    handover: Option<Tally>,
    /// The fixed counts still to come, the next one last.
    counts: Vec<Count>,
    /// The next of them. It is reached when either number is.
    due: Tally,
    /// What the stages have shown so far.
    known: Interval,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Count {
    due: Tally,
    share: f64,
}

const NEVER: Tally = Tally {
    hits: u64::MAX,
    paths: u64::MAX,
};

impl Proportion {
    pub fn new(alpha: f64, goal: Goal) -> Self {
        Self {
            tally: Tally::default(),
            alpha,
            goal,
            looks: Looks::default(),
            handover: None,
            counts: Vec::new(),
            due: NEVER,
            known: Interval::UNIT,
        }
    }

    fn bets(&self, precision: Precision, tally: Tally) -> Bets {
        Bets {
            precision,
            tally,
            ln_risk: log((1.0 - SEQUENCE_SHARE) * self.alpha / 2.0),
        }
    }

    #[cold]
    fn look(&mut self) {
        let Goal::Precision(precision) = self.goal else {
            return;
        };
        let Some(handover) = self.handover else {
            return self.look_in_first_stage(precision);
        };
        if self.tally.hits < self.due.hits && self.tally.paths < self.due.paths {
            return;
        }
        if let Some(count) = self.counts.pop() {
            let fresh = Tally {
                hits: self.tally.hits - handover.hits,
                paths: self.tally.paths - handover.paths,
            };
            let found = self.bets(precision, handover).cash(fresh, count.share);
            self.known = self.known.intersect(found);
        }
        self.due = self.counts.last().map_or(NEVER, |count| count.due);
    }

    fn look_in_first_stage(&mut self, precision: Precision) {
        let bets = self.bets(precision, self.tally);
        let rarer = self.tally.hits.min(self.tally.misses());
        // A count of rare hits hardly depends on the probability, so it can be fixed sooner.
        let is_rare = bets.counts_hits() && rarer == self.tally.hits;
        let is_known = rarer >= if is_rare { 8 } else { 24 };
        let is_under_way = bets.progress() >= 0.15;
        let hands_over = rarer >= 1000 || (is_known && is_under_way);
        if hands_over || is_under_way {
            self.known = self.known.intersect(bets.interval());
        }
        if hands_over {
            self.handover = Some(self.tally);
            self.counts = bets.plan();
            self.due = self.counts.last().map_or(NEVER, |count| count.due);
        }
    }
}

impl Estimator for Proportion {
    #[inline]
    fn add(&mut self, value: f64) -> bool {
        self.tally.add(value != 0.0);
        let Tally { hits, paths } = self.tally;
        let is_due = self.looks.is_due(paths) || hits >= self.due.hits || paths >= self.due.paths;
        if is_due {
            self.look();
        }
        is_due
    }

    fn estimate(&self) -> Option<f64> {
        self.tally.share()
    }

    fn interval(&self) -> Interval {
        let alpha = match self.goal {
            Goal::Precision(_) => self.alpha * SEQUENCE_SHARE,
            goal => goal.anytime_alpha(self.alpha),
        };
        self.tally.sequence(alpha).intersect(self.known)
    }

    fn fixed_count_interval(&self) -> Interval {
        self.tally.clopper_pearson(self.alpha)
    }
}

/// The bets of the first stage, after the paths of `tally`, which has at least one.
struct Bets {
    precision: Precision,
    tally: Tally,
    /// For one end of the interval.
    ln_risk: f64,
}

impl Bets {
    fn share(&self) -> f64 {
        self.tally.share().unwrap_or(0.5)
    }

    /// The wealth from betting that the probability lies on this side of `p`.
    ///
    /// It grows as `p` moves the other way, since the distance to a rival neither shrinks with `p`
    /// nor grows faster than `p`. So the candidates that are not ruled out form an interval.
    fn ln_wealth(&self, side: Side, p: f64) -> f64 {
        let half_width = match side {
            Side::Above => self.precision.half_width(p),
            Side::Below => -self.precision.half_width(p),
        };
        let [near, far] = RIVALS.map(|(weight, distance)| {
            let rival = (p + distance * half_width).clamp(0.0, 1.0);
            log(weight) + self.tally.ln_likelihood_ratio(rival, p)
        });
        let larger = near.max(far);
        if larger.is_infinite() {
            return larger;
        }
        larger + log(exp(near - larger) + exp(far - larger))
    }

    /// The candidates around `centre` that a test with these logarithmic tails leaves standing.
    fn survivors(&self, centre: f64, ln_tail: impl Fn(Side, f64) -> f64) -> Interval {
        let limit = |side, end| {
            border(centre, end, |p| {
                ln_tail(side, p) <= self.ln_risk + self.ln_wealth(side, p)
            })
        };
        Interval::new(limit(Side::Above, 0.0), limit(Side::Below, 1.0))
    }

    fn interval(&self) -> Interval {
        self.survivors(self.share(), |_, _| 0.0)
    }

    /// Stakes a share of the wealth on fresh paths, of which the number or the hits were fixed.
    /// The binomial tails bound the negative binomial ones, so one formula serves both.
    fn cash(&self, fresh: Tally, share: f64) -> Interval {
        let centre =
            (self.tally.hits + fresh.hits) as f64 / (self.tally.paths + fresh.paths) as f64;
        self.survivors(centre, |side, p| match side {
            Side::Above => fresh.ln_at_least(p) - log(share),
            Side::Below => fresh.ln_at_most(p) - log(share),
        })
    }

    /// The paths that a fixed count would need at `p`, roughly, for a deviation of `z`.
    fn rough_count(&self, p: f64, z: f64) -> f64 {
        let half_width = self.precision.half_width(p);
        (z * z * p * (1.0 - p) / half_width + 1.0) / half_width
    }

    /// The share of that count that has been drawn.
    fn progress(&self) -> f64 {
        let z = (-1.2 * self.ln_risk).sqrt();
        self.tally.paths as f64 / self.rough_count(self.share(), z)
    }

    /// Whether the precision is a share of the estimate here. A number of hits then gives it,
    /// almost whatever the probability.
    fn counts_hits(&self) -> bool {
        self.precision.half_width(self.share()) < self.precision.absolute
    }

    fn plan(&self) -> Vec<Count> {
        let mut fresh = 0;
        let mut counts = Vec::from(COUNTS.map(|(share, deviations)| {
            // The interval is widest where the fresh paths agree with the first stage, or where
            // their variance is greatest, or in between.
            let guesses = [0.0, -0.5, 0.5, -1.0, 1.0].map(|part| self.shifted(part * deviations));
            fresh = guesses.into_iter().fold(fresh + 1, |least, guess| {
                self.fresh_count(least, guess, share)
            });
            let mut due = NEVER;
            if self.counts_hits() {
                due.hits = self.tally.hits.saturating_add(fresh);
            } else {
                due.paths = self.tally.paths.saturating_add(fresh);
            }
            Count { due, share }
        }));
        counts.reverse();
        counts
    }

    /// The estimate, moved by some standard deviations of its logit.
    fn shifted(&self, deviations: f64) -> f64 {
        let (hits, misses) = (self.tally.hits as f64, self.tally.misses() as f64);
        let odds = hits / misses * exp(deviations * (1.0 / hits + 1.0 / misses).sqrt());
        odds / (1.0 + odds)
    }

    /// The fresh hits or paths, `least` or more, that give the precision if `p` of them hit.
    fn fresh_count(&self, least: u64, p: f64, share: f64) -> u64 {
        let paths_each = if self.counts_hits() { 1.0 / p } else { 1.0 };
        let is_enough = |count: u64| {
            let paths = (count as f64 * paths_each).ceil();
            let fresh = Tally {
                hits: (paths * p).round() as u64,
                paths: paths as u64,
            };
            let estimate =
                (self.tally.hits + fresh.hits) as f64 / (self.tally.paths + fresh.paths) as f64;
            let interval = self.cash(fresh, share).including(estimate);
            interval.width() <= 1.98 * self.precision.half_width(estimate)
        };
        if least > 1 && is_enough(least) {
            return least;
        }
        let z = student_quantile(1e6, share * exp(self.ln_risk));
        let ample = (3.0 * self.rough_count(p, z)).min(1e15) / paths_each;
        // A search in steps of half a percent of `ample` is fine enough.
        let step = 1 + ample as u64 / 256;
        least + step * least_count(0, 256, |steps| is_enough(least + step * steps))
    }
}
