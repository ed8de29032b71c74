//! Finds out from a few plain paths which outcome of a formula is the rare one.
//!
//! The methods for rare events estimate small probabilities. Where nearly every path satisfies a
//! formula they are given its negation, and their answer is turned round.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::drive::drive;
use super::{Answer, Context, Method, Operand, Problem, Progress, Settings, Task};
use crate::ir::{Formula, Quantity, Query, Question};
use crate::sample::Outcome;
use crate::sample::batch::{Fold, break_if};
use crate::stats::{Goal, Interval, Precision};

/// What `ce` and `split` aim at.
pub const DEFAULT_PRECISION: Precision = Precision::relative(0.1);

/// A pilot ends at this many steps, or once it has seen each outcome this often.
const PILOT_STEPS: u64 = 10_000_000;
const COMMON: u64 = 30;
/// Enough to tell which outcome is the rare one.
const GLANCE_PATHS: u64 = 100;

#[derive(Default, Serialize, Deserialize)]
pub struct Pilot {
    pub paths: u64,
    pub hits: u64,
    pub misses: u64,
    pub steps: u64,
}

impl Fold<Outcome> for Pilot {
    fn accept(&mut self, outcome: Outcome) -> ControlFlow<()> {
        self.paths += 1;
        self.hits += u64::from(outcome.value == Some(1.0));
        self.misses += u64::from(outcome.value == Some(0.0));
        self.steps += outcome.steps;
        break_if(self.steps >= PILOT_STEPS || self.is_common())
    }
}

impl Pilot {
    /// These are the first paths of `mc`, so one that fails can be replayed.
    pub fn run(task: Task, context: Context, limit: u64) -> Result<Self, Problem> {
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
        let mut pilot = Pilot::default();
        drive(context, 0..limit, &(), new_job, &mut pilot, |_| {
            Progress::UNKNOWN
        })?;
        Ok(pilot)
    }

    pub fn rare_count(&self) -> u64 {
        self.hits.min(self.misses)
    }

    pub fn is_common(&self) -> bool {
        self.rare_count() >= COMMON
    }

    /// Gives the method a task whose formula is the rare outcome.
    pub fn oriented(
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
            if is_turned {
                turn_back(answer, task);
            }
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
    // A share of the probability is no bound on its complement, so both must be met.
    if let Some(Goal::Precision(precision)) = &mut settings.goal {
        *precision = Precision {
            absolute: precision.half_width(0.5),
            ..*precision
        };
    }
    query.negated()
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

/// For a method that the user chose. A count of paths includes those that it trains on.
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
