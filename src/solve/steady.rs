//! `Steady(e)` by simulation: batch means over independent replications.
//!
//! One long path would settle in one of the model's closed classes of states and report that class
//! alone. So each sample is a path of its own. It warms up for a number of steps, and then averages
//! over an early and a late batch. The batches are fixed in time before they begin, since batches
//! of so many steps would be biased towards the states that are left quickly.
//!
//! The late batches give the answer. If [`Settling`] finds a sign that the warm-up was too short,
//! everything starts again on longer paths.

use std::f64::consts::GOLDEN_RATIO;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::budget::{Meter, path_limit};
use super::caveats::engine_notes;
use super::drive::drive;
use super::measure::{DEFAULT_PRECISION, missing_guarantee};
use super::{Answer, Context, Method, Operand, Problem, Stopped, Subject, Task};
use crate::ir::{self, Expression};
use crate::runtime::instant::NEVER;
use crate::sample::batch::Fold;
use crate::sample::{Stop, StreamKey, Worker};
use crate::stats::{AsymptoticMean, Guarantee, Interval, Looks, Settling, Standing, Study};

/// The steps of the first round's warm-up. A whole path takes about `PATH_LENGTH` times as many.
const FIRST_WARM_UP: u64 = 2048;
const PATH_LENGTH: u64 = 6;
const GROWTH: u64 = 4;
/// A batch that takes this many times the warm-up's steps shows that the path has changed pace.
const PACE_LIMIT: u64 = 64;
/// Once shorter paths have proved unsettled, a round that is cut short needs so many to clear them.
const REASSURING_PATHS: u64 = 1000;

pub fn estimate(task: Task, context: Context, value: &Expression) -> Result<Answer, Problem> {
    task.require_monte_carlo()?;
    task.refuse_groups("the paths of `Steady` never end, so it has no groups")?;
    let sampler = task.sampler(Operand::Left)?;
    let key = task.key(context.seed, Operand::Left);
    let (low, high) = ir::value_range(task.model, value);
    let (goal, risk) = (task.goal(DEFAULT_PRECISION), task.settings.risk());
    let estimator = AsymptoticMean::new(Interval::new(low, high), risk, goal).of_averages();
    let blank = Study::new(estimator, goal, task.threshold());
    let mut round = Round::new(blank.clone(), Meter::new(task), FIRST_WARM_UP);
    loop {
        let (first, warm_up) = (round.meter.paths, round.warm_up);
        let new_job = || {
            let mut worker = sampler.worker();
            move |path, cancel: &AtomicBool| {
                replicate(&mut worker, key, path, warm_up, cancel)
                    .map_err(|stop| (stop, Operand::Left))
            }
        };
        let paths = first..first.saturating_add(path_limit(goal));
        let progress = |round: &Round| round.meter.progress(&round.study);
        let outside = drive(context, paths, &warm_up, new_job, &mut round, progress)?;
        round.stopped = outside.or(round.stopped);
        if round.is_settled || round.stopped.is_some() {
            break;
        }
        if warm_up.saturating_mul(GROWTH * PATH_LENGTH) > sampler.max_steps() {
            round.stopped = Some(Stopped::StepLimit);
            break;
        }
        round = Round::new(blank.clone(), round.meter, warm_up * GROWTH);
    }
    let length = PATH_LENGTH * round.warm_up;
    let mut answer = round.answer(task, blank);
    answer.withhold_verdicts(Interval::new(low, high), || sampler.is_certain(key, length));
    answer.notes.extend(engine_notes(&[&sampler], 0));
    Ok(answer)
}

/// What one path found.
#[derive(Serialize, Deserialize)]
struct Replication {
    /// The early and the late average. None if the path was plainly still changing.
    batches: Option<[f64; 2]>,
    /// Whether one timer ran from the warm-up to the end. What it will do is not in the batches.
    is_waiting: bool,
    steps: u64,
}

