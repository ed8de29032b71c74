//! Answers without simulation, each with a bound on its numerical error.

#![allow(dead_code, unused_imports)]

mod chain;
mod meter;

pub use meter::{Halt, Meter};
