//! Values without a time bound: until a path stops, and in the long run.
//!
//! Components are solved one by one, each after all that it leads to. The graph alone bounds each,
//! and settles those whose value is zero, infinite, or that of all their exits. A single state is
//! then a substitution. A larger [`block`] goes by the [`plan`] to [`elimination`], whose rounding
//! is bounded in advance, or to an iteration, whose result gets a [`certificate`] afterwards.

mod aggregation;
mod block;
mod certificate;
mod elimination;
mod estimate;
mod factors;
mod krylov;
mod number;
mod plan;
mod preconditioner;
mod regeneration;
mod system;
#[cfg(test)]
mod tests;

use super::rounding::{Range, Sum};
use super::{Bounds, Chain, Components, Demand, Worth};
use crate::exact::meter::Meter;
use block::{Block, Places};
use certificate::Precision;
use plan::{Attempt, Solver, USUAL_PLAN};
use system::System;

impl Chain {
    /// The expected worth of a path that runs until it is in a state that is not free: the least
    /// solution of `x_s = (reward_s + sum w_st x_t) / sum w_st` on free states. Their given values
    /// are ignored, so a path that never leaves them gets its rewards only.
    pub fn until_stopped(&self, worth: Worth, demand: Demand, meter: &Meter) -> Bounds {
        Sweep::until_stopped(self, worth, USUAL_PLAN, demand, meter)
    }

    /// The long-run reward per unit of time, from each state. A state that is not vanishing lasts
    /// the inverse of the sum of its row. Rewards of vanishing states are ignored.
    pub fn long_run(&self, rewards: &[f64], demand: Demand, meter: &Meter) -> Bounds {
        Sweep::long_run(self, rewards, USUAL_PLAN, demand, meter)
    }
}

#[derive(Clone, Copy)]
enum Rewards<'a> {
    None,
    /// Earned on every visit.
    Total(&'a [f64]),
    /// Averaged over each component that cannot be left.
    Average(&'a [f64]),
}

/// One pass over the components.
struct Sweep<'a> {
    chain: &'a Chain,
    rewards: Rewards<'a>,
    /// For an average, empty until the first component is solved, which has no exit to look at.
    values: Bounds,
    plan: &'a [Attempt],
    meter: &'a Meter<'a>,
}

/// No tolerance is taken to be below what the last few roundings add.
const LEAST_TOLERANCE: f64 = 1e-14;

/// The work of the passes that every state goes through, for it and for each of its edges.
const STATE_COST: usize = 50;
const EDGE_COST: usize = 10;

impl<'a> Sweep<'a> {
    fn until_stopped(
        chain: &'a Chain,
        worth: Worth<'a>,
        plan: &'a [Attempt],
        demand: Demand,
        meter: &'a Meter,
    ) -> Bounds {
        let rewards = worth.rewards.map_or(Rewards::None, Rewards::Total);
        let sweep = Self {
            chain,
            rewards,
            values: worth.values,
            plan,
            meter,
        };
        sweep.run(&chain.components(worth.is_free), demand)
    }

    fn long_run(
        chain: &'a Chain,
        rewards: &'a [f64],
        plan: &'a [Attempt],
        demand: Demand,
        meter: &'a Meter,
    ) -> Bounds {
        let components = chain.components(&vec![true; chain.states()]);
        let values = Bounds::exact(Vec::new());
        let sweep = Self {
            chain,
            rewards: Rewards::Average(rewards),
            values,
            plan,
            meter,
        };
        sweep.run(&components, demand)
    }

    /// Goes on when the meter halts, but then with the graph alone.
    fn run(mut self, components: &Components, demand: Demand) -> Bounds {
        let mut shares = self.shares(components, demand).into_iter();
        let mut places = Places::default();
        for states in components.iter() {
            let edges: usize = states
                .iter()
                .map(|&state| self.chain.matrix.targets(state as usize).len())
                .sum();
            let work = (STATE_COST * states.len() + EDGE_COST * edges) as u64;
            self.meter.spend(self.chain.matrix.with_misses(work)).ok();
            if let &[state] = states {
                self.set(state as usize, self.single(state as usize));
                continue;
            }
            let share = shares.next_back().expect("each block has a share");
            let solver = Solver {
                plan: if share > 0.0 { self.plan } else { &[] },
                precision: Precision {
                    tolerance: (demand.relative.min(1e-3) / 2.0 * share).max(LEAST_TOLERANCE),
                    floor: demand.absolute / 2.0 / demand.relative.max(LEAST_TOLERANCE),
                    anchor: None,
                    negligible: (demand.relative.min(1e-3) / 2.0).max(LEAST_TOLERANCE),
                },
                meter: self.meter,
            };

            self.solve(
                &mut Block::new(&self.chain.matrix, states, &mut places),
                &solver,
            );
        }
        self.values
    }

    /// The part of the error that each block of several states may add, last block first. The parts
    /// along a path add up to one at most. A block that the focus cannot reach gets zero.
    fn shares(&self, components: &Components, demand: Demand) -> Vec<f64> {
        if components.iter().all(|states| states.len() == 1) {
            return Vec::new();
        }
        // One more than the most states that the blocks on a path to here have, or zero if none comes.
        let mut depths = vec![u32::from(demand.focus.is_none()); self.chain.states()];
        for &(state, _) in demand.focus.unwrap_or_default() {
            depths[state as usize] = 1;
        }
        let (mut sizes, mut deepest) = (Vec::new(), 1);
        for states in components.iter().rev() {
            let mut depth = states
                .iter()
                .map(|&state| depths[state as usize])
                .max()
                .unwrap_or(0);
            if states.len() > 1 {
                let size = if depth > 0 { states.len() as u32 } else { 0 };
                sizes.push(size);
                depth += size;
                deepest = deepest.max(depth - depth.min(1));
            }
            for &target in states
                .iter()
                .flat_map(|&state| self.chain.matrix.targets(state as usize))
            {
                depths[target as usize] = depths[target as usize].max(depth);
            }
        }
        sizes
            .into_iter()
            .map(|size| f64::from(size) / f64::from(deepest))
            .collect()
    }

