//! A text to be parsed, which knows where each of its bytes stands in the user's file.

use std::ops::Range;

use crate::diagnostic::{Diagnostic, SourceId, Span};

pub struct Text {
    content: String,
    origin: Origin,
}

enum Origin {
    File(SourceId),
    /// For each byte, the start and end of what it was decoded from.
    Markup(SourceId, Vec<(u32, u32)>),
    /// The text is not the user's, and all of it is blamed on this span.
    MadeUp(Span),
}

impl Text {
    pub fn file(source: SourceId, content: &str) -> Self {
        Self {
            content: content.into(),
            origin: Origin::File(source),
        }
    }

    pub fn made_up(content: &str, blamed: Span) -> Self {
        Self {
            content: content.into(),
            origin: Origin::MadeUp(blamed),
        }
    }

    /// The character data in a range of a well-formed XML file. The XML parser decodes it too, but
    /// forgets the positions.
    pub fn markup(source: SourceId, file: &str, range: Range<usize>) -> Result<Self, Diagnostic> {
        let (mut content, mut places) = (String::new(), Vec::new());
        let mut push = |character: char, from: usize, length: usize| {
            content.push(character);
            places.resize(content.len(), (from as u32, (from + length) as u32));
        };
        let mut at = range.start;
        while let Some(first) = file[at..range.end].chars().next() {
            let rest = &file[at..range.end];
            let through = |end: &str| rest.find(end).map_or(rest.len(), |found| found + end.len());
            let refuse =
                |length, message| Diagnostic::error(Span::new(source, at..at + length), message);
            at += if let Some(data) = rest.strip_prefix(CDATA) {
                let data = data.split("]]>").next().unwrap_or(data);
                for (offset, character) in data.char_indices() {
                    push(character, at + CDATA.len() + offset, character.len_utf8());
                }
                through("]]>")
            } else if rest.starts_with("<!--") {
                through("-->")
            } else if first == '<' {
                return Err(refuse(through(">"), "expected text, found markup"));
            } else if first == '&' {
                let length = through(";");
                let character = entity(&rest[..length])
                    .ok_or_else(|| refuse(length, "only XML's own entities are supported"))?;
                push(character, at, length);
                length
            } else {
                push(first, at, first.len_utf8());
                first.len_utf8()
            };
        }
        Ok(Self {
            content,
            origin: Origin::Markup(source, places),
        })
    }

    pub fn content(&self) -> &str {
        &self.content
    }

    /// The range is not empty.
    pub fn span(&self, range: Range<usize>) -> Span {
        match self.origin {
            Origin::File(source) => Span::new(source, range),
            Origin::Markup(source, ref places) => Span {
                source,
                start: places[range.start].0,
                end: places[range.end - 1].1,
            },
            Origin::MadeUp(span) => span,
        }
    }
}

const CDATA: &str = "<![CDATA[";

fn entity(reference: &str) -> Option<char> {
    match reference.strip_prefix('&')?.strip_suffix(';')? {
        "lt" => Some('<'),
        "gt" => Some('>'),
        "amp" => Some('&'),
        "apos" => Some('\''),
        "quot" => Some('"'),
        name => match name.strip_prefix("#x") {
            Some(digits) => char::from_u32(u32::from_str_radix(digits, 16).ok()?),
            None => char::from_u32(name.strip_prefix('#')?.parse().ok()?),
        },
    }
}
