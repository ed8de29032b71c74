//! From the pilot's levels to a scheme whose repetitions vary little enough to be averaged.

use std::sync::atomic::AtomicBool;

use super::ladder::{self, Ladder, Rung, Stall};
use super::population::strata;
use super::repetition::repeat;
use super::scheme::{Record, Scheme, has_lost_a_way};
use super::work::{Crew, Cut};
use crate::halt::Halt;
use crate::stats::Moments;

/// The relative variance that a repetition is sized for. Larger ones are skewed, and may die out.
const VARIANCE: f64 = 0.25;
/// If a round shows more than this, the strata miss something, and repetitions are made larger.
const TOLERATED_VARIANCE: f64 = 0.6;
const GROWTH: f64 = 3.0;
const EXPLORING_REPETITIONS: u64 = 2;
const EXPLORING_ROUNDS: usize = 4;
const REFINING_REPETITIONS: u64 = 8;
const REFINING_ROUNDS: usize = 4;
/// Repetitions grow no further once this many of them would use up the budget.
const AFFORDED_REPETITIONS: f64 = 100.0;

pub struct Trained {
    /// `None` if no path satisfied the formula.
    pub scheme: Option<Scheme>,
    pub stall: Option<Stall>,
    /// The last one that had a hit.
    pub round: Option<Round>,
    /// The pilot's rough estimate.
    pub piloted: f64,
}

/// Some repetitions of one scheme.
#[derive(Clone, Copy, Debug, Default)]
pub struct Round {
    hits: Moments,
    cost: u64,
}

impl Round {
    pub fn estimate(&self) -> f64 {
        self.hits.mean
    }

    /// Of one repetition. So few can show that it is large, but not that it is small.
    pub fn relative_variance(&self) -> f64 {
        let error = self.hits.standard_error() / self.hits.mean;
        (error * error * self.hits.count as f64).max(VARIANCE / 2.0)
    }

    /// Of one repetition.
    pub fn cost(&self) -> f64 {
        self.cost as f64 / self.hits.count as f64
    }
}

/// Training that runs out of budget leaves what it has; a pilot that does is cut.
pub fn train(crew: &mut Crew) -> Result<Trained, Cut> {
    let Ladder {
        rungs,
        stall,
        found,
    } = ladder::find(crew)?;
    let mut training = Training {
        records: vec![Record::new(strata(crew.brancher)); rungs.len()],
        rungs: &rungs,
        crew,
        round: None,
        is_spent: false,
    };
    let scheme =
        (!rungs.is_empty()).then(|| training.explore().and_then(|first| training.refine(first)));
    Ok(Trained {
        scheme: scheme.transpose()?,
        stall,
        round: training.round,
        piloted: found,
    })
}

struct Training<'a, 'crew> {
    crew: &'a mut Crew<'crew>,
    rungs: &'a [Rung],
    /// Of all rounds, for each stage.
    records: Vec<Record>,
    round: Option<Round>,
    is_spent: bool,
}

impl Training<'_, '_> {
    /// Copies paths evenly, in growing numbers, until every way that matters has had a hit.
    fn explore(&mut self) -> Result<Scheme, Cut> {
        // Most copies go to periods that will turn out not to matter.
        let waste = if self.crew.brancher.has_end() {
            4.0
        } else {
            1.0
        };
        let mut survivors = waste * self.rungs.len().max(8) as f64 / 2.0;
        for round in 1.. {
            let scheme = Scheme::first(self.rungs, survivors);
            let can_grow = self.run(&scheme, EXPLORING_REPETITIONS)?.1;
            let is_whole = self.round.is_some() && !has_lost_a_way(self.rungs, &self.records);
            if is_whole || !can_grow || round == EXPLORING_ROUNDS {
                break;
            }
            survivors *= GROWTH;
        }
        Ok(Scheme::first(self.rungs, survivors))
    }

    /// Fits the scheme to the records, and enlarges it until its repetitions are steady.
    fn refine(&mut self, first: Scheme) -> Result<Scheme, Cut> {
        let mut variance = VARIANCE;
        for _ in 0..REFINING_ROUNDS {
            let fitted = Scheme::fitted(self.rungs, &self.records, variance);
            let Some(scheme) = fitted.filter(|_| !self.is_spent) else {
                break;
            };
            let (round, can_grow) = self.run(&scheme, REFINING_REPETITIONS)?;
            if !can_grow
                || (round.estimate() > 0.0 && round.relative_variance() <= TOLERATED_VARIANCE)
            {
                break;
            }
            variance /= GROWTH;
        }
        Ok(Scheme::fitted(self.rungs, &self.records, variance).unwrap_or(first))
    }

    /// Also says whether the budget allows for larger repetitions.
    fn run(&mut self, scheme: &Scheme, count: u64) -> Result<(Round, bool), Cut> {
        let (crew, mut round) = (&mut *self.crew, Round::default());
        let (brancher, key, first) = (crew.brancher, crew.key, crew.take_families(count));
        let most_cost = crew.most_cost.saturating_sub(crew.work.cost());
        let job = |number, cancel: &AtomicBool| {
            let made = repeat(brancher, scheme, key(first + number), most_cost, cancel)?;
            let work = made.0.work;
            Ok((made, work))
        };
        let ending = crew.run(count, job, |(repetition, more)| {
            round.hits.add(repetition.hit);
            round.cost += repetition.work.cost();
            (self.records.iter_mut().zip(more)).for_each(|(record, more)| record.merge(more));
        });
        match ending {
            Err(Cut::Halted(Halt::Budget)) => self.is_spent = true,
            ending => ending?,
        }
        self.round = (round.estimate() > 0.0).then_some(round).or(self.round);
        let is_affordable = GROWTH * AFFORDED_REPETITIONS * round.cost() <= crew.most_cost as f64;
        Ok((round, is_affordable && !self.is_spent))
    }
}
