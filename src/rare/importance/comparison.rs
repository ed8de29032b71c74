//! The distance to a comparison of numbers.

use std::cmp::Ordering;

use super::count::{as_disjunction, counted};
use super::distance::{Distances, LOST, Ways, all, nearest, plus, times, unless};
use super::setter::{Setter, substituted};
use crate::ir::*;

/// How many events the initial gap counts for: of reals, of clocks, which close theirs unaided,
/// and at most of ints.
const REAL_LENGTH: f64 = 8.0;
const CLOCK_LENGTH: f64 = 1.0;
const INT_LENGTH: f64 = 64.0;
/// Keeps a real on the boundary of a strict comparison from counting as there.
const BRINK: f64 = 1.0 / 1024.0;

impl Distances<'_> {
    /// The atom is safe to evaluate.
    pub(super) fn of_comparison(&mut self, atom: &Expression) -> Ways {
        let one_step = vec![unless(atom, Expression::real(1.0))];
        let ExpressionKind::Compare(comparison, left, right) = &atom.kind else {
            return one_step;
        };
        let (comparison, left, right) = match left.as_constant() {
            Some(_) => (comparison.mirrored(), &**right, &**left),
            None => (*comparison, &**left, &**right),
        };
        let junction = as_junction(comparison, left, right);
        if let Some(junction) = junction.or_else(|| as_disjunction(comparison, left, right)) {
            return self.to(&junction, true);
        }
        let Some(gap) = self.gap(comparison, left, right) else {
            return one_step;
        };
        let start = self.initial.value(&gap).unwrap_or(0.0);
        if start <= 0.0 && right.as_constant().is_some() && self.is_one_way(left) {
            return vec![unless(atom, Expression::real(LOST))];
        }
        let rises =
            comparison != Comparison::Less && self.initial.value(left) <= self.initial.value(right);
        let own = if left.value_type == Type::Real {
            self.of_real(atom, gap, start)
        } else {
            self.of_int(left, gap, start, rises)
        };
        let mut own: Ways = own.into_iter().map(|way| unless(atom, way)).collect();
        if start > 0.0 {
            let hidden = self.through_members(left, rises, start, &own);
            if !hidden.is_empty() {
                own = self.any(vec![own, hidden]);
            }
        }
        let leaps = self.sole_variable(atom).and_then(|variable| {
            self.through(variable, |this| this.leaps(variable, atom, own.clone()))
        });
        leaps.unwrap_or(own)
    }

    /// Whether it is an int that only ever rises, or only ever falls.
    fn is_one_way(&mut self, value: &Expression) -> bool {
        let (ExpressionKind::Variable(variable), Type::Int) = (&value.kind, value.value_type)
        else {
            return false;
        };
        let setters = self.setters.of(*variable);
        let all_go =
            |way| (setters.iter()).all(|setter| direction(*variable, &setter.value) == Some(way));
        self.spend(setters.len()) && (all_go(true) || all_go(false))
    }

    /// A real that is positive where the comparison fails. Between ints it is then at least 1.
    fn gap(
        &mut self,
        comparison: Comparison,
        left: &Expression,
        right: &Expression,
    ) -> Option<Expression> {
        let is_infinite =
            |part: &Expression| (part.as_constant()).is_some_and(|at| at.as_real().is_infinite());
        if left.value_type == Type::Bool
            || left.contains(&is_infinite)
            || right.contains(&is_infinite)
        {
            return None;
        }
        let less = |left: &Expression, right: &Expression| {
            let (left, right) = (left.clone().into_real(), right.clone().into_real());
            Expression::binary(Binary::Subtract, left, right)
        };
        let strictness = Expression::real(f64::from(left.value_type == Type::Int));
        Some(match comparison {
            Comparison::LessEqual => less(left, right),
            Comparison::GreaterEqual => less(right, left),
            Comparison::Less => plus(less(left, right), strictness),
            Comparison::Greater => plus(less(right, left), strictness),
            Comparison::Equal => Expression::unary(Unary::Abs, less(left, right)),
            Comparison::NotEqual => {
                // A count that must leave the end of its range has only one way to go.
                let (range, bound) = (self.model.range(left), right.as_constant()?.as_real());
                let side = (range.low == bound).then_some(Comparison::Greater);
                let side = side.or((range.high == bound).then_some(Comparison::Less))?;
                return self.gap(side, left, right);
            }
        })
    }

    fn of_real(&mut self, atom: &Expression, gap: Expression, start: f64) -> Ways {
        let is_timer = |&read: &VariableId| {
            let variable = &self.model.variables[read];
            let has_flow = || self.model.flows.iter().any(|flow| flow.variable == read);
            variable.domain != Domain::Real || (variable.role == Role::Clock && !has_flow())
        };
        let access = Access::of(self.model, atom);
        let is_real = |&read: &VariableId| self.model.variables[read].domain == Domain::Real;
        let tells_time = access.reads_time || access.reads.iter().any(is_real);
        let length = match tells_time && access.reads.iter().all(is_timer) {
            true => CLOCK_LENGTH,
            false => REAL_LENGTH,
        };
        let scale = Some(start.abs()).filter(|scale| scale.is_normal());
        let scaled = times(gap, length / scale.unwrap_or(1.0));
        vec![plus(scaled, Expression::real(BRINK))]
    }

    /// Each unit of the gap is an event, and those that must come before it.
    fn of_int(&mut self, value: &Expression, gap: Expression, start: f64, rises: bool) -> Ways {
        let mut next = match value.kind {
            _ if start <= 0.0 => None,
            ExpressionKind::Variable(variable) => {
                self.through(variable, |this| this.before_next_count(variable, rises))
            }
            _ => self.before_next_term(value, rises),
        }
        .unwrap_or(vec![Expression::real(0.0)]);
        if start > 1.0 {
            next = Vec::from_iter(nearest(next));
        }
        let way = |next: Expression| {
            let unit = 1.0 + self.initial.value(&next).unwrap_or(0.0);
            let further = times(plus(gap.clone(), Expression::real(-1.0)), unit);
            let distance = plus(further, plus(next, Expression::real(1.0)));
            times(distance, (INT_LENGTH / start.abs().max(1.0)).min(1.0))
        };
        next.into_iter().map(way).collect()
    }

    /// To the guard of an edge that counts the variable on. `None` if one is open from the start.
    fn before_next_count(&mut self, variable: VariableId, rises: bool) -> Option<Ways> {
        let (setters, mut ways) = (self.setters.of(variable), Vec::new());
        let counts = |setter: &&Setter| direction(variable, &setter.value) == Some(rises);
        for setter in setters.iter().filter(counts) {
            (self.follows_guards() && self.spend(10)).then_some(())?;
            let mut requirements = self.setters.requirements(setter);
            requirements.retain(|part| self.sole_variable(part) != Some(variable));
            ways.push(self.of_conjuncts(&requirements));
        }
        let ways = self.any(ways);
        let is_open = ways.iter().any(|way| self.initial.value(way) == Some(0.0));
        (!is_open).then_some(ways)
    }

    /// In a count of conditions, to the last step before the nearest of those that are missing.
    fn before_next_term(&mut self, count: &Expression, rises: bool) -> Option<Ways> {
        let conditions = counted(count)?;
        let mut distances = Vec::new();
        for condition in &conditions {
            let distance = nearest(self.to(condition, rises))?;
            let start = self.initial.value(&distance)?;
            distances.push((condition, distance, start));
        }
        let longest = (distances.iter()).fold(0.0, |longest, &(.., start)| start.max(longest));
        let missing = |(condition, distance, _): (&Expression, Expression, f64)| {
            let (met, unmet) = (Expression::real(longest), distance);
            match rises {
                true => Expression::conditional(condition.clone(), met, unmet),
                false => Expression::conditional(condition.clone(), unmet, met),
            }
        };
        let next = nearest(distances.into_iter().map(missing).collect())?;
        (longest > 1.0).then(|| vec![plus(next, Expression::real(BRINK - 1.0))])
    }

    /// Adds the ways in which an edge overwrites the variable with a value that is enough.
    fn leaps(&mut self, variable: VariableId, atom: &Expression, own: Ways) -> Option<Ways> {
        let mut creeps = (self.model.flows.iter()).any(|flow| flow.variable == variable)
            || self.model.variables[variable].role == Role::Clock;
        // What holds from the start comes back by being reset, which is no way to the target.
        (self.follows_guards() && self.initial.value(atom) == Some(0.0)).then_some(())?;
        let mut ways = Vec::new();
        for setter in self.setters.of(variable).iter() {
            self.spend(setter.value.size()).then_some(())?;
            let value = super::total::total(self.model, &setter.value)
                .filter(|value| !Access::of(self.model, value).reads.contains(&variable));
            let Some(value) = value else {
                creeps = true;
                continue;
            };
            let after = substituted(atom, &|read| (read == variable).then_some(&value));
            if after.as_constant() != Some(Value::Bool(false)) {
                let requirements = self.setters.requirements(setter);
                let step = vec![Expression::real(1.0)];
                let parts = vec![
                    self.to(&after, true),
                    self.of_conjuncts(&requirements),
                    step,
                ];
                ways.push(
                    all(parts)
                        .into_iter()
                        .map(|way| unless(atom, way))
                        .collect(),
                );
            }
        }
        ways.splice(0..0, creeps.then_some(own));
        Some(self.any(ways))
    }
}

