//! The declarations of all files, and what their names refer to.

mod collect;
mod lineage;
mod roots;

use std::collections::HashMap;
use std::iter::successors;

pub use collect::is_without_errors;

use super::cycle::find_cycle;
use super::syntax::ast::{self, Annex, Reference, Value};
use super::syntax::{self, Name};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::ir::{PrimaryMap, typed_id};

typed_id!(PackageId, ClassifierId);

/// How many aliases or constants may stand for one another in a row. It ends their cycles.
const INDIRECTION_LIMIT: usize = 32;

#[derive(Default)]
pub struct Project {
    pub packages: PrimaryMap<PackageId, Package>,
    pub classifiers: PrimaryMap<ClassifierId, Classifier>,
    /// Like every map of names here, by the name in lower case.
    packages_by_name: HashMap<String, PackageId>,
    /// The classifiers outside any package, in whichever file.
    loose: HashMap<String, ClassifierId>,
    /// The constants of each property set.
    property_sets: HashMap<String, HashMap<String, Value>>,
}

pub struct Package {
    /// Like `a::b`. It is empty for the declarations of a file that are outside any package.
    pub name: Name,
    /// Its annex libraries.
    pub annexes: Vec<Annex>,
    classifiers: HashMap<String, ClassifierId>,
    withs: Vec<Name>,
    package_aliases: HashMap<String, Name>,
    classifier_aliases: HashMap<String, Reference>,
    /// The packages of `renames p::all`.
    opened: Vec<Name>,
}

pub struct Classifier {
    pub package: PackageId,
    /// Its annex subclauses are `declared.members.annexes`.
    pub declared: ast::Classifier,
    /// The ancestor or the type that it names, if that is declared nowhere.
    pub missing: Vec<Reference>,
    lineage: Vec<ClassifierId>,
}

impl Project {
    /// Each of `files` is a whole file or an inline block.
    pub fn parse(files: &[Span], sources: &Sources, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut project = Self::default();
        let mut is_whole = true;
        for &file in files {
            match syntax::units(file, sources) {
                Ok(units) => {
                    let is_built_in = sources.name(file.source).starts_with("std/");
                    project.add_file(units, is_built_in, diagnostics);
                }
                Err(error) => {
                    diagnostics.push(error);
                    is_whole = false;
                }
            }
        }
        if is_whole {
            project.check_withs(diagnostics);
        }
        project.trace_lineages(diagnostics);
        project
    }

    /// Like `package::Type.impl`.
    pub fn name(&self, classifier: ClassifierId) -> String {
        let Classifier {
            package, declared, ..
        } = &self.classifiers[classifier];
        match self.packages[*package].name.text.as_str() {
            "" => declared.name.text.clone(),
            package => format!("{package}::{}", declared.name),
        }
    }

    /// The package that `name`, like `a::b` or an alias, means within `from`. It need not be named
    /// in a `with`, which the first version lacks.
    pub fn package(&self, from: PackageId, name: &str) -> Option<PackageId> {
        let key = name.to_ascii_lowercase();
        let alias = self.packages[from].package_aliases.get(&key);
        let key = alias.map_or(key, Name::key);
        self.packages_by_name.get(&key).copied()
    }

    /// The classifier that a reference means within `from`.
    pub fn classifier(&self, from: PackageId, reference: &Reference) -> Option<ClassifierId> {
        let (mut from, mut package, mut key) = (from, &reference.package, reference.name.key());
        for _ in 0..INDIRECTION_LIMIT {
            let home = match package {
                Some(name) => self.package(from, &name.text)?,
                None => from,
            };
            if let Some(&found) = self.packages[home].classifiers.get(&key) {
                return Some(found);
            }
            // An alias of a type also serves for its implementations.
            let (head, tail) = key.split_at(key.find('.').unwrap_or(key.len()));
            let Some(target) = self.packages[home].classifier_aliases.get(head) else {
                return package.is_none().then(|| self.visible(home, &key))?;
            };
            (from, package, key) = (home, &target.package, target.name.key() + tail);
        }
        None
    }

    /// A classifier of another package that needs no qualification.
    fn visible(&self, from: PackageId, key: &str) -> Option<ClassifierId> {
        let opened = self.packages[from].opened.iter();
        (opened.filter_map(|name| self.package(from, &name.text)))
            .find_map(|package| self.packages[package].classifiers.get(key))
            .or_else(|| self.loose.get(key))
            .copied()
    }

