//! Simulations: a few paths to look at, and the chance that a path passes their filter.

use serde::{Deserialize, Serialize};

use super::survey::Survey;
use super::{Answer, Context, Method, Operand, Problem, Stopped, Subject, Task};
use crate::ir::Simulation;
use crate::sample::batch::break_if;
use crate::sample::{Course, Recorder, Row, Stop};
use crate::stats::{Goal, Interval, Proportion, Study};

/// The values that the traces of one answer may hold.
const VALUE_LIMIT: usize = 2_000_000;

/// The watches of a simulation along one path.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trace {
    pub path: u64,
    /// Each with its time. They are those of `smcc simulate`.
    pub rows: Vec<(f64, Vec<f64>)>,
}

pub fn simulate(task: Task, context: Context, simulation: &Simulation) -> Result<Answer, Problem> {
    let goal = task
        .settings
        .goal
        .filter(|_| simulation.is_filtered)
        .unwrap_or(Goal::Paths(simulation.runs));
    let study = Study::new(Proportion::new(task.settings.risk(), goal), goal, None);
    let subject = if simulation.is_filtered {
        Subject::Probability
    } else {
        Subject::Paths
    };
    let mut answer =
        Survey::new(task, subject, Method::Mc, study).run(task, context, Interval::UNIT)?;
    answer.watches = simulation
        .watches
        .iter()
        .map(|watch| watch.name.clone())
        .collect();
    if answer.overall.estimate != Some(0.0) && !context.control.partners.is_follower() {
        add_traces(task, context, simulation, &mut answer)?;
    }
    if !simulation.is_filtered {
        answer.overall.estimate = None;
    }
    Ok(answer)
}

/// Runs the paths of the answer again, and records the first of those that pass.
fn add_traces(
    task: Task,
    context: Context,
    simulation: &Simulation,
    answer: &mut Answer,
) -> Result<(), Problem> {
    let sampler = task.sampler(Operand::Left)?;
    let (key, experiment) = (
        task.key(context.seed, Operand::Left),
        task.experiment(Operand::Left),
    );
    let recorder = Recorder::new(&experiment, &simulation.watches, f64::INFINITY)?;
    let mut worker = sampler.worker();
    let mut rows_of = |path, room| {
        let outcome = worker.run(key, path, context.control.interrupt)?;
        if !(outcome.value).map_or(!simulation.is_filtered, |value| value != 0.0) {
            return Ok(Vec::new());
        }
        let end = simulation.end().unwrap_or(outcome.time);
        rows(&recorder, &Course::plain(key, path), end, room)
    };
    let mut room = VALUE_LIMIT / (simulation.watches.len() + 1);
    for path in 0..answer.samples {
        if let Some(halt) = context.control.halt() {
            answer.stopped = Some(halt.into());
            break;
        }
        match rows_of(path, room) {
            Ok(rows) if rows.is_empty() => {}
            Ok(rows) => {
                room = room.saturating_sub(rows.len());
                answer.traces.push(Trace { path, rows });
            }
            Err(Stop::Cancelled) => answer.stopped = Some(Stopped::Interrupt),
            Err(Stop::Failed(failure)) => {
                let (diagnostic, replay) =
                    (Box::new(failure.diagnostic), Some((path, Operand::Left)));
                return Err(Problem::Failed { diagnostic, replay });
            }
        }
        if room == 0 {
            answer.notes.push(format!(
                "the traces end within path {path}, as they may hold only {VALUE_LIMIT} values"
            ));
        }
        if room == 0 || answer.traces.len() as u64 == simulation.shown {
            break;
        }
    }
    Ok(())
}

/// The first of them, as far as there is room.
fn rows(
    recorder: &Recorder,
    course: &Course,
    end: f64,
    room: usize,
) -> Result<Vec<(f64, Vec<f64>)>, Stop> {
    let mut rows = Vec::new();
    let number = |value: &String| value.parse().unwrap_or(f64::NAN);
    recorder.record(course, end, &mut |row: &Row| {
        rows.push((row.time, row.values.iter().map(number).collect()));
        break_if(rows.len() >= room)
    })?;
    Ok(rows)
}
