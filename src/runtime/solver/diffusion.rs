//! Steps for flows with noise.
//!
//! Constant coefficients are stepped exactly. Others use the explicit scheme of weak order two in
//! Kloeden and Platen, Numerical Solution of Stochastic Differential Equations, section 15.1.
//! A step's length is chosen before its noise is drawn, since rejecting a step would bias it.

use super::{Equations, Solver, System};
use crate::ir::{Fault, FaultKind};
use crate::runtime::polynomial::Polynomial;
use crate::runtime::random::Stream;

/// The share by which the drift, and five times the square of that by which the noise, may change
/// over one step. The bias is of the order of its square over ten.
const CHANGE: f64 = 0.04;

#[derive(Clone, Debug, Default)]
pub struct Diffusion {
    increments: Vec<f64>,
    support: Vec<f64>,
    support_drift: Vec<f64>,
    above: Vec<f64>,
    below: Vec<f64>,
    correction: Vec<f64>,
    /// Zero until the first step.
    last_length: f64,
    /// Whether the noise was seen to depend on time or the state.
    noise_varies: bool,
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
        self.last_length = 0.0;
    }
}

impl Solver {
    /// The longest step over which coefficients that vary stay nearly as they are.
    pub(super) fn steady_length(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        now: f64,
    ) -> f64 {
        let grain = equations.grain(now);
        let last = self.diffusion.last_length;
        let mut length = if last == 0.0 {
            grain
        } else {
            (2.0 * last).min(equations.stride(now))
        };
        loop {
            let (of_drift, of_rest) = self.change_over(system, now, length).unwrap_or((0.0, 1.0));
            // Near a zero of a coefficient, or of a variable that noise moves only through its
            // drift, no step is short enough, and none needs to be. Stiffness must still show.
            let of_drift = if length > 1e-6 * grain { of_drift } else { 0.0 };
            let change = of_drift.max(if length > 0.25 * grain { of_rest } else { 0.0 });
            if change <= CHANGE {
                self.diffusion.last_length = length;
                return length;
            }
            length *= (0.7 * CHANGE / change).max(0.1);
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
        // Unequal shares keep a difference of two variables from standing still.
        let push = |index: usize| self.noise[index] * root * [1.0, -0.8][index % 2];
        // A push against the drift could cancel it, and then nothing would seem to change.
        let along: f64 = (0..self.drift.len())
            .map(|index| push(index) * self.drift[index])
            .sum();
        for (index, support) in state.support.iter_mut().enumerate() {
            *support =
                self.values[index] + self.drift[index] * length + along.signum() * push(index);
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
                0.05 * self.values[index].abs()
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
                .max(5.0 * ((state.above[index] - noise) / noise).powi(2));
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
                length.sqrt() * stream.normal()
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
            *correction = 0.5 * (state.support_drift[index] - self.drift[index]) * length;
        }
        if !state.noise_varies {
            return Ok(());
        }
        let signs = stream.word();
        let drivers = self.noise.iter().filter(|&&noise| noise != 0.0).count();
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
            let (first, second) = (driver.min(driven), driver.max(driven));
            let is_set = signs.rotate_right((second * (second - 1) / 2 + first) as u32) & 1 == 1;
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
        let (above, below) = (state.above[driven], state.below[driven]);
        let bend = (above + below - 2.0 * self.noise[driven]) * state.increments[driven];
        state.correction[driven] +=
            0.25 * (bend + (above - below) * double_integral / length.sqrt());
    }
}
