//! Records one path, row by row.
//!
//! The path runs one event at a time, and is read only on copies of its state. It is therefore
//! the very path that a query samples, rounding included.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::course::{Course, Replay};
use super::failure::{Stop, failure};
use super::path::{ZenoWatch, step_limit};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::*;
use crate::jit::{Program, State, Thresholds};
use crate::plan::{Experiment, Limits, Motion, Observed, Plan, Reception};
use crate::runtime::Progress;
use crate::runtime::instant;

/// Flows get about this many rows over the time that is recorded, beside those of edges.
const FLOW_ROWS: f64 = 200.0;

pub struct Row<'a> {
    pub time: f64,
    /// Those of the step that led here, the sender first. Empty between steps.
    pub edges: &'a [&'a Fired],
    pub values: &'a [String],
}

#[derive(Clone, Debug)]
pub struct Fired {
    pub name: String,
    pub span: Span,
}

/// What one column of the rows holds.
#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub kind: SeriesKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeriesKind {
    /// A location, a bool or a value of an enumeration.
    Named,
    /// A number that keeps its value from one row to the next.
    Stepped,
    /// A real that may change between rows.
    Flowing,
}

enum Column {
    Variable(VariableId),
    /// The index of an output of the plan.
    Output(usize, Domain),
}

