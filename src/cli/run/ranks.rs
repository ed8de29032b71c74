//! The ranks of a run: how they make sure that they are about the same, and what followers do.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::identity;
use super::prepare::{Prepared, Preparer};
use crate::cli::arguments::Run;
use crate::cli::{Status, interrupt, output, refuse, sweep};
use crate::diagnostic::{Diagnostic, Sources};
use crate::report::{Constants, number};
use crate::sample::batch::{Control, lock};
use crate::sample::ranks::{Follower, Leader, Link, encoded};
use crate::sample::stage::{Partners, Role};
use crate::solve::checkpoint::{Build, Request};
use crate::solve::{Context, Task};

/// A follower's first letter.
#[derive(Serialize, Deserialize)]
struct Greeting {
    build: Build,
    threads: usize,
    /// An `Err` is why it could not load the model.
    request: Result<Request, String>,
}

/// What the leader is about to do.
#[derive(Serialize, Deserialize)]
pub struct Call {
    pub seed: u64,
    pub point: Vec<(String, String)>,
    /// Among the tasks at that point.
    pub place: usize,
    pub errand: Errand,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Errand {
    Answer,
    Witness { budget: u64 },
}

/// Waits for every follower's greeting, and refuses any that is about something else.
pub fn muster<'a>(link: &'a Link, request: &Request) -> Result<Leader<'a>, Status> {
    let (build, mut greetings) = (identity::build(), BTreeMap::new());
    while greetings.len() + 1 < link.ranks {
        if interrupt::is_raised() {
            output::remark("interrupted before all ranks were ready\n");
            return Err(Status::Incomplete);
        }
        let letter = lock(&link.inbox).recv_timeout(Duration::from_millis(50));
        greetings.extend(letter.map(|letter| (letter.rank, letter.bytes)));
    }
    let mut threads = 0;
    for (rank, bytes) in greetings {
        threads += threads_of(&bytes, &build, request).map_err(|objection| {
            let diagnostic = Diagnostic::usage(format!("rank {rank} {objection}"))
                .with_hint("every rank needs the same executable, files and arguments");
            refuse(&diagnostic, &Sources::default())
        })?;
    }
    Ok(Leader::new(link, threads))
}

fn threads_of(greeting: &[u8], build: &Build, request: &Request) -> Result<usize, String> {
    let greeting = (postcard::from_bytes::<Greeting>(greeting).ok())
        .filter(|greeting| greeting.build == *build)
        .ok_or("runs another build of smcc than rank 0")?;
    let theirs = (greeting.request).map_err(|error| format!("cannot load the model: {error}"))?;
    match identity::difference(request, &theirs) {
        Some(difference) => Err(format!("differs from rank 0: it has {difference}")),
        None => Ok(greeting.threads),
    }
}

/// Shows whether the followers were of any use, and what they cost the leader.
pub fn account(leader: &Leader) {
    let traffic = leader.traffic();
    output::remark(&format!(
        "other ranks sent {} in {} of {} in all\n",
        number::counted(traffic.results, "result"),
        number::counted(traffic.messages, "message"),
        number::counted(traffic.bytes, "byte"),
    ));
    if let Some(rank) = traffic.strays.first() {
        output::warn(format!(
            "{} (the first is rank {rank}) computed otherwise than rank 0, and so sat out some \
             queries; do the machines have the same C library?",
            number::counted(traffic.strays.len() as u64, "rank"),
        ));
    }
}

/// Helps the leader until it has finished. Whatever goes wrong, the leader reports.
pub fn follow(arguments: &Run, link: &Link) {
    output::mute();
    interrupt::catch();
    interrupt::catch_termination();
    let first = load_first(arguments);
    let request = match &first {
        Ok((preparer, ..)) => Ok(identity::request(arguments, preparer)),
        Err(error) => Err(error.clone()),
    };
    let greeting = Greeting {
        build: identity::build(),
        threads: arguments.threads(),
        request,
    };
    link.send(0, encoded(&greeting));
    let Ok((mut preparer, mut point, prepared)) = first else {
        return;
    };
    let (follower, mut prepared) = (Follower::new(link), Ok(prepared));
    while let Some(call) = follower.next_call::<Call>() {
        if call.point[..] != point[..] {
            (prepared, point) = (preparer.prepare(&call.point), call.point[..].into());
        }
        if let Ok(prepared) = &prepared {
            obey(&call, prepared, &follower, arguments.threads());
        }
    }
}

fn load_first(arguments: &Run) -> Result<(Preparer<'_>, Box<Constants>, Prepared), String> {
    let points = sweep::points(&arguments.sweeps, &arguments.model.constants());
    let point: Box<Constants> = points.map_err(|error| error.message)?[0][..].into();
    let mut preparer = Preparer::new(arguments).map_err(|error| error.message)?;
    let prepared = preparer.prepare(&point)?;
    Ok((preparer, point, prepared))
}

fn obey(call: &Call, prepared: &Prepared, follower: &Follower, threads: usize) {
    let context = Context {
        seed: call.seed,
        control: Control {
            threads,
            interrupt: &follower.is_dismissed,
            deadline: None,
            partners: Partners {
                role: Role::Follower(follower),
                journal: None,
            },
        },
        progress: &|_| {},
    };
    let task = prepared.tasks()[call.place];
    match call.errand {
        Errand::Answer => drop(task.solve(context)),
        Errand::Witness { budget } => {
            let query = &super::exhibited(task.query);
            drop(Task { query, ..task }.search(context, &[], Some(budget)));
        }
    }
}
