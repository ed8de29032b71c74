//! Steers a path of a plan that has levels.

use super::{Entry, Program, State};
use crate::ir::Fault;
use crate::random::Stream;
use crate::runtime::Progress;

impl Program {
    pub fn set_stream(&self, state: &mut State, stream: Stream) {
        state.words[self.layout.stream.range()].copy_from_slice(&stream.0);
    }

    /// Sets the levels, and draws again what was drawn ahead. The path must not have ended.
    pub fn aim(&self, state: &mut State, levels: &[f64]) -> Result<Progress, Fault> {
        let thresholds = self.plan.levels.iter().flat_map(|own| &own.thresholds);
        for (&threshold, level) in thresholds.zip(levels) {
            state.words[self.layout.variable(threshold).index()] = level.to_bits();
        }
        self.run(Entry::Branch, state)
    }

    pub fn is_at_level(&self, state: &State) -> bool {
        (self.plan.levels.as_ref())
            .is_some_and(|levels| state.words[self.layout.variable(levels.is_reached).index()] != 0)
    }
}
