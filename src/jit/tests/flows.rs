//! Holds compiled solver steps to the solver's own, bit for bit.

use super::*;
use crate::fuzz::engines::LARGE;
use crate::runtime::Progress;

const BY_SOLVER: Thresholds = Thresholds {
    cruising_nodes: 0,
    ..LARGE
};
const COMPILED: Thresholds = Thresholds {
    cruising_nodes: 100_000,
    ..LARGE
};

/// Several noises that vary, a variable without noise, two boundaries, a drift that leads away
/// from one, no horizon, and flows that leave their domain or die away.
const CORNERS: &str = "
automaton Market {
    var price: real = 1;
    var variance: real = 0.3;
    var wealth: real = 0;
    flow price' = 0.1 * price noise price * sqrt(max(variance, 0.01));
    flow variance' = 2 * (0.3 - variance) noise 0.4 * sqrt(abs(variance));
    flow wealth' = price - wealth ^ 3;
}
automaton Well {
    var x: real = -1;
    flow x' = 4 * (x - x ^ 3) + sin(time) noise 0.9;
}
automaton Tank {
    var level: real = uniform(1, 4);
    var trace: real = 1;
    flow level' = -sqrt(level), trace' = -30 * trace;
}
query Pr(Market.price > 0.6 until[0, 5] (Market.price >= 1.5 || Market.variance > 0.6));
query Mean(time_to(Market.wealth >= 0.5 || time > 3));
query Mean(time_to(Well.x >= -0.4 || Well.x < -1.5));
query Mean(time_to(Tank.level <= 0 || Tank.trace <= 0));
query Mean(highest[0, 1](Tank.level * Tank.trace));
";

fn program(model: &Model, query: &Query, thresholds: Thresholds) -> Option<Program> {
    Some(Program::compile(plan_of(model, query)?, thresholds).unwrap())
}

/// Gives the number of paths for which steps were compiled.
fn compare_steps(text: &str) -> u64 {
    let (model, mut paths) = (crate::sha::model_of(text), 0);
    for query in &model.queries {
        let with = |thresholds| program(&model, query, thresholds);
        let Some(fast) = with(COMPILED).filter(|fast| fast.layout.cruise.is_some()) else {
            continue;
        };
        let plain = with(BY_SOLVER).unwrap();
        for path in 0..PATHS {
            let follow = |program: &Program| {
                let mut state = program.state();
                let stream = Stream::new(StreamKey::new(1, &query.name, 0), path);
                let mut progress = program.begin(&mut state, stream);
                if progress == Ok(Progress::Running) {
                    progress = program.resume(&mut state, FUEL);
                }
                let stream = state.words[program.layout.stream.range()].to_vec();
                (
                    progress,
                    program.time(&state),
                    program.steps(&state),
                    stream,
                )
            };
            assert_eq!(
                follow(&fast),
                follow(&plain),
                "{text}\n{}, path {path}",
                query.name
            );
            paths += 1;
        }
    }
    paths
}

#[test]
fn compiled_steps_are_the_solvers() {
    for (text, queries) in [
        (CORNERS, 5),
        (include_str!("../../../benches/models/pests.sha"), 1),
        (include_str!("../../../benches/models/population.sha"), 1),
    ] {
        assert_eq!(compare_steps(text), queries * PATHS);
    }
    for features in [Features::Numeric, Features::Noisy] {
        let generated = (0..6).map(|seed| compare_steps(&Writer::model(seed, features)));
        assert!(generated.sum::<u64>() > 0);
    }
}

/// The bound is five standard deviations: a false alarm in under 1 of a million seeds.
fn assert_chance(text: &str, chance: f64) {
    const COUNT: u64 = 150_000;
    let model = crate::sha::model_of(text);
    let program = program(&model, &model.queries[0], Thresholds::default()).unwrap();
    let mut state = program.state();
    let hits = (0..COUNT).filter(|&path| {
        let stream = Stream::new(StreamKey::new(1, "fair", 0), path);
        program.begin(&mut state, stream).unwrap();
        program.resume(&mut state, u64::MAX) == Ok(Progress::Decided(1.0))
    });
    let found = hits.count() as f64 / COUNT as f64;
    let deviation = (chance * (1.0 - chance) / COUNT as f64).sqrt();
    assert!((found - chance).abs() < 5.0 * deviation, "{found}");
}

/// The variable is a martingale, so it leaves by 0.6 with chance (4 - 1) / (4 - 0.6). The long
/// horizon allows long steps, with which a bridge under the start's noise is 0.008 off.
#[test]
fn a_bridge_allows_for_noise_that_varies() {
    assert_chance(
        "automaton Fair { var x: real = 1; flow x' = 0 noise x; }
         query Pr(Fair.x < 4 until[0, 400] Fair.x <= 0.6);",
        3.0 / 3.4,
    );
}

/// The logarithm is a Wiener process with the drift -1/2, whose maximum has a known law.
#[test]
fn a_peak_allows_for_noise_that_varies() {
    let below = |sigmas: f64| 0.5 * libm::erfc(-sigmas / 2_f64.sqrt());
    let level = 1.5_f64.ln();
    assert_chance(
        "automaton Fair {
             var x: real = 1;
             initial location Running { flow x' = 0 noise x; }
             location Done;
             Running -> Done after 4;
         }
         query Mean(highest[0, 400](Fair.x) >= 1.5);",
        below(-1.0 - level / 2.0) + below(1.0 - level / 2.0) / 1.5,
    );
}
