//! Runs numbered paths on many threads, and folds their results in path order.
//!
//! Threads take runs of consecutive paths, sized by how long paths have been taking. The fold sees
//! path 0, 1, 2 and so on whatever those sizes were, so timing never reaches the answer. Whichever
//! thread finishes the next run does the folding; the calling thread only keeps watch.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::stage::Partners;
use crate::halt::Halt;
use crate::stack::spawn_workers;

/// Long enough to hide the locking, short enough that little is wasted when the fold ends.
const RUN_TIME: Duration = Duration::from_micros(500);
const LONGEST_RUN: u64 = 2048;
/// How far each thread may get ahead of the fold, which bounds memory.
const LEAD: u64 = 32 * LONGEST_RUN;
/// The same for all threads together. One thread folds this many paths in a fraction of a second.
const MOST_LEAD: u64 = 1 << 24;
pub(super) const WATCH_PERIOD: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
pub struct Control<'a> {
    pub threads: usize,
    pub interrupt: &'a AtomicBool,
    pub deadline: Option<Instant>,
    pub partners: Partners<'a>,
}

impl Control<'_> {
    /// What has come from outside to end the work. Once there is something, there always is.
    pub fn halt(&self) -> Option<Halt> {
        if self.interrupt.load(Relaxed) {
            return Some(Halt::Interrupt);
        }
        (self.deadline).and_then(|end| (Instant::now() >= end).then_some(Halt::TimeLimit))
    }

    pub fn is_cut_short(&self) -> bool {
        self.halt().is_some()
    }
}

/// Takes the results of paths, in order.
pub trait Fold<Item>: Send {
    fn accept(&mut self, item: Item) -> ControlFlow<()>;
}

impl<Item, Accept: FnMut(Item) -> ControlFlow<()> + Send> Fold<Item> for Accept {
    fn accept(&mut self, item: Item) -> ControlFlow<()> {
        self(item)
    }
}

pub fn break_if(is_done: bool) -> ControlFlow<()> {
    match is_done {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    }
}

#[derive(Debug, PartialEq)]
pub enum Ending<Error> {
    /// The fold asked for no more, or the paths ran out.
    Finished,
    /// The fold was given every path before the one that failed.
    Failed(Error),
    Halted(Halt),
}

pub fn all_cores() -> usize {
    thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

/// Each thread calls `new_job` once, and then the job for each of its paths. A job may give up
/// with any error once the flag that it is passed is set. `watch` is called now and then.
///
/// It uses this process alone. [`super::stage`] brings in the partners.
pub fn fold_in_order<Item: Send, Error: Send, Job, State: Fold<Item>>(
    control: Control,
    paths: Range<u64>,
    new_job: impl Fn() -> Job + Sync,
    state: &mut State,
    mut watch: impl FnMut(&State),
) -> Ending<Error>
where
    Job: FnMut(u64, &AtomicBool) -> Result<Item, Error>,
{
    Batch::new(paths, control.threads, state).run(control.threads, new_job, |batch| {
        while !batch.wait_for_end(control, WATCH_PERIOD) {
            watch(&batch.state());
        }
    })
}

pub(super) struct Batch<'a, Item, Error, State> {
    paths: Range<u64>,
    /// Of all ranks.
    threads: u64,
    queue: Mutex<Queue<Item, Error>>,
    state: Mutex<&'a mut State>,
    cancel: AtomicBool,
    has_room: Condvar,
    has_ended: Condvar,
}

