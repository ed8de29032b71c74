//! The weights `w(k)` of a series `sum of w(k) P^k u`, and bounds on what is left of it.

use std::cell::OnceCell;

use libm::{exp, expm1, log1p};

use super::super::double::Double;
use super::super::rounding::power_of_two;
use super::loosen;

/// The number `N` of steps that a path takes.
#[derive(Clone, Copy)]
pub enum Length {
    /// With this mean.
    Poisson(f64),
    Exactly(u64),
}

impl Length {
    /// `N` is less with a chance below 2^-1000, by Chernoff's bound.
    fn least(self) -> u64 {
        match self {
            Self::Poisson(mean) => (mean - 38.0 * mean.sqrt()) as u64,
            Self::Exactly(steps) => steps,
        }
    }

    /// `N` is more with a chance below 2^-1000, by Bernstein's bound.
    pub fn most(self) -> f64 {
        match self {
            Self::Poisson(mean) => mean + 38.0 * mean.sqrt() + 470.0,
            Self::Exactly(steps) => steps as f64,
        }
    }

    pub fn table_work(self) -> f64 {
        match self {
            Self::Poisson(mean) => 10.0 * (mean.min(38.0 * mean.sqrt()) + self.most() - mean),
            Self::Exactly(_) => 0.0,
        }
    }

