//! Bounds the mean time to the next regeneration, from any state whatever its timers.
//!
//! No timer runs longer than some `D`, and a state without timers is a regeneration. So time can
//! pass without one only while timers keep beginning. A cycle of moves that keeps one timer
//! throughout lasts at most `D`. If every other cycle needs an exponential event to begin a timer,
//! and those events have a total rate of at most `R`, then without them a regeneration comes within
//! some `W`. That has probability `exp(-R W)` or more, whatever came before, so the mean time is at
//! most `W exp(R W)`.

use std::collections::{BTreeMap, BTreeSet};

use super::algebra::{Arithmetic, Ticks};
use super::class::Class;
use super::net::{Kept, Net, NodeId};
use crate::diagnostic::Diagnostic;
use crate::exact::chain::{Chain, StateId};
use crate::ir::{EdgeId, EntityRef};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Move {
    source: usize,
    target: usize,
    begins: Vec<Option<EdgeId>>,
    keeps: BTreeSet<Option<EdgeId>>,
}

#[derive(Default)]
pub struct Moves {
    /// Each with its rate, if it is exponential.
    moves: BTreeMap<(Move, bool), f64>,
    longest: Ticks,
    /// A node, and the place among its timers of one that may run for any time.
    endless: Option<(NodeId, usize)>,
}

impl Move {
    pub fn new(source: NodeId, target: NodeId, kept: &Kept, net: &Net) -> Self {
        let edges = |is_kept: bool| {
            let timers = net.clocked(target).zip(kept);
            (timers.filter(move |(_, kept)| kept.is_some() == is_kept)).map(|(timer, _)| timer.edge)
        };
        Self {
            source: source.index(),
            target: target.index(),
            begins: edges(false).collect(),
            keeps: edges(true).collect(),
        }
    }
}

impl Moves {
    pub fn add(&mut self, step: Move, rate: Option<f64>) {
        (self.moves).insert((step, rate.is_some()), rate.unwrap_or(0.0));
    }

    pub fn note_ages(&mut self, node: NodeId, waiting: &Class) {
        let now = waiting.anchors.now;
        for (index, start) in waiting.anchors.starts.iter().enumerate() {
            match waiting.zone.most(now.point, start.point) {
                Some(most) => self.longest = self.longest.max(most + now.offset - start.offset),
                None => self.endless = Some((node, index)),
            }
        }
    }

    pub fn patience(&self, net: &Net, arithmetic: &Arithmetic) -> Result<f64, Diagnostic> {
        let refuse = |edge: Option<EdgeId>, reason: &str| {
            let edge = edge.map(|edge| &net.model().edges[edge]);
            let name = edge.map_or("a timer".into(), |edge| format!("`{}`", edge.name));
            let message =
                format!("nothing bounds the time until all timers start afresh: {name} {reason}");
            Diagnostic::error(edge.map_or(net.analysis.span, |edge| edge.span), message)
                .with_note("the long run needs that bound; a query with a time bound does not")
        };
        if let Some((node, index)) = self.endless {
            let edge = net.clocked(node).nth(index).and_then(|timer| timer.edge);
            return Err(refuse(edge, "may wait for any time"));
        }
        let whole = Condensation::of(self.moves.keys().map(|(step, _)| step).collect());
        let (mut rates, mut safe) = (BTreeMap::<usize, f64>::new(), Vec::new());
        for ((step, is_exponential), rate) in &self.moves {
            match *is_exponential && whole.may_recur(step) {
                true => *rates.entry(step.source).or_default() += rate,
                false => safe.push(step),
            }
        }
        let rest = Condensation::of(safe);
        if let Some(step) = rest.moves.iter().find(|step| rest.may_recur(step)) {
            return Err(refuse(
                step.begins[0],
                "can begin again and again while others wait",
            ));
        }
        let window = rest.most_spells() as f64 * arithmetic.time(self.longest).size().to_f64();
        let rate = rates.into_values().fold(0.0, f64::max);
        // Doubled, to cover the rounding here.
        Ok(2.0 * window * libm::exp(rate * window))
    }
}

/// The strongly connected components of some moves, numbered so that no move leads to a higher one.
struct Condensation<'m> {
    moves: Vec<&'m Move>,
    components: Vec<usize>,
    /// For each component with a move inside it, the timers that all of those keep.
    lasting: BTreeMap<usize, BTreeSet<Option<EdgeId>>>,
}

impl<'m> Condensation<'m> {
    fn of(moves: Vec<&'m Move>) -> Self {
        let nodes = moves
            .iter()
            .map(|step| step.source.max(step.target) + 1)
            .max();
        let mut rows = vec![Vec::new(); nodes.unwrap_or(0)];
        (moves.iter()).for_each(|step| rows[step.source].push((step.target as StateId, 1.0)));
        let mut components = vec![0; rows.len()];
        let all = vec![true; rows.len()];
        for (number, members) in Chain::of_rows(rows).components(&all).iter().enumerate() {
            (members.iter()).for_each(|&node| components[node as usize] = number);
        }
        let mut lasting = BTreeMap::<usize, BTreeSet<_>>::new();
        for step in moves
            .iter()
            .filter(|step| components[step.source] == components[step.target])
        {
            let kept = lasting
                .entry(components[step.source])
                .or_insert_with(|| step.keeps.clone());
            kept.retain(|edge| step.keeps.contains(edge));
        }
        Self {
            moves,
            components,
            lasting,
        }
    }

    /// Whether the move begins a timer, on a cycle that no one timer outlasts.
    fn may_recur(&self, step: &Move) -> bool {
        let component = self.components[step.source];
        !step.begins.is_empty()
            && component == self.components[step.target]
            && self.lasting[&component].is_empty()
    }

    /// The most times `D` that a path can last: one at first, one more after each move between
    /// components that begins a timer, and two more for each component within which timers begin.
    fn most_spells(&self) -> u64 {
        let mut moves = self.moves.clone();
        moves.sort_by_key(|step| self.components[step.source]);
        let (mut spells, mut within) = (
            vec![0; self.components.len()],
            vec![0; self.components.len()],
        );
        for step in moves {
            let (source, target) = (self.components[step.source], self.components[step.target]);
            let begun = u64::from(!step.begins.is_empty());
            if source == target {
                within[source] = within[source].max(2 * begun);
            } else {
                spells[source] = spells[source].max(begun + spells[target] + within[target]);
            }
        }
        let totals = spells
            .iter()
            .zip(within)
            .map(|(after, within)| after + within);
        1 + totals.max().unwrap_or(0)
    }
}
