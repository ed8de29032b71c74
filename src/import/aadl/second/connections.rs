//! What a connection carries: the errors of its sender, of its buses, and its own.
//!
//! An error goes from the innermost sender through the out propagation of each container that has
//! one, and from the last of those to every in propagation on the way down.

use super::Lowering;
use super::feeds::point;
use super::library::Kind;
use super::model::{Model, Models};
use super::network::{Change, Cover, Link, NodeId, Target};
use super::ports::Port;
use super::syntax::{End, FlowKind, Way};
use super::types::{Rewrite, TypeSet};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::{
    Binding, Category, Connection, ConnectionKind, Direction, FeatureKind, Segment,
};
use crate::import::aadl::syntax::Name;

/// A propagation on a connection's route, with its position there.
type Stop<'a, 'b> = (usize, &'b Port<'a>);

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

    pub(super) fn connect(
        &mut self,
        models: &Models<'a>,
        connection: &'a Connection,
        bindings: &[&Binding],
    ) {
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
            for (host, gate) in self.hosts(models, binding) {
                let [to, from] =
                    [Way::In, Way::Out].map(|way| point(models, host, "bindings", way));
                origins.extend(from.map(|port| (port.node, gate, binding.span)));
                if let Some(((_, from), to)) = sender.zip(to) {
                    self.feeds.join(from, to, gate, binding.span);
                }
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
        (self.feeds.carried).extend(segment.name.clone().map(|name| (segment.owner, name)));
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

    pub(super) fn doubt_connection_sources(&mut self, model: &Model<'a>) {
        for (_, flow) in model.inherited(|block| &block.connection_sources, |it| Some(&it.name)) {
            if let FlowKind::Source(
                End {
                    point: Some(name), ..
                },
                _,
            ) = &flow.kind
                && !self
                    .feeds
                    .carried
                    .contains(&(model.component, name.clone()))
            {
                let message = format!(
                    "`{}` has no connection `{name}` to a propagation, so this source has no effect",
                    model.title
                );
                self.warn(name.span, message);
            }
        }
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
