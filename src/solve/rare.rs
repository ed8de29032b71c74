//! Notices that an event is rare, and finds the method that serves it best.
//!
//! The methods for rare events estimate small probabilities. Where nearly every path satisfies a
//! formula they are given its negation, and their answer is turned round.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use super::entropy::{self, STEP_COST, Tilted};
use super::survey::{DEFAULT_BUDGET, PATH_COST, drive};
use super::{Answer, Context, Method, Operand, Problem, Progress, Settings, Task, probability};
use crate::ir::{Formula, Quantity, Query, Question};
use crate::rare::entropy::Learner;
use crate::sample::Outcome;
use crate::sample::batch::Fold;
use crate::stats::{Goal, Interval, Precision, student_quantile};

/// A pilot of plain paths ends at this many paths or steps, or once both outcomes are common.
const PILOT_PATHS: u64 = 20_000;
const PILOT_STEPS: u64 = 10_000_000;
const COMMON: u64 = 30;
/// Fewer hits than this do not tell what plain simulation would cost.
const TELLING: u64 = 3;
/// Enough to tell which outcome is the rare one.
const GLANCE_PATHS: u64 = 100;

/// Plain simulation has the stronger guarantee, so it is kept unless it would take more steps
/// than this, and this many times those of the best other method.
const CHEAP: f64 = 2e8;
const LEAST_GAIN: f64 = 5.0;
/// What each method's trial may take, in plain steps.
const TRIAL_STEPS: u64 = 100_000_000;

#[derive(Default)]
struct Pilot {
    limit: u64,
    paths: u64,
    hits: u64,
    misses: u64,
    steps: u64,
}

