//! Reaches a far horizon by squaring a dense matrix, in twice the usual precision.
//!
//! Gains become one more state, which keeps the value one. Time is cut into `C` cells, with `C`
//! between `K` and `4K` for the greatest number of steps `K` that is not negligible. The matrix of
//! a cell allows for at most `m` steps in it. Given their number, steps fall into cells uniformly
//! and whatever the path, so the share of any result that is left out is at most `C / (m + 1)!`.
//! This is a relative bound, also for results that take far more than `m` steps in all.
//!
//! Nothing is negative, so a squaring doubles the relative error of the entries and adds its own.

use libm::{frexp, scalbn};

use super::super::double::{DOUBLE_ROUNDING, Double};
use super::super::rounding::power_of_two;
use super::kernel::Numbers;
use super::system::{Row, System};
use super::weights::Length;
use super::{Halt, Horizon, Meter, Solution, greatest, loosen};

/// Three matrices of this size take 70 MB.
const MOST_STATES: usize = 1200;
/// Every number is stored times this, so that products of small ones do not underflow.
const SCALE: f64 = power_of_two(490);
const FLOOR: f64 = power_of_two(490 - 1010);
const TRUNCATION: f64 = 1e-16;

/// By rows. It is the transpose of the system's, so a row of values is multiplied from the left.
type Dense = Vec<Numbers>;

pub struct Squaring<'a> {
    system: &'a System<'a>,
    size: usize,
    /// For each checkpoint and then the horizon: the whole cells before it, and the part of one.
    cells: Vec<(u128, f64)>,
    /// The mean number of steps in a cell, and the most that are allowed for. In discrete time a
    /// cell is a step.
    steps_in_cell: Option<(Double, usize)>,
}

impl<'a> Squaring<'a> {
    /// Gives nothing if the system is too large, or rounding would leave nothing of the result.
    pub fn new(system: &'a System<'a>) -> Option<Self> {
        let most = system.length.most();
        if system.size() > MOST_STATES || most > 1e30 {
            return None;
        }
        let mut squaring = Self {
            system,
            size: system.size() + 1,
            cells: Vec::new(),
            steps_in_cell: None,
        };
        match (system.length, system.problem.horizon) {
            (Length::Poisson(mean), Horizon::Time(time)) => {
                // A cell's duration is a power of two, so that times divide into cells exactly.
                let shift = frexp(most).1 + 1 - frexp(time).1;
                let times = system.problem.checkpoints.iter().chain([&time]);
                let cells = times.map(|&time| scalbn(time, shift));
                squaring.cells = cells.map(|cells| (cells as u128, cells.fract())).collect();
                // Twice as much again is for scaling the chances of the counts that remain to one.
                let (mut terms, mut left_out) = (0, 16.0 * most);
                while left_out > TRUNCATION {
                    terms += 1;
                    left_out /= (terms + 1) as f64;
                }
                let mean = Double::from(mean) / scalbn(time, shift).into();
                squaring.steps_in_cell = Some((mean, terms));
            }
            (Length::Exactly(steps), _) => squaring.cells.push((steps.into(), 0.0)),
            (Length::Poisson(_), Horizon::Steps(_)) => return None,
        }
        (squaring.error() < 0.1).then_some(squaring)
    }

    fn whole_cells(&self) -> f64 {
        self.cells.last().map_or(0.0, |cells| cells.0 as f64)
    }

    fn terms(&self) -> usize {
        self.steps_in_cell.map_or(0, |steps| steps.1)
    }

    /// Relative.
    pub fn error(&self) -> f64 {
        let product = Double::sum_rounding(self.size);
        let term = product + 8.0 * DOUBLE_ROUNDING;
        let cell = (self.terms() + 1) as f64 * term + 2.0 * product;
        let given = (self.system.length.most() + 1.0) * self.system.error;
        (self.whole_cells() + 2.0) * cell + given + TRUNCATION + f64::EPSILON
    }

    pub fn work(&self) -> f64 {
        let (size, vectors) = (self.size as f64, self.cells.len() as f64);
        let levels = f64::from(frexp(self.whole_cells()).1);
        let squarings = (levels - f64::from(frexp(size / vectors).1 - 1).max(0.0)).max(0.0);
        let filled = self.system.entries as f64 + (8.0 + vectors / size) * size;
        let rows =
            (squarings + 1.0) * (size + vectors) * (size + 6.0) + self.terms() as f64 * filled;
        rows * row_work(self.size) as f64
    }

    pub fn solve(&self, meter: &Meter) -> Result<Solution, Halt> {
        let system = self.system;
        let most_worth = greatest(system.values()).max(system.most_gain * system.length.most());
        let exponent = frexp(most_worth).1;
        let stored = |number: Double| {
            let [head, tail] = [number.head, number.tail].map(|part| scalbn(part, 490 - exponent));
            Double::new(head, tail)
        };
        let mut start = self.zeros();
        for (place, value) in system.values().enumerate() {
            start.set(place, stored(value.into()));
        }
        start.set(system.size(), SCALE.into());

        let mut matrix = self.one_step(stored);
        let mut vectors = vec![start];
        if let Some((mean, terms)) = self.steps_in_cell {
            vectors = self.through_parts(vectors, &matrix, mean, meter)?;
            matrix = self.one_cell(&matrix, &poisson(mean, terms), meter)?;
        }
        let mut counts: Vec<u128> = self.cells.iter().map(|cells| cells.0).collect();
        loop {
            let is_last = counts.iter().sum::<u128>() <= 2 * self.size as u128;
            for (vector, count) in vectors.iter_mut().zip(&mut counts) {
                for _ in 0..if is_last { *count } else { *count % 2 } {
                    *vector = self.product(vector, &matrix, meter)?;
                }
                *count /= 2;
            }
            if is_last || counts.iter().all(|&count| count == 0) {
                return Ok(self.read(&vectors, exponent));
            }
            matrix = self.multiply(&matrix, &matrix, meter)?;
        }
    }

