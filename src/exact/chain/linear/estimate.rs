//! An approximate solution with twice the digits of an `f64`, and proven bounds on its residual.

use super::block::Block;
use super::system::System;
use crate::remainder::{two_product, two_sum};

/// Each value is the sum of its head and its tail. Both have a zero for the outside.
#[derive(Clone)]
pub struct Estimate {
    pub heads: Vec<f64>,
    /// Corrections are added here. All else needs them [folded](Self::fold) first. A
    /// [rounded](Self::rounded) estimate has none.
    pub tails: Vec<f64>,
}

pub struct Residual {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    /// The work of a residual, for each entry and each state.
    pub const RESIDUAL_COST: u64 = 5;

    pub fn zero(block: &Block) -> Self {
        Self {
            heads: block.zeros(),
            tails: block.zeros(),
        }
    }

    /// Takes half the memory, and cannot be improved.
    pub fn rounded(&self) -> Self {
        Self {
            heads: self.heads.clone(),
            tails: Vec::new(),
        }
    }

    /// Leaves each tail below a rounding of its head.
    pub fn fold(&mut self) {
        for (head, tail) in self.heads.iter_mut().zip(&mut self.tails) {
            (*head, *tail) = two_sum(*head, *tail);
        }
    }

    /// `side - (A x)[place]`. It is not a number, or its error is not, after an overflow.
    ///
    /// The heads are summed without error. With `k` entries and the unit roundoff `u`, what is left
    /// is below `(k + 4) u` times the magnitude and goes through fewer than `3 k + 4` roundings.
    /// Underflows take less than the least normal number.
    pub fn residual(&self, block: &Block, place: usize, side: f64) -> Residual {
        let tail_at = |place| self.tails.get(place).copied().unwrap_or(0.0);
        let (head, tail) = (self.heads[place], tail_at(place));
        let (mut sum, mut rest, mut magnitude, mut count) = (side, 0.0, side.abs(), 4.0);
        for (target, weight) in block.moves(place) {
            let (rise, rise_error) = two_sum(self.heads[target], -head);
            let (term, term_error) = two_product(weight, rise);
            let (next, sum_error) = two_sum(sum, term);
            sum = next;
            rest += sum_error + term_error + weight * (rise_error + (tail_at(target) - tail));
            magnitude += weight * (head.abs() + self.heads[target].abs());
            count += 1.0;
        }
        let value = sum + rest;
        let second_order = (count * f64::EPSILON) * (count * f64::EPSILON);
        Residual {
            value,
            error: f64::EPSILON * value.abs() + second_order * magnitude + f64::MIN_POSITIVE,
        }
    }
}
