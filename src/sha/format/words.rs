//! The tokens of a text, each with the comments and line breaks before it.

use crate::diagnostic::SourceId;
use crate::sha::syntax::lexer::{self, Token};

pub const INDENT: usize = 4;

/// No other white space is trimmed from a comment: in a legacy code page, what reads as a no-break
/// space may be half of a letter.
pub const BLANKS: [char; 2] = [' ', '\t'];

pub struct Word<'a> {
    /// `None` for the empty word that ends every text.
    pub token: Option<Token>,
    pub text: &'a str,
    pub start: u32,
    pub comments: Vec<Comment<'a>>,
    /// The line breaks since the last comment or word.
    pub breaks: usize,
}

pub struct Comment<'a> {
    pub text: &'a str,
    /// The line breaks since the last comment or word.
    pub breaks: usize,
    /// If it begins its line, the white space before it.
    pub margin: Option<&'a str>,
    /// If it is a `//` set off from the code by more than one space, its column.
    pub column: Option<usize>,
}

impl Word<'_> {
    /// Whether a line ends between the word before and this one, outside the comments.
    pub fn follows_break(&self) -> bool {
        self.breaks > 0 || self.comments.iter().any(|comment| comment.breaks > 0)
    }

    /// Whether the comments keep this word from the line of the word before.
    pub fn is_held_apart(&self) -> bool {
        (self.comments.iter()).any(|comment| self.follows_break() || breaks_in(comment.text) > 0)
    }

    /// Whether a comment before this word is set off from it.
    pub fn stands_off(&self) -> bool {
        use Token::*;
        !matches!(
            self.token,
            Some(Comma | Semicolon | CloseParenthesis | CloseBracket)
        )
    }
}

pub fn split(source: SourceId, text: &str) -> Vec<Word<'_>> {
    let (mut words, mut comments, mut end) = (Vec::new(), Vec::new(), 0);
    let lexemes = lexer::scan(source, text).map(|lexeme| (Some(lexeme.token), lexeme.span.range()));
    for (token, range) in lexemes.chain([(None, text.len()..text.len())]) {
        if token == Some(Token::Comment) {
            comments.push(comment(text, end, range.clone()));
        } else {
            words.push(Word {
                token,
                text: &text[range.clone()],
                start: range.start as u32,
                comments: std::mem::take(&mut comments),
                breaks: breaks_in(&text[end..range.start]),
            });
        }
        end = range.end;
    }
    words
}

fn comment(file: &str, previous_end: usize, range: std::ops::Range<usize>) -> Comment<'_> {
    let (space, text) = (&file[previous_end..range.start], &file[range.clone()]);
    let breaks = breaks_in(space);
    let is_first = breaks > 0 || previous_end == 0;
    let is_set_off = !is_first && text.starts_with("//") && !matches!(space, "" | " ");
    Comment {
        text,
        breaks,
        margin: is_first.then(|| last_line(space)),
        column: is_set_off.then(|| width(last_line(&file[..range.start]))),
    }
}

/// The lines of a text, whatever ends them.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split("\r\n").flat_map(|part| part.split(['\r', '\n']))
}

fn last_line(text: &str) -> &str {
    text.rsplit(['\r', '\n']).next().unwrap_or(text)
}

fn breaks_in(text: &str) -> usize {
    lines(text).count() - 1
}

pub fn width(text: &str) -> usize {
    let of_letter = |letter| if letter == '\t' { INDENT } else { 1 };
    text.chars().map(of_letter).sum()
}
