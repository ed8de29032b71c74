//! Variables, automata, edges and flows.

use super::*;
use crate::diagnostic::Span;

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub enumerations: PrimaryMap<EnumerationId, Enumeration>,
    pub variables: PrimaryMap<VariableId, Variable>,
    pub arrays: PrimaryMap<ArrayId, Array>,
    pub tables: PrimaryMap<TableId, Table>,
    pub densities: PrimaryMap<DensityId, Density>,
    /// No function calls itself, directly or not.
    pub functions: PrimaryMap<FunctionId, Function>,
    pub channels: PrimaryMap<ChannelId, Channel>,
    /// In declaration order, which is the order in which receivers run.
    pub automata: PrimaryMap<AutomatonId, Automaton>,
    pub edges: PrimaryMap<EdgeId, Edge>,
    pub synchronisations: PrimaryMap<SynchronisationId, Synchronisation>,
    pub flows: Vec<Flow>,
    /// Each step takes one unit of time. Every edge then has a rate, is joint or receives; a rate is only
    /// its share in the choice of the step, and the weights of its outcomes must add up to 1.
    /// There are no flows, clocks or invariants.
    pub is_discrete_time: bool,
    /// Every variable starts as zero or false; these statements then make the initial state,
    /// initial locations included. A slice keeps or drops each of them whole.
    pub initial: Vec<Statement>,
    pub queries: Vec<Query>,
}

#[derive(Clone, Debug)]
pub struct Enumeration {
    pub name: String,
    pub values: Vec<String>,
}

/// One scalar. Each element of an array is a variable of its own.
#[derive(Clone, Debug)]
pub struct Variable {
    /// As a query would write it: `train[0].pos`, `known[1]`. A location variable has the name of
    /// its automaton.
    pub name: String,
    pub domain: Domain,
    pub role: Role,
    pub owner: Option<AutomatonId>,
    pub span: Span,
}

/// A function's requirement is a *check*: a local that is assigned 1 if the condition holds, and
/// that can hold nothing else. So every engine enforces it as it does any other range.
impl Variable {
    pub const CHECK_DOMAIN: Domain = Domain::Int { low: 1, high: 1 };
    const CHECK_MARK: &str = " needs ";

    pub fn check_name(function: &str, condition: &str) -> String {
        [function, condition].join(Self::CHECK_MARK)
    }

    /// The function's name and the text of the condition.
    pub fn as_check(&self) -> Option<(&str, &str)> {
        (self.role == Role::Local && self.domain == Self::CHECK_DOMAIN)
            .then(|| self.name.split_once(Self::CHECK_MARK))?
    }

    /// Any other check has for its name the sentence that says what is wrong.
    pub fn as_complaint(&self) -> Option<&str> {
        let is_check = self.role == Role::Local && self.domain == Self::CHECK_DOMAIN;
        (is_check && self.name.contains(' ')).then_some(&self.name)
    }
}

/// The values that a variable may hold. Assigning any other is a fault.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    Bool,
    Int {
        low: i64,
        high: i64,
    },
    /// An int that counts from zero.
    Enumeration(EnumerationId),
    Real,
}

impl Domain {
    pub const INT: Domain = Domain::Int {
        low: i64::MIN,
        high: i64::MAX,
    };
    pub const NATURAL: Domain = Domain::Int {
        low: 0,
        high: i64::MAX,
    };

    /// Every value of the type.
    pub fn of(value_type: Type) -> Self {
        match value_type {
            Type::Bool => Domain::Bool,
            Type::Int => Domain::INT,
            Type::Real => Domain::Real,
        }
    }

