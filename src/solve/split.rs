//! The method `split`: independent repetitions of multilevel splitting, until their mean is known.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::budget::{Meter, path_limit};
use super::caveats::{solver_notes, undecided_note};
use super::{Answer, Context, Method, Operand, Problem, Progress, Spread, Stopped, Subject, Task};
use crate::diagnostic::Diagnostic;
use crate::ir::Formula;
use crate::rare::importance;
use crate::rare::split::{Crew, Cut, Repetition, Scheme, Stall, Work, repeat, stays, train};
use crate::sample::batch::Fold;
use crate::sample::stage::fold_kept;
use crate::sample::{Brancher, Experiment, Observed, StreamKey};
use crate::stats::{Goal, Guarantee, Interval, Moments, Repetitions, Standing, Study};

/// A way that stalled may hide this share of the interval's width without voiding it.
pub(super) const TOLERATED_STALL: f64 = 0.1;
/// An unbiased pilot is hardly ever this many times too high.
const TOLERATED_EXCESS: f64 = 20.0;
const POOR_IMPORTANCE: &str = "the importance function misses what leads to the target; try \
    `--method ce`, or give a better one with `with importance = ...`";

/// What a short run has shown.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// `None` if it did not reach the event.
    pub estimate: Option<f64>,
    /// Relative variance times steps: the steps that a relative error of 100% would take. Copying a
    /// path counts as a few steps.
    pub cost: f64,
    pub paths: u64,
    pub steps: u64,
}

/// Takes at most about `steps` steps, on streams of its own.
pub fn trial(
    task: Task,
    context: Context,
    formula: &Formula,
    steps: u64,
) -> Result<Trial, Problem> {
    let brancher = brancher(task, formula)?;
    let (key, watch) = (keys(task, context, "split trial"), pilot_watch(context));
    let mut crew = Crew::new(&brancher, context.control, &key, &watch);
    crew.most_cost = steps;
    let round = match train(&mut crew) {
        Ok(trained) => trained.round,
        Err(cut) => stopped_by(cut).map(|_| None)?,
    };
    Ok(Trial {
        estimate: round.map(|round| round.estimate()),
        cost: round.map_or(f64::INFINITY, |round| {
            round.relative_variance() * round.cost()
        }),
        paths: crew.work.paths,
        steps: crew.work.steps,
    })
}

pub fn solve(task: Task, context: Context, formula: &Formula) -> Result<Answer, Problem> {
    let brancher = brancher(task, formula)?;
    let (key, watch) = (keys(task, context, "split"), pilot_watch(context));
    let mut crew = Crew::new(&brancher, context.control, &key, &watch);
    crew.most_cost = Meter::new(task).allowance();
    if let Some(Goal::Paths(paths)) = task.settings.goal {
        crew.most_paths = paths / 2;
    }
    let mut answer = match train(&mut crew) {
        Ok(trained) => {
            let mut answer = match &trained.scheme {
                Some(scheme) => estimate(task, context, &crew, scheme)?,
                None => unanswered(task, crew.work),
            };
            compare(&mut answer, trained.piloted);
            trained.stall.inspect(|stall| admit(&mut answer, stall));
            answer
        }
        Err(cut) => cut_in_pilot(task, &crew, stopped_by(cut)?),
    };
    if crew.undecided > 0 || answer.overall.undecided > 0 {
        let note = undecided_note("some paths", brancher.plan(), brancher.max_steps());
        answer.notes.push(note);
    }
    answer
        .notes
        .extend(solver_notes([brancher.plan()], brancher.has_noise()));
    if answer.overall.guarantee == Guarantee::None {
        answer.overall.verdict = None;
    }
    Ok(answer)
}

