//! The entries: above all the loop that lets time pass and handles what is due.

use super::agenda::Purpose;
use super::*;
use crate::jit::kernel;
use crate::plan::{IDLE_STEPS, Task};
use crate::runtime::instant::NEVER;
use crate::runtime::solver::Halt;

/// How many registers each entry may inline. Compile time grows faster than a function's size.
const LOOP_BUDGET: usize = 12_000;
const OTHER_BUDGET: usize = 600;

/// The initial statements are written as routines of this many each.
const INITIAL_CHUNK: usize = 64;

impl<'a> Generator<'a> {
    pub(super) fn entries(&self) -> [(RoutineId, usize); 6] {
        [
            (self.procedure(|| self.begin()), OTHER_BUDGET),
            (
                self.procedure(|| self.code.repeat(|| self.next_event())),
                LOOP_BUDGET,
            ),
            (self.procedure(|| self.evaluate_flows()), OTHER_BUDGET),
            (self.procedure(|| self.evaluate_outputs()), OTHER_BUDGET),
            (self.procedure(|| self.branch()), OTHER_BUDGET),
            (self.procedure(|| self.cruise()), LOOP_BUDGET),
        ]
    }

    fn begin(&self) {
        for (index, statements) in self.model.initial.chunks(INITIAL_CHUNK).enumerate() {
            self.run(Shared::Initial(index), || self.execute(statements));
        }
        if self.has_race() {
            self.renew_budget();
        }
        self.check_decided();
        let starts_now = |&(_, id): &(UnitId, _)| self.plan.observers[id].delay == 0;
        self.observing_units()
            .filter(starts_now)
            .for_each(|(unit, id)| self.open_observer(unit, id));
        self.refresh_everything();
    }

    fn evaluate_flows(&self) {
        let (scope, numeric) = (self.scope(Moment::Now), &self.plan.numeric);
        self.restart_rounds();
        for (index, (_, drift, noise)) in numeric.flows.iter().enumerate() {
            self.code
                .store(self.layout.drifts.slot(index), self.value(scope, drift));
            self.code
                .store(self.layout.noises.slot(index), self.value(scope, noise));
        }
        self.code
            .store(self.layout.regime, self.value(scope, &numeric.regime));
    }

    pub(super) fn evaluate_outputs(&self) {
        self.restart_rounds();
        for (slot, output) in self.layout.outputs.slots().zip(&self.plan.outputs) {
            self.code
                .store(slot, self.value(self.scope(Moment::Now), output));
        }
    }

    pub(super) fn restart_rounds(&self) {
        self.has_loops
            .then(|| self.code.store(self.layout.rounds, 0));
    }

    fn next_event(&self) {
        let code = self.code;
        code.rarely(self.increase(self.layout.fuel, -1).lt(0), || {
            self.stop(Status::OutOfFuel)
        });
        self.restart_rounds();
        self.is_tilted().then(|| self.show_tilter());
        code.when(!self.any_rings(), || {
            if self.plan.is_numeric() {
                self.flow()
            } else {
                self.wait()
            }
        });
        let handlers = self
            .agenda
            .alarms
            .iter()
            .map(|&(purpose, unit, _)| self.handling(purpose, unit))
            .collect();
        self.dispatch(self.break_tie(self.first_ringing()), handlers, Kind::Int);
    }

    fn has_race(&self) -> bool {
        !self.race.edges.is_empty() || self.plan.timekeeping.idles_while.is_some()
    }

