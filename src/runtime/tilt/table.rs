//! How often each option was taken in each discrete state, and how often it was to be expected.
//!
//! These are the `c` and the `τ` of Fang, Huang and Xie (2022), with `τ` times the model's rate.

use std::collections::HashMap;
use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use super::OptionId;

/// One path's table stops growing here, so that a very long path does not take all the memory.
const ROW_LIMIT: usize = 20_000;

pub type Feature = i32;

/// Sums over paths, each by its weight.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub count: f64,
    pub exposure: f64,
    /// The exposure by the squares of the weights, which tells how many paths it is worth.
    pub spread: f64,
}

impl Tally {
    pub fn expose(&mut self, amount: f64) {
        self.exposure += amount;
        self.spread += amount;
    }

    pub fn weighted(self, weight: f64) -> Self {
        Self {
            count: weight * self.count,
            exposure: weight * self.exposure,
            spread: weight * weight * self.spread,
        }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.exposure += other.exposure;
        self.spread += other.spread;
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    pub features: Box<[Feature]>,
    /// In the order of their options.
    pub tallies: Vec<(OptionId, Tally)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Table {
    /// In the order in which they were met.
    pub rows: Vec<Row>,
    /// A table from another rank is only added to others, which takes no look-up in it.
    #[serde(skip)]
    numbers: HashMap<Box<[Feature]>, usize>,
    pub tallies: usize,
}

impl Table {
    pub(super) fn row(&mut self, features: &[Feature]) -> Option<usize> {
        match self.numbers.get(features) {
            None if self.rows.len() >= ROW_LIMIT => None,
            known => Some(known.copied().unwrap_or_else(|| self.add_row(features))),
        }
    }

    fn add_row(&mut self, features: &[Feature]) -> usize {
        self.numbers.insert(features.into(), self.rows.len());
        self.rows.push(Row {
            features: features.into(),
            tallies: Vec::new(),
        });
        self.rows.len() - 1
    }

    pub(super) fn tally(&mut self, row: usize, option: OptionId) -> &mut Tally {
        let tallies = &mut self.rows[row].tallies;
        let place = tallies
            .binary_search_by_key(&option, |tally| tally.0)
            .unwrap_or_else(|place| {
                tallies.insert(place, (option, Tally::default()));
                self.tallies += 1;
                place
            });
        &mut tallies[place].1
    }

    pub fn add(&mut self, other: &Table, weight: f64) {
        for Row { features, tallies } in other.rows.iter().filter(|row| !row.tallies.is_empty()) {
            let known = self.numbers.get(features).copied();
            let row = known.unwrap_or_else(|| self.add_row(features));
            for &(option, tally) in tallies {
                *self.tally(row, option) += tally.weighted(weight);
            }
        }
    }
}