struct Queue<Item, Error> {
    /// The first path that no thread has taken.
    taken: u64,
    /// The first path that has not been folded. It stays behind while a thread folds, which keeps
    /// the others from folding too.
    folded: u64,
    /// By their first path.
    runs: BTreeMap<u64, Run<Item, Error>>,
    /// Emptied by the fold. Freeing them on another thread than their own would be slow.
    spare: Vec<Vec<Item>>,
    waiting_threads: usize,
    ending: Option<Ending<Error>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Run<Item, Error> {
    pub items: Vec<Item>,
    /// Of the path after the items.
    error: Option<Error>,
}

impl<Item, Error> Run<Item, Error> {
    /// `items` is empty room for the results. None if cancelled.
    pub fn of(
        paths: Range<u64>,
        mut items: Vec<Item>,
        job: &mut impl FnMut(u64, &AtomicBool) -> Result<Item, Error>,
        cancel: &AtomicBool,
    ) -> Option<Self> {
        for path in paths {
            let result = job(path, cancel);
            if cancel.load(Relaxed) {
                return None;
            }
            match result {
                Ok(item) => items.push(item),
                Err(error) => {
                    let error = Some(error);
                    return Some(Run { items, error });
                }
            }
        }
        Some(Run { items, error: None })
    }
}

/// How many paths will take the wanted time, if so many took the time since `start`.
pub(super) fn next_length(count: u64, start: Instant, wanted: Duration, longest: u64) -> u64 {
    let fitting = count as f64 * wanted.div_duration_f64(start.elapsed());
    (fitting as u64).clamp(1, (2 * count).min(longest))
}

/// A panic in a thread is raised again when the scope ends, so poison adds nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls the function when dropped, in a panic too.
struct Finally<F: Fn()>(F);

impl<F: Fn()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

impl<'a, Item: Send, Error: Send, State: Fold<Item>> Batch<'a, Item, Error, State> {
    pub(super) fn new(paths: Range<u64>, threads: usize, state: &'a mut State) -> Self {
        Self {
            queue: Mutex::new(Queue {
                taken: paths.start,
                folded: paths.start,
                runs: BTreeMap::new(),
                spare: Vec::new(),
                waiting_threads: 0,
                ending: paths.is_empty().then_some(Ending::Finished),
            }),
            paths,
            threads: threads.max(1) as u64,
            state: Mutex::new(state),
            cancel: AtomicBool::new(false),
            has_room: Condvar::new(),
            has_ended: Condvar::new(),
        }
    }

    /// Starts so many threads. This one then calls `attend`, which returns once the batch has ended.
    pub(super) fn run<Job>(
        self,
        threads: usize,
        new_job: impl Fn() -> Job + Sync,
        attend: impl FnOnce(&Self),
    ) -> Ending<Error>
    where
        Job: FnMut(u64, &AtomicBool) -> Result<Item, Error>,
    {
        thread::scope(|scope| {
            let _release_the_threads = Finally(|| self.end(Ending::Halted(Halt::Interrupt)));
            // Fewer threads give the same answer, so a system that refuses some is no failure.
            if spawn_workers(scope, threads, || self.work(&new_job)) == 0 {
                self.work(&new_job);
            }
            attend(&self);
        });
        let ending = lock(&self.queue).ending.take();
        ending.unwrap_or(Ending::Finished)
    }

    /// The fold waits while this is held.
    pub(super) fn state(&self) -> MutexGuard<'_, &'a mut State> {
        lock(&self.state)
    }

    fn end(&self, ending: Ending<Error>) {
        lock(&self.queue).ending.get_or_insert(ending);
        self.cancel.store(true, Relaxed);
        self.has_room.notify_all();
        self.has_ended.notify_all();
    }

    /// Returns false if it is still going after the period.
    pub(super) fn wait_for_end(&self, control: Control, period: Duration) -> bool {
        let left = (control.deadline).map(|end| end.saturating_duration_since(Instant::now()));
        if let Some(halt) = control.halt() {
            self.end(Ending::Halted(halt));
        }
        let period = left.map_or(period, |left| left.min(period));
        let waited = (self.has_ended)
            .wait_timeout_while(lock(&self.queue), period, |queue| queue.ending.is_none());
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }

    fn work<Job>(&self, new_job: impl Fn() -> Job)
    where
        Job: FnMut(u64, &AtomicBool) -> Result<Item, Error>,
    {
        let _release_the_others = Finally(|| {
            if thread::panicking() {
                self.end(Ending::Halted(Halt::Interrupt));
            }
        });
        let mut job = new_job();
        let mut length = 1;
        while let Some((paths, items)) = self.take(length) {
            let (first, count) = (paths.start, paths.end - paths.start);
            let start = Instant::now();
            let Some(run) = Run::of(paths, items, &mut job, &self.cancel) else {
                return;
            };
            length = next_length(count, start, RUN_TIME, LONGEST_RUN);
            self.deliver(first, run);
        }
    }

    fn lead(&self) -> u64 {
        (LEAD * self.threads).min(MOST_LEAD)
    }

    fn is_far_ahead(&self, queue: &Queue<Item, Error>) -> bool {
        queue.ending.is_none() && queue.taken - queue.folded >= self.lead()
    }

    /// The next paths, and room for their results.
    fn take(&self, length: u64) -> Option<(Range<u64>, Vec<Item>)> {
        let mut queue = lock(&self.queue);
        queue.waiting_threads += 1;
        let waited = (self.has_room).wait_while(queue, |queue| self.is_far_ahead(queue));
        queue = waited.unwrap_or_else(PoisonError::into_inner);
        queue.waiting_threads -= 1;
        self.take_from(&mut queue, length)
    }

