//! Whether a new name leaves a model's meaning as it is.
//!
//! No rule of scope is repeated here. The renamed text is indexed again, and every name in it must
//! mean what it meant before.

use super::{Index, Target, is_built_in};
use crate::diagnostic::{Diagnostic, SourceId, Span};
use crate::sha::lower::{is_built_in_function, is_built_in_value};
use crate::sha::syntax::{self, CONTEXTUAL, RESERVED, is_word};

/// Refuses what cannot be a name, would read like a keyword, or would hide something built in.
pub fn check_name(name: &str) -> Result<(), String> {
    if RESERVED.contains(&name) || CONTEXTUAL.contains(&name) {
        Err(format!("`{name}` is a keyword"))
    } else if !is_word(name) || name.len() > crate::sha::limits::NAME_BYTES {
        Err(format!("`{name}` is not a name"))
    } else if is_built_in_function(name) || is_built_in_value(name) {
        Err(format!("`{name}` is built in"))
    } else {
        Ok(())
    }
}

impl Index {
    /// The name at an offset, if it is the user's to change.
    pub fn renamable(&self, source: SourceId, offset: usize) -> Result<Span, String> {
        let occurrence = self.at(source, offset).ok_or("there is no name here")?;
        let name = self.sources.excerpt(occurrence.span);
        match occurrence.target {
            Target::Symbol(id) => match self.sources.name(self.symbols[id].span.source) {
                file if is_built_in(file) => Err(format!("`{name}` belongs to `{file}`")),
                _ => Ok(occurrence.span),
            },
            Target::BuiltIn(_) | Target::Setting => Err(format!("`{name}` is built in")),
            Target::File(_) => Err("a file cannot be renamed from here".into()),
            Target::Architecture(_) => Err(format!("`{name}` belongs to the AADL model")),
            Target::Unknown => Err(format!("`{name}` is not declared")),
        }
    }

    /// Refuses a model of which some part could not be read, since that may hold the name too.
    pub fn check_whole(&self) -> Result<(), String> {
        let is_broken = |file: &&SourceId| {
            let parsed = syntax::parse_file(**file, &self.sources);
            parsed.diagnostics.iter().any(Diagnostic::is_error)
        };
        match self.files().iter().find(is_broken) {
            Some(&file) => Err(format!(
                "`{}` has syntax errors, which may hide uses of the name",
                self.sources.name(file)
            )),
            None => Ok(()),
        }
    }

    /// Refuses unless the other index, made after a change to this name, means the same.
    pub fn check_renamed(&self, renamed: &Index, name: &str) -> Result<(), String> {
        if renamed.clashes > self.clashes || renamed.symbols.len() != self.symbols.len() {
            return Err(format!("`{name}` is declared there already"));
        }
        let mut pairs = self.occurrences.iter().zip(&renamed.occurrences);
        match pairs.find(|(old, new)| old.target != new.target) {
            Some((old, _)) => {
                let (line, _) = self.sources.position(old.span.source, old.span.start);
                Err(format!(
                    "`{name}` would change what `{}` means in line {line} of `{}`",
                    self.sources.excerpt(old.span),
                    self.sources.name(old.span.source)
                ))
            }
            None if self.occurrences.len() == renamed.occurrences.len() => Ok(()),
            None => Err(format!("`{name}` would change what the model means")),
        }
    }
}
