//! What splitting adds to a plan: a unit that stops the path where a score reaches a level, and
//! the means to draw again what a path has drawn ahead.
//!
//! Copies of a path would share every pending deadline. So each copy draws them anew, given only
//! that they have not come yet. That leaves the law of the path as it was.

use super::observe::Reach;
use super::*;
use crate::diagnostic::{Diagnostic, Span};

/// A hazard with less than this left is taken to be used up, and is not drawn again.
const SPENT_HAZARD: f64 = 1e-9;

/// A condition that must last. The share of its time that has passed is progress too.
#[derive(Clone, Debug)]
pub struct Stay {
    /// It begins when this and `hold` are true, and ends when `hold` is not.
    pub start: Expression,
    pub hold: Expression,
    /// Only the upper end counts, which is positive and finite.
    pub window: Window,
    /// If so it continues every way, and otherwise it is a way of its own.
    pub is_necessary: bool,
}

#[derive(Clone, Debug)]
pub struct Levels {
    /// For each way, the level to stop at, or infinity. They are set from outside, and the plan's
    /// last outputs are the ways' scores.
    pub thresholds: Vec<VariableId>,
    pub is_reached: VariableId,
    /// Assigned before `condition` is evaluated: since when each stay has lasted.
    pub memory: Vec<(VariableId, Expression)>,
    pub condition: Expression,
    /// Where the formula is decided at the latest, if there is such a point.
    pub end: Option<Window>,
    /// They draw the hazards anew.
    pub renewals: Vec<Statement>,
    pub delays: HashMap<EdgeId, Delay>,
}

/// How to draw the pending delay of an `after` edge again.
#[derive(Clone, Debug)]
pub struct Delay {
    /// They run when the delay begins, and keep the parameters.
    pub captures: Vec<Statement>,
    /// The engine keeps in these when it began, and how long ago that is.
    pub begun: VariableId,
    pub age: VariableId,
    /// A new length. If it exceeds the age, it has the law of the pending one.
    pub length: Expression,
}

impl Levels {
    pub(super) fn watched(&self) -> impl Iterator<Item = &Expression> {
        let memory = self.memory.iter().map(|(_, next)| next);
        memory.chain([&self.condition])
    }
}

impl Plan {
    pub fn watch_levels(
        &mut self,
        observed: Observed,
        ways: &[Expression],
        stays: &[Stay],
    ) -> Result<(), Diagnostic> {
        let (mut scores, mut memory) = (ways.to_vec(), Vec::new());
        for stay in stays {
            memory.push(self.follow_stay(stay, &mut scores)?);
        }
        let (mut thresholds, mut conditions) = (Vec::new(), Vec::new());
        for score in &scores {
            let threshold = self.add_unset("level");
            let level = self.model.read(threshold, Span::NONE);
            conditions.push(Expression::all([is_set(&level), reaches(score, &level)]));
            thresholds.push(threshold);
        }
        self.outputs.extend(scores);
        let edges = self.model.edges.keys();
        self.levels = Some(Levels {
            thresholds,
            is_reached: self.add_variable("reached", Domain::Bool),
            memory,
            condition: self.prepare(&Expression::any(conditions))?,
            end: end(Reach::of(observed)),
            renewals: (self.hazards.iter())
                .map(|&hazard| self.renewal(hazard))
                .collect(),
            delays: edges
                .filter_map(|edge| Some((edge, self.delay(edge)?)))
                .collect(),
        });
        self.add_unit(Task::Level, None);
        self.find_dependencies()
    }

    /// A real that starts at infinity.
    fn add_unset(&mut self, name: &str) -> VariableId {
        let variable = self.add_variable(name, Domain::Real);
        let unset = Statement::assign(variable, Expression::real(f64::INFINITY), Span::NONE);
        self.model.initial.push(unset);
        variable
    }

    /// Gives the variable that tells since when the stay has lasted, with its next value.
    fn follow_stay(
        &mut self,
        stay: &Stay,
        scores: &mut Vec<Expression>,
    ) -> Result<(VariableId, Expression), Diagnostic> {
        let variable = self.add_unset("since");
        let (since, unset) = (
            self.model.read(variable, Span::NONE),
            Expression::real(f64::INFINITY),
        );
        let now = match stay.window.axis {
            Axis::Time => Expression::time(),
            Axis::Steps => Expression::steps().into_real(),
        };
        let lasted = Expression::binary(Binary::Subtract, now.clone(), since.clone());
        let share = Expression::binary(Binary::Divide, lasted, Expression::real(stay.window.high));
        let progress = Expression::binary(Binary::Add, share, Expression::real(1.0));
        let overlaid = |way| Expression::conditional(is_set(&since), progress.clone(), way);
        if stay.is_necessary {
            *scores = scores.drain(..).map(overlaid).collect();
        } else {
            scores.push(overlaid(Expression::real(0.0)));
        }
        let begun = Expression::conditional(stay.start.clone(), now, unset.clone());
        let kept = Expression::conditional(is_set(&since), since.clone(), begun);
        let next = Expression::conditional(stay.hold.clone(), kept, unset);
        Ok((variable, self.prepare(&next)?))
    }

