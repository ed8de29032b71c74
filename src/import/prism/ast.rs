//! The declarations of a model or a property file, as they are written.

use std::rc::Rc;

use crate::diagnostic::Span;
use crate::import::chain::{Name, Property, Term};
use crate::ir::{Comparison, Type};

pub enum Declaration {
    /// With whether its time is discrete.
    ModelType(Name, bool),
    Constant(Name, Type, Option<Rc<Term>>),
    Formula(Name, Rc<Term>),
    Label(Name, Rc<Term>),
    Global(Variable),
    Module(Name, Body),
    Rewards(Structure),
    Initial(Term),
    System(Span, System),
    Property(Property),
}

pub struct Variable {
    pub name: Name,
    pub range: Range,
    pub initial: Option<Term>,
}

pub enum Range {
    Bool,
    Int,
    Between(Box<[Term; 2]>),
}

pub enum Body {
    Own {
        variables: Vec<Variable>,
        commands: Vec<Command>,
    },
    Copy {
        base: Name,
        renaming: Vec<(Name, Name)>,
    },
}

pub struct Command {
    pub action: Option<Name>,
    pub guard: Term,
    pub updates: Vec<Update>,
    pub span: Span,
}

pub struct Update {
    /// A probability or a rate. Without one it is 1.
    pub weight: Option<Term>,
    pub assignments: Vec<Assignment>,
    pub span: Span,
}

pub struct Assignment {
    pub target: Name,
    pub value: Term,
    pub span: Span,
}

pub struct Structure {
    pub name: Option<Name>,
    pub items: Vec<RewardItem>,
}

pub struct RewardItem {
    /// `None` for a state reward, and `Some(None)` for the commands without an action.
    pub action: Option<Option<Name>>,
    pub guard: Term,
    pub value: Term,
}

pub struct System {
    pub first: Box<Process>,
    pub rest: Vec<((Parallel, Span), Process)>,
}

pub enum Parallel {
    /// On the actions that both sides have.
    Shared,
    Interleaved,
    On(Vec<Name>),
}

pub enum Process {
    Module(Name),
    System(System),
    /// An action without a new name is hidden.
    Relabelled(Box<Process>, Vec<(Name, Option<Name>)>),
}

/// `None` for `=?`.
pub type Threshold = Option<(Comparison, Term)>;
