//! Runs compiled paths: one at a time, recorded, or in batches over threads.

pub mod batch;
mod failure;
mod path;
mod record;

pub use failure::Stop;
pub use path::{Outcome, Sampler, Worker};
pub use record::{Recorder, Row};

pub use crate::plan::{Experiment, Limits, Observed};
pub use crate::runtime::random::StreamKey;
