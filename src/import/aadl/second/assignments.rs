//! Which property associations apply to an element, and in what order.

use std::collections::HashMap;
use std::rc::Rc;

use super::Lowering;
use super::library::{Scope, type_blocks};
use super::model::{Model, Models};
use super::syntax::{Block, dotted, spelt};
use super::types::{Token, TypeSet};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::{ComponentId, misspelt};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{Reference, Step, Value};

pub const OCCURRENCE: &str = "OccurrenceDistribution";
/// They bear on probabilities, but are times with units, which rates lack.
const UNUSED: [&str; 3] = [
    "DurationDistribution",
    "PropagationTimeDelay",
    "ExposurePeriod",
];

/// An association, for one of the things to which it applies.
#[derive(Clone)]
pub struct Assignment<'a> {
    property: &'a Name,
    pub values: &'a [(Value, Vec<Name>)],
    pub span: Span,
    /// The component whose classifier has it, if any.
    pub owner: Option<ComponentId>,
    scope: Rc<Scope>,
    pub gate: Signal,
    /// Counts the blocks from the outermost and most specific.
    rank: usize,
    /// Whether it picks elements of an array of parts.
    is_indexed: bool,
    pub types: Option<TypeSet>,
}

#[derive(Default)]
pub struct Values<'a> {
    /// By the element's name. It is empty for a value on an error type, or on nothing.
    assignments: HashMap<(ComponentId, Name), Vec<Assignment<'a>>>,
    pub on_library_types: Vec<Assignment<'a>>,
    ranks: usize,
}

pub fn nameless() -> Name {
    Name::new("", Span::NONE)
}

/// Whether the name is that of something that can occur, which a transition cannot.
fn can_occur(model: &Model, name: &Name) -> bool {
    model.layers.iter().any(|layer| {
        let block = layer.block;
        let flows = block.flows.iter().chain(&block.connection_sources);
        (flows.map(|flow| &flow.name))
            .chain(block.events.iter().map(|event| &event.name))
            .chain(block.states.iter().map(|state| &state.name))
            .chain(block.propagations.iter().map(|it| &it.point))
            .any(|declared| declared == name)
    })
}

fn has_element(model: &Model, name: &Name) -> bool {
    let mut transitions = model.layers.iter().flat_map(|it| &it.block.transitions);
    can_occur(model, name) || transitions.any(|it| it.name.as_ref() == Some(name))
}

pub fn is_indexed(step: &Step) -> bool {
    !step.ranges.is_empty()
}

