//! The annex as written.

use lalrpop_util::lalrpop_mod;

use crate::diagnostic::{Diagnostic, Sources, Span};
pub use crate::import::aadl::syntax::ast::dotted;
use crate::import::aadl::syntax::ast::{Path, Reference, Step, Value};
use crate::import::aadl::syntax::{self, Name, Token};

lalrpop_mod!(
    #[allow(clippy::all, unused)]
    grammar,
    "/emv2.rs"
);

const KEYWORDS: &str = "all and applies behavior component composite connection delta detections end equivalence \
    error event events extends flows if in initial mappings mode modes noerror not or orless \
    ormore others out path paths point propagation propagations properties recover renames \
    repair same set sink source state states to transformations transitions type types use \
    when with";

/// A part of a library.
pub enum Part {
    Types(Block),
    Behaviour(Name, Block),
    Mappings(Name, Block),
    Transformations(Name, Block),
}

/// The declarations of a subclause, or of a part of a library.
#[derive(Default)]
pub struct Block {
    /// The packages after `use types`.
    pub used: Vec<Name>,
    pub extended: Vec<Name>,
    pub types: Vec<(Name, Meaning)>,
    pub rules: Vec<TypeRule>,
    pub behaviour: Option<Reference>,
    pub equivalence: Option<Reference>,
    pub mappings: Option<Reference>,
    pub transformations: Option<Reference>,
    pub connection_transformations: Option<Reference>,
    pub propagations: Vec<Propagation>,
    pub flows: Vec<Flow>,
    pub connection_sources: Vec<Flow>,
    pub points: Vec<Name>,
    pub paths: Vec<Labelled<(Path, Path)>>,
    pub events: Vec<Event>,
    pub states: Vec<State>,
    pub transitions: Vec<Labelled<Arrow<Vec<Branch>>>>,
    /// The outgoing propagation conditions.
    pub outputs: Vec<Labelled<Arrow<End>>>,
    /// Each with the port that reports it.
    pub detections: Vec<Labelled<Arrow<Name>>>,
    pub mode_mappings: Vec<(End, Vec<Name>)>,
    /// One without a condition is `others`.
    pub composites: Vec<Labelled<(Option<Condition>, End)>>,
    pub associations: Vec<Association>,
}

pub enum Meaning {
    /// With what it extends.
    Type(Option<Reference>),
    /// A type set, or another name for a type or a set.
    Set(Types),
}

/// `{a, b * c}`. It is empty for `{noerror}`.
pub struct Types {
    pub products: Vec<Vec<Reference>>,
    pub span: Span,
}

/// A mapping or a transformation. What is absent matches everything.
pub struct TypeRule {
    pub from: Option<Types>,
    pub contributor: Option<Types>,
    pub to: Types,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Way {
    In,
    Out,
}

pub struct Propagation {
    /// The dotted path of a feature, a propagation point, or a word like `processor`.
    pub point: Name,
    /// The same with its indices.
    pub path: Path,
    pub way: Way,
    /// `not in` or `not out`.
    pub is_denied: bool,
    pub types: Types,
}

/// A propagation or a state, with types. No name stands for `all`, or for `same state`.
#[derive(Default)]
pub struct End {
    pub point: Option<Name>,
    /// That of a propagation, with its indices.
    pub path: Path,
    pub types: Option<Types>,
}

pub struct Flow {
    pub name: Name,
    pub kind: FlowKind,
    /// An `if`, in prose or in another language.
    pub proviso: Option<Span>,
}

pub enum FlowKind {
    /// With what follows `when`.
    Source(End, End),
    Sink(End),
    /// With its own mappings.
    Path(End, End, Option<Reference>),
}

pub struct Labelled<Item> {
    pub name: Option<Name>,
    pub item: Item,
    pub span: Span,
}

pub struct Event {
    pub name: Name,
    /// A repair or recover event.
    pub is_mending: bool,
    pub types: Option<Types>,
    /// An `if` or a `when`.
    pub proviso: Option<Span>,
}

pub struct State {
    pub name: Name,
    pub is_initial: bool,
    pub types: Option<Types>,
}

/// `source -[condition]-> target`
pub struct Arrow<Target> {
    pub source: End,
    pub condition: Option<Condition>,
    pub target: Target,
}

pub struct Branch {
    pub target: End,
    pub weight: Weight,
}

pub enum Weight {
    Number(f64),
    /// A property or a constant.
    Named(Reference),
    Others,
}

pub enum Condition {
    Element {
        is_inward: bool,
        path: Path,
        types: Option<Types>,
    },
    Operation {
        operator: Operator,
        operands: Vec<Condition>,
        span: Span,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    AllBut(usize),
    AtLeast(usize),
    AtMost(usize),
}

pub struct Association {
    pub property: Reference,
    /// Each with the modes in which it holds.
    pub values: Vec<(Value, Vec<Name>)>,
    pub subjects: Vec<Subject>,
    pub span: Span,
}

/// `^parts@element`
pub struct Subject {
    pub parts: Vec<Step>,
    pub element: Path,
}

impl Types {
    pub fn named(reference: Reference) -> Self {
        Self {
            span: reference.name.span,
            products: vec![vec![reference]],
        }
    }
}

impl End {
    pub fn state(point: Option<Name>, types: Option<Types>) -> Self {
        let path = Vec::new();
        Self { point, path, types }
    }
}

/// As [`dotted`], but with the indices, for a message.
pub fn spelt(path: &[Step]) -> Name {
    let range = |&(first, last): &(f64, f64)| match first == last {
        true => format!("[{first}]"),
        false => format!("[{first}..{last}]"),
    };
    let step =
        |step: &Step| step.name.text.clone() + &String::from_iter(step.ranges.iter().map(range));
    Name::new(
        Vec::from_iter(path.iter().map(step)).join("."),
        dotted(path).span,
    )
}

impl Condition {
    pub fn joined(operator: Operator, (operands, span): (Vec<Condition>, Span)) -> Self {
        match <[Condition; 1]>::try_from(operands) {
            Ok([only]) => only,
            Err(operands) => Self::Operation {
                operator,
                operands,
                span,
            },
        }
    }
}

/// There is at least one part.
pub fn reference(mut parts: Vec<Name>) -> Reference {
    let name = Name::join(&parts.split_off(parts.len() - 1), "");
    let package = (!parts.is_empty()).then(|| Name::join(&parts, "::"));
    Reference { package, name }
}

pub fn library(text: Span, sources: &Sources) -> Result<Vec<Part>, Diagnostic> {
    parse("^", text, sources).map(|(parts, _)| parts)
}

pub fn subclause(text: Span, sources: &Sources) -> Result<Block, Diagnostic> {
    parse("@", text, sources).map(|(_, block)| block)
}

fn parse(
    marker: &'static str,
    text: Span,
    sources: &Sources,
) -> Result<(Vec<Part>, Block), Diagnostic> {
    let keywords = Vec::from_iter(KEYWORDS.split(' '));
    syntax::parse(text, sources, &keywords, |tokens| {
        let (start, mut block) = (text.start as usize, Block::default());
        let tokens = std::iter::once((start, Token::Fixed(marker), start)).chain(tokens);
        let parts = grammar::AnnexParser::new().parse(text.source, &mut block, tokens);
        parts.map(|parts| (parts, block))
    })
}
