//! Hands a run of the solver's steps to compiled code, and takes its result back.

use super::Entry;
use super::builder::Builder;
use super::helpers::Host;
use super::kernel::{Region, Slot};
use crate::runtime::solver::Cruise;

/// The words for each field of a [`Cruise`].
#[derive(Clone, Copy, Debug)]
pub struct CruiseSlots {
    pub regime: Slot,
    pub now: Slot,
    pub end: Slot,
    pub suggestion: Slot,
    pub allowance: Slot,
    /// Zero for none.
    pub unsearched: Slot,
    pub stream: Region,
    /// For each of the solver's variables, the words that are named in [`word`].
    variables: Region,
}

/// A variable's words.
pub mod word {
    pub const LOW: usize = 0;
    pub const HIGH: usize = 1;
    pub const VALUE: usize = 2;
    pub const DRIFT: usize = 3;
    pub const LARGEST: usize = 4;
    pub const NEXT: usize = 5;
    pub const SLOPES: usize = 6;
    pub const COUNT: usize = SLOPES + 7;
}

impl CruiseSlots {
    pub fn new(builder: &Builder, dimension: usize) -> Self {
        Self {
            regime: builder.slot(0),
            now: builder.slot(0),
            end: builder.slot(0),
            suggestion: builder.slot(0),
            allowance: builder.slot(0),
            unsearched: builder.slot(0),
            stream: builder.region(4, 0),
            variables: builder.region(dimension * word::COUNT, 0),
        }
    }

    pub fn of(&self, variable: usize, word: usize) -> Slot {
        self.variables.slot(variable * word::COUNT + word)
    }

    fn write(&self, cruise: &Cruise, words: &mut [u64]) {
        words[self.regime.index()] = cruise.regime as u64;
        words[self.now.index()] = cruise.now.to_bits();
        words[self.end.index()] = cruise.end.to_bits();
        words[self.suggestion.index()] = cruise.suggestion.to_bits();
        words[self.allowance.index()] = cruise.allowance as u64;
        words[self.unsearched.index()] = 0;
        *four(words, self.stream) = cruise.stream.0;
        let (variables, _) = words[self.variables.range()].as_chunks_mut::<{ word::COUNT }>();
        for (index, words) in variables.iter_mut().enumerate() {
            words[word::LOW] = cruise.pen[index].low.to_bits();
            words[word::HIGH] = cruise.pen[index].high.to_bits();
            words[word::VALUE] = cruise.values[index].to_bits();
            words[word::DRIFT] = cruise.drift[index].to_bits();
            words[word::LARGEST] = cruise.largest[index].to_bits();
        }
    }

    fn read(&self, words: &mut [u64], cruise: &mut Cruise) {
        let real = f64::from_bits;
        cruise.now = real(words[self.now.index()]);
        cruise.suggestion = real(words[self.suggestion.index()]);
        cruise.allowance = words[self.allowance.index()] as i64;
        cruise.unsearched = Some(real(words[self.unsearched.index()])).filter(|&it| it > 0.0);
        cruise.stream.0 = *four(words, self.stream);
        let (variables, _) = words[self.variables.range()].as_chunks::<{ word::COUNT }>();
        for (index, words) in variables.iter().enumerate() {
            cruise.values[index] = real(words[word::VALUE]);
            cruise.drift[index] = real(words[word::DRIFT]);
            cruise.largest[index] = real(words[word::LARGEST]);
            cruise.next[index] = real(words[word::NEXT]);
            cruise.slopes[index] = std::array::from_fn(|stage| real(words[word::SLOPES + stage]));
        }
    }
}

fn four(words: &mut [u64], stream: Region) -> &mut [u64; 4] {
    words[stream.range()]
        .first_chunk_mut()
        .expect("a stream has four words")
}

impl Host<'_> {
    /// The path's own clock and stream are left as they were, since the solver may be looking ahead.
    pub(super) fn run_cruise(&mut self, cruise: &mut Cruise) {
        let (program, layout) = (self.program, &self.program.layout);
        let Some(slots) = &layout.cruise else { return };
        slots.write(cruise, self.words);
        let now = self.words[layout.now.index()];
        let stream = std::mem::replace(four(self.words, layout.stream), cruise.stream.0);
        program.enter(Entry::Cruise, self);
        // The solver takes the failed step again, and knows whether its fault counts.
        _ = program.take_progress(self);
        self.words[layout.now.index()] = now;
        *four(self.words, layout.stream) = stream;
        slots.read(self.words, cruise);
    }
}
