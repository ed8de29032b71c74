//! A run as one page that needs no other file and runs no script. maud escapes all that it is
//! handed, and only the style sheet and the drawings bypass it.

mod path;

use maud::{DOCTYPE, Markup, PreEscaped, html};

pub use self::path::Exhibit;
use super::plot::{self, Figure};
use super::text::{self, Fact};
use super::{Constants, Entry, assignments, by_query, number, sweep};
use crate::solve::{Answer, Stopped, Subject};
use crate::stats::Guarantee;

/// The points of a larger sweep have no plots of their own.
const MOST_POINTS_PLOTTED: usize = 50;
/// A longer table is folded away.
const MOST_ROWS_SHOWN: usize = 25;

pub struct Page<'a> {
    /// The model's files.
    pub title: String,
    /// Those that are not swept.
    pub constants: &'a Constants,
    pub seed: u64,
    pub entries: &'a [Entry],
    pub exhibits: &'a [Exhibit],
    /// About the model, each on one line.
    pub warnings: &'a [String],
    /// Gives the command that repeats a query at a point, or at all points.
    pub command: &'a dyn Fn(&str, Option<&Constants>) -> String,
}

impl Page<'_> {
    pub fn html(&self) -> String {
        let queries = by_query(self.entries);
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · smcc" }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    (self.heading())
                    @if queries.len() > 1 { (summary(&queries)) }
                    (self.warnings())
                    @for (index, entries) in queries.iter().enumerate() {
                        section id={ "query-" (index + 1) } { (self.query(entries)) }
                    }
                    footer.faint { "Run the commands from the folder in which this report was made." }
                }
            }
        };
        page.into_string() + "\n"
    }

    fn heading(&self) -> Markup {
        html! {
            h1 { (self.title) }
            p.faint {
                "smcc " (env!("CARGO_PKG_VERSION")) " · seed " (self.seed)
                @if !self.constants.is_empty() { " · " (assignments(self.constants)) }
            }
        }
    }

    fn warnings(&self) -> Markup {
        html! {
            @if !self.warnings.is_empty() {
                h3 { "Warnings about the model" }
                ul { @for warning in self.warnings { li { code { (warning) } } } }
            }
        }
    }

    fn query(&self, entries: &[&Entry]) -> Markup {
        let Entry {
            question, point, ..
        } = entries[0];
        let exhibit = self
            .exhibits
            .iter()
            .find(|exhibit| exhibit.query == question.name);
        html! {
            h2 { (question.name) (marks(entries)) }
            code.faint { (question.text) }
            @if point.is_empty() { (self.entry(entries[0], true)) } @else { (self.sweep(entries)) }
            @if let Some(exhibit) = exhibit { (exhibit.html()) }
        }
    }

    fn sweep(&self, entries: &[&Entry]) -> Markup {
        let command = (self.command)(&entries[0].question.name, None);
        html! {
            @if let Some(figure) = plot::sweep::figure(entries) { (framed(&figure)) }
            (long_table(&sweep::rows(entries)))
            (facts(sweep::facts(entries), &command, entries))
            details {
                summary { "Each point in full" }
                @for entry in entries {
                    details {
                        summary { (assignments(&entry.point)) }
                        .point { (self.entry(entry, entries.len() <= MOST_POINTS_PLOTTED)) }
                    }
                }
            }
        }
    }

    fn entry(&self, entry: &Entry, has_plots: bool) -> Markup {
        let command = (self.command)(&entry.question.name, Some(&entry.point));
        let answer = match &entry.answer {
            Ok(answer) => answer,
            Err(error) => return facts([("no answer", error.clone())], &command, &[entry]),
        };
        let curve = text::curve_rows(answer.subject, &answer.overall.curve);
        html! {
            p.found { (text::sentences(answer).collect::<Vec<_>>().join(" ")) }
            (long_table(&text::group_rows(&entry.question.grouping, answer)))
            (facts(text::facts(answer), &command, &[entry]))
            @if has_plots { @for figure in plot::answer::figures(entry, answer) { (framed(&figure)) } }
            @if !curve.is_empty() { details { summary { "The curve in numbers" } (table(&curve)) } }
        }
    }
}

