//! Batches that other ranks take part in, and that outlive a kill.
//!
//! A method is a deterministic program around its batches. So whoever knows how each batch ended
//! can go through the same program without running their paths: a follower is told by its leader,
//! and a resumed run by its journal. Neither needs to know the method.
//!
//! Only the clock and an interruption can make the program take another turn. From then on the
//! leader goes on alone, and the journal keeps what it has.

use std::fmt::Debug;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use ciborium::Value;
use ciborium::tag::Required;
use serde::{Deserialize, Serialize};

use super::batch::{Control, Ending, Fold, fold_in_order};
use super::digest::digest;
use super::ranks::{Follower, Leader, Portable, append, take};

/// The first paths of a stage are run again on resuming: this many, or as many as take this long.
const OPENING_PATHS: u64 = 256;
const OPENING_TIME: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Default)]
pub struct Partners<'a> {
    pub role: Role<'a>,
    pub journal: Option<&'a dyn Journal>,
}

#[derive(Clone, Copy, Default)]
pub enum Role<'a> {
    #[default]
    Alone,
    Leader(&'a Leader<'a>),
    Follower(&'a Follower<'a>),
}

/// The stages of one query, in the order in which they began.
pub trait Journal: Sync {
    /// Moves on to the next stage, and gives what an earlier run saved of it.
    fn advance(&self) -> Option<Stage>;

    /// What was saved of this stage and those after it is of other paths than this run draws.
    fn set_aside(&self);

    fn is_due(&self) -> bool;

    fn keep(&self, stage: Stage);
}

/// How far a batch has come. This is part of the format of checkpoints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stage {
    /// A digest of the range of the paths, and of what steers them.
    basis: String,
    opening: Opening,
    /// The first path that has not been folded.
    next: u64,
    /// The fold has asked for no more.
    is_done: bool,
    pub state: Snapshot,
}

/// A fold in CBOR, under the tag that marks bytes as such (RFC 8949, 3.4.5.1). As a tree of values,
/// a histogram would take ten times the memory.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot(Required<Value, 24>);

impl Snapshot {
    pub fn of(state: &impl Serialize) -> Self {
        let mut bytes = Vec::new();
        ciborium::into_writer(state, &mut bytes).expect("CBOR holds any state");
        Self(Required(Value::Bytes(bytes)))
    }

    pub fn restore<State: Portable>(&self) -> Option<State> {
        ciborium::from_reader(&self.0.0.as_bytes()?[..]).ok()
    }
}

/// The first paths of a stage, and a digest of their results.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Opening {
    paths: u64,
    digest: String,
}

impl<'a> Partners<'a> {
    /// A follower's answer is thrown away.
    pub fn is_follower(self) -> bool {
        matches!(self.role, Role::Follower(_))
    }

    fn of(control: Control<'a>) -> Self {
        match control.is_cut_short() {
            true => Self::default(),
            false => control.partners,
        }
    }
}

/// As [`fold_in_order`], for a fold that holds all that it learns from the paths. Its state is what
/// followers are told and what the journal keeps. `basis` is whatever steers the paths besides the
/// query and the seed: nobody who has another may add any.
pub fn fold_kept<Item: Portable, Error: Portable, Job, State: Fold<Item> + Portable>(
    control: Control,
    paths: Range<u64>,
    basis: &dyn Debug,
    new_job: impl Fn() -> Job + Sync,
    state: &mut State,
    mut watch: impl FnMut(&State),
) -> Ending<Error>
where
    Job: FnMut(u64, &AtomicBool) -> Result<Item, Error>,
{
    let Partners { role, journal } = Partners::of(control);
    let basis = &match (role, journal) {
        (Role::Alone, None) => String::new(),
        _ => digest(format!("{}..{} {basis:?}", paths.start, paths.end)),
    };
    if let Role::Follower(follower) = role {
        return follower.help(control.threads, basis, new_job, |bytes| {
            *state = postcard::from_bytes(bytes).expect("all ranks run one program");
        });
    }
    let mut tracked = Tracked::new(state, paths.start);
    if let Some(journal) = journal
        && let Err(ending) = tracked.resume(journal, control, basis, &new_job)
    {
        return ending;
    }
    let watch = |tracked: &Tracked<State>| {
        watch(tracked.state);
        if let Some(journal) = journal.filter(|journal| journal.is_due()) {
            journal.keep(tracked.stage(basis));
        }
    };
    let rest = tracked.next..if tracked.is_done {
        tracked.next
    } else {
        paths.end
    };
    let ending = match role {
        Role::Leader(leader) => leader.fold(control, basis, rest, &new_job, &mut tracked, watch),
        _ => fold_in_order(control, rest, &new_job, &mut tracked, watch),
    };
    if let Some(journal) = journal {
        journal.keep(tracked.stage(basis));
    }
    if let Role::Leader(leader) = role {
        leader.conclude::<Item, _>(basis, &ending, |bytes| append(bytes, tracked.state));
    }
    ending
}

