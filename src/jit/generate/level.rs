//! The variant for splitting: stops at a level, and lets a copy of a path go its own way.

use super::*;
use crate::plan::{Levels, Task};
use crate::runtime::instant::NEVER;

/// A deadline that this many draws have not replaced is kept. It has the right law too.
const REDRAWS: i64 = 32;

impl<'a> Generator<'a> {
    /// Taking the fuel stops the loop between two events, where the state is whole.
    pub(super) fn watch_level(&self, probe: Probe<'a>) {
        let Some(levels) = &self.plan.levels else {
            return;
        };
        for (variable, next) in &levels.memory {
            let value = self.value(self.watching(Moment::Segment, probe), next);
            self.write(*variable, value);
        }
        let (now, after) = self.now_and(Moment::Segment, probe, &levels.condition);
        self.code.rarely(now | after, || {
            self.write(levels.is_reached, self.code.int(1));
            self.code.store(self.layout.fuel, 0);
        });
    }

    /// Runs before the delay of an `after` edge is drawn.
    pub(super) fn capture_delay(&self, edge: EdgeId) {
        let levels = self.plan.levels.as_ref();
        if let Some(delay) = levels.and_then(|levels| levels.delays.get(&edge)) {
            self.execute(&delay.captures);
            self.write(delay.begun, self.now());
        }
    }

    /// The entry that follows a change of the stream and the levels.
    pub(super) fn branch(&self) {
        let Some(levels) = &self.plan.levels else {
            return;
        };
        self.write(levels.is_reached, self.code.int(0));
        if !self.race.edges.is_empty() && !self.model.is_discrete_time {
            self.renew_budget();
        }
        self.execute(&levels.renewals);
        let units = self.plan.units.keys();
        self.run_each(
            units
                .filter_map(|unit| self.redrawing(levels, unit))
                .collect(),
        );
        self.refresh_everything();
    }

    fn redrawing(&self, levels: &Levels, unit: UnitId) -> Option<RoutineId> {
        let (code, alarm) = (self.code, self.agenda.of[unit].act?);
        let is_ahead = |time: Term<'a>| time.gt(self.end_of(self.now()));
        let if_pending = |redraw: &dyn Fn()| {
            let body = || {
                let deadline = self.alarm_time(alarm);
                code.when(is_ahead(deadline) & deadline.le(NEVER), redraw)
            };
            Some(self.procedure(body))
        };
        match &self.plan.units[unit].task {
            // What is left of a lazy delay has the law of a new one, which the refresh draws.
            Task::Lazy(_) => if_pending(&|| self.turn_off(Some(alarm))),
            Task::Edge(edge) if let Some(delay) = levels.delays.get(edge) => if_pending(&|| {
                let (draws, age) = (code.cell(code.int(0)), self.now() - self.read(delay.begun));
                self.write(delay.age, age);
                code.repeat(|| {
                    let remaining = self.value(self.scope(Moment::Now), &delay.length) - age;
                    let is_good = remaining.gt(0.0);
                    code.when(is_good, || {
                        self.resolve(remaining);
                        self.set_alarm(Some(alarm), (self.now() + remaining).min(NEVER))
                    });
                    draws.set(draws.get() + 1);
                    code.break_if(is_good | draws.get().ge(REDRAWS));
                });
            }),
            _ => None,
        }
    }
}
