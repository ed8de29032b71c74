//! A component's propagations. One that is declared on an array or a group of features stands for
//! each member, so that the errors of one channel stay apart from those of the next.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::Lowering;
use super::library::{Kind, Scope};
use super::model::{Model, Models};
use super::network::NodeId;
use super::syntax::{Propagation, Way, dotted, spelt};
use super::types::TypeSet;
use crate::diagnostic::Diagnostic;
use crate::import::aadl::instance::{Direction, Feature, FeatureId, FeatureKind};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Step;

/// The points at which what is bound meets its target.
pub const BOUND_POINTS: [&str; 4] = ["binding", "connection", "memory", "processor"];
/// The other points that are no features.
const SHARED_POINTS: [&str; 2] = ["access", "bindings"];
/// Inputs times outputs of one component, since each may lead to each.
const MOST_PAIRS: usize = 1_000_000;

/// A declared propagation at one feature, or at a point that is none.
pub struct Port<'a> {
    /// As declared. Values and queries go by it.
    pub name: &'a Name,
    pub declared: &'a Propagation,
    pub member: Option<&'a Feature>,
    pub scope: Rc<Scope>,
    pub types: TypeSet,
    pub node: NodeId,
}

#[derive(Default)]
pub struct Ports<'a> {
    /// Those of one declaration stand together.
    all: Vec<Port<'a>>,
    /// Indices into `all`.
    by_feature: HashMap<(FeatureId, Way), usize>,
    /// By the first name of the path.
    by_head: HashMap<(Name, Way), Vec<usize>>,
}

impl Port<'_> {
    pub fn title(&self) -> String {
        self.member.map_or(self.name.text.clone(), Feature::title)
    }

    pub fn is_declared_with(&self, other: &Port) -> bool {
        std::ptr::eq(self.declared, other.declared)
    }

    pub fn offset(&self, path: &[Step]) -> Vec<usize> {
        self.member
            .map_or_else(Vec::new, |member| member.offset(path))
    }

    fn is_named_by(&self, path: &[Step]) -> bool {
        let mut steps = self.declared.path.iter().zip(path);
        match self.member {
            Some(member) => member.is_named_by(path),
            None => steps.all(|(own, other)| {
                own.name == other.name && (other.ranges.is_empty() || own.ranges == other.ranges)
            }),
        }
    }
}

impl<'a> Ports<'a> {
    fn add(&mut self, port: Port<'a>, feature: Option<FeatureId>) {
        let (way, index) = (port.declared.way, self.all.len());
        let head = port.declared.path[0].name.clone();
        self.by_head.entry((head, way)).or_default().push(index);
        self.by_feature.extend(feature.map(|it| ((it, way), index)));
        self.all.push(port);
    }

    fn headed(&self, head: &Name, way: Way) -> impl Iterator<Item = &Port<'a>> + use<'_, 'a> {
        let indices = self.by_head.get(&(head.clone(), way));
        indices.into_iter().flatten().map(|&index| &self.all[index])
    }

    /// For each declaration, its members.
    pub fn declarations(&self) -> impl Iterator<Item = &[Port<'a>]> {
        self.all.chunk_by(Port::is_declared_with)
    }

    /// All that are declared under its name, in either direction.
    pub fn namesakes(&self, port: &Port) -> Vec<&Port<'a>> {
        let ports = [Way::In, Way::Out].map(|way| self.headed(&port.declared.path[0].name, way));
        (ports
            .into_iter()
            .flatten()
            .filter(|it| it.name == port.name))
        .collect()
    }
}

impl<'a> Model<'a> {
    pub fn ports(&self, way: Way) -> impl Iterator<Item = &Port<'a>> {
        (self.ports.all.iter()).filter(move |port| port.declared.way == way)
    }

    /// At a point that is no feature.
    pub fn port(&self, word: &Name, way: Way) -> Option<&Port<'a>> {
        self.ports.headed(word, way).find(|port| port.name == word)
    }

    pub fn port_of(&self, feature: FeatureId, way: Way) -> Option<&Port<'a>> {
        Some(&self.ports.all[*self.ports.by_feature.get(&(feature, way))?])
    }

    pub fn ports_named(&self, path: &[Step], way: Way) -> Vec<&Port<'a>> {
        let ports = self.ports.headed(&path[0].name, way);
        let ports = Vec::from_iter(ports.filter(|port| port.is_named_by(path)));
        let members = Vec::from_iter(ports.iter().filter_map(|port| port.member));
        if Feature::fill(&members, path) {
            ports
        } else {
            Vec::new()
        }
    }

    pub fn no_port(&self, path: &[Step], way: Way) -> Diagnostic {
        let (title, name) = (self.title, spelt(path));
        let word = if way == Way::In { "in" } else { "out" };
        let known = Vec::from_iter(self.ports(way).map(Port::title));
        Diagnostic::error(
            name.span,
            format!("`{title}` has no {word} propagation `{name}`"),
        )
        .with_suggestion(&name.text, known.iter().map(String::as_str))
    }
}

