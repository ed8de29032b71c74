//! The threads, streams and budget of a pilot and its training.

use std::ops::{AddAssign, ControlFlow};
use std::sync::atomic::AtomicBool;

use crate::diagnostic::Diagnostic;
use crate::sample::batch::{Control, Ending, Fold, fold_in_order};
use crate::sample::{Brancher, Stop, StreamKey};

/// What copying a path costs, in steps.
pub const BRANCH_COST: u64 = 20;

#[derive(Clone, Copy, Debug, Default)]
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
#[derive(Debug)]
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
    pub(super) fn run<Item: Send>(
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
        let ending = fold_in_order(
            self.control,
            0..count,
            || &job,
            &mut fold,
            |_| (self.watch)(),
        );
        let cut = Cut::of(ending).or(fold.is_spent().then_some(Cut::Spent));
        cut.or_else(|| self.outside_cut()).map_or(Ok(()), Err)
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
