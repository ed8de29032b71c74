use super::*;

/// A threshold, its indifference region's half-width as a share of it, and the repetitions.
const THRESHOLDS: [(f64, f64, u64); 3] = [(0.5, 0.1, 1000), (0.01, 0.2, 1000), (1e-4, 0.5, 400)];

const RATES: ErrorRates = ErrorRates {
    wrongly_above: ALPHA,
    wrongly_below: ALPHA,
};

fn at_most(value: f64) -> Option<Threshold> {
    Some(Threshold {
        value,
        side: Side::Below,
        is_strict: false,
    })
}

fn study(threshold: f64, test: Option<Test>) -> Study<Proportion> {
    let estimator = Proportion::new(ALPHA, Goal::Verdict);
    Study::new(estimator, Goal::Verdict, at_most(threshold)).decided_by(test.map(Decider::new))
}

/// Runs a test at both ends of its indifference region, where it errs most.
fn check_errors(name: &str, test: impl Fn(Interval) -> Option<Test>, fewer: u64) {
    for (threshold, share, repetitions) in THRESHOLDS {
        let region = Interval::around(threshold, share * threshold);
        for p in [region.low, region.high] {
            let findings = repeat(
                repetitions / fewer,
                &study(threshold, test(region)),
                coin(p),
            );
            let name = format!("{name}, threshold {threshold}, p = {p:.2e}");
            check_rate(&name, &findings, ALPHA, |found| {
                found.verdict != Some(p <= threshold)
            });
        }
    }
}

#[test]
fn sprt_keeps_its_error_rates() {
    check_errors("sprt", |region| Some(Test::sprt(region, RATES)), 1);
}

#[test]
fn ssp_keeps_its_error_rates() {
    check_errors("ssp", |region| Some(Test::ssp(region, RATES)), 1);
}

/// The promise is about a probability drawn from the prior. One that falls very near the
/// threshold takes very long, so those runs are cut short and count as neither right nor wrong.
#[test]
fn bht_keeps_its_error_rate_for_a_probability_drawn_from_its_prior() {
    for (threshold, _, repetitions) in THRESHOLDS {
        let (prior, law) = prior_with_mean(threshold);
        let study = study(threshold, Some(Test::bht(prior, threshold, 1.0 / ALPHA)));
        let once = |seed| {
            let mut generator = Generator::seed_from_u64(seed);
            let (mut study, p) = (study.clone(), generator.sample(law));
            let mut paths = 0..(100.0 / threshold) as u64;
            paths.find(|_| {
                study.add(exactly(coin(p)(&mut generator))) && study.standing() == Standing::Reached
            });
            let mut finding = study.finish(false);
            finding.verdict = Some(finding.verdict? == (p <= threshold));
            Some(finding)
        };
        let findings: Vec<Finding> = seeds(repetitions).filter_map(once).collect();
        assert!(findings.len() as u64 > repetitions / 2);
        let name = format!("bht, p from a prior of mean {threshold}");
        check_rate(&name, &findings, ALPHA, |found| {
            found.verdict == Some(false)
        });
    }
}

#[test]
fn a_verdict_from_the_interval_keeps_its_error_rate() {
    check_errors("mc", |_| None, 8);
}

#[test]
fn bht_does_not_accept_a_small_threshold_on_a_few_paths() {
    let test = Test::bht(Prior::UNIFORM, 1e-4, 20.0);
    let finding = run(study(1e-4, Some(test)), || exactly(0.0));
    // The posterior odds reach 20 when (1 - 1e-4)^(n + 1) <= 1/21.
    assert!(
        finding.verdict == Some(true) && finding.paths >= 30_443,
        "{finding:?}"
    );
}

#[test]
fn adaptive_decides_locates_and_estimates_on_the_same_paths() {
    for (p, precision, repetitions) in [(0.5f64, 0.04, 1000), (0.01, 0.2, 1000), (1e-4, 0.4, 400)] {
        let goal = Goal::Precision(Precision::relative(precision));
        let threshold = (6.0 * p).min(0.6);
        let sprt = |at: f64| Test::sprt(Interval::around(at, 0.1 * at), RATES);
        let halves = (1..20).map(|halvings| sprt(threshold / f64::from(1 << halvings)));
        let biet = Study::new(
            Biet::new(Prior::UNIFORM, ALPHA, goal),
            goal,
            at_most(threshold),
        );
        let study = biet
            .clone()
            .decided_by(Some(Decider::new(sprt(threshold)).locating(halves)));
        let findings = repeat(repetitions, &study, coin(p));
        check_rate(
            &format!("adaptive, p = {p}"),
            &findings,
            1.5 * ALPHA,
            |found| found.verdict != Some(true) || !found.interval.contains(p),
        );
        assert!(mean_paths(&findings) <= 1.02 * mean_paths(&repeat(repetitions, &biet, coin(p))));
    }
}

#[test]
fn a_comparison_keeps_its_error_rate() {
    let difference = |generator: &mut Generator| coin(0.1)(generator) - coin(0.15)(generator);
    let estimator = BoundedMean::new(Interval::new(-1.0, 1.0), ALPHA, Goal::Verdict);
    let by_interval = Study::new(estimator, Goal::Verdict, at_most(0.0));
    let paired = Decider::new(Test::sprt(Interval::around(0.5, 0.05), RATES)).paired();
    let by_test = by_interval.clone().decided_by(Some(paired));
    for (name, study) in [("mc comparison", by_interval), ("sprt comparison", by_test)] {
        let findings = repeat(300, &study, difference);
        check_rate(name, &findings, ALPHA, |found| found.verdict != Some(true));
    }
}

#[test]
fn undecided_paths_that_could_sway_a_test_leave_no_verdict() {
    for test in [None, Some(Test::sprt(Interval::around(0.5, 0.05), RATES))] {
        let mut paths = [exactly(0.0), Interval::UNIT, exactly(1.0)]
            .into_iter()
            .cycle();
        assert_eq!(
            run(study(0.5, test), || paths.next().unwrap()).verdict,
            None
        );
    }
}
