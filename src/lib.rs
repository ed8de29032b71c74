//! A statistical model checker that compiles stochastic hybrid models to native code.

mod diagnostic;
mod ir;
mod sha;
mod stats;
