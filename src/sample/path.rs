//! Runs one compiled path to its end, within the step limit.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::failure::{Stop, failure};
use super::leg::{LEG, ZenoWatch};
use crate::diagnostic::Diagnostic;
use crate::ir::Value;
use crate::jit::{Program, State, Thresholds};
use crate::plan::{Experiment, Plan};
use crate::random::{Stream, StreamKey};
use crate::runtime::Progress;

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

#[inline]
pub(super) fn decided(progress: Progress) -> Option<f64> {
    match progress {
        Progress::Decided(value) => Some(value),
        _ => None,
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
        Self::of_plan(experiment, Plan::new(experiment)?)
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

    pub fn plan(&self) -> &Plan {
        &self.program.plan
    }

    pub fn max_steps(&self) -> u64 {
        self.max_steps
    }

    /// Whether a path draws nothing within so many steps, so that all paths are the same.
    pub fn is_certain(&self, key: StreamKey, steps: u64) -> bool {
        let mut worker = self.worker();
        let outcome = worker.run_within(key, 0, steps, &AtomicBool::new(false));
        outcome.is_ok() && self.program.is_at(&worker.state, Stream::new(key, 0))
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
        let (program, state) = (&self.sampler.program, &mut self.state);
        let mut progress = program.begin(state, Stream::new(key, path));
        let (mut remaining, mut zeno) = (max_steps, ZenoWatch::default());
        while matches!(progress, Ok(Progress::Running)) && remaining > 0 {
            let fuel = remaining.min(LEG);
            remaining -= fuel;
            progress = zeno.resume(program, state, fuel);
            if matches!(progress, Ok(Progress::Running)) && cancel.load(Ordering::Relaxed) {
                return Err(Stop::Cancelled);
            }
        }
        let outcome = progress.and_then(|progress| {
            let group = if self.sampler.has_group {
                program.outputs(state)?.last()
            } else {
                None
            };
            Ok(Outcome {
                value: decided(progress),
                time: program.time(state),
                group,
                steps: program.steps(state),
            })
        });
        outcome.map_err(|fault| failure(program, state, fault, path))
    }
}
