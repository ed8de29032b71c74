//! The grammar's actions: they make nodes, and report what parses but is not the language.

use super::ast::*;
use super::lexer::Lexeme;
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::Comparison;
use crate::parsing::composed;
use crate::sha::limits;

/// In bytes, of the source that a hint repeats.
const LONGEST_QUOTE: usize = 200;

pub struct Builder<'a> {
    pub text: &'a str,
    pub lexemes: &'a [Lexeme],
    pub diagnostics: Vec<Diagnostic>,
}

pub fn appended<Item>(mut items: Vec<Item>, item: Item) -> Vec<Item> {
    items.push(item);
    items
}

impl Builder<'_> {
    /// From the token at `start` up to the one at `end`.
    pub fn span(&self, start: usize, end: usize) -> Span {
        let span_at = |index: usize| {
            self.lexemes
                .get(index)
                .map_or(Span::NONE, |lexeme| lexeme.span)
        };
        span_at(start).to(span_at(end.saturating_sub(1)))
    }

    fn word(&self, index: usize) -> (&str, Span) {
        let span = self.lexemes[index].span;
        (&self.text[span.range()], span)
    }

    pub fn name(&self, index: usize) -> Name {
        let (word, span) = self.word(index);
        let text = composed(word);
        Name { text, span }
    }

    /// Its accents stay as they are stored, since a path must match the file's name byte for byte.
    pub fn string(&self, index: usize) -> Name {
        let (word, span) = self.word(index);
        let text = word.trim_matches('"').to_owned();
        Name { text, span }
    }

    pub fn inside_braces(&self, index: usize) -> Span {
        let (word, span) = self.word(index);
        let (range, opening) = (span.range(), word.find('{').unwrap_or(0));
        Span::new(span.source, range.start + opening + 1..range.end - 1)
    }

    pub fn integer(&mut self, index: usize) -> Expression {
        let Name { text, span } = self.name(index);
        match text.replace('_', "").parse() {
            Ok(value) => self.expression(ExpressionKind::Int(value), span),
            Err(_) => self.invalid(
                span,
                Diagnostic::error(span, "this number does not fit a 64-bit int")
                    .with_hint("add `.0` to make it a real"),
            ),
        }
    }

    pub fn real(&mut self, index: usize) -> Expression {
        let Name { text, span } = self.name(index);
        let value: f64 = text.replace('_', "").parse().unwrap_or(f64::NAN);
        let mut mantissa = text.chars().take_while(|letter| !letter.is_alphabetic());
        let vanishes = value == 0.0 && mantissa.any(|digit| matches!(digit, '1'..='9'));
        if value.is_finite() && !vanishes {
            return self.expression(ExpressionKind::Real(value), span);
        }
        self.invalid(
            span,
            Diagnostic::error(span, "this number does not fit a 64-bit real"),
        )
    }

    pub fn reference(&self, name: Name) -> Expression {
        Expression {
            kind: ExpressionKind::Name(name.text),
            span: name.span,
            height: 1,
        }
    }

    pub fn node(&mut self, start: usize, kind: ExpressionKind, end: usize) -> Expression {
        self.expression(kind, self.span(start, end))
    }

    pub fn index(&mut self, base: Expression, brackets: Box<Brackets>) -> Expression {
        let span = base.span.to(brackets.span);
        self.expression(ExpressionKind::Index(base.into(), brackets), span)
    }

    pub fn member(&mut self, base: Expression, name: Name) -> Expression {
        let span = base.span.to(name.span);
        self.expression(ExpressionKind::Member(base.into(), name), span)
    }

    pub fn arithmetic(
        &mut self,
        left: Expression,
        operator: Operator,
        right: Expression,
    ) -> Expression {
        let span = left.span.to(right.span);
        self.expression(
            ExpressionKind::Arithmetic(left.into(), operator, right.into()),
            span,
        )
    }

    pub fn compare(
        &mut self,
        left: Expression,
        comparison: Comparison,
        right: Expression,
    ) -> Expression {
        let span = left.span.to(right.span);
        let ExpressionKind::Compare(_, _, middle) = &left.kind else {
            return self.expression(
                ExpressionKind::Compare(left.into(), comparison, right.into()),
                span,
            );
        };
        let mut error = Diagnostic::error(span, "comparisons cannot be chained");
        if span.range().len() <= LONGEST_QUOTE {
            let first = &self.text[left.span.range()];
            let second = &self.text[middle.span.to(right.span).range()];
            error = error.with_hint(format!("write `{first} && {second}`"));
        }
        self.invalid(span, error)
    }

    /// A chain of one operator is one node, so its length does not count as depth.
    pub fn junction(
        &mut self,
        junction: Junction,
        mut left: Expression,
        right: Expression,
    ) -> Expression {
        let span = left.span.to(right.span);
        match &mut left.kind {
            ExpressionKind::Junction(same, operands) if *same == junction => {
                let height = left.height.max(right.height + 1);
                operands.push(right);
                Expression {
                    span,
                    height,
                    ..left
                }
            }
            _ => self.expression(ExpressionKind::Junction(junction, vec![left, right]), span),
        }
    }

    /// `time` is no keyword, so the grammar takes any name for it.
    pub fn discrete_time(&mut self, Name { text, span }: Name) -> DeclarationKind {
        if text != "time" {
            let error = Diagnostic::error(span, format!("expected `time`, found `{text}`"));
            self.report(error.with_hint("write `discrete time;`"));
        }
        DeclarationKind::DiscreteTime
    }

    pub fn edge(&mut self, source: Vec<Arc>, clauses: Vec<Clause>, ending: Ending) -> Edge {
        let misplaced = clauses
            .windows(2)
            .find(|pair| !may_follow(pair[0].kind, pair[1].kind));
        if let Some([first, second]) = misplaced {
            let error = self.misplaced(first, second);
            self.report(error);
        }
        Edge {
            name: None,
            source,
            clauses,
            ending,
        }
    }

    fn misplaced(&self, first: &Clause, second: &Clause) -> Diagnostic {
        let keyword = |clause: &Clause| {
            let text = &self.text[clause.span.range()];
            text.split(|letter: char| !letter.is_alphabetic())
                .next()
                .unwrap_or(text)
        };
        let (earlier, later) = (keyword(first), keyword(second));
        let error = |message: String| Diagnostic::error(second.span, message);
        if first.kind == second.kind {
            error(format!("this edge has `{later}` twice")).with_label(first.span, "the first one")
        } else if (first.kind, second.kind) == (ClauseKind::Rate, ClauseKind::Sync) {
            error("`sync` must come before `rate`".into())
        } else if rank(first.kind) == rank(second.kind) {
            error(format!(
                "an edge has one timing, but this one has both `{earlier}` and `{later}`"
            ))
            .with_hint("split it into two edges")
        } else {
            error(format!("`{later}` must come before `{earlier}`")).with_note(
                "the order is `when`, a timing (`rate`, `after`, `on`, `lazy` or `sync`), `weight`, `priority`, `emit`",
            )
        }
    }

    fn expression(&mut self, kind: ExpressionKind, span: Span) -> Expression {
        let tallest = kind.children().iter().map(|child| child.height).max();
        let height = tallest.unwrap_or(0) + 1;
        if height <= limits::DEPTH {
            return Expression { kind, span, height };
        }
        let message = format!("this expression is more than {} levels deep", limits::DEPTH);
        if self
            .diagnostics
            .last()
            .is_some_and(|last| last.message == message)
        {
            self.diagnostics.pop();
        }
        self.invalid(span, Diagnostic::error(span, message))
    }

    fn report(&mut self, error: Diagnostic) {
        if self.diagnostics.len() < limits::ERRORS {
            self.diagnostics.push(error);
        }
    }

    fn invalid(&mut self, span: Span, error: Diagnostic) -> Expression {
        self.report(error);
        Expression {
            kind: ExpressionKind::Invalid,
            span,
            height: 1,
        }
    }
}

/// `sync rate r` is one timing.
fn may_follow(first: ClauseKind, second: ClauseKind) -> bool {
    rank(first) < rank(second) || (first, second) == (ClauseKind::Sync, ClauseKind::Rate)
}

/// The clause's place in an edge. The timings share one.
fn rank(kind: ClauseKind) -> u8 {
    match kind {
        ClauseKind::When => 0,
        ClauseKind::Rate
        | ClauseKind::After
        | ClauseKind::On
        | ClauseKind::Lazy
        | ClauseKind::Sync => 1,
        ClauseKind::Weight => 2,
        ClauseKind::Priority => 3,
        ClauseKind::Emit => 4,
    }
}
