//! Estimates of probabilities that plain simulation would never see.

pub mod entropy;
pub mod importance;
mod lottery;
pub mod split;
pub mod svm;
