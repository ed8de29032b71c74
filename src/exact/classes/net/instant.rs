//! Follows everything that happens at one instant, until time passes again or the query is settled.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};

use super::delay::Draw;
use super::elimination::{Cascade, Stuck};
use super::law::Flaw;
use super::{Arrivals, Kept, Law, Net, Node, NodeId, Timer, TimerSet};
use crate::diagnostic::Diagnostic;
use crate::exact::chain::StateId;
use crate::exact::classes::Setback;
use crate::exact::space::{Deadline, Machine, Step, Stop};
use crate::ir::*;

/// In one instant.
const MOST_MOMENTS: usize = 200_000;
const MOMENT_COST: u64 = 500;

/// A state that may last no time.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Moment {
    pub marking: StateId,
    pub is_open: bool,
    /// In the order of their edges.
    pub timers: Vec<Pending>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pending {
    pub timer: Timer,
    /// Its number among the clocked timers before this instant, if it was one.
    pub origin: Option<u8>,
    pub is_due: bool,
}

impl Pending {
    pub fn fresh(timer: Timer) -> Self {
        Self {
            timer,
            origin: None,
            is_due: false,
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Place {
    /// Its timers are those of its enabled edges.
    Moment(Moment),
    Rest(NodeId, Kept),
}

/// The places of one instant, numbered from 1.
#[derive(Default)]
struct Instant {
    numbers: HashMap<Place, usize>,
    places: Vec<Place>,
    unexplored: VecDeque<(usize, Moment)>,
    cascade: Cascade,
}

impl Instant {
    fn link(&mut self, source: usize, place: Place, weight: f64) {
        let target = *self.numbers.entry(place).or_insert_with_key(|place| {
            self.places.push(place.clone());
            if let Place::Moment(moment) = place {
                (self.unexplored).push_back((self.places.len(), moment.clone()));
            }
            self.places.len()
        });
        self.cascade.add(source, target, weight);
    }
}

impl<'a> Net<'a> {
    pub(super) fn begin(&mut self, markings: Vec<(StateId, f64)>) -> Result<Arrivals, Setback> {
        let (quest, mut seeds, mut ends) = (self.quest, Vec::new(), Vec::new());
        let opening = (quest.opens > 0.0 && quest.opens.is_finite()).then(|| {
            let law = self.laws.laws.push(Law::Fixed(quest.opens));
            Pending::fresh(Timer { edge: None, law })
        });
        for (marking, probability) in markings {
            let settled = self.look(marking, |machine| {
                for (condition, value) in &quest.preludes {
                    if machine.holds(condition)? {
                        return Ok(Some(*value));
                    }
                }
                let start = (quest.absorbs_at_zero == Some(Axis::Steps))
                    .then(|| machine.evaluate(&quest.value));
                Ok(start.transpose()?.map(Value::as_real))
            })?;
            let moment = Moment {
                marking,
                is_open: quest.opens == 0.0,
                timers: opening.into_iter().collect(),
            };
            match settled {
                Some(value) => ends.push((self.finite(value)?, probability)),
                None => seeds.push((moment, probability)),
            }
        }
        self.settle(seeds, ends)
    }

    /// From moments that a step has just led to, and from ends of these values.
    pub(super) fn settle(
        &mut self,
        seeds: Vec<(Moment, f64)>,
        ends: Vec<(f64, f64)>,
    ) -> Result<Arrivals, Setback> {
        let mut instant = Instant::default();
        for (value, weight) in ends {
            instant.link(0, self.end(value), weight);
        }
        for (moment, weight) in seeds {
            self.enter(&mut instant, 0, moment, weight)?;
        }
        while let Some((number, moment)) = instant.unexplored.pop_front() {
            match self.rest(&moment)? {
                Some(rest) => instant.link(number, rest, 1.0),
                None => (self.steps(&moment)?.into_iter()).try_for_each(|(_, next, weight)| {
                    self.enter(&mut instant, number, next, weight)
                })?,
            }
        }
        let outcomes = match instant.cascade.outcomes(self.meter) {
            Ok(outcomes) => outcomes,
            Err(Stuck::TooDense) => {
                let message = "immediate edges loop through too many states in one instant";
                return Err(Diagnostic::error(self.analysis.span, message).into());
            }
            Err(Stuck::Halted(halt)) => return Err(halt.into()),
            Err(Stuck::Trapped(number)) => return Err(self.trap(&instant.places[number - 1])),
        };
        let mut arrivals = Arrivals::new();
        for (number, weight) in outcomes {
            if let Place::Rest(node, kept) = &instant.places[number - 1] {
                (arrivals.entry(kept.clone()).or_default()).push((*node, weight));
            }
        }
        Ok(arrivals)
    }

    fn enter(
        &mut self,
        instant: &mut Instant,
        source: usize,
        moment: Moment,
        weight: f64,
    ) -> Result<(), Setback> {
        let quest = self.quest;
        let settled = self.look(moment.marking, |machine| {
            if moment.is_open && machine.holds(&quest.target)? {
                return Ok(Some(quest.on_target));
            }
            Ok((!machine.holds(&quest.hold)?).then_some(quest.on_break))
        })?;
        if let Some(value) = settled {
            instant.link(source, self.end(value), weight);
            return Ok(());
        }
        for (timers, share) in self.refresh(&moment)? {
            let place = Place::Moment(Moment { timers, ..moment });
            instant.link(source, place, weight * share);
        }
        self.require_few(instant.places.len())
    }

    fn require_few(&self, moments: usize) -> Result<(), Setback> {
        if moments <= MOST_MOMENTS {
            return Ok(());
        }
        let message = format!("one instant has more than {MOST_MOMENTS} states");
        let too_many = || Diagnostic::error(self.analysis.span, message);
        Err(self.growing().unwrap_or_else(too_many).into())
    }

    /// Drops the timers of edges that are disabled, and begins those of the newly enabled.
    fn refresh(&mut self, moment: &Moment) -> Result<Vec<(Vec<Pending>, f64)>, Setback> {
        let (delays, span) = (self.delays, self.analysis.span);
        let (mut kept, mut fresh) = (Vec::new(), Vec::new());
        let pending = |edge| {
            moment
                .timers
                .iter()
                .find(|pending| pending.timer.edge == edge)
        };
        kept.extend(pending(None));
        let (drawn, mut ways) = (RefCell::new(Vec::new()), Vec::new());
        self.look(moment.marking, |machine| {
            for entry @ (rule, _) in delays {
                match (rule.is_enabled(machine)?, pending(Some(rule.id))) {
                    (false, _) => {}
                    (true, Some(pending)) => kept.push(*pending),
                    (true, None) => fresh.push(entry),
                }
            }
            let draw = |machine: &mut Machine<'a>| {
                let draws = fresh.iter().map(|(_, delay)| delay.evaluate(machine));
                drawn.replace(draws.collect::<Result<Vec<Draw>, _>>()?);
                Ok(())
            };
            machine.branch(span, draw, |machine, probability| {
                machine.add_work(MOMENT_COST);
                ways.push((drawn.take(), probability));
                Ok(())
            })
        })?;
        let mut refreshed = Vec::new();
        for (draws, probability) in ways {
            let mut partial = vec![(kept.clone(), probability)];
            for ((rule, _), draw) in fresh.iter().zip(draws) {
                partial = self.begin_timer(moment.marking, rule.id, &draw, &partial)?;
                self.require_few(refreshed.len() + partial.len())?;
            }
            refreshed.append(&mut partial);
        }
        for (timers, _) in &mut refreshed {
            timers.sort_by_key(|pending| pending.timer.edge);
        }
        Ok(refreshed)
    }

    /// Adds the edge's timer to each list, once for each of its laws.
    fn begin_timer(
        &mut self,
        marking: StateId,
        edge: EdgeId,
        draw: &Draw,
        lists: &[(Vec<Pending>, f64)],
    ) -> Result<Vec<(Vec<Pending>, f64)>, Setback> {
        let mixture = (self.laws.mixture(self.model(), draw))
            .map_err(|flaw| self.explain_flaw(marking, edge, flaw))?;
        (self.meter).spend(MOMENT_COST * (lists.len() * mixture.len()) as u64)?;
        let mut longer = Vec::new();
        for &(law, share) in mixture.iter() {
            let edge = Some(edge);
            let pending = Pending {
                is_due: matches!(self.law(law), Law::Fixed(0.0)),
                ..Pending::fresh(Timer { edge, law })
            };
            let with =
                |(list, weight): &(Vec<_>, f64)| ([&list[..], &[pending]].concat(), weight * share);
            longer.extend(lists.iter().map(with));
        }
        Ok(longer)
    }

    fn explain_flaw(&self, marking: StateId, edge: EdgeId, flaw: Flaw) -> Setback {
        let edge = &self.model().edges[edge];
        let span = match &edge.timing {
            Timing::After(delay) => delay.span,
            _ => edge.span,
        };
        match flaw {
            Flaw::Fault(kind) => self.explain(marking, Fault::new(kind, span).into()),
            Flaw::Unfit(reason) => {
                Diagnostic::error(span, format!("the delay of `{}` {reason}", edge.name)).into()
            }
        }
    }

    /// Unless the moment lasts no time.
    fn rest(&mut self, moment: &Moment) -> Result<Option<Place>, Setback> {
        self.set_deadlines(moment);
        self.markings
            .load(moment.marking as usize, &mut self.machine.words);
        let (mover, value) = (&mut self.mover, &self.quest.value);
        let found = self.machine.visit(self.cost, |machine| {
            Ok(match mover.is_vanishing(machine)? {
                true => None,
                false => Some(machine.evaluate(value)?.as_real()),
            })
        });
        let Some(worth) = found.map_err(|stop| self.explain(moment.marking, stop))? else {
            return Ok(None);
        };
        let is_clocked = |pending: &&Pending| self.law(pending.timer.law).is_clocked();
        let clocked = moment.timers.iter().filter(is_clocked);
        let kept: Kept = clocked.map(|pending| pending.origin).collect();
        let worth = self.finite(worth)?;
        if self.quest.absorbs_at_zero.is_some() {
            return Ok(Some(self.end(worth)));
        }
        if kept.len() > TimerSet::BITS as usize {
            let message = format!("more than {} timers run at once", TimerSet::BITS);
            return Err(Diagnostic::error(self.analysis.span, message).into());
        }
        let node = Node::Running {
            marking: moment.marking,
            is_open: moment.is_open,
            timers: moment.timers.iter().map(|pending| pending.timer).collect(),
        };
        Ok(Some(Place::Rest(self.number(node, worth), kept)))
    }

    fn finite(&self, value: f64) -> Result<f64, Diagnostic> {
        let message = "this value is infinite in some state";
        (value.is_finite().then_some(value))
            .ok_or_else(|| Diagnostic::error(self.quest.value.span, message))
    }

    /// Each with the edge that fires, and its probability or its rate. Timers are not refreshed.
    pub(super) fn steps(&mut self, moment: &Moment) -> Result<Vec<(EdgeId, Moment, f64)>, Setback> {
        self.set_deadlines(moment);
        let (source, markings, mut steps) =
            (moment.marking as usize, &mut self.markings, Vec::new());
        markings.load(source, &mut self.machine.words);
        let mut found = |step: Step| {
            let Step { machine, .. } = step;
            machine.add_work(MOMENT_COST + markings.lookup_cost());
            let mut deadlines = step.deadlines.iter();
            let mut timers = moment.timers.clone();
            timers.retain(|pending| {
                pending.timer.edge.is_none()
                    || !deadlines.next().is_some_and(Deadline::is_interrupted)
            });
            let next = Moment {
                marking: markings.insert_successor(source, machine.written(), &machine.words),
                is_open: moment.is_open,
                timers,
            };
            steps.push((step.edge, next, step.weight));
            Ok(())
        };
        let mover = &mut self.mover;
        (self.machine)
            .visit(self.cost, |machine| mover.expand(machine, &mut found))
            .map_err(|stop| self.explain(moment.marking, stop))?;
        Ok(steps)
    }

    fn set_deadlines(&mut self, moment: &Moment) {
        let deadline = |pending: &Pending| {
            let edge = pending.timer.edge?;
            let place = self.delays.partition_point(|(rule, _)| rule.id < edge);
            Some(Deadline::new(self.delays[place].0, pending.is_due))
        };
        let deadlines = moment.timers.iter().filter_map(deadline).collect();
        self.mover.set_deadlines(deadlines);
    }

    fn look<Found>(
        &mut self,
        marking: StateId,
        action: impl FnOnce(&mut Machine<'a>) -> Result<Found, Stop>,
    ) -> Result<Found, Setback> {
        self.markings
            .load(marking as usize, &mut self.machine.words);
        (self.machine.visit(self.cost, action)).map_err(|stop| self.explain(marking, stop))
    }

    fn end(&mut self, value: f64) -> Place {
        Place::Rest(self.number(Node::End(value.to_bits()), value), Kept::new())
    }

    fn trap(&mut self, place: &Place) -> Setback {
        let Place::Moment(moment) = place else {
            unreachable!("nothing leads on from a place of rest")
        };
        let first = self
            .steps(moment)
            .ok()
            .and_then(|steps| Some(steps.first()?.0));
        let span = first.map_or(self.analysis.span, |edge| self.model().edges[edge].span);
        self.explain(moment.marking, Fault::new(FaultKind::Zeno, span).into())
    }
}
