//! Answers without simulation, each with a bound on its numerical error.
//!
//! A query becomes an [`ask::Ask`]. [`reduce`] keeps the part of the model on which it depends,
//! [`space`] lists that part's states, and [`markov`] has the solvers of [`chain`] work on them.
//! [`classes`] does the same where delays are not exponential.

mod ask;
mod chain;
pub mod classes;
mod discrete;
mod interest;
mod linear_form;
pub mod markov;
mod meter;
mod reduce;
mod space;
#[cfg(test)]
mod tests;

pub use meter::Meter;

use crate::diagnostic::{Diagnostic, Span};
use crate::halt::Halt;
use crate::ir::Comparison;
use crate::stats::{Interval, Point, Side, Threshold};

pub struct Report {
    pub interval: Interval,
    pub verdict: Option<bool>,
    pub curve: Vec<Point>,
    /// Or classes.
    pub states: u64,
    pub transitions: u64,
    /// Whether a nested requirement was too close to call in some state.
    pub has_doubt: bool,
    /// What kept the interval from being narrowed, if that was the size of the model.
    pub hindrance: Option<String>,
}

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

fn undefined_mean(span: Span) -> Obstacle {
    let message = "the mean is undefined: what it adds and what it subtracts are both infinite";
    Diagnostic::error(span, message)
        .with_hint("bound the measure in time")
        .into()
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
