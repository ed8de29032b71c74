//! The worth of a path up to a time, or over a number of steps.
//!
//! 1. [`range`] bounds each state by what it can reach, which settles many.
//! 2. [`near`] tries to make do with the states that the focus is likely to visit.
//! 3. [`system`] turns the unsettled states into a substochastic matrix `P` that is applied a fixed
//!    or, by uniformisation, a Poisson number of times. [`vanishing`] removes those that take no time.
//! 4. [`series`] applies `P` step by step, or [`squaring`] takes its powers, whichever costs less.
//!
//! Nothing is negative and nothing cancels. So each rounding multiplies the result by a factor near
//! one, however small the result is, and the factors are counted. What underflows is covered by one
//! absolute allowance, [`System::slack`].

mod kernel;
mod near;
mod range;
mod series;
mod shape;
mod squaring;
mod support;
mod system;
#[cfg(test)]
mod tests;
mod vanishing;
mod weights;

use super::{Bounds, Chain, Demand, StateId, Worth};
use crate::exact::meter::Meter;
use crate::halt::Halt;
use series::{Patience, Series};
use squaring::Squaring;
use system::System;

/// More work than this, some hours of it, is refused whatever the meter allows.
const MOST_WORK: f64 = 1e13;
/// Work that nobody notices.
const FREE_WORK: f64 = 1e6;

impl Chain {
    /// The expected worth of a path of the continuous-time chain up to a finite `time`: the rewards
    /// earned in free states, plus the value of the state in which it stopped, or else in which it
    /// is at `time` after all vanishing moves of that instant.
    ///
    /// Also bounds the mean over the focus at each of the `checkpoints`, which ascend to at most
    /// `time`. These bounds need not meet the demand.
    pub fn after_time(
        &self,
        worth: Worth,
        time: f64,
        checkpoints: &[f64],
        demand: Demand,
        meter: &Meter,
    ) -> (Bounds, Vec<(f64, f64)>) {
        let moves_at_once: Vec<bool>;
        let mut problem = Problem::new(self, &worth, Horizon::Time(time), demand);
        problem.checkpoints = checkpoints;
        if time == 0.0 {
            let states = worth.is_free.iter().zip(&self.is_vanishing);
            moves_at_once = states.map(|(&free, &brief)| free && brief).collect();
            problem.is_free = &moves_at_once;
        }
        let mut solution = problem.between(&worth.values.low, |problem| problem.solve(meter));
        // An infinite value that takes time to reach does not count at the start.
        for (point, &checkpoint) in solution.curve.iter_mut().zip(checkpoints) {
            if checkpoint == 0.0 && time > 0.0 && point.0 == f64::INFINITY {
                point.0 = 0.0;
            }
        }
        (solution.bounds, solution.curve)
    }

    /// The expected worth of exactly `steps` steps of the embedded chain, in which vanishing states
    /// are like any other and a self-loop is a step.
    pub fn after_steps(&self, worth: Worth, steps: u64, demand: Demand, meter: &Meter) -> Bounds {
        if steps == 0 {
            return worth.values;
        }
        let problem = Problem::new(self, &worth, Horizon::Steps(steps), demand);
        let solve = |problem: Problem| support::solve(problem, steps, meter);
        problem.between(&worth.values.low, solve).bounds
    }
}

#[derive(Clone, Copy)]
enum Horizon {
    Time(f64),
    Steps(u64),
}

/// A question whose values are exact.
#[derive(Clone, Copy)]
struct Problem<'a> {
    chain: &'a Chain,
    is_free: &'a [bool],
    values: &'a [f64],
    rewards: Option<&'a [f64]>,
    horizon: Horizon,
    checkpoints: &'a [f64],
    demand: Demand<'a>,
}

#[derive(Clone)]
struct Solution {
    bounds: Bounds,
    curve: Vec<(f64, f64)>,
}

