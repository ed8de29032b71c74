//! State elimination without subtraction (Grassmann, Taksar and Heyman, 1985).
//!
//! A state is bypassed by adding its row, divided by its sum, to those of its predecessors. Loops
//! are dropped, and a sum is always taken anew, so no stiffness costs any precision.
//!
//! The error bound follows O'Cinneide (1993). By the matrix-tree theorem, each answer is a ratio of
//! sums of products that take one entry from each row, where the exit and the right-hand side
//! count as entries. So if the entries of one row err by a factor of `f` at most, answers err by
//! `f^2` at most. A computed bypass is an exact one followed by five roundings in each predecessor's
//! row: two for the sum, a quotient, a product and an addition. These are simply counted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::super::rounding::{Range, down, up};
use super::block::{Block, Side};
use super::number::{Number, Wide};
use super::system::System;
use crate::exact::meter::Meter;

const ROUNDINGS_PER_UPDATE: usize = 2 * 5;

/// The work of setting up a state, and of changing its place in the order.
const STATE_COST: u64 = 200;
const REORDER_COST: u64 = 25;

/// What an attempt may take.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub work: u64,
    pub bytes: usize,
}

pub struct Elimination<'a> {
    pub block: &'a Block<'a>,
    pub allowance: Allowance,
    /// The relative error that rounding may add.
    pub tolerance: f64,
    pub meter: &'a Meter<'a>,
}

enum Failure {
    TooCostly,
    /// An `f64` has too few digits, or too short a range.
    TooNarrow,
}

impl Elimination<'_> {
    /// The solution for a finite side, in a block that can be left.
    pub fn values(&self, side: Side) -> Option<Vec<Range>> {
        let sides = |place| [side(place).low, side(place).high];
        match Reduction::<f64>::run(self, &sides).and_then(Reduction::values) {
            Err(Failure::TooNarrow) => Reduction::<Wide>::run(self, &sides)
                .and_then(Reduction::values)
                .ok(),
            result => result.ok(),
        }
    }

    /// The ratio of the stationary means of two positive functions, in a block that cannot be left.
    pub fn ratio(&self, sides: &dyn Fn(usize) -> [f64; 2]) -> Option<Range> {
        match Reduction::<f64>::run(self, sides).and_then(Reduction::ratio) {
            Err(Failure::TooNarrow) => Reduction::<Wide>::run(self, sides)
                .and_then(Reduction::ratio)
                .ok(),
            result => result.ok(),
        }
    }
}

/// A row's columns beside those of states: the exit, and two right-hand sides.
const EXTRAS: usize = 3;

struct Row<N> {
    entries: Vec<(u32, N)>,
    extras: [N; EXTRAS],
}

struct Reduction<'a, N> {
    task: &'a Elimination<'a>,
    /// Those of bypassed states are divided by their sums.
    rows: Vec<Row<N>>,
    /// The states that were bypassed while the matrix was sparse, in order.
    order: Vec<u32>,
    /// The others, in order, and their dense rows.
    core: Vec<u32>,
    dense: Vec<N>,
    roundings: usize,
    work: u64,
    /// Entries ever made in sparse rows, and those of them that states not yet bypassed hold.
    made: usize,
    live: usize,
}

/// Picks the state whose bypass touches the fewest entries (Markowitz, 1957).
struct Picker {
    /// May include states that are gone.
    predecessors: Vec<Vec<u32>>,
    indegrees: Vec<u32>,
    is_gone: Vec<bool>,
    /// Each state is in the queue under this key, which is no more than its cost.
    keys: Vec<u32>,
    queue: BinaryHeap<Reverse<(u32, u32)>>,
}

impl Picker {
    fn new<N>(rows: &[Row<N>]) -> Self {
        let mut picker = Self {
            predecessors: vec![Vec::new(); rows.len()],
            indegrees: vec![0; rows.len()],
            is_gone: vec![false; rows.len()],
            keys: vec![0; rows.len()],
            queue: BinaryHeap::new(),
        };
        for (state, row) in rows.iter().enumerate() {
            for &(target, _) in &row.entries {
                picker.link(state as u32, target);
            }
        }
        for state in 0..rows.len() as u32 {
            picker.enqueue(state, picker.cost(state, rows));
        }
        picker
    }

