//! Paths that stop at a level, and are copied there.

use super::failure::{Stop, failure};
use super::leg::ZenoWatch;
use super::path::step_limit;
use crate::diagnostic::Diagnostic;
use crate::ir::{Axis, Expression, Fault, Value, Window};
use crate::jit::{Program, State, Thresholds};
use crate::plan::{Experiment, Plan, Stay};
use crate::random::Stream;
use crate::runtime::Progress;

/// An experiment on a formula, compiled with a score for each of its ways.
pub struct Brancher {
    program: Program,
    max_steps: u64,
    ways: usize,
    end: Option<Window>,
}

#[derive(Clone)]
pub struct Branch {
    state: State,
    progress: Progress,
    /// Since time zero. Events that are no steps use fuel too.
    fuel_used: u64,
    zeno: ZenoWatch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reached {
    Nothing,
    Level,
    Verdict(bool),
    StepLimit,
}

impl Brancher {
    pub fn new(
        experiment: &Experiment,
        ways: &[Expression],
        stays: &[Stay],
    ) -> Result<Self, Diagnostic> {
        let mut plan = Plan::new(experiment)?;
        plan.watch_levels(experiment.observed, ways, stays)?;
        let levels = plan.levels.as_ref();
        Ok(Self {
            max_steps: step_limit(experiment, &plan),
            ways: levels.map_or(0, |levels| levels.thresholds.len()),
            end: levels.and_then(|levels| levels.end),
            program: Program::compile(plan, Thresholds::default())?,
        })
    }

    pub fn plan(&self) -> &Plan {
        &self.program.plan
    }

    pub fn ways(&self) -> usize {
        self.ways
    }

    pub fn max_steps(&self) -> u64 {
        self.max_steps
    }

    pub fn has_noise(&self) -> bool {
        self.program.plan.numeric.equations.is_noisy.contains(&true)
    }

    /// Whether the formula has an end in time or in steps.
    pub fn has_end(&self) -> bool {
        self.end.is_some()
    }

    /// A copy of the parent, or else a new path, that draws from this stream.
    pub fn branch(&self, parent: Option<&Branch>, stream: Stream) -> Result<Branch, Stop> {
        if let Some(parent) = parent {
            let mut branch = parent.clone();
            self.program.set_stream(&mut branch.state, stream);
            return Ok(branch);
        }
        let mut state = self.program.state();
        let begun = self.program.begin(&mut state, stream);
        Ok(Branch {
            progress: begun.map_err(|fault| self.failure(&state, fault))?,
            state,
            fuel_used: 0,
            zeno: ZenoWatch::default(),
        })
    }

    /// Sets the level for each way, and draws again what was drawn ahead.
    pub fn aim(&self, branch: &mut Branch, levels: &[f64]) -> Result<(), Stop> {
        if branch.progress == Progress::Running {
            let aimed = self.program.aim(&mut branch.state, levels);
            branch.progress = aimed.map_err(|fault| self.failure(&branch.state, fault))?;
        }
        Ok(())
    }

    /// Goes on for at most `fuel` events.
    pub fn advance(&self, branch: &mut Branch, fuel: u64) -> Result<Reached, Stop> {
        if self.reached(branch) == Reached::Nothing {
            let fuel = fuel.min(self.max_steps - branch.fuel_used);
            let resumed = self.program.resume(&mut branch.state, fuel);
            branch.progress = resumed.map_err(|fault| self.failure(&branch.state, fault))?;
            if self.reached(branch) == Reached::Nothing {
                branch.fuel_used += fuel;
                (branch.zeno.check(&self.program, &branch.state, fuel))
                    .map_err(|fault| self.failure(&branch.state, fault))?;
            }
        }
        Ok(self.reached(branch))
    }

    fn reached(&self, branch: &Branch) -> Reached {
        match branch.progress {
            Progress::Decided(value) => Reached::Verdict(value == 1.0),
            Progress::Running if self.program.is_at_level(&branch.state) => Reached::Level,
            Progress::Running if branch.fuel_used < self.max_steps => Reached::Nothing,
            _ => Reached::StepLimit,
        }
    }

    pub fn scores(&self, branch: &mut Branch) -> Result<Vec<f64>, Stop> {
        let others = self.program.plan.outputs.len() - self.ways;
        let scores = (self.program.outputs(&mut branch.state))
            .map(|outputs| outputs.skip(others).map(Value::as_real).collect());
        scores.map_err(|fault| self.failure(&branch.state, fault))
    }

    /// The share of the formula's time or steps that is used up. Zero if it has no end.
    pub fn lateness(&self, branch: &Branch) -> f64 {
        self.end.map_or(0.0, |end| match end.axis {
            Axis::Time => self.program.time(&branch.state) / end.high,
            Axis::Steps => self.program.edges_fired(&branch.state) as f64 / end.high,
        })
    }

    /// Since time zero.
    pub fn steps(&self, branch: &Branch) -> u64 {
        self.program.steps(&branch.state)
    }

    /// A branch has drawn from many streams, so no path's number replays it.
    fn failure(&self, state: &State, fault: Fault) -> Stop {
        failure(&self.program, state, fault, 0)
    }
}
