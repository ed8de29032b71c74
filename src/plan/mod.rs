//! A model and one query, arranged for simulation.
//!
//! Both engines run a [`Plan`]. It reduces everything that can happen between two edges to a list
//! of [`Unit`]s. *Refreshing* a unit brings its timers and rates up to date with the state, and
//! does nothing if they already are; so the interpreter refreshes every unit after every event,
//! while compiled code refreshes only those that read what the event wrote.
//!
//! In a plan's conditions nothing but reals varies along a flow: each comparison of varying reals
//! has become a [`Crossing`]. Evaluating one also tells when it may next change, so a condition
//! keeps its value until the earliest such time among the crossings that it actually evaluated.

mod build;

mod crossing;
mod dependency;
mod flow;
mod idle;
mod inline;
mod joint;
mod level;
mod observe;
mod pulse;
mod reception;
mod timekeeping;
mod tolerance;

use std::collections::{BTreeSet, HashMap};

pub use inline::inline_call;
pub use level::{Levels, Stay};
pub use reception::Reception;
pub use timekeeping::Timekeeping;

use crate::ir::*;
use crate::runtime::monitor::Pattern;
use crate::runtime::polynomial::MAX_DEGREE;
use crate::runtime::solver::Equations;
use crate::runtime::solver::tape::TapeId;

typed_id!(UnitId, ObserverId);

/// A power of two.
pub const IDLE_STEPS: u64 = 16;

