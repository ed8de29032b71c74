//! How many copies each stage makes, of which paths, and how long it waits for them.
//!
//! Training counts how paths move from stratum to stratum. Worked backwards, that table gives each
//! stratum's chance of a hit; worked forwards, the weight that comes to it. Variance times cost is
//! least where copies go as the weight times the root mean square of what a copy yields.

use serde::{Deserialize, Serialize};

use super::ladder::Rung;
use super::patience::{Patience, Yields};
use super::population::{Allotment, PERIODS};
use super::work::BRANCH_COST;

const LEAST_COPIES: f64 = 16.0;
const MOST_COPIES: f64 = 2e7;
/// So many paths of each way that matters are expected at each level, whatever training shows.
const LEAST_SURVIVORS: f64 = 3.0;
/// How many attempts of its own the neighbours of a stratum count for.
const POOLING: f64 = 4.0;

/// What every repetition follows.
#[derive(Clone, Debug)]
pub struct Scheme {
    pub(super) stages: Vec<Stage>,
}

#[derive(Clone, Debug)]
pub struct Stage {
    pub levels: Vec<f64>,
    pub allotment: Allotment,
    pub patience: Patience,
}

/// What the attempts of one stage did.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// By stratum.
    pub attempts: Vec<f64>,
    pub moves: Vec<Move>,
    pub yields: Yields,
}

/// An attempt that succeeded.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Move {
    pub from: usize,
    /// `None` for a hit.
    pub to: Option<usize>,
    pub leg: usize,
    /// How many attempts it stands for, after the roulette.
    pub count: f64,
}

impl Record {
    pub fn new(strata: usize) -> Self {
        Self {
            attempts: vec![0.0; strata],
            moves: Vec::new(),
            yields: Yields::default(),
        }
    }

    pub fn merge(&mut self, other: Self) {
        let pairs = self.attempts.iter_mut().zip(other.attempts);
        pairs.for_each(|(own, more)| *own += more);
        self.moves.extend(other.moves);
        self.yields.merge(&other.yields);
    }

    /// For each stratum, the mean over its attempts, with those that failed as zero.
    fn mean(&self, value: impl Fn(&Move) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.attempts.len()];
        for one in &self.moves {
            sums[one.from] += one.count * value(one);
        }
        let mean = |stratum: usize| {
            let first = stratum - stratum % PERIODS;
            let near = stratum.saturating_sub(1).max(first)..(stratum + 2).min(first + PERIODS);
            let attempts = self.attempts[near.clone()].iter().sum::<f64>().max(1.0);
            let pooled = sums[near].iter().sum::<f64>() / attempts;
            (sums[stratum] + POOLING * pooled) / (self.attempts[stratum] + POOLING)
        };
        (0..sums.len()).map(mean).collect()
    }

    /// The weight that comes to each stratum of the next stage.
    fn carry(&self, weights: &[f64]) -> Vec<f64> {
        let mut next = vec![0.0; weights.len()];
        for one in &self.moves {
            if let Some(to) = one.to {
                next[to] += one.count * weights[one.from] / self.attempts[one.from];
            }
        }
        next
    }
}

/// What one copy adds to a stage's relative variance, and to its cost.
struct Load {
    variance: f64,
    cost: f64,
}

impl Scheme {
    /// From the pilot alone, so that each way brings about so many paths to each level.
    pub(super) fn first(rungs: &[Rung], survivors: f64) -> Self {
        let stage = |rung: &Rung| Stage {
            levels: rung.levels.clone(),
            allotment: reserving(rung, survivors),
            patience: Patience::ENDLESS,
        };
        Self {
            stages: rungs.iter().map(stage).collect(),
        }
    }

    /// `None` if the records show no way to a hit.
    pub(super) fn fitted(rungs: &[Rung], records: &[Record], variance: f64) -> Option<Self> {
        let (mut stages, mut chances) = (
            Self::first(rungs, LEAST_SURVIVORS).stages,
            Vec::<f64>::new(),
        );
        for (stage, record) in stages.iter_mut().zip(records).rev() {
            let overhead = BRANCH_COST as f64 * record.attempts.iter().sum::<f64>();
            stage.patience = record.yields.patience(overhead);
            let chance = |one: &Move| one.to.map_or(1.0, |to| *chances.get(to).unwrap_or(&0.0));
            let squares = record.mean(|one| chance(one).powi(2) / stage.patience.share(one.leg));
            stage.allotment.promises = squares.into_iter().map(f64::sqrt).collect();
            chances = record.mean(chance);
        }
        let total = Some(chances[0]).filter(|total| total.is_normal())?;
        let (mut weights, mut loads) = (vec![0.0; chances.len()], Vec::new());
        weights[0] = 1.0;
        for (stage, record) in stages.iter().zip(records) {
            let promised = weights
                .iter()
                .zip(&stage.allotment.promises)
                .map(|(one, other)| one * other);
            let attempts = record.attempts.iter().sum::<f64>().max(1.0);
            loads.push(Load {
                variance: (promised.sum::<f64>() / total).powi(2),
                cost: BRANCH_COST as f64 + record.yields.steps_with(&stage.patience) / attempts,
            });
            weights = record.carry(&weights);
        }
        Some(Self { stages }.sized(&loads, variance))
    }

    /// Neyman's allocation.
    fn sized(mut self, loads: &[Load], variance: f64) -> Self {
        let total: f64 = loads
            .iter()
            .map(|load| (load.variance * load.cost).sqrt())
            .sum();
        for (stage, load) in self.stages.iter_mut().zip(loads) {
            let copies = (load.variance / load.cost).sqrt() * total / variance;
            stage.allotment.copies = copies.clamp(stage.allotment.copies, MOST_COPIES);
        }
        self
    }

    pub fn levels(&self) -> usize {
        self.stages.len() - 1
    }

    /// The most that one repetition is expected to take.
    pub fn paths(&self) -> u64 {
        let copies = |Stage { allotment, .. }: &Stage| {
            allotment.copies + allotment.reserved.iter().sum::<f64>()
        };
        self.stages.iter().map(copies).sum::<f64>().ceil() as u64
    }
}

fn reserving(rung: &Rung, survivors: f64) -> Allotment {
    let copies = |need: f64| (need * survivors).min(MOST_COPIES);
    Allotment {
        copies: copies(rung.common_need).max(LEAST_COPIES),
        reserved: rung.needs.iter().copied().map(copies).collect(),
        promises: Vec::new(),
    }
}

/// Whether a way that matters has had paths, and no hit.
pub fn has_lost_a_way(rungs: &[Rung], records: &[Record]) -> bool {
    let is_lost = |way: usize| {
        let strata = way * PERIODS..(way + 1) * PERIODS;
        let has_paths = |record: &Record| record.attempts[strata.clone()].iter().sum::<f64>() > 0.0;
        let hits = |one: &Move| one.to.is_none() && strata.contains(&one.from);
        let mut moves = records.iter().flat_map(|record| &record.moves);
        rungs[0].needs[way] > 0.0 && records[1..].iter().any(has_paths) && !moves.any(hits)
    };
    (0..rungs[0].needs.len()).any(is_lost)
}
