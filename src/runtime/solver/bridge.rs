//! What noise does between the two ends of a step.
//!
//! Given the ends, a watched value is a Brownian bridge. Its chance of meeting a boundary, the
//! time at which it does, and its maximum all have known laws. These are exact for one flat
//! boundary and constant coefficients, so steps are kept short enough for that to be the case.

use super::curved::BEND_FLOOR;
use super::tape::{Leaf, TapeId};
use super::{Equations, Regime, Solver, Stepped, System};
use crate::ir::Fault;
use crate::random::Stream;

/// A boundary this many standard deviations away is out of a step's reach.
pub const REACH: f64 = 5.0;

/// The longest step, in the nearest boundary's safe times. Any length would be exact, but a far
/// end would round the start away.
pub const FARTHEST: f64 = 400.0;

/// How much a step is shortened for each standard deviation that the drift leads away from a
/// boundary within it, and how much at most.
pub const UPHILL: f64 = 3.0;
pub const MOST_UPHILL: f64 = 8.0;

/// A boundary is not tested if its chance is under `exp(-NEGLIGIBLE)`: no uniform draw is that fine.
pub const NEGLIGIBLE: f64 = 37.0;

/// A watched value that noise moves, at the start of a step. A boundary is approached by going
/// down from a positive `distance`; a peak is pushed up by going down too.
#[derive(Clone, Debug)]
pub struct Gauge {
    pub(super) tape: TapeId,
    pub(super) orientation: f64,
    distance: f64,
    size: f64,
    pub(super) drift: f64,
    pub(super) spread: f64,
    /// The bridge's variance over that which `spread` would give.
    stretch: f64,
    is_peak: bool,
    /// For a peak, the exponential draw that gave its height in this step.
    draw: Option<f64>,
    /// Where its part of each variable's noise begins in `Solver::shares`.
    pub(super) shares: usize,
}

impl Gauge {
    /// The time within which the boundary is out of reach.
    fn safe_time(&self) -> f64 {
        let by_noise = self.distance / (REACH * self.spread);
        (by_noise * by_noise).min(self.distance / (REACH * self.drift.min(0.0).abs()))
    }

