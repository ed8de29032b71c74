//! A path as CSV, and the words for a witness: where its edges are written, and how it was found.

use std::collections::HashMap;

use super::csv;
use crate::diagnostic::{Sources, Span};
use crate::import::edge_text;
use crate::ir::Value;
use crate::sample::{Fired, Row, Series};
use crate::solve::{Method, Origin};

/// Longer code is cut off, in characters.
const CODE_LENGTH: usize = 200;

/// `file:line`. Empty for an edge that no text stands for.
pub fn source(edge: &Fired, sources: &Sources) -> String {
    if edge.span == Span::NONE {
        return String::new();
    }
    let (line, _) = sources.position(edge.span.source, edge.span.start);
    format!("{}:{line}", sources.name(edge.span.source))
}

/// The edge's text, on one line.
pub fn code(edge: &Fired, sources: &Sources) -> String {
    let text = edge_text(edge.span, sources);
    let words = text.split_whitespace();
    let mut letters = words
        .flat_map(|word| " ".chars().chain(word.chars()))
        .skip(1);
    let mut code: String = letters.by_ref().take(CODE_LENGTH).collect();
    code.extend(letters.next().map(|_| '…'));
    code
}

/// One sentence, with its capital and its full stop.
pub fn origin(origin: Origin) -> String {
    match origin {
        Origin::Plain { path } => {
            format!("This is path {path} of plain simulation, the first of its kind.")
        }
        Origin::Steered { method } => format!(
            "This path was steered towards the event by {}: the model can take it, but it says \
             nothing of how likely the event is.",
            match method {
                Method::Split => "splitting",
                _ => "cross-entropy",
            }
        ),
    }
}

/// The CSV of a path, row by row.
pub struct Table<'a> {
    /// If there are any, each edge has its source and its code.
    sources: Option<&'a Sources>,
    /// Finding them may take a scan of a very long line.
    listings: HashMap<Span, [String; 2]>,
}

impl<'a> Table<'a> {
    pub fn new(sources: Option<&'a Sources>) -> Self {
        Self {
            sources,
            listings: HashMap::new(),
        }
    }

    pub fn header(&self, columns: &[Series]) -> String {
        let names = columns.iter().map(|series| series.name.as_str());
        let listing = self.sources.into_iter().flat_map(|_| ["source", "code"]);
        csv::row(["time", "edge"].into_iter().chain(names).chain(listing))
    }

    /// One for each edge of the step, or else one without an edge.
    pub fn lines(&mut self, row: &Row) -> String {
        let none = Fired {
            name: String::new(),
            span: Span::NONE,
        };
        match row.edges {
            [] => self.line(row, &none),
            edges => edges.iter().map(|edge| self.line(row, edge)).collect(),
        }
    }

    fn line(&mut self, row: &Row, edge: &Fired) -> String {
        let time = Value::Real(row.time).to_string();
        let listing = self.sources.map(|sources| {
            let find = || [source(edge, sources), code(edge, sources)];
            &*self.listings.entry(edge.span).or_insert_with(find)
        });
        let rest = row.values.iter().chain(listing.into_iter().flatten());
        let fields = [&time, &edge.name].into_iter().chain(rest);
        csv::row(fields.map(String::as_str))
    }
}
