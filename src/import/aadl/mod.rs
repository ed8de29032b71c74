//! AADL architectures with error annexes, as generalised stochastic Petri nets.

mod behaviour;
mod instance;
mod project;
mod syntax;
