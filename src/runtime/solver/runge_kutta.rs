//! Adaptive steps for flows without noise: the 5(4) pair of Dormand and Prince (1980), with the
//! dense output of Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.6.

use super::{Equations, Solver, System};
use crate::ir::{Fault, FaultKind};
use crate::runtime::instant::TOLERANCE;
use crate::runtime::polynomial::Polynomial;

const NODES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const STAGES: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[
        19372.0 / 6561.0,
        -25360.0 / 2187.0,
        64448.0 / 6561.0,
        -212.0 / 729.0,
    ],
    &[
        9017.0 / 3168.0,
        -355.0 / 33.0,
        46732.0 / 5247.0,
        49.0 / 176.0,
        -5103.0 / 18656.0,
    ],
    &[
        35.0 / 384.0,
        0.0,
        500.0 / 1113.0,
        125.0 / 192.0,
        -2187.0 / 6784.0,
        11.0 / 84.0,
    ],
];
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// The error allowed in one step, as a share of the variable's size. Models have no common unit,
/// so the floor for a variable near zero comes from the largest size that it has had.
const ACCURACY: f64 = 1e-9;
const FLOOR_SHARE: f64 = 1e-15;
const FLOOR: f64 = 1e-22;

/// A decay stops at about this size, so that it does not underflow to zero.
const VANISHED: f64 = 1e-280;

/// How many steps in a row may be taken at the least length although their error is too large.
const FORCED_STEPS: u32 = 100;

#[derive(Clone, Debug, Default)]
pub struct RungeKutta {
    /// For each variable, its slope at each stage.
    slopes: Vec<[f64; 7]>,
    stage_drift: Vec<f64>,
    largest: Vec<f64>,
    /// Zero until the first step.
    suggestion: f64,
    forced: u32,
}

impl RungeKutta {
    pub fn limit_suggestion(&mut self, length: f64) {
        self.suggestion = self.suggestion.min(length);
    }

    pub fn reset(&mut self, dimension: usize) {
        self.slopes.resize(dimension, [0.0; 7]);
        self.stage_drift.resize(dimension, 0.0);
        self.largest.clear();
        self.largest.resize(dimension, 0.0);
        (self.suggestion, self.forced) = (0.0, 0);
    }
}

fn weighted(weights: &[f64], slopes: &[f64; 7]) -> f64 {
    weights
        .iter()
        .zip(slopes)
        .map(|(weight, slope)| weight * slope)
        .sum()
}

/// Whether a decay would be stepped past zero. Below the floor the error is too small to show
/// that, but a guard on the sign would notice. A true crossing keeps its slope on the way.
fn overshoots(value: f64, slopes: &[f64; 7], length: f64) -> bool {
    let [first, second, ..] = *slopes;
    value.abs() > VANISHED && -length * first / value > 1.0 && second / first < 0.85
}

impl Solver {
    /// Takes one step of at most `longest` into `next` and `curves`, and gives its length.
    /// `drift` must be that at `now`, and becomes that at the step's end.
    pub(super) fn smooth_step(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        now: f64,
        longest: f64,
    ) -> Result<f64, Fault> {
        if self.runge_kutta.suggestion == 0.0 {
            self.runge_kutta.suggestion = equations.grain(now);
        }
        let shortest = (0.1 * TOLERANCE * now).max(1e-100);
        loop {
            let length = self.runge_kutta.suggestion.max(shortest).min(longest);
            let attempt = self.attempt(system, now, length);
            let (error, worst) = attempt.unwrap_or((f64::INFINITY, 0));
            let factor = (0.9 * libm::pow(error, -0.2)).clamp(0.2, 5.0);
            let state = &mut self.runge_kutta;
            if error > 1.0 || length >= state.suggestion {
                state.suggestion = length * factor;
            }
            if error > 1.0 && length > shortest {
                continue;
            }
            attempt?;
            state.forced = if error > 1.0 { state.forced + 1 } else { 0 };
            if error.is_infinite() || state.forced > FORCED_STEPS {
                return Err(Fault::new(FaultKind::Diverges, equations.spans[worst]));
            }
            self.accept(length);
            return Ok(length);
        }
    }

    /// The largest error in units of what is allowed, and the variable that has it.
    fn attempt(
        &mut self,
        system: &mut impl System,
        now: f64,
        length: f64,
    ) -> Result<(f64, usize), Fault> {
        let RungeKutta {
            slopes,
            stage_drift,
            largest,
            ..
        } = &mut self.runge_kutta;
        let record = |slopes: &mut [[f64; 7]], stage: usize, drift: &[f64]| {
            for ((slopes, &drift), value) in slopes.iter_mut().zip(drift).zip(&self.values) {
                let has_vanished = value.abs() <= VANISHED && drift.abs() <= 1e20 * VANISHED;
                slopes[stage] = if has_vanished { 0.0 } else { drift };
            }
        };
        record(slopes, 0, &self.drift);
        for (stage, weights) in STAGES.iter().enumerate() {
            for ((next, value), slopes) in self.next.iter_mut().zip(&self.values).zip(&*slopes) {
                *next = value + length * weighted(weights, slopes);
            }
            if let Some(lost) = self.next.iter().position(|value| !value.is_finite()) {
                return Ok((f64::INFINITY, lost));
            }
            system.coefficients(
                now + NODES[stage] * length,
                &self.next,
                stage_drift,
                &mut self.noise,
            )?;
            record(slopes, stage + 1, stage_drift);
        }
        let error = |index: usize| {
            let size = self.values[index].abs().max(self.next[index].abs());
            let allowed = ACCURACY * size + FLOOR_SHARE * largest[index] + FLOOR;
            let error = (length * weighted(&ERROR, &slopes[index])).abs() / allowed;
            let is_below_floor = allowed > 2.0 * ACCURACY * size;
            let error = if is_below_floor && overshoots(self.values[index], &slopes[index], length)
            {
                error + 1.5
            } else {
                error
            };
            (if error.is_nan() { f64::INFINITY } else { error }, index)
        };
        Ok((0..slopes.len()).map(error).fold((0.0, 0), |worst, other| {
            if other.0 > worst.0 { other } else { worst }
        }))
    }

    fn accept(&mut self, length: f64) {
        let state = &mut self.runge_kutta;
        for (index, slopes) in state.slopes.iter().enumerate() {
            let (start, rise) = (self.values[index], self.next[index] - self.values[index]);
            let early = length * slopes[0] - rise;
            let late = rise - length * slopes[6] - early;
            let bulge = length * weighted(&DENSE, slopes);
            let coefficients = [
                start,
                length * slopes[0],
                late + bulge - early,
                -late - 2.0 * bulge,
                bulge,
            ];
            self.curves[index] = Polynomial::from_iter(coefficients);
            state.largest[index] = state.largest[index].max(start.abs());
            self.drift[index] = slopes[6];
        }
    }
}
