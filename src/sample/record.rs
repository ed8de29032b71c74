//! Records one path, row by row.
//!
//! The path runs one event at a time, and is read only on copies of its state. It is therefore
//! the very path that a query samples, rounding included.

use std::ops::ControlFlow;

use super::failure::{Stop, failure};
use super::path::{ZenoWatch, step_limit};
use crate::diagnostic::Diagnostic;
use crate::ir::{Access, Domain, ExpressionKind, Fault, Labelled, Value, VariableId};
use crate::jit::{Program, State, Thresholds};
use crate::plan::{Experiment, Limits, Motion, Observed, Plan};
use crate::runtime::Progress;
use crate::runtime::instant;
use crate::runtime::random::{Stream, StreamKey};

/// Flows get about this many rows over the time that is recorded, beside those of edges.
const FLOW_ROWS: f64 = 200.0;

pub struct Row<'a> {
    pub time: f64,
    pub edge: Option<&'a str>,
    pub values: &'a [String],
}

enum Column {
    Variable(VariableId),
    /// The index of an output of the plan.
    Output(usize, Domain),
}

pub struct Recorder {
    program: Program,
    names: Vec<String>,
    columns: Vec<Column>,
    max_steps: u64,
}

impl Recorder {
    /// Without watches, every simulated variable is a column. `until` may be infinite.
    pub fn new(
        experiment: &Experiment,
        watches: &[Labelled],
        until: f64,
    ) -> Result<Self, Diagnostic> {
        let mut experiment = *experiment;
        // A query's path must keep its own solver steps.
        let is_free =
            matches!(experiment.observed, Observed::Nothing) && until > 0.0 && until.is_finite();
        if is_free {
            let solver_step = experiment.limits.solver_step.or(Some(until / FLOW_ROWS));
            experiment.limits = Limits {
                solver_step,
                max_steps: experiment.limits.max_steps.or(Some(u64::MAX)),
            };
        }
        let mut plan = Plan::new(
            &experiment,
            &watches
                .iter()
                .map(|watch| watch.value.clone())
                .collect::<Vec<_>>(),
        )?;
        watches
            .iter()
            .try_for_each(|watch| check_simulated(&plan, watch))?;
        if is_free {
            plan.numeric.equations.horizon = Some(until);
        }
        let first_watch = plan.outputs.len() - watches.len();
        let of_watch = |(index, watch): (usize, &Labelled)| match watch.value.kind {
            ExpressionKind::Variable(variable) => (watch.name.clone(), Column::Variable(variable)),
            _ => (
                watch.name.clone(),
                Column::Output(first_watch + index, watch.domain),
            ),
        };
        let of_variable = |&variable: &VariableId| {
            (
                plan.model.variables[variable].name.clone(),
                Column::Variable(variable),
            )
        };
        let (names, columns) = match watches {
            [] => plan.simulated.iter().map(of_variable).unzip(),
            _ => watches.iter().enumerate().map(of_watch).unzip(),
        };
        let max_steps = step_limit(&experiment, &plan);
        Ok(Self {
            program: Program::compile(plan, Thresholds::default())?,
            names,
            columns,
            max_steps,
        })
    }

    pub fn columns(&self) -> &[String] {
        &self.names
    }

    /// Gives a row for the initial state, after every edge, along flows, and at the end.
    pub fn record(
        &self,
        key: StreamKey,
        path: u64,
        until: f64,
        row: &mut dyn FnMut(&Row) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        let mut recording = Recording {
            recorder: self,
            state: self.program.state(),
            until,
            row,
            last_time: 0.0,
        };
        match recording.run(Stream::new(key, path)) {
            Err(Halt::Failed(fault)) => Err(failure(&self.program, &recording.state, fault, path)),
            Ok(()) | Err(Halt::Unwanted) => Ok(()),
        }
    }
}

fn check_simulated(plan: &Plan, watch: &Labelled) -> Result<(), Diagnostic> {
    let reads = Access::of(&plan.model, &watch.value).reads;
    let Some(&missing) = reads.difference(&plan.simulated).next() else {
        return Ok(());
    };
    Err(Diagnostic::error(
        watch.value.span,
        format!(
            "`{}` is not part of this query's paths",
            plan.model.variables[missing].name
        ),
    )
    .with_note("what a query cannot depend on is not simulated")
    .with_hint("simulate without a query to see the whole model"))
}

