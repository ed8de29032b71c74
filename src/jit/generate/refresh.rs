//! Brings one unit's alarms and rate up to date.

use super::agenda::Alarms;
use super::*;
use crate::plan::{Site, Task, Unit};
use crate::runtime::instant::{LOOK_AHEAD_CROSSINGS, NEVER};

impl<'a> Generator<'a> {
    pub(super) fn is_at(&self, site: Option<Site>) -> Term<'a> {
        let Some((automaton, location)) = site else {
            return self.code.int(1);
        };
        self.value(
            self.scope(Moment::Now),
            &self.model.is_at(automaton, location),
        )
    }

    pub(super) fn refreshing(&self, id: UnitId) -> RoutineId {
        self.shared(Shared::Refresh(id), || self.procedure(|| self.refresh(id)))
    }

    fn refresh(&self, id: UnitId) {
        let (code, unit, alarms) = (self.code, &self.plan.units[id], self.agenda.of[id]);
        let (is_here, probe) = (self.is_at(unit.site), self.probe());
        let while_here = |body: &dyn Fn()| {
            let refresh = || {
                body();
                if alarms.wake.is_some() {
                    self.set_alarm(alarms.wake, self.next_change(probe));
                }
            };
            code.either(is_here, refresh, || self.switch_off(id));
        };
        let segment = self.watching(Moment::Segment, probe);
        match &unit.task {
            Task::Observe(observer) => self.observe(id, *observer, false),
            Task::Flow {
                variable,
                derivative,
            } => while_here(&|| self.set_flow(segment, *variable, derivative)),
            Task::Latch { variable, value } => {
                while_here(&|| self.write(*variable, self.value(segment, value)))
            }
            Task::Barrier { condition, .. } => {
                while_here(&|| self.ring(alarms.act, !self.seek(probe, false, condition)));
            }
            Task::Lazy(edges) => while_here(&|| self.refresh_lazy(unit, edges, alarms, probe)),
            Task::Level => while_here(&|| self.watch_level(probe)),
            Task::Edge(edge_id) => {
                let edge = &self.model.edges[*edge_id];
                let is_plain = alarms.wake.is_none() && self.is_cheap(&edge.guard);
                let is_enabled = || is_here & self.value(self.gated(segment, is_here), &edge.guard);
                let set_rate =
                    |is_enabled, rate| self.set_rate(segment, *edge_id, is_enabled, rate);
                match &edge.timing {
                    Timing::Rate(rate) if is_plain => set_rate(is_enabled(), rate),
                    Timing::Rate(rate) => {
                        while_here(&|| set_rate(self.value(segment, &edge.guard), rate))
                    }
                    Timing::After(delay) => {
                        while_here(&|| self.refresh_deadline(*edge_id, delay, alarms, probe))
                    }
                    _ if is_plain => self.ring(alarms.act, is_enabled()),
                    _ => while_here(&|| self.ring(alarms.act, self.is_due(edge, probe))),
                }
            }
        }
    }

    pub(super) fn switch_off(&self, id: UnitId) {
        let alarms = self.agenda.of[id];
        self.turn_off(alarms.wake);
        self.turn_off(alarms.depart);
        self.drop_deadline(id);
        if let Task::Edge(edge) = self.plan.units[id].task
            && let Timing::Rate(_) = self.model.edges[edge].timing
        {
            self.set_rate(
                self.scope(Moment::Now),
                edge,
                self.code.int(0),
                &Expression::real(0.0),
            );
        }
    }

    pub(super) fn drop_deadline(&self, id: UnitId) {
        let alarms = self.agenda.of[id];
        self.turn_off(alarms.act);
        alarms
            .set_aside
            .into_iter()
            .for_each(|(instant, _)| self.code.store(instant, f64::INFINITY));
    }

    /// Whether the guard holds from this instant on.
    pub(super) fn is_due(&self, edge: &Edge, probe: Probe<'a>) -> Term<'a> {
        let (now, after) = self.now_and(Moment::Onset, probe, &edge.guard);
        now | after
    }

    fn new_deadline(&self, edge: EdgeId, delay: &Expression) -> Term<'a> {
        self.capture_delay(edge);
        let scope = self.scope(Moment::Now);
        let (length, range) = (self.value(scope, delay), self.model.range(delay));
        if range.low < 0.0 {
            self.fail_if(
                scope,
                length.lt(0.0),
                Fault::new(FaultKind::NegativeDelay, delay.span),
                Some(length),
            );
        }
        let length = match self.plan.is_remainder(delay) {
            true => (self.now() + length)
                .le(self.end_of(self.now()))
                .select(0.0, length),
            false => length,
        };
        match delay.draws_real() {
            true => self.resolve(length),
            false => self.resolve_recurring(length),
        }
        let deadline = self.now() + length;
        if range.high < 1e300 {
            deadline
        } else {
            deadline.min(NEVER)
        }
    }

    fn refresh_deadline(&self, edge: EdgeId, delay: &Expression, alarms: Alarms, probe: Probe<'a>) {
        let (code, Some(alarm)) = (self.code, alarms.act) else {
            return;
        };
        let (now, after) = self.now_and(Moment::Segment, probe, &self.model.edges[edge].guard);
        let Some((instant, set_aside)) = alarms.set_aside else {
            let start = || self.set_alarm(alarms.act, self.new_deadline(edge, delay));
            return code.either(
                now,
                || code.when(self.alarm_time(alarm).gt(NEVER), start),
                || self.turn_off(alarms.act),
            );
        };
        let is_restored = code.load_real(instant).eq(self.now());
        let deadline =
            code.cell(is_restored.select(code.load_real(set_aside), self.alarm_time(alarm)));
        code.store(instant, f64::INFINITY);
        let start = || {
            code.when(deadline.get().gt(NEVER), || {
                deadline.set(self.new_deadline(edge, delay))
            })
        };
        code.either(now | after, start, || deadline.set(f64::INFINITY));
        code.rarely(
            now & !after & deadline.get().gt(self.end_of(self.now())),
            || {
                code.store(instant, self.now());
                code.store(set_aside, deadline.get());
                deadline.set(f64::INFINITY);
            },
        );
        self.set_alarm(alarms.act, deadline.get());
    }

    fn refresh_lazy(&self, unit: &Unit, edges: &[EdgeId], alarms: Alarms, probe: Probe<'a>) {
        let (code, Some(alarm)) = (self.code, alarms.act) else {
            return;
        };
        let (mut now, mut after) = (code.int(0), code.int(0));
        for &edge in edges {
            let (at_once, later) =
                self.now_and(Moment::Onset, probe, &self.model.edges[edge].guard);
            (now, after) = (now | at_once, after | later);
        }
        let bound = code.choose(
            now | after,
            || self.invariant_bound(unit),
            || code.real(f64::INFINITY),
        );
        let is_pressed = bound.le(self.now());
        let without_delay = || {
            self.turn_off(alarms.act);
            self.ring(alarms.act, is_pressed);
        };
        code.either(!after | is_pressed, without_delay, || {
            let (is_bounded, deadline) = (bound.le(NEVER), self.alarm_time(alarm));
            let law = code.choose(is_bounded, || bound, || -self.lazy_rate(unit, probe));
            let is_same = || {
                code.help(
                    Helper::SameLaw,
                    Kind::Int,
                    &[code.load_real(alarms.law), law],
                )
            };
            let is_kept = code.choose(
                deadline.le(NEVER),
                || deadline.le(self.end_of(self.now())) | is_same(),
                || code.int(0),
            );
            code.when(!is_kept, || {
                let delay = self.lazy_delay(is_bounded, bound, law);
                code.store(alarms.law, law);
                self.resolve(delay);
                self.set_alarm(alarms.act, (self.now() + delay).min(NEVER));
            });
        });
    }

    fn lazy_delay(&self, is_bounded: Term<'a>, bound: Term<'a>, law: Term<'a>) -> Term<'a> {
        let code = self.code;
        let uniform = || match self.is_tilted() {
            true => self.tilted_draw(
                Distribution::Uniform,
                &[code.real(0.0), code.real(1.0)],
                Span::NONE,
            ),
            false => self.uniform(),
        };
        let exponential = || match self.is_tilted() {
            true => self.tilted_draw(Distribution::Exponential, &[law.abs()], Span::NONE),
            false => self.exponential_with(law),
        };
        code.choose(is_bounded, || uniform() * (bound - self.now()), exponential)
    }

    fn lazy_rate(&self, unit: &Unit, probe: Probe<'a>) -> Term<'a> {
        if let (Some((automaton, site)), Some(location)) = (unit.site, self.plan.location(unit)) {
            match &location.lazy_rate {
                Some(rate) => {
                    return self.amount(
                        self.watching(Moment::Segment, probe),
                        rate,
                        FaultKind::BadRate,
                    );
                }
                None => self.fail(
                    Fault::new(FaultKind::UnboundedLazy(automaton, site), location.span),
                    None,
                ),
            }
        }
        self.code.real(0.0)
    }

    /// Sets the clock ahead from crossing to crossing until the invariant fails.
    fn invariant_bound(&self, unit: &Unit) -> Term<'a> {
        let code = self.code;
        let Some(invariant) = self
            .plan
            .location(unit)
            .and_then(|location| location.invariant.as_ref())
        else {
            return code.real(f64::INFINITY);
        };
        let needs_solver = self.plan.direct_dependencies([invariant]).is_volatile;
        needs_solver.then(|| code.help(Helper::BeginLookAhead, Kind::Int, &[]));
        let (now, rounds) = (code.cell(self.now()), code.cell(code.int(0)));
        let bound = code.cell(now.get());
        code.repeat(|| {
            let probe = self.probe();
            let holds = self.value(
                Scope {
                    looking_from: Some(now.get()),
                    ..self.watching(Moment::Onset, probe)
                },
                invariant,
            );
            code.break_if(!holds);
            code.when(rounds.get().eq(0), || {
                self.resolve_recurring(probe.calm.get());
                now.set(self.now());
            });
            bound.set(self.past_instant(probe.calm.get()));
            code.break_if(bound.get().gt(NEVER));
            rounds.set(rounds.get() + 1);
            code.rarely(rounds.get().ge(LOOK_AHEAD_CROSSINGS), || {
                code.store(self.layout.now, now.get());
                self.fail(Fault::new(FaultKind::EndlessLoop, invariant.span), None);
            });
            code.store(self.layout.now, bound.get());
        });
        code.store(self.layout.now, now.get());
        if needs_solver {
            self.help_checked(Helper::EndLookAhead, Kind::Real, &[bound.get()])
        } else {
            bound.get()
        }
    }
}
