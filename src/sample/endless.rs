//! Paths that never end by themselves, whose integral is read from time to time.

use std::sync::atomic::{AtomicBool, Ordering};

use super::failure::{Stop, failure};
use super::leg::{LEG, ZenoWatch};
use super::path::Worker;
use crate::ir::{Fault, Value};
use crate::jit::{Program, State};
use crate::random::{Stream, StreamKey};
use crate::runtime::Progress;
use crate::runtime::solver::END_OF_TIME;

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

impl Worker<'_> {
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

    pub fn deadlines(&self, path: &Path) -> Vec<f64> {
        self.sampler.program.deadlines(&path.state)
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
            progress = path.zeno.resume(program, &mut path.state, fuel);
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
