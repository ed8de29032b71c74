//! Bounds on the input, far above real use, that keep time, memory and the stack finite.

pub const FILE_BYTES: usize = 32 << 20;
pub const NAME_BYTES: usize = 1024;
pub const IMPORT_DEPTH: usize = 64;
pub const FILES: usize = 10_000;

/// Of brackets, statements and expressions, with formulas and calls expanded.
pub const DEPTH: usize = 1000;
/// Of the compiler's own recursion, which goes on through declarations that are used before they
/// are made.
pub const RECURSION: usize = 10_000;
pub const DIMENSIONS: usize = 8;

/// Each element of an array counts. It also bounds the channels and the length of a range.
pub const VARIABLES: usize = 2_000_000;
pub const INSTANCES: usize = 200_000;
/// Expressions and statements, with templates, formulas and quantifiers expanded.
pub const NODES: usize = 10_000_000;
/// Loop rounds and calls in the evaluation of all constants together.
pub const CONSTANT_STEPS: u64 = 10_000_000;

/// For each file. Each one costs a few more passes of the parser.
pub const SYNTAX_ERRORS: usize = 20;
pub const ERRORS: usize = 100;