impl<'a> Problem<'a> {
    /// With the upper values.
    fn new(chain: &'a Chain, worth: &'a Worth, horizon: Horizon, demand: Demand<'a>) -> Self {
        Self {
            chain,
            is_free: worth.is_free,
            values: &worth.values.high,
            rewards: worth.rewards,
            horizon,
            checkpoints: &[],
            demand,
        }
    }

    fn reward(&self, state: usize) -> f64 {
        self.rewards.map_or(0.0, |rewards| rewards[state])
    }

    /// Whether a path passes through the state without any of the horizon being used.
    fn skips(&self, state: usize) -> bool {
        matches!(self.horizon, Horizon::Time(_))
            && self.chain.is_vanishing[state]
            && self.is_free[state]
    }

    /// The work of looking at every state and transition once.
    fn size(&self) -> u64 {
        (self.chain.states() + self.chain.matrix.entries()) as u64
    }

    /// Solves for values anywhere between `lows` and its own. If every low value is at least
    /// `(1 - relative) * value - absolute`, so is the result, and one solution gives both bounds.
    fn between(self, lows: &'a [f64], solve: impl Fn(Self) -> Solution) -> Solution {
        let (mut relative, mut absolute) = (0.0_f64, 0.0_f64);
        for (state, (&low, &high)) in lows.iter().zip(self.values).enumerate() {
            if low < high && !self.skips(state) {
                let spread = (high - low) / high;
                if spread <= (2.0 * self.demand.relative).min(1e-5) {
                    relative = relative.max(spread);
                } else {
                    absolute = absolute.max((high - low).next_up());
                }
            }
        }
        let mut solution = solve(self);
        let lower = Self {
            values: lows,
            ..self
        };
        if absolute > self.demand.absolute {
            let below = solve(lower);
            solution.bounds.low = below.bounds.low;
            for (point, below) in solution.curve.iter_mut().zip(below.curve) {
                point.0 = below.0;
            }
        } else if relative > 0.0 || absolute > 0.0 {
            let reduce = |low: f64| match low {
                f64::INFINITY => low,
                _ => (loosen((low, low), relative).0 - absolute).next_down(),
            };
            for (low, least) in solution.bounds.low.iter_mut().zip(range::of(&lower).low) {
                *low = reduce(*low).max(least);
            }
            for point in &mut solution.curve {
                point.0 = reduce(point.0).max(0.0);
            }
        }
        solution
    }

    fn solve(self, meter: &Meter) -> Solution {
        let mut solution = self.settle(meter);
        let near = near::solve(&self, &solution.bounds, meter);
        if !near.as_ref().is_some_and(|near| near.is_enough) {
            self.refine(&mut solution, meter, cheapest);
        }
        if let Some(near) = near {
            near.narrow(&mut solution);
        }
        solution
    }

    /// What the graph alone tells.
    fn settle(&self, meter: &Meter) -> Solution {
        let bounds = range::of(self);
        // A halt is noticed by whatever comes next.
        let _ = meter.spend(10 * self.size());
        let mean = mean(self.demand.focus.unwrap_or_default(), &bounds);
        Solution {
            bounds,
            curve: vec![mean; self.checkpoints.len()],
        }
    }

    /// Narrows what [`Self::settle`] gave, as far as the meter lets it.
    fn refine(&self, solution: &mut Solution, meter: &Meter, route: Route) {
        let Ok(system) = System::new(self, &solution.bounds, meter) else {
            return;
        };
        let found = match system.size() {
            0 => Ok(Solution::zero(0, self.checkpoints.len())),
            _ => route(&system, meter),
        };
        if let Ok(found) = found {
            // Copied only now that the solver's memory is free again.
            let mut narrowed = solution.clone();
            system.report(&found, &mut narrowed);
            *solution = narrowed;
        }
    }
}

/// Gives bounds by place in the system, and a curve without the focus's own gain.
type Route = fn(&System, &Meter) -> Result<Solution, Halt>;

