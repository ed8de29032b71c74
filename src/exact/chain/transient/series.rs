//! Sums `w(k) P^k u` term by term, once for the values and once for the gains.
//!
//! The sum ends as soon as its [`Shape`] brackets the rest closely enough, which may be long before
//! the horizon.
//!
//! A step multiplies each entry by at most `1 + e` more than it should, so `k` steps drift by
//! `k e`. The error of the shape's ratios is `e` too, and counts for every step to the horizon.
//! Where either would be too much, the sum goes on in twice the precision.

use libm::scalbn;

use super::super::double::{DOUBLE_ROUNDING, Double};
use super::kernel::{Kernel, Numbers, TOP_EXPONENT};
use super::shape::{Rest, Shape};
use super::system::{System, WORK_PER_ENTRY};
use super::weights::{Length, Part, Weights};
use super::{
    Bounds, FREE_WORK, Halt, Horizon, Meter, Solution, greatest, is_within, loosen, reserve,
};

/// How long to hope for an early end when the whole series is out of reach.
const TRIAL_WORK: f64 = 1e9;
/// Fast modes usually die within this many mean stays in a state of the slower sort.
const SETTLING_STAYS: f64 = 200.0;
const MOST_SETTLING_STEPS: f64 = 5e4;
/// The hope lasts for as long as each doubling of the work narrows the ratios by this factor.
const HOPEFUL_PROGRESS: f64 = 16.0;
/// The relative precision that is aimed at while it costs next to nothing.
const POLISH: f64 = 1e-13;
const PRECISE_COST: f64 = 9.0;

#[derive(Clone, Copy)]
pub enum Patience {
    /// There is no other way, so failing means giving up.
    Full,
    /// This much work has been reserved for a trial.
    Within(f64),
}

pub struct Series<'a> {
    system: &'a System<'a>,
    parts: Vec<Part>,
    step_work: f64,
    /// The relative error of a step in plain floats.
    plain_error: f64,
    /// How many steps can be taken in them, if not all.
    plain_steps: Option<f64>,
}

impl<'a> Series<'a> {
    pub fn new(system: &'a System<'a>) -> Self {
        let has_values = system.values().any(|value| value > 0.0);
        let parts = [
            (Part::Gains, system.most_gain > 0.0),
            (Part::Values, has_values),
        ];
        let plain_error = (system.longest_row + 5) as f64 * f64::EPSILON / 2.0 + system.error;
        let affordable = system.problem.demand.relative.min(1e-3) / 2.0 / plain_error;
        let curve_work = match (system.problem.checkpoints.len(), &system.focus) {
            (0, _) | (_, None) => 0,
            (points, Some(focus)) => 4 * points + focus.moves.len(),
        };
        Self {
            system,
            parts: (parts.into_iter().filter(|part| part.1).map(|part| part.0)).collect(),
            step_work: (system.entries / 2 + system.size() + curve_work + 30) as f64,
            plain_error,
            plain_steps: (system.length.most() > affordable).then_some(affordable / 2.0),
        }
    }

    /// Without an early end.
    pub fn work(&self) -> f64 {
        let setup = 2 * WORK_PER_ENTRY as usize * (self.system.entries + self.system.size());
        let length = self.system.length;
        let tables = (self.system.problem.checkpoints.len() + 1) as f64 * length.table_work();
        let checks = 40.0 * check_work(self.system) as f64;
        setup as f64 + self.parts.len() as f64 * (self.work_until(length.usual()) + tables + checks)
    }

    fn work_until(&self, steps: f64) -> f64 {
        let precise = (steps - self.plain_steps.unwrap_or(steps)).max(0.0);
        1.1 * self.step_work * (steps + (PRECISE_COST - 1.0) * precise)
    }

    /// A large chain takes long even to settle, and is given that time unless it is too stiff.
    fn trial_work(&self, kernel: &Kernel, meter: &Meter) -> f64 {
        let steps = SETTLING_STAYS / kernel.usual_pace();
        let (work, available) = (self.work_until(steps), meter.remaining() as f64);
        match steps <= MOST_SETTLING_STEPS && work / 8.0 <= available {
            true => work.max(TRIAL_WORK),
            false => TRIAL_WORK,
        }
    }

