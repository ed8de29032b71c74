//! The few properties that bear on errors, gathered from wherever they are given.

use std::collections::HashMap;

use super::link::Declared;
use super::{BindingKind, Builder, ComponentId, End, InModes};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{Association, Step, Value, dotted};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Property {
    Binding(BindingKind),
    Callee,
    Pattern,
    Set,
}

pub const NAMES: [(&str, Property); 8] = [
    (
        "Actual_Processor_Binding",
        Property::Binding(BindingKind::Processor),
    ),
    (
        "Actual_Memory_Binding",
        Property::Binding(BindingKind::Memory),
    ),
    (
        "Actual_Connection_Binding",
        Property::Binding(BindingKind::Connection),
    ),
    (
        "Actual_Subprogram_Call_Binding",
        Property::Binding(BindingKind::Connection),
    ),
    (
        "Actual_Function_Binding",
        Property::Binding(BindingKind::Function),
    ),
    ("Actual_Subprogram_Call", Property::Callee),
    ("Connection_Pattern", Property::Pattern),
    ("Connection_Set", Property::Set),
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subject {
    Component(ComponentId),
    /// A declared connection, by its owner and its span.
    Connection(ComponentId, Span),
}

#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub association: &'a Association,
    /// The component whose classifier has the association. References start there.
    pub holder: ComponentId,
}

/// Each list is in the order in which the later override the earlier.
pub type Properties<'a> = HashMap<(Subject, Property), Vec<Given<'a>>>;

/// One reference in the value of a property.
#[derive(Clone)]
pub struct Assigned {
    pub target: End,
    pub modes: Option<InModes>,
    pub span: Span,
}

type ConnectionSpans = HashMap<(ComponentId, String), Span>;

