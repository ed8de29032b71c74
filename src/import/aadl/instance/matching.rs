//! Pairs the members of two feature groups, and the elements of two arrays.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::pattern::{Pattern, positions};
use super::terminal::{Point, Terminal};
use super::{Builder, Segment};
use crate::diagnostic::Diagnostic;

#[derive(Clone, Default)]
pub struct Position {
    pub indices: Vec<usize>,
    pub sizes: Vec<usize>,
}

#[derive(Clone)]
pub struct Side {
    pub point: Point,
    /// The rest of this side's member path, where the other is a group without known members.
    pub member: Vec<String>,
    /// Its place in the dimensions that are left to be matched along the whole route.
    pub fan: Position,
}

/// The terminals of one member, by their indices.
type Elements = BTreeMap<Vec<usize>, Vec<Point>>;
type Members = Vec<(Vec<String>, Elements)>;
type Member<'m> = (&'m [String], &'m Elements);

/// In the order of declaration.
pub fn by_member(terminals: Vec<Terminal>) -> Members {
    let (mut members, mut places) = (Members::new(), BTreeMap::new());
    for Terminal {
        point,
        member,
        indices,
    } in terminals
    {
        let place = *places.entry(member.clone()).or_insert(members.len());
        if place == members.len() {
            members.push((member, Elements::new()));
        }
        members[place].1.entry(indices).or_default().push(point);
    }
    members
}

/// By name, where a group without known members matches all that could be in it. Groups of equal
/// size that have no name in common match by position.
pub fn match_members<'m>(
    sources: &'m Members,
    destinations: &'m Members,
) -> Vec<(Member<'m>, Member<'m>)> {
    let view = |(path, elements): &'m (Vec<String>, Elements)| (path.as_slice(), elements);
    let [source_map, destination_map]: [BTreeMap<_, _>; 2] =
        [sources, destinations].map(|it| it.iter().map(view).collect());
    let around = |path: &'m [String], others: &BTreeMap<&'m [String], &'m Elements>| {
        (0..=path.len()).find_map(|length| Some((&path[..length], *others.get(&path[..length])?)))
    };
    let mut pairs = Vec::new();
    for source in sources.iter().map(view) {
        pairs.extend(around(source.0, &destination_map).map(|destination| (source, destination)));
    }
    for destination in destinations.iter().map(view) {
        let source = around(destination.0, &source_map).filter(|it| it.0 != destination.0);
        pairs.extend(source.map(|source| (source, destination)));
    }
    if pairs.is_empty() && sources.len() == destinations.len() {
        let unnamed = |(_, elements): &'m (Vec<String>, Elements)| (&[][..], elements);
        pairs.extend(
            sources
                .iter()
                .map(unnamed)
                .zip(destinations.iter().map(unnamed)),
        );
    }
    pairs
}

fn sizes(elements: &Elements) -> Vec<usize> {
    elements.keys().next_back().cloned().unwrap_or_default()
}

impl Builder<'_, '_> {
    /// The pairs, and the pattern if it is left for the whole route. That is so unless it fits the
    /// arrays that the connection itself names.
    pub(super) fn match_elements(
        &mut self,
        source: Member,
        destination: Member,
        given: &Option<Rc<Pattern>>,
        segment: &Segment,
    ) -> (Vec<(Side, Side)>, Option<Rc<Pattern>>) {
        let (from_sizes, to_sizes) = (sizes(source.1), sizes(destination.1));
        let (pattern, matched_rank, later) =
            self.choose_pattern(&from_sizes, &to_sizes, given, segment);
        let shared = source.0.len().min(destination.0.len());
        let unmatched = |all: &[usize]| all.get(matched_rank..).unwrap_or(&[]).to_vec();
        let side = |point, member: &[String], indices: &[usize], sizes: &[usize]| Side {
            point,
            member: member[shared..].to_vec(),
            fan: Position {
                indices: unmatched(indices),
                sizes: unmatched(sizes),
            },
        };
        let mut pairs = Vec::new();
        for (from_indices, from_points) in source.1 {
            let Some(blocks) = pattern.reach(from_indices, &to_sizes) else {
                self.report_misfit(segment);
                break;
            };
            let reached: BTreeSet<_> = blocks.iter().flat_map(|block| positions(block)).collect();
            for to_indices in reached {
                for &to in destination.1.get(&to_indices).into_iter().flatten() {
                    if !self.make_room(from_points.len(), segment.span) {
                        return (Vec::new(), None);
                    }
                    let to = side(to, destination.0, &to_indices, &to_sizes);
                    let from = from_points
                        .iter()
                        .map(|&from| side(from, source.0, from_indices, &from_sizes));
                    pairs.extend(from.map(|from| (from, to.clone())));
                }
            }
        }
        (pairs, later)
    }

    /// The pattern to apply here, how many dimensions it matches, and the one that is left for the
    /// whole route.
    fn choose_pattern(
        &mut self,
        from_sizes: &[usize],
        to_sizes: &[usize],
        given: &Option<Rc<Pattern>>,
        segment: &Segment,
    ) -> (Rc<Pattern>, usize, Option<Rc<Pattern>>) {
        let common = from_sizes.len().min(to_sizes.len());
        let aligned = |rank| Rc::new(Pattern::aligned(rank, from_sizes.len(), to_sizes.len()));
        match given {
            Some(pattern) if common > 0 && pattern.reach(from_sizes, to_sizes).is_some() => {
                (pattern.clone(), usize::MAX, None)
            }
            Some(_) => (aligned(0), 0, given.clone()),
            None => {
                if from_sizes[..common] != to_sizes[..common] {
                    let message = "these arrays differ in size, and are joined one to one";
                    let warning = Diagnostic::warning(segment.span, message)
                        .with_hint("give the connection a `Connection_Pattern`");
                    self.diagnostics.push(warning);
                }
                (aligned(common), common, None)
            }
        }
    }

    pub(super) fn report_misfit(&mut self, segment: &Segment) {
        let message = "the pattern of this connection does not fit the dimensions of its ends";
        self.report_fault(segment.owner, Diagnostic::error(segment.span, message));
    }
}
