//! Intervals and stopping rules. Knows nothing of models: it is fed numbers, in order.
//!
//! `alpha` is always the chance of being wrong, one minus the confidence. Every function is
//! deterministic and uses `libm`, so that a run stops at the same path on every platform.

mod asymptotic_mean;
mod bars;
mod bayes;
mod beta;
mod binomial;
mod bisection;
mod bounded_mean;
mod bracket;
mod curve;
mod estimator;
mod goal;
mod histogram;
mod hypothesis;
mod interval;
mod moments;
mod order;
mod proportion;
mod repetitions;
mod settling;
mod study;
#[cfg(test)]
mod tests;
mod unit;
mod weighted;

pub use asymptotic_mean::AsymptoticMean;
pub use bars::{Bar, round_step};
pub use bayes::{Biet, Prior};
pub use beta::{Beta, student_quantile};
pub use binomial::{Hoeffding, Tally, hoeffding_count};
pub use bounded_mean::BoundedMean;
pub use bracket::Observation;
pub use curve::{Curve, Point};
pub use estimator::{Estimator, Guarantee, Looks};
pub use goal::{Goal, Precision, Side, Threshold};
pub use hypothesis::{Decider, ErrorRates, Test};
pub use interval::Interval;
pub use moments::Moments;
pub use order::{Distribution, Quantile};
pub use proportion::Proportion;
pub use repetitions::Repetitions;
pub use settling::Settling;
pub use study::{Finding, Standing, Study};
pub use weighted::{EffectiveSample, WeightedShare};

use bisection::{border, least_count};
