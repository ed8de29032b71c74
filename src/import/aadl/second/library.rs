//! The annex's libraries and subclauses in all files, and the names that they declare.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::ANNEX;
use super::syntax::{self, Block, Meaning, Part, Types};
use super::types::{Hierarchy, Rewrite, TypeId, TypeSet, union};
use crate::diagnostic::{Diagnostic, Severity, Sources, Span};
use crate::import::aadl::cycle::find_cycle;
use crate::import::aadl::limits::ANCESTORS;
use crate::import::aadl::project::{PackageId, Project};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Reference;

/// Of a product of type sets.
const MOST_TOKENS: usize = 4096;

#[derive(Default)]
pub struct Library {
    pub(super) hierarchy: Hierarchy,
    /// By the span of their text. One with a syntax error is absent.
    pub(super) subclauses: HashMap<Span, Block>,
    pub(super) parts: BTreeMap<PackageId, Vec<Part>>,
    /// Each package with those that it extends, directly or not.
    families: BTreeMap<PackageId, Vec<PackageId>>,
    /// The packages that declare a type or a type set of each name.
    declarers: HashMap<Name, Vec<PackageId>>,
    meanings: HashMap<(PackageId, Name), TypeSet>,
    /// Why each of the other sets has no meaning. All its uses share the error.
    flaws: HashMap<(PackageId, Name), Diagnostic>,
}

/// Where the names in a block are looked up.
#[derive(Clone)]
pub struct Scope {
    pub package: PackageId,
    /// The first that has a name gives its meaning.
    pub libraries: Vec<PackageId>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Behaviour,
    Mappings,
    Transformations,
}

/// A declaration of a type set, or of another name for a type.
type Declared<'a> = (&'a Scope, &'a Name, &'a Types);

impl Scope {
    pub fn new<'a>(
        project: &Project,
        package: PackageId,
        used: impl IntoIterator<Item = &'a Name>,
    ) -> Self {
        let used = (used.into_iter()).filter_map(|name| project.package(package, &name.text));
        Self {
            package,
            libraries: used.chain([package]).collect(),
        }
    }

    /// Within a library, its own names come first.
    pub fn of_part(project: &Project, package: PackageId, block: &Block) -> Self {
        let mut scope = Self::new(project, package, &block.used);
        scope.libraries.rotate_right(1);
        scope
    }
}

pub fn type_blocks(parts: &[Part]) -> impl Iterator<Item = &Block> {
    parts.iter().filter_map(|part| match part {
        Part::Types(block) => Some(block),
        _ => None,
    })
}

/// A flaw in a library matters only once something uses it.
fn lenient(error: Diagnostic) -> Diagnostic {
    Diagnostic {
        severity: Severity::Warning,
        ..error
    }
}

impl Library {
    pub fn new(project: &Project, sources: &Sources, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let (mut library, mut parts) = (Self::default(), BTreeMap::<_, Vec<_>>::new());
        for (id, package) in &project.packages {
            for annex in package.annexes.iter().filter(|annex| annex.name.is(ANNEX)) {
                match syntax::library(annex.text, sources) {
                    Ok(found) => parts.entry(id).or_default().extend(found),
                    Err(error) => diagnostics.push(error),
                }
            }
        }
        let annexes = (project.classifiers.values()).flat_map(|it| &it.declared.members.annexes);
        for annex in annexes.filter(|annex| annex.name.is(ANNEX)) {
            match syntax::subclause(annex.text, sources) {
                Ok(block) => library.subclauses.extend([(annex.text, block)]),
                Err(error) => diagnostics.push(error),
            }
        }
        library.families = Iterator::collect(
            (parts.keys()).map(|&package| (package, family(project, &parts, package))),
        );
        library.declare_types(project, &parts, diagnostics);
        Self { parts, ..library }
    }

    fn declare_types(
        &mut self,
        project: &Project,
        parts: &BTreeMap<PackageId, Vec<Part>>,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let blocks = Vec::from_iter(parts.iter().flat_map(|(&package, parts)| {
            type_blocks(parts).map(move |block| (Scope::of_part(project, package, block), block))
        }));
        let (mut sets, mut subtypes) = (Vec::new(), Vec::new());
        for (scope, block) in &blocks {
            for (name, meaning) in &block.types {
                let declarers = self.declarers.entry(name.clone()).or_default();
                if declarers.contains(&scope.package) {
                    let message = format!("`{name}` is declared again, and this one is left out");
                    diagnostics.push(Diagnostic::warning(name.span, message));
                    continue;
                }
                declarers.push(scope.package);
                let parent = match meaning {
                    Meaning::Type(parent) => parent,
                    Meaning::Set(types) => {
                        sets.push((scope, name, types));
                        continue;
                    }
                };
                let id = self.hierarchy.add(&name.text);
                self.meanings
                    .insert((scope.package, name.clone()), vec![vec![id]]);
                subtypes.extend(parent.as_ref().map(|parent| (scope, id, parent)));
            }
        }
        diagnostics.extend(self.declare_sets(project, sets).into_iter().map(lenient));
        for (scope, child, parent) in subtypes {
            diagnostics.extend(self.extend(project, scope, child, parent).err());
        }
    }

