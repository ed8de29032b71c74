//! What the engines must do to keep a plan's time: when its origin may move, and when a chain in
//! discrete time takes steps although no edge is enabled.

use std::cmp::Ordering;

use super::*;
use crate::runtime::monitor;

#[derive(Clone, Debug, Default)]
pub struct Timekeeping {
    /// Whether anything measures a stretch of time that may begin late in a path.
    pub moves_origin: bool,
    /// Whether something measures how long a race takes.
    pub times_races: bool,
    /// The closed-form variables that are assigned values computed from flowing ones.
    pub inherits_rounding: BTreeSet<VariableId>,
    /// In discrete time. While this holds, a step in which nothing fires can still matter.
    pub idles_while: Option<Expression>,
}

impl Plan {
    /// Needs the units' dependencies.
    pub(super) fn find_timekeeping(&self) -> Timekeeping {
        if self.model.is_discrete_time {
            return Timekeeping {
                idles_while: self.idles_while(),
                ..Timekeeping::default()
            };
        }
        let flows = |(_, motion): (_, &Motion)| *motion != Motion::Still;
        let is_late = |observer: &Observer| observer.shortest_window().is_finite();
        let waits = |edge: &Edge| matches!(edge.timing, Timing::After(_) | Timing::Lazy);
        let times_races = !self.crossings.is_empty()
            || self.is_numeric()
            || self.motions.iter().any(flows)
            || self.observers.values().any(is_late);
        Timekeeping {
            moves_origin: times_races || self.model.edges.values().any(waits),
            times_races,
            inherits_rounding: self.inherits_rounding(),
            idles_while: None,
        }
    }

    fn inherits_rounding(&self) -> BTreeSet<VariableId> {
        let model = &self.model;
        let outcomes = model.edges.values().flat_map(|edge| &edge.outcomes);
        let bodies = (outcomes.map(|outcome| &outcome.effect))
            .chain(model.functions.values().map(|function| &function.body));
        let mut variables = BTreeSet::new();
        for statement in bodies.flat_map(|body| every_statement(body)) {
            match &statement.kind {
                StatementKind::Assign(target, value) if self.varies(value) => match target {
                    Target::Variable(variable) => variables.extend([variable]),
                    Target::Element(array, _) => variables.extend(&model.arrays[*array].elements),
                },
                _ => {}
            }
        }
        variables
    }

    /// The closed-form variables in the terms of a crossing.
    pub fn flowing_in(&self, terms: &[(bool, Expression)]) -> Vec<VariableId> {
        let mut access = Access::default();
        (terms.iter()).for_each(|(_, term)| access.add_expression(&self.model, term));
        let flows = |&read: &VariableId| matches!(self.motions[read], Motion::Polynomial(_));
        access.reads.into_iter().filter(flows).collect()
    }

    /// Whether the delay is a difference of flowing values, so that rounding may be all there is to it.
    pub fn is_remainder(&self, delay: &Expression) -> bool {
        delay.contains(&|part| {
            matches!(part.kind, ExpressionKind::Binary(Binary::Subtract, ..)) && self.varies(part)
        })
    }

    fn idles_while(&self) -> Option<Expression> {
        let results = &self.outputs[..self.outputs.len() - self.watches];
        let is_read = self.is_bounded && self.direct_dependencies(results).reads_steps;
        let of_units = self.units.values().map(|unit| self.heeds_steps(unit));
        let condition = Expression::any(of_units.chain([Expression::bool(is_read)]));
        (condition.as_constant() != Some(Value::Bool(false))).then_some(condition)
    }

