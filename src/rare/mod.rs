//! Estimates of probabilities that plain simulation would never see.

pub mod importance;
