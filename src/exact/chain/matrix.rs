//! A square sparse matrix, stored by rows.

use std::ops::Range;

/// A state's row and column, and its place in every vector.
pub type StateId = u32;

/// A vector's entry this far from a row's own has seldom stayed in the cache.
const FAR: usize = 1 << 15;

/// Weights are positive and finite. A row's targets ascend, and may include its own state.
#[derive(Clone, Debug)]
pub struct Matrix {
    /// Where each row begins, and then where the last ends.
    starts: Vec<u32>,
    targets: Vec<StateId>,
    weights: Vec<f64>,
    far_entries: usize,
}

impl Default for Matrix {
    fn default() -> Self {
        Self {
            starts: vec![0],
            targets: Vec::new(),
            weights: Vec::new(),
            far_entries: 0,
        }
    }
}

impl Matrix {
    pub const MOST_ENTRIES: usize = u32::MAX as usize;

    /// Adds up the weights of equal targets, and leaves `entries` empty.
    pub fn push_row(&mut self, entries: &mut Vec<(StateId, f64)>) {
        entries.sort_by_key(|&(target, _)| target);
        for same in entries.chunk_by(|one, other| one.0 == other.0) {
            self.far_entries += usize::from(self.states().abs_diff(same[0].0 as usize) > FAR);
            self.targets.push(same[0].0);
            self.weights.push(same.iter().map(|entry| entry.1).sum());
        }
        entries.clear();
        let end = u32::try_from(self.targets.len()).expect("callers keep to MOST_ENTRIES");
        self.starts.push(end);
    }

    pub fn states(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.targets.len()
    }

    /// What a pass over rows costs with its cache misses, which can triple it.
    pub fn with_misses(&self, work: u64) -> u64 {
        work + (2.0 * work as f64 * self.far_entries as f64 / self.entries().max(1) as f64) as u64
    }

    #[inline]
    fn range(&self, state: usize) -> Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    #[inline]
    pub fn targets(&self, state: usize) -> &[StateId] {
        &self.targets[self.range(state)]
    }

    #[inline]
    pub fn weights(&self, state: usize) -> &[f64] {
        &self.weights[self.range(state)]
    }

    #[inline]
    pub fn row(&self, state: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let targets = self.targets(state).iter().map(|&target| target as usize);
        targets.zip(self.weights(state).iter().copied())
    }
}
