//! Proves an estimate right, however it was found.
//!
//! Let `r = b - A x` be the residual of an estimate `x`, and let a *gauge* be any vector `v` with
//! `A v > 0`. If `|r| <= θ A v` in every state, then the solution is within `θ v` of `x`, as the
//! inverse of `A` has no negative entry. Both `r` and `A v` are bounded with their rounding.
//!
//! A good gauge is a rough solution of `A v = D x`, with `D` the diagonal. Then `v / x` is the mean
//! number of steps of the paths that make up the value, and the bound is relative in each state.

use super::super::rounding::{Range, down, power_of_two, up};
use super::block::{Block, Side};
use super::estimate::Estimate;
use super::krylov::{Effort, Equations, Krylov, Stalled};
use super::system::System;
use crate::exact::meter::Meter;

/// An error of `tolerance * (value + floor)` is small enough.
#[derive(Clone, Copy)]
pub struct Precision {
    pub tolerance: f64,
    pub floor: f64,
    /// A place whose value is a floor too, as lesser ones hardly matter.
    pub anchor: Option<usize>,
    /// A side whose bounds differ by this fraction at most is solved once, and not for each bound.
    pub negligible: f64,
}

/// Bounds that hold, and whether they are as tight as was asked.
pub struct Outcome<T> {
    pub bounds: T,
    pub is_precise: bool,
}

pub struct Certifier<'a> {
    block: &'a Block<'a>,
    krylov: Krylov<'a>,
    /// Of the last side, which may serve the next too.
    gauge: Option<Estimate>,
}

/// Each loop of rounds ends after so many, whatever rounding does.
const MOST_ROUNDS: usize = 12;

/// The residual at which the magnitudes of an estimate are trusted to shape a gauge.
const ROUGH: f64 = 1e-6;

/// A gauge that costs more digits than this is replaced by one made for the purpose.
const MOST_AMPLIFICATION: f64 = 1e9;

/// The largest entry of a side is scaled to about this power of two, far from underflow and overflow.
const HEADROOM: i32 = 300;

impl<'a> Certifier<'a> {
    pub fn new(block: &'a Block<'a>, effort: Effort, meter: &'a Meter<'a>) -> Option<Self> {
        let krylov = Krylov::new(block, effort, meter).ok()?;
        Some(Self {
            block,
            krylov,
            gauge: None,
        })
    }

    /// The solution for a finite side.
    pub fn enclose(&mut self, side: Side, precision: Precision) -> Option<Outcome<Vec<Range>>> {
        let mut least_ratio = 1.0_f64;
        let mut highs = Vec::with_capacity(self.block.size());
        for range in (0..self.block.size()).map(side) {
            if range.low < range.high {
                least_ratio = least_ratio.min(down(range.low / range.high, 1));
            }
            highs.push(range.high);
        }
        let mut outcome = self.enclose_exact(highs, precision)?;
        if 1.0 - least_ratio <= precision.negligible {
            for range in &mut outcome.bounds {
                range.low = down(range.low * least_ratio, 1);
            }
        } else {
            let lows = (0..self.block.size()).map(|place| side(place).low);
            let lower = self.enclose_exact(lows.collect(), precision)?;
            outcome.is_precise &= lower.is_precise;
            for (range, lower) in outcome.bounds.iter_mut().zip(lower.bounds) {
                range.low = lower.low;
            }
        }
        Some(outcome)
    }

    fn enclose_exact(
        &mut self,
        mut side: Vec<f64>,
        precision: Precision,
    ) -> Option<Outcome<Vec<Range>>> {
        let largest = side.iter().copied().fold(0.0, f64::max);
        if largest == 0.0 {
            return Some(Outcome {
                bounds: vec![Range::ZERO; side.len()],
                is_precise: true,
            });
        }
        // Scaling up by a power of two is exact.
        let scale = power_of_two((HEADROOM - libm::ilogb(largest)).clamp(0, 1000));
        side.iter_mut().for_each(|entry| *entry *= scale);
        let mut equations = Equations {
            side: &side,
            floor: (precision.floor * scale).clamp(1e-280, 1e280),
        };
        let mut estimate = self.krylov.first_estimate(equations).ok()?;
        if let Some(anchor) = precision.anchor {
            equations.floor = equations.floor.max(estimate.heads[anchor] / 8.0);
        }
        self.krylov
            .improve(equations, &mut estimate, |_| ROUGH)
            .ok()?;
        self.find_gauge(equations, &estimate).ok()?;
        let (multiple, is_precise) = self.tighten(equations, &mut estimate, precision.tolerance)?;
        let gauge = self.gauge.as_ref()?;
        let bounds = (0..side.len()).map(|place| {
            let value = estimate.heads[place];
            // The second term covers the tail, and the rounding of the sums below.
            let error = up(
                multiple * gauge.heads[place] + 2.0 * f64::EPSILON * value.abs(),
                3,
            );
            Range::new(
                down((value - error) / scale, 1),
                up((value + error) / scale, 1),
            )
        });
        Some(Outcome {
            bounds: bounds.collect(),
            is_precise,
        })
    }

