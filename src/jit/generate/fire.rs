//! Chooses among edges and outcomes, and fires them.

use super::*;
use crate::jit::kernel;
use crate::plan::{Goal, Task};

struct Candidate<'a> {
    is_enabled: Term<'a>,
    priority: i64,
    weight: &'a Expression,
    span: Span,
}

impl<'a> Generator<'a> {
    /// The index of the winner by priority and then by weight; negative if none is enabled.
    /// A lone candidate takes no draw.
    fn choose_ranked(&self, candidates: &[Candidate<'a>]) -> Term<'a> {
        let (code, scope) = (self.code, self.scope(Moment::Now));
        let are_level = candidates
            .iter()
            .all(|candidate| candidate.priority == candidates[0].priority);
        let rank =
            |candidate: &Candidate<'a>| candidate.is_enabled.select(candidate.priority, i64::MIN);
        let highest = candidates
            .iter()
            .filter(|_| !are_level)
            .map(rank)
            .reduce(Term::max);
        let (mut count, mut last, mut weights) = (code.int(0), code.int(-1), Vec::new());
        for (index, candidate) in candidates.iter().enumerate() {
            let competes = highest.map_or(candidate.is_enabled, |highest| {
                candidate.is_enabled & highest.eq(candidate.priority)
            });
            (count, last) = (count + competes, competes.select(index as i64, last));
            weights.push(self.amount_if(scope, competes, candidate.weight, FaultKind::BadWeight));
        }
        let sums = self.running_sums(weights.iter().copied());
        if let [first, ..] = candidates
            && candidates
                .iter()
                .any(|candidate| self.model.range(candidate.weight).low <= 0.0)
        {
            let is_empty = count.gt(0) & sums[sums.len() - 1].eq(0.0);
            self.fail_if(
                scope,
                is_empty,
                Fault::new(FaultKind::ZeroWeights, first.weight.span),
                None,
            );
        }
        if candidates.len() <= 1 {
            last
        } else {
            let pick = || {
                if self.is_tilted() {
                    self.tilted_pick(&weights, candidates.iter().map(|candidate| candidate.span))
                } else {
                    self.pick(&sums)
                }
            };
            code.choose(count.gt(1), pick, || last)
        }
    }

    fn choose_edge(&self, edges: &[EdgeId], is_enabled: impl Fn(&'a Edge) -> Term<'a>) -> Term<'a> {
        let candidate = |&edge: &EdgeId| {
            let edge = &self.model.edges[edge];
            Candidate {
                is_enabled: is_enabled(edge),
                priority: edge.priority,
                weight: &edge.weight,
                span: edge.span,
            }
        };
        self.choose_ranked(&edges.iter().map(candidate).collect::<Vec<_>>())
    }

    fn choose_outcome(&self, id: EdgeId) -> Term<'a> {
        let outcomes = &self.model.edges[id].outcomes;
        let weight = |outcome: &Outcome| outcome.weight.as_constant().map(Value::as_real);
        let is_fair = outcomes.len() > 2
            && weight(&outcomes[0]).is_some_and(|weight| (1e-100..1e100).contains(&weight))
            && outcomes
                .iter()
                .all(|outcome| weight(outcome) == weight(&outcomes[0]));
        if is_fair && !self.is_tilted() {
            return (self.uniform() * outcomes.len() as f64).unary(kernel::Unary::ToInt);
        }
        let candidate = |outcome: &'a Outcome| Candidate {
            is_enabled: self.code.int(1),
            priority: 0,
            weight: &outcome.weight,
            span: outcome.span,
        };
        self.choose_ranked(&outcomes.iter().map(candidate).collect::<Vec<_>>())
    }

    fn capture(&self, id: EdgeId, index: usize) {
        self.plan
            .captures
            .get(&(id, index))
            .into_iter()
            .for_each(|captures| self.execute(captures));
    }

