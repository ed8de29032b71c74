//! Holds compiled code to the interpreter, path by path, on generated models.

mod flows;
pub(crate) mod models;

use std::mem::discriminant;

use models::{Features, Writer};

use super::{Program, Thresholds};
use crate::interpret::Interpreter;
use crate::ir::{Fault, FaultKind, Model, Quantity, Query, Question, Timing};
use crate::plan::{Experiment, Goal, Limits, Observed, Observer, Plan};
use crate::runtime::Progress;
use crate::runtime::random::{Stream, StreamKey};

const PATHS: u64 = 8;
const FUEL: u64 = 3000;

/// Forces the code for large models.
const LARGE: Thresholds = Thresholds {
    scanned_alarms: 0,
    summed_rates: 0,
    named_units: 0,
    cruising_nodes: 0,
    separate_routines: 0,
};

#[derive(Debug)]
struct Ending {
    progress: Result<Progress, Fault>,
    time: f64,
    fired: u64,
}

impl Ending {
    /// The engines round differently: one moves every variable at every step.
    fn agrees_with(&self, other: &Ending, is_prompt: bool) -> bool {
        let is_close =
            |one: f64, other: f64| one == other || (one - other).abs() <= 1e-5 * (1.0 + one.abs());
        match (self.progress, other.progress) {
            (Ok(Progress::Decided(one)), Ok(Progress::Decided(two))) => {
                is_close(one, two)
                    && (!is_prompt || is_close(self.time, other.time) && self.fired == other.fired)
            }
            (Err(one), Err(two)) => {
                discriminant(&one.kind) == discriminant(&two.kind)
                    && is_close(self.time, other.time)
            }
            (one, two) => one == two,
        }
    }
}

fn interpreted(plan: &Plan, stream: Stream, fuel: u64) -> Ending {
    let mut interpreter = Interpreter::new(plan, stream);
    Ending {
        progress: interpreter.run(fuel as i64),
        time: interpreter.now,
        fired: interpreter.fired,
    }
}

/// In legs of a few events, so that stopping and resuming is tested too.
fn compiled(program: &Program, stream: Stream, leg: u64) -> Ending {
    let mut state = program.state();
    let mut progress = program.begin(&mut state, stream);
    for _ in 0..10 * FUEL / leg {
        if progress == Ok(Progress::Running) {
            state = state.clone();
            progress = program.resume(&mut state, leg);
        }
    }
    Ending {
        progress,
        time: program.time(&state),
        fired: program.edges_fired(&state),
    }
}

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
    Plan::new(&experiment, &[]).ok()
}

/// Gives the number of paths that ended with a value.
fn compare(text: &str, seed: u64) -> usize {
    let model = crate::sha::model_of(text);
    let mut decided = 0;
    for (index, query) in model.queries.iter().enumerate() {
        let Some(plan) = plan_of(&model, query) else {
            continue;
        };
        let thresholds = if (seed + index as u64).is_multiple_of(3) {
            LARGE
        } else {
            Thresholds::default()
        };
        let program = Program::compile(plan, thresholds).unwrap();
        // A monitor with a long history evaluates less often, and the interpreter asks it more often.
        let is_deep = |observer: &Observer| matches!(&observer.goal, Goal::Nested { leaves, .. } if leaves.len() > 12);
        let is_prompt = !program.plan.observers.values().any(is_deep);
        for path in 0..PATHS {
            let stream = Stream::new(StreamKey::new(seed, &query.name, 0), path);
            let expected = interpreted(&program.plan, stream, FUEL);
            if matches!(
                expected.progress,
                Ok(Progress::Running)
                    | Err(Fault {
                        kind: FaultKind::Diverges,
                        ..
                    })
            ) {
                break;
            }
            let found = compiled(&program, stream, if path % 2 == 0 { FUEL } else { 7 });
            assert!(
                expected.agrees_with(&found, is_prompt),
                "{text}\nseed {seed}, {}, path {path}\n{expected:?}\n{found:?}",
                query.name
            );
            decided += usize::from(found.progress.is_ok());
        }
    }
    decided
}

/// `SMCC_TEST_MODELS=500` searches further. Noise that keeps meeting a boundary magnifies rounding,
/// so among hundreds of noisy models a path may part ways without any fault.
fn compare_many(count: u64, write: impl Fn(u64) -> String) {
    let count = std::env::var("SMCC_TEST_MODELS")
        .ok()
        .and_then(|text| text.parse().ok())
        .unwrap_or(count);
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
