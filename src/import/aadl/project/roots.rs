//! The implementations that an analysis may start from.

use std::collections::HashSet;

use super::{ClassifierId, PackageId, Project};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::syntax::ast::{Actual, Category, Usage};

impl Project {
    /// The implementations that no other contains; only the systems, if there are any.
    pub fn roots(&self) -> Vec<ClassifierId> {
        let used = self.used();
        let unused: Vec<_> = self
            .implementations()
            .filter(|it| !used.contains(it))
            .collect();
        let is_system =
            |it: &ClassifierId| self.classifiers[*it].declared.category == Category::System;
        match unused.iter().any(is_system) {
            true => unused.into_iter().filter(is_system).collect(),
            // If all contain one another, instantiating any of them says so.
            false if unused.is_empty() => self.implementations().collect(),
            false => unused,
        }
    }

    /// By `Type.impl` or `package::Type.impl`, or by a type with one implementation.
    pub fn find_root(&self, name: &str) -> Result<ClassifierId, String> {
        let is_named = |&id: &ClassifierId| {
            let spellings = [
                self.name(id),
                self.classifiers[id].declared.name.text.clone(),
            ];
            spellings.iter().any(|whole| {
                let own_type = whole.split('.').next().unwrap_or(whole);
                whole.eq_ignore_ascii_case(name) || own_type.eq_ignore_ascii_case(name)
            })
        };
        let found: Vec<ClassifierId> = self.implementations().filter(is_named).collect();
        match found[..] {
            [only] => Ok(only),
            [] => {
                let names = self
                    .implementations()
                    .map(|id| self.classifiers[id].declared.name.text.as_str());
                let own = name.rsplit("::").next().unwrap_or(name);
                let error = Diagnostic::usage(format!("there is no implementation `{name}`"));
                let Diagnostic { message, hints, .. } = error.with_suggestion(own, names);
                Err([vec![message], hints].concat().join("; "))
            }
            _ => {
                let names: Vec<String> = found
                    .iter()
                    .map(|&id| format!("`{}`", self.name(id)))
                    .collect();
                Err(format!("`{name}` may be any of {}", names.join(", ")))
            }
        }
    }

    fn implementations(&self) -> impl Iterator<Item = ClassifierId> {
        (self.classifiers.keys())
            .filter(|&id| self.classifiers[id].declared.name.text.contains('.'))
    }

    /// The classifiers of all subcomponents, features, calls and prototypes.
    fn used(&self) -> HashSet<ClassifierId> {
        let mut used = HashSet::new();
        for (id, classifier) in &self.classifiers {
            let (package, members) = (classifier.package, &classifier.declared.members);
            let parts = (members.subcomponents.iter())
                .flat_map(|it| it.classifier.iter().chain(&it.elements));
            let features = members.features.iter().flat_map(|it| &it.classifier);
            let prototypes = members.prototypes.iter().flat_map(|it| &it.constraint);
            let mut found = Vec::new();
            for usage in parts
                .chain(features)
                .chain(prototypes)
                .chain(usages(&classifier.declared.actuals))
            {
                self.add_uses(package, usage, &mut found);
            }
            let calls = members.sequences.iter().flat_map(|it| &it.calls);
            found.extend(calls.filter_map(|call| self.classifier(package, call.called.as_ref()?)));
            // One that contains itself stays a root, so that this is reported.
            used.extend(found.into_iter().filter(|&other| other != id));
        }
        used
    }

    fn add_uses(&self, package: PackageId, usage: &Usage, found: &mut Vec<ClassifierId>) {
        found.extend(self.classifier(package, &usage.reference));
        for inner in usages(&usage.actuals) {
            self.add_uses(package, inner, found);
        }
    }
}

fn usages(actuals: &[Actual]) -> impl Iterator<Item = &Usage> {
    actuals.iter().flat_map(|actual| &actual.usages)
}
