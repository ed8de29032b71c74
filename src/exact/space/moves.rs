//! Lists every step that a state can take, with its rate or its probability.
//!
//! This is the semantics of the interpreter, with each draw replaced by a list of its outcomes.

use std::ops::Range;

use super::rules::{Rule, Rules, Site};
use super::{Deadline, Machine, Stop};
use crate::ir::*;

/// One way to leave a state. The machine is in the state that it leads to.
pub struct Step<'s, 'a> {
    pub machine: &'s Machine<'a>,
    /// The sender of a broadcast, or the first party to a synchronisation.
    pub edge: EdgeId,
    /// Positive.
    pub weight: f64,
    pub deadlines: &'s [Deadline<'a>],
}

/// The work of asking an edge whether it takes part in a step, and of its taking part.
const RIVAL_COST: u64 = 25;
const PARTY_COST: u64 = 60;

type Found<'f, 'a> = &'f mut dyn FnMut(Step<'_, 'a>) -> Result<(), Stop>;

/// One way for one automaton to take part in a step.
#[derive(Clone, Copy)]
struct Choice<'a> {
    id: EdgeId,
    edge: &'a Edge,
    outcome: &'a Outcome,
    weight: f64,
}

/// What is due at once.
#[derive(Clone, Copy)]
enum Due<'a> {
    Edge(&'a Rule<'a>),
    Lazy(&'a Site<'a>),
}

pub struct Mover<'a> {
    rules: &'a Rules<'a>,
    /// A stack: each list is pushed by the function that needs it, and popped when that is done.
    choices: Vec<Choice<'a>>,
    /// For each automaton in the step being made, its choices and the one that is taken.
    parties: Vec<(Range<usize>, usize)>,
    /// Read before the step, in the order in which they are written.
    updates: Vec<(VariableId, Value)>,
    due: Vec<(Due<'a>, f64)>,
    deadlines: Vec<Deadline<'a>>,
}

impl<'a> Mover<'a> {
    pub fn new(rules: &'a Rules<'a>) -> Self {
        Self {
            rules,
            choices: Vec::new(),
            parties: Vec::new(),
            updates: Vec::new(),
            due: Vec::new(),
            deadlines: Vec::new(),
        }
    }

    /// For the states that are expanded from now on.
    pub fn set_deadlines(&mut self, deadlines: Vec<Deadline<'a>>) {
        self.deadlines = deadlines;
    }

    pub fn is_vanishing(&mut self, machine: &mut Machine<'a>) -> Result<bool, Fault> {
        self.find_due(machine).map(|()| !self.due.is_empty())
    }

    /// Says whether the state is vanishing. Its weights are then probabilities.
    pub fn expand(
        &mut self,
        machine: &mut Machine<'a>,
        found: Found<'_, 'a>,
    ) -> Result<bool, Stop> {
        self.choices.clear();
        self.find_due(machine)?;
        for index in 0..self.due.len() {
            match self.due[index] {
                (_, 0.0) => {}
                (Due::Edge(rule), share) => self.fire(machine, rule, share, found)?,
                (Due::Lazy(site), share) => self.fire_lazy(machine, site, share, found)?,
            }
        }
        if self.due.is_empty() {
            self.race(machine, found)?;
        }
        Ok(!self.due.is_empty())
    }

    fn find_due(&mut self, machine: &mut Machine<'a>) -> Result<(), Fault> {
        self.due.clear();
        let mut highest = i64::MIN;
        for rule in &self.rules.immediate {
            if rule.edge.priority < highest {
                break;
            } else if rule.is_enabled(machine)? {
                highest = rule.edge.priority;
                self.due.push((Due::Edge(rule), 0.0));
            }
        }
        for &Deadline { rule, is_due, .. } in &self.deadlines {
            if is_due && rule.edge.priority >= highest {
                self.due.retain(|_| rule.edge.priority == highest);
                highest = rule.edge.priority;
                self.due.push((Due::Edge(rule), 0.0));
            }
        }
        let mut lock = None;
        for site in &self.rules.sites {
            let Some(invariant) = site
                .location
                .invariant
                .as_ref()
                .filter(|_| site.is_current(machine))
            else {
                continue;
            };
            if machine.holds(invariant)? {
                continue;
            }
            lock = Some(Fault::new(
                FaultKind::TimeLock(site.automaton, site.id),
                invariant.span,
            ));
            let priority = site.lazy.iter().map(|rule| rule.edge.priority).max();
            if let Some(priority) = priority.filter(|&priority| priority >= highest)
                && is_any_enabled(machine, &site.lazy)?
            {
                self.due.retain(|_| priority == highest);
                highest = priority;
                self.due.push((Due::Lazy(site), 1.0));
            }
        }
        match self.due.is_empty() {
            true => lock.map_or(Ok(()), Err),
            false => self.weigh_due(machine),
        }
    }

