//! A generalized stochastic Petri net with inhibitor arcs.

use std::collections::{BTreeMap, HashSet, VecDeque};

use crate::ir::{Fault, PrimaryMap, typed_id};

typed_id!(PlaceId);

/// What a search may cost, where testing a transition costs 1. It bounds the memory too.
const MOST_WORK: usize = 100_000_000;
const FIRING_WORK: usize = 80;

#[derive(Default)]
pub struct Net {
    pub places: PrimaryMap<PlaceId, Place>,
    pub transitions: Vec<Transition>,
    /// The source text of what belongs to no transition and cannot be said.
    pub unsaid: Vec<String>,
}

pub struct Place {
    pub name: String,
    pub tokens: i64,
    /// No reachable marking exceeds it, so it never holds a transition back.
    pub capacity: Option<i64>,
    /// The variable's value when the place is empty.
    pub offset: i64,
}

pub type Arcs = BTreeMap<PlaceId, i64>;

pub struct Transition {
    pub name: String,
    pub kind: Kind,
    pub inputs: Arcs,
    pub outputs: Arcs,
    pub inhibitors: Arcs,
    /// What the model does instead of this step.
    pub fault: Option<Fault>,
}

pub enum Kind {
    Timed {
        rate: f64,
    },
    Immediate {
        rank: Rank,
        weight: f64,
    },
    /// Only its arcs are known. It holds the source text.
    Unsaid(String),
}

/// The priority of an immediate transition. Timed ones have `None`, which is lower.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// An edge of weight zero is a fault just if none of its priority has more.
    Edge {
        priority: i64,
        has_weight: bool,
    },
    Fault,
    Start,
}

impl Transition {
    pub fn new(name: &str, kind: Kind) -> Self {
        let (inputs, outputs, inhibitors) = Default::default();
        Self {
            name: name.into(),
            kind,
            inputs,
            outputs,
            inhibitors,
            fault: None,
        }
    }

    /// Adds the arcs that need so many tokens, add the gain, and inhibit from a limit other than zero.
    pub fn join(&mut self, place: PlaceId, needed: i64, gain: i64, limit: i64) {
        let taken = needed.max(gain.saturating_neg());
        for (arcs, count) in [
            (&mut self.inputs, taken),
            (&mut self.outputs, taken.saturating_add(gain)),
            (&mut self.inhibitors, limit),
        ] {
            arcs.extend((count > 0).then_some((place, count)));
        }
    }

    pub fn rank(&self) -> Option<Rank> {
        match self.kind {
            Kind::Immediate { rank, .. } => Some(rank),
            _ => None,
        }
    }

    fn is_enabled(&self, marking: &[i64]) -> bool {
        let has = |(place, tokens): (&PlaceId, &i64)| marking[place.0 as usize] >= *tokens;
        self.inputs.iter().all(has) && !self.inhibitors.iter().any(has)
    }

    fn fire(&self, mut marking: Vec<i64>) -> Vec<i64> {
        for (arcs, sign) in [(&self.inputs, -1), (&self.outputs, 1)] {
            for (place, tokens) in arcs {
                let count = &mut marking[place.0 as usize];
                *count = count.saturating_add(sign * tokens);
            }
        }
        marking
    }
}

/// What a short search of the markings has found.
pub enum Search {
    /// It saw them all, and none fails. For each transition, whether it can fire.
    Complete(Vec<bool>),
    Fails(Fault),
    GaveUp,
}

impl Net {
    /// A fault that one of the transitions stands for.
    pub fn suspect(&self) -> Option<Fault> {
        self.transitions.iter().find_map(|one| one.fault)
    }

    /// Takes a flag for each transition.
    pub fn keep(&mut self, are_kept: Vec<bool>) {
        let mut are_kept = are_kept.into_iter();
        self.transitions.retain(|_| are_kept.next() == Some(true));
    }

    pub fn search(&self) -> Search {
        let first: Vec<_> = self.places.values().map(|place| place.tokens).collect();
        let (mut seen, mut pending) = (HashSet::from([first.clone()]), VecDeque::from([first]));
        let (mut fires, mut work) = (vec![false; self.transitions.len()], 0);
        while let Some(marking) = pending.pop_front() {
            let all = self.transitions.iter().enumerate();
            let enabled: Vec<_> = all.filter(|(_, one)| one.is_enabled(&marking)).collect();
            work += self.transitions.len() + enabled.len() * (FIRING_WORK + 4 * marking.len());
            if work > MOST_WORK {
                return Search::GaveUp;
            }
            let highest = enabled.iter().filter_map(|(_, one)| one.rank()).max();
            for (index, transition) in enabled.into_iter().filter(|(_, one)| one.rank() == highest)
            {
                if let Some(fault) = transition.fault {
                    return Search::Fails(fault);
                }
                fires[index] = true;
                let next = transition.fire(marking.clone());
                if seen.insert(next.clone()) {
                    pending.push_back(next);
                }
            }
        }
        Search::Complete(fires)
    }
}
