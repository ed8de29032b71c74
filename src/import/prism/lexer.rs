//! Text to tokens. Lexing never fails: what is no token becomes one that the grammar lacks.

use logos::Logos;

use crate::diagnostic::{SourceId, Span};
use crate::import::chain::Operator;
use crate::ir::{Binary, Unary};

pub const FUNCTIONS: [(&str, Operator); 8] = [
    ("min", Operator::Arithmetic(Binary::Min)),
    ("max", Operator::Arithmetic(Binary::Max)),
    ("pow", Operator::Arithmetic(Binary::Power)),
    ("mod", Operator::Arithmetic(Binary::Remainder)),
    ("floor", Operator::Rounding(Unary::Floor)),
    ("ceil", Operator::Rounding(Unary::Ceil)),
    ("round", Operator::Rounding(Unary::Round)),
    ("log", Operator::Logarithm),
];

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{1a}]+")]
#[logos(skip(r"//[^\r\n]*", allow_greedy = true))]
pub enum Token {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")] Name,
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*'")] Primed,
    #[regex(r"([0-9]*\.)?[0-9]+([eE][+-]?[0-9]+)?")] Number,
    #[regex(r#""[^"\r\n]*""#)] String,

    #[token("bool")] Bool,
    #[token("const")] Const,
    #[token("ctmc")] #[token("stochastic")] Ctmc,
    #[token("double")] Double,
    #[token("dtmc")] #[token("probabilistic")] Dtmc,
    #[token("endinit")] EndInit,
    #[token("endmodule")] EndModule,
    #[token("endrewards")] EndRewards,
    #[token("endsystem")] EndSystem,
    #[token("false")] False,
    #[token("formula")] Formula,
    #[token("func")] Func,
    #[token("global")] Global,
    #[token("init")] Init,
    #[token("int")] Int,
    #[token("label")] Label,
    #[token("module")] Module,
    #[token("rewards")] Rewards,
    #[token("system")] System,
    #[token("true")] True,

    #[token("!")] Not,
    #[token("&")] And,
    #[token("|")] Or,
    #[token("=>")] Implies,
    #[token("<=>")] Iff,
    #[token("=")] Equal,
    #[token("!=")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessEqual,
    #[token(">=")] GreaterEqual,
    #[token(">")] Greater,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Times,
    #[token("/")] Slash,
    #[token("^")] Caret,
    #[token("?")] Question,
    #[token(":")] Colon,
    #[token(";")] Semicolon,
    #[token(",")] Comma,
    #[token("..")] Dots,
    #[token("->")] Arrow,
    #[token("(")] Open,
    #[token(")")] Close,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,

    // The rest are known by their surroundings.
    Unknown, StartOfModel, StartOfProperties, Function, Negation,
    /// The name of a reward structure.
    Title,
    Filter, Probability, Steady, Time, RewardOrRelease, Cumulative, Instant, Quantifier,
    Next, Eventually, Always, Until, WeakUntil,
}

#[derive(Clone, Copy)]
pub struct Lexeme {
    pub token: Token,
    pub span: Span,
}

/// `start` is the first token, and says whether the text is a model or properties.
pub fn tokenise(source: SourceId, text: &str, start: Token) -> Vec<Lexeme> {
    let (plain, ranges): (Vec<_>, Vec<_>) = Token::lexer(text)
        .spanned()
        .map(|(token, range)| (token.unwrap_or(Token::Unknown), range))
        .unzip();
    let has_properties = start == Token::StartOfProperties;
    let span = Span::new(source, 0..0);
    let mut lexemes = vec![Lexeme { token: start, span }];
    // For each open bracket, whether it belongs to a probability or the like.
    let mut brackets = Vec::new();
    let (mut previous, mut follows_operand) = (start, false);
    for (index, range) in ranges.into_iter().enumerate() {
        let (word, later) = (&text[range.clone()], &plain[index + 1..]);
        let token = match plain[index] {
            Token::Name if has_properties && is_extremum(word, previous, later) => continue,
            Token::Name => classify(word, later, has_properties),
            Token::String if previous == Token::Rewards => Token::Title,
            Token::Minus if !follows_operand => Token::Negation,
            token => token,
        };
        if token == Token::OpenBracket {
            brackets.push(has_properties && (follows_operand || previous == Token::Question));
        }
        follows_operand = match token {
            Token::Name | Token::Number | Token::String | Token::True | Token::False => true,
            Token::CloseBracket => brackets.pop().unwrap_or(false),
            _ => token == Token::Close,
        };
        previous = token;
        let span = Span::new(source, range);
        lexemes.push(Lexeme { token, span });
    }
    lexemes
}

/// As in `R{"cost"}max=?`. A Markov chain has only one value.
fn is_extremum(word: &str, previous: Token, later: &[Token]) -> bool {
    matches!(word, "min" | "max")
        && matches!(
            previous,
            Token::Probability | Token::RewardOrRelease | Token::CloseBrace
        )
        && later.first() != Some(&Token::Open)
}

fn classify(word: &str, later: &[Token], has_properties: bool) -> Token {
    use Token::*;
    let is_function = word == "multi" || FUNCTIONS.iter().any(|(name, _)| *name == word);
    let asks = matches!(
        later,
        [Equal, Question, ..]
            | [
                Less | LessEqual | GreaterEqual | Greater,
                Number | Name,
                OpenBracket,
                ..
            ]
    );
    match (word, later) {
        (_, [Open, ..]) if is_function => Function,
        ("rate" | "prob", [Name, Equal | Semicolon, ..]) => Double,
        _ if !has_properties => Name,
        ("filter", _) => Filter,
        ("P" | "Pmin" | "Pmax", _) => Probability,
        ("R" | "Rmin" | "Rmax", _) => RewardOrRelease,
        ("T" | "Tmin" | "Tmax", _) if asks => Time,
        ("S", _) => Steady,
        ("C", [LessEqual | CloseBracket | OpenBrace, ..]) => Cumulative,
        ("I", [Equal, ..]) => Instant,
        ("A" | "E", [OpenBracket, ..]) => Quantifier,
        ("X", _) => Next,
        ("F", _) => Eventually,
        ("G", _) => Always,
        ("U", _) => Until,
        ("W", _) => WeakUntil,
        _ => Name,
    }
}
