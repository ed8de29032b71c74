//! What a component shows to the outside: the names for queries, the events that its detections
//! raise, and the warnings that need the whole of it.

use std::collections::{BTreeMap, HashSet};

use super::Lowering;
use super::composite::Levels;
use super::events::{Events, missing};
use super::model::Model;
use super::network::NodeId;
use super::ports::Port;
use super::rules::Rules;
use super::syntax::Way;
use super::types::{TypeSet, union};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::{Move, Signal, Tier, Timing, joined};

impl<'a> Lowering<'a> {
    pub(super) fn name_states(
        &mut self,
        model: &Model,
        rules: &Rules,
        events: &Events,
        levels: &Levels,
    ) {
        let (mut states, mut idle) = (Vec::new(), Vec::new());
        for (index, state) in model.states.iter().enumerate() {
            states.push((
                state.name.to_string(),
                state.name.span,
                self.is_in(levels, Some(&(index, None))),
            ));

            let held = levels.0[index].iter().map(|(tokens, _)| tokens.clone());
            for (name, types) in self.type_names(&union(held.chain([state.types.clone()]))) {
                let signal = self.is_in(levels, Some(&(index, Some(types))));
                let name = format!("{}_{name}", state.name);
                self.behaviour.define(model.path, &name, signal);
            }
            // An event without a value has a warning of its own.
            if !levels.can_be(index)
                && !events.explain(index, rules, self.types)
                && rules.leading_to(index).next().is_none()
            {
                idle.push(state.name);
            }
        }
        if !states.is_empty() {
            self.behaviour
                .define_error_states(model.path, &states, model.initial);
        }

        if let Some(first) = idle.first() {
            let (title, names) = (
                model.title,
                Vec::from_iter(idle.iter().map(|name| format!("`{name}`"))),
            );
            let message = format!(
                "no transition, composite rule or value takes `{title}` to {}",
                names.join(" or ")
            );
            self.diagnostics.push(missing(
                Diagnostic::warning(title.span, message),
                &first.text,
            ));
        }
    }

    /// When one cause fails two senders they move in turn, and for no time just one has failed. The
    /// signal that this gives starts only once nothing else can move. It has a net of its own, which
    /// costs other queries nothing.
    fn once_settled(&mut self, path: &str, signal: Signal, span: Span) -> Signal {
        let (net, states) = (format!("{path}_settled"), vec!["no".into(), "yes".into()]);
        let machine = self.behaviour.machine(&net, "", states, 0, span);
        let ([no, yes], is_over) = (
            [0, 1].map(|it| machine.state(it)),
            self.behaviour.not(signal),
        );
        for (name, source, target, guard) in
            [("enter", no, yes, signal), ("leave", yes, no, is_over)]
        {
            let last = Timing::Immediate(Tier::Absorb(u8::MAX));
            self.behaviour
                .add_move(Move::plain(name, source, target, guard, last, span));
        }
        let has_settled = self.behaviour.is_in(yes);
        self.behaviour.all([signal, has_settled])
    }

    /// The factors of the tokens and all that they extend.
    fn type_names(&self, tokens: &TypeSet) -> BTreeMap<String, TypeSet> {
        let all = tokens
            .iter()
            .flatten()
            .flat_map(|&factor| self.types.lineage(factor));
        all.map(|id| (self.types.name(&[id]), vec![vec![id]]))
            .collect()
    }

    /// What a node that is `wavering` shows can end within the instant in which it began.
    pub(super) fn name_ports(&mut self, model: &Model, wavering: &HashSet<NodeId>) {
        for members in model.ports.declarations() {
            let twins = model.ports.namesakes(&members[0]);
            if twins[0].node == members[0].node {
                let wavers = twins.iter().any(|port| wavering.contains(&port.node));
                self.name_port(model, &twins, wavers);
            }
        }
        self.doubt_denials(model);
        if !model.states.is_empty() || model.ports(Way::Out).next().is_some() {
            let inputs = Vec::from_iter(
                model
                    .ports(Way::In)
                    .filter(|it| !self.feeds.delivered.contains(&it.node)),
            );
            inputs
                .into_iter()
                .for_each(|port| self.doubt_neglect(model, port));
        }
    }

