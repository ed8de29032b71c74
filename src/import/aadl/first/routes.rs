//! The ways that errors take between components: connections, flows, bindings and calls.

use std::collections::HashSet;

use super::Lowering;
use super::network::{Load, Node, Sight};
use super::settings::Site;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::{
    Binding, Bound, Category, ComponentId, Connection, ConnectionKind, Direction, End, FeatureId,
    Role,
};

/// What the connections say of single features.
#[derive(Default)]
struct Survey {
    /// Where the error model of the feature's component takes what is admitted.
    taken: HashSet<FeatureId>,
    /// Where it is passed over, for a part further in or another component takes it.
    passed_over: HashSet<FeatureId>,
    /// Where no error model takes it, here or further in.
    untaken: HashSet<FeatureId>,
    /// Those of them at which a connection ends.
    last: HashSet<FeatureId>,
    /// The access features behind which the shared component has an error model of its own.
    lent: HashSet<FeatureId>,
    /// The components that some connection leaves.
    senders: HashSet<ComponentId>,
}

/// Whether the connection leaves the component of that end, rather than enters it.
fn is_outward(connection: &Connection, end: usize) -> bool {
    let component = connection.route[end].component;
    match connection.segments.get(end) {
        Some(next) => next.owner != component,
        None => (connection.segments.last()).is_some_and(|last| last.owner == component),
    }
}

/// The nodes at which errors come to an end of a connection, and at which they go on.
fn nodes(connection: &Connection, end: usize) -> (Node, Node) {
    let End { component, feature } = connection.route[end];
    match feature {
        Some(it) if is_outward(connection, end) => (Node::Rising(it), Node::Leaving(it)),
        Some(it) => (Node::Arriving(it), Node::Admitted(it)),
        None => (
            Node::Received(component.into()),
            Node::Shown(component.into()),
        ),
    }
}

fn carries_errors(connection: &Connection) -> bool {
    connection.kind != ConnectionKind::Access || connection.is_from_provider
}

