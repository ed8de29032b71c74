//! Finds how high a path gets, by moving its level up each time that it is reached.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::patience::leg_length;
use super::population::Particle;
use crate::random::Stream;
use crate::sample::{Brancher, Reached, Stop};

/// A probe gets this much of the horizon. Levels that only the whole horizon makes likely would be
/// reached too late to reach the others.
const SLICE: f64 = 1.0 / 16.0;

/// The levels at which only one way stops.
pub fn only(brancher: &Brancher, way: usize, level: f64) -> Vec<f64> {
    let mut levels = vec![f64::INFINITY; brancher.ways()];
    levels[way] = level;
    levels
}

pub struct Probe {
    pub way: usize,
    pub level: f64,
    pub least_rise: f64,
    /// The level is unlikely to be chosen below this, so the probe takes long strides there.
    pub small_rise: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Probed {
    /// `None` if it did not rise, and infinite if it satisfied the formula.
    pub peak: Option<f64>,
    pub steps: u64,
    pub is_undecided: bool,
}

impl Probe {
    /// A peak is found to within this factor of its rise.
    const STRIDE: f64 = 1.15;
    const LONG_STRIDE: f64 = 8.0;

    fn aim_from(&self, score: f64) -> f64 {
        let rise = score - self.level;
        self.level + (Self::STRIDE * rise).max((Self::LONG_STRIDE * rise).min(self.small_rise))
    }

    /// The first rise counts whenever it comes, the others only within the slice.
    pub fn run(
        &self,
        brancher: &Brancher,
        parent: &Particle,
        stream: Stream,
        cancel: &AtomicBool,
    ) -> Result<Probed, Stop> {
        let mut branch = brancher.branch(parent.branch.as_ref(), stream)?;
        let (before, end) = (brancher.steps(&branch), brancher.lateness(&branch) + SLICE);
        let (mut aim, mut peak, mut leg) = (self.level + self.least_rise, None, 0);
        brancher.aim(&mut branch, &only(brancher, self.way, aim))?;
        let reached = loop {
            let reached = brancher.advance(&mut branch, leg_length(leg))?;
            match reached {
                _ if cancel.load(Ordering::Relaxed) => return Err(Stop::Cancelled),
                _ if peak.is_some() && brancher.lateness(&branch) > end => break Reached::Nothing,
                Reached::Nothing => leg += 1,
                Reached::Level => {
                    let score = brancher.scores(&mut branch)?[self.way].clamp(aim, f64::MAX);
                    (peak, aim) = (Some(score), self.aim_from(score));
                    brancher.aim(&mut branch, &only(brancher, self.way, aim))?;
                }
                Reached::Verdict(_) | Reached::StepLimit => break reached,
            }
        };
        Ok(Probed {
            peak: (reached == Reached::Verdict(true))
                .then_some(f64::INFINITY)
                .or(peak),
            steps: brancher.steps(&branch) - before,
            is_undecided: reached == Reached::StepLimit,
        })
    }
}
