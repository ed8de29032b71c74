//! The events of a component: those declared, and those that a value on a state implies.

use super::Lowering;
use super::assignments::OCCURRENCE;
use super::composite::Levels;
use super::condition::{Test, Trigger};
use super::model::Model;
use super::rules::{Rule, Rules, Transition};
use super::types::{Hierarchy, Token, TypeSet, union};
use super::values::{Law, Occurrence};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::behaviour::{MachineId, Signal, WireId};
use crate::import::aadl::syntax::Name;

#[derive(Default)]
pub struct Events {
    pub happenings: Vec<Happening>,
    /// For each declared event, the types without a value.
    missing: Vec<TypeSet>,
    /// The states that a value on them or on a source leads to.
    implied: Vec<usize>,
}

/// One way in which an event occurs.
pub struct Happening {
    /// Implied events are numbered after the declared ones.
    pub event: usize,
    pub name: String,
    pub is_mending: bool,
    pub occurrence: Occurrence,
    /// Of a `Fixed` value: true for the stay in which it is drawn.
    pub drawn: Option<(WireId, Signal)>,
    /// Its second state, with that state's signal, remembers the event.
    pub latch: Option<(MachineId, Signal)>,
}

impl Trigger {
    fn matches(&self, event: usize, tokens: &[Token], types: &Hierarchy) -> bool {
        self.event == event && (tokens.is_empty() || types.satisfy(tokens, self.types.as_ref()))
    }

    pub fn hears(&self, happening: &Happening, types: &Hierarchy) -> bool {
        self.matches(happening.event, &happening.occurrence.tokens, types)
    }
}

impl Events {
    pub fn matching(
        &self,
        trigger: &Trigger,
        types: &Hierarchy,
    ) -> impl Iterator<Item = (usize, &Happening)> {
        (self.happenings.iter().enumerate()).filter(move |(_, it)| trigger.hears(it, types))
    }

    /// Whether the rule waits for an event that has a value.
    pub fn drive(&self, rule: &Rule, types: &Hierarchy) -> bool {
        rule.test
            .triggers()
            .any(|trigger| self.matching(trigger, types).next().is_some())
    }

    /// Whether the component can reach the state by a failure of its own or of its parts.
    pub fn explain(&self, state: usize, rules: &Rules, types: &Hierarchy) -> bool {
        let is_own =
            |rule: &Rule| self.drive(rule, types) || rule.test.readings().any(|it| it.is_of_part);
        rules.composes(state) || rules.leading_to(state).any(is_own)
    }
}

impl<'a> Lowering<'a> {
    /// Adds the transitions of implied events to the rules.
    pub(super) fn events(&mut self, model: &Model<'a>, rules: &mut Rules<'a>) -> Events {
        let mut events = Events::default();
        self.doubt_triggers(rules);
        for (index, (event, types)) in rules.events.iter().enumerate() {
            self.doubt_types(model, &event.name, types);
            let valuation = self.origin_valuation(model, &event.name, types);
            for occurrence in valuation.occurrences {
                self.disregard(event.proviso);
                for occurrence in self.told_apart(index, rules, occurrence) {
                    let mut happening = self.happening(model, index, &event.name.text, occurrence);
                    happening.is_mending = event.is_mending;
                    happening.latch = self.latch(model, rules, &happening);
                    events.happenings.push(happening);
                }
            }
            events.missing.push(valuation.missing);
        }
        for state in (0..model.states.len()).filter(|&state| state != model.initial) {
            if events.explain(state, rules, self.types) {
                let outputs = rules
                    .outputs
                    .iter()
                    .filter(|it| it.rule.state() == Some(state));
                let sources = outputs.filter_map(|output| output.source.as_ref());
                for element in sources.chain([model.states[state].name]) {
                    self.doubt_override(model, element);
                }
            } else {
                self.imply(model, state, rules, &mut events);
            }
        }
        events
    }

    /// An event without a type meets every constraint.
    fn doubt_triggers(&mut self, rules: &Rules) {
        for rule in rules.all() {
            for trigger in rule.test.triggers().filter(|it| it.types.is_some()) {
                let (event, declared) = &rules.events[trigger.event];
                if declared.is_empty() {
                    let name = &event.name;
                    let message = format!(
                        "`{name}` has no type, and is taken to have the one asked for here"
                    );
                    self.warn(rule.span, message);
                }
            }
        }
    }

