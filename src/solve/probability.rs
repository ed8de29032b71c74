//! The methods for `Pr(f)` and for requirements on it.

use super::survey::Survey;
use super::tester::Tester;
use super::{Answer, Context, Method, Problem, Subject, Task};
use crate::diagnostic::Diagnostic;
use crate::ir::{Axis, Formula};
use crate::stats::*;

pub const DEFAULT_PRECISION: Precision = Precision {
    absolute: 0.005,
    relative: 0.1,
};
/// Enough to reach any probability that can be simulated.
const HALVINGS: i32 = 48;

pub fn estimate(task: Task, context: Context, formula: &Formula) -> Result<Answer, Problem> {
    let settings = task.settings;
    let (risk, threshold) = (settings.risk(), task.threshold());
    let proportion = |goal| Study::new(Proportion::new(risk, goal), goal, threshold);
    match settings.method {
        Method::Auto
        | Method::Mc
        | Method::Exact
        | Method::Classes
        | Method::Ce
        | Method::Split
        | Method::Svm => survey(
            task,
            context,
            formula,
            proportion(task.goal(DEFAULT_PRECISION)),
        ),
        Method::Apmc => {
            let study = Study::new(Hoeffding::new(risk), apmc_goal(task)?, threshold);
            survey(task, context, formula, study)
        }
        Method::Biet | Method::Adaptive => {
            let bayesian = Bayesian::new(task)?;
            let mut answer = survey(task, context, formula, bayesian.study())?;
            answer.notes.extend(bayesian.notes(&answer.overall));
            Ok(answer)
        }
        Method::Ssp | Method::Sprt | Method::Bht => {
            let tester = Tester::new(task)?;
            let study = proportion(Goal::Verdict).decided_by(Some(tester.decider()));
            let mut answer = survey(task, context, formula, study)?;
            answer.notes.push(tester.note("the probability"));
            Ok(answer)
        }
    }
}

/// BIET, after a test if the method is `adaptive`.
pub struct Bayesian<'a> {
    task: Task<'a>,
    tester: Option<Tester>,
}

impl<'a> Bayesian<'a> {
    pub fn new(task: Task<'a>) -> Result<Self, Diagnostic> {
        let is_adaptive = task.settings.method == Method::Adaptive;
        let tester = is_adaptive.then(|| Tester::new(task)).transpose()?;
        Ok(Self { task, tester })
    }

    pub fn study(&self) -> Study<Biet> {
        let settings = self.task.settings;
        let goal = (settings.goal).unwrap_or(Goal::Precision(DEFAULT_PRECISION));
        let prior = settings.prior().unwrap_or(Prior::UNIFORM);
        let decider = self.tester.as_ref().map(|tester| {
            let halves = (1..HALVINGS).map(|halvings| tester.test(halvings));
            tester.decider().locating(halves)
        });
        let estimator = Biet::new(prior, settings.risk(), goal);
        Study::new(estimator, goal, self.task.threshold()).decided_by(decider)
    }

    pub fn notes(&self, finding: &Finding) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(tester) = &self.tester {
            notes.push(tester.note("the probability"));
            notes.extend(tester.location_note(&finding.sides));
        }
        notes.push(prior_note(self.task));
        notes
    }
}

fn survey<E: Estimator>(
    task: Task,
    context: Context,
    formula: &Formula,
    study: Study<E>,
) -> Result<Answer, Problem> {
    let mut answer = Survey::new(task, Subject::Probability, chosen(task), study)
        .with_curve(curve(formula))
        .run(task, context, Interval::UNIT)?;
    if let Some(Goal::Precision(Precision { absolute, .. })) = task.settings.goal
        && (0.5..100.0).contains(&absolute)
    {
        let note =
            format!("any interval has a precision of {absolute}; did you mean `{absolute}%`?");
        answer.notes.push(note);
    }
    if answer.overall.verdict.is_none() && !answer.overall.sides.is_empty() {
        let note = "the test and the interval disagree, so neither decides; try `--method mc`";
        answer.notes.push(note.into());
    }
    Ok(answer)
}

pub fn chosen(task: Task) -> Method {
    match task.settings.method {
        Method::Auto => Method::Mc,
        method => method,
    }
}

/// Only where a path ends at the very time of its hit.
fn curve(formula: &Formula) -> Option<Curve> {
    match formula {
        Formula::Not(operand) => Some(Curve::Falling(rising_curve(operand)?.into())),
        _ => rising_curve(formula),
    }
}

fn rising_curve(formula: &Formula) -> Option<Curve> {
    let Formula::Until {
        hold,
        window,
        target,
    } = formula
    else {
        return None;
    };
    let is_plain = matches!((&**hold, &**target), (Formula::State(_), Formula::State(_)));
    (is_plain && window.axis == Axis::Time && window.low < window.high)
        .then(|| Curve::new(Interval::new(window.low, window.high)))
}

fn apmc_goal(task: Task) -> Result<Goal, Diagnostic> {
    let half_width = match task.settings.goal {
        None => DEFAULT_PRECISION.absolute,
        Some(Goal::Precision(precision)) if precision.is_relative() => {
            return Err(task.refuse_method("takes only an absolute precision", Method::Mc));
        }
        Some(Goal::Precision(precision)) => precision.absolute,
        Some(count) => return Ok(count),
    };
    Ok(Goal::PathsEach(
        hoeffding_count(half_width, task.settings.risk()).max(1),
    ))
}

fn prior_note(task: Task) -> String {
    let Prior { hits, misses } = task.settings.prior().unwrap_or(Prior::UNIFORM);
    format!("the prior is Beta({hits}, {misses})")
}
