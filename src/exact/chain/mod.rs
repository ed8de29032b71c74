//! Numerical analysis of a finite Markov chain. Knows nothing of models.
//!
//! Every solver works backwards, on values and rewards that are not negative, and gives
//! [`Bounds`] that hold in every state, rounding included. The chain's weights count as exact.
//! A solver that the meter halts, or that rounding keeps from the [`Demand`], gives what it knows.
//! An upper bound is zero exactly where the value is, and infinite values are found exactly.

mod bounds;
mod double;
mod graph;
mod linear;
mod matrix;
mod rounding;
mod transient;

pub use bounds::{Bounds, Demand};
pub use graph::Components;
pub use matrix::{Matrix, StateId};

pub struct Chain {
    /// Rates, or probabilities in discrete time and from a vanishing state. A step goes to each
    /// target in proportion to its weight. A state with an empty row stays for ever.
    pub matrix: Matrix,
    /// For each state, whether it lasts no time. From each, some state that does last can be reached.
    pub is_vanishing: Vec<bool>,
}

/// What a path is worth: the rewards that it earns while it runs, and the value of its last state.
pub struct Worth<'a> {
    /// A path stops for good in a state that is not free, a vanishing one too.
    pub is_free: &'a [bool],
    /// May be infinite.
    pub values: Bounds,
    /// Finite. A visit to a free state earns, on average, its reward over the sum of its row. So
    /// this is a rate in a state that lasts, and an amount in a vanishing one.
    pub rewards: Option<&'a [f64]>,
}

impl Chain {
    /// No state is vanishing.
    pub fn of_rows(rows: Vec<Vec<(StateId, f64)>>) -> Self {
        let (mut matrix, is_vanishing) = (Matrix::default(), vec![false; rows.len()]);
        rows.into_iter()
            .for_each(|mut row| matrix.push_row(&mut row));
        Self {
            matrix,
            is_vanishing,
        }
    }

    pub fn states(&self) -> usize {
        self.matrix.states()
    }
}
