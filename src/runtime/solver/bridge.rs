//! What noise does between the two ends of a step.
//!
//! Given the ends, a watched value is a Brownian bridge. Its chance of meeting a boundary, the
//! time at which it does, and its maximum all have known laws. These are exact for one flat
//! boundary and constant coefficients, and `gauge` keeps steps short enough for that.

use super::gauge::Gauge;
use super::{Equations, Regime, Solver, Stepped, System};
use crate::ir::Fault;
use crate::random::Stream;

/// A boundary is not tested if its chance is under `exp(-NEGLIGIBLE)`: no uniform draw is that fine.
pub const NEGLIGIBLE: f64 = 37.0;

impl Solver {
    /// Takes one step with noise, which ends at the first boundary that it meets.
    pub(super) fn diffuse(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        stream: &mut Stream,
        regime: Regime,
        (now, longest): (f64, f64),
    ) -> Result<Stepped, Fault> {
        let (mut length, is_escaping) = self.plan_step(equations, system, regime, (now, longest));
        self.noisy_step(
            equations,
            (regime == Regime::VaryingNoise).then_some(&mut *system),
            stream,
            (now, length),
        )?;
        let mut stepped = Stepped {
            length,
            stops: is_escaping,
        };
        self.escapes += u64::from(is_escaping);
        let mut position = 1.0;
        if let Some(crossing) = self.search_step(equations, now, length) {
            position = crossing;
            self.wander(stream, position, length);
            stepped = Stepped {
                length: position * length,
                stops: true,
            };
        }
        let varies = regime == Regime::VaryingNoise && self.diffusion.noise_varies;
        let likeliest = self.likeliest_hit(
            equations,
            varies.then_some(&mut *system),
            now,
            stepped.length,
        );
        let chance = likeliest.map_or(1.0, |_| stream.uniform());
        let is_hit = likeliest.is_some_and(|(_, _, of_hit)| chance < of_hit);
        if let (true, Some((index, remaining, _))) = (is_hit, likeliest) {
            let share = hitting_share(&self.gauges[index], remaining, stepped.length, stream);
            self.shorten(stream, position, share, stepped.length);
            (position, length) = (share, stepped.length);
            stepped = Stepped {
                length: share * length,
                stops: true,
            };
            self.project(equations, index, now + stepped.length, length);
        }
        self.raise_smooth_peaks(equations, now, length, position);
        let nearest = likeliest.map(|(index, ..)| (index, if is_hit { 1.0 } else { chance }));
        if is_escaping {
            self.drop_piecewise_peaks(equations);
        }
        self.raise_noisy_peaks(
            equations,
            varies.then_some(system),
            stream,
            nearest,
            (now, stepped.length),
        );
        Ok(stepped)
    }

    /// The piece that such a tape follows may hold on one side of a boundary only.
    fn drop_piecewise_peaks(&mut self, equations: &Equations) {
        for gauge in &mut self.gauges {
            gauge.is_peak &= !equations.tapes[gauge.tape].is_piecewise;
        }
    }

    /// The boundary likeliest to be met, its distance at the step's end, and that chance.
    /// The system is given if the noise varies.
    fn likeliest_hit(
        &mut self,
        equations: &Equations,
        mut system: Option<&mut impl System>,
        now: f64,
        length: f64,
    ) -> Option<(usize, f64, f64)> {
        let mut likeliest: Option<(usize, f64, f64)> = None;
        let mut best_rank = (f64::INFINITY, f64::INFINITY);
        for index in 0..self.gauges.len() {
            let Gauge {
                tape,
                orientation,
                mut distance,
                spread,
                is_peak,
                ..
            } = self.gauges[index];
            let mut remaining = orientation * self.value_of(equations, tape, now + length, true).0;
            let variance = spread * spread * length;
            if is_peak || distance * remaining.max(0.0) >= variance * (0.5 * NEGLIGIBLE) {
                continue;
            }
            if !equations.tapes[tape].is_affine {
                let early = self.true_distance(equations, index, (now, false), length);
                let late = self.true_distance(equations, index, (now + length, true), length);
                if early.is_none() && late.is_none() && remaining > 0.0 {
                    continue;
                }
                distance = early.unwrap_or(distance);
                remaining = late
                    .filter(|&late| remaining > 0.0 || late <= 0.0)
                    .unwrap_or(remaining);
                self.gauges[index].distance = distance;
            }
            let product = distance * remaining.max(0.0);
            if let Some(system) = system.as_deref_mut() {
                let early = self.halfway_ratio(system, index, (now, false), distance);
                let late = (remaining > 0.0)
                    .then(|| self.halfway_ratio(system, index, (now + length, true), remaining));
                self.gauges[index].stretch = early * late.unwrap_or(early);
            }
            let exponent = 2.0 * product / (variance * self.gauges[index].stretch);
            let rank = (exponent, distance / spread);
            if rank < best_rank {
                (best_rank, likeliest) = (rank, Some((index, remaining, libm::exp(-exponent))));
            }
        }
        likeliest
    }