    pub fn value_type(self) -> Type {
        match self {
            Domain::Bool => Type::Bool,
            Domain::Int { .. } | Domain::Enumeration(_) => Type::Int,
            Domain::Real => Type::Real,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    State,
    /// A real whose derivative is 1 wherever no flow gives another.
    Clock,
    Place,
    /// Holds its owner's [`LocationId`]. Only initial statements and a query's `start` assign it.
    Location,
    /// Not part of the state. It belongs to one function or one list of statements, which assigns
    /// it before reading it. As nothing recurses, it needs only one cell.
    Local,
}

/// Variables of one type that can be chosen among at run time. Arrays may overlap.
#[derive(Clone, Debug)]
pub struct Array {
    pub name: String,
    pub elements: Vec<VariableId>,
}

/// Constants of one type that can be chosen among at run time.
#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    pub values: Vec<Value>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// Locals, passed by value.
    pub parameters: Vec<VariableId>,
    /// If there is one, every way through the body ends in a `Return` with a value.
    pub result: Option<Type>,
    pub body: Vec<Statement>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    pub span: Span,
}

/// The channel `first + offset`, where the offset lies in `0..count`.
#[derive(Clone, Debug)]
pub struct ChannelChoice {
    pub first: ChannelId,
    pub count: u32,
    /// An int without effects, read before any statement of the step runs. The front end checks
    /// it with [`ExpressionKind::Within`].
    pub offset: Expression,
}

impl ChannelChoice {
    pub fn fixed(channel: ChannelId) -> Self {
        Self {
            first: channel,
            count: 1,
            offset: Expression::int(0),
        }
    }

    pub fn candidates(&self) -> impl Iterator<Item = ChannelId> + use<> {
        let first = self.first.as_u32();
        (first..first + self.count).map(ChannelId::from_u32)
    }
}

/// One instance of an automaton or a net.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub name: String,
    pub is_net: bool,
    /// Present exactly if there are locations.
    pub location_variable: Option<VariableId>,
    pub locations: PrimaryMap<LocationId, Location>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Location {
    pub name: String,
    /// Time passes only while it holds.
    pub invariant: Option<Expression>,
    /// The rate of lazy edges where the invariant sets no bound.
    pub lazy_rate: Option<Expression>,
    pub span: Span,
}

/// An edge of an automaton, or a transition of a net.
///
/// Its guard, rate and weights neither assign to the state nor draw.
#[derive(Clone, Debug)]
pub struct Edge {
    /// With its automaton: `Unit.fail`, or `Unit.Up->Down` if the source gives it no name.
    pub name: String,
    pub automaton: AutomatonId,
    /// `None` for every location.
    pub source: Option<LocationId>,
    /// At most one arc for each place.
    pub inputs: Vec<PlaceArc>,
    pub guard: Expression,
    pub timing: Timing,
    /// A real.
    pub weight: Expression,
    pub priority: i64,
    /// At least one.
    pub outcomes: Vec<Outcome>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct PlaceArc {
    pub place: VariableId,
    /// Positive.
    pub tokens: i64,
}

#[derive(Clone, Debug)]
pub enum Timing {
    Immediate,
    /// A real.
    Rate(Expression),
    /// A real, which may draw but does not assign to the state.
    After(Expression),
    On(ChannelChoice),
    /// Only on an edge with a source.
    Lazy,
    /// Fires only as part of a [`Synchronisation`], to whose rate it brings this real.
    Joint(Expression),
}

/// One enabled edge of every party fires, all in one step. The step's rate is the product of the
/// edges' rates.
#[derive(Clone, Debug)]
pub struct Synchronisation {
    pub name: String,
    /// At least one. Each holds joint edges of one automaton, at least one, and no two parties
    /// are of the same automaton. An edge may be part of several synchronisations.
    pub parties: Vec<Vec<EdgeId>>,
    pub span: Span,
}

/// An assignment whose index and value, which have no effects, are read before the step.
#[derive(Clone, Debug)]
pub struct Update {
    pub target: Target,
    pub value: Expression,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    /// A real. Weights are relative, and are read before any statement of the step runs.
    pub weight: Expression,
    /// Present exactly if the edge has a source.
    pub target: Option<LocationId>,
    pub outputs: Vec<PlaceArc>,
    /// Never on a receiving or a joint edge.
    pub emit: Option<ChannelChoice>,
    /// Written in order, after the tokens and the location have moved.
    pub updates: Vec<Update>,
    /// Runs after the updates.
    pub effect: Vec<Statement>,
    pub span: Span,
}

impl Outcome {
    /// For an edge without a source: it has weight 1 and does nothing.
    pub fn idle(span: Span) -> Self {
        let (outputs, updates, effect) = Default::default();
        Self {
            weight: Expression::real(1.0),
            target: None,
            outputs,
            emit: None,
            updates,
            effect,
            span,
        }
    }
}

/// `d variable = drift dt + noise dW`. Both are reals without effects.
#[derive(Clone, Debug)]
pub struct Flow {
    pub variable: VariableId,
    pub automaton: AutomatonId,
    /// `None` for every location that has no flow of its own for the variable.
    pub location: Option<LocationId>,
    pub drift: Expression,
    pub noise: Option<Expression>,
    pub span: Span,
}

impl Model {
    pub fn read(&self, variable: VariableId, span: Span) -> Expression {
        let value_type = self.variables[variable].domain.value_type();
        Expression::new(ExpressionKind::Variable(variable), value_type, span)
    }

