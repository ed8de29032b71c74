//! Each kind of query, against a closed form.

use super::*;

#[test]
fn one_two_and_seven_threads_agree() {
    for arguments in [
        "examples/coin.sha",
        "examples/coin.sha --only above --method sprt",
        "examples/switch.sha --only soon --only downtime --only availability --only median_life",
        "examples/resilience.sha --samples 20000",
        "examples/errors/overflow.sha",
    ] {
        let [one, two, seven] = [1, 2, 7].map(|threads| {
            let ran = smcc(&format!(
                "run {arguments} --json --seed 5 --threads {threads}"
            ));
            let mut results = ran.document()["results"].take();
            for result in results.as_array_mut().unwrap() {
                result["seconds"].take();
            }
            (ran.code, results, ran.stderr)
        });
        assert_eq!(one, two, "{arguments}");
        assert_eq!(one, seven, "{arguments}");
    }
}

#[test]
fn the_json_document_has_its_fields_in_order() {
    let document = smcc("run examples/coin.sha --only chance -D p=1 --samples 10 --seed 7 --json")
        .exits(0)
        .document();
    assert_eq!(
        (&document["schema"], &document["seed"]),
        (&1.into(), &7.into())
    );
    let mut result = document["results"][0].clone();
    assert!((bounds(&result)[0] - 0.025f64.powf(0.1)).abs() < 1e-12);
    assert!(result["seconds"].take().is_f64() && result["interval"].take().is_array());
    assert_eq!(
        result.to_string(),
        r#"{"name":"chance","constants":{"p":1},"method":"mc","estimate":1.0,"interval":null,"#
            .to_owned()
            + r#""confidence":0.95,"guarantee":"finite-sample","verdict":null,"samples":10,"steps":0,"seconds":null}"#
    );
}

#[test]
fn the_text_says_what_was_found_and_how() {
    smcc("run examples/coin.sha --only chance -D p=0 --samples 1000 --seed 3")
        .exits(0)
        .says("chance = Pr(heads) No path satisfied the formula.")
        .says("The probability is at most 0.0037, with 95% confidence.")
        .says("method: mc, Monte Carlo simulation; 1,000 paths")
        .says("guarantee: finite-sample")
        .says("seed 3");
}

#[test]
fn a_probability_comes_with_its_curve_over_time() {
    for formula in ["eventually[0, 2] Unit.Down", "Unit.Up until Unit.Down"] {
        let found = result(
            0,
            &format!("examples/switch.sha --query 'Pr({formula})' --samples 100000"),
        );
        let curve = found["curve"].as_array().unwrap();
        assert_eq!(curve.len(), 20);
        for point in curve {
            assert_covers(point, 1.0 - (-0.5 * number(&point["at"])).exp(), 0.02);
        }
    }
}

#[test]
fn a_mean_is_finite_sample_only_where_its_range_is_known() {
    let bounded = result(
        0,
        "examples/switch.sha --only downtime --method mc --precision 0.03",
    );
    assert_covers(&bounded, 10.0 / 3.0 - (1.0 - (-15f64).exp()) / 4.5, 0.03);
    assert_eq!(bounded["guarantee"], "finite-sample");

    let unbounded = result(
        0,
        "examples/switch.sha --query 'Mean(time_to(Unit.Down))' --method mc --precision 0.03",
    );
    assert_covers(&unbounded, 2.0, 0.03);
    assert_eq!(unbounded["guarantee"], "asymptotic");
}

#[test]
fn a_target_that_may_never_be_reached_has_an_infinite_mean_time() {
    let found = result(
        0,
        "examples/coin.sha --query 'Mean(time_to(heads))' --method mc",
    );
    assert_eq!(found["estimate"], "inf");
    assert_eq!(bounds(&found), [f64::INFINITY; 2]);
}

