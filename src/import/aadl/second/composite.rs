//! When a component is in each of its states, by its own machine and by its composite rules.

use super::Lowering;
use super::events::Events;
use super::model::Model;
use super::rules::{Composite, Rules, Typed};
use super::types::{Hierarchy, TypeSet};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;

/// For each state, the types with which it can hold, and when.
#[derive(Clone)]
pub struct Levels(pub Vec<Vec<(TypeSet, Signal)>>);

impl Levels {
    /// A component without a behaviour has one state.
    pub fn none(model: &Model) -> Self {
        Self(vec![Vec::new(); model.states.len().max(1)])
    }

    pub fn can_be(&self, state: usize) -> bool {
        self.0[state]
            .iter()
            .any(|(_, signal)| *signal != Signal::FALSE)
    }

    pub fn matching(
        &self,
        state: usize,
        constraint: Option<&TypeSet>,
        types: &Hierarchy,
    ) -> Vec<Signal> {
        let levels = self.0[state].iter();
        let matching =
            levels.filter(|(tokens, _)| tokens.is_empty() || types.satisfy(tokens, constraint));
        matching.map(|(_, signal)| *signal).collect()
    }
}

impl Lowering<'_> {
    /// Always true for `all`.
    pub(super) fn is_in(&mut self, levels: &Levels, state: Option<&Typed>) -> Signal {
        state.map_or(Signal::TRUE, |(state, constraint)| {
            self.behaviour
                .any(levels.matching(*state, constraint.as_ref(), self.types))
        })
    }

    /// A state without a type meets every constraint.
    pub(super) fn doubt_untyped(
        &mut self,
        model: &Model,
        levels: &Levels,
        (state, constraint): &Typed,
        span: Span,
    ) {
        if constraint.as_ref().is_none_or(Vec::is_empty) {
            return;
        }
        let name = model.states[*state].name;
        let message = format!(
            "`{name}` can hold without a type, and is then taken to have the one asked for here"
        );
        let hint = format!("declare its types, as in `{name}: state {{...}};`, or ask for none");
        let untyped = levels.0[*state]
            .iter()
            .filter(|(tokens, _)| tokens.is_empty());
        let holds = self.behaviour.any(untyped.map(|(_, signal)| *signal));
        self.behaviour
            .warn_if(holds, Diagnostic::warning(span, message).with_hint(hint));
    }

    /// What the composite rules alone say.
    pub(super) fn compose(&mut self, model: &Model, rules: &Rules, events: &Events) -> Levels {
        let mut held: Vec<(&Composite, Signal)> = Vec::new();
        for rule in &rules.composites {
            let Some(test) = &rule.test else { continue };
            let truth = self.truth(test, events, None);
            let holds = self.behaviour.all([rule.gate, truth]);
            self.doubt_or(test, events, rule.gate);
            held.iter()
                .for_each(|earlier| self.doubt_overlap(model, *earlier, (rule, holds)));
            held.push((rule, holds));
        }
        let mut is_decided = self.behaviour.any(held.iter().map(|(_, holds)| *holds));
        for rule in rules.composites.iter().filter(|rule| rule.test.is_none()) {
            held.push((rule, self.unless(rule.gate, is_decided)));
            is_decided = self.behaviour.any([is_decided, rule.gate]);
        }
        if let Some((rule, _)) = held.iter().find(|(rule, _)| rule.target.0 == model.initial) {
            self.doubt_gap(model, rule, is_decided);
        }
        let mut levels = Levels::none(model);
        for (
            Composite {
                target: (state, types),
                ..
            },
            holds,
        ) in held
        {
            let tokens = types.as_ref().unwrap_or(&model.states[*state].types);
            levels.0[*state].push((tokens.clone(), holds));
        }
        levels
    }

    /// A rule for the initial state has no effect of its own, so it misleads unless the rules are complete.
    fn doubt_gap(&mut self, model: &Model, rule: &Composite, is_decided: Signal) {
        let initial = model.states[model.initial].name;
        let message =
            format!("at times no rule holds, and then the state is `{initial}` despite this");
        let warning = Diagnostic::warning(rule.span, message).with_hint("add a rule for `others`");
        let is_open = self.unless(rule.gate, is_decided);
        self.behaviour.warn_if(is_open, warning);
    }

    fn doubt_overlap(
        &mut self,
        model: &Model,
        first: (&Composite, Signal),
        second: (&Composite, Signal),
    ) {
        let states = [first, second].map(|(rule, _)| rule.target.0);
        if states[0] == states[1] {
            return;
        }
        let [one, other] = states.map(|state| model.states[state].name);
        let outcome = match states.contains(&model.initial) {
            true => "the error state prevails over the initial one",
            false => "the component then counts as being in both states",
        };
        let message = format!("the rules for `{one}` and `{other}` can hold at once");
        let warning =
            Diagnostic::warning(second.0.span, message).with_label(first.0.span, "the other");
        let both = self.behaviour.all([first.1, second.1]);
        self.behaviour.warn_if(both, warning.with_note(outcome));
    }

    /// An error state holds if either says so, and the initial state if no other does.
    pub(super) fn combine(&mut self, model: &Model, own: &Levels, mut composed: Levels) -> Levels {
        composed.0[model.initial].clear();
        let has_failed = self
            .behaviour
            .any(composed.0.iter().flatten().map(|(_, holds)| *holds));
        let mut levels = own.clone();
        for (_, signal) in &mut levels.0[model.initial] {
            *signal = self.unless(*signal, has_failed);
        }
        levels
            .0
            .iter_mut()
            .zip(composed.0)
            .for_each(|(level, more)| level.extend(more));
        levels
    }
}
