//! Runs compiled paths: one at a time, recorded, or in batches over threads.

pub mod batch;
mod branch;
mod failure;
mod path;
mod record;
mod tilted;
mod walk;

pub use branch::{Branch, Brancher, Reached};
pub use failure::{Failure, Stop};
pub use path::{Outcome, Sampler, Worker};
pub use record::{Recorder, Row};
pub use tilted::{Fate, Tilting, Weighed};
pub use walk::Walk;

pub use crate::plan::{Experiment, Limits, Observed};
pub use crate::runtime::random::StreamKey;
