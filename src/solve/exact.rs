//! The method `exact`, and how `auto` tries it before it simulates.

use super::numerical::{Attempt, Run, Solver, chosen, refuse_samples};
use super::{Answer, Context, Method, Problem, Task};
use crate::exact::Meter;
use crate::exact::markov::{Analysis, Limits};

const DEFAULT_LIMITS: Limits = Limits {
    states: 20_000_000,
    growing_states: 1_000_000,
};

const TRIAL_LIMITS: Limits = Limits {
    states: 1_000_000,
    growing_states: 100_000,
};
/// Merely to reduce a model with more edges and variables than this takes too long for a trial.
const TRIAL_MODEL_SIZE: usize = 100_000;

pub fn solve(task: Task, context: Context) -> Result<Answer, Problem> {
    refuse_samples(task)?;
    let analysis = Analysis::new(task.model, task.query).map_err(|reason| {
        (reason.with_note("`exact` needs a finite Markov chain, and a query of CSL with rewards"))
            .with_hint(
                "use `--method mc` or `--method auto`; `--method classes` takes many other delays",
            )
    })?;
    insist(task, context, &analysis)
}

fn insist(task: Task, context: Context, analysis: &Analysis) -> Result<Answer, Problem> {
    const RAISE: &str = "`--set max_states=N` raises the limit on a chain's size";
    let hint = match analysis.is_nested() {
        true => RAISE.into(),
        false => format!("use `--method mc` or `--method auto`; {RAISE}"),
    };
    run(task, context, analysis, DEFAULT_LIMITS).insist(&hint)
}

pub fn attempt(task: Task, context: Context) -> Result<Attempt, Problem> {
    if task.model.edges.len() + task.model.variables.len() > TRIAL_MODEL_SIZE {
        return Ok(Attempt::Abandoned("the model is very large".into()));
    }
    let analysis = match Analysis::new(task.model, task.query) {
        Ok(analysis) => analysis,
        Err(reason) => return Ok(Attempt::Unfit(reason.message)),
    };
    if analysis.is_nested() {
        let answer = insist(task, context, &analysis)?;
        return Ok(chosen(
            answer,
            "only it can decide a requirement inside a formula",
        ));
    }
    let reason = "the query depends on a Markov chain that is small enough";
    Ok(run(task, context, &analysis, TRIAL_LIMITS).attempt(reason))
}

fn run<'r>(
    task: Task<'r>,
    context: Context<'r>,
    analysis: &Analysis,
    usual: Limits,
) -> Run<'r, impl Solver> {
    let limits = given_limits(task).unwrap_or(usual);
    Run {
        task,
        context,
        method: Method::Exact,
        solve: move |aim, meter: &Meter| analysis.solve(task.threshold(), aim, limits, meter),
    }
}

fn given_limits(task: Task) -> Option<Limits> {
    let states = task.settings.max_states?.min(i32::MAX as u64) as usize;
    Some(Limits {
        states,
        growing_states: states,
    })
}
