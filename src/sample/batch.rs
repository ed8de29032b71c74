//! Runs numbered paths on many threads, and folds their results in path order.
//!
//! Threads take runs of consecutive paths, sized by how long paths have been taking. The fold sees
//! path 0, 1, 2 and so on whatever those sizes were, so timing never reaches the answer. Whichever
//! thread finishes the next run does the folding; the calling thread only keeps watch.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::sha::STACK_BYTES;

/// Long enough to hide the locking, short enough that little is wasted when the fold ends.
const RUN_TIME: Duration = Duration::from_micros(500);
const LONGEST_RUN: u64 = 2048;
/// How far each thread may get ahead of the fold, which bounds memory.
const LEAD: u64 = 32 * LONGEST_RUN;
const WATCH_PERIOD: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug)]
pub struct Control<'a> {
    pub threads: usize,
    pub interrupt: &'a AtomicBool,
    pub deadline: Option<Instant>,
}

/// Takes the results of paths, in order.
pub trait Fold<Item>: Send {
    fn accept(&mut self, item: Item) -> ControlFlow<()>;
}

#[derive(Debug, PartialEq)]
pub enum Ending<Error> {
    /// The fold asked for no more, or the paths ran out.
    Finished,
    /// The fold was given every path before the one that failed.
    Failed(Error),
    Interrupted,
    OutOfTime,
}

/// Runs the work on a thread that has room to walk the IR.
pub fn on_deep_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    thread::scope(|scope| match deep_thread().spawn_scoped(scope, &work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| resume_unwind(panic)),
        // Under a tight limit on memory, an ordinary stack still serves all but the deepest models.
        Err(_) => work(),
    })
}

/// The IR is as deep as its source nests.
fn deep_thread() -> thread::Builder {
    thread::Builder::new().stack_size(STACK_BYTES)
}

pub fn all_cores() -> usize {
    thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

/// Each thread calls `new_job` once, and then the job for each of its paths. A job may give up
/// with any error once the flag that it is passed is set. `watch` is called now and then.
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
    let batch = Batch::new(paths, control.threads, state);
    thread::scope(|scope| {
        let spawn = |_: &usize| {
            deep_thread()
                .spawn_scoped(scope, || batch.work(&new_job))
                .is_ok()
        };
        // Fewer threads give the same answer, so a system that refuses some is no failure.
        if (0..control.threads).take_while(spawn).count() == 0 {
            batch.work(&new_job);
        }
        while !batch.wait_for_end(control) {
            watch(&lock(&batch.state));
        }
    });
    let ending = lock(&batch.queue).ending.take();
    ending.unwrap_or(Ending::Finished)
}

struct Batch<'a, Item, Error, State> {
    paths: Range<u64>,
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

struct Run<Item, Error> {
    items: Vec<Item>,
    /// Of the path after the items.
    error: Option<Error>,
}

/// A panic in a thread is raised again when the scope ends, so poison adds nothing.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls the function when dropped, in a panic too.
struct Finally<F: Fn()>(F);

impl<F: Fn()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

impl<'a, Item, Error, State: Fold<Item>> Batch<'a, Item, Error, State> {
    fn new(paths: Range<u64>, threads: usize, state: &'a mut State) -> Self {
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

    fn end(&self, ending: Ending<Error>) {
        lock(&self.queue).ending.get_or_insert(ending);
        self.cancel.store(true, Relaxed);
        self.has_room.notify_all();
        self.has_ended.notify_all();
    }

    /// Returns false if it is still going after one period.
    fn wait_for_end(&self, control: Control) -> bool {
        let left = (control.deadline).map(|end| end.saturating_duration_since(Instant::now()));
        if control.interrupt.load(Relaxed) {
            self.end(Ending::Interrupted);
        } else if left == Some(Duration::ZERO) {
            self.end(Ending::OutOfTime);
        }
        let period = left.map_or(WATCH_PERIOD, |left| left.min(WATCH_PERIOD));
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
                self.end(Ending::Interrupted);
            }
        });
        let mut job = new_job();
        let mut length = 1;
        while let Some((paths, items)) = self.take(length) {
            let (first, count) = (paths.start, paths.end - paths.start);
            let start = Instant::now();
            let Some(run) = self.run(paths, items, &mut job) else {
                return;
            };
            let fitting = count as f64 * RUN_TIME.div_duration_f64(start.elapsed());
            length = (fitting as u64).clamp(1, (2 * count).min(LONGEST_RUN));
            self.deliver(first, run);
        }
    }

    /// The next paths, and room for their results.
    fn take(&self, length: u64) -> Option<(Range<u64>, Vec<Item>)> {
        let is_far_ahead = |queue: &mut Queue<Item, Error>| {
            queue.ending.is_none() && queue.taken - queue.folded >= LEAD * self.threads
        };
        let mut queue = lock(&self.queue);
        queue.waiting_threads += 1;
        queue =
            (self.has_room.wait_while(queue, is_far_ahead)).unwrap_or_else(PoisonError::into_inner);
        queue.waiting_threads -= 1;
        let first = queue.taken;
        // The fold waits for a whole run, so a run stays small beside what has come before.
        let length = length.min(1 + (first - self.paths.start) / (8 * self.threads));
        queue.taken = first.saturating_add(length).min(self.paths.end);
        let items = queue.spare.pop().unwrap_or_default();
        (queue.ending.is_none() && first < queue.taken).then_some((first..queue.taken, items))
    }

    /// None if cancelled.
    fn run(
        &self,
        paths: Range<u64>,
        mut items: Vec<Item>,
        job: &mut impl FnMut(u64, &AtomicBool) -> Result<Item, Error>,
    ) -> Option<Run<Item, Error>> {
        for path in paths {
            let result = job(path, &self.cancel);
            if self.cancel.load(Relaxed) {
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

    fn deliver(&self, first: u64, run: Run<Item, Error>) {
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
            match self.seen == self.wanted {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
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
