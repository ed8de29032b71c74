//! Multilevel splitting: paths that rise to a level of importance are copied there.
//!
//! A pilot finds the levels ([`ladder`]), and training runs learn where copies pay ([`scheme`]).
//! Both are then fixed, so each [`repetition`] is an unbiased estimate, ties in the score or not:
//! it is a particle system in the sense of Del Moral's Feynman-Kac formulae, whose every
//! resampling keeps each particle's expected weight.

mod attempt;
mod example;
mod ladder;
mod patience;
mod population;
mod probe;
mod repetition;
mod scheme;
mod stay;
mod training;
mod work;

pub use example::example;
pub use ladder::Stall;
pub use repetition::{Repetition, repeat};
pub use scheme::Scheme;
pub use stay::stays;
pub use training::train;
pub use work::{Crew, Cut, Work};
