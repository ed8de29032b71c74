//! Improves an estimate by preconditioned BiCGStab (van der Vorst, 1992). Proves nothing.
//!
//! Every norm divides each state's entry by about that state's value, so that a value of 1e-200
//! converges as one of 1 does. Each round starts from an accurate residual, so that rounds go on
//! gaining digits beyond those of an `f64`.

use super::block::Block;
use super::estimate::Estimate;
use super::factors::Fill;
use super::preconditioner::Preconditioner;
use super::system::System;
use crate::exact::meter::Meter;
use crate::halt::Halt;

/// How hard an iteration tries.
#[derive(Clone, Copy)]
pub struct Effort {
    pub fill: Fill,
    pub aggregates: bool,
    /// How many steps may pass without the gain of a digit.
    pub patience: usize,
}

pub struct Krylov<'a> {
    block: &'a Block<'a>,
    preconditioner: Preconditioner<'a>,
    patience: usize,
    meter: &'a Meter<'a>,
}

/// `A x = side`, where values below the floor need only be as precise as the floor.
#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub side: &'a [f64],
    pub floor: f64,
}

pub struct Stalled;

impl From<Halt> for Stalled {
    fn from(_: Halt) -> Self {
        Self
    }
}

const MOST_SWEEPS: usize = 1000;

/// The most by which the recurrence of a round is trusted to shrink its residual.
const MOST_GAIN: f64 = 1e-12;

impl<'a> Krylov<'a> {
    pub fn new(block: &'a Block<'a>, effort: Effort, meter: &'a Meter<'a>) -> Result<Self, Halt> {
        Ok(Self {
            block,
            preconditioner: Preconditioner::new(block, effort.fill, effort.aggregates, meter)?,
            patience: effort.patience,
            meter,
        })
    }

    pub fn charge_residual(&self) -> Result<(), Halt> {
        let terms = self.block.entries() + 2 * self.block.size();
        self.meter.spend(
            self.block
                .with_misses(terms as u64 * Estimate::RESIDUAL_COST),
        )
    }

    /// Rises from zero by plain iteration, until each value has about its order of magnitude.
    pub fn first_estimate(&self, equations: Equations) -> Result<Estimate, Halt> {
        let mut estimate = Estimate::zero(self.block);
        let Estimate {
            heads,
            tails: rises,
        } = &mut estimate;
        for _ in 0..MOST_SWEEPS {
            self.meter.spend(self.preconditioner.relaxation_cost())?;
            self.preconditioner.relax(
                |place| equations.side[place] - self.block.apply(place, heads),
                rises,
            );
            let mut is_settled = true;
            for (head, rise) in heads.iter_mut().zip(&mut *rises) {
                is_settled &= *rise <= 1.5 * *head + equations.floor;
                *head += std::mem::take(rise);
            }
            if is_settled {
                break;
            }
        }
        Ok(estimate)
    }

    /// One round, which aims at a preconditioned residual of `goal(the present one)`, relative to
    /// the values.
    pub fn improve(
        &self,
        equations: Equations,
        estimate: &mut Estimate,
        goal: impl Fn(f64) -> f64,
    ) -> Result<(), Stalled> {
        self.charge_residual()?;
        let mut residual = self.block.zeros();
        let accurate = |place| {
            estimate
                .residual(self.block, place, equations.side[place])
                .value
        };
        self.preconditioner.solve(accurate, &mut residual);
        let scales = estimate.heads.iter().zip(&residual);
        let scales =
            scales.map(|(head, step)| Scale::of(head.abs() + step.abs() + equations.floor));
        let mut round = Round {
            scales: scales.collect(),
            direction: residual.clone(),
            residual,
            image: self.block.zeros(),
            smoothing: self.block.zeros(),
        };
        let start = round.measure().1;
        let goal = goal(start).max(start * MOST_GAIN);
        let reached = self.iterate(&mut round, &mut estimate.tails, goal);
        if reached.is_ok_and(|reached| reached < start) {
            estimate.fold();
        } else {
            estimate.tails.fill(0.0);
        }
        (reached? <= goal).then_some(()).ok_or(Stalled)
    }