pub struct Recorder {
    program: Program,
    series: Vec<Series>,
    columns: Vec<Column>,
    /// `None` for one that is not shown.
    edges: PrimaryMap<EdgeId, Option<Fired>>,
    receptions: Vec<Reception>,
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
        let mut plan = Plan::new(&experiment, &[])?;
        if is_free {
            plan.numeric.equations.horizon = Some(until);
        }
        let edges = plan.model.edges.values().map(|edge| Some(Fired::of(edge)));
        let edges = edges.collect();
        Self::of_plan(&experiment, plan, watches, edges, Vec::new())
    }

    /// For any plan of the experiment, a steered one too. Its rows have every edge of the model
    /// that takes part in a step, and none that the plan or a rewriting of the model has added.
    pub fn listing(
        experiment: &Experiment,
        mut plan: Plan,
        watches: &[Labelled],
    ) -> Result<Self, Diagnostic> {
        let identity = |edge: &Edge| (edge.automaton, edge.source, edge.span);
        let written: HashSet<_> = experiment.model.edges.values().map(identity).collect();
        let listed = |edge| written.contains(&identity(edge)).then(|| Fired::of(edge));
        let edges = plan.model.edges.values().map(listed).collect();
        let receptions = plan.note_receptions();
        Self::of_plan(experiment, plan, watches, edges, receptions)
    }

    fn of_plan(
        experiment: &Experiment,
        mut plan: Plan,
        watches: &[Labelled],
        edges: PrimaryMap<EdgeId, Option<Fired>>,
        receptions: Vec<Reception>,
    ) -> Result<Self, Diagnostic> {
        check_simulated(&plan, watches)?;
        let first_watch = plan.outputs.len();
        plan.watch(&Vec::from_iter(
            watches.iter().map(|watch| watch.value.clone()),
        ));
        let of_watch = |(index, watch): (usize, &Labelled)| match watch.value.kind {
            ExpressionKind::Variable(variable) => (watch.name.clone(), Column::Variable(variable)),
            _ => (
                watch.name.clone(),
                Column::Output(first_watch + index, watch.domain),
            ),
        };
        let of_variable = |&variable: &VariableId| {
            let name = experiment.model.variables.get(variable)?.name.clone();
            Some((name, Column::Variable(variable)))
        };
        let named: Vec<_> = match watches {
            [] => plan.simulated.iter().filter_map(of_variable).collect(),
            _ => watches.iter().enumerate().map(of_watch).collect(),
        };
        let with_kind = |(name, column): (String, Column)| {
            let kind = column.kind(&plan);
            (Series { name, kind }, column)
        };
        let (series, columns) = named.into_iter().map(with_kind).unzip();
        Ok(Self {
            max_steps: step_limit(experiment, &plan),
            program: Program::compile(plan, Thresholds::default())?,
            series,
            columns,
            edges,
            receptions,
        })
    }

    pub fn columns(&self) -> &[Series] {
        &self.series
    }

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
            Err(Halt::Failed(fault)) => Err(failure(
                &self.program,
                &recording.replay.state,
                fault,
                course.path,
            )),
            Ok(()) | Err(Halt::Unwanted) => Ok(()),
        }
    }

    /// Runs the path as [`Recorder::record`] does. Gives its value, if it has one, and when it ends.
    pub fn rehearse(
        &self,
        course: &Course,
        cancel: &AtomicBool,
    ) -> Result<(Option<f64>, f64), Stop> {
        let mut replay = Replay::new(&self.program, course, self.max_steps);
        let mut progress = replay.begin();
        while progress == Ok(Progress::Running) && replay.events_left > 0 {
            if cancel.load(Ordering::Relaxed) {
                return Err(Stop::Cancelled);
            }
            progress = replay.step();
        }
        let end = self.program.time(&replay.state);
        match progress {
            Ok(Progress::Decided(value)) => Ok((Some(value), end)),
            Ok(_) => Ok((None, end)),
            Err(fault) => Err(failure(&self.program, &replay.state, fault, course.path)),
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

impl Fired {
    fn of(edge: &Edge) -> Self {
        Self {
            name: edge.name.clone(),
            span: edge.span,
        }
    }
}

impl Column {
    fn kind(&self, plan: &Plan) -> SeriesKind {
        let (domain, varies) = match *self {
            Column::Variable(id) if plan.model.variables[id].role == Role::Location => {
                return SeriesKind::Named;
            }
            Column::Variable(id) => (
                plan.model.variables[id].domain,
                plan.motions[id] != Motion::Still,
            ),
            Column::Output(index, domain) => (domain, plan.varies(&plan.outputs[index])),
        };
        match domain {
            Domain::Bool | Domain::Enumeration(_) => SeriesKind::Named,
            _ if varies => SeriesKind::Flowing,
            _ => SeriesKind::Stepped,
        }
    }
}

pub fn check_simulated(plan: &Plan, watches: &[Labelled]) -> Result<(), Diagnostic> {
    watches
        .iter()
        .try_for_each(|watch| check_watch(plan, watch))
}

fn check_watch(plan: &Plan, watch: &Labelled) -> Result<(), Diagnostic> {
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
    replay: Replay<'a>,
    until: f64,
    row: &'a mut dyn FnMut(&Row) -> ControlFlow<()>,
    /// Of the last row.
    last_time: f64,
}

impl Recording<'_> {
    fn run(&mut self) -> Result<(), Halt> {
        let program = &self.recorder.program;
        let mut progress = self.replay.begin();
        let mut before = self.replay.state.clone();
        self.write(&mut before, &[])?;
        program.pause_at(&mut self.replay.state, self.until);
        let mut zeno = ZenoWatch::default();
        while progress? == Progress::Running && self.replay.events_left > 0 {
            before.clone_from(&self.replay.state);
            progress = self.replay.step();
            let now = if progress == Ok(Progress::AtRest) {
                self.until
            } else {
                program.time(&self.replay.state)
            };
            let has_fired = program.edges_fired(&self.replay.state) > program.edges_fired(&before);
            let edges = match has_fired {
                true => self.recorder.edges_of_step(&self.replay.state),
                false => Vec::new(),
            };
            if now > instant::end_of(self.until) || now == f64::INFINITY {
                return self.fill(&mut before, self.until, true);
            }
            self.fill(
                &mut before,
                now,
                progress != Ok(Progress::Running) && edges.is_empty(),
            )?;
            let is_moving = program.plan.is_numeric()
                && now > self.last_time
                && progress != Ok(Progress::AtRest);
            if !edges.is_empty() || is_moving {
                before.clone_from(&self.replay.state);
                self.write(&mut before, &edges)?;
            }
            progress = progress.and_then(|progress| {
                zeno.check(program, &self.replay.state, 1)
                    .map(|()| progress)
            });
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
            self.write(state, &[])?;
        }
        Ok(())
    }

    fn write(&mut self, state: &mut State, edges: &[&Fired]) -> Result<(), Halt> {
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
            edges,
            values: &values,
        }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Halt::Unwanted),
        }
    }
}