    /// The least and greatest value of an int or enumeration.
    pub fn int_bounds(&self, domain: Domain) -> Option<(i64, i64)> {
        match domain {
            Domain::Int { low, high } => Some((low, high)),
            Domain::Enumeration(id) => Some((0, self.enumerations[id].values.len() as i64 - 1)),
            Domain::Bool | Domain::Real => None,
        }
    }

    /// True while the automaton is in the location.
    pub fn is_at(&self, automaton: AutomatonId, location: LocationId) -> Expression {
        let Some(variable) = self.automata[automaton].location_variable else {
            return Expression::bool(true);
        };
        let index = Expression::int(location.as_u32().into());
        Expression::compare(Comparison::Equal, self.read(variable, Span::NONE), index)
    }

    /// The guard of an edge together with its input arcs, but not its source location.
    pub fn enabling(&self, edge: &Edge) -> Expression {
        let has_tokens = |arc: &PlaceArc| {
            let place = self.read(arc.place, edge.span);
            Expression::compare(Comparison::GreaterEqual, place, Expression::int(arc.tokens))
        };
        Expression::all(
            edge.inputs
                .iter()
                .map(has_tokens)
                .chain([edge.guard.clone()]),
        )
    }

    /// What a rate or joint edge's rate is made into while the edge is enabled, and otherwise zero.
    pub fn current_rate(
        &self,
        edge: &Edge,
        amount: &dyn Fn(&Expression) -> Expression,
    ) -> Expression {
        let (Timing::Rate(rate) | Timing::Joint(rate)) = &edge.timing else {
            return Expression::real(0.0);
        };
        let at_source = edge.source.map(|source| self.is_at(edge.automaton, source));
        let is_enabled = Expression::all(at_source.into_iter().chain([self.enabling(edge)]));
        Expression::conditional(is_enabled, amount(rate), Expression::real(0.0))
    }

    /// The product over the parties of the sum of their [`Model::current_rate`]s.
    pub fn joint_rate(
        &self,
        synchronisation: &Synchronisation,
        amount: &dyn Fn(&Expression) -> Expression,
    ) -> Expression {
        let total = |party: &Vec<EdgeId>| {
            Expression::sum(
                party
                    .iter()
                    .map(|&edge| self.current_rate(&self.edges[edge], amount))
                    .collect(),
            )
        };
        Expression::product(synchronisation.parties.iter().map(total).collect())
    }

    /// A value as the modeller would write it: enumerations by name.
    pub fn show(&self, domain: Domain, value: Value) -> String {
        let name = match (domain, value) {
            (Domain::Enumeration(id), Value::Int(index)) => usize::try_from(index)
                .ok()
                .and_then(|index| self.enumerations[id].values.get(index)),
            _ => None,
        };
        name.cloned().unwrap_or_else(|| value.to_string())
    }

    /// Like [`Model::show`], with locations by name too.
    pub fn show_variable(&self, variable: VariableId, value: Value) -> String {
        let variable = &self.variables[variable];
        let location = match (variable.role, variable.owner, value) {
            (Role::Location, Some(owner), Value::Int(index)) => {
                self.automata[owner].locations.values().nth(index as usize)
            }
            _ => None,
        };
        location.map_or_else(
            || self.show(variable.domain, value),
            |found| found.name.clone(),
        )
    }
}