    fn link(&mut self, from: u32, to: u32) {
        self.predecessors[to as usize].push(from);
        self.indegrees[to as usize] += 1;
    }

    fn cost<N>(&self, state: u32, rows: &[Row<N>]) -> u32 {
        self.indegrees[state as usize].saturating_mul(rows[state as usize].entries.len() as u32)
    }

    fn enqueue(&mut self, state: u32, cost: u32) {
        self.keys[state as usize] = cost;
        self.queue.push(Reverse((cost, state)));
    }

    fn review<N>(&mut self, state: u32, rows: &[Row<N>]) {
        let cost = self.cost(state, rows);
        if cost < self.keys[state as usize] {
            self.enqueue(state, cost);
        }
    }

    /// The next state, and its predecessors.
    fn pick<N>(&mut self, rows: &[Row<N>]) -> (u32, Vec<u32>) {
        loop {
            let Reverse((key, state)) = self.queue.pop().expect("every state left is queued");
            if self.is_gone[state as usize] || key != self.keys[state as usize] {
                continue;
            }
            let cost = self.cost(state, rows);
            if cost > key {
                self.enqueue(state, cost);
                continue;
            }
            self.is_gone[state as usize] = true;
            let mut predecessors = std::mem::take(&mut self.predecessors[state as usize]);
            predecessors.retain(|&from| !self.is_gone[from as usize]);
            return (state, predecessors);
        }
    }
}

const NO_SLOT: u32 = u32::MAX;

impl<'a, N: Number> Reduction<'a, N> {
    fn run(task: &'a Elimination<'a>, sides: &dyn Fn(usize) -> [f64; 2]) -> Result<Self, Failure> {
        let mut reduction = Self {
            task,
            rows: Vec::new(),
            order: Vec::new(),
            core: Vec::new(),
            dense: Vec::new(),
            roundings: 0,
            work: 0,
            made: task.block.entries(),
            live: 0,
        };
        reduction.charge(task.block.size() as u64 * STATE_COST)?;
        reduction.load(sides);
        reduction.bypass_sparse()?;
        reduction.bypass_dense()?;
        Ok(reduction)
    }

    fn load(&mut self, sides: &dyn Fn(usize) -> [f64; 2]) {
        let block = self.task.block;
        self.rows.reserve_exact(block.size());
        for place in 0..block.size() {
            let inside = block
                .moves(place)
                .filter(|&(target, _)| target < block.size());
            let entries: Vec<_> = inside
                .map(|(target, weight)| (target as u32, weight.into()))
                .collect();
            let exit = N::total(block.exits(place).map(|(_, weight)| weight.into()));
            let [first, second] = sides(place).map(N::from);
            self.roundings += if exit.is_zero() { 0 } else { 2 * 2 };
            self.live += entries.len();
            self.rows.push(Row {
                entries,
                extras: [exit, first, second],
            });
        }
    }

    /// Vectors grow by doubling, and an entry is in a list of predecessors too.
    fn bytes(&self) -> usize {
        let states = self.task.block.size() * (size_of::<Row<N>>() + 100);
        states + self.made * (size_of::<(u32, N)>() + 4) * 3 / 2
    }

    fn charge(&mut self, work: u64) -> Result<(), Failure> {
        self.work += work;
        let allowance = self.task.allowance;
        if self.work > allowance.work || self.bytes() > allowance.bytes {
            return Err(Failure::TooCostly);
        }
        self.task.meter.spend(work).map_err(|_| Failure::TooCostly)
    }

    fn dense_bytes(size: usize) -> usize {
        size * (size + EXTRAS) * size_of::<N>()
    }

