//! An approximate inverse of a block's matrix. It bears on how soon bounds are tight, not on their truth.
//!
//! Incomplete elimination removes the errors that a few steps even out. Where paths stay long in
//! a cluster of states, the rest is nearly constant there, and is corrected on a smaller chain whose
//! states are groups: a V-cycle of multigrid.

use super::aggregation::{Coarse, coarsen};
use super::block::Block;
use super::factors::{Factors, Fill};
use super::system::System;
use crate::exact::meter::Meter;
use crate::halt::Halt;

pub struct Preconditioner<'a> {
    block: &'a Block<'a>,
    factors: Factors,
    levels: Vec<Level>,
}

struct Level {
    system: Coarse,
    factors: Factors,
}

/// A chain this small is eliminated completely, and so is the last.
const COMPLETE: usize = 200;

impl<'a> Preconditioner<'a> {
    pub fn new(
        block: &'a Block<'a>,
        fill: Fill,
        aggregates: bool,
        meter: &Meter,
    ) -> Result<Self, Halt> {
        let mut levels = Vec::new();
        for system in if aggregates {
            coarsen(block, meter)?
        } else {
            Vec::new()
        } {
            let size = system.size();
            let fill = match size {
                ..=COMPLETE => Fill {
                    most_entries: 16 * size * size,
                    least_threshold: 0.0,
                },
                _ => Fill {
                    most_entries: 4 * size + system.entries(),
                    ..fill
                },
            };
            let factors = Factors::new(&system, fill, meter)?;
            levels.push(Level { system, factors });
            if size <= COMPLETE {
                break;
            }
        }
        Ok(Self {
            block,
            factors: Factors::new(block, fill, meter)?,
            levels,
        })
    }

    /// The work of a product with the matrix and of [`relax`](Self::relax).
    pub fn relaxation_cost(&self) -> u64 {
        self.block.with_misses(pass_cost(self.block, &self.factors))
    }

    /// The work of a product with the matrix and of [`solve`](Self::solve).
    pub fn cost(&self) -> u64 {
        let coarse: u64 = self
            .levels
            .iter()
            .map(|level| pass_cost(&level.system, &level.factors))
            .sum();
        self.relaxation_cost() * if self.levels.is_empty() { 1 } else { 2 } + 2 * coarse
    }

    /// Plain iteration with this rises steadily to the solution.
    pub fn relax(&self, side: impl Fn(usize) -> f64, solution: &mut [f64]) {
        self.factors.solve(side, solution);
    }

    pub fn solve(&self, side: impl Fn(usize) -> f64, solution: &mut [f64]) {
        if self.levels.is_empty() {
            return self.relax(side, solution);
        }
        let side: Vec<f64> = (0..self.block.size()).map(side).collect();
        cycle(self.block, &self.factors, &self.levels, &side, solution);
    }
}

fn pass_cost(system: &impl System, factors: &Factors) -> u64 {
    (system.entries() + factors.len() + 16 * system.size()) as u64
}

fn cycle(
    system: &impl System,
    factors: &Factors,
    levels: &[Level],
    side: &[f64],
    solution: &mut [f64],
) {
    factors.solve(|place| side[place], solution);
    let [
        Level {
            system: coarse,
            factors: coarse_factors,
        },
        rest @ ..,
    ] = levels
    else {
        return;
    };
    let (mut coarse_side, mut correction) = (coarse.zeros(), coarse.zeros());
    for (place, side) in side[..system.size()].iter().enumerate() {
        coarse_side[coarse.groups[place] as usize] +=
            coarse.shares[place] * (side - system.apply(place, solution));
    }
    cycle(coarse, coarse_factors, rest, &coarse_side, &mut correction);
    for (value, &group) in solution.iter_mut().zip(&coarse.groups) {
        *value += correction[group as usize];
    }
    let mut step = system.zeros();
    factors.solve(
        |place| side[place] - system.apply(place, solution),
        &mut step,
    );
    solution
        .iter_mut()
        .zip(step)
        .for_each(|(value, step)| *value += step);
}
