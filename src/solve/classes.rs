//! The method `classes`, and how `auto` tries it before it simulates.

use super::numerical::{Attempt, Run, Solver, refuse_samples};
use super::{Answer, Context, Method, Problem, Task};
use crate::exact::Meter;
use crate::exact::classes::{Allowance, Analysis, Limits};
use crate::ir::Timing;

/// Seconds for the classes of a period, which may grow without end, and minutes for what is sure to finish.
const DEFAULT_LIMITS: Limits = Limits {
    allowance: Allowance {
        period_work: 4_000_000_000,
        work: 60_000_000_000,
        renewal_work: 200_000_000_000,
        classes: u64::MAX,
    },
    takes_rough: true,
};
/// It gives up just before the meter of a trial would, and so can say why.
const TRIAL_LIMITS: Limits = Limits {
    allowance: Allowance {
        period_work: 450_000_000,
        work: 450_000_000,
        ..DEFAULT_LIMITS.allowance
    },
    takes_rough: false,
};

pub fn solve(task: Task, context: Context) -> Result<Answer, Problem> {
    refuse_samples(task)?;
    let analysis = Analysis::new(task.model, task.query).map_err(|reason| {
        let note = "`classes` needs finitely many discrete states, and delays that are fixed, uniform, triangular, exponential, Erlang or `density(...)`";
        (reason.with_note(note)).with_hint("use `--method mc` or `--method auto`")
    })?;
    let hint = "use `--method mc` or `--method auto`; `--set max_states=N` allows N classes, however long they take";
    run(task, context, &analysis, DEFAULT_LIMITS).insist(hint)
}

/// `None` for a model without delays, on which this method can do nothing that `exact` cannot.
pub fn attempt(task: Task, context: Context) -> Option<Attempt> {
    (task.model.edges.values()).find(|edge| matches!(edge.timing, Timing::After(_)))?;
    Some(match Analysis::new(task.model, task.query) {
        Ok(analysis) => run(task, context, &analysis, TRIAL_LIMITS)
            .attempt("the query depends on a net with few enough state classes"),
        Err(reason) => Attempt::Unfit(reason.message),
    })
}

fn run<'r>(
    task: Task<'r>,
    context: Context<'r>,
    analysis: &Analysis,
    usual: Limits,
) -> Run<'r, impl Solver> {
    let limits = task.settings.max_states.map_or(usual, |classes| Limits {
        allowance: Allowance {
            period_work: u64::MAX,
            work: u64::MAX,
            renewal_work: u64::MAX,
            classes,
        },
        ..usual
    });
    Run {
        task,
        context,
        method: Method::Classes,
        solve: move |aim, meter: &Meter| analysis.solve(task.threshold(), aim, limits, meter),
    }
}
