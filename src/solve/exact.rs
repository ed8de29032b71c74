//! The method `exact`, and how `auto` tries it before it simulates.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::{Answer, Context, Method, Problem, Progress, Size, Stopped, Subject, Task};
use crate::diagnostic::Diagnostic;
use crate::exact::markov::{Analysis, Limits, Report};
use crate::exact::{Halt, Meter, Obstacle};
use crate::ir::{Quantity, Question, Requirement};
use crate::stats::{Finding, Goal, Guarantee, Interval, Precision};

const AIM: Precision = Precision::relative(1e-6);
/// No share of a value that is zero can be reached where gains and losses cancel.
const AS_GOOD_AS_ZERO: f64 = 1e-9;
/// Nor can a share of one this small, for underflow.
const LEAST_RESOLVED: f64 = 1e-200;

/// A step of the budget, in the meter's units.
const WORK_A_STEP: u64 = 50;
const DEFAULT_WORK: u64 = 200_000_000_000;
const DEFAULT_LIMITS: Limits = Limits {
    states: 20_000_000,
    growing_states: 1_000_000,
};

/// What `auto` may waste, which is about half a second, and what it spends on a sure answer.
const TRIAL_WORK: u64 = 500_000_000;
const SURE_WORK: u64 = 5_000_000_000;
const TRIAL_LIMITS: Limits = Limits {
    states: 1_000_000,
    growing_states: 100_000,
};
/// Merely to reduce a model with more edges and variables than this takes too long for a trial.
const TRIAL_MODEL_SIZE: usize = 100_000;

/// How `auto` fared.
pub enum Attempt {
    Answered(Box<Answer>),
    /// With the note that says why.
    Abandoned(String),
}

pub fn solve(task: Task, context: Context) -> Result<Answer, Problem> {
    if let Some(Goal::Paths(_)) = task.settings.goal {
        return Err(task
            .refuse_method("takes no number of samples", Method::Mc)
            .with_hint("`--precision` replaces a number that the query gives")
            .into());
    }
    let analysis = Analysis::new(task.model, task.query).map_err(|reason| {
        (reason.with_note("`exact` needs a finite Markov chain, and a query of CSL with rewards"))
            .with_hint("use `--method mc` or `--method auto`")
    })?;
    insist(task, context, &analysis)
}

fn insist(task: Task, context: Context, analysis: &Analysis) -> Result<Answer, Problem> {
    let unless_given = task.settings.goal.map_or(DEFAULT_WORK, |_| u64::MAX);
    let work = budget(task).unwrap_or(unless_given);
    let limits = given_limits(task).unwrap_or(DEFAULT_LIMITS);
    match run(task, context, analysis, (work, work), limits, asked(task).unwrap_or(AIM)) {
        Ok(answer) => Ok(answer),
        Err(Obstacle::Halted(halt)) => Ok(unknown(task, halt)),
        Err(Obstacle::Failed(diagnostic)) => Err(Problem::Failed { diagnostic, replay: None }),
        Err(Obstacle::Refused(reason)) if analysis.is_nested() => {
            Err(reason.with_hint("`--set max_states=N` raises the limit on a chain's size").into())
        }
        Err(Obstacle::Refused(reason)) => Err(reason
            .with_hint("use `--method mc` or `--method auto`; `--set max_states=N` raises the limit on a chain's size")
            .into()),
    }
}

pub fn attempt(task: Task, context: Context) -> Result<Attempt, Problem> {
    let abandon = |reason: &str| {
        Ok(Attempt::Abandoned(format!(
            "`auto` simulates because {reason}"
        )))
    };
    if task.model.edges.len() + task.model.variables.len() > TRIAL_MODEL_SIZE {
        return abandon("the model is very large");
    }
    let analysis = match Analysis::new(task.model, task.query) {
        Ok(analysis) => analysis,
        Err(reason) => return abandon(&reason.message),
    };
    if analysis.is_nested() {
        let answer = insist(task, context, &analysis)?;
        return Ok(chosen(
            answer,
            "only it can decide a requirement inside a formula",
        ));
    }
    let work = |usual: u64| budget(task).map_or(usual, |budget| budget.min(usual));
    let (work, limits) = match given_limits(task) {
        Some(limits) => ((work(DEFAULT_WORK), work(DEFAULT_WORK)), limits),
        None => ((work(TRIAL_WORK), work(SURE_WORK)), TRIAL_LIMITS),
    };
    let Precision { absolute, relative } = asked(task).unwrap_or(AIM);
    let aim = Precision {
        absolute,
        relative: relative.min(AIM.relative),
    };
    const TOO_LONG: &str = "an exact answer would take long; `--method exact` insists on one";
    match run(task, context, &analysis, work, limits, aim) {
        Ok(answer) if answer.stopped == Some(Stopped::Budget) => abandon(TOO_LONG),
        Ok(answer) if answer.stopped == Some(Stopped::Accuracy) && !is_useful(&answer) => {
            abandon("rounding errors keep the exact method from a useful bound")
        }
        Ok(answer) => Ok(chosen(
            answer,
            "the query depends on a Markov chain that is small enough",
        )),
        Err(Obstacle::Halted(Halt::Budget)) => abandon(TOO_LONG),
        Err(Obstacle::Halted(halt)) => Ok(Attempt::Answered(Box::new(unknown(task, halt)))),
        Err(Obstacle::Refused(reason)) => abandon(&reason.message),
        // A path that fails can be replayed, and a failure too rare to meet need not end the query.
        Err(Obstacle::Failed(failure)) => abandon(&can_fail(&failure)),
    }
}