    fn weigh_due(&mut self, machine: &mut Machine<'a>) -> Result<(), Fault> {
        let mut span = None;
        for (due, weight) in &mut self.due {
            if let Due::Edge(rule) = due {
                *weight = machine.amount(&rule.edge.weight, FaultKind::BadWeight)?;
                span = span.or(Some(rule.edge.weight.span));
            }
        }
        let total = self.due.iter().map(|due| due.1).sum();
        let total = span.map_or(Ok(total), |span| checked_total(total, span))?;
        self.due.iter_mut().for_each(|due| due.1 /= total);
        Ok(())
    }

    fn race(&mut self, machine: &mut Machine<'a>, found: Found<'_, 'a>) -> Result<(), Stop> {
        for rule in &self.rules.timed {
            let rate = current_rate(machine, rule)?;
            if rate > 0.0 {
                self.fire(machine, rule, rate, found)?;
            }
        }
        for site in &self.rules.sites {
            if site.is_current(machine) && is_any_enabled(machine, &site.lazy)? {
                let unbounded = FaultKind::UnboundedLazy(site.automaton, site.id);
                let rate = site.location.lazy_rate.as_ref();
                let rate = rate.ok_or(Fault::new(unbounded, site.location.span))?;
                let rate = machine.amount(rate, FaultKind::BadRate)?;
                if rate > 0.0 {
                    self.fire_lazy(machine, site, rate, found)?;
                }
            }
        }
        let mut synchronisations = self.rules.synchronisations.iter();
        synchronisations.try_for_each(|parties| self.synchronise(machine, parties, found))
    }

    fn fire(
        &mut self,
        machine: &mut Machine<'a>,
        rule: &'a Rule<'a>,
        weight: f64,
        found: Found<'_, 'a>,
    ) -> Result<(), Stop> {
        self.push_outcomes(machine, rule, weight)?;
        self.send(machine, found)
    }

    fn fire_lazy(
        &mut self,
        machine: &mut Machine<'a>,
        site: &'a Site<'a>,
        weight: f64,
        found: Found<'_, 'a>,
    ) -> Result<(), Stop> {
        self.push_ranked(machine, &site.lazy, weight, |_, _| Ok(true))?;
        self.send(machine, found)
    }

    /// Takes each of the choices on the stack, with whoever hears it.
    fn send(&mut self, machine: &mut Machine<'a>, found: Found<'_, 'a>) -> Result<(), Stop> {
        let count = self.choices.len();
        for index in 0..count {
            let Choice { edge, outcome, .. } = self.choices[index];
            self.parties.clear();
            self.parties.push((index..index + 1, index));
            if let Some(emitted) = &outcome.emit {
                let channel = channel_of(machine, emitted)?;
                self.push_listeners(machine, edge.automaton, channel)?;
            }
            self.combine(machine, found)?;
            self.choices.truncate(count);
        }
        self.choices.clear();
        Ok(())
    }

    fn push_listeners(
        &mut self,
        machine: &mut Machine<'a>,
        sender: AutomatonId,
        channel: ChannelId,
    ) -> Result<(), Fault> {
        let hears = |machine: &mut Machine<'a>, edge: &'a Edge| match &edge.timing {
            Timing::On(heard) => Ok(channel_of(machine, heard)? == channel),
            _ => Ok(false),
        };
        let listeners = self.rules.listeners.get(&channel).into_iter().flatten();
        for (_, rules) in listeners.filter(|(automaton, _)| **automaton != sender) {
            let first = self.choices.len();
            self.push_ranked(machine, rules, 1.0, hears)?;
            if first < self.choices.len() {
                self.parties.push((first..self.choices.len(), first));
            }
        }
        Ok(())
    }