    /// The error for a reference that [`Self::classifier`] does not find.
    pub fn unknown_classifier(&self, from: PackageId, reference: &Reference) -> Diagnostic {
        if let Some(error) = self.circular_alias(from, reference) {
            return error;
        }
        let whole = reference.whole();
        let error = Diagnostic::error(whole.span, format!("unknown classifier `{whole}`"));
        let home = match &reference.package {
            None => from,
            Some(name) => match self.package(from, &name.text) {
                Some(home) => home,
                None => return error.with_hint(format!("add the file of the package `{name}`")),
            },
        };
        let mut known: Vec<ClassifierId> =
            self.packages[home].classifiers.values().copied().collect();
        known.sort();
        let names = known
            .iter()
            .map(|&it| self.classifiers[it].declared.name.text.as_str());
        error.with_suggestion(&reference.name.text, names)
    }

    /// The error if the classifier, or its package, is renamed in a circle.
    fn circular_alias(&self, from: PackageId, reference: &Reference) -> Option<Diagnostic> {
        let targets = successors(self.renamed(from, reference), |&(home, it)| {
            self.renamed(home, it)
        });
        find_cycle(targets.map(|(_, target)| &target.name)).or_else(|| {
            let renamed = |name: &Name| self.packages[from].package_aliases.get(&name.key());
            let name =
                (reference.package.as_ref()).filter(|it| self.package(from, &it.text).is_none())?;
            find_cycle(successors(renamed(name), |it| renamed(it)))
        })
    }

    /// What the type in a reference is an alias of, and where that is written.
    fn renamed(&self, from: PackageId, reference: &Reference) -> Option<(PackageId, &Reference)> {
        let home =
            (reference.package.as_ref()).map_or(Some(from), |it| self.package(from, &it.text))?;
        let (package, key) = (&self.packages[home], reference.name.key());
        let head = key
            .split('.')
            .next()
            .filter(|it| !package.classifiers.contains_key(*it))?;
        Some((home, package.classifier_aliases.get(head)?))
    }

    /// Their names, in lower case and in no order.
    pub fn property_sets(&self) -> impl Iterator<Item = &str> {
        self.property_sets.keys().map(String::as_str)
    }

    /// The value of a numeric property constant, like `Rates::Pump`, and its unit.
    pub fn constant(&self, name: &str) -> Option<(f64, Option<&Name>)> {
        let key = name.to_ascii_lowercase();
        let (set, name) = key.rsplit_once("::")?;
        self.number_within(set, self.property_sets.get(set)?.get(name)?)
    }

    /// The number that a value is or names, and its unit.
    pub fn number<'a>(&'a self, value: &'a Value) -> Option<(f64, Option<&'a Name>)> {
        self.number_within("", value)
    }

    fn number_within<'a>(&'a self, set: &str, value: &'a Value) -> Option<(f64, Option<&'a Name>)> {
        match self.follow_within(set, value)? {
            (sign, Value::Number(number, unit)) => Some((sign * number, unit.as_ref())),
            _ => None,
        }
    }

    /// The value itself, or that of the constant that it names.
    pub fn follow<'a>(&'a self, value: &'a Value) -> &'a Value {
        self.follow_within("", value).map_or(value, |(_, end)| end)
    }

    /// Whether the constants that it names lead on and on.
    pub fn is_circular(&self, value: &Value) -> bool {
        self.follow_within("", value).is_none()
    }

    /// With the sign that is gathered on the way.
    fn follow_within<'a>(&'a self, set: &str, mut value: &'a Value) -> Option<(f64, &'a Value)> {
        let (mut set, mut sign) = (set.to_owned(), 1.0);
        for _ in 0..INDIRECTION_LIMIT {
            match value {
                Value::Negated(positive) => (sign, value) = (-sign, positive),
                Value::Named(Reference { package, name }) => {
                    set = package.as_ref().map_or(set, Name::key);
                    match self
                        .property_sets
                        .get(&set)
                        .and_then(|it| it.get(&name.key()))
                    {
                        Some(constant) => value = constant,
                        None => return Some((sign, value)),
                    }
                }
                _ => return Some((sign, value)),
            }
        }
        None
    }

    /// The classifier and all that it inherits from, the most specific first: an implementation,
    /// its ancestors, its type, and the type's ancestors.
    pub fn lineage(&self, classifier: ClassifierId) -> &[ClassifierId] {
        &self.classifiers[classifier].lineage
    }

    pub fn members(&self, classifier: ClassifierId) -> &ast::Members {
        &self.classifiers[classifier].declared.members
    }
}
