//! What kind of word can come next, judged by the tokens before it. They need not parse.

use super::tokens::Tokens;
use crate::sha::syntax::Token;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Block {
    TopLevel,
    Automaton,
    Location,
    Branches,
    Statements,
    Enumeration,
}

pub enum Situation<'a> {
    /// A new name, which only the writer knows.
    Naming,
    Start(Block),
    /// After the `.` that follows this offset.
    Member(u32),
    /// After the `=` that follows this offset, in a statement.
    Assigned(u32),
    Type,
    /// The target of an edge.
    Node,
    Channel,
    Template,
    Setting,
    SettingValue(&'a str),
    Operand {
        in_query: bool,
    },
    /// After an operand, where these may follow.
    Keywords(&'static [&'static str]),
}

#[rustfmt::skip]
const CLAUSES: &[&str] = &["when", "rate", "after", "on", "sync", "lazy", "weight", "priority", "emit"];

pub fn situation(before: Tokens<'_>) -> Situation<'_> {
    let (block, statement) = (block(before), before.statement());
    let Some(last) = statement.back(0) else {
        return Situation::Start(block);
    };
    let first = statement.lexemes[0].token;
    let previous = statement.lexemes.iter().nth_back(1);
    let previous_end = previous.map_or(0, |previous| previous.span.end);
    let is_nested = (statement.unclosed(Token::OpenParenthesis, Token::CloseParenthesis))
        .or(statement.unclosed(Token::OpenBracket, Token::CloseBracket))
        .is_some();
    let in_query = block == Block::TopLevel && matches!(first, Token::Query | Token::With);
    let in_settings = in_query && !is_nested && statement.has(Token::With);
    let has_parameters = matches!(first, Token::Fn | Token::Automaton | Token::Net);
    let declares = has_parameters || is_declaring(first, block);
    let is_edge = block == Block::Automaton && !declares && first != Token::Flow;
    match last {
        Token::Dot => Situation::Member(previous_end),
        _ if block == Block::Enumeration => Situation::Naming,
        Token::Initial if previous.is_none() => Situation::Keywords(&["location"]),
        Token::Discrete if previous.is_none() => Situation::Keywords(&["time"]),
        Token::Location | Token::For => Situation::Naming,
        _ if declares && previous.is_none() => Situation::Naming,
        Token::With | Token::Comma if in_settings => Situation::Setting,
        Token::Assign if in_settings => {
            Situation::SettingValue(previous.map_or("", |key| statement.word(key)))
        }
        Token::Comma | Token::OpenParenthesis if has_parameters => Situation::Naming,
        Token::Comma if declares && !is_nested => Situation::Naming,
        Token::Colon | Token::Arrow if has_parameters => Situation::Type,
        Token::Colon if declares && !is_nested && !is_in_value(statement) => Situation::Type,
        Token::Colon if is_edge && statement.lexemes.len() == 2 => Situation::Start(block),
        Token::Colon if block == Block::Branches && !is_nested => Situation::Node,
        Token::Arrow => Situation::Node,
        Token::On | Token::Emit => Situation::Channel,
        Token::Assign if first == Token::Instance && declares => Situation::Template,
        Token::Assign if block == Block::Statements && !declares => {
            Situation::Assigned(previous_end)
        }
        _ if !ends_operand(last) => Situation::Operand { in_query },
        _ if in_query && is_window(statement) => Situation::Operand { in_query },
        _ => Situation::Keywords(match block {
            _ if in_query && is_nested => &["until", "implies", "in", "steps"],
            _ if in_query => &["by", "from", "with"],
            _ if is_nested => &["implies", "in"],
            _ if is_edge => CLAUSES,
            _ if first == Token::Flow => &["noise"],
            Block::Branches => &["emit"],
            _ => &["implies", "in"],
        }),
    }
}

fn block(before: Tokens) -> Block {
    let Some(open) = before.unclosed(Token::OpenBrace, Token::CloseBrace) else {
        return Block::TopLevel;
    };
    let header = before.first(open).statement();
    match header.lexemes.first().map(|first| first.token) {
        _ if header.has(Token::Automaton) => Block::Automaton,
        Some(Token::Net) => Block::Automaton,
        Some(Token::Enum) => Block::Enumeration,
        _ if header.has(Token::Choose) => Block::Branches,
        Some(Token::Initial | Token::Location) if header.has(Token::Location) => Block::Location,
        _ => Block::Statements,
    }
}

/// Whether a statement that starts so declares names.
fn is_declaring(first: Token, block: Block) -> bool {
    match first {
        Token::Const | Token::Var | Token::Let | Token::Chan | Token::Enum => true,
        Token::Clock | Token::Place | Token::Formula | Token::Instance | Token::Location => {
            block != Block::Statements
        }
        _ => false,
    }
}

/// Whether the last declarator has come as far as its value.
fn is_in_value(statement: Tokens) -> bool {
    let marks =
        (statement.outermost()).filter(|token| matches!(token, Token::Assign | Token::Comma));
    marks.last() == Some(Token::Assign)
}

/// A word such as `rate` may be a name too, but is more often the keyword.
fn ends_operand(token: Token) -> bool {
    use Token::*;
    matches!(
        token,
        Name | Integer | Real | Suffixed | String | True | False | Steps
    ) || matches!(
        token,
        CloseParenthesis | CloseBracket | Choose | Lazy | Sync
    )
}

/// Whether the tokens end with the bounds of a temporal operator.
fn is_window(statement: Tokens) -> bool {
    let inside = statement.first(statement.lexemes.len() - 1);
    let open = inside.unclosed(Token::OpenBracket, Token::CloseBracket);
    let operator = open.and_then(|open| inside.first(open).back(0));
    statement.back(0) == Some(Token::CloseBracket)
        && matches!(
            operator,
            Some(Token::Eventually | Token::Always | Token::Until)
        )
}