    /// In discrete time, whether a step is taken.
    fn is_stepping(&self, total: Term<'a>) -> Term<'a> {
        let Some(condition) = &self.plan.timekeeping.idles_while else {
            return total.gt(0.0);
        };
        let idles = || self.value(self.scope(Moment::Now), condition);
        self.code.choose(total.gt(0.0), || self.code.int(1), idles)
    }

    /// The running sums of the rates, the pace of the race, and when the race ends if nothing comes first.
    fn race(&self) -> (Vec<Term<'a>>, Term<'a>, Term<'a>) {
        let mut sums = self.rate_sums();
        sums.extend((sums.is_empty() && self.has_race()).then(|| self.code.real(0.0)));
        let Some(&total) = sums.last() else {
            return (sums, self.code.real(0.0), self.code.real(f64::INFINITY));
        };
        self.resolve_race(total);
        let total = if self.model.is_discrete_time {
            self.is_stepping(total).to_real()
        } else if self.is_tilted() {
            self.tilted_total()
        } else {
            total
        };
        // With no rate at all this is infinite or NaN, and either way not before any time.
        (
            sums,
            total,
            self.now() + self.code.load_real(self.layout.budget) / total,
        )
    }

    /// Moves the clock to a time at which the race has not ended.
    fn pass_until(&self, before: Term<'a>, time: Term<'a>, total: Term<'a>) {
        if self.has_race() {
            let remaining = self.code.load_real(self.layout.budget) - total * (time - before);
            self.code.store(self.layout.budget, remaining.max(0.0));
        }
        self.code.store(self.layout.now, time);
    }

    fn win_race(&self, sums: &[Term<'a>]) {
        if let (Some(_), [.., total]) = (&self.plan.timekeeping.idles_while, sums) {
            self.code.when(total.eq(0.0), || {
                self.renew_budget();
                self.count_step(self.layout.repeated);
                self.refresh_after_idling();
                self.code.next_round();
            });
        }
        if !self.race.edges.is_empty() {
            self.fire_race(sums);
            self.code.next_round();
        }
    }

    fn rest(&self) {
        self.run(Shared::ComeToRest, || self.come_to_rest());
        self.code.next_round();
    }

    fn rest_if_idle(&self, can_move: &Expression) {
        let code = self.code;
        let is_idle = self.routine(&[], Kind::Int, |_| {
            self.ring_instant(self.now());
            code.when(self.any_rings() | self.earliest().lt(NEVER), || {
                code.give(code.int(0))
            });
            code.give(!self.value(self.scope(Moment::Now), can_move));
        });
        code.when(code.call(is_idle, &[]), || self.rest());
    }

    /// In discrete time a step belongs to the instant at which it ends, and is its first event.
    fn comes_first(&self, race_end: Term<'a>, limit: Term<'a>) -> Term<'a> {
        if self.model.is_discrete_time {
            race_end.le(self.end_of(limit).min(NEVER))
        } else {
            race_end.lt(limit)
        }
    }

    /// Only a path that never ends by itself can be paused. Edges at that instant fire first.
    fn pause_before(&self, earliest: Term<'a>) -> (Term<'a>, Term<'a>) {
        if !self.plan.observers.is_empty() {
            return (self.code.int(0), earliest);
        }
        let pause = self.code.load_real(self.layout.pause_at).max(self.now());
        let pauses = self.end_of(pause).lt(earliest);
        (pauses, pauses.select(pause, earliest))
    }

    /// Lets time pass where every flow has a closed form. If it returns, an alarm rings.
    fn wait(&self) {
        let (code, earliest, (sums, total, race_end)) = (self.code, self.earliest(), self.race());
        let (pauses, limit) = self.pause_before(earliest);
        if let Some(can_move) = &self.plan.can_move {
            let mask = IDLE_STEPS as i64 - 1;
            code.rarely((code.load_int(self.layout.fired) & mask).eq(mask), || {
                self.rest_if_idle(can_move)
            });
        }
        code.when(self.comes_first(race_end, limit), || {
            code.store(self.layout.now, race_end);
            self.win_race(&sums);
        });
        code.rarely(earliest.ge(NEVER) & !race_end.lt(NEVER), || self.rest());
        code.rarely(pauses, || {
            self.pass_until(self.now(), limit, total);
            self.stop(Status::Paused);
        });
        self.arrive(earliest);
        self.ring_instant(earliest);
        code.when(!self.any_rings(), || code.next_round());
        self.pass_until(self.now(), earliest.max(self.now()), total);
    }

    /// Lets the solver move time on. It must stop exactly where the interpreter does.
    fn flow(&self) {
        self.resolve(self.code.help(Helper::Briefest, Kind::Real, &[]));
        let (code, before) = (self.code, self.now());
        self.ring_instant(before);
        code.when(self.any_rings(), || code.next_round());
        let (earliest, (sums, total, race_end)) = (self.earliest(), self.race());
        let (pauses, limit) = self.pause_before(earliest);
        let races = self.comes_first(race_end, limit);
        let halt = self.help_checked(Helper::Flow, Kind::Int, &[races.select(race_end, limit)]);
        code.rarely(halt.eq(Halt::AtRest as i64), || self.rest());
        self.pass_until(before, self.now(), total);
        code.rarely(halt.eq(Halt::OutOfFuel as i64), || code.next_round());
        code.when(halt.eq(Halt::AtLimit as i64), || {
            code.when(races, || self.win_race(&sums));
            code.rarely(pauses, || self.stop(Status::Paused));
        });
        self.arrive(self.now());
        self.refresh_switched(None);
        self.ring_instant(self.now());
        code.next_round();
    }

    fn handling(&self, purpose: Purpose, id: UnitId) -> RoutineId {
        let task = &self.plan.units[id].task;
        match (purpose, task) {
            (Purpose::Wake, _) if self.plan.is_numeric() || matches!(task, Task::Flow { .. }) => {
                self.procedure(|| self.refresh_switched(Some(id)))
            }
            (Purpose::Wake, _) => self.refreshing(id),
            (Purpose::Close, Task::Observe(observer)) => {
                self.procedure(|| self.seldom(|| self.close(id, *observer)))
            }
            (_, Task::Observe(observer)) => self.procedure(|| self.observe(id, *observer, true)),
            (_, Task::Barrier { fault, .. }) => self.procedure(|| self.fail(*fault, None)),
            _ => self.procedure(|| self.fire_due(id)),
        }
    }

    /// Keeps code out of the loop's own function.
    fn seldom(&self, body: impl FnOnce()) {
        self.code.rarely(self.code.int(1), body);
    }

    /// Draws among the ringing alarms that fire at the priority of the first.
    fn break_tie(&self, first: Term<'a>) -> Term<'a> {
        let code = self.code;
        let rivals = || {
            self.agenda
                .alarms
                .chunk_by(|one, other| one.0 == other.0 && matches!(one.0, Purpose::Fire(_)))
        };
        if rivals().all(|class| class.len() == 1) {
            return first;
        }
        let (mut ends, mut are_level) = (Vec::new(), Vec::new());
        for class in rivals() {
            let weight = |alarm: &(Purpose, UnitId, Alarm)| {
                self.tie_weight(alarm.1).as_constant().map(Value::as_real)
            };
            let is_fair =
                weight(&class[0]).is_some_and(|weight| weight > 0.0 && weight.is_finite());
            ends.resize(ends.len() + class.len(), (ends.len() + class.len()) as u64);
            are_level.resize(
                ends.len(),
                u64::from(is_fair && class.iter().all(|alarm| weight(alarm) == weight(&class[0]))),
            );
        }
        let count = self.count_ringing_below(code.look(code.word_table(ends), first, Kind::Int));
        if self.is_tilted() {
            return code.choose(count.gt(1), || self.tilted_tie(first, count), || first);
        }
        let level = || (self.uniform() * count.to_real()).unary(kernel::Unary::ToInt);
        let rank = || match are_level.contains(&0) {
            true => code.choose(
                code.look(code.word_table(are_level), first, Kind::Int),
                level,
                || self.weighted_rank(count),
            ),
            false => level(),
        };
        code.choose(count.gt(1), || self.nth_ringing(rank()), || first)
    }

    fn tie_weight(&self, unit: UnitId) -> Expression {
        match self.plan.units[unit].task {
            Task::Edge(edge) => self.model.edges[edge].weight.clone(),
            _ => Expression::real(1.0),
        }
    }

    /// For each alarm, a routine that gives its weight in a tie.
    pub(super) fn weighings(&self) -> Vec<RoutineId> {
        let code = self.code;
        let weighing = |&(purpose, unit, _): &(Purpose, UnitId, Alarm)| {
            let weight = if let Purpose::Fire(_) = purpose {
                self.tie_weight(unit)
            } else {
                Expression::real(1.0)
            };
            self.routine(&[], Kind::Real, |_| {
                code.give(self.amount(self.scope(Moment::Now), &weight, FaultKind::BadWeight))
            })
        };
        self.agenda.alarms.iter().map(weighing).collect()
    }

    /// One of the first `count` ringing alarms, by weight. If all are zero it is the first, which
    /// then finds that out for itself.
    fn weighted_rank(&self, count: Term<'a>) -> Term<'a> {
        let code = self.code;
        let weighings = self.weighings();
        let (sum, rank, point) = (
            code.cell(code.real(0.0)),
            code.cell(code.int(0)),
            code.cell(code.real(f64::INFINITY)),
        );
        // The first pass finds the total, and the second stops where the draw falls.
        code.repeat(|| {
            sum.set(sum.get() + self.dispatch(self.nth_ringing(rank.get()), weighings, Kind::Real));
            code.break_if(sum.get().gt(point.get()));
            rank.set(rank.get() + 1);
            code.when(rank.get().eq(count), || {
                rank.set(0);
                code.break_if(sum.get().eq(0.0) | point.get().le(f64::MAX));
                point.set(self.uniform() * sum.get().min(f64::MAX));
                sum.set(0.0);
            });
        });
        rank.get()
    }
}
