//! Carries a rank's letters over MPI.
//!
//! One thread makes every MPI call, and the work runs on another. It polls and sleeps, because a
//! blocking call would spin on a core that paths could use. It goes on receiving while it sends, so
//! two ranks can never wait for each other.

use std::collections::HashMap;
use std::panic;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};
use mpi::{Rank, Tag, Threading};

use super::Exit;
use super::interrupt::{self, INTERRUPT};
use super::launch::Work;
use crate::sample::ranks::{Letter, Link};
use crate::stack::on_deep_stack;

const SHORTEST_PAUSE: Duration = Duration::from_micros(20);
const LONGEST_PAUSE: Duration = Duration::from_millis(1);
/// MPI counts in 32 bits, so a longer letter goes in pieces.
const PIECE_BYTES: usize = 1 << 24;

const PIECE: Tag = 0;
const LAST_PIECE: Tag = 1;
/// A follower has had a signal. The leader then stops as if it had had it.
const SIGNAL: Tag = 2;
/// The last message from a rank. Once all have come, nothing is under way.
const FAREWELL: Tag = 3;

/// Rust's own for a panic.
const PANIC_CODE: i32 = 101;
static HAS_PANICKED: AtomicBool = AtomicBool::new(false);

/// Runs the work as one of so many ranks. An `Err` is why it cannot, with a remedy.
pub fn connect(ranks: usize, work: Work) -> Result<Exit, (&'static str, &'static str)> {
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
        .filter(|(universe, _)| universe.world().size() as usize == ranks)
        .ok_or((
            "MPI does not connect them",
            "use the `mpirun` of the MPI that smcc was built with, or `srun --mpi=pmix`",
        ))?;
    let world = universe.world();
    let ((outbox, outgoing), (incoming, inbox)) = (mpsc::channel(), mpsc::channel());
    let link = Link {
        rank: world.rank() as usize,
        ranks,
        outbox,
        inbox: inbox.into(),
    };
    let mut carrier = Carrier {
        world: &world,
        incoming: Some(incoming),
        pieces: HashMap::new(),
        farewells: 0,
    };
    note_panics();
    Ok(thread::scope(|scope| {
        let worker = scope.spawn(|| on_deep_stack(|| work(Some(&link))));
        carrier.carry(&outgoing, || worker.is_finished());
        let exit = worker.join().unwrap_or_else(|_| world.abort(PANIC_CODE));
        outgoing.try_iter().for_each(|letter| carrier.post(letter));
        carrier.take_leave(if link.rank == 0 { 1..ranks } else { 0..1 });
        exit
    }))
}

/// The leader would wait for ever for the paths of a thread that has panicked.
fn note_panics() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        report(panic);
        HAS_PANICKED.store(true, Relaxed);
    }));
}

struct Carrier<'a> {
    world: &'a SimpleCommunicator,
    incoming: Option<Sender<Letter>>,
    /// The beginnings of letters, by their sender.
    pieces: HashMap<usize, Vec<u8>>,
    farewells: usize,
}

impl Carrier<'_> {
    fn carry(&mut self, outgoing: &Receiver<Letter>, is_finished: impl Fn() -> bool) {
        let (mut pause, mut owes_signal) = (SHORTEST_PAUSE, self.world.rank() != 0);
        while !is_finished() {
            if HAS_PANICKED.load(Relaxed) {
                self.world.abort(PANIC_CODE);
            }
            if interrupt::is_raised() && std::mem::take(&mut owes_signal) {
                self.send(0, SIGNAL, &[]);
            }
            let has_received = self.collect();
            let has_sent = (outgoing.recv_timeout(pause))
                .map(|letter| self.post(letter))
                .is_ok();
            pause = match has_received || has_sent {
                true => SHORTEST_PAUSE,
                false => LONGEST_PAUSE.min(2 * pause),
            };
        }
    }

    fn take_leave(&mut self, peers: std::ops::Range<usize>) {
        (peers.clone()).for_each(|rank| self.send(rank, FAREWELL, &[]));
        while self.farewells < peers.len() {
            self.collect();
            thread::sleep(LONGEST_PAUSE);
        }
    }

    fn post(&mut self, letter: Letter) {
        let mut pieces = letter.bytes.chunks(PIECE_BYTES);
        let last = pieces.next_back().unwrap_or_default();
        pieces.for_each(|piece| self.send(letter.rank, PIECE, piece));
        self.send(letter.rank, LAST_PIECE, last);
    }

    fn send(&mut self, rank: usize, tag: Tag, bytes: &[u8]) {
        let recipient = self.world.process_at_rank(rank as Rank);
        mpi::request::scope(|scope| {
            let mut request = recipient.immediate_send_with_tag(scope, bytes, tag);
            while let Err(unfinished) = request.test() {
                request = unfinished;
                if !self.collect() {
                    thread::sleep(SHORTEST_PAUSE);
                }
            }
        });
    }

    /// Takes in all that has come, and says whether there was anything.
    fn collect(&mut self) -> bool {
        let mut has_received = false;
        while let Some(message) = self.world.any_process().immediate_matched_probe() {
            let (bytes, status) = message.matched_receive_vec::<u8>();
            self.accept(status.source_rank() as usize, status.tag(), bytes);
            has_received = true;
        }
        has_received
    }

    fn accept(&mut self, rank: usize, tag: Tag, bytes: Vec<u8>) {
        match tag {
            PIECE => self.pieces.entry(rank).or_default().extend(bytes),
            SIGNAL => INTERRUPT.store(true, Relaxed),
            FAREWELL => {
                self.farewells += 1;
                self.incoming.take_if(|_| rank == 0);
            }
            _ => {
                let bytes = match self.pieces.remove(&rank) {
                    Some(beginning) => [beginning, bytes].concat().into(),
                    None => bytes.into(),
                };
                if let Some(incoming) = &self.incoming {
                    let _ = incoming.send(Letter { rank, bytes });
                }
            }
        }
    }
}
