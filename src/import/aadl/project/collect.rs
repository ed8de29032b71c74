//! Files the declarations under their packages.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::{Classifier, Package, PackageId, Project};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{self, Declaration, Unit};

/// Packages and property sets that come with OSATE, and that give no component an error model.
const WITHOUT_ERRORS: &[&str] = &[
    "aadl_project",
    "arinc429",
    "arinc653",
    "arp4761",
    "base_types",
    "behavior_properties",
    "code_generation_properties",
    "communication_properties",
    "data_model",
    "deployment_properties",
    "memory_properties",
    "milstd882",
    "modeling_properties",
    "physical",
    "programming_properties",
    "sei",
    "thread_properties",
    "timing_properties",
];

pub fn is_without_errors(package: &Name) -> bool {
    WITHOUT_ERRORS.iter().any(|name| package.is(name))
}

impl Project {
    pub(super) fn add_file(
        &mut self,
        units: Vec<Unit>,
        is_built_in: bool,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let mut loose = None;
        for unit in units {
            match unit {
                Unit::Loose(declaration) => {
                    let package =
                        *loose.get_or_insert_with(|| self.add_package(Name::new("", Span::NONE)));
                    self.declare(package, declaration, diagnostics);
                }
                Unit::Package(name, declarations) => {
                    let package = match self.packages_by_name.get(&name.key()) {
                        None => self.add_package(name),
                        Some(_) if is_built_in => continue,
                        Some(&first) if self.complements(first, &declarations) => first,
                        Some(&first) => {
                            diagnostics.push(repeated(
                                "package",
                                &name,
                                self.packages[first].name.span,
                            ));
                            continue;
                        }
                    };
                    for declaration in declarations {
                        self.declare(package, declaration, diagnostics);
                    }
                }
                Unit::PropertySet(name, declarations) => match self.property_sets.entry(name.key())
                {
                    Entry::Vacant(entry) => drop(entry.insert(constants(declarations))),
                    Entry::Occupied(_) if is_built_in => {}
                    Entry::Occupied(_) => {
                        diagnostics.push(repeated("property set", &name, Span::NONE))
                    }
                },
            }
        }
    }

    fn add_package(&mut self, name: Name) -> PackageId {
        if !name.text.is_empty() {
            self.packages_by_name
                .insert(name.key(), self.packages.next_key());
        }
        self.packages.push(Package {
            name,
            annexes: Vec::new(),
            classifiers: HashMap::new(),
            withs: Vec::new(),
            package_aliases: HashMap::new(),
            classifier_aliases: HashMap::new(),
            opened: Vec::new(),
        })
    }

    /// The public and the private part of a package may be declared apart.
    fn complements(&self, package: PackageId, declarations: &[Declaration]) -> bool {
        let package = &self.packages[package];
        declarations.iter().all(|declaration| match declaration {
            Declaration::Classifier(it) => !package.classifiers.contains_key(&it.name.key()),
            Declaration::Annex(it) => package.annexes.iter().all(|other| other.name != it.name),
            _ => true,
        })
    }

    fn declare(
        &mut self,
        home: PackageId,
        declaration: Declaration,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let package = &mut self.packages[home];
        match declaration {
            Declaration::With(names) => package.withs.extend(names),
            Declaration::AllOf(name) => package.opened.push(name),
            Declaration::Annex(annex) => package.annexes.push(annex),
            Declaration::PackageAlias(alias, target) => {
                package.package_aliases.insert(alias.key(), target);
            }
            Declaration::ClassifierAlias(alias, target) => {
                let key = alias.as_ref().unwrap_or(&target.name).key();
                package.classifier_aliases.insert(key, target);
            }
            Declaration::Classifier(declared) => self.add_classifier(home, *declared, diagnostics),
            Declaration::Constant(..) | Declaration::Other => {}
        }
    }

    fn add_classifier(
        &mut self,
        package: PackageId,
        declared: ast::Classifier,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let (name, end) = (&declared.name, &declared.end);
        if name != end {
            diagnostics.push(Diagnostic::warning(
                end.span,
                format!("this ends `{name}`, not `{end}`"),
            ));
        }
        if let Some(&first) = self.packages[package].classifiers.get(&name.key()) {
            let first = self.classifiers[first].declared.name.span;
            return diagnostics.push(repeated("classifier", name, first));
        }
        let id = self.classifiers.next_key();
        self.packages[package].classifiers.insert(name.key(), id);
        if self.packages[package].name.text.is_empty() {
            self.loose.entry(name.key()).or_insert(id);
        }
        self.classifiers.push(Classifier {
            package,
            declared,
            missing: Vec::new(),
            lineage: Vec::new(),
        });
    }

    pub(super) fn check_withs(&self, diagnostics: &mut Vec<Diagnostic>) {
        for name in self.packages.values().flat_map(|package| &package.withs) {
            let key = name.key();
            if !(self.packages_by_name.contains_key(&key)
                || self.property_sets.contains_key(&key)
                || is_without_errors(name))
            {
                let message = format!("no file declares the package or property set `{name}`");
                let known = self.packages.values().map(|it| it.name.text.as_str());
                diagnostics.push(
                    Diagnostic::warning(name.span, message).with_suggestion(&name.text, known),
                );
            }
        }
    }
}

fn constants(declarations: Vec<Declaration>) -> HashMap<String, ast::Value> {
    let constant = |declaration| match declaration {
        Declaration::Constant(name, value) => Some((name.key(), value)),
        _ => None,
    };
    declarations.into_iter().filter_map(constant).collect()
}

fn repeated(what: &str, name: &Name, first: Span) -> Diagnostic {
    let message = format!("the {what} `{name}` is declared again, and this one is left out");
    Diagnostic::warning(name.span, message).with_label(first, "this one counts")
}
