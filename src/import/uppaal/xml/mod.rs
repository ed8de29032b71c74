//! From the text of an XML file to its elements, within limits on the work that takes.
//!
//! The parser is given a copy in which spaces stand, byte for byte, for all that it should not see.
//! So its positions are those of the file.

mod entities;

use std::ops::Range;

use roxmltree::{Document, Error, ParsingOptions};

use crate::diagnostic::{Diagnostic, SourceId, Span};
use crate::parsing::stray;

pub use entities::Entities;

pub const CDATA: &str = "<![CDATA[";

const DEPTH_LIMIT: usize = 200;
/// Of one element, and of prefixes for namespaces in all. The parser compares each with every other.
const ATTRIBUTE_LIMIT: usize = 100;

pub struct Xml<'a> {
    source: SourceId,
    file: &'a str,
    copy: String,
    pub entities: Entities<'a>,
}

impl<'a> Xml<'a> {
    pub fn new(source: SourceId, file: &'a str) -> Result<Self, Diagnostic> {
        let mut xml = Self {
            source,
            file,
            copy: with_plain_spaces(file),
            entities: Entities::default(),
        };
        let body = xml.read_prologue()?;
        xml.check_tags(body)?;
        let checked = xml.entities.check_expansion(&file[body..]);
        checked.map_err(|(at, message)| xml.error(body + at.start..body + at.end, message))?;
        Ok(xml)
    }

    pub fn tree(&self) -> Result<Document<'_>, Diagnostic> {
        let options = ParsingOptions {
            allow_dtd: true,
            ..ParsingOptions::default()
        };
        Document::parse_with_options(&self.copy, options).map_err(|error| self.describe(&error))
    }

    /// Notes the entities, and says where the elements start. The XML declaration has done its work,
    /// and of a document type only the internal entities count: nothing that it names is fetched.
    fn read_prologue(&mut self) -> Result<usize, Diagnostic> {
        let mut at = 0;
        loop {
            at = self.copy.len() - self.copy[at..].trim_start().len();
            let rest = &self.copy[at..];
            let (length, is_kept) = if rest.starts_with("<!--") {
                (through(rest, "-->"), false)
            } else if rest.starts_with("<?") {
                (through(rest, "?>"), false)
            } else if rest.starts_with("<!DOCTYPE") {
                (outside_quotes(rest, &['[', '>']), true)
            } else if rest.starts_with("<!") {
                let range = at..at + outside_quotes(rest, &['>']);
                let is_entity = self.entities.declare(&self.file[range.clone()]);
                (
                    range.len(),
                    is_entity.map_err(|message| self.error(range, message))?,
                )
            } else if rest.starts_with('%') {
                (through(rest, ";"), false)
            } else if rest.starts_with(']') {
                (through(rest, ">"), true)
            } else {
                return Ok(at);
            };
            if !is_kept {
                (self.copy).replace_range(at..at + length, &" ".repeat(length));
            }
            at += length;
        }
    }

    fn check_tags(&self, mut at: usize) -> Result<(), Diagnostic> {
        let (mut depth, mut prefixes) = (0_usize, 0);
        while let Some(start) = self.copy[at..].find('<').map(|offset| at + offset) {
            let rest = &self.copy[start..];
            let sections = [("<!--", "-->"), (CDATA, "]]>"), ("<?", "?>")];
            if let Some((_, end)) = sections.iter().find(|(start, _)| rest.starts_with(start)) {
                at = start + through(rest, end);
                continue;
            }
            let tag = &rest[..outside_quotes(rest, &['>'])];
            if tag.starts_with("</") {
                depth = depth.saturating_sub(1);
            } else if !tag.ends_with("/>") {
                depth += 1;
            }
            prefixes += tag.matches("xmlns:").count();
            let refuse = |message| Err(self.error(start..start + 1, message));
            if depth > DEPTH_LIMIT {
                return refuse(format!("elements are nested more than {DEPTH_LIMIT} deep"));
            } else if tag.matches('=').count() > ATTRIBUTE_LIMIT {
                return refuse(format!(
                    "this element has more than {ATTRIBUTE_LIMIT} attributes"
                ));
            } else if prefixes > ATTRIBUTE_LIMIT {
                return refuse(format!(
                    "the file declares more than {ATTRIBUTE_LIMIT} namespaces"
                ));
            }
            at = start + tag.len();
        }
        Ok(())
    }

    fn describe(&self, error: &Error) -> Diagnostic {
        let position = error.pos();
        let lines = self.copy.split_inclusive('\n');
        let line: usize = lines.take(position.row as usize - 1).map(str::len).sum();
        let start = match error {
            Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
                self.file.trim_end().len().saturating_sub(1)
            }
            _ => (self.copy[line..]
                .char_indices()
                .nth(position.col as usize - 1))
            .map_or(self.file.len(), |(at, _)| line + at),
        };
        let start = self.file.floor_char_boundary(start);
        let range = start..self.file.ceil_char_boundary(start + 1);
        let found = &self.file[range.clone()];
        let is_stray =
            found.starts_with(|first: char| !first.is_alphanumeric() && !first.is_whitespace());
        if is_stray && let Some(error) = stray(Span::new(self.source, range.clone()), found) {
            return error;
        }
        let reason = error.to_string().replace(&format!(" at {position}"), "");
        let diagnostic = self.error(range, format!("this is not well-formed XML: {reason}"));
        match error {
            Error::UnknownEntityReference(..) => {
                diagnostic.with_note("what a DOCTYPE names outside the file is never read")
            }
            Error::MalformedEntityReference(_) => diagnostic.with_hint("write `&` as `&amp;`"),
            _ if self.file[..start].ends_with('<') => {
                diagnostic.with_hint("in a text, write `<` as `&lt;`")
            }
            _ => diagnostic,
        }
    }

    fn error(&self, range: Range<usize>, message: String) -> Diagnostic {
        Diagnostic::error(Span::new(self.source, range), message)
    }
}

/// XML allows no other white space within a tag, and no control characters even in a comment.
fn with_plain_spaces(file: &str) -> String {
    let mut copy = String::with_capacity(file.len());
    for character in file.chars() {
        let is_blank =
            character.is_whitespace() || character.is_control() || character == '\u{feff}';
        match is_blank && character != '\n' {
            true => copy.extend(std::iter::repeat_n(' ', character.len_utf8())),
            false => copy.push(character),
        }
    }
    copy
}

/// The length of the text up to and with the first `end`, or all of it.
pub fn through(text: &str, end: &str) -> usize {
    text.find(end).map_or(text.len(), |at| at + end.len())
}

/// As [`through`], for the first of the `ends` that is not within quotes.
fn outside_quotes(text: &str, ends: &[char]) -> usize {
    let mut quote = None;
    let end = text.find(|character| {
        match quote {
            None if matches!(character, '"' | '\'') => quote = Some(character),
            None => return ends.contains(&character),
            Some(open) => quote = (open != character).then_some(open),
        }
        false
    });
    end.map_or(text.len(), |at| at + 1)
}
