//! Brings the units' timers and rates up to date.

use super::condition::Probe;
use super::*;
use crate::plan::{Site, Unit};

impl<'plan> Interpreter<'plan> {
    pub(super) fn refresh_all(&mut self) -> Result<(), Ending> {
        self.solver.forget_watches();
        self.plan
            .units
            .iter()
            .try_for_each(|(id, unit)| self.refresh(id, unit))
    }

    pub(super) fn is_at(&self, site: Option<Site>) -> bool {
        let location_of = |automaton| self.plan.model.automata[automaton].location_variable;
        site.is_none_or(|(automaton, location)| {
            location_of(automaton)
                .is_some_and(|variable| self.values[variable] == location.index() as u64)
        })
    }

    fn refresh(&mut self, id: UnitId, unit: &'plan Unit) -> Result<(), Ending> {
        if !self.is_at(unit.site) {
            self.timers[id] = Timers::default();
            return Ok(());
        }
        self.probe = Probe::new(Moment::Now, self.now);
        match &unit.task {
            Task::Observe(observer) => return self.observe(id, *observer, false),
            Task::Flow {
                variable,
                derivative,
            } => self.set_flow(*variable, derivative)?,
            Task::Latch { variable, value } => {
                self.values[*variable] = self.at(Moment::Segment).evaluate(value)?.to_word();
            }
            Task::Barrier { condition, .. } => {
                self.timers[id].is_ready = !self.at(Moment::Onset).seek(false, condition)?
            }
            Task::Edge(edge) => self.refresh_edge(id, &self.plan.model.edges[*edge])?,
            Task::Lazy(edges) => self.refresh_lazy(id, unit, edges)?,
            Task::Level => unreachable!("only compiled paths are split"),
        }
        self.timers[id].wake = self.next_change();
        Ok(())
    }

    fn refresh_edge(&mut self, id: UnitId, edge: &'plan Edge) -> Result<(), Fault> {
        match &edge.timing {
            Timing::Rate(rate) => {
                let is_enabled = self.at(Moment::Segment).holds(&edge.guard)?;
                self.timers[id].rate = if is_enabled {
                    self.amount(rate, FaultKind::BadRate)?
                } else {
                    0.0
                };
            }
            Timing::After(delay) => self.refresh_deadline(id, edge, delay)?,
            _ => self.timers[id].is_ready = self.is_due(edge)?,
        }
        Ok(())
    }

    /// Whether the guard holds from this instant on.
    pub(super) fn is_due(&mut self, edge: &'plan Edge) -> Result<bool, Fault> {
        self.now_and(Moment::Onset, &edge.guard)
            .map(|(now, after)| now || after)
    }

    /// A rate or a weight.
    pub(super) fn amount(
        &mut self,
        expression: &'plan Expression,
        kind: FaultKind,
    ) -> Result<f64, Fault> {
        let amount = self.number(expression)?;
        if !(0.0..=AMOUNT_LIMIT).contains(&amount) {
            return Err(Fault::new(kind, expression.span).with_value(Value::Real(amount)));
        }
        Ok(amount)
    }

    fn refresh_deadline(
        &mut self,
        id: UnitId,
        edge: &'plan Edge,
        delay: &'plan Expression,
    ) -> Result<(), Fault> {
        let (now, after) = self.now_and(Moment::Segment, &edge.guard)?;
        let set_aside = self.timers[id]
            .set_aside
            .take()
            .filter(|&(instant, _)| instant == self.now);
        let mut deadline = set_aside.map_or(self.timers[id].deadline, |(_, deadline)| deadline);
        if !(now || after) {
            deadline = f64::INFINITY;
        } else if deadline == f64::INFINITY {
            let probe = self.probe;
            let length = self.at(Moment::Now).number(delay)?;
            if length < 0.0 {
                return Err(Fault::new(FaultKind::NegativeDelay, delay.span)
                    .with_value(Value::Real(length)));
            }
            let is_rounding =
                self.plan.is_remainder(delay) && self.now + length <= self.end_of_now();
            let length = if is_rounding { 0.0 } else { length };
            self.probe = probe;
            match delay.draws_real() {
                true => self.resolve(length),
                false => self.resolve_recurring(length),
            }
            deadline = (self.now + length).min(NEVER);
        }
        // The guard holds for the last time, unless an edge at this instant turns the flow around.
        if now && !after && deadline > self.end_of_now() {
            self.timers[id].set_aside = Some((self.now, deadline));
            deadline = f64::INFINITY;
        }
        self.timers[id].deadline = deadline;
        Ok(())
    }

    /// Uniform and exponential delays forget their past. So dropping the deadline while no edge is
    /// enabled, and drawing it again later, is the same as keeping it.
    fn refresh_lazy(
        &mut self,
        id: UnitId,
        unit: &'plan Unit,
        edges: &[EdgeId],
    ) -> Result<(), Fault> {
        let (mut now, mut after) = (false, false);
        for &edge in edges {
            let (at_once, later) =
                self.now_and(Moment::Onset, &self.plan.model.edges[edge].guard)?;
            (now, after) = (now || at_once, after || later);
        }
        let (Some((automaton, site)), Some(location)) = (unit.site, self.plan.location(unit))
        else {
            return Ok(());
        };
        let bound = if now || after {
            self.invariant_bound(location)?
        } else {
            f64::INFINITY
        };
        let Timers {
            deadline,
            law: old_law,
            ..
        } = std::mem::take(&mut self.timers[id]);
        self.timers[id].is_ready = bound <= self.now;
        if !after || bound <= self.now {
            return Ok(());
        }
        let law = match &location.lazy_rate {
            _ if bound.is_finite() => bound,
            Some(rate) => -self.at(Moment::Segment).amount(rate, FaultKind::BadRate)?,
            None => {
                return Err(Fault::new(
                    FaultKind::UnboundedLazy(automaton, site),
                    location.span,
                ));
            }
        };
        let is_kept = deadline <= self.end_of_now()
            || instant::same_lazy_law(old_law, law, self.now, self.clock.width(law));
        if deadline.is_finite() && is_kept {
            (self.timers[id].law, self.timers[id].deadline) = (old_law, deadline);
            return Ok(());
        }
        let delay = match bound.is_finite() {
            true => self.stream.uniform() * (bound - self.now),
            false => (self.stream.exponential() + f64::MIN_POSITIVE) / -law,
        };
        self.timers[id].law = law;
        self.resolve(delay);
        self.timers[id].deadline = (self.now + delay).min(NEVER);
        Ok(())
    }

    /// The first time from which the invariant fails, if the flows go on as they are.
    fn invariant_bound(&mut self, location: &'plan Location) -> Result<f64, Fault> {
        let Some(invariant) = &location.invariant else {
            return Ok(f64::INFINITY);
        };
        let (plan, probe) = (self.plan, self.probe);
        self.solver.begin_look_ahead();
        let mut bound = self.now;
        for round in 0..instant::LOOK_AHEAD_CROSSINGS {
            self.probe = Probe::new(Moment::Onset, bound);
            if bound.is_infinite() || !self.holds(invariant)? {
                let now = self.now;
                self.probe = Probe { time: now, ..probe };
                return self.with_solver(|solver, system| {
                    solver.end_look_ahead(&plan.numeric.equations, system, now, bound)
                });
            }
            bound = match round {
                0 => self.next_change(),
                _ => self.past_instant(bound, self.probe.calm),
            };
        }
        Err(Fault::new(FaultKind::EndlessLoop, invariant.span))
    }
}
