//! The ways between components: connections, bindings and declared propagation paths.
//!
//! An error goes from the innermost sender through the out propagation of each container that has
//! one, and from the last of those to every in propagation on the way down.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::Lowering;
use super::library::Kind;
use super::model::{Model, Models, Port};
use super::network::{Change, Cover, Link, NodeId, Target};
use super::syntax::{FlowKind, Way, dotted};
use super::types::{Rewrite, TypeSet};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::{
    Binding, BindingKind, Bound, Category, ComponentId, Connection, ConnectionId, ConnectionKind,
    Direction, FeatureKind, Segment,
};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Step;

#[derive(Default)]
pub struct Feeds {
    /// From, to, while, and why.
    links: BTreeSet<(NodeId, NodeId, Signal, Span)>,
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
    own_errors: HashMap<(ComponentId, Span), Option<NodeId>>,
}

/// A propagation on a connection's route, with its position there.
type Stop<'a, 'b> = (usize, &'b Port<'a>);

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

    fn join(&mut self, from: &Port, to: &Port, gate: Signal, span: Span) {
        self.links.insert((from.node, to.node, gate, span));
        self.note(from, to);
    }

    fn note(&mut self, from: &Port, to: &Port) {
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

fn point<'a, 'b>(
    models: &'b Models<'a>,
    component: ComponentId,
    word: &str,
    way: Way,
) -> Option<&'b Port<'a>> {
    models
        .get(&component)?
        .port(&Name::new(word, Span::NONE), way)
}

/// Whether the connection leaves the component at that end, rather than entering it.
fn way_at(connection: &Connection, end: usize) -> Way {
    let component = connection.route[end].component;
    let leaves = match connection.segments.get(end) {
        Some(next) => next.owner != component,
        None => connection
            .segments
            .last()
            .is_some_and(|last| last.owner == component),
    };
    if leaves { Way::Out } else { Way::In }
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
                    self.bind(
                        models,
                        binding.kind,
                        [component, binding.target],
                        gate,
                        binding.span,
                    );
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
            self.bind_to_container(models, model);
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

    fn bind(
        &mut self,
        models: &Models<'a>,
        kind: BindingKind,
        [bound, target]: [ComponentId; 2],
        gate: Signal,
        span: Span,
    ) {
        let word = match kind {
            BindingKind::Processor => "processor",
            BindingKind::Memory => "memory",
            BindingKind::Connection => "connection",
            BindingKind::Function => "binding",
        };
        let (down, up) = ((target, "bindings"), (bound, word));
        for ((sender, out), (receiver, into)) in [(down, up), (up, down)] {
            if let Some((from, to)) =
                point(models, sender, out, Way::Out).zip(point(models, receiver, into, Way::In))
            {
                self.feeds.join(from, to, gate, span);
            }
        }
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

    /// A virtual processor or bus within one that can carry it needs no binding.
    fn bind_to_container(&mut self, models: &Models<'a>, model: &Model) {
        let component = &self.instance.components[model.component];
        let Some(parent) = component.parent else {
            return;
        };
        let kind = match (
            component.category,
            self.instance.components[parent].category,
        ) {
            (Category::VirtualProcessor, Category::Processor | Category::VirtualProcessor) => {
                BindingKind::Processor
            }
            (Category::VirtualBus, Category::Bus | Category::VirtualBus) => BindingKind::Connection,
            _ => return,
        };
        let gate = self.modes.is_active(model.component);
        self.bind(
            models,
            kind,
            [model.component, parent],
            gate,
            component.span,
        );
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
            for part in self
                .descend(model.component, &path[..length])
                .iter()
                .filter_map(|it| models.get(it))
            {
                let ports = ways.map(|way| part.ports_named(&dotted(&path[length..]), way));
                let ports = ports
                    .into_iter()
                    .find(|ports| !ports.is_empty())
                    .into_iter()
                    .flatten();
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

    /// `access` also stands for the access features that have no propagation of their own, except
    /// those by which one shared component requires another.
    fn stop<'b>(
        &self,
        models: &'b Models<'a>,
        connection: &Connection,
        end: usize,
    ) -> Option<Stop<'a, 'b>> {
        let (at, way) = (connection.route[end], way_at(connection, end));
        let is_shared = matches!(
            self.instance.components[at.component].category,
            Category::Bus | Category::VirtualBus | Category::Data
        );
        let is_access = at
            .feature
            .map(|it| &self.instance.features[it])
            .is_none_or(|feature| {
                feature.kind == FeatureKind::Access
                    && (!is_shared || feature.direction != Direction::In)
            });
        let own = at
            .feature
            .and_then(|feature| models.get(&at.component)?.port_of(feature, way));
        Some((
            end,
            own.or_else(|| point(models, at.component, "access", way).filter(|_| is_access))?,
        ))
    }

    fn connect(&mut self, models: &Models<'a>, connection: &'a Connection, bindings: &[&Binding]) {
        let stops = Vec::from_iter(
            (0..connection.route.len()).filter_map(|end| self.stop(models, connection, end)),
        );
        let (Some(&(_, last_port)), Some(last_segment)) =
            (stops.last(), connection.segments.last())
        else {
            return;
        };
        let (carrier, span) = (
            self.carrier(models, connection, bindings, &stops),
            last_segment.span,
        );
        let mut owners = connection
            .segments
            .iter()
            .filter_map(|segment| models.get(&segment.owner));
        let transformations = owners.find_map(|it| {
            self.rewrites(it, Kind::Transformations, |block| {
                &block.connection_transformations
            })
        });
        let mut sender: Option<Stop> = None;
        for (index, &(end, port)) in stops.iter().enumerate() {
            let open = Vec::from_iter(
                (sender.map_or(0, |it| it.0)..end)
                    .map(|it| self.modes.is_open(connection, it, self.behaviour)),
            );
            let (gate, is_input) = (self.behaviour.all(open), port.declared.way == Way::In);
            let receives = end > 0 && (is_input || port.node == last_port.node);
            let from = sender.map(|(_, port)| port);
            match &transformations {
                Some(rules) if receives => {
                    self.transform([from.map(|it| it.node), carrier], port, rules, gate, span)
                }
                _ => {
                    self.feeds
                        .links
                        .extend(from.map(|from| (from.node, port.node, gate, span)));
                    self.feeds.links.extend(
                        carrier
                            .filter(|_| receives)
                            .map(|it| (it, port.node, gate, span)),
                    );
                }
            }
            from.inspect(|from| self.feeds.note(from, port));
            if is_input && index + 1 < stops.len() {
                self.feeds.delivered.insert(port.node);
            }
            if !is_input || from.is_none_or(|from| from.declared.way == Way::In) {
                sender = Some((end, port));
            }
        }
        self.doubt_loss(connection, last_port, span);
    }

    fn doubt_loss(&mut self, connection: &Connection, last: &Port, span: Span) {
        let end = connection.route.len() - 1;
        if last.declared.way == Way::Out
            && way_at(connection, end) == Way::In
            && connection.kind != ConnectionKind::Access
        {
            let is_sent = self.network.probe(last.node, None, span, self.behaviour);
            let message =
                "errors can travel along this connection, but no in propagation receives them";
            self.behaviour
                .warn_if(is_sent, Diagnostic::warning(span, message));
        }
    }

    /// The node that shows the errors of the connection itself and of what it is bound to.
    fn carrier(
        &mut self,
        models: &Models<'a>,
        connection: &Connection,
        bindings: &[&Binding],
        stops: &[Stop],
    ) -> Option<NodeId> {
        let mut origins = Vec::new();
        for segment in &connection.segments {
            origins.extend(
                self.own_errors(models, segment)
                    .map(|node| (node, Signal::TRUE, segment.span)),
            );
        }
        let sender = stops
            .iter()
            .rfind(|(_, port)| port.declared.way == Way::Out);
        for binding in bindings {
            let gate = self.modes.binds(self.instance, binding, self.behaviour);
            let [to, from] =
                [Way::In, Way::Out].map(|way| point(models, binding.target, "bindings", way));
            origins.extend(from.map(|port| (port.node, gate, binding.span)));
            if let Some(((_, from), to)) = sender.zip(to) {
                self.feeds.join(from, to, gate, binding.span);
            }
        }
        let (segment, _) = connection.segments.first().zip(origins.first())?;
        let node = self.segment_node(segment);
        self.feeds.links.extend(
            origins
                .into_iter()
                .map(|(from, gate, span)| (from, node, gate, span)),
        );
        Some(node)
    }

    fn segment_node(&mut self, segment: &Segment) -> NodeId {
        let name = segment
            .name
            .clone()
            .unwrap_or_else(|| Name::new("connection", segment.span));
        self.network
            .add(&self.instance.components[segment.owner].path, &name)
    }

    fn own_errors(&mut self, models: &Models<'a>, segment: &Segment) -> Option<NodeId> {
        let (model, key) = (models.get(&segment.owner)?, (segment.owner, segment.span));
        if let Some(known) = self.feeds.own_errors.get(&key) {
            return *known;
        }
        let mut node = None;
        for (layer, flow) in model.inherited(|block| &block.connection_sources, |it| Some(&it.name))
        {
            let FlowKind::Source(end, when) = &flow.kind else {
                continue;
            };
            if end.point.is_some() && end.point != segment.name {
                continue;
            }
            self.disregard(flow.proviso);
            let Some(tokens) = self.constraint(&layer.scope, &end.types) else {
                self.warn(
                    flow.name.span,
                    format!(
                        "the source `{}` names no error type, so it sends nothing",
                        flow.name
                    ),
                );
                continue;
            };
            let valuation = self.source_valuation(model, (layer, flow), when, &tokens);
            for occurrence in &valuation.occurrences {
                let is_present = self.implicit_event(model.path, &flow.name, occurrence);
                let is_sent = self.behaviour.all([is_present, layer.gate]);
                let node = *node.get_or_insert_with(|| self.segment_node(segment));
                self.network.show(node, &occurrence.tokens, is_sent);
            }
            if !valuation.missing.is_empty() {
                self.report_missing(&flow.name, &valuation.missing);
            }
        }
        *self.feeds.own_errors.entry(key).or_insert(node)
    }

    /// The first rule that holds gives the type. An error that no rule takes arrives as it is.
    fn transform(
        &mut self,
        origins: [Option<NodeId>; 2],
        to: &Port,
        rules: &[Rewrite],
        gate: Signal,
        span: Span,
    ) {
        let mut probe = |node: Option<NodeId>, types: Option<&TypeSet>| match node {
            Some(node) => self.network.probe(node, types, span, self.behaviour),
            None if types.is_some_and(Vec::is_empty) => Signal::TRUE,
            None => Signal::FALSE,
        };
        let errors = origins.map(|node| probe(node, None));
        let conditions = Vec::from_iter(rules.iter().map(|rule| {
            let sides = origins.into_iter().zip([&rule.from, &rule.contributor]);
            Vec::from_iter(
                sides.filter_map(|(node, types)| Some(probe(node, Some(types.as_ref()?)))),
            )
        }));
        let (has_error, mut is_taken, mut covers) = (
            self.behaviour.any(errors),
            Signal::FALSE,
            [Vec::new(), Vec::new()],
        );
        for (rule, conditions) in rules.iter().zip(conditions) {
            let holds = self
                .behaviour
                .all(conditions.into_iter().chain([has_error, gate]));
            let is_first = self.unless(holds, is_taken);
            is_taken = self.behaviour.any([is_taken, holds]);
            self.network.show(to.node, &rule.to, is_first);
            covers[0].push(Cover::whole(rule.from.clone(), holds));
            covers[1].push(Cover::whole(rule.contributor.clone(), holds));
        }
        for (node, covers) in origins
            .into_iter()
            .zip(covers)
            .filter_map(|(node, covers)| Some((node?, covers)))
        {
            self.network.link(
                node,
                Link {
                    covers,
                    ..Link::open(Target::Node(to.node, Change::Keep), gate, span)
                },
            );
        }
    }
}
