//! A strongly connected component, seen as a linear system without copying it.

use super::super::rounding::Range;
use super::super::{Matrix, StateId};
use super::system::System;

/// The right-hand side of a block's equations, by place.
pub type Side<'a> = &'a dyn Fn(usize) -> Range;

/// Each state's place in the one block that is being solved, unless its states are a range.
#[derive(Default)]
pub struct Places(Vec<u32>);

const OUTSIDE: u32 = u32::MAX;

pub struct Block<'a> {
    matrix: &'a Matrix,
    states: &'a [StateId],
    places: &'a mut [u32],
    entries: usize,
    /// The last state, if the states are a range. A place is then found without a cache miss.
    end: Option<usize>,
    /// The place that is cut.
    cut: Option<usize>,
}

impl<'a> Block<'a> {
    /// The states ascend.
    pub fn new(matrix: &'a Matrix, states: &'a [StateId], places: &'a mut Places) -> Self {
        let last = states[states.len() - 1] as usize;
        let end = (last - states[0] as usize + 1 == states.len()).then_some(last);
        if end.is_none() {
            places.0.resize(matrix.states(), OUTSIDE);
            for (place, &state) in states.iter().rev().enumerate() {
                places.0[state as usize] = place as u32;
            }
        }
        let rows = states.iter().map(|&state| matrix.targets(state as usize));
        Self {
            matrix,
            states,
            places: &mut places.0,
            entries: rows.map(<[_]>::len).sum(),
            end,
            cut: None,
        }
    }

    /// At least the size, for a state outside.
    #[inline]
    fn place(&self, state: usize) -> usize {
        (self.end).map_or_else(
            || self.places[state] as usize,
            |end| end.wrapping_sub(state),
        )
    }

    pub fn with_misses(&self, work: u64) -> u64 {
        self.matrix.with_misses(work)
    }

    /// A place from which all others can be reached, even while it is cut.
    pub fn source(&self) -> usize {
        self.cut.unwrap_or(self.size() - 1)
    }

    /// Places run against the chain's order, so that incomplete elimination starts far from the
    /// initial state and ends near it.
    #[inline]
    pub fn state(&self, place: usize) -> usize {
        self.states[self.size() - 1 - place] as usize
    }

    /// The edges that leave the component, with the chain's own numbers for their targets.
    pub fn exits(&self, place: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let row = self.matrix.row(self.state(place));
        row.filter(|&(target, _)| self.place(target) >= self.size())
    }

    /// Works on the system in which a path also ends when it enters `place`. Such an edge leads
    /// outside in a row, but is no exit.
    pub fn cut_at<T>(&mut self, place: usize, work: impl FnOnce(&Self) -> T) -> T {
        self.cut = Some(place);
        let result = work(self);
        self.cut = None;
        result
    }

    /// The weight of the edge between two places, whether it is cut or not.
    pub fn weight(&self, from: usize, to: usize) -> f64 {
        let (from, to) = (self.state(from), self.state(to) as StateId);
        let found = self.matrix.targets(from).binary_search(&to);
        found.map_or(0.0, |index| self.matrix.weights(from)[index])
    }
}

impl System for Block<'_> {
    fn size(&self) -> usize {
        self.states.len()
    }

    fn entries(&self) -> usize {
        self.entries
    }

    #[inline]
    fn row(&self, place: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let row = self.matrix.row(self.state(place));
        let outside = self.size();
        let cut = self.cut.unwrap_or(outside);
        row.map(move |(target, weight)| {
            let place = self.place(target);
            (
                if place == cut {
                    outside
                } else {
                    place.min(outside)
                },
                weight,
            )
        })
    }
}

impl Drop for Block<'_> {
    fn drop(&mut self) {
        if self.end.is_none() {
            for &state in self.states {
                self.places[state as usize] = OUTSIDE;
            }
        }
    }
}
