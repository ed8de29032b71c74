//! What it takes to draw one path again, however it was drawn at first.

use std::sync::Arc;

use super::tilted::begin_tilt;
use crate::ir::Fault;
use crate::jit::{Program, State};
use crate::random::{Stream, StreamKey};
use crate::runtime::Progress;
use crate::runtime::tilt::Mixture;

/// A path of the plan that it was found with.
#[derive(Clone, Debug)]
pub struct Course {
    pub key: StreamKey,
    pub path: u64,
    pub steering: Steering,
}

#[derive(Clone, Debug)]
pub enum Steering {
    None,
    Tilted(Arc<Mixture>),
    /// The path and its ancestors, from the first. They take the place of its own stream.
    Split(Vec<Generation>),
}

/// The stretch of a split path that one copy ran.
#[derive(Clone, Debug)]
pub struct Generation {
    pub stream: Stream,
    pub levels: Vec<f64>,
}

impl Course {
    pub fn plain(key: StreamKey, path: u64) -> Self {
        Self {
            key,
            path,
            steering: Steering::None,
        }
    }

    fn generations(&self) -> &[Generation] {
        match &self.steering {
            Steering::Split(generations) => generations,
            Steering::None | Steering::Tilted(_) => &[],
        }
    }
}

/// Follows a course one event at a time.
pub(super) struct Replay<'a> {
    program: &'a Program,
    course: &'a Course,
    generations: std::slice::Iter<'a, Generation>,
    pub state: State,
    /// Before the step limit.
    pub events_left: u64,
}

impl<'a> Replay<'a> {
    pub fn new(program: &'a Program, course: &'a Course, max_steps: u64) -> Self {
        Self {
            program,
            course,
            generations: course.generations().iter(),
            state: program.state(),
            // A copy that stops at a level has not counted all its events.
            events_left: max_steps.saturating_mul(course.generations().len().max(1) as u64),
        }
    }

    pub fn begin(&mut self) -> Result<Progress, Fault> {
        let Course { key, path, .. } = *self.course;
        if let Steering::Tilted(mixture) = &self.course.steering {
            begin_tilt(&mut self.state, mixture, (key, path), None);
        }
        let Some(first) = self.generations.next() else {
            return self.program.begin(&mut self.state, Stream::new(key, path));
        };
        match self.program.begin(&mut self.state, first.stream)? {
            Progress::Running => self.program.aim(&mut self.state, &first.levels),
            ended => Ok(ended),
        }
    }

    /// The path must be running, with events left.
    pub fn step(&mut self) -> Result<Progress, Fault> {
        self.events_left -= 1;
        if self.program.is_at_level(&self.state)
            && let Some(next) = self.generations.next()
        {
            self.program.set_stream(&mut self.state, next.stream);
            return self.program.aim(&mut self.state, &next.levels);
        }
        self.program.resume(&mut self.state, 1)
    }
}
