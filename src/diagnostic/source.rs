//! The texts that were read, and positions in them.

use codespan_reporting::files::{Files, SimpleFiles};

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct SourceId(u32);

/// A range of bytes in one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Span {
    pub source: SourceId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// For what the compiler makes up. Diagnostics leave such a label out.
    pub const NONE: Span = Span {
        source: SourceId(u32::MAX),
        start: 0,
        end: 0,
    };

    pub fn new(source: SourceId, range: std::ops::Range<usize>) -> Self {
        let offset = |position| u32::try_from(position).unwrap_or(u32::MAX);
        Self {
            source,
            start: offset(range.start),
            end: offset(range.end),
        }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Either end may be shared.
    pub fn contains(self, inner: Span) -> bool {
        self.source == inner.source && self.start <= inner.start && inner.end <= self.end
    }

    /// The empty span at its end.
    pub fn end(self) -> Span {
        Span {
            start: self.end,
            ..self
        }
    }

    /// From the start of this span to the end of a later one in the same source.
    pub fn to(self, last: Span) -> Span {
        if self.source != last.source {
            return self;
        }
        Span {
            end: self.end.max(last.end),
            ..self
        }
    }
}

/// Every text of one compilation: files, and the queries and values given on the command line.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: SimpleFiles<String, String>,
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> SourceId {
        SourceId(self.files.add(name.into(), text.into()) as u32)
    }

    pub fn name(&self, source: SourceId) -> &str {
        self.files
            .get(source.index())
            .map_or("", |file| file.name())
    }

    pub fn ids(&self) -> impl Iterator<Item = SourceId> {
        (0..)
            .map(SourceId)
            .take_while(|source| self.files.get(source.index()).is_ok())
    }

    /// The first of that name.
    pub fn find(&self, name: &str) -> Option<SourceId> {
        self.ids().find(|&source| self.name(source) == name)
    }

    /// From the start of the span's first line to the end of its last, without the line break.
    pub fn lines_around(&self, span: Span) -> Span {
        let text = self.text(span.source);
        let [start, end] = [span.start, span.end].map(|at| text.floor_char_boundary(at as usize));
        let start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let end = text[end..].find('\n').map_or(text.len(), |at| end + at);
        Span::new(span.source, start..end)
    }

    pub fn text(&self, source: SourceId) -> &str {
        self.files.source(source.index()).unwrap_or("")
    }

    pub fn excerpt(&self, span: Span) -> &str {
        self.text(span.source).get(span.range()).unwrap_or("")
    }

    /// The line and column of a byte offset, both counted from 1, the column in characters.
    pub fn position(&self, source: SourceId, offset: u32) -> (usize, usize) {
        self.files
            .location(source.index(), offset as usize)
            .map_or((1, 1), |at| (at.line_number, at.column_number))
    }
}

impl SourceId {
    fn index(self) -> usize {
        self.0 as usize
    }
}
