//! What the methods without simulation share: their budget, their answers, and how `auto` tries them.

use super::{Answer, Context, Method, Problem, Progress, Size, Stopped, Subject, Task};
use crate::diagnostic::Diagnostic;
use crate::exact::{Meter, Obstacle, Report};
use crate::halt::Halt;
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

/// What `auto` may waste, which is about half a second, and what it spends on a sure answer.
const TRIAL_WORK: u64 = 500_000_000;
const SURE_WORK: u64 = 5_000_000_000;

const FAR_HORIZON_NOTE: &str = "the horizon, or what is earned within it, is too large for any \
    budget; for the limit, leave the bound out or ask for `Steady`";

/// How `auto` fared.
pub enum Attempt {
    Answered(Box<Answer>),
    /// The method does not apply, for this reason.
    Unfit(String),
    /// It applies, and gave up for this reason.
    Abandoned(String),
}

/// Gives bounds of that precision, as far as the meter lets it.
pub trait Solver: Fn(Precision, &Meter) -> Result<Report, Obstacle> {}

impl<Solve: Fn(Precision, &Meter) -> Result<Report, Obstacle>> Solver for Solve {}

/// One run of a method.
pub struct Run<'r, Solve> {
    pub task: Task<'r>,
    pub context: Context<'r>,
    pub method: Method,
    pub solve: Solve,
}

pub fn refuse_samples(task: Task) -> Result<(), Diagnostic> {
    match task.settings.goal {
        Some(Goal::Paths(_)) => Err(task
            .refuse_method("takes no number of samples", Method::Mc)
            .with_hint("`--precision` replaces a number that the query gives")),
        _ => Ok(()),
    }
}

impl<Solve: Solver> Run<'_, Solve> {
    /// A refusal gets the hint, unless it has its own.
    pub fn insist(&self, hint: &str) -> Result<Answer, Problem> {
        let task = self.task;
        let unless_given = task.settings.goal.map_or(DEFAULT_WORK, |_| u64::MAX);
        let work = budget(task).unwrap_or(unless_given);
        match self.run((work, work), asked(task).unwrap_or(AIM)) {
            Ok(answer) => Ok(answer),
            Err(Obstacle::Halted(halt)) => Ok(unknown(task, self.method, halt)),
            Err(Obstacle::Failed(diagnostic)) => Err(Problem::Failed {
                diagnostic,
                replay: None,
            }),
            Err(Obstacle::Refused(reason)) if !reason.hints.is_empty() => Err((*reason).into()),
            Err(Obstacle::Refused(reason)) => Err(reason.with_hint(hint).into()),
        }
    }

    /// For `auto`, which gives the reason if it takes the answer. A limit on states that the user
    /// has set lifts the trial's budget.
    pub fn attempt(&self, reason: &str) -> Attempt {
        let (task, name) = (self.task, self.method.name());
        let work = |usual: u64| budget(task).map_or(usual, |budget| budget.min(usual));
        let work = match task.settings.max_states {
            Some(_) => (work(DEFAULT_WORK), work(DEFAULT_WORK)),
            None => (work(TRIAL_WORK), work(SURE_WORK)),
        };
        let Precision { absolute, relative } = asked(task).unwrap_or(AIM);
        let aim = Precision {
            absolute,
            relative: relative.min(AIM.relative),
        };
        let too_long =
            || format!("an exact answer would take long; `--method {name}` insists on one");
        Attempt::Abandoned(match self.run(work, aim) {
            Ok(answer) if answer.stopped == Some(Stopped::Budget) => too_long(),
            Ok(answer) if answer.stopped == Some(Stopped::Accuracy) && !is_useful(&answer) => {
                "rounding errors keep the exact method from a useful bound".into()
            }
            Ok(answer) => return chosen(answer, reason),
            Err(Obstacle::Halted(Halt::Budget)) => too_long(),
            Err(Obstacle::Halted(halt)) => {
                return Attempt::Answered(Box::new(unknown(task, self.method, halt)));
            }
            Err(Obstacle::Refused(reason)) => reason.message,
            // A path that fails can be replayed, and a failure too rare to meet need not end the query.
            Err(Obstacle::Failed(failure)) => format!(
                "the model CAN FAIL, although no path here did: {}; `--method {name}` shows how",
                failure.message
            ),
        })
    }

    fn run(&self, (allowed, ceiling): (u64, u64), aim: Precision) -> Result<Answer, Obstacle> {
        let context = self.context;
        let watch = |spent: u64| {
            if spent > TRIAL_WORK {
                let share = spent as f64 / ceiling as f64;
                (context.progress)(Progress {
                    share,
                    sampled: None,
                });
            }
            context.control.halt()
        };
        let meter = Meter::new(allowed, ceiling, &watch);
        let report = (self.solve)(aim, &meter)?;
        let mut answer = answer(self.task, self.method, report, meter.halt());
        if meter.is_futile() && answer.stopped == Some(Stopped::Budget) {
            answer.stopped = Some(Stopped::Accuracy);
            answer.notes.push(FAR_HORIZON_NOTE.into());
        }
        Ok(answer)
    }
}

pub fn chosen(mut answer: Answer, reason: &str) -> Attempt {
    let note = format!("`auto` chose `{}` because {reason}", answer.method.name());
    answer.notes.insert(0, note);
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

fn answer(task: Task, method: Method, report: Report, halt: Option<Halt>) -> Answer {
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
    let hindrance = report.hindrance.filter(|_| !is_precise || !is_decided);
    let halt = halt.or(hindrance.as_ref().map(|_| Halt::Budget));
    let mut notes =
        Vec::from_iter(hindrance.map(|cause| format!("the bound is no narrower because {cause}")));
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
    let stopped = halt.map_or(Stopped::Accuracy, Stopped::from);
    Answer {
        size: Some(Size {
            states: report.states,
            transitions: report.transitions,
        }),
        stopped: Some(stopped).filter(|_| !is_precise || (!is_decided && halt.is_some())),
        notes,
        ..Answer::new(task, subject(task), method, finding)
    }
}

fn unknown(task: Task, method: Method, halt: Halt) -> Answer {
    let range = match subject(task) {
        Subject::Probability => Interval::UNIT,
        _ => Interval::ALL,
    };
    Answer {
        stopped: Some(halt.into()),
        ..Answer::new(task, subject(task), method, Finding::bounded(range))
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
            bars: Vec::new(),
            sides: Vec::new(),
        }
    }
}
