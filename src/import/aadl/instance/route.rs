//! Semantic connections: chains of links up, across and down the hierarchy.

use std::collections::{HashMap, HashSet};

use super::link::Link;
use super::matching::Position;
use super::pattern::Pattern;
use super::terminal::Point;
use super::{Builder, Connection, ConnectionKind, End, FeatureKind};
use crate::diagnostic::Diagnostic;

/// The most links that are followed in all, which fans in a row multiply.
const STEP_LIMIT: usize = 5_000_000;
const LENGTH_LIMIT: usize = 1_000;

struct Tracer<'l, 'd> {
    leaving: HashMap<Point, Vec<&'l Link<'d>>>,
    route: Vec<&'l Link<'d>>,
    /// The members on their way through groups whose own are not known.
    carried: Vec<&'l [String]>,
    steps: usize,
}

/// The other side of the feature. Nothing passes through a shared component.
fn beyond(point: Point) -> Option<Point> {
    let is_inside = !point.is_inside;
    point.end.feature.map(|_| Point { is_inside, ..point })
}

impl Builder<'_, '_> {
    pub(super) fn trace_routes(&mut self, links: &[Link]) {
        let continued: HashSet<Point> = links
            .iter()
            .filter_map(|link| beyond(link.to.point))
            .collect();
        let mut tracer = Tracer {
            leaving: HashMap::new(),
            route: Vec::new(),
            carried: Vec::new(),
            steps: 0,
        };
        for link in links {
            tracer
                .leaving
                .entry(link.from.point)
                .or_default()
                .push(link);
        }
        for link in links
            .iter()
            .filter(|link| !continued.contains(&link.from.point))
        {
            if !self.follow(link, &mut tracer) {
                if !self.is_full() {
                    let message =
                        "the connections that start here are too many or too long to follow";
                    let note = format!(
                        "a route may have {LENGTH_LIMIT} segments, and following all may take {STEP_LIMIT} steps"
                    );
                    (self.diagnostics)
                        .push(Diagnostic::error(link.segment.span, message).with_note(note));
                }
                return;
            }
        }
    }

    /// Adds all routes that go on with `link`. False if a limit is passed.
    fn follow<'l, 'd>(&mut self, link: &'l Link<'d>, tracer: &mut Tracer<'l, 'd>) -> bool {
        // Each step looks along the route so far, so those of a long one count for more.
        tracer.steps += 1 + tracer.route.len() / 8;
        if tracer.steps > STEP_LIMIT || tracer.route.len() >= LENGTH_LIMIT || self.is_full() {
            return false;
        }
        let carried = tracer.carried.clone();
        if !link.from.member.is_empty() {
            tracer.carried.push(&link.from.member);
        } else if !link.to.member.is_empty() {
            tracer.carried.pop();
        }
        tracer.route.push(link);
        let onward = beyond(link.to.point).and_then(|point| tracer.leaving.get(&point));
        let goes_on = |next: &&Link| {
            (next.to.member.is_empty()
                || tracer
                    .carried
                    .last()
                    .is_none_or(|member| *member == next.to.member))
                && !tracer
                    .route
                    .iter()
                    .any(|earlier| earlier.to.point == next.to.point)
        };
        let onward: Vec<&Link> = onward
            .into_iter()
            .flatten()
            .copied()
            .filter(goes_on)
            .collect();
        if onward.is_empty() && self.fits_pattern(&tracer.route) {
            self.add_connection(&tracer.route);
        }
        let is_within_limits = onward.into_iter().all(|next| self.follow(next, tracer));
        tracer.route.pop();
        tracer.carried = carried;
        is_within_limits
    }

    /// A route may leave an array through a single feature and fan out into another. Its pattern
    /// is then about those two, and is one to one by default if they have the same size.
    fn fits_pattern(&mut self, route: &[&Link]) -> bool {
        let mut source = joined(route.iter().rev().map(|link| &link.from.fan));
        let mut destination = joined(route.iter().map(|link| &link.to.fan));
        let Some(link) = route
            .iter()
            .filter(|link| link.pattern.is_some())
            .min_by_key(|link| link.segment.owner)
        else {
            return source.sizes != destination.sizes || source.indices == destination.indices;
        };
        if link.is_reversed {
            std::mem::swap(&mut source, &mut destination);
        }
        let reach = |pattern: &Pattern| pattern.reach(&source.indices, &destination.sizes);
        let Some(blocks) = link.pattern.as_deref().and_then(reach) else {
            self.report_misfit(link.segment);
            return false;
        };
        (blocks.iter()).any(|block| {
            block
                .iter()
                .zip(&destination.indices)
                .all(|(range, index)| range.contains(index))
        })
    }

    fn add_connection(&mut self, links: &[&Link]) {
        let onward = links.iter().map(|link| link.to.point.end);
        let route: Vec<End> = std::iter::once(links[0].from.point.end)
            .chain(onward)
            .collect();
        let kinds = || {
            route
                .iter()
                .filter_map(|end| Some(self.instance.features[end.feature?].kind))
        };
        let kind = if links.iter().any(|link| link.is_access) {
            ConnectionKind::Access
        } else if kinds().any(|kind| kind == FeatureKind::Parameter) {
            ConnectionKind::Parameter
        } else if kinds().all(|kind| matches!(kind, FeatureKind::Abstract | FeatureKind::Group)) {
            ConnectionKind::Abstract
        } else {
            ConnectionKind::Port
        };
        if self.make_room(1, links[0].segment.span) {
            self.instance.connections.push(Connection {
                kind,
                route,
                segments: links.iter().map(|link| link.segment.clone()).collect(),

                is_from_provider: links.iter().all(|link| link.is_from_provider),
            });
        }
    }
}

fn joined<'p>(positions: impl Iterator<Item = &'p Position>) -> Position {
    let mut whole = Position::default();
    for Position { indices, sizes } in positions {
        whole.indices.extend(indices);
        whole.sizes.extend(sizes);
    }
    whole
}