    /// The name stands for all its members, in both directions.
    fn name_port(&mut self, model: &Model, twins: &[&Port], wavers: bool) {
        let mut signals = BTreeMap::<_, Vec<Signal>>::new();
        for (token, signal) in twins.iter().flat_map(|port| self.network.shown(port.node)) {
            signals.entry(token.clone()).or_default().push(signal);
        }
        let mut shown = Vec::from_iter(
            signals
                .into_iter()
                .map(|(token, all)| (token, self.behaviour.any(all))),
        );
        for (token, signal) in shown.iter_mut().filter(|_| wavers) {
            let name =
                format!("{}_{}", twins[0].name, self.types.name(token)).replace(['.', '*'], "_");
            *signal = self.once_settled(&joined(model.path, &name), *signal, twins[0].name.span);
        }
        let declared = twins.iter().map(|port| port.types.clone());
        let mut names = self.type_names(&union(
            declared.chain([shown.iter().map(|it| it.0.clone()).collect()]),
        ));
        for port in twins {
            for written in port.declared.types.products.iter().flatten() {
                if let Ok(types) = self
                    .library
                    .meaning(self.instance.project, &port.scope, written)
                    && !names.keys().any(|name| written.name.is(name))
                {
                    names.insert(written.name.to_string(), types.clone());
                }
            }
        }
        for (name, types) in names {
            let matching = shown
                .iter()
                .filter(|(token, _)| !self.types.narrow(token, &types).is_empty());
            let signal = self.behaviour.any(matching.map(|(_, signal)| *signal));
            let name = format!("{}.{name}", twins[0].name);
            self.behaviour.define(model.path, &name, signal);
        }
    }

    fn doubt_neglect(&mut self, model: &Model, port: &Port) {
        for (token, signal) in self.network.shown(port.node) {
            if !self.network.takes(port.node, token, self.types) {
                let (name, title) = (self.types.name(token), model.title);
                let message = format!(
                    "`{name}` can arrive at `{}`, but no flow or condition of `{title}` takes it, so it has no effect",
                    port.title()
                );
                let warning = Diagnostic::warning(port.name.span, message)
                    .with_hint("add an error path, or an error sink if that is meant");
                self.behaviour.warn_if(signal, warning);
            }
        }
    }

    /// `not in` and `not out` are claims, which filter nothing.
    fn doubt_denials(&mut self, model: &Model) {
        for layer in &model.layers {
            for denial in layer.block.propagations.iter().filter(|it| it.is_denied) {
                let denied = self.type_set(&layer.scope, &denial.types);
                let ports = model.ports_named(&denial.path, denial.way);
                let shown = ports.iter().flat_map(|port| self.network.shown(port.node));
                for (token, signal) in
                    shown.filter(|(token, _)| self.types.contains(&denied, token))
                {
                    let message = format!(
                        "`{}` can show `{}` despite this",
                        denial.point,
                        self.types.name(token)
                    );
                    self.behaviour
                        .warn_if(signal, Diagnostic::warning(denial.types.span, message));
                }
            }
        }
    }

    /// Raises the port events of detections, and holds the modes to the mode mappings.
    pub(super) fn detect(
        &mut self,
        model: &Model<'a>,
        rules: &Rules,
        events: &Events,
        levels: &Levels,
    ) {
        for (rule, port) in &rules.detections {
            let (_, holds) = self.outcome(rule, rules, events, levels);
            let features = self.instance.features_named(model.component, &port.text);
            if features.is_empty() {
                let message = format!(
                    "`{}` has no port `{port}`, so this raises no event",
                    model.title
                );
                self.warn(port.span, message);
            }
            for &feature in features {
                self.modes.raise(
                    self.instance,
                    feature,
                    holds,
                    Signal::TRUE,
                    rule.span,
                    self.behaviour,
                );
            }
        }
        let mut is_mapped = Signal::FALSE;
        for (layer, (state, names)) in model.inherited(|block| &block.mode_mappings, |_| None) {
            let (Some(Some(typed)), Some(name)) = (self.typed(model, layer, state), &state.point)
            else {
                continue;
            };
            let Some(modes) = self
                .instance
                .in_modes(model.component, names, self.diagnostics)
            else {
                continue;
            };
            self.doubt_untyped(model, levels, &typed, name.span);
            let is_there = self.is_in(levels, Some(&typed));
            let applies = self.behaviour.all([layer.gate, is_there]);
            let decides = self.unless(applies, is_mapped);
            is_mapped = self.behaviour.any([is_mapped, applies]);
            let Some(first) = names.first().filter(|_| modes.component == model.component) else {
                self.warn(
                    name.span,
                    "these modes are a container's, so this mapping switches none",
                );
                continue;
            };
            let own = &self.instance.components[model.component].modes;
            if let Some(target) = own.iter().position(|mode| mode == first) {
                self.modes.force(
                    self.instance,
                    &modes,
                    target,
                    decides,
                    name.span,
                    self.behaviour,
                );
            }
        }
    }
}
