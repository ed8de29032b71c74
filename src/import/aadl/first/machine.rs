//! One error model as a state machine, with the small machines that its labels need.

use std::collections::HashMap;

use super::Lowering;
use super::model::{ErrorModel, Step, Trigger};
use super::network::{Expectation, Node, Sight};
use super::occurrence::Chance;
use super::settings::{Setting, Site};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::{MachineId, Move, Signal, Tier, Timing};
use crate::import::aadl::syntax::Name;

/// Probabilities that are meant to add up to 1 may miss it by this.
const ROUNDING: f64 = 1e-9;

struct Builder<'a, 'b> {
    lowering: &'b mut Lowering<'a>,
    site: Site,
    setting: &'a Setting<'a>,
    model: &'a ErrorModel,
    /// A derived model has none.
    machine: Option<MachineId>,
    states: Vec<Signal>,
    /// For each out propagation that changes the state, whether it is on its way.
    pulses: HashMap<usize, MachineId>,
}

impl<'a> Lowering<'a> {
    pub(super) fn add_model(&mut self, site: Site, setting: &'a Setting<'a>) {
        let Some(given) = &setting.model else {
            return;
        };
        let model = given.value;
        let (machine, initial, states) = match &setting.mapping {
            Some(mapping) => {
                let states = self.derive(site.component, model, mapping);
                (None, model.initial, states)
            }
            None => {
                let asleep = model.initial_inactive;
                let asleep = asleep.filter(|_| !self.modes.starts_active(site.component));
                let initial = asleep.unwrap_or(model.initial);
                let names = model.states.iter().map(ToString::to_string).collect();
                let machine =
                    (self.behaviour).machine(&setting.path, "", names, initial, given.span);
                let is_in = |index| self.behaviour.is_in(machine.state(index));
                (
                    Some(machine),
                    initial,
                    (0..model.states.len()).map(is_in).collect(),
                )
            }
        };
        if machine.is_some() && model.steps.is_empty() && model.states.len() > 1 {
            let (name, state) = (&model.name, &model.states[initial]);
            let message = format!("`{name}` has no transitions, so this stays in `{state}`");
            let warning = Diagnostic::warning(given.span, message);
            (self.diagnostics).push(warning.with_hint("name an error model implementation"));
        }
        let mut named = Vec::new();
        for (name, &signal) in model.states.iter().zip(&states) {
            let sight = Sight::State(name.clone());
            (self.network).put(Node::Shown(site), sight, signal, self.behaviour);
            named.push((name.text.clone(), name.span, signal));
        }
        (self.behaviour).define_error_states(&setting.path, &named, initial);
        let mut builder = Builder {
            lowering: self,
            site,
            setting,
            model,
            machine,
            states,
            pulses: HashMap::new(),
        };
        builder.add_occurrences();
        if let Some(machine) = machine {
            builder.add_reactions(machine, given.span);
            builder.add_activity(machine, given.span);
        }
    }
}