impl Fold<Outcome> for Pilot {
    fn accept(&mut self, outcome: Outcome) -> ControlFlow<()> {
        self.paths += 1;
        self.hits += u64::from(outcome.value == Some(1.0));
        self.misses += u64::from(outcome.value == Some(0.0));
        self.steps += outcome.steps;
        match self.paths >= self.limit || self.steps >= PILOT_STEPS || self.rare_count() >= COMMON {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

impl Pilot {
    /// These are the first paths of `mc`, so one that fails can be replayed.
    fn run(task: Task, context: Context, limit: u64) -> Result<Self, Problem> {
        let (sampler, key) = (
            task.sampler(Operand::Left)?,
            task.key(context.seed, Operand::Left),
        );
        let new_job = || {
            let mut worker = sampler.worker();
            move |path, cancel: &AtomicBool| {
                worker
                    .run(key, path, cancel)
                    .map_err(|stop| (stop, Operand::Left))
            }
        };
        let mut pilot = Pilot {
            limit,
            ..Pilot::default()
        };
        drive(context, 0..limit, new_job, &mut pilot, |_| Progress {
            share: 0.0,
            sampled: None,
        })?;
        Ok(pilot)
    }

    fn rare_count(&self) -> u64 {
        self.hits.min(self.misses)
    }

    /// The steps that `mc` would take if the rare outcome had this chance.
    fn plain_cost(&self, task: Task, chance: f64) -> f64 {
        let normal = student_quantile(1e6, task.settings.risk());
        let probability = if self.hits > self.misses {
            1.0 - chance
        } else {
            chance
        };
        let half_width = match (task.settings.goal, task.threshold()) {
            (Some(Goal::Precision(precision)), _) => precision.half_width(probability),
            (_, Some(threshold)) => (probability - threshold.value).abs() / 2.0,
            _ => probability::DEFAULT_PRECISION.half_width(probability),
        };
        // Even without a hit, the bound falls only with the number of paths.
        let paths = 1.3 * normal * normal * (chance + half_width) / (half_width * half_width);
        let cost = paths * (self.steps as f64 / self.paths.max(1) as f64 + PATH_COST as f64);
        if cost.is_nan() { f64::INFINITY } else { cost }
    }

    /// Gives the method a task whose formula is the rare outcome.
    fn oriented(
        &self,
        task: Task,
        method: impl FnOnce(Task, &Formula) -> Result<Option<Answer>, Problem>,
    ) -> Result<Option<Answer>, Problem> {
        let is_turned = self.hits > self.misses;
        let mut settings = task.settings.clone();
        let query = if is_turned {
            &turned(task.query, &mut settings)
        } else {
            task.query
        };
        let Some(formula) = formula_of(query) else {
            return Ok(None);
        };
        let mut answer = method(
            Task {
                query,
                settings: &settings,
                ..task
            },
            formula,
        )?;
        if let Some(answer) = &mut answer {
            answer.samples += self.paths;
            (answer.prediction.iter_mut()).for_each(|made| made.full_samples += self.paths);
            answer.steps += self.steps;
            is_turned.then(|| turn_back(answer, task));
        }
        Ok(answer)
    }
}

pub fn formula_of(query: &Query) -> Option<&Formula> {
    match &query.question {
        Question::Value(Quantity::Probability(formula)) => Some(formula),
        Question::Requirement(requirement) => match &requirement.quantity {
            Quantity::Probability(formula) => Some(formula),
            _ => None,
        },
        _ => None,
    }
}

fn turned(query: &Query, settings: &mut Settings) -> Query {
    let mut query = query.clone();
    let quantity = match &mut query.question {
        Question::Requirement(requirement) => {
            requirement.comparison = requirement.comparison.mirrored();
            requirement.threshold = 1.0 - requirement.threshold;
            &mut requirement.quantity
        }
        Question::Value(quantity) => quantity,
        _ => return query,
    };
    if let Quantity::Probability(formula) = quantity {
        *formula = match formula.clone() {
            Formula::Not(operand) => *operand,
            Formula::State(condition) => Formula::State(condition.negated()),
            whole => Formula::Not(Box::new(whole)),
        };
    }
    // A share of the probability is no bound on its complement, so both must be met.
    if let Some(Goal::Precision(precision)) = &mut settings.goal {
        *precision = Precision {
            absolute: precision.half_width(0.5),
            ..*precision
        };
    }
    query
}

fn turn_back(answer: &mut Answer, task: Task) {
    let finding = &mut answer.overall;
    let Interval { low, high } = finding.interval;
    if let Some(estimate) = finding.estimate {
        answer.notes.push(format!(
            "the formula fails with a probability of about {estimate:.3e}, between {low:.3e} and {high:.3e}; that is what was estimated"
        ));
    }
    finding.estimate = finding.estimate.map(|estimate| 1.0 - estimate);
    finding.interval =
        Interval::new((1.0 - high).next_down(), (1.0 - low).next_up()).intersect(Interval::UNIT);
    finding.curve.clear();
    answer.threshold = task.threshold();
}

/// For a method that the user chose.
pub fn solve(
    task: Task,
    context: Context,
    method: fn(Task, Context, &Formula) -> Result<Answer, Problem>,
) -> Result<Answer, Problem> {
    let refusal = || {
        task.refuse_method(
            "is only for one probability, or a requirement on it",
            Method::Mc,
        )
    };
    formula_of(task.query).ok_or_else(refusal)?;
    let (mut settings, mut glance) = (task.settings.clone(), GLANCE_PATHS);
    if let Some(Goal::Paths(paths)) = &mut settings.goal {
        glance = glance.min(*paths / 10);
        *paths -= glance;
    }
    let pilot = Pilot::run(task, context, glance)?;
    settings.goal = match settings.goal {
        Some(Goal::Paths(paths)) => Some(Goal::Paths(paths + glance - pilot.paths)),
        goal => goal,
    };
    let task = Task {
        settings: &settings,
        ..task
    };
    let answer = pilot.oriented(task, |task, formula| {
        method(task, context, formula).map(Some)
    })?;
    Ok(answer.ok_or_else(refusal)?)
}

/// For `auto`. `None` leaves the query to plain simulation.
pub fn attempt(task: Task, context: Context) -> Result<Option<Answer>, Problem> {
    if formula_of(task.query).is_none() || task.query.group.is_some() {
        return Ok(None);
    }
    let pilot = Pilot::run(task, context, PILOT_PATHS)?;
    let (count, is_undecided) = (pilot.rare_count(), pilot.hits + pilot.misses < pilot.paths);
    let cost = pilot.plain_cost(task, count as f64 / pilot.paths as f64);
    let bearable = if count >= TELLING {
        DEFAULT_BUDGET as f64
    } else {
        CHEAP
    };
    if count >= COMMON || is_undecided || pilot.paths == 0 || cost <= bearable {
        return Ok(None);
    }
    pilot.oriented(task, |rare, formula| {
        let contest = Contest { task: rare, context, formula, plain_cost: &|chance| pilot.plain_cost(task, chance) };
        let mut answer = contest.run()?;
        if let Some(answer) = &mut answer {
            let reason = format!(
                "`auto` chose `{}` because the event is rare, in {count} of {} plain paths, and that method did best in a trial",
                answer.method.name(),
                pilot.paths
            );
            answer.notes.insert(0, reason);
        }
        Ok(answer)
    })
}

/// What a trial of a method showed.
#[derive(Clone, Copy)]
struct Showing {
    estimate: f64,
    /// The steps that a relative error of 100% would take.
    cost: f64,
}

struct Contest<'a> {
    task: Task<'a>,
    context: Context<'a>,
    formula: &'a Formula,
    plain_cost: &'a dyn Fn(f64) -> f64,
}

impl Contest<'_> {
    fn run(&self) -> Result<Option<Answer>, Problem> {
        let Self {
            task,
            context,
            formula,
            ..
        } = *self;
        let steps = task
            .settings
            .budget
            .map_or(TRIAL_STEPS, |budget| TRIAL_STEPS.min(budget / 4));
        let tilted = Tilted::new(task, formula)?;
        let (mut learner, halt) = tilted.learn(task, context, (u64::MAX, steps / STEP_COST));
        let Some(tilting) = showing(&learner) else {
            return Ok(None);
        };
        if self.is_plain_better(tilting) {
            return Ok(None);
        }
        learner.allowance = entropy::allowance(task);
        tilted.estimate(task, context, learner, halt).map(Some)
    }

    fn is_plain_better(&self, Showing { estimate, cost }: Showing) -> bool {
        (self.plain_cost)(estimate) <= CHEAP
    }
}

fn showing(learner: &Learner) -> Option<Showing> {
    let round = learner
        .rounds
        .last()
        .filter(|round| round.level == f64::INFINITY && round.estimate > 0.0)?;
    let steps = (learner.steps * STEP_COST) as f64 / learner.paths as f64;
    Some(Showing {
        estimate: round.estimate,
        cost: round.variance * (steps + PATH_COST as f64),
    })
}
