//! Lets an engine take the plain steps by itself.
//!
//! Most comparisons hold one variable against a bound that stands still. Together those make a
//! *pen*, and a step that provably stays inside it needs no search. An engine may take such steps
//! in code of its own, if each comes out bit for bit as the solver's would.

use std::cmp::Ordering;

use super::{Equations, Regime, Solver, System};
use crate::ir::Interval;
use crate::random::Stream;

/// A run of plain steps. The engine stops before any other, and leaves here the state at its start.
pub struct Cruise<'a> {
    pub regime: Regime,
    pub now: f64,
    pub end: f64,
    /// The length to try next.
    pub suggestion: f64,
    /// How many more steps it may take.
    pub allowance: i64,
    pub pen: &'a [Interval],
    pub values: &'a mut [f64],
    pub drift: &'a mut [f64],
    pub largest: &'a mut [f64],
    pub stream: &'a mut Stream,
    /// The length of one more step without noise, which is accurate but has yet to be searched.
    /// That step is in `next` and `slopes`.
    pub unsearched: Option<f64>,
    pub next: &'a mut [f64],
    pub slopes: &'a mut [[f64; 7]],
}

impl Solver {
    /// Fills `pen`, and says whether it stands for every watch.
    pub(super) fn build_pen(&mut self, equations: &Equations) -> bool {
        self.pen.fill(Interval::ENTIRE);
        self.active.iter().all(|&id| {
            let watch = &self.watches[id];
            let Some((variable, bound)) = watch.level(&equations.tapes[id]) else {
                return false;
            };
            let range = &mut self.pen[variable];
            match watch.sign {
                Ordering::Greater => range.low = range.low.max(bound),
                Ordering::Less => range.high = range.high.min(bound),
                Ordering::Equal => return false,
            }
            let value = self.values[variable];
            let is_inside = !watch.is_on_boundary && range.low < value && value < range.high;
            is_inside || self.noise[variable] == 0.0
        })
    }

    /// Offers the engine up to `allowance` steps. Gives the time reached, the number of steps, and
    /// the length of a further one that is ready to be searched.
    pub(super) fn cruise(
        &mut self,
        system: &mut impl System,
        stream: &mut Stream,
        regime: Regime,
        (now, end): (f64, f64),
        allowance: i64,
    ) -> (f64, i64, Option<f64>) {
        let suggestion = match regime {
            Regime::Smooth => &mut self.runge_kutta.suggestion,
            Regime::VaryingNoise if allowance > 0 => &mut self.diffusion.suggestion,
            _ => return (now, 0, None),
        };
        let mut cruise = Cruise {
            regime,
            now,
            end,
            suggestion: *suggestion,
            allowance,
            pen: &self.pen,
            values: &mut self.values,
            drift: &mut self.drift,
            largest: &mut self.runge_kutta.largest,
            stream,
            unsearched: None,
            next: &mut self.next,
            slopes: &mut self.runge_kutta.slopes,
        };
        system.cruise(&mut cruise);
        *suggestion = cruise.suggestion;
        let (steps, unsearched) = (allowance - cruise.allowance, cruise.unsearched);
        if regime == Regime::Smooth && steps > 0 {
            (self.stalls, self.runge_kutta.forced) = (0, 0);
        }
        (cruise.now, steps, unsearched)
    }
}