fn can_fail(failure: &Diagnostic) -> String {
    format!(
        "the model CAN FAIL, although no path here did: {}; `--method exact` shows how",
        failure.message
    )
}

fn chosen(mut answer: Answer, reason: &str) -> Attempt {
    answer
        .notes
        .insert(0, format!("`auto` chose `exact` because {reason}"));
    Attempt::Answered(Box::new(answer))
}

/// Whether simulation would be hard put to do better.
fn is_useful(answer: &Answer) -> bool {
    let Finding {
        interval, estimate, ..
    } = answer.overall;
    estimate.is_some_and(|estimate| Precision::relative(1e-3).is_met(interval, estimate))
}

fn asked(task: Task) -> Option<Precision> {
    match task.settings.goal? {
        Goal::Precision(precision) => Some(precision),
        _ => None,
    }
}

fn budget(task: Task) -> Option<u64> {
    task.settings
        .budget
        .map(|steps| steps.saturating_mul(WORK_A_STEP))
}

fn given_limits(task: Task) -> Option<Limits> {
    let states = task.settings.max_states?.min(i32::MAX as u64) as usize;
    Some(Limits {
        states,
        growing_states: states,
    })
}

fn run(
    task: Task,
    context: Context,
    analysis: &Analysis,
    (allowed, ceiling): (u64, u64),
    limits: Limits,
    aim: Precision,
) -> Result<Answer, Obstacle> {
    let watch = |spent: u64| {
        if spent > TRIAL_WORK {
            let share = spent as f64 / ceiling as f64;
            (context.progress)(Progress {
                share,
                sampled: None,
            });
        }
        if context.control.interrupt.load(Relaxed) {
            return Some(Halt::Interrupt);
        }
        (context.control.deadline)
            .and_then(|end| (Instant::now() >= end).then_some(Halt::TimeLimit))
    };
    let meter = Meter::new(allowed, ceiling, &watch);
    let report = analysis.solve(task.threshold(), aim, limits, &meter)?;
    Ok(answer(task, report, meter.halt()))
}

fn answer(task: Task, report: Report, halt: Option<Halt>) -> Answer {
    let Report {
        interval, verdict, ..
    } = report;
    let has_cancelled = interval.low < 0.0 && !report.has_doubt;
    let most_width = if has_cancelled {
        AS_GOOD_AS_ZERO
    } else {
        LEAST_RESOLVED
    };
    let is_zero = interval.contains(0.0) && interval.width() <= most_width && halt.is_none();
    let middle = if is_zero {
        0.0
    } else {
        interval.low.midpoint(interval.high)
    };
    let is_precise = match asked(task) {
        Some(precision) => precision.is_met(interval, middle),
        None => verdict.is_some() || is_zero || AIM.is_met(interval, middle),
    };
    let is_decided = task.threshold().is_none() || verdict.is_some();
    let mut notes = Vec::new();
    if report.has_doubt {
        let note = "in some states a nested requirement lies too near its threshold to call, and the interval allows for either verdict; move that threshold a little";
        notes.push(note.into());
    } else if !is_decided && halt.is_none() {
        notes.push("the value and the threshold agree as far as they can be computed".into());
    }
    let is_vague = !is_precise && interval.width() > middle.abs() / 5.0;
    let finding = Finding {
        estimate: Some(middle).filter(|_| interval.width().is_finite() && !is_vague),
        verdict,
        curve: report.curve,
        ..Finding::bounded(interval)
    };
    let stopped = halt.map_or(Stopped::Accuracy, stopped_by);
    Answer {
        size: Some(Size {
            states: report.states,
            transitions: report.transitions,
        }),
        stopped: Some(stopped).filter(|_| !is_precise || (!is_decided && halt.is_some())),
        notes,
        ..Answer::new(task, subject(task), Method::Exact, finding)
    }
}

fn unknown(task: Task, halt: Halt) -> Answer {
    let range = match subject(task) {
        Subject::Probability => Interval::UNIT,
        _ => Interval::ALL,
    };
    Answer {
        stopped: Some(stopped_by(halt)),
        ..Answer::new(task, subject(task), Method::Exact, Finding::bounded(range))
    }
}

fn stopped_by(halt: Halt) -> Stopped {
    match halt {
        Halt::Budget => Stopped::Budget,
        Halt::TimeLimit => Stopped::TimeLimit,
        Halt::Interrupt => Stopped::Interrupt,
    }
}

fn subject(task: Task) -> Subject {
    match &task.query.question {
        Question::Value(quantity) | Question::Requirement(Requirement { quantity, .. }) => {
            match quantity {
                Quantity::Probability(_) => Subject::Probability,
                Quantity::Steady(_) => Subject::Steady,
                Quantity::Mean(_) | Quantity::Quantile(..) => Subject::Mean,
            }
        }
        _ => Subject::Difference,
    }
}

impl Finding {
    fn bounded(interval: Interval) -> Self {
        Self {
            estimate: None,
            interval,
            guarantee: Guarantee::Numerical,
            verdict: None,
            paths: 0,
            undecided: 0,
            curve: Vec::new(),
            sides: Vec::new(),
        }
    }
}
