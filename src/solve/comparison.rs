//! `Pr(f) >= Pr(g)`, from pairs of paths.

use std::sync::atomic::AtomicBool;

use super::probability::chosen;
use super::survey::{Sample, Survey};
use super::tester::Tester;
use super::{Answer, Context, Method, Operand, Problem, Subject, Task};
use crate::stats::{BoundedMean, Goal, Interval, Study};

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
