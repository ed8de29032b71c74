//! What is known of a value in each state, and how well it must be known.

use super::StateId;

#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

impl Bounds {
    pub fn exact(values: Vec<f64>) -> Self {
        Self {
            low: values.clone(),
            high: values,
        }
    }
}

/// A half-width is small enough if it is within either tolerance. What the bounds that a solver
/// was given contribute to it does not count.
#[derive(Clone, Copy, Debug)]
pub struct Demand<'a> {
    /// A distribution. If there is one, only the mean over it need be precise.
    pub focus: Option<&'a [(StateId, f64)]>,
    pub relative: f64,
    /// Positive, and possibly as small as 1e-300.
    pub absolute: f64,
}
