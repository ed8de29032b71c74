//! `smcc run`: every query at every point of a sweep. Without `--sweep` there is one empty point.

mod prepare;
mod results;

use std::time::Instant;

use self::prepare::{Prepared, Preparer};
use self::results::Results;
use super::arguments::Run;
use super::interrupt::{self, INTERRUPT};
use super::progress::Bar;
use super::replay::Replay;
use super::{Exit, Status, output, random_seed, refuse, sweep};
use crate::diagnostic::{Diagnostic, Sources};
use crate::report::html::Exhibit;
use crate::report::{Constants, Entry, Question, assignments};
use crate::sample::batch::Control;
use crate::solve::{Answer, Context, Problem, Progress, Subject, Task};

/// The share of the remaining time that a query leaves for those after it.
const TIME_RESERVE: f64 = 0.25;
/// A report looks for a path for at least this many steps, or for as many as the answer took.
const WITNESS_STEPS: u64 = 20_000_000;
const NOT_BEGUN: &str = "interrupted before it began";

pub fn run(arguments: &Run) -> Exit {
    let end = (arguments.time_limit).and_then(|limit| Instant::now().checked_add(limit));
    let usage = |error| refuse(&error, &Sources::default());
    let points = sweep::points(&arguments.sweeps, &arguments.model.constants()).map_err(usage)?;
    let mut preparer = Preparer::new(arguments).map_err(usage)?;
    if let Some(path) = &arguments.report {
        output::check_writable(path)?;
    }
    // What is wrong at the first point is most likely wrong at all of them.
    let first = preparer.prepare(&points[0]).map_err(|_| Status::Refused)?;
    interrupt::catch();
    let seed = arguments.seed.unwrap_or_else(random_seed);
    let mut runner = Runner {
        arguments,
        seed,
        questions: first.questions(),
        results: Results::begin(arguments, seed, &points[0])?,
        status: Status::Success,
    };
    let mut first = Some(first);
    for (index, point) in points.iter().enumerate() {
        let end = end.map(|end| part_way(end, 1.0 / (points.len() - index) as f64));
        if first.is_none() && interrupt::is_raised() {
            runner.skip(point, NOT_BEGUN, Status::Incomplete)?;
            continue;
        }
        match first.take().map_or_else(|| preparer.prepare(point), Ok) {
            Ok(prepared) => runner.visit(point, &prepared, end)?,
            Err(error) => runner.skip(point, &error, Status::Refused)?,
        }
    }
    runner.results.finish(preparer.warnings())?;
    Ok(runner.status)
}

/// The moment at which this share of the time until `end` will have passed.
fn part_way(end: Instant, share: f64) -> Instant {
    end - (end.saturating_duration_since(Instant::now())).mul_f64(1.0 - share)
}

/// Says which point of a sweep the diagnostic is about.
fn placed(diagnostic: Diagnostic, point: &Constants) -> Diagnostic {
    match point {
        [] => diagnostic,
        _ => diagnostic.with_note(format!("the sweep is at {}", assignments(point))),
    }
}

struct Runner<'a> {
    arguments: &'a Run,
    /// The same at every point, so that each can be repeated by itself.
    seed: u64,
    /// As at the first point.
    questions: Vec<Question>,
    results: Results<'a>,
    status: Status,
}

/// One query at one point.
#[derive(Clone, Copy)]
struct Job<'a> {
    task: Task<'a>,
    point: &'a Constants,
    sources: &'a Sources,
    deadline: Option<Instant>,
}

impl Runner<'_> {
    fn skip(&mut self, point: &Constants, reason: &str, status: Status) -> Result<(), Status> {
        self.status = self.status.max(status);
        self.questions.iter().try_for_each(|question| {
            self.results.add(Entry {
                question: question.clone(),
                point: point.into(),
                answer: Err(reason.into()),
            })
        })
    }

    fn visit(
        &mut self,
        point: &Constants,
        prepared: &Prepared,
        end: Option<Instant>,
    ) -> Result<(), Status> {
        let tasks = prepared.tasks();
        for (index, &task) in tasks.iter().enumerate() {
            let reserve = if index + 1 < tasks.len() {
                TIME_RESERVE
            } else {
                0.0
            };
            let job = Job {
                task,
                point,
                sources: &prepared.loaded.sources,
                deadline: end.map(|end| part_way(end, 1.0 - reserve)),
            };
            let (answer, status) = self.answer(job);
            self.status = self.status.max(status);
            let effort = answer.as_ref().ok().and_then(witness_effort);
            self.results.add(Entry {
                question: Question::of(task.query, job.sources),
                point: point.into(),
                answer,
            })?;
            if effort.is_some() && self.results.wants_exhibit(&task.query.name) {
                let exhibit = self.exhibit(job, effort);
                self.results.add_exhibit(exhibit);
            }
        }
        Ok(())
    }

    /// A problem is reported here, and only its message is kept.
    fn answer(&self, job: Job) -> (Result<Answer, String>, Status) {
        if interrupt::is_raised() {
            output::remark(&format!("interrupted before `{}`\n", job.task.query.name));
            return (Err(NOT_BEGUN.into()), Status::Incomplete);
        }
        let (diagnostic, status) = match self.with_context(job, |context| job.task.solve(context)) {
            Ok(answer) => {
                let status = match (answer.is_violated(), answer.is_complete()) {
                    (true, _) => Status::Violated,
                    (false, false) => Status::Incomplete,
                    (false, true) => Status::Success,
                };
                return (Ok(answer), status);
            }
            Err(Problem::Refused(diagnostic)) => (*diagnostic, Status::Refused),
            Err(Problem::Failed {
                diagnostic,
                replay: None,
            }) => (*diagnostic, Status::ModelFailed),
            Err(Problem::Failed {
                diagnostic,
                replay: Some((path, operand)),
            }) => {
                let hint = format!(
                    "replay this path with: {}",
                    self.replay(job).path(path, operand)
                );
                (diagnostic.with_hint(hint), Status::ModelFailed)
            }
        };
        let message = diagnostic.message.clone();
        output::diagnose(&placed(diagnostic, job.point), job.sources);
        (Err(message), status)
    }

    fn exhibit(&self, job: Job, budget: Option<u64>) -> Exhibit {
        let found = self.with_context(job, |context| job.task.witness(context, &[], budget));
        Exhibit {
            query: job.task.query.name.clone(),
            point: job.point.into(),
            // The command meets a problem again, and shows it in full.
            witness: found.ok().flatten(),
            sources: job.sources.clone(),
            command: self.replay(job).witness(),
        }
    }

    fn with_context<Found>(&self, job: Job, work: impl FnOnce(Context) -> Found) -> Found {
        let name = &job.task.query.name;
        let bar = Bar::new(format!("{name} {}", assignments(job.point)).trim_end());
        work(Context {
            seed: self.seed,
            control: Control {
                threads: self.arguments.threads(),
                interrupt: &INTERRUPT,
                deadline: job.deadline,
            },
            progress: &|progress: Progress| bar.show(progress),
        })
    }

    fn replay<'a>(&'a self, job: Job<'a>) -> Replay<'a> {
        Replay {
            run: self.arguments,
            seed: self.seed,
            query: &job.task.query.name,
            point: Some(job.point),
        }
    }
}

/// The steps that a path to the event is worth, if there is an event and it is known to happen.
fn witness_effort(answer: &Answer) -> Option<u64> {
    let is_possible = answer
        .overall
        .estimate
        .is_some_and(|estimate| estimate > 0.0);
    (answer.subject == Subject::Probability && is_possible)
        .then_some(WITNESS_STEPS.max(answer.steps))
}
