//! Writes the steps of a machine as moves, with the draws and latches of its events.

use std::collections::{BTreeMap, HashMap};

use super::{Builder, Step};

use crate::import::aadl::behaviour::{MachineId, Move, Signal, Tier, Timing};
use crate::import::aadl::second::composite::Levels;
use crate::import::aadl::second::condition::Trigger;
use crate::import::aadl::second::events::Happening;
use crate::import::aadl::second::rules::{Rule, SLACK, Transition};
use crate::import::aadl::second::values::Law;

/// The machines of one component.
struct Machines {
    /// None is needed if there is only one place.
    own: Option<MachineId>,
    /// Its second state lasts for the instant in which the latches are cleared.
    renewal: Option<MachineId>,
    /// For each place.
    is_at: Vec<Signal>,
}

impl Builder<'_, '_> {
    pub(super) fn emit(&mut self) -> Levels {
        let (machines, steps) = (self.machines(), std::mem::take(&mut self.steps));
        for place in 0..self.places.len() {
            self.draw_events(place, machines.is_at[place]);
        }
        let mut choices = HashMap::new();
        for step in &steps {
            match step.trigger {
                None if step.transition.is_chosen_once() => {
                    self.add_chosen(&machines, step, &mut choices)
                }
                Some(index) => self.add_timed(&machines, step, &self.events.happenings[index]),
                None => self.add_immediate(&machines, step),
            }
        }
        for index in 0..self.events.happenings.len() {
            self.add_latching(&machines, &steps, index);
        }
        self.add_clearing(&machines);
        let mut levels = Levels::none(self.model);
        for ((state, tokens), signal) in self.places.iter().zip(machines.is_at) {
            levels.0[*state].push((tokens.clone(), signal));
        }
        levels
    }

    fn place_name(&self, place: usize) -> String {
        let (state, tokens) = &self.places[place];
        let state = self
            .model
            .states
            .get(*state)
            .map_or("start".into(), |it| it.name.to_string());
        let types = tokens
            .iter()
            .map(|token| self.lowering.types.name(token).replace('*', "_"));
        Vec::from_iter([state].into_iter().chain(types)).join("_")
    }

    fn machines(&mut self) -> Machines {
        let names = Vec::from_iter((0..self.places.len()).map(|place| self.place_name(place)));
        let has_latches = self.events.happenings.iter().any(|it| it.latch.is_some());
        let renews = |step: &Step| {
            step.outcomes
                .iter()
                .any(|&(_, target)| self.renews(step, target))
        };
        let is_renewed = has_latches && self.steps.iter().any(renews);
        let (behaviour, path, span) = (
            &mut *self.lowering.behaviour,
            self.model.path,
            self.model.title.span,
        );
        let own = (names.len() > 1).then(|| behaviour.machine(path, "", names, 0, span));
        let states = || vec!["kept".into(), "cleared".into()];
        let renewal = is_renewed.then(|| behaviour.machine(path, "latches", states(), 0, span));
        let is_at = |place| own.map_or(Signal::TRUE, |own| behaviour.is_in(own.state(place)));
        Machines {
            own,
            renewal,
            is_at: (0..self.places.len()).map(is_at).collect(),
        }
    }

    fn renews(&self, step: &Step, target: usize) -> bool {
        let is_mending = |trigger: &Trigger| {
            self.events
                .matching(trigger, self.lowering.types)
                .any(|(_, it)| it.is_mending)
        };
        let mends = match step.trigger {
            Some(index) => self.events.happenings[index].is_mending,
            None => step.transition.rule.test.triggers().any(is_mending),
        };
        target != step.place && (mends || self.places[target].0 == self.model.initial)
    }

    /// True while a rule that applies at the place has such a trigger for the happening.
    fn listens(
        &mut self,
        place: usize,
        happening: &Happening,
        is_wanted: impl Fn(&Trigger) -> bool,
    ) -> Signal {
        let (rules, types) = (self.rules, self.lowering.types);
        let hears = |rule: &&Rule| {
            rule.test
                .triggers()
                .any(|it| is_wanted(it) && it.hears(happening, types))
        };
        let signals = Vec::from_iter(
            rules
                .all()
                .filter(hears)
                .map(|rule| self.applies(rule, place)),
        );
        self.lowering.behaviour.any(signals)
    }

