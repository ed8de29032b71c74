//! Text to tokens. Lexing never fails: what is no token becomes one that the grammar lacks.

use logos::{Lexer, Logos};

use crate::diagnostic::{SourceId, Span};

/// The words that cannot be names.
#[rustfmt::skip]
pub const RESERVED: &[&str] = &[
    "always", "automaton", "chan", "choose", "const", "else", "emit", "enum", "eventually",
    "false", "fn", "for", "if", "implies", "import", "invariant", "let", "return", "true",
    "until", "var", "when", "while",
];

/// The words that are keywords only where no name could stand.
#[rustfmt::skip]
pub const CONTEXTUAL: &[&str] = &[
    "after", "by", "clock", "discrete", "flow", "formula", "from", "in", "initial", "instance",
    "lazy", "location", "net", "next", "noise", "on", "place", "priority", "query", "rate", "steps",
    "sync", "weight", "with",
];

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{1a}]+")]
pub enum Token {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Name,
    #[regex(r"[0-9]+(_[0-9]+)*")]
    Integer,
    #[regex(r"[0-9]+(_[0-9]+)*(\.[0-9]+(_[0-9]+)*([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)", priority = 9)]
    Real,
    /// A number with a unit, such as `10m`.
    #[regex(r"[0-9]+(\.[0-9]+)?[a-zA-Z][a-zA-Z0-9_]*", priority = 1)]
    Suffixed,
    #[regex(r#""[^"\r\n]*""#)]
    String,
    #[regex(r"//[^\r\n]*", allow_greedy = true)]
    #[token("/*", block_comment)]
    Comment,
    /// Operators of other languages are kept whole, so that they can be named in a message.
    #[regex(r"=>|=<|:=|<>|\*\*|\+\+|===|!==|\.\.=|\.\.\.")]
    Unknown,
    /// Found by [`mark_next_operators`].
    Next,
    /// `aadl { ... }`, as a whole.
    Aadl,

    #[token("after")] After,
    #[token("always")] Always,
    #[token("automaton")] Automaton,
    #[token("by")] By,
    #[token("chan")] Chan,
    #[token("choose")] Choose,
    #[token("clock")] Clock,
    #[token("const")] Const,
    #[token("discrete")] Discrete,
    #[token("else")] Else,
    #[token("emit")] Emit,
    #[token("enum")] Enum,
    #[token("eventually")] Eventually,
    #[token("false")] False,
    #[token("flow")] Flow,
    #[token("fn")] Fn,
    #[token("for")] For,
    #[token("formula")] Formula,
    #[token("from")] From,
    #[token("if")] If,
    #[token("implies")] Implies,
    #[token("import")] Import,
    #[token("in")] In,
    #[token("initial")] Initial,
    #[token("instance")] Instance,
    #[token("invariant")] Invariant,
    #[token("lazy")] Lazy,
    #[token("let")] Let,
    #[token("location")] Location,
    #[token("net")] Net,
    #[token("noise")] Noise,
    #[token("on")] On,
    #[token("place")] Place,
    #[token("priority")] Priority,
    #[token("query")] Query,
    #[token("rate")] Rate,
    #[token("return")] Return,
    #[token("steps")] Steps,
    #[token("sync")] Sync,
    #[token("true")] True,
    #[token("until")] Until,
    #[token("var")] Var,
    #[token("weight")] Weight,
    #[token("when")] When,
    #[token("while")] While,
    #[token("with")] With,

    #[token("(")] OpenParenthesis,
    #[token(")")] CloseParenthesis,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(";")] Semicolon,
    #[token(",")] Comma,
    #[token(":")] Colon,
    #[token("?")] Question,
    #[token(".")] Dot,
    #[token("..")] Dots,
    #[token("'")] Prime,
    #[token("->")] Arrow,
    #[token("=")] Assign,
    #[token("+=")] PlusAssign,
    #[token("-=")] MinusAssign,
    #[token("*=")] StarAssign,
    #[token("/=")] SlashAssign,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("^")] Caret,
    #[token("!")] Not,
    #[token("&&")] And,
    #[token("||")] Or,
    #[token("<")] Less,
    #[token("<=")] LessEqual,
    #[token("==")] Equal,
    #[token("!=")] NotEqual,
    #[token(">=")] GreaterEqual,
    #[token(">")] Greater,
}

