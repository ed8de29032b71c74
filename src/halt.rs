//! Why work ends before it is done, whichever method does it.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Halt {
    /// It has used the paths or the steps that it was allowed.
    Budget,
    TimeLimit,
    Interrupt,
}
