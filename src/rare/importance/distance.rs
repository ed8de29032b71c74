//! The distance to a condition: roughly the number of events that it would take to make it hold.
//!
//! A distance is a real that is zero exactly where the condition holds. A conjunction adds up its
//! parts, and a disjunction keeps them apart as *ways*.

use std::collections::BTreeMap;

use super::initial::Initial;
use super::setter::Setters;
use super::total::total;
use crate::ir::*;

/// More ways than this are joined by taking the nearest.
const MOST_WAYS: usize = 8;

/// The distance to what held at first and cannot come back.
pub const LOST: f64 = 1e4;

/// A distance for each way. There is none if the condition cannot hold.
pub type Ways = Vec<Expression>;

pub struct Distances<'a> {
    pub(super) model: &'a Model,
    pub(super) initial: Initial<'a>,
    pub(super) setters: Setters<'a>,
    /// The variables whose setters are being looked through, and how many there may be.
    behind: Vec<VariableId>,
    depth: usize,
    /// The work that is left, in nodes. Without any, results are void.
    room: usize,
}

impl<'a> Distances<'a> {
    pub fn new(model: &'a Model, start: &[Statement]) -> Self {
        Self {
            model,
            initial: Initial::new(model, start),
            setters: Setters::new(model),
            behind: Vec::new(),
            depth: 0,
            room: 0,
        }
    }

    /// `None` if the ways would have more nodes than `size`.
    pub fn within(&mut self, condition: &Expression, depth: usize, size: usize) -> Option<Ways> {
        (self.depth, self.room) = (depth, 50 * size);
        let ways = self.of_target(condition);
        let nodes: usize = ways.iter().map(Expression::size).sum();
        (self.room > 0 && nodes <= size).then_some(ways)
    }

    /// A disjunct that cannot be looked into is met only where no other is. Otherwise the paths of
    /// another way would pass for its own, and it would seem to have been reached.
    fn of_target(&mut self, target: &Expression) -> Ways {
        let Some((plain, opaque)) = plain_and_opaque(self.model, target) else {
            return self.to(target, true);
        };
        let is_alone = Expression::all([plain.clone().negated(), target.clone()]);
        let last_step = |way| unless(&is_alone, plus(way, Expression::real(1.0)));
        let hidden = self.to(&opaque, true).into_iter().map(last_step).collect();
        let seen = self.to(&plain, true);
        self.any(vec![seen, hidden])
    }

    pub fn initially(&mut self, distance: &Expression) -> Option<f64> {
        self.initial.value(distance)
    }

    /// Says whether there is room left.
    pub(super) fn spend(&mut self, nodes: usize) -> bool {
        self.room = self.room.saturating_sub(nodes);
        self.room > 0
    }

    /// To where the condition has the wanted value.
    pub(super) fn to(&mut self, condition: &Expression, wanted: bool) -> Ways {
        use ExpressionKind as Kind;
        if !self.spend(1) {
            return Vec::new();
        }
        match &condition.kind {
            Kind::Constant(value) if value.as_bool() == wanted => vec![Expression::real(0.0)],
            Kind::Constant(_) => Vec::new(),
            Kind::Unary(Unary::Not, operand) => self.to(operand, !wanted),
            Kind::All(parts) | Kind::Any(parts) => {
                let parts = parts.iter().map(|part| self.to(part, wanted)).collect();
                match matches!(condition.kind, Kind::All(_)) == wanted {
                    true => all(parts),
                    false => self.any(parts),
                }
            }
            Kind::Conditional(choice, then, otherwise) => {
                let branches = [(true, then), (false, otherwise)].map(|(side, branch)| {
                    all(vec![self.to(choice, side), self.to(branch, wanted)])
                });
                self.any(branches.into())
            }
            _ => match total(self.model, condition) {
                Some(safe) if self.spend(safe.size()) => self.of_atom(safe, wanted),
                _ => vec![Expression::real(0.0)],
            },
        }
    }

    pub(super) fn any(&mut self, parts: Vec<Ways>) -> Ways {
        let mut ways = Ways::new();
        for way in parts.into_iter().flatten() {
            if !ways.iter().take(4 * MOST_WAYS).any(|known| *known == way) {
                ways.push(way);
            }
        }
        if ways.len() <= MOST_WAYS {
            return ways;
        }
        let mut by_length = BTreeMap::<u64, Ways>::new();
        for way in ways {
            by_length.entry(self.length(&way)).or_default().push(way);
        }
        joined(by_length.into_values().collect())
    }

    /// The initial distance, in whole events.
    pub(super) fn length(&mut self, distance: &Expression) -> u64 {
        self.initial.value(distance).unwrap_or(1.0).round() as u64
    }

    pub(super) fn of_conjuncts(&mut self, conjuncts: &[Expression]) -> Ways {
        all(conjuncts.iter().map(|part| self.to(part, true)).collect())
    }

    fn of_atom(&mut self, atom: Expression, wanted: bool) -> Ways {
        use ExpressionKind as Kind;
        if !matches!(
            atom.kind,
            Kind::Compare(..) | Kind::Variable(_) | Kind::Element(..) | Kind::Lookup(..)
        ) {
            // A call has been written out.
            return self.to(&atom, wanted);
        }
        let atom = match atom.kind {
            _ if wanted => atom,
            Kind::Compare(comparison, left, right) => {
                Expression::compare(opposite(comparison), *left, *right)
            }
            _ => atom.negated(),
        };
        let routes = self
            .sole_variable(&atom)
            .and_then(|variable| self.through(variable, |this| this.routes(variable, &atom)));
        routes.unwrap_or_else(|| self.of_comparison(&atom))
    }

