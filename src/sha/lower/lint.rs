//! Warnings. They are given only for a model without errors, since those hide uses.

use ast::{ClauseKind, NamedKind, Property};

use super::scope::{Entry, TOP_LEVEL};
use super::*;
use crate::diagnostic::Label;

#[derive(Default)]
pub struct Usage {
    /// The edges that a `sync` declaration lists.
    pub synchronised: HashSet<EdgeId>,
    /// The locations that `initial` or a query's `from` sets.
    pub entered: HashSet<(NamespaceId, LocationId)>,
    heard: Vec<std::ops::Range<u32>>,
    emitted: Vec<std::ops::Range<u32>>,
}

impl Usage {
    pub fn note_channel(&mut self, choice: &ChannelChoice, clause: ClauseKind) {
        let ranges = if clause == ClauseKind::On {
            &mut self.heard
        } else {
            &mut self.emitted
        };
        ranges.push(choice.first.as_u32()..choice.first.as_u32() + choice.count);
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn lint(&mut self, program: &Program, model: &Model) {
        let mut warnings = self.idle_channels(model);
        warnings.extend(self.idle_joint_edges(model));
        warnings.extend(update::flowing_updates(model));
        for (id, namespace) in self.namespaces.iter() {
            if !model.is_discrete_time {
                warnings.extend(idle_clauses(namespace));
            }
            warnings.extend(idle_rates(namespace));
            // What the replaced queries use or set is not known.
            if program.queries.is_empty() {
                warnings.extend(self.unreachable_locations(id));
                warnings.extend(
                    namespace
                        .entries
                        .iter()
                        .filter_map(|entry| self.unused(entry, id, program, model)),
                );
            }
        }
        let most = self.diagnostics.len() + limits::WARNINGS;
        for mut warning in warnings {
            if self.diagnostics.len() + 1 == most {
                warning =
                    warning.with_note(format!("at most {} warnings are shown", limits::WARNINGS));
            } else if self.diagnostics.len() == most {
                break;
            }
            self.report(warning);
        }
    }

    fn unused(
        &self,
        entry: &Entry,
        namespace: NamespaceId,
        program: &Program,
        model: &Model,
    ) -> Option<Diagnostic> {
        let ast::Name { text: name, span } = entry.name;
        let kind = match entry.item {
            // Without queries, they may be meant for those of another file.
            Item::Named(NamedKind::Formula, _) if model.queries.is_empty() => return None,
            Item::Named(NamedKind::Formula, _) => "formula",
            Item::Named(NamedKind::Constant, _) => "constant",
            Item::Named(NamedKind::Variable, _) => "variable",
            Item::Named(NamedKind::Clock, _) => "clock",
            Item::Named(NamedKind::Place, _) => "place",
            Item::Named(NamedKind::Channel, _) => "channel",
            Item::Parameter(..) => "parameter",
            Item::Function(_) => "function",
            Item::Enumeration(_) => "enum",
            Item::Automaton(template) if !self.namespaces[template].has_instances => "template",
            Item::Automaton(_) | Item::Named(NamedKind::Instance, _) | Item::Location(_) => {
                return None;
            }
        };
        let is_in_use = namespace == TOP_LEVEL || self.namespaces[namespace].has_instances;
        if entry.is_used
            || !is_in_use
            || name.starts_with('_')
            || !program.roots.contains(&span.source)
        {
            return None;
        }
        let hint = match kind {
            "template" => format!("make an instance, as in `instance a = {name}(...);`"),
            _ => format!("remove it, or name it `_{name}`"),
        };
        Some(
            Diagnostic::warning(*span, format!("the {kind} `{name}` is never used"))
                .with_hint(hint),
        )
    }

    /// The channels of one declaration are judged together.
    fn idle_channels(&self, model: &Model) -> Vec<Diagnostic> {
        let [heard, emitted] =
            [&self.usage.heard, &self.usage.emitted].map(|ranges| declarations(model, ranges));
        let warning = |span: &Span, problem: &str| {
            Diagnostic::warning(*span, format!("{problem} `{}`", self.excerpt(*span)))
        };
        let unheard = emitted
            .difference(&heard)
            .map(|span| warning(span, "no edge listens to").with_hint("receive it with `on`"));
        let unsent = heard.difference(&emitted).map(|span| {
            warning(span, "no edge emits").with_note("the edges that wait for it never fire")
        });
        // A part of the library offers channels, of which a model takes those that it needs.
        let is_offered = |label: &Label| self.is_in_library(label.span);
        (unheard.chain(unsent))
            .filter(|warning| !warning.labels.iter().any(is_offered))
            .collect()
    }

    /// The instances of one edge are judged together: the last of a chain may have no partner.
    fn idle_joint_edges(&self, model: &Model) -> Vec<Diagnostic> {
        let listed: HashSet<_> = (self
            .usage
            .synchronised
            .iter()
            .map(|&edge| model.edges[edge].span))
        .collect();
        let is_idle =
            |edge: &&Edge| matches!(edge.timing, Timing::Joint(_)) && !listed.contains(&edge.span);
        let warning = |edge: &Edge| {
            Diagnostic::warning(
                edge.span,
                "this edge never fires, since no `sync` declaration lists it",
            )
            .with_hint(format!("write `sync name = {}, Other.edge;`", edge.name))
        };
        model.edges.values().filter(is_idle).map(warning).collect()
    }

    fn unreachable_locations(&self, id: NamespaceId) -> Vec<Diagnostic> {
        let namespace = &self.namespaces[id];
        let mut successors: SecondaryMap<LocationId, Vec<LocationId>> = SecondaryMap::new();
        for edge in namespace.edges() {
            if let Some(source) = location_of(namespace, &edge.source) {
                successors[source].extend(
                    edge.targets()
                        .into_iter()
                        .filter_map(|target| location_of(namespace, target)),
                );
            }
        }
        let is_start = |location: &LocationId| {
            namespace.initial == Some(*location) || self.usage.entered.contains(&(id, *location))
        };
        let mut frontier: Vec<_> = namespace.locations.keys().filter(is_start).collect();
        let mut reached: HashSet<_> = frontier.iter().copied().collect();
        while let Some(location) = frontier.pop() {
            frontier.extend(
                successors[location]
                    .iter()
                    .filter(|successor| reached.insert(**successor)),
            );
        }
        let unreached = namespace
            .locations
            .iter()
            .filter(|(location, _)| !reached.contains(location));
        let warning = |name: &ast::Name| {
            Diagnostic::warning(
                name.span,
                format!("the location `{}` is unreachable", name.text),
            )
            .with_note("no chain of edges leads to it from the initial location")
        };
        unreached.map(|(_, (name, _))| warning(name)).collect()
    }
}

fn location_of(namespace: &Namespace, arcs: &[ast::Arc]) -> Option<LocationId> {
    namespace.location(arcs.first()?.node.as_name()?)
}

/// Where the channels in these ranges are declared.
fn declarations(model: &Model, ranges: &[std::ops::Range<u32>]) -> HashSet<Span> {
    let mut ranges = ranges.to_vec();
    ranges.sort_by_key(|range| range.start);
    let mut covered = 0;
    let mut spans = HashSet::new();
    for range in ranges {
        let channels = (range.start.max(covered)..range.end)
            .filter_map(|id| model.channels.get(ChannelId::from_u32(id)));
        spans.extend(channels.map(|channel| channel.span));
        covered = covered.max(range.end);
    }
    spans
}

/// Two exponential delays never tie.
fn idle_clauses(namespace: &Namespace) -> Vec<Diagnostic> {
    let racing = namespace.edges().filter(|edge| {
        edge.clause(ClauseKind::Rate)
            .or(edge.clause(ClauseKind::Sync))
            .is_some()
    });
    let warning = |clause: &ast::Clause| {
        let (word, hint) = match clause.kind {
            ClauseKind::Weight => (
                "weight",
                "multiply the rate by it, or split the outcome with `choose`",
            ),
            ClauseKind::Priority => ("priority", "to hold the edge back, give it a guard"),
            _ => return None,
        };
        Some(
            Diagnostic::warning(
                clause.span,
                format!("`{word}` has no effect on an edge with a rate"),
            )
            .with_hint(hint),
        )
    };
    racing
        .flat_map(|edge| &edge.clauses)
        .filter_map(warning)
        .collect()
}

fn idle_rates(namespace: &Namespace) -> Vec<Diagnostic> {
    let lazy = namespace
        .edges()
        .filter(|edge| edge.clause(ClauseKind::Lazy).is_some());
    let sources: HashSet<_> = lazy
        .filter_map(|edge| location_of(namespace, &edge.source))
        .collect();
    let others = namespace
        .locations
        .iter()
        .filter(|(location, _)| !sources.contains(location));
    let warning = |(_, (name, syntax)): (_, &(&ast::Name, &ast::Locations))| {
        let rate = syntax
            .properties
            .iter()
            .find_map(|property| match property {
                Property::Rate(rate) => Some(rate),
                _ => None,
            })?;
        let message = format!(
            "this rate has no effect, since no lazy edge leaves `{}`",
            name.text
        );
        Some(
            Diagnostic::warning(rate.span, message)
                .with_hint("mark an edge `lazy`, or put the `rate` on the edge"),
        )
    };
    others.filter_map(warning).collect()
}
