//! Runs the query's own paths until one satisfies it.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::{Origin, Turn};
use crate::diagnostic::Diagnostic;
use crate::ir::Labelled;
use crate::sample::batch::{Fold, break_if};
use crate::sample::{Course, Outcome, Sampler, StreamKey, check_simulated};
use crate::solve::budget::PATH_COST;
use crate::solve::drive::drive;
use crate::solve::{Context, Operand, Problem, Progress, Task};

pub struct PlainSearch {
    sampler: Sampler,
    key: StreamKey,
    pub tally: Tally,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Tally {
    pub paths: u64,
    pub undecided: u64,
    steps: u64,
    /// Where this turn ends.
    most_cost: u64,
    has_hit: bool,
}

impl PlainSearch {
    /// A bad watch is refused now, and not after a long search.
    pub fn new(task: Task, seed: u64, watches: &[Labelled]) -> Result<Self, Diagnostic> {
        let sampler = task.sampler(Operand::Left)?;
        check_simulated(sampler.plan(), watches)?;
        Ok(Self {
            sampler,
            key: task.key(seed, Operand::Left),
            tally: Tally::default(),
        })
    }

    pub fn has_noise(&self) -> bool {
        self.sampler.has_noise()
    }

    pub fn go_on(&mut self, context: Context, steps: u64) -> Result<Turn, Problem> {
        let (sampler, key, tally) = (&self.sampler, self.key, &mut self.tally);
        let new_job = || {
            let mut worker = sampler.worker();
            move |path, cancel: &AtomicBool| {
                (worker.run(key, path, cancel)).map_err(|stop| (stop, Operand::Left))
            }
        };
        tally.most_cost = tally.cost().saturating_add(steps);
        let stopped = drive(context, tally.paths..u64::MAX, &(), new_job, tally, |_| {
            Progress::UNKNOWN
        })?;
        if !tally.has_hit {
            return Ok(stopped.map_or(Turn::Spent, Turn::Stopped));
        }
        let (plan, path) = (Box::new(sampler.plan().clone()), tally.paths - 1);
        Ok(Turn::Found(
            plan,
            Course::plain(key, path),
            Origin::Plain { path },
        ))
    }
}

impl Tally {
    pub fn cost(&self) -> u64 {
        self.steps + PATH_COST * self.paths
    }
}

impl Fold<Outcome> for Tally {
    fn accept(&mut self, outcome: Outcome) -> ControlFlow<()> {
        self.paths += 1;
        self.steps += outcome.steps;
        self.undecided += u64::from(outcome.value.is_none());
        self.has_hit = outcome.value == Some(1.0);
        break_if(self.has_hit || self.cost() >= self.most_cost)
    }
}
