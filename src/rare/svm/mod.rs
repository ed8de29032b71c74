//! The learning-based checker of Du, Cheng and Liu (Journal of Software 26(2), 2015).
//!
//! A path runs up to a split time, where a support vector machine reads its [`features`]. If the
//! machine is sure that the path will not satisfy the formula, the rest is not simulated. The paper
//! counts all such paths as safe, which biases the estimate downwards. Here a coin picks some of
//! them for an *audit*: they run to the end, and a hit among them counts once for each path that it
//! stands for. The coin is independent of the path, so a path's value has the probability as its
//! mean whatever the machine does. Everything that [`learner`] decides bears on speed alone.

mod classifier;
mod features;
mod learner;
mod split;
#[cfg(test)]
mod tests;

use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use self::classifier::Classifier;
pub use self::features::Features;
use self::features::Probe;
pub use self::learner::{Learner, Notes};
use crate::random::Stream;
use crate::sample::{Outcome, Stop, StreamKey, Walk};

/// What the user has fixed. The rest is learnt.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choices {
    pub audit: Option<f64>,
    pub split_time: Option<f64>,
    pub margin: Option<f64>,
}

/// The streams of the paths, and those of the coins that pick paths for the audit.
#[derive(Clone, Copy)]
pub struct Keys {
    pub paths: StreamKey,
    pub coins: StreamKey,
}

#[derive(Clone, Debug)]
pub struct Predictor {
    probe: Probe,
    classifier: Classifier,
    /// The share of the paths predicted safe that run to the end.
    pub audit: f64,
}

/// How a path was dealt with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fate {
    /// No prediction was made or trusted.
    Simulated,
    /// It was predicted to hit.
    Suspected,
    Audited,
    Skipped,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Checked {
    pub outcome: Outcome,
    pub fate: Fate,
}

impl Predictor {
    pub fn split_time(&self) -> f64 {
        self.probe.times.last().copied().unwrap_or(0.0)
    }

    /// What a hit counts for if it is found by the audit.
    pub fn weight(&self) -> f64 {
        if self.audit > 0.0 {
            1.0 / self.audit
        } else {
            1.0
        }
    }

    /// `row` is room for the features.
    pub fn check(
        &self,
        walk: &mut Walk,
        row: &mut Vec<f64>,
        keys: Keys,
        path: u64,
        cancel: &AtomicBool,
    ) -> Result<Checked, Stop> {
        row.clear();
        walk.begin(keys.paths, path)?;
        self.probe.read(walk, row, cancel, |_| {})?;
        let score = (!walk.is_over()).then(|| self.classifier.score(row));
        let fate = match score {
            Some(score) if self.classifier.is_safe(score) => {
                match Stream::new(keys.coins, path).uniform() < self.audit {
                    true => Fate::Audited,
                    false => Fate::Skipped,
                }
            }
            Some(score) if score > 0.0 => Fate::Suspected,
            _ => Fate::Simulated,
        };
        let mut outcome = walk.outcome();
        if fate == Fate::Skipped {
            outcome.value = Some(0.0);
        } else {
            walk.take(u64::MAX, cancel)?;
            outcome = walk.outcome();
        }
        Ok(Checked { outcome, fate })
    }
}
