//! Runs one compiled path to its end, within the step limit.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::failure::{Stop, failure};
use crate::diagnostic::Diagnostic;
use crate::ir::{Fault, FaultKind, Value};
use crate::jit::{Program, State, Thresholds};
use crate::plan::{Experiment, Plan};
use crate::runtime::Progress;
use crate::runtime::instant::TOLERANCE;
use crate::runtime::random::{Stream, StreamKey};
use crate::runtime::solver::END_OF_TIME;

/// The events between two looks at the clock, the step limit and the wish to cancel.
pub(super) const LEG: u64 = 1 << 20;

/// A bounded query ends by itself. The limit is for an unbounded one that may never be decided.
const BOUNDED_STEP_LIMIT: u64 = 1_000_000_000;
const UNBOUNDED_STEP_LIMIT: u64 = 10_000_000;

/// An experiment, compiled.
pub struct Sampler {
    pub(super) program: Program,
    max_steps: u64,
    has_group: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    /// 0 or 1 for a formula. `None` if the path was undecided at the step limit.
    pub value: Option<f64>,
    /// When the path ended.
    pub time: f64,
    pub group: Option<Value>,
    pub steps: u64,
}

/// One thread's room for running paths.
pub struct Worker<'sampler> {
    pub(super) sampler: &'sampler Sampler,
    pub(super) state: State,
}

/// A path that never ends by itself, and can be taken further.
#[derive(Clone)]
pub struct Path {
    state: State,
    index: u64,
    begun: Result<Progress, Fault>,
    zeno: ZenoWatch,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub time: f64,
    /// From time zero.
    pub integral: f64,
    pub steps: u64,
    /// The integrand's value for ever, if the path can no longer move.
    pub at_rest: Option<f64>,
}

/// A path is Zeno if a whole leg of events takes less than an instant each.
#[derive(Clone, Copy, Default)]
pub(super) struct ZenoWatch {
    events: u64,
    since: f64,
}

impl ZenoWatch {
    pub fn check(&mut self, program: &Program, state: &State, events: u64) -> Result<(), Fault> {
        self.events += events;
        if self.events < LEG {
            return Ok(());
        }
        let (now, earlier) = (program.time(state), std::mem::take(self));
        self.since = now;
        if now - earlier.since > earlier.events as f64 * TOLERANCE * now {
            return Ok(());
        }
        let plan = &program.plan;
        let of_edge = program
            .last_edge(state)
            .map(|edge| plan.model.edges[edge].span);
        let of_flow = plan
            .numeric
            .equations
            .tapes
            .values()
            .next()
            .map(|tape| tape.span);
        Err(Fault::new(
            FaultKind::Zeno,
            of_edge.or(of_flow).unwrap_or(crate::diagnostic::Span::NONE),
        ))
    }
}

pub(super) fn step_limit(experiment: &Experiment, plan: &Plan) -> u64 {
    experiment.limits.max_steps.unwrap_or(if plan.is_bounded {
        BOUNDED_STEP_LIMIT
    } else {
        UNBOUNDED_STEP_LIMIT
    })
}

impl Sampler {
    pub fn new(experiment: &Experiment) -> Result<Self, Diagnostic> {
        Self::of_plan(experiment, Plan::new(experiment, &[])?)
    }

    pub(super) fn of_plan(experiment: &Experiment, plan: Plan) -> Result<Self, Diagnostic> {
        Ok(Self {
            max_steps: step_limit(experiment, &plan),
            has_group: experiment.group.is_some(),
            program: Program::compile(plan, Thresholds::default())?,
        })
    }

    pub fn worker(&self) -> Worker<'_> {
        Worker {
            sampler: self,
            state: self.program.state(),
        }
    }

    pub fn max_steps(&self) -> u64 {
        self.max_steps
    }

    pub fn has_noise(&self) -> bool {
        self.program.plan.numeric.equations.is_noisy.contains(&true)
    }
}

