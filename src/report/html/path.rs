//! A path that shows a query's event: its plot, and its last edges with their source.

use maud::{Markup, html};

use super::{framed, typed};
use crate::diagnostic::Sources;
use crate::report::plot::path::Lanes;
use crate::report::{assignments, number, path};
use crate::sample::{History, Moment};
use crate::solve::Witness;

/// No more than a history keeps without a gap.
const MOMENTS_LISTED: usize = 100;
/// Earlier edges are folded away.
const EDGES_SHOWN: usize = 8;
const CHANGES_SHOWN: usize = 6;

pub struct Exhibit {
    pub query: String,
    pub point: Vec<(String, String)>,
    /// Whether the path is one on which the formula fails.
    pub is_failing: bool,
    /// `None` if the search gave up.
    pub witness: Option<Witness>,
    pub sources: Sources,
    /// Prints the whole path.
    pub command: String,
}

impl Exhibit {
    pub(super) fn html(&self) -> Markup {
        let kind = if self.is_failing {
            "on which the formula fails"
        } else {
            "that shows the event"
        };
        let Some(Witness { history, origin }) = &self.witness else {
            return html! {
                p.faint { "A short search found no path " (kind) ". This looks for longer:" }
                (typed(&self.command))
            };
        };
        let mut lanes = Lanes::new(&history.columns);
        (history.moments.iter()).for_each(|moment| lanes.add(moment.time, &moment.values));
        html! {
            (framed(&lanes.figure(&format!("A path {kind}"))))
            p.faint {
                @if !self.point.is_empty() { "At " (assignments(&self.point)) ". " }
                (path::origin(*origin))
                @if history.omitted > 0 { " It is long, so the plot samples all but its end." }
            }
            (self.edges(history))
            dl { dt { "whole path" } dd { (typed(&self.command)) } }
        }
    }

    fn edges(&self, history: &History) -> Markup {
        let moments = &history.moments;
        let (unlisted, listed) = moments.split_at(moments.len().saturating_sub(MOMENTS_LISTED));
        let is_gapless = history.omitted == 0;
        let listed = if is_gapless { &moments[..] } else { listed };
        let steps: Vec<&[Moment]> = listed
            .windows(2)
            .filter(|pair| !pair[1].edges.is_empty())
            .collect();
        let steps_listed = &steps[steps.len().saturating_sub(MOMENTS_LISTED)..];
        let (earlier, last) = steps_listed.split_at(steps_listed.len().saturating_sub(EDGES_SHOWN));
        let is_whole = steps.len() == steps_listed.len() && (is_gapless || unlisted.is_empty());
        html! {
            @if !earlier.is_empty() {
                details {
                    summary {
                        @if is_whole { "The first " } @else { "The " }
                        (number::counted(earlier.len() as u64, "step"))
                        @if !is_whole { " before the last " (last.len()) }
                    }
                    (self.table(history, earlier))
                }
            }
            @if !last.is_empty() { (self.table(history, last)) }
        }
    }

    /// Each step is the moment before it and its own.
    fn table(&self, history: &History, steps: &[&[Moment]]) -> Markup {
        html! {
            .table.path { table {
                tr { th { "time" } th { "edge" } th { "then" } }
                @for step in steps {
                    tr {
                        td { (number::rounded(step[1].time, 6)) }
                        td {
                            @for edge in &step[1].edges {
                                (edge.name) " " span.faint { (path::source(edge, &self.sources)) }
                                code { (path::code(edge, &self.sources)) }
                            }
                        }
                        td { @for change in changes(history, step) { div { (change) } } }
                    }
                }
            } }
        }
    }
}

fn changes(history: &History, step: &[Moment]) -> Vec<String> {
    let values = step[0].values.iter().zip(&step[1].values);
    let changed = history
        .columns
        .iter()
        .zip(values)
        .filter(|(_, (old, new))| old != new);
    let mut changes = changed.map(|(series, (_, value))| {
        let real = value.parse().ok().filter(|_| value.contains('.'));
        let value = real.map_or(value.clone(), |real| number::rounded(real, 6));
        format!("{} = {value}", series.name)
    });
    let mut shown: Vec<String> = changes.by_ref().take(CHANGES_SHOWN).collect();
    shown.extend(
        Some(changes.count())
            .filter(|&more| more > 0)
            .map(|more| format!("and {more} more")),
    );
    shown
}
