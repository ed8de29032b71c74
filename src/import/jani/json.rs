//! JSON whose values know where they stand, and typed access to them.

use logos::Logos;

use crate::diagnostic::{Diagnostic, SourceId, Span};
use crate::import::chain::{Lowered, Name, mistake};
use crate::ir::Value;
use crate::parsing::{Failure, composed, malformed, unexpected, with_quote_hint};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/json.rs"
);

/// Exporters write a chain of operators as nested objects.
const DEPTH_LIMIT: usize = 10_000;

#[derive(Clone, Debug)]
pub struct Json {
    pub content: Content,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Content {
    Null,
    Value(Value),
    Text(String),
    List(Vec<Json>),
    Object(Vec<(String, Json)>),
}

#[rustfmt::skip]
#[derive(Logos, Clone, Debug)]
#[logos(skip r"[\s\u{feff}\u{1a}]+")]
pub enum Token {
    #[token("null", |_| Content::Null)]
    #[token("true", |_| Content::Value(Value::Bool(true)))]
    #[token("false", |_| Content::Value(Value::Bool(false)))]
    #[regex(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?", |lexer| number(lexer.slice()))]
    Scalar(Content),
    #[regex(r#""([^"\\\n]|\\.)*""#, |lexer| string(lexer.slice()))]
    Text(String),
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(":")] Colon,
    #[token(",")] Comma,
    /// The grammar lacks it.
    Unknown,
}

fn number(text: &str) -> Option<Content> {
    let real = || text.parse().ok().filter(|real: &f64| real.is_finite());
    (text.parse().ok().map(Value::Int))
        .or_else(|| real().map(Value::Real))
        .map(Content::Value)
}

/// An editor that turns spaces into tabs does so in strings too, where JSON forbids them.
fn string(quoted: &str) -> Option<String> {
    let text: String = serde_json::from_str(&quoted.replace('\t', "\\t")).ok()?;
    Some(composed(&text))
}

pub fn parse(source: SourceId, text: &str) -> Result<Json, Diagnostic> {
    let (mut depth, mut previous, mut last, mut is_token) = (0_usize, 0..0, 0..0, true);
    let tokens = Token::lexer(text).spanned().map(|(token, range)| {
        match token {
            Ok(Token::OpenBrace | Token::OpenBracket) => depth += 1,
            Ok(Token::CloseBrace | Token::CloseBracket) => depth = depth.saturating_sub(1),
            _ => {}
        }
        previous = std::mem::replace(&mut last, range.clone());
        is_token = token.is_ok();
        let token = token.ok().filter(|_| depth <= DEPTH_LIMIT);
        (range.start, token.unwrap_or(Token::Unknown), range.end)
    });
    let parsed = grammar::ValueParser::new().parse(source, tokens);
    parsed.map_err(|error| {
        let failure = Failure::new(error, text.len());
        let range = if failure.at == text.len() {
            last.end..last.end
        } else {
            last
        };
        let (span, found) = (Span::new(source, range.clone()), &text[range]);
        if depth > DEPTH_LIMIT {
            let message = format!("values are nested more than {DEPTH_LIMIT} deep");
            return Diagnostic::error(span, message);
        }
        let flaw = (!is_token).then(|| flaw(span, found)).flatten();
        let error =
            flaw.unwrap_or_else(|| misplaced(span, &text[previous.clone()], found, &failure));
        with_quote_hint(error, &text[previous])
    })
}

/// For a text that is no token.
fn flaw(span: Span, found: &str) -> Option<Diagnostic> {
    if found.len() > 1 && found.starts_with('"') && found.ends_with('"') {
        let error = Diagnostic::error(span, "this string has a bad escape or a control character");
        return Some(error.with_hint("a backslash is written `\\\\`"));
    }
    malformed(span, found)
}

fn misplaced(span: Span, previous: &str, found: &str, failure: &Failure) -> Diagnostic {
    let shown = |terminal: &String| match terminal.as_str() {
        "string" => "a string".into(),
        _ => format!("`{terminal}`"),
    };
    let choices: Vec<String> = match failure.expects("scalar") {
        true => vec!["a JSON value".into()],
        false => failure.expected.iter().map(shown).collect(),
    };
    let error = unexpected(span, found, &choices);
    match (previous, found) {
        (",", "}" | "]") => error.with_hint("JSON allows no comma after the last item"),
        (_, "/" | "#") => error.with_hint("JSON has no comments; JANI has the key `comment`"),
        _ => error,
    }
}

impl Json {
    /// Only the start of an object, which may fill many pages.
    pub fn place(&self) -> Span {
        match self.content {
            Content::Object(_) | Content::List(_) => Span {
                end: self.span.start + 1,
                ..self.span
            },
            _ => self.span,
        }
    }

    pub fn expected<Output>(&self, what: &str) -> Lowered<Output> {
        mistake(self.place(), format!("expected {what}"))
    }

    /// This value as an object with only these keys, each at most once. Any other key may be a
    /// misspelling that would silently change the model. Comments and `x-` extensions are let be.
    pub fn with_keys(&self, known: &[&str]) -> Lowered<&Self> {
        let Content::Object(members) = &self.content else {
            return self.expected("an object");
        };
        let matters = |(key, _): &&(String, Json)| key != "comment" && !key.starts_with("x-");
        let mut seen = Vec::new();
        for (key, value) in members.iter().filter(matters) {
            if !known.contains(&key.as_str()) {
                let error = Diagnostic::error(value.place(), format!("unknown key `{key}`"));
                return Err(error.with_suggestion(key, known.iter().copied()).into());
            } else if seen.contains(&key) {
                return mistake(value.place(), format!("the key `{key}` is given twice"));
            }
            seen.push(key);
        }
        Ok(self)
    }

    pub fn optional(&self, key: &str) -> Option<&Json> {
        let Content::Object(members) = &self.content else {
            return None;
        };
        let (_, value) = members.iter().find(|(found, _)| found == key)?;
        Some(value).filter(|value| !matches!(value.content, Content::Null))
    }

    pub fn get(&self, key: &str) -> Lowered<&Json> {
        (self.optional(key)).map_or_else(
            || self.expected(&format!("an object with the key `{key}`")),
            Ok,
        )
    }

    /// Empty if the key is missing.
    pub fn list(&self, key: &str) -> Lowered<&[Json]> {
        match self.optional(key) {
            None => Ok(&[]),
            Some(Json {
                content: Content::List(items),
                ..
            }) => Ok(items),
            Some(other) => other.expected("an array"),
        }
    }

    /// False if the key is missing.
    pub fn flag(&self, key: &str) -> Lowered<bool> {
        match self.optional(key) {
            None => Ok(false),
            Some(Json {
                content: Content::Value(Value::Bool(flag)),
                ..
            }) => Ok(*flag),
            Some(other) => other.expected("`true` or `false`"),
        }
    }

    pub fn text(&self) -> Lowered<&str> {
        match &self.content {
            Content::Text(text) => Ok(text),
            _ => self.expected("a string"),
        }
    }

    pub fn name(&self) -> Lowered<Name> {
        let (text, span) = (self.text()?.into(), self.span);
        Ok(Name { text, span })
    }
}