    fn is_dense(&self) -> bool {
        let left = self.rows.len() - self.order.len();
        let fits = self.bytes() + Self::dense_bytes(left) <= self.task.allowance.bytes;
        left <= 16 || (self.live * 6 >= left * left && fits)
    }

    fn bypass_sparse(&mut self) -> Result<(), Failure> {
        if self.is_dense() {
            self.core = (0..self.rows.len() as u32).collect();
            return Ok(());
        }
        let mut picker = Picker::new(&self.rows);
        let mut slots = vec![NO_SLOT; self.rows.len()];
        while !self.is_dense() {
            self.bypass_next(&mut picker, &mut slots)?;
        }
        let states = 0..self.rows.len() as u32;
        self.core = states
            .filter(|&state| !picker.is_gone[state as usize])
            .collect();
        Ok(())
    }

    fn bypass_next(&mut self, picker: &mut Picker, slots: &mut [u32]) -> Result<(), Failure> {
        let (state, predecessors) = picker.pick(&self.rows);
        let mut entries = std::mem::take(&mut self.rows[state as usize].entries);
        let mut extras = self.rows[state as usize].extras;
        let sum = N::total(entries.iter().map(|entry| entry.1).chain([extras[0]]));
        divide(
            entries
                .iter_mut()
                .map(|entry| &mut entry.1)
                .chain(&mut extras),
            sum,
        )?;
        for (slot, &(target, _)) in entries.iter().enumerate() {
            slots[target as usize] = slot as u32;
            picker.indegrees[target as usize] -= 1;
        }
        // For each of the entries, the last predecessor that was seen to have its target already.
        let mut holders = vec![state; entries.len()];
        for &from in &predecessors {
            let row = &mut self.rows[from as usize];
            let index = row.entries.iter().position(|entry| entry.0 == state);
            let weight = safe(
                row.entries
                    .swap_remove(index.expect("a predecessor has the edge"))
                    .1,
            )?;
            let before = row.entries.len();
            for (target, own) in &mut row.entries {
                let slot = slots[*target as usize];
                if slot != NO_SLOT {
                    *own = *own + weight * entries[slot as usize].1;
                    holders[slot as usize] = from;
                }
            }
            for (&(target, share), &holder) in entries.iter().zip(&holders) {
                if holder != from && target != from {
                    row.entries.push((target, weight * share));
                    picker.link(from, target);
                }
            }
            add_multiple(&mut row.extras, weight, &extras);
            let after = row.entries.len();
            self.made += after - before;
            self.live = self.live + (after - before) - 1;
            self.charge(REORDER_COST + (after + entries.len()) as u64 * (2 + N::COST / 4))?;
        }
        for &(target, _) in &entries {
            slots[target as usize] = NO_SLOT;
            picker.review(target, &self.rows);
        }
        for &from in &predecessors {
            picker.review(from, &self.rows);
        }
        self.roundings += predecessors.len() * ROUNDINGS_PER_UPDATE;
        self.live -= entries.len();
        self.order.push(state);
        let work = STATE_COST + entries.len() as u64 * REORDER_COST;
        self.rows[state as usize] = Row { entries, extras };
        self.charge(work)
    }

    /// Row by row, which rounds just as bypassing state by state does. The last row is not divided.
    fn bypass_dense(&mut self) -> Result<(), Failure> {
        let (size, width) = (self.core.len(), self.core.len() + EXTRAS);
        let work = (size as u64).pow(3) / 6 * N::COST;
        if self.work + work > self.task.allowance.work || work > self.task.meter.remaining() {
            return Err(Failure::TooCostly);
        }
        self.dense = vec![N::from(0.0); size * width];
        for index in 0..size {
            let (done, rest) = self.dense.split_at_mut(index * width);
            let row = &mut rest[..width];
            let sparse = &mut self.rows[self.core[index] as usize];
            for (target, weight) in std::mem::take(&mut sparse.entries) {
                row[self.core.partition_point(|&state| state < target)] = weight;
            }
            row[size..].copy_from_slice(&sparse.extras);
            let mut updated = width;
            for (earlier, shares) in done.chunks_exact(width).enumerate() {
                let weight = safe(row[earlier])?;
                if !weight.is_zero() {
                    add_multiple(&mut row[earlier + 1..], weight, &shares[earlier + 1..]);
                    self.roundings += ROUNDINGS_PER_UPDATE;
                    updated += width - earlier;
                }
            }
            if index + 1 < size {
                let sum = N::total(row[index + 1..=size].iter().copied());
                divide(row[index + 1..].iter_mut(), sum)?;
            }
            let work = updated as u64 * N::COST / 2 + 20 * width as u64;
            self.task
                .meter
                .spend(work)
                .map_err(|_| Failure::TooCostly)?;
        }
        Ok(())
    }