    /// Also tells whether the bounds are as good as they need be, or can be.
    pub fn sum(&self, patience: Patience, meter: &Meter) -> Result<(Solution, bool), Halt> {
        let system = self.system;
        let is_reserved = matches!(patience, Patience::Full) && reserve(meter, self.work());
        let kernel = Kernel::new(system, self.plain_steps.is_some(), meter)?;
        let mut solution = None;
        let mut is_done = true;
        for &part in &self.parts {
            let trial = match patience {
                Patience::Full if is_reserved => f64::INFINITY,
                Patience::Full => self.trial_work(&kernel, meter),
                Patience::Within(work) => work / self.parts.len() as f64,
            };
            let mut sum = Sum::new(self, &kernel, part, solution.as_ref());
            is_done &= sum.run(trial, patience, meter);
            solution = solution
                .into_iter()
                .chain([sum.finish()])
                .reduce(Solution::plus);
        }
        if !is_done && matches!(patience, Patience::Full) {
            meter.give_up();
        }
        let nothing = || Solution::zero(system.size(), system.problem.checkpoints.len());
        Ok((solution.unwrap_or_else(nothing), is_done))
    }
}

fn check_work(system: &System) -> u64 {
    5 * system.size() as u64 + 300
}

/// One part's series, up to but not including the term `step`. Vectors are scaled by `2^shift`.
struct Sum<'a> {
    series: &'a Series<'a>,
    kernel: &'a Kernel,
    weights: Weights,
    shift: i32,
    /// What the focus is sure to be worth apart from this part, scaled.
    assured: f64,
    step: u64,
    vector: Numbers,
    previous: Numbers,
    total: Numbers,
    drift: f64,
    /// From the next step on.
    must_be_precise: bool,
    curve: Vec<Point>,
}

/// The sum for one checkpoint, averaged over the focus.
struct Point {
    /// Dropped once they have all been used.
    weights: Option<Weights>,
    total: f64,
}

impl<'a> Sum<'a> {
    fn new(
        series: &'a Series<'a>,
        kernel: &'a Kernel,
        part: Part,
        earlier: Option<&Solution>,
    ) -> Self {
        let system = series.system;
        let zeros = || Numbers {
            heads: vec![0.0; kernel.padded_size()],
            tails: Vec::new(),
        };
        let mut vector = zeros();
        match part {
            Part::Gains => vector.heads[..system.size()].copy_from_slice(&kernel.gains),
            Part::Values => (vector.heads.iter_mut().zip(system.values()))
                .for_each(|(entry, value)| *entry = value),
        }
        let shift = TOP_EXPONENT - libm::frexp(greatest(vector.heads.iter().copied())).1;
        for entry in &mut vector.heads {
            *entry = scalbn(*entry, shift);
        }
        let assured = system.focus.as_ref().map_or(0.0, |focus| {
            focus.gain.head
                + earlier.map_or(0.0, |earlier| focus.average(|place| earlier.at(place)).0)
        });
        let curve = system.problem.checkpoints.iter().map(|&checkpoint| {
            let length = match (system.length, system.problem.horizon) {
                (Length::Poisson(mean), Horizon::Time(time)) => {
                    Length::Poisson(mean * (checkpoint / time))
                }
                (length, _) => length,
            };
            Point {
                weights: Some(Weights::new(length, part)),
                total: 0.0,
            }
        });
        Self {
            series,
            kernel,
            weights: Weights::new(system.length, part),
            shift,
            assured: scalbn(assured, shift),
            step: 0,
            vector,
            previous: zeros(),
            total: zeros(),
            // For the rounding of the first vector, of the weights, and of the bounds themselves.
            drift: system.error + 12.0 * f64::EPSILON,
            must_be_precise: false,
            curve: curve.collect(),
        }
    }

