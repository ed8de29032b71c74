//! The reference semantics of a plan: slow, plain, and the oracle for compiled code.
//!
//! After every event it refreshes every unit, and whenever time passes it moves every variable.
//! It draws from the stream in the same order as compiled code, so the two follow the same path.

mod clock;
mod condition;
mod fire;
mod observe;
mod refresh;

use crate::ir::*;
use crate::plan::{IDLE_STEPS, ObserverId, Plan, Task, UnitId};
use crate::random::Stream;
use crate::runtime::Progress;
use crate::runtime::clock::Clock;
use crate::runtime::instant::{self, Moment, NEVER};
use crate::runtime::polynomial::Polynomial;
use crate::runtime::solver::{Halt, Solver};

/// It is too slow for all the rounds that loops may take, so it calls them endless much sooner.
const FIRST_ROUND: u64 = LOOP_LIMIT - 100_000;

/// Why a path cannot go on.
enum Ending {
    Decided(f64),
    Failed(Fault),
}

impl From<Fault> for Ending {
    fn from(fault: Fault) -> Self {
        Ending::Failed(fault)
    }
}

/// What a unit has set up for the future.
#[derive(Clone, Debug)]
struct Timers {
    /// When it must be refreshed although nothing is written.
    wake: f64,
    /// When its edge fires or its window closes.
    deadline: f64,
    /// It has something to do at this instant: an edge to fire, a fault, or a departure.
    is_ready: bool,
    rate: f64,
    /// A deadline that is dropped only if time passes, and the instant at which it was set aside.
    set_aside: Option<(f64, f64)>,
    /// The bound or rate under which a lazy deadline was drawn.
    law: f64,
}

impl Default for Timers {
    fn default() -> Self {
        let never = f64::INFINITY;
        Self {
            wake: never,
            deadline: never,
            is_ready: false,
            rate: 0.0,
            set_aside: None,
            law: 0.0,
        }
    }
}

pub struct Interpreter<'plan> {
    plan: &'plan Plan,
    values: SecondaryMap<VariableId, u64>,
    /// For closed-form variables, from now on. The constant term is in `values`.
    curves: SecondaryMap<VariableId, Polynomial>,
    /// Their values before time last passed, which tell how much rounding there may be.
    earlier: SecondaryMap<VariableId, f64>,
    /// The sizes of the slopes with which they have come to now; zero for those assigned since.
    paces: SecondaryMap<VariableId, f64>,
    timers: SecondaryMap<UnitId, Timers>,
    observers: SecondaryMap<ObserverId, observe::Following>,
    solver: Solver,
    stream: Stream,
    clock: Clock,
    /// Like every time here, it counts from the clock's origin.
    now: f64,
    pub fired: u64,
    /// With the repetitions of a state at rest.
    steps: u64,
    last_edge_at: Option<f64>,
    /// The integral of the total rate that remains until the next rate edge fires.
    budget: f64,
    rounds: u64,
    probe: condition::Probe,
}

impl<'plan> Interpreter<'plan> {
    pub fn new(plan: &'plan Plan, stream: Stream) -> Self {
        let mut solver = Solver::default();
        solver.reset(&plan.numeric.equations);
        Self {
            plan,
            values: SecondaryMap::new(),
            curves: SecondaryMap::new(),
            earlier: SecondaryMap::new(),
            paces: SecondaryMap::new(),
            timers: SecondaryMap::new(),
            observers: SecondaryMap::new(),
            solver,
            stream,
            clock: Clock::default(),
            now: 0.0,
            fired: 0,
            steps: 0,
            last_edge_at: None,
            budget: f64::INFINITY,
            rounds: FIRST_ROUND,
            probe: condition::Probe::new(Moment::Now, 0.0),
        }
    }

    /// Runs the path from its start, for at most about `fuel` events and solver steps.
    pub fn run(&mut self, mut fuel: i64) -> Result<Progress, Fault> {
        let mut outcome = self.begin().map(|()| None);
        while fuel > 0 && matches!(outcome, Ok(None)) {
            fuel -= 1;
            self.rounds = FIRST_ROUND;
            outcome = self.next_event(&mut fuel);
        }
        match outcome {
            Ok(progress) => Ok(progress.unwrap_or(Progress::Running)),
            Err(Ending::Decided(value)) => Ok(Progress::Decided(value)),
            Err(Ending::Failed(fault)) => Err(fault),
        }
    }

    fn begin(&mut self) -> Result<(), Ending> {
        for statement in &self.plan.model.initial {
            let _ = self.execute_one(statement)?;
        }
        if self
            .plan
            .model
            .edges
            .values()
            .any(|edge| matches!(edge.timing, Timing::Rate(_)))
            || self.plan.timekeeping.idles_while.is_some()
        {
            self.renew_budget();
        }
        self.check_decided()?;
        self.refresh_all()
    }

