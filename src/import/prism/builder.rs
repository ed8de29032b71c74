//! What the grammar's actions call.

use std::rc::Rc;

use super::ast::{Declaration, Threshold};
use super::lexer::Lexeme;
use crate::diagnostic::Span;
use crate::import::chain::{Ask, Bound, Bounds, Kind, Name, Operator, Property, Temporal, Term};
use crate::ir::{Comparison, Value};
use crate::parsing::composed;

pub struct Builder<'a> {
    pub text: &'a str,
    pub lexemes: &'a [Lexeme],
}

impl Builder<'_> {
    /// Of the tokens from `first` up to, but not including, `end`.
    pub fn span(&self, first: usize, end: usize) -> Span {
        self.lexemes[first].span.to(self.lexemes[end - 1].span)
    }

    /// Without its quotes or its prime.
    pub fn name(&self, token: usize) -> Name {
        let span = self.lexemes[token].span;
        let text = self.text[span.range()].trim_matches('"');
        let text = composed(text.trim_end_matches('\'').trim_end());
        Name { text, span }
    }

    pub fn term(&self, kind: Kind, first: usize, end: usize) -> Term {
        Term::new(kind, self.span(first, end))
    }

    pub fn unsupported(&self, what: &str, first: usize, end: usize) -> Term {
        self.term(Kind::Unsupported(what.into()), first, end)
    }

    pub fn number(&self, token: usize) -> Kind {
        let text = self.name(token).text;
        let real = || text.parse().ok().filter(|real: &f64| real.is_finite());
        match text
            .parse()
            .ok()
            .map(Value::Int)
            .or_else(|| real().map(Value::Real))
        {
            Some(value) => Kind::Literal(value),
            None => Kind::Unsupported("numbers of this size".into()),
        }
    }

    pub fn call(name: Name, arguments: Vec<Term>) -> Kind {
        match name.text.as_str() {
            "multi" => Kind::Unsupported("multi-objective properties".into()),
            _ => Kind::Call(name, arguments),
        }
    }

    pub fn bounds(relation: Comparison, value: Term) -> Bounds {
        let bound = Bound {
            value: Rc::new(value),
            is_strict: matches!(relation, Comparison::Less | Comparison::Greater),
        };
        let is_upper = matches!(relation, Comparison::Less | Comparison::LessEqual);
        Bounds {
            low: (!is_upper).then(|| bound.clone()),
            high: (is_upper || relation == Comparison::Equal).then_some(bound),
            count_steps: false,
        }
    }

    pub fn filter(operation: Name, property: Term, states: Option<Term>) -> Kind {
        let everywhere = || Term::literal(Value::Bool(true), operation.span);
        Kind::Filter {
            states: states.unwrap_or_else(everywhere).into(),
            property: property.into(),
            operation,
        }
    }

    /// Asks about the target of a path that must be `F target`.
    pub fn reaching(path: Term, ask: impl FnOnce(Term) -> Ask) -> Kind {
        match path.kind {
            Kind::Temporal(Temporal::Eventually, bounds, mut operands)
                if bounds.low.is_none()
                    && bounds.high.is_none()
                    && !matches!(operands[0].kind, Kind::Temporal(..)) =>
            {
                Kind::Ask(ask(operands.remove(0)).into())
            }
            _ => Kind::Unsupported("rewards up to any path formula but an unbounded `F`".into()),
        }
    }

    /// `states` is a filter in the old form, within the brackets.
    pub fn ask(
        &self,
        (threshold, kind): (Threshold, Kind),
        states: Option<Term>,
        first: usize,
        end: usize,
    ) -> Term {
        let span = self.span(first, end);
        let mut term = Term::new(kind, span);
        if let Some((relation, threshold)) = threshold {
            term = Term::infix(Operator::Compare(relation), term, threshold, span);
        }
        if states.is_some() {
            let text = "state".into();
            term = Term::new(Self::filter(Name { text, span }, term, states), span);
        }
        term
    }

    pub fn property(&self, name: Option<Name>, term: Term) -> Declaration {
        let (span, term) = (term.span, Rc::new(term));
        Declaration::Property(Property { name, term, span })
    }
}