impl Lowering<'_> {
    pub(super) fn add_routes(&mut self) {
        let (instance, mut survey) = (self.instance, Survey::default());
        for connection in instance
            .connections
            .values()
            .filter(|it| carries_errors(it))
        {
            self.add_connection(connection);
            self.survey(connection, &mut survey);
        }
        for feature in instance.features.keys() {
            self.add_inward(feature, &survey);
            self.add_outward(feature, &survey);
        }
        for component in instance.components.keys() {
            self.add_call(component);
            self.add_passage(component, &survey);
        }
        (instance.bindings.iter()).for_each(|binding| self.add_binding(binding));
    }

    /// Whether it has states that an in propagation could change.
    fn can_react(&self, component: ComponentId) -> bool {
        (self.settings.of(component)).is_some_and(|it| it.model.is_some() && it.mapping.is_none())
    }

    /// The segment, if it has an error model.
    fn medium(&self, connection: &Connection, segment: usize) -> Option<Site> {
        let segment = &connection.segments[segment];
        let site = Site {
            component: segment.owner,
            connection: Some(segment.span),
        };
        self.settings.model(site).map(|_| site)
    }

    /// The last end on the way in whose component can react.
    fn taker(&self, connection: &Connection) -> Option<usize> {
        let mut inward = (0..connection.route.len())
            .rev()
            .take_while(|&end| !is_outward(connection, end));
        inward.find(|&end| self.can_react(connection.route[end].component))
    }

    fn add_connection(&mut self, connection: &Connection) {
        for (index, segment) in connection.segments.iter().enumerate() {
            if self.settings.is_opaque(segment.owner) {
                continue;
            }
            let ((_, mut from), (to, _)) = (nodes(connection, index), nodes(connection, index + 1));
            let is_open = self.modes.is_open(connection, index, self.behaviour);
            if let Some(medium) = self.medium(connection, index) {
                (self.network).link(from, Node::Received(medium), Load::Propagations, is_open);
                from = Node::Shown(medium);
            }
            self.network.link(from, to, Load::Both, is_open);
        }
        if let (Some(first), Some(last)) = (connection.segments.first(), connection.route.last()) {
            self.check_annexes([connection.route[0].component, last.component], first.span);
        }
    }

    fn check_annexes(&mut self, ends: [ComponentId; 2], span: Span) {
        let has_first = ends.iter().any(|&it| self.settings.model(it).is_some());
        if has_first && ends.iter().any(|&it| self.settings.is_foreign(it)) {
            let message = "no error passes here, as one side has `Error_Model` and the other EMV2";
            self.diagnostics.push(Diagnostic::warning(span, message));
        }
    }

    fn survey(&self, connection: &Connection, survey: &mut Survey) {
        let (taker, is_access) = (
            self.taker(connection),
            connection.kind == ConnectionKind::Access,
        );
        let mut has_sender = false;
        for (index, end) in connection.route.iter().enumerate() {
            if is_outward(connection, index) {
                survey.senders.insert(end.component);
                survey
                    .lent
                    .extend(end.feature.filter(|_| is_access && has_sender));
                has_sender |= self.settings.model(end.component).is_some();
                continue;
            }
            // A thread has got its input before it hands it to a call.
            let next = connection.route.get(index + 1);
            let is_for_call =
                next.is_some_and(|it| self.instance.components[it.component].role == Role::Call);
            if taker == Some(index) || (is_for_call && self.can_react(end.component)) {
                survey.taken.extend(end.feature);
            } else if !is_access && self.can_react(end.component) {
                survey.passed_over.extend(end.feature);
            } else if taker.is_none() && !is_access {
                survey.untaken.extend(end.feature);
                survey.last.extend(end.feature.filter(|_| next.is_none()));
            }
        }
    }

    fn add_inward(&mut self, feature: FeatureId, survey: &Survey) {
        let component = self.instance.features[feature].component;
        let is_guarded =
            (self.settings.of(component)).is_some_and(|it| it.guards_in.contains_key(&feature));
        let admitted = Node::Admitted(feature);
        let load = if is_guarded { Load::States } else { Load::Both };
        (self.network).link(Node::Arriving(feature), admitted, load, Signal::TRUE);
        if is_guarded || survey.taken.contains(&feature) {
            let received = Node::Received(component.into());
            (self.network).link(admitted, received, Load::Propagations, Signal::TRUE);
        } else if survey.passed_over.contains(&feature) {
            self.warn_of_passing_over(feature);
        }
    }

    fn warn_of_passing_over(&mut self, feature: FeatureId) {
        let port = &self.instance.features[feature];
        let owner = &self.instance.components[port.component].name;
        let model = self.settings.model(port.component);
        for name in model.into_iter().flat_map(|it| it.heeded()) {
            let sight = Sight::Propagation(name.clone());
            let passes = (self.network).read(Node::Admitted(feature), sight, self.behaviour);
            let message = format!("`{name}` passes through this port without affecting `{owner}`");
            let warning = Diagnostic::warning(port.span, message)
                .with_note("an error goes to the innermost component that has an error model")
                .with_hint("a `Guard_In` on the port makes its component receive it too");
            self.behaviour.warn_if(passes, warning);
        }
    }

    fn add_outward(&mut self, feature: FeatureId, survey: &Survey) {
        let component = self.instance.features[feature].component;
        let is_guarded =
            (self.settings.of(component)).is_some_and(|it| it.guards_out.contains_key(&feature));
        let (rising, leaving) = (Node::Rising(feature), Node::Leaving(feature));
        let is_lent = survey.lent.contains(&feature);
        if !is_guarded {
            (self.network).link(rising, leaving, Load::Propagations, Signal::TRUE);
        }
        if is_lent || self.settings.model(component).is_none() {
            (self.network).link(rising, leaving, Load::States, Signal::TRUE);
        }
        if !is_lent && self.instance.features[feature].direction != Direction::In {
            let load = if is_guarded { Load::States } else { Load::Both };
            let is_active = self.modes.is_active(component);
            (self.network).link(Node::Shown(component.into()), leaving, load, is_active);
        }
    }

    /// Lets errors through a component that has no error model.
    fn add_passage(&mut self, id: ComponentId, survey: &Survey) {
        let (settings, component) = (self.settings, &self.instance.components[id]);
        if settings.model(id).is_some() || settings.is_hidden(id) || settings.is_foreign(id) {
            return;
        }
        let is_virtual = matches!(
            component.category,
            Category::VirtualBus | Category::VirtualProcessor
        );
        if is_virtual || component.role == Role::Call {
            let (from, to) = (Node::Received(id.into()), Node::Shown(id.into()));
            (self.network).link(from, to, Load::Propagations, Signal::TRUE);
        }
        let leads_on = survey.senders.contains(&id) || settings.has_modelled_parts(id);
        let is_relay = leads_on && settings.of(id).is_none();
        for &input in (component.features.iter()).filter(|it| survey.untaken.contains(it)) {
            let from = Node::Admitted(input);
            let flows = Vec::from_iter(
                component
                    .flows
                    .iter()
                    .filter(|it| it.inputs.contains(&input)),
            );
            for flow in &flows {
                let is_open = self.modes.within(&flow.modes, self.behaviour);
                for &output in &flow.outputs {
                    (self.network).link(from, Node::Rising(output), Load::Both, is_open);
                }
            }
            if is_relay && flows.is_empty() && survey.last.contains(&input) {
                let message = format!(
                    "errors stop here, as `{}` has no error model and no flow from this port",
                    component.name
                );
                let warning = Diagnostic::warning(self.instance.features[input].span, message);
                let arrives = (self.network).read(from, Sight::AnyPropagation, self.behaviour);
                self.behaviour.warn_if(arrives, warning);
            }
        }
    }

    /// The component and, if it has no error model, the nearest around it that has one but does not
    /// also hold the `other`.
    fn with_deputy(&self, component: ComponentId, other: ComponentId) -> Vec<ComponentId> {
        let shared = Vec::from_iter(self.instance.ancestry(other));
        let around = self.instance.ancestry(component);
        let deputy = around
            .take_while(|it| !shared.contains(it) && !self.settings.is_foreign(*it))
            .find(|&it| self.settings.model(it).is_some());
        [component].into_iter().chain(deputy).collect()
    }

    fn add_dependence(&mut self, source: ComponentId, dependent: ComponentId, is_open: Signal) {
        for from in self.with_deputy(source, dependent) {
            for to in self.with_deputy(dependent, source) {
                let (from, to) = (Node::Shown(from.into()), Node::Received(to.into()));
                self.network.link(from, to, Load::Propagations, is_open);
            }
        }
    }

    fn add_binding(&mut self, binding: &Binding) {
        let is_open = self.modes.binds(self.instance, binding, self.behaviour);
        let target = binding.target;
        if self.settings.model(target).is_none() && self.settings.has_modelled_parts(target) {
            let name = &self.instance.components[target].name;
            let message = format!("the errors of the parts of `{name}` do not follow this binding");
            let hint = format!("give `{name}` a derived error model, or bind to a part");
            (self.diagnostics).push(Diagnostic::warning(binding.span, message).with_hint(hint));
        }
        let connection = match binding.bound {
            Bound::Connection(connection) => &self.instance.connections[connection],
            Bound::Component(bound) => {
                self.check_annexes([binding.target, bound], binding.span);
                return self.add_dependence(binding.target, bound, is_open);
            }
        };
        if !carries_errors(connection) {
            return;
        }
        let end = self.taker(connection).unwrap_or(connection.segments.len());
        let to = self.bound_receiver(binding, connection, end);
        let destination = connection.route[end].component;
        self.check_annexes([binding.target, destination], binding.span);
        for from in self.with_deputy(binding.target, destination) {
            (self.network).link(Node::Shown(from.into()), to, Load::Propagations, is_open);
        }
    }

    /// Where the errors of what a connection is bound to come in, if it is taken at that end.
    fn bound_receiver(&mut self, binding: &Binding, connection: &Connection, end: usize) -> Node {
        let first = binding.segments.first().copied().unwrap_or(0);
        let medium =
            (0..connection.segments.len()).find_map(|it| Some((it, self.medium(connection, it)?)));
        match medium {
            Some((segment, medium)) => {
                if segment < first {
                    let message = "this binding acts on the error model of an earlier segment, and so on all that pass there";
                    let warning = Diagnostic::warning(binding.span, message);
                    (self.diagnostics).push(
                        warning.with_label(connection.segments[segment].span, "that segment"),
                    );
                }
                Node::Received(medium)
            }
            // The port comes before the bound segment, and may lead to others that are not bound.
            None if end <= first => Node::Received(connection.route[end].component.into()),
            None => nodes(connection, end).0,
        }
    }

    /// A call stands for the subprogram that it names. Its errors, and those of a subprogram that
    /// serves it, go to every caller up to the thread.
    fn add_call(&mut self, id: ComponentId) {
        let components = &self.instance.components;
        let call = &components[id];
        if call.role != Role::Call {
            return;
        }
        let calls =
            (self.instance.ancestry(id)).take_while(|&it| components[it].role == Role::Call);
        let callers = Vec::from_iter(calls.filter_map(|it| components[it].parent));
        let is_made = self.modes.is_active(id);
        for &callee in &call.callees {
            let is_open = self.behaviour.all([is_made, self.modes.is_active(callee)]);
            for &dependent in callers.iter().chain([&id]) {
                self.check_annexes([callee, dependent], call.span);
                self.add_dependence(callee, dependent, is_open);
            }
        }
        for caller in callers {
            self.check_annexes([id, caller], call.span);
            self.add_dependence(id, caller, is_made);
        }
    }
}
