use super::*;

/// A probability, a precision that takes it some dozens of hits or more, and the repetitions.
const COINS: [(f64, Precision, u64); 3] = [
    (0.5, Precision::absolute(0.02), 1000),
    (0.01, Precision::relative(0.2), 1000),
    (1e-4, Precision::relative(0.4), 400),
];

#[track_caller]
fn check_coverage(name: &str, findings: &[Finding], truth: f64) {
    check_rate(name, findings, ALPHA, |finding| {
        !finding.interval.contains(truth)
    });
}

/// The least fixed count whose Clopper-Pearson interval is narrow enough, given the expected hits.
fn fixed_count(p: f64, precision: Precision, alpha: f64) -> u64 {
    least_count(1, 1 << 40, |paths| {
        let hits = (p * paths as f64).round() as u64;
        precision.is_met(Tally { hits, paths }.clopper_pearson(alpha), p)
    })
}

fn proportion(alpha: f64, goal: Goal) -> Study<Proportion> {
    Study::new(Proportion::new(alpha, goal), goal, None)
}

#[test]
fn a_probability_is_covered_where_it_stops() {
    for (p, precision, repetitions) in COINS {
        let findings = repeat(
            repetitions,
            &proportion(ALPHA, Goal::Precision(precision)),
            coin(p),
        );
        check_coverage(&format!("mc, p = {p}"), &findings, p);
        let is_narrow = |found: &Finding| precision.is_met(found.interval, found.estimate.unwrap());
        assert!(findings.iter().all(is_narrow));
    }
}

#[test]
fn a_probability_takes_at_most_twice_the_paths_of_a_fixed_count() {
    let both = Precision {
        absolute: 0.005,
        relative: 0.1,
    };
    let absolute =
        [0.0, 0.002, 0.01, 0.03, 0.1, 0.24, 0.5, 0.99, 1.0].map(|p| (p, Precision::absolute(0.01)));
    let relative = [0.01, 0.3, 0.9, 1.0].map(|p| (p, Precision::relative(0.1)));
    let others = [
        (0.05, both),
        (0.01, Precision::relative(0.5)),
        (0.5, Precision::absolute(0.1)),
    ];
    let mut worst = 0.0;
    for alpha in [0.1, 0.05, 1e-4] {
        for &(p, precision) in absolute.iter().chain(&relative).chain(&others) {
            let findings = repeat(100, &proportion(alpha, Goal::Precision(precision)), coin(p));
            let fixed = fixed_count(p, precision, alpha);
            let ratio = mean_paths(&findings) / fixed as f64;
            let over = findings
                .iter()
                .filter(|found| found.paths > 2 * fixed)
                .count();
            println!(
                "alpha = {alpha}, p = {p}, {precision:?}: {ratio:.2} times {fixed}, {over} over twice"
            );
            // With few hits the count is too uncertain to hold single runs to it.
            assert!(p.min(1.0 - p) * (fixed as f64) < 200.0 || over <= 3);
            worst = ratio.max(worst);
        }
    }
    assert!(worst <= 2.0);
}

#[test]
fn a_probability_is_covered_at_a_fixed_count() {
    for (p, precision, repetitions) in COINS {
        let goal = Goal::Paths(fixed_count(p, precision, ALPHA));
        let findings = repeat(repetitions, &proportion(ALPHA, goal), coin(p));
        check_coverage(&format!("mc with a fixed count, p = {p}"), &findings, p);
    }
}

#[test]
fn a_probability_is_covered_wherever_it_is_cut_short() {
    for (p, precision, repetitions) in COINS {
        let worst_moment = |seed| {
            let mut generator = Generator::seed_from_u64(seed);
            let mut study = proportion(ALPHA, Goal::Precision(precision));
            loop {
                let is_due = study.add(exactly(coin(p)(&mut generator)));
                if is_due && (!study.glance().contains(p) || study.standing() != Standing::Open) {
                    return study.finish(false);
                }
            }
        };
        let findings: Vec<Finding> = seeds(repetitions / 2).map(worst_moment).collect();
        check_coverage(
            &format!("mc cut short at the worst moment, p = {p}"),
            &findings,
            p,
        );
    }
}

#[test]
fn apmc_covers() {
    let goal = Goal::PathsEach(hoeffding_count(0.02, ALPHA));
    for (p, _, _) in COINS {
        let findings = repeat(
            1000,
            &Study::new(Hoeffding::new(ALPHA), goal, None),
            coin(p),
        );
        check_coverage(&format!("apmc, p = {p}"), &findings, p);
    }
}

/// The promise is about a probability drawn from the prior. For a fixed one the coverage is only
/// near its level, and the table shows how near.
#[test]
fn biet_covers_a_probability_drawn_from_its_prior() {
    for (p, precision, repetitions) in COINS {
        let goal = Goal::Precision(precision);
        let study = |prior| Study::new(Biet::new(prior, ALPHA, goal), goal, None);
        let findings = repeat(repetitions, &study(Prior::UNIFORM), coin(p));
        let name = format!("biet, p = {p}");
        check_rate(&name, &findings, 1.5 * ALPHA, |found| {
            !found.interval.contains(p)
        });

        let (prior, law) = prior_with_mean(p);
        let missed = |seed| {
            let mut generator = Generator::seed_from_u64(seed);
            let p = generator.sample(law);
            let finding = run(study(prior), || exactly(coin(p)(&mut generator)));
            Finding {
                verdict: Some(finding.interval.contains(p)),
                ..finding
            }
        };
        let findings: Vec<Finding> = seeds(repetitions).map(missed).collect();
        let name = format!("biet, p from a prior of mean {p}");
        check_rate(&name, &findings, ALPHA, |found| {
            found.verdict == Some(false)
        });
    }
}

