//! What each classifier inherits from.

use super::{ClassifierId, Project};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::limits::ANCESTORS;
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Reference;
use crate::ir::SecondaryMap;

type Links = SecondaryMap<ClassifierId, Option<ClassifierId>>;

impl Project {
    pub(super) fn trace_lineages(&mut self, diagnostics: &mut Vec<Diagnostic>) {
        let (mut parents, mut types) = (Links::new(), Links::new());
        for id in self.classifiers.keys() {
            let declared = &self.classifiers[id].declared;
            let own_type = (declared.name.text.split_once('.')).map(|(name, _)| Reference {
                package: None,
                name: Name::new(name, declared.name.span),
            });
            parents[id] = self.link(id, declared.extends.clone());
            types[id] = self.link(id, own_type);
        }
        for id in self.classifiers.keys() {
            let mut lineage = Vec::new();
            if let Err(error) = self.climb(id, &parents, &mut lineage) {
                diagnostics.push(error);
                // One report is enough for all that are on the cycle.
                parents[id] = None;
                lineage.truncate(1);
            }
            for index in 0..lineage.len() {
                if let Some(own_type) = types[lineage[index]].filter(|it| !lineage.contains(it)) {
                    // An error here is the type's own, and is reported with it.
                    self.climb(own_type, &parents, &mut lineage).ok();
                }
            }
            self.classifiers[id].lineage = lineage;
        }
    }

    fn link(&mut self, from: ClassifierId, reference: Option<Reference>) -> Option<ClassifierId> {
        let reference = reference?;
        let found = self.classifier(self.classifiers[from].package, &reference);
        if found.is_none() {
            self.classifiers[from].missing.push(reference);
        }
        found
    }

    /// Appends `start` and its ancestors, up to one that is there already.
    fn climb(
        &self,
        start: ClassifierId,
        parents: &Links,
        lineage: &mut Vec<ClassifierId>,
    ) -> Result<(), Diagnostic> {
        let name = &self.classifiers[start].declared.name;
        let mut current = start;
        for _ in 0..=ANCESTORS {
            lineage.push(current);
            match parents[current] {
                Some(parent) if parent == start => {
                    return Err(Diagnostic::error(
                        name.span,
                        format!("`{name}` extends itself"),
                    ));
                }
                Some(parent) if !lineage.contains(&parent) => current = parent,
                _ => return Ok(()),
            }
        }
        let message = format!("`{name}` has more than {ANCESTORS} ancestors");
        Err(Diagnostic::error(name.span, message))
    }
}
