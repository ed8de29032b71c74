//! The words that go with a witness: where its edges are written, and how it was found.

use crate::diagnostic::{Sources, Span};
use crate::sample::Fired;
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
    let words = sources.excerpt(edge.span).split_whitespace();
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
            format!("This is path {path} of plain simulation, the first that satisfies the query.")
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
