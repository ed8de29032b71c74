//! `svm`, held to closed forms.
//!
//! Intervals that hold 90% of the time hold fewer than 80 of 100 times once in 1,200 tries. A single
//! interval is asked for at 99.99%.

use crate::ir::Model;
use crate::sample::batch::Control;
use crate::sha::model_of;
use crate::solve::{Answer, Context, Problem, Settings, Task};
use crate::stats::Guarantee;

/// A flaw shows from the start, and a shock comes without warning.
fn two_ways(flaw: f64, shock: f64, ending: &str) -> (Model, f64) {
    let model = model_of(&format!(
        "automaton Unit {{
            var flawed: bool = bernoulli({flaw});
            var cycles: int;
            initial location Up; location Down;
            work: rate 20 {{ cycles += 1; }}
            Up -> Down when flawed && time >= 9;
            Up -> Down when time >= 9 rate {shock};
        }}
        query Pr(eventually[0, 10] Unit.Down) {ending};"
    ));
    (model, 1.0 - (1.0 - flaw) * (-shock).exp())
}

/// Most overloads come from a fast source, which gives itself away in time. One in ten does not.
fn overload() -> (Model, f64) {
    let model = model_of(
        "automaton Source {
            var pace: real = bernoulli(0.02) ? 26 : 20;
            var jobs: int;
            send: rate pace { jobs += 1; }
        }
        query Pr(eventually[0, 10] Source.jobs >= 242);",
    );
    let tail = |mean: f64| {
        let next = |term: &mut f64, count: u32| {
            Some(std::mem::replace(term, *term * mean / f64::from(count)))
        };
        1.0 - (1..=242).scan((-mean).exp(), next).sum::<f64>()
    };
    (model, 0.02 * tail(260.0) + 0.98 * tail(200.0))
}

fn attempt(model: &Model, seed: u64, threads: usize, settings: &str) -> Result<Answer, Problem> {
    let pairs = settings
        .split(' ')
        .chain(["method=svm"])
        .filter_map(|pair| pair.split_once('='));
    let overrides = Vec::from_iter(pairs.map(|(key, value)| (key.into(), value.into())));
    let query = &model.queries[0];
    let settings = &Settings::new(Some(query), &overrides)?;
    let task = Task {
        model,
        query,
        settings,
    };
    task.solve(Context {
        seed,
        control: Control {
            threads,
            interrupt: &false.into(),
            deadline: None,
            partners: Default::default(),
        },
        progress: &|_| {},
    })
}

fn sure(model: &Model, settings: &str) -> Answer {
    attempt(model, 1, 2, &format!("confidence=0.9999 {settings}")).unwrap()
}

fn full_share(answer: &Answer) -> f64 {
    answer.prediction.unwrap().full_samples as f64 / answer.samples as f64
}

#[track_caller]
fn assert_holds(answer: &Answer, truth: f64) {
    let interval = answer.overall.interval;
    assert!(interval.contains(truth), "{interval:?} misses {truth}");
    assert!(answer.is_complete());
}

#[track_caller]
fn assert_coverage((model, truth): (Model, f64), settings: &str) {
    let settings = format!("confidence=0.9 {settings}");
    let answers = (0..100).map(|seed| attempt(&model, seed, 1, &settings).unwrap());
    let answers: Vec<Answer> = answers.collect();
    let count = |test: &dyn Fn(&Answer) -> bool| answers.iter().filter(|one| test(one)).count();
    let held = count(&|answer| answer.overall.interval.contains(truth));
    let predicted = count(&|answer| full_share(answer) < 0.85);
    let estimates = answers.iter().filter_map(|answer| answer.overall.estimate);
    let bias = estimates.sum::<f64>() / 100.0 / truth - 1.0;
    println!("{held} held, {predicted} predicted, bias {bias:.3}");
    assert!(
        held >= 80 && predicted >= 70,
        "{held} held, {predicted} predicted"
    );
    // The mean of the estimates has a standard deviation below 1.5%.
    assert!(bias.abs() < 0.06, "{bias}");
}

#[test]
fn intervals_hold_where_only_one_of_two_ways_to_fail_can_be_foreseen() {
    assert_coverage(two_ways(0.01, 0.01, ""), "precision=30%");
}

#[test]
fn intervals_hold_where_the_predictor_seldom_misses() {
    assert_coverage(overload(), "precision=30%");
}

#[test]
fn without_an_audit_the_unforeseen_failures_are_lost_and_nothing_is_guaranteed() {
    let (model, truth) = two_ways(0.01, 0.01, "");
    let settings = "samples=40000 split_time=1";
    let unaudited = sure(&model, &format!("{settings} audit=0"));
    assert!(unaudited.overall.interval.high < 0.8 * truth);
    assert_eq!(unaudited.overall.guarantee, Guarantee::None);
    assert_eq!(unaudited.prediction.unwrap().miss_rate, None);

    let audited = sure(&model, &format!("{settings} audit=20%"));
    assert_holds(&audited, truth);
    assert_eq!(audited.overall.guarantee, Guarantee::FiniteSample);
    assert!((0.35..0.65).contains(&audited.prediction.unwrap().miss_rate.unwrap()));
    assert!((0.2..0.27).contains(&full_share(&audited)));
    assert_eq!(audited.samples, 40_000);
}

#[test]
fn what_cannot_be_foreseen_is_simulated() {
    let (model, truth) = two_ways(0.0, 0.02, "");
    let answer = sure(&model, "precision=20%");
    assert_holds(&answer, truth);
    assert!(full_share(&answer) > 0.9);
}

#[test]
fn the_answer_does_not_depend_on_the_threads() {
    let (model, _) = overload();
    let [one, five] = [1, 5].map(|threads| attempt(&model, 7, threads, "precision=15%").unwrap());
    assert!(full_share(&one) < 0.5);
    assert_eq!(
        (full_share(&one), one.steps),
        (full_share(&five), five.steps)
    );
    assert_eq!(one.overall, five.overall);
}

#[test]
fn requirements_are_decided_by_each_kind_of_statistics() {
    for (statistics, guarantee) in [
        ("mc", Guarantee::FiniteSample),
        ("biet", Guarantee::Asymptotic),
        ("adaptive", Guarantee::Asymptotic),
    ] {
        for (bound, holds) in [("<= 0.03", true), ("<= 0.007", false)] {
            let (model, truth) = two_ways(0.01, 0.001, bound);
            let answer = sure(&model, &format!("statistics={statistics} precision=25%"));
            assert_holds(&answer, truth);
            assert_eq!(answer.overall.verdict, Some(holds));
            assert_eq!(answer.overall.guarantee, guarantee);
            assert!(full_share(&answer) < 0.5);
        }
    }
}

#[test]
fn groups_are_refused() {
    let (model, _) = two_ways(0.01, 0.01, "by Unit.flawed");
    assert!(matches!(
        attempt(&model, 1, 1, ""),
        Err(Problem::Refused(_))
    ));
}
