//! Text to the untyped tree.
//!
//! The grammar knows nothing of errors. When the parser stops, the tokens are edited and it starts
//! again: a known slip is put right where that lets the parser go on, and otherwise the statement
//! or declaration at fault is left out.

pub mod ast;
mod builder;
mod commas;
pub mod lexer;
mod salvage;
mod slips;
mod unexpected;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/sha.rs"
);

use self::ast::{Declaration, DeclarationKind};
use self::builder::Builder;
pub use self::lexer::{CONTEXTUAL, Lexeme, Token, tokenise};
pub use self::lexer::{RESERVED, is_word};
pub use self::salvage::salvage;
use super::limits;
use crate::diagnostic::{Diagnostic, SourceId, Sources, Span};
use crate::parsing::Failure;

#[derive(Default)]
pub struct Parsed {
    pub declarations: Vec<Declaration>,
    pub diagnostics: Vec<Diagnostic>,
    /// If something was left out, checking the rest would report errors that are not there.
    pub is_whole: bool,
}

pub fn parse_file(source: SourceId, sources: &Sources) -> Parsed {
    Input::new(source, sources).map_or_else(Parsed::refused, Input::parse)
}

/// A query without the `query` and the `;` around it. `None` comes with an error.
pub fn parse_query(
    source: SourceId,
    sources: &Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<ast::Query> {
    let parsed = Input::new(source, sources)
        .map_or_else(Parsed::refused, |input| input.framed_as_query().parse());
    diagnostics.extend(parsed.diagnostics);
    let mut declarations = parsed.declarations.into_iter().filter(|_| parsed.is_whole);
    match (declarations.next()?.kind, declarations.next()) {
        (DeclarationKind::Query(query), None) => Some(*query),
        (_, more) => {
            let span = more.map_or(Span::NONE, |more| more.span);
            diagnostics.push(Diagnostic::error(span, "expected nothing after the `;`"));
            None
        }
    }
}

/// An expression or an array. `None` comes with an error.
pub fn parse_value(
    source: SourceId,
    sources: &Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<ast::Expression> {
    let query = parse_query(source, sources, diagnostics)?;
    if query.name.is_none()
        && query.group.is_none()
        && query.start.is_empty()
        && query.settings.is_empty()
    {
        return Some(query.question);
    }
    let span = Span::new(source, 0..sources.text(source).len());
    diagnostics.push(Diagnostic::error(span, "expected a single expression"));
    None
}

impl Parsed {
    fn refused(error: Diagnostic) -> Self {
        Self {
            diagnostics: vec![error],
            ..Self::default()
        }
    }
}

#[derive(Clone)]
struct Input<'a> {
    source: SourceId,
    text: &'a str,
    /// Those that are not in the text have an empty span.
    lexemes: Vec<Lexeme>,
}

impl<'a> Input<'a> {
    fn new(source: SourceId, sources: &'a Sources) -> Result<Self, Diagnostic> {
        let text = sources.text(source);
        let lexemes = lexer::tokenise(source, text);
        check_limits(&lexemes)?;
        Ok(Self {
            source,
            text,
            lexemes,
        })
    }

    fn framed_as_query(mut self) -> Self {
        if self.token(0) != Some(Token::Query) || self.token(2) != Some(Token::Assign) {
            self.insert(0, Token::Query);
        }
        if self.token(self.lexemes.len() - 1) != Some(Token::Semicolon) {
            self.insert(self.lexemes.len(), Token::Semicolon);
        }
        self
    }

    fn parse(mut self) -> Parsed {
        let mut diagnostics = Vec::new();
        let mut gap = None;
        for _ in 0..limits::SYNTAX_ERRORS {
            let failure = match self.attempt() {
                Ok(parsed) => {
                    diagnostics.extend(parsed.diagnostics);
                    diagnostics.extend(commas::doubtful(&self));
                    return Parsed {
                        diagnostics,
                        is_whole: gap.is_none(),
                        ..parsed
                    };
                }
                Err(failure) => failure,
            };
            // Leaving something out may itself break what stood around it.
            let starts_nothing = matches!(
                self.token(failure.at),
                None | Some(Token::CloseBrace | Token::Else)
            );
            let is_echo = gap == Some(failure.at) && (starts_nothing || failure.expects(";"));
            if let Some((repaired, error)) = slips::repair(&self, &failure) {
                diagnostics.extend((!is_echo).then_some(error));
                self = repaired;
            } else {
                diagnostics.extend((!is_echo).then(|| unexpected::describe(&self, &failure)));
                gap = Some(self.leave_out(failure.at));
            }
        }
        Parsed {
            diagnostics,
            ..Parsed::default()
        }
    }

    /// A failure is at the index of a token.
    fn attempt(&self) -> Result<Parsed, Failure> {
        let mut builder = Builder {
            text: self.text,
            lexemes: &self.lexemes,
            diagnostics: Vec::new(),
        };
        let tokens = self
            .lexemes
            .iter()
            .enumerate()
            .map(|(index, lexeme)| (index, lexeme.token, index + 1));
        match grammar::FileParser::new().parse(&mut builder, tokens) {
            Ok(declarations) => Ok(Parsed {
                declarations,
                diagnostics: builder.diagnostics,
                is_whole: true,
            }),
            Err(error) => Err(Failure::new(error, self.lexemes.len())),
        }
    }

    /// Removes the statement or declaration around a token, and says where it was.
    fn leave_out(&mut self, at: usize) -> usize {
        let is_boundary = |lexeme: &Lexeme| {
            matches!(
                lexeme.token,
                Token::Semicolon | Token::OpenBrace | Token::CloseBrace
            )
        };
        let start = self.lexemes[..at]
            .iter()
            .rposition(is_boundary)
            .map_or(0, |index| index + 1);
        let mut end = at;
        let mut depth = 0;
        while let Some(token) = self.token(end) {
            match token {
                Token::CloseBrace if depth == 0 && end > start => break,
                Token::CloseBrace => depth -= 1,
                Token::OpenBrace => depth += 1,
                _ => {}
            }
            end += 1;
            let goes_on = matches!(
                self.token(end),
                Some(Token::Else | Token::With | Token::Semicolon)
            );
            if depth <= 0 && matches!(token, Token::Semicolon | Token::CloseBrace) && !goes_on {
                break;
            }
        }
        self.lexemes.drain(start..end);
        start
    }

    fn token(&self, index: usize) -> Option<Token> {
        self.lexemes.get(index).map(|lexeme| lexeme.token)
    }

    /// Past the last token, the empty span at its end.
    fn span(&self, index: usize) -> Span {
        self.lexemes
            .get(index)
            .map_or_else(|| self.gap_before(index), |lexeme| lexeme.span)
    }

    fn word(&self, index: usize) -> &'a str {
        self.text.get(self.span(index).range()).unwrap_or("")
    }

    /// The empty span at the end of the token before this one.
    fn gap_before(&self, index: usize) -> Span {
        let previous = self.lexemes[..index.min(self.lexemes.len())].last();
        let end = previous.map_or(0, |lexeme| lexeme.span.end as usize);
        Span::new(self.source, end..end)
    }

    fn insert(&mut self, index: usize, token: Token) {
        let span = self.gap_before(index);
        self.lexemes.insert(index, Lexeme { token, span });
    }
}

fn check_limits(lexemes: &[Lexeme]) -> Result<(), Diagnostic> {
    let mut depth = 0_usize;
    for &Lexeme { token, span } in lexemes {
        match token {
            Token::OpenBrace if depth == limits::DEPTH => {
                let message = format!("blocks are nested more than {} deep", limits::DEPTH);
                return Err(Diagnostic::error(span, message));
            }
            Token::OpenBrace => depth += 1,
            Token::CloseBrace => depth = depth.saturating_sub(1),
            Token::Name if span.range().len() > limits::NAME_BYTES => {
                let message = format!("this name is longer than {} bytes", limits::NAME_BYTES);
                return Err(Diagnostic::error(span, message));
            }
            _ => {}
        }
    }
    Ok(())
}
