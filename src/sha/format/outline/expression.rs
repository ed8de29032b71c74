//! Expressions, which break before their operators.

use super::Marker;
use crate::sha::format::joint::{JointKind, Wrap};
use crate::sha::format::spacing::clings;
use crate::sha::syntax::ast::{Expression, ExpressionKind, Operator, Range};
use crate::sha::syntax::lexer::Token;

impl Marker<'_> {
    pub(super) fn expression(&mut self, expression: &Expression) {
        use ExpressionKind::*;
        let (first, last) = (self.first(expression.span), self.last(expression.span));
        self.joints[first].is_spaced = !clings(self.words[first - 1].token);
        for child in expression.kind.children() {
            self.expression(child);
        }
        match &expression.kind {
            Group(_) => self.bracketed(last, &[]),
            Array(items) | Call(_, items) => {
                self.bracketed(last, &self.firsts(items.iter().map(|item| item.span)));
            }
            Quantified(_, binder, body) => {
                self.bracketed(last, &[]);
                let binder = self.first(binder.name.span);
                self.wrap(binder, None, self.first(body.span), last - 1);
            }
            Negate(_) => self.joints[first + 1].is_spaced = self.is(first + 1, Token::Minus),
            Arithmetic(left, operator, right) => {
                let previous = match &left.kind {
                    Arithmetic(_, inner, operand) if level(*inner) == level(*operator) => operand,
                    _ => left,
                };
                self.operator(first, Some(previous), left, right);
            }
            Compare(left, _, right) => self.operator(first, None, left, right),
            Implies(left, right) | Until(left, _, right) => {
                self.operator(first, Some(left), left, right);
            }
            Junction(_, operands) => {
                for pair in operands.windows(2) {
                    self.operator(first, Some(&pair[0]), &pair[0], &pair[1]);
                }
            }
            Conditional(..) => self.cases(expression),
            Next(operand) | Eventually(_, operand) | Always(_, operand) => {
                self.wrap(first, None, self.first(operand.span), last);
            }
            Invalid | Bool(_) | Int(_) | Real(_) | Text(_) | Name(_) => {}
            Member(..) | Index(..) | Not(_) => {}
        }
    }

    pub(super) fn range(&mut self, range: &Range) {
        for end in [&range.first].into_iter().chain(&range.last) {
            self.expression(end);
        }
    }

    /// What follows an `=`. An array opens on the same line.
    pub(super) fn value(&mut self, anchor: usize, value: &Expression) {
        self.expression(value);
        if !matches!(value.kind, ExpressionKind::Array(_)) {
            self.wrap(anchor, None, self.first(value.span), self.last(value.span));
        }
    }

    /// The operator after `left`, and all up to the end of `right`.
    fn operator(
        &mut self,
        anchor: usize,
        previous: Option<&Expression>,
        left: &Expression,
        right: &Expression,
    ) {
        let operator = self.last(left.span) + 1;
        let wrap = Wrap {
            anchor,
            last: self.last(right.span),
            previous: previous.map(|previous| self.first(previous.span)),
            is_operator: true,
        };
        self.joints[operator].is_spaced = true;
        self.mark(operator, JointKind::Wrap(wrap));
    }

    /// `a ? b : c ? d : e` is a list of cases, each of which stays on one line if it can. The
    /// outermost `?:` is marked last, so its anchor holds for all.
    fn cases(&mut self, mut rest: &Expression) {
        let anchor = self.first(rest.span);
        while let ExpressionKind::Conditional(condition, then, otherwise) = &rest.kind {
            self.operator(self.first(rest.span), Some(condition), condition, then);
            let next = match &otherwise.kind {
                ExpressionKind::Conditional(_, then, _) => then,
                _ => otherwise,
            };
            self.operator(anchor, Some(condition), then, next);
            rest = otherwise;
        }
    }
}

fn level(operator: Operator) -> u8 {
    match operator {
        Operator::Add | Operator::Subtract => 0,
        Operator::Multiply | Operator::Divide | Operator::Remainder => 1,
        Operator::Power => 2,
    }
}