    /// The spread halfway from one end of the step to a boundary, over that at the step's start.
    ///
    /// Noise is constant where distance is measured as the integral of `1 / spread` (Lamperti's
    /// transform), and this is the midpoint rule for that. With the start's spread alone, the
    /// chance of a hit would have a bias of the order of the step's length.
    fn halfway_ratio(
        &mut self,
        system: &mut impl System,
        index: usize,
        (time, at_end): (f64, bool),
        distance: f64,
    ) -> f64 {
        let (gauge, from) = (
            &self.gauges[index],
            if at_end { &self.next } else { &self.values },
        );
        let responses = || self.shares[gauge.shares..].iter().zip(&self.noise);
        let excess = 0.5 * gauge.orientation * distance / (gauge.spread * gauge.spread);
        let halfway = (from.iter().zip(responses()))
            .map(|(value, (share, noise))| value - excess * share * noise);
        let Some(there) = self.diffusion.noise_at(system, time, halfway) else {
            return 1.0;
        };
        let variance: f64 = (responses().zip(there))
            .filter(|((share, _), _)| **share != 0.0)
            .map(|((share, noise), there)| (share * there / noise).powi(2))
            .sum();
        let ratio = variance.sqrt() / gauge.spread;
        if ratio.is_normal() { ratio } else { 1.0 }
    }

    /// Moves the step's end back to a position, with the bridge's own noise there.
    fn wander(&mut self, stream: &mut Stream, position: f64, length: f64) {
        let deviation = (position * (1.0 - position) * length).sqrt();
        for (index, next) in self.next.iter_mut().enumerate() {
            let noise = self.noise[index];
            *next = self.curves[index].at(position)
                + if noise == 0.0 {
                    0.0
                } else {
                    noise * deviation * stream.normal()
                };
        }
    }

    /// Moves the end of a step, which has been cut at `position`, back to a share of that.
    fn shorten(&mut self, stream: &mut Stream, position: f64, share: f64, length: f64) {
        for (index, curve) in self.curves.iter_mut().enumerate() {
            let (start, end) = (self.values[index], self.next[index]);
            *curve = if self.noise[index] == 0.0 {
                curve.stretched(position)
            } else {
                [start, end - start].into_iter().collect()
            };
        }
        self.wander(stream, share, length);
    }

    /// Conditions the end of a step, which was cut from this length, on lying on the boundary, by
    /// moving it along the noise.
    fn project(&mut self, equations: &Equations, index: usize, time: f64, length: f64) {
        let Gauge {
            tape,
            orientation,
            shares,
            ..
        } = self.gauges[index];
        if let Some((variable, bound)) = self.watches[tape].level(&equations.tapes[tape]) {
            self.next[variable] = bound;
        } else if equations.tapes[tape].is_affine {
            self.approach(equations, index, time, 2);
        } else if let Some(distance) = self.true_distance(equations, index, (time, true), length) {
            self.lower(index, orientation * distance);
        } else {
            let (end, before) = (
                self.next.clone(),
                self.value_of(equations, tape, time, true).0,
            );
            self.approach(equations, index, time, 12);
            // A change of sign at a pole has no root to converge to.
            let converges = self.value_of(equations, tape, time, true).0.abs() < 0.1 * before.abs();
            if !converges {
                self.next = end;
            }
        }
        if !equations.tapes[tape].is_affine {
            self.met_curve_at = Some(time);
        }
        let shares = &self.shares[shares..][..self.values.len()];
        let heading = shares.iter().map(|share| -orientation * share);
        self.sides.arrive(time, heading);
    }

