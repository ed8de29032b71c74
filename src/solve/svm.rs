//! `svm`: samples with a predictor, which is trained anew between the rounds.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::budget::{Meter, path_limit};
use super::caveats::engine_notes;
use super::drive::{drive, outside_stop};
use super::probability::{Bayesian, DEFAULT_PRECISION};
use super::{Answer, Context, Method, Operand, Prediction, Problem, Progress};
use super::{Stopped, Subject, Task, rare};
use crate::ir::Formula;
use crate::rare::svm::{Checked, Fate, Features, Keys, Learner, Notes, Predictor};
use crate::sample::batch::Fold;
use crate::sample::ranks::Portable;
use crate::sample::stage::fold_relayed;
use crate::sample::{Sampler, StreamKey};
use crate::stats::*;

/// Names the streams of the audit's coins, apart from those of any path.
const COINS: u64 = u64::from_be_bytes(*b"   audit");

pub fn solve(task: Task, context: Context) -> Result<Answer, Problem> {
    task.refuse_groups("`svm` does not finish every path, so it has no groups")?;
    let settings = task.settings;
    let mut answer = match (settings.statistics, rare::formula_of(task.query)) {
        // A prior and the halving of a threshold speak of the formula as it stands.
        (Method::Biet | Method::Adaptive, Some(formula)) => by_posterior(task, context, formula),
        _ => rare::solve(task, context, by_betting),
    }?;
    if settings.learning.audit == Some(0.0) {
        answer.overall.guarantee = Guarantee::None;
        let note = "without an audit every path predicted safe counts as safe, so the estimate is \
                    too low by whatever the predictor misses";
        answer.notes.push(note.into());
    }
    Ok(answer)
}

fn by_betting(task: Task, context: Context, formula: &Formula) -> Result<Answer, Problem> {
    let goal = task.goal(DEFAULT_PRECISION);
    let estimator = WeightedShare::new(task.settings.risk(), goal);
    sample(
        task,
        context,
        formula,
        Study::new(estimator, goal, task.threshold()),
    )
}

fn by_posterior(task: Task, context: Context, formula: &Formula) -> Result<Answer, Problem> {
    let mut settings = task.settings.clone();
    settings.method = settings.statistics;
    let settings = &settings;
    let bayesian = Bayesian::new(Task { settings, ..task })?;
    let analysis = Effective(bayesian.study(), EffectiveSample::default());
    let mut answer = sample(task, context, formula, analysis)?;
    answer.notes.extend(bayesian.notes(&answer.overall));
    if answer
        .prediction
        .is_some_and(|made| made.full_samples < answer.samples)
    {
        answer.overall.guarantee = Guarantee::Asymptotic;
    }
    Ok(answer)
}

/// Takes weighted values into a study.
pub(super) trait Analysis: Portable {
    type Estimator: Estimator;

    fn study(&self) -> &Study<Self::Estimator>;

    fn into_study(self) -> Study<Self::Estimator>;

    /// Says what an audited hit weighs from now on.
    fn expect(&mut self, _heavy: f64) {}

    /// Returns true when the study's standing is worth asking for.
    fn take(&mut self, value: Observation, heavy: f64) -> bool;
}

impl Analysis for Study<WeightedShare> {
    type Estimator = WeightedShare;

    fn study(&self) -> &Self {
        self
    }

    fn into_study(self) -> Self {
        self
    }

    fn expect(&mut self, heavy: f64) {
        self.adjust(|estimator| estimator.expect(heavy));
    }

    #[inline]
    fn take(&mut self, value: Observation, _heavy: f64) -> bool {
        self.add(value)
    }
}

/// BIET and the tests know only hits and misses.
#[derive(Serialize, Deserialize)]
pub(super) struct Effective(Study<Biet>, EffectiveSample);

impl Analysis for Effective {
    type Estimator = Biet;

    fn study(&self) -> &Study<Biet> {
        &self.0
    }

    fn into_study(self) -> Study<Biet> {
        self.0
    }

    #[inline]
    fn take(&mut self, value: Observation, heavy: f64) -> bool {
        let mut is_due = false;
        self.1
            .add(value, heavy, |plain| is_due |= self.0.add(plain));
        is_due
    }
}

/// The fold over all rounds. A round ends at a path that the paths before it determine, so the
/// predictor that a path meets does not depend on the threads.
#[derive(Serialize, Deserialize)]
pub(super) struct Rounds<A> {
    analysis: A,
    notes: Notes,
    meter: Meter,
    /// The weight of an audited hit in this round, if there is a predictor.
    heavy: Option<f64>,
    full_samples: u64,
    undecided: u64,
    /// The weight of the hits in the rounds with a predictor, and of those that it missed.
    hits: f64,
    missed: f64,
    wants_lesson: bool,
    stopped: Option<Stopped>,
}

fn sample<A: Analysis>(
    task: Task,
    context: Context,
    formula: &Formula,
    analysis: A,
) -> Result<Answer, Problem> {
    let sampler = task.sampler(Operand::Left)?;
    let keys = Keys {
        paths: task.key(context.seed, Operand::Left),
        coins: StreamKey::new(context.seed, &task.query.name, COINS),
    };
    let features = Features::new(task.model, formula, sampler.plan());
    let mut learner = Learner::new(features, task.settings.learning);
    let mut rounds = Rounds {
        analysis,
        notes: Notes::default(),
        meter: Meter::new(task),
        heavy: None,
        full_samples: 0,
        undecided: 0,
        hits: 0.0,
        missed: 0.0,
        wants_lesson: false,
        stopped: None,
    };
    let (mut predictor, mut last_used) = (None, None);
    while rounds.stopped.is_none() {
        last_used = predictor.clone().or(last_used);
        if !rounds.run(context, &sampler, keys, predictor.as_ref())? {
            break;
        }
        predictor = rounds.learn(context, &mut learner, &sampler, keys)?;
    }
    Ok(rounds.answer(task, &sampler, last_used))
}

