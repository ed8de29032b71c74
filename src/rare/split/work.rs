//! The threads, streams and budget of a pilot and its training.

use std::ops::{AddAssign, ControlFlow};
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::attempt::{Attempt, Fate};
use crate::diagnostic::Diagnostic;
use crate::sample::batch::{Control, Ending, Fold};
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
    Interrupted,
    OutOfTime,
    Spent,
}

impl From<Stop> for Cut {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Cancelled => Cut::Interrupted,
            Stop::Failed(failure) => Cut::Failed(Box::new(failure.diagnostic)),
        }
    }
}

impl Cut {
    pub fn of(ending: Ending<Cut>) -> Option<Cut> {
        match ending {
            Ending::Finished => None,
            Ending::Failed(cut) => Some(cut),
            Ending::Interrupted => Some(Cut::Interrupted),
            Ending::OutOfTime => Some(Cut::OutOfTime),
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
        accept: impl FnMut(Item) + Send,
    ) -> Result<(), Cut> {
        let mut fold = Metered {
            accept,
            work: &mut self.work,
            most_cost: self.most_cost,
            most_paths: self.most_paths,
        };
        let ending = fold_relayed(self.control, 0..count, || &job, &mut fold, self.watch);
        let cut = Cut::of(ending).or(fold.is_spent().then_some(Cut::Spent));
        cut.or_else(|| self.outside_cut()).map_or(Ok(()), Err)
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

    /// A short batch can end before anyone has looked at these.
    fn outside_cut(&self) -> Option<Cut> {
        let Control {
            interrupt,
            deadline,
            ..
        } = self.control;
        let is_late = deadline.is_some_and(|deadline| std::time::Instant::now() >= deadline);
        let is_interrupted = interrupt.load(std::sync::atomic::Ordering::Relaxed);
        (is_interrupted.then_some(Cut::Interrupted)).or(is_late.then_some(Cut::OutOfTime))
    }
}

#[derive(Serialize, Deserialize)]
struct Success {
    copy: u64,
    #[serde(skip)]
    made: Option<Attempt>,
}

struct Metered<'a, Accept> {
    accept: Accept,
    work: &'a mut Work,
    most_cost: u64,
    most_paths: u64,
}

impl<Accept> Metered<'_, Accept> {
    fn is_spent(&self) -> bool {
        self.work.cost() >= self.most_cost || self.work.paths >= self.most_paths
    }
}

impl<Item, Accept: FnMut(Item) + Send> Fold<(Item, Work)> for Metered<'_, Accept> {
    fn accept(&mut self, (item, work): (Item, Work)) -> ControlFlow<()> {
        *self.work += work;
        (self.accept)(item);
        match self.is_spent() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
