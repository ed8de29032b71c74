//! The untyped tree. It keeps parentheses and the order of everything, but no comments.

use crate::diagnostic::Span;
use crate::ir::Comparison;

/// A word, or the contents of a string.
#[derive(Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Declaration {
    pub kind: DeclarationKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum DeclarationKind {
    Named(NamedKind, Vec<Declarator>),
    Function(Box<Function>),
    // Only at the top level.
    Import(Name),
    /// What lies between the braces.
    Aadl(Span),
    Enumeration(Enumeration),
    Automaton(Automaton),
    Query(Box<Query>),
    Synchronisation(Synchronisation),
    DiscreteTime,
    Initial(Vec<Statement>),
    // Only in an automaton or a net.
    Locations(Locations),
    Flows(Vec<Flow>),
    Edge(Box<Edge>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NamedKind {
    Constant,
    Variable,
    Clock,
    Place,
    Channel,
    Formula,
    Instance,
}

/// `name[dimension]: annotation = value`
#[derive(Debug)]
pub struct Declarator {
    pub name: Name,
    pub dimensions: Vec<Dimension>,
    pub annotation: Option<Range>,
    pub value: Option<Expression>,
}

/// `[3]`, `[1..3]`, `[Colour]` or `[i in 1..3]`
#[derive(Debug)]
pub struct Dimension {
    pub binder: Option<Name>,
    pub range: Range,
}

/// `first..last`, or else a type's name or an array's length.
#[derive(Debug)]
pub struct Range {
    pub first: Expression,
    pub last: Option<Expression>,
}

/// `name in range`
#[derive(Debug)]
pub struct Binder {
    pub name: Name,
    pub range: Range,
}

#[derive(Debug)]
pub struct Enumeration {
    pub name: Name,
    pub values: Vec<Name>,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub parameters: Vec<Declarator>,
    pub result: Option<Range>,
    pub body: Vec<Statement>,
}

#[derive(Debug)]
pub struct Automaton {
    pub is_net: bool,
    pub name: Name,
    /// A template has a list, perhaps an empty one.
    pub parameters: Option<Vec<Declarator>>,
    pub members: Vec<Declaration>,
}

/// `sync name[dimension] = party, party`
#[derive(Debug)]
pub struct Synchronisation {
    pub name: Name,
    pub dimensions: Vec<Dimension>,
    pub parties: Vec<Expression>,
}

#[derive(Debug)]
pub struct Locations {
    pub is_initial: bool,
    pub names: Vec<Name>,
    pub properties: Vec<Property>,
}

#[derive(Debug)]
pub enum Property {
    Flows(Vec<Flow>),
    Invariant(Expression),
    Rate(Expression),
}

#[derive(Debug)]
pub struct Flow {
    pub variable: Expression,
    pub drift: Expression,
    pub noise: Option<Expression>,
}

#[derive(Debug)]
pub struct Edge {
    pub name: Option<Name>,
    /// Empty if there is no arrow.
    pub source: Vec<Arc>,
    pub clauses: Vec<Clause>,
    pub ending: Ending,
}

/// A location, a place with its count, or the `0` that stands for no place.
#[derive(Debug)]
pub struct Arc {
    pub count: Option<Expression>,
    pub node: Expression,
}

#[derive(Debug)]
pub struct Clause {
    pub kind: ClauseKind,
    /// Only `sync` and `lazy` have none.
    pub value: Option<Expression>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClauseKind {
    When,
    Sync,
    Rate,
    After,
    On,
    Lazy,
    Weight,
    Priority,
    Emit,
}

#[derive(Debug)]
pub enum Ending {
    Single {
        target: Vec<Arc>,
        effect: Vec<Statement>,
    },
    Choice(Vec<Branch>),
}

#[derive(Debug)]
pub struct Branch {
    pub weight: Expression,
    pub target: Vec<Arc>,
    pub emit: Option<Expression>,
    pub effect: Vec<Statement>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Query {
    pub name: Option<Name>,
    pub question: Expression,
    pub group: Option<Expression>,
    pub start: Vec<Statement>,
    pub settings: Vec<Setting>,
}

#[derive(Debug)]
pub struct Setting {
    pub key: Name,
    pub value: SettingValue,
}

#[derive(Debug)]
pub enum SettingValue {
    Expression(Expression),
    Percentage(Expression),
    /// Such as `10m`.
    WithUnit(Name),
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    Let(Vec<Declarator>),
    Var(Vec<Declarator>),
    Assign {
        target: Expression,
        operator: Option<Operator>,
        value: Expression,
    },
    /// `target' = value`
    Update {
        target: Expression,
        value: Expression,
    },
    Call(Expression),
    /// The `if` with each `else if`, then the `else`.
    If(Vec<Arm>, Vec<Statement>),
    For(Box<Binder>, Vec<Statement>),
    While(Expression, Vec<Statement>),
    Return(Option<Expression>),
}

#[derive(Debug)]
pub struct Arm {
    pub condition: Expression,
    pub body: Vec<Statement>,
}

#[derive(Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
    /// The levels in this tree. The parser bounds it, so recursion over a tree is safe.
    pub height: usize,
}

#[derive(Debug)]
pub enum ExpressionKind {
    /// Stands for what has been reported as an error.
    Invalid,
    Bool(bool),
    Int(i64),
    Real(f64),
    Text(String),
    Name(String),
    Group(Box<Expression>),
    Array(Vec<Expression>),
    Member(Box<Expression>, Name),
    /// An element, or a path measure with its window.
    Index(Box<Expression>, Box<Brackets>),
    Call(Box<Expression>, Vec<Expression>),
    /// `forall(binder: body)` and the like.
    Quantified(Box<Expression>, Box<Binder>, Box<Expression>),
    Negate(Box<Expression>),
    Arithmetic(Box<Expression>, Operator, Box<Expression>),
    Compare(Box<Expression>, Comparison, Box<Expression>),
    Not(Box<Expression>),
    Junction(Junction, Vec<Expression>),
    Implies(Box<Expression>, Box<Expression>),
    Conditional(Box<Expression>, Box<Expression>, Box<Expression>),
    Next(Box<Expression>),
    Eventually(Option<Box<Brackets>>, Box<Expression>),
    Always(Option<Box<Brackets>>, Box<Expression>),
    Until(Box<Expression>, Option<Box<Brackets>>, Box<Expression>),
}

/// `[first]`, `[first, second]` or `[first, second steps]`
#[derive(Debug)]
pub struct Brackets {
    pub first: Expression,
    pub second: Option<Expression>,
    pub counts_steps: bool,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Junction {
    All,
    Any,
}

impl Range {
    pub fn span(&self) -> Span {
        self.first
            .span
            .to(self.last.as_ref().unwrap_or(&self.first).span)
    }

    /// The word, if the range is just one.
    pub fn as_name(&self) -> Option<&str> {
        self.first.as_name().filter(|_| self.last.is_none())
    }
}

impl Edge {
    pub fn clause(&self, kind: ClauseKind) -> Option<&Clause> {
        self.clauses.iter().find(|clause| clause.kind == kind)
    }

    pub fn value_of(&self, kind: ClauseKind) -> Option<&Expression> {
        self.clause(kind)?.value.as_ref()
    }

    /// The channel of each outcome that has one.
    pub fn emitted(&self) -> Vec<&Expression> {
        match &self.ending {
            Ending::Single { .. } => self.value_of(ClauseKind::Emit).into_iter().collect(),
            Ending::Choice(branches) => branches.iter().flat_map(|branch| &branch.emit).collect(),
        }
    }

    /// The target of each outcome.
    pub fn targets(&self) -> Vec<&[Arc]> {
        match &self.ending {
            Ending::Single { target, .. } => vec![target],
            Ending::Choice(branches) => branches.iter().map(|branch| &*branch.target).collect(),
        }
    }
}

impl Expression {
    pub fn as_name(&self) -> Option<&str> {
        match &self.kind {
            ExpressionKind::Name(name) => Some(name),
            _ => None,
        }
    }

    pub fn ungrouped(&self) -> &Expression {
        match &self.kind {
            ExpressionKind::Group(inner) => inner.ungrouped(),
            _ => self,
        }
    }
}

impl ExpressionKind {
    /// The expressions that stand directly in this one, from left to right.
    pub fn children(&self) -> Vec<&Expression> {
        use ExpressionKind::*;
        fn bounds(brackets: Option<&Brackets>) -> impl Iterator<Item = &Expression> {
            brackets
                .into_iter()
                .flat_map(|brackets| [&brackets.first].into_iter().chain(&brackets.second))
        }
        match self {
            Invalid | Bool(_) | Int(_) | Real(_) | Text(_) | Name(_) => vec![],
            Group(one) | Member(one, _) | Negate(one) | Not(one) | Next(one) => vec![one],
            Array(many) | Junction(_, many) => many.iter().collect(),
            Arithmetic(left, _, right) | Compare(left, _, right) | Implies(left, right) => {
                vec![left, right]
            }
            Conditional(condition, then, otherwise) => vec![condition, then, otherwise],
            Index(base, brackets) => [&**base]
                .into_iter()
                .chain(bounds(Some(brackets)))
                .collect(),
            Call(callee, arguments) => [&**callee].into_iter().chain(arguments).collect(),
            Quantified(callee, binder, body) => {
                let Range { first, last } = &binder.range;
                [callee, first]
                    .into_iter()
                    .chain(last)
                    .chain([&**body])
                    .collect()
            }
            Eventually(window, one) | Always(window, one) => {
                bounds(window.as_deref()).chain([&**one]).collect()
            }
            Until(hold, window, target) => [&**hold]
                .into_iter()
                .chain(bounds(window.as_deref()))
                .chain([&**target])
                .collect(),
        }
    }
}
