//! From the pilot's levels to a scheme whose repetitions vary little enough to be averaged.

use std::sync::atomic::AtomicBool;

use super::ladder::{self, Stall};
use super::population::strata;
use super::repetition::repeat;
use super::scheme::{Record, Scheme};
use super::work::{Crew, Cut};
use crate::stats::Moments;

/// The relative variance that a repetition is sized for. Larger ones are skewed, and may die out.
const VARIANCE: f64 = 0.25;
/// If a round shows more than this, the strata miss something, and repetitions are made larger.
const TOLERATED_VARIANCE: f64 = 0.6;
const GROWTH: f64 = 3.0;
const FIRST_REPETITIONS: u64 = 2;
const REPETITIONS: u64 = 8;
const MOST_ROUNDS: usize = 7;
/// Repetitions grow no further once this many of them would use up the budget.
const AFFORDED_REPETITIONS: f64 = 100.0;

pub struct Trained {
    /// `None` if no path satisfied the formula.
    pub scheme: Option<Scheme>,
    pub stall: Option<Stall>,
    /// The last one that had a hit.
    pub round: Option<Round>,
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
    let ladder::Ladder { rungs, stall } = ladder::find(crew)?;
    let mut trained = Trained {
        scheme: None,
        stall,
        round: None,
    };
    if rungs.is_empty() {
        return Ok(trained);
    }
    let mut records = vec![Record::new(strata(crew.brancher)); rungs.len()];
    // Until the promises are known, most copies go to strata that do not matter.
    let waste = crew.brancher.ways() * if crew.brancher.has_end() { 4 } else { 1 };
    let mut variance = 4.0 * VARIANCE / waste as f64;
    let (mut scheme, mut is_fitted) = (Scheme::first(&rungs, variance), false);
    for _ in 0..MOST_ROUNDS {
        let count = if is_fitted {
            REPETITIONS
        } else {
            FIRST_REPETITIONS
        };
        let mut round = Round::default();
        let ending = run_round(crew, &scheme, count, &mut round, &mut records);
        trained.round = (round.estimate() > 0.0).then_some(round).or(trained.round);
        let is_over = match ending {
            Err(Cut::Spent) => true,
            Err(cut) => return Err(cut),
            Ok(()) if !is_fitted => false,
            Ok(()) => {
                let is_steady =
                    round.estimate() > 0.0 && round.relative_variance() <= TOLERATED_VARIANCE;
                is_steady || GROWTH * AFFORDED_REPETITIONS * round.cost() > crew.most_cost as f64
            }
        };
        if !is_over {
            variance /= GROWTH;
        }
        let aimed = if is_fitted { variance } else { VARIANCE };
        match scheme.refitted(&records, aimed) {
            Some(refitted) => (scheme, variance, is_fitted) = (refitted, aimed, true),
            None => scheme = Scheme::first(&rungs, variance),
        }
        if is_over {
            break;
        }
    }
    trained.scheme = Some(scheme);
    Ok(trained)
}

fn run_round(
    crew: &mut Crew,
    scheme: &Scheme,
    count: u64,
    round: &mut Round,
    records: &mut [Record],
) -> Result<(), Cut> {
    let (brancher, key, first) = (crew.brancher, crew.key, crew.take_families(count));
    let most_cost = crew.most_cost.saturating_sub(crew.work.cost());
    let job = |number, cancel: &AtomicBool| {
        let made = repeat(brancher, scheme, key(first + number), most_cost, cancel)?;
        let work = made.0.work;
        Ok((made, work))
    };
    crew.run(count, job, |(repetition, more)| {
        round.hits.add(repetition.hit);
        round.cost += repetition.work.cost();
        (records.iter_mut().zip(more)).for_each(|(record, more)| record.merge(more));
    })
}