fn summary(queries: &[Vec<&Entry>]) -> Markup {
    let row = |entries: &[&Entry]| match (entries, &entries[0].answer) {
        ([_], Ok(answer)) if answer.subject != Subject::Paths => html! {
            td { (text::estimate(&answer.overall)) " " span.faint { (text::noun(answer.subject)) } }
            td { (number::interval(answer.overall.interval)) }
            td { (strength(answer)) }
        },
        ([_], Ok(_)) => html! { td.faint colspan="3" { "single paths" } },
        ([_], Err(_)) => html! { td colspan="3" {} },
        _ => {
            html! { td.faint colspan="3" { "a sweep over " (number::counted(entries.len() as u64, "point")) } }
        }
    };
    let is_swept = queries.iter().all(|entries| entries.len() > 1);
    html! {
        .table.summary { table {
            @if !is_swept { tr { th { "query" } th { "estimate" } th { "interval" } th { "guarantee" } th {} } }
            @for (index, entries) in queries.iter().enumerate() {
                tr {
                    td { a href={ "#query-" (index + 1) } { (entries[0].question.name) } }
                    (row(entries))
                    td { (marks(entries)) }
                }
            }
        } }
    }
}

fn strength(answer: &Answer) -> String {
    match answer.overall.guarantee {
        guarantee @ (Guarantee::None | Guarantee::Numerical) => guarantee.name().into(),
        guarantee => format!(
            "{}, {}",
            guarantee.name(),
            number::percent(answer.confidence)
        ),
    }
}

/// What a reader must not miss. A requirement is marked as holding only if it does at every point.
fn marks(entries: &[&Entry]) -> Markup {
    let count = |is_so: fn(&Answer) -> bool| {
        let answers = entries
            .iter()
            .filter_map(|entry| entry.answer.as_ref().ok());
        answers.filter(|answer| is_so(answer)).count()
    };
    let holding =
        count(|answer| answer.threshold.is_some() && answer.is_complete() && !answer.is_violated());
    let marks = [
        (
            "good",
            "holds",
            if holding == entries.len() { holding } else { 0 },
        ),
        ("bad", "violated", count(Answer::is_violated)),
        ("bad", "no answer", entries.len() - count(|_| true)),
        (
            "open",
            "stopped early",
            count(|answer| answer.stopped.is_some()),
        ),
        (
            "open",
            "undecided",
            count(|answer| answer.stopped.is_none() && !answer.is_complete()),
        ),
    ];
    html! {
        @for (class, words, count) in marks {
            @if count > 0 {
                span.mark.(class) { (words) @if count < entries.len() { " at " (count) " of " (entries.len()) } }
            }
        }
    }
}

fn facts(facts: impl IntoIterator<Item = Fact>, command: &str, entries: &[&Entry]) -> Markup {
    let mut answers = entries
        .iter()
        .filter_map(|entry| entry.answer.as_ref().ok());
    let is_timed = answers.any(|answer| {
        matches!(
            answer.stopped,
            Some(Stopped::TimeLimit | Stopped::Interrupt)
        )
    });
    html! {
        dl {
            @for (label, fact) in facts { dt { (label) } dd { (prose(&fact)) } }
            dt { "repeat with" }
            dd {
                (typed(command))
                @if is_timed { span.faint { "This run was cut short, so another will stop elsewhere." } }
            }
        }
    }
}

/// A browser would also break the line after a flag's first dash.
fn typed(command: &str) -> Markup {
    html! {
        pre { @for (index, word) in command.split(' ').enumerate() { @if index > 0 { " " } span { (word) } } }
    }
}

/// Sets what stands between backticks as code.
fn prose(text: &str) -> Markup {
    html! {
        @for (index, part) in text.split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

fn framed(figure: &Figure) -> Markup {
    html! {
        figure {
            h3 { (figure.title) }
            (PreEscaped(figure.svg()))
            @if !figure.caption.is_empty() { figcaption { (figure.caption) } }
        }
    }
}

fn long_table(rows: &[Vec<String>]) -> Markup {
    match rows.len() > MOST_ROWS_SHOWN {
        true => {
            html! { details { summary { "The table of " (rows.len() - 1) " rows" } (table(rows)) } }
        }
        false => table(rows),
    }
}

/// The first row is the heading.
fn table(rows: &[Vec<String>]) -> Markup {
    html! {
        @if let Some((heading, rows)) = rows.split_first() {
            .table { table {
                tr { @for cell in heading { th { (cell) } } }
                @for row in rows { tr { @for cell in row { td { (cell) } } } }
            } }
        }
    }
}