/// `max(a, b) > c` is `a > c || b > c`, and so on.
fn as_junction(
    comparison: Comparison,
    left: &Expression,
    right: &Expression,
) -> Option<Expression> {
    let is_above = comparison.accepts(Ordering::Greater);
    let (is_max, operands) = match &left.kind {
        _ if is_above == comparison.accepts(Ordering::Less) => return None,
        ExpressionKind::Unary(Unary::Abs, operand) => {
            let negated = Expression::unary(Unary::Negate, (**operand).clone());
            (true, [(**operand).clone(), negated])
        }
        ExpressionKind::Binary(operator @ (Binary::Min | Binary::Max), one, other) => (
            *operator == Binary::Max,
            [(**one).clone(), (**other).clone()],
        ),
        _ => return None,
    };
    let parts = operands.map(|operand| Expression::compare(comparison, operand, right.clone()));
    Some(match is_max == is_above {
        true => Expression::any(parts),
        false => Expression::all(parts),
    })
}

/// Whether the value is the variable raised or lowered by a constant, perhaps up to a limit.
fn direction(variable: VariableId, value: &Expression) -> Option<bool> {
    let ExpressionKind::Binary(operator, left, right) = &value.kind else {
        return None;
    };
    let is_own = |part: &Expression| part.kind == ExpressionKind::Variable(variable);
    let is_positive = |step: &Expression| Some(step.as_constant()?.as_real() > 0.0);
    match operator {
        Binary::Add if is_own(left) => is_positive(right),
        Binary::Add if is_own(right) => is_positive(left),
        Binary::Subtract if is_own(left) => is_positive(right).map(|is_positive| !is_positive),
        Binary::Min | Binary::Max => direction(variable, left).or(direction(variable, right)),
        _ => None,
    }
}
