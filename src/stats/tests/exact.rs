use super::super::beta::student_quantile;
use super::super::histogram::Histogram;
use super::*;

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected}"
    );
}

#[test]
fn clopper_pearson_matches_scipy_up_to_a_trillion_paths() {
    const TRILLION: u64 = 1_000_000_000_000;
    for (hits, paths, low, high) in [
        (3, 10, 0.06673951117773447, 0.6524528500599973),
        (477, 1_000_000, 4.351575101977627e-4, 5.217785679144534e-4),
        (1, 10_000_000, 2.5317807952240303e-9, 5.571642116990815e-7),
        (
            50_000_000,
            100_000_000,
            0.4999019968019593,
            0.5000980031980407,
        ),
        (3, TRILLION, 6.186721228960288e-13, 8.76727306971711e-12),
        (
            1_000_000,
            TRILLION,
            9.98040984317771e-7,
            1.0019619109625515e-6,
        ),
        (
            TRILLION / 2,
            TRILLION,
            0.4999990200175078,
            0.5000009799824923,
        ),
    ] {
        let found = Tally { hits, paths }.clopper_pearson(0.05);
        assert_close(found.low, low, 1e-7 * (high - low));
        assert_close(found.high, high, 1e-7 * (high - low));
    }
}

#[test]
fn no_hit_and_no_miss_have_their_closed_forms() {
    for paths in [1, 1000, 1_000_000_000_000] {
        let reach = -(0.025f64.ln() / paths as f64).exp_m1();
        let none = Tally { hits: 0, paths }.clopper_pearson(0.05);
        let all = Tally { hits: paths, paths }.clopper_pearson(0.05);
        assert_eq!((none.low, all.high), (0.0, 1.0));
        assert_close(none.high, reach, 1e-9 * reach);
        assert_close(all.low, 1.0 - reach, 1e-12);
    }
}

#[test]
fn student_quantiles_match_scipy() {
    assert_close(student_quantile(1.0, 0.05), 12.706204736174705, 1e-8);
    assert_close(student_quantile(9.0, 0.05), 2.2621571627982053, 1e-8);
    assert_close(student_quantile(1e9, 0.05), 1.9599639869123253, 1e-8);
    assert_close(student_quantile(3.0, 1e-6), 130.15458955835794, 1e-6);
}

#[test]
fn biet_without_a_hit_stops_at_the_first_count_that_covers() {
    let goal = Goal::Precision(Precision::absolute(0.0005));
    let finding = run(
        Study::new(Biet::new(Prior::UNIFORM, 0.1, goal), goal, None),
        || exactly(0.0),
    );
    // The least n with 1 - 0.999^(n + 1) >= 0.9.
    assert_eq!(finding.paths, 2301);
    assert_eq!(finding.interval.low, 0.0);
}

#[test]
fn a_single_sampling_plan_keeps_both_error_rates() {
    let rates = ErrorRates {
        wrongly_above: 0.01,
        wrongly_below: 0.05,
    };
    let Test::Ssp(plan) = Test::ssp(Interval::new(0.3, 0.5), rates) else {
        panic!("not a plan");
    };
    let chance_of_above = |p: f64| {
        let mut mass = (1.0 - p).powi(plan.paths as i32);
        let mut below = 0.0;
        for hits in 0..plan.hits {
            below += mass;
            mass *= (plan.paths - hits) as f64 / (hits + 1) as f64 * p / (1.0 - p);
        }
        1.0 - below
    };
    assert!(chance_of_above(0.3) <= 0.01 && chance_of_above(0.5) >= 0.95);
    assert!(plan.paths < 105, "{plan:?}");
}

#[test]
fn equal_values_have_an_exact_mean_and_earn_no_guarantee() {
    let goal = Goal::Precision(Precision::relative(0.01));
    let unbounded = AsymptoticMean::new(Interval::ALL, ALPHA, goal);
    let finding = run(Study::new(unbounded, goal, None), || exactly(0.1));
    assert_eq!(
        (finding.estimate, finding.guarantee),
        (Some(0.1), Guarantee::None)
    );
    assert!(finding.paths >= 100_000);

    let bounded = BoundedMean::new(Interval::UNIT, ALPHA, goal);
    let finding = run(Study::new(bounded, goal, None), || exactly(0.1));
    assert_eq!(finding.estimate, Some(0.1));
    assert!(finding.interval.width() > 0.0);
}

#[test]
fn one_infinite_value_makes_the_mean_of_positive_values_infinite() {
    let goal = Goal::Precision(Precision::relative(0.01));
    let mut values = [1.0, 2.0, f64::INFINITY].into_iter();
    let positive = Interval::new(0.0, f64::INFINITY);
    let study = Study::new(AsymptoticMean::new(positive, ALPHA, goal), goal, None);
    let finding = run(study, || exactly(values.next().unwrap()));
    assert_eq!(finding.estimate, Some(f64::INFINITY));
    assert_eq!(finding.interval, exactly(f64::INFINITY));
}

#[test]
fn undecided_paths_widen_both_ends_and_end_a_hopeless_run() {
    let goal = Goal::Precision(Precision::absolute(0.01));
    let mut paths = [exactly(1.0), Interval::UNIT, exactly(0.0), exactly(0.0)]
        .into_iter()
        .cycle();
    let study = Study::new(Proportion::new(ALPHA, goal), goal, None);
    let finding = run(study, || paths.next().unwrap());
    assert!(finding.paths < 100 && finding.undecided > 0);
    assert!(finding.interval.low < 0.25 && finding.interval.high > 0.5);
}

#[test]
fn a_histogram_past_its_limit_still_bounds_every_rank() {
    let mut generator = Generator::seed_from_u64(1);
    let mut values: Vec<f64> = (0..600_000).map(|_| exponential(&mut generator)).collect();
    let mut histogram = Histogram::default();
    values.iter().for_each(|&value| histogram.add(value));
    histogram.settle();
    values.sort_by(f64::total_cmp);
    assert!(histogram.bin_of(600_000) < 1 << 17);
    for (rank, &value) in (1..).zip(&values) {
        let bounds = histogram.value_of(rank).unwrap();
        assert!(
            bounds.contains(value) && bounds.width() < 0.05,
            "{rank}: {bounds:?}"
        );
    }
}

#[test]
fn a_mean_cut_short_after_two_paths_has_no_interval() {
    let mut mean = AsymptoticMean::new(
        Interval::ALL,
        ALPHA,
        Goal::Precision(Precision::relative(0.01)),
    );
    mean.add(1.0);
    mean.add(1.4);
    assert!(mean.interval().width().is_infinite());
}