    fn doubt_types(&mut self, model: &Model, event: &Name, declared: &[Token]) {
        for given in self.candidates(model, event, OCCURRENCE) {
            if given
                .types
                .is_some_and(|types| !self.types.overlap(&types, declared))
            {
                let message =
                    format!("`{event}` does not have this type, so the value is not used");
                self.warn(given.span, message);
            }
        }
    }

    /// Splits the types into those that the same conditions match, and drops those that none does.
    fn told_apart(&mut self, event: usize, rules: &Rules, whole: Occurrence) -> Vec<Occurrence> {
        let (name, types) = (&rules.events[event].0.name, self.types);
        let triggers = Vec::from_iter(
            rules
                .all()
                .flat_map(|rule| rule.test.triggers())
                .filter(|it| it.event == event),
        );
        if triggers.is_empty() {
            self.warn(
                whole.span,
                format!(
                    "no transition or condition waits for `{name}`, so its value has no effect"
                ),
            );
            return Vec::new();
        } else if whole.tokens.is_empty() {
            return vec![whole];
        }
        let mut groups = std::collections::BTreeMap::<Vec<bool>, TypeSet>::new();
        for token in whole.tokens.chunks(1) {
            let matches = Vec::from_iter(triggers.iter().map(|it| it.matches(event, token, types)));
            if matches.contains(&true) {
                groups.entry(matches).or_default().extend_from_slice(token);
            }
        }
        if groups.is_empty() {
            let first = types.name(&whole.tokens[0]);
            let message = format!(
                "no condition waits for `{name}` with the type `{first}`, so its value has no effect"
            );
            self.warn(whole.span, message);
        } else if groups.len() > 1 {
            let message = format!(
                "conditions tell the types of `{name}` apart, so each is taken to occur with this whole value"
            );
            let hint = format!(
                "give each type a value, as in `applies to {name}.{}`",
                types.name(&whole.tokens[0])
            );
            self.diagnostics
                .push(Diagnostic::warning(whole.span, message).with_hint(hint));
        }
        groups
            .into_values()
            .map(|tokens| Occurrence {
                tokens,
                ..whole.clone()
            })
            .collect()
    }

    /// `name`, with the first of the types if there are any.
    pub(super) fn label(&self, name: &str, occurrence: &Occurrence) -> String {
        let suffix = occurrence
            .tokens
            .first()
            .map(|token| format!("_{}", self.types.name(token)));
        format!("{name}{}", suffix.unwrap_or_default()).replace(['*', '.'], "_")
    }

    fn happening(
        &mut self,
        model: &Model,
        event: usize,
        name: &str,
        occurrence: Occurrence,
    ) -> Happening {
        let name = self.label(name, &occurrence);
        let is_drawn = occurrence
            .laws
            .iter()
            .any(|(_, law)| matches!(law, Law::Chance(_)));
        Happening {
            event,
            is_mending: false,
            drawn: is_drawn.then(|| self.behaviour.wire(model.path, &name, occurrence.span)),
            latch: None,
            name,
            occurrence,
        }
    }

    fn latch(
        &mut self,
        model: &Model,
        rules: &Rules,
        happening: &Happening,
    ) -> Option<(MachineId, Signal)> {
        let latches = |rule: &&Rule| {
            rule.test
                .triggers()
                .any(|it| it.is_latched && it.hears(happening, self.types))
        };
        let spans = Vec::from_iter(rules.all().filter(latches).map(|rule| rule.span));
        let states = vec!["awaited".into(), "occurred".into()];
        let machine =
            self.behaviour
                .machine(model.path, &happening.name, states, 0, *spans.first()?);
        for span in spans {
            let warning = Diagnostic::warning(span, "events last only an instant, so those in this condition are taken to latch")
                .with_note("each holds from when it occurs until the component is repaired, recovers or returns to its initial state");
            self.diagnostics.push(warning);
        }
        Some((machine, self.behaviour.is_in(machine.state(1))))
    }

