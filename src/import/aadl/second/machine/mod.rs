//! A component's own state machine. It has a place for each state that can be reached, and for each
//! of the types with which it can.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Lowering;
use super::composite::Levels;
use super::condition::Trigger;
use super::events::Events;
use super::library::Kind;
use super::model::Model;
use super::rules::{Rule, Rules, Transition, Typed};
use super::types::{Rewrite, Token, TypeSet};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::limits;

mod moves;

/// A state, and the types that it has.
type Place = (usize, TypeSet);

/// What a transition does at one place.
struct Step<'b> {
    transition: &'b Transition,
    place: usize,
    /// The happening in whose instant it is taken. Without one it is taken as soon as its guard holds.
    trigger: Option<usize>,
    guard: Signal,
    /// Probabilities and places.
    outcomes: Vec<(f64, usize)>,
}

struct Builder<'a, 'b> {
    lowering: &'b mut Lowering<'a>,
    model: &'b Model<'a>,
    rules: &'b Rules<'a>,
    events: &'b Events,
    composed: &'b Levels,
    transformations: Rc<[Rewrite]>,
    /// The first is the initial one.
    places: Vec<Place>,
    steps: Vec<Step<'b>>,
}

impl<'a> Lowering<'a> {
    pub(super) fn machine(
        &mut self,
        model: &Model<'a>,
        rules: &Rules<'a>,
        events: &Events,
        composed: &Levels,
    ) -> Levels {
        let transformations =
            self.rewrites(model, Kind::Transformations, |block| &block.transformations);
        let mut builder = Builder {
            lowering: self,
            model,
            rules,
            events,
            composed,
            transformations: transformations.unwrap_or_default(),
            places: vec![(model.initial, Vec::new())],
            steps: Vec::new(),
        };
        let mut place = 0;
        while place < builder.places.len() {
            if builder.places.len() > limits::STATES {
                let error = limits::too_many_states(model.title.span);
                builder.lowering.diagnostics.push(error);
                return Levels::none(model);
            }
            builder.explore(place);
            place += 1;
        }
        builder.emit()
    }
}