impl Worker<'_> {
    // Handing the outcome back through memory costs as much as a short path.
    #[inline(always)]
    pub fn run(&mut self, key: StreamKey, path: u64, cancel: &AtomicBool) -> Result<Outcome, Stop> {
        self.run_within(key, path, self.sampler.max_steps, cancel)
    }

    #[inline(always)]
    pub(super) fn run_within(
        &mut self,
        key: StreamKey,
        path: u64,
        max_steps: u64,
        cancel: &AtomicBool,
    ) -> Result<Outcome, Stop> {
        let (
            Sampler {
                program, has_group, ..
            },
            state,
        ) = (self.sampler, &mut self.state);
        let mut progress = program.begin(state, Stream::new(key, path));
        let (mut remaining, mut zeno) = (max_steps, ZenoWatch::default());
        while matches!(progress, Ok(Progress::Running)) && remaining > 0 {
            let fuel = remaining.min(LEG);
            remaining -= fuel;
            progress = program.resume(state, fuel);
            if matches!(progress, Ok(Progress::Running)) {
                if cancel.load(Ordering::Relaxed) {
                    return Err(Stop::Cancelled);
                }
                progress = zeno.check(program, state, fuel).and(progress);
            }
        }
        let outcome = progress.and_then(|progress| {
            let group = if *has_group {
                program.outputs(state)?.last()
            } else {
                None
            };
            let value = if let Progress::Decided(value) = progress {
                Some(value)
            } else {
                None
            };
            Ok(Outcome {
                value,
                time: program.time(state),
                group,
                steps: program.steps(state),
            })
        });
        outcome.map_err(|fault| failure(program, state, fault, path))
    }

    /// For an experiment that observes an integral.
    pub fn begin(&self, key: StreamKey, index: u64) -> Path {
        let mut state = self.sampler.program.state();
        let begun = self
            .sampler
            .program
            .begin(&mut state, Stream::new(key, index));
        Path {
            state,
            index,
            begun,
            zeno: ZenoWatch::default(),
        }
    }

    /// Stops at the time `until`, which may be infinite, or after about `max_steps` more steps.
    pub fn advance(
        &mut self,
        path: &mut Path,
        until: f64,
        max_steps: u64,
        cancel: &AtomicBool,
    ) -> Result<Reading, Stop> {
        let program = &self.sampler.program;
        program.pause_at(&mut path.state, until);
        let (mut progress, mut remaining) = (path.begun, max_steps);
        while matches!(progress, Ok(Progress::Running)) && remaining > 0 {
            if cancel.load(Ordering::Relaxed) {
                return Err(Stop::Cancelled);
            }
            let fuel = remaining.min(LEG);
            remaining -= fuel;
            progress = program.resume(&mut path.state, fuel);
            if matches!(progress, Ok(Progress::Running)) {
                progress = path.zeno.check(program, &path.state, fuel).and(progress);
            }
        }
        let reading = progress.and_then(|progress| {
            read(
                program,
                &mut path.state,
                progress == Progress::AtRest,
                until,
            )
        });
        reading.map_err(|fault| failure(program, &path.state, fault, path.index))
    }
}

/// A path at rest is read as late as asked.
fn read(
    program: &Program,
    state: &mut State,
    is_at_rest: bool,
    until: f64,
) -> Result<Reading, Fault> {
    if is_at_rest && until.is_finite() {
        program.set_time(state, until.max(program.time(state)));
    }
    let integral = program.outputs(state)?.next().map_or(0.0, Value::as_real);
    let at_rest = is_at_rest
        .then(|| final_integrand(program, state.clone()))
        .transpose()?;
    Ok(Reading {
        time: program.time(state),
        integral,
        steps: program.steps(state),
        at_rest,
    })
}

/// A polynomial that is not constant grows without bound.
fn final_integrand(program: &Program, mut state: State) -> Result<f64, Fault> {
    let mut at = |time| {
        program.set_time(&mut state, time);
        Ok(program
            .outputs(&mut state)?
            .nth(1)
            .map_or(0.0, Value::as_real))
    };
    let (late, later) = (at(END_OF_TIME)?, at(2.0 * END_OF_TIME)?);
    Ok(if program.plan.is_numeric() || late == later {
        late
    } else {
        later * f64::INFINITY
    })
}