fn replicate(
    worker: &mut Worker,
    key: StreamKey,
    index: u64,
    warm_up: u64,
    cancel: &AtomicBool,
) -> Result<Replication, Stop> {
    let mut path = worker.begin(key, index);
    let warm = worker.advance(&mut path, f64::INFINITY, warm_up, cancel)?;
    if let Some(value) = warm.at_rest {
        return Ok(Replication {
            batches: Some([value; 2]),
            is_waiting: false,
            steps: warm.steps,
        });
    }
    let deadlines = worker.deadlines(&path);
    let mut advance = |until, steps| worker.advance(&mut path, until, steps, cancel);
    let mut last = advance(f64::INFINITY, warm_up)?;
    let length = last.time - warm.time;
    // A gap that differs from path to path keeps the batches out of step with a periodic model.
    let gap = ((index + 1) as f64 * GOLDEN_RATIO).fract();
    let mut averages = Vec::new();
    for span in [gap, 1.0, 2.0] {
        let (before, until) = (last, last.time + span * length);
        if last.at_rest.is_some() || !until.is_finite() {
            break;
        }
        last = advance(until, PACE_LIMIT * warm_up)?;
        if last.time < until || last.at_rest.is_some() {
            break;
        }
        averages.push((last.integral - before.integral) / (last.time - before.time));
    }
    let batches = match averages[..] {
        [_, early, late] if early.is_finite() && late.is_finite() => Some([early, late]),
        _ => None,
    };
    // A deadline that follows from a flow is computed anew now and then.
    let is_same = |(early, late): (f64, f64)| late < NEVER && (late - early).abs() <= 1e-9 * late;
    let is_waiting = deadlines
        .into_iter()
        .zip(worker.deadlines(&path))
        .any(is_same);
    Ok(Replication {
        batches,
        is_waiting,
        steps: last.steps,
    })
}

/// The replications of one length.
#[derive(Serialize, Deserialize)]
pub(super) struct Round {
    warm_up: u64,
    study: Study<AsymptoticMean>,
    settling: Settling,
    looks: Looks,
    is_settled: bool,
    meter: Meter,
    stopped: Option<Stopped>,
}

impl Round {
    fn new(study: Study<AsymptoticMean>, meter: Meter, warm_up: u64) -> Self {
        Self {
            warm_up,
            study,
            settling: Settling::default(),
            looks: Looks::default(),
            is_settled: true,
            meter,
            stopped: None,
        }
    }

    /// Returns true when the goal is reached.
    fn add(&mut self, [early, late]: [f64; 2], is_waiting: bool) -> bool {
        self.settling.add(early, late, is_waiting);
        let is_due = self.study.add(Interval::new(late, late));
        let is_reached = is_due && self.study.standing() == Standing::Reached;
        if self.looks.is_due(self.settling.paths()) || is_reached {
            self.is_settled = !self.settling.is_in_doubt();
        }
        is_reached
    }

    /// `blank` is the study before its first path.
    fn answer(self, task: Task, blank: Study<AsymptoticMean>) -> Answer {
        let paths = self.settling.paths();
        let is_suspect = self.stopped.is_some() && self.warm_up > FIRST_WARM_UP;
        let needed = if is_suspect {
            REASSURING_PATHS
        } else {
            Settling::LEAST_PATHS
        };
        let is_checked = paths >= needed;
        let is_usable =
            self.is_settled && (paths >= Settling::LEAST_PATHS || self.stopped.is_none());
        let study = if is_usable { self.study } else { blank };
        let mut overall = study.finish(self.stopped.is_none());
        let warm_up = self.warm_up;
        let note = if !is_usable {
            format!(
                "the average had not settled after a warm-up of {warm_up} steps; if it has a \
                 limit at all, `--set max_steps=N` allows longer paths"
            )
        } else if is_checked {
            format!(
                "the average showed no drift after a warm-up of {warm_up} steps; a change so rare \
                 that it comes on few of the paths, or on none, is left out"
            )
        } else {
            overall.guarantee = Guarantee::None;
            format!("it takes {needed} paths to tell whether the average has settled")
        };
        let reason = missing_guarantee(&overall).filter(|_| is_checked);
        Answer {
            notes: reason.into_iter().chain([note]).collect(),
            samples: self.meter.paths,
            steps: self.meter.steps,
            stopped: self.stopped,
            ..Answer::new(task, Subject::Steady, Method::Mc, overall)
        }
    }
}

impl Fold<Replication> for Round {
    fn accept(&mut self, replication: Replication) -> ControlFlow<()> {
        self.meter.charge(replication.steps);
        self.is_settled = replication.batches.is_some();
        let is_reached =
            (replication.batches).is_some_and(|it| self.add(it, replication.is_waiting));
        if is_reached || !self.is_settled {
            return ControlFlow::Break(());
        }
        if self.meter.is_exhausted(|| self.study.may_never_end()) {
            self.stopped = Some(Stopped::Budget);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }
}