    fn value(&self, state: usize) -> Range {
        Range::new(self.values.low[state], self.values.high[state])
    }

    fn set(&mut self, state: usize, value: Range) {
        if self.values.low.is_empty() {
            self.values = Bounds::exact(vec![0.0; self.chain.states()]);
        }
        self.values.low[state] = value.low;
        self.values.high[state] = value.high;
    }

    fn earning(&self, state: usize) -> f64 {
        match self.rewards {
            Rewards::Total(rewards) => rewards[state],
            Rewards::None | Rewards::Average(_) => 0.0,
        }
    }

    fn single(&self, state: usize) -> Range {
        let mut exits = Exits::NONE;
        let mut worth = Sum::from(Range::exact(self.earning(state)));
        let mut weights = Sum::from(Range::ZERO);
        for (target, weight) in self
            .chain
            .matrix
            .row(state)
            .filter(|&(target, _)| target != state)
        {
            let value = self.value(target);
            exits.add(value);
            worth.add(weight, value);
            weights.add(weight, Range::exact(1.0));
        }
        match (exits.verdict(self.earning(state) > 0.0), self.rewards) {
            (Verdict::Closed(_), Rewards::Average(rewards)) => Range::exact(rewards[state]),
            (Verdict::Closed(value) | Verdict::Settled(value), _) => value,
            (Verdict::Within(known), _) => known.meet(worth.range().over(weights.range())),
        }
    }

    fn solve(&mut self, block: &mut Block, solver: &Solver) {
        let places = 0..block.size();
        let mut exits = Exits::NONE;
        for (target, _) in places.clone().flat_map(|place| block.exits(place)) {
            exits.add(self.value(target));
        }
        let earns = places
            .clone()
            .any(|place| self.earning(block.state(place)) > 0.0);
        let (known, solution) = match (exits.verdict(earns), self.rewards) {
            (Verdict::Closed(_), Rewards::Average(rewards)) => {
                (self.average(block, rewards, solver), None)
            }
            (Verdict::Closed(value) | Verdict::Settled(value), _) => (value, None),
            (Verdict::Within(known), _) => (known, self.open_values(block, solver)),
        };
        for place in places {
            let value = solution
                .as_ref()
                .map_or(known, |values| known.meet(values[place]));
            self.set(block.state(place), value);
        }
    }

    fn open_values(&self, block: &mut Block, solver: &Solver) -> Option<Vec<Range>> {
        let side = |block: &Block, place| {
            let mut sum = Sum::from(Range::exact(self.earning(block.state(place))));
            block
                .exits(place)
                .for_each(|(target, weight)| sum.add(weight, self.value(target)));
            sum.range()
        };
        if (0..block.size()).all(|place| side(block, place).high.is_finite()) {
            return solver.values(block, &side);
        }
        let mut values =
            solver.values(block, &|block, place| Range::exact(side(block, place).low))?;
        values
            .iter_mut()
            .for_each(|value| value.high = f64::INFINITY);
        Some(values)
    }

    fn average(&self, block: &mut Block, rewards: &[f64], solver: &Solver) -> Range {
        let lasts = |state: usize| !self.chain.is_vanishing[state];
        let lasting = (0..block.size())
            .map(|place| block.state(place))
            .filter(|&state| lasts(state));
        let known = lasting
            .map(|state| Range::exact(rewards[state]))
            .fold(Range::EMPTY, Range::hull);
        assert!(
            known != Range::EMPTY,
            "time passes in every bottom component"
        );
        if known.low == known.high {
            return known;
        }
        let reward_and_time = |block: &Block, place| match block.state(place) {
            state if lasts(state) => [rewards[state], 1.0],
            _ => [0.0; 2],
        };
        solver.ratio(block, &reward_and_time, known)
    }
}

/// The spans of the lower and of the upper bounds of the states that a component leads to.
struct Exits {
    lows: Range,
    highs: Range,
}

/// What the graph says of every value in a component.
enum Verdict {
    /// There is no exit, and this is the total reward.
    Closed(Range),
    Settled(Range),
    Within(Range),
}

impl Exits {
    const NONE: Self = Self {
        lows: Range::EMPTY,
        highs: Range::EMPTY,
    };

    fn add(&mut self, value: Range) {
        self.lows = self.lows.hull(Range::exact(value.low));
        self.highs = self.highs.hull(Range::exact(value.high));
    }

    /// Every exit is taken with some chance from every state, and one of them for sure.
    fn verdict(&self, earns: bool) -> Verdict {
        let infinite = Range::exact(f64::INFINITY);
        let hull = Range::new(self.lows.low, self.highs.high);
        if self.lows == Range::EMPTY {
            Verdict::Closed(if earns { infinite } else { Range::ZERO })
        } else if self.lows.high == f64::INFINITY {
            Verdict::Settled(infinite)
        } else if earns {
            Verdict::Within(Range::new(hull.low, f64::INFINITY))
        } else if self.lows.low == self.lows.high && self.highs.low == self.highs.high {
            Verdict::Settled(hull)
        } else {
            Verdict::Within(hull)
        }
    }
}
