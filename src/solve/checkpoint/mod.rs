//! The format of a checkpoint, which docs/checkpoints.md describes.
//!
//! The names of the fields and variants here are the format, and so are those of [`Answer`], of
//! [`Stage`] and of every fold that [`fold_kept`](crate::sample::stage::fold_kept) is given. A new
//! field needs a default. Any other change needs a new [`VERSION`] and a migration from the old.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Answer;
use crate::sample::digest::digest;
use crate::sample::stage::Stage;

pub const MAGIC: &str = "smcc checkpoint ";
pub const VERSION: u64 = 1;

/// All that has a bearing on the answers of a run but its seed, by the name of its kind.
pub type Request = BTreeMap<String, Vec<String>>;

#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    pub seed: u64,
    pub request: Request,
    /// By the query's name and the point of the sweep. There are several records only where one
    /// build could not go on from another's.
    pub queries: BTreeMap<String, Vec<Record>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    pub build: Build,
    pub seconds: f64,
    /// Empty once there is an answer.
    pub stages: Vec<Stage>,
    pub answer: Option<Answer>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Build {
    pub version: String,
    /// Of the executable. Empty if that cannot be read.
    pub digest: String,
}

#[derive(Debug, PartialEq)]
pub enum Flaw {
    /// It is no checkpoint at all.
    Foreign,
    Version(u64),
    Damaged,
}

impl Checkpoint {
    pub fn write(&self) -> Vec<u8> {
        let mut body = Vec::new();
        ciborium::into_writer(self, &mut body).expect("CBOR holds any checkpoint");
        let heading = format!("{MAGIC}{VERSION}\n{}\n", digest(&body));
        [heading.into_bytes(), body].concat()
    }

    pub fn read(bytes: &[u8]) -> Result<Self, Flaw> {
        let rest = bytes.strip_prefix(MAGIC.as_bytes()).ok_or(Flaw::Foreign)?;
        let mut parts = rest.splitn(3, |&byte| byte == b'\n');
        let mut next = || parts.next().ok_or(Flaw::Damaged);
        let version = String::from_utf8_lossy(next()?).parse();
        match version.map_err(|_| Flaw::Damaged)? {
            VERSION => {}
            other => return Err(Flaw::Version(other)),
        }
        let (sum, body) = (next()?, next()?);
        if sum != digest(body).as_bytes() {
            return Err(Flaw::Damaged);
        }
        ciborium::from_reader(body).map_err(|_| Flaw::Damaged)
    }
}
