//! A strongly connected component, seen as a linear system without copying it.
//!
//! Its matrix `A` is given by `(A x)_s = sum_t w_st (x_s - x_t)`, with `x` zero outside. If every
//! state can leave, the inverse of `A` has no negative entry. All the error bounds rest on that.

use super::super::{Matrix, StateId};
use super::rounding::Range;

/// The right-hand side of a block's equations, by place.
pub type Side<'a> = &'a dyn Fn(usize) -> Range;

/// Each state's place in the one block that is being solved.
pub struct Places(Vec<u32>);

const OUTSIDE: u32 = u32::MAX;

impl Places {
    pub fn new(states: usize) -> Self {
        Self(vec![OUTSIDE; states])
    }
}

pub struct Block<'a> {
    matrix: &'a Matrix,
    states: &'a [StateId],
    places: &'a mut [u32],
    entries: usize,
}

impl<'a> Block<'a> {
    pub fn new(matrix: &'a Matrix, states: &'a [StateId], places: &'a mut Places) -> Self {
        let mut entries = 0;
        for (place, &state) in states.iter().rev().enumerate() {
            places.0[state as usize] = place as u32;
            entries += matrix.targets(state as usize).len();
        }
        Self {
            matrix,
            states,
            places: &mut places.0,
            entries,
        }
    }

    /// The number of states, and also the place that stands for all that is outside.
    pub fn size(&self) -> usize {
        self.states.len()
    }

    pub fn entries(&self) -> usize {
        self.entries
    }

    /// Places run against the chain's order, so that incomplete elimination starts far from the
    /// initial state and ends near it.
    #[inline]
    pub fn state(&self, place: usize) -> usize {
        self.states[self.size() - 1 - place] as usize
    }

    #[inline]
    pub fn row(&self, place: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let row = self.matrix.row(self.state(place));
        row.map(|(target, weight)| ((self.places[target] as usize).min(self.size()), weight))
    }

    /// The row without a loop.
    pub fn moves(&self, place: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.row(place).filter(move |&(target, _)| target != place)
    }

    pub fn diagonal(&self, place: usize) -> f64 {
        self.moves(place).map(|(_, weight)| weight).sum()
    }

    /// The edges that leave the component, with the chain's own numbers for their targets.
    pub fn exits(&self, place: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let row = self.matrix.row(self.state(place));
        row.filter(|&(target, _)| self.places[target] == OUTSIDE)
    }

    /// A row of `A` times a vector, which has a zero for the outside.
    #[inline]
    pub fn apply(&self, place: usize, vector: &[f64]) -> f64 {
        let own = vector[place];
        self.row(place)
            .map(|(target, weight)| weight * (own - vector[target]))
            .sum()
    }

    /// A vector of zeros, with one for the outside.
    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.size() + 1]
    }

    /// Works on the system in which a path also ends when it enters `place`. Such an edge leads
    /// outside in a row, but is no exit.
    pub fn cut_at<T>(&mut self, place: usize, work: impl FnOnce(&Self) -> T) -> T {
        let state = self.state(place);
        self.places[state] = OUTSIDE - 1;
        let result = work(self);
        self.places[state] = place as u32;
        result
    }

    /// The weight of the edge between two places, whether it is cut or not.
    pub fn weight(&self, from: usize, to: usize) -> f64 {
        let (from, to) = (self.state(from), self.state(to) as StateId);
        let found = self.matrix.targets(from).binary_search(&to);
        found.map_or(0.0, |index| self.matrix.weights(from)[index])
    }
}

impl Drop for Block<'_> {
    fn drop(&mut self) {
        for &state in self.states {
            self.places[state as usize] = OUTSIDE;
        }
    }
}
