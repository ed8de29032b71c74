//! Declared connections, as links between single features.

use std::rc::Rc;

use super::matching::{Side, by_member, match_members};
use super::pattern::Pattern;
use super::property::{Properties, Property, Subject};
use super::terminal::Point;
use super::{Builder, Direction, FeatureKind, Segment, by_name};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::syntax::ast::{Association, Path};

/// A declared connection of one component, with its refinements.
pub struct Declared<'a> {
    pub segment: Segment,
    pub ends: &'a (Path, Path),
    pub is_bidirectional: bool,
    pub properties: Vec<&'a Association>,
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

    pub is_from_provider: bool,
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
                let (pairs, later) =
                    self.match_elements(source, destination, &pattern, &declared.segment);
                for (from, to) in pairs {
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
                    ([(_, modes)], _) if !modes.is_empty() => None,
                    ([(value, _)], Property::Set) => pattern.add_pairs(self.project, value),
                    ([(value, _)], _) => pattern.add_rules(self.project, value),
                    _ => None,
                };
                if added.is_none() {
                    let message = match association.values.iter().all(|(_, modes)| modes.is_empty())
                    {
                        true => format!("this is no valid `{}`", association.property.name),
                        false => "a pattern that depends on the mode is not supported".into(),
                    };
                    self.report_fault(segment.owner, Diagnostic::error(association.span, message));
                }
            }
        }
        pattern.map(Rc::new)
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
