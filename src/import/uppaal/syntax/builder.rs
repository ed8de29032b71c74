//! Makes the nodes of the tree for the grammar, and keeps it shallow enough to walk and to drop.

use super::ast::*;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::uppaal::limits;
use crate::ir::{Comparison, Value};

pub struct Builder {
    /// Any span in the file that is being read.
    file: Span,
    /// The first. A node that is too deep is cut off.
    pub error: Option<Diagnostic>,
}

/// Operands with infix operators between them, not yet grouped.
pub struct Chain {
    first: Expression,
    rest: Vec<(Infix, Expression)>,
}

impl Chain {
    pub fn of(first: Expression) -> Self {
        Self {
            first,
            rest: Vec::new(),
        }
    }

    pub fn then(mut self, operator: Infix, operand: Expression) -> Self {
        self.rest.push((operator, operand));
        self
    }
}

pub fn appended<Item>(mut items: Vec<Item>, item: Item) -> Vec<Item> {
    items.push(item);
    items
}

impl Builder {
    pub fn new(file: Span) -> Self {
        Self { file, error: None }
    }

    pub fn span(&self, start: u32, end: u32) -> Span {
        Span {
            start,
            end: end.max(start),
            ..self.file
        }
    }

    pub fn plain_type(&self, start: u32, kind: TypeKind, end: u32) -> Type {
        Type {
            prefixes: Vec::new(),
            kind,
            span: self.span(start, end),
        }
    }

    pub fn prefixed(&self, start: u32, prefix: Prefix, inner: Type, end: u32) -> Type {
        Type {
            prefixes: appended(inner.prefixes, prefix),
            kind: inner.kind,
            span: self.span(start, end),
        }
    }

    pub fn statement(&mut self, start: u32, kind: StatementKind, end: u32) -> Statement {
        let below = match &kind {
            StatementKind::Block(inner) => inner.iter().map(|one| one.depth).max().unwrap_or(0),
            StatementKind::If(_, then, otherwise) => then
                .depth
                .max(otherwise.as_ref().map_or(0, |one| one.depth)),
            StatementKind::Loop(repeated) => repeated.body.depth,
            StatementKind::Each(_, body) => body.depth,
            _ => 0,
        };
        let span = self.span(start, end);
        if below < limits::DEPTH {
            return Statement {
                kind,
                span,
                depth: below + 1,
            };
        }
        self.error.get_or_insert_with(|| limits::too_deep(span));
        Statement {
            kind: StatementKind::Break,
            span,
            depth: 1,
        }
    }

    pub fn expression(&mut self, start: u32, kind: ExpressionKind, end: u32) -> Expression {
        self.node(kind, self.span(start, end))
    }

    fn node(&mut self, kind: ExpressionKind, span: Span) -> Expression {
        let operands = operands(&kind);
        let below = operands.iter().map(|one| one.depth).max().unwrap_or(0);
        if below >= limits::DEPTH {
            self.error.get_or_insert_with(|| limits::too_deep(span));
            return self.node(ExpressionKind::Text, span);
        }
        let is_temporal = matches!(kind, ExpressionKind::Temporal(_))
            || operands.iter().any(|one| one.is_temporal);
        Expression {
            kind,
            span,
            depth: below + 1,
            is_temporal,
        }
    }

    /// With a decimal comma, `x = 0,5` would assign 0 and then do nothing with the 5.
    pub fn effects(&mut self, effects: Vec<Expression>) -> Vec<Expression> {
        for mut first in effects.iter().skip(1) {
            while let ExpressionKind::Binary(_, left, _) = &first.kind {
                first = left;
            }
            if let ExpressionKind::Literal(Value::Int(_) | Value::Real(_)) = first.kind {
                let message = "expected an assignment or a call, found a number";
                self.error
                    .get_or_insert(Diagnostic::error(first.span, message));
            }
        }
        effects
    }

