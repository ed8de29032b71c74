//! Bounds far above real use, which keep bad input from exhausting the stack, memory or patience.

use crate::diagnostic::{Diagnostic, Span};

/// Of expressions and statements, as they are written.
pub const DEPTH: usize = 1_000;
/// The same, with calls expanded.
pub const EXPANDED_DEPTH: usize = 2 * DEPTH;
/// Of brackets and of types.
pub const BRACKETS: i32 = 200;
/// The scalars in one variable, and in all of them.
pub const CELLS: usize = 2_000_000;
pub const PROCESSES: usize = 30_000;
/// With templates, selections and quantifiers expanded.
pub const OPERATIONS: usize = 20_000_000;
/// The operations that a variable, a location or an edge counts as, for the memory that it takes.
pub const PART_COST: usize = 10;
/// Each element of an array has a copy of its name.
pub const NAME_BYTES_PER_OPERATION: usize = 32;
/// Loop rounds and calls to compute all constants.
pub const ROUNDS: u64 = 2_000_000;
pub const ERRORS: usize = 100;
/// With the repetitions of an error in the processes of a template.
pub const FAILURES: usize = 1000;

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this is nested too deeply")
        .with_note(format!("brackets and types may be {BRACKETS} levels deep"))
        .with_note(format!(
            "code may be {DEPTH} levels deep, and {EXPANDED_DEPTH} with its calls expanded"
        ))
}
