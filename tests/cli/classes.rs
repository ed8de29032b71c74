//! Answers by state classes.

use super::*;

#[test]
fn the_example_nets_have_their_known_values() {
    // From closed forms, and otherwise from Sirio 2.0.4 without its cut-off.
    let cases = [
        ("queues.sha --only md_fills", 0.678_917_417_523),
        ("queues.sha --only eu_fills", 0.872_935_964_847),
        ("queues.sha --only eu_full_at_six", 0.263_487_752_522),
        ("ties.sha --only wins", 0.244_366_484_12),
        ("rejuvenation.sha --only unreliability", 0.071_363_374_729_2),
        (
            "rejuvenation.sha --only unavailability",
            0.006_735_396_034_19,
        ),
        ("tiny.sha --only fails", 6.249_922_500_52e-16),
    ];
    for (arguments, truth) in cases {
        let found = result(0, &format!("examples/{arguments}"));
        assert_eq!(
            (&found["method"], &found["guarantee"]),
            (&"classes".into(), &"numerical".into())
        );
        for end in bounds(&found) {
            assert!((end / truth - 1.0).abs() < 1e-9, "{arguments}: {found}");
        }
    }
}

#[test]
fn the_reactor_meets_one_requirement_and_violates_the_other() {
    // From 4e8 and 2e8 paths of a separate simulator, each to four standard errors. Another such
    // simulation would raise a false alarm once in 8,000 runs.
    let cases = [
        ("unsafe", 0, 0.000_496_742, 4.5e-6),
        ("from_thin", 1, 0.004_002_44, 1.8e-5),
    ];
    for (query, code, simulated, error) in cases {
        let found = result(
            code,
            &format!("examples/reactor.sha --only {query} --method classes"),
        );
        assert!(
            (number(&found["estimate"]) - simulated).abs() < error,
            "{found}"
        );
        assert_eq!(found["verdict"], code == 0);
        assert_eq!(found["curve"].as_array().map(Vec::len), Some(20));
        // Its 25 inspections are one period, and no tree.
        assert!(number(&found["states"]) < 500.0);
    }
}

#[test]
fn classes_names_what_it_cannot_take_and_a_method_that_can() {
    smcc("run examples/wear_out.sha --method classes")
        .exits(2)
        .says("whose density is not made of polynomials and exponentials")
        .says("use `--method mc`");
    smcc("run examples/ties.sha --method classes --samples 10")
        .exits(2)
        .says("takes no number of samples");
    smcc("run examples/ties.sha")
        .exits(0)
        .says("`auto` chose `classes` because")
        .says("3 classes");
}
