//! The parts of an instance.

use std::collections::HashMap;

use crate::diagnostic::Span;
use crate::import::aadl::project::ClassifierId;
use crate::import::aadl::syntax::Name;
pub use crate::import::aadl::syntax::ast::{Category, Direction, FeatureKind};
use crate::ir::typed_id;

typed_id!(
    /// The root is first, and parents come before their children.
    ComponentId,
    FeatureId,
    ConnectionId,
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Root,
    Subcomponent,
    Call,
    /// A `server subprogram` feature.
    Server,
}

#[derive(Debug)]
pub struct Component {
    /// Like `cpu` or `cpu[1]`. The root has that of its classifier.
    pub name: String,
    /// Dotted, and empty for the root.
    pub path: String,
    pub span: Span,
    pub category: Category,
    pub role: Role,
    /// Its position in an array, from 1 in each dimension.
    pub indices: Vec<usize>,
    pub parent: Option<ComponentId>,
    pub children: Vec<ComponentId>,
    /// The most specific first: the implementation, its ancestors, the type, and its ancestors. A
    /// call has none if it calls a subcomponent or goes through an access feature.
    pub classifiers: Vec<ClassifierId>,
    pub features: Vec<FeatureId>,
    pub flows: Vec<Flow>,
    /// Its own modes. Those that it `requires` are an ancestor's, and are not among them.
    pub modes: Vec<Name>,
    /// An index into `modes`, if there are any.
    pub initial_mode: usize,
    pub transitions: Vec<ModeTransition>,
    /// When it is active, given that its parent is. `None` is always, as in every such field.
    pub active: Option<InModes>,
    /// What a call calls: subprograms, servers, or components that provide the access.
    pub callees: Vec<ComponentId>,
    /// By the name in lower case, without indices.
    pub(super) children_by_name: HashMap<String, Vec<ComponentId>>,
    /// By the path in lower case, and by that of each group around them.
    pub(super) features_by_path: HashMap<String, Vec<FeatureId>>,
    pub(super) required_modes: Vec<(Name, InModes)>,
}

/// Holds while `component` is in one of `modes`, which are indices into its own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct InModes {
    pub component: ComponentId,
    pub modes: Vec<usize>,
}

/// A feature that is not made of others: groups and arrays are taken apart.
#[derive(Debug)]
pub struct Feature {
    pub component: ComponentId,
    /// Like `port` or `group.port`. The elements of an array share it.
    pub path: String,
    /// Its position in the arrays along the path, from 1.
    pub indices: Vec<usize>,
    /// For each step of the path, how many of the indices belong to it and to those before it.
    pub(super) dimensions: Vec<usize>,
    pub kind: FeatureKind,
    /// After any `inverse of`.
    pub direction: Direction,
    pub span: Span,
}

/// A flow specification.
#[derive(Debug)]
pub struct Flow {
    /// Empty for a source.
    pub inputs: Vec<FeatureId>,
    /// Empty for a sink.
    pub outputs: Vec<FeatureId>,
    pub modes: Option<InModes>,
}

#[derive(Debug)]
pub struct ModeTransition {
    pub name: Option<Name>,
    pub span: Span,
    pub source: usize,
    pub target: usize,
    /// Features of the component or of its children.
    pub triggers: Vec<FeatureId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct End {
    pub component: ComponentId,
    /// `None` at a shared bus, data or subprogram component itself.
    pub feature: Option<FeatureId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConnectionKind {
    Port,
    Parameter,
    Access,
    Abstract,
}

/// A semantic connection in one direction. It runs as far as declared connections lead, so it may
/// start or stop at a feature of a container or of the root.
///
/// A bidirectional connection is there in both directions, and so is every access connection.
#[derive(Debug)]
pub struct Connection {
    pub kind: ConnectionKind,
    /// From the ultimate source to the ultimate destination.
    pub route: Vec<End>,
    /// `segments[i]` leads from `route[i]` to `route[i + 1]`.
    pub segments: Vec<Segment>,

    /// False for an access connection that runs towards the shared component or its provider.
    pub is_from_provider: bool,
}

/// A declared connection. It leads up if `owner` is the component of the end after it, down if it
/// is that of the end before it, and otherwise across.
#[derive(Clone, Debug)]
pub struct Segment {
    pub owner: ComponentId,
    pub name: Option<Name>,
    pub span: Span,
    pub modes: Option<InModes>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BindingKind {
    Processor,
    Memory,
    Connection,
    Function,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bound {
    Component(ComponentId),
    Connection(ConnectionId),
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub kind: BindingKind,
    pub bound: Bound,
    /// Of a connection, the indices of the segments that have the binding, in order.
    pub segments: Vec<usize>,
    /// The processor, memory, bus or the like. A list of them gives a binding for each, in order.
    pub target: ComponentId,
    pub modes: Option<InModes>,

    pub span: Span,
}
