//! The method `ce`: importance sampling, from fresh paths, under a mixture learnt by cross-entropy.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::budget::{DEFAULT_BUDGET, Meter, path_limit};
use super::caveats::engine_notes;
use super::drive::drive;
use super::split::TOLERATED_STALL;
use super::{Answer, Context, Method, Operand, Problem, Progress, Spread, Stopped, Subject, Task};
use crate::diagnostic::Diagnostic;
use crate::halt::Halt;
use crate::ir::{Binary, Expression, Formula, balanced};
use crate::plan::Plan;
use crate::rare::entropy::{Learner, with_hazards, with_timeouts};

use crate::rare::importance;
use crate::runtime::tilt::Mixture;
use crate::sample::batch::Fold;
use crate::sample::{Experiment, Failure, Fate, Sampler, StreamKey, Tilting, Weighed};
use crate::stats::*;

/// A tilted step takes about as long as this many plain ones, and the budget is charged so.
pub const STEP_COST: u64 = 8;

/// More ways than this share their tilts.
const MOST_WAYS: usize = 8;

/// If this many paths leave the weights too skewed for an interval, learning goes on from them.
const PATIENCE: u64 = 150_000;
const RETRIES: u32 = 2;
const LEAST_PATHS: u64 = 10_000;
const KEPT_HITS: usize = 2000;
/// Paths that failed or did not end are worth a word if they carry this share of the estimate.
const TROUBLING: f64 = 0.01;
/// The third moment of weights smaller than this underflows.
const SMALLEST: f64 = 1e-90;

/// A query compiled for tilting.
pub struct Tilted {
    sampler: Sampler,
    ways: usize,
}

pub fn solve(task: Task, context: Context, formula: &Formula) -> Result<Answer, Problem> {
    let tilted = Tilted::new(task, formula)?;
    let (learner, halt) = tilted.learn(task, context, allowance(task));
    tilted.estimate(task, context, learner, halt)
}

/// Learning may take half of a given count of paths, and half of the budget.
pub fn allowance(task: Task) -> (u64, u64) {
    let goal = task.settings.goal;
    let steps = task
        .settings
        .budget
        .unwrap_or(goal.map_or(DEFAULT_BUDGET, |_| u64::MAX));
    (goal.map_or(u64::MAX, path_limit) / 2, steps / STEP_COST / 2)
}

impl Tilted {
    pub fn new(task: Task, formula: &Formula) -> Result<Self, Diagnostic> {
        task.refuse_groups("paths that are weighted for a rare event say little of the groups")?;
        let given = task.settings.importance()?;
        let start = &task.query.start;
        let timed = (given.is_none())
            .then(|| with_timeouts(task.model, start, formula))
            .flatten();
        let (model, ways) = match (given, &timed) {
            (Some(given), _) => (task.model, vec![given.clone()]),
            (_, Some(timed)) => (&timed.model, timed.ways.clone()),
            _ => (
                task.model,
                importance::derive(task.model, start, formula).ways,
            ),
        };
        let nearest = |group: &[Expression]| {
            balanced(group.to_vec(), |one, other| {
                Expression::binary(Binary::Max, one, other)
            })
        };
        let scores: Vec<Expression> = ways
            .chunks(ways.len().div_ceil(MOST_WAYS))
            .filter_map(nearest)
            .collect();
        // The user's importance and the ages of timeouts may read what the formula does not need.
        let also_simulated = nearest(&scores).filter(|_| given.is_some() || timed.is_some());
        let experiment = Experiment {
            model: &with_hazards(model, formula),
            group: also_simulated.as_ref(),
            ..task.experiment(Operand::Left)
        };
        Ok(Self {
            sampler: Sampler::tilted(&experiment, &scores)?,
            ways: scores.len(),
        })
    }

    pub fn plan(&self) -> &Plan {
        self.sampler.plan()
    }

    pub fn has_noise(&self) -> bool {
        self.sampler.has_noise()
    }

