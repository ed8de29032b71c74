//! Holds compiled code to the interpreter, path by path.

use std::mem::discriminant;

use super::command::{self, Compiled};
use super::models::Writer;
use super::mutate::stream_of;
use crate::interpret::Interpreter;
use crate::ir::{Fault, FaultKind, Query};
use crate::jit::{Program, Thresholds};
use crate::plan::{Goal, Observer, Plan};
use crate::random::{Stream, StreamKey};
use crate::runtime::Progress;

pub const PATHS: u64 = 8;
pub const FUEL: u64 = 3000;

/// Forces the code for large models.
pub const LARGE: Thresholds = Thresholds {
    scanned_alarms: 0,
    summed_rates: 0,
    named_units: 0,
    cruising_nodes: 0,
    separate_routines: 0,
};

#[derive(Debug)]
pub struct Ending {
    pub progress: Result<Progress, Fault>,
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
        time: interpreter.time(),
        fired: interpreter.fired,
    }
}

/// In legs of a few events, so that stopping and resuming is tested too.
pub fn compiled(program: &Program, stream: Stream, leg: u64) -> Ending {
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

/// The first path on which the engines differ.
pub struct Difference {
    pub description: String,
    /// They reach the same value, at different times.
    is_in_time_alone: bool,
}

/// Gives the number of paths that ended with a value. A third of the variants have the code for large models.
pub fn compare(plan: Plan, key: StreamKey, variant: u64) -> Result<usize, Difference> {
    let thresholds = match variant % 3 {
        0 => LARGE,
        _ => Thresholds::default(),
    };
    let program = Program::compile(plan, thresholds).expect("a plan compiles");
    // A monitor with a long history evaluates less often, and the interpreter asks it more often.
    let is_deep = |observer: &Observer| matches!(&observer.goal, Goal::Nested { leaves, .. } if leaves.len() > 12);
    let is_prompt = !program.plan.observers.values().any(is_deep);
    let mut decided = 0;
    for path in 0..PATHS {
        let stream = Stream::new(key, path);
        let expected = interpreted(&program.plan, stream, FUEL);
        let outcome = expected.progress.map_err(|fault| fault.kind);
        if matches!(outcome, Err(FaultKind::EndlessLoop)) {
            break;
        }
        let found = compiled(&program, stream, if path % 2 == 0 { FUEL } else { 7 });
        if matches!(outcome, Ok(Progress::Running) | Err(FaultKind::Diverges)) {
            break;
        }
        if !expected.agrees_with(&found, is_prompt) {
            return Err(Difference {
                description: format!("path {path}\n{expected:?}\n{found:?}"),
                is_in_time_alone: expected.agrees_with(&found, false),
            });
        }
        decided += usize::from(found.progress.is_ok());
    }
    Ok(decided)
}

/// Compiling costs far more than all else, so the input's digest picks one query.
pub fn on_source(input: &[u8]) -> bool {
    let Some(compiled) = command::compile(input) else {
        return false;
    };
    let (queries, pick) = (&compiled.model.queries, stream_of(input).0[0] >> 8);
    let place = (pick / 3).checked_rem(queries.len() as u64);
    place.is_some_and(|place| decides(&compiled, &queries[place as usize], pick))
}

/// The input holds the choices of the writer of models.
pub fn on_script(input: &[u8]) -> bool {
    let text = Writer::scripted(input);
    std::panic::catch_unwind(|| on_source(text.as_bytes()))
        .unwrap_or_else(|_| panic!("on a written model\n{text}"))
}

fn decides(compiled: &Compiled, query: &Query, variant: u64) -> bool {
    let Some(plan) = command::plan(compiled, query) else {
        return false;
    };
    // The solver can magnify rounding without bound, so there it is enough that both engines end.
    let may_part = plan.is_numeric();
    // A monitor's deadlines merge where changes are closer than one later instant is wide.
    let is_nested = |observer: &Observer| matches!(observer.goal, Goal::Nested { .. });
    let may_be_late = plan.observers.values().any(is_nested);
    match compare(plan, StreamKey::new(1, &query.name, 0), variant) {
        Ok(decided) => decided > 0,
        Err(difference) if may_part || may_be_late && difference.is_in_time_alone => false,
        Err(Difference { description, .. }) => {
            panic!("the engines differ\n{}, {description}", query.name)
        }
    }
}
