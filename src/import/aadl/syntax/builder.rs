//! The parser of the core language, and the steps of its grammar that take more than a line.

use super::Name;
use super::ast::*;
use crate::diagnostic::{Diagnostic, Sources, Span};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/aadl.rs"
);

#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "abstract", "access", "all", "and", "annex", "applies", "binding", "bus", "calls",
    "connections", "constant", "data", "delta", "device", "end", "event", "extends", "feature",
    "features", "flow", "flows", "group", "implementation", "in", "initial", "internal", "inverse",
    "is", "memory", "mode", "modes", "none", "not", "of", "or", "out", "package", "parameter",
    "path", "port", "private", "process", "processor", "properties", "property", "prototype",
    "prototypes", "provides", "public", "reference", "refined", "refines", "renames", "requires",
    "server", "set", "sink", "source", "subcomponents", "subprogram", "system", "thread", "to",
    "type", "virtual", "with",
];

pub fn units(file: Span, sources: &Sources) -> Result<Vec<Unit>, Diagnostic> {
    super::parse(file, sources, KEYWORDS, |tokens| {
        grammar::FileParser::new().parse(file.source, tokens)
    })
}

pub enum Section {
    Prototypes(Vec<Prototype>),
    Features(Vec<Feature>),
    InverseOf(Reference),
    Subcomponents(Vec<Subcomponent>),
    Sequences(Vec<CallSequence>),
    Connections(Vec<Connection>),
    Flows(Vec<Flow>),
    /// And whether they are required.
    Modes(Vec<Modal>, bool),
    Properties(Vec<Association>),
    Annex(Option<Annex>),
}

pub enum Modal {
    /// And whether it is initial.
    Mode(Name, bool),
    Transition(ModeTransition),
}

/// What may follow the first value of a property association.
pub enum Clause {
    Value(Value),
    Modes(Vec<Name>),
    Binding,
}

pub fn members(sections: Vec<Section>) -> Members {
    let mut members = Members::default();
    for section in sections {
        match section {
            Section::Prototypes(more) => members.prototypes.extend(more),
            Section::Features(more) => members.features.extend(more),
            Section::InverseOf(other) => members.inverse_of = Some(other),
            Section::Subcomponents(more) => members.subcomponents.extend(more),
            Section::Sequences(more) => members.sequences.extend(more),
            Section::Connections(more) => members.connections.extend(more),
            Section::Flows(more) => members.flows.extend(more),
            Section::Properties(more) => members.properties.extend(more),
            Section::Annex(annex) => members.annexes.extend(annex),
            Section::Modes(items, is_required) => {
                for item in items {
                    match item {
                        Modal::Transition(transition) => members.transitions.push(transition),
                        Modal::Mode(name, is_initial) => members.modes.push(Mode {
                            name,
                            is_initial,
                            is_required,
                        }),
                    }
                }
            }
        }
    }
    members
}

pub fn association(
    property: Reference,
    appends: bool,
    first: Value,
    before: Vec<Clause>,
    after: Option<(Vec<Path>, Vec<Clause>)>,
    span: Span,
) -> Association {
    let (applies_to, after) = after.unwrap_or_default();
    let (mut values, mut last, mut is_in_binding) = (Vec::new(), (first, Vec::new()), false);
    for clause in before.into_iter().chain(after) {
        match clause {
            Clause::Value(value) => values.push(std::mem::replace(&mut last, (value, Vec::new()))),
            Clause::Modes(modes) => last.1.extend(modes),
            Clause::Binding => is_in_binding = true,
        }
    }
    values.push(last);
    Association {
        property,
        appends,
        values,
        applies_to,
        is_in_binding,
        span,
    }
}

pub fn mode_names(mappings: Vec<ModeMapping>) -> Vec<Name> {
    mappings.into_iter().map(|(outer, _)| outer).collect()
}

pub fn negated(value: Value) -> Value {
    match value {
        Value::Negated(positive) => *positive,
        _ => Value::Negated(Box::new(value)),
    }
}

pub fn reference(mut qualified: Vec<Name>, implementation: Option<Name>) -> Reference {
    let own: Vec<Name> = qualified.pop().into_iter().chain(implementation).collect();
    Reference {
        package: (!qualified.is_empty()).then(|| Name::join(&qualified, "::")),
        name: Name::join(&own, "."),
    }
}
