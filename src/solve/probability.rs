//! The methods for `Pr(f)`, for requirements on it, and for `Pr(f) >= Pr(g)`.

use std::sync::atomic::AtomicBool;

use super::settings::Amount;
use super::survey::{Sample, Survey};
use super::{Answer, Context, Method, Operand, Problem, Subject, Task};
use crate::diagnostic::Diagnostic;
use crate::ir::{Axis, Formula, Value};
use crate::stats::*;

pub const DEFAULT_PRECISION: Precision = Precision {
    absolute: 0.005,
    relative: 0.1,
};
/// Of the distance from the threshold to 0 or to 1, whichever is nearer.
const DEFAULT_INDIFFERENCE: Amount = Amount::Share(0.1);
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
        | Method::Svm => {
            let goal = settings.goal.or(threshold.map(|_| Goal::Verdict));
            survey(
                task,
                context,
                formula,
                proportion(goal.unwrap_or(estimating_goal(task))),
            )
        }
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

pub fn estimating_goal(task: Task) -> Goal {
    (task.settings.goal).unwrap_or(Goal::Precision(DEFAULT_PRECISION))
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
        let (settings, goal) = (self.task.settings, estimating_goal(self.task));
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

fn chosen(task: Task) -> Method {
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

/// Each sample is a path for the left side less an independent one for the right.
pub fn compare(task: Task, context: Context) -> Result<Answer, Problem> {
    task.refuse_groups("the sides of a comparison have separate paths, so it has no groups")?;
    let settings = task.settings;
    let (tester, goal) = match settings.method {
        Method::Auto | Method::Mc => (None, settings.goal.unwrap_or(Goal::Verdict)),
        Method::Ssp | Method::Sprt | Method::Bht => (Some(Tester::at(task, 0.5)?), Goal::Verdict),
        _ => Err(task.refuse_method("cannot compare two probabilities", Method::Mc))?,
    };
    let estimator = BoundedMean::new(Interval::new(-1.0, 1.0), settings.risk(), goal);
    let decider = tester.as_ref().map(|tester| tester.decider().paired());
    let study = Study::new(estimator, goal, task.threshold()).decided_by(decider);
    let samplers = [
        &task.sampler(Operand::Left)?,
        &task.sampler(Operand::Right)?,
    ];
    let new_job = || {
        let mut sides = [Operand::Left, Operand::Right].map(|operand| {
            let mut worker = samplers[operand as usize].worker();
            let key = task.key(context.seed, operand);
            move |path, cancel: &AtomicBool| match worker.run(key, path, cancel) {
                Ok(outcome) => Ok(Sample::new(outcome, Interval::UNIT)),
                Err(stop) => Err((stop, operand)),
            }
        });
        move |path, cancel: &AtomicBool| {
            Ok(difference(sides[0](path, cancel)?, sides[1](path, cancel)?))
        }
    };
    let survey = Survey::new(task, Subject::Difference, chosen(task), study);
    let mut answer = survey.run_jobs(task, context, &samplers, new_job)?;
    let tested = "the left side's share of the pairs of paths that differ";
    answer
        .notes
        .extend(tester.map(|tester| tester.note(tested)));
    Ok(answer)
}

fn difference(left: Sample, right: Sample) -> Sample {
    let (minuend, subtrahend) = (left.observation, right.observation);
    Sample {
        observation: Interval::new(minuend.low - subtrahend.high, minuend.high - subtrahend.low),
        steps: left.steps + right.steps,
        ..left
    }
}

/// Makes the hypothesis tests that the settings ask for.
struct Tester {
    /// `Ssp`, `Sprt` or `Bht`.
    method: Method,
    threshold: f64,
    /// The half-width of the indifference region.
    indifference: f64,
    rates: ErrorRates,
    /// Where the requirement holds.
    side: Side,
    prior: Prior,
    bayes_factor: f64,
}

impl Tester {
    fn new(task: Task) -> Result<Self, Diagnostic> {
        let instead = match task.settings.method {
            Method::Adaptive => Method::Biet,
            _ => Method::Mc,
        };
        let reason = "tests a requirement such as `Pr(f) <= 0.01`, and this query has no threshold";
        let threshold = task
            .threshold()
            .ok_or_else(|| task.refuse_method(reason, instead))?;
        Self::at(task, threshold.value)
    }

    fn at(task: Task, threshold: f64) -> Result<Self, Diagnostic> {
        let settings = task.settings;
        if matches!(settings.goal, Some(Goal::Paths(_))) {
            return Err(task.refuse_method("chooses its own number of paths", Method::Mc));
        }
        let room = threshold.min(1.0 - threshold);
        if room <= 0.0 {
            return Err(
                task.refuse_method("needs a threshold strictly between 0 and 1", Method::Mc)
            );
        }
        let indifference = match settings.indifference.unwrap_or(DEFAULT_INDIFFERENCE) {
            Amount::Absolute(half_width) => half_width,
            Amount::Share(share) => share * room,
        };
        if indifference >= room {
            let message = format!("the indifference region around {threshold} reaches 0 or 1");
            let hint = "give it as a share of the threshold, as in `indifference = 10%`";
            return Err(Diagnostic::error(task.query.span, message).with_hint(hint));
        }
        let side = task
            .threshold()
            .map_or(Side::Above, |threshold| threshold.side);
        let [alpha, beta] =
            [settings.alpha, settings.beta].map(|rate| rate.unwrap_or(settings.risk()));
        let (wrongly_above, wrongly_below) = match side {
            Side::Above => (beta, alpha),
            Side::Below => (alpha, beta),
        };
        Ok(Self {
            method: match (settings.method, settings.prior()) {
                (Method::Adaptive, Some(_)) => Method::Bht,
                (Method::Adaptive, None) => Method::Sprt,
                (method, _) => method,
            },
            threshold,
            indifference,
            rates: ErrorRates {
                wrongly_above,
                wrongly_below,
            },
            side,
            prior: settings.prior().unwrap_or(Prior::UNIFORM),
            bayes_factor: settings.bayes_factor.unwrap_or(1.0 / settings.risk()),
        })
    }

    fn halved(&self, halvings: i32) -> f64 {
        libm::ldexp(self.threshold, -halvings)
    }

    /// For the threshold halved so many times.
    fn test(&self, halvings: i32) -> Test {
        let threshold = self.halved(halvings);
        let region = Interval::around(threshold, libm::ldexp(self.indifference, -halvings));
        match self.method {
            Method::Ssp => Test::ssp(region, self.rates),
            Method::Bht => Test::bht(self.prior, threshold, self.bayes_factor),
            _ => Test::sprt(region, self.rates),
        }
    }

    fn decider(&self) -> Decider {
        Decider::new(self.test(0))
    }

    /// What the verdict rests on.
    fn note(&self, tested: &str) -> String {
        if self.method == Method::Bht {
            let Prior { hits, misses } = self.prior;
            return format!(
                "a verdict needs a Bayes factor and posterior odds of at least {}, from the prior \
                 Beta({hits}, {misses}) on {tested}",
                tidy(self.bayes_factor)
            );
        }
        let (alpha, beta) = match self.side {
            Side::Above => (self.rates.wrongly_below, self.rates.wrongly_above),
            Side::Below => (self.rates.wrongly_above, self.rates.wrongly_below),
        };
        format!(
            "either verdict may come out if {tested} is between {} and {}; otherwise \"holds\" is \
             wrong with a chance of at most {}, and \"violated\" of at most {}",
            tidy(self.threshold - self.indifference),
            tidy(self.threshold + self.indifference),
            tidy(beta),
            tidy(alpha),
        )
    }

    fn location_note(&self, sides: &[Side]) -> Option<String> {
        let below = sides
            .iter()
            .take_while(|&&side| side == Side::Below)
            .count() as i32;
        let upper = tidy(self.halved(below - 1));
        let place = match sides.last()? {
            _ if sides.len() == 1 => return None,
            Side::Below => format!("below about {upper}"),
            Side::Above => format!("between about {} and {upper}", tidy(self.halved(below))),
        };
        Some(format!(
            "halving the threshold placed the probability {place}"
        ))
    }
}

/// Without the rounding error of the arithmetic that led to it.
fn tidy(number: f64) -> Value {
    Value::Real(format!("{number:.9e}").parse().unwrap_or(number))
}