    /// As many steps as usually suffice.
    pub fn usual(self) -> f64 {
        match self {
            Self::Poisson(mean) => mean + 10.0 * mean.sqrt() + 30.0,
            Self::Exactly(steps) => steps as f64,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    /// `w(k)` is the chance that `N = k`.
    Values,
    /// `w(k)` is the chance that `N > k`.
    Gains,
}

pub struct Weights {
    length: Length,
    part: Part,
    first: u64,
    /// From the `first` step on: each weight, and its sum with all later ones. Made when the series
    /// gets there, which it never does if the table would be huge.
    table: OnceCell<Vec<(f64, f64)>>,
}

impl Weights {
    pub fn new(length: Length, part: Part) -> Self {
        Self {
            length,
            part,
            first: length.least(),
            table: OnceCell::new(),
        }
    }

    /// The work of making the table, if it is needed first at this step.
    pub fn work_at(&self, step: u64) -> u64 {
        match step == self.first {
            true => self.length.table_work() as u64,
            false => 0,
        }
    }

    fn entry(&self, step: u64) -> (f64, f64) {
        let Some(index) = step.checked_sub(self.first) else {
            return match (self.part, self.length) {
                (Part::Values, _) => (0.0, 1.0),
                (Part::Gains, Length::Poisson(mean)) => (1.0, mean - step as f64),
                (Part::Gains, Length::Exactly(steps)) => (1.0, (steps - step) as f64),
            };
        };
        let table = self.table.get_or_init(|| self.tabulate());
        table.get(index as usize).copied().unwrap_or_default()
    }

    pub fn at(&self, step: u64) -> f64 {
        self.entry(step).0
    }

    /// The sum of the weights from this step on.
    pub fn mass(&self, step: u64) -> f64 {
        self.entry(step).1
    }

    /// How many later steps have a weight.
    pub fn steps_after(&self, step: u64) -> f64 {
        match self.length {
            Length::Poisson(_) => (self.length.most() - step as f64).max(1.0),
            Length::Exactly(steps) => steps.saturating_sub(step) as f64,
        }
    }

    fn tabulate(&self) -> Vec<(f64, f64)> {
        let chances = match self.length {
            Length::Poisson(mean) => poisson(mean, self.first, self.length.most() as u64),
            Length::Exactly(_) => vec![Double::ONE],
        };
        let total: Double = chances.iter().copied().sum();
        let (mut later, mut mass) = (Double::ZERO, Double::ZERO);
        let mut table = vec![(0.0, 0.0); chances.len()];
        for (entry, chance) in table.iter_mut().zip(chances).rev() {
            let weight = match self.part {
                Part::Values => chance,
                Part::Gains => later,
            };
            later += chance;
            mass += weight;
            *entry = (weight.head / total.head, mass.head / total.head);
        }
        table
    }

    /// Bounds the sum over `j` of `w(step + j) * (1 - decay)^j`.
    pub fn rest(&self, step: u64, decay: f64) -> (f64, f64) {
        let mass = self.mass(step);
        let is_last = matches!(self.length, Length::Exactly(steps) if step >= steps);
        if decay == 0.0 || mass == 0.0 || is_last {
            return (mass, mass);
        }
        if decay > 0.99 {
            return (self.at(step), self.rest(step, 0.99).1);
        }
        let (low, high) = self.closed_form(step, decay);
        // `max` and `min` also discard a result that is not a number.
        match decay > 0.0 {
            true => (low.max(self.at(step)), high.min(mass)),
            false => (low.max(mass), high.min(f64::INFINITY)),
        }
    }

    /// With `r = 1 - decay` and `k = step`, the sums are the means of `r^(N - k)` and of
    /// `(1 - r^(N - k)) / decay` over the outcomes `N >= k`. Over all outcomes, the generating
    /// function of `N` gives them. The outcomes `N < k` are then allowed for by Chernoff's bound.
    fn closed_form(&self, step: u64, decay: f64) -> (f64, f64) {
        let taken = step as f64;
        let (ahead, behind) = match self.length {
            Length::Poisson(mean) => (-mean * decay, -taken * log1p(-decay)),
            Length::Exactly(steps) => ((steps - step) as f64 * log1p(-decay), 0.0),
        };
        let error = 4.0 * f64::EPSILON * (ahead.abs() + behind.abs());
        let exponents = [ahead + behind - error, ahead + behind + error];
        // The logarithm of a bound on the chance of fewer steps, with the mean scaled by `factor`.
        let log_fewer = |factor: f64| match self.length {
            Length::Poisson(mean) => {
                let mean = mean * factor;
                let gap = (mean - taken).max(0.0);
                -0.49 * gap * (gap / mean)
            }
            Length::Exactly(_) => f64::NEG_INFINITY,
        };
        let bounds = match self.part {
            Part::Values => {
                let [low, high] = exponents.map(exp);
                let share = -expm1(log_fewer(1.0 - decay));
                (
                    if low < f64::INFINITY {
                        low * share
                    } else {
                        0.0
                    },
                    high,
                )
            }
            Part::Gains => {
                let [one, other] = exponents.map(|exponent| -expm1(exponent) / decay);
                let excess = 2.0 * taken * exp(behind.max(0.0) + log_fewer(1.0));
                match one.is_finite() && other.is_finite() {
                    true => (one.min(other), one.max(other).max(0.0) + excess),
                    false => (0.0, f64::INFINITY),
                }
            }
        };
        loosen(bounds, 8.0 * f64::EPSILON)
    }
}

/// In proportion to the chances of `first..=last`, worked outwards from the mode. Those below
/// 2^-1100 of it are left at zero.
fn poisson(mean: f64, first: u64, last: u64) -> Vec<Double> {
    const NEGLIGIBLE: f64 = power_of_two(-600);
    let mut chances = vec![Double::ZERO; (last - first + 1) as usize];
    let mode = (mean as u64 - first) as usize;
    let count = |index: usize| Double::from((first + index as u64) as f64);
    chances[mode] = power_of_two(500).into();
    for index in mode + 1..chances.len() {
        chances[index] = Double::from(mean) / count(index) * chances[index - 1];
        if chances[index].head < NEGLIGIBLE {
            break;
        }
    }
    for index in (0..mode).rev() {
        chances[index] = count(index + 1) / mean.into() * chances[index + 1];
        if chances[index].head < NEGLIGIBLE {
            break;
        }
    }
    chances
}
