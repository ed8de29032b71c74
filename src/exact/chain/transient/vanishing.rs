//! Finds where a path from each vanishing state comes out, and what it earns on the way.
//!
//! This is Gaussian elimination, component by component, in the form of Grassmann, Taksar and
//! Heyman: a loop is dropped and the rest of the row is divided by its sum, so nothing is
//! subtracted.
//!
//! An exact elimination step leaves the answers as they are, and a rounded one then changes some
//! weights by a factor near one. Each answer is a ratio of sums of products that take at most one
//! weight from each row (the matrix-tree theorem). So its relative error is at most twice the sum
//! of all those changes, however rarely a loop is left. A weight that would underflow is rounded up
//! and sent to the column [`LOST`], whose worth is unknown.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::super::double::{DOUBLE_ROUNDING, Double};
use super::super::rounding::power_of_two;
use super::{Halt, Meter, Problem, StateId, give_up, greatest};

/// Numbers the three columns below, then the unsettled states that last, then the vanishing ones.
pub type Column = u32;
/// Stands for all settled states.
pub const STOPPED: Column = 0;
pub const LOST: Column = 1;
/// Not a destination: holds rewards, and the values of settled states times their weights.
pub const GAIN: Column = 2;
pub const FIRST_STATE: Column = 3;

pub type Entry = (Column, Double);

const LEAST_WEIGHT: f64 = power_of_two(-960);
const WORK_PER_PRODUCT: u64 = 9;
const MOST_PRODUCTS_PER_ENTRY: u64 = 200;

/// For each vanishing state, a distribution over the columns before it, and a gain.
pub struct Exits {
    first: Column,
    rows: Vec<Box<[Entry]>>,
    /// Bounds the relative error of every entry.
    pub error: f64,
}

impl Exits {
    /// Gives columns from `first` on to the states that are `within`. Settled states have the
    /// column [`STOPPED`] and their value in `settled`.
    pub fn new(
        problem: &Problem,
        settled: &[f64],
        within: &[bool],
        columns: &mut [Column],
        first: Column,
        meter: &Meter,
    ) -> Result<Self, Halt> {
        let mut exits = Self {
            first,
            rows: Vec::new(),
            error: 0.0,
        };
        if !within.contains(&true) {
            return Ok(exits);
        }
        meter.spend(6 * problem.size())?;
        let count = within.iter().filter(|&&within| within).count();
        let mut elimination = Elimination {
            sums: vec![Double::ZERO; first as usize + count],
            kept: Vec::new(),
            replaced: BinaryHeap::new(),
            replaceable: 0..0,
            room: most_entries(problem),
            most_products: 200_000_000 + MOST_PRODUCTS_PER_ENTRY * problem.size(),
            products: 0,
            meter,
        };
        for component in problem.chain.components(within).iter() {
            let states = order(problem, component);
            let start = exits.end();
            for (&state, column) in states.iter().zip(start..) {
                columns[state as usize] = column;
            }
            for &state in &states {
                elimination.replaceable = first..exits.end();
                elimination.load(problem, settled, columns, state as usize);
                let row = elimination.finish(&exits, exits.end())?;
                exits.rows.push(row);
            }
            for column in (start..exits.end() - 1).rev() {
                elimination.replaceable = column + 1..exits.end();
                let row = std::mem::take(&mut exits.rows[(column - first) as usize]);
                elimination.room += row.len();
                row.iter().for_each(|&entry| elimination.add(entry));
                exits.rows[(column - first) as usize] = elimination.finish(&exits, column)?;
            }
        }
        exits.error = 16.0 * DOUBLE_ROUNDING * elimination.products as f64;
        Ok(exits)
    }

    fn end(&self) -> Column {
        self.first + self.rows.len() as Column
    }

    #[inline]
    pub fn of(&self, column: Column) -> Option<&[Entry]> {
        Some(&self.rows[column.checked_sub(self.first)? as usize])
    }

    pub fn greatest_in(&self, column: Column) -> f64 {
        let entries = self.rows.iter().flatten().filter(|entry| entry.0 == column);
        greatest(entries.map(|entry| entry.1.head))
    }

