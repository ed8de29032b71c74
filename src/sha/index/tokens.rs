//! Finding one's way among the tokens of a file, where the tree does not say enough.

use crate::sha::syntax::{Lexeme, Token};

#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    pub text: &'a str,
    pub lexemes: &'a [Lexeme],
}

impl<'a> Tokens<'a> {
    /// Those that end at or before the offset.
    pub fn before(self, offset: usize) -> Self {
        let count = (self.lexemes).partition_point(|lexeme| lexeme.span.end as usize <= offset);
        self.first(count)
    }

    pub fn first(self, count: usize) -> Self {
        Self {
            lexemes: &self.lexemes[..count],
            ..self
        }
    }

    /// The first that ends after the offset.
    pub fn after(self, offset: usize) -> Option<&'a Lexeme> {
        self.lexemes.get(self.before(offset).lexemes.len())
    }

    /// Counted from the end, the last being 0.
    pub fn back(self, count: usize) -> Option<Token> {
        Some(self.lexemes.iter().nth_back(count)?.token)
    }

    pub fn word(self, lexeme: &Lexeme) -> &'a str {
        self.text.get(lexeme.span.range()).unwrap_or("")
    }

    pub fn has(self, token: Token) -> bool {
        self.lexemes.iter().any(|lexeme| lexeme.token == token)
    }

    /// Those since the last `;` or brace.
    pub fn statement(self) -> Self {
        let is_boundary = |lexeme: &Lexeme| {
            matches!(
                lexeme.token,
                Token::Semicolon | Token::OpenBrace | Token::CloseBrace | Token::Aadl
            )
        };
        let start = self.lexemes.iter().rposition(is_boundary);
        Self {
            lexemes: &self.lexemes[start.map_or(0, |index| index + 1)..],
            ..self
        }
    }

    /// The position of the last `open` that no `close` matches.
    pub fn unclosed(self, open: Token, close: Token) -> Option<usize> {
        let mut depth = 0;
        self.lexemes.iter().rposition(|lexeme| {
            depth += i32::from(lexeme.token == close) - i32::from(lexeme.token == open);
            depth < 0
        })
    }

    /// Those outside all parentheses and brackets.
    pub fn outermost(self) -> impl Iterator<Item = Token> {
        let mut depth = 0;
        let tokens = self.lexemes.iter().map(|lexeme| lexeme.token);
        tokens.filter(move |token| {
            match token {
                Token::OpenParenthesis | Token::OpenBracket => depth += 1,
                Token::CloseParenthesis | Token::CloseBracket => depth -= 1,
                _ => return depth <= 0,
            }
            false
        })
    }
}