impl<A: Analysis> Rounds<A> {
    fn progress(&self) -> Progress {
        self.meter.progress(self.analysis.study())
    }

    /// Returns true if the round has ended in order to learn.
    fn run(
        &mut self,
        context: Context,
        sampler: &Sampler,
        keys: Keys,
        predictor: Option<&Predictor>,
    ) -> Result<bool, Problem> {
        self.heavy = predictor.map(Predictor::weight);
        self.analysis.expect(self.heavy.unwrap_or(1.0));
        self.wants_lesson = false;
        let new_job = || {
            let (mut worker, mut walk, mut row) = (sampler.worker(), sampler.walk(), Vec::new());
            move |path, cancel: &AtomicBool| {
                let fate = Fate::Simulated;
                let checked = match predictor {
                    Some(predictor) => predictor.check(&mut walk, &mut row, keys, path, cancel),
                    None => (worker.run(keys.paths, path, cancel))
                        .map(|outcome| Checked { outcome, fate }),
                };
                checked.map_err(|stop| (stop, Operand::Left))
            }
        };
        let paths = self.meter.paths..path_limit(self.analysis.study().goal());
        let limit = paths.end;
        let outside = drive(context, paths, &predictor, new_job, self, Self::progress)?;
        self.stopped = outside.or(self.stopped);
        Ok(self.wants_lesson && self.stopped.is_none() && self.meter.paths < limit)
    }

    fn learn(
        &mut self,
        context: Context,
        learner: &mut Learner,
        sampler: &Sampler,
        keys: Keys,
    ) -> Result<Option<Predictor>, Problem> {
        let (paths, progress) = (learner.prepare(&mut self.notes), self.progress());
        let (replayer, numbers) = (&*learner, &paths);
        let new_job = || {
            let mut walk = sampler.walk();
            move |index: u64, cancel: &AtomicBool| {
                (replayer.replay(&mut walk, keys.paths, numbers[index as usize], cancel))
                    .map_err(|stop| (stop, Operand::Left))
            }
        };
        let mut traces = Vec::new();
        let gather = |trace| {
            traces.push(trace);
            ControlFlow::Continue(())
        };
        let indices = 0..paths.len() as u64;
        let watch = || (context.progress)(progress);
        let ending = fold_relayed(context.control, indices, new_job, gather, watch);
        self.stopped = outside_stop(ending)?;
        self.meter.steps += traces.iter().map(|trace| trace.cost).sum::<u64>();
        Ok(match self.stopped {
            None => learner.learn(&self.notes, paths.into_iter().zip(traces)),
            Some(_) => None,
        })
    }

    fn answer(self, task: Task, sampler: &Sampler, predictor: Option<Predictor>) -> Answer {
        let overall = Finding {
            paths: self.meter.paths,
            undecided: self.undecided,
            ..self.analysis.into_study().finish(self.stopped.is_none())
        };
        let is_audited = task.settings.learning.audit != Some(0.0);
        let prediction = Prediction {
            full_samples: self.full_samples,
            miss_rate: (is_audited && self.hits > 0.0).then(|| self.missed / self.hits),
            split_time: predictor.as_ref().map(Predictor::split_time),
            audit: predictor.map(|predictor| predictor.audit),
        };
        Answer {
            notes: engine_notes(&[sampler], self.undecided),
            steps: self.meter.steps,
            stopped: self.stopped,
            prediction: Some(prediction),
            ..Answer::new(task, Subject::Probability, Method::Svm, overall)
        }
    }
}

impl<A: Analysis> Fold<Checked> for Rounds<A> {
    #[inline]
    fn accept(&mut self, checked: Checked) -> ControlFlow<()> {
        let (path, heavy) = (self.meter.paths, self.heavy.unwrap_or(1.0));
        let is_audited = checked.fate == Fate::Audited;
        let weight = if is_audited { heavy } else { 1.0 };
        let value = match checked.outcome.value {
            Some(value) => Interval::new(value * weight, value * weight),
            None => Interval::new(0.0, weight),
        };
        self.meter.charge(checked.outcome.steps);
        self.full_samples += u64::from(checked.fate != Fate::Skipped);
        self.undecided += u64::from(checked.outcome.value.is_none());
        if self.heavy.is_some() {
            self.hits += value.low;
            self.missed += if is_audited { value.low } else { 0.0 };
        }
        let is_due = self.analysis.take(value, heavy);
        let study = self.analysis.study();
        match is_due.then(|| study.standing()) {
            Some(Standing::Reached) => {}
            Some(Standing::Hopeless) => self.stopped = Some(Stopped::StepLimit),
            _ if self.meter.is_exhausted(|| study.may_never_end()) => {
                self.stopped = Some(Stopped::Budget);
            }
            _ if self.notes.add(path, &checked, weight) => self.wants_lesson = true,
            _ => return ControlFlow::Continue(()),
        }
        ControlFlow::Break(())
    }
}