    /// `Fixed` events that can each take a transition by themselves are alternatives. Any other has
    /// a draw of its own.
    fn draw_events(&mut self, place: usize, is_at: Signal) {
        let mut draws = BTreeMap::<_, Vec<(&Happening, f64)>>::new();
        for (index, happening) in self.events.happenings.iter().enumerate() {
            for &(gate, law) in &happening.occurrence.laws {
                let Law::Chance(chance) = law else { continue };
                let listens = self.listens(place, happening, |_| true);
                let is_apart =
                    self.listens(place, happening, |it| it.is_sufficient) == Signal::FALSE;
                let stay = self.lowering.behaviour.all([is_at, listens, gate]);
                draws
                    .entry((stay, is_apart.then_some(index)))
                    .or_default()
                    .push((happening, chance));
            }
        }
        for ((stay, _), members) in draws
            .into_iter()
            .filter(|((stay, _), _)| *stay != Signal::FALSE)
        {
            let (total, first): (f64, _) =
                (members.iter().map(|(_, chance)| chance).sum(), members[0].0);
            let (name, span) = (self.place_name(place), first.occurrence.span);
            if total > 1.0 + SLACK {
                let shown = total as f32;
                self.lowering.warn(span, format!("the `Fixed` values that leave `{name}` add up to {shown}, and are scaled down to 1"));
            }
            let alternatives = Vec::from_iter(
                members
                    .iter()
                    .map(|(it, chance)| (it.name.clone(), chance / total.max(1.0))),
            );
            let behaviour = &mut *self.lowering.behaviour;
            let signals = behaviour.draw(self.model.path, &name, stay, &alternatives, span);
            for ((wire, _), signal) in members.iter().filter_map(|(it, _)| it.drawn).zip(signals) {
                behaviour.drive(wire, signal);
            }
        }
    }

    fn step_move(
        &self,
        machines: &Machines,
        step: &Step,
        name: &str,
        timing: Timing,
    ) -> Option<Move> {
        let (own, renewal) = (machines.own?, machines.renewal);
        let states = |place, is_cleared: bool| {
            Vec::from_iter(
                [own.state(place)]
                    .into_iter()
                    .chain(renewal.map(|it| it.state(is_cleared.into()))),
            )
        };
        let outcome =
            |&(weight, target): &(f64, usize)| (weight, states(target, self.renews(step, target)));
        Some(Move {
            name: name.into(),
            sources: states(step.place, false),
            guard: step.guard,
            timing,
            outcomes: step.outcomes.iter().map(outcome).collect(),
            span: step.transition.rule.span,
        })
    }

    fn add_timed(&mut self, machines: &Machines, step: &Step, happening: &Happening) {
        let latches = self.listens(step.place, happening, |it| it.is_latched);
        for (gate, rate) in happening.occurrence.rates() {
            let Some(mut plain) =
                self.step_move(machines, step, &happening.name, Timing::Rate(rate))
            else {
                continue;
            };
            plain.guard = self.lowering.behaviour.all([step.guard, gate]);
            if let Some((latch, is_set)) = happening.latch {
                let (mut setting, sets) = (plain.clone(), self.lowering.unless(latches, is_set));
                setting.guard = self.lowering.behaviour.all([plain.guard, sets]);
                setting.sources.push(latch.state(0));
                setting
                    .outcomes
                    .iter_mut()
                    .for_each(|(_, targets)| targets.push(latch.state(1)));
                self.lowering.behaviour.add_move(setting);
                plain.guard = self.lowering.unless(plain.guard, sets);
            }
            self.lowering.behaviour.add_move(plain);
        }
    }

    fn step_name(&self, step: &Step) -> String {
        match step.transition.rule.name.as_str() {
            "" => format!("to_{}", self.place_name(step.outcomes[0].1)),
            name => name.into(),
        }
    }

    /// All places share one draw among the branches, which lasts while the condition holds.
    fn add_chosen(
        &mut self,
        machines: &Machines,
        step: &Step,
        choices: &mut HashMap<*const Transition, Vec<Signal>>,
    ) {
        let (rule, name) = (&step.transition.rule, self.step_name(step));
        let signals = choices.entry(step.transition).or_insert_with(|| {
            let numbered = (1..).zip(&step.transition.branches);
            let branches = Vec::from_iter(
                numbered.map(|(number, branch)| (format!("branch{number}"), branch.0)),
            );
            let truth = self.lowering.truth(&rule.test, self.events, None);
            let behaviour = &mut *self.lowering.behaviour;
            let holds = behaviour.all([rule.gate, truth]);
            behaviour.draw(self.model.path, &name, holds, &branches, rule.span)
        });
        for (&(_, target), &is_drawn) in step.outcomes.iter().zip(signals.iter()) {
            let branch = Step {
                guard: self.lowering.behaviour.all([step.guard, is_drawn]),
                outcomes: vec![(1.0, target)],
                ..*step
            };
            let found = self.step_move(machines, &branch, &name, Timing::Immediate(Tier::React));
            if let Some(found) = found.filter(|_| target != step.place) {
                self.lowering.behaviour.add_move(found);
            }
        }
    }