#[test]
fn a_quantile_and_a_distribution_match_the_exponential_law() {
    let median = result(0, "examples/switch.sha --only median_life --precision 0.03");
    assert_covers(&median, 2.0 * 2f64.ln(), 0.03);

    let query = "Distribution(time_to(Unit.Down))";
    let found = result(
        0,
        &format!("examples/switch.sha --query '{query}' --precision 0.01"),
    );
    let curve = found["curve"].as_array().unwrap();
    assert_eq!(curve.len(), 100);
    for point in curve {
        assert_covers(point, 1.0 - (-0.5 * number(&point["at"])).exp(), 0.0101);
    }
}

#[test]
fn every_group_is_found_to_the_precision() {
    let dice = model(
        "enum Size { Small, Large }
         var size: Size = Size(pick([9, 1]));
         var x: real = size == Size.Small ? uniform(0, 1) : uniform(0, 4);
         query mean = Mean(at[0](x)) by size;
         query small = Pr(x <= 1) >= 0.5 by size;",
    );
    let mean = result(0, &format!("{dice} --only mean --precision 0.02"));
    assert_covers(&mean, 0.65, 0.02);
    for (index, key, truth) in [(0, "Small", 0.5), (1, "Large", 2.0)] {
        assert_eq!(mean["groups"][index]["key"], key);
        assert_covers(&mean["groups"][index], truth, 0.02);
    }
    let small = result(1, &format!("{dice} --only small"));
    assert_eq!(
        (&small["verdict"], &small["groups"][1]["verdict"]),
        (&true.into(), &false.into())
    );
    smcc(&format!("run {dice} --query 'Pr(x <= 1) by x'"))
        .exits(2)
        .says("different values");
}

#[test]
fn a_long_run_average_weighs_every_closed_class() {
    let fork = model(
        "automaton A {
             initial location Start;
             location Up, Down, Dead, Idle, Busy;
             Start -> choose rate 1 { 2: Up; 1: Dead; 1: Idle; }
             Up -> Down rate 1;
             Down -> Up rate 3;
             Idle -> Busy rate 1000;
             Busy -> Idle rate 1000;
         }
         query up = Steady(A.Up || A.Busy);",
    );
    assert_covers(
        &result(0, &format!("{fork} --method mc --precision 0.03")),
        0.5 * 0.75 + 0.25 * 0.5,
        0.03,
    );
}

#[test]
fn a_long_run_average_waits_out_a_slow_start() {
    let wear = model(
        "automaton A {
             var worn: bool = false;
             initial location Up;
             location Down;
             Up -> Down rate worn ? 3 : 1;
             Down -> Up rate 1;
             wear: when !worn rate 0.0002 { worn = true; }
         }
         query up = Steady(A.Up);",
    );
    assert_covers(&result(0, &format!("{wear} --samples 200")), 0.25, 0.005);
}

#[test]
fn a_long_run_average_that_grows_for_ever_gets_no_number() {
    let heap =
        model("net N { place jobs; arrive: 0 -> jobs rate 1; } query jobs = Steady(N.jobs);");
    let found = result(4, &format!("{heap} --set max_steps=300000"));
    assert!(found["estimate"].is_null() && found["guarantee"] == "none");
}

#[test]
fn zobels_measure_is_the_area_ratio_of_a_steady_recovery() {
    let queries = "--only resilience --only triangle --only area --precision 0.0002";
    let document = smcc(&format!(
        "run examples/resilience.sha {queries} --json {SURE}"
    ))
    .exits(0)
    .document();
    let results = document["results"].as_array().unwrap();
    assert_eq!(results.len(), 3);
    for found in results {
        // By the closed form for the mean of a capped log-normal time.
        assert_covers(found, 0.988229298513, 0.0002);
    }
}

/// At a true rate of 10%, more than 55 misses in 300 have a chance of 4e-6.
#[test]
fn a_long_run_average_is_covered() {
    let model = smcc::Model::load("examples/switch.sha", &[]).unwrap();
    let is_missed = |&seed: &u64| {
        let options = smcc::Options::new(seed)
            .set("samples", "32")
            .set("confidence", "90%");
        let (low, high) = model.run("availability", &options).unwrap().interval();
        !(low..=high).contains(&(2.0 / 3.0))
    };
    let misses = (0..300).filter(is_missed).count();
    println!("steady: wrong in {misses} of 300 runs");
    assert!(misses <= 55);
}
