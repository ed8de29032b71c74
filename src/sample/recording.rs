//! Records one path, row by row.
//!
//! The path runs one event at a time, and is read only on copies of its state. It is therefore
//! the very path that a query samples, rounding included.

use std::ops::ControlFlow;

use super::course::{Course, Replay};
use super::failure::{Stop, failure};
use super::leg::ZenoWatch;
use super::record::{Column, Fired, Recorder, Row};
use crate::ir::{EdgeId, Fault, Value, VariableId};
use crate::jit::State;
use crate::plan::Motion;
use crate::runtime::{Progress, instant};

/// Flows get about this many rows over the time that is recorded, beside those of edges.
pub const FLOW_ROWS: f64 = 200.0;

impl Recorder {
    /// Gives a row for the initial state, after every step, along flows, and at the end.
    pub fn record(
        &self,
        course: &Course,
        until: f64,
        row: &mut dyn FnMut(&Row) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        let mut recording = Recording {
            recorder: self,
            replay: Replay::new(&self.program, course, self.max_steps),
            until,
            row,
            last_time: 0.0,
        };
        match recording.run() {
            Err(Abandoned::Failed(fault)) => Err(failure(
                &self.program,
                &recording.replay.state,
                fault,
                course.path,
            )),
            Ok(()) | Err(Abandoned::Unwanted) => Ok(()),
        }
    }

    /// Those of the step that the state has just taken.
    fn edges_of_step(&self, state: &State) -> Vec<&Fired> {
        let number = |variable| self.program.value(state, variable).to_word();
        let received = (self.receptions.iter())
            .filter(|reception| number(reception.step) == self.program.edges_fired(state))
            .map(|reception| EdgeId::from_u32(number(reception.edge) as u32));
        let edges = self.program.last_edge(state).into_iter().chain(received);
        edges.filter_map(|edge| self.edges[edge].as_ref()).collect()
    }
}

enum Abandoned {
    Failed(Fault),
    /// The reader has asked for no more rows.
    Unwanted,
}

impl From<Fault> for Abandoned {
    fn from(fault: Fault) -> Self {
        Abandoned::Failed(fault)
    }
}

struct Recording<'a> {
    recorder: &'a Recorder,
    replay: Replay<'a>,
    until: f64,
    row: &'a mut dyn FnMut(&Row) -> ControlFlow<()>,
    /// Of the last row.
    last_time: f64,
}

impl Recording<'_> {
    fn run(&mut self) -> Result<(), Abandoned> {
        let program = &self.recorder.program;
        let mut progress = self.replay.begin();
        let mut before = self.replay.state.clone();
        self.write(&mut before, &[])?;
        program.pause_at(&mut self.replay.state, self.until);
        let mut zeno = ZenoWatch::default();
        while progress? == Progress::Running && self.replay.events_left > 0 {
            before.clone_from(&self.replay.state);
            progress = self.replay.step();
            let is_at_rest = progress == Ok(Progress::AtRest);
            let now = match is_at_rest {
                true => self.until,
                false => program.time(&self.replay.state),
            };
            if now > instant::end_of(self.until) || now == f64::INFINITY {
                return self.fill(&mut before, self.until, true);
            }
            let has_fired = program.edges_fired(&self.replay.state) > program.edges_fired(&before);
            let edges = match has_fired {
                true => self.recorder.edges_of_step(&self.replay.state),
                false => Vec::new(),
            };
            let ends_quietly = progress != Ok(Progress::Running) && edges.is_empty();
            self.fill(&mut before, now, ends_quietly)?;
            let is_moving = program.plan.is_numeric() && now > self.last_time && !is_at_rest;
            if !edges.is_empty() || is_moving {
                before.clone_from(&self.replay.state);
                self.write(&mut before, &edges)?;
            }
            if progress.is_ok() {
                zeno.check(program, &self.replay.state, 1)?;
            }
        }
        Ok(())
    }

    /// Rows along closed-form flows, from a state in which nothing happens before `end`.
    fn fill(&mut self, state: &mut State, end: f64, includes_end: bool) -> Result<(), Abandoned> {
        let program = &self.recorder.program;
        let plan = &program.plan;
        if plan.is_numeric() || end.is_infinite() {
            return Ok(());
        }
        let moves = |&variable: &VariableId| plan.motions[variable] != Motion::Still;
        let has_flows = plan.simulated.iter().any(moves);
        let horizon = plan.numeric.equations.horizon.unwrap_or(f64::INFINITY);
        let spacing = self.until.min(horizon) / FLOW_ROWS;
        let first = (instant::following(self.last_time) / spacing).floor() + 1.0;
        let grid = (0..)
            .map(|offset| (first + f64::from(offset)) * spacing)
            .take_while(|&time| has_flows && instant::end_of(time) < end);
        let last = (includes_end && end > instant::end_of(self.last_time)).then_some(end);
        for time in grid.chain(last) {
            program.set_time(state, time);
            self.write(state, &[])?;
        }
        Ok(())
    }

    fn write(&mut self, state: &mut State, edges: &[&Fired]) -> Result<(), Abandoned> {
        let (program, columns) = (&self.recorder.program, &self.recorder.columns);
        let is_output = |column: &Column| matches!(column, Column::Output(..));
        let outputs: Vec<Value> = match columns.iter().any(is_output) {
            true => program.outputs(state)?.collect(),
            false => Vec::new(),
        };
        let model = &program.plan.model;
        let show = |column: &Column| match *column {
            Column::Variable(id) => model.show_variable(id, program.value(state, id)),
            Column::Output(index, domain) => model.show(domain, outputs[index]),
        };
        let values = &Vec::from_iter(columns.iter().map(show));
        let time = program.time(state);
        self.last_time = time;
        match (self.row)(&Row {
            time,
            edges,
            values,
        }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Abandoned::Unwanted),
        }
    }
}