    /// Whether the passing of steps alone can still make a difference to the unit.
    fn heeds_steps(&self, unit: &Unit) -> Expression {
        let reads_steps = self.direct_dependencies(self.expressions(unit)).reads_steps;
        match &unit.task {
            Task::Observe(observer) => {
                let observer = &self.observers[*observer];
                let done = self
                    .model
                    .read(observer.done, crate::diagnostic::Span::NONE);
                let heeds = self.observer_heeds_steps(unit, observer, reads_steps);
                Expression::all([heeds, done.negated()])
            }
            // Levels only steer.
            Task::Level => Expression::bool(false),
            Task::Edge(edge) if reads_steps => {
                let edge = &self.model.edges[*edge];
                let is_here = (unit.site).map(|(automaton, at)| self.model.is_at(automaton, at));
                let mut conditions = vec![edge.guard.clone()];
                if let Timing::Rate(weight) = &edge.timing {
                    let zero = Expression::real(0.0);
                    conditions.push(Expression::compare(
                        Comparison::Greater,
                        weight.clone(),
                        zero,
                    ));
                }
                let later = conditions.iter().map(|part| self.may_become(part, true));
                Expression::all(is_here.into_iter().chain(later))
            }
            _ => Expression::bool(reads_steps),
        }
    }

    fn observer_heeds_steps(
        &self,
        unit: &Unit,
        observer: &Observer,
        reads_steps: bool,
    ) -> Expression {
        let watched = self.expressions(unit);
        let flows = |part: &&Expression| self.varies(part);
        let mut counts = observer.delay > 0 || observer.window.axis == Axis::Steps;
        let ends = observer.window.high.is_finite();
        let mut reads_time = unit.dependencies.has_crossings || watched.iter().any(flows);
        let mut shows_steps = false;
        match &observer.goal {
            Goal::Reach { missed, .. } => {
                reads_time |= ends && self.varies(missed);
                shows_steps = ends && self.direct_dependencies([missed]).reads_steps;
            }
            Goal::Nested { pattern, .. } => counts |= pattern.counts_steps(),
            Goal::Peak { .. } => {}
        }
        match &observer.goal {
            _ if shows_steps || counts && reads_time => Expression::bool(true),
            Goal::Reach { hold, target, .. } if reads_steps && !reads_time => {
                Expression::any([self.may_become(target, true), self.may_become(hold, false)])
            }
            _ => Expression::bool(reads_steps),
        }
    }

    /// Holds if the condition has the wanted value now, or may get it as only `steps` grows.
    fn may_become(&self, condition: &Expression, wanted: bool) -> Expression {
        use ExpressionKind as Kind;
        let counts = |part: &Expression| self.direct_dependencies([part]).reads_steps;
        let is_steps = |part: &Expression| match &part.kind {
            Kind::Unary(Unary::ToReal, whole) => whole.kind == Kind::Steps,
            kind => *kind == Kind::Steps,
        };
        let of = |part| self.may_become(part, wanted);
        let (comparison, steps, bound) = match &condition.kind {
            _ if !counts(condition) && wanted => return condition.clone(),
            _ if !counts(condition) => return condition.clone().negated(),
            Kind::Unary(Unary::Not, operand) => return self.may_become(operand, !wanted),
            Kind::All(parts) if wanted => return Expression::all(parts.iter().map(of)),
            Kind::Any(parts) if !wanted => return Expression::all(parts.iter().map(of)),
            Kind::All(parts) | Kind::Any(parts) => return Expression::any(parts.iter().map(of)),
            Kind::Compare(comparison, left, right) if is_steps(left) && !counts(right) => {
                (*comparison, left, right)
            }
            Kind::Compare(comparison, left, right) if is_steps(right) && !counts(left) => {
                (comparison.mirrored(), right, left)
            }
            _ => return Expression::bool(true),
        };
        let fits = |sign| comparison.accepts(sign) == wanted;
        let before = match (fits(Ordering::Greater), fits(Ordering::Equal)) {
            (true, _) => return Expression::bool(true),
            (false, true) => Comparison::LessEqual,
            (false, false) => Comparison::Less,
        };
        Expression::compare(before, (**steps).clone(), (**bound).clone())
    }
}

impl Expression {
    /// Such a delay ends in a tie only by chance.
    pub fn draws_real(&self) -> bool {
        self.contains(&|part| {
            matches!(part.kind, ExpressionKind::Draw(..)) && part.value_type == Type::Real
        })
    }
}

impl Observer {
    /// The shortest stretch of time that it measures from a point other than time zero.
    pub fn shortest_window(&self) -> f64 {
        match &self.goal {
            Goal::Nested { pattern, .. } => pattern.shortest_window(),
            _ if self.delay > 0 => monitor::shortest_bound(self.window),
            _ => f64::INFINITY,
        }
    }
}
