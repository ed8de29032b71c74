//! The conditions that a formula needs to last, as `c` in `eventually always[0, 5] c`.

use crate::ir::{Expression, Formula};
use crate::plan::Stay;
use crate::rare::importance::target;

/// Each costs a comparison after every event that it depends on.
const MOST_STAYS: usize = 4;

pub fn stays(formula: &Formula) -> Vec<Stay> {
    let mut stays = Vec::new();
    add(formula, true, &Expression::bool(true), true, &mut stays);
    // Only one can continue the other ways.
    let necessary = stays.iter().position(|stay| stay.is_necessary);
    let mut kept: Vec<Stay> = match necessary {
        Some(index) => vec![stays.swap_remove(index)],
        None => stays,
    };
    kept.truncate(MOST_STAYS);
    kept
}

/// `start` is what must hold, besides, where the formula is evaluated.
fn add(
    formula: &Formula,
    wanted: bool,
    start: &Expression,
    is_necessary: bool,
    stays: &mut Vec<Stay>,
) {
    let always = Expression::bool(true);
    match formula {
        _ if stays.len() > MOST_STAYS => {}
        Formula::State(_) | Formula::Requirement(_) => {}
        Formula::Not(operand) => add(operand, !wanted, start, is_necessary, stays),
        Formula::Next(operand) => add(operand, wanted, &always, is_necessary, stays),
        Formula::And(left, right) | Formula::Or(left, right) => {
            let needs_both = matches!(formula, Formula::And(..)) == wanted;
            for (one, other) in [(left, right), (right, left)] {
                let beside = (needs_both && is_state(other)).then(|| target(other, wanted));
                let start = Expression::all(beside.into_iter().chain([start.clone()]));
                add(one, wanted, &start, is_necessary && needs_both, stays);
            }
        }
        Formula::Until { target, .. } if wanted => add(target, true, &always, is_necessary, stays),
        Formula::Until {
            hold,
            window,
            target: end,
        } => {
            if window.high.is_normal() && is_state(end) {
                stays.push(Stay {
                    start: start.clone(),
                    // Before a window opens, anything may happen.
                    hold: Expression::any([Expression::bool(window.low > 0.0), target(end, false)]),
                    window: *window,
                    is_necessary: is_necessary && target(hold, true).as_constant().is_some(),
                });
            }
        }
    }
}

fn is_state(formula: &Formula) -> bool {
    match formula {
        Formula::Not(operand) => is_state(operand),
        _ => matches!(formula, Formula::State(_)),
    }
}
