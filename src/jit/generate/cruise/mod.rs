//! The solver's plain steps, with the flows written into them.
//!
//! Which steps the solver is left with depends on the fuel. A path must not, so the arithmetic here
//! is that of `runtime::solver`, operation for operation.

mod noisy;
mod smooth;

use super::*;
use crate::jit::cruise::{CruiseSlots, word};
use crate::runtime::instant::TOLERANCE;
use crate::runtime::solver::{Number, Regime};

/// A variable's own arithmetic, in nodes for each evaluation of the flows.
const VARIABLE_NODES: usize = 16;

/// `None` if the plan has no flows, or too much of them, to write steps for.
pub(super) fn slots(plan: &Plan, code: &Builder, thresholds: Thresholds) -> Option<CruiseSlots> {
    let nodes = std::cell::Cell::new(0);
    for (_, drift, noise) in &plan.numeric.flows {
        nodes.set(nodes.get() + VARIABLE_NODES);
        for part in [drift, noise] {
            part.contains(&|_| nodes.replace(nodes.get() + 1) > thresholds.cruising_nodes);
        }
    }
    let is_noisy = &plan.numeric.equations.is_noisy;
    let evaluations = 6.max(3 + 6 * is_noisy.iter().filter(|&&is_noisy| is_noisy).count());
    (1..=thresholds.cruising_nodes)
        .contains(&(nodes.get() * evaluations))
        .then(|| CruiseSlots::new(code, is_noisy.len()))
}

impl Number for Term<'_> {}

/// What both kinds of step carry from one to the next. The words follow only when a step is done,
/// so that a fault or a `leave` anywhere in one hands its start to the solver.
struct Voyage<'a> {
    code: &'a Builder,
    slots: CruiseSlots,
    now: Cell<'a>,
    suggestion: Cell<'a>,
    values: Vec<Cell<'a>>,
}

impl<'a> Voyage<'a> {
    fn new(code: &'a Builder, slots: CruiseSlots, dimension: usize) -> Self {
        let cell = |slot| code.cell(code.load_real(slot));
        Self {
            code,
            slots,
            now: cell(slots.now),
            suggestion: cell(slots.suggestion),
            values: (0..dimension)
                .map(|index| cell(slots.of(index, word::VALUE)))
                .collect(),
        }
    }

    fn load(&self, index: usize, word: usize) -> Term<'a> {
        self.code.load_real(self.slots.of(index, word))
    }

    fn store(&self, index: usize, word: usize, value: Term<'a>) {
        self.code.store(self.slots.of(index, word), value);
    }

    fn remaining(&self) -> Term<'a> {
        self.code.load_real(self.slots.end) - self.now.get()
    }

    fn suggest(&self, length: Term<'a>) {
        self.suggestion.set(length);
        self.code.store(self.slots.suggestion, length);
    }

    fn leave_unless(&self, condition: Term<'a>) {
        // Negating the condition would cost three instructions.
        let code = self.code;
        code.either(
            condition,
            || {},
            || code.rarely(code.int(1), || code.leave()),
        );
    }

    /// Whether a curve stays in the pen, if it is within `sag` of the line between these ends.
    fn is_penned(&self, index: usize, [start, end]: [Term<'a>; 2], sag: Term<'a>) -> Term<'a> {
        // Anything that the search might round to zero is left to the search.
        let margin = sag + (start.abs() + end.abs()) * (4.0 * TOLERANCE);
        (start.min(end) - margin).gt(self.load(index, word::LOW))
            & (start.max(end) + margin).lt(self.load(index, word::HIGH))
    }

    fn finish_step(&self, next: &[Term<'a>], length: Term<'a>) {
        let (code, slots) = (self.code, self.slots);
        for (index, &next) in next.iter().enumerate() {
            self.values[index].set(next);
            self.store(index, word::VALUE, next);
        }
        code.store(slots.allowance, code.load_int(slots.allowance) - 1);
        let (end, now) = (code.load_real(slots.end), self.now.get() + length);
        code.rarely(length.ge(self.remaining()), || {
            code.store(slots.now, end);
            code.leave();
        });
        self.now.set(now);
        code.store(slots.now, now);
        self.leave_unless(now.lt(end));
    }
}

fn get<'a>(cells: &[Cell<'a>]) -> Vec<Term<'a>> {
    cells.iter().map(|cell| cell.get()).collect()
}

impl<'a> Generator<'a> {
    pub(super) fn cruise(&self) {
        let (code, numeric) = (self.code, &self.plan.numeric);
        let Some(slots) = self.layout.cruise else {
            return;
        };
        let in_regime = |regime: Regime, step: fn(&Self, &Voyage<'a>)| {
            let number = Some(Value::Int(regime as i64));
            if numeric
                .regime
                .contains(&|part| part.as_constant() == number)
            {
                code.when(code.load_int(slots.regime).eq(regime as i64), || {
                    step(self, &Voyage::new(code, slots, numeric.flows.len()))
                });
            }
        };
        in_regime(Regime::Smooth, Self::smooth_steps);
        in_regime(Regime::VaryingNoise, Self::noisy_steps);
    }

    /// The drift and the noise of each variable, in that state.
    fn coefficients(&self, time: Term<'a>, values: &[Term<'a>]) -> (Vec<Term<'a>>, Vec<Term<'a>>) {
        self.restart_rounds();
        if self.plan.numeric.equations.is_forced {
            self.code.store(self.layout.now, time);
        }
        for (&slot, &value) in self.layout.numeric.iter().zip(values) {
            self.code.store(slot, value);
        }
        let scope = self.scope(Moment::Now);
        let flows = self.plan.numeric.flows.iter();
        flows
            .map(|(_, drift, noise)| (self.value(scope, drift), self.value(scope, noise)))
            .unzip()
    }

    /// The variables that the pen may bound.
    fn penned(&self) -> impl Iterator<Item = usize> {
        let tapes = &self.plan.numeric.equations.tapes;
        (0..self.layout.numeric.len()).filter(move |&index| {
            let mut bounded = tapes.values().filter_map(|tape| tape.snap);
            bounded.any(|(variable, _)| variable == index)
        })
    }
}
