//! Whether code reads the state, assigns to it, or draws, and where it first does so.
//!
//! Each function is summed up once, so asking costs no more than the code asked about is long.

use super::*;
use crate::diagnostic::Span;

/// What a function does counts at its call. Locals do not count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Purity {
    /// The time and the number of steps are part of the state.
    pub reads: Option<Span>,
    pub assigns: Option<Span>,
    pub draws: Option<Span>,
}

impl Purity {
    pub fn effect(self) -> Option<Span> {
        self.draws.or(self.assigns)
    }

    fn then(self, later: Purity) -> Purity {
        Purity {
            reads: self.reads.or(later.reads),
            assigns: self.assigns.or(later.assigns),
            draws: self.draws.or(later.draws),
        }
    }

    fn at(self, span: Span) -> Purity {
        let [reads, assigns, draws] =
            [self.reads, self.assigns, self.draws].map(|place| place.and(Some(span)));
        Purity {
            reads,
            assigns,
            draws,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Purities(SecondaryMap<FunctionId, Purity>);

impl Purities {
    /// Those that it calls must have been learnt before.
    pub fn learn(&mut self, model: &Model, function: FunctionId) {
        self.0[function] = self.of_statements(model, &model.functions[function].body);
    }

    pub fn of(&self, model: &Model, expression: &Expression) -> Purity {
        let span = expression.span;
        let reading = |reads: bool| Purity {
            reads: reads.then_some(span),
            ..Purity::default()
        };
        let own = match expression.kind {
            ExpressionKind::Variable(variable) => reading(is_state(model, variable)),
            ExpressionKind::Element(array, _) => {
                reading(is_state(model, model.arrays[array].elements[0]))
            }
            ExpressionKind::Time | ExpressionKind::Steps | ExpressionKind::Crossing(_) => {
                reading(true)
            }
            ExpressionKind::Draw(..) => Purity {
                draws: Some(span),
                ..Purity::default()
            },
            ExpressionKind::Call(function, _) => self.0[function].at(span),
            _ => Purity::default(),
        };
        let operands = expression
            .operands()
            .into_iter()
            .map(|operand| self.of(model, operand));
        operands.fold(own, Purity::then)
    }

    fn of_statements(&self, model: &Model, statements: &[Statement]) -> Purity {
        let purities = statements.iter().map(|statement| {
            let assigning = |variable| Purity {
                assigns: is_state(model, variable).then_some(statement.span),
                ..Purity::default()
            };
            let own = match statement.kind {
                StatementKind::Assign(Target::Variable(variable), _) => assigning(variable),
                StatementKind::Assign(Target::Element(array, _), _) => {
                    assigning(model.arrays[array].elements[0])
                }
                StatementKind::Call(function, _) => self.0[function].at(statement.span),
                _ => Purity::default(),
            };
            let (expressions, blocks) = statement.parts();
            let expressions = expressions
                .into_iter()
                .map(|expression| self.of(model, expression));
            let blocks = blocks
                .into_iter()
                .map(|block| self.of_statements(model, block));
            expressions.chain(blocks).fold(own, Purity::then)
        });
        purities.fold(Purity::default(), Purity::then)
    }
}

fn is_state(model: &Model, variable: VariableId) -> bool {
    model.variables[variable].role != Role::Local
}