    /// For a thread of another rank. None if there is nothing to take now.
    pub(super) fn try_take(&self, length: u64) -> Option<Range<u64>> {
        let mut queue = lock(&self.queue);
        if self.is_far_ahead(&queue) {
            return None;
        }
        let fair_share = (self.lead() / (2 * self.threads)).max(1);
        let taken = self.take_from(&mut queue, length.min(fair_share));
        taken.map(|(paths, _)| paths)
    }

    fn take_from(
        &self,
        queue: &mut Queue<Item, Error>,
        length: u64,
    ) -> Option<(Range<u64>, Vec<Item>)> {
        let first = queue.taken;
        // The fold waits for a whole run, so a run stays small beside what has come before.
        let length = length.min(1 + (first - self.paths.start) / (8 * self.threads));
        queue.taken = first.saturating_add(length).min(self.paths.end);
        let items = queue.spare.pop().unwrap_or_default();
        (queue.ending.is_none() && first < queue.taken).then_some((first..queue.taken, items))
    }

    pub(super) fn deliver(&self, first: u64, run: Run<Item, Error>) {
        let mut queue = lock(&self.queue);
        queue.runs.insert(first, run);
        while queue.ending.is_none() {
            let next = queue.folded;
            let Some(mut run) = queue.runs.remove(&next) else {
                return;
            };
            drop(queue);
            let end = next + run.items.len() as u64;
            if let Some(ending) = self.fold(&mut run, end) {
                return self.end(ending);
            }
            queue = lock(&self.queue);
            queue.folded = end;
            queue.spare.push(run.items);
            if queue.waiting_threads > 0 {
                self.has_room.notify_all();
            }
        }
    }

    fn fold(&self, run: &mut Run<Item, Error>, end: u64) -> Option<Ending<Error>> {
        let mut state = lock(&self.state);
        let flow = (run.items.drain(..)).try_for_each(|item| state.accept(item));
        if flow.is_break() || end == self.paths.end {
            return Some(Ending::Finished);
        }
        run.error.take().map(Ending::Failed)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU64;

    use super::*;

    /// Checks that the paths come in order, and stops after `wanted`.
    struct Counter {
        seen: u64,
        wanted: u64,
    }

    impl Fold<u64> for Counter {
        fn accept(&mut self, path: u64) -> ControlFlow<()> {
            assert_eq!(path, self.seen);
            self.seen += 1;
            break_if(self.seen == self.wanted)
        }
    }

    fn count(
        threads: usize,
        wanted: u64,
        job: impl Fn(u64, &AtomicBool) -> Result<u64, u64> + Sync,
    ) -> (Ending<u64>, u64) {
        let control = Control {
            threads,
            interrupt: &AtomicBool::new(false),
            deadline: None,
            partners: Default::default(),
        };
        let mut counter = Counter { seen: 0, wanted };
        let ending = fold_in_order(control, 0..u64::MAX, || &job, &mut counter, |_| {});
        (ending, counter.seen)
    }

    #[test]
    fn the_first_failure_that_the_fold_reaches_is_the_one_reported() {
        let job = |path, _: &AtomicBool| if path >= 300_000 { Err(path) } else { Ok(path) };
        for threads in [1, 2, 7] {
            assert_eq!(count(threads, 300_000, job), (Ending::Finished, 300_000));
            assert_eq!(
                count(threads, 300_001, job),
                (Ending::Failed(300_000), 300_000)
            );
        }
    }

    #[test]
    fn a_fold_that_wants_few_paths_does_not_wait_for_many() {
        let started = AtomicU64::new(0);
        let job = |path, _: &AtomicBool| {
            started.fetch_add(1, Relaxed);
            Ok(path)
        };
        assert_eq!(count(1, 100, job), (Ending::Finished, 100));
        assert!(started.into_inner() <= 113);
    }

    #[test]
    fn paths_that_are_not_needed_are_cancelled() {
        let job = |path, cancel: &AtomicBool| {
            while path >= 5 && !cancel.load(Relaxed) {
                thread::yield_now();
            }
            Ok(path)
        };
        assert_eq!(count(3, 5, job), (Ending::Finished, 5));
    }

    #[test]
    #[should_panic]
    fn a_panic_in_one_thread_does_not_hang_the_others() {
        count(
            3,
            u64::MAX,
            |path, _| if path == 10 { panic!() } else { Ok(path) },
        );
    }
}
