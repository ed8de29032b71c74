//! `Mean`, `Quantile` and `Distribution` of a path measure.

use super::survey::Survey;
use super::{Answer, Context, Method, Operand, Problem, Stopped, Subject, Task};
use crate::diagnostic::Diagnostic;
use crate::ir::{self, Measure};
use crate::stats::*;

/// Of a quantity that is not a probability.
pub const DEFAULT_PRECISION: Precision = Precision::relative(0.01);
/// The half-width of the band around a distribution function.
const DEFAULT_BAND: f64 = 0.005;

const BOTH_INFINITIES: &str = "the mean is undefined: some paths gave inf and some -inf";

fn range(task: Task, measure: &Measure) -> Interval {
    let (low, high) = ir::measure_range(task.model, measure);
    Interval::new(low, high)
}

fn survey<E: Estimator>(
    task: Task,
    context: Context,
    subject: Subject,
    range: Interval,
    study: Study<E>,
) -> Result<Answer, Problem> {
    task.require_monte_carlo()?;
    Survey::new(task, subject, Method::Mc, study).run(task, context, range)
}

pub fn mean(task: Task, context: Context, measure: &Measure) -> Result<Answer, Problem> {
    let range = range(task, measure);
    // No number of paths would narrow a bound that allows for so wide a range.
    let is_boundless = !(range.width() * range.width()).is_finite() || range.low.is_infinite();
    if task.settings.asymptotic || is_boundless {
        return asymptotic_mean(task, context, range);
    }
    let (risk, goal) = (task.settings.risk(), task.goal(DEFAULT_PRECISION));
    let study = Study::new(BoundedMean::new(range, risk, goal), goal, task.threshold());
    let mut answer = survey(task, context, Subject::Mean, range, study)?;
    if answer
        .stopped
        .is_some_and(|reason| reason != Stopped::StepLimit)
    {
        answer.notes.push(format!(
            "the interval allows for rare values anywhere from {} to {}; `--set asymptotic=true` \
             is faster if that range is far wider than the values, and promises less",
            ir::Value::Real(range.low),
            ir::Value::Real(range.high),
        ));
    }
    Ok(answer)
}

fn asymptotic_mean(task: Task, context: Context, range: Interval) -> Result<Answer, Problem> {
    let (risk, goal) = (task.settings.risk(), task.goal(DEFAULT_PRECISION));
    let study = Study::new(
        AsymptoticMean::new(range, risk, goal),
        goal,
        task.threshold(),
    );
    task.require_monte_carlo()?;
    let sampler = task.sampler(Operand::Left)?;
    let survey = Survey::new(task, Subject::Mean, Method::Mc, study);
    let mut answer = survey.run_with(task, context, &sampler, range)?;
    if has_both_infinities(&answer.overall) && answer.groups.is_empty() {
        let diagnostic = Box::new(
            Diagnostic::error(task.query.span, BOTH_INFINITIES)
                .with_hint("bound the measure in time, or ask for a quantile"),
        );
        return Err(Problem::Failed {
            diagnostic,
            replay: None,
        });
    }
    answer.notes.extend(missing_guarantee(&answer.overall));
    let key = task.key(context.seed, Operand::Left);
    answer.withhold_verdicts(range, || sampler.is_certain(key, sampler.max_steps()));
    Ok(answer)
}

fn has_both_infinities(finding: &Finding) -> bool {
    finding.estimate.is_none() && finding.undecided == 0 && finding.paths > 0
}

/// Why an asymptotic interval has earned nothing.
pub fn missing_guarantee(finding: &Finding) -> Option<String> {
    if finding.guarantee != Guarantee::None || finding.undecided > 0 {
        return None;
    }
    let reason = if has_both_infinities(finding) {
        BOTH_INFINITIES
    } else if finding.estimate.is_some_and(f64::is_infinite) {
        "some paths gave this infinity; if a rarer one can give the other, the mean is undefined"
    } else if finding.paths < 2 {
        return None;
    } else if finding.interval.width().is_infinite() {
        "the paths so far say nothing of how far a rarer one could move the mean"
    } else if finding.interval.width() == 0.0 {
        "every path gave this same value; it is exact if nothing random bears on it, and otherwise \
         a rarer path could move the mean by any amount"
    } else {
        "too few of the paths differ from the rest, or a few extreme ones decide the result"
    };
    Some(reason.into())
}

pub fn quantile(
    task: Task,
    context: Context,
    level: f64,
    measure: &Measure,
) -> Result<Answer, Problem> {
    let (range, goal) = (range(task, measure), task.goal(DEFAULT_PRECISION));
    let estimator = Quantile::new(level, range, task.settings.risk(), goal);
    let study = Study::new(estimator, goal, task.threshold());
    survey(task, context, Subject::Quantile(level), range, study)
}

/// The precision is that of the distribution function, so 1% and 0.01 are the same.
pub fn distribution(task: Task, context: Context, measure: &Measure) -> Result<Answer, Problem> {
    let (range, risk) = (range(task, measure), task.settings.risk());
    let for_band = |half_width| Goal::PathsEach(hoeffding_count(half_width, risk).max(1));
    let goal = match task.settings.goal {
        None => for_band(DEFAULT_BAND),
        Some(Goal::Precision(precision)) => for_band(precision.half_width(1.0)),
        Some(count) => count,
    };
    let study = Study::new(Distribution::new(range, risk), goal, None);
    survey(task, context, Subject::Distribution, range, study)
}