impl<'a> Builder<'a, '_> {
    fn name(&self, happening: usize) -> &'a Name {
        &self.model.happenings[happening].name
    }

    fn side_machine(
        &mut self,
        name: &str,
        states: &[&str],
        initial: usize,
        span: Span,
    ) -> MachineId {
        let states = states.iter().map(ToString::to_string).collect();
        (self.lowering.behaviour).machine(&self.setting.path, name, states, initial, span)
    }

    fn show(&mut self, sight: Sight, signal: Signal) {
        let Lowering {
            network, behaviour, ..
        } = self.lowering;
        network.put(Node::Shown(self.site), sight, signal, behaviour);
    }

    fn chance(&mut self, happening: usize) -> Option<Chance> {
        let declared = &self.model.happenings[happening];
        let name = &declared.name;
        let problem = match (self.setting.occurrence(name)).or(declared.occurrence.as_ref()) {
            Some(occurrence) => match occurrence.chance(self.lowering.instance.project) {
                Ok(chance) => return Some(chance),
                Err(error) => error,
            },
            None if declared.is_sent() => return Some(Chance::Probability(1.0)),
            None => {
                let message = format!("the event `{name}` has no `Occurrence`, so it never occurs");
                Diagnostic::warning(name.span, message)
            }
        };
        self.lowering.diagnostics.push(problem);
        None
    }

    /// The events and the out propagations.
    fn add_occurrences(&mut self) {
        let mut alternatives = vec![Vec::new(); self.states.len()];
        for step in &self.model.steps {
            let is_derived = self.machine.is_none();
            let happening = match step.trigger {
                Trigger::Out(happening) if !is_derived || step.source == step.target => happening,
                Trigger::Out(_) => {
                    let message =
                        "this never fires where the state is derived, as it would change it";
                    (self.lowering.diagnostics).push(Diagnostic::warning(step.span, message));
                    continue;
                }
                Trigger::Event(happening) if !is_derived => happening,
                _ => continue,
            };
            match self.chance(happening) {
                Some(Chance::Rate(rate)) if rate > 0.0 => {
                    self.add_effect(step, happening, Signal::TRUE, Timing::Rate(rate));
                }
                Some(Chance::Probability(chance)) => {
                    alternatives[step.source].push((step, happening, chance));
                }
                _ => {}
            }
        }
        for alternatives in alternatives.iter().filter(|it| !it.is_empty()) {
            self.add_draw(alternatives);
        }
    }

    /// The alternatives all leave one state.
    fn add_draw(&mut self, alternatives: &[(&Step, usize, f64)]) {
        let Step { source, span, .. } = *alternatives[0].0;
        let state = &self.model.states[source];
        let total: f64 = alternatives.iter().map(|(.., chance)| chance).sum();
        if total > 1.0 + ROUNDING {
            let message = format!(
                "the fixed occurrences in `{state}` are alternatives, but add up to {}",
                (total * 1e6).round() / 1e6
            );
            let warning = Diagnostic::warning(span, message)
                .with_note("they are scaled to add up to 1")
                .with_note("an out propagation without an `Occurrence` is `fixed 1`");
            self.lowering.diagnostics.push(warning);
        }
        let scaled = |&(_, happening, chance): &(&Step, usize, f64)| {
            (self.name(happening).text.clone(), chance / total.max(1.0))
        };
        let chances = Vec::from_iter(alternatives.iter().map(scaled));
        let (path, stay) = (&self.setting.path, self.states[source]);
        let drawn = (self.lowering.behaviour).draw(path, &state.text, stay, &chances, span);
        for (&(step, happening, _), is_drawn) in alternatives.iter().zip(drawn) {
            self.add_effect(step, happening, is_drawn, Timing::Immediate(Tier::React));
        }
    }

    fn add_effect(&mut self, step: &Step, happening: usize, guard: Signal, timing: Timing) {
        let (name, is_sent) = (
            self.name(happening),
            step.trigger == Trigger::Out(happening),
        );
        match self.machine.filter(|_| step.source != step.target) {
            Some(machine) => {
                let [source, target] = [step.source, step.target].map(|it| machine.state(it));
                let mut change = Move::plain(&name.text, source, target, guard, timing, step.span);
                if is_sent {
                    let pulse = self.pulse(happening, step.span);
                    change.sources.push(pulse.state(0));
                    change.outcomes[0].1.push(pulse.state(1));
                }
                self.lowering.behaviour.add_move(change);
            }
            None if is_sent => {
                let is_shown = match timing {
                    Timing::Rate(_) => self.latch(step, name, timing),
                    _ => guard,
                };
                self.show(Sight::Propagation(name.clone()), is_shown);
            }
            None => {}
        }
    }

    /// True from a firing of the self-loop until its state is left.
    fn latch(&mut self, step: &Step, name: &Name, timing: Timing) -> Signal {
        let title = format!("{}_{name}", self.model.states[step.source]);
        let machine = self.side_machine(&title, &["hidden", "shown"], 0, step.span);
        let (hidden, shown, stay) = (machine.state(0), machine.state(1), self.states[step.source]);
        let behaviour = &mut *self.lowering.behaviour;
        behaviour.add_move(Move::plain(
            &name.text, hidden, shown, stay, timing, step.span,
        ));
        let (has_left, timing) = (behaviour.not(stay), Timing::Immediate(Tier::Prepare));
        let title = format!("hide_{name}");
        behaviour.add_move(Move::plain(
            &title, shown, hidden, has_left, timing, step.span,
        ));
        let is_shown = behaviour.is_in(shown);
        behaviour.all([stay, is_shown])
    }

    /// Once it is put into its second state, it shows the propagation for the rest of the instant.
    fn pulse(&mut self, happening: usize, span: Span) -> MachineId {
        if let Some(&known) = self.pulses.get(&happening) {
            return known;
        }
        let name = self.name(happening);
        let machine = self.side_machine(&name.text, &["hidden", "shown", "fading"], 0, span);
        let [hidden, shown, fading] = [0, 1, 2].map(|index| machine.state(index));
        for (verb, source, target, round, sight) in [
            ("fade", shown, fading, 0, Sight::Propagation(name.clone())),
            ("absorb", fading, hidden, 1, Sight::Fading),
        ] {
            let (title, timing) = (
                format!("{verb}_{name}"),
                Timing::Immediate(Tier::Absorb(round)),
            );
            let behaviour = &mut *self.lowering.behaviour;
            behaviour.add_move(Move::plain(
                &title,
                source,
                target,
                Signal::TRUE,
                timing,
                span,
            ));
            let signal = behaviour.is_in(source);
            self.show(sight, signal);
        }
        self.pulses.insert(happening, machine);
        machine
    }

    /// The in propagations.
    fn add_reactions(&mut self, machine: MachineId, span: Span) {
        let (node, mut wanted) = (Node::Received(self.site), Vec::new());
        let moving = self.model.steps.iter().filter(|it| it.source != it.target);
        let reactions = moving.filter_map(|step| match step.trigger {
            Trigger::In(happening) => Some((step, happening)),
            _ => None,
        });
        let spans: HashMap<_, _> = (reactions
            .clone()
            .map(|(step, it)| ((step.source, it), step.span)))
        .collect();
        for (step, happening) in reactions {
            let (name, timing) = (self.name(happening), Timing::Immediate(Tier::React));
            let Lowering {
                network, behaviour, ..
            } = self.lowering;
            let sight = Sight::Propagation(name.clone());
            let guard = network.read(node, sight.clone(), behaviour);
            if let Some(&next) = spans.get(&(step.target, happening)) {
                behaviour.warn_of_chain(guard, step.span, next);
            }
            let [source, target] = [step.source, step.target].map(|it| machine.state(it));
            let title = format!("in_{name}");
            behaviour.add_move(Move::plain(
                &title, source, target, guard, timing, step.span,
            ));
            wanted.push((node, sight));
        }
        if !wanted.is_empty() {
            let name = &self.model.name;
            let message =
                format!("errors arrive here, but none has a name to which `{name}` reacts");
            self.lowering.network.expect(Expectation {
                given: Some((node, Sight::AnyPropagation)),
                wanted,
                warning: Diagnostic::warning(span, message).with_hint("a `Guard_In` renames them"),
            });
        }
    }

    /// `activate` and `deactivate` fire at a switch of mode, so a machine remembers the last.
    fn add_activity(&mut self, machine: MachineId, span: Span) {
        let follows = |it: &Step| matches!(it.trigger, Trigger::Activate | Trigger::Deactivate);
        if !self.model.steps.iter().any(follows) {
            return;
        }
        let is_active = self.lowering.modes.is_active(self.site.component);
        if is_active == Signal::TRUE {
            return;
        }
        let initial = usize::from(self.lowering.modes.starts_active(self.site.component));
        let activity = self.side_machine("is", &["inactive", "active"], initial, span);
        let [inactive, active] = [0, 1].map(|index| activity.state(index));
        let behaviour = &mut *self.lowering.behaviour;
        let is_inactive = behaviour.not(is_active);
        for (name, trigger, before, after, is_due) in [
            ("activate", Trigger::Activate, inactive, active, is_active),
            (
                "deactivate",
                Trigger::Deactivate,
                active,
                inactive,
                is_inactive,
            ),
        ] {
            let timing = Timing::Immediate(Tier::Prepare);
            let switch = Move::plain(name, before, after, is_due, timing, span);
            let mut unmoved = vec![is_due];
            for step in self.model.steps.iter().filter(|it| it.trigger == trigger) {
                behaviour.add_move(Move {
                    sources: vec![machine.state(step.source), before],
                    outcomes: vec![(1.0, vec![machine.state(step.target), after])],
                    span: step.span,
                    ..switch.clone()
                });
                unmoved.push(behaviour.not(self.states[step.source]));
            }
            let guard = behaviour.all(unmoved);
            behaviour.add_move(Move { guard, ..switch });
        }
    }
}
