//! Bounds far above real use, which keep bad input from exhausting the stack, memory or patience.

use crate::diagnostic::{Diagnostic, Span};

/// Of expressions and statements, with calls expanded.
pub const DEPTH: usize = 1_000;
/// Of brackets, of XML elements, of types and of instantiations.
pub const BRACKETS: i32 = 200;
/// The scalars in one variable, and in all of them.
pub const CELLS: usize = 2_000_000;
pub const PROCESSES: usize = 30_000;
/// With templates, selections and quantifiers expanded.
pub const OPERATIONS: usize = 20_000_000;
/// Loop rounds and calls to compute all constants.
pub const ROUNDS: u64 = 2_000_000;
pub const ERRORS: usize = 100;

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this is nested too deeply")
}
