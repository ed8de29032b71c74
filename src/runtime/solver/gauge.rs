//! How far each watched value is from its boundary, as noise measures it, and how long a step that
//! allows.

use super::curved::BEND_FLOOR;
use super::tape::{Leaf, TapeId};
use super::{Equations, Regime, Solver, System};

/// A boundary this many standard deviations away is out of a step's reach.
pub const REACH: f64 = 5.0;

/// The longest step, in the nearest boundary's safe times. Any length would be exact, but a far
/// end would round the start away.
pub const FARTHEST: f64 = 400.0;

/// How much a step is shortened for each standard deviation that the drift leads away from a
/// boundary within it, and how much at most.
pub const UPHILL: f64 = 3.0;
pub const MOST_UPHILL: f64 = 8.0;

/// The step that leaves a boundary keeps one side's drift. That may move it by this share of a
/// standard deviation, unless the step would be shorter than this many grains.
const ESCAPE_DRIFT: f64 = 0.1;
const ESCAPE_FLOOR: f64 = 1e-3;

/// A watched value that noise moves, at the start of a step. A boundary is approached by going
/// down from a positive `distance`; a peak is pushed up by going down too.
#[derive(Clone, Debug)]
pub struct Gauge {
    pub(super) tape: TapeId,
    pub(super) orientation: f64,
    pub(super) distance: f64,
    size: f64,
    pub(super) drift: f64,
    pub(super) spread: f64,
    /// The bridge's variance over that which `spread` would give.
    pub(super) stretch: f64,
    pub(super) is_peak: bool,
    /// For a peak, the exponential draw that gave its height in this step.
    pub(super) draw: Option<f64>,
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
    /// The length of the next step, and whether it leaves a boundary.
    pub(super) fn plan_step(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        regime: Regime,
        (now, longest): (f64, f64),
    ) -> (f64, bool) {
        let escape = self.gauge_watches(equations, now);
        let (is_escaping, longest) = (
            escape.is_some(),
            escape.map_or(longest, |it| it.min(longest)),
        );
        let mut length = longest.min(self.flat_length(equations, now, is_escaping));
        length = self.level_length(equations, now, length);
        length = self.unforced_length(equations, now, length);
        if regime == Regime::VaryingNoise {
            let steady = self.steady_length(equations, system, now);
            let uphill = self.gauges.iter().map(|gauge| gauge.uphill_length(steady));
            length = uphill.fold(length.min(steady), f64::min);
        }
        length = self.straight_length(equations, now, length);
        length = length.max(longest.min(4.0 * f64::EPSILON * now));
        if is_escaping {
            self.ignore_corner(equations, length);
        }
        (length, is_escaping)
    }

    /// Fills `gauges`. If a value starts on its boundary, noise would cross that at once and without
    /// end, so one short step ignores it. Gives how long that step may be.
    fn gauge_watches(&mut self, equations: &Equations, now: f64) -> Option<f64> {
        self.gauges.clear();
        self.shares.clear();
        let mut steepest = None;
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
                let steepness = Some(drift.abs() / spread).filter(|it| it.is_finite());
                watch.steepest = watch.steepest.max(steepness.unwrap_or(0.0));
                steepest = Some(watch.steepest.max(steepest.unwrap_or(0.0)));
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
        let floor = (ESCAPE_FLOOR * equations.grain(now)).max(4.0 * f64::EPSILON * now);
        steepest.map(|steepest| (ESCAPE_DRIFT / steepest).powi(2).max(floor))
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
    pub(super) fn are_aligned(&self, one: &Gauge, other: &Gauge) -> bool {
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