impl<'a> Builder<'a, '_> {
    /// What is given further out overrides what is given further in.
    pub(super) fn gather_properties(&mut self, connections: &[Declared<'a>]) -> Properties<'a> {
        let (mut properties, mut spans) = (Properties::new(), ConnectionSpans::new());
        for Declared {
            segment,
            properties: own,
            ..
        } in connections
        {
            let (holder, span) = (segment.owner, segment.span);
            spans.extend(
                segment
                    .name
                    .as_ref()
                    .map(|name| ((holder, name.key()), span)),
            );
            for (property, association) in relevant(own.iter().copied()) {
                let given = properties.entry((Subject::Connection(holder, span), property));
                given.or_default().push(Given {
                    association,
                    holder,
                });
            }
        }
        for component in self.instance.components.keys().rev() {
            let parent = self.instance.components[component]
                .parent
                .unwrap_or(component);
            let own = self
                .members(component)
                .into_iter()
                .map(|it| (component, relevant(&it.properties)));
            let in_braces = (
                parent,
                relevant(self.origins[component].properties.iter().copied()),
            );
            for (holder, associations) in own.chain([in_braces]) {
                for (property, association) in associations {
                    for subject in self.subjects(component, association, &spans) {
                        properties
                            .entry((subject, property))
                            .or_default()
                            .push(Given {
                                association,
                                holder,
                            });
                    }
                }
            }
        }
        properties
    }

    fn subjects(
        &mut self,
        start: ComponentId,
        association: &Association,
        spans: &ConnectionSpans,
    ) -> Vec<Subject> {
        if association.applies_to.is_empty() {
            return vec![Subject::Component(start)];
        }
        let mut subjects = Vec::new();
        for path in &association.applies_to {
            let (reached, rest) = self.descend(start, path);
            let name = dotted(rest);
            for component in reached {
                if rest.is_empty() {
                    subjects.push(Subject::Component(component));
                } else if let Some(&span) = spans.get(&(component, name.key())) {
                    subjects.push(Subject::Connection(component, span));
                } else if !self
                    .instance
                    .features_named(component, &name.text)
                    .is_empty()
                {
                    let message = format!(
                        "`{}` is not followed for a feature",
                        association.property.name
                    );
                    self.diagnostics
                        .push(Diagnostic::warning(name.span, message));
                } else if !self.origins[component].is_incomplete {
                    self.report_fault(
                        start,
                        self.unknown_member(component, "subcomponent or connection", &name),
                    );
                }
            }
        }
        subjects
    }

    /// The components that the start of a path leads to, and the steps that are no components.
    pub(super) fn descend<'p>(
        &self,
        start: ComponentId,
        mut path: &'p [Step],
    ) -> (Vec<ComponentId>, &'p [Step]) {
        let mut reached = vec![start];
        while let [step, rest @ ..] = path {
            let children = self.instance.children_at(&reached, step);
            if !children.is_empty() {
                reached = children;
            } else if rest.is_empty() || !self.has_sequence(reached[0], &step.name) {
                break;
            }
            path = rest;
        }
        (reached, path)
    }

    fn has_sequence(&self, component: ComponentId, name: &Name) -> bool {
        let mut sequences = self
            .members(component)
            .into_iter()
            .flat_map(|it| &it.sequences);
        sequences.any(|it| it.name.as_ref() == Some(name))
    }

    /// The references that a property holds for a subject, after overriding and appending.
    pub(super) fn assigned(
        &mut self,
        properties: &Properties<'a>,
        subject: Subject,
        property: Property,
    ) -> Vec<Assigned> {
        let mut assigned: Vec<Assigned> = Vec::new();
        for &Given {
            association,
            holder,
        } in properties.get(&(subject, property)).into_iter().flatten()
        {
            let span = association.span;
            if association.is_in_binding {
                self.diagnostics.push(Diagnostic::warning(
                    span,
                    "this is taken to hold whatever its `in binding` says",
                ));
            }
            let earlier = if association.appends {
                std::mem::take(&mut assigned)
            } else {
                Vec::new()
            };
            // A last value without modes holds wherever the others do not override it.
            for (value, names) in association.values.iter().rev() {
                let modes = self.value_modes(holder, subject, names);
                assigned.retain_mut(|old| self.exclude(&mut old.modes, modes.as_ref()));
                for target in self.targets(holder, subject, value, span) {
                    let modes = modes.clone();
                    assigned.push(Assigned {
                        target,
                        modes,
                        span,
                    });
                }
            }
            assigned.splice(..0, earlier);
        }
        assigned
    }

    /// The modes are those of the holder, or else of the nearest around the subject that has them.
    fn value_modes(
        &mut self,
        holder: ComponentId,
        subject: Subject,
        names: &[Name],
    ) -> Option<InModes> {
        let (Subject::Component(inner) | Subject::Connection(inner, _)) = subject;
        let first = names.first()?;
        let mut candidates = std::iter::once(holder).chain(self.instance.ancestry(inner));
        let owner = candidates.find(|&it| self.instance.mode_named(it, first).is_some());
        self.instance
            .in_modes(owner.unwrap_or(holder), names, self.diagnostics)
    }

    /// Takes the `overridden` modes out of `modes`, and says whether any are left.
    pub(super) fn exclude(
        &self,
        modes: &mut Option<InModes>,
        overridden: Option<&InModes>,
    ) -> bool {
        let Some(overridden) = overridden else {
            return false;
        };
        let component = overridden.component;
        let left = modes.get_or_insert_with(|| InModes {
            component,
            modes: (0..self.instance.components[component].modes.len()).collect(),
        });
        left.modes
            .retain(|mode| left.component == component && !overridden.modes.contains(mode));
        !left.modes.is_empty()
    }

    fn targets(
        &mut self,
        holder: ComponentId,
        subject: Subject,
        value: &Value,
        span: Span,
    ) -> Vec<End> {
        match value {
            Value::List(items) => items
                .iter()
                .flat_map(|item| self.targets(holder, subject, item, span))
                .collect(),
            Value::Reference(path) => self.referenced(holder, subject, path),
            _ => {
                self.diagnostics.push(Diagnostic::error(
                    span,
                    "expected a `reference` or a list of them as the value",
                ));
                Vec::new()
            }
        }
    }

    /// The first version lets a reference start at any component around the holder.
    fn referenced(&mut self, holder: ComponentId, subject: Subject, path: &[Step]) -> Vec<End> {
        for start in Vec::from_iter(self.instance.ancestry(holder)) {
            let (start, steps) = self.enter_lane(start, path, subject);
            let (reached, rest) = self.descend(start, steps);
            let (mut ends, name) = (Vec::new(), dotted(rest));
            for &component in &reached {
                let features = self
                    .instance
                    .features_named(component, &name.text)
                    .iter()
                    .copied()
                    .map(Some);
                let features = features.chain(rest.is_empty().then_some(None));
                ends.extend(features.map(|feature| End { component, feature }));
            }
            if !ends.is_empty() {
                self.doubt_spread(start, &steps[..steps.len() - rest.len()], &reached);
                return ends;
            }
        }
        let (reached, rest) = self.descend(holder, path);
        if !self.origins[reached[0]].is_incomplete {
            self.report_fault(
                holder,
                self.unknown_member(reached[0], "subcomponent", &dotted(rest)),
            );
        }
        Vec::new()
    }

    /// Follows a path for as long as it leads towards the subject, so that an array without an index
    /// stands for the element that holds the subject. Gives the steps that are left.
    fn enter_lane<'p>(
        &self,
        mut start: ComponentId,
        mut path: &'p [Step],
        subject: Subject,
    ) -> (ComponentId, &'p [Step]) {
        let (Subject::Component(inner) | Subject::Connection(inner, _)) = subject;
        let mut lane = Vec::from_iter(self.instance.ancestry(inner).take_while(|&it| it != start));
        while let Some((own, (step, rest))) = lane.pop().zip(path.split_first()) {
            let indices = self.instance.components[own].indices.iter();
            let exactly = indices.map(|&index| (index as f64, index as f64));
            let namesakes = self.instance.children_named(start, &step.name.text);
            if namesakes.binary_search(&own).is_err()
                || !(step.ranges.is_empty() || exactly.eq(step.ranges.iter().copied()))
            {
                break;
            }
            (start, path) = (own, rest);
        }
        (start, path)
    }

    /// One to one may well be meant, as it is for a connection.
    fn doubt_spread(&mut self, start: ComponentId, path: &[Step], reached: &[ComponentId]) {
        let arrays = self
            .instance
            .ancestry(reached[0])
            .take_while(|&it| it != start);
        let dimensions: usize = arrays
            .map(|it| self.instance.components[it].indices.len())
            .sum();
        if reached.len() > 1 && dimensions > path.iter().map(|step| step.ranges.len()).sum() {
            let (name, count) = (dotted(path), reached.len());
            let message =
                format!("`{name}` lacks an index, so it stands for all {count} elements at once");
            let hint = "give an index, or a range such as `[1 .. 2]` if several are meant";
            (self.diagnostics).push(Diagnostic::warning(name.span, message).with_hint(hint));
        }
    }
}

/// Those for all modes and for whole arrays come first, so that the narrower override them.
fn relevant<'a>(
    associations: impl IntoIterator<Item = &'a Association>,
) -> Vec<(Property, &'a Association)> {
    let named = |association: &'a Association| {
        let reference = &association.property;
        let is_standard = (reference.package.as_ref()).is_none_or(|set| {
            set.is("Deployment_Properties") || set.is("Communication_Properties")
        });
        let (_, property) = NAMES
            .iter()
            .find(|(name, _)| is_standard && reference.name.is(name))?;
        Some((*property, association))
    };
    let mut relevant: Vec<_> = associations.into_iter().filter_map(named).collect();
    relevant.sort_by_key(|(_, it)| {
        let is_indexed = it
            .applies_to
            .iter()
            .flatten()
            .any(|step| !step.ranges.is_empty());
        (
            it.values.iter().all(|(_, modes)| !modes.is_empty()),
            is_indexed,
        )
    });
    relevant
}