/// As [`fold_in_order`], for the short batches from which a method learns. Followers are sent every
/// result and fold for themselves. Nothing is saved, so a resumed run learns again.
pub fn fold_relayed<Item: Portable, Error: Portable, Job>(
    control: Control,
    paths: Range<u64>,
    new_job: impl Fn() -> Job + Sync,
    mut accept: impl FnMut(Item) -> ControlFlow<()> + Send,
    watch: impl Fn(),
) -> Ending<Error>
where
    Job: FnMut(u64, &AtomicBool) -> Result<Item, Error>,
{
    let (basis, mut tracked) = (
        &format!("{paths:?}"),
        Tracked::new(&mut accept, paths.start),
    );
    match Partners::of(control).role {
        Role::Alone => fold_in_order(control, paths, new_job, &mut tracked, |_| watch()),
        Role::Follower(follower) => follower.help(control.threads, basis, new_job, |mut bytes| {
            while !bytes.is_empty() {
                let _ = tracked.accept(take::<Item>(&mut bytes));
            }
        }),
        Role::Leader(leader) => {
            tracked.recording = Recording::All;
            let ending = leader.fold(control, basis, paths, new_job, &mut tracked, |_| watch());
            let transcript = tracked.transcript.bytes;
            leader.conclude::<Item, _>(basis, &ending, |bytes| bytes.extend(transcript));
            ending
        }
    }
}

/// Results, one after another.
#[derive(Default)]
struct Transcript {
    paths: u64,
    bytes: Vec<u8>,
}

impl Transcript {
    fn add(&mut self, item: &impl Serialize) {
        self.paths += 1;
        append(&mut self.bytes, item);
    }

    fn opening(&self) -> Opening {
        Opening {
            paths: self.paths,
            digest: digest(&self.bytes),
        }
    }
}

impl<Item: Serialize> Fold<Item> for Transcript {
    fn accept(&mut self, item: Item) -> ControlFlow<()> {
        self.add(&item);
        ControlFlow::Continue(())
    }
}

#[derive(Clone, Copy)]
enum Recording {
    Nothing,
    OpeningUntil(Instant),
    All,
}

/// A fold, with how far it has come.
struct Tracked<'a, State> {
    state: &'a mut State,
    next: u64,
    is_done: bool,
    recording: Recording,
    transcript: Transcript,
}

impl<'a, State> Tracked<'a, State> {
    fn new(state: &'a mut State, first: u64) -> Self {
        Self {
            state,
            next: first,
            is_done: false,
            recording: Recording::Nothing,
            transcript: Transcript::default(),
        }
    }

    #[cold]
    fn record(&mut self, item: &impl Serialize) {
        self.transcript.add(item);
        if let Recording::OpeningUntil(end) = self.recording
            && (self.transcript.paths == OPENING_PATHS || Instant::now() >= end)
        {
            self.recording = Recording::Nothing;
        }
    }
}

impl<State: Portable> Tracked<'_, State> {
    fn stage(&self, basis: &str) -> Stage {
        Stage {
            basis: basis.into(),
            opening: self.transcript.opening(),
            next: self.next,
            is_done: self.is_done,
            state: Snapshot::of(self.state),
        }
    }

    /// Takes over what the journal has of its next stage, if its first paths come out as they did.
    /// An `Err` says what cut that test short.
    fn resume<Item: Portable, Error: Send, Job>(
        &mut self,
        journal: &dyn Journal,
        control: Control,
        basis: &str,
        new_job: impl Fn() -> Job + Sync,
    ) -> Result<(), Ending<Error>>
    where
        Job: FnMut(u64, &AtomicBool) -> Result<Item, Error>,
    {
        if let Some(saved) = journal.advance().filter(|saved| saved.opening.paths > 0) {
            let mut again = Transcript::default();
            let paths = self.next..self.next + saved.opening.paths.min(OPENING_PATHS);
            let ending = fold_in_order(control, paths, new_job, &mut again, |_| {});
            if matches!(ending, Ending::Halted(_)) {
                return Err(ending);
            }
            let is_same = saved.basis == basis && saved.opening == again.opening();
            if is_same && let Some(state) = saved.state.restore() {
                (*self.state, self.transcript) = (state, again);
                (self.next, self.is_done) = (saved.next, saved.is_done);
                return Ok(());
            }
            journal.set_aside();
        }
        self.recording = Recording::OpeningUntil(Instant::now() + OPENING_TIME);
        Ok(())
    }
}

impl<Item: Serialize, State: Fold<Item>> Fold<Item> for Tracked<'_, State> {
    #[inline]
    fn accept(&mut self, item: Item) -> ControlFlow<()> {
        if !matches!(self.recording, Recording::Nothing) {
            self.record(&item);
        }
        self.next += 1;
        let flow = self.state.accept(item);
        // The batch may yet end as interrupted, if that happens at the same moment.
        self.is_done = flow.is_break();
        flow
    }
}
