//! What a connection carries: the errors of its sender, of its buses, and its own.
//!
//! An error goes from the innermost sender through the out propagation of each container that has
//! one, and from the last of those to every in propagation on the way down. The errors of a
//! segment and of its buses join in at that segment, since other routes share what comes before it.

use std::ops::Range;
use std::rc::Rc;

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

/// Errors that join a connection at one of its segments.
struct Origin {
    segment: usize,
    node: NodeId,
    gate: Signal,
    span: Span,
}

/// A connection, and what is known of its segments.
struct Course<'a> {
    connection: &'a Connection,
    /// When each is active.
    open: Vec<Signal>,
    origins: Vec<Origin>,
    /// That of the last.
    span: Span,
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
        let (Some(&last), Some(last_segment)) = (stops.last(), connection.segments.last()) else {
            return;
        };
        let segments = 0..connection.segments.len();
        let open =
            Vec::from_iter(segments.map(|it| self.modes.is_open(connection, it, self.behaviour)));
        let mut course = Course {
            connection,
            open,
            origins: Vec::new(),
            span: last_segment.span,
        };
        for (index, segment) in connection.segments.iter().enumerate() {
            course
                .origins
                .extend(self.own_errors(models, segment).map(|node| Origin {
                    segment: index,
                    node,
                    gate: Signal::TRUE,
                    span: segment.span,
                }));
        }
        for binding in bindings {
            self.bind_course(models, &mut course, binding, &stops);
        }
        self.join_stops(models, &course, &stops);
        self.doubt_loss(&course, last);
    }

    fn join_stops(&mut self, models: &Models<'a>, course: &Course, stops: &[Stop]) {
        // The sender shows all that the segments before `start` have added.
        let (mut sender, mut start): (Option<Stop>, usize) = (None, 0);
        for (index, &(end, port)) in stops.iter().enumerate() {
            let (first, from) = (sender.map_or(0, |it| it.0), sender.map(|it| it.1));
            let gate = self.behaviour.all(course.open[first..end].iter().copied());
            let origins = [from.map(|it| it.node), self.carrier(course, start..end)];
            let rules = self.transformations(models, &course.connection.segments[start..end]);
            match &rules {
                Some(rules) => self.transform(origins, port, rules, gate, course.span),
                None => (self.feeds.links).extend(
                    origins
                        .iter()
                        .flatten()
                        .map(|&it| (it, port.node, gate, course.span)),
                ),
            }
            from.inspect(|from| self.feeds.note(from, port));
            let (is_input, last) = (port.declared.way == Way::In, stops[index + 1..].last());
            if is_input && last.is_some() {
                self.feeds.delivered.insert(port.node);
            }
            if is_input && from.is_some_and(|from| from.declared.way == Way::Out) {
                continue;
            }
            if let Some(&(last, _)) = last.filter(|_| origins != [None, None]) {
                let ends = [first, last].map(|it| course.connection.route[it]);
                self.feeds.note_transit(port, ends);
            }
            sender = Some((end, port));
            if !is_input || rules.is_some() {
                start = end;
            }
        }
    }

    fn transformations(
        &mut self,
        models: &Models<'a>,
        segments: &[Segment],
    ) -> Option<Rc<[Rewrite]>> {
        let mut owners = segments.iter().filter_map(|it| models.get(&it.owner));
        owners.find_map(|it| {
            self.rewrites(it, Kind::Transformations, |block| {
                &block.connection_transformations
            })
        })
    }

    fn doubt_loss(&mut self, course: &Course, (end, last): Stop) {
        let Course {
            connection, span, ..
        } = *course;
        let length = connection.segments.len();
        if way_at(connection, length) == Way::Out || connection.kind == ConnectionKind::Access {
            return;
        }
        let sender = (last.declared.way == Way::Out).then_some(last.node);
        for node in sender.into_iter().chain(self.carrier(course, end..length)) {
            let is_sent = self.network.probe(node, None, span, self.behaviour);
            let message =
                "errors can travel along this connection, but no in propagation receives them";
            self.behaviour
                .warn_if(is_sent, Diagnostic::warning(span, message));
        }
    }

    /// Each bus gets what is sent into a bound segment, and adds its own errors there.
    fn bind_course(
        &mut self,
        models: &Models<'a>,
        course: &mut Course,
        binding: &Binding,
        stops: &[Stop],
    ) {
        let (span, holds) = (binding.span, self.modes.offers(binding, self.behaviour));
        let is_whole = self.behaviour.all(course.open.iter().copied());
        for (host, gate) in self.hosts_while(models, binding, holds) {
            let [to, from] = [Way::In, Way::Out].map(|way| point(models, host, "bindings", way));
            for &segment in &binding.segments {
                let is_sender = |it: &&Stop| it.0 <= segment && it.1.declared.way == Way::Out;
                if let Some(((_, sender), to)) = stops.iter().rfind(is_sender).zip(to) {
                    let gate = self.behaviour.all([gate, is_whole]);
                    self.feeds.join(sender, to, gate, span);
                }
                let gate = self
                    .behaviour
                    .all(course.open[..segment].iter().copied().chain([gate]));
                course.origins.extend(from.map(|port| Origin {
                    segment,
                    node: port.node,
                    gate,
                    span,
                }));
                self.doubt_kin(
                    models,
                    host,
                    course.connection.segments[segment].owner,
                    span,
                );
            }
        }
    }

    /// The node that shows, after these segments, their own errors and those of their buses.
    fn carrier(&mut self, course: &Course, segments: Range<usize>) -> Option<NodeId> {
        let mut carrier = None;
        for origin in course
            .origins
            .iter()
            .filter(|it| segments.contains(&it.segment))
        {
            let segment = &course.connection.segments[origin.segment];
            let node = *carrier.get_or_insert_with(|| self.segment_node(segment));
            let onward = course.open[origin.segment..segments.end].iter().copied();
            let gate = self.behaviour.all(onward.chain([origin.gate]));
            self.feeds
                .links
                .insert((origin.node, node, gate, origin.span));
        }
        carrier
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
            let link = Link::open(Target::Node(to.node, Change::Keep), gate, span);
            (self.feeds.transformed).push((node, to.node, Link { covers, ..link }));
        }
    }
}