    fn last_extras(&self) -> [N; EXTRAS] {
        *self.dense.last_chunk().expect("a block has a state")
    }

    fn ratio(mut self) -> Result<Range, Failure> {
        let [_, first, second] = self.last_extras();
        let ratio = safe(first)? / safe(second)?;
        self.roundings += 1;
        Ok(widen([ratio; 2], self.error()?))
    }

    /// Substitutes backwards. A value errs by the most that a later one does, and by the roundings
    /// of its own row.
    fn values(mut self) -> Result<Vec<Range>, Failure> {
        let (size, width) = (self.core.len(), self.core.len() + EXTRAS);
        let mut values = vec![[N::from(0.0); 2]; self.rows.len()];
        let mut last = self.last_extras();
        let exit = last[0];
        divide(last.iter_mut(), exit)?;
        values[self.core[size - 1] as usize] = [last[1], last[2]];
        for (index, row) in self.dense.chunks_exact(width).enumerate().rev().skip(1) {
            let entries = self
                .core
                .iter()
                .copied()
                .zip(row.iter().copied())
                .skip(index + 1);
            values[self.core[index] as usize] = substitute(entries, &row[size..], &values)?;
        }
        for &state in self.order.iter().rev() {
            let row = &self.rows[state as usize];
            values[state as usize] = substitute(row.entries.iter().copied(), &row.extras, &values)?;
        }
        self.roundings += 6 * values.len();
        let error = self.error()?;
        Ok(values.into_iter().map(|pair| widen(pair, error)).collect())
    }

    /// The error in roundings of an `f64`, whose count is far too small for second order to matter.
    fn error(&self) -> Result<usize, Failure> {
        let error = self.roundings as f64 * N::ROUNDING;
        if error > self.task.tolerance && N::ROUNDING > Wide::ROUNDING {
            return Err(Failure::TooNarrow);
        }
        Ok((1.01 * error / f64::EPSILON) as usize + 3)
    }
}

fn safe<N: Number>(number: N) -> Result<N, Failure> {
    number.is_safe().then_some(number).ok_or(Failure::TooNarrow)
}

fn divide<'a, N: Number + 'a>(row: impl Iterator<Item = &'a mut N>, sum: N) -> Result<(), Failure> {
    safe(sum)?;
    for entry in row {
        *entry = safe(safe(*entry)? / sum)?;
    }
    Ok(())
}

#[inline]
fn add_multiple<N: Number>(row: &mut [N], weight: N, shares: &[N]) {
    for (own, &share) in row.iter_mut().zip(shares) {
        *own = *own + weight * share;
    }
}

fn substitute<N: Number>(
    entries: impl Iterator<Item = (u32, N)> + Clone,
    extras: &[N],
    values: &[[N; 2]],
) -> Result<[N; 2], Failure> {
    let value = |side: usize| {
        let terms = entries
            .clone()
            .map(|(target, share)| share * values[target as usize][side]);
        safe(N::total(terms.chain([extras[1 + side]])))
    };
    Ok([value(0)?, value(1)?])
}

fn widen<N: Number>([low, high]: [N; 2], roundings: usize) -> Range {
    if high.is_zero() {
        return Range::ZERO;
    }
    Range::new(down(low.to_f64(), roundings), up(high.to_f64(), roundings))
}
