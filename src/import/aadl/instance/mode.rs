//! Modes and their transitions. A required mode is traced to the ancestor that has it.

use super::{Builder, ComponentId, FeatureId, InModes, Instance, ModeTransition, by_name};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{ModeMapping, Path};

impl Instance<'_> {
    /// What `in modes (names)` means within a component, be the modes its own or required.
    pub fn in_modes(
        &self,
        component: ComponentId,
        names: &[Name],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<InModes> {
        if names.is_empty() {
            return None;
        }
        let mut found = Vec::new();
        for name in names {
            match self.mode_named(component, name) {
                Some(modes) => found.push(modes),
                None if self.is_instant(component, name) => {}
                None => diagnostics.push(self.unknown_mode(component, name)),
            }
        }
        Some(union(component, found))
    }

    pub(super) fn mode_named(&self, component: ComponentId, name: &Name) -> Option<InModes> {
        let holder = &self.components[component];
        if let Some(own) = holder.modes.iter().position(|mode| mode == name) {
            let modes = vec![own];
            return Some(InModes { component, modes });
        }
        let required = holder.required_modes.iter().find(|(mode, _)| mode == name);
        required.map(|(_, modes)| modes.clone())
    }

    /// Whether the name is `none` or a mode transition, in which no time passes.
    fn is_instant(&self, component: ComponentId, name: &Name) -> bool {
        let classifiers = self.components[component].classifiers.iter();
        let mut transitions = classifiers.flat_map(|&it| &self.project.members(it).transitions);
        name.is("none")
            || name.text.contains("->")
            || transitions.any(|it| it.name.as_ref() == Some(name))
    }

    fn unknown_mode(&self, component: ComponentId, name: &Name) -> Diagnostic {
        let modes = self.components[component].modes.iter();
        Diagnostic::error(
            name.span,
            format!("`{}` has no mode `{name}`", self.title(component)),
        )
        .with_suggestion(&name.text, modes.map(|mode| mode.text.as_str()))
    }
}

/// The parts are all modes of one component. With no parts it is none of the modes of `otherwise`.
fn union(otherwise: ComponentId, parts: Vec<InModes>) -> InModes {
    let component = parts.first().map_or(otherwise, |part| part.component);
    let mut modes: Vec<usize> = parts.into_iter().flat_map(|part| part.modes).collect();
    modes.sort_unstable();
    modes.dedup();
    InModes { component, modes }
}

impl Builder<'_, '_> {
    pub(super) fn add_modes(&mut self, component: ComponentId, mappings: &[ModeMapping]) {
        let declared = self.members(component).into_iter().flat_map(|it| &it.modes);
        let modes = by_name(declared, |it| Some(&it.name));
        let names: Vec<Name> = modes.iter().map(|it| it[0].name.clone()).collect();
        if modes.iter().any(|it| it[0].is_required)
            && self.inherit_modes(component, &names, mappings)
        {
            return;
        }
        let mut initial =
            (0..modes.len()).filter(|&mode| modes[mode].iter().any(|it| it.is_initial));
        let (first, second) = (initial.next(), initial.next());
        if let Some(start) = names
            .get(first.unwrap_or(0))
            .filter(|_| first.is_none() || second.is_some())
        {
            let count = if first.is_none() {
                "no"
            } else {
                "more than one"
            };
            let message = format!("there is {count} initial mode, and `{start}` is taken");
            self.diagnostics
                .push(Diagnostic::warning(start.span, message));
        }
        let component = &mut self.instance.components[component];
        (component.modes, component.initial_mode) = (names, first.unwrap_or(0));
    }

    /// False if the parent has none of the modes, so that the component must keep them itself.
    fn inherit_modes(
        &mut self,
        component: ComponentId,
        names: &[Name],
        mappings: &[ModeMapping],
    ) -> bool {
        let Some(parent) = self.instance.components[component].parent else {
            return false;
        };
        for inner in mappings
            .iter()
            .flat_map(|(_, inner)| inner)
            .filter(|it| !names.contains(it))
        {
            self.diagnostics
                .push(self.instance.unknown_mode(component, inner));
        }
        let outer_modes = |name: &Name| -> Vec<InModes> {
            let mapped = mappings
                .iter()
                .filter(|(outer, inner)| inner.as_ref().unwrap_or(outer) == name);
            let outer = mapped
                .map(|(outer, _)| outer)
                .chain(mappings.is_empty().then_some(name));
            outer
                .filter_map(|outer| self.instance.mode_named(parent, outer))
                .collect()
        };
        let parts: Vec<Vec<InModes>> = names.iter().map(outer_modes).collect();
        let Some(holder) = parts.iter().flatten().next().map(|part| part.component) else {
            return false;
        };
        let unions = parts.into_iter().map(|parts| union(holder, parts));
        self.instance.components[component].required_modes =
            names.iter().cloned().zip(unions).collect();
        true
    }

    pub(super) fn add_mode_transitions(&mut self, component: ComponentId) {
        for declared in self
            .members(component)
            .into_iter()
            .flat_map(|it| &it.transitions)
        {
            let triggers: Vec<FeatureId> = (declared.triggers.iter())
                .flat_map(|path| self.trigger(component, path))
                .collect();
            let target = self.own_mode(component, &declared.target);
            for source in &declared.sources {
                if let (Some(source), Some(target)) = (self.own_mode(component, source), target) {
                    self.instance.components[component]
                        .transitions
                        .push(ModeTransition {
                            name: declared.name.clone(),
                            span: declared.span,
                            source,
                            target,
                            triggers: triggers.clone(),
                        });
                }
            }
        }
    }

    fn own_mode(&mut self, component: ComponentId, name: &Name) -> Option<usize> {
        let found = self.instance.components[component]
            .modes
            .iter()
            .position(|mode| mode == name);
        if found.is_none() {
            self.diagnostics
                .push(self.instance.unknown_mode(component, name));
        }
        found
    }

    fn trigger(&mut self, component: ComponentId, path: &Path) -> Vec<FeatureId> {
        let terminals = self.terminals(component, path);
        terminals
            .iter()
            .filter_map(|it| it.point.end.feature)
            .collect()
    }
}
