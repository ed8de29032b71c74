//! Rewrites timed transitions so that no two lead from one marking to the same other one.
//!
//! The behaviour stays the same. But in a net that has immediate transitions too, Storm counts
//! the rate of only one of two such transitions.

use std::collections::BTreeMap;

use super::net::*;

/// The pairs that may be compared. Past it, or if the transitions with one effect would grow by
/// more than the other limit, they stay as they are.
const MOST_WORK: usize = 50_000_000;
const MOST_GROWTH: usize = 2000;

/// Timed transitions with one effect: the markings that enable them, and the sum of their rates.
#[derive(Clone)]
struct Piece {
    name: String,
    rate: f64,
    /// The least and the most tokens.
    tokens: BTreeMap<PlaceId, (i64, i64)>,
}

/// Gives the name of a transition that may still have a parallel one, if there is any.
pub fn join(net: &mut Net) -> Option<String> {
    net.transitions.iter().find_map(Transition::rank)?;
    let mut groups = BTreeMap::<Arcs, (Vec<usize>, Vec<Piece>)>::new();
    for (index, transition) in net.transitions.iter().enumerate() {
        let gains = gains(transition);
        if let (Kind::Timed { rate }, None, false) =
            (&transition.kind, transition.fault, gains.is_empty())
        {
            let (indices, pieces) = groups.entry(gains).or_default();
            indices.push(index);
            pieces.push(Piece::new(net, transition, *rate));
        }
    }
    let (mut are_kept, mut joined) = (vec![true; net.transitions.len()], Vec::new());
    let (mut work, mut left_apart) = (0, None);
    for (gains, (indices, pieces)) in groups {
        match made_disjoint(net, pieces, &mut work) {
            Joining::Needless => {}
            Joining::TooCostly => left_apart = Some(net.transitions[indices[0]].name.clone()),
            Joining::Done(pieces) => {
                indices
                    .into_iter()
                    .for_each(|index| are_kept[index] = false);
                joined.extend(
                    pieces
                        .into_iter()
                        .map(|piece| piece.transition(net, &gains)),
                );
            }
        }
    }
    net.keep(are_kept);
    net.transitions.extend(joined);
    left_apart
}

enum Joining {
    Needless,
    TooCostly,
    Done(Vec<Piece>),
}

fn gains(transition: &Transition) -> Arcs {
    let mut gains = transition.outputs.clone();
    for (&place, tokens) in &transition.inputs {
        *gains.entry(place).or_default() -= tokens;
    }
    gains.retain(|_, gain| *gain != 0);
    gains
}

fn whole(net: &Net, place: PlaceId) -> (i64, i64) {
    (0, net.places[place].capacity.unwrap_or(i64::MAX))
}

fn made_disjoint(net: &Net, mut pending: Vec<Piece>, work: &mut usize) -> Joining {
    let (mut done, mut has_changed) = (Vec::<Piece>::new(), false);
    let most = pending.len() + MOST_GROWTH;
    pending.reverse();
    while let Some(piece) = pending.pop() {
        *work += done.len();
        if *work > MOST_WORK || done.len() + pending.len() > most {
            return Joining::TooCostly;
        }
        let Some(index) = done.iter().position(|other| other.overlaps(net, &piece)) else {
            done.push(piece);
            continue;
        };
        let other = done.remove(index);
        let (mut both, only_other) = other.clone().cut(net, &piece);
        both.rate += piece.rate;
        if !both.name.split(" + ").any(|name| name == piece.name) {
            both.name += &format!(" + {}", piece.name);
        }
        done.push(both);
        done.extend(only_other);
        pending.extend(piece.cut(net, &other).1);
        has_changed = true;
    }
    if has_changed {
        Joining::Done(done)
    } else {
        Joining::Needless
    }
}

impl Piece {
    fn new(net: &Net, transition: &Transition, rate: f64) -> Self {
        let mut tokens = BTreeMap::new();
        for (&place, &least) in &transition.inputs {
            tokens.entry(place).or_insert(whole(net, place)).0 = least;
        }
        for (&place, &limit) in &transition.inhibitors {
            tokens.entry(place).or_insert(whole(net, place)).1 = limit - 1;
        }
        Self {
            name: transition.name.clone(),
            rate,
            tokens,
        }
    }

    fn range(&self, net: &Net, place: PlaceId) -> (i64, i64) {
        self.tokens
            .get(&place)
            .copied()
            .unwrap_or(whole(net, place))
    }

    fn overlaps(&self, net: &Net, other: &Self) -> bool {
        self.tokens.keys().chain(other.tokens.keys()).all(|&place| {
            let (own, others) = (self.range(net, place), other.range(net, place));
            own.0.max(others.0) <= own.1.min(others.1)
        })
    }

    /// The part inside another that it overlaps, and the parts outside.
    fn cut(mut self, net: &Net, other: &Self) -> (Self, Vec<Self>) {
        let mut outside = Vec::new();
        for (&place, &(least, most)) in &other.tokens {
            let (low, high) = self.range(net, place);
            let below = (low < least).then(|| (low, least - 1));
            let above = (high > most).then(|| (most + 1, high));
            for range in below.into_iter().chain(above) {
                let mut part = self.clone();
                part.tokens.insert(place, range);
                outside.push(part);
            }
            self.tokens.insert(place, (low.max(least), high.min(most)));
        }
        (self, outside)
    }

    fn transition(self, net: &Net, gains: &Arcs) -> Transition {
        let mut transition = Transition::new(&self.name, Kind::Timed { rate: self.rate });
        for &place in self.tokens.keys().chain(gains.keys()) {
            let (least, most) = self.range(net, place);
            let gain = gains.get(&place).copied().unwrap_or(0);
            let limit = if most < whole(net, place).1 {
                most + 1
            } else {
                0
            };
            transition.join(place, least, gain, limit);
        }
        transition
    }
}
