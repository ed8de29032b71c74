//! How errors pass through a component: its outgoing conditions, and the paths that they leave in force.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::Lowering;
use super::composite::Levels;
use super::condition::Test;
use super::events::Events;
use super::library::Kind;
use super::model::{Layer, Model};
use super::network::{Change, Cover, Link, NodeId, Passage, Target};
use super::ports::Port;
use super::rules::{Output, Rule, Rules};
use super::syntax::{End, Flow, FlowKind, Way};
use super::types::{Rewrite, TypeSet};
use super::values::{Law, Occurrence};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;

/// For each output, when an outgoing condition without a test holds. It is plainly true if every
/// state has one.
type Settled = HashMap<NodeId, Signal>;

/// Inputs, and the outputs that each of them leads to.
type Channel<'a, 'b> = [Vec<&'b Port<'a>>; 2];

/// Two arrays of one size go element by element, as in a connection.
fn channels<'a, 'b>(ports: Channel<'a, 'b>, ends: [&End; 2]) -> Vec<Channel<'a, 'b>> {
    let [inputs, outputs] = [0, 1].map(|side| {
        let mut elements = BTreeMap::<_, Vec<_>>::new();
        for &port in &ports[side] {
            elements
                .entry(port.offset(&ends[side].path))
                .or_default()
                .push(port);
        }
        elements
    });
    if !inputs.keys().eq(outputs.keys()) {
        return vec![ports];
    }
    (inputs.into_values().zip(outputs.into_values()))
        .map(Channel::from)
        .collect()
}

impl<'a> Lowering<'a> {
    pub(super) fn flows(
        &mut self,
        model: &Model<'a>,
        rules: &Rules,
        events: &Events,
        levels: &Levels,
    ) {
        let settled = self.settled(model, rules, levels);
        for transition in &rules.transitions {
            let applies = self.rule_applies(&transition.rule, levels);
            self.doubt_or(&transition.rule.test, events, applies);
        }
        self.doubt_chains(rules, events);
        for output in &rules.outputs {
            let (applies, holds) = self.outcome(&output.rule, rules, events, levels);
            self.emit_output(output, events, levels, holds);
            if output.source.is_none() {
                self.cover(output, rules, levels, (applies, holds));
            }
        }
        let flows = model.inherited(|block| &block.flows, |flow| Some(&flow.name));
        let mappings = self
            .rewrites(model, Kind::Mappings, |block| &block.mappings)
            .unwrap_or_default();
        for &(layer, flow) in &flows {
            self.disregard(flow.proviso);
            match &flow.kind {
                FlowKind::Source(..) => {}
                FlowKind::Sink(end) => self.sink(model, layer, flow, end),
                FlowKind::Path(from, to, own) => {
                    let own = own
                        .as_ref()
                        .and_then(|it| self.rewrites_named(&layer.scope, Kind::Mappings, it));
                    self.path(
                        model,
                        (layer, flow),
                        [from, to],
                        own.unwrap_or(mappings.clone()),
                        &settled,
                    );
                }
            }
        }
        if flows.is_empty() {
            self.default_paths(model, &mappings, &settled);
        }
    }

    /// An error lasts, so it takes a component through all the transitions in a row that wait for it.
    fn doubt_chains(&mut self, rules: &Rules, events: &Events) {
        let reactions = (rules.transitions.iter()).filter(|it| it.rule.test.needs_input());
        let reactions = Vec::from_iter(reactions.filter_map(|it| {
            let source = it
                .rule
                .state()
                .filter(|&source| it.targets().any(|it| it != source))?;
            Some((it, source, self.truth(&it.rule.test, events, None)))
        }));
        let spans: HashMap<_, _> = (reactions
            .iter()
            .map(|&(it, source, truth)| ((source, truth), it.rule.span)))
        .collect();
        for (first, source, truth) in reactions {
            let mut targets = first.targets().filter(|&target| target != source);
            if let Some(&second) = targets.find_map(|target| spans.get(&(target, truth))) {
                self.behaviour.warn_of_chain(truth, first.rule.span, second);
            }
        }
    }

