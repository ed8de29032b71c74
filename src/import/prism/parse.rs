//! Text to declarations. After an error the statement at fault is left out and the parser starts
//! again, so that one run finds several.

use super::ast::Declaration;
use super::builder::Builder;
use super::lexer::{self, FUNCTIONS, Lexeme, Token};
use crate::diagnostic::{Diagnostic, SourceId, Sources, Span};
use crate::import::chain::refuse_model_type;
use crate::parsing::{Failure, malformed, stray, unexpected};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/prism.rs"
);

const ERROR_LIMIT: usize = 20;
/// The tokens between semicolons and assignments. It bounds the depth of the trees, which drop
/// recursively. A generated command may have many more in its list of updates.
const STATEMENT_LIMIT: usize = 250_000;

pub type Parsed = Result<Vec<Declaration>, Vec<Diagnostic>>;

pub fn model(source: SourceId, sources: &Sources) -> Parsed {
    let text = sources.text(source);
    let lexemes = lexer::tokenise(source, text, Token::StartOfModel);
    if (lexemes.iter()).any(|lexeme| matches!(lexeme.token, Token::Dtmc | Token::Ctmc)) {
        return parse(text, lexemes);
    }
    // Other types of model have syntax of their own, about which nothing needs to be said.
    let refusal = |lexeme: &Lexeme| refuse_model_type(&text[lexeme.span.range()], lexeme.span);
    Err(vec![lexemes.iter().find_map(refusal).unwrap_or_else(
        || {
            let first = lexemes.get(1).unwrap_or(&lexemes[0]);
            Diagnostic::error(first.span, "the model has no type, which makes it an MDP")
                .with_note("Markov decision processes are not supported")
                .with_hint("start the file with `dtmc` or `ctmc`")
        },
    )])
}

pub fn properties(source: SourceId, sources: &Sources) -> Parsed {
    let text = sources.text(source);
    parse(
        text,
        lexer::tokenise(source, text, Token::StartOfProperties),
    )
}

fn parse(text: &str, mut lexemes: Vec<Lexeme>) -> Parsed {
    let mut statements =
        lexemes.split(|lexeme| matches!(lexeme.token, Token::Semicolon | Token::Primed));
    if let Some(long) = statements.find(|statement| statement.len() > STATEMENT_LIMIT) {
        let message = format!("this expression has more than {STATEMENT_LIMIT} tokens");
        return Err(vec![Diagnostic::error(long[STATEMENT_LIMIT].span, message)]);
    }
    let (mut errors, mut gap) = (Vec::new(), None);
    while errors.len() < ERROR_LIMIT {
        let builder = Builder {
            text,
            lexemes: &lexemes,
        };
        let tokens = (lexemes.iter().enumerate()).map(|(at, lexeme)| (at, lexeme.token, at + 1));
        let failure = match grammar::FileParser::new().parse(&builder, tokens) {
            Ok(declarations) if errors.is_empty() => return Ok(declarations),
            Ok(_) => break,
            Err(error) => Failure::new(error, lexemes.len()),
        };
        // Leaving something out may itself break what stood around it.
        let is_at_end = failure.at == lexemes.len();
        if gap.is_some_and(|gap| failure.at == gap || is_at_end) {
            break;
        }
        errors.push(describe(&builder, &failure));
        gap = leave_out(&mut lexemes, failure.at);
        if gap.is_none() {
            break;
        }
    }
    Err(errors)
}

/// Removes the statement around a token and says where it was, unless it opens or closes a block.
fn leave_out(lexemes: &mut Vec<Lexeme>, at: usize) -> Option<usize> {
    use Token::*;
    let ends = |lexeme: &Lexeme| lexeme.token == Semicolon;
    let before = lexemes[..at].iter().rposition(|lexeme| {
        ends(lexeme)
            || matches!(
                lexeme.token,
                Dtmc | Ctmc | Module | EndModule | Rewards | Title
            )
    });
    let start = before.map_or(1, |index| {
        index + 1 + usize::from(lexemes[index].token == Module)
    });
    let end = at + lexemes[at..].iter().position(ends)?;
    let is_structure =
        |lexeme: &Lexeme| matches!(lexeme.token, Module | EndModule | Rewards | EndRewards);
    if start > at || lexemes[start..=end].iter().any(is_structure) {
        return None;
    }
    lexemes.drain(start..=end);
    Some(start)
}

fn describe(builder: &Builder, failure: &Failure) -> Diagnostic {
    let (lexemes, at) = (builder.lexemes, failure.at);
    let unknown = |at: usize| {
        let span = lexemes
            .get(at)
            .filter(|lexeme| lexeme.token == Token::Unknown)?
            .span;
        Some((span, &builder.text[span.range()]))
    };
    // With a curly prime, `(x’=1)` stops the parser at the name already.
    let flaw = (unknown(at).and_then(|(span, word)| malformed(span, word)))
        .or_else(|| unknown(at + 1).and_then(|(span, word)| stray(span, word)));
    if let Some(error) = flaw {
        return error;
    }
    let previous = lexemes[at - 1];
    let end = Span {
        start: previous.span.end,
        ..previous.span
    };
    let span = lexemes.get(at).map_or(end, |lexeme| lexeme.span);
    let (before, word) = (
        &builder.text[previous.span.range()],
        &builder.text[span.range()],
    );
    let is_on_new_line = builder.text[end.start as usize..span.start as usize].contains('\n');
    if previous.token == Token::Name && word == "(" && span.start == end.start {
        return Diagnostic::error(previous.span, format!("unknown function `{before}`"))
            .with_suggestion(before, FUNCTIONS.map(|(name, _)| name));
    } else if before == "system" && word.starts_with('"') {
        return Diagnostic::error(span, "named systems are not supported");
    } else if failure.expects(";") && is_on_new_line && !failure.expects("const") {
        return Diagnostic::error(previous.span, "expected `;` after this");
    }
    let error = unexpected(span, word, &choices(failure));
    error_with_hint(error, before, word, failure)
}

fn error_with_hint(error: Diagnostic, before: &str, word: &str, failure: &Failure) -> Diagnostic {
    let hint = match (before, word) {
        ("=", "=") => "equality is written `=`",
        ("&", "&") => "conjunction is written `&`",
        ("|", "|") => "disjunction is written `|`",
        (_, "/" | "#" | "%") if failure.expects("const") => "a comment starts with `//`",
        (_, "'") if failure.expects("string") => "a label stands in straight double quotes",
        (_, "F" | "G" | "X") => "put this path formula in parentheses",
        (")", ";" | "&") if failure.expects(":") => "an update is written `(x'=1)`, with a prime",
        (_, "clock") => "clocks belong to timed automata, which are not supported",
        _ => return error,
    };
    error.with_hint(hint)
}

fn choices(failure: &Failure) -> Vec<String> {
    let mut choices: Vec<String> = Vec::new();
    let follows_operand = failure.expects("^");
    if failure.expects("const") && !follows_operand {
        choices.push("a declaration".into());
    }
    if failure.expects("number") && !follows_operand {
        choices.push("an expression".into());
    }
    if !choices.is_empty() {
        return choices;
    }
    // After an operand the parser's tables allow whatever may follow one anywhere.
    if follows_operand {
        return vec!["an operator".into(), "the end of the expression".into()];
    }
    let shown = |terminal: &String| match terminal.as_str() {
        "name" | "primed name" | "string" | "title" => format!("a {terminal}"),
        _ => format!("`{terminal}`"),
    };
    failure.expected.iter().map(shown).collect()
}
