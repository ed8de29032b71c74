//! What a path needs while it runs, shared by compiled code and the interpreter.
//!
//! Nothing here knows how an engine stores its state.

pub mod agenda;
pub mod clock;
pub mod draw;
pub mod instant;
pub mod monitor;
pub mod polynomial;

pub mod solver;
pub mod tilt;

/// How far a path has come when an engine hands control back.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress {
    /// Its fuel is used up.
    Running,
    /// It has reached the time at which it was asked to pause.
    Paused,
    /// Nothing will ever happen again, and there is no observer to conclude.
    AtRest,
    Decided(f64),
}
