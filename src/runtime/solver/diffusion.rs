//! Steps for flows with noise.
//!
//! Constant coefficients are stepped exactly. Others use the explicit scheme of weak order two in
//! Kloeden and Platen, Numerical Solution of Stochastic Differential Equations, section 15.1.
//! A step's length is chosen before its noise is drawn, since rejecting a step would bias it.

use super::{Equations, Number, Solver, System, wiener};
use crate::ir::{Fault, FaultKind};
use crate::random::Stream;
use crate::runtime::polynomial::Polynomial;

/// The share by which the drift, and five times the square of that by which the noise, may change
/// over one step. The bias is of the order of its square over ten.
pub const CHANGE: f64 = 0.04;

/// A length is kept while the change is between `SLACK` of that and all of it, and is otherwise
/// fitted to `AIM` of it, within bounds on the factor.
pub const SLACK: f64 = 0.5;
pub const AIM: f64 = 0.7;
pub const LEAST_GROWTH: f64 = 0.1;
pub const MOST_GROWTH: f64 = 2.0;

/// In grains. Near a zero of a coefficient, or of a variable that noise moves only through its
/// drift, no step is short enough, and none needs to be. Stiffness must still show.
pub const REST_FLOOR: f64 = 0.25;
pub const STIFF_FLOOR: f64 = 1e-6;

/// Unequal shares keep a difference of two variables from standing still.
pub const PUSHES: [f64; 2] = [1.0, -0.8];

/// The share of its size that stands for the spread of a variable without noise.
pub const QUIET_SPREAD: f64 = 0.05;

#[derive(Clone, Debug, Default)]
pub struct Diffusion {
    increments: Vec<f64>,
    support: Vec<f64>,
    support_drift: Vec<f64>,
    above: Vec<f64>,
    below: Vec<f64>,
    correction: Vec<f64>,
    /// Zero until time first passes with noise that varies.
    pub(super) suggestion: f64,
    /// Whether the noise was seen to depend on time or the state.
    pub(super) noise_varies: bool,
}

impl Diffusion {
    pub fn reset(&mut self, dimension: usize) {
        let Self {
            increments,
            support,
            support_drift,
            above,
            below,
            correction,
            ..
        } = self;
        for buffer in [increments, support, support_drift, above, below, correction] {
            buffer.resize(dimension, 0.0);
        }
        self.suggestion = 0.0;
    }

    /// `None` outside the coefficients' domain.
    pub(super) fn noise_at(
        &mut self,
        system: &mut impl System,
        time: f64,
        values: impl Iterator<Item = f64>,
    ) -> Option<&[f64]> {
        (self.support.iter_mut().zip(values)).for_each(|(support, value)| *support = value);
        system
            .coefficients(
                time,
                &self.support,
                &mut self.support_drift,
                &mut self.above,
            )
            .ok()?;
        Some(&self.above)
    }
}

pub fn noise_change<Real: Number>(before: Real, after: Real) -> Real {
    let share = (after - before) / before;
    share * share * 5.0
}

/// From the noise above, at and below the start. `twist` is the double integral over four times
/// the root of the step's length.
pub fn noise_correction<Real: Number>(noises: [Real; 3], increment: Real, twist: Real) -> Real {
    let [above, middle, below] = noises;
    (above + below - middle * 2.0) * (increment * 0.25) + (above - below) * twist
}

/// Which bit of a random word belongs to a pair of variables.
pub fn sign_bit(one: usize, other: usize) -> u32 {
    let (first, second) = (one.min(other), one.max(other));
    (second * (second - 1) / 2 + first) as u32
}

impl Solver {
    /// The longest step over which coefficients that vary stay nearly as they are.
    pub(super) fn steady_length(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        now: f64,
    ) -> f64 {
        let (grain, stride) = (equations.grain(now), equations.stride(now));
        let mut length = self.diffusion.suggestion.min(stride);
        loop {
            let (of_drift, of_rest) = self.change_over(system, now, length).unwrap_or((0.0, 1.0));
            let above = |floor: f64, change| if length > grain * floor { change } else { 0.0 };
            let change = above(STIFF_FLOOR, of_drift).max(above(REST_FLOOR, of_rest));
            let fitted = length * (AIM * CHANGE / change).clamp(LEAST_GROWTH, MOST_GROWTH);
            if change <= CHANGE {
                let may_grow = change < SLACK * CHANGE && length < stride;
                self.diffusion.suggestion = if may_grow { fitted } else { length };
                return length;
            }
            length = fitted;
        }
    }

    /// How much the drift changes over a step of one standard deviation, and how much the noise
    /// and the drift of variables without noise do.
    fn change_over(
        &mut self,
        system: &mut impl System,
        now: f64,
        length: f64,
    ) -> Option<(f64, f64)> {
        let (state, root) = (&mut self.diffusion, length.sqrt());
        let push = |index: usize| self.noise[index] * root * PUSHES[index % 2];
        // A push against the drift could cancel it, and then nothing would seem to change.
        let along: f64 = (0..self.drift.len())
            .map(|index| push(index) * self.drift[index])
            .sum();
        let sign = if along < 0.0 { -1.0 } else { 1.0 };
        for (index, support) in state.support.iter_mut().enumerate() {
            *support = self.values[index] + self.drift[index] * length + sign * push(index);
        }
        state.noise_varies = true;
        system
            .coefficients(
                now + length,
                &state.support,
                &mut state.support_drift,
                &mut state.above,
            )
            .ok()?;
        state.noise_varies = state.above != self.noise;
        let (mut of_drift, mut of_rest) = (0.0_f64, 0.0_f64);
        for (index, (&drift, &noise)) in self.drift.iter().zip(&self.noise).enumerate() {
            let spread = if noise == 0.0 {
                self.values[index].abs() * QUIET_SPREAD
            } else {
                noise.abs() * root
            };
            let change = (state.support_drift[index] - drift).abs() * length;
            let share = change / (drift.abs() * length + spread);
            // A step that would move such a variable by more than its size is unstable, or a start.
            if noise != 0.0 || change > self.values[index].abs() && self.values[index] != 0.0 {
                of_drift = of_drift.max(share);
            }
            of_rest = of_rest
                .max(share)
                .max(noise_change(noise, state.above[index]));
        }
        Some((of_drift, of_rest))
    }

