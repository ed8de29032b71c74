//! The implicit events of sources and propagations. One is made only where nothing else explains
//! the error, and its error stays for good.

use super::Lowering;
use super::assignments::{Assignment, OCCURRENCE};
use super::events::{Events, missing};
use super::model::{Layer, Model};
use super::network::NodeId;
use super::ports::Port;
use super::rules::{Output, Rules};
use super::syntax::{End, Flow, FlowKind, Way};
use super::types::{Token, TypeSet, union};
use super::values::{Law, Occurrence, Valuation};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::behaviour::{Move, Signal, Timing};
use crate::import::aadl::syntax::Name;

/// What else a component says about one of its outputs, by type.
#[derive(Default)]
struct Account {
    /// Caused by its own events or by its parts.
    own: TypeSet,
    /// Also shown by any outgoing condition.
    stated: TypeSet,
    /// Passed on from an input, or sent by a source that has a value.
    passed: TypeSet,
}

impl<'a> Lowering<'a> {
    /// True once it has occurred.
    pub(super) fn implicit_event(
        &mut self,
        component: &str,
        name: &Name,
        occurrence: &Occurrence,
    ) -> Signal {
        let (name, span, mut signals) = (
            self.label(&name.text, occurrence),
            occurrence.span,
            Vec::new(),
        );
        if occurrence.has_rate() {
            let states = vec!["absent".into(), "present".into()];
            let machine = self.behaviour.machine(component, &name, states, 0, span);
            let [absent, present] = [0, 1].map(|index| machine.state(index));
            for (gate, rate) in occurrence.rates() {
                self.behaviour.add_move(Move::plain(
                    &name,
                    absent,
                    present,
                    gate,
                    Timing::Rate(rate),
                    span,
                ));
            }
            signals.push(self.behaviour.is_in(present));
        }
        for &(gate, law) in &occurrence.laws {
            if let Law::Chance(chance) = law {
                signals.extend(self.behaviour.draw(
                    component,
                    &name,
                    gate,
                    &[("present".into(), chance)],
                    span,
                ));
            }
        }
        self.behaviour.any(signals)
    }

    /// An input that nothing sends to takes its own value. Containers must come first.
    pub(super) fn assume_inputs(&mut self, model: &Model) {
        let declarations = model.ports.declarations();
        for members in declarations.filter(|it| it[0].declared.way == Way::In) {
            if members
                .iter()
                .filter(|it| self.feeds.is_fed(it.node))
                .count()
                > 0
            {
                continue;
            }
            let Port { name, types, .. } = &members[0];
            for occurrence in self.valuation(model, name, types).occurrences {
                let is_present = self.implicit_event(model.path, name, &occurrence);
                for port in members {
                    self.network.show(port.node, &occurrence.tokens, is_present);
                    self.feeds.fed.insert(port.node);
                }
            }
        }
    }

    pub(super) fn sources(&mut self, model: &Model<'a>, rules: &Rules, events: &Events) {
        let flows = model.inherited(|block| &block.flows, |flow| Some(&flow.name));
        let mut accounts: Vec<(&Port, Account)> = model
            .ports(Way::Out)
            .map(|port| (port, self.account(model, port, rules, events, &flows)))
            .collect();
        let mut wanting = Vec::new();
        for &(layer, flow) in &flows {
            if let FlowKind::Source(end, when @ End { point: None, .. }) = &flow.kind {
                wanting.extend(
                    self.source(model, (layer, flow), [end, when], &mut accounts)
                        .into_iter()
                        .map(|it| (flow, it)),
                );
            }
        }
        for members in accounts.chunk_by_mut(|one, other| one.0.is_declared_with(other.0)) {
            self.assume_output(model, members);
        }
        for (port, account) in &accounts {
            let is_silent = account.stated.is_empty() && account.passed.is_empty();
            if is_silent && flows.is_empty() && model.ports(Way::In).next().is_none() {
                let message = format!(
                    "nothing causes the errors of `{}`, so they never occur",
                    port.title()
                );
                self.diagnostics.push(missing(
                    Diagnostic::warning(port.name.span, message),
                    &port.name.text,
                ));
            }
        }
        wanting.retain(|(_, (node, token))| {
            (accounts.iter())
                .any(|(port, account)| port.node == *node && !self.has(&account.stated, token))
        });
        for flows in wanting.chunk_by(|one, other| std::ptr::eq(one.0, other.0)) {
            let tokens = union([flows.iter().map(|(_, (_, token))| token.clone()).collect()]);
            self.report_missing(&flows[0].0.name, &tokens);
        }
    }

    pub(super) fn report_missing(&mut self, source: &Name, tokens: &[Token]) {
        let names = Vec::from_iter(
            tokens
                .iter()
                .map(|token| format!("`{}`", self.types.name(token))),
        );
        let message = format!(
            "the source `{source}` has no value for {}, which it therefore never sends",
            names.join(", ")
        );
        self.diagnostics.push(missing(
            Diagnostic::warning(source.span, message),
            &source.text,
        ));
    }

    /// Whether the set has the token, or a type above or below it.
    fn has(&self, set: &[Token], token: &Token) -> bool {
        !self.types.narrow(token, set).is_empty()
    }

