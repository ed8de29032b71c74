//! A generalized stochastic Petri net with inhibitor arcs.

use std::collections::{BTreeMap, HashSet, VecDeque};

use crate::ir::{Fault, PrimaryMap, typed_id};

typed_id!(PlaceId);

/// The words of markings stored and the transitions tried in the search for a failure.
const MOST_WORK: usize = 100_000_000;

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

pub enum Safety {
    Safe,
    Fails(Fault),
    /// With a fault that has not been ruled out.
    Open(Fault),
}

impl Net {
    /// Whether a transition that stands for a fault can fire, as far as a short search tells.
    pub fn safety(&self) -> Safety {
        let Some(suspect) = self.transitions.iter().find_map(|one| one.fault) else {
            return Safety::Safe;
        };
        let first: Vec<_> = self.places.values().map(|place| place.tokens).collect();
        let (mut seen, mut pending) = (HashSet::from([first.clone()]), VecDeque::from([first]));
        let mut work = 0;
        while let Some(marking) = pending.pop_front() {
            let enabled: Vec<_> = (self.transitions.iter())
                .filter(|one| one.is_enabled(&marking))
                .collect();
            work += self.transitions.len() + enabled.len() * (marking.len() + 20) * 4;
            if work > MOST_WORK {
                return Safety::Open(suspect);
            }
            let highest = enabled.iter().filter_map(|one| one.rank()).max();
            for transition in enabled.into_iter().filter(|one| one.rank() == highest) {
                if let Some(fault) = transition.fault {
                    return Safety::Fails(fault);
                }
                let next = transition.fire(marking.clone());
                if seen.insert(next.clone()) {
                    pending.push_back(next);
                }
            }
        }
        Safety::Safe
    }
}