    fn settled(&mut self, model: &Model, rules: &Rules, levels: &Levels) -> Settled {
        let is_plain =
            |it: &&Output| it.source.is_none() && matches!(it.rule.test, Test::Level(Signal::TRUE));
        let settle = |port: &Port| {
            let outputs = rules.outputs.iter().filter(is_plain);
            let own = outputs.filter(|it| it.ports.iter().any(|(node, _)| *node == port.node));
            let own = Vec::from_iter(own.map(|output| &output.rule));
            let has_rule = |state| {
                own.iter()
                    .any(|rule| rule.gate == Signal::TRUE && rule.source == Some((state, None)))
            };
            if (0..levels.0.len()).all(|state| has_rule(state) || !levels.can_be(state)) {
                return (port.node, Signal::TRUE);
            }
            let signals = Vec::from_iter(own.iter().map(|rule| self.rule_applies(rule, levels)));
            (port.node, self.behaviour.any(signals))
        };
        model.ports(Way::Out).map(settle).collect()
    }

    fn rule_applies(&mut self, rule: &Rule, levels: &Levels) -> Signal {
        let is_there = self.is_in(levels, rule.source.as_ref());
        self.behaviour.all([rule.gate, is_there])
    }

    /// When an outgoing condition or a detection applies, and when it holds. It goes on holding in
    /// the state to which its own event takes the component.
    pub(super) fn outcome(
        &mut self,
        rule: &Rule,
        rules: &Rules,
        events: &Events,
        levels: &Levels,
    ) -> (Signal, Signal) {
        let applies = self.rule_applies(rule, levels);
        let shares_event = |other: &Rule| {
            other
                .test
                .triggers()
                .any(|it| rule.test.triggers().any(|own| own.event == it.event))
        };
        let onward = (rules.transitions.iter())
            .filter(|it| {
                it.rule
                    .state()
                    .is_none_or(|state| rule.state() == Some(state))
                    && shares_event(&it.rule)
            })
            .flat_map(|transition| transition.targets())
            .flat_map(|state| levels.matching(state, None, self.types));
        let is_there = self.behaviour.any(onward.chain([applies]));
        let truth = self.truth(&rule.test, events, None);
        self.doubt_or(&rule.test, events, applies);
        (applies, self.behaviour.all([rule.gate, is_there, truth]))
    }

    /// Without a type of its own it passes on that of its inputs, or else of its events or its state.
    fn emit_output(&mut self, output: &Output, events: &Events, levels: &Levels, holds: Signal) {
        let (rule, types) = (&output.rule, self.types);
        for (node, declared) in &output.ports {
            (rule.test.readings()).for_each(|reading| self.network.add_reader(reading.node, *node));
            if let Some(tokens) = &output.types {
                self.network.show(*node, tokens, holds);
                continue;
            }
            let mut causes = Vec::new();
            for reading in rule.test.readings() {
                let link = Link::open(
                    Target::Node(*node, Change::Fit(Rc::default(), declared.clone())),
                    holds,
                    rule.span,
                );
                self.network.link(
                    reading.node,
                    Link {
                        filter: Some(reading.types.clone()),
                        ..link
                    },
                );
                causes.push(reading.signal);
            }
            let happenings = rule
                .test
                .triggers()
                .flat_map(|trigger| events.matching(trigger, types));
            let latched =
                happenings.filter_map(|(_, it)| Some((&it.occurrence.tokens, it.latch?.1)));
            let states = rule.state().into_iter().flat_map(|state| &levels.0[state]);
            for (tokens, signal) in latched.chain(states.map(|(tokens, signal)| (tokens, *signal)))
            {
                if types.overlap(tokens, declared) {
                    let shows = self.behaviour.all([holds, signal]);
                    self.network
                        .show(*node, &types.meet(tokens, declared), shows);
                    causes.push(signal);
                }
            }
            // A condition on inputs alone needs no negation, which a cycle could not settle.
            let needs_input = rule.test.needs_input();
            let has_cause = if needs_input {
                Signal::TRUE
            } else {
                self.behaviour.any(causes)
            };
            let is_plain = self.unless(holds, has_cause);
            self.network.show(*node, declared, is_plain);
        }
    }

