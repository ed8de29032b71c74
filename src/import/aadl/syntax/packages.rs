//! The packages that a file declares and names, judged by its tokens. It need not parse.

use std::collections::BTreeSet;

use super::lexer::{Lexeme, Token, tokenise};
use crate::diagnostic::{Sources, Span};

/// Property sets count as packages. All names are in lower case.
#[derive(Default)]
pub struct Packages {
    pub declared: BTreeSet<String>,
    /// It may also hold names that are no packages.
    pub named: BTreeSet<String>,
}

impl Packages {
    pub fn of(text: String) -> Self {
        let (mut sources, length) = (Sources::default(), text.len());
        let whole = Span::new(sources.add("", text), 0..length);
        let (mut packages, lexemes) = (Self::default(), tokenise(whole, &sources, &[]));
        packages.gather(&lexemes);
        for lexeme in &lexemes {
            if let Token::Annex(inside) = lexeme.token {
                packages.gather(&tokenise(inside, &sources, &[]));
            }
        }
        packages
    }

    fn gather(&mut self, lexemes: &[Lexeme]) {
        let is_joint = |lexeme: &Lexeme| matches!(lexeme.token, Token::Fixed("::"));
        let (mut previous, mut is_list) = (String::new(), false);
        for chain in lexemes.chunk_by(|left, right| is_joint(left) || is_joint(right)) {
            let parts = chain.iter().filter_map(|lexeme| match &lexeme.token {
                Token::Name(name) => Some(name.key()),
                _ => None,
            });
            let name = parts.collect::<Vec<_>>().join("::");
            (self.named).extend(name.rsplit_once("::").map(|(package, _)| package.into()));
            match &*previous {
                _ if name.is_empty() => {}
                _ if is_list => drop(self.named.insert(name.clone())),
                "package" | "set" => drop(self.declared.insert(name.clone())),
                _ => {}
            }
            // After these, a package may be named without anything in it.
            is_list |= matches!(&*name, "with" | "types" | "renames");
            is_list &= !matches!(chain[0].token, Token::Fixed(";"));
            previous = name;
        }
    }
}