pub(super) fn brancher(task: Task, formula: &Formula) -> Result<Brancher, Diagnostic> {
    if task.query.group.is_some() {
        return Err(task.refuse_method("cannot group its paths with `by`", Method::Mc));
    }
    let given = task.settings.importance()?;
    let experiment = Experiment {
        observed: Observed::Formula(formula),
        // What the user's importance reads must be simulated too.
        group: given,
        ..task.experiment(Operand::Left)
    };
    if let Some(given) = given {
        return Brancher::new(&experiment, std::slice::from_ref(given), &[]);
    }
    let derived = importance::derive(task.model, &task.query.start, formula);
    // A score can be too large to follow along a flow where its target is not.
    Brancher::new(&experiment, &derived.ways, &stays(formula)).or_else(|_| {
        let target = importance::target(formula, true).into_real();
        Brancher::new(&experiment, &[target], &[])
    })
}

pub(super) fn keys(
    task: Task,
    context: Context,
    purpose: &str,
) -> impl Fn(u64) -> StreamKey + Sync + use<> {
    let (seed, name) = (context.seed, format!("{} {purpose}", task.query.name));
    move |family| StreamKey::new(seed, &name, family)
}

pub(super) fn pilot_watch(context: Context) -> impl Fn() {
    move || (context.progress)(Progress::UNKNOWN)
}

fn stopped_by(cut: Cut) -> Result<Stopped, Problem> {
    match cut {
        Cut::Halted(halt) => Ok(halt.into()),
        Cut::Failed(diagnostic) => Err(Problem::Failed {
            diagnostic: Box::new(diagnostic.with_note(
                "`split` came here by copying paths, so the state may be very unlikely; the same \
                 seed leads here again",
            )),
            replay: None,
        }),
    }
}

fn study(task: Task, goal: Goal) -> Study<Repetitions> {
    let estimator = Repetitions::new(task.settings.risk(), goal);
    Study::new(estimator, goal, task.threshold())
}

fn unanswered(task: Task, work: Work) -> Answer {
    let nothing = study(task, Goal::Verdict).finish(false);
    let mut answer = Answer::new(task, Subject::Probability, Method::Split, nothing);
    (answer.samples, answer.steps) = (work.paths, work.steps);
    answer
}

fn cut_in_pilot(task: Task, crew: &Crew, stopped: Stopped) -> Answer {
    let mut answer = unanswered(task, crew.work);
    if stopped == Stopped::Budget && crew.work.paths >= crew.most_paths {
        let note = "half of `samples` was too few paths to find the levels";
        answer.notes.push(note.into());
    } else {
        answer.stopped = Some(stopped);
        answer
            .notes
            .push("the levels had not yet been found".into());
    }
    answer
}

/// Repetitions that all miss the paths which matter look steady. The pilot may have met them.
fn compare(answer: &mut Answer, piloted: f64) {
    if piloted > TOLERATED_EXCESS * answer.overall.interval.high {
        answer.overall.guarantee = Guarantee::None;
        answer.notes.push(format!(
            "the pilot found about {piloted:.1e}, so {POOR_IMPORTANCE}"
        ));
    }
}

/// Says what the pilot could not get past, if that may matter.
fn admit(answer: &mut Answer, stall: &Stall) {
    let finding = &mut answer.overall;
    let is_found = finding.estimate.is_some();
    if is_found && stall.beyond <= TOLERATED_STALL * finding.interval.width() {
        return;
    }
    let which = if is_found {
        "on one way to the target, "
    } else {
        ""
    };
    finding.guarantee = Guarantee::None;
    let obstacle = match stall.probes {
        0 => "the pilot goes no further".into(),
        probes => format!(
            "next to none of {probes} got further. The next step is impossible, or is one unlikely \
             jump, which cannot be split; try `--method ce`, or show the way with \
             `with importance = ...`"
        ),
    };
    answer.notes.push(format!(
        "{which}up to about {:.1e} may lie beyond an importance of {:.3}, from which {obstacle}",
        stall.beyond, stall.score
    ));
}