    fn find_gauge(&mut self, equations: Equations, estimate: &Estimate) -> Result<(), Stalled> {
        let magnitude = |place: usize| estimate.heads[place].abs() + equations.floor;
        if let Some(gauge) = self.gauge.take()
            && self.amplification(&gauge, magnitude)? <= MOST_AMPLIFICATION
        {
            self.gauge = Some(gauge);
            return Ok(());
        }
        if equations.side.iter().all(|&entry| entry > 0.0) {
            for copy in [Estimate::rounded, Estimate::clone] {
                let gauge = copy(estimate);
                if self.amplification(&gauge, magnitude)? <= MOST_AMPLIFICATION {
                    self.gauge = Some(gauge);
                    return Ok(());
                }
            }
        }
        let places = 0..self.block.size();
        let side: Vec<f64> = places
            .map(|place| self.block.diagonal(place) * magnitude(place))
            .collect();
        let equations = Equations {
            side: &side,
            ..equations
        };
        let mut gauge = self.krylov.first_estimate(equations)?;
        for _ in 0..MOST_ROUNDS {
            self.krylov.charge_residual()?;
            let misfit = largest(side.iter().enumerate().map(|(place, &entry)| {
                let residual = gauge.residual(self.block, place, entry);
                (residual.value + residual.error) / entry
            }));
            if misfit <= 0.75 {
                self.gauge = Some(gauge);
                return Ok(());
            }
            self.krylov
                .improve(equations, &mut gauge, |present| present * 0.01 / misfit)?;
        }
        Err(Stalled)
    }

    /// A lower bound on an entry of `A v`.
    fn drift(&self, gauge: &Estimate, place: usize) -> f64 {
        let residual = gauge.residual(self.block, place, 0.0);
        down(-residual.value - residual.error, 1)
    }

    /// The error that a gauge proves for each unit of residual, both relative to the magnitudes.
    fn amplification(
        &self,
        gauge: &Estimate,
        magnitude: impl Fn(usize) -> f64,
    ) -> Result<f64, Stalled> {
        self.krylov.charge_residual()?;
        let places = 0..self.block.size();
        let multiple =
            |place| self.block.diagonal(place) * magnitude(place) / self.drift(gauge, place);
        let height = |place: usize| gauge.heads[place].abs() / magnitude(place);
        Ok(largest(places.clone().map(multiple)) * largest(places.map(height)))
    }

    /// Improves the estimate while that helps. Gives its `θ`, and whether that is small enough.
    fn tighten(
        &self,
        equations: Equations,
        estimate: &mut Estimate,
        tolerance: f64,
    ) -> Option<(f64, bool)> {
        let gauge = self.gauge.as_ref()?;
        let places = 0..self.block.size();
        let mut is_last = false;
        for round in 1.. {
            is_last |= round == MOST_ROUNDS;
            is_last |= self
                .krylov
                .charge_residual()
                .and(self.krylov.charge_residual())
                .is_err();
            let multiple = largest(places.clone().map(|place| {
                let residual = estimate.residual(self.block, place, equations.side[place]);
                up(
                    (residual.value.abs() + residual.error) / self.drift(gauge, place),
                    2,
                )
            }));
            let height =
                |place: usize| gauge.heads[place] / (estimate.heads[place].abs() + equations.floor);
            let excess = multiple * largest(places.clone().map(height)) / tolerance;
            if excess <= 1.0 || is_last {
                return multiple.is_finite().then_some((multiple, excess <= 1.0));
            }
            is_last = self
                .krylov
                .improve(equations, estimate, |present| present * 0.1 / excess)
                .is_err();
        }
        None
    }
}

/// Infinite if any is not a number.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |largest, value| {
        if value.is_nan() {
            f64::INFINITY
        } else {
            value.max(largest)
        }
    })
}