    fn zeros(&self) -> Numbers {
        Numbers {
            heads: vec![0.0; self.size],
            tails: vec![0.0; self.size],
        }
    }

    fn one_step(&self, stored_gain: impl Fn(Double) -> Double) -> Dense {
        let mut matrix = vec![self.zeros(); self.size];
        let (mut row, source) = (Row::default(), self.system.size());
        for place in 0..source {
            self.system.step(place, &mut row);
            for &(target, chance) in row.moves.iter().chain([&(place as u32, row.stay)]) {
                let column = &mut matrix[target as usize];
                column.set(place, column.get(place) + chance.scaled(SCALE));
            }
            matrix[source].set(place, stored_gain(row.gain));
        }
        matrix[source].set(source, SCALE.into());
        matrix
    }

    /// By Horner's rule, with the sparse factor on the left.
    fn one_cell(&self, step: &Dense, chances: &[Double], meter: &Meter) -> Result<Dense, Halt> {
        let mut sum = vec![self.zeros(); self.size];
        for chance in chances.iter().rev() {
            sum = self.multiply(step, &sum, meter)?;
            for (index, row) in sum.iter_mut().enumerate() {
                row.set(index, row.get(index) + chance.scaled(SCALE));
            }
        }
        Ok(sum)
    }

    /// Takes the one vector in `powers` through each of the parts of a cell.
    fn through_parts(
        &self,
        mut powers: Dense,
        step: &Dense,
        mean: Double,
        meter: &Meter,
    ) -> Result<Dense, Halt> {
        for power in 0..self.terms() {
            powers.push(self.product(&powers[power], step, meter)?);
        }
        let parts = self.cells.iter().map(|&(_, part)| {
            let chances = poisson(mean * part.into(), self.terms());
            let chances = Numbers {
                heads: chances.iter().map(|chance| chance.head * SCALE).collect(),
                tails: chances.iter().map(|chance| chance.tail * SCALE).collect(),
            };
            self.product(&chances, &powers, meter)
        });
        parts.collect()
    }

    fn multiply(&self, left: &Dense, right: &Dense, meter: &Meter) -> Result<Dense, Halt> {
        let rows = left.iter();
        rows.map(|row| self.product(row, right, meter)).collect()
    }

    fn product(&self, row: &Numbers, matrix: &Dense, meter: &Meter) -> Result<Numbers, Halt> {
        let (mut sum, mut rows) = (self.zeros(), 4);
        for (index, other) in matrix.iter().enumerate() {
            if row.heads[index] != 0.0 {
                add_multiple(&mut sum.heads, &mut sum.tails, row.get(index), other);
                rows += 1;
            }
        }
        for index in 0..self.size {
            let entry = sum.get(index).normalised().scaled(1.0 / SCALE);
            sum.set(
                index,
                if entry.head < FLOOR {
                    Double::ZERO
                } else {
                    entry
                },
            );
        }
        meter.spend(rows * row_work(self.size))?;
        Ok(sum)
    }

    fn read(&self, vectors: &[Numbers], exponent: i32) -> Solution {
        let mut solution = Solution::zero(self.system.size(), 0);
        let bounds = |vector: &Numbers, place: usize| {
            let value = scalbn(vector.heads[place], exponent - 490);
            loosen((value, value), self.error())
        };
        if let Some((last, earlier)) = vectors.split_last() {
            for place in 0..self.system.size() {
                (solution.bounds.low[place], solution.bounds.high[place]) = bounds(last, place);
            }
            if let Some(focus) = &self.system.focus {
                let average = |vector| focus.average(|place| bounds(vector, place));
                solution.curve = earlier.iter().map(average).collect();
            }
        }
        solution
    }
}

fn row_work(size: usize) -> u64 {
    size as u64 + 10
}

/// Apart, so that the compiler knows that the slices do not overlap.
#[inline(never)]
fn add_multiple(heads: &mut [f64], tails: &mut [f64], factor: Double, row: &Numbers) {
    let terms = row.heads.iter().zip(&row.tails);
    for ((head, tail), term) in heads.iter_mut().zip(tails).zip(terms) {
        let sum = Double::new(*head, *tail).add_product(factor, Double::new(*term.0, *term.1));
        (*head, *tail) = (sum.head, sum.tail);
    }
}

/// The chances of `0..=most`, given that there are no more.
fn poisson(mean: Double, most: usize) -> Vec<Double> {
    let mut chances = vec![Double::ONE];
    for count in 1..=most {
        chances.push(chances[count - 1] * mean / (count as f64).into());
    }
    let total: Double = chances.iter().copied().sum();
    chances.into_iter().map(|chance| chance / total).collect()
}
