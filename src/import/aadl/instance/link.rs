//! Declared connections, as links between single features.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::pattern::{Pattern, positions};
use super::property::{Properties, Property, Subject};
use super::{Builder, ComponentId, Direction, End, FeatureKind, Segment, by_name};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::syntax::ast::{Association, Path, Step, dotted};

/// A declared connection of one component, with its refinements.
pub struct Declared<'a> {
    pub segment: Segment,
    pub ends: &'a (Path, Path),
    pub is_bidirectional: bool,
    pub properties: Vec<&'a Association>,
}

/// One side of a feature. A route that arrives on one side goes on from the other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Point {
    pub end: End,
    pub is_inside: bool,
}

/// One of the things that an end of a declared connection names.
pub struct Terminal {
    pub point: Point,
    /// Its path within the feature group that was named.
    member: Vec<String>,
    /// Its position in the arrays that were named as a whole, from 1.
    indices: Vec<usize>,
}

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
    /// Its place in an array, where the other side is none.
    pub fan: Position,
}

pub struct Link<'d> {
    pub segment: &'d Segment,
    pub from: Side,
    pub to: Side,
    /// A pattern that is yet to be applied to the whole route.
    pub pattern: Option<Rc<Pattern>>,
    /// Whether it runs from the second end to the first.
    pub is_reversed: bool,
    pub is_access: bool,
    pub is_as_declared: bool,
    pub is_from_provider: bool,
}

/// The terminals of one member, by their indices.
type Elements = BTreeMap<Vec<usize>, Vec<Point>>;

pub fn selects(ranges: &[(f64, f64)], indices: &[usize]) -> bool {
    ranges.len() <= indices.len()
        && (ranges.iter().zip(indices))
            .all(|(&(first, last), &index)| (first..=last).contains(&(index as f64)))
}

/// The indices counted from the start of their ranges. A single index leaves no dimension.
fn within(ranges: &[(f64, f64)], indices: &[usize]) -> Vec<usize> {
    let shifted = |(dimension, &index): (usize, &usize)| match ranges.get(dimension) {
        Some((first, last)) => (first != last).then(|| index + 1 - first.max(1.0) as usize),
        None => Some(index),
    };
    indices.iter().enumerate().filter_map(shifted).collect()
}

