//! Iterative solution of a block, by cycles from a state that is often visited where that helps.
//!
//! A long-run average is the mean reward of a cycle over its mean length. Likewise the value of the
//! hub is the mean worth of a cycle over the chance that the cycle leaves the block. A cycle is short
//! even if leaving takes 1e20 steps, so the equations of both are well conditioned.

use super::super::rounding::{Range, Sum};
use super::block::{Block, Side};
use super::certificate::{Certifier, Outcome, Precision};
use super::krylov::Effort;
use super::system::System;
use crate::exact::meter::Meter;

pub struct Iteration<'a> {
    pub effort: Effort,
    pub precision: Precision,
    pub meter: &'a Meter<'a>,
}

/// What a random walk saw that was kept from leaving the block.
struct Survey {
    /// The place that it visited most, and how often.
    hub: usize,
    returns: u32,
    /// How often it would have left, on average.
    exits: f64,
}

/// With fewer cycles than this before the exit, one plain solution is the faster.
const LEAST_CYCLES: f64 = 1e4;

impl Iteration<'_> {
    /// The solution for a finite side, in a block that can be left.
    pub fn values(
        &self,
        block: &mut Block,
        side: &dyn Fn(&Block, usize) -> Range,
    ) -> Option<Outcome<Vec<Range>>> {
        let survey = self.survey(block)?;
        if survey.exits * LEAST_CYCLES > f64::from(survey.returns) {
            let mut certifier = Certifier::new(block, self.effort, self.meter)?;
            return certifier.enclose(&|place| side(block, place), self.precision);
        }
        block.cut_at(survey.hub, |block| {
            self.values_by_cycles(block, survey.hub, &|place| side(block, place))
        })
    }

    /// The ratio of the stationary means of two positive functions, in a block that cannot be left.
    pub fn ratio(
        &self,
        block: &mut Block,
        sides: &dyn Fn(&Block, usize) -> [f64; 2],
    ) -> Option<Outcome<Range>> {
        let hub = self.survey(block)?.hub;
        block.cut_at(hub, |block| {
            let mut certifier = Certifier::new(block, self.effort, self.meter)?;
            let mut of_cycle = |index: usize| {
                let side = |place| Range::exact(sides(block, place)[index]);
                let outcome = certifier.enclose(&side, self.part(2.5, hub))?;
                Some((outcome.bounds[hub], outcome.is_precise))
            };
            let (length, reward) = (of_cycle(1)?, of_cycle(0)?);
            Some(Outcome {
                bounds: reward.0.over(length.0),
                is_precise: length.1 && reward.1,
            })
        })
    }

    /// For one of the terms of a ratio, whose scale is not that of the answer.
    fn part(&self, parts: f64, hub: usize) -> Precision {
        Precision {
            tolerance: self.precision.tolerance / parts,
            floor: f64::MIN_POSITIVE,
            anchor: Some(hub),
            ..self.precision
        }
    }

    /// A state's value is what it earns before the hub, and the hub's value unless it leaves first.
    fn values_by_cycles(
        &self,
        block: &Block,
        hub: usize,
        side: Side,
    ) -> Option<Outcome<Vec<Range>>> {
        let mut certifier = Certifier::new(block, self.effort, self.meter)?;
        let exit = |place| {
            let mut sum = Sum::from(Range::ZERO);
            block
                .exits(place)
                .for_each(|(_, weight)| sum.add(weight, Range::exact(1.0)));
            sum.range()
        };
        let leaves = certifier.enclose(&exit, self.part(8.0, hub))?;
        let mut outcome = certifier.enclose(side, self.part(8.0, hub))?;
        let at_hub = outcome.bounds[hub].over(leaves.bounds[hub]);
        let underflow = 8.0 * f64::MIN_POSITIVE / leaves.bounds[hub].low;
        let allowed = self.precision.tolerance * (at_hub.low + self.precision.floor);
        outcome.is_precise &= leaves.is_precise && underflow <= allowed;
        let anchored_error = self.precision.tolerance / 8.0 * outcome.bounds[hub].high;
        let mut has_cancelled = false;
        for (value, leaves) in outcome.bounds.iter_mut().zip(leaves.bounds) {
            *value = value.plus(leaves.complement().times(at_hub));
            let doubt = (leaves.high - leaves.low) * at_hub.high + anchored_error;
            has_cancelled |= doubt > self.precision.tolerance * (value.high + self.precision.floor);
        }
        if has_cancelled && outcome.is_precise && at_hub.high < f64::MAX {
            let side =
                |place| side(place).plus(at_hub.times(Range::exact(block.weight(place, hub))));
            let precision = Precision {
                tolerance: self.precision.tolerance / 2.0,
                ..self.precision
            };
            let is_finite = (0..block.size()).all(|place| side(place).high.is_finite());
            match is_finite
                .then(|| certifier.enclose(&side, precision))
                .flatten()
            {
                Some(direct) if direct.is_precise => return Some(direct),
                _ => outcome.is_precise = false,
            }
        }
        Some(outcome)
    }

    /// The walk is the same in every run, and only guides the choice of equations.
    fn survey(&self, block: &Block) -> Option<Survey> {
        let steps = block.size() / 2 + (20 * block.size()).min(10_000);
        let mut visits = vec![0_u32; block.size()];
        let (mut place, mut exits) = (block.size() - 1, 0.0);
        let mut random = self.effort.patience as u64;
        for step in 0..steps {
            let (mut staying, mut leaving, mut work) = (0.0, 0.0, 20);
            for (target, weight) in block.moves(place) {
                *(if target < block.size() {
                    &mut staying
                } else {
                    &mut leaving
                }) += weight;
                work += 4;
            }
            self.meter.spend(work).ok()?;
            // The start may be far from where the chain spends its time.
            if step >= steps / 4 {
                visits[place] += 1;
                exits += leaving / (staying + leaving);
            }
            // Knuth's linear congruential generator.
            random = random
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            let mut rest = staying * (random as f64 / u64::MAX as f64);
            let mut inside = block
                .moves(place)
                .filter(|&(target, _)| target < block.size());
            let next = inside.find(|&(_, weight)| {
                rest -= weight;
                rest <= 0.0
            });
            place = next.map_or(place, |(target, _)| target);
        }
        let (hub, &returns) = visits.iter().enumerate().max_by_key(|&(_, &count)| count)?;
        Some(Survey {
            hub,
            returns,
            exits,
        })
    }
}
