//! Where a small Markov chain comes to rest, by eliminating its other states one at a time.
//!
//! Nothing is subtracted, so small probabilities keep their precision (Grassmann, Taksar and Heyman, 1985).

use std::collections::{BTreeMap, BTreeSet};

use crate::exact::Meter;
use crate::halt::Halt;

const ENTRY_COST: u64 = 100;
/// A few seconds.
const MOST_WORK: u64 = 2_000_000_000;

/// Starts in state 0, to which nothing leads. A state without a row is one of rest.
#[derive(Default)]
pub struct Cascade {
    rows: BTreeMap<usize, BTreeMap<usize, f64>>,
    sources: BTreeMap<usize, BTreeSet<usize>>,
}

pub enum Stuck {
    /// On a cycle that cannot be left.
    Trapped(usize),
    TooDense,
    Halted(Halt),
}

impl Cascade {
    pub fn add(&mut self, source: usize, target: usize, weight: f64) {
        let entry = self.rows.entry(source).or_default().entry(target);
        // What is possible must stay so, however unlikely.
        *entry.or_default() += weight.max(f64::MIN_POSITIVE);
        self.sources.entry(target).or_default().insert(source);
    }

    /// The weights add up to those of the start's row.
    pub fn outcomes(mut self, meter: &Meter) -> Result<BTreeMap<usize, f64>, Stuck> {
        let limit = meter.spent().saturating_add(MOST_WORK);
        while let Some((&state, _)) = self.rows.range(1..).next() {
            let mut row = self.rows.remove(&state).unwrap_or_default();
            row.remove(&state);
            if row.is_empty() {
                return Err(Stuck::Trapped(state));
            } else if meter.spent() > limit {
                return Err(Stuck::TooDense);
            }
            let total: f64 = row.values().sum();
            for source in self.sources.remove(&state).unwrap_or_default() {
                let Some(weight) = self
                    .rows
                    .get_mut(&source)
                    .and_then(|row| row.remove(&state))
                else {
                    continue;
                };
                (meter.spend(ENTRY_COST * row.len() as u64)).map_err(Stuck::Halted)?;
                for (&target, own) in &row {
                    self.add(source, target, weight * (own / total));
                }
            }
        }
        Ok(self.rows.remove(&0).unwrap_or_default())
    }
}
