//! A root implementation, unfolded into components and the connections between them.

mod model;

pub use model::*;

use super::project::{ClassifierId, PackageId, Project};
use super::syntax::Name;
use super::syntax::ast::Annex;
use crate::diagnostic::Diagnostic;
use crate::ir::{EntityRef, PrimaryMap};

pub struct Instance<'a> {
    pub project: &'a Project,
    pub components: PrimaryMap<ComponentId, Component>,
    pub features: PrimaryMap<FeatureId, Feature>,
    pub connections: PrimaryMap<ConnectionId, Connection>,
    pub bindings: Vec<Binding>,
}

/// An annex subclause, and where it was declared.
#[derive(Clone, Copy)]
pub struct Subclause<'a> {
    pub classifier: ClassifierId,
    pub package: PackageId,
    pub annex: &'a Annex,
}

impl<'a> Instance<'a> {
    pub fn new(
        project: &'a Project,
        root: ClassifierId,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        unimplemented!()
    }

    pub fn root(&self) -> ComponentId {
        ComponentId::new(0)
    }

    /// The child of that name, or all elements of the array.
    pub fn children_named(&self, parent: ComponentId, name: &str) -> &[ComponentId] {
        let children = &self.components[parent].children_by_name;
        (children.get(&name.to_ascii_lowercase())).map_or(&[], Vec::as_slice)
    }

    /// The feature with that dotted path, or all within the group or the array.
    pub fn features_named(&self, component: ComponentId, path: &str) -> &[FeatureId] {
        let features = &self.components[component].features_by_path;
        (features.get(&path.to_ascii_lowercase())).map_or(&[], Vec::as_slice)
    }

    /// The component's subclauses of the annex with that name, the most specific first.
    pub fn subclauses(&self, component: ComponentId, name: &str) -> Vec<Subclause<'a>> {
        let mut subclauses = Vec::new();
        for &classifier in &self.components[component].classifiers {
            let holder = &self.project.classifiers[classifier];
            let annexes = holder.declared.members.annexes.iter();
            subclauses.extend(
                annexes
                    .filter(|it| it.name.is(name))
                    .map(|annex| Subclause {
                        classifier,
                        package: holder.package,
                        annex,
                    }),
            );
        }
        subclauses
    }

    /// The component, its parent, and so on to the root.
    pub fn ancestry(&self, component: ComponentId) -> impl Iterator<Item = ComponentId> {
        std::iter::successors(Some(component), |&inner| self.components[inner].parent)
    }

    /// What `in modes (names)` means within a component, be the modes its own or required.
    pub fn in_modes(
        &self,
        component: ComponentId,
        names: &[Name],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<InModes> {
        unimplemented!()
    }
}
