//! The four kinds of guard, and derived states.

use std::collections::BTreeMap;

use super::Lowering;
use super::ast::{Condition, Rule};
use super::condition::{Events, Reader};
use super::model::ErrorModel;
use super::network::{Node, Sight};
use super::settings::{Given, Setting};
use crate::diagnostic::{Diagnostic, Severity};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::{ComponentId, Direction, FeatureId};
use crate::import::aadl::modes::Decision;

type Guard<'a> = Given<&'a [Rule]>;

/// Each guard once, with all the features to which it applies.
fn grouped<'a, 'b>(
    guards: &'b BTreeMap<FeatureId, Guard<'a>>,
) -> impl Iterator<Item = (&'b Guard<'a>, Vec<FeatureId>)> {
    let mut groups = BTreeMap::new();
    for (&feature, guard) in guards {
        let (_, features) = groups.entry(guard.span).or_insert((guard, Vec::new()));
        features.push(feature);
    }
    groups.into_values()
}

impl Lowering<'_> {
    pub(super) fn add_guards(&mut self, component: ComponentId, setting: &Setting) {
        for (guard, features) in grouped(&setting.guards_in) {
            self.check_direction(guard, &features, Direction::Out);
            let about = Vec::from_iter(features.iter().map(|&it| Node::Arriving(it)));
            let results = features.into_iter().map(Node::Admitted);
            self.add_filter(component, guard.value, &about, results);
            if self.instance.components[component].children.is_empty() {
                self.check_admitted(setting, guard.value);
            }
        }
        for (guard, features) in grouped(&setting.guards_out) {
            self.check_direction(guard, &features, Direction::In);
            self.add_guard_out(component, guard, features);
        }
        for (&port, guard) in &setting.guards_event {
            let mut reader = Reader::new(self, component);
            let (condition, is_fading) = (reader.read(guard.value), reader.is_fading());
            let (is_steady, span) = (self.behaviour.not(is_fading), guard.span);
            (self.modes).raise(
                self.instance,
                port,
                condition,
                is_steady,
                span,
                self.behaviour,
            );
        }
        for (&transition, guard) in &setting.guards_transition {
            let decision = self.decision(component, guard.value);
            self.modes.decide(component, transition, decision);
        }
    }

    /// A group may have members of both directions, so one that fits is enough.
    fn check_direction(&mut self, guard: &Guard, features: &[FeatureId], wrong: Direction) {
        if (features.iter()).all(|&it| self.instance.features[it].direction == wrong) {
            let message = match wrong {
                Direction::Out => "a `Guard_In` applies to incoming features",
                _ => "a `Guard_Out` applies to outgoing features",
            };
            self.diagnostics
                .push(Diagnostic::error(guard.span, message));
        }
    }

    /// Puts the propagation that the rules choose at each of the `results`. Gives whether one applies.
    fn add_filter(
        &mut self,
        component: ComponentId,
        rules: &[Rule],
        about: &[Node],
        results: impl Iterator<Item = Node>,
    ) -> Signal {
        let mut reader = Reader::new(self, component);
        let (chosen, is_fading) = (reader.choose(rules, about), reader.is_fading());
        let (is_steady, is_active) = (
            self.behaviour.not(is_fading),
            self.modes.is_active(component),
        );
        for node in results {
            (self.network).put(node, Sight::Fading, is_fading, self.behaviour);
            for (rule, &is_chosen) in rules.iter().zip(&chosen) {
                if let Some(name) = &rule.result {
                    let signal = self.behaviour.all([is_chosen, is_steady, is_active]);
                    let sight = Sight::Propagation(name.clone());
                    self.network.put(node, sight, signal, self.behaviour);
                }
            }
        }
        self.behaviour.any(chosen)
    }

    fn check_admitted(&mut self, setting: &Setting, rules: &[Rule]) {
        let Some(model) = setting.model() else {
            return;
        };
        for name in rules.iter().filter_map(|rule| rule.result.as_ref()) {
            if !model.happening(name).is_some_and(|it| it.is_received()) {
                self.diagnostics.push(Diagnostic {
                    severity: Severity::Warning,
                    ..model.lacks("in propagation", name)
                });
            }
        }
    }

    fn add_guard_out(&mut self, component: ComponentId, guard: &Guard, features: Vec<FeatureId>) {
        let own = Node::Shown(component.into());
        let about = Vec::from_iter(features.iter().map(|&it| Node::Rising(it)).chain([own]));
        let results = features.into_iter().map(Node::Leaving);
        let applies = self.add_filter(component, guard.value, &about, results);
        let is_sent = |node| (self.network).read(node, Sight::AnyPropagation, self.behaviour);
        let sent = Vec::from_iter(about.into_iter().map(is_sent));
        let lost = [self.behaviour.any(sent), self.behaviour.not(applies)];
        let is_lost = self.behaviour.all(lost);
        let message = "no rule covers some of the component's own propagations, so they are masked";
        let warning = Diagnostic::warning(guard.span, message)
            .with_hint("pass one on with `Name when self[Name]`, or add `mask when others`");
        self.behaviour.warn_if(is_lost, warning);
    }

    fn decision(&mut self, component: ComponentId, condition: &Condition) -> Decision {
        let mut reader = Reader::new(self, component);
        let [holds, holds_anyway] = [Events::Standing, Events::Absent].map(|events| {
            reader.events = events;
            reader.read(condition)
        });
        let (is_fading, ports) = (reader.is_fading(), reader.event_ports);
        let is_steady = self.behaviour.not(is_fading);
        let prompted = self.behaviour.all([holds, is_steady]);
        Decision {
            unprompted: self.behaviour.all([prompted, holds_anyway]),
            prompted,
            ports,
        }
    }

    /// A signal for each state of the model.
    pub(super) fn derive(
        &mut self,
        component: ComponentId,
        model: &ErrorModel,
        mapping: &Guard,
    ) -> Vec<Signal> {
        let chosen = Reader::new(self, component).choose(mapping.value, &[]);
        let is_covered = self.behaviour.any(chosen.iter().copied());
        let is_uncovered = self.behaviour.not(is_covered);
        let initial = &model.states[model.initial];
        let message =
            format!("where none of these rules holds, the state is taken to be `{initial}`");
        let warning =
            Diagnostic::warning(mapping.span, message).with_hint("add a rule `when others`");
        self.behaviour.warn_if(is_uncovered, warning);
        let mut causes = vec![Vec::new(); model.states.len()];
        causes[model.initial].push(is_uncovered);
        for (rule, is_chosen) in mapping.value.iter().zip(chosen) {
            let masks = || Diagnostic::error(rule.span, "expected a state, found `mask`");
            match (rule.result.as_ref().ok_or_else(masks)).and_then(|name| model.state(name)) {
                Ok(state) => causes[state].push(is_chosen),
                Err(error) => self.diagnostics.push(error),
            }
        }
        (causes.into_iter().map(|it| self.behaviour.any(it))).collect()
    }
}
