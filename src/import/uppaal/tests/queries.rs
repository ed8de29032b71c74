//! Each form of query, and the choice among them.

use super::*;
use crate::import::uppaal::is_own_query;

/// It leaves `A` at a time that is uniform up to 4, and `B` one unit later.
const MODEL: &str = "clock x, cost; int R; const int T = 1;
    template P()
    at A @ invariant x <= 4 && cost' == 2
    at B @ invariant x <= 1
    at C
    A -> B @ assignment x = 0, R = 3
    B -> C @ guard x >= 1
    system P;";

#[test]
fn probabilities_are_bounded_by_time_by_a_clock_or_by_steps() {
    assert_answer(MODEL, "Pr[<=T](<> P.B)", 0.25);
    assert_answer(MODEL, "Pr[<=1]([] P.A)", 0.75);
    assert_answer(MODEL, "Pr[cost<=4](<> P.B)", 0.5);
    assert_answer(MODEL, "Pr[cost<=2]([] not P.B)", 0.75);
    assert_answer(MODEL, "Pr[<=9](cost < 6 U R == 3)", 0.75);
    assert_answer(MODEL, "Pr[#<=1](<> P.C)", 0.0);
    assert_answer(MODEL, "Pr[#<=2](<> P.C) ?", 1.0);
}

#[test]
fn mitl_formulas_nest() {
    assert_answer(MODEL, "Pr (<>[2,3] P.B)", 0.5);
    assert_answer(MODEL, "Pr (<>[0,2] ([][0,9] P.C))", 0.25);
    assert_answer(MODEL, "Pr (P.A U[1,3] R > 0)", 0.5);
    assert_answer(MODEL, "Pr (P.B R[0,9] cost < 2)", 0.25);
    assert_answer(MODEL, "Pr ((X P.B) && !(<>[0,1] P.B))", 0.75);
}

#[test]
fn extremes_are_averaged() {
    assert_answer(MODEL, "E[<=2](max: R)", 1.5);
    let of_plain_int = solve(MODEL, "E[<=2; 1000](max: R)", &[]).unwrap();
    assert!(of_plain_int.overall.interval.width() < 1.0);
    assert_answer(MODEL, "E[cost<=2](min: -R)", -0.75);
    assert_answer(MODEL, "E[#<=1](max: cost)", 4.0);
}

#[test]
fn thresholds_and_comparisons_get_verdicts() {
    let verdict = |query| solve(MODEL, query, &[]).unwrap().overall.verdict;
    assert_eq!(verdict("Pr[<=1](<> P.B) >= 0.2"), Some(true));
    assert_eq!(verdict("Pr[<=1](<> P.B) <= 0.2"), Some(false));
    assert_eq!(verdict("Pr (<>[0,1] P.B) >= 0.3"), Some(false));
    assert_eq!(verdict("Pr[<=2](<> P.B) >= Pr[<=2](<> P.C)"), Some(true));
}

#[test]
fn a_count_of_runs_gives_way_to_the_command_line() {
    let query = "Pr[<=1; 123](<> P.B)";
    assert_eq!(solve(MODEL, query, &[]).unwrap().samples, 123);
    assert!(
        solve(MODEL, query, &[("precision", "0.05")])
            .unwrap()
            .samples
            > 1000
    );
}

#[test]
fn both_spellings_of_simulate_give_traces() {
    for query in [
        "simulate 3 [<=6] { P.C, R + 1 }",
        "simulate [<=6; 3] { P.C, R + 1 }",
    ] {
        let answer = solve(MODEL, query, &[]).unwrap();
        assert_eq!(answer.watches, ["P.C", "R + 1"]);
        assert!(
            answer.is_complete() && answer.overall.estimate.is_none() && answer.traces.len() == 3
        );
        for trace in answer.traces {
            assert_eq!(trace.rows[0], (0.0, vec![0.0, 1.0]));
            assert_eq!(trace.rows.last(), Some(&(6.0, vec![1.0, 4.0])));
        }
    }
    let last = |query| {
        solve(MODEL, query, &[]).unwrap().traces[0]
            .rows
            .last()
            .unwrap()
            .1[0]
    };
    assert!((last("simulate [cost<=20] { cost }") - 20.0).abs() < 1e-9);
    assert_eq!(last("simulate [#<=1] { P.B }"), 1.0);
}

#[test]
fn a_filter_picks_traces_and_has_a_probability() {
    let answer = solve(MODEL, "simulate [<=1; 20000] { R } : 5 : P.B", &[]).unwrap();
    assert!(answer.overall.interval.low < 0.25 && 0.25 < answer.overall.interval.high);
    assert_eq!((answer.samples, answer.traces.len()), (20000, 5));
    assert!(
        answer
            .traces
            .iter()
            .all(|trace| trace.rows.last().unwrap().1 == [3.0])
    );
    assert!(
        solve(MODEL, "simulate 10 [<=1] { R } : P.C", &[])
            .unwrap()
            .traces
            .is_empty()
    );
}

fn names(input: &Input) -> Vec<String> {
    input
        .import()
        .0
        .model
        .unwrap()
        .queries
        .into_iter()
        .map(|query| query.name)
        .collect()
}

#[test]
fn what_cannot_be_answered_is_skipped_and_the_rest_keep_their_numbers() {
    let queries = [
        "A[] not deadlock",
        "== times ==",
        "Pr[<=1](<> P.B)",
        "P.A --> P.B",
        "Pr[<=1](<> P.B) under Fast",
        "Pr[<=1](<> P.Gone)",
    ];
    let xml = &xml(&format!("{MODEL}\nquery {}", queries.join("\nquery ")));
    let input = Input {
        xml,
        ..Input::default()
    };
    assert_eq!(names(&input), ["#3"]);
    let expected = [
        "skipped #6: `P` has no location or variable `Gone` [Gone]",
        "skipped #1, #4, which are symbolic queries [A[] not deadlock]",
        "skipped #5, which needs a strategy [Pr[&lt;=1](&lt;&gt; P.B) under Fast]",
        "skipped #2, which is not a query [== times ==]",
    ];
    assert_eq!(input.messages(), expected);
    assert_eq!(
        Input {
            query: Some("E<> P.B"),
            ..input
        }
        .messages(),
        ["this is a symbolic query [E<> P.B]"]
    );
}

#[test]
fn a_file_of_queries_has_one_on_each_line() {
    let xml = &xml(&format!("{MODEL}\nquery Pr[<=1](<> P.Gone)"));
    let file = Some(
        "// saved\n/*\nfirst\n*/\nE<> P.B\nPr[<=1] \\\n (<> P.B) // soon\n\nE[<=1; 9](max: x)",
    );
    assert_eq!(
        names(&Input {
            xml,
            file,
            ..Input::default()
        }),
        ["#2", "#3"]
    );
    let stale = Input {
        xml,
        file: Some("Pr[<=1](<> y > 1)"),
        ..Input::default()
    };
    assert_eq!(stale.messages(), ["`y` is not declared [y]"]);
}

#[test]
fn queries_are_told_from_those_of_sha() {
    for own in [
        "Pr[<=1](<> a)",
        "Pr (<>[0,1] a)",
        "Pr(a U[0,1] b)",
        "E[<=1;2](max: a)",
        "simulate 1 [<=1] {a}",
        "A[] a",
    ] {
        assert!(is_own_query(own), "{own}");
    }
    for other in [
        "Pr(eventually[0, 1] R[1] > U)",
        "Pr(always X(1).A)",
        "Pr(eventually[0, 1] R until X)",
        "Mean(at[1](x))",
        "",
    ] {
        assert!(!is_own_query(other), "{other}");
    }
}