    /// An outgoing condition takes the place of the paths from the inputs that it reads, or that the
    /// transitions to its state read.
    fn cover(
        &mut self,
        output: &Output,
        rules: &Rules,
        levels: &Levels,
        (applies, holds): (Signal, Signal),
    ) {
        let mut readers = vec![(&output.rule, applies, holds)];
        for rule in output
            .rule
            .state()
            .into_iter()
            .flat_map(|state| rules.leading_to(state))
        {
            readers.push((rule, self.rule_applies(rule, levels), Signal::FALSE));
        }
        for (rule, applies, holds) in readers {
            for reading in rule.test.readings() {
                let cover = Cover {
                    incoming: Some(reading.types.clone()),
                    outgoing: output.types.clone(),
                    applies,
                    holds,
                };
                for (node, declared) in &output.ports {
                    self.feeds
                        .covers
                        .entry((reading.node, *node))
                        .or_default()
                        .push(cover.clone());
                    if reading.is_of_part {
                        let types = output.types.as_ref().unwrap_or(declared).iter();
                        self.feeds
                            .from_inside
                            .entry(*node)
                            .or_default()
                            .extend(types.cloned());
                    }
                }
            }
        }
    }

    /// `None` if the parts carry errors from the one to the other.
    fn covers(&self, [from, to]: [&Port; 2], settled: &Settled) -> Option<Vec<Cover>> {
        if self.feeds.delivered.contains(&from.node)
            && self.feeds.from_inside.contains_key(&to.node)
        {
            return None;
        }
        let mut covers = self
            .feeds
            .covers
            .get(&(from.node, to.node))
            .cloned()
            .unwrap_or_default();
        covers.push(Cover::whole(None, settled[&to.node]));
        Some(covers)
    }

    fn sink(&mut self, model: &Model<'a>, layer: &Layer, flow: &Flow, end: &End) {
        let filter = self.constraint(&layer.scope, &end.types);
        for port in self.ports_at(model, end, Way::In) {
            let link = Link::open(Target::Sink, Signal::TRUE, flow.name.span);
            self.network.link(
                port.node,
                Link {
                    filter: filter.clone(),
                    ..link
                },
            );
        }
    }

    fn default_paths(&mut self, model: &Model, mappings: &Rc<[Rewrite]>, settled: &Settled) {
        for (from, to) in model
            .ports(Way::In)
            .flat_map(|from| model.ports(Way::Out).map(move |to| (from, to)))
        {
            let Some(mut covers) = self.covers([from, to], settled) else {
                continue;
            };
            let shows_error =
                |cover: &&mut Cover| !cover.outgoing.as_ref().is_some_and(Vec::is_empty);
            covers
                .iter_mut()
                .filter(shows_error)
                .for_each(|cover| cover.outgoing = None);
            let change = Change::Fit(mappings.clone(), to.types.clone());
            let link = Link::open(Target::Node(to.node, change), Signal::TRUE, to.name.span);
            self.network.link(from.node, Link { covers, ..link });
        }
    }

