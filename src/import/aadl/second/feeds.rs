//! The ways between components: connections, bindings and declared propagation paths.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::Lowering;
use super::model::{Model, Models};
use super::network::{Change, Cover, Link, NodeId, Target};
use super::ports::Port;
use super::syntax::{Way, spelt};
use super::types::TypeSet;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::{Binding, Bound, ComponentId, ConnectionId, End};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Step;

#[derive(Default)]
pub struct Feeds {
    /// From, to, while, and why.
    pub links: BTreeSet<(NodeId, NodeId, Signal, Span)>,
    /// From, to, and the link for the errors that no transformation takes.
    pub transformed: Vec<(NodeId, NodeId, Link)>,
    /// For a propagation of a container, its place and the ends of the routes through it.
    transits: BTreeMap<NodeId, (Span, HashSet<[End; 2]>)>,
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
    /// The connections whose sources were looked for, by their owners and names.
    pub carried: HashSet<(ComponentId, Name)>,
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

    pub fn note_transit(&mut self, through: &Port, ends: [End; 2]) {
        let transit = self.transits.entry(through.node);
        let (_, routes) = transit.or_insert_with(|| (through.name.span, HashSet::new()));
        routes.insert(ends);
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

/// Those of the first way that has any.
fn preferred_ports<'a, 'b>(
    part: &'b Model<'a>,
    path: &[Step],
    ways: [Way; 2],
) -> Vec<&'b Port<'a>> {
    let mut ports = ways.into_iter().map(|way| part.ports_named(path, way));
    ports.find(|ports| !ports.is_empty()).unwrap_or_default()
}

impl<'a> Lowering<'a> {
    pub(super) fn trace_feeds(&mut self, models: &Models<'a>) {
        self.find_senders(models);
        let mut carriers: HashMap<ConnectionId, Vec<&Binding>> = HashMap::new();
        for binding in &self.instance.bindings {
            match binding.bound {
                Bound::Connection(connection) => {
                    carriers.entry(connection).or_default().push(binding)
                }
                Bound::Component(component) => self.bind(models, component, binding),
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
            self.doubt_connection_sources(model);
        }
        self.doubt_transits();
    }

    /// A propagation shows the errors of all its senders to all its receivers, though the connections
    /// may join only some of them.
    fn doubt_transits(&mut self) {
        for (span, routes) in self.feeds.transits.values() {
            let count =
                |side: usize| HashSet::<_>::from_iter(routes.iter().map(|it| it[side])).len();
            if routes.len() < count(0) * count(1) {
                let message = "separate channels pass through this propagation, so each gets the errors of all";
                let hint = "give each channel a feature of its own, or leave the propagation out";
                (self.diagnostics).push(Diagnostic::warning(*span, message).with_hint(hint));
            }
        }
    }

    pub(super) fn link_feeds(&mut self) {
        for (from, to, mut link) in std::mem::take(&mut self.feeds.transformed) {
            if let Some(covers) = self.feeds.covers.get(&(from, to)) {
                link.covers.extend_from_slice(covers);
                let message = "what a transformation gives here leaves the container whatever its outgoing conditions say";
                self.warn(link.span, message);
            }
            self.network.link(from, link);
        }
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

    fn declared_paths(&mut self, models: &Models<'a>, model: &Model<'a>) {
        for (layer, path) in model.inherited(|block| &block.paths, |it| it.name.as_ref()) {
            let senders = self.path_ends(models, model, &path.item.0, [Way::Out, Way::In]);
            let receivers = self.path_ends(models, model, &path.item.1, [Way::In, Way::Out]);
            self.doubt_merging([senders.len(), receivers.len()], path.span);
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
        if self
            .found(self.beyond_parts(model.component, path))
            .is_none()
        {
            return ends;
        }
        for length in 0..path.len() {
            let ways = if length == 0 {
                [ways[1], ways[0]]
            } else {
                ways
            };
            let parts = self.descend(model.component, &path[..length]);
            for part in parts.iter().filter_map(|it| models.get(it)) {
                let ports = preferred_ports(part, &path[length..], ways).into_iter();
                ends.extend(ports.map(|port| (part.component, port)));
            }
        }
        if ends.is_empty() {
            let name = spelt(path);
            self.warn(
                name.span,
                format!("`{name}` has no propagation, so this path carries nothing"),
            );
        }
        ends
    }
}
