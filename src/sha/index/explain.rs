//! What to tell of a name, and of the call that is being written.

use super::glossary::{self, Role, Term};
use super::{Index, Kind, SymbolId, Target};
use crate::diagnostic::{SourceId, Span};
use crate::sha::lower::{self, Description};
use crate::sha::syntax::Token;

const LONGEST_TAIL: usize = 240;

pub struct Explanation {
    /// In the language's own syntax.
    pub signature: String,
    /// Markdown.
    pub paragraphs: Vec<String>,
}

pub struct Call {
    pub callee: Explanation,
    /// Where each stands in the signature, in bytes.
    pub parameters: Vec<std::ops::Range<usize>>,
    /// The position of the argument that is being written.
    pub argument: usize,
}

impl From<&Term> for Explanation {
    fn from(term: &Term) -> Self {
        Self {
            signature: term.signature.into(),
            paragraphs: vec![term.meaning.into()],
        }
    }
}

impl Index {
    /// With the type and the value that the compiler finds.
    pub fn explain(&self, id: SymbolId) -> Explanation {
        let symbol = &self.symbols[id];
        let has_facts = symbol.untyped_at.is_some()
            || matches!(symbol.kind, Kind::Constant | Kind::Binder)
            || self.sources.excerpt(symbol.tail).starts_with('[');
        let description = has_facts
            .then(|| lower::describe(&self.program, &self.sources, symbol.span))
            .flatten();
        let Description {
            sort,
            indices,
            value,
        } = description.unwrap_or_default();
        let signature = self.typed_signature(id, sort.as_deref());
        let value = value.filter(|value| !signature.ends_with(&format!("= {value}")));
        let facts = [
            value.map(|value| format!("Value: `{value}`")),
            (!indices.is_empty() && !signature.contains(&indices))
                .then(|| format!("Indices: `{indices}`")),
            (sort.filter(|_| symbol.kind == Kind::Binder)).map(|sort| format!("Type: `{sort}`")),
            self.comment(symbol),
        ];
        Explanation {
            signature,
            paragraphs: facts.into_iter().flatten().collect(),
        }
    }

    /// The head of the declaration, as it is written.
    pub fn signature(&self, id: SymbolId) -> String {
        self.typed_signature(id, None)
    }

    fn typed_signature(&self, id: SymbolId, sort: Option<&str>) -> String {
        let symbol = &self.symbols[id];
        let keyword = match symbol.kind {
            Kind::Constant => "const ",
            Kind::Variable => "var ",
            Kind::Clock => "clock ",
            Kind::Place => "place ",
            Kind::Channel => "chan ",
            Kind::Formula => "formula ",
            Kind::Instance => "instance ",
            Kind::Function => "fn ",
            Kind::Enumeration => "enum ",
            Kind::Automaton => "automaton ",
            Kind::Net => "net ",
            Kind::Location if (self.sources.excerpt(symbol.declaration)).starts_with("initial") => {
                "initial location "
            }
            Kind::Location => "location ",
            Kind::Query => "query ",
            Kind::Synchronisation => "sync ",
            Kind::Let => "let ",
            Kind::Enumerator | Kind::Edge | Kind::Parameter | Kind::Binder => "",
        };
        let tail = match symbol.untyped_at.zip(sort) {
            Some((at, sort)) => {
                let (head, rest) = (
                    Span {
                        end: at,
                        ..symbol.tail
                    },
                    Span {
                        start: at,
                        ..symbol.tail
                    },
                );
                format!(
                    "{}: {sort}{}",
                    self.on_one_line(head),
                    self.on_one_line(rest)
                )
            }
            None => self.detail(id),
        };
        match (symbol.kind, symbol.owner) {
            (Kind::Enumerator, Some(owner)) => {
                format!("{}.{}", self.symbols[owner].name, symbol.name)
            }
            _ => format!("{keyword}{}{tail}", symbol.name),
        }
    }

