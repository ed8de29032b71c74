//! Gives the immediate moves of each machine a priority of their own.
//!
//! Independent moves then happen in one order, and not in all. A component goes after those that it
//! watches, so it sees them only once they have settled. On a cycle the first declared goes first.

use std::collections::{BTreeSet, HashMap};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::circuit::Gate;
use super::fixpoint::Resolved;
use super::{Move, Tier, Timing};
use crate::ir::EntityRef;

/// For each move. Those of immediate moves are positive.
pub fn priorities(resolved: &Resolved) -> Vec<i64> {
    let ranks = ranks(resolved);
    let key = |step: &Move| {
        let (Timing::Immediate(tier), machine) = (&step.timing, step.sources[0].machine) else {
            return None;
        };
        let is_last = matches!(tier, Tier::Switch | Tier::Absorb(_)).then_some(*tier);
        Some((is_last, ranks[machine.index()], *tier, machine))
    };
    let keys: BTreeSet<_> = resolved.moves.iter().filter_map(key).collect();
    let priorities: HashMap<_, i64> = keys.into_iter().rev().zip(1..).collect();
    let priority = |step| key(step).map_or(0, |key| priorities[&key]);
    resolved.moves.iter().map(priority).collect()
}

/// For each machine, that of its component.
fn ranks(resolved: &Resolved) -> Vec<usize> {
    let (mut graph, mut components) = (DiGraph::<(), ()>::new(), HashMap::new());
    let owners = Vec::from_iter(resolved.machines.values().map(|machine| {
        *(components.entry(&machine.component)).or_insert_with(|| graph.add_node(()))
    }));
    let gates = Vec::from_iter(resolved.circuit.gates.keys().map(|_| graph.add_node(())));
    for (gate, &node) in resolved.circuit.gates.values().zip(&gates) {
        if let Gate::State(state) = gate {
            graph.add_edge(node, owners[state.machine.index()], ());
        }
        for operand in gate.operands() {
            graph.add_edge(node, gates[operand.index()], ());
        }
    }
    for step in &resolved.moves {
        if matches!(step.timing, Timing::Immediate(Tier::Prepare | Tier::React)) {
            graph.add_edge(
                owners[step.sources[0].machine.index()],
                gates[step.guard.index()],
                (),
            );
        }
    }
    let mut order = kosaraju_scc(&graph);
    order.iter_mut().for_each(|members| members.sort());
    let mut ranks = vec![0; graph.node_count()];
    for (rank, node) in order.concat().into_iter().enumerate() {
        ranks[node.index()] = rank;
    }
    owners.iter().map(|owner| ranks[owner.index()]).collect()
}