    /// A choice that may leave the state as it is would be made again and again, so it is drawn once
    /// for each time that the guard comes to hold.
    fn add_immediate(&mut self, machines: &Machines, step: &Step) {
        let (rule, timing) = (&step.transition.rule, Timing::Immediate(Tier::React));
        let name = self.step_name(step);
        let leaving = Vec::from_iter(
            step.outcomes
                .iter()
                .filter(|(_, target)| *target != step.place),
        );
        let mut moves = Vec::new();
        if leaving.len() == step.outcomes.len() {
            moves.extend(self.step_move(machines, step, &name, timing));
        } else {
            let alternatives = Vec::from_iter(
                leaving
                    .iter()
                    .map(|(weight, target)| (self.place_name(*target), *weight)),
            );
            let behaviour = &mut *self.lowering.behaviour;
            let stay = behaviour.all([machines.is_at[step.place], step.guard]);
            let signals = behaviour.draw(self.model.path, &name, stay, &alternatives, rule.span);
            for (&(_, target), guard) in leaving.into_iter().zip(signals) {
                let step = Step {
                    guard,
                    outcomes: vec![(1.0, target)],
                    ..*step
                };
                moves.extend(self.step_move(machines, &step, &name, timing.clone()));
            }
        }
        moves
            .into_iter()
            .for_each(|it| self.lowering.behaviour.add_move(it));
    }

    /// Sets the happening's latch where no step does.
    fn add_latching(&mut self, machines: &Machines, steps: &[Step], index: usize) {
        let happening = &self.events.happenings[index];
        let Some((latch, _)) = happening.latch else {
            return;
        };
        let (mut listening, mut stepping) = (Vec::new(), Vec::new());
        for (place, &is_at) in machines.is_at.iter().enumerate() {
            let listens = self.listens(place, happening, |it| it.is_latched);
            listening.push((is_at, listens));
        }
        let behaviour = &mut *self.lowering.behaviour;
        for step in steps.iter().filter(|step| step.trigger == Some(index)) {
            stepping.push(behaviour.all([machines.is_at[step.place], step.guard]));
        }
        let listening = Vec::from_iter(
            listening
                .into_iter()
                .map(|(is_at, listens)| behaviour.all([is_at, listens])),
        );
        let (listens, steps) = (behaviour.any(listening), behaviour.any(stepping));
        let is_kept = machines
            .renewal
            .map_or(Signal::TRUE, |it| behaviour.is_in(it.state(0)));
        let is_alone = behaviour.not(steps);
        let timed = happening
            .occurrence
            .rates()
            .map(|(gate, rate)| ([gate, is_alone], Timing::Rate(rate)));
        let drawn = happening
            .drawn
            .map(|(_, is_drawn)| ([is_drawn, is_kept], Timing::Immediate(Tier::Prepare)));
        for (conditions, timing) in timed.chain(drawn) {
            let guard = behaviour.all(conditions.into_iter().chain([listens]));
            let span = happening.occurrence.span;
            behaviour.add_move(Move::plain(
                &happening.name,
                latch.state(0),
                latch.state(1),
                guard,
                timing,
                span,
            ));
        }
    }

    fn add_clearing(&mut self, machines: &Machines) {
        let Some(renewal) = machines.renewal else {
            return;
        };
        let (behaviour, span) = (&mut *self.lowering.behaviour, self.model.title.span);
        let latches = self.events.happenings.iter().filter_map(|it| it.latch);
        let any_is_set = behaviour.any(latches.clone().map(|(_, is_set)| is_set));
        let (is_clearing, are_clear) =
            (behaviour.is_in(renewal.state(1)), behaviour.not(any_is_set));
        for (machine, guard) in latches
            .map(|(latch, _)| (latch, is_clearing))
            .chain([(renewal, are_clear)])
        {
            let timing = Timing::Immediate(Tier::Prepare);
            behaviour.add_move(Move::plain(
                "clear",
                machine.state(1),
                machine.state(0),
                guard,
                timing,
                span,
            ));
        }
    }
}
