//! The library's public face. What is here must keep working, so there is little of it.
//! `tests/cli/interface/library.rs` pins every item.

mod answer;
mod error;
mod loader;
mod model;

pub use answer::Answer;
pub use error::Error;
pub use loader::Loader;
pub use model::{Model, Options};

/// A later value replaces an earlier one, so that a loop can reuse a builder.
fn assign(assignments: &mut Vec<(String, String)>, key: &str, value: &str) {
    assignments.retain(|(earlier, _)| earlier != key);
    assignments.push((key.into(), value.into()));
}