    /// Shares the weight among the enabled edges of the highest priority.
    fn push_ranked(
        &mut self,
        machine: &mut Machine<'a>,
        rules: &'a [Rule<'a>],
        weight: f64,
        competes: impl Fn(&mut Machine<'a>, &'a Edge) -> Result<bool, Fault>,
    ) -> Result<(), Fault> {
        machine.add_work(RIVAL_COST * rules.len() as u64);
        let mut rivals = Vec::new();
        for rule in rules {
            if rule.is_enabled(machine)? && competes(machine, rule.edge)? {
                rivals.push((rule, 0.0));
            }
        }
        let Some(highest) = rivals.iter().map(|(rule, _)| rule.edge.priority).max() else {
            return Ok(());
        };
        rivals.retain(|(rule, _)| rule.edge.priority == highest);
        for (rule, share) in &mut rivals {
            *share = machine.amount(&rule.edge.weight, FaultKind::BadWeight)?;
        }
        let total = rivals.iter().map(|rival| rival.1).sum();
        let total = checked_total(total, rivals[0].0.edge.weight.span)?;
        (rivals.into_iter().filter(|rival| rival.1 > 0.0)).try_for_each(|(rule, share)| {
            self.push_outcomes(machine, rule, weight * (share / total))
        })
    }

    fn push_outcomes(
        &mut self,
        machine: &mut Machine<'a>,
        &Rule { id, edge, .. }: &'a Rule<'a>,
        weight: f64,
    ) -> Result<(), Fault> {
        let (first, mut total) = (self.choices.len(), 0.0);
        for outcome in &edge.outcomes {
            let weight = machine.amount(&outcome.weight, FaultKind::BadWeight)?;
            total += weight;
            self.choices.extend((weight > 0.0).then_some(Choice {
                id,
                edge,
                outcome,
                weight,
            }));
        }
        if machine.model().is_discrete_time && (total - 1.0).abs() > PROBABILITY_SLACK {
            return Err(Fault::new(FaultKind::NotADistribution, edge.span));
        }
        let total = checked_total(total, edge.outcomes[0].weight.span)?;
        (self.choices[first..].iter_mut())
            .for_each(|choice| choice.weight = weight * (choice.weight / total));
        Ok(())
    }

    fn synchronise(
        &mut self,
        machine: &mut Machine<'a>,
        parties: &'a [Vec<Rule<'a>>],
        found: Found<'_, 'a>,
    ) -> Result<(), Stop> {
        // Outcomes are weighed only if the step can happen, since that may fail.
        for party in parties {
            let mut rates = party.iter().map(|rule| current_rate(machine, rule));
            if rates.find(|rate| *rate != Ok(0.0)).transpose()?.is_none() {
                return Ok(());
            }
        }
        self.parties.clear();
        for party in parties {
            let first = self.choices.len();
            for rule in party {
                let rate = current_rate(machine, rule)?;
                if rate > 0.0 {
                    self.push_outcomes(machine, rule, rate)?;
                }
            }
            self.parties.push((first..self.choices.len(), first));
        }
        self.combine(machine, found)?;
        self.choices.clear();
        Ok(())
    }

    /// Takes one choice of each party, in every way.
    fn combine(&mut self, machine: &mut Machine<'a>, found: Found<'_, 'a>) -> Result<(), Stop> {
        loop {
            self.take(machine, found)?;
            let mut carries = self.parties.iter_mut().map(|(choices, taken)| {
                *taken = if *taken + 1 < choices.end {
                    *taken + 1
                } else {
                    choices.start
                };
                *taken == choices.start
            });
            if carries.all(|carries| carries) {
                return Ok(());
            }
        }
    }

    fn take(&mut self, machine: &mut Machine<'a>, found: Found<'_, 'a>) -> Result<(), Stop> {
        let taken = self.parties.iter().map(|&(_, taken)| &self.choices[taken]);
        self.updates.clear();
        for update in taken.clone().flat_map(|choice| &choice.outcome.updates) {
            let variable = machine.locate(&update.target)?;
            self.updates
                .push((variable, machine.evaluate(&update.value)?));
        }
        machine.add_work(PARTY_COST * (self.parties.len() as u64 - 1));
        let first = self.choices[self.parties[0].1];
        let weight: f64 = taken.clone().map(|choice| choice.weight).product();
        if weight.is_infinite() {
            return Err(Fault::new(FaultKind::BadRate, first.edge.span)
                .with_value(Value::Real(weight))
                .into());
        }
        let run = |machine: &mut Machine<'a>| {
            let mut updates = self.updates.iter();
            (self.deadlines.iter()).for_each(|deadline| deadline.begin_step(first.id));
            (taken.clone())
                .try_for_each(|choice| choice.apply(machine, &mut updates, &self.deadlines))
        };
        machine.branch(first.edge.span, run, |machine, probability| {
            found(Step {
                machine,
                edge: first.id,
                // What is possible must stay so, however unlikely.
                weight: (weight * probability).max(f64::MIN_POSITIVE),
                deadlines: &self.deadlines,
            })
        })
    }
}

