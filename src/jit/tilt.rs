//! The helpers of the tilted variant, which hand the state to the runtime's tilter.

use std::collections::HashMap;

use super::helpers::{Host, NONE};
use super::{Program, State};

use crate::runtime::tilt::{OptionId, Tilter};

impl State {
    pub fn tilter(&mut self) -> &mut Tilter {
        &mut self.parts.tilter
    }
}

impl Program {
    /// For each option, the first that has the same source, as the instances of a template do.
    pub fn option_families(&self) -> Vec<OptionId> {
        let mut firsts = HashMap::new();
        let options = self.sites.options.iter().zip(0..);
        options
            .map(|(source, option)| *firsts.entry(source).or_insert(option))
            .collect()
    }

    /// Shows the tilter the state in which the path has ended. Its weight is then complete.
    pub fn end_tilt(&self, state: &mut State) {
        // Scores that fail keep their last values.
        let _ = self.outputs(state);
        self.show(&state.words, &mut state.parts.tilter);
    }

    fn show(&self, words: &[u64], tilter: &mut Tilter) {
        let features = self.plan.tilt_features.iter().flatten();
        tilter.look(
            f64::from_bits(words[self.layout.now.index()]),
            features.map(|&variable| words[self.layout.variable(variable).index()] as i64),
            words[self.layout.outputs.range()]
                .iter()
                .take(self.plan.outputs.len() - self.plan.watches)
                .map(|&word| f64::from_bits(word)),
        );
    }
}

impl Host<'_> {
    pub(super) fn look(&mut self, _: [u64; 3]) -> u64 {
        self.program.show(self.words, &mut self.parts.tilter);
        0
    }

    pub(super) fn offer(&mut self, [option, weight, _]: [u64; 3]) -> u64 {
        self.end_race();
        self.parts
            .tilter
            .offer(option as OptionId, f64::from_bits(weight));
        0
    }

    /// One of the options offered. Negative if there is none.
    pub(super) fn choose(&mut self, _: [u64; 3]) -> u64 {
        self.with_stream(|host, stream| host.parts.tilter.choose(stream))
            .map_or(NONE, u64::from)
    }

    pub(super) fn end_race(&mut self) {
        let now = self.now();
        self.parts.tilter.end_race(now);
    }

    fn offer_rates(&mut self) {
        for (option, &rate) in (0..).zip(&self.words[self.program.sites.rates.range()]) {
            self.parts.tilter.offer(option, f64::from_bits(rate));
        }
    }

    /// Starts the race, and gives its tilted rate. No alarm is set before the given time.
    pub(super) fn race(&mut self, [earliest, ..]: [u64; 3]) -> u64 {
        self.offer_rates();
        let now = self.now();
        self.parts
            .tilter
            .race(now, f64::from_bits(earliest) - now)
            .to_bits()
    }

    /// The position of the edge that wins the race. In discrete time that is a plain choice.
    pub(super) fn win(&mut self, _: [u64; 3]) -> u64 {
        if self.program.plan.model.is_discrete_time {
            self.offer_rates();
            return self.choose([0; 3]);
        }
        let now = self.now();
        self.with_stream(|host, stream| host.parts.tilter.win(now, stream))
            .into()
    }
}
