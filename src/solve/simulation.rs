//! Simulations: a few paths to look at, and the chance that a path passes their filter.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::survey::Survey;
use super::{Answer, Context, Method, Operand, Problem, Stopped, Subject, Task};
use crate::ir::Simulation;
use crate::sample::{Course, Recorder, Stop};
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
    let (sampler, key) = (
        task.sampler(Operand::Left)?,
        task.key(context.seed, Operand::Left),
    );
    let recorder = Recorder::new(
        &task.experiment(Operand::Left),
        &simulation.watches,
        f64::INFINITY,
    )?;
    let (mut worker, mut room) = (
        sampler.worker(),
        VALUE_LIMIT / (simulation.watches.len() + 1),
    );
    for path in 0..answer.samples {
        if context.control.interrupt.load(Relaxed) {
            answer.stopped = Some(Stopped::Interrupt);
            break;
        } else if context
            .control
            .deadline
            .is_some_and(|deadline| Instant::now() > deadline)
        {
            answer.stopped = Some(Stopped::TimeLimit);
            break;
        }
        let mut rows = Vec::new();
        let recorded = worker
            .run(key, path, context.control.interrupt)
            .and_then(|outcome| match outcome.value {
                Some(0.0) => Ok(()),
                None if simulation.is_filtered => Ok(()),
                _ => recorder.record(
                    &Course::plain(key, path),
                    simulation.end().unwrap_or(outcome.time),
                    &mut |row| {
                        rows.push((
                            row.time,
                            row.values
                                .iter()
                                .map(|value| value.parse().unwrap_or(f64::NAN))
                                .collect(),
                        ));
                        if rows.len() < room {
                            ControlFlow::Continue(())
                        } else {
                            ControlFlow::Break(())
                        }
                    },
                ),
            });
        match recorded {
            Err(Stop::Failed(failure)) => {
                return Err(Problem::Failed {
                    diagnostic: Box::new(failure.diagnostic),
                    replay: Some((path, Operand::Left)),
                });
            }
            Err(Stop::Cancelled) => answer.stopped = Some(Stopped::Interrupt),
            Ok(()) => {}
        }
        room = room.saturating_sub(rows.len());
        answer
            .traces
            .extend((!rows.is_empty()).then_some(Trace { path, rows }));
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
