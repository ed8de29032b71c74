//! The spacing that tokens alone suggest.

use crate::diagnostic::SourceId;
use crate::sha::syntax::lexer::{Token, tokenise};

/// Takes every `(` for a call, every `[` for an index, and no `:` for part of a `?:`.
pub fn is_spaced(before: Option<Token>, token: Option<Token>) -> bool {
    use Token::*;
    match (before, token) {
        (Some(Colon), Some(Semicolon)) => true,
        (Some(OpenBrace), Some(CloseBrace)) => false,
        (_, Some(Comma | Semicolon | Colon | Dot | Dots | Prime)) => false,
        (_, Some(OpenParenthesis | CloseParenthesis | OpenBracket | CloseBracket)) => false,
        _ => !clings(before),
    }
}

/// Whether no space follows this token.
pub fn clings(token: Option<Token>) -> bool {
    use Token::*;
    matches!(
        token,
        None | Some(OpenParenthesis | OpenBracket | Dot | Dots | Not)
    )
}

/// An expression without its comments and with standard spacing. It uses no tree, as one that the
/// parser has repaired does not match the text.
pub fn on_one_line(source: SourceId, text: &str) -> String {
    use Token::*;
    let mut line = std::string::String::new();
    let (mut before, mut follows_operand, mut follows_sign) = (None, false, false);
    let mut unclosed = Vec::new();
    for lexeme in tokenise(source, text) {
        let (token, word) = (lexeme.token, &text[lexeme.span.range()]);
        let has_space = match token {
            _ if follows_sign => token == Minus,
            Colon => unclosed.pop_if(|open| *open == Question).is_some(),
            OpenParenthesis | OpenBracket => !follows_operand && !clings(before),
            _ => is_spaced(before, Some(token)),
        };
        match token {
            OpenParenthesis | Question => unclosed.push(token),
            CloseParenthesis => _ = unclosed.pop(),
            _ => {}
        }
        line.extend([if has_space { " " } else { "" }, word]);
        follows_sign = token == Minus && !follows_operand;
        follows_operand = !matches!(token, Implies | In)
            && word.ends_with(|last: char| last.is_alphanumeric() || "_)]".contains(last));
        before = Some(token);
    }
    line
}
