//! `smcc run`: every query at every point of a sweep. Without `--sweep` there is one empty point.

mod identity;
mod keeper;
mod prepare;
mod ranks;
mod results;

use std::path::Path;
use std::time::Instant;

use self::keeper::Keeper;
use self::prepare::{Prepared, Preparer};
use self::ranks::{Call, Errand};
use self::results::Results;
use super::arguments::Run;
use super::interrupt::{self, INTERRUPT};
use super::progress::Bar;
use super::replay::Replay;
use super::{Exit, Status, output, random_seed, refuse, saving, sweep};
use crate::diagnostic::{Diagnostic, Sources};
use crate::ir::Query;
use crate::report::html::Exhibit;
use crate::report::{Constants, Entry, Question, assignments};
use crate::sample::batch::Control;
use crate::sample::ranks::{Leader, Link};
use crate::sample::stage::{Journal, Partners, Role};
use crate::solve::{Answer, Context, Problem, Progress, Subject, Task};

/// The share of the remaining time that a query leaves for those after it.
const TIME_RESERVE: f64 = 0.25;
/// A report looks for a path for at least this many steps, or for as many as the answer took.
const WITNESS_STEPS: u64 = 20_000_000;
const NOT_BEGUN: &str = "interrupted before it began";

/// There is a link if this process is one of several ranks.
pub fn run(arguments: &Run, link: Option<&Link>) -> Exit {
    if let Some(link) = link.filter(|link| link.rank > 0) {
        ranks::follow(arguments, link);
        // A launcher passes on the one code that is not zero.
        return Ok(Status::Success);
    }
    let end = (arguments.time_limit).and_then(|limit| Instant::now().checked_add(limit));
    let usage = |error| refuse(&error, &Sources::default());
    let points = sweep::points(&arguments.sweeps, &arguments.model.constants()).map_err(usage)?;
    let mut preparer = Preparer::new(arguments).map_err(usage)?;
    check_report(arguments)?;
    // What is wrong at the first point is most likely wrong at all of them.
    let first = preparer.prepare(&points[0]).map_err(|_| Status::Refused)?;
    interrupt::catch();
    if link.is_some() || arguments.checkpoint.is_some() {
        interrupt::catch_termination();
    }
    let request = || identity::request(arguments, &preparer);
    let leader = link
        .map(|link| ranks::muster(link, &request()))
        .transpose()?;
    let keeper = (arguments.checkpoint.as_deref())
        .map(|path| Keeper::open(path, request(), arguments.seed))
        .transpose()?;
    // Only now that the checkpoint exists can another way to it be told.
    check_report(arguments)?;
    let seed = keeper.as_ref().map(Keeper::seed).or(arguments.seed);
    let seed = seed.unwrap_or_else(random_seed);
    let mut runner = Runner {
        arguments,
        seed,
        leader: leader.as_ref(),
        keeper: keeper.as_ref(),
        questions: first.questions(),
        results: Results::begin(arguments, seed, &points[0])?,
        status: Status::Success,
    };
    let swept = runner.sweep(&points, first, &mut preparer, end);
    // If one output fails, the others still hold the work.
    let saved = keeper.as_ref().map_or(Ok(()), Keeper::save);
    swept?;
    runner.results.finish(preparer.warnings())?;
    leader.iter().for_each(ranks::account);
    saved.map(|()| runner.status)
}

fn check_report(arguments: &Run) -> Result<(), Status> {
    let Some(path) = &arguments.report else {
        return Ok(());
    };
    let identity = |path: &Path| path.canonicalize().or(std::path::absolute(path)).ok();
    if arguments.checkpoint.as_deref().map(identity) == Some(identity(path)) {
        let message = "`--report` would overwrite the file of `--checkpoint`";
        return Err(refuse(&Diagnostic::usage(message), &Sources::default()));
    }
    saving::check_writable(path)
}

fn status_of(answer: &Answer) -> Status {
    match (answer.is_violated(), answer.is_complete()) {
        (true, _) => Status::Violated,
        (false, false) => Status::Incomplete,
        (false, true) => Status::Success,
    }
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
    leader: Option<&'a Leader<'a>>,
    keeper: Option<&'a Keeper<'a>>,
    /// As at the first point.
    questions: Vec<Question>,
    results: Results<'a>,
    status: Status,
}

/// One query at one point.
#[derive(Clone, Copy)]
struct Job<'a> {
    task: Task<'a>,
    /// Among the tasks at the point.
    place: usize,
    point: &'a Constants,
    sources: &'a Sources,
    deadline: Option<Instant>,
}

