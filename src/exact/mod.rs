//! Answers without simulation, each with a bound on its numerical error.
//!
//! A query becomes an [`ask::Ask`]. [`reduce`] keeps the part of the model on which it depends,
//! [`space`] lists that part's states, and [`markov`] has the solvers of [`chain`] work on them.

mod ask;
mod chain;
mod discrete;
mod interest;
mod linear_form;
pub mod markov;
mod meter;
mod reduce;
mod space;

pub use meter::{Halt, Meter};

use crate::diagnostic::Diagnostic;
use crate::ir::Comparison;
use crate::stats::{Side, Threshold};

/// Why there is no exact answer.
#[derive(Debug)]
pub enum Obstacle {
    /// The method does not fit the query or the model, or the model is too large for it.
    Refused(Box<Diagnostic>),
    /// The model can fail.
    Failed(Box<Diagnostic>),
    Halted(Halt),
}

impl From<Diagnostic> for Obstacle {
    fn from(diagnostic: Diagnostic) -> Self {
        Obstacle::Refused(Box::new(diagnostic))
    }
}

impl From<Halt> for Obstacle {
    fn from(halt: Halt) -> Self {
        Obstacle::Halted(halt)
    }
}

/// For one of the four inequalities.
pub fn threshold(comparison: Comparison, value: f64) -> Threshold {
    let is_above = matches!(comparison, Comparison::Greater | Comparison::GreaterEqual);
    Threshold {
        value,
        side: if is_above { Side::Above } else { Side::Below },
        is_strict: matches!(comparison, Comparison::Less | Comparison::Greater),
    }
}
