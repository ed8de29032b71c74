//! A path that is run a few events at a time, and can be read in between.
//!
//! It is halted only by running out of fuel, so it is bit for bit the path that a worker runs.

use std::sync::atomic::{AtomicBool, Ordering};

use super::failure::{Stop, failure};
use super::leg::{LEG, ZenoWatch};
use super::path::{Outcome, Sampler, decided};
use crate::ir::{EdgeId, Fault, Value, VariableId};
use crate::jit::State;
use crate::random::{Stream, StreamKey};
use crate::runtime::Progress;

/// One thread's room for such paths.
pub struct Walk<'sampler> {
    sampler: &'sampler Sampler,
    state: State,
    path: u64,
    progress: Progress,
    /// Of the step limit.
    remaining: u64,
    zeno: ZenoWatch,
}

impl Sampler {
    pub fn walk(&self) -> Walk<'_> {
        Walk {
            sampler: self,
            state: self.program.state(),
            path: 0,
            progress: Progress::AtRest,
            remaining: 0,
            zeno: ZenoWatch::default(),
        }
    }
}

impl Walk<'_> {
    pub fn begin(&mut self, key: StreamKey, path: u64) -> Result<(), Stop> {
        (self.path, self.remaining) = (path, self.sampler.max_steps());
        self.zeno = ZenoWatch::default();
        let program = &self.sampler.program;
        let progress = program.begin(&mut self.state, Stream::new(key, path));
        self.accept(progress)
    }

    /// Ends the path after the edges of that instant. Only for a plan without observers.
    pub fn end_at(&mut self, time: f64) {
        self.sampler.program.pause_at(&mut self.state, time);
    }

    /// Goes on for so many events, or until the path is over.
    pub fn take(&mut self, mut events: u64, cancel: &AtomicBool) -> Result<(), Stop> {
        let program = &self.sampler.program;
        while events > 0 && !self.is_over() {
            if cancel.load(Ordering::Relaxed) {
                return Err(Stop::Cancelled);
            }
            let fuel = events.min(self.remaining).min(LEG);
            events -= fuel;
            self.remaining -= fuel;
            let progress = self.zeno.resume(program, &mut self.state, fuel);
            self.accept(progress)?;
        }
        Ok(())
    }

    fn accept(&mut self, progress: Result<Progress, Fault>) -> Result<(), Stop> {
        let fail = |fault| failure(&self.sampler.program, &self.state, fault, self.path);
        self.progress = progress.map_err(fail)?;
        Ok(())
    }

    pub fn is_over(&self) -> bool {
        self.progress != Progress::Running || self.remaining == 0
    }

    /// Whether it is over only because of the step limit.
    pub fn is_cut_off(&self) -> bool {
        self.progress == Progress::Running && self.remaining == 0
    }

    /// So far, and without a group.
    pub fn outcome(&self) -> Outcome {
        Outcome {
            value: decided(self.progress),
            time: self.time(),
            group: None,
            steps: self.steps(),
        }
    }

    pub fn time(&self) -> f64 {
        self.sampler.program.time(&self.state)
    }

    pub fn steps(&self) -> u64 {
        self.sampler.program.steps(&self.state)
    }

    pub fn edges_fired(&self) -> u64 {
        self.sampler.program.edges_fired(&self.state)
    }

    /// Of the plan's model.
    pub fn last_edge(&self) -> Option<EdgeId> {
        self.sampler.program.last_edge(&self.state)
    }

    pub fn value(&self, variable: VariableId) -> Value {
        self.sampler.program.value(&self.state, variable)
    }
}
