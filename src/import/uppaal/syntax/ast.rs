//! The syntax tree of a model and of its queries.

use std::collections::HashSet;
use std::rc::Rc;

use crate::diagnostic::Span;
use crate::ir::{Comparison, Value};

pub struct Document {
    pub globals: Vec<Declaration>,
    pub templates: Vec<Rc<Template>>,
    pub system: Vec<Declaration>,
    pub span: Span,
}

pub struct Template {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub declarations: Vec<Declaration>,
    pub nodes: Vec<Node>,
    /// An index into the nodes, of a location.
    pub initial: usize,
    pub transitions: Vec<Transition>,
}

/// A location or a branch point.
pub struct Node {
    /// Its `id` in the file if it has no name.
    pub name: Name,
    pub is_named: bool,
    pub kind: NodeKind,
    pub invariant: Option<Expression>,
    /// Empty, the rate, or its numerator and denominator.
    pub rate: Vec<Expression>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeKind {
    Ordinary,
    Urgent,
    Committed,
    BranchPoint,
}

pub struct Transition {
    pub source: usize,
    pub target: usize,
    pub selections: Vec<Binder>,
    pub guard: Option<Expression>,
    pub synchronisation: Option<(Expression, Direction)>,
    pub update: Vec<Expression>,
    pub weight: Option<Expression>,
    /// Every name in the guard, the synchronisation and the weight.
    pub tested_names: HashSet<String>,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Send,
    Receive,
}

/// What the one entry point of the grammar gives.
pub enum Parsed {
    Declarations(Vec<Declaration>),
    Parameters(Vec<Parameter>),
    Binders(Vec<Binder>),
    Expressions(Vec<Expression>),
    Query(Box<Query>),
}

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

pub enum Declaration {
    Data(Data),
    Function(Rc<Function>),
    Instantiation(Rc<Instantiation>),
    /// From the lowest priority to the highest, like the processes of `System`.
    ChannelPriorities(Vec<Vec<Expression>>),
    System(Vec<Vec<Name>>),
    Empty,
}

/// Variables, constants, channels, fields or type names.
pub struct Data {
    pub is_typedef: bool,
    pub declared: Type,
    pub names: Vec<Declarator>,
}

pub struct Declarator {
    pub name: Name,
    pub dimensions: Vec<Dimension>,
    pub value: Option<Initialiser>,
}

pub enum Dimension {
    /// It may turn out to be the name of a type.
    Size(Expression),
    Indices(Type),
}

pub enum Initialiser {
    Value(Expression),
    List(Vec<Initialiser>, Span),
}

pub struct Function {
    pub result: Type,
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub body: Vec<Statement>,
}

pub struct Instantiation {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub template: Name,
    pub arguments: Vec<Expression>,
}

pub struct Parameter {
    pub declared: Type,
    pub is_reference: bool,
    pub name: Name,
    pub dimensions: Vec<Dimension>,
}

pub struct Binder {
    pub name: Name,
    pub range: Type,
}

pub struct Type {
    pub prefixes: Vec<Prefix>,
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Const,
    Urgent,
    Broadcast,
    /// `meta` and `hybrid`, which matter only to symbolic queries.
    Symbolic,
}

pub enum TypeKind {
    Int,
    Range(Box<Expression>, Box<Expression>),
    Scalar(Box<Expression>),
    Bool,
    Double,
    Clock,
    Channel,
    String,
    Void,
    Struct(Vec<Data>),
    Named(Name),
}

pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
    pub depth: usize,
}

pub enum StatementKind {
    Data(Data),
    Block(Vec<Statement>),
    Effects(Vec<Expression>),
    If(Expression, Box<Statement>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    Each(Binder, Box<Statement>),
    Return(Option<Expression>),
    Assert(Expression),
    Break,
    Continue,
}

/// `for`, `while` or `do`.
pub struct Loop {
    pub start: Vec<Expression>,
    pub condition: Option<Expression>,
    pub step: Vec<Expression>,
    pub body: Statement,
    pub tests_first: bool,
}

pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
    pub depth: usize,
    /// Whether it is or holds a [`ExpressionKind::Temporal`].
    pub is_temporal: bool,
}

pub enum ExpressionKind {
    Literal(Value),
    Text,
    Name(Name),
    Index(Box<Expression>, Box<Expression>),
    Member(Box<Expression>, Name),
    Call(Box<Expression>, Vec<Expression>),
    Derivative(Box<Expression>),
    Not(Box<Expression>),
    Negate(Box<Expression>),
    Binary(Operator, Box<Expression>, Box<Expression>),
    Junction(Junction, Vec<Expression>),
    Conditional(Box<Expression>, Box<Expression>, Box<Expression>),
    Assign(Option<Operator>, Box<Expression>, Box<Expression>),
    PostIncrement(Operator, Box<Expression>),
    Quantified(Quantifier, Box<Binder>, Box<Expression>),
    Temporal(Box<Temporal>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Infix {
    Strict(Operator),
    Junction(Junction),
    Imply,
}

/// Those that evaluate both operands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Power,
    Multiply,
    Divide,
    Remainder,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    Min,
    Max,
    Compare(Comparison),
    BitAnd,
    BitXor,
    BitOr,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Junction {
    All,
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Junction(Junction),
    Sum,
}

pub struct Temporal {
    pub modality: Modality,
    pub window: Option<(Expression, Expression)>,
}

pub enum Modality {
    Eventually(Expression),
    Always(Expression),
    Next(Expression),
    Until(Expression, Expression),
    Release(Expression, Expression),
}

pub enum Query {
    Mitl(Expression),
    Probability(Probability),
    Threshold(Probability, Comparison, Expression),
    Comparison(Probability, Comparison, Probability),
    /// The name is `min` or `max`.
    Extreme(Bounds, Name, Expression),
    Simulate(Bounds, Vec<Expression>, Option<Filter>),
}

pub struct Probability {
    pub bounds: Bounds,
    pub formula: Expression,
}

pub struct Bounds {
    pub limit: Limit,
    pub runs: Option<Expression>,
}

pub enum Limit {
    Time(Expression),
    Steps(Expression),
    /// The whole of `x <= 10`.
    Clock(Expression),
}

pub struct Filter {
    pub wanted: Option<Expression>,
    pub condition: Expression,
}
