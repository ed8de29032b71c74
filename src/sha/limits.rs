//! Bounds on the input, far above real use, that keep time, memory and the stack finite.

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
/// Locations and edges of all instances together. Each branch of a `choose` counts as an edge.
pub const PARTS: usize = 2_000_000;
/// Expressions and statements, with templates, formulas and quantifiers expanded.
pub const NODES: usize = 10_000_000;
/// Each element and each edge has a copy of its name, which counts towards the nodes.
pub const NAME_BYTES_PER_NODE: usize = 32;
/// Loop rounds and calls in the evaluation of all constants together.
pub const CONSTANT_STEPS: u64 = 10_000_000;

/// For each file. Each one costs a few more passes of the parser.
pub const SYNTAX_ERRORS: usize = 20;
pub const ERRORS: usize = 100;
pub const WARNINGS: usize = 1000;
