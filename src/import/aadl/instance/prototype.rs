//! The classifier that a declaration stands for, once prototypes are replaced.

use std::collections::HashMap;
use std::rc::Rc;

use crate::import::aadl::project::{ClassifierId, PackageId, Project};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{Members, Reference, Usage};

/// How many prototypes may stand for one another in a row.
const CHAIN_LIMIT: usize = 100;

/// What each prototype stands for: one choice, or one for each element of an array.
type Actuals<'a> = HashMap<&'a Name, Vec<Choice<'a>>>;

#[derive(Clone, Default)]
pub struct Choice<'a> {
    pub classifier: Option<ClassifierId>,
    /// The reference that found no classifier, and where it stands.
    pub missing: Option<(PackageId, &'a Reference)>,
    actuals: Rc<Actuals<'a>>,
}

impl Choice<'_> {
    pub fn of(classifier: ClassifierId) -> Self {
        Self {
            classifier: Some(classifier),
            ..Self::default()
        }
    }

    pub fn has_actuals(&self) -> bool {
        !self.actuals.is_empty()
    }
}

/// The prototypes within one component or feature group.
pub struct Scope<'a> {
    project: &'a Project,
    pub lineage: &'a [ClassifierId],
    known: Actuals<'a>,
    depth: usize,
}

impl<'a> Scope<'a> {
    pub fn new(project: &'a Project, choice: &Choice<'a>) -> Self {
        Self {
            project,
            lineage: choice.classifier.map_or(&[], |it| project.lineage(it)),
            known: Actuals::clone(&choice.actuals),
            depth: 0,
        }
    }

    /// The members of one kind, each with its package, from the most general classifier on.
    pub fn declared<T: 'a>(
        &self,
        kind: impl Fn(&'a Members) -> &'a Vec<T>,
    ) -> Vec<(PackageId, &'a T)> {
        let classifiers = self
            .lineage
            .iter()
            .rev()
            .map(|&it| &self.project.classifiers[it]);
        classifiers
            .flat_map(|it| {
                kind(&it.declared.members)
                    .iter()
                    .map(|member| (it.package, member))
            })
            .collect()
    }

    /// Never empty. There are several only for a prototype that is bound to a list.
    pub fn choose(&mut self, package: PackageId, usage: &'a Usage) -> Vec<Choice<'a>> {
        let mut choices = self.choose_by(package, &usage.reference);
        for actual in &usage.actuals {
            let chosen = self.choose_each(package, &actual.usages);
            for choice in &mut choices {
                Rc::make_mut(&mut choice.actuals).insert(&actual.prototype, chosen.clone());
            }
        }
        choices
    }

    /// Never empty.
    pub fn choose_by(&mut self, package: PackageId, reference: &'a Reference) -> Vec<Choice<'a>> {
        if reference.package.is_none()
            && let Some(choices) = self.prototype(&reference.name)
        {
            return choices;
        }
        let classifier = self.project.classifier(package, reference);
        vec![Choice {
            classifier,
            missing: classifier.is_none().then_some((package, reference)),
            actuals: Rc::default(),
        }]
    }

    /// Never empty.
    pub fn choose_each(&mut self, package: PackageId, usages: &'a [Usage]) -> Vec<Choice<'a>> {
        match usages {
            [] => vec![Choice::default()],
            [only] => self.choose(package, only),
            _ => (usages.iter())
                .map(|usage| self.choose(package, usage).swap_remove(0))
                .collect(),
        }
    }

    /// `None` if there is no such prototype.
    fn prototype(&mut self, name: &'a Name) -> Option<Vec<Choice<'a>>> {
        if let Some(known) = self.known.get(name) {
            return Some(known.clone());
        }
        let mut declarations = self.declared(|members| &members.prototypes);
        declarations.retain(|(_, prototype)| prototype.name == *name);
        if declarations.is_empty() {
            return None;
        }
        // While it is being worked out, a prototype that refers to itself finds the value so far.
        self.known.insert(name, vec![Choice::default()]);
        let constraints = (declarations.into_iter()).filter_map(|(package, it)| {
            Some((package, std::slice::from_ref(it.constraint.as_ref()?)))
        });
        let classifiers = self
            .lineage
            .iter()
            .rev()
            .map(|&it| &self.project.classifiers[it]);
        let actuals = classifiers.flat_map(|classifier| {
            let actuals = classifier
                .declared
                .actuals
                .iter()
                .filter(|it| it.prototype == *name);
            actuals.map(|actual| (classifier.package, actual.usages.as_slice()))
        });
        self.depth += 1;
        for (package, usages) in constraints.chain(actuals).collect::<Vec<_>>() {
            if self.depth < CHAIN_LIMIT && !usages.is_empty() {
                let chosen = self.choose_each(package, usages);
                self.known.insert(name, chosen);
            }
        }
        self.depth -= 1;
        self.known.get(name).cloned()
    }
}