    pub fn learn<'a>(
        &'a self,
        task: Task,
        context: Context<'a>,
        allowance: (u64, u64),
    ) -> (Learner<'a>, Option<Halt>) {
        let mut learner = self.learner(task, context, allowance);
        let halt = learner.learn().err();
        (learner, halt)
    }

    pub fn learner<'a>(
        &'a self,
        task: Task,
        context: Context<'a>,
        allowance: (u64, u64),
    ) -> Learner<'a> {
        let key = StreamKey::new(
            context.seed,
            &task.query.name,
            u64::from_le_bytes(*b"tilted  "),
        );
        let watch = Box::new(move || (context.progress)(Progress::UNKNOWN));
        Learner::new(
            &self.sampler,
            self.ways,
            key,
            context.control,
            allowance,
            watch,
        )
    }

    pub fn estimate(
        &self,
        task: Task,
        context: Context,
        mut learner: Learner,
        mut halt: Option<Halt>,
    ) -> Result<Answer, Problem> {
        let mut retries = if task.settings.goal.is_some_and(Goal::is_fixed_count) {
            0
        } else {
            RETRIES
        };
        loop {
            let mixture = learner.mixture();
            let mut weighing = Weighing::new(task, &learner, retries > 0);
            weighing.stopped = match halt {
                Some(halt @ (Halt::TimeLimit | Halt::Interrupt)) => Some(halt.into()),
                _ if learner.best_estimate() == 0.0 && retries > 0 => {
                    return self.without_hits(task, learner, weighing);
                }
                _ => self.weigh(context, &mut learner, &mixture, &mut weighing)?,
            };
            if !weighing.wants_retry {
                return self.answer(task, learner, weighing);
            }
            retries -= 1;
            halt = learner.relearn(&mixture, &weighing.hits).err();
        }
    }

    fn weigh(
        &self,
        context: Context,
        learner: &mut Learner,
        mixture: &Arc<Mixture>,
        weighing: &mut Weighing,
    ) -> Result<Option<Stopped>, Problem> {
        let mut tilting: Tilting = learner.tilting(mixture);
        if weighing.patience.is_none() {
            tilting.max_steps = self.sampler.max_steps();
        }
        let new_job = || {
            let mut worker = self.sampler.worker();
            move |path, cancel: &AtomicBool| {
                let weighed = worker.run_tilted(tilting, path, cancel);
                let weighed = weighed.map_err(|stop| (stop, Operand::Left))?;
                // Only a climb reads the records, and they would be most of what is sent and saved.
                let records = Vec::new();
                Ok(Weighed { records, ..weighed })
            }
        };
        let paths = learner.paths
            ..learner
                .paths
                .saturating_add(path_limit(weighing.study.goal()));
        let progress = |weighing: &Weighing| weighing.meter.progress(&weighing.study);
        let basis = (mixture, tilting.max_steps);
        let outside = drive(context, paths, &basis, new_job, weighing, progress)?;
        (learner.paths, learner.steps) = (weighing.meter.paths, weighing.meter.steps / STEP_COST);
        Ok(outside.or(weighing.stopped))
    }

    fn without_hits(
        &self,
        task: Task,
        mut learner: Learner,
        weighing: Weighing,
    ) -> Result<Answer, Problem> {
        match learner.failure.take() {
            Some(failure) => Err(failed(*failure)),
            None => self.answer(task, learner, weighing),
        }
    }

    fn answer(&self, task: Task, learner: Learner, weighing: Weighing) -> Result<Answer, Problem> {
        let Weighing {
            study,
            weights,
            failed_mass,
            failure,
            stopped,
            ..
        } = weighing;
        let mass = weights.mean * weights.count as f64;
        let mut notes = Vec::new();
        if let Some(failure) = failure {
            if failed_mass > TROUBLING * mass {
                return Err(failed(*failure));
            }
            notes.push(format!(
                "the model can fail, far too rarely to matter, and the interval allows for that: {}",
                failure.diagnostic.message
            ));
        }
        let mut finding = study.finish(stopped.is_none());
        let is_sound = weights.mean > SMALLEST
            && finding.guarantee >= Guarantee::Asymptotic
            && (stopped.is_none() || weights.suits_interval());
        if weights.mean == 0.0 {
            (finding.estimate, finding.interval) = (None, Interval::UNIT);
            if learner.best_estimate() == 0.0 && matches!(stopped, None | Some(Stopped::Budget)) {
                notes.push("no tilted path showed the event: it may be impossible, or driven by noise, which `--method split` follows".into());
            }
        } else if !is_sound {
            notes.push("the weights have degenerated: a few paths decide the estimate, which is then usually too low; try `--method split`".into());
        }
        let omission = omission(&learner, finding.interval);
        if !is_sound || omission.is_some() {
            (finding.guarantee, finding.verdict) = (Guarantee::None, None);
        }
        notes.extend(omission);
        let undecided = finding.undecided * u64::from(stopped == Some(Stopped::StepLimit));
        notes.extend(engine_notes(&[&self.sampler], undecided));
        if self.sampler.has_noise() && is_sound {
            notes.push("`ce` does not tilt noise, so a rare way to the event through noise is missing from the estimate; compare `--method split`".into());
        }
        Ok(Answer {
            samples: learner.paths,
            steps: learner.steps,
            spread: (weights.mean > SMALLEST && weights.squares > 0.0)
                .then(|| Spread::of(&weights)),
            learning: learner.rounds,
            stopped,
            notes,
            ..Answer::new(task, Subject::Probability, Method::Ce, finding)
        })
    }
}