/// Runs fresh repetitions of the scheme.
fn estimate(task: Task, context: Context, crew: &Crew, scheme: &Scheme) -> Result<Answer, Problem> {
    let goal = match task.goal(super::rare::DEFAULT_PRECISION) {
        Goal::Paths(paths) => {
            Goal::Paths((paths.saturating_sub(crew.work.paths) / scheme.paths()).max(1))
        }
        goal => goal,
    };
    let mut tally = Tally {
        study: study(task, goal),
        hits: Moments::default(),
        extinct: 0,
        meter: Meter::new(task),
        stopped: None,
    };
    tally.charge(crew.work);
    let (brancher, key, first, most_cost) =
        (crew.brancher, crew.key, crew.families, crew.most_cost);
    let job = |number, cancel: &AtomicBool| {
        repeat(brancher, scheme, key(first + number), most_cost, cancel).map(|made| made.0)
    };
    let watch = |tally: &Tally| (context.progress)(tally.meter.progress(&tally.study));
    let numbers = 0..path_limit(goal);
    let basis = (scheme, first);
    let ending = fold_kept(context.control, numbers, &basis, || &job, &mut tally, watch);
    tally.stopped = Cut::of(ending)
        .map(stopped_by)
        .transpose()?
        .or(tally.stopped);
    Ok(tally.answer(task, scheme))
}

#[derive(Serialize, Deserialize)]
pub(super) struct Tally {
    study: Study<Repetitions>,
    hits: Moments,
    extinct: u64,
    meter: Meter,
    stopped: Option<Stopped>,
}

impl Tally {
    fn charge(&mut self, work: Work) {
        self.meter.paths += work.paths;
        self.meter.steps += work.steps;
    }

    fn answer(self, task: Task, scheme: &Scheme) -> Answer {
        let (finding, count) = (self.study.finish(self.stopped.is_none()), self.hits.count);
        let mut notes = vec![format!(
            "the mean of {count} independent repetitions over {} levels",
            scheme.levels()
        )];
        if finding.guarantee == Guarantee::None {
            notes.push(doubt(&self.hits, self.extinct));
        }
        Answer {
            samples: self.meter.paths,
            steps: self.meter.steps,
            spread: spread(&self.hits),
            stopped: self.stopped,
            notes,
            ..Answer::new(task, Subject::Probability, Method::Split, finding)
        }
    }
}

impl Fold<Repetition> for Tally {
    fn accept(&mut self, repetition: Repetition) -> ControlFlow<()> {
        let Repetition { hit, undecided, .. } = repetition;
        self.charge(repetition.work);
        self.hits.add(hit);
        self.extinct += u64::from(hit == 0.0);
        self.study.add(Interval::new(hit, hit + undecided));
        self.stopped = match self.study.standing() {
            Standing::Reached => None,
            Standing::Hopeless => Some(Stopped::StepLimit),
            Standing::Open if self.meter.is_exhausted(|| self.study.may_never_end()) => {
                Some(Stopped::Budget)
            }
            Standing::Open => return ControlFlow::Continue(()),
        };
        ControlFlow::Break(())
    }
}

fn spread(hits: &Moments) -> Option<Spread> {
    let (count, square) = (hits.count as f64, hits.mean * hits.mean);
    (hits.squares > 0.0).then(|| Spread {
        relative_error: hits.standard_error() / hits.mean,
        skewness: hits.skewness(),
        effective_samples: count * square / (square + hits.squares / count),
    })
}

/// Why the repetitions give no guarantee.
fn doubt(hits: &Moments, extinct: u64) -> String {
    let count = hits.count;
    if count < Repetitions::LEAST_COUNT {
        format!(
            "an interval needs at least {} repetitions",
            Repetitions::LEAST_COUNT
        )
    } else if 2 * extinct > count {
        format!("{extinct} of the repetitions died out, so {POOR_IMPORTANCE}")
    } else if hits.standard_error() > 1e-9 * hits.mean {
        format!("a few repetitions carry most of the estimate, so {POOR_IMPORTANCE}")
    } else {
        "all repetitions agree, which shows nothing of their error; use `--method mc`".into()
    }
}
