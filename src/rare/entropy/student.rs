//! One tilt, with what it has learnt so far.

use std::sync::Arc;

use super::fit::fit;
use crate::runtime::tilt::{Component, OptionId, Table, Tree};

/// The weight of all earlier rounds against the latest: the `a` of the paper's equation 15. It is
/// applied to counts and exposures, so a state that the latest round did not see keeps its factors.
const SMOOTHING: f64 = 0.2;
/// The size of a table, which bounds the time of a fit.
pub const TALLY_LIMIT: usize = 200_000;

pub struct Student {
    table: Table,
    tree: Arc<Tree>,
    /// How many decisions its paths take.
    pub decisions: f64,
    /// The share of the probability that its paths seem to have.
    pub mass: f64,
    /// For how many rounds in a row that was next to nothing.
    pub barren_rounds: u32,
    /// The way that it was climbing, until it has shown that it makes hits.
    pub unproven_way: Option<usize>,
}

impl Student {
    pub fn new(decisions: f64) -> Self {
        let (table, tree) = Default::default();
        Self {
            table,
            tree,
            decisions,
            mass: 0.1,
            barren_rounds: 0,
            unproven_way: None,
        }
    }

    pub fn learn(&mut self, mut table: Table, decisions: f64, families: &[OptionId]) {
        if table.tallies + self.table.tallies <= 2 * TALLY_LIMIT {
            table.add(&self.table, SMOOTHING);
        }
        self.tree = Arc::new(fit(&table, families));
        (self.table, self.decisions) = (table, decisions);
    }

    /// About `detours` of a path's decisions are made evenly.
    pub fn component(&self, share: f64, detours: f64, bursts_from: Option<f64>) -> Component {
        let exploration = detours / self.decisions.max(1.0);
        Component {
            share,
            tree: self.tree.clone(),
            exploration,
            bursts_from,
        }
    }
}