/// Why the estimate may lack a way to the event, if that could matter beside the interval.
fn omission(learner: &Learner, interval: Interval) -> Option<String> {
    if !learner.has_tried_every_way() {
        return Some("learning ended before it had tried every way to the event, so the estimate may lack one; allow more samples or a larger budget".into());
    }
    let unreached = learner.unreached();
    (unreached > TOLERATED_STALL * interval.width()).then(|| {
        format!(
            "on one way to the event the tilted paths got no further, so the estimate may lack up \
             to about {unreached:.1e}. That way is impossible, or its steps cannot be seen or \
             tilted; ask for each way in a query of its own, try `--method split`, or show the \
             way with `with importance = ...`"
        )
    })
}

fn failed(failure: Failure) -> Problem {
    let note = "`ce` made this path likelier than it is, so it cannot be replayed";
    Problem::Failed {
        diagnostic: Box::new(failure.diagnostic.with_note(note)),
        replay: None,
    }
}

/// The final estimate.
#[derive(Serialize, Deserialize)]
pub(super) struct Weighing {
    study: Study<AsymptoticMean>,
    /// A path that misses weighs nothing.
    weights: Moments,
    /// The paths and steps so far, those of learning too.
    meter: Meter,
    /// The heaviest, to learn from.
    hits: Vec<Weighed>,
    /// The count of paths at which the skewness is judged. `None` in the last attempt.
    patience: Option<u64>,
    /// The weights of a way that the mixture underrates show only in many paths, so the estimate
    /// takes at least a quarter of those that learning did, or [`LEAST_PATHS`].
    least_paths: u64,
    wants_retry: bool,
    failed_mass: f64,
    failure: Option<Box<Failure>>,
    stopped: Option<Stopped>,
}

impl Weighing {
    fn new(task: Task, learner: &Learner, may_retry: bool) -> Self {
        let goal = match task.goal(super::rare::DEFAULT_PRECISION) {
            Goal::Paths(paths) => Goal::Paths(paths - learner.paths),
            goal => goal,
        };
        let estimator =
            AsymptoticMean::new(Interval::UNIT, task.settings.risk(), goal).of_weights();
        let mut meter = Meter::new(task);
        (meter.paths, meter.steps) = (learner.paths, learner.steps * STEP_COST);
        Self {
            study: Study::new(estimator, goal, task.threshold()),
            weights: Moments::default(),
            meter,
            hits: Vec::new(),
            patience: may_retry.then_some(PATIENCE),
            least_paths: if goal.is_fixed_count() {
                0
            } else {
                (learner.paths / 4).min(LEAST_PATHS)
            },
            wants_retry: false,
            failed_mass: 0.0,
            failure: None,
            stopped: None,
        }
    }

    fn keep(&mut self, hit: Weighed) {
        self.hits.push(hit);
        if self.hits.len() >= 2 * KEPT_HITS {
            self.hits
                .sort_by(|one, other| other.log_weight.total_cmp(&one.log_weight));
            self.hits.truncate(KEPT_HITS);
        }
    }

    /// Gives what the path says of the probability. One that did not end might have hit.
    fn take_in(&mut self, path: Weighed) -> Observation {
        let weight = libm::exp(path.log_weight);
        match path.fate {
            Fate::Miss => return Interval::new(0.0, 0.0),
            Fate::Hit => {
                self.keep(path);
                return Interval::new(weight, weight);
            }
            Fate::Failed(failure) => {
                self.failed_mass += weight;
                self.failure.get_or_insert(failure);
            }
            Fate::Undecided => {}
        }
        Interval::new(0.0, weight)
    }
}

impl Fold<Weighed> for Weighing {
    fn accept(&mut self, path: Weighed) -> ControlFlow<()> {
        self.meter.charge(path.steps * STEP_COST);
        let observation = self.take_in(path);
        self.weights.add(observation.low);
        let standing = if self.study.add(observation) {
            self.study.standing()
        } else {
            Standing::Open
        };
        if standing == Standing::Reached && self.weights.count >= self.least_paths {
            return ControlFlow::Break(());
        }
        let is_due = self
            .patience
            .is_some_and(|paths| self.weights.count.is_multiple_of(paths));
        if standing == Standing::Hopeless || (is_due && !self.weights.suits_interval()) {
            self.wants_retry = self.patience.is_some();
            self.stopped = Some(Stopped::StepLimit);
            return ControlFlow::Break(());
        }
        if self.meter.is_exhausted(|| self.study.may_never_end()) {
            self.stopped = Some(Stopped::Budget);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }
}
