//! Answers and paths as text, JSON, CSV, SVG and HTML. Builds strings and writes nothing.

pub mod csv;
pub mod html;
pub mod json;
pub mod number;
pub mod path;
pub mod plot;
pub mod sweep;
pub mod text;
mod trace;

use crate::diagnostic::Sources;
use crate::import::as_written;
use crate::ir::Query;
use crate::solve::Answer;

/// Constants by name, with their values as they were typed.
pub type Constants = [(String, String)];

/// A query as its reader sees it.
#[derive(Clone)]
pub struct Question {
    pub name: String,
    /// As it was written, on one line. It is empty for a JANI property, which has only its name.
    pub text: String,
    /// What follows `by`, if anything.
    pub grouping: String,
}

/// What became of one query at one point of a sweep.
pub struct Entry {
    pub question: Question,
    /// The swept constants. There are none without a sweep.
    pub point: Vec<(String, String)>,
    /// Or why there is none.
    pub answer: Result<Answer, String>,
}

impl Question {
    pub fn of(query: &Query, sources: &Sources) -> Self {
        let written = as_written(query.span, sources);
        let written = written.trim_end_matches(';');
        let question = ["query", &query.name, "="]
            .into_iter()
            .fold(written, |rest, opening| {
                (rest
                    .strip_prefix(opening)
                    .filter(|_| written.starts_with("query")))
                .map_or(rest, str::trim_start)
            });
        let is_name = question == format!("\"{}\"", query.name);
        let words = question.split_whitespace().filter(|_| !is_name);
        Self {
            name: query.name.clone(),
            text: words.collect::<Vec<_>>().join(" "),
            grouping: (query.group.as_ref()).map_or(String::new(), |group| group.name.clone()),
        }
    }
}

/// `a=1, b=2`.
pub fn assignments(constants: &Constants) -> String {
    let assignments = constants
        .iter()
        .map(|(name, value)| format!("{name}={value}"));
    assignments.collect::<Vec<_>>().join(", ")
}

/// The items that share a key, for each key in the order of its first item.
fn gathered<Item, Key: Eq + std::hash::Hash>(
    items: impl IntoIterator<Item = Item>,
    key: impl Fn(&Item) -> Key,
) -> Vec<Vec<Item>> {
    let (mut places, mut heaps) = (std::collections::HashMap::new(), Vec::new());
    for item in items {
        let place = *places.entry(key(&item)).or_insert(heaps.len());
        heaps.resize_with(heaps.len().max(place + 1), Vec::new);
        heaps[place].push(item);
    }
    heaps
}

/// The entries of each query.
pub fn by_query(entries: &[Entry]) -> Vec<Vec<&Entry>> {
    gathered(entries, |entry| entry.question.name.as_str())
}