impl<'a> Choice<'a> {
    fn apply(
        &self,
        machine: &mut Machine<'a>,
        updates: &mut std::slice::Iter<(VariableId, Value)>,
        deadlines: &[Deadline<'a>],
    ) -> Result<(), Fault> {
        let Self { edge, outcome, .. } = *self;
        let move_tokens = |machine: &mut Machine<'a>, arcs: &[PlaceArc], sign: i64| {
            arcs.iter().try_for_each(|arc| {
                let sum = machine
                    .load(arc.place)
                    .as_int()
                    .wrapping_add(sign * arc.tokens);
                machine.assign(arc.place, Value::Int(sum), edge.span)
            })
        };
        move_tokens(machine, &edge.inputs, -1)?;
        (deadlines.iter()).try_for_each(|deadline| deadline.witness(machine, edge))?;
        move_tokens(machine, &outcome.outputs, 1)?;
        let location = machine.model().automata[edge.automaton].location_variable;
        if let Some((variable, target)) = location.zip(outcome.target) {
            machine.store(variable, Value::Int(target.index() as i64));
        }
        for (update, &(variable, value)) in outcome.updates.iter().zip(updates) {
            machine.assign(variable, value, update.span)?;
        }
        machine.execute(&outcome.effect).map(drop)
    }
}

/// Zero for an edge that has no rate or is not enabled.
#[inline]
fn current_rate<'a>(machine: &mut Machine<'a>, rule: &Rule<'a>) -> Result<f64, Fault> {
    match &rule.edge.timing {
        Timing::Rate(rate) | Timing::Joint(rate) if rule.is_enabled(machine)? => {
            machine.amount(rate, FaultKind::BadRate)
        }
        _ => Ok(0.0),
    }
}

fn is_any_enabled<'a>(machine: &mut Machine<'a>, rules: &[Rule<'a>]) -> Result<bool, Fault> {
    let mut answers = rules.iter().map(|rule| rule.is_enabled(machine));
    answers
        .find(|answer| *answer != Ok(false))
        .unwrap_or(Ok(false))
}

fn channel_of<'a>(
    machine: &mut Machine<'a>,
    choice: &'a ChannelChoice,
) -> Result<ChannelId, Fault> {
    let offset = machine.index(&choice.offset, 0, i64::from(choice.count) - 1)?;
    Ok(ChannelId::new(choice.first.index() + offset as usize))
}

fn checked_total(total: f64, span: crate::diagnostic::Span) -> Result<f64, Fault> {
    match total {
        0.0 => Err(Fault::new(FaultKind::ZeroWeights, span)),
        f64::INFINITY => Err(Fault::new(FaultKind::BadWeight, span).with_value(Value::Real(total))),
        _ => Ok(total),
    }
}
