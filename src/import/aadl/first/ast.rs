//! The annex as written.

use crate::diagnostic::Span;
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{Direction, Reference};

pub enum Declaration {
    Type(Type),
    Implementation(Implementation),
}

pub struct Type {
    pub name: Name,
    pub features: Vec<Features>,
    pub end: Name,
}

pub struct Features {
    pub names: Vec<Name>,
    pub kind: Kind,
    pub occurrence: Option<Occurrence>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    State(Option<Start>),
    Event,
    Propagation(Direction),
}

/// Which components an initial state is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    Active,
    Inactive,
}

pub struct Implementation {
    /// Like `Type.impl`.
    pub name: Name,
    pub of: Name,
    pub transitions: Vec<Transition>,
    pub properties: Vec<(Occurrence, Vec<Name>)>,
    pub end: Name,
}

pub struct Transition {
    pub sources: Vec<Name>,
    pub labels: Vec<Label>,
    pub target: Name,
    pub span: Span,
}

pub enum Label {
    /// `Both` if neither `in` nor `out` is written.
    Named(Direction, Name),
    Activate,
    Deactivate,
}

#[derive(Clone)]
pub struct Occurrence {
    pub law: Law,
    pub span: Span,
}

#[derive(Clone)]
pub enum Law {
    Poisson(Vec<Term>),
    Fixed(Vec<Term>),
    Other(Name),
}

#[derive(Clone)]
pub struct Term {
    pub sign: f64,
    pub factors: Vec<(Role, Factor)>,
}

#[derive(Clone, Copy)]
pub enum Role {
    Multiplier,
    Divisor,
}

#[derive(Clone)]
pub enum Factor {
    Number(f64),
    Constant(Name),
    Sum(Vec<Term>),
}

pub struct Association {
    pub property: Property,
    /// An empty path is the component itself.
    pub targets: Vec<Vec<Name>>,
    pub span: Span,
}

pub enum Property {
    Model(Reference),
    Hierarchy(Hierarchy),
    Mapping(Vec<Rule>),
    Report(Vec<Name>),
    Occurrence(Occurrence),
    GuardIn(Vec<Rule>),
    GuardOut(Vec<Rule>),
    GuardEvent(Condition),
    GuardTransition(Condition),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hierarchy {
    Abstract,
    Derived,
}

pub struct Rule {
    /// `None` is `mask`.
    pub result: Option<Name>,
    pub condition: Condition,
    pub span: Span,
}

pub enum Condition {
    Shows(Source),
    Others,
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Count(f64, Bound, Vec<Condition>),
}

#[derive(Clone, Copy)]
pub enum Bound {
    Least,
    Most,
}

/// Like `port[A, B]`.
pub struct Source {
    /// Empty for `self`.
    pub path: Vec<Name>,
    pub names: Vec<Name>,
    pub span: Span,
}

impl Condition {
    /// Without the lists of one operand that the levels of the grammar put around it.
    pub fn bare(&self) -> &Self {
        match self {
            Self::All(all) | Self::Any(all) if all.len() == 1 => all[0].bare(),
            _ => self,
        }
    }

    pub fn has_others(&self) -> bool {
        match self {
            Self::Shows(_) => false,
            Self::Others => true,
            Self::Not(operand) => operand.has_others(),
            Self::All(all) | Self::Any(all) | Self::Count(_, _, all) => {
                all.iter().any(Self::has_others)
            }
        }
    }
}