    pub fn increment(&mut self, operator: Operator, target: Expression) -> ExpressionKind {
        let one = self.node(ExpressionKind::Literal(Value::Int(1)), target.span);
        ExpressionKind::Assign(Some(operator), Box::new(target), Box::new(one))
    }

    pub fn temporal(
        &self,
        modality: Modality,
        window: Option<(Expression, Expression)>,
    ) -> ExpressionKind {
        ExpressionKind::Temporal(Box::new(Temporal { modality, window }))
    }

    /// Every infix operator groups to the left.
    pub fn grouped(&mut self, chain: Chain) -> Expression {
        let mut waiting: Vec<(Expression, Infix)> = Vec::new();
        let mut current = chain.first;
        for (operator, operand) in chain.rest {
            while let Some((left, earlier)) =
                waiting.pop_if(|(_, earlier)| tightness(*earlier) >= tightness(operator))
            {
                current = self.infix(left, earlier, current);
            }
            waiting.push((current, operator));
            current = operand;
        }
        waiting
            .into_iter()
            .rfold(current, |right, (left, operator)| {
                self.infix(left, operator, right)
            })
    }

    fn infix(&mut self, mut left: Expression, operator: Infix, right: Expression) -> Expression {
        let span = left.span.to(right.span);
        let kind = match (operator, &mut left.kind) {
            (Infix::Junction(junction), ExpressionKind::Junction(same, operands))
                if junction == *same && right.depth < limits::DEPTH =>
            {
                left.depth = left.depth.max(right.depth + 1);
                left.is_temporal |= right.is_temporal;
                operands.push(right);
                return Expression { span, ..left };
            }
            (Infix::Junction(junction), _) => ExpressionKind::Junction(junction, vec![left, right]),
            (Infix::Strict(operator), _) => {
                ExpressionKind::Binary(operator, Box::new(left), Box::new(right))
            }
            (Infix::Imply, _) => {
                let premise = left.span;
                let denied = self.node(ExpressionKind::Not(Box::new(left)), premise);
                ExpressionKind::Junction(Junction::Any, vec![denied, right])
            }
        };
        self.node(kind, span)
    }
}

fn tightness(operator: Infix) -> u8 {
    use Operator::*;
    match operator {
        Infix::Imply | Infix::Junction(Junction::Any) | Infix::Strict(Xor) => 0,
        Infix::Junction(Junction::All) => 1,
        Infix::Strict(BitOr) => 2,
        Infix::Strict(BitXor) => 3,
        Infix::Strict(BitAnd) => 4,
        Infix::Strict(Compare(Comparison::Equal | Comparison::NotEqual)) => 5,
        Infix::Strict(Compare(_)) => 6,
        Infix::Strict(Min | Max) => 7,
        Infix::Strict(ShiftLeft | ShiftRight) => 8,
        Infix::Strict(Add | Subtract) => 9,
        Infix::Strict(Multiply | Divide | Remainder) => 10,
        Infix::Strict(Power) => 11,
    }
}

/// What stands in brackets is left out where the limit on their nesting covers it.
fn operands(kind: &ExpressionKind) -> Vec<&Expression> {
    use ExpressionKind::*;
    match kind {
        Literal(_) | Text | Name(_) => vec![],
        Member(one, _)
        | Derivative(one)
        | Not(one)
        | Negate(one)
        | PostIncrement(_, one)
        | Quantified(_, _, one) => vec![one],
        Index(left, right) | Binary(_, left, right) | Assign(_, left, right) => vec![left, right],
        Conditional(condition, then, otherwise) => vec![condition, then, otherwise],
        Call(callee, arguments) => arguments.iter().chain([&**callee]).collect(),
        Junction(_, many) => many.iter().collect(),
        Temporal(temporal) => match &temporal.modality {
            Modality::Eventually(one) | Modality::Always(one) | Modality::Next(one) => vec![one],
            Modality::Until(left, right) | Modality::Release(left, right) => vec![left, right],
        },
    }
}