    pub fn renumber(&mut self, new: &[Column]) {
        for entry in self.rows.iter_mut().flatten() {
            entry.0 = new[entry.0 as usize];
        }
    }
}

/// The guard on fill.
pub fn most_entries(problem: &Problem) -> usize {
    (1 << 23) + 8 * problem.chain.matrix.entries()
}

/// A power of two that brings the greatest of the weights near one.
pub fn unit(weights: &[f64]) -> f64 {
    let exponent = libm::ilogb(greatest(weights.iter().copied()));
    power_of_two(-exponent.clamp(-1022, 1022))
}

/// States are numbered breadth first, so the reverse order keeps fill within a band (Cuthill and
/// McKee). Hubs would widen it, and go last.
fn order(problem: &Problem, component: &[StateId]) -> Vec<StateId> {
    let degree = |state: &StateId| problem.chain.matrix.targets(*state as usize).len();
    let usual = component.iter().map(degree).sum::<usize>() / component.len();
    let mut states: Vec<StateId> = component.iter().rev().copied().collect();
    states.sort_by_key(|state| degree(state) > 8 * usual);
    states
}

/// Builds one row at a time.
struct Elimination<'a> {
    /// By column, and zero between rows.
    sums: Vec<Double>,
    kept: Vec<Column>,
    replaced: BinaryHeap<Reverse<Column>>,
    /// The columns to be replaced by their own rows.
    replaceable: Range<Column>,
    room: usize,
    most_products: u64,
    products: u64,
    meter: &'a Meter<'a>,
}

impl Elimination<'_> {
    fn load(&mut self, problem: &Problem, settled: &[f64], columns: &[Column], state: usize) {
        let matrix = &problem.chain.matrix;
        let unit = unit(matrix.weights(state));
        if problem.reward(state) > 0.0 {
            self.add((GAIN, (problem.reward(state) * unit).into()));
        }
        for (target, weight) in matrix.row(state).filter(|entry| entry.0 != state) {
            let weight = Double::from(weight * unit);
            self.add((columns[target], weight));
            if columns[target] == STOPPED && settled[target] > 0.0 && weight.head >= LEAST_WEIGHT {
                self.add((GAIN, weight * settled[target].into()));
            }
        }
    }

    #[inline]
    fn add(&mut self, entry: Entry) {
        let (column, weight) = match entry.1.head < LEAST_WEIGHT {
            true => (LOST, LEAST_WEIGHT.into()),
            false => entry,
        };
        let sum = &mut self.sums[column as usize];
        if sum.head == 0.0 {
            if self.replaceable.contains(&column) {
                self.replaced.push(Reverse(column));
            } else {
                self.kept.push(column);
            }
        }
        *sum += weight;
        self.products += 1;
    }

    /// A row leads only to later columns of its component, so each is replaced at most once.
    fn finish(&mut self, exits: &Exits, own: Column) -> Result<Box<[Entry]>, Halt> {
        while let Some(Reverse(column)) = self.replaced.pop() {
            let weight = std::mem::take(&mut self.sums[column as usize]);
            let row = exits.of(column).unwrap_or_default();
            self.meter
                .spend(WORK_PER_PRODUCT * (row.len() as u64 + 2))?;
            for &(target, chance) in row {
                self.add((target, weight * chance));
            }
        }
        let entries = self.kept.drain(..);
        let mut row: Box<[Entry]> = entries
            .map(|column| (column, std::mem::take(&mut self.sums[column as usize])))
            .filter(|entry| entry.0 != own)
            .collect();
        let destinations = row.iter().filter(|entry| entry.0 != GAIN);
        let share = Double::ONE / destinations.map(|entry| entry.1).sum();
        for entry in &mut row {
            entry.1 = share * entry.1;
        }
        self.products += row.len() as u64 + 1;
        self.meter
            .spend(WORK_PER_PRODUCT * (2 * row.len() as u64 + 8))?;
        let is_finite = row.iter().all(|entry| entry.1.head.is_finite());
        if !is_finite || row.len() > self.room || self.products > self.most_products {
            return Err(give_up(self.meter));
        }
        self.room -= row.len();
        Ok(row)
    }
}