    /// Takes one step into `next` and `curves`. The curves leave out the bridge's wandering.
    pub(super) fn noisy_step(
        &mut self,
        equations: &Equations,
        system: Option<&mut impl System>,
        stream: &mut Stream,
        (now, length): (f64, f64),
    ) -> Result<(), Fault> {
        for (index, increment) in self.diffusion.increments.iter_mut().enumerate() {
            let noise = self.noise[index];
            *increment = if equations.is_noisy[index] {
                length.sqrt() * wiener::normal(stream)
            } else {
                0.0
            };
            self.next[index] = self.values[index] + self.drift[index] * length + noise * *increment;
        }
        // A support point may lie outside the coefficients' domain. Euler's step then stands.
        if system.is_some_and(|system| self.correct(system, stream, now, length).is_ok()) {
            self.next
                .iter_mut()
                .zip(&self.diffusion.correction)
                .for_each(|(next, more)| *next += more);
        }
        if let Some(lost) = self.next.iter().position(|value| !value.is_finite()) {
            return Err(Fault::new(FaultKind::Diverges, equations.spans[lost]));
        }
        for (index, curve) in self.curves.iter_mut().enumerate() {
            let rise = self.next[index] - self.values[index];
            let slope = if self.noise[index] == 0.0 {
                self.drift[index] * length
            } else {
                rise
            };
            *curve = Polynomial::from_iter([self.values[index], slope, rise - slope]);
        }
        Ok(())
    }

    /// What the scheme adds to Euler's step, which is in `next`.
    fn correct(
        &mut self,
        system: &mut impl System,
        stream: &mut Stream,
        now: f64,
        length: f64,
    ) -> Result<(), Fault> {
        let state = &mut self.diffusion;
        system.coefficients(
            now + length,
            &self.next,
            &mut state.support_drift,
            &mut state.above,
        )?;
        for (index, correction) in state.correction.iter_mut().enumerate() {
            *correction = (state.support_drift[index] - self.drift[index]) * (length * 0.5);
        }
        if !state.noise_varies {
            return Ok(());
        }
        let drivers = self.noise.iter().filter(|&&noise| noise != 0.0).count();
        let signs = if drivers > 1 { stream.word() } else { 0 };
        for driver in 0..self.values.len() {
            self.correct_own_noise(system, driver, now, length)?;
            if drivers > 1 && self.noise[driver] != 0.0 {
                self.correct_other_noises(system, driver, signs, (now, length))?;
            }
        }
        Ok(())
    }

    /// The noise one standard deviation of `driver` above and below the drifted state.
    fn straddle(
        &mut self,
        system: &mut impl System,
        driver: usize,
        now: f64,
        drifted: f64,
        length: f64,
    ) -> Result<(), Fault> {
        let Diffusion {
            support,
            support_drift,
            above,
            below,
            ..
        } = &mut self.diffusion;
        for (side, noise) in [(1.0, above), (-1.0, below)] {
            for (index, support) in support.iter_mut().enumerate() {
                *support = self.values[index] + self.drift[index] * drifted;
            }
            support[driver] += side * self.noise[driver] * length.sqrt();
            system.coefficients(now + drifted, support, support_drift, noise)?;
        }
        Ok(())
    }

    fn correct_own_noise(
        &mut self,
        system: &mut impl System,
        driver: usize,
        now: f64,
        length: f64,
    ) -> Result<(), Fault> {
        let increment = self.diffusion.increments[driver];
        if increment != 0.0 {
            self.straddle(system, driver, now, length, length)?;
            self.add_correction(driver, increment * increment - length, length);
        }
        Ok(())
    }

    /// A random sign for each pair of variables stands in for their Lévy area.
    fn correct_other_noises(
        &mut self,
        system: &mut impl System,
        driver: usize,
        signs: u64,
        (now, length): (f64, f64),
    ) -> Result<(), Fault> {
        self.straddle(system, driver, now, 0.0, length)?;
        for driven in (0..self.values.len()).filter(|&driven| driven != driver) {
            let is_set = signs.rotate_right(sign_bit(driver, driven)) & 1 == 1;
            let area = if is_set == (driver < driven) {
                length
            } else {
                -length
            };
            let increments = &self.diffusion.increments;
            self.add_correction(
                driven,
                increments[driven] * increments[driver] + area,
                length,
            );
        }
        Ok(())
    }

    fn add_correction(&mut self, driven: usize, double_integral: f64, length: f64) {
        let state = &mut self.diffusion;
        let noises = [state.above[driven], self.noise[driven], state.below[driven]];
        let twist = double_integral * (0.25 / length.sqrt());
        state.correction[driven] += noise_correction(noises, state.increments[driven], twist);
    }
}