    /// A drift that varies bends the bridge, which is taken as straight. Where the drift leads away
    /// from a boundary, the chance of meeting it is that much more sensitive to the error, and
    /// splitting meets such a boundary at every level.
    fn uphill_length(&self, steady: f64) -> f64 {
        if self.is_peak || self.safe_time() > steady {
            return steady;
        }
        let pull = self.drift * steady.sqrt() / self.spread;
        steady / (UPHILL * pull).clamp(1.0, MOST_UPHILL)
    }
}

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
        let is_escaping = self.gauge_watches(equations, now);
        let mut length = longest.min(self.flat_length(equations, now, is_escaping));
        length = self.level_length(equations, now, length);
        if regime == Regime::VaryingNoise {
            let steady = self.steady_length(equations, system, now);
            let uphill = self.gauges.iter().map(|gauge| gauge.uphill_length(steady));
            length = uphill.fold(length.min(steady), f64::min);
        }
        length = length.max(longest.min(4.0 * f64::EPSILON * now));
        if is_escaping {
            self.ignore_corner(equations, length);
        }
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
            // The piece that such a tape follows may hold on one side of the boundary only.
            let is_piecewise = |gauge: &Gauge| equations.tapes[gauge.tape].is_piecewise;
            for gauge in self.gauges.iter_mut().filter(|gauge| is_piecewise(gauge)) {
                gauge.is_peak = false;
            }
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

    /// Fills `gauges`, and says whether a value starts on its boundary. Noise would cross that one
    /// at once and without end, so one short step ignores it.
    fn gauge_watches(&mut self, equations: &Equations, now: f64) -> bool {
        self.gauges.clear();
        self.shares.clear();
        let mut is_escaping = false;
        for place in 0..self.active.len() {
            let (tape, shares) = (self.active[place], self.shares.len());
            let spread = self.push_shares(equations, tape, now);
            let (value, size) = self.value_of(equations, tape, now, false);
            let drift = self.slope_of(equations, tape, now, None);
            let is_peak = equations.tapes[tape].comparison.is_none();
            let watch = &mut self.watches[tape];
            watch.is_noisy = spread > 0.0 || watch.is_on_pole;
            let orientation = if is_peak {
                -1.0
            } else {
                watch.sign as i8 as f64
            };
            let (distance, drift) = (orientation * value, orientation * drift);
            let is_on_boundary = watch.is_on_boundary || watch.is_on_pole || distance <= 0.0;
            if watch.is_noisy && !is_peak && is_on_boundary {
                is_escaping = true;
            } else if watch.is_noisy && distance.is_finite() {
                self.gauges.push(Gauge {
                    tape,
                    orientation,
                    distance,
                    size,
                    drift,
                    spread,
                    stretch: 1.0,
                    is_peak,
                    draw: None,
                    shares,
                });
            }
        }
        is_escaping
    }

    /// Going from one boundary to another, noise often comes as near to their corner as rounding
    /// can tell. So the shortest step off a boundary also ignores those that are well within it.
    fn ignore_corner(&mut self, equations: &Equations, length: f64) {
        self.gauges.retain(|gauge| {
            let is_close = gauge.distance < 0.1 * gauge.spread * length.sqrt();
            gauge.is_peak || !is_close || !equations.tapes[gauge.tape].is_affine
        });
    }

    /// Appends the tape's response to each variable's noise, and gives their joint size.
    pub(super) fn push_shares(&mut self, equations: &Equations, tape: TapeId, now: f64) -> f64 {
        let mut variance = 0.0;
        for index in 0..self.values.len() {
            let is_moved = self.noise[index] != 0.0;
            let share = if is_moved {
                self.slope_of(equations, tape, now, Some(index))
            } else {
                0.0
            };
            variance += share * share;
            self.shares.push(share);
        }
        variance.sqrt()
    }

    fn move_as_one(&self, one: &Gauge, other: &Gauge) -> bool {
        let (pace, other_pace) = (one.drift / one.spread, other.drift / other.spread);
        (pace - other_pace).abs() <= 1e-9 * pace.abs() && self.are_aligned(one, other)
    }

    /// Whether noise moves the two as one.
    fn are_aligned(&self, one: &Gauge, other: &Gauge) -> bool {
        let pairs = self.shares[one.shares..]
            .iter()
            .zip(&self.shares[other.shares..])
            .take(self.values.len());
        let covariance: f64 = pairs.map(|(left, right)| left * right).sum();
        one.orientation * other.orientation * covariance > (1.0 - 1e-9) * one.spread * other.spread
    }

    /// The longest step within which at most one boundary is in reach, and that one is flat.
    fn flat_length(&self, equations: &Equations, now: f64, is_escaping: bool) -> f64 {
        let grain = equations.grain(now);
        let is_curved = |&tape: &TapeId| !equations.tapes[tape].is_affine;
        let has_rival = |peak: &Gauge| {
            self.gauges
                .iter()
                .any(|other| !self.move_as_one(peak, other))
        };
        let shares_peak = self
            .gauges
            .iter()
            .any(|gauge| gauge.is_peak && has_rival(gauge));
        let mut length = match (
            is_escaping || shares_peak,
            self.active.iter().any(is_curved),
        ) {
            (true, _) => grain,
            (false, true) => equations.stride(now),
            (false, false) => f64::INFINITY,
        };
        // With several noises, a curved peak is taken as flat across the line that is searched.
        for gauge in &self.gauges {
            let shares = &self.shares[gauge.shares..][..self.values.len()];
            let noises = || shares.iter().filter(|&&share| share != 0.0).count();
            if gauge.is_peak && is_curved(&gauge.tape) && noises() > 1 {
                let headroom = self.watches[gauge.tape].highest + gauge.distance;
                let push = (headroom / REACH).max(0.1 * gauge.size) / gauge.spread;
                length = length.min((push * push).max(BEND_FLOOR * grain));
            }
        }
        let boundaries = || self.gauges.iter().filter(|gauge| !gauge.is_peak);
        let Some(nearest) =
            boundaries().min_by(|one, other| one.safe_time().total_cmp(&other.safe_time()))
        else {
            return length;
        };
        for gauge in boundaries() {
            let mut allowed = gauge.safe_time();
            if is_curved(&gauge.tape) {
                allowed = allowed
                    .max((0.01 * gauge.size / gauge.spread).powi(2))
                    .max(BEND_FLOOR * grain);
            } else if !is_escaping && self.move_as_one(gauge, nearest) {
                continue;
            }
            length = length.min(allowed.max(1e-9 * grain));
        }
        length.min((FARTHEST * nearest.safe_time()).max(grain))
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

    /// The tape's value and size at the step's start, or at its end.
    pub(super) fn value_of(
        &mut self,
        equations: &Equations,
        tape: TapeId,
        time: f64,
        at_end: bool,
    ) -> (f64, f64) {
        let (watch, values) = (
            &self.watches[tape],
            if at_end { &self.next } else { &self.values },
        );
        if let Some((variable, bound)) = watch.level(&equations.tapes[tape]) {
            return (
                values[variable] - bound,
                values[variable].abs() + bound.abs(),
            );
        }
        equations.tapes[tape].value(&mut self.workspace, |leaf| match leaf {
            Leaf::Input(index) => watch.inputs[index].at(time - watch.since),
            Leaf::Variable(index) => values[index],
        })
    }

    /// The tape's derivative along the drift, or along the noise of one variable.
    pub(super) fn slope_of(
        &mut self,
        equations: &Equations,
        tape: TapeId,
        now: f64,
        noise_of: Option<usize>,
    ) -> f64 {
        let watch = &self.watches[tape];
        if let Some((variable, _)) = watch.level(&equations.tapes[tape]) {
            let slope = match noise_of {
                None => self.drift[variable],
                Some(moved) if moved == variable => self.noise[variable],
                Some(_) => 0.0,
            };
            return if slope.is_finite() { slope } else { 0.0 };
        }
        equations.tapes[tape].slope(&mut self.workspace, |leaf| match (leaf, noise_of) {
            (Leaf::Input(index), _) => {
                let (value, slope) = watch.inputs[index].enclosure(now - watch.since, 0.0);
                (value.low, if noise_of.is_none() { slope.low } else { 0.0 })
            }
            (Leaf::Variable(index), None) => (self.values[index], self.drift[index]),
            (Leaf::Variable(index), Some(moved)) => (
                self.values[index],
                if index == moved {
                    self.noise[index]
                } else {
                    0.0
                },
            ),
        })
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