/// Without those that a more specific layer replaces.
fn declarations<'a>(model: &Model<'a>) -> Vec<(Rc<Scope>, &'a Propagation)> {
    let (mut seen, mut found) = (HashSet::new(), Vec::new());
    for layer in &model.layers {
        let own = layer.block.propagations.iter();
        let stands = own.filter(|it| !it.is_denied && seen.insert((spelt(&it.path), it.way)));
        found.extend(stands.map(|declared| (layer.scope.clone(), declared)));
    }
    found
}

/// Greater for a declaration that names fewer features.
fn narrowness(declared: &Propagation) -> (usize, bool) {
    let is_indexed = declared.path.iter().any(|step| !step.ranges.is_empty());
    (declared.path.len(), is_indexed)
}

impl<'a> Lowering<'a> {
    /// `outer` has the models of its containers.
    pub(super) fn ports(&mut self, model: &Model<'a>, outer: &Models<'a>) -> Ports<'a> {
        let containers = (self.instance.ancestry(model.component)).filter_map(|it| outer.get(&it));
        let equivalence = ([model].into_iter().chain(containers))
            .find_map(|it| self.rewrites(it, Kind::Mappings, |block| &block.equivalence))
            .unwrap_or_default();
        let (declarations, mut ports) = (declarations(model), Ports::default());
        let members = self.shared_out(model, &declarations);
        for ((scope, declared), features) in declarations.into_iter().zip(members) {
            let (name, types) = (&declared.point, self.type_set(&scope, &declared.types));
            let none = features.is_empty().then_some(None);
            for feature in features.into_iter().map(Some).chain(none) {
                let member = feature.map(|it| &self.instance.features[it]);
                let title = member.map_or(name.clone(), |it| Name::new(it.title(), name.span));
                let node = self.network.add(model.path, &title);
                if declared.way == Way::In {
                    self.network.admit(node, types.clone(), equivalence.clone());
                }
                let (scope, types) = (scope.clone(), types.clone());
                ports.add(
                    Port {
                        name,
                        declared,
                        member,
                        scope,
                        types,
                        node,
                    },
                    feature,
                );
            }
        }
        self.check_pairs(model, &ports);
        ports
    }

    /// The features of each declaration. One that several name goes to the narrowest.
    fn shared_out(
        &mut self,
        model: &Model,
        declarations: &[(Rc<Scope>, &Propagation)],
    ) -> Vec<Vec<FeatureId>> {
        let mut members = Vec::from_iter(declarations.iter().map(|it| self.members(model, it.1)));
        let mut order = Vec::from_iter(0..declarations.len());
        order.sort_by_key(|&index| std::cmp::Reverse(narrowness(declarations[index].1)));
        let mut taken = HashSet::new();
        for index in order {
            members[index].retain(|&feature| taken.insert((feature, declarations[index].1.way)));
        }
        members
    }

    /// Those of a group that point the other way are left out, unless all do.
    fn members(&mut self, model: &Model, declared: &Propagation) -> Vec<FeatureId> {
        let (instance, name) = (self.instance, dotted(&declared.path));
        let mut features = instance
            .features_named(model.component, &name.text)
            .to_vec();
        features.retain(|&it| instance.features[it].is_named_by(&declared.path));
        let is_point = (BOUND_POINTS.iter().chain(&SHARED_POINTS)).any(|word| name.is(word))
            || model
                .layers
                .iter()
                .any(|it| it.block.points.contains(&name));
        if features.is_empty() && !is_point {
            let (title, name) = (model.title, spelt(&declared.path));
            let message =
                format!("`{title}` has no feature `{name}`, so no connection carries this");
            self.warn(name.span, message);
        }
        let opposite = match declared.way {
            Way::In => Direction::Out,
            Way::Out => Direction::In,
        };
        let fits = |&feature: &FeatureId| {
            let feature = &instance.features[feature];
            feature.kind == FeatureKind::Access || feature.direction != opposite
        };
        if features.iter().any(fits) {
            features.retain(fits);
        }
        features
    }

    fn check_pairs(&mut self, model: &Model, ports: &Ports) {
        let inputs = ports
            .all
            .iter()
            .filter(|it| it.declared.way == Way::In)
            .count();
        if inputs.saturating_mul(ports.all.len() - inputs) > MOST_PAIRS {
            let message =
                format!("this has more than {MOST_PAIRS} pairs of an in and an out propagation");
            let error = Diagnostic::error(model.title.span, message);
            (self.diagnostics).push(error.with_note("each member of an array or a group counts"));
        }
    }
}