    fn next_event(&mut self, fuel: &mut i64) -> Result<Option<Progress>, Ending> {
        if self.act_at_this_instant()? {
            return Ok(None);
        }
        let total: f64 = self.timers.values().map(|timers| timers.rate).sum();
        self.resolve(self.solver.briefest());
        if self.plan.timekeeping.times_races && total * self.clock.shortest(self.now) > 1.0 {
            self.resolve(0.5 / total);
        }
        let earliest = self
            .timers
            .values()
            .map(|timers| timers.wake.min(timers.deadline))
            .fold(NEVER, f64::min);
        if let Some(can_move) = &self.plan.can_move
            && self.fired % IDLE_STEPS == IDLE_STEPS - 1
            && earliest >= NEVER
            && !self.holds(can_move)?
        {
            return self.come_to_rest();
        }
        let is_discrete = self.plan.model.is_discrete_time;
        let pace = match &self.plan.timekeeping.idles_while {
            Some(condition) if total == 0.0 => f64::from(self.at(Moment::Now).holds(condition)?),
            _ if is_discrete => f64::from(total > 0.0),
            _ => total,
        };
        let race_end = if pace > 0.0 {
            self.now + self.budget / pace
        } else {
            f64::INFINITY
        };
        let races = if is_discrete {
            race_end <= instant::end_of(earliest).min(NEVER)
        } else {
            race_end < earliest
        };
        let (time, halt) = self.flow_until(if races { race_end } else { earliest }, fuel)?;
        self.budget -= pace * (time - self.now);
        self.move_to(time);
        match halt {
            Halt::AtLimit if races && total == 0.0 => self.idle()?,
            Halt::AtLimit if races => self.fire_rate_edge()?,
            Halt::AtLimit | Halt::AtCrossing => {
                self.clock.arrive(time);
                self.refresh_all()?
            }
            Halt::AtRest => return self.come_to_rest(),
            Halt::OutOfFuel => {}
        }
        Ok(None)
    }

    /// A step in discrete time in which no edge is enabled.
    fn idle(&mut self) -> Result<(), Ending> {
        self.renew_budget();
        self.steps += 1;
        self.last_edge_at = Some(self.now);
        self.refresh_all()
    }

    fn renew_budget(&mut self) {
        self.budget = if self.plan.model.is_discrete_time {
            1.0
        } else {
            self.stream.exponential()
        };
    }

    /// Does one thing that is due before time may pass, if there is any.
    fn act_at_this_instant(&mut self) -> Result<bool, Ending> {
        let limit = self.end_of_now();
        if self.timers.values().any(|timers| timers.wake <= limit) {
            return self.refresh_all().map(|()| true);
        }
        let units = self
            .plan
            .units
            .iter()
            .map(|(id, unit)| (id, &unit.task, &self.timers[id]));
        let due: Vec<(UnitId, &Task, bool)> = units
            .filter(|(_, _, timers)| timers.is_ready || timers.deadline <= limit)
            .map(|(id, task, timers)| (id, task, timers.deadline <= limit))
            .collect();
        let edges: Vec<UnitId> = due
            .iter()
            .filter(|(_, task, _)| !task.edges().is_empty())
            .map(|due| due.0)
            .collect();
        if !edges.is_empty() {
            return self.fire_due(&edges).map(|()| true);
        }
        // Windows close before a time-lock counts, and a departure needs time to pass.
        let rank = |&&(_, task, has_expired): &&(UnitId, &Task, bool)| {
            (!has_expired, matches!(task, Task::Observe(_)))
        };
        match due.iter().min_by_key(rank) {
            Some(&(_, Task::Barrier { fault, .. }, _)) => return Err((*fault).into()),
            Some(&(unit, &Task::Observe(observer), true)) => self.close(unit, observer)?,
            Some(&(unit, &Task::Observe(observer), false)) => self.observe(unit, observer, true)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn flow_until(&mut self, limit: f64, fuel: &mut i64) -> Result<(f64, Halt), Fault> {
        if !self.plan.is_numeric() {
            return Ok(if limit < NEVER {
                (limit, Halt::AtLimit)
            } else {
                (self.now, Halt::AtRest)
            });
        }
        let (plan, now, mut stream) = (self.plan, self.now, self.stream);
        let flowed = self.with_solver(|solver, system| {
            solver.flow(
                &plan.numeric.equations,
                system,
                &mut stream,
                (now, limit),
                fuel,
            )
        });
        self.stream = stream;
        flowed
    }

    fn with_solver<Found>(
        &mut self,
        action: impl FnOnce(&mut Solver, &mut Self) -> Found,
    ) -> Found {
        let mut solver = std::mem::take(&mut self.solver);
        let found = action(&mut solver, self);
        self.solver = solver;
        found
    }

    fn move_to(&mut self, time: f64) {
        for variable in self.plan.model.variables.keys() {
            if let crate::plan::Motion::Polynomial(_) = self.plan.motions[variable] {
                let curve = self.curve(variable);
                self.earlier[variable] = curve.start();
                self.curves[variable] = curve.shifted(time - self.now);
                self.values[variable] = self.curves[variable].start().to_bits();
                if time != self.now {
                    self.paces[variable] = self.curves[variable].derivative().start().abs();
                }
            }
        }
        self.now = time;
    }

    fn curve(&self, variable: VariableId) -> Polynomial {
        let higher = self.curves[variable].coefficients()[1..].iter().copied();
        std::iter::once(self.load(variable).as_real())
            .chain(higher)
            .collect()
    }
}
