//! Which methods are tried on a block, in which order, and with how much memory.

use super::super::rounding::Range;
use super::block::Block;
use super::certificate::Precision;
use super::elimination::{Allowance, Elimination};
use super::factors::Fill;
use super::krylov::Effort;
use super::regeneration::Iteration;
use super::system::System;
use crate::exact::meter::Meter;

#[derive(Clone, Copy, Debug)]
pub enum Attempt {
    /// Costs less than iteration would, or gives up.
    CheapElimination,
    /// Keeps to about 150 bytes a state and 4 a transition.
    LeanIteration,
    /// This and the rest take more memory, rather than give no answer.
    Aggregation,
    FullElimination,
    PatientIteration,
}

pub const USUAL_PLAN: &[Attempt] = &[
    Attempt::CheapElimination,
    Attempt::LeanIteration,
    Attempt::Aggregation,
    Attempt::FullElimination,
    Attempt::PatientIteration,
];

const MEGABYTE: usize = 1 << 20;

/// A lean fill leaves this much of its share to the program itself, whose code is in memory too.
const SPARED_ENTRIES: usize = 800_000;
/// So many take too little memory to save on.
const FREE_ENTRIES: usize = 320_000;

enum Method {
    Eliminate(Allowance),
    Iterate(Effort),
}

impl Attempt {
    fn method(self, block: &Block) -> Method {
        let (states, entries) = (block.size(), block.entries());
        let lean_entries = 5 * states + entries / 2;
        let fill = |spared: usize, free: usize| Fill {
            most_entries: lean_entries
                .saturating_sub(spared)
                .max((4 * lean_entries).min(free)),
            least_threshold: 3e-3,
        };
        match self {
            Self::CheapElimination => Method::Eliminate(Allowance {
                work: (1_000 * states + 200 * entries + 100_000).min(20_000_000) as u64,
                bytes: 32 * MEGABYTE,
            }),
            Self::LeanIteration => Method::Iterate(Effort {
                fill: fill(SPARED_ENTRIES, FREE_ENTRIES),
                aggregates: false,
                patience: 40,
            }),
            Self::Aggregation => Method::Iterate(Effort {
                fill: fill(0, 2 * MEGABYTE),
                aggregates: true,
                patience: 100,
            }),
            Self::FullElimination => Method::Eliminate(Allowance {
                work: 30_000_000_000,
                bytes: 768 * MEGABYTE,
            }),
            Self::PatientIteration => Method::Iterate(Effort {
                fill: Fill {
                    most_entries: lean_entries + (16 * entries).min(64 * MEGABYTE),
                    least_threshold: 1e-8,
                },
                aggregates: false,
                patience: 2_000,
            }),
        }
    }
}

pub struct Solver<'a> {
    pub plan: &'a [Attempt],
    pub precision: Precision,
    pub meter: &'a Meter<'a>,
}

impl Solver<'_> {
    fn elimination<'a>(&'a self, block: &'a Block, allowance: Allowance) -> Elimination<'a> {
        Elimination {
            block,
            allowance,
            tolerance: self.precision.tolerance,
            meter: self.meter,
        }
    }

    fn iteration(&self, effort: Effort) -> Iteration<'_> {
        Iteration {
            effort,
            precision: self.precision,
            meter: self.meter,
        }
    }

    fn attempts(&self) -> impl Iterator<Item = &Attempt> {
        self.plan.iter().take_while(|_| self.meter.halt().is_none())
    }

    /// The solution for a finite side, in a block that can be left, if anything is found.
    pub fn values(
        &self,
        block: &mut Block,
        side: &dyn Fn(&Block, usize) -> Range,
    ) -> Option<Vec<Range>> {
        let mut known: Option<Vec<Range>> = None;
        for attempt in self.attempts() {
            match attempt.method(block) {
                Method::Eliminate(allowance) => {
                    let values = self
                        .elimination(block, allowance)
                        .values(&|place| side(block, place));
                    if values.is_some() {
                        return values;
                    }
                }
                Method::Iterate(effort) => {
                    let Some(mut outcome) = self.iteration(effort).values(block, side) else {
                        continue;
                    };
                    for (range, &earlier) in outcome.bounds.iter_mut().zip(known.iter().flatten()) {
                        *range = range.meet(earlier);
                    }
                    known = Some(outcome.bounds);
                    if outcome.is_precise {
                        break;
                    }
                }
            }
        }
        known
    }

    /// Narrows the ratio of the stationary means of two positive functions, in a block that cannot
    /// be left.
    pub fn ratio(
        &self,
        block: &mut Block,
        sides: &dyn Fn(&Block, usize) -> [f64; 2],
        mut known: Range,
    ) -> Range {
        for attempt in self.attempts() {
            match attempt.method(block) {
                Method::Eliminate(allowance) => {
                    if let Some(ratio) = self
                        .elimination(block, allowance)
                        .ratio(&|place| sides(block, place))
                    {
                        return known.meet(ratio);
                    }
                }
                Method::Iterate(effort) => {
                    if let Some(outcome) = self.iteration(effort).ratio(block, sides) {
                        known = known.meet(outcome.bounds);
                        if outcome.is_precise {
                            break;
                        }
                    }
                }
            }
        }
        known
    }
}
