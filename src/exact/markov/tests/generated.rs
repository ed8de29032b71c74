//! Holds `exact` to `mc` on generated Markovian models. The two share only the front end.
//!
//! Each comparison is at a confidence of 1 - 1e-7, exactly so for probabilities and bounded means.
//! There are under a thousand, so other seeds would raise a false alarm once in 10,000 runs.

use crate::exact::tests::assert_simulation_agrees;
use crate::fuzz::case_count;
use crate::fuzz::models::{Overrides, Writer};
use crate::sha::model_of;
use crate::solve::{Problem, solve_with};

const GRAMMAR: Overrides = &[
    (
        "int",
        &[
            "n",
            "k",
            "1",
            "cells[n % 2]",
            "N.p",
            "(@int + @int)",
            "(@int - @int)",
            "min(@int, @int)",
            "(@bool ? @int : @int)",
        ],
    ),
    (
        "real",
        &[
            "r",
            "0.5",
            "table[n % 3]",
            "@int",
            "(@real * @real)",
            "(@real / (n + 1))",
        ],
    ),
    (
        "timed",
        &[
            "@guard rate @rate",
            "@guard rate @rate",
            "@guard after exponential(2)",
        ],
    ),
    (
        "statement",
        &[
            "n = (n + 1) % 4;",
            "n = uniform_int(1, 3);",
            "k = @int % 3;",
            "flag = !flag;",
            "flag = bernoulli(0.3);",
            "r = table[pick(table)];",
            "cells[n % 2] = 1 - cells[0];",
            "tally += @int;",
            "spend();",
            "if @condition { @statement } else { @statement }",
        ],
    ),
    (
        "arcs",
        &[
            "p -> q",
            "q -> p",
            "p -> p",
            "2 * p -> p + q",
            "p + q -> 2 * p",
        ],
    ),
    ("invariant", &["", "", "invariant n != 3 || k != 0;"]),
    (
        "bounds",
        &["[0, 2]", "[0, 1]", "[1, 3]", "[2, 2]", "[0, 0]"],
    ),
    (
        "formula",
        &[
            "(eventually@window @condition)",
            "(always@window @condition)",
            "((@condition) until@window (@condition))",
            "((@condition) until@window (@condition))",
            "(next @formula)",
            "(@condition || !@formula)",
        ],
    ),
    (
        "measure",
        &[
            "at[1](@real)",
            "at[2 steps](@real)",
            "at[2](tally - n)",
            "highest@window(@int)",
            "lowest@bounds(@real)",
            "integral@bounds(@real)",
            "firings@window(A0.first)",
            "firings@window(A1)",
            "time_to@bounds(@condition)",
            "@measure - 2 * @measure",
        ],
    ),
];

const DECLARATIONS: &str = "
var n: 0..3 = uniform_int(0, 1); var k: int = 1; var r: real = 1; var flag: bool; var cells[2]: 0..1;
var tally: int = 1; const table = [0.5, 1, 2]; chan go, call[2];
fn spend() { for i in 0..n { if bernoulli(0.5) { tally -= 1; } } }
";

const AUTOMATA: &str = "
automaton A0 {
    initial location L0; location L1; location L2 { @invariant rate @amount; }
    first: @timed @emit { @own }
    @edge
    @edge
    @edge
    L2 -> L0 lazy;
}
automaton A1 {
    initial location L0; location L1; location L2 { rate 1; }
    @place -> @place @timed { @own }
    @edge
    @edge
    @edge
}
net N { place p = 2, q; a: @transition; b: @transition { @statement } }
";

const SYNCHRONISED: &str = "
automaton A0 {
    initial location L0; location L1, L2;
    first: @guard PACE { n' = (n + k) % 4; flag' = @bool; }
    meet: @place -> @place @guard sync PACE { n' = @int % 4; tally' = tally + k; }
    meet: @place -> choose @guard sync PACE { 0.25: @place { flag' = !flag; } 0.75: @place; }
}
automaton A1 {
    initial location L0; location L1, L2;
    @place -> choose @guard PACE { 1 / (n + 1): @place { k' = n; } n / (n + 1): @place { @statement } }
    meet: @guard sync PACE { k' = (n + cells[0]) % 3; }
    part: @place -> @place @guard sync PACE { r' = n + 0.5; }
}
net N { place p = 2, q; meet: @arcs sync; back: q -> p PACE; }
sync all = A0.meet, A1.meet || A1.part, N.meet;
sync two = A0.meet, A1.part;
";

const QUESTIONS: &str = "
query Pr(@formula);
query Pr(@formula) from { A0 = L1; n = 2; };
query Mean(@measure);
query Mean(@measure);
";

fn compare_many(count: u64, body: &str) {
    let count = case_count(count);
    let pattern = [DECLARATIONS, body, QUESTIONS].concat();
    let telling: usize = (0..count)
        .map(|seed| compare(&Writer::custom(seed, GRAMMAR, &pattern)))
        .sum();
    assert!(
        telling as u64 > count,
        "only {telling} answers were not trivial"
    );
}

/// Gives the number of answers that were compared and are not whole numbers.
fn compare(text: &str) -> usize {
    let (model, mut telling) = (model_of(text), 0);
    for query in &model.queries {
        let exact = match solve_with(
            &model,
            query,
            &[("method", "exact"), ("max_states", "20000")],
        ) {
            Ok(answer) => answer.overall.interval,
            Err(Problem::Failed { .. }) => continue,
            Err(Problem::Refused(reason)) => panic!("{text}\n{}: {}", query.name, reason.message),
        };
        assert!(
            exact.width() <= 1e-9 + 2e-6 * exact.high.abs(),
            "{text}\n{}: {exact:?}",
            query.name
        );
        telling += usize::from(assert_simulation_agrees(text, &model, query, exact));
    }
    telling
}

#[test]
fn automata_and_nets() {
    compare_many(60, AUTOMATA);
}

#[test]
fn synchronised_chains() {
    compare_many(25, &SYNCHRONISED.replace("PACE", "rate @rate"));
}

#[test]
fn discrete_time() {
    compare_many(
        25,
        &("discrete time;".to_owned() + &SYNCHRONISED.replace("PACE", "weight @amount")),
    );
}
