//! Holds compiled code to the interpreter, path by path, on generated models.

mod flows;
mod safety;
mod time;

use super::{Program, Thresholds};
use crate::fuzz::case_count;
use crate::fuzz::engines::{self, FUEL, PATHS, compiled};
use crate::fuzz::models::{self, Features, Writer};
use crate::ir::{Fault, FaultKind, Model, Quantity, Query, Question, Timing};
use crate::plan::{Experiment, Limits, Observed, Plan};
use crate::random::{Stream, StreamKey};

fn plan_of(model: &Model, query: &Query) -> Option<Plan> {
    let observed = match &query.question {
        Question::Value(Quantity::Probability(formula)) => Observed::Formula(formula),
        Question::Value(Quantity::Mean(measure)) => Observed::Measure(measure),
        _ => unreachable!("no other query is generated"),
    };
    let experiment = Experiment {
        model,
        observed,
        start: &query.start,
        group: None,
        limits: Limits::default(),
    };
    Plan::new(&experiment).ok()
}

/// Gives the number of paths that ended with a value.
fn compare(text: &str, seed: u64) -> usize {
    let model = crate::sha::model_of(text);
    let compare = |(query, index): (&Query, u64)| {
        let key = StreamKey::new(seed, &query.name, 0);
        let compared = engines::compare(plan_of(&model, query)?, key, seed + index);
        Some(compared.unwrap_or_else(|how| {
            panic!("{text}\nseed {seed}, {}, {}", query.name, how.description)
        }))
    };
    model.queries.iter().zip(0..).filter_map(compare).sum()
}

/// Noise that keeps meeting a boundary magnifies rounding, so among hundreds of noisy models a path
/// may part ways without any fault.
fn compare_many(count: u64, write: impl Fn(u64) -> String) {
    let count = case_count(count);
    let decided: usize = (0..count).map(|seed| compare(&write(seed), seed)).sum();
    let paths = count * PATHS * models::QUERIES;
    assert!(
        decided as u64 > paths / 3,
        "only {decided} of {paths} paths ended with a value"
    );
}

#[test]
fn discrete_models() {
    compare_many(60, |seed| Writer::model(seed, Features::Discrete));
}

#[test]
fn closed_form_flows() {
    compare_many(40, |seed| Writer::model(seed, Features::ClosedForm));
}

#[test]
fn numeric_flows() {
    compare_many(20, |seed| Writer::model(seed, Features::Numeric));
}

#[test]
fn noisy_flows() {
    compare_many(12, |seed| Writer::model(seed, Features::Noisy));
}

#[test]
fn synchronised_chains() {
    compare_many(40, Writer::chain);
}

/// The instances differ in ints, reals, tables, channels, neighbours and functions, and some fail.
#[test]
fn instances_that_share_their_code() {
    let model = |count: u64| {
        format!(
            "const n = {count};
            chan nudge[n];
            var total: 0..400;
            automaton Cell(id: int) {{
                const bonus[k in 0..2] = (id * id + k) % 5;
                var load: 0..9;
                var heat: real = id;
                clock age;
                fn gain() -> int {{ return bonus[load % 3] + cell[(id + 1) % n].load % 2; }}
                initial location Idle {{ flow heat' = -0.1 * id; }}
                location Busy {{ flow heat' = 0.5 + id % 3; }}
                Idle -> Busy when cell[(3 * id + 2) % n].load < 3 rate 1 / (1 + id % 4) {{ age = 0; }}
                Busy -> choose after uniform(0.1, 0.3 + id / n) {{
                    1: Idle emit nudge[(id + 1) % n] {{ total += gain(); }}
                    1 + id: Idle {{ load = 0; }}
                }}
                Busy -> Idle when age >= 0.25 + 0.05 * (id % 5) weight 1 + id;
                hear: on nudge[id] {{ load += 1 + 9 * int(id == 7 && time > 6); }}
            }}
            instance cell[i in 0..n - 1] = Cell(i);
            query Mean(at[8](total + cell[1].heat + cell[n - 1].load));
            query Mean(highest[0, 5](cell[2].heat));
            query Pr(eventually[0, 9] total > n);"
        )
    };
    let decided: usize = [3, 4, 5, 9, 10, 70]
        .map(|count| compare(&model(count), count))
        .iter()
        .sum();
    assert!((100..144).contains(&decided), "{decided}");
}

/// A product is first tried in reals, which are exact only up to 2^53.
#[test]
fn large_products_of_counts() {
    let model = "
        net N {
            place a = 3, b = 1;
            grow: a -> a rate 1 { a = 1001 * a + 2; }
            use: b -> b rate 1e-40 * (3 * a * a);
        }
        query Mean(at[2](real(N.a * N.a * N.b) - real(N.a * N.a - 7)));
        query Mean(at[3](N.a));";
    let decided: usize = (0..3).map(|seed| compare(model, seed)).sum();
    assert!((10..48).contains(&decided), "{decided}");
}

fn plan_of_first(text: &str) -> Plan {
    let model = crate::sha::model_of(text);
    plan_of(&model, &model.queries[0]).unwrap()
}

#[test]
fn only_small_models_have_their_synchronisations_multiplied_out() {
    let racing = |clients: usize| {
        let text = format!(
            "automaton Side() {{ var up: bool; s: when !up sync {{ up' = true; }} s: when up sync {{ up' = false; }} }}
            instance hub = Side();
            instance client[{clients}] = Side();
            sync pair[i in 0..{clients} - 1] = client[i].s, hub.s;
            query Mean(at[3](hub.up));"
        );
        assert_eq!(compare(&text, 1), PATHS as usize);
        let edges = plan_of_first(&text).model.edges;
        edges
            .values()
            .filter(|edge| matches!(edge.timing, Timing::Rate(_)))
            .count()
    };
    assert_eq!([2, 11].map(racing), [8, 11]);
}

#[test]
fn a_guard_fails_although_an_earlier_party_is_not_ready() {
    let plan = plan_of_first(
        "automaton Idle { var ready: bool; s: when ready sync; }
        automaton Reader { const table = [1, 2]; var index: 0..2 = 2; s: when table[index] > 0 sync; }
        sync both = Idle.s, Reader.s;
        query Mean(at[1](steps));",
    );
    let program = Program::compile(plan, Thresholds::default()).unwrap();
    let ending = compiled(&program, Stream::new(StreamKey::new(1, "", 0), 0), FUEL);
    assert!(matches!(
        ending.progress,
        Err(Fault {
            kind: FaultKind::BadIndex { .. },
            ..
        })
    ));
}