impl<'a> Builder<'a, '_> {
    pub(super) fn declared_connections(&mut self) -> Vec<Declared<'a>> {
        let mut all = Vec::new();
        for owner in self.instance.components.keys() {
            let declared = self
                .members(owner)
                .into_iter()
                .flat_map(|it| &it.connections);
            for namesakes in by_name(declared, |it| it.name.as_ref()) {
                // One with ends of its own is no refinement, whatever its name.
                for refinements in namesakes.chunk_by(|_, next| next.ends.is_none()) {
                    let first = refinements[0];
                    let Some(ends) = &first.ends else { continue };
                    let modes = refinements
                        .iter()
                        .rev()
                        .map(|it| &it.modes)
                        .find(|it| !it.is_empty());
                    all.push(Declared {
                        segment: Segment {
                            owner,
                            name: first.name.clone(),
                            span: first.span,
                            modes: modes
                                .and_then(|it| self.instance.in_modes(owner, it, self.diagnostics)),
                        },
                        ends,
                        is_bidirectional: first.is_bidirectional,
                        properties: refinements.iter().flat_map(|it| &it.properties).collect(),
                    });
                }
            }
        }
        all
    }

    /// What a path names within `owner`: its features, those of its parts, or the parts themselves.
    pub(super) fn terminals(&mut self, owner: ComponentId, path: &[Step]) -> Vec<Terminal> {
        let is_internal =
            path.len() > 1 && ["self", "processor"].iter().any(|it| path[0].name.is(it));
        let path = &path[usize::from(is_internal)..];
        let is_own = !self
            .instance
            .features_named(owner, &path[0].name.text)
            .is_empty();
        let (reached, rest) = if is_own {
            (vec![owner], path)
        } else {
            self.descend(owner, path)
        };
        let mut terminals = Vec::new();
        for &component in &reached {
            let inward: Vec<_> = self
                .instance
                .ancestry(component)
                .take_while(|&it| it != owner)
                .collect();
            let steps = inward.iter().rev().zip(path);
            let indices: Vec<usize> = steps
                .flat_map(|(&it, step)| within(&step.ranges, &self.instance.components[it].indices))
                .collect();
            self.add_terminals(
                component,
                component == owner,
                &indices,
                rest,
                &mut terminals,
            );
        }
        // The first version does not declare what `self` and `processor` have.
        if terminals.is_empty() && !is_internal && !self.origins[reached[0]].is_incomplete {
            let error = self.unknown_member(reached[0], "feature or subcomponent", &dotted(rest));
            self.report_unresolved(owner, error);
        }
        terminals
    }

    fn add_terminals(
        &self,
        component: ComponentId,
        is_inside: bool,
        outer: &[usize],
        path: &[Step],
        terminals: &mut Vec<Terminal>,
    ) {
        let point = |feature| Point {
            end: End { component, feature },
            is_inside,
        };
        if path.is_empty() {
            return terminals.push(Terminal {
                point: point(None),
                member: Vec::new(),
                indices: outer.to_vec(),
            });
        }
        let ranges: Vec<(f64, f64)> = path
            .iter()
            .flat_map(|step| step.ranges.iter().copied())
            .collect();
        // A path may go on into the data of a port, or into a group without known members.
        for length in (1..=path.len()).rev() {
            let features = self
                .instance
                .features_named(component, &dotted(&path[..length]).text);
            for &feature in features {
                let (indices, keys) = (
                    &self.instance.features[feature].indices,
                    &self.member_keys[feature],
                );
                if selects(&ranges, indices) && (length == path.len() || keys.len() == length) {
                    terminals.push(Terminal {
                        point: point(Some(feature)),
                        member: keys[length..].to_vec(),
                        indices: [outer, &within(&ranges, indices)].concat(),
                    });
                }
            }
            if !features.is_empty() {
                return;
            }
        }
    }

    pub(super) fn links<'d>(
        &mut self,
        connections: &'d [Declared<'a>],
        properties: &Properties<'a>,
    ) -> Vec<Link<'d>> {
        let mut links = Vec::new();
        for declared in connections {
            let Segment { owner, span, .. } = declared.segment;
            let [sources, destinations] = [&declared.ends.0, &declared.ends.1]
                .map(|path| by_member(self.terminals(owner, path)));
            if sources.is_empty() || destinations.is_empty() {
                continue;
            }
            let (pattern, count) = (self.pattern(&declared.segment, properties), links.len());
            for (source, destination) in match_members(&sources, &destinations) {
                // Unless both ends are arrays, the pattern is about the ends of the whole route.
                let is_fan = sizes(source.1).is_empty() || sizes(destination.1).is_empty();
                let (here, later) = if is_fan {
                    (None, pattern.clone())
                } else {
                    (pattern.as_deref(), None)
                };
                for (from, to) in self.match_elements(source, destination, here, &declared.segment)
                {
                    links.extend(self.link(declared, &from, &to, &later, false));
                    links.extend(self.link(declared, &to, &from, &later, true));
                }
            }
            if self.is_full() {
                return Vec::new();
            } else if links.len() == count {
                let warning =
                    Diagnostic::warning(span, "this connection joins nothing, and is left out");
                self.diagnostics.push(
                    warning.with_note(
                        "the directions, members or dimensions of its ends do not match",
                    ),
                );
            }
        }
        links
    }

    fn pattern(&mut self, segment: &Segment, properties: &Properties<'a>) -> Option<Rc<Pattern>> {
        let mut pattern: Option<Pattern> = None;
        for property in [Property::Pattern, Property::Set] {
            let given =
                properties.get(&(Subject::Connection(segment.owner, segment.span), property));
            let given = given.map_or(&[][..], Vec::as_slice);
            let start = given
                .iter()
                .rposition(|it| !it.association.appends)
                .unwrap_or(0);
            for association in given[start..].iter().map(|it| it.association) {
                let pattern = pattern.get_or_insert_default();
                let added = match (&association.values[..], property) {
                    ([(value, _)], Property::Set) => pattern.add_pairs(self.project, value),
                    ([(value, _)], _) => pattern.add_rules(self.project, value),
                    _ => None,
                };
                if added.is_none() {
                    let message = format!("this is no valid `{}`", association.property.name);
                    self.diagnostics
                        .push(Diagnostic::error(association.span, message));
                }
            }
        }
        pattern.map(Rc::new)
    }

    fn match_elements(
        &mut self,
        source: Member,
        destination: Member,
        pattern: Option<&Pattern>,
        segment: &Segment,
    ) -> Vec<(Side, Side)> {
        let (from_sizes, to_sizes) = (sizes(source.1), sizes(destination.1));
        if pattern.is_none()
            && from_sizes
                .iter()
                .zip(&to_sizes)
                .any(|(from, to)| from != to)
        {
            let warning = Diagnostic::warning(
                segment.span,
                "these arrays differ in size, and are joined one to one",
            );
            self.diagnostics
                .push(warning.with_hint("give the connection a `Connection_Pattern`"));
        }
        let standard = Pattern::standard(from_sizes.len(), to_sizes.len());
        let is_fan = from_sizes.is_empty() || to_sizes.is_empty();
        let shared = source.0.len().min(destination.0.len());
        let side = |point, member: &[String], indices: &[usize], sizes: &[usize]| Side {
            point,
            member: member[shared..].to_vec(),
            fan: match is_fan {
                true => Position {
                    indices: indices.to_vec(),
                    sizes: sizes.to_vec(),
                },
                false => Position::default(),
            },
        };
        let pattern = pattern.unwrap_or(&standard);
        let mut pairs = Vec::new();
        for (from_indices, from_points) in source.1 {
            let Some(blocks) = pattern.reach(from_indices, &to_sizes) else {
                self.report_misfit(segment);
                break;
            };
            for to_indices in blocks
                .iter()
                .flat_map(|block| positions(block))
                .collect::<BTreeSet<_>>()
            {
                for &to in destination.1.get(&to_indices).into_iter().flatten() {
                    if !self.make_room(from_points.len(), segment.span) {
                        return Vec::new();
                    }
                    pairs.extend(from_points.iter().map(|&from| {
                        (
                            side(from, source.0, from_indices, &from_sizes),
                            side(to, destination.0, &to_indices, &to_sizes),
                        )
                    }));
                }
            }
        }
        pairs
    }

    pub(super) fn report_misfit(&mut self, segment: &Segment) {
        let message = "the pattern of this connection does not fit the dimensions of its ends";
        self.diagnostics
            .push(Diagnostic::error(segment.span, message));
    }

    /// `None` if nothing can travel that way.
    fn link<'d>(
        &self,
        declared: &'d Declared,
        from: &Side,
        to: &Side,
        pattern: &Option<Rc<Pattern>>,
        is_reversed: bool,
    ) -> Option<Link<'d>> {
        let kinds = [from, to].map(|side| {
            side.point
                .end
                .feature
                .map(|it| self.instance.features[it].kind)
        });
        let is_access = kinds.contains(&Some(FeatureKind::Access))
            || (kinds.contains(&None)
                && kinds
                    .iter()
                    .flatten()
                    .all(|&kind| kind == FeatureKind::Abstract));
        let is_as_declared = !is_reversed || declared.is_bidirectional;
        let (gives, takes) = (self.direction(from.point), self.direction(to.point));
        let is_onward = gives != Direction::In && takes != Direction::Out;
        (is_access || (is_as_declared && is_onward)).then(|| Link {
            segment: &declared.segment,
            from: from.clone(),
            to: to.clone(),
            pattern: pattern.clone(),
            is_reversed,
            is_access,
            is_as_declared,
            is_from_provider: !is_access
                || is_onward
                    && (kinds[1].is_some() || kinds[0].is_none() || gives == Direction::Out),
        })
    }

    /// `Out` if the point can only give to a link, and `In` if it can only take from one.
    fn direction(&self, point: Point) -> Direction {
        let own = point
            .end
            .feature
            .map_or(Direction::Both, |it| self.instance.features[it].direction);
        if point.is_inside { own.inverse() } else { own }
    }
}

type Members = Vec<(Vec<String>, Elements)>;
type Member<'m> = (&'m [String], &'m Elements);

/// In the order of declaration.
fn by_member(terminals: Vec<Terminal>) -> Members {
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
fn match_members<'m>(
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
