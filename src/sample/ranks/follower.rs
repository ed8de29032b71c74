//! Any other rank: runs the paths that it is given.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;

use super::{Link, Order, Portable, Report, Turn, encoded, signature, take};
use crate::halt::Halt;
use crate::sample::batch::{Ending, Run, lock, next_length};
use crate::stack::spawn_workers;

/// Long beside the millisecond or two that a thread waits for its next run.
const RUN_TIME: Duration = Duration::from_millis(100);
const LONGEST_RUN: u64 = 1 << 15;

pub struct Follower<'a> {
    link: &'a Link,
    /// Orders that have come and are yet to be obeyed.
    backlog: Mutex<VecDeque<Arc<Vec<u8>>>>,
    turn: Mutex<Turn>,
    /// Set once it has no more part in the call. Its methods take that for an interruption.
    pub is_dismissed: AtomicBool,
}

impl<'a> Follower<'a> {
    pub fn new(link: &'a Link) -> Self {
        Self {
            link,
            backlog: Mutex::default(),
            turn: Mutex::default(),
            is_dismissed: AtomicBool::new(false),
        }
    }

    /// Passes over calls that are over already. None once the leader has finished.
    pub fn next_call<Call: DeserializeOwned>(&self) -> Option<Call> {
        loop {
            let bytes = self.receive()?;
            let mut body = &bytes[..];
            if let Order::Call { number } = take(&mut body)
                && !self.has_dismissal()
            {
                *lock(&self.turn) = Turn {
                    call: number,
                    batch: 0,
                };
                self.is_dismissed.store(false, Relaxed);
                return Some(take(&mut body));
            }
        }
    }

    fn receive(&self) -> Option<Arc<Vec<u8>>> {
        let earlier = lock(&self.backlog).pop_front();
        earlier.or_else(|| Some(lock(&self.link.inbox).recv().ok()?.bytes))
    }

    fn has_dismissal(&self) -> bool {
        let (mut backlog, inbox) = (lock(&self.backlog), lock(&self.link.inbox));
        backlog.extend(inbox.try_iter().map(|letter| letter.bytes));
        (backlog.iter()).any(|bytes| matches!(take(&mut &bytes[..]), Order::Dismiss))
    }

    fn next_turn(&self) -> Turn {
        let mut turn = lock(&self.turn);
        turn.batch += 1;
        *turn
    }

    /// Works on the leader's batch until it ends. `adopt` is given what the fold has come to.
    pub(in crate::sample) fn help<Item: Portable, Error: Portable, Job>(
        &self,
        threads: usize,
        basis: &str,
        new_job: impl Fn() -> Job + Sync,
        adopt: impl FnOnce(&[u8]),
    ) -> Ending<Error>
    where
        Job: FnMut(u64, &AtomicBool) -> Result<Item, Error>,
    {
        let (turn, own_signature) = (self.next_turn(), signature::<Item>(basis));
        let ((assign, assigned), cancel) = (mpsc::channel(), AtomicBool::new(false));
        let assigned = Mutex::new(assigned);
        let last_order = thread::scope(|scope| {
            let work = || self.work(turn, &assigned, new_job(), &cancel);
            let ready = Report::Ready {
                signature: own_signature.clone(),
                threads: spawn_workers(scope, threads, work),
            };
            self.link.send(0, encoded(&(turn, ready)));
            let last_order = self.pass_on_runs(assign);
            cancel.store(true, Relaxed);
            last_order
        });
        if let Some(mut body) = last_order.as_ref().map(|bytes| &bytes[..])
            && matches!(take(&mut body), Order::End { signature } if signature == own_signature)
        {
            let error: Option<Error> = take(&mut body);
            adopt(body);
            return error.map_or(Ending::Finished, Ending::Failed);
        }
        self.is_dismissed.store(true, Relaxed);
        Ending::Halted(Halt::Interrupt)
    }

    /// Gives the first order that is no run.
    fn pass_on_runs(&self, assign: Sender<Range<u64>>) -> Option<Arc<Vec<u8>>> {
        loop {
            let bytes = self.receive()?;
            match take(&mut &bytes[..]) {
                Order::Run(paths) => assign.send(paths).ok()?,
                _ => return Some(bytes),
            }
        }
    }

    fn work<Item: Portable, Error: Portable>(
        &self,
        turn: Turn,
        assigned: &Mutex<Receiver<Range<u64>>>,
        mut job: impl FnMut(u64, &AtomicBool) -> Result<Item, Error>,
        cancel: &AtomicBool,
    ) {
        let next = || lock(assigned).recv().ok();
        while let Some(paths) = next() {
            let (first, count, start) = (paths.start, paths.end - paths.start, Instant::now());
            let Some(run) = Run::of(paths, Vec::new(), &mut job, cancel) else {
                return;
            };
            let wanted = next_length(count, start, RUN_TIME, LONGEST_RUN);
            let report = (turn, Report::Ran { first, wanted }, run);
            self.link.send(0, encoded(&report));
        }
    }
}
