//! The core language as written, without what cannot bear on errors.

use super::Name;
use crate::diagnostic::Span;

#[derive(Debug)]
pub enum Unit {
    Package(Name, Vec<Declaration>),
    /// With its constants.
    PropertySet(Name, Vec<Declaration>),
    /// The first version allows declarations outside any package.
    Loose(Declaration),
}

#[derive(Debug)]
pub enum Declaration {
    With(Vec<Name>),
    /// `alias renames package target;`
    PackageAlias(Name, Name),
    /// `renames target::all;`
    AllOf(Name),
    /// `alias renames system target;`, where the alias may be left out.
    ClassifierAlias(Option<Name>, Reference),
    Classifier(Box<Classifier>),
    Annex(Annex),
    Constant(Name, Value),
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Category {
    Abstract,
    Bus,
    Data,
    Device,
    Memory,
    Process,
    Processor,
    Subprogram,
    SubprogramGroup,
    System,
    Thread,
    ThreadGroup,
    VirtualBus,
    VirtualProcessor,
    /// Of classifiers only.
    FeatureGroup,
}

/// A library or a subclause. One that is `none` is left out.
#[derive(Clone, Debug)]
pub struct Annex {
    pub name: Name,
    /// What stands between `{**` and `**}`.
    pub text: Span,
    /// Empty for all modes, as in every such list.
    pub modes: Vec<Name>,
}

/// `package::name`, where both may have several parts: `a::b` and `Type.impl`.
#[derive(Clone, Debug)]
pub struct Reference {
    pub package: Option<Name>,
    pub name: Name,
}

/// A classifier or a prototype, and what its own prototypes are bound to.
#[derive(Clone, Debug)]
pub struct Usage {
    pub reference: Reference,
    pub actuals: Vec<Actual>,
}

#[derive(Clone, Debug)]
pub struct Actual {
    pub prototype: Name,
    /// More than one for the elements of an array.
    pub usages: Vec<Usage>,
}

/// A component type, a component implementation or a feature group type.
#[derive(Debug)]
pub struct Classifier {
    pub category: Category,
    /// `Type` or `Type.impl`.
    pub name: Name,
    pub end: Name,
    pub extends: Option<Reference>,
    pub actuals: Vec<Actual>,
    pub members: Members,
}

#[derive(Debug, Default)]
pub struct Members {
    pub prototypes: Vec<Prototype>,
    pub features: Vec<Feature>,
    pub inverse_of: Option<Reference>,
    pub subcomponents: Vec<Subcomponent>,
    pub sequences: Vec<CallSequence>,
    pub connections: Vec<Connection>,
    pub flows: Vec<Flow>,
    pub modes: Vec<Mode>,
    pub transitions: Vec<ModeTransition>,
    pub properties: Vec<Association>,
    pub annexes: Vec<Annex>,
}

#[derive(Debug)]
pub struct Prototype {
    pub name: Name,
    pub constraint: Option<Usage>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FeatureKind {
    DataPort,
    EventPort,
    EventDataPort,
    Parameter,
    Access,
    Abstract,
    /// In an instance, a group whose members are not known.
    Group,
    /// In an instance it is a component.
    Server,
}

/// Of an access feature, `In` is `requires` and `Out` is `provides`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
    Both,
}

#[derive(Debug)]
pub struct Feature {
    pub name: Name,
    pub kind: FeatureKind,
    pub direction: Direction,
    pub is_inverse: bool,
    pub classifier: Option<Usage>,
    pub dimensions: Vec<Dimension>,
}

#[derive(Debug)]
pub struct Dimension {
    pub size: Option<Value>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Subcomponent {
    pub name: Name,
    pub is_refinement: bool,
    pub category: Category,
    pub classifier: Option<Usage>,
    pub dimensions: Vec<Dimension>,
    /// An implementation for each element of an array.
    pub elements: Vec<Usage>,
    pub properties: Vec<Association>,
    pub modes: Vec<ModeMapping>,
}

/// A mode of the container, and the required mode of the subcomponent that it stands for.
pub type ModeMapping = (Name, Option<Name>);

#[derive(Debug)]
pub struct CallSequence {
    pub name: Option<Name>,
    pub calls: Vec<Call>,
    pub modes: Vec<Name>,
}

#[derive(Debug)]
pub struct Call {
    pub name: Name,
    /// `None` for a service of the processor.
    pub called: Option<Reference>,
    pub properties: Vec<Association>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub name: Name,
    /// The first and the last index in each dimension, from 1.
    pub ranges: Vec<(f64, f64)>,
}

/// Never empty.
pub type Path = Vec<Step>;

#[derive(Debug)]
pub struct Connection {
    pub name: Option<Name>,
    pub span: Span,
    /// The source and the destination. A refinement has none.
    pub ends: Option<(Path, Path)>,
    pub is_bidirectional: bool,
    pub properties: Vec<Association>,
    pub modes: Vec<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlowKind {
    Source,
    Sink,
    Path,
    EndToEnd,
}

#[derive(Debug)]
pub struct Flow {
    pub name: Name,
    pub kind: FlowKind,
    /// A refinement has none.
    pub elements: Vec<Path>,
    pub modes: Vec<Name>,
}

#[derive(Debug)]
pub struct Mode {
    pub name: Name,
    pub is_initial: bool,
    pub is_required: bool,
}

#[derive(Debug)]
pub struct ModeTransition {
    pub name: Option<Name>,
    pub span: Span,
    pub sources: Vec<Name>,
    pub triggers: Vec<Path>,
    pub target: Name,
}

#[derive(Debug)]
pub struct Association {
    pub property: Reference,
    /// `+=>`
    pub appends: bool,
    /// Each with the modes in which it holds.
    pub values: Vec<(Value, Vec<Name>)>,
    pub applies_to: Vec<Path>,
    pub is_in_binding: bool,
    pub span: Span,
}

#[derive(Debug)]
pub enum Value {
    /// With its unit.
    Number(f64, Option<Name>),
    /// A constant or a literal of an enumeration.
    Named(Reference),
    Negated(Box<Value>),
    Reference(Path),
    List(Vec<Value>),
    Record(Vec<(Name, Value)>),
    Other,
}

impl Direction {
    pub fn inverse(self) -> Self {
        match self {
            Self::In => Self::Out,
            Self::Out => Self::In,
            Self::Both => Self::Both,
        }
    }
}

impl Reference {
    /// As written.
    pub fn whole(&self) -> Name {
        let parts: Vec<Name> = self.package.iter().chain([&self.name]).cloned().collect();
        Name::join(&parts, "::")
    }
}

/// The names along a path, dotted and without indices.
pub fn dotted(path: &[Step]) -> Name {
    let names: Vec<Name> = path.iter().map(|step| step.name.clone()).collect();
    Name::join(&names, ".")
}