    fn path(
        &mut self,
        model: &Model<'a>,
        (layer, flow): (&Layer, &Flow),
        ends: [&End; 2],
        mappings: Rc<[Rewrite]>,
        settled: &Settled,
    ) {
        let [filter, result] = ends.map(|end| self.constraint(&layer.scope, &end.types));
        let ports = [(ends[0], Way::In), (ends[1], Way::Out)]
            .map(|(end, way)| self.ports_at(model, end, way));
        let channels = channels(ports, ends);
        if let Some(first) = channels
            .first()
            .filter(|_| ends.iter().all(|it| it.point.is_some()))
        {
            self.doubt_merging(first.each_ref().map(Vec::len), flow.name.span);
        }
        let ways = channels
            .iter()
            .flat_map(|[inputs, outputs]| inputs.iter().map(move |&from| (from, outputs)));
        for (from, outputs) in ways {
            let incoming = filter.clone().unwrap_or_else(|| from.types.clone());
            let passages = self.passages(model, flow, from, &incoming, result.as_ref());
            for &to in outputs {
                let change = match &result {
                    Some(types) if ends[1].point.is_none() => {
                        Change::To(self.types.meet(types, &to.types))
                    }
                    Some(types) => Change::To(types.clone()),
                    None => Change::Fit(mappings.clone(), to.types.clone()),
                };
                let Some(covers) = self.covers([from, to], settled) else {
                    continue;
                };
                self.doubt_path(flow, &covers);
                let link = Link::open(Target::Node(to.node, change), layer.gate, flow.name.span);
                self.network.link(
                    from.node,
                    Link {
                        filter: filter.clone(),
                        covers,
                        passages: passages.clone(),
                        ..link
                    },
                );
            }
        }
    }

    /// Takes the numbers of the members at both ends of a path.
    pub(super) fn doubt_merging(&mut self, [inputs, outputs]: [usize; 2], span: Span) {
        if inputs > 1 && outputs > 1 {
            let message =
                format!("this path leads from each of {inputs} members to each of {outputs}");
            let hint = "to keep their errors apart, write a path for each";
            (self.diagnostics).push(Diagnostic::warning(span, message).with_hint(hint));
        }
    }

    /// Warns if outgoing conditions that ignore the input leave the path no state.
    fn doubt_path(&mut self, flow: &Flow, covers: &[Cover]) {
        if matches!(covers, [only] if only.holds == Signal::TRUE) {
            let message = format!(
                "outgoing conditions decide the output in every state, so the path `{}` never applies",
                flow.name
            );
            self.warn(flow.name.span, message);
        }
    }

    /// Each of the path's values is drawn once for each time that the error arrives.
    fn passages(
        &mut self,
        model: &Model,
        flow: &Flow,
        from: &Port,
        incoming: &TypeSet,
        result: Option<&TypeSet>,
    ) -> Vec<Passage> {
        let is_by_result = |types: &&TypeSet| {
            self.has_typed_value(model, &flow.name, types)
                && !self.has_typed_value(model, &flow.name, incoming)
        };
        let by_result = result.filter(is_by_result);
        let mut passages = Vec::new();
        for occurrence in self
            .valuation(model, &flow.name, by_result.unwrap_or(incoming))
            .occurrences
        {
            let (arriving, outgoing) = match by_result {
                Some(_) => (incoming.clone(), Some(occurrence.tokens.clone())),
                None => (occurrence.tokens.clone(), None),
            };
            let arrives =
                self.network
                    .probe(from.node, Some(&arriving), flow.name.span, self.behaviour);
            let is_open = self.passes(model, flow, &occurrence, arrives);
            passages.push(Passage {
                incoming: arriving,
                outgoing,
                is_open,
            });
        }
        passages
    }

    fn passes(
        &mut self,
        model: &Model,
        flow: &Flow,
        occurrence: &Occurrence,
        arrives: Signal,
    ) -> Signal {
        let mut passes = Vec::new();
        for &(gate, Law::Rate(chance) | Law::Chance(chance)) in &occurrence.laws {
            if chance > 1.0 {
                let message = "on a path this is the chance of passing, so it must be from 0 to 1";
                self.diagnostics
                    .push(Diagnostic::error(occurrence.span, message));
            }
            let (stay, alternatives) = (
                self.behaviour.all([gate, arrives]),
                [("passes".into(), chance.min(1.0))],
            );
            passes.extend(self.behaviour.draw(
                model.path,
                &flow.name.text,
                stay,
                &alternatives,
                occurrence.span,
            ));
        }
        self.behaviour.any(passes)
    }
}