    /// The state's own value, or else those of the sources that name it.
    fn state_values(&mut self, model: &Model, state: usize, rules: &Rules) -> Vec<Occurrence> {
        let declared = &model.states[state];
        let own = self
            .valuation(model, declared.name, &declared.types)
            .occurrences;
        let has_event = |rule: &Rule| rule.test.triggers().next().is_some();
        let entries = Vec::from_iter(rules.leading_to(state).map(has_event));
        if !own.is_empty() && (entries.is_empty() || entries.contains(&true)) {
            return own;
        }
        let mut found: Vec<Occurrence> = Vec::new();
        for output in rules
            .outputs
            .iter()
            .filter(|it| it.rule.state() == Some(state))
        {
            let Some(source) = &output.source else {
                continue;
            };
            let all = || union(output.ports.iter().map(|(_, types)| types.clone()));
            let valuation =
                self.origin_valuation(model, source, &output.types.clone().unwrap_or_else(all));
            // Each value is that of the state, seen from one port, so they do not add up.
            for occurrence in valuation.occurrences {
                match found.first() {
                    None => found.push(Occurrence {
                        tokens: Vec::new(),
                        ..occurrence
                    }),
                    Some(first) if first.laws == occurrence.laws => {}
                    Some(first) => {
                        let message = format!(
                            "`{}` already takes its value from another source, so this one is not used",
                            declared.name
                        );
                        self.diagnostics.push(
                            Diagnostic::warning(occurrence.span, message)
                                .with_label(first.span, "this counts"),
                        );
                    }
                }
            }
        }
        if let Some(unused) = own.first().filter(|_| found.is_empty()) {
            let message = format!(
                "incoming errors lead to `{}`, so its value is not used as a failure of its own",
                declared.name
            );
            self.diagnostics.push(
                Diagnostic::warning(unused.span, message)
                    .with_hint("for that, add an error event with a transition"),
            );
        }
        found
    }

    /// The event leaves the initial state, and any from which an event without a value would.
    fn imply(&mut self, model: &Model, state: usize, rules: &mut Rules, events: &mut Events) {
        let occurrences = self.state_values(model, state, rules);
        let Some(span) = occurrences.first().map(|first| first.span) else {
            return;
        };
        let event = rules.events.len() + state;
        let name = format!("to_{}", model.states[state].name);
        (events.happenings).extend(
            occurrences
                .into_iter()
                .map(|it| self.happening(model, event, &name, it)),
        );
        events.implied.push(state);
        let idle = rules
            .leading_to(state)
            .filter(|rule| rule.test.triggers().next().is_some());
        let sources = union([idle.map(Rule::state).collect(), vec![Some(model.initial)]]);
        rules
            .transitions
            .extend(sources.into_iter().map(|source| Transition {
                rule: Rule {
                    name: name.clone(),
                    source: source.map(|state| (state, None)),
                    test: Test::Event(Trigger {
                        event,
                        types: None,
                        is_latched: false,
                        is_sufficient: true,
                    }),
                    gate: Signal::TRUE,
                    span,
                },
                branches: vec![(1.0, Some((state, None)))],
            }));
    }

    /// Warns of the events that lack a value where they could have had an effect.
    pub(super) fn report_idle_events(
        &mut self,
        model: &Model,
        rules: &Rules,
        events: &Events,
        own: &Levels,
    ) {
        let is_replaced = |transition: &&Transition| {
            transition
                .targets()
                .all(|state| rules.composes(state) || events.implied.contains(&state))
        };
        let wanting = (rules
            .transitions
            .iter()
            .filter(|it| !is_replaced(it))
            .map(|it| &it.rule))
        .chain(rules.all().skip(rules.transitions.len()))
        .filter(|rule| rule.state().is_none_or(|state| own.can_be(state)));
        for trigger in wanting.flat_map(|rule| rule.test.triggers()) {
            let (Some((event, declared)), title) = (rules.events.get(trigger.event), model.title)
            else {
                continue;
            };
            let is_awaited = |token: &&[Token]| {
                declared.is_empty() || trigger.matches(trigger.event, token, self.types)
            };
            let Some(token) = events.missing[trigger.event].chunks(1).find(is_awaited) else {
                continue;
            };
            let name = match events.missing[trigger.event].len() < declared.len() {
                true => format!("{}.{}", event.name, self.types.name(&token[0])),
                false => event.name.to_string(),
            };
            let message =
                format!("the event `{name}` of `{title}` has no value, so it never occurs");
            self.diagnostics.push(
                missing(Diagnostic::warning(title.span, message), &name)
                    .with_label(event.name.span, "declared here"),
            );
        }
    }
}

pub fn missing(warning: Diagnostic, element: &str) -> Diagnostic {
    warning.with_hint(format!(
        "add `EMV2::OccurrenceDistribution => [ProbabilityValue => ...;] applies to {element};`"
    ))
}
