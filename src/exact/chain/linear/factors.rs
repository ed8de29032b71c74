//! Incomplete state elimination, as a preconditioner: Saad's ILUT (1994), without subtraction.
//!
//! An edge that is no more likely than a threshold is turned into an exit. The threshold rises as
//! memory runs short. Nothing here bears on the error bounds, only on how soon they are tight.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::system::System;
use crate::exact::meter::Meter;
use crate::halt::Halt;

#[derive(Clone, Copy)]
pub struct Fill {
    pub most_entries: usize,
    pub least_threshold: f64,
}

/// The rows of both triangles in one allocation, the lower from its front and the upper from its back.
pub struct Factors {
    entries: Vec<(u32, f32)>,
    lower_starts: Vec<u32>,
    upper_ends: Vec<u32>,
    inverse_pivots: Vec<f64>,
}

/// The row under elimination, as probabilities.
struct Scratch {
    masses: Vec<f64>,
    earlier: BinaryHeap<Reverse<u32>>,
    later: Vec<u32>,
}

impl Scratch {
    #[inline]
    fn add(&mut self, place: usize, target: u32, mass: f64) {
        let held = &mut self.masses[target as usize];
        if *held == 0.0 {
            if (target as usize) < place {
                self.earlier.push(Reverse(target));
            } else {
                self.later.push(target);
            }
        }
        *held += mass;
    }

    fn take(&mut self, target: u32) -> f64 {
        std::mem::take(&mut self.masses[target as usize])
    }
}

impl Factors {
    pub fn new(system: &impl System, fill: Fill, meter: &Meter) -> Result<Self, Halt> {
        let size = system.size();
        let capacity = fill.most_entries.min(u32::MAX as usize);
        let mut factors = Self {
            entries: vec![(0, 0.0); capacity],
            lower_starts: Vec::with_capacity(size + 1),
            upper_ends: Vec::with_capacity(size + 1),
            inverse_pivots: Vec::with_capacity(size),
        };
        factors.lower_starts.push(0);
        factors.upper_ends.push(capacity as u32);
        let mut scratch = Scratch {
            masses: system.zeros(),
            earlier: BinaryHeap::new(),
            later: Vec::new(),
        };
        let mut exits = Vec::with_capacity(size);
        let reserve = capacity as f64 / 16.0;
        let per_row = (capacity as f64 - reserve) / size as f64;
        let mut threshold = 1.0;
        for place in 0..size {
            if place % 16 == 0 {
                let slack = 1.0 + (place as f64 * per_row - factors.len() as f64) / reserve;
                threshold = libm::pow(fill.least_threshold, slack.min(1.0));
            }
            let work = factors.push_row(system, &mut scratch, &mut exits, threshold);
            meter.spend(work)?;
        }
        Ok(factors)
    }

    pub fn len(&self) -> usize {
        let rows = self.inverse_pivots.len();
        self.entries.len() - (self.upper_ends[rows] - self.lower_starts[rows]) as usize
    }

    #[inline]
    fn lower(&self, place: usize) -> &[(u32, f32)] {
        &self.entries[self.lower_starts[place] as usize..self.lower_starts[place + 1] as usize]
    }

    #[inline]
    fn upper(&self, place: usize) -> &[(u32, f32)] {
        &self.entries[self.upper_ends[place + 1] as usize..self.upper_ends[place] as usize]
    }

    /// `exits` has the chance that each row's upper part lacks. Returns the work.
    fn push_row(
        &mut self,
        system: &impl System,
        scratch: &mut Scratch,
        exits: &mut Vec<f64>,
        threshold: f64,
    ) -> u64 {
        let place = exits.len();
        let (first, mut back) = (
            self.lower_starts[place] as usize,
            self.upper_ends[place] as usize,
        );
        let mut front = first;
        let diagonal = system.diagonal(place);
        let mut work = 60;
        for (target, weight) in system.moves(place) {
            scratch.add(place, target as u32, weight / diagonal);
        }
        let mut exit = scratch.take(system.size() as u32);
        while let Some(Reverse(earlier)) = scratch.earlier.pop() {
            let mass = scratch.take(earlier);
            work += 25;
            if mass <= threshold || front == back {
                exit += mass;
                continue;
            }
            self.entries[front] = (earlier, mass as f32);
            front += 1;
            exit += mass * exits[earlier as usize];
            for &(target, share) in self.upper(earlier as usize) {
                scratch.add(place, target, mass * f64::from(share));
                work += 5;
            }
        }
        scratch.take(place as u32);
        let onward: f64 = scratch
            .later
            .iter()
            .map(|&target| scratch.masses[target as usize])
            .sum();
        let pivot = (exit + onward).max(LEAST_PIVOT);
        while let Some(target) = scratch.later.pop() {
            let mass = scratch.take(target);
            work += 10;
            if mass <= threshold * pivot || front == back {
                exit += mass;
            } else {
                back -= 1;
                self.entries[back] = (target, (mass / pivot) as f32);
            }
        }
        for (_, mass) in &mut self.entries[first..front] {
            *mass /= pivot as f32;
        }
        exits.push(exit / pivot);
        self.lower_starts.push(front as u32);
        self.upper_ends.push(back as u32);
        self.inverse_pivots.push(1.0 / (pivot * diagonal));
        work
    }

    /// Solves the factored system, whose right-hand side is asked for in order.
    #[inline]
    pub fn solve(&self, mut side: impl FnMut(usize) -> f64, solution: &mut [f64]) {
        let gather = |entries: &[(u32, f32)], first: f64, solution: &[f64]| {
            entries.iter().fold(first, |sum, &(target, share)| {
                sum + f64::from(share) * solution[target as usize]
            })
        };
        for (place, inverse) in self.inverse_pivots.iter().enumerate() {
            solution[place] = gather(self.lower(place), side(place) * inverse, solution);
        }
        for place in (0..self.inverse_pivots.len()).rev() {
            solution[place] = gather(self.upper(place), solution[place], solution);
        }
    }
}

/// Keeps the lower triangle within the range of an `f32`.
const LEAST_PIVOT: f64 = 1e-30;
