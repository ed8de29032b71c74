//! AADL architectures with error annexes, as generalised stochastic Petri nets.
//!
//! [`project`] holds the declarations of all files, and [`instance`] unfolds one root of them. The two
//! annexes each lower their components to a [`behaviour`], which becomes the nets.

mod architectures;
mod behaviour;
mod choices;
mod cycle;
mod driver;
mod first;
mod instance;
mod limits;
mod modes;
mod project;
mod queries;
mod second;
mod syntax;
#[cfg(test)]
mod tests;

pub use architectures::Architectures;
pub use choices::{Choices, Purpose};
pub use driver::compile;
pub use syntax::Packages;
