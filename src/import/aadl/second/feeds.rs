//! The ways between components: connections, bindings and declared propagation paths.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::Lowering;
use super::model::{Model, Models, Port};
use super::network::{Change, Cover, Link, NodeId, Target};
use super::syntax::{Way, dotted};
use super::types::TypeSet;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::{
    Binding, BindingKind, Bound, Category, ComponentId, ConnectionId,
};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Step;

#[derive(Default)]
pub struct Feeds {
    /// From, to, while, and why.
    pub links: BTreeSet<(NodeId, NodeId, Signal, Span)>,
    /// The inputs that have a sender or a value.
    pub fed: HashSet<NodeId>,
    /// For an input, those of its containers that lead to it.
    entrances: HashMap<NodeId, Vec<NodeId>>,
    /// The inputs that lead to those of parts.
    pub delivered: HashSet<NodeId>,
    /// For an output, the types that its parts declare for it.
    pub from_inside: HashMap<NodeId, TypeSet>,
    /// The rules that take the place of the way from one node to another.
    pub covers: HashMap<(NodeId, NodeId), Vec<Cover>>,
    /// What the sources of each declared connection show, for all that run along it.
    pub own_errors: HashMap<(ComponentId, Span), Option<NodeId>>,
}

impl Feeds {
    /// The inputs of containers must have been asked about before.
    pub fn is_fed(&mut self, node: NodeId) -> bool {
        if self
            .entrances
            .get(&node)
            .is_some_and(|outer| outer.iter().any(|it| self.fed.contains(it)))
        {
            self.fed.insert(node);
        }
        self.fed.contains(&node)
    }

    pub fn join(&mut self, from: &Port, to: &Port, gate: Signal, span: Span) {
        self.links.insert((from.node, to.node, gate, span));
        self.note(from, to);
    }

    pub fn note(&mut self, from: &Port, to: &Port) {
        match (from.declared.way, to.declared.way) {
            (Way::Out, Way::In) => self.fed.extend([to.node]),
            (Way::In, Way::In) => {
                self.entrances.entry(to.node).or_default().push(from.node);
                self.delivered.insert(from.node);
            }
            (_, Way::Out) => {
                let types = self.from_inside.entry(to.node).or_default();
                types.extend(Vec::from_iter(
                    from.types.iter().filter(|it| !types.contains(it)).cloned(),
                ));
            }
        }
    }
}

pub fn point<'a, 'b>(
    models: &'b Models<'a>,
    component: ComponentId,
    word: &str,
    way: Way,
) -> Option<&'b Port<'a>> {
    models
        .get(&component)?
        .port(&Name::new(word, Span::NONE), way)
}

/// The point at which what is bound meets its target.
fn point_name(kind: BindingKind) -> &'static str {
    match kind {
        BindingKind::Processor => "processor",
        BindingKind::Memory => "memory",
        BindingKind::Connection => "connection",
        BindingKind::Function => "binding",
    }
}

/// Those of the first way that has any.
fn preferred_ports<'a, 'b>(part: &'b Model<'a>, name: &Name, ways: [Way; 2]) -> Vec<&'b Port<'a>> {
    let mut ports = ways.into_iter().map(|way| part.ports_named(name, way));
    ports.find(|ports| !ports.is_empty()).unwrap_or_default()
}

impl<'a> Lowering<'a> {
    pub(super) fn trace_feeds(&mut self, models: &Models<'a>) {
        let mut carriers: HashMap<ConnectionId, Vec<&Binding>> = HashMap::new();
        for binding in &self.instance.bindings {
            match binding.bound {
                Bound::Connection(connection) => {
                    carriers.entry(connection).or_default().push(binding)
                }
                Bound::Component(component) => {
                    let gate = self.modes.binds(self.instance, binding, self.behaviour);
                    self.bind(models, component, binding, gate);
                }
            }
        }
        for (id, connection) in &self.instance.connections {
            self.connect(
                models,
                connection,
                carriers.get(&id).map_or(&[], Vec::as_slice),
            );
        }
        for model in models.values() {
            self.declared_paths(models, model);
        }
    }

    pub(super) fn link_feeds(&mut self) {
        let mut seen = HashSet::new();
        for &(from, to, gate, span) in self
            .feeds
            .links
            .iter()
            .filter(|it| seen.insert((it.0, it.1, it.2)))
        {
            let covers = self
                .feeds
                .covers
                .get(&(from, to))
                .cloned()
                .unwrap_or_default();
            self.network.link(
                from,
                Link {
                    covers,
                    ..Link::open(Target::Node(to, Change::Keep), gate, span)
                },
            );
        }
    }

    fn bind(&mut self, models: &Models<'a>, bound: ComponentId, binding: &Binding, gate: Signal) {
        let (word, target, span) = (point_name(binding.kind), binding.target, binding.span);
        let (down, up) = ((target, "bindings"), (bound, word));
        for ((sender, out), (receiver, into)) in [(down, up), (up, down)] {
            if let Some((from, to)) =
                point(models, sender, out, Way::Out).zip(point(models, receiver, into, Way::In))
            {
                self.feeds.join(from, to, gate, span);
            }
        }
        self.check_binding_target(models, target, word);
    }

    fn check_binding_target(&mut self, models: &Models<'a>, target: ComponentId, word: &str) {
        let is_hardware = !matches!(
            self.instance.components[target].category,
            Category::VirtualBus | Category::VirtualProcessor
        );
        if let Some(port) = point(models, target, word, Way::Out).filter(|_| is_hardware) {
            let message = format!("`{word}` does not reach what is bound to this component");
            self.diagnostics.push(
                Diagnostic::warning(port.name.span, message)
                    .with_hint("for that, write `bindings`"),
            );
        }
    }

    fn declared_paths(&mut self, models: &Models<'a>, model: &Model<'a>) {
        for (layer, path) in model.inherited(|block| &block.paths, |it| it.name.as_ref()) {
            let senders = self.path_ends(models, model, &path.item.0, [Way::Out, Way::In]);
            let receivers = self.path_ends(models, model, &path.item.1, [Way::In, Way::Out]);
            for (&(sender, from), &(receiver, to)) in senders
                .iter()
                .flat_map(|from| receivers.iter().map(move |to| (from, to)))
            {
                let gate = self.behaviour.all([
                    layer.gate,
                    self.modes.is_active(sender),
                    self.modes.is_active(receiver),
                ]);
                self.feeds.join(from, to, gate, path.span);
            }
        }
    }

    /// `ways` are in order of preference for a part. For the component itself it is the reverse.
    fn path_ends<'b>(
        &mut self,
        models: &'b Models<'a>,
        model: &Model,
        path: &[Step],
        ways: [Way; 2],
    ) -> Vec<(ComponentId, &'b Port<'a>)> {
        let mut ends = Vec::new();
        for length in 0..path.len() {
            let ways = if length == 0 {
                [ways[1], ways[0]]
            } else {
                ways
            };
            let parts = self.descend(model.component, &path[..length]);
            for part in parts.iter().filter_map(|it| models.get(it)) {
                let ports = preferred_ports(part, &dotted(&path[length..]), ways).into_iter();
                ends.extend(ports.map(|port| (part.component, port)));
            }
        }
        if ends.is_empty() {
            let name = dotted(path);
            self.warn(
                name.span,
                format!("`{name}` has no propagation, so this path carries nothing"),
            );
        }
        ends
    }
}
