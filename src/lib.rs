//! A statistical model checker that compiles stochastic hybrid models to native code.

mod diagnostic;
#[cfg(test)]
mod interpret;
mod ir;
mod jit;
mod plan;
mod runtime;
mod sample;
mod sha;
mod stats;
