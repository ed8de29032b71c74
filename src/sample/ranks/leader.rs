//! Rank 0: gives out paths, and folds.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::Serialize;

use super::{Letter, Link, Order, Portable, Report, Turn, encoded, signature, take};
use crate::sample::batch::{Batch, Control, Ending, Fold, Run, WATCH_PERIOD, lock};

/// How long the leader waits for a letter before it looks whether the batch has ended.
const PATIENCE: Duration = Duration::from_millis(1);

pub struct Leader<'a> {
    link: &'a Link,
    /// Of all followers together.
    threads: usize,
    agenda: Mutex<Agenda>,
    traffic: Mutex<Traffic>,
}

#[derive(Default)]
struct Agenda {
    turn: Turn,
    /// It goes out with the first batch, so a query that has none troubles nobody.
    unsent_call: Option<Vec<u8>>,
    has_called: bool,
}

/// What the followers have sent.
#[derive(Clone, Default)]
pub struct Traffic {
    pub results: u64,
    pub messages: u64,
    pub bytes: u64,
    /// The ranks that came to a batch with another basis than the leader's.
    pub strays: BTreeSet<usize>,
}

/// A follower's thread that has nothing to do.
struct Idler {
    rank: usize,
    wanted: u64,
}

impl<'a> Leader<'a> {
    pub fn new(link: &'a Link, threads: usize) -> Self {
        Self {
            link,
            threads,
            agenda: Mutex::default(),
            traffic: Mutex::default(),
        }
    }

    pub fn traffic(&self) -> Traffic {
        lock(&self.traffic).clone()
    }

    /// Does the work, while the followers do what they make of the call.
    pub fn call<Found>(&self, call: &impl Serialize, work: impl FnOnce() -> Found) -> Found {
        let mut agenda = lock(&self.agenda);
        let number = agenda.turn.call + 1;
        agenda.turn = Turn {
            call: number,
            batch: 0,
        };
        agenda.unsent_call = Some(encoded(&(Order::Call { number }, call)));
        drop(agenda);
        let found = work();
        self.dismiss();
        found
    }

    fn dismiss(&self) {
        if std::mem::take(&mut lock(&self.agenda).has_called) {
            self.tell_all(encoded(&Order::Dismiss));
        }
    }

    fn tell_all(&self, bytes: Vec<u8>) {
        let bytes = Arc::new(bytes);
        (1..self.link.ranks).for_each(|rank| self.link.send(rank, bytes.clone()));
    }

    fn next_turn(&self) -> Turn {
        let mut agenda = lock(&self.agenda);
        if let Some(call) = agenda.unsent_call.take() {
            self.tell_all(call);
            agenda.has_called = true;
        }
        agenda.turn.batch += 1;
        agenda.turn
    }

    /// Folds what its own threads and those of the followers find. [`Leader::conclude`] must follow.
    pub(in crate::sample) fn fold<Item: Portable, Error: Portable, Job, State: Fold<Item>>(
        &self,
        control: Control,
        basis: &str,
        paths: Range<u64>,
        new_job: impl Fn() -> Job + Sync,
        state: &mut State,
        mut watch: impl FnMut(&State),
    ) -> Ending<Error>
    where
        Job: FnMut(u64, &AtomicBool) -> Result<Item, Error>,
    {
        let (turn, signature) = (self.next_turn(), signature::<Item>(basis));
        let (inbox, mut idlers) = (lock(&self.link.inbox), VecDeque::new());
        let batch = Batch::new(paths, control.threads + self.threads, state);
        batch.run(control.threads, new_job, |batch| {
            let mut watched = Instant::now();
            while !batch.wait_for_end(control, Duration::ZERO) {
                let letter = inbox.recv_timeout(PATIENCE).ok();
                let ran = (letter.as_ref())
                    .and_then(|letter| self.read(letter, turn, &signature, &mut idlers));
                // A thread gets its next paths before its last are folded.
                while let Some(idler) = idlers.front()
                    && let Some(paths) = batch.try_take(idler.wanted)
                {
                    self.link.send(idler.rank, encoded(&Order::Run(paths)));
                    idlers.pop_front();
                }
                if let Some((first, mut body)) = ran {
                    let run: Run<Item, Error> = take(&mut body);
                    lock(&self.traffic).results += run.items.len() as u64;
                    batch.deliver(first, run);
                }
                if watched.elapsed() >= WATCH_PERIOD {
                    watch(&batch.state());
                    watched = Instant::now();
                }
            }
        })
    }

    /// Notes who is idle now. Gives the run that the letter holds, after its first path.
    fn read<'letter>(
        &self,
        letter: &'letter Letter,
        turn: Turn,
        own_signature: &str,
        idlers: &mut VecDeque<Idler>,
    ) -> Option<(u64, &'letter [u8])> {
        let (rank, mut body) = (letter.rank, &letter.bytes[..]);
        if take::<Turn>(&mut body) != turn {
            return None;
        }
        let mut traffic = lock(&self.traffic);
        match take(&mut body) {
            Report::Ready { signature, .. } if signature != own_signature => {
                traffic.strays.insert(rank);
            }
            Report::Ready { threads, .. } => {
                idlers.extend((0..threads).map(|_| Idler { rank, wanted: 1 }));
            }
            Report::Ran { first, wanted } => {
                idlers.push_back(Idler { rank, wanted });
                traffic.messages += 1;
                traffic.bytes += letter.bytes.len() as u64;
                return Some((first, body));
            }
        }
        None
    }

    /// Tells the followers how the batch ended. `outcome` appends what the fold has come to.
    pub(in crate::sample) fn conclude<Item, Error: Serialize>(
        &self,
        basis: &str,
        ending: &Ending<Error>,
        outcome: impl FnOnce(&mut Vec<u8>),
    ) {
        let error = match ending {
            Ending::Finished => None,
            Ending::Failed(error) => Some(error),
            Ending::Halted(_) => return self.dismiss(),
        };
        let signature = signature::<Item>(basis);
        let mut bytes = encoded(&(Order::End { signature }, error));
        outcome(&mut bytes);
        self.tell_all(bytes);
    }
}