fn cheapest(system: &System, meter: &Meter) -> Result<Solution, Halt> {
    let series = Series::new(system);
    let squaring = Squaring::new(system).filter(|squaring| squaring.work() < series.work());
    let Some(squaring) = squaring else {
        return Ok(series.sum(Patience::Full, meter)?.0);
    };
    let is_precise = squaring.error() <= system.problem.demand.relative;
    let trial = match is_precise {
        true => squaring.work() / 8.0,
        false => squaring.work().max(100.0 * FREE_WORK),
    };
    if !reserve(meter, squaring.work() + trial) {
        return Ok(series.sum(Patience::Full, meter)?.0);
    }
    if trial < FREE_WORK {
        return squaring.solve(meter);
    }
    let (mut solution, is_done) = series.sum(Patience::Within(trial), meter)?;
    if !is_done && let Ok(other) = squaring.solve(meter) {
        for (place, (&low, &high)) in other.bounds.low.iter().zip(&other.bounds.high).enumerate() {
            solution.narrow(place, (low, high));
        }
        solution.narrow_curve(other.curve);
    }
    Ok(solution)
}

impl Solution {
    fn zero(states: usize, checkpoints: usize) -> Self {
        Self {
            bounds: Bounds::exact(vec![0.0; states]),
            curve: vec![(0.0, 0.0); checkpoints],
        }
    }

    fn at(&self, state: usize) -> (f64, f64) {
        (self.bounds.low[state], self.bounds.high[state])
    }

    fn plus(mut self, other: Self) -> Self {
        let Bounds { low, high } = &mut self.bounds;
        let terms = other.bounds.low.iter().chain(&other.bounds.high);
        (low.iter_mut().chain(high).zip(terms)).for_each(|(sum, term)| *sum += term);
        for (sum, term) in self.curve.iter_mut().zip(other.curve) {
            *sum = (sum.0 + term.0, sum.1 + term.1);
        }
        self
    }

    fn narrow(&mut self, state: usize, (low, high): (f64, f64)) {
        self.bounds.low[state] = self.bounds.low[state].max(low);
        self.bounds.high[state] = self.bounds.high[state].min(high);
    }

    fn narrow_curve(&mut self, curve: impl IntoIterator<Item = (f64, f64)>) {
        for (point, (low, high)) in self.curve.iter_mut().zip(curve) {
            *point = (point.0.max(low), point.1.min(high));
        }
    }
}

fn reserve(meter: &Meter, work: f64) -> bool {
    work <= MOST_WORK && meter.reserve(work as u64)
}

fn give_up(meter: &Meter) -> Halt {
    meter.give_up();
    meter.halt().unwrap_or(Halt::Budget)
}

/// Allows for relative errors that add up to `error`, and for a few roundings more.
fn loosen((low, high): (f64, f64), error: f64) -> (f64, f64) {
    let factor = 1.0 - (error + 4.0 * f64::EPSILON);
    if factor > 0.0 {
        (low * factor, high / factor)
    } else {
        (0.0, f64::INFINITY)
    }
}

fn is_within((low, high): (f64, f64), relative: f64, absolute: f64) -> bool {
    low == high || (high - low) / 2.0 <= absolute.max(relative * low)
}

fn mean(distribution: &[(StateId, f64)], bounds: &Bounds) -> (f64, f64) {
    if let [(state, 1.0)] = *distribution {
        return (bounds.low[state as usize], bounds.high[state as usize]);
    }
    let (mut low, mut high) = (0.0, 0.0);
    for &(state, chance) in distribution.iter().filter(|entry| entry.1 > 0.0) {
        let state = state as usize;
        // Whatever underflows is left out below, and rounded up above.
        low += Some(chance * bounds.low[state])
            .filter(|term| *term >= f64::MIN_POSITIVE)
            .unwrap_or(0.0);
        if bounds.high[state] > 0.0 {
            high += (chance * bounds.high[state]).max(f64::MIN_POSITIVE);
        }
    }
    loosen((low, high), distribution.len() as f64 * f64::EPSILON)
}

fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}