enum Halt {
    Failed(Fault),
    Unwanted,
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Halt::Failed(fault)
    }
}

struct Recording<'a> {
    recorder: &'a Recorder,
    state: State,
    until: f64,
    row: &'a mut dyn FnMut(&Row) -> ControlFlow<()>,
    /// Of the last row.
    last_time: f64,
}

impl Recording<'_> {
    fn run(&mut self, stream: Stream) -> Result<(), Halt> {
        let program = &self.recorder.program;
        let mut progress = program.begin(&mut self.state, stream);
        let mut before = self.state.clone();
        self.write(&mut before, None)?;
        program.pause_at(&mut self.state, self.until);
        let (mut zeno, mut events) = (ZenoWatch::default(), 0..self.recorder.max_steps);
        while progress? == Progress::Running && events.next().is_some() {
            before.clone_from(&self.state);
            progress = program.resume(&mut self.state, 1);
            let now = if progress == Ok(Progress::AtRest) {
                self.until
            } else {
                program.time(&self.state)
            };
            let has_fired = program.edges_fired(&self.state) > program.edges_fired(&before);
            if now > instant::end_of(self.until) || now == f64::INFINITY {
                return self.fill(&mut before, self.until, true);
            }
            self.fill(
                &mut before,
                now,
                progress != Ok(Progress::Running) && !has_fired,
            )?;
            let is_moving = program.plan.is_numeric()
                && now > self.last_time
                && progress != Ok(Progress::AtRest);
            if has_fired || is_moving {
                before.clone_from(&self.state);
                let edge = program.last_edge(&self.state).filter(|_| has_fired);
                self.write(
                    &mut before,
                    edge.map(|edge| program.plan.model.edges[edge].name.as_str()),
                )?;
            }
            progress = progress
                .and_then(|progress| zeno.check(program, &self.state, 1).map(|()| progress));
        }
        Ok(())
    }

    /// Rows along closed-form flows, from a state in which nothing happens before `end`.
    fn fill(&mut self, state: &mut State, end: f64, includes_end: bool) -> Result<(), Halt> {
        let program = &self.recorder.program;
        if program.plan.is_numeric() || end.is_infinite() {
            return Ok(());
        }
        let has_flows = program
            .plan
            .simulated
            .iter()
            .any(|&variable| program.plan.motions[variable] != Motion::Still);
        let spacing = self.until.min(
            program
                .plan
                .numeric
                .equations
                .horizon
                .unwrap_or(f64::INFINITY),
        ) / FLOW_ROWS;
        let first = (instant::following(self.last_time) / spacing).floor() + 1.0;
        let grid = (0..)
            .map(|offset| (first + f64::from(offset)) * spacing)
            .take_while(|&time| has_flows && instant::end_of(time) < end);
        let last = (includes_end && end > instant::end_of(self.last_time)).then_some(end);
        for time in grid.chain(last) {
            program.set_time(state, time);
            self.write(state, None)?;
        }
        Ok(())
    }

    fn write(&mut self, state: &mut State, edge: Option<&str>) -> Result<(), Halt> {
        let Recorder {
            program, columns, ..
        } = self.recorder;
        let needs_outputs = columns
            .iter()
            .any(|column| matches!(column, Column::Output(..)));
        let outputs: Vec<Value> = if needs_outputs {
            program.outputs(state)?.collect()
        } else {
            Vec::new()
        };
        let show = |column: &Column| match *column {
            Column::Variable(variable) => program
                .plan
                .model
                .show_variable(variable, program.value(state, variable)),
            Column::Output(index, domain) => program.plan.model.show(domain, outputs[index]),
        };
        let values: Vec<String> = columns.iter().map(show).collect();
        self.last_time = program.time(state);
        match (self.row)(&Row {
            time: self.last_time,
            edge,
            values: &values,
        }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Halt::Unwanted),
        }
    }
}