    /// The unit's alarm has rung, and has won any tie.
    pub(super) fn fire_due(&self, unit: UnitId) {
        self.drop_deadline(unit);
        let task = &self.plan.units[unit].task;
        let is_lazy = matches!(task, Task::Lazy(_));
        let chosen = self.choose_edge(task.edges(), |edge| {
            if is_lazy {
                self.is_due(edge, self.probe())
            } else {
                self.code.int(1)
            }
        });
        self.code.switch(chosen, task.edges().len(), |index| {
            _ = self.code.call(self.firing(task.edges()[index]), &[])
        });
        if is_lazy {
            self.code
                .rarely(chosen.lt(0), || self.refresh_switched(Some(unit)));
        }
    }

    pub(super) fn firing(&self, id: EdgeId) -> RoutineId {
        let edge = &self.model.edges[id];
        let body = || {
            self.code.store(self.layout.last_edge, id.index() as i64);
            self.code
                .switch(self.choose_outcome(id), edge.outcomes.len(), |index| {
                    self.fire(id, index)
                });
        };
        self.shared(Shared::Fire(id), || self.procedure(body))
    }

    fn fire(&self, id: EdgeId, index: usize) {
        let (code, edge) = (self.code, &self.model.edges[id]);
        let outcome = &edge.outcomes[index];
        self.capture(id, index);
        let emitted = outcome
            .emit
            .as_ref()
            .map(|channel| (channel, self.channel_offset(channel)));
        let broadcast = |routine: &dyn Fn(ChannelId) -> RoutineId, arguments: &[Term<'a>]| {
            let Some((channel, offset)) = emitted else {
                return;
            };
            let routines: Vec<RoutineId> = channel.candidates().map(routine).collect();
            code.switch(offset, routines.len(), |at| {
                _ = code.call(routines[at], arguments)
            });
        };
        broadcast(
            &|channel| self.choosing_receivers(channel),
            &[self.number(edge.automaton.index())],
        );
        self.count_step(self.layout.fired);
        self.apply(id, index);
        broadcast(&|channel| self.running_receivers(channel), &[]);
        self.refresh_after(id, outcome, emitted.map(|(_, offset)| offset));
    }

    pub(super) fn count_step(&self, counter: Slot) {
        self.increase(counter, 1);
        let mut observers = self.plan.observers.values();
        if observers.any(|observer| matches!(observer.goal, Goal::Nested { .. })) {
            self.code.store(self.layout.last_edge_at, self.now());
        }
    }

