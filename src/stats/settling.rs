//! Signs that averages over paths of one length are not yet the long-run average.
//!
//! Each path gives an early and a late average. A false alarm costs only time.

use serde::{Deserialize, Serialize};

use super::Moments;

/// The standard errors by which the early and the late averages must differ.
const DRIFT_LIMIT: f64 = 3.5;
/// The share of the paths that may still wait for a timer.
const WAITING_SHARE: f64 = 0.01;
/// Above this, the averages of a path show where it started.
const CORRELATION_LIMIT: f64 = 0.3;
/// A change within one path of this share of the averages' spread, and this share of their mean.
/// The second passes over the phase of a periodic model.
const LEAP: (f64, f64) = (0.25, 0.05);

#[derive(Default, Serialize, Deserialize)]
pub struct Settling {
    /// Of the late average less the early one.
    drift: Moments,
    /// The size of the largest average, for telling drift from rounding.
    scale: f64,
    early: Moments,
    late: Moments,
    /// The least and the greatest late average.
    extremes: Option<[f64; 2]>,
    largest_change: f64,
    waiting: u64,
}

impl Settling {
    /// Fewer cannot show a drift.
    pub const LEAST_PATHS: u64 = 32;

    pub fn add(&mut self, early: f64, late: f64, is_waiting: bool) {
        self.drift.add(late - early);
        self.early.add(early);
        self.late.add(late);
        self.scale = self.scale.max(late.abs());
        let [least, greatest] = self.extremes.unwrap_or([late; 2]);
        self.extremes = Some([least.min(late), greatest.max(late)]);
        self.largest_change = self.largest_change.max((late - early).abs());
        self.waiting += u64::from(is_waiting);
    }

    pub fn paths(&self) -> u64 {
        self.drift.count
    }

    pub fn is_in_doubt(&self) -> bool {
        let is_waiting = self.waiting as f64 > WAITING_SHARE * self.paths() as f64;
        is_waiting || self.paths() >= Self::LEAST_PATHS && (self.drifts() || self.is_unmixed())
    }

    fn drifts(&self) -> bool {
        self.drift.mean.abs() > DRIFT_LIMIT * self.drift.standard_error() + 1e-9 * self.scale
    }

    /// Paths that keep apart may lie in closed classes of their own. If one of them also leaps
    /// across, the classes are not closed, and the paths are too short to mix. A dozen such leaps
    /// would still pass the test for drift.
    fn is_unmixed(&self) -> bool {
        let [least, greatest] = self.extremes.unwrap_or_default();
        let leap = (LEAP.0 * (greatest - least)).max(LEAP.1 * self.late.mean.abs());
        let squares = self.early.squares + self.late.squares;
        let correlation = 1.0 - self.drift.squares / squares;
        let chance = DRIFT_LIMIT / (self.paths() as f64).sqrt();
        self.largest_change > leap && correlation > CORRELATION_LIMIT.max(chance)
    }
}
