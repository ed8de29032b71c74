//! Tokens. Words that older models use as names are keywords only where their neighbours say so.

use logos::Logos;

use super::ast::{Infix, Junction, Operator, Prefix, Quantifier};
use crate::diagnostic::Span;
use crate::import::uppaal::text::Text;
use crate::ir::{Comparison, Value};

#[derive(Logos)]
#[logos(skip r"[\s\u{feff}\u{1a}]+")]
#[logos(skip(r"//[^\r\n]*", allow_greedy = true))]
#[logos(skip r"\\[ \t\r\u{a0}]*\n")]
enum Shape {
    #[regex(r"[\p{XID_Start}_][\p{XID_Continue}$]*")]
    Word,
    #[regex(r"[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")]
    Number,
    #[regex(r#""[^"\n]*""#)]
    Text,
    #[token("/*", |lexer| {
        let end = lexer.remainder().find("*/");
        lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
        end.is_some()
    })]
    Comment,
    #[regex(r"[()\[\]{},;.?'#]|[-+*/%&|^:!=<>]=?|<<=?|>>=?|<\?|>\?|&&|\|\||\+\+|--|\*\*|<>")]
    Symbol,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Name(&'a str),
    Literal(Value),
    Text,
    Infix(Infix),
    Compound(Operator),
    Increment(Operator),
    Quantifier(Quantifier),
    Prefix(Prefix),
    /// A keyword or a symbol that the grammar spells out.
    Fixed(&'a str),
    Invalid,
}

#[derive(Clone, Copy)]
pub struct Lexeme<'a> {
    pub token: Token<'a>,
    pub word: &'a str,
    pub span: Span,
    /// It follows a line break that no backslash continues.
    pub starts_line: bool,
}

pub fn lex(text: &Text) -> Vec<Lexeme<'_>> {
    let content = text.content();
    let (mut lexemes, mut previous_end) = (Vec::new(), 0);
    for (shape, range) in Shape::lexer(content).spanned() {
        let word = &content[range.clone()];
        let token = match shape {
            Ok(Shape::Comment) => continue,
            Ok(Shape::Word) => keyword(word),
            Ok(Shape::Number) => number(word).map_or(Token::Invalid, Token::Literal),
            Ok(Shape::Text) => Token::Text,
            Ok(Shape::Symbol) => symbol(word),
            Err(()) => Token::Invalid,
        };
        let breaks = |line: &str| line.ends_with('\n') && !line.trim_end().ends_with('\\');
        let starts_line = content[previous_end..range.start]
            .split_inclusive('\n')
            .any(breaks);
        previous_end = range.end;
        lexemes.push(Lexeme {
            token,
            word,
            span: text.span(range),
            starts_line,
        });
    }
    for at in 0..lexemes.len() {
        lexemes[at].token = in_context(&lexemes, at).unwrap_or(lexemes[at].token);
    }
    lexemes
}

/// The word at a position, or nothing outside the text.
pub fn word_at<'a>(lexemes: &[Lexeme<'a>], at: usize) -> &'a str {
    lexemes.get(at).map_or("", |lexeme| lexeme.word)
}

fn number(word: &str) -> Option<Value> {
    if word.contains(['.', 'e', 'E']) {
        return word
            .parse()
            .ok()
            .filter(|real: &f64| real.is_finite())
            .map(Value::Real);
    }
    word.parse().ok().map(Value::Int)
}

fn keyword(word: &str) -> Token<'_> {
    match word {
        "true" | "false" => Token::Literal(Value::Bool(word == "true")),
        "and" => symbol("&&"),
        "or" => symbol("||"),
        "not" => symbol("!"),
        "imply" => Token::Infix(Infix::Imply),
        "const" => Token::Prefix(Prefix::Const),
        "urgent" => Token::Prefix(Prefix::Urgent),
        "broadcast" => Token::Prefix(Prefix::Broadcast),
        "meta" => Token::Prefix(Prefix::Symbolic),
        "bool" | "break" | "chan" | "clock" | "continue" | "do" | "double" | "else" | "for"
        | "if" | "int" | "return" | "scalar" | "struct" | "system" | "typedef" | "void"
        | "while" => Token::Fixed(word),
        _ => Token::Name(word),
    }
}

fn in_context<'a>(lexemes: &[Lexeme<'a>], at: usize) -> Option<Token<'a>> {
    let (before, word) = (word_at(lexemes, at.wrapping_sub(1)), lexemes[at].word);
    let after = |distance| word_at(lexemes, at + distance);
    let binds = after(1) == "(" && after(3) == ":";
    Some(match word {
        "forall" if binds => Token::Quantifier(Quantifier::Junction(Junction::All)),
        "exists" if binds => Token::Quantifier(Quantifier::Junction(Junction::Any)),
        "sum" if binds => Token::Quantifier(Quantifier::Sum),
        "hybrid" if after(1) == "clock" => Token::Prefix(Prefix::Symbolic),
        "xor"
            if at > 0
                && ends_operand(lexemes[at - 1].token)
                && starts_operand(lexemes.get(at + 1)?.token) =>
        {
            Token::Infix(Infix::Strict(Operator::Xor))
        }
        "priority" if before == "chan" => Token::Fixed(word),
        "string" if before == "const" => Token::Fixed(word),
        "assert" if starts_operand(lexemes.get(at + 1)?.token) => Token::Fixed(word),
        _ => return None,
    })
}

pub fn starts_operand(token: Token) -> bool {
    matches!(
        token,
        Token::Name(_)
            | Token::Literal(_)
            | Token::Quantifier(_)
            | Token::Fixed("(" | "!" | "<>" | "[]")
    )
}

pub fn ends_operand(token: Token) -> bool {
    matches!(
        token,
        Token::Name(_) | Token::Literal(_) | Token::Fixed(")" | "]")
    )
}

fn symbol(word: &str) -> Token<'_> {
    let strict = |operator| Token::Infix(Infix::Strict(operator));
    match word {
        ":=" => Token::Fixed("="),
        "&&" => Token::Infix(Infix::Junction(Junction::All)),
        "||" => Token::Infix(Infix::Junction(Junction::Any)),
        "==" => strict(Operator::Compare(Comparison::Equal)),
        "!=" => strict(Operator::Compare(Comparison::NotEqual)),
        "++" => Token::Increment(Operator::Add),
        "--" => Token::Increment(Operator::Subtract),
        "+" | "-" | "&" => Token::Fixed(word),
        _ => match word.strip_suffix('=').and_then(operator) {
            Some(operator) => Token::Compound(operator),
            None => operator(word).map_or(Token::Fixed(word), strict),
        },
    }
}

fn operator(word: &str) -> Option<Operator> {
    Some(match word {
        "**" => Operator::Power,
        "*" => Operator::Multiply,
        "/" => Operator::Divide,
        "%" => Operator::Remainder,
        "+" => Operator::Add,
        "-" => Operator::Subtract,
        "<<" => Operator::ShiftLeft,
        ">>" => Operator::ShiftRight,
        "<?" => Operator::Min,
        ">?" => Operator::Max,
        "&" => Operator::BitAnd,
        "^" => Operator::BitXor,
        "|" => Operator::BitOr,
        _ => return None,
    })
}