    /// Looks at what sets the variable, unless that would go too deep or in a circle.
    pub(super) fn through(
        &mut self,
        variable: VariableId,
        look: impl FnOnce(&mut Self) -> Option<Ways>,
    ) -> Option<Ways> {
        if self.behind.contains(&variable) || self.behind.len() > self.depth {
            return None;
        }
        self.behind.push(variable);
        let ways = look(self);
        self.behind.pop();
        ways.filter(|ways| !ways.is_empty())
    }

    /// Whether the guards of the setters in view are to be followed, or only their values.
    pub(super) fn follows_guards(&self) -> bool {
        self.behind.len() <= self.depth
    }

    pub(super) fn sole_variable(&self, expression: &Expression) -> Option<VariableId> {
        let access = Access::of(self.model, expression);
        let is_alone = access.reads.len() == 1
            && access.locals.is_empty()
            && !(access.reads_time || access.reads_steps)
            && !expression.contains(&|part| matches!(part.kind, ExpressionKind::Draw(..)));
        access.reads.first().copied().filter(|_| is_alone)
    }
}

/// The disjuncts that are safe to evaluate, and the others. `None` unless there are both.
pub fn plain_and_opaque(model: &Model, target: &Expression) -> Option<(Expression, Expression)> {
    let (mut plain, mut opaque) = (Vec::new(), Vec::new());
    for part in disjuncts(target, true) {
        match total(model, &part) {
            Some(safe) => plain.push(safe),
            None => opaque.push(part),
        }
    }
    (!plain.is_empty() && !opaque.is_empty())
        .then(|| (Expression::any(plain), Expression::any(opaque)))
}

fn disjuncts(condition: &Expression, wanted: bool) -> Vec<Expression> {
    match (&condition.kind, wanted) {
        (ExpressionKind::Unary(Unary::Not, operand), _) => disjuncts(operand, !wanted),
        (ExpressionKind::Any(parts), true) | (ExpressionKind::All(parts), false) => {
            (parts.iter().flat_map(|part| disjuncts(part, wanted))).collect()
        }
        (_, true) => vec![condition.clone()],
        (_, false) => vec![condition.clone().negated()],
    }
}

fn opposite(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::GreaterEqual,
        Comparison::LessEqual => Comparison::Greater,
        Comparison::Equal => Comparison::NotEqual,
        Comparison::NotEqual => Comparison::Equal,
        Comparison::GreaterEqual => Comparison::Less,
        Comparison::Greater => Comparison::LessEqual,
    }
}

/// The parts that have one way come first, so that their sum is a balanced tree.
pub fn all(parts: Vec<Ways>) -> Ways {
    let (mut common, mut ways) = (Vec::new(), vec![Expression::real(0.0)]);
    for part in parts {
        if part.len() == 1 || ways.len() * part.len() > MOST_WAYS {
            common.extend(nearest(part));
            continue;
        }
        let extended = |way: &Expression| {
            Vec::from_iter(part.iter().map(|more| plus(way.clone(), more.clone())))
        };
        ways = ways.iter().flat_map(extended).collect();
    }
    let common = balanced(common, plus).unwrap_or(Expression::real(0.0));
    let complete = |way| plus(common.clone(), way);
    ways.into_iter().map(complete).collect()
}

/// Joins ways of one length as far as possible, since a short way hides the progress of a long one.
fn joined(mut by_length: Vec<Ways>) -> Ways {
    if by_length.len() > MOST_WAYS {
        let together = by_length.len().div_ceil(MOST_WAYS);
        by_length = by_length.chunks(together).map(<[_]>::concat).collect();
    }
    let count = |together: usize| -> usize {
        (by_length.iter())
            .map(|ways| ways.len().div_ceil(together))
            .sum()
    };
    let mut together = 1;
    while count(together) > MOST_WAYS {
        together += 1;
    }
    let groups = by_length.iter().flat_map(|ways| ways.chunks(together));
    groups.map(<[_]>::to_vec).filter_map(nearest).collect()
}

pub fn nearest(ways: Ways) -> Option<Expression> {
    balanced(ways, |left, right| {
        Expression::binary(Binary::Min, left, right)
    })
}

pub fn plus(left: Expression, right: Expression) -> Expression {
    match (left.as_constant(), right.as_constant()) {
        (Some(Value::Real(0.0)), _) => right,
        (_, Some(Value::Real(0.0))) => left,
        _ => Expression::binary(Binary::Add, left, right),
    }
}

pub fn times(value: Expression, factor: f64) -> Expression {
    match factor {
        1.0 => value,
        _ => Expression::binary(Binary::Multiply, value, Expression::real(factor)),
    }
}

/// A conditional keeps the distance affine in a real that flows, which a maximum would not.
pub fn unless(condition: &Expression, distance: Expression) -> Expression {
    Expression::conditional(condition.clone(), Expression::real(0.0), distance)
}