    /// Tells whether the sum came to an end within about `trial` work.
    fn run(&mut self, mut trial: f64, patience: Patience, meter: &Meter) -> bool {
        let (series, start) = (self.series, meter.spent());
        let (length, demand) = (series.system.length, series.system.problem.demand);
        let is_reserved = trial == f64::INFINITY;
        let mut is_overdue = false;
        let mut spread_at_half = None;
        let mut polished_by = None;
        loop {
            let is_halted = self.advance_to(self.next_check(), meter).is_err();
            let shape = self.shape();
            let is_met = self.is_within(shape, self.drift, demand.relative, demand.absolute / 2.0);
            let polish = POLISH.min(demand.relative / 4.0).max(self.drift / 2.0);
            if self.is_within(shape, 0.0, polish, 0.0) || self.step as f64 > length.most() {
                return true;
            }
            if is_halted {
                return is_met;
            }
            let spent = (meter.spent() - start) as f64;
            if is_met {
                let extra = FREE_WORK + spent / 64.0;
                let limit = *polished_by.get_or_insert(spent + extra);
                let stride = (self.next_check() - self.step + 4) as f64 * self.step_work();
                if spent + stride > limit || !reserve(meter, 2.0 * stride) {
                    return true;
                }
                continue;
            }
            let spread = shape.spread();
            // Ratios that differ by little more than their rounding will come no closer.
            self.must_be_precise |=
                series.plain_steps.is_some() && spread <= 6.0 * self.step_error();
            if is_reserved && !is_overdue && self.step as f64 >= length.usual() {
                // A tiny result needs more terms. Without a reservation, they are taken on trust.
                is_overdue = true;
                reserve(meter, series.work_until(length.most()) - spent);
            }

            if spent >= trial {
                let is_hopeful =
                    spread_at_half.is_some_and(|half| HOPEFUL_PROGRESS * spread < half);
                if !is_hopeful || !matches!(patience, Patience::Full) {
                    return false;
                }
                (trial, spread_at_half) = (2.0 * trial, Some(spread));
            } else if spent >= trial / 2.0 && spread_at_half.is_none() {
                spread_at_half = Some(spread);
            }
        }
    }

    /// A check costs a few steps. They come closer together where the weights fall off.
    fn next_check(&self) -> u64 {
        let next = self.step + 8 + self.step / 12;
        match self.series.system.length {
            Length::Poisson(mean) => {
                let falling = (mean + 4.0 * mean.sqrt()) as u64;
                next.min(falling.max(self.step.saturating_add((4.0 + mean.sqrt() / 2.0) as u64)))
            }
            Length::Exactly(steps) => next.min(steps),
        }
    }

    fn is_precise(&self) -> bool {
        !self.vector.tails.is_empty()
    }

    fn become_precise(&mut self) {
        for numbers in [&mut self.vector, &mut self.previous, &mut self.total] {
            numbers.tails.resize(numbers.heads.len(), 0.0);
        }
    }

    fn step_error(&self) -> f64 {
        let system = self.series.system;
        match self.is_precise() {
            true => Double::sum_rounding(system.longest_row + 1) + DOUBLE_ROUNDING + system.error,
            false => self.series.plain_error,
        }
    }

    fn step_work(&self) -> f64 {
        self.series.step_work * if self.is_precise() { PRECISE_COST } else { 1.0 }
    }

    /// Takes at least one step, so that there are two vectors of one precision to compare.
    fn advance_to(&mut self, end: u64, meter: &Meter) -> Result<(), Halt> {
        loop {
            let plain_steps = self.series.plain_steps.unwrap_or(f64::INFINITY);
            if self.must_be_precise || self.step as f64 >= plain_steps {
                self.become_precise();
            }
            let work = self.step_work() as u64 + self.weights.work_at(self.step) + self.plot();
            let weight = self.weights.at(self.step);
            let (vector, next, total) = (&self.vector, &mut self.previous, &mut self.total);
            if vector.tails.is_empty() {
                (self.kernel).step(&vector.heads, &mut next.heads, weight, &mut total.heads);
            } else {
                self.kernel.precise_step(vector, next, weight, total);
            }
            std::mem::swap(&mut self.vector, &mut self.previous);
            self.drift += self.step_error();
            self.step += 1;
            meter.spend(work)?;
            if self.step >= end {
                return meter.spend(check_work(self.series.system));
            }
        }
    }

