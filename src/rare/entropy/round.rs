//! Runs the paths of a round twice: all of them to learn their weights, and then the elite again,
//! from the same streams, to count what they did. So no path's history is ever stored.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Learner;
use super::elite::Elite;
use super::student::{Student, TALLY_LIMIT};
use crate::halt::Halt;
use crate::runtime::tilt::{Mixture, Table};
use crate::sample::batch::{Ending, break_if};
use crate::sample::stage::fold_relayed;
use crate::sample::{Fate, Tilting, Weighed};

const MOST_REPLAYS: usize = 4000;

impl Learner<'_> {
    pub(super) fn sample(
        &mut self,
        mixture: &Arc<Mixture>,
        count: u64,
    ) -> Result<Vec<Weighed>, Halt> {
        let (first, mut paths) = (self.paths, Vec::new());
        if first + count > self.allowance.0 {
            return Err(Halt::Budget);
        }
        let keep = |path| {
            paths.push(path);
            true
        };
        let ran = self.run(self.tilting(mixture), count, |index| first + index, keep);
        self.paths += paths.len() as u64;
        for path in paths
            .iter_mut()
            .filter(|path| matches!(path.fate, Fate::Failed(_)))
        {
            if let Fate::Failed(failure) = std::mem::replace(&mut path.fate, Fate::Undecided) {
                self.failure.get_or_insert(failure);
            }
        }
        ran.map(|()| paths)
    }

    /// The heaviest paths come first, in case the table fills up.
    pub(super) fn teach(
        &mut self,
        student: &mut Student,
        mixture: &Arc<Mixture>,
        elite: &Elite,
    ) -> Result<(), Halt> {
        let mut members: Vec<_> = elite
            .members
            .iter()
            .zip(elite.tempered())
            .take(MOST_REPLAYS)
            .collect();
        members.sort_by(|one, other| other.1.total_cmp(&one.1));
        let (mut table, mut weights) = (Table::default(), members.iter().map(|member| member.1));
        let (mut decisions, mut mass, mut longest) = (0.0, 0.0, self.longest);
        let count = |path: Weighed| {
            if let (Some(own), Some(weight)) = (path.table, weights.next()) {
                table.add(&own, weight);
                (decisions, mass) = (decisions + weight * path.decisions as f64, mass + weight);
                longest = longest.max(if matches!(path.fate, Fate::Hit) {
                    path.steps
                } else {
                    0
                });
            }
            table.tallies < TALLY_LIMIT
        };
        let tilting = Tilting {
            record_until: Some(elite.level),
            ..self.tilting(mixture)
        };
        self.run(
            tilting,
            members.len() as u64,
            |index| members[index as usize].0.path,
            count,
        )?;
        if mass > 0.0 {
            student.learn(table, decisions / mass, &self.sampler.option_families());
        }
        self.longest = longest;
        Ok(())
    }

    /// `accept` says whether to go on.
    fn run(
        &mut self,
        tilting: Tilting,
        count: u64,
        number: impl Fn(u64) -> u64 + Sync,
        mut accept: impl FnMut(Weighed) -> bool + Send,
    ) -> Result<(), Halt> {
        let (sampler, number, steps, allowed) =
            (self.sampler, &number, &mut self.steps, self.allowance.1);
        let new_job = || {
            let mut worker = sampler.worker();
            move |index, cancel: &AtomicBool| worker.run_tilted(tilting, number(index), cancel)
        };
        let fold = |path: Weighed| {
            *steps += path.steps;
            break_if(!accept(path) || *steps >= allowed)
        };
        match fold_relayed(self.control, 0..count, new_job, fold, &self.watch) {
            Ending::Finished if self.steps >= allowed => Err(Halt::Budget),
            Ending::Finished => Ok(()),
            Ending::Halted(halt) => Err(halt),
            // A tilted path that fails has that as its fate, so this one was cancelled.
            Ending::Failed(_) => Err(Halt::Interrupt),
        }
    }
}