    fn renewal(&self, hazard: VariableId) -> Statement {
        let (left, least) = (
            self.model.read(hazard, Span::NONE),
            Expression::real(SPENT_HAZARD),
        );
        let is_pending = Expression::compare(Comparison::Greater, left, least.clone());
        let fresh = Expression::binary(Binary::Add, least, unit_exponential());
        let renew = Statement::assign(hazard, fresh, Span::NONE);
        Statement {
            kind: StatementKind::If(is_pending, vec![renew], Vec::new()),
            span: Span::NONE,
        }
    }

    fn delay(&mut self, edge: EdgeId) -> Option<Delay> {
        let Timing::After(length) = self.model.edges[edge].timing.clone() else {
            return None;
        };
        draws(&length).then_some(())?;
        let mut captures = Vec::new();
        let length = self.captured(&length, &mut captures)?;
        let [begun, age] = ["begun", "age"].map(|name| self.add_variable(name, Domain::Real));
        Some(Delay {
            captures,
            begun,
            age,
            length: outlasting(length, self.model.read(age, Span::NONE)),
        })
    }

    /// The expression with variables in place of the parts that read the state. `None` if it is
    /// more than arithmetic on draws.
    fn captured(
        &mut self,
        value: &Expression,
        captures: &mut Vec<Statement>,
    ) -> Option<Expression> {
        use ExpressionKind::{Binary, Call, Constant, Draw, Unary};
        match value.kind {
            Constant(_) => Some(value.clone()),
            _ if value.contains(&|part| matches!(part.kind, Call(..))) => None,
            _ if !draws(value) => {
                let variable = self.add_variable("parameter", Domain::of(value.value_type));
                captures.push(Statement::assign(variable, value.clone(), value.span));
                Some(self.model.read(variable, value.span))
            }
            Draw(..) | Unary(..) | Binary(..) => value
                .try_map_operands(|operand| self.captured(operand, captures).ok_or(()))
                .ok(),
            _ => None,
        }
    }
}

fn end(reach: Reach) -> Option<Window> {
    let end = match reach.time > 0.0 {
        true => Window::point(reach.time, Axis::Time),
        false => Window::point(reach.steps, Axis::Steps),
    };
    end.high.is_normal().then_some(end)
}

fn is_set(value: &Expression) -> Expression {
    let unset = Expression::real(f64::INFINITY);
    Expression::compare(Comparison::Less, value.clone(), unset)
}

/// Keeps the boundaries flat where it can, since noise is followed to those exactly.
fn reaches(score: &Expression, level: &Expression) -> Expression {
    let both = |left, right| [reaches(left, level), reaches(right, level)];
    match &score.kind {
        ExpressionKind::Binary(Binary::Max, left, right) => Expression::any(both(left, right)),
        ExpressionKind::Binary(Binary::Min, left, right) => Expression::all(both(left, right)),
        ExpressionKind::Conditional(condition, then, otherwise) => {
            let [then, otherwise] = both(then, otherwise);
            Expression::conditional((**condition).clone(), then, otherwise)
        }
        _ => Expression::compare(Comparison::GreaterEqual, score.clone(), level.clone()),
    }
}

fn draws(value: &Expression) -> bool {
    value.contains(&|part| matches!(part.kind, ExpressionKind::Draw(..)))
}

fn unit_exponential() -> Expression {
    let draw = ExpressionKind::Draw(Distribution::Exponential, vec![Expression::real(1.0)]);
    Expression::new(draw, Type::Real, Span::NONE)
}

/// The delay given that it exceeds the age, where that has a closed form. Any other is left as it
/// is, to be drawn until it does.
fn outlasting(length: Expression, age: Expression) -> Expression {
    use Binary::{Add, Divide, Max, Min, Multiply, Power};
    let binary = Expression::binary;
    let ExpressionKind::Draw(distribution, parameters) = &length.kind else {
        return length;
    };
    match (distribution, &parameters[..]) {
        _ if parameters.iter().any(draws) => length,
        (Distribution::Exponential, _) => binary(Add, age, length),
        (Distribution::Uniform, [low, high]) => {
            let low = binary(Min, binary(Max, low.clone(), age), high.clone());
            let kind = ExpressionKind::Draw(Distribution::Uniform, vec![low, high.clone()]);
            Expression::new(kind, Type::Real, length.span)
        }
        (Distribution::Weibull, [shape, scale]) => {
            let used = binary(Power, binary(Divide, age, scale.clone()), shape.clone());
            let root = binary(Divide, Expression::real(1.0), shape.clone());
            let hazard = binary(Add, used, unit_exponential());
            binary(Multiply, scale.clone(), binary(Power, hazard, root))
        }
        _ => length,
    }
}
