//! Answers and paths as text, JSON and CSV. Builds strings and writes nothing.

pub mod csv;
pub mod json;
pub mod number;
pub mod path;
pub mod text;
mod trace;
