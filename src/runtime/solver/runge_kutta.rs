//! Adaptive steps for flows without noise: the 5(4) pair of Dormand and Prince (1980), with the
//! dense output of Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.6.

use super::{Equations, Number, Solver, System};
use crate::ir::{Fault, FaultKind};
use crate::runtime::instant::TOLERANCE;
use crate::runtime::polynomial::Polynomial;

pub const NODES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
pub const STAGES: [&[f64]; 6] = [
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
pub const ERROR: [f64; 7] = [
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
pub const ACCURACY: f64 = 1e-9;
const FLOOR_SHARE: f64 = 1e-15;
const FLOOR: f64 = 1e-22;

/// In allowed errors. A step that resolves its flow stays well below this.
const MOST_BULGE: f64 = 1e4;

/// A decay stops at about this size, so that it does not underflow to zero.
pub const VANISHED: f64 = 1e-280;

/// No step is shorter than this share of the time, nor than this.
pub const SHORTEST_SHARE: f64 = 0.1 * TOLERANCE;
pub const SHORTEST: f64 = 1e-100;

/// Bounds on a step's length over that of the last.
pub const LEAST_GROWTH: f64 = 0.2;
pub const MOST_GROWTH: f64 = 5.0;

/// A fifth, in units of 2^-16.
pub const FIFTH: i64 = 13_107;
/// What makes [`growth`] 0.9 at an error of 1.
pub const GROWTH_BITS: i64 = 0.9_f64.to_bits() as i64 + (1.0_f64.to_bits() as i64 >> 16) * FIFTH;

/// How many steps in a row may be taken at the least length although their error is too large.
const FORCED_STEPS: u32 = 100;

#[derive(Clone, Debug, Default)]
pub struct RungeKutta {
    /// For each variable, its slope at each stage.
    pub(super) slopes: Vec<[f64; 7]>,
    stage_drift: Vec<f64>,
    pub(super) largest: Vec<f64>,
    /// Zero until time first passes without noise.
    pub(super) suggestion: f64,
    pub(super) forced: u32,
}

impl RungeKutta {
    /// A flow that is solved without error would otherwise lengthen its steps at every cut, until a
    /// position in one could no longer tell instants apart.
    pub fn note_cut(&mut self, length: f64, grain: f64) {
        self.suggestion = self.suggestion.min(grain.max(100.0 * length));
    }

    pub fn reset(&mut self, dimension: usize) {
        self.slopes.resize(dimension, [0.0; 7]);
        self.stage_drift.resize(dimension, 0.0);
        self.largest.clear();
        self.largest.resize(dimension, 0.0);
        (self.suggestion, self.forced) = (0.0, 0);
    }
}

/// The weighted slopes over a step. The last slope comes last, since the processor waits for it.
#[inline]
pub fn rise<Real: Number>(weights: &[f64], slopes: &[Real], length: Real) -> Real {
    let last = weights.len() - 1;
    let earlier = (slopes.iter().zip(&weights[..last]))
        .map(|(&slope, &weight)| slope * weight)
        .reduce(|sum, term| sum + term);
    let latest = length * weights[last] * slopes[last];
    earlier.map_or(latest, |earlier| length * earlier + latest)
}

pub fn allowed_error<Real: Number>(size: Real, largest: Real) -> Real {
    size * ACCURACY + (largest * FLOOR_SHARE + FLOOR)
}

/// At a position `s` the dense output is `s (1 - s) (early + s (late + (1 - s) bulge))` above its chord.
#[inline]
pub fn bends<Real: Number>(gain: Real, slopes: &[Real], length: Real) -> [Real; 3] {
    let early = length * slopes[0] - gain;
    let late = gain - length * slopes[6] - early;
    [early, late, rise(&DENSE, slopes, length)]
}

/// The usual `0.9 error^-0.2`, to a few per cent: the bits of a double are nearly its logarithm.
fn growth(error: f64) -> f64 {
    let bits = GROWTH_BITS - (error.to_bits() >> 16) as i64 * FIFTH;
    f64::from_bits(bits as u64).clamp(LEAST_GROWTH, MOST_GROWTH)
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
        let shortest = (now * SHORTEST_SHARE).max(SHORTEST);
        loop {
            let length = self.runge_kutta.suggestion.max(shortest).min(longest);
            let attempt = self.attempt(system, now, length);
            let (error, worst) = attempt.unwrap_or((f64::INFINITY, 0));
            let state = &mut self.runge_kutta;
            if error > 1.0 || length >= state.suggestion {
                state.suggestion = length * growth(error);
            }
            if error > 1.0 && length > shortest {
                continue;
            }
            attempt?;
            let forced = if error > 1.0 { state.forced + 1 } else { 0 };
            if error.is_infinite() || forced > FORCED_STEPS {
                return Err(Fault::new(FaultKind::Diverges, equations.spans[worst]));
            }
            self.accept(length);
            self.runge_kutta.forced = forced;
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
                *next = value + rise(weights, slopes, length);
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
            let allowed = allowed_error(size, largest[index]);
            let error = rise(&ERROR, &slopes[index], length).abs() / allowed;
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

    /// Whether the last step's quartic term is far larger than its estimate of the error suggests.
    /// Across a pulse that estimate may cancel by chance, and then does so in every period.
    pub(super) fn bulges(&self) -> bool {
        (0..self.values.len()).any(|index| {
            let size = self.values[index].abs().max(self.next[index].abs());
            let bulge = self.curves[index].coefficients().get(4).copied();
            bulge.unwrap_or(0.0).abs()
                > MOST_BULGE * allowed_error(size, self.runge_kutta.largest[index])
        })
    }

    /// Restores the `drift` of the last step's start.
    pub(super) fn take_back_step(&mut self) {
        for (drift, slopes) in self.drift.iter_mut().zip(&self.runge_kutta.slopes) {
            *drift = slopes[0];
        }
    }

    /// Makes `curves` and `drift` of a step whose end and slopes are known.
    pub(super) fn accept(&mut self, length: f64) {
        let state = &mut self.runge_kutta;
        state.forced = 0;
        for (index, slopes) in state.slopes.iter().enumerate() {
            let start = self.values[index];
            let [early, late, bulge] = bends(self.next[index] - start, slopes, length);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_is_close_to_the_fifth_root() {
        for error in (-80..80).map(|tenth| 1.1_f64.powi(tenth)) {
            let usual = (0.9 * error.powf(-0.2)).clamp(LEAST_GROWTH, MOST_GROWTH);
            assert!((growth(error) / usual - 1.0).abs() < 0.06, "at {error}");
        }
        assert_eq!(
            [0.0, f64::INFINITY].map(growth),
            [MOST_GROWTH, LEAST_GROWTH]
        );
    }
}