impl Runner<'_> {
    fn sweep(
        &mut self,
        points: &[Vec<(String, String)>],
        first: Prepared,
        preparer: &mut Preparer,
        end: Option<Instant>,
    ) -> Result<(), Status> {
        let mut first = Some(first);
        for (index, point) in points.iter().enumerate() {
            if let Some(reason) = self.reason_to_skip(end).filter(|_| first.is_none()) {
                self.skip(point, reason, Status::Incomplete)?;
                continue;
            }
            let end = end.map(|end| part_way(end, 1.0 / (points.len() - index) as f64));
            match first.take().map_or_else(|| preparer.prepare(point), Ok) {
                Ok(prepared) => self.visit(point, &prepared, end)?,
                Err(error) => self.skip(point, &error, Status::Refused)?,
            }
        }
        Ok(())
    }

    fn reason_to_skip(&self, end: Option<Instant>) -> Option<&'static str> {
        if end.is_some_and(|end| end <= Instant::now()) {
            return Some("the time limit came before it began");
        }
        (interrupt::is_raised() || self.is_in_vain()).then_some(NOT_BEGUN)
    }

    /// Whether no output is left that an answer could reach.
    fn is_in_vain(&self) -> bool {
        output::is_closed() && self.arguments.report.is_none() && self.keeper.is_none()
    }

    /// Answers that a checkpoint holds are given all the same.
    fn skip(&mut self, point: &Constants, reason: &str, status: Status) -> Result<(), Status> {
        self.questions.iter().try_for_each(|question| {
            let answer = self
                .keeper
                .and_then(|keeper| keeper.finished(&question.name, point));
            self.status = self.status.max(answer.as_ref().map_or(status, status_of));
            self.results.add(Entry {
                question: question.clone(),
                point: point.into(),
                answer: answer.ok_or_else(|| reason.into()),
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
                place: index,
                point,
                sources: &prepared.loaded.sources,
                deadline: end.map(|end| part_way(end, 1.0 - reserve)),
            };
            let (answer, status) = self.answer(job);
            self.status = self.status.max(status);
            let effort = answer
                .as_ref()
                .ok()
                .and_then(|answer| witness_effort(task.query, answer));
            self.results.add(Entry {
                question: Question::of(task.query, job.sources),
                point: point.into(),
                answer,
            })?;
            if let Some(effort) = effort
                && self.results.wants_exhibit(&task.query.name)
                && let Some(exhibit) = self.exhibit(job, effort)
            {
                self.results.add_exhibit(exhibit);
            }
        }
        Ok(())
    }

    /// A problem is reported here, and only its message is kept.
    fn answer(&self, job: Job) -> (Result<Answer, String>, Status) {
        let finished = || self.keeper?.finished(&job.task.query.name, job.point);
        if self.is_in_vain() {
            return (Err(NOT_BEGUN.into()), Status::Incomplete);
        } else if interrupt::is_raised() && finished().is_none() {
            output::remark(&format!("interrupted before `{}`\n", job.task.query.name));
            return (Err(NOT_BEGUN.into()), Status::Incomplete);
        }
        let (diagnostic, status) = match self.solve(job) {
            Ok(answer) => {
                let status = status_of(&answer);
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

    fn solve(&self, job: Job) -> Result<Answer, Problem> {
        let solve = |journal: Option<&dyn Journal>| {
            self.with_context(job, Errand::Answer, journal, |context| {
                (job.task.solve(context), !context.control.is_cut_short())
            })
        };
        match self.keeper {
            Some(keeper) => keeper.answer((&job.task.query.name, job.point), |journal| {
                solve(Some(journal))
            }),
            None => solve(None).0,
        }
    }

    /// `None` if the query cannot be simulated.
    fn exhibit(&self, job: Job, budget: u64) -> Option<Exhibit> {
        let (query, is_failing) = (&exhibited(job.task.query), job.task.query.is_hoped_for());
        let found = self.with_context(job, Errand::Witness { budget }, None, |context| {
            Task { query, ..job.task }.witness(context, &[], Some(budget))
        });
        (!matches!(found, Err(Problem::Refused(_)))).then(|| Exhibit {
            query: query.name.clone(),
            point: job.point.into(),
            is_failing,
            // The command meets a failure again, and shows it in full.
            witness: found.ok().flatten(),
            sources: job.sources.clone(),
            command: self.replay(job).witness(is_failing),
        })
    }

    /// Followers go on the errand, which must be what the work does.
    fn with_context<Found>(
        &self,
        job: Job,
        errand: Errand,
        journal: Option<&dyn Journal>,
        work: impl FnOnce(Context) -> Found,
    ) -> Found {
        let name = &job.task.query.name;
        let bar = Bar::new(format!("{name} {}", assignments(job.point)).trim_end());
        let role = self.leader.map_or(Role::Alone, Role::Leader);
        let context = Context {
            seed: self.seed,
            control: Control {
                threads: self.arguments.threads(),
                interrupt: &INTERRUPT,
                deadline: job.deadline,
                partners: Partners { role, journal },
            },
            progress: &|progress: Progress| bar.show(progress),
        };
        let Some(leader) = self.leader else {
            return work(context);
        };
        let call = Call {
            seed: self.seed,
            point: job.point.into(),
            place: job.place,
            errand,
        };
        leader.call(&call, || work(context))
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

/// A report shows what goes wrong.
fn exhibited(query: &Query) -> Query {
    if query.is_hoped_for() {
        query.negated()
    } else {
        query.clone()
    }
}

/// The steps that an exhibit is worth, if there is an event and it is known to happen.
fn witness_effort(query: &Query, answer: &Answer) -> Option<u64> {
    let never = f64::from(query.is_hoped_for());
    let is_possible = answer
        .overall
        .estimate
        .is_some_and(|estimate| estimate != never);
    (answer.subject == Subject::Probability && is_possible)
        .then_some(WITNESS_STEPS.max(answer.steps))
}
