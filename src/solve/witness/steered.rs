//! One turn of a method for rare events. Each starts afresh, and also gives the steps that it took.

use super::{Origin, Turn};
use crate::ir::Query;
use crate::plan::Plan;
use crate::rare::split::{self as splitting, Crew, Cut};
use crate::sample::Course;
use crate::solve::budget::PATH_COST;
use crate::solve::entropy::Tilted;
use crate::solve::rare::formula_of;
use crate::solve::{Context, Method, Task, split};

pub fn by_tilting(task: Task, context: Context, steps: u64) -> (Turn, u64) {
    let query = &ungrouped(task.query);
    let task = Task { query, ..task };
    let Some(Ok(tilted)) = formula_of(query).map(|formula| Tilted::new(task, formula)) else {
        return (Turn::Hopeless, 0);
    };
    let mut learner = tilted.learner(task, context, (steps / PATH_COST, steps));
    let turn = match learner.example() {
        Ok(Some(course)) => found(tilted.plan(), course, Method::Ce),
        Ok(None) => Turn::Hopeless,
        Err(halt) => halt.into(),
    };
    (turn, learner.steps + PATH_COST * learner.paths)
}

pub fn by_splitting(task: Task, context: Context, steps: u64) -> (Turn, u64) {
    let query = &ungrouped(task.query);
    let task = Task { query, ..task };
    let Some(Ok(brancher)) = formula_of(query).map(|formula| split::brancher(task, formula)) else {
        return (Turn::Hopeless, 0);
    };
    let key = split::keys(task, context, "split witness");
    let watch = split::pilot_watch(context);
    let mut crew = Crew::new(&brancher, context.control, &key, &watch);
    crew.most_cost = steps;
    let turn = match splitting::example(&mut crew) {
        Ok(Some(course)) => found(brancher.plan(), course, Method::Split),
        // A pilot that stalls sends more probes when it may take more steps.
        Ok(None) => Turn::Spent,
        // A fault that only copying reaches says nothing against the other methods.
        Err(Cut::Failed(_)) => Turn::Hopeless,
        Err(Cut::Halted(halt)) => halt.into(),
    };
    (turn, crew.work.cost())
}

/// The methods refuse `by`, which has no bearing on whether a path satisfies the query.
fn ungrouped(query: &Query) -> Query {
    Query {
        group: None,
        ..query.clone()
    }
}

fn found(plan: &Plan, course: Course, method: Method) -> Turn {
    Turn::Found(Box::new(plan.clone()), course, Origin::Steered { method })
}
