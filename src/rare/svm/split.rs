//! Chooses the split time, the margin and the audit share that promise the least work.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::classifier::Classifier;
use super::features::Probe;
use super::{Choices, Predictor};
use crate::sample::Outcome;

/// The upper bound cannot stake more than the audit share on a path, and a precision of 10% wants
/// a stake of about 0.1. A much smaller share would cost more paths than it saves.
const LEAST_AUDIT: f64 = 0.07;
/// The machine reads a path at the split time, and at so many of the times before.
const EARLIER_READINGS: usize = 1;
/// Training takes time cubic in the examples, so the safe paths are undersampled.
const TRAINING_HITS: usize = 24;
const SAFE_PATHS_PER_HIT: usize = 4;
/// The shares of the safe paths that a margin may leave in doubt.
const DOUBTED_SHARES: [f64; 3] = [1.0 / 64.0, 1.0 / 16.0, 1.0 / 4.0];
/// In steps: of halting a path for a reading, and of each value read.
const READING_COST: f64 = 5.0;
const VALUE_COST: f64 = 0.25;
/// A predictor must promise less than this share of plain simulation's work.
const WORTHWHILE: f64 = 0.9;

/// A path, read at each of the probe's times until it was over.
#[derive(Serialize, Deserialize)]
pub struct Trace {
    pub(super) readings: Vec<f64>,
    /// At each reading.
    pub(super) steps: Vec<u64>,
    /// The steps of the replay.
    pub cost: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Example<'a> {
    pub trace: &'a Trace,
    /// The hits that it stands for.
    pub weight: f64,
}

pub(super) struct Evidence<'a> {
    pub probe: &'a Probe,
    pub choices: Choices,
    /// A fair sample of all paths.
    pub ordinary: Vec<(&'a Trace, &'a Outcome)>,
    /// From the oldest to the latest, like the false alarms.
    pub hits: Vec<Example<'a>>,
    pub false_alarms: Vec<&'a Trace>,
}

/// The evidence on one split time. Paths that are over by then need no prediction, and are left out.
struct Split<'a> {
    evidence: &'a Evidence<'a>,
    /// Of the probe's times.
    readings: Range<usize>,
    safe: Vec<&'a [f64]>,
    false_alarms: Vec<&'a [f64]>,
    hits: Vec<(&'a [f64], f64)>,
    /// The share of all steps that come after the split.
    later_steps: f64,
}

#[derive(Clone, Copy)]
struct Prospect {
    /// As a share of plain simulation's.
    work: f64,
    audit: f64,
}

impl Evidence<'_> {
    pub fn best_predictor(&self) -> Option<Predictor> {
        let count = self.probe.times.len();
        let (first, mut least_work) = match self.choices.split_time {
            Some(_) => (count - 1, f64::INFINITY),
            None => (0, WORTHWHILE),
        };
        let mut best = None;
        for split in (first..count).map(|index| Split::new(self, index)) {
            if split.safe.is_empty() || split.prospect(0.0, 0.0).work >= least_work {
                continue;
            }
            let (prospect, doubted_share) = split.validate()?;
            if prospect.work < least_work {
                (least_work, best) = (prospect.work, Some((split, doubted_share, prospect.audit)));
            }
        }
        best.map(|(split, doubted_share, audit)| split.predictor(doubted_share, audit))
    }
}

impl<'a> Split<'a> {
    fn new(evidence: &'a Evidence<'a>, index: usize) -> Self {
        let readings = index.saturating_sub(EARLIER_READINGS)..index + 1;
        let width = evidence.probe.features.width();
        let row =
            |trace: &'a Trace| (trace.readings).get(readings.start * width..readings.end * width);
        let ordinary = || evidence.ordinary.iter();
        let safe = ordinary().filter(|(_, outcome)| outcome.value != Some(1.0));
        let later = ordinary()
            .filter_map(|(trace, end)| Some(end.steps.saturating_sub(*trace.steps.get(index)?)));
        let all_steps = evidence.probe.steps * evidence.ordinary.len() as f64;
        Self {
            evidence,
            safe: safe.filter_map(|(trace, _)| row(trace)).collect(),
            false_alarms: (evidence.false_alarms.iter().filter_map(|trace| row(trace))).collect(),
            hits: (evidence.hits.iter())
                .filter_map(|hit| Some((row(hit.trace)?, hit.weight)))
                .collect(),
            later_steps: later.sum::<u64>() as f64 / all_steps.max(1.0),
            readings,
        }
    }

