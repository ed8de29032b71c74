//! Compiles a model for recording, with the columns and the edges that its rows show.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};

use super::course::{Course, Replay};
use super::failure::{Stop, failure};
use super::path::{decided, step_limit};
use super::recording::FLOW_ROWS;
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::*;
use crate::jit::{Program, Thresholds};
use crate::plan::{Experiment, Limits, Motion, Observed, Plan, Reception};
use crate::runtime::Progress;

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

pub(super) enum Column {
    Variable(VariableId),
    /// The index of an output of the plan.
    Output(usize, Domain),
}

pub struct Recorder {
    pub(super) program: Program,
    series: Vec<Series>,
    pub(super) columns: Vec<Column>,
    /// `None` for one that is not shown.
    pub(super) edges: PrimaryMap<EdgeId, Option<Fired>>,
    pub(super) receptions: Vec<Reception>,
    pub(super) max_steps: u64,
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
        let mut plan = Plan::new(&experiment)?;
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
            Ok(progress) => Ok((decided(progress), end)),
            Err(fault) => Err(failure(&self.program, &replay.state, fault, course.path)),
        }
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