    fn multiply(&self, vector: &[f64], image: &mut [f64]) -> Result<(), Halt> {
        self.meter.spend(self.preconditioner.cost())?;
        self.preconditioner
            .solve(|place| self.block.apply(place, vector), image);
        Ok(())
    }

    fn iterate(&self, round: &mut Round, correction: &mut [f64], goal: f64) -> Result<f64, Halt> {
        let (mut rho, mut size) = round.measure();
        let (mut best, mut idle) = (size, 0);
        while size > goal && idle < self.patience {
            self.multiply(&round.direction, &mut round.image)?;
            let alpha = rho / round.shadow_product(&round.image);
            if !alpha.is_finite() {
                break;
            }
            for (residual, image) in round.residual.iter_mut().zip(&round.image) {
                *residual -= alpha * image;
            }
            self.multiply(&round.residual, &mut round.smoothing)?;
            let omega = round.step_length();
            for (place, correction) in correction.iter_mut().enumerate() {
                *correction += alpha * round.direction[place] + omega * round.residual[place];
                round.residual[place] -= omega * round.smoothing[place];
            }
            let previous = rho;
            (rho, size) = round.measure();
            let beta = rho / previous * (alpha / omega);
            if !beta.is_finite() {
                break;
            }
            for (place, direction) in round.direction.iter_mut().enumerate() {
                *direction =
                    round.residual[place] + beta * (*direction - omega * round.image[place]);
            }
            (best, idle) = if size < best / 10.0 {
                (size, 0)
            } else {
                (best, idle + 1)
            };
        }
        Ok(size)
    }
}

/// The inverse of a magnitude, as the leading bits of an `f64`.
#[derive(Clone, Copy)]
struct Scale(u16);

impl Scale {
    fn of(magnitude: f64) -> Self {
        Self((magnitude.recip().to_bits() >> 48) as u16)
    }

    #[inline]
    fn apply(self, value: f64) -> f64 {
        value * f64::from_bits(u64::from(self.0) << 48)
    }
}

struct Round {
    scales: Vec<Scale>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// The preconditioned matrix times the direction, and times the residual.
    image: Vec<f64>,
    smoothing: Vec<f64>,
}

/// The shadow residual, which is arbitrary and so need not be stored.
#[inline]
fn shadow(place: usize) -> f64 {
    let mixed = (place as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    f64::from(((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40) as i32)
}

impl Round {
    fn scaled<'a>(&'a self, vector: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.scales
            .iter()
            .zip(vector)
            .map(|(scale, &value)| scale.apply(value))
    }

    fn shadow_product(&self, vector: &[f64]) -> f64 {
        self.scaled(vector)
            .enumerate()
            .map(|(place, value)| shadow(place) * value)
            .sum()
    }

    /// The residual's product with the shadow, and its largest entry.
    fn measure(&self) -> (f64, f64) {
        let (mut product, mut largest) = (0.0, 0.0);
        for (place, value) in self.scaled(&self.residual).enumerate() {
            product += shadow(place) * value;
            if value.abs() > largest {
                largest = value.abs();
            }
        }
        (
            product,
            if product.is_finite() {
                largest
            } else {
                f64::INFINITY
            },
        )
    }

    /// The step that leaves the least residual, lengthened where a short one would spoil the next
    /// coefficients (Sleijpen and van der Vorst, 1995).
    fn step_length(&self) -> f64 {
        let (mut cross, mut residuals, mut smoothings) = (0.0, 0.0, 0.0);
        for (residual, smoothing) in self
            .scaled(&self.residual)
            .zip(self.scaled(&self.smoothing))
        {
            cross += residual * smoothing;
            residuals += residual * residual;
            smoothings += smoothing * smoothing;
        }
        let least = 0.7 * (residuals / smoothings).sqrt();
        let length = (cross / smoothings).abs().max(least).copysign(cross);
        if length.is_finite() { length } else { 0.0 }
    }
}
