//! A text to be parsed, which knows where each of its bytes stands in the user's file.

use std::ops::Range;

use super::xml::{CDATA, Entities, through};
use crate::diagnostic::{Diagnostic, SourceId, Span};

pub struct Text {
    content: String,
    /// In the order of the content. The first starts with it.
    pieces: Vec<Piece>,
}

struct Piece {
    /// In the content.
    start: usize,
    origin: Span,
    /// Otherwise all of it is blamed on the whole origin, such as a reference to an entity.
    is_verbatim: bool,
}

impl Text {
    pub fn file(source: SourceId, content: &str) -> Self {
        Self::of(content, Span::new(source, 0..content.len()), true)
    }

    /// A text that is not in any source.
    pub fn made_up(content: &str, blamed: Span) -> Self {
        Self::of(content, blamed, false)
    }

    fn of(content: &str, origin: Span, is_verbatim: bool) -> Self {
        Self {
            content: content.into(),
            pieces: vec![Piece {
                start: 0,
                origin,
                is_verbatim,
            }],
        }
    }

    /// The character data in a range of a well-formed XML file. The XML parser decodes it too, but
    /// forgets the positions.
    pub fn markup(
        source: SourceId,
        file: &str,
        range: Range<usize>,
        entities: &Entities,
    ) -> Result<Self, Diagnostic> {
        let (mut content, mut pieces, mut at) = (String::new(), Vec::new(), range.start);
        while at < range.end {
            let (rest, start) = (&file[at..range.end], content.len());
            let span = |from, length| Span::new(source, from..from + length);
            let mut add = |origin, is_verbatim| {
                pieces.push(Piece {
                    start,
                    origin,
                    is_verbatim,
                })
            };
            at += if let Some(data) = rest.strip_prefix(CDATA) {
                let data = data.split("]]>").next().unwrap_or(data);
                add(span(at + CDATA.len(), data.len()), true);
                content += data;
                through(rest, "]]>")
            } else if rest.starts_with("<!--") {
                through(rest, "-->")
            } else if rest.starts_with('<') {
                let tag = span(at, through(rest, ">"));
                return Err(Diagnostic::error(tag, "expected text, found markup"));
            } else if rest.starts_with('&') {
                let length = through(rest, ";");
                let unknown = || Diagnostic::error(span(at, length), "this entity has no value");
                (entities.expand(&rest[..length], &mut content)).ok_or_else(unknown)?;
                add(span(at, length), false);
                length
            } else {
                let length = rest.find(['<', '&']).unwrap_or(rest.len());
                add(span(at, length), true);
                content += &rest[..length];
                length
            };
        }
        Ok(Self { content, pieces })
    }

    pub fn content(&self) -> &str {
        &self.content
    }

    /// The range is not empty.
    pub fn span(&self, range: Range<usize>) -> Span {
        self.origin(range.start).to(self.origin(range.end - 1))
    }

    fn origin(&self, byte: usize) -> Span {
        let piece = &self.pieces[self.pieces.partition_point(|piece| piece.start <= byte) - 1];
        let start = piece.origin.start as usize + byte - piece.start;
        match piece.is_verbatim {
            true => Span::new(piece.origin.source, start..start + 1),
            false => piece.origin,
        }
    }
}
