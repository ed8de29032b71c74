//! Runs compiled paths: one at a time, recorded, or in batches over threads and ranks.

pub mod batch;
mod branch;
mod course;
pub mod digest;
mod endless;
mod failure;
mod history;
mod leg;
mod path;
pub mod ranks;
mod record;
mod recording;
pub mod stage;
mod tilted;
mod walk;

pub use branch::{Branch, Brancher, Reached};
pub use course::{Course, Generation, Steering};
pub use failure::{Failure, Stop};
pub use history::{Chronicle, History, Moment};
pub use path::{Outcome, Sampler, Worker};
pub use record::{Fired, Recorder, Row, Series, SeriesKind, check_simulated};
pub use tilted::{Fate, Tilting, Weighed};
pub use walk::Walk;

pub use crate::plan::{Experiment, Limits, Observed};
pub use crate::random::StreamKey;
