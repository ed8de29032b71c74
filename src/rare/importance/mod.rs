//! How near a state is to satisfying a formula, judged from the formula and the model.
//!
//! It only steers a method. A poor importance function costs time, and never biases an estimate.

mod comparison;
mod count;
mod distance;
mod initial;
mod route;
mod setter;
#[cfg(test)]
mod tests;
mod total;

use distance::{Distances, plain_and_opaque};

use crate::ir::*;

/// How many variables deep the guards behind a variable are followed.
const DEPTH: usize = 3;
/// The score is evaluated after most events, so it may have only this many nodes, and
/// `SIZE_PER_NODE` more for each of the target's.
const SIZE: usize = 1200;
const SIZE_PER_NODE: usize = 12;

/// Real expressions over the model's state. They have no draws and no effects, cannot fail, and
/// read only variables on which the query already depends.
#[derive(Clone, Debug)]
pub struct Importance {
    /// A score for each unrelated way to satisfy the formula: the disjuncts of its target, also
    /// those behind a flag or a location. There is at least one. Higher is nearer; a score is about
    /// 0 in the initial state and may be negative, and the highest is 1 exactly where the state
    /// part of the target holds.
    pub ways: Vec<Expression>,
}

pub fn derive(model: &Model, start: &[Statement], formula: &Formula) -> Importance {
    let target = target(formula, true);
    let mut distances = Distances::new(model, start);
    let size = SIZE + SIZE_PER_NODE * target.size();
    let found = (0..=DEPTH)
        .rev()
        .find_map(|depth| distances.within(&target, depth, size));
    let progress = |distance: Expression| {
        let length = distances.initially(&distance).unwrap_or(1.0).max(1.0);
        let share = Expression::binary(Binary::Divide, distance, Expression::real(length));
        Expression::binary(Binary::Subtract, Expression::real(1.0), share)
    };
    let mut ways: Vec<Expression> = found.into_iter().flatten().map(progress).collect();
    if ways.is_empty() {
        ways.push(target.clone().into_real());
    } else if total::total(model, &target).is_none() && plain_and_opaque(model, &target).is_none() {
        // A part that cannot be looked into has counted as met. The query evaluates it anyway.
        let short = |way| Expression::binary(Binary::Multiply, way, Expression::real(0.9));
        let exact = |way| Expression::conditional(target.clone(), Expression::real(1.0), way);
        ways = ways.into_iter().map(short).map(exact).collect();
    }
    Importance { ways }
}

/// What holds in the state that gives the formula the wanted verdict, or begins to.
pub fn target(formula: &Formula, wanted: bool) -> Expression {
    match formula {
        Formula::State(condition) if wanted => condition.clone(),
        Formula::State(condition) => condition.clone().negated(),
        Formula::Not(operand) => target(operand, !wanted),
        Formula::Next(operand) => target(operand, wanted),
        Formula::And(left, right) | Formula::Or(left, right) => {
            let parts = [target(left, wanted), target(right, wanted)];
            match matches!(formula, Formula::And(..)) == wanted {
                true => Expression::all(parts),
                false => Expression::any(parts),
            }
        }
        Formula::Until {
            hold, target: end, ..
        } => match target(hold, false) {
            breaks if wanted || breaks.as_constant().is_some() => target(end, wanted),
            breaks => Expression::all([breaks, target(end, false)]),
        },
        Formula::Requirement(_) => Expression::bool(true),
    }
}
