//! Bounds, far above real use, that both annexes or several stages share.

use crate::diagnostic::{Diagnostic, Span};

/// Of a classifier, and of an error type.
pub const ANCESTORS: usize = 100;
/// Of one component under EMV2. A state counts once for each set of types that it can have.
pub const STATES: usize = 2000;
/// Error states and transitions of all components under one annex.
const BEHAVIOUR: usize = 500_000;

/// Those reported by one stage.
pub const ERRORS: usize = 100;
pub const WARNINGS: usize = 1000;

pub fn too_many_states(span: Span) -> Diagnostic {
    let message = format!("this component has more than {STATES} error states");
    Diagnostic::error(span, message).with_note("a state counts once for each set of its types")
}

/// Takes the number of states and transitions of each component, and where it is declared.
pub fn check_behaviour(sizes: impl IntoIterator<Item = (usize, Span)>) -> Result<(), Diagnostic> {
    let mut total = 0;
    for (size, span) in sizes {
        total += size;
        if total > BEHAVIOUR {
            let message =
                format!("the system has more than {BEHAVIOUR} error states and transitions");
            return Err(Diagnostic::error(span, message));
        }
    }
    Ok(())
}
