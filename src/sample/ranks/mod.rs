//! How the processes of one run share its batches. Rank 0 leads, and the others follow.
//!
//! The leader *calls* the followers to a query, and each goes through it by itself. On coming to a
//! batch a follower says that it is ready, and then each of its threads is given one run of paths
//! after another. The leader folds, and at the end tells everyone how the batch ended. It waits only
//! for paths that it has given out, so a follower that is late or has dropped out holds nobody up.
//!
//! A message is a header and a body, both in the postcard format. All ranks run one executable.

mod follower;
mod leader;

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender};
use std::sync::{Arc, Mutex};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use follower::Follower;
pub use leader::Leader;

/// What can be sent to another rank, or saved.
pub trait Portable: Serialize + DeserializeOwned + Send {}

impl<T: Serialize + DeserializeOwned + Send> Portable for T {}

/// One rank's end of the network. Letters between two ranks arrive in order, and sending never
/// waits. A follower's inbox closes when the leader has finished.
pub struct Link {
    pub rank: usize,
    pub ranks: usize,
    pub outbox: Sender<Letter>,
    pub inbox: Mutex<Receiver<Letter>>,
}

pub struct Letter {
    /// Whom it is to or from.
    pub rank: usize,
    pub bytes: Arc<Vec<u8>>,
}

impl Link {
    pub fn send(&self, rank: usize, bytes: impl Into<Arc<Vec<u8>>>) {
        let bytes = bytes.into();
        // The network outlives the work.
        let _ = self.outbox.send(Letter { rank, bytes });
    }
}

#[derive(Serialize, Deserialize)]
enum Order {
    /// The body says to what.
    Call {
        number: u64,
    },
    Run(Range<u64>),
    /// The body is the error, if any, and then what the fold has come to.
    End {
        signature: String,
    },
    /// The call is over.
    Dismiss,
}

/// Names a batch, so that what comes too late for it can be dropped.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Turn {
    call: u64,
    batch: u64,
}

#[derive(Serialize, Deserialize)]
enum Report {
    Ready {
        signature: String,
        threads: usize,
    },
    /// The body is the run. The thread wants so many paths next.
    Ran {
        first: u64,
        wanted: u64,
    },
}

/// Two ranks that have come to the same batch by the same way give the same.
fn signature<Item>(basis: &str) -> String {
    format!("{basis} {}", std::any::type_name::<Item>())
}

pub fn encoded(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("postcard holds every message")
}

pub(super) fn append(bytes: &mut Vec<u8>, value: &impl Serialize) {
    postcard::to_io(value, bytes).expect("postcard holds every message");
}

/// Reads one value off the front.
pub(super) fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> T {
    let (value, rest) = postcard::take_from_bytes(bytes).expect("all ranks run one program");
    *bytes = rest;
    value
}
