//! Each method and its settings.

use super::*;

#[test]
fn every_method_decides_both_ways() {
    for (method, guarantee) in [
        ("auto", "numerical"),
        ("exact", "numerical"),
        ("mc", "finite-sample"),
        ("apmc", "finite-sample"),
        ("ssp", "finite-sample"),
        ("sprt", "finite-sample"),
        ("biet", "bayesian"),
        ("bht", "bayesian"),
        ("adaptive", "bayesian"),
    ] {
        for (query, code, verdict) in [("above", 0, true), ("below", 1, false)] {
            let found = result(
                code,
                &format!("examples/coin.sha --only {query} --method {method}"),
            );
            assert_eq!(
                (&found["verdict"], &found["guarantee"]),
                (&verdict.into(), &guarantee.into())
            );
            assert_covers(&found, 0.3, 0.5);
        }
    }
}

#[test]
fn fixed_counts_are_those_of_their_formulas() {
    let samples = |flags: &str| {
        let ran = smcc(&format!(
            "run examples/coin.sha --only chance --json {flags}"
        ));
        ran.exits(0).result()["samples"].take()
    };
    assert_eq!(samples("--method apmc --precision 0.01"), 18445);
    assert_eq!(
        samples("--method biet --precision 0.0005 --confidence 0.9 -D p=0"),
        2301
    );
    // The prior stands for 999 of those misses.
    assert_eq!(
        samples("--method biet --precision 0.0005 --confidence 0.9 -D p=0 --set prior_misses=1000"),
        1302
    );
    assert_eq!(samples("--samples 1e3"), 1000);
}

#[test]
fn the_indifference_region_scales_with_the_threshold() {
    let small = "examples/coin.sha --query 'Pr(heads) <= 1e-4' --method sprt";
    assert_eq!(result(0, &format!("{small} -D p=5e-5"))["verdict"], true);
    assert_eq!(result(1, &format!("{small} -D p=2e-4"))["verdict"], false);
    smcc(&format!("run {small} --set indifference=0.01"))
        .exits(2)
        .says("reaches 0 or 1");
}

#[test]
fn alpha_and_beta_guard_their_own_verdicts() {
    // Without a hit, each path multiplies the likelihood ratio by 0.45 / 0.55.
    let paths = |code, query: &str| {
        let flags = "-D p=0 --method sprt --set alpha=0.01,beta=0.0001";
        result(
            code,
            &format!("examples/coin.sha --query '{query}' {flags}"),
        )["samples"]
            .take()
    };
    assert_eq!(paths(1, "Pr(heads) >= 0.5"), 23);
    assert_eq!(paths(0, "Pr(heads) <= 0.5"), 46);
}

#[test]
fn adaptive_locates_the_probability_on_no_more_paths_than_biet() {
    let run = |method: &str| {
        let query = "examples/coin.sha --query 'Pr(heads) <= 0.2' -D p=0.018 --precision 0.001";
        result(0, &format!("{query} --method {method}"))
    };
    let adaptive = run("adaptive");
    assert_eq!(adaptive["samples"], run("biet")["samples"]);
    assert!(
        adaptive["notes"]
            .to_string()
            .contains("between about 0.0125 and 0.025")
    );
}

#[test]
fn two_probabilities_are_compared() {
    let [short, long] = [1, 2].map(|time| format!("Pr(eventually[0, {time}] Unit.Down)"));
    for method in ["mc", "sprt", "ssp", "bht"] {
        let compare = |code, sign| {
            result(
                code,
                &format!("examples/switch.sha --query '{long} {sign} {short}' --method {method}"),
            )
        };
        assert_covers(&compare(0, ">="), (-0.5f64).exp() - (-1f64).exp(), 1.0);
        assert_eq!(compare(1, "<")["verdict"], false);
    }
}

#[test]
fn the_command_line_overrides_a_querys_settings() {
    let coin = model(
        "var heads: bool = bernoulli(0.5); query chance = Pr(heads) with samples = 50, method = apmc;",
    );
    let own = result(0, &coin.to_string());
    assert_eq!(
        (&own["samples"], &own["method"]),
        (&50.into(), &"apmc".into())
    );
    assert_covers(
        &result(0, &format!("{coin} --precision 0.02 --method mc")),
        0.5,
        0.02,
    );
}

#[test]
fn a_method_that_cannot_answer_names_one_that_can() {
    for (arguments, instead) in [
        ("coin.sha --only chance --method sprt", "mc"),
        ("coin.sha --only chance --method adaptive", "biet"),
        ("coin.sha --only chance --method apmc --precision 5%", "mc"),
        ("coin.sha --only above --method bht --samples 10", "mc"),
        ("coin.sha --query 'Pr(heads) <= 0' --method ssp", "mc"),
        ("switch.sha --only downtime --method biet", "mc"),
    ] {
        smcc(&format!("run examples/{arguments}"))
            .exits(2)
            .says(&format!("use `--method {instead}`"));
    }
}

#[test]
fn a_setting_that_the_method_ignores_is_pointed_out() {
    smcc("run examples/coin.sha --only chance --method mc --set prior_hits=5")
        .exits(0)
        .says("`prior_hits` has no effect on `mc`");
}

/// A flawed pump all but surely breaks, and no other does.
#[test]
fn svm_reports_what_its_predictor_saved() {
    let arguments = "examples/flawed_batch.sha -D flawed_share=0.02 --method svm --samples 20000";
    let found = result(0, arguments);
    assert_covers(&found, 0.02, 0.015);
    assert!(number(&found["full_samples"]) < 0.25 * number(&found["samples"]));
    assert!(number(&found["miss_rate"]) < 0.1 && number(&found["split_time"]) < 50.0);
    smcc(&format!("run {arguments} --set audit=0 --seed 1"))
        .exits(0)
        .says("ran in full")
        .says("guarantee: none");
}

#[test]
fn a_fitted_chain_repeats_from_its_seed_and_has_exact_answers() {
    let arguments = "export examples/car_following.sha --to fitted-ctmc --samples 200 --seed 1";
    let text = smcc(arguments).exits(0).says("APPROXIMATION").stdout;
    assert_eq!(text, smcc(arguments).stdout);
    let chain = model(&text);
    let found = result(0, &format!("{chain} --method exact"));
    assert!((number(&found["estimate"]) - 18.5).abs() < 2.0);
    smcc("export examples/vilar.sha --to fitted-ctmc")
        .exits(2)
        .says("between locations");
    smcc("export examples/errors/timelock.sha --to fitted-ctmc")
        .exits(3)
        .says("replay");
}
