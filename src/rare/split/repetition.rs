//! One independent estimate, from the initial state through every level.

use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::attempt::{Attempt, Fate, Harvest, attempt};
use super::population::{Brood, Particle, strata};
use super::scheme::{Move, Record, Scheme, Stage};
use super::work::{Cut, Work};
use crate::halt::Halt;
use crate::random::Stream;
use crate::sample::{Brancher, StreamKey};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Repetition {
    /// The weight of the paths that satisfied the formula. Its mean is the probability.
    pub hit: f64,
    /// The weight of those that had not ended at the step limit.
    pub undecided: f64,
    pub work: Work,
}

/// It gives up beyond `most_cost`. There is a record for each stage that it came to.
pub fn repeat(
    brancher: &Brancher,
    scheme: &Scheme,
    key: StreamKey,
    most_cost: u64,
    cancel: &AtomicBool,
) -> Result<(Repetition, Vec<Record>), Cut> {
    let (mut repetition, mut records) = (Repetition::default(), Vec::new());
    let (mut population, mut draws) = (vec![Particle::ROOT], Stream::new(key, 0));
    for stage in &scheme.stages {
        if population.is_empty() {
            break;
        }
        let brood = Brood::new(&mut population, &stage.allotment, draws.uniform());
        let (mut harvest, mut record) = (Harvest::default(), Record::new(strata(brancher)));
        for copy in 0..brood.count() {
            let (parent, stream) = (
                brood.parent(copy),
                Stream::new(key, 1 + repetition.work.paths),
            );
            let made = attempt(
                brancher,
                parent,
                &stage.levels,
                &stage.patience,
                stream,
                cancel,
            )?;
            repetition.work += Work::of_path(made.steps);
            if repetition.work.cost() > most_cost {
                return Err(Cut::Halted(Halt::Budget));
            }
            note(&mut record, stage, parent.0.stratum, &made);
            harvest.add(made.fate);
        }
        repetition.hit += harvest.hit;
        repetition.undecided += harvest.undecided;
        population = harvest.risen;
        records.push(record);
    }
    Ok((repetition, records))
}

fn note(record: &mut Record, stage: &Stage, from: usize, made: &Attempt) {
    let destination = match &made.fate {
        Fate::Risen(particle) => Some(Some(particle.stratum)),
        Fate::Hit(_) => Some(None),
        Fate::Undecided(_) | Fate::Lost => None,
    };
    record.attempts[from] += 1.0;
    let success = destination.map(|_| made.leg);
    record.yields.add(&stage.patience, made.steps, success);
    record.moves.extend(destination.map(|to| Move {
        from,
        to,
        leg: made.leg,
        count: 1.0 / stage.patience.share(made.leg),
    }));
}
