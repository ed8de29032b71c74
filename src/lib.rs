//! A statistical model checker that compiles stochastic hybrid models to native code.
//!
//! Load a [`Model`], run one of its queries with some [`Options`], and read the [`Answer`]:
//!
//! ```
//! let model = smcc::Model::load("examples/coin.sha", &[("p", "0.25")])?;
//! let options = smcc::Options::new(1).set("precision", "0.01").set("confidence", "0.9999");
//! let (low, high) = model.run("chance", &options)?.interval();
//! assert!(low <= 0.25 && 0.25 <= high);
//! # Ok::<(), smcc::Error>(())
//! ```
//!
//! A [`Loader`] reads models of several files, and queries that are given as text. Keys and values
//! are those of the command line. `cargo run --example library` runs a longer example.
//!
//! The items that are documented here keep working in every later release. The wording of what
//! they display may change, and so may the paths that a seed gives.

#![warn(missing_docs)]

mod cli;
mod diagnostic;
mod exact;
mod export;
mod facade;
mod fit;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz;
#[cfg(all(test, not(fuzzing)))]
mod fuzz;
mod halt;
mod import;
#[cfg(any(test, fuzzing))]
mod interpret;
mod ir;
mod jit;
mod load;
mod lsp;
mod parsing;
mod plan;
mod random;
mod rare;
mod remainder;
mod report;
mod runtime;
mod sample;
mod sha;
mod solve;
mod stack;
mod stats;

#[doc(hidden)]
pub use cli::main;
pub use facade::{Answer, Error, Loader, Model, Options};
