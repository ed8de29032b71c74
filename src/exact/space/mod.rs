//! The discrete states of a model and the moves between them.

mod branches;
mod machine;
mod moves;
mod rules;
mod store;

pub use branches::Branches;
pub use machine::Machine;
pub use moves::{Mover, Step};
pub use rules::Rules;
pub use store::{Store, hash};

use super::Halt;
use crate::diagnostic::Span;
use crate::ir::Fault;

/// Why a state's moves could not all be listed.
#[derive(Debug)]
pub enum Stop {
    Failed(Fault),
    Halted(Halt),
    /// One step has too many ways to go, or no end of them.
    Branches(Span),
    /// The chain has outgrown this many bytes.
    Full(usize),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Stop::Failed(fault)
    }
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Stop::Halted(halt)
    }
}
