//! The steps that a model can take, and what one of them does in a region.

use std::collections::BTreeMap;

use super::symbolic::{Run, Stop, Term};
use crate::diagnostic::Span;
use crate::ir::*;

#[derive(Clone, Copy)]
pub enum Cause<'a> {
    /// It fires at once, or at its rate.
    Edge(&'a Edge),
    /// The location's exponential delay ends, and picks this among its lazy edges.
    Lazy(&'a Edge, &'a Expression),
    Joint(&'a Synchronisation),
    /// Its delay has no rate.
    Delay(&'a Edge),
}

pub struct Step<'a> {
    pub name: &'a str,
    pub span: Span,
    pub cause: Cause<'a>,
    /// The edges that start it: one, or those of a synchronisation.
    pub edges: Vec<EdgeId>,
}

/// How a step competes with the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pace {
    /// `None` in a race of rates.
    pub priority: Option<i64>,
    /// The weight or the rate.
    pub amount: f64,
}

pub struct Steps<'a> {
    pub model: &'a Model,
    pub all: Vec<Step<'a>>,
    /// For each channel, the edges that may hear it.
    listeners: SecondaryMap<ChannelId, BTreeMap<AutomatonId, Vec<EdgeId>>>,
    lazy: BTreeMap<(AutomatonId, Option<LocationId>), Vec<EdgeId>>,
}

impl<'a> Steps<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut steps = Self {
            model,
            all: Vec::new(),
            listeners: SecondaryMap::new(),
            lazy: BTreeMap::new(),
        };
        for (id, edge) in &model.edges {
            let cause = match &edge.timing {
                Timing::Joint(_) => continue,
                Timing::On(heard) => {
                    for channel in heard.candidates() {
                        steps.listeners[channel]
                            .entry(edge.automaton)
                            .or_default()
                            .push(id);
                    }
                    continue;
                }
                Timing::Lazy => {
                    steps
                        .lazy
                        .entry((edge.automaton, edge.source))
                        .or_default()
                        .push(id);
                    lazy_rate(model, edge)
                        .map_or(Cause::Delay(edge), |rate| Cause::Lazy(edge, rate))
                }
                Timing::After(_) if rate(edge).is_none() => Cause::Delay(edge),
                _ => Cause::Edge(edge),
            };
            steps.all.push(Step {
                name: &edge.name,
                span: edge.span,
                cause,
                edges: vec![id],
            });
        }
        steps
            .all
            .extend(model.synchronisations.values().map(|joint| Step {
                name: &joint.name,
                span: joint.span,
                cause: Cause::Joint(joint),
                edges: joint.parties.concat(),
            }));
        steps
    }

    /// The edges that a broadcast of this edge may take along.
    pub fn audience(&self, edge: &Edge) -> Vec<EdgeId> {
        let emitted = edge.outcomes.iter().flat_map(|outcome| &outcome.emit);
        let channels = emitted.flat_map(ChannelChoice::candidates);
        let listeners = channels.flat_map(|channel| self.listeners[channel].values());
        listeners.flatten().copied().collect()
    }
}

/// An exponential delay keeps the rate with which it was drawn, so only a constant one is a rate.
fn rate(edge: &Edge) -> Option<&Expression> {
    match &edge.timing {
        Timing::Rate(rate) | Timing::Joint(rate) => Some(rate),
        Timing::After(Expression {
            kind: ExpressionKind::Draw(Distribution::Exponential, parameters),
            ..
        }) => parameters
            .first()
            .filter(|rate| rate.as_constant().is_some()),
        _ => None,
    }
}

fn lazy_rate<'a>(model: &'a Model, edge: &Edge) -> Option<&'a Expression> {
    let location = &model.automata[edge.automaton].locations[edge.source?];
    (location.lazy_rate.as_ref()).filter(|_| invariant(location).is_none())
}

/// Unless it is plainly true.
pub fn invariant(location: &Location) -> Option<&Expression> {
    (location.invariant.as_ref())
        .filter(|invariant| invariant.as_constant() != Some(Value::Bool(true)))
}

/// One run of a step.
pub struct Firing<'a, 'run> {
    pub steps: &'a Steps<'a>,
    pub run: Run<'run>,
    /// If not, every rate and weight counts as 1, so the step does all that it can do and more.
    pub is_weighed: bool,
    /// Known once the step is enabled.
    pub pace: Option<Pace>,
}