    /// Mistakes come first: the hits that were missed, and the false alarms.
    fn train(
        &self,
        hits: impl DoubleEndedIterator<Item = (&'a [f64], f64)>,
        most: usize,
    ) -> Classifier {
        let (missed, caught): (Vec<_>, Vec<_>) = hits.rev().partition(|&(_, weight)| weight > 1.0);
        let hits = missed.into_iter().take(most / 2).chain(caught).take(most);
        let hits: Vec<&[f64]> = hits.map(|(row, _)| row).collect();
        let false_alarms = self.false_alarms.iter().rev().take(hits.len() / 2);
        let safe = false_alarms.chain(&self.safe).copied();
        let safe: Vec<&[f64]> = safe.take(SAFE_PATHS_PER_HIT * hits.len().max(8)).collect();
        Classifier::train(&self.evidence.probe.features, &hits, &safe)
    }

    /// Of the safe paths, from the highest down.
    fn scores(&self, classifier: &Classifier) -> Vec<f64> {
        let mut scores: Vec<f64> = self.safe.iter().map(|row| classifier.score(row)).collect();
        scores.sort_unstable_by(|left, right| right.total_cmp(left));
        scores
    }

    fn margin(&self, scores: &[f64], doubted_share: f64) -> f64 {
        let border = scores[(doubted_share * scores.len() as f64) as usize];
        self.evidence.choices.margin.unwrap_or((-border).max(0.0))
    }

    /// Each half of the hits is predicted by a machine that has learnt from the other half.
    /// Gives the best prospect, and the share that its margin leaves in doubt.
    fn validate(&self) -> Option<(Prospect, f64)> {
        let half = |parity: usize| self.hits.iter().copied().skip(parity).step_by(2);
        let mut errors = DOUBTED_SHARES.map(|_| (0.0, 0.0));
        for parity in [0, 1] {
            let mut classifier = self.train(half(1 - parity), TRAINING_HITS / 2);
            let scores = self.scores(&classifier);
            for ((doubted, missed), share) in errors.iter_mut().zip(DOUBTED_SHARES) {
                classifier.margin = self.margin(&scores, share);
                let count = scores.partition_point(|&score| !classifier.is_safe(score));
                *doubted += count as f64 / scores.len() as f64 / 2.0;
                let misses =
                    half(parity).filter(|(row, _)| classifier.is_safe(classifier.score(row)));
                *missed += misses.map(|(_, weight)| weight).sum::<f64>();
            }
        }
        let prospects = errors.map(|(doubted, missed)| self.prospect(doubted, missed));
        (prospects.into_iter().zip(DOUBTED_SHARES))
            .min_by(|left, right| left.0.work.total_cmp(&right.0.work))
    }

    /// From the share of the safe paths that are in doubt, and the weight of the hits missed.
    ///
    /// Work is the variance of a path's value times its cost. The cost is half its steps, and half
    /// whether it runs in full, which is the paper's measure. An audit share that equals the miss
    /// rate at most doubles the variance of a rare event, and tends to plain simulation as the
    /// predictions get worse.
    fn prospect(&self, doubted: f64, missed: f64) -> Prospect {
        let Evidence { probe, choices, .. } = self.evidence;
        let hits: f64 = self.evidence.hits.iter().map(|hit| hit.weight).sum();
        let miss_rate = (missed + 0.5) / (hits + 1.0);
        let audit =
            (choices.audit.filter(|&audit| audit > 0.0)).unwrap_or(miss_rate.max(LEAST_AUDIT));
        let paths = self.evidence.ordinary.len() as f64;
        let safe = (self.evidence.ordinary.iter()).filter(|(_, end)| end.value != Some(1.0));
        let variance = 1.0 + miss_rate * (1.0 / audit - 1.0) * paths / safe.count() as f64;
        let skipped = (1.0 - doubted) * (1.0 - audit);
        let reading = READING_COST + VALUE_COST * probe.features.width() as f64;
        let overhead = reading * self.readings.len() as f64 / probe.steps.max(1.0);
        let steps = 1.0 - skipped * self.later_steps + overhead;
        let full_paths = 1.0 - skipped * self.safe.len() as f64 / paths;
        Prospect {
            work: variance * steps.midpoint(full_paths),
            audit,
        }
    }

    fn predictor(&self, doubted_share: f64, audit: f64) -> Predictor {
        let Evidence { probe, choices, .. } = self.evidence;
        let mut classifier = self.train(self.hits.iter().copied(), TRAINING_HITS);
        classifier.margin = self.margin(&self.scores(&classifier), doubted_share);
        Predictor {
            probe: Probe {
                times: probe.times[self.readings.clone()].to_vec(),
                ..(*probe).clone()
            },
            classifier,
            audit: choices.audit.unwrap_or(audit),
        }
    }
}