    fn at_focus(&self) -> f64 {
        let focus = self.series.system.focus.as_ref();
        focus.map_or(0.0, |row| {
            row.average(|place| (self.vector.heads[place], 0.0)).0
        })
    }

    /// Adds the current term to the curve, and gives the work of any tables that this makes.
    fn plot(&mut self) -> u64 {
        if self.curve.is_empty() {
            return 0;
        }
        let (entry, mut work) = (self.at_focus(), 0);
        for point in &mut self.curve {
            if let Some(weights) = &point.weights {
                work += weights.work_at(self.step);
                point.total += weights.at(self.step) * entry;
                if weights.mass(self.step) == 0.0 {
                    point.weights = None;
                }
            }
        }
        work
    }

    fn shape(&self) -> Shape {
        let size = self.series.system.size();
        Shape::new(
            &self.previous,
            &self.vector,
            size,
            self.step,
            self.step_error(),
        )
    }

    /// Bounds what is left of a series with these weights.
    fn rest(&self, shape: Shape, weights: &Weights) -> Rest {
        let most_leak = loosen((0.0, self.kernel.most_leak), self.series.system.error).1;
        shape.rest(weights, self.step, most_leak)
    }

    fn rest_at(&self, rest: Rest, place: usize) -> (f64, f64) {
        rest.at(self.previous.heads[place], self.vector.heads[place])
    }

    /// Bounds the whole series in a place, apart from the drift.
    fn bounds_at(&self, rest: Rest, place: usize) -> (f64, f64) {
        let (total, (low, high)) = (self.total.heads[place], self.rest_at(rest, place));
        (total + low, total + high)
    }

    fn is_within(&self, shape: Shape, drift: f64, relative: f64, absolute: f64) -> bool {
        let system = self.series.system;
        let absolute = scalbn(absolute, self.shift);
        let rest = self.rest(shape, &self.weights);
        let at = |place| self.bounds_at(rest, place);
        let passes = |(low, high): (f64, f64)| {
            let bounds = (low * (1.0 - drift), high * (1.0 + drift));
            is_within(
                bounds,
                0.95 * relative,
                absolute.max(relative * self.assured / 4.0),
            )
        };
        match &system.focus {
            Some(focus) => passes(focus.average(at)),
            None => (0..system.size()).all(|place| passes(at(place))),
        }
    }

    fn unscale(&self, bounds: (f64, f64), error: f64) -> (f64, f64) {
        let (low, high) = loosen(bounds, error);
        (scalbn(low, -self.shift), scalbn(high, -self.shift))
    }

    /// The bounds take over the memory of two of the vectors.
    fn finish(mut self) -> Solution {
        let (shape, size) = (self.shape(), self.series.system.size());
        let (curve, rest) = (self.finish_curve(shape), self.rest(shape, &self.weights));
        for place in 0..size {
            (self.previous.heads[place], self.vector.heads[place]) =
                self.unscale(self.bounds_at(rest, place), self.drift);
        }
        let (mut low, mut high) = (self.previous.heads, self.vector.heads);
        low.truncate(size);
        high.truncate(size);
        Solution {
            bounds: Bounds { low, high },
            curve,
        }
    }

    fn finish_curve(&self, shape: Shape) -> Vec<(f64, f64)> {
        let system = self.series.system;
        let (Some(focus), Length::Poisson(mean)) = (&system.focus, system.length) else {
            return vec![(0.0, 0.0); self.curve.len()];
        };
        // A checkpoint's mean is rounded, which changes the chance of `k` steps by `|k - mean|`
        // roundings.
        let roundings =
            self.step as f64 + focus.moves.len() as f64 + 2.0 * (system.length.most() - mean);
        let finish = |point: &Point| {
            let left = point.weights.as_ref().map_or((0.0, 0.0), |weights| {
                let rest = self.rest(shape, weights);
                focus.average(|place| self.rest_at(rest, place))
            });
            let bounds = (point.total + left.0, point.total + left.1);
            self.unscale(bounds, self.drift + roundings * f64::EPSILON)
        };
        self.curve.iter().map(finish).collect()
    }
}
