//! The tree of components.

use std::collections::HashMap;

use super::pattern::positions;
use super::prototype::{Choice, Scope};
use super::{
    Builder, Category, Component, ComponentId, ERROR_ANNEXES, InModes, Role, SIZE_LIMIT, by_name,
};
use crate::diagnostic::{Diagnostic, Severity};
use crate::import::aadl::project::{ClassifierId, PackageId, is_without_errors};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{Dimension, Reference, Subcomponent};

pub const DEPTH_LIMIT: usize = 64;

/// A component that is yet to be added.
pub struct Sketch<'a> {
    pub name: &'a Name,
    pub category: Category,
    pub role: Role,
    pub indices: Vec<usize>,
    pub active: Option<InModes>,
}

impl<'a> Sketch<'a> {
    pub fn new(name: &'a Name, category: Category, role: Role) -> Self {
        Self {
            name,
            category,
            role,
            indices: Vec::new(),
            active: None,
        }
    }
}

impl<'a> Builder<'a, '_> {
    pub(super) fn unfold_root(&mut self, classifier: ClassifierId) {
        let declared = &self.project.classifiers[classifier].declared;
        let root = self.add(
            None,
            Sketch::new(&declared.name, declared.category, Role::Root),
        );
        self.unfold(root, &Choice::of(classifier), &[]);
        for component in self.instance.components.keys().rev() {
            let has_annex = |name: &&str| !self.instance.subclauses(component, name).is_empty();
            if self.origins[component].has_error_model || ERROR_ANNEXES.iter().any(has_annex) {
                let parent = self.instance.components[component].parent;
                self.origins[component].has_error_model = true;
                self.origins[parent.unwrap_or(component)].has_error_model = true;
            }
        }
        if !self.is_full() {
            for component in self.instance.components.keys() {
                self.add_mode_transitions(component);
            }
        }
    }

    pub(super) fn add(&mut self, parent: Option<ComponentId>, sketch: Sketch) -> ComponentId {
        let components = &mut self.instance.components;
        let id = components.next_key();
        let indices: String = sketch
            .indices
            .iter()
            .map(|index| format!("[{index}]"))
            .collect();
        let name = format!("{}{indices}", sketch.name);
        let mut path = String::new();
        if let Some(parent) = parent {
            let parent = &mut components[parent];
            parent.children.push(id);
            parent
                .children_by_name
                .entry(sketch.name.key())
                .or_default()
                .push(id);
            let separator = if parent.path.is_empty() { "" } else { "." };
            path = format!("{}{separator}{name}", parent.path);
        }
        components.push(Component {
            name,
            path,
            span: sketch.name.span,
            category: sketch.category,
            role: sketch.role,
            indices: sketch.indices,
            parent,
            children: Vec::new(),
            classifiers: Vec::new(),
            features: Vec::new(),
            flows: Vec::new(),
            modes: Vec::new(),
            initial_mode: 0,
            transitions: Vec::new(),
            active: sketch.active,
            callees: Vec::new(),
            children_by_name: HashMap::new(),
            features_by_path: HashMap::new(),
            required_modes: Vec::new(),
        })
    }

    /// Gives a component all that its classifier declares. `mappings` are the `in modes` of its own
    /// declaration.
    pub(super) fn unfold(
        &mut self,
        component: ComponentId,
        choice: &Choice<'a>,
        mappings: &[(Name, Option<Name>)],
    ) {
        if self.is_full() {
            return;
        }
        let mut scope = self.enter(
            component,
            choice,
            self.instance.components[component].category,
        );
        if let Some(error) = self.check_nesting(component, choice) {
            return self.give_up(error);
        }
        self.instance.components[component].classifiers = scope.lineage.to_vec();
        self.add_modes(component, mappings);
        self.add_features(component, &mut scope);
        self.add_flows(component);
        let declared = scope.declared(|members| &members.subcomponents);
        for refinements in by_name(declared.into_iter(), |(_, it)| Some(&it.name)) {
            self.add_subcomponent(component, &refinements, &mut scope);
        }
        self.add_servers(component, &mut scope);
        self.add_calls(component, &mut scope);
    }

    /// The scope of a classifier of the component or of its feature groups. What is missing from
    /// it is reported.
    pub(super) fn enter(
        &mut self,
        component: ComponentId,
        choice: &Choice<'a>,
        category: Category,
    ) -> Scope<'a> {
        let scope = Scope::new(self.project, choice);
        let lineage = scope
            .lineage
            .iter()
            .map(|&it| &self.project.classifiers[it]);
        let ancestors =
            lineage.flat_map(|it| it.missing.iter().map(|reference| (it.package, reference)));
        for (package, reference) in choice
            .missing
            .into_iter()
            .chain(ancestors)
            .collect::<Vec<_>>()
        {
            self.origins[component].is_incomplete = true;
            self.report_missing(category, package, reference);
        }
        scope
    }

    /// Data types and the like are often from libraries that are not at hand, and rarely fail.
    fn report_missing(&mut self, category: Category, package: PackageId, reference: &Reference) {
        if reference.package.as_ref().is_some_and(is_without_errors) {
            return;
        }
        let error = self.project.unknown_classifier(package, reference);
        let assumption = match category {
            Category::FeatureGroup => "the members of the group are not known",
            Category::Data | Category::Subprogram | Category::SubprogramGroup => {
                "it is taken to have no error model"
            }
            _ => return self.diagnostics.push(error),
        };
        self.diagnostics.push(Diagnostic {
            severity: Severity::Warning,
            ..error.with_note(assumption)
        });
    }

    pub(super) fn is_within(&self, component: ComponentId, classifier: ClassifierId) -> bool {
        let mut around = self.instance.ancestry(component);
        around.any(|it| self.instance.components[it].classifiers.first() == Some(&classifier))
    }

    fn check_nesting(&self, component: ComponentId, choice: &Choice) -> Option<Diagnostic> {
        let (classifier, span) = (choice.classifier?, self.instance.components[component].span);
        // With other actuals, a classifier may well stand within itself.
        let message = if self.is_within(component, classifier) && !choice.has_actuals() {
            format!("`{}` contains itself", self.project.name(classifier))
        } else if self.instance.ancestry(component).count() > DEPTH_LIMIT {
            format!("components are nested more than {DEPTH_LIMIT} deep")
        } else {
            return None;
        };
        Some(Diagnostic::error(span, message))
    }

    fn report_repeats(&mut self, refinements: &[(PackageId, &Subcomponent)]) {
        let first = refinements[0].1;
        for (_, again) in refinements[1..].iter().filter(|(_, it)| !it.is_refinement) {
            let error = Diagnostic::error(
                again.name.span,
                format!("there is already a subcomponent `{}`", again.name),
            );
            let error = error.with_label(first.name.span, "declared here");
            self.diagnostics
                .push(error.with_hint("to change an inherited one, write `refined to`"));
        }
    }

    fn add_subcomponent(
        &mut self,
        parent: ComponentId,
        refinements: &[(PackageId, &'a Subcomponent)],
        scope: &mut Scope<'a>,
    ) {
        let last = refinements[refinements.len() - 1].1;
        self.report_repeats(refinements);
        let latest = || refinements.iter().rev().copied();
        let choices = latest().find_map(|(package, it)| match it.elements.is_empty() {
            true => Some(scope.choose(package, it.classifier.as_ref()?)),
            false => Some(scope.choose_each(package, &it.elements)),
        });
        let choices = choices.unwrap_or_else(|| vec![Choice::default()]);
        let dimensions = latest()
            .map(|(_, it)| &it.dimensions)
            .find(|it| !it.is_empty());
        let mappings = latest().map(|(_, it)| &it.modes).find(|it| !it.is_empty());
        let mappings = mappings.map_or(&[][..], Vec::as_slice);
        let modes: Vec<Name> = mappings.iter().map(|(outer, _)| outer.clone()).collect();
        let active = self.instance.in_modes(parent, &modes, self.diagnostics);
        let elements = self.elements(
            &last.name,
            dimensions.map_or(&[], Vec::as_slice),
            choices.len(),
        );
        if choices.len() > 1 && choices.len() != elements.len() && !self.is_full() {
            let message = format!(
                "`{}` has {} elements, but {} classifiers",
                last.name,
                elements.len(),
                choices.len()
            );
            self.diagnostics
                .push(Diagnostic::error(last.name.span, message));
        }
        for (indices, choice) in elements.into_iter().zip(choices.iter().cycle()) {
            // An abstract subcomponent takes the category of what a prototype makes it.
            let chosen = choice
                .classifier
                .map(|it| self.project.classifiers[it].declared.category);
            let category = chosen
                .filter(|_| last.category == Category::Abstract)
                .unwrap_or(last.category);
            let sketch = Sketch {
                indices,
                active: active.clone(),
                ..Sketch::new(&last.name, category, Role::Subcomponent)
            };
            let child = self.add(Some(parent), sketch);
            self.origins[child].properties = refinements
                .iter()
                .flat_map(|(_, it)| &it.properties)
                .collect();
            self.unfold(child, choice, mappings);
        }
    }

    /// The indices of each element of an array, or one empty list for what is no array. There are
    /// none if the system gets too large. An open dimension has the size `listed`.
    pub(super) fn elements(
        &mut self,
        name: &Name,
        dimensions: &[Dimension],
        listed: usize,
    ) -> Vec<Vec<usize>> {
        let ranges: Vec<_> = dimensions
            .iter()
            .map(|it| 1..=self.size_of(name, it, listed))
            .collect();
        let count = ranges
            .iter()
            .fold(1, |count: usize, range| count.saturating_mul(*range.end()));
        match self.make_room(count.saturating_mul(ranges.len().max(1)), name.span) && count > 0 {
            true => positions(&ranges),
            false => Vec::new(),
        }
    }

    fn size_of(&mut self, name: &Name, dimension: &Dimension, listed: usize) -> usize {
        let diagnostic = match dimension
            .size
            .as_ref()
            .map(|size| self.project.number(size))
        {
            Some(Some((size, None))) if size >= 0.0 && size.fract() == 0.0 => {
                return size.min(SIZE_LIMIT as f64 + 1.0) as usize;
            }
            None if listed > 1 => return listed,
            None => Diagnostic::warning(
                name.span,
                format!("the array `{name}` has no size, and gets one element"),
            ),
            Some(Some(_)) => Diagnostic::error(
                dimension.span,
                "the size of an array must be a whole number",
            ),
            Some(None) => Diagnostic::error(
                dimension.span,
                "this is neither a number nor a known property constant",
            ),
        };
        self.diagnostics.push(diagnostic);
        1
    }
}