impl<'b> Builder<'_, 'b> {
    /// A rule also applies where the composite rules alone put the component in its source state.
    fn applies(&mut self, rule: &Rule, place: usize) -> Signal {
        let (state, tokens) = &self.places[place];
        let is_there = match &rule.source {
            None => true,
            Some((source, constraint)) if source == state => {
                tokens.is_empty() || self.lowering.types.satisfy(tokens, constraint.as_ref())
            }
            Some(source) if *state == self.model.initial => {
                let is_composed = self.lowering.is_in(self.composed, Some(source));
                return self.lowering.behaviour.all([rule.gate, is_composed]);
            }
            Some(_) => false,
        };
        if is_there { rule.gate } else { Signal::FALSE }
    }

    fn explore(&mut self, place: usize) {
        let (events, types) = (self.events, self.lowering.types);
        let mut rivals: BTreeMap<Option<usize>, Vec<(&Transition, Signal)>> = BTreeMap::new();
        for transition in &self.rules.transitions {
            let (rule, applies) = (&transition.rule, self.applies(&transition.rule, place));
            if applies == Signal::FALSE {
                continue;
            }
            let fleeting = rule.test.triggers().filter(|trigger| !trigger.is_latched);
            let heard = fleeting.flat_map(|trigger| events.matching(trigger, types));
            let timed = heard
                .filter(|(_, it)| it.occurrence.has_rate())
                .map(|(index, _)| Some(index));
            for trigger in super::types::union([timed.collect(), vec![None]]) {
                let truth = self.lowering.truth(&rule.test, events, trigger);
                let holds = self.lowering.behaviour.all([applies, truth]);
                rivals.entry(trigger).or_default().push((transition, holds));
            }
        }
        for (trigger, mut rivals) in rivals {
            rivals.retain(|(_, holds)| *holds != Signal::FALSE);
            for (index, &(transition, holds)) in rivals.iter().enumerate() {
                let guard = self.yielding(place, trigger, (transition, holds), &rivals[..index]);
                self.add_steps(transition, place, trigger, guard);
            }
        }
    }

    /// One event takes one transition. And of two transitions from `all`, the later does not undo
    /// the earlier while both hold, as they would alternate for ever.
    fn yielding(
        &mut self,
        place: usize,
        trigger: Option<usize>,
        (transition, mut guard): (&Transition, Signal),
        earlier: &[(&Transition, Signal)],
    ) -> Signal {
        let (rule, state) = (&transition.rule, self.places[place].0);
        for &(rival, holds) in earlier {
            let is_shared = |own: &Trigger| {
                let mut happenings = self.events.matching(own, self.lowering.types);
                happenings.any(|(_, it)| {
                    rival
                        .rule
                        .test
                        .triggers()
                        .any(|other| other.hears(it, self.lowering.types))
                })
            };
            let is_undone = rule.source.is_none()
                && rival.rule.source.is_none()
                && rival.targets().any(|it| it == state);
            if trigger.is_none() && !is_undone && !rule.test.triggers().any(is_shared) {
                continue;
            }
            if rival.branches != transition.branches {
                let both = self.lowering.behaviour.all([guard, holds]);
                let warning = Diagnostic::warning(
                    rule.span,
                    "this transition can be due together with another, which is taken instead",
                );
                self.lowering
                    .behaviour
                    .warn_if(both, warning.with_label(rival.rule.span, "the other"));
            }
            guard = self.lowering.unless(guard, holds);
        }
        guard
    }

    fn add_steps(
        &mut self,
        transition: &'b Transition,
        place: usize,
        trigger: Option<usize>,
        guard: Signal,
    ) {
        let mut variants: Vec<(Vec<(f64, usize)>, Signal)> = Vec::new();
        for (contributor, is_cause) in self.contributors(transition, trigger) {
            let guard = self.lowering.behaviour.all([guard, is_cause]);
            if guard == Signal::FALSE {
                continue;
            }
            let branches = transition.branches.iter();
            let outcomes = Vec::from_iter(branches.map(|(weight, target)| {
                (
                    *weight,
                    target
                        .as_ref()
                        .map_or(place, |target| self.arrival(place, target, &contributor)),
                )
            }));
            match variants.iter_mut().find(|(known, _)| *known == outcomes) {
                Some((_, known)) => *known = self.lowering.behaviour.any([*known, guard]),
                None => variants.push((outcomes, guard)),
            }
        }
        variants.retain(|(outcomes, _)| outcomes.iter().any(|(_, target)| *target != place));
        let steps = variants.into_iter().map(|(outcomes, guard)| Step {
            transition,
            place,
            trigger,
            guard,
            outcomes,
        });
        self.steps.extend(steps);
    }

    /// The types that may set off the transition, if a target takes its type from them, and when.
    fn contributors(
        &mut self,
        transition: &Transition,
        trigger: Option<usize>,
    ) -> Vec<(TypeSet, Signal)> {
        let targets = transition
            .branches
            .iter()
            .filter_map(|(_, target)| target.as_ref());
        let open = targets
            .filter(|(_, types)| types.is_none())
            .flat_map(|(state, _)| &self.model.states[*state].types);
        let (wanted, types) = (Vec::from_iter(open.cloned()), self.lowering.types);
        if let Some(index) = trigger {
            return vec![(
                self.events.happenings[index].occurrence.tokens.clone(),
                Signal::TRUE,
            )];
        } else if wanted.is_empty() {
            return vec![(Vec::new(), Signal::TRUE)];
        }
        let (rule, mut causes) = (&transition.rule, Vec::new());
        for trigger in rule.test.triggers() {
            for (_, happening) in self.events.matching(trigger, types) {
                let latch = happening
                    .latch
                    .filter(|_| trigger.is_latched)
                    .map(|(_, is_set)| is_set);
                let signal = latch.or(happening.drawn.map(|(_, is_drawn)| is_drawn));
                causes.extend(signal.map(|signal| (happening.occurrence.tokens.clone(), signal)));
            }
        }
        let named = self
            .transformations
            .iter()
            .flat_map(|it| it.contributor.iter().flatten());
        let wanted = Vec::from_iter(wanted.iter().chain(named).cloned());
        for reading in rule.test.readings() {
            let mut tokens =
                super::types::union([types.meet(&wanted, &reading.types), reading.types.clone()]);
            tokens.sort_by_key(|token| std::cmp::Reverse(types.depth(token)));
            // A subtype goes before the types that it extends.
            let mut subtypes: Vec<(Token, Signal)> = Vec::new();
            for token in tokens {
                let (lowering, set) = (&mut *self.lowering, vec![token.clone()]);
                let shows =
                    lowering
                        .network
                        .probe(reading.node, Some(&set), rule.span, lowering.behaviour);
                let within = subtypes
                    .iter()
                    .filter(|(special, _)| types.contains(&set, special));
                let is_special = lowering.behaviour.any(within.map(|(_, signal)| *signal));
                causes.push((set, lowering.unless(shows, is_special)));
                subtypes.push((token, shows));
            }
        }
        let has_cause = self
            .lowering
            .behaviour
            .any(causes.iter().map(|(_, signal)| *signal));
        causes.push((Vec::new(), self.lowering.behaviour.not(has_cause)));
        causes
    }

    /// The type is the first of these: as written, by a transformation, that of the cause, that of
    /// the state that is left, or all that the state declares.
    fn arrival(&mut self, from: usize, (state, written): &Typed, contributor: &[Token]) -> usize {
        let (types, declared, left) = (
            self.lowering.types,
            &self.model.states[*state].types,
            &self.places[from].1,
        );
        let transformed = types.rewrite(&self.transformations, left, contributor);
        let inherited = [contributor, left].map(|tokens| types.meet(tokens, declared));
        let tokens = match written
            .as_ref()
            .or(transformed.filter(|_| !declared.is_empty()))
        {
            Some(tokens) => tokens.clone(),
            None if *state == self.model.initial => Vec::new(),
            None => inherited
                .into_iter()
                .find(|it| !it.is_empty())
                .unwrap_or_else(|| declared.clone()),
        };
        let place = (*state, tokens);
        self.places
            .iter()
            .position(|known| *known == place)
            .unwrap_or_else(|| {
                self.places.push(place);
                self.places.len() - 1
            })
    }
}
