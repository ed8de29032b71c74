//! The ways between what is bound and the processors, memories and buses that it is bound to.

use std::collections::{BTreeMap, HashMap};

use super::Lowering;
use super::feeds::point;
use super::model::Models;
use super::ports::BOUND_POINTS;
use super::syntax::Way;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::{Binding, BindingKind, Bound, Category, ComponentId, Instance};

/// Components that something runs on, each while its signal holds.
type Hosts = Vec<(ComponentId, Signal)>;

/// What virtual processors and buses run on.
#[derive(Default)]
pub struct Platforms<'a> {
    /// Their own bindings, until those are followed.
    waiting: HashMap<ComponentId, Vec<&'a Binding>>,
    followed: HashMap<ComponentId, Hosts>,
    /// For a component, a real one within it that sends on `bindings`.
    senders: HashMap<ComponentId, ComponentId>,
}

impl<'a> Platforms<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let mut platforms = Self::default();
        for binding in &instance.bindings {
            if let Bound::Component(bound) = binding.bound
                && matches!(
                    binding.kind,
                    BindingKind::Processor | BindingKind::Connection
                )
                && is_virtual(instance, bound)
            {
                platforms.waiting.entry(bound).or_default().push(binding);
            }
        }
        platforms
    }
}

fn is_virtual(instance: &Instance, component: ComponentId) -> bool {
    let category = instance.components[component].category;
    matches!(category, Category::VirtualBus | Category::VirtualProcessor)
}

fn sends(models: &Models, component: ComponentId) -> bool {
    point(models, component, "bindings", Way::Out).is_some()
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

impl<'a> Lowering<'a> {
    pub(super) fn find_senders(&mut self, models: &Models) {
        let real = models.keys().filter(|&&it| !is_virtual(self.instance, it));
        for &sender in real.filter(|&&it| sends(models, it)) {
            for around in self.instance.ancestry(sender) {
                self.platforms.senders.entry(around).or_insert(sender);
            }
        }
    }

    fn hosts(&mut self, models: &Models, binding: &Binding) -> Hosts {
        let gate = self.modes.binds(self.instance, binding, self.behaviour);
        self.hosts_while(models, binding, gate)
    }

    pub(super) fn hosts_while(
        &mut self,
        models: &Models,
        binding: &Binding,
        gate: Signal,
    ) -> Hosts {
        let hosts = self.beneath(models, binding.target).into_iter();
        (hosts.map(|(host, more)| (host, self.behaviour.all([gate, more])))).collect()
    }

    /// A virtual component without an error model stands for what it is bound to.
    fn beneath(&mut self, models: &Models, target: ComponentId) -> Hosts {
        if models.contains_key(&target) || !is_virtual(self.instance, target) {
            return vec![(target, Signal::TRUE)];
        }
        // On a cycle it is neither waiting nor followed, and leads nowhere.
        let Some(bindings) = self.platforms.waiting.remove(&target) else {
            return (self.platforms.followed.get(&target).cloned()).unwrap_or_default();
        };
        let mut gates = BTreeMap::<ComponentId, Vec<Signal>>::new();
        for (host, gate) in bindings.into_iter().flat_map(|it| self.hosts(models, it)) {
            gates.entry(host).or_default().push(gate);
        }
        let hosts = Hosts::from_iter(
            gates
                .into_iter()
                .map(|(host, gates)| (host, self.behaviour.any(gates))),
        );
        self.platforms.followed.insert(target, hosts.clone());
        hosts
    }

    pub(super) fn bind(&mut self, models: &Models<'a>, bound: ComponentId, binding: &Binding) {
        let word = point_name(binding.kind);
        for (host, gate) in self.hosts(models, binding) {
            let (down, up) = ((host, "bindings"), (bound, word));
            for ((sender, out), (receiver, into)) in [(down, up), (up, down)] {
                let from = point(models, sender, out, Way::Out);
                if let Some((from, to)) = from.zip(point(models, receiver, into, Way::In)) {
                    self.feeds.join(from, to, gate, binding.span);
                }
            }
            self.doubt_host(models, host, word);
            if point(models, bound, word, Way::In).is_some() {
                self.doubt_kin(models, host, bound, binding.span);
            }
        }
    }

    /// A host that sends nothing may have been named for a part of it, or for a container, that does.
    pub(super) fn doubt_kin(
        &mut self,
        models: &Models,
        host: ComponentId,
        guest: ComponentId,
        span: Span,
    ) {
        let instance = self.instance;
        let is_apart = |outer: &ComponentId| instance.ancestry(guest).all(|it| it != *outer);
        let around = || {
            instance
                .ancestry(host)
                .take_while(is_apart)
                .find(|&it| sends(models, it))
        };
        let sender = self.platforms.senders.get(&host).copied().or_else(around);
        if let Some(sender) = sender.filter(|_| !sends(models, host)) {
            let [host, sender] = [host, sender].map(|it| &instance.components[it].name);
            let message =
                format!("the errors of `{sender}` do not follow this binding to `{host}`");
            let hint =
                format!("bind to `{sender}`, or give `{host}` an out propagation `bindings`");
            (self.diagnostics).push(Diagnostic::warning(span, message).with_hint(hint));
        }
    }

    fn doubt_host(&mut self, models: &Models<'a>, host: ComponentId, word: &str) {
        let port = point(models, host, word, Way::Out);
        if let Some(port) = port.filter(|_| !is_virtual(self.instance, host)) {
            let message = format!("`{word}` does not reach what is bound to this component");
            let warning = Diagnostic::warning(port.name.span, message);
            (self.diagnostics).push(warning.with_hint("for that, write `bindings`"));
        }
    }

    /// A common cause that is sent and awaited, and never arrives. The feeds must be complete.
    pub(super) fn doubt_bindings(&mut self, models: &Models<'a>) {
        if !models.keys().any(|&it| sends(models, it)) {
            return;
        }
        for (&component, word) in models
            .keys()
            .flat_map(|it| BOUND_POINTS.map(|word| (it, word)))
        {
            let port = point(models, component, word, Way::In);
            if let Some(port) = port.filter(|port| !self.feeds.is_fed(port.node)) {
                let title = models[&component].title;
                let message = format!(
                    "no error reaches `{word}`, as `{title}` itself is bound to nothing that sends any"
                );
                let note =
                    "errors come from the `bindings` of the very component that a binding names";
                (self.diagnostics)
                    .push(Diagnostic::warning(port.name.span, message).with_note(note));
            }
        }
    }
}