type Move<'a> = (&'a Edge, &'a Outcome);

impl<'a> Firing<'a, '_> {
    pub fn fire(&mut self, cause: Cause<'a>) -> Result<(), Stop> {
        let mut moves = Vec::new();
        for edge in self.start(cause)? {
            let outcome = self.outcome(edge)?;
            moves.push((edge, outcome));
            if let Some(emitted) = &outcome.emit {
                moves.extend(self.receivers(edge.automaton, emitted)?);
            }
        }
        let updates = moves.iter().map(|(_, outcome)| self.updates(outcome));
        let updates = updates.collect::<Result<Vec<_>, _>>()?;
        (moves.into_iter().zip(updates)).try_for_each(|(one, updates)| self.apply(one, updates))
    }

    /// Sets the pace, and gives the edges that fire of their own accord, in the order of their turns.
    fn start(&mut self, cause: Cause<'a>) -> Result<Vec<&'a Edge>, Stop> {
        let (mut priority, mut amount) = (None, 1.0);
        let mut edges = Vec::new();
        match cause {
            Cause::Joint(joint) => {
                for party in &joint.parties {
                    let (edge, rate) = self.partner(party)?;
                    edges.push(edge);
                    amount *= rate;
                }
                edges.sort_by_key(|edge| edge.automaton);
            }
            Cause::Edge(edge) | Cause::Lazy(edge, _) | Cause::Delay(edge) => {
                if !self.is_enabled(edge)? {
                    return Err(Stop::Disabled);
                }
                edges.push(edge);
                amount = match (cause, rate(edge)) {
                    (Cause::Lazy(_, rate), _) => self.lazy_share(edge)? * self.rate(rate)?,
                    (_, Some(rate)) => self.rate(rate)?,
                    (_, None) => {
                        priority = Some(edge.priority);
                        self.amount(&edge.weight, FaultKind::BadWeight)?
                    }
                };
            }
        }
        if self.steps.model.is_discrete_time {
            priority = Some(0);
        }
        self.pace = Some(Pace { priority, amount });
        match (amount > 0.0, priority) {
            (true, _) => Ok(edges),
            (false, Some(_)) => Err(Fault::new(FaultKind::ZeroWeights, edges[0].span).into()),
            (false, None) => Err(Stop::Disabled),
        }
    }

    /// Every edge of a party is tried, each at its own rate, so this fork costs no chance.
    fn partner(&mut self, party: &[EdgeId]) -> Result<(&'a Edge, f64), Stop> {
        let chance = self.run.chance;
        let way = self.run.fork(&vec![1.0; party.len()], Span::NONE)?;
        self.run.chance = chance;
        let edge = &self.steps.model.edges[party[way]];
        match rate(edge) {
            Some(rate) if self.is_enabled(edge)? => Ok((edge, self.rate(rate)?)),
            _ => Err(Stop::Disabled),
        }
    }

    /// The chance that the edge is the one picked when its location's delay ends.
    fn lazy_share(&mut self, edge: &'a Edge) -> Result<f64, Stop> {
        let rivals = self.foremost(&self.steps.lazy[&(edge.automaton, edge.source)], None)?;
        let weights = self.weights(rivals.iter().map(|rival| &rival.weight))?;
        let total: f64 = weights.iter().sum();
        match rivals.iter().position(|&rival| std::ptr::eq(rival, edge)) {
            _ if total == 0.0 => Err(Fault::new(FaultKind::ZeroWeights, edge.span).into()),
            position => position
                .map(|own| weights[own] / total)
                .ok_or(Stop::Disabled),
        }
    }

    fn amount(&mut self, expression: &Expression, kind: FaultKind) -> Result<f64, Stop> {
        match self.is_weighed {
            true => self.run.amount(expression, kind),
            false => Ok(1.0),
        }
    }

    fn rate(&mut self, rate: &Expression) -> Result<f64, Stop> {
        let rate = self.amount(rate, FaultKind::BadRate)?;
        if rate > 0.0 {
            Ok(rate)
        } else {
            Err(Stop::Disabled)
        }
    }

    fn weights(&mut self, weights: impl Iterator<Item = &'a Expression>) -> Result<Vec<f64>, Stop> {
        weights
            .map(|weight| self.amount(weight, FaultKind::BadWeight))
            .collect()
    }

    fn is_enabled(&mut self, edge: &Edge) -> Result<bool, Stop> {
        let variable = self.steps.model.automata[edge.automaton].location_variable;
        let at_source = (variable.zip(edge.source))
            .map(|(variable, source)| (variable, Comparison::Equal, source.index() as i64));
        let inputs =
            (edge.inputs.iter()).map(|arc| (arc.place, Comparison::GreaterEqual, arc.tokens));
        for (variable, comparison, bound) in at_source.into_iter().chain(inputs) {
            let (term, bound) = (
                self.run.load(variable, edge.span)?,
                Term::Known(Value::Int(bound)),
            );
            if !self.run.compare(comparison, term, bound, edge.span)? {
                return Ok(false);
            }
        }
        self.run.holds(&edge.guard)
    }

    /// The enabled edges of the highest priority, among those that hear the channel if one is given.
    fn foremost(
        &mut self,
        edges: &[EdgeId],
        channel: Option<ChannelId>,
    ) -> Result<Vec<&'a Edge>, Stop> {
        let mut enabled = Vec::new();
        for edge in edges.iter().map(|&edge| &self.steps.model.edges[edge]) {
            let hears = |this: &mut Self| match &edge.timing {
                Timing::On(heard) => this.channel(heard).map(|heard| Some(heard) == channel),
                _ => Ok(true),
            };
            if self.is_enabled(edge)? && hears(self)? {
                enabled.push(edge);
            }
        }
        let highest = enabled.iter().map(|edge| edge.priority).max();
        enabled.retain(|edge| Some(edge.priority) == highest);
        Ok(enabled)
    }

    fn outcome(&mut self, edge: &'a Edge) -> Result<&'a Outcome, Stop> {
        let weights = self.weights(edge.outcomes.iter().map(|outcome| &outcome.weight))?;
        let is_off = (weights.iter().sum::<f64>() - 1.0).abs() > PROBABILITY_SLACK;
        if is_off && self.is_weighed && self.steps.model.is_discrete_time {
            return Err(Fault::new(FaultKind::NotADistribution, edge.span).into());
        }
        Ok(&edge.outcomes[self.run.fork(&weights, edge.span)?])
    }

    fn channel(&mut self, choice: &ChannelChoice) -> Result<ChannelId, Stop> {
        let offset = self.run.value(&choice.offset)?.as_int();
        Ok(ChannelId::new(choice.first.index() + offset as usize))
    }

    fn receivers(
        &mut self,
        sender: AutomatonId,
        emitted: &ChannelChoice,
    ) -> Result<Vec<Move<'a>>, Stop> {
        let (channel, mut moves) = (self.channel(emitted)?, Vec::new());
        let listeners = self.steps.listeners[channel].iter();
        for (_, edges) in listeners.filter(|(automaton, _)| **automaton != sender) {
            let ready = self.foremost(edges, Some(channel))?;
            if let Some(first) = ready.first() {
                let weights = self.weights(ready.iter().map(|edge| &edge.weight))?;
                let edge = ready[self.run.fork(&weights, first.span)?];
                moves.push((edge, self.outcome(edge)?));
            }
        }
        Ok(moves)
    }

    fn updates(&mut self, outcome: &Outcome) -> Result<Vec<(VariableId, Term, Span)>, Stop> {
        let read = |Update {
                        target,
                        value,
                        span,
                    }: &Update| {
            Ok((self.run.target(target)?, self.run.evaluate(value)?, *span))
        };
        outcome.updates.iter().map(read).collect()
    }

    fn apply(
        &mut self,
        (edge, outcome): Move,
        updates: Vec<(VariableId, Term, Span)>,
    ) -> Result<(), Stop> {
        for (arcs, sign) in [(&edge.inputs, -1), (&outcome.outputs, 1)] {
            for arc in arcs {
                self.run
                    .add_tokens(arc.place, sign * arc.tokens, edge.span)?;
            }
        }
        let variable = self.steps.model.automata[edge.automaton].location_variable;
        if let Some((variable, target)) = variable.zip(outcome.target) {
            let target = Term::Known(Value::Int(target.index() as i64));
            self.run.written.insert(variable, target);
        }
        for (variable, term, span) in updates {
            self.run.assign(variable, term, span)?;
        }
        self.run.execute(&outcome.effect).map(drop)
    }
}
