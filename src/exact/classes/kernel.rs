//! The regenerations of a net, each with the period that follows it.
//!
//! They are the kernels of a Markov regenerative process (Kulkarni, 1995, chapter 9).

use std::collections::{BTreeMap, BTreeSet};

use super::Setback;
use super::algebra::{Ball, Ticks};
use super::explorer::{Explorer, Root};
use super::measure::Measure;
use super::period::{MOST_TERMS, Period, Search};

#[derive(Default)]
pub struct Kernel {
    pub start: Vec<(usize, Ball)>,
    pub numbers: BTreeMap<Root, usize>,
    pub periods: Vec<(Root, Period)>,
    terms: usize,
}

impl Kernel {
    /// Each period leaves at most the tolerance unexplored.
    pub fn new(explorer: &mut Explorer, tolerance: f64) -> Result<Self, Setback> {
        let (mut kernel, start) = (Self::default(), explorer.start()?);
        kernel.extend(
            explorer,
            start.iter().map(|(root, _)| root.clone()),
            tolerance,
        )?;
        let numbered = |(root, probability)| (kernel.numbers[&root], probability);
        kernel.start = start.into_iter().map(numbered).collect();
        Ok(kernel)
    }

    /// Adds these roots, and those that they can lead to before the horizon.
    pub fn extend(
        &mut self,
        explorer: &mut Explorer,
        roots: impl Iterator<Item = Root>,
        tolerance: f64,
    ) -> Result<(), Setback> {
        let mut queue: BTreeSet<(Ticks, u64, Root)> = roots.map(|root| (0, 0, root)).collect();
        let mut waiting = BTreeSet::new();
        while let Some((earliest, depth, root)) = queue.pop_first() {
            if self.numbers.contains_key(&root) {
                continue;
            }
            waiting.remove(&root);
            explorer.begin_period(waiting.len())?;
            explorer.tally.roots += 1;
            let certain = explorer.arithmetic.whole(1);
            let mut search = Search::new(explorer, true);
            search.seed(&root, &certain)?;
            let period = search.run(tolerance)?;
            self.terms += period.terms();
            if self.terms > MOST_TERMS {
                return Err(explorer.too_large());
            }
            for (next, exit) in &period.exits {
                let arrival = earliest + exit.earliest().unwrap_or_default();
                if explorer.horizon.is_none_or(|horizon| arrival < horizon)
                    && *next != root
                    && !self.numbers.contains_key(next)
                {
                    waiting.insert(next.clone());
                    queue.insert((arrival, depth + 1, next.clone()));
                }
            }
            self.numbers.insert(root.clone(), self.periods.len());
            self.periods.push((root, period));
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.periods.len()
    }

    pub fn period(&self, root: usize) -> &Period {
        &self.periods[root].1
    }

    /// Without those that no path takes before the horizon, and which therefore have no period.
    pub fn exits(&self, root: usize) -> impl Iterator<Item = (usize, &Measure)> {
        let exits = self.period(root).exits.iter();
        exits.filter_map(|(next, exit)| Some((*self.numbers.get(next)?, exit)))
    }
}
