//! The instants and edges of the part of a path that a monitor still needs.

use super::signal::{BEFORE, Cut};
use crate::runtime::instant::TOLERANCE;

/// Step numbers are reals here, so that infinity can stand for a path without end.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    /// In order. A shifted time that is one instant with one of these becomes it.
    instants: Vec<f64>,
    /// When each state was entered, from the state `first_step` on.
    entries: Vec<f64>,
    first_step: u64,
    origin_step: u64,
    /// What an instant has beyond its share of the time.
    pub blur: f64,
}

impl Timeline {
    pub fn start(&mut self, time: f64, step: u64) {
        self.entries.clear();
        self.entries.push(time);
        (self.first_step, self.origin_step) = (step, step);
    }

    pub fn record_steps(&mut self, time: f64, steps: u64) {
        self.entries
            .resize((steps - self.first_step) as usize + 1, time);
    }

    pub fn forget_before(&mut self, cut: Cut) {
        let needed = self
            .step_before(cut)
            .min(self.steps())
            .max(self.first_step as f64) as u64;
        self.entries.drain(..(needed - self.first_step) as usize);
        self.first_step = needed;
    }

    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    pub fn set_instants(&mut self, times: impl Iterator<Item = f64>) {
        self.instants.clear();
        self.instants.extend(times.filter(|time| time.is_finite()));
        if self.entries.len() > 1 {
            self.instants.extend(&self.entries);
            self.instants.sort_by(f64::total_cmp);
        }
    }

    /// `time - delay`. The difference is as uncertain as `time` is.
    pub fn earlier(&mut self, time: f64, delay: f64) -> f64 {
        let shifted = time - delay;
        if delay == 0.0 || !shifted.is_finite() {
            return if delay == f64::INFINITY {
                f64::NEG_INFINITY
            } else {
                shifted
            };
        }
        let slack = TOLERANCE * time.abs().max(-shifted) + self.blur;
        let place = self
            .instants
            .partition_point(|&instant| instant < shifted - slack);
        match self.instants.get(place) {
            Some(&instant) if instant <= shifted + slack => return instant,
            _ => self.instants.insert(place, shifted),
        }
        shifted
    }

    /// The number of edges fired so far.
    pub fn steps(&self) -> f64 {
        (self.first_step + self.entries.len() as u64 - 1) as f64
    }

    /// Where the state after that many edges begins. One not yet entered begins at the end of
    /// time, and one that is forgotten somewhere between the origin and what is remembered.
    pub fn entry(&self, step: f64) -> Cut {
        if step <= self.origin_step as f64 {
            return Cut::START;
        }
        let step = step as u64;
        let index = usize::try_from(step.saturating_sub(self.first_step)).unwrap_or(usize::MAX);
        self.entries
            .get(index)
            .map_or(Cut::END, |&time| Cut::new(time, step))
    }

    /// The step of the position that follows the cut.
    pub fn step_after(&self, cut: Cut) -> f64 {
        if cut.is_entry() {
            return (cut.phase as f64).min(self.steps());
        }
        let is_entered = |&time: &f64| time < cut.time || time == cut.time && cut.phase != BEFORE;
        self.first_step as f64 + (self.entries.partition_point(is_entered) as f64 - 1.0).max(0.0)
    }

    /// The step of the position that precedes the cut.
    pub fn step_before(&self, cut: Cut) -> f64 {
        match cut {
            Cut::END => f64::INFINITY,
            _ if cut.is_entry() => cut.phase as f64 - 1.0,
            _ => self.step_after(cut),
        }
    }
}
