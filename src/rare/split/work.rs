//! The threads, streams and budget of a pilot and its training.

use std::ops::AddAssign;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::attempt::{Attempt, Fate};
use crate::diagnostic::Diagnostic;
use crate::halt::Halt;
use crate::sample::batch::{Control, Ending, break_if};
use crate::sample::ranks::Portable;
use crate::sample::stage::fold_relayed;
use crate::sample::{Brancher, Stop, StreamKey};

/// What copying a path costs, in steps.
pub const BRANCH_COST: u64 = 20;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Work {
    /// Each copy counts as one.
    pub paths: u64,
    pub steps: u64,
}

impl Work {
    pub fn of_path(steps: u64) -> Self {
        Self { paths: 1, steps }
    }

    /// In steps.
    pub fn cost(self) -> u64 {
        self.steps + BRANCH_COST * self.paths
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, more: Self) {
        self.paths += more.paths;
        self.steps += more.steps;
    }
}

/// Why work ended before it was done.
#[derive(Debug, Serialize, Deserialize)]
pub enum Cut {
    Failed(Box<Diagnostic>),
    Halted(Halt),
}

impl From<Stop> for Cut {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Cancelled => Cut::Halted(Halt::Interrupt),
            Stop::Failed(failure) => Cut::Failed(Box::new(failure.diagnostic)),
        }
    }
}

impl Cut {
    pub fn of(ending: Ending<Cut>) -> Option<Cut> {
        match ending {
            Ending::Finished => None,
            Ending::Failed(cut) => Some(cut),
            Ending::Halted(halt) => Some(Cut::Halted(halt)),
        }
    }
}

pub struct Crew<'a> {
    pub brancher: &'a Brancher,
    pub control: Control<'a>,
    /// Gives a family of streams for each number.
    pub key: &'a (dyn Fn(u64) -> StreamKey + Sync),
    /// Called now and then.
    pub watch: &'a dyn Fn(),
    pub most_cost: u64,
    pub most_paths: u64,
    pub work: Work,
    /// The paths that had not ended at the step limit.
    pub undecided: u64,
    /// The families of streams that have been used.
    pub families: u64,
}

impl<'a> Crew<'a> {
    /// Without limits.
    pub fn new(
        brancher: &'a Brancher,
        control: Control<'a>,
        key: &'a (dyn Fn(u64) -> StreamKey + Sync),
        watch: &'a dyn Fn(),
    ) -> Self {
        Self {
            brancher,
            control,
            key,
            watch,
            most_cost: u64::MAX,
            most_paths: u64::MAX,
            work: Work::default(),
            undecided: 0,
            families: 0,
        }
    }

    /// Gives the first of so many unused families.
    pub(super) fn take_families(&mut self, count: u64) -> u64 {
        self.families += count;
        self.families - count
    }

    pub(super) fn fresh_key(&mut self) -> StreamKey {
        let family = self.take_families(1);
        (self.key)(family)
    }

    /// Runs the numbered jobs on all threads, and hands their results on in order.
    pub(super) fn run<Item: Portable>(
        &mut self,
        count: u64,
        job: impl Fn(u64, &AtomicBool) -> Result<(Item, Work), Cut> + Sync,
        mut accept: impl FnMut(Item) + Send,
    ) -> Result<(), Cut> {
        let (most_cost, most_paths) = (self.most_cost, self.most_paths);
        let is_spent = |work: Work| work.cost() >= most_cost || work.paths >= most_paths;
        let fold = |(item, work): (Item, Work)| {
            self.work += work;
            accept(item);
            break_if(is_spent(self.work))
        };
        let ending = fold_relayed(self.control, 0..count, || &job, fold, self.watch);
        // A short batch can end before anyone has looked at the clock.
        let halt = (is_spent(self.work).then_some(Halt::Budget)).or(self.control.halt());
        Cut::of(ending)
            .or(halt.map(Cut::Halted))
            .map_or(Ok(()), Err)
    }

    /// Hands on the attempts that rose or hit, each with its number. A path's state cannot be sent,
    /// so those that another rank made are made again.
    pub(super) fn attempt(
        &mut self,
        count: u64,
        attempt: impl Fn(u64, &AtomicBool) -> Result<Attempt, Stop> + Sync,
        mut accept: impl FnMut(u64, Attempt) + Send,
    ) -> Result<(), Cut> {
        let job = |copy, cancel: &AtomicBool| {
            let made = attempt(copy, cancel)?;
            let work = Work::of_path(made.steps);
            let is_success = matches!(made.fate, Fate::Risen(_) | Fate::Hit(_));
            let made = Some(made);
            Ok((is_success.then_some(Success { copy, made }), work))
        };
        let interrupt = self.control.interrupt;
        self.run(count, job, |success| {
            if let Some(Success { copy, made }) = success
                && let Some(made) = made.or_else(|| attempt(copy, interrupt).ok())
            {
                accept(copy, made);
            }
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Success {
    copy: u64,
    #[serde(skip)]
    made: Option<Attempt>,
}
