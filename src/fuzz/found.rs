//! The inputs that once went wrong, cut down, each with what it should give.

use super::Target;
use crate::ir::{Quantity, Question, measure_range};
use crate::sha::model_of;
use crate::solve::{Problem, solve_with};

/// The estimate, or else the message.
fn answer(text: &str, settings: &[(&str, &str)]) -> Result<Option<f64>, String> {
    let model = model_of(text);
    match solve_with(&model, &model.queries[0], settings) {
        Ok(answer) => Ok(answer.overall.estimate),
        Err(Problem::Refused(diagnostic) | Problem::Failed { diagnostic, .. }) => {
            Err(diagnostic.message)
        }
    }
}

/// For a model whose paths all give the same. The interpreter must agree.
#[track_caller]
fn simulates_to(text: &str, expected: Result<f64, &str>) {
    let settings = [("method", "mc"), ("samples", "20"), ("max_steps", "1000")];
    match (answer(text, &settings), expected) {
        (Err(message), Err(words)) => assert!(message.contains(words), "{message}"),
        (found, _) => assert_eq!(found, expected.map(Some).map_err(String::from), "{text}"),
    }
    let ends = Target::named("engines").unwrap().accepts(text.as_bytes());
    assert_eq!(ends, expected.is_ok(), "{text}");
}

/// Their sum was infinite, and the last always won.
#[test]
fn rates_and_weights_cannot_overflow_their_sum() {
    for edges in [
        "a: when k == 0 rate HUGE { k = 1; } b: when k == 0 rate HUGE { k = 2; }",
        "a: when k == 0 weight HUGE { k = 1; } b: when k == 0 weight HUGE { k = 2; }",
        "a: choose when k == 0 { HUGE: { k = 1; } HUGE: { k = 2; } }",
    ] {
        let text = format!("var k: 0..2; automaton A {{ {edges} }} query Pr(eventually k == 1);");
        let (beyond, within) = (text.replace("HUGE", "1e308"), text.replace("HUGE", "1e300"));
        simulates_to(&beyond, Err("1e308 is above the limit of 1e300"));
        let exactly = answer(&beyond, &[("method", "exact")]);
        assert!(exactly.is_err_and(|message| message.contains("above the limit")));
        // Five standard deviations, which one seed in a million would pass.
        let half = answer(&within, &[("method", "mc"), ("samples", "2500")]);
        assert!((half.unwrap().unwrap() - 0.5).abs() < 0.05, "{text}");
    }
}

/// The monitor waited for a change that never came, up to the limit on steps.
#[test]
fn a_nested_window_of_no_length_is_decided_at_once() {
    let model = "var n: 0..2 = 1; var busy: bool;
        automaton A { churn: rate 1 { busy = !busy; } never: when busy && n == 2 { n = 0; } }
        automaton B { drop: when n == 1 after 2 { n = 0; } }";
    for (formula, value) in [
        ("always eventually[0, 0] n == 1", 0.0),
        ("always eventually[0, 0] n == 2", 0.0),
        ("eventually always[0, 0] n < 2", 1.0),
        ("always[0, 0] (n < 2 until[0, 0] n == 2)", 0.0),
        ("eventually[0, 0] (n == 2 || always[0, 0] n < 2)", 1.0),
    ] {
        simulates_to(&format!("{model} query Pr({formula});"), Ok(value));
    }
}

#[test]
fn bounds_on_ints_hold_where_reals_skip_some() {
    let bit = "((k + 9007199254740992) - 9007199254740992)";
    let with = |query: String| format!("var k: 0..1 = 1; const a = [5]; query {query};");
    simulates_to(&with(format!("Mean(at[1](a[{bit}]))")), Err("the index 1"));
    simulates_to(
        &with(format!("Mean(at[1](1 / ({bit} - 1)))")),
        Err("division by zero"),
    );
    let model = model_of(&with(format!("Mean(at[1]({bit}))")));
    let Question::Value(Quantity::Mean(measure)) = &model.queries[0].question else {
        unreachable!()
    };
    let (low, high) = measure_range(&model, measure);
    assert!(low <= 0.0 && high >= 1.0, "{low}..{high}");
}

#[test]
fn bounds_on_powers_hold_at_infinity_and_at_zero() {
    simulates_to(
        "var r: real = inf; query Pr(ceil((-abs(r)) ^ 0.5) > 0);",
        Err("overflow"),
    );
    simulates_to(
        "var r: real = -0.0; var n: -1..1 = -1; var done: bool;
        automaton A { a: rate sqrt(r) ^ n { done = true; } } query Pr(eventually[0, 1] done);",
        Err("the rate -inf is negative"),
    );
}

#[test]
fn of_two_zeros_the_second_is_both_the_least_and_the_greatest() {
    for (value, sign) in [
        ("min(r, -r)", -1),
        ("min(-r, r)", 1),
        ("max(r, -r)", -1),
        ("max(-r, r)", 1),
    ] {
        let text = format!("var r: real; query Pr(sign({value} ^ -1) == {sign});");
        simulates_to(&text, Ok(1.0));
    }
}

#[test]
fn a_huge_flowing_value_is_not_taken_for_zero() {
    simulates_to(
        "automaton A { var x: real = 1e308; flow x' = 1; } query Pr(always[0, 1] A.x > 0);",
        Ok(1.0),
    );
}

/// Every walk through the array is a route. To follow as many long ones as short ones took minutes.
#[test]
fn countless_long_routes_are_refused() {
    let sample = String::from_utf8(super::samples::aadl().remove(0)).unwrap();
    let accepts = |text: &str| Target::named("aadl").unwrap().accepts(text.as_bytes());
    assert!(accepts(&sample));
    assert!(!accepts(&sample.replace("S)[2]", "S)[63]")));
}

#[test]
fn a_file_is_not_rewritten_into_one_that_reads_otherwise() {
    let bytes = b"s\x9f\x98\x80\0";
    assert!(!Target::named("decoding").unwrap().accepts(bytes));
}
