//! The ways to a sum of conditions, such as `count(...) + int(b) >= 2`.
//!
//! The distance to a count follows the nearest member that is missing. That hides the progress of
//! a member that takes more steps, though it may be the likelier by far.

use std::collections::BTreeMap;

use super::distance::{Distances, Ways, all, nearest};
use crate::ir::*;

/// A term of a sum that a condition switches between two constants.
struct Member {
    condition: Expression,
    /// What the sum gains when the condition comes to hold. It may be negative.
    gain: f64,
}

impl Distances<'_> {
    /// A way for each length of member that `own`, the ways to the sum itself, cannot see.
    pub(super) fn through_members(
        &mut self,
        sum: &Expression,
        rises: bool,
        gap: f64,
        own: &Ways,
    ) -> Ways {
        let seen = usize::from(counted(sum).is_some());
        let groups = self.missing_members(sum, rises).into_iter().skip(seen);
        let mut ways = Vec::new();
        for (_, members) in groups.filter(|&(length, _)| length > 1) {
            let enough = self.to(&enough_of(members, gap), true);
            if !enough.is_empty() {
                ways.extend(all(vec![Vec::from_iter(nearest(own.clone())), enough]));
            }
        }
        ways
    }

    /// By their initial distance. Each is turned so that its condition helps.
    fn missing_members(&mut self, sum: &Expression, rises: bool) -> BTreeMap<u64, Vec<Member>> {
        let (mut members, mut groups) = (Vec::new(), BTreeMap::<u64, Vec<Member>>::new());
        add_members(sum, if rises { 1.0 } else { -1.0 }, &mut members);
        for mut member in members {
            if member.gain < 0.0 {
                (member.condition, member.gain) = (member.condition.negated(), -member.gain);
            }
            let distance = nearest(self.to(&member.condition, true));
            let length = distance.map_or(0, |distance| self.length(&distance));
            if length > 0 {
                groups.entry(length).or_default().push(member);
            }
        }
        groups
    }
}

/// That as many of the members hold as close the gap, or else all.
fn enough_of(members: Vec<Member>, gap: f64) -> Expression {
    let most = (members.iter()).fold(0.0, |most, member| member.gain.max(most));
    let needed = (gap / most).ceil().min(members.len() as f64);
    let term = |member: Member| {
        Expression::conditional(member.condition, Expression::int(1), Expression::int(0))
    };
    let add = |left, right| Expression::binary(Binary::Add, left, right);
    let count = balanced(members.into_iter().map(term).collect(), add);
    let count = count.unwrap_or(Expression::int(0));
    Expression::compare(
        Comparison::GreaterEqual,
        count,
        Expression::int(needed as i64),
    )
}

/// Other terms are passed over.
fn add_members(sum: &Expression, factor: f64, members: &mut Vec<Member>) {
    let constant = |part: &Expression| part.as_constant().map(Value::as_real);
    match &sum.kind {
        ExpressionKind::Binary(operator @ (Binary::Add | Binary::Subtract), left, right) => {
            let sign = if *operator == Binary::Add { 1.0 } else { -1.0 };
            add_members(left, factor, members);
            add_members(right, sign * factor, members);
        }
        ExpressionKind::Binary(Binary::Multiply, left, right) => {
            for (scale, term) in [(left, right), (right, left)] {
                if let Some(scale) = constant(scale) {
                    add_members(term, scale * factor, members);
                }
            }
        }
        ExpressionKind::Conditional(condition, then, otherwise) => {
            let values = constant(then).zip(constant(otherwise));
            let gain = values.map(|(then, otherwise)| factor * (then - otherwise));
            members.extend(gain.filter(|gain| gain.is_normal()).map(|gain| Member {
                condition: (**condition).clone(),
                gain,
            }));
        }
        _ => {}
    }
}

/// The conditions that the sum counts. `None` unless every term is 1 or 0 by one.
pub fn counted(sum: &Expression) -> Option<Vec<Expression>> {
    match &sum.kind {
        ExpressionKind::Binary(Binary::Add, left, right) => {
            let mut conditions = counted(left)?;
            conditions.extend(counted(right)?);
            Some(conditions)
        }
        ExpressionKind::Conditional(condition, then, otherwise) => {
            match (then.as_constant()?, otherwise.as_constant()?) {
                (Value::Int(1), Value::Int(0)) => Some(vec![(**condition).clone()]),
                (Value::Int(0), Value::Int(1)) => Some(vec![(**condition).clone().negated()]),
                _ => None,
            }
        }
        _ => None,
    }
}

/// A count that need only be more than none, or fewer than all, is a disjunction.
pub fn as_disjunction(
    comparison: Comparison,
    count: &Expression,
    bound: &Expression,
) -> Option<Expression> {
    let (bound, conditions) = (bound.as_constant()?.as_real(), counted(count)?);
    let holds = |count: &usize| {
        (*count as f64)
            .partial_cmp(&bound)
            .is_some_and(|order| comparison.accepts(order))
    };
    let size = conditions.len();
    match Vec::from_iter((0..=size).filter(|count| !holds(count)))[..] {
        [0] => Some(Expression::any(conditions)),
        [only] if only == size => Some(Expression::any(
            conditions.into_iter().map(Expression::negated),
        )),
        _ => None,
    }
}