/// Mostly near zero, with a mean of 1/21 and a skewness of 3.7.
fn bounded_skewed(generator: &mut Generator) -> f64 {
    generator.random::<f64>().powi(20)
}

/// With a mean of 2 and a skewness of 6.6.
fn unbounded_skewed(generator: &mut Generator) -> f64 {
    exponential(generator).powi(2)
}

#[test]
fn a_bounded_mean_is_covered() {
    for goal in [Goal::Precision(Precision::relative(0.1)), Goal::Paths(1000)] {
        let study = Study::new(BoundedMean::new(Interval::UNIT, ALPHA, goal), goal, None);
        let findings = repeat(1000, &study, bounded_skewed);
        check_coverage(
            &format!("bounded skewed mean, {goal:?}"),
            &findings,
            1.0 / 21.0,
        );
    }
}

#[test]
fn an_unbounded_mean_is_covered() {
    let study = |goal| Study::new(AsymptoticMean::new(Interval::ALL, ALPHA, goal), goal, None);
    for goal in [
        Goal::Precision(Precision::relative(0.05)),
        Goal::Paths(5000),
    ] {
        let findings = repeat(2000, &study(goal), unbounded_skewed);
        check_coverage(&format!("unbounded skewed mean, {goal:?}"), &findings, 2.0);
    }
    let rare_loss = |generator: &mut Generator| 1.0 + 1000.0 * coin(0.001)(generator);
    let findings = repeat(
        200,
        &study(Goal::Precision(Precision::relative(0.1))),
        rare_loss,
    );
    check_coverage("mean of nearly equal values", &findings, 2.0);
}

#[test]
fn a_quantile_is_covered() {
    let study =
        |level, goal| Study::new(Quantile::new(level, Interval::ALL, ALPHA, goal), goal, None);
    for goal in [Goal::Precision(Precision::relative(0.1)), Goal::Paths(1000)] {
        let findings = repeat(500, &study(0.9, goal), exponential);
        check_coverage(&format!("quantile, {goal:?}"), &findings, 10f64.ln());
    }
    let whole = |generator: &mut Generator| exponential(generator).floor();
    let findings = repeat(500, &study(0.87, Goal::Paths(1000)), whole);
    check_coverage("quantile with ties", &findings, 2.0);
}

fn strays_from_exponential(finding: &Finding) -> bool {
    assert!(finding.curve.len() >= 10);
    (finding.curve.iter()).any(|point| !point.interval.contains(-(-point.at).exp_m1()))
}

#[test]
fn a_distribution_stays_within_its_band() {
    let goal = Goal::PathsEach(hoeffding_count(0.04, ALPHA));
    let study = Study::new(Distribution::new(Interval::ALL, ALPHA), goal, None);
    check_rate(
        "distribution",
        &repeat(1000, &study, exponential),
        ALPHA,
        strays_from_exponential,
    );
}

#[test]
fn a_curve_over_time_stays_within_its_band() {
    for horizon in [2.0, f64::INFINITY] {
        let once = |seed| {
            let mut generator = Generator::seed_from_u64(seed);
            let mut curve = Curve::new(Interval::new(0.0, horizon));
            let finding = run(proportion(ALPHA, Goal::Paths(2000)), || {
                let time = exponential(&mut generator);
                if time <= horizon {
                    curve.add_hit(time);
                }
                exactly(f64::from(time <= horizon))
            });
            Finding {
                curve: curve.points(finding.paths, 0, ALPHA),
                ..finding
            }
        };
        let findings: Vec<Finding> = seeds(300).map(once).collect();
        check_rate(
            &format!("curve up to {horizon}"),
            &findings,
            ALPHA,
            strays_from_exponential,
        );
    }
}

/// The hardest case has so few heavy values that most runs see none.
#[test]
fn a_weighted_probability_is_covered_however_seldom_a_hit_is_heavy() {
    let (p, heavy) = (0.05, 16.0);
    for goal in [Goal::Precision(Precision::relative(0.4)), Goal::Paths(1000)] {
        for miss_rate in [0.0, 0.1, 0.3, 1.0] {
            let mut estimator = WeightedShare::new(ALPHA, goal);
            estimator.expect(heavy);
            let findings = repeat(300, &Study::new(estimator, goal, None), |generator| match (
                generator.random_bool(p),
                generator.random_bool(miss_rate),
            ) {
                (false, _) => 0.0,
                (true, false) => 1.0,
                (true, true) => heavy * coin(1.0 / heavy)(generator),
            });
            check_coverage(
                &format!("svm, miss rate {miss_rate}, {goal:?}"),
                &findings,
                p,
            );
        }
    }
}
