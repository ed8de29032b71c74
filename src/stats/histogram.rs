//! The values seen, in order, in bounded memory.
//!
//! Up to [`BIN_LIMIT`] different values are kept exactly. Beyond that, neighbours merge into bins
//! that know their least and greatest value, so that every reading is still a true bound.

use serde::{Deserialize, Serialize};

use super::Interval;

const BIN_LIMIT: usize = 1 << 17;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Histogram {
    /// Ascending and disjoint.
    bins: Vec<Bin>,
    /// The values in the bins.
    count: u64,
    pending: Vec<f64>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Bin {
    values: Interval,
    /// The values in this bin and those before it.
    rank: u64,
}

impl Histogram {
    /// The value counts only after the next [`Histogram::settle`].
    #[inline]
    pub fn add(&mut self, value: f64) {
        // Adding zero turns -0 into 0.
        self.pending.push(value + 0.0);
        if self.pending.len() >= BIN_LIMIT {
            self.settle();
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn count_with_pending(&self) -> u64 {
        self.count + self.pending.len() as u64
    }

    pub fn settle(&mut self) {
        self.pending.sort_unstable_by(f64::total_cmp);
        let mut merged: Vec<Bin> = Vec::with_capacity(self.bins.len() + self.pending.len());
        let mut old = self.bins.iter().peekable();
        let (mut old_rank, mut new_rank) = (0, 0);
        for &value in &self.pending {
            while let Some(bin) = old.next_if(|bin| bin.values.low <= value) {
                old_rank = bin.rank;
                merged.push(bin.raised(new_rank));
            }
            new_rank += 1;
            match merged.last_mut() {
                Some(last) if value <= last.values.high => last.rank += 1,
                _ => merged.push(Bin {
                    values: Interval::new(value, value),
                    rank: old_rank + new_rank,
                }),
            }
        }
        merged.extend(old.map(|bin| bin.raised(new_rank)));
        self.bins = merged;
        self.count += new_rank;
        self.pending.clear();
        if self.bins.len() > BIN_LIMIT {
            self.coarsen();
        }
    }

    /// A bin may hold a share of the values in proportion to the standard error of the
    /// distribution function there, so the tails stay fine.
    fn coarsen(&mut self) {
        let count = self.count as f64;
        let mut kept: Vec<Bin> = Vec::with_capacity(BIN_LIMIT);
        let mut before = 0;
        for &bin in &self.bins {
            let room = (before as f64 * (count - bin.rank as f64)).sqrt() * 16.0 / BIN_LIMIT as f64;
            match kept.last_mut() {
                Some(last) if (bin.rank - before) as f64 <= room => {
                    last.values.high = bin.values.high;
                    last.rank = bin.rank;
                }
                last => {
                    before = last.map_or(0, |last| last.rank);
                    kept.push(bin);
                }
            }
        }
        self.bins = kept;
    }

    /// The index of the bin that holds the value of this rank, counted from 1.
    pub fn bin_of(&self, rank: u64) -> usize {
        self.bins.partition_point(|bin| bin.rank < rank)
    }

    /// Bounds on the value of this rank, if there is one.
    pub fn value_of(&self, rank: u64) -> Option<Interval> {
        let bin = self.bins.get(self.bin_of(rank)).filter(|_| rank > 0)?;
        Some(bin.values)
    }

    /// Whether every finite value is a whole number, as far as the bins show.
    pub fn is_whole(&self) -> bool {
        (self.bins.iter()).all(|bin| bin.values.low == bin.values.low.round())
    }

    /// The greatest common divisor of the differences between whole values, and at least 1.
    pub fn common_step(&self) -> f64 {
        let divisor = |mut one: f64, mut other: f64| {
            while other > 0.0 {
                (one, other) = (other, one % other);
            }
            one
        };
        let gaps = self
            .bins
            .windows(2)
            .map(|pair| pair[1].values.low - pair[0].values.low);
        gaps.filter(|gap| gap.is_finite())
            .fold(0.0, divisor)
            .max(1.0)
    }

    /// Bounds on the share of values up to `at`.
    pub fn share_up_to(&self, at: f64) -> Interval {
        let share = |end: fn(Interval) -> f64| {
            let bins = self.bins.partition_point(|bin| end(bin.values) <= at);
            self.bins[..bins].last().map_or(0, |bin| bin.rank) as f64 / self.count as f64
        };
        Interval::new(share(|values| values.high), share(|values| values.low))
    }
}

impl Bin {
    fn raised(self, by: u64) -> Self {
        Self {
            rank: self.rank + by,
            ..self
        }
    }
}
