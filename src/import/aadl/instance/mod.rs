//! A root implementation, unfolded into components and the connections between them.

mod binding;
mod call;
mod feature;
mod link;
mod matching;
mod mode;
mod model;
mod pattern;
mod property;
mod prototype;
mod route;
mod spelling;
mod terminal;
#[cfg(test)]
mod tests;
mod unfold;

use std::collections::HashMap;

pub use model::*;
pub use spelling::misspelt;

use self::terminal::{are_in_bounds, selects};
use super::project::{ClassifierId, PackageId, Project};
use super::syntax::Name;
use super::syntax::ast::{self, Annex};
use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::ir::{PrimaryMap, SecondaryMap};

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
        let mut builder = Builder {
            project,
            instance: Instance {
                project,
                components: PrimaryMap::new(),
                features: PrimaryMap::new(),
                connections: PrimaryMap::new(),
                bindings: Vec::new(),
            },
            origins: SecondaryMap::new(),
            member_keys: SecondaryMap::new(),
            size: 0,
            diagnostics,
        };
        builder.unfold_root(root);
        // Whatever was left out would be reported as missing.
        if !builder.is_full() {
            let declared = builder.declared_connections();
            let properties = builder.gather_properties(&declared);
            let links = builder.links(&declared, &properties);
            builder.trace_routes(&links);
            builder.bind(&properties);
            builder.find_callees(&properties);
            builder.check_spelling();
        }
        builder.instance
    }

    /// The child of that name, or all elements of the array.
    pub fn children_named(&self, parent: ComponentId, name: &str) -> &[ComponentId] {
        let children = &self.components[parent].children_by_name;
        (children.get(&name.to_ascii_lowercase())).map_or(&[], Vec::as_slice)
    }

    /// The children that one step of a path picks. There are none if an index is out of bounds.
    pub fn children_at(&self, parents: &[ComponentId], step: &ast::Step) -> Vec<ComponentId> {
        let indices = |child: &ComponentId| &self.components[*child].indices[..];
        let children = parents
            .iter()
            .flat_map(|&it| self.children_named(it, &step.name.text));
        let mut picked = Vec::from_iter(
            children
                .copied()
                .filter(|it| selects(&step.ranges, indices(it))),
        );
        if !are_in_bounds(&step.ranges, picked.iter().map(indices)) {
            picked.clear();
        }
        picked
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
            let mut annexes = Vec::from_iter(&holder.declared.members.annexes);
            annexes.sort_by_key(|annex| annex.modes.is_empty());
            subclauses.extend(
                annexes
                    .into_iter()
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

    /// How a message speaks of a component: by its classifier, so that it is given once for all.
    fn title(&self, component: ComponentId) -> &str {
        let Component {
            name, classifiers, ..
        } = &self.components[component];
        let classifier = classifiers.first().map(|&it| &self.project.classifiers[it]);
        classifier.map_or(name, |it| &it.declared.name.text)
    }
}

/// The most components, features, connections and bindings together.
const SIZE_LIMIT: usize = 1_000_000;
const ERROR_ANNEXES: [&str; 2] = ["EMV2", "Error_Model"];

struct Builder<'a, 'd> {
    project: &'a Project,
    instance: Instance<'a>,
    origins: SecondaryMap<ComponentId, Origin<'a>>,
    /// For each step of a feature's path, the name by which connected groups match it.
    member_keys: SecondaryMap<FeatureId, Vec<String>>,
    size: usize,
    diagnostics: &'d mut Vec<Diagnostic>,
}

/// What only the later steps of instantiation need to know of a component.
#[derive(Clone, Default)]
struct Origin<'a> {
    /// The associations in braces at its declaration and at each refinement, in that order.
    properties: Vec<&'a ast::Association>,
    /// Whether one of its classifiers was not found, so that it may lack members.
    is_incomplete: bool,
    /// Whether it or anything in it has an error annex.
    has_error_model: bool,
    /// The access features through which a call goes.
    accesses: Vec<FeatureId>,
}

impl<'a> Builder<'a, '_> {
    /// The members of each classifier of a component, the most general first.
    fn members(&self, component: ComponentId) -> Vec<&'a ast::Members> {
        let classifiers = self.instance.components[component].classifiers.iter().rev();
        classifiers.map(|&it| self.project.members(it)).collect()
    }

    fn is_full(&self) -> bool {
        self.size > SIZE_LIMIT
    }

    /// Whether that many more elements are within the limit.
    fn make_room(&mut self, count: usize, span: Span) -> bool {
        if count > SIZE_LIMIT.saturating_sub(self.size) {
            let message = format!(
                "the system has more than {SIZE_LIMIT} components, features, connections and bindings"
            );
            self.give_up(Diagnostic::error(span, message));
        }
        self.size = self.size.saturating_add(count);
        !self.is_full()
    }

    /// Ends the instantiation, unless it has been ended.
    fn give_up(&mut self, error: Diagnostic) {
        if !self.is_full() {
            self.diagnostics.push(error);
            self.size = usize::MAX;
        }
    }

    /// A fault within `scope` is an error only where it can cut off an error model.
    fn report_fault(&mut self, scope: ComponentId, mut diagnostic: Diagnostic) {
        if !self.origins[scope].has_error_model {
            diagnostic.severity = Severity::Warning;
        }
        self.diagnostics.push(diagnostic);
    }

    /// The error for a name that is no member of a component.
    fn unknown_member(&self, component: ComponentId, what: &str, name: &Name) -> Diagnostic {
        let Instance {
            components,
            features,
            ..
        } = &self.instance;
        let head = name.text.split('.').next().unwrap_or("");
        let is_child = !self.instance.children_named(component, head).is_empty();
        if is_child
            || !self
                .instance
                .features_named(component, &name.text)
                .is_empty()
        {
            let error = Diagnostic::error(
                name.span,
                format!("`{name}` has no element with this index"),
            );
            return error.with_note("the elements of an array are counted from 1");
        }
        let message = format!(
            "`{}` has no {what} `{name}`",
            self.instance.title(component)
        );
        let children = components[component]
            .children
            .iter()
            .map(|&it| &components[it].name);
        let features = components[component]
            .features
            .iter()
            .map(|&it| &features[it].path);
        Diagnostic::error(name.span, message)
            .with_suggestion(&name.text, children.chain(features).map(String::as_str))
    }
}

/// Groups the declarations of each name, in the order of their first. The later ones refine it.
fn by_name<'n, T>(
    declarations: impl Iterator<Item = T>,
    name: impl Fn(&T) -> Option<&'n Name>,
) -> Vec<Vec<T>> {
    let (mut groups, mut positions): (Vec<Vec<T>>, _) = (Vec::new(), HashMap::new());
    for declaration in declarations {
        let position =
            name(&declaration).map(|name| *positions.entry(name).or_insert(groups.len()));
        match position.and_then(|position| groups.get_mut(position)) {
            Some(group) => group.push(declaration),
            None => groups.push(vec![declaration]),
        }
    }
    groups
}