    /// A set may name others that come later, so each round settles those that it can.
    fn declare_sets(&mut self, project: &Project, mut open: Vec<Declared>) -> Vec<Diagnostic> {
        loop {
            let (before, mut errors) = (open.len(), Vec::new());
            open.retain(|&(scope, name, types)| {
                match self.types(project, scope, types) {
                    Ok(set) => self.meanings.extend([((scope.package, name.clone()), set)]),
                    Err(error) => errors.push(error),
                }
                !self.meanings.contains_key(&(scope.package, name.clone()))
            });
            if open.len() == before {
                return self.trace_flaws(project, &open, &errors);
            }
            open.reverse();
        }
    }

    /// A set that needs a flawed one shares its error, so each cause is reported once.
    fn trace_flaws(
        &mut self,
        project: &Project,
        open: &[Declared],
        errors: &[Diagnostic],
    ) -> Vec<Diagnostic> {
        let key = |index: usize| (open[index].0.package, open[index].1.clone());
        let indices: HashMap<_, _> = (0..open.len()).map(|it| (key(it), it)).collect();
        let needs = Vec::from_iter(open.iter().map(|(scope, _, types)| {
            let find = |it: &Reference| {
                indices.get(&(self.home(project, scope, it).ok()?, it.name.clone()))
            };
            types.products.iter().flatten().find_map(find).copied()
        }));
        let (mut causes, mut is_seen) = (Vec::new(), vec![false; open.len()]);
        for start in 0..open.len() {
            let chain = || std::iter::successors(Some(start), |&it| needs[it]);
            let fresh = Vec::from_iter(
                chain().take_while(|&it| !std::mem::replace(&mut is_seen[it], true)),
            );
            let Some(&last) = fresh.last() else { continue };
            let known = needs[last].and_then(|next| self.flaws.get(&key(next)).cloned());
            let flaw = known.unwrap_or_else(|| {
                let cause = find_cycle(chain().map(|it| open[it].1))
                    .unwrap_or_else(|| errors[last].clone());
                causes.push(cause.clone());
                cause
            });
            self.flaws
                .extend(fresh.into_iter().map(|it| (key(it), flaw.clone())));
        }
        causes
    }

    fn extend(
        &mut self,
        project: &Project,
        scope: &Scope,
        child: TypeId,
        parent: &Reference,
    ) -> Result<(), Diagnostic> {
        let set = self.meaning(project, scope, parent).map_err(lenient)?;
        let name = &parent.name;
        let message = match set.concat()[..] {
            [id] if self.hierarchy.lineage(id).nth(ANCESTORS).is_some() => {
                format!("a type that extends `{name}` has more than {ANCESTORS} ancestors")
            }
            [id] if self.hierarchy.extend(child, id) => return Ok(()),
            [_] => format!("`{name}` extends itself"),
            _ => format!("`{name}` is a type set, which no type can extend"),
        };
        Err(Diagnostic::error(name.span, message))
    }

    pub(super) fn meaning(
        &self,
        project: &Project,
        scope: &Scope,
        reference: &Reference,
    ) -> Result<&TypeSet, Diagnostic> {
        let name = &reference.name;
        let key = (self.home(project, scope, reference)?, name.clone());
        let unsettled = || Diagnostic::error(name.span, format!("`{name}` has no meaning yet"));
        (self.meanings.get(&key))
            .ok_or_else(|| self.flaws.get(&key).cloned().unwrap_or_else(unsettled))
    }

    /// An unqualified name that is not in scope is still found if only one library has it.
    fn home(
        &self,
        project: &Project,
        scope: &Scope,
        reference: &Reference,
    ) -> Result<PackageId, Diagnostic> {
        let name = &reference.name;
        let declarers = self.declarers.get(name).map_or(&[][..], Vec::as_slice);
        let within = |library: &PackageId| {
            (self.families.get(library)?.iter()).find(|member| declarers.contains(member))
        };
        let home = match (&reference.package, declarers) {
            (Some(package), _) => within(&self.package(project, scope, package)?),
            (None, [only]) => Some(only),
            (None, _) => scope.libraries.iter().find_map(within),
        };
        let Some(&home) = home else {
            let whole = reference.whole();
            let error = Diagnostic::error(whole.span, format!("unknown error type `{whole}`"));
            return Err(match declarers.first() {
                Some(&other) => {
                    let other = &project.packages[other].name;
                    error.with_hint(format!("`use types {other};` would give it a meaning"))
                }
                None => {
                    error.with_suggestion(&name.text, self.declarers.keys().map(|it| &*it.text))
                }
            });
        };
        Ok(home)
    }

