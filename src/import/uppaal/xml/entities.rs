//! The entities that an XML file declares, and what references to them stand for.

use std::collections::HashMap;
use std::ops::Range;

use super::through;

const ENTITY_LIMIT: usize = 1000;
/// The parser has the same limit.
const DEPTH_LIMIT: usize = 10;
/// The bytes of all references and of what they stand for, at every level.
const EXPANSION_LIMIT: usize = 1 << 20;

/// The text of each by its name. It may refer to others.
#[derive(Default)]
pub struct Entities<'a>(HashMap<&'a str, &'a str>);

impl<'a> Entities<'a> {
    /// Whether the declaration is the first of a name, as in `<!ENTITY name "text">`.
    pub(super) fn declare(&mut self, declaration: &'a str) -> Result<bool, String> {
        let Some((name, text)) =
            internal(declaration).filter(|(name, _)| !self.0.contains_key(name))
        else {
            return Ok(false);
        };
        if text.contains('<') {
            return Err("an entity may hold text, but no markup".into());
        } else if self.0.len() == ENTITY_LIMIT {
            return Err(format!(
                "the file declares more than {ENTITY_LIMIT} entities"
            ));
        }
        self.0.insert(name, text);
        Ok(true)
    }

    /// An error comes with the reference at which a limit is passed.
    pub(super) fn check_expansion(&self, body: &str) -> Result<(), (Range<usize>, String)> {
        let mut bytes = 0;
        for (range, text) in self.references(body) {
            bytes += range.len();
            (self.count(text, 1, &mut bytes)).map_err(|message| (range, message))?;
        }
        Ok(())
    }

    fn count(&self, text: &str, depth: usize, bytes: &mut usize) -> Result<(), String> {
        *bytes += text.len();
        if depth > DEPTH_LIMIT {
            return Err(format!("entities are nested more than {DEPTH_LIMIT} deep"));
        } else if *bytes > EXPANSION_LIMIT {
            return Err(format!(
                "the entities expand to more than {} MiB",
                EXPANSION_LIMIT >> 20
            ));
        }
        (self.references(text)).try_for_each(|(_, inner)| self.count(inner, depth + 1, bytes))
    }

    /// Those to declared entities, each with the entity's text.
    fn references(&self, text: &str) -> impl Iterator<Item = (Range<usize>, &'a str)> {
        text.match_indices('&').filter_map(|(at, _)| {
            let name = text[at + 1..].split([';', '&']).next()?;
            let end = text.len().min(at + name.len() + 2);
            Some((at..end, *self.0.get(name)?))
        })
    }

    /// Appends what a reference such as `&lt;` stands for. It must have passed the limits.
    pub fn expand(&self, reference: &str, content: &mut String) -> Option<()> {
        let name = reference.strip_prefix('&')?.strip_suffix(';')?;
        if let Some(character) = character(name) {
            content.push(character);
            return Some(());
        }
        let mut rest = *self.0.get(name)?;
        while let Some(start) = rest.find('&') {
            let end = start + through(&rest[start..], ";");
            *content += &rest[..start];
            self.expand(&rest[start..end], content)?;
            rest = &rest[end..];
        }
        *content += rest;
        Some(())
    }
}

/// The name and the text. An external entity and a parameter entity have a word before the quote.
fn internal(declaration: &str) -> Option<(&str, &str)> {
    let inside = declaration.strip_prefix("<!ENTITY")?.strip_suffix('>')?;
    let (name, quoted) = inside.trim().split_once(char::is_whitespace)?;
    let unquoted = |quote| quoted.trim_start().strip_prefix(quote)?.strip_suffix(quote);
    Some((name, unquoted('"').or_else(|| unquoted('\''))?))
}

fn character(name: &str) -> Option<char> {
    match name {
        "lt" => Some('<'),
        "gt" => Some('>'),
        "amp" => Some('&'),
        "apos" => Some('\''),
        "quot" => Some('"'),
        _ => match name.strip_prefix("#x") {
            Some(digits) => char::from_u32(u32::from_str_radix(digits, 16).ok()?),
            None => char::from_u32(name.strip_prefix('#')?.parse().ok()?),
        },
    }
}