/// What is wanted of each path.
#[derive(Clone, Copy)]
pub enum Observed<'a> {
    Formula(&'a Formula),
    Measure(&'a Measure),
    /// The integral of a real from time zero. The path never ends by itself.
    Integral(&'a Expression),
    /// The whole model runs, and the path never ends by itself.
    Nothing,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// For one path.
    pub max_steps: Option<u64>,
    /// The longest step of the numerical solver.
    pub solver_step: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct Experiment<'a> {
    pub model: &'a Model,
    pub observed: Observed<'a>,
    /// Runs after the model's initial statements.
    pub start: &'a [Statement],
    /// Evaluated when the path ends.
    pub group: Option<&'a Expression>,
    pub limits: Limits,
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// Only the edges that matter remain, with their input arcs in their guards too. Its flows
    /// have become units and `numeric`. It has no queries, synchronisations or updates, no rate
    /// varies along a flow, and no two initial statements share a local.
    pub model: Model,
    /// The variables of the user's model that are simulated.
    pub simulated: BTreeSet<VariableId>,
    pub motions: SecondaryMap<VariableId, Motion>,
    pub crossings: PrimaryMap<CrossingId, Crossing>,
    /// In the order in which they are refreshed: flows, latches, observers, and then the rest.
    pub units: PrimaryMap<UnitId, Unit>,
    pub numeric: Numeric,
    pub observers: PrimaryMap<ObserverId, Observer>,
    /// True as soon as the observers that are done settle `value`.
    pub decided: Expression,
    pub value: Expression,
    /// What the caller may read at any time.
    pub outputs: Vec<Expression>,
    /// How many of the last outputs are only for the user to see.
    pub watches: usize,
    /// Whether every observer has an end in time or in steps.
    pub is_bounded: bool,
    /// Statements that run as soon as an edge's outcome with this index has been chosen.
    pub captures: HashMap<(EdgeId, usize), Vec<Statement>>,
    /// If this fails while no alarm is set, the path is at rest although it has rates. It is
    /// asked after every [`IDLE_STEPS`] edges.
    pub can_move: Option<Expression>,
    pub timekeeping: Timekeeping,
    /// If its draws are to be tilted: the ints and bools on which a tilt may depend.
    pub tilt_features: Option<Vec<VariableId>>,
    /// For each rate that varies along a flow, the variable that counts its draw down.
    pub hazards: Vec<VariableId>,
    /// Only for splitting.
    pub levels: Option<Levels>,
    allowance: crossing::Allowance,
    callees: tolerance::Callees,
}

/// How a variable changes while time passes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Motion {
    #[default]
    Still,
    /// In closed form, of at most this degree.
    Polynomial(usize),
    /// As the solver's variable with this index.
    Numeric(usize),
}

#[derive(Clone, Debug)]
pub enum Crossing {
    /// Compares a sum of polynomials in time with zero.
    Polynomial {
        comparison: Comparison,
        /// Each with whether it is subtracted.
        terms: Vec<(bool, Expression)>,
        /// Set if the terms are this variable and a bound that does not vary.
        snap: Option<VariableId>,
    },
    Numeric(TapeId),
    /// The value that an expression has now, taken as a constant from now on.
    Frozen(Expression),
}

/// The flows that are left to the solver.
#[derive(Clone, Debug)]
pub struct Numeric {
    pub equations: Equations,
    /// Each variable with its drift and noise. These have no crossings: latches hold those.
    pub flows: Vec<(VariableId, Expression, Expression)>,
    /// An int: the [`Regime`](crate::runtime::solver::Regime).
    pub regime: Expression,
    /// Polynomials in time.
    pub tape_inputs: SecondaryMap<TapeId, Vec<Expression>>,
}

pub type Site = (AutomatonId, LocationId);

#[derive(Clone, Debug)]
pub struct Unit {
    pub task: Task,
    /// Outside this location the unit is off.
    pub site: Option<Site>,
    pub dependencies: Dependencies,
}

/// What can make a refresh necessary, apart from entering or leaving the site.
#[derive(Clone, Debug, Default)]
pub struct Dependencies {
    /// With what the flows of these variables read, and so on.
    pub reads: BTreeSet<VariableId>,
    pub reads_steps: bool,
    /// It depends on the solver, which must hear from it every time before time passes.
    pub is_volatile: bool,
    /// It is, or depends on, a closed-form flow that changes at a crossing.
    pub follows_switch: bool,
    /// It evaluates crossings itself.
    pub has_crossings: bool,
}

#[derive(Clone, Debug)]
pub enum Task {
    /// Sets the polynomial that the variable follows from now on.
    Flow {
        variable: VariableId,
        derivative: Expression,
    },
    /// Keeps in a variable the value that an expression has during the coming stretch of time.
    Latch {
        variable: VariableId,
        value: Expression,
    },
    Observe(ObserverId),
    /// An immediate, rate or `after` edge.
    Edge(EdgeId),
    /// The lazy edges of the site.
    Lazy(Vec<EdgeId>),
    /// It is a fault for time to pass while the condition does not hold.
    Barrier {
        condition: Expression,
        fault: Fault,
    },
    /// Stops the path where it reaches one of the plan's [`Levels`].
    Level,
}

/// Follows one part of a query, and leaves its value in `result`.
#[derive(Clone, Debug)]
pub struct Observer {
    /// It starts when this many edges have fired. Its window counts from there.
    pub delay: u64,
    pub window: Window,
    pub goal: Goal,
    pub result: VariableId,
    pub done: VariableId,
}

#[derive(Clone, Debug)]
pub enum Goal {
    /// The result is `reached` once `target` holds in the window, and `missed` once `hold` fails
    /// or the window ends. On a path at rest it is the limit of `missed`.
    Reach {
        hold: Expression,
        target: Expression,
        reached: Expression,
        missed: Expression,
        /// A window of steps includes the flow after its last edge.
        lingers: bool,
    },
    /// `sign` times the highest value in the window, or until `stop` holds. Without a tape the
    /// value is a polynomial in time.
    Peak {
        value: Expression,
        stop: Expression,
        tape: Option<TapeId>,
        sign: f64,
    },
    /// The verdict of a monitor, which has the window in its pattern.
    Nested {
        pattern: Pattern,
        leaves: Vec<Expression>,
    },
}

impl Plan {
    /// Whether an expression of the plan changes along flows other than by jumps at crossings.
    pub fn varies(&self, expression: &Expression) -> bool {
        match &expression.kind {
            _ if expression.value_type != Type::Real => false,
            ExpressionKind::Time => true,
            ExpressionKind::Variable(variable) => self.motions[*variable] != Motion::Still,
            ExpressionKind::Call(..) | ExpressionKind::Element(..) => {
                self.moves(&Access::of(&self.model, expression))
            }
            // Chains nest to the left, and conditions to the right. The short side is asked first.
            ExpressionKind::Binary(_, long, short)
            | ExpressionKind::Conditional(_, short, long) => {
                self.varies(short) || self.varies(long)
            }
            _ => expression
                .operands()
                .into_iter()
                .any(|operand| self.varies(operand)),
        }
    }

    fn moves(&self, access: &Access) -> bool {
        access.reads_time
            || access
                .reads
                .iter()
                .any(|&read| self.motions[read] != Motion::Still)
    }

    /// Its degree as a polynomial in time, if it is one that the runtime can hold.
    pub fn degree(&self, expression: &Expression) -> Option<usize> {
        let degree = match self.form(expression) {
            Shape::Steady => 0,
            Shape::Time => 1,
            Shape::Variable(_, degree) => degree,
            Shape::Negated(one) | Shape::Quotient(one, _) => self.degree(one)?,
            Shape::Sum(left, right)
            | Shape::Difference(left, right)
            | Shape::Choice(_, left, right) => self.degree(left)?.max(self.degree(right)?),
            Shape::Product(left, right) => self.degree(left)? + self.degree(right)?,
            Shape::Power(base, exponent) => self.degree(base)? * exponent,
            Shape::Other if self.varies(expression) => return None,
            Shape::Other => 0,
        };
        (degree <= MAX_DEGREE).then_some(degree)
    }

    pub fn shape<'a>(&self, expression: &'a Expression) -> Shape<'a> {
        match self.varies(expression) {
            true => self.form(expression),
            false => Shape::Steady,
        }
    }

    /// The shape that it has if it varies. Finding that out at every level would take quadratic time.
    fn form<'a>(&self, expression: &'a Expression) -> Shape<'a> {
        use ExpressionKind as Kind;
        match &expression.kind {
            _ if expression.value_type != Type::Real => Shape::Steady,
            Kind::Time => Shape::Time,
            Kind::Variable(variable) => match self.motions[*variable] {
                Motion::Polynomial(degree) => Shape::Variable(*variable, degree),
                _ => Shape::Other,
            },
            Kind::Unary(Unary::Negate, operand) => Shape::Negated(operand),
            Kind::Binary(Binary::Add, left, right) => Shape::Sum(left, right),
            Kind::Binary(Binary::Subtract, left, right) => Shape::Difference(left, right),
            Kind::Binary(Binary::Multiply, left, right) => Shape::Product(left, right),
            Kind::Binary(Binary::Divide, left, right) if !self.varies(right) => {
                Shape::Quotient(left, right)
            }
            Kind::Binary(Binary::Power, base, exponent) => (1..=MAX_DEGREE)
                .find(|&whole| exponent.as_constant() == Some(Value::Real(whole as f64)))
                .map_or(Shape::Other, |whole| Shape::Power(base, whole)),
            Kind::Conditional(condition, then, otherwise) => {
                Shape::Choice(condition, then, otherwise)
            }
            _ => Shape::Other,
        }
    }

    /// Whether the solver has anything to do.
    pub fn is_numeric(&self) -> bool {
        !self.numeric.flows.is_empty() || !self.numeric.equations.tapes.is_empty()
    }

    /// The step counts at which an observer starts or its window opens, in order. A path at rest
    /// repeats its last state, and skips from one of these to the next.
    pub fn step_thresholds(&self) -> BTreeSet<u64> {
        let of = |observer: &Observer| {
            let low = if observer.window.axis == Axis::Steps {
                observer.window.low as u64
            } else {
                0
            };
            [
                observer.delay,
                observer.delay.saturating_add(low).min(i64::MAX as u64),
            ]
        };
        self.observers
            .values()
            .flat_map(of)
            .filter(|&threshold| threshold > 0)
            .collect()
    }

    /// The rank of the unit's edge among those due at one instant.
    pub fn priority(&self, task: &Task) -> i64 {
        let priorities = task
            .edges()
            .iter()
            .map(|&edge| self.model.edges[edge].priority);
        priorities.max().unwrap_or(0)
    }
}

impl Task {
    pub fn edges(&self) -> &[EdgeId] {
        match self {
            Task::Edge(edge) => std::slice::from_ref(edge),
            Task::Lazy(edges) => edges,
            _ => &[],
        }
    }
}

/// The top of an expression, seen as a polynomial in time.
pub enum Shape<'a> {
    Steady,
    Time,
    /// With its degree.
    Variable(VariableId, usize),
    Negated(&'a Expression),
    Sum(&'a Expression, &'a Expression),
    Difference(&'a Expression, &'a Expression),
    Product(&'a Expression, &'a Expression),
    /// The divisor is steady.
    Quotient(&'a Expression, &'a Expression),
    Power(&'a Expression, usize),
    Choice(&'a Expression, &'a Expression, &'a Expression),
    /// No polynomial.
    Other,
}