    /// What the head of the declaration has after the name.
    pub fn detail(&self, id: SymbolId) -> String {
        self.on_one_line(self.symbols[id].tail)
    }

    /// Without its comments, and cut short if it is long.
    fn on_one_line(&self, span: Span) -> String {
        let tokens = self.tokens(span.source).before(span.end as usize);
        let first = tokens.before(span.start as usize).lexemes.len();
        let (mut line, mut end) = (String::new(), span.start);
        for lexeme in &tokens.lexemes[first..] {
            if line.len() > LONGEST_TAIL {
                return line + " ...";
            }
            let is_snug = line.ends_with(['(', '['])
                || matches!(lexeme.token, Token::CloseParenthesis | Token::CloseBracket);
            line.extend((lexeme.span.start > end && !is_snug).then_some(' '));
            line += tokens.word(lexeme);
            end = lexeme.span.end;
        }
        line
    }

    /// The keyword at an offset where no name is.
    pub fn keyword_at(&self, source: SourceId, offset: usize) -> Option<(Span, &'static Term)> {
        let tokens = self.tokens(source);
        let lexeme = tokens.after(offset)?;
        let term = glossary::find(tokens.word(lexeme), &[Role::Keyword])?;
        (lexeme.span.start as usize <= offset).then_some((lexeme.span, term))
    }

    /// The innermost call whose parentheses hold the offset.
    pub fn call_at(&self, source: SourceId, offset: usize) -> Option<Call> {
        let statement = self.tokens(source).before(offset).statement();
        let mut head = statement;
        loop {
            let open = head.unclosed(Token::OpenParenthesis, Token::CloseParenthesis)?;
            let mut arguments = statement;
            arguments.lexemes = &head.lexemes[open + 1..];
            head = head.first(open);
            if let Some(callee) = self.callee_of(head) {
                return Some(Call {
                    parameters: parameters(&callee.signature),
                    argument: (arguments.outermost().filter(|token| *token == Token::Comma))
                        .count(),
                    callee,
                });
            }
        }
    }

    /// What these tokens end with, if it can be called.
    fn callee_of(&self, mut head: super::Tokens) -> Option<Explanation> {
        if head.back(0) == Some(Token::CloseBracket) {
            let inside = head.first(head.lexemes.len() - 1);
            head = head.first(inside.unclosed(Token::OpenBracket, Token::CloseBracket)?);
        }
        let name = head.lexemes.last()?;
        let occurrence = self.at(name.span.source, name.span.start as usize);
        match occurrence
            .filter(|found| found.span == name.span)
            .map(|found| &found.target)
        {
            Some(Target::BuiltIn(term)) => Some((*term).into()),
            Some(&Target::Symbol(id)) => {
                let symbol = &self.symbols[id];
                let is_called = matches!(symbol.kind, Kind::Function | Kind::Automaton | Kind::Net);
                (is_called && symbol.span != name.span).then(|| self.explain(id))
            }
            // Until its `in` is written, a quantifier looks like the call of an unknown function.
            _ => glossary::find(head.word(name), &[Role::Quantifier]).map(Explanation::from),
        }
    }
}

/// The stretches between the commas of the first parentheses.
fn parameters(signature: &str) -> Vec<std::ops::Range<usize>> {
    let (mut found, mut depth) = (Vec::new(), 0);
    let Some(mut start) = signature.find('(').map(|open| open + 1) else {
        return found;
    };
    for (at, letter) in signature
        .char_indices()
        .skip_while(move |(at, _)| *at < start)
    {
        depth += i32::from("([".contains(letter)) - i32::from(")]".contains(letter));
        if depth < 0 || depth == 0 && letter == ',' {
            let length = signature[start..at].trim_start().len();
            found.extend((length > 0).then_some(at - length..at));
            start = at + 1;
        }
        if depth < 0 {
            break;
        }
    }
    found
}