    fn account(
        &mut self,
        model: &Model<'a>,
        port: &Port,
        rules: &Rules,
        events: &Events,
        flows: &[(&Layer, &Flow)],
    ) -> Account {
        let own = self
            .feeds
            .from_inside
            .get(&port.node)
            .cloned()
            .unwrap_or_default();
        let mut account = Account {
            stated: own.clone(),
            own,
            passed: Vec::new(),
        };
        let is_here = |output: &&Output| output.ports.iter().any(|(node, _)| *node == port.node);
        for Output { rule, types, .. } in rules.outputs.iter().filter(is_here) {
            let types = types.as_ref().unwrap_or(&port.types);
            let is_failure =
                |state| state != model.initial && events.explain(state, rules, self.types);
            if events.drive(rule, self.types) || rule.state().is_some_and(is_failure) {
                account.own.extend_from_slice(types);
            }
            if rule.test.readings().next().is_some()
                || rule.state().is_some_and(|state| {
                    rules
                        .leading_to(state)
                        .any(|it| it.test.readings().next().is_some())
                })
            {
                account.passed.extend_from_slice(types);
            }
            account.stated.extend_from_slice(types);
        }
        for (layer, flow) in flows {
            if let FlowKind::Path(_, end, _) = &flow.kind
                && self
                    .ports_at(model, end, Way::Out)
                    .iter()
                    .any(|it| it.node == port.node)
            {
                let types = self.constraint(&layer.scope, &end.types);
                account
                    .passed
                    .extend(types.unwrap_or_else(|| port.types.clone()));
            }
        }
        account
    }

    /// A value may be given for each type that the source sends, or for each that follows `when`.
    pub(super) fn source_valuation(
        &mut self,
        model: &Model,
        (layer, flow): (&Layer, &Flow),
        when: &End,
        tokens: &TypeSet,
    ) -> Valuation {
        let causes = self
            .constraint(&layer.scope, &when.types)
            .unwrap_or_default();
        if !self.has_typed_value(model, &flow.name, &causes)
            || self.has_typed_value(model, &flow.name, tokens)
        {
            return self.origin_valuation(model, &flow.name, tokens);
        }
        let mut valuation = self.valuation(model, &flow.name, &causes);
        valuation
            .occurrences
            .iter_mut()
            .for_each(|occurrence| occurrence.tokens = tokens.clone());
        if !valuation.missing.is_empty() {
            self.report_missing(&flow.name, &std::mem::take(&mut valuation.missing));
        }
        valuation
    }

    /// Gives the ports and types for which it has no value.
    fn source(
        &mut self,
        model: &Model<'a>,
        (layer, flow): (&Layer, &Flow),
        [end, when]: [&End; 2],
        accounts: &mut [(&Port, Account)],
    ) -> Vec<(NodeId, Token)> {
        let (ports, types) = (self.ports_at(model, end, Way::Out), self.types);
        let tokens = self.constraint(&layer.scope, &end.types);
        let tokens = tokens.unwrap_or_else(|| union(ports.iter().map(|port| port.types.clone())));
        let valuation = self.source_valuation(model, (layer, flow), when, &tokens);
        let sent = |port: &Port, tokens: &TypeSet| match end.point {
            Some(_) => tokens.clone(),
            None => types.meet(tokens, &port.types),
        };
        for occurrence in &valuation.occurrences {
            let mut is_present = None;
            for (port, account) in accounts
                .iter_mut()
                .filter(|(port, _)| ports.iter().any(|it| it.node == port.node))
            {
                let mut tokens = sent(port, &occurrence.tokens);
                tokens.retain(|token| !self.has(&account.own, token));
                if !tokens.is_empty() {
                    let is_present = *is_present.get_or_insert_with(|| {
                        self.implicit_event(model.path, &flow.name, occurrence)
                    });
                    let is_sent = self.behaviour.all([is_present, layer.gate]);
                    self.network.show(port.node, &tokens, is_sent);
                    account.stated.extend_from_slice(&tokens);
                    account.passed.extend(tokens);
                }
            }
            let is_own = |given: &Assignment| given.span == occurrence.span;
            if is_present.is_none()
                && self
                    .candidates(model, &flow.name, OCCURRENCE)
                    .iter()
                    .any(is_own)
            {
                self.report_explained(&flow.name, occurrence.span);
            }
        }
        let missing = |port: &&Port| {
            Vec::from_iter(
                sent(port, &valuation.missing)
                    .into_iter()
                    .map(|token| (port.node, token)),
            )
        };
        ports
            .iter()
            .flat_map(missing)
            .filter(|(_, token)| !token.is_empty())
            .collect()
    }

    /// The members of one propagation fail together.
    fn assume_output(&mut self, model: &Model, members: &mut [(&Port, Account)]) {
        let Port { name, types, .. } = members[0].0;
        for occurrence in self.valuation(model, name, types).occurrences {
            let mut is_present = None;
            for (port, account) in members.iter_mut() {
                let mut own = occurrence.clone();
                (own.tokens)
                    .retain(|it| !self.has(&account.own, it) && !self.has(&account.passed, it));
                if !own.tokens.is_empty() {
                    let is_present = *is_present
                        .get_or_insert_with(|| self.implicit_event(model.path, name, &own));
                    self.network.show(port.node, &own.tokens, is_present);
                    account.stated.extend(own.tokens);
                }
            }
        }
    }
}
