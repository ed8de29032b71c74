//! How `auto` notices that an event is rare, and tries the methods for it against each other.

use super::budget::{DEFAULT_BUDGET, PATH_COST};
use super::entropy::{self, STEP_COST, Tilted};
use super::rare::{Pilot, formula_of};
use super::{Answer, Context, Problem, Task, probability, split};
use crate::halt::Halt;
use crate::ir::Formula;
use crate::rare::entropy::Learner;
use crate::stats::{Goal, Guarantee, student_quantile};

const PILOT_PATHS: u64 = 20_000;
/// Fewer hits than this do not tell what plain simulation would cost.
const TELLING_HITS: u64 = 3;
/// A round of tilted paths with a smaller effective size has not reached the event in earnest.
const TELLING_WEIGHTS: f64 = 30.0;
/// Plain simulation has the stronger guarantee, so it is always kept if it takes no more steps.
const CHEAP: f64 = 2e8;
/// What each trial may take, in plain steps. If neither reaches the event, `split` gets more.
const TILTING_STEPS: u64 = 200_000_000;
const TILTING_PATHS: u64 = 500_000;
const SPLITTING_STEPS: u64 = 4_000_000;
const MORE: u64 = 30;
/// Splitting must be this much cheaper to win, since tilting has already learnt, and tries
/// more ways.
const HANDICAP: f64 = 3.0;
/// An estimate that is this many times the other shows a way that the other has missed.
const CONTRADICTION: f64 = 2.0;

/// `None` leaves the query to plain simulation.
pub fn attempt(task: Task, context: Context) -> Result<Option<Answer>, Problem> {
    if formula_of(task.query).is_none() || task.query.group.is_some() {
        return Ok(None);
    }
    let pilot = Pilot::run(task, context, PILOT_PATHS)?;
    let (count, has_undecided) = (pilot.rare_count(), pilot.hits + pilot.misses < pilot.paths);
    let bearable = if count >= TELLING_HITS {
        DEFAULT_BUDGET as f64
    } else {
        CHEAP
    };
    let is_bearable = || plain_cost(task, &pilot, count as f64 / pilot.paths as f64) <= bearable;
    if pilot.is_common() || has_undecided || pilot.paths == 0 || is_bearable() {
        return Ok(None);
    }
    let needs_help = |chance| plain_cost(task, &pilot, chance) > CHEAP;
    let mut answer = pilot.oriented(task, |task, formula| {
        contest(task, context, formula, &needs_help)
    })?;
    if let Some(answer) = &mut answer {
        let (method, paths) = (answer.method.name(), pilot.paths);
        let reason = format!(
            "`auto` chose `{method}`, which did best in a trial, because only {count} of {paths} plain paths showed the rare outcome"
        );
        answer.notes.insert(0, reason);
    }
    Ok(answer)
}

/// The steps that `mc` would take if the rare outcome had this chance.
fn plain_cost(task: Task, pilot: &Pilot, chance: f64) -> f64 {
    let normal = student_quantile(1e6, task.settings.risk());
    let probability = if pilot.hits > pilot.misses {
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
    let cost = paths * (pilot.steps as f64 / pilot.paths as f64 + PATH_COST as f64);
    if cost.is_nan() { f64::INFINITY } else { cost }
}

/// What a trial of a method showed.
#[derive(Clone, Copy)]
struct Showing {
    estimate: f64,
    /// The steps that a relative error of 100% would take.
    cost: f64,
}

/// Paths and steps.
type Spent = (u64, u64);

fn contest(
    task: Task,
    context: Context,
    formula: &Formula,
    needs_help: &dyn Fn(f64) -> bool,
) -> Result<Option<Answer>, Problem> {
    let tilted = Tilted::new(task, formula)?;
    let allowance = (
        TILTING_PATHS,
        within_budget(task, TILTING_STEPS) / STEP_COST,
    );
    let (mut learner, mut halt) = tilted.learn(task, context, allowance);
    let tilting = showing(&learner);
    let is_unfit_to_tilt = tilting.is_none() || tilted.has_noise();
    let deserves_more = is_unfit_to_tilt || halt == Some(Halt::Budget);
    let (splitting, mut spent) = try_splitting(task, context, formula, deserves_more);
    let estimates = (tilting.iter().chain(&splitting)).map(|showing| showing.estimate);
    if !estimates.reduce(f64::max).is_some_and(needs_help) {
        return Ok(None);
    }
    let wins = |splitting| tilting.is_none_or(|tilting| is_splitting_better(tilting, splitting));
    if splitting.is_some_and(wins) {
        let answer = split::solve(task, context, formula)?;
        if answer.overall.guarantee > Guarantee::None || is_unfit_to_tilt {
            let spent = (spent.0 + learner.paths, spent.1 + learner.steps);
            return Ok(Some(counting(answer, spent)));
        }
        spent = (spent.0 + answer.samples, spent.1 + answer.steps);
    }
    learner.allowance = entropy::allowance(task);
    if halt == Some(Halt::Budget) {
        halt = learner.learn().err();
    }
    let answer = tilted.estimate(task, context, learner, halt)?;
    Ok(Some(counting(answer, spent)))
}

fn within_budget(task: Task, steps: u64) -> u64 {
    (task.settings.budget).map_or(steps, |budget| steps.min(budget / 4))
}

fn try_splitting(
    task: Task,
    context: Context,
    formula: &Formula,
    deserves_more: bool,
) -> (Option<Showing>, Spent) {
    let mut spent = (0, 0);
    let longer = deserves_more.then_some(MORE * SPLITTING_STEPS);
    let showing = [SPLITTING_STEPS]
        .into_iter()
        .chain(longer)
        .find_map(|steps| {
            // A fault that only copying reaches says nothing against the other methods.
            let trial = split::trial(task, context, formula, within_budget(task, steps)).ok()?;
            spent = (spent.0 + trial.paths, spent.1 + trial.steps);
            Some(Showing {
                estimate: trial.estimate?,
                cost: trial.cost,
            })
        });
    (showing, spent)
}

fn is_splitting_better(tilting: Showing, splitting: Showing) -> bool {
    let ratio = splitting.estimate / tilting.estimate;
    ratio > CONTRADICTION
        || (ratio * CONTRADICTION > 1.0 && HANDICAP * splitting.cost < tilting.cost)
}

fn showing(learner: &Learner) -> Option<Showing> {
    let mut rounds = learner.rounds.iter().rev();
    let round = rounds.find(|round| {
        round.level == f64::INFINITY
            && round.paths as f64 >= TELLING_WEIGHTS * (1.0 + round.variance)
    })?;
    let steps = (learner.steps * STEP_COST) as f64 / learner.paths as f64;
    Some(Showing {
        estimate: round.estimate,
        cost: round.variance * (steps + PATH_COST as f64),
    })
}

/// With the paths and steps of the other trials.
fn counting(answer: Answer, (paths, steps): Spent) -> Answer {
    Answer {
        samples: answer.samples + paths,
        steps: answer.steps + steps,
        ..answer
    }
}