#[derive(Clone, Copy, Debug)]
pub struct Lexeme {
    pub token: Token,
    pub span: Span,
}

/// The tokens of a text, without its comments.
pub fn tokenise(source: SourceId, text: &str) -> Vec<Lexeme> {
    let mut lexemes: Vec<_> = scan(source, text)
        .filter(|lexeme| lexeme.token != Token::Comment)
        .collect();
    mark_next_operators(&mut lexemes, text);
    lexemes
}

/// The tokens and comments of a text. `next` is always a name.
pub fn scan(source: SourceId, text: &str) -> impl Iterator<Item = Lexeme> {
    let (mut lexer, mut previous) = (Token::lexer(text), None);
    // Once a block is not closed, looking for the end of each later one would take quadratic time.
    let mut has_blocks = true;
    std::iter::from_fn(move || {
        let mut token = lexer.next()?.unwrap_or(Token::Unknown);
        let is_first = matches!(
            previous,
            None | Some(Token::Semicolon | Token::CloseBrace | Token::Aadl)
        );
        if has_blocks
            && is_first
            && token == Token::Name
            && lexer.slice() == "aadl"
            && lexer.remainder().trim_start().starts_with('{')
        {
            match aadl_block(lexer.remainder()) {
                Some(length) => {
                    lexer.bump(length);
                    token = Token::Aadl;
                }
                None => has_blocks = false,
            }
        }
        if token != Token::Comment {
            previous = Some(token);
        }
        let range = lexer.span().start..text.ceil_char_boundary(lexer.span().end);
        let span = Span::new(source, range);
        Some(Lexeme { token, span })
    })
}

/// The token that a keyword or an operator is.
pub fn token_for(spelling: &str) -> Token {
    let first = Token::lexer(spelling).next();
    first.and_then(Result::ok).unwrap_or(Token::Unknown)
}

/// Whether the whole text is one name or keyword.
pub fn is_word(text: &str) -> bool {
    let mut lexer = Token::lexer(text);
    let is_name = lexer.next() == Some(Ok(Token::Name)) && lexer.slice() == text;
    is_name || RESERVED.contains(&text) || CONTEXTUAL.contains(&text)
}

/// A comment that is never closed swallows the rest of the text as one bad token.
fn block_comment(lexer: &mut Lexer<Token>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
    end.is_some()
}

/// The length up to the brace that closes the first. AADL's comments, strings and annexes may hold any.
fn aadl_block(text: &str) -> Option<usize> {
    let (mut rest, mut depth) = (text, 0);
    loop {
        rest = &rest[rest.find(['{', '}', '"', '-'])?..];
        let mut quotes = [("--", "\n"), ("{**", "**}"), ("\"", "\"")].into_iter();
        if let Some((inside, end)) =
            quotes.find_map(|(start, end)| Some((rest.strip_prefix(start)?, end)))
        {
            rest = inside.split_once(end)?.1;
            continue;
        }
        depth += i64::from(rest.starts_with('{')) - i64::from(rest.starts_with('}'));
        rest = &rest[1..];
        if depth == 0 {
            return Some(text.len() - rest.len());
        }
    }
}

/// `next` is an operator inside `Pr(...)` and before an operand. Elsewhere it is a name.
fn mark_next_operators(lexemes: &mut [Lexeme], text: &str) {
    let mut depth_in_probability = 0_usize;
    for index in 1..lexemes.len().saturating_sub(1) {
        let word = |index: usize| text.get(lexemes[index].span.range()).unwrap_or("");
        match lexemes[index].token {
            Token::OpenParenthesis if depth_in_probability > 0 || word(index - 1) == "Pr" => {
                depth_in_probability += 1
            }
            Token::CloseParenthesis => {
                depth_in_probability = depth_in_probability.saturating_sub(1)
            }
            Token::Semicolon => depth_in_probability = 0,
            Token::Name if depth_in_probability > 0 && word(index) == "next" => {
                let following = word(index + 1);
                let is_word =
                    following.starts_with(|first: char| first.is_alphanumeric() || first == '_');
                let is_infix = matches!(following, "until" | "implies" | "in" | "steps");
                let is_operand = is_word && !is_infix || matches!(following, "(" | "!");
                if is_operand && lexemes[index - 1].token != Token::Dot {
                    lexemes[index].token = Token::Next;
                }
            }
            _ => {}
        }
    }
}