    fn channel_offset(&self, channel: &ChannelChoice) -> Term<'a> {
        self.within(
            self.scope(Moment::Now),
            &channel.offset,
            0,
            i64::from(channel.count) - 1,
        )
    }

    /// Takes the sender's number. Leaves, for each listener, the index of its move among all the
    /// outcomes of its edges, or a negative number.
    fn choosing_receivers(&self, channel: ChannelId) -> RoutineId {
        let body = |sender: &[Term<'a>]| {
            for (&automaton, edges) in &self.triggers.listeners[channel] {
                let choice = self.code.choose(
                    sender[0].ne(automaton.index() as i64),
                    || self.choose_reception(channel, edges),
                    || self.code.int(-1),
                );
                self.code.store(self.triggers.choices[automaton], choice);
            }
        };
        self.shared(Shared::ChooseReceivers(channel), || {
            self.routine(&[Kind::Int], Kind::Int, body)
        })
    }

    fn choose_reception(&self, channel: ChannelId, edges: &[EdgeId]) -> Term<'a> {
        let (code, scope) = (self.code, self.scope(Moment::Now));
        let chosen = self.choose_edge(edges, |edge| {
            let at_source = edge
                .source
                .map(|source| self.model.is_at(edge.automaton, source));
            let hears = match &edge.timing {
                Timing::On(heard) => {
                    let offset =
                        Expression::within(heard.offset.clone(), 0, i64::from(heard.count) - 1);
                    let wanted = Expression::int((channel.index() - heard.first.index()) as i64);
                    Some(Expression::compare(Comparison::Equal, offset, wanted))
                }
                _ => None,
            };
            self.value(
                scope,
                &Expression::all(
                    at_source
                        .into_iter()
                        .chain([edge.guard.clone()])
                        .chain(hears),
                ),
            )
        });
        let choice = code.cell(chosen);
        code.switch(chosen, edges.len(), |at| {
            let outcomes = |&edge: &EdgeId| self.model.edges[edge].outcomes.len();
            let index = self.choose_outcome(edges[at]);
            code.switch(index, outcomes(&edges[at]), |index| {
                self.capture(edges[at], index)
            });
            choice.set(index + edges[..at].iter().map(outcomes).sum::<usize>() as i64);
        });
        choice.get()
    }

    fn running_receivers(&self, channel: ChannelId) -> RoutineId {
        let body = || {
            for (&automaton, edges) in &self.triggers.listeners[channel] {
                let outcomes = |&edge: &EdgeId| {
                    (0..self.model.edges[edge].outcomes.len()).map(move |index| (edge, index))
                };
                let moves: Vec<(EdgeId, usize)> = edges.iter().flat_map(outcomes).collect();
                let choice = self.code.load_int(self.triggers.choices[automaton]);
                self.code.switch(choice, moves.len(), |at| {
                    self.apply(moves[at].0, moves[at].1)
                });
            }
        };
        self.shared(Shared::RunReceivers(channel), || self.procedure(body))
    }

    fn apply(&self, id: EdgeId, index: usize) {
        let edge = &self.model.edges[id];
        let outcome = &edge.outcomes[index];
        let exposed: Vec<UnitId> = self
            .exposed_deadlines(edge)
            .into_iter()
            .filter(|&unit| Some(unit) != self.triggers.unit_of[id])
            .collect();
        // Tokens that come straight back need not move, unless a deadline can tell.
        let is_in = |arc: &PlaceArc, arcs: &[PlaceArc]| {
            arcs.iter()
                .any(|other| (other.place, other.tokens) == (arc.place, arc.tokens))
        };
        let moves = |arc: &&PlaceArc| {
            !(exposed.is_empty() && is_in(arc, &edge.inputs) && is_in(arc, &outcome.outputs))
        };
        for arc in edge.inputs.iter().filter(moves) {
            self.write(arc.place, self.read(arc.place) - arc.tokens);
        }
        exposed
            .iter()
            .for_each(|&unit| self.drop_deadline_if_disabled(unit));
        for arc in outcome.outputs.iter().filter(moves) {
            // A sum that wraps is negative, and so outside the place's domain.
            self.assign(
                arc.place,
                self.read(arc.place) + arc.tokens,
                Interval::ENTIRE,
                edge.span,
            );
        }
        if let (Some(source), Some(target)) = (edge.source, outcome.target) {
            self.deadlines_at((edge.automaton, source))
                .filter(|_| source == target)
                .for_each(|unit| self.drop_deadline(unit));
            let variable = self.model.automata[edge.automaton].location_variable;
            variable
                .into_iter()
                .for_each(|variable| self.write(variable, self.number(target.index())));
        }
        if !outcome.effect.is_empty() {
            self.run(Shared::Effect(id, index), || self.execute(&outcome.effect));
        }
    }

    fn drop_deadline_if_disabled(&self, unit: UnitId) {
        let (alarms, edge) = (
            self.agenda.of[unit],
            &self.model.edges[self.plan.units[unit].task.edges()[0]],
        );
        let times = alarms
            .act
            .and_then(|alarm| alarm.time)
            .into_iter()
            .chain(alarms.set_aside.map(|(instant, _)| instant));
        let is_pending = times.fold(self.code.int(0), |any, slot| {
            any | self.code.load_real(slot).lt(f64::INFINITY)
        });
        self.code.when(is_pending, || {
            let (now, after) = self.now_and(Moment::Segment, self.probe(), &edge.guard);
            self.code.when(!(now | after), || self.drop_deadline(unit));
        });
    }
}
