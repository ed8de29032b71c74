//! Names that stand for one another in a circle.

use std::collections::HashMap;

use super::syntax::Name;
use crate::diagnostic::Diagnostic;

const LISTED_NAMES: usize = 8;

/// The error if a chain of names comes back to one place in the text. It is the same wherever the
/// chain enters the cycle, so that all uses share it.
pub fn find_cycle<'n>(chain: impl IntoIterator<Item = &'n Name>) -> Option<Diagnostic> {
    let (mut names, mut positions) = (Vec::new(), HashMap::new());
    for name in chain {
        if let Some(start) = positions.insert(name.span, names.len()) {
            return Some(report(&mut names[start..]));
        }
        names.push(name);
    }
    None
}

fn report(cycle: &mut [&Name]) -> Diagnostic {
    cycle.rotate_left(
        (0..cycle.len())
            .min_by_key(|&it| cycle[it].span)
            .unwrap_or(0),
    );
    let (first, others) = (cycle[0], &cycle[1..]);
    let listed = Vec::from_iter(
        others
            .iter()
            .take(LISTED_NAMES)
            .map(|name| format!("`{name}`")),
    );
    let way = match others.len() - listed.len() {
        0 if others.is_empty() => String::new(),
        0 => format!(", through {}", listed.join(", ")),
        more => format!(", through {} and {more} more", listed.join(", ")),
    };
    Diagnostic::error(
        first.span,
        format!("`{first}` is defined in terms of itself{way}"),
    )
}