impl Assignment<'_> {
    /// Whether nothing but their order decides between two of one block.
    fn hides(&self, later: &Self) -> bool {
        let is_alike = (self.property, &self.types, self.is_indexed)
            == (later.property, &later.types, later.is_indexed);
        let is_always = |it: &Self| it.values.iter().any(|(_, modes)| modes.is_empty());
        is_alike
            && self.span != later.span
            && self.property.is(OCCURRENCE)
            && is_always(self)
            && is_always(later)
    }

    pub fn is_total(&self) -> bool {
        self.gate == Signal::TRUE && self.values.iter().any(|(_, modes)| modes.is_empty())
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn collect_values(&mut self, models: &Models<'a>) {
        let project = self.instance.project;
        for (id, component) in &self.instance.components {
            for &classifier in &component.classifiers {
                let holder = &project.classifiers[classifier];
                let members = &holder.declared.members;
                let inner = members
                    .subcomponents
                    .iter()
                    .flat_map(|part| &part.properties);
                let misplaced = members.properties.iter().chain(inner);
                for association in misplaced.filter(|it| it.property.name.is(OCCURRENCE)) {
                    let warning = Diagnostic::warning(
                        association.span,
                        "this value is outside the annex, and is not used",
                    );
                    self.diagnostics.push(
                        warning.with_hint("move it to the `properties` of an EMV2 subclause"),
                    );
                }
            }
            for layer in models.get(&id).into_iter().flat_map(|model| &model.layers) {
                for (assignment, parts, element) in self.assignments(layer.block, &layer.scope) {
                    let (owner, gate) = (Some(id), layer.gate);
                    self.assign(
                        Assignment {
                            owner,
                            gate,
                            ..assignment
                        },
                        id,
                        parts,
                        element,
                        models,
                    );
                }
            }
        }
        for (&package, parts) in &self.library.parts {
            for block in type_blocks(parts) {
                let scope = Rc::new(Scope::of_part(project, package, block));
                for (assignment, _, element) in self.assignments(block, &scope) {
                    let types = self.types_named(&[&scope], &dotted(element));
                    let is_wanted = types.is_some() && assignment.property.is(OCCURRENCE);
                    (self.values.on_library_types).extend(is_wanted.then_some(Assignment {
                        types,
                        ..assignment
                    }));
                }
            }
        }
    }

    /// Each with the path to a part, and to an element in it.
    fn assignments(
        &mut self,
        block: &'a Block,
        scope: &Rc<Scope>,
    ) -> Vec<(Assignment<'a>, &'a [Step], &'a [Step])> {
        self.values.ranks += 1;
        let mut found = Vec::new();
        for association in &block.associations {
            let property = &association.property.name;
            if UNUSED.iter().any(|name| property.is(name)) {
                self.warn(
                    property.span,
                    format!("`{property}` is not used: only `{OCCURRENCE}` gives times"),
                );
            }
            self.diagnostics
                .extend(misspelt(property, &[OCCURRENCE], "not used"));
            let assignment = Assignment {
                property,
                values: &association.values,
                span: association.span,
                owner: None,
                scope: scope.clone(),
                gate: Signal::TRUE,
                rank: self.values.ranks,
                is_indexed: false,
                types: None,
            };
            let subjects = association
                .subjects
                .iter()
                .map(|it| (&it.parts[..], &it.element[..]));
            let none = association
                .subjects
                .is_empty()
                .then_some((&[][..], &[][..]));
            found.extend(
                subjects
                    .chain(none)
                    .map(|(parts, element)| (assignment.clone(), parts, element)),
            );
        }
        found
    }

    /// The components that a path leads to. An index picks elements of an array.
    pub(super) fn descend(&self, from: ComponentId, path: &[Step]) -> Vec<ComponentId> {
        (path.iter()).fold(vec![from], |parents, step| {
            self.instance.children_at(&parents, step)
        })
    }

    /// The steps of a path that are left after its parts. It is an error if one of those has no
    /// element with the index.
    pub(super) fn beyond_parts<'p>(
        &self,
        from: ComponentId,
        path: &'p [Step],
    ) -> Result<&'p [Step], Diagnostic> {
        let mut parents = vec![from];
        for (depth, step) in path.iter().enumerate() {
            let lacks = |&parent: &ComponentId| {
                self.instance
                    .children_named(parent, &step.name.text)
                    .is_empty()
            };
            if parents.iter().all(lacks) {
                return Ok(&path[depth..]);
            }
            parents = self.instance.children_at(&parents, step);
            if parents.is_empty() {
                let (name, written) = (&step.name, spelt(&path[depth..=depth]));
                let message = format!("`{written}` names an element that `{name}` does not have");
                let note = "the elements of an array are counted from 1 up to its size";
                return Err(Diagnostic::error(name.span, message).with_note(note));
            }
        }
        Ok(&[])
    }

    /// Reports the indices for which a value cannot be used.
    fn has_sound_indices(
        &mut self,
        assignment: &Assignment,
        from: ComponentId,
        path: &[Step],
    ) -> bool {
        let Some(element) = self.found(self.beyond_parts(from, path)) else {
            return false;
        };
        let is_member = element.iter().any(is_indexed);
        if is_member {
            let message =
                "an element of a feature array has no value of its own, so this is not used";
            self.warn(assignment.span, message);
        }
        !is_member
    }

    fn assign(
        &mut self,
        assignment: Assignment<'a>,
        from: ComponentId,
        parts: &[Step],
        element: &[Step],
        models: &Models<'a>,
    ) {
        let path = [parts, element].concat();
        if assignment.property.is(OCCURRENCE) && !self.has_sound_indices(&assignment, from, &path) {
            return;
        }
        // Older models leave out the `^` and the `@`.
        let placed = (0..element.len().max(1)).find_map(|split| {
            let (inner, element) = element.split_at(split);
            let components = self.descend(from, parts).into_iter();
            let components = components.flat_map(|component| self.descend(component, inner));
            let placed = Vec::from_iter(
                components.filter_map(|it| self.place(&assignment, models.get(&it)?, element)),
            );
            Some(placed).filter(|placed| !placed.is_empty())
        });
        if assignment.property.is(OCCURRENCE) && (placed.is_none() || element.is_empty()) {
            let subject = dotted(&path);
            return match element.is_empty() {
                true => self.warn(
                    assignment.span,
                    "this value has no `applies to`, and is not used",
                ),
                false => self.warn(
                    subject.span,
                    format!("`{subject}` is no part of an error model, so its value is not used"),
                ),
            };
        }
        let is_indexed = path.iter().any(is_indexed);
        for ((component, name), types) in placed.into_iter().flatten() {
            let assignment = Assignment {
                types,
                is_indexed,
                ..assignment.clone()
            };
            self.keep(&models[&component], name, assignment);
        }
    }

    fn keep(&mut self, model: &Model, element: Name, assignment: Assignment<'a>) {
        let is_idle = !element.text.is_empty() && !can_occur(model, &element);
        let known = (self.values.assignments.entry((model.component, element))).or_default();
        let mut peers = known
            .iter()
            .rev()
            .take_while(|it| it.rank == assignment.rank);
        let warning = |message| Diagnostic::warning(assignment.span, message);
        if let Some(first) = peers.find(|it| it.hides(&assignment)) {
            let warning =
                warning("this subclause has given a value already, so this one is not used");
            self.diagnostics
                .push(warning.with_label(first.span, "this counts"));
        } else if is_idle && assignment.property.is(OCCURRENCE) {
            let warning = warning("a transition takes no such value, so this is not used");
            self.diagnostics
                .push(warning.with_hint("give it to the transition's event"));
        }
        known.push(assignment);
    }

    /// For an element that has other causes. Its own subclause may well state a requirement on it,
    /// but a container that gives a value most likely means to change it.
    pub(super) fn doubt_override(&mut self, model: &Model, element: &Name) {
        let candidates = self.candidates(model, element, OCCURRENCE);
        if let Some(outer) = candidates
            .first()
            .filter(|it| it.owner != Some(model.component))
        {
            self.report_explained(element, outer.span);
        }
    }

    pub(super) fn report_explained(&mut self, element: &Name, value: Span) {
        let message =
            format!("`{element}` has other causes, so this value is taken for a requirement");
        let hint = "to have an effect, it must be the value of an error event with a transition";
        (self.diagnostics).push(Diagnostic::warning(value, message).with_hint(hint));
    }

    /// Reads the path as `element`, `element.Type` or `Type`.
    fn place(
        &self,
        assignment: &Assignment,
        model: &Model,
        path: &[Step],
    ) -> Option<((ComponentId, Name), Option<TypeSet>)> {
        let name = dotted(path);
        let Some((last, stem)) = path.split_last().filter(|_| !has_element(model, &name)) else {
            return Some(((model.component, name), None));
        };
        let name = Some(dotted(stem)).filter(|name| stem.is_empty() || has_element(model, name))?;
        let scopes = Vec::from_iter(
            model
                .layers
                .iter()
                .map(|it| &it.scope)
                .chain([&assignment.scope]),
        );
        Some((
            (model.component, name),
            Some(self.types_named(&scopes, &last.name)?),
        ))
    }

    fn types_named(&self, scopes: &[&Rc<Scope>], name: &Name) -> Option<TypeSet> {
        let reference = Reference {
            package: None,
            name: name.clone(),
        };
        let meaning = |scope: &&Rc<Scope>| {
            self.library
                .meaning(self.instance.project, scope, &reference)
                .ok()
        };
        scopes.iter().find_map(meaning).cloned()
    }

    /// In order of precedence.
    pub(super) fn candidates(
        &self,
        model: &Model,
        element: &Name,
        property: &str,
    ) -> Vec<Assignment<'a>> {
        let all = self
            .values
            .assignments
            .get(&(model.component, element.clone()));
        let mut found = Vec::from_iter(
            all.into_iter()
                .flatten()
                .filter(|it| it.property.is(property))
                .cloned(),
        );
        let depth = |token: &Token| self.types.depth(token);
        found.sort_by_key(|assignment| {
            let narrowness = assignment
                .types
                .as_ref()
                .map(|set| (set.len() == 1, set.first().map(depth)));
            let is_modal = assignment.values.iter().all(|(_, modes)| !modes.is_empty());
            (
                assignment.rank,
                std::cmp::Reverse((narrowness, is_modal, assignment.is_indexed)),
            )
        });
        found
    }
}