    /// Newton's method for the boundary, with the slope at the step's start.
    fn approach(&mut self, equations: &Equations, index: usize, time: f64, rounds: u32) {
        for _ in 0..rounds {
            let value = self
                .value_of(equations, self.gauges[index].tape, time, true)
                .0;
            self.lower(index, value);
        }
    }

    /// Moves the step's end along the noise, as far as lowers a flat tape by this much.
    fn lower(&mut self, index: usize, amount: f64) {
        let Gauge { spread, shares, .. } = self.gauges[index];
        let excess = amount / (spread * spread);
        if excess.is_finite() {
            for (variable, next) in self.next.iter_mut().enumerate() {
                *next -= excess * self.shares[shares + variable] * self.noise[variable];
            }
        }
    }

    /// `nearest` is the boundary that was tested, with the draw that decided it. A peak that moves
    /// with it must use the same draw, or it could pass a boundary that was not met. So must peaks
    /// that move together. The system is given if the noise varies: the peak is then found again,
    /// with the noise halfway to it.
    fn raise_noisy_peaks(
        &mut self,
        equations: &Equations,
        mut system: Option<&mut impl System>,
        stream: &mut Stream,
        nearest: Option<(usize, f64)>,
        (now, length): (f64, f64),
    ) {
        for index in 0..self.gauges.len() {
            let gauge = &self.gauges[index];
            if !gauge.is_peak {
                continue;
            }
            let shared = nearest.filter(|&(other, _)| self.are_aligned(gauge, &self.gauges[other]));
            let of_peak = |other: &Gauge| other.draw.filter(|_| self.are_aligned(gauge, other));
            let exponent = match shared {
                Some((other, chance)) => -libm::log(chance) * self.gauges[other].stretch,
                None => {
                    (self.gauges.iter().find_map(of_peak)).unwrap_or_else(|| stream.exponential())
                }
            };
            let (tape, spread, start) = (gauge.tape, gauge.spread, -gauge.distance);
            self.gauges[index].draw = Some(exponent);
            let is_affine = equations.tapes[tape].is_affine;
            let (start, end) = match is_affine {
                true => (start, self.value_of(equations, tape, now + length, true).0),
                false => (0.0, self.flat_gain(index, length)),
            };
            let peak_with = |stretch: f64| {
                let variance = spread * spread * length * stretch;
                0.5 * (start + end + ((end - start).powi(2) + 2.0 * variance * exponent).sqrt())
            };
            let mut peak = peak_with(1.0);
            if let (Some(system), None) = (system.as_deref_mut(), shared) {
                let early = self.halfway_ratio(system, index, (now, false), peak - start);
                let late = self.halfway_ratio(system, index, (now + length, true), peak - end);
                peak = peak_with(early * late);
            }
            if exponent == 0.0 {
                // The step ends on a boundary, which rounding must not carry the peak past.
                peak = start.max(end);
            }
            if !is_affine {
                peak = self.true_peak(equations, index, peak, (now, length));
            }
            let watch = &mut self.watches[tape];
            watch.highest = watch.highest.max(peak);
        }
    }
}

/// The share of the step after which a bridge that meets the boundary first does so. A change of
/// time makes the bridge a drifting Wiener process, whose passage time is inverse Gaussian; that
/// is drawn as by Michael, Schucany and Haas (1976).
fn hitting_share(gauge: &Gauge, remaining: f64, length: f64, stream: &mut Stream) -> f64 {
    let mean = gauge.distance / remaining.abs().max(1e-12 * gauge.distance);
    let shape = (gauge.distance / gauge.spread).powi(2) / (gauge.stretch * length);
    let ratio = mean * stream.normal().powi(2) / (2.0 * shape);
    let smaller = mean / (1.0 + ratio + (ratio * (ratio + 2.0)).sqrt());
    let passage = if stream.uniform() * (mean + smaller) <= mean {
        smaller
    } else {
        mean * mean / smaller
    };
    1.0 / (1.0 + 1.0 / passage)
}