    pub(super) fn types(
        &self,
        project: &Project,
        scope: &Scope,
        types: &Types,
    ) -> Result<TypeSet, Diagnostic> {
        let product = |factors: &Vec<Reference>| {
            factors.iter().try_fold(vec![Vec::new()], |tokens, factor| {
                let set = self.meaning(project, scope, factor)?;
                if tokens.len() > 1 && tokens.len() * set.len() > MOST_TOKENS {
                    let message = format!("this product has more than {MOST_TOKENS} combinations");
                    return Err(Diagnostic::error(types.span, message));
                }
                let pairs = tokens
                    .iter()
                    .flat_map(|left| set.iter().map(move |right| [left, right]));
                Ok(Vec::from_iter(
                    pairs.map(|pair| union(pair.map(Vec::clone))),
                ))
            })
        };
        types
            .products
            .iter()
            .map(product)
            .collect::<Result<Vec<_>, _>>()
            .map(union)
    }

    fn package(
        &self,
        project: &Project,
        scope: &Scope,
        name: &Name,
    ) -> Result<PackageId, Diagnostic> {
        let package = project.package(scope.package, &name.text);
        (package.filter(|package| self.families.contains_key(package))).ok_or_else(|| {
            let known = self
                .families
                .keys()
                .map(|&it| &*project.packages[it].name.text);
            Diagnostic::error(name.span, format!("no file has an error library `{name}`"))
                .with_suggestion(&name.text, known)
        })
    }

    /// A behaviour, or a set of mappings or transformations.
    pub(super) fn part(
        &self,
        project: &Project,
        scope: &Scope,
        kind: Kind,
        reference: &Reference,
    ) -> Result<(Scope, &Block), Diagnostic> {
        let packages = match &reference.package {
            Some(name) => vec![self.package(project, scope, name)?],
            None => [&[scope.package][..], &scope.libraries].concat(),
        };
        let packages = packages
            .iter()
            .filter_map(|it| self.families.get(it))
            .flatten();
        let candidates = Vec::from_iter(packages.flat_map(|package| {
            self.parts[package]
                .iter()
                .filter_map(move |part| match (part, kind) {
                    (Part::Behaviour(name, block), Kind::Behaviour)
                    | (Part::Mappings(name, block), Kind::Mappings)
                    | (Part::Transformations(name, block), Kind::Transformations) => {
                        Some((*package, name, block))
                    }
                    _ => None,
                })
        }));
        let wanted = &reference.name;
        let found = candidates.iter().find(|(_, name, _)| *name == wanted);
        let &(package, _, block) = found.ok_or_else(|| {
            let what = match kind {
                Kind::Behaviour => "error behavior",
                Kind::Mappings => "type mappings",
                Kind::Transformations => "type transformations",
            };
            Diagnostic::error(wanted.span, format!("unknown {what} `{wanted}`"))
                .with_suggestion(&wanted.text, candidates.iter().map(|it| &*it.1.text))
        })?;
        Ok((Scope::of_part(project, package, block), block))
    }

    pub(super) fn rewrites(
        &self,
        project: &Project,
        scope: &Scope,
        kind: Kind,
        reference: &Reference,
    ) -> Result<Vec<Rewrite>, Diagnostic> {
        let (scope, block) = self.part(project, scope, kind, reference)?;
        let resolve = |types: &Types| self.types(project, &scope, types);
        let rewrite = |rule: &syntax::TypeRule| {
            Ok(Rewrite {
                from: rule.from.as_ref().map(resolve).transpose()?,
                contributor: rule.contributor.as_ref().map(resolve).transpose()?,
                to: resolve(&rule.to)?,
            })
        };
        block.rules.iter().map(rewrite).collect()
    }
}

fn family(
    project: &Project,
    parts: &BTreeMap<PackageId, Vec<Part>>,
    start: PackageId,
) -> Vec<PackageId> {
    let (mut members, mut seen, mut next) = (vec![start], HashSet::from([start]), 0);
    while let Some(&member) = members.get(next) {
        let names = type_blocks(&parts[&member]).flat_map(|block| &block.extended);
        let extended = names.filter_map(|name| project.package(member, &name.text));
        members.extend(extended.filter(|it| parts.contains_key(it) && seen.insert(*it)));
        next += 1;
    }
    members
}
