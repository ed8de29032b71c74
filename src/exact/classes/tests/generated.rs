//! Holds `classes` to `mc` on generated models. The two share only the front end.
//!
//! Each comparison is at a confidence of 1 - 1e-7. There are under a thousand, so other seeds would
//! raise a false alarm once in 10,000 runs.

use crate::exact::classes::{Allowance, Analysis, Limits};
use crate::exact::tests::assert_simulation_agrees;
use crate::exact::{Meter, Obstacle};
use crate::fuzz::case_count;
use crate::fuzz::models::{Overrides, Writer};
use crate::ir::{Model, Query};
use crate::sha::model_of;
use crate::stats::{Interval, Precision};

const GRAMMAR: Overrides = &[
    (
        "int",
        &[
            "n",
            "N.p",
            "N.q",
            "N.r",
            "(@int + @int)",
            "(flag ? @int : 1)",
        ],
    ),
    (
        "bool",
        &[
            "flag",
            "!flag",
            "@int > 1",
            "@int == 1",
            "N.q > 0",
            "N.r > 0",
            "N.p < 2",
        ],
    ),
    ("amount", &["1", "2", "0.5", "n + 1"]),
    ("rate", &["0.5", "1", "N.p * 0.3"]),
    (
        "delay",
        &[
            "1",
            "1",
            "0.5",
            "n + 1",
            "uniform(0.5, 1)",
            "uniform(0, 2)",
            "uniform(1, n + 2)",
            "erlang(2, 2)",
            "exponential(n + 1)",
            "0.5 + exponential(1)",
            "(flag ? inf : 1)",
            "triangular(0, 1, 2)",
            "density(x in 0..2: x < 1 ? exp(-x) : 0.5)",
        ],
    ),
    (
        "timed",
        &[
            "@guard rate @rate",
            "@guard after @delay @rank",
            "after @delay @rank",
        ],
    ),
    (
        "statement",
        &[
            "n = (n + 1) % 3;",
            "flag = !flag;",
            "flag = bernoulli(0.3);",
        ],
    ),
    ("own", &["", "", "@statement"]),
    (
        "arcs",
        &[
            "p -> q",
            "q -> r",
            "r -> p",
            "q -> p",
            "p -> p",
            "p + q -> q + r",
        ],
    ),
    ("channel", &["go"]),
    (
        "window",
        &["[0, 2]", "[0, 3]", "[1, 2]", "[2, 2]", "[1.5, 1.5]"],
    ),
    (
        "formula",
        &[
            "(eventually@window @bool)",
            "(always@window @bool)",
            "((@bool) until@window (@bool))",
            "(@bool || eventually@window @bool)",
        ],
    ),
    (
        "measure",
        &[
            "at[2](@int)",
            "integral[0.5, 2](@int)",
            "time_to[0, 3](@bool)",
            "at[1](@int) - at[2](@int)",
        ],
    ),
];

const NET: &str = "
net N {
    place p = 2, q, r;
    a: p -> q after @delay @rank { @own }
    b: q -> r @timed { @own }
    c: @arcs @timed { @own }
    d: 2 * r -> p + q @guard @rank;
}
";

const AUTOMATON: &str = "
net N { place p = 2, q, r; a: p -> q on go; b: q -> r @timed; c: r -> p rate 1; }
automaton A {
    initial location L0; location L1, L2 { rate 1; }
    L0 -> L1 after @delay @rank emit go { @own }
    @edge
    @edge
    L1 -> L2 @timed { @own }
    L2 -> L0 lazy;
}
";

/// The last two add up to the whole mass.
const QUESTIONS: &str = "
var n: 0..2; var flag: bool; chan go;
formula seen = @bool;
query Pr(@formula);
query Pr(@formula) from { N.p = 1; N.q = 1; n = 1; };
query Mean(@measure);
query Mean(at[2.5](seen ? 1 : 0));
query Mean(at[2.5](seen ? 0 : 1));
";

/// Without any work for the renewal equations, the classes are unfolded.
fn bound(model: &Model, query: &Query, renewal_work: u64) -> Option<Interval> {
    let limits = Limits {
        allowance: Allowance {
            period_work: 60_000_000,
            work: 60_000_000,
            renewal_work,
            classes: u64::MAX,
        },
        takes_rough: false,
    };
    let analysis = Analysis::new(model, query).unwrap();
    match analysis.solve(
        None,
        Precision::absolute(1e-7),
        limits,
        &Meter::limited(u64::MAX),
    ) {
        Ok(report) => Some(report.interval),
        Err(Obstacle::Failed(_)) => None,
        Err(Obstacle::Refused(reason)) if reason.message.starts_with("too many") => None,
        Err(Obstacle::Refused(reason)) if reason.message.starts_with("there are too many") => None,
        Err(obstacle) => panic!("{}: {obstacle:?}", query.name),
    }
}

/// Gives the numbers of answers that were compared and are not whole numbers, and of masses.
fn compare(text: &str) -> [u64; 2] {
    let (model, mut telling, mut bounds) = (model_of(text), 0, Vec::new());
    for query in &model.queries {
        let [renewed, unfolded] = [u64::MAX, 0].map(|work| bound(&model, query, work));
        if let Some((renewed, unfolded)) = renewed.zip(unfolded) {
            let common = renewed.intersect(unfolded);
            assert!(
                common.low <= common.high,
                "{text}\n{}: {renewed:?}, {unfolded:?}",
                query.name
            );
        }
        if let Some(interval) = renewed.filter(|_| bounds.len() < 4) {
            telling += u64::from(assert_simulation_agrees(text, &model, query, interval));
        }
        bounds.push(renewed);
    }
    let Some((seen, unseen)) = bounds[3].zip(bounds[4]) else {
        return [telling, 0];
    };
    let mass = Interval::new(seen.low + unseen.low, seen.high + unseen.high);
    assert!(
        mass.contains(1.0) && mass.width() < 1e-6,
        "{text}\nthe mass is {mass:?}"
    );
    [telling, 1]
}

fn compare_many(count: u64, body: &str) {
    let (count, pattern) = (case_count(count), [body, QUESTIONS].concat());
    let counts =
        Vec::from_iter((0..count).map(|seed| compare(&Writer::custom(seed, GRAMMAR, &pattern))));
    let [telling, masses] =
        [0, 1].map(|kind| counts.iter().map(|counts| counts[kind]).sum::<u64>());
    assert!(
        telling > count / 2 && masses > count / 2,
        "only {telling} answers and {masses} masses"
    );
}

#[test]
fn nets() {
    compare_many(40, NET);
}

#[test]
fn automata() {
    compare_many(40, AUTOMATON);
}
