//! Rewrites an expression so that whatever in it jumps along a flow does so at a crossing.

use std::cmp::Ordering;

use super::inline::{EFFORT, Effort, inline_checked_call, select_checked};
use super::*;
use crate::diagnostic::{Diagnostic, Span};
use crate::runtime::solver::tape::{Operation, Tape};

/// `abs`, `min` and `max` of larger polynomials go to the solver: each rewriting doubles the size.
const PIECEWISE_LIMIT: usize = 200;

/// Nested calls and nested `floor`s grow exponentially when they are written out. These are the
/// most nodes of one crossing with those inside it.
const CROSSING_LIMIT: usize = 50_000;

/// What is left for all inlined calls together.
#[derive(Clone, Debug)]
pub(super) struct Allowance {
    nodes: usize,
    effort: usize,
}

pub(super) const ALLOWANCE: Allowance = Allowance {
    nodes: 500_000,
    effort: 3 * EFFORT,
};

impl Plan {
    pub(super) fn prepare(&mut self, expression: &Expression) -> Result<Expression, Diagnostic> {
        let span = expression.span;
        if let ExpressionKind::Call(function, arguments) = &expression.kind
            && self.moves(&Access::of(&self.model, expression))
            && let Some(inlined) = self.inlined(*function, arguments, span)?
        {
            return self.prepare(&inlined);
        }
        let mapped = expression.try_map_operands(|operand| self.prepare(operand))?;
        // A conditional or a junction that folded away has left an operand that is prepared.
        if std::mem::discriminant(&mapped.kind) != std::mem::discriminant(&expression.kind) {
            return Ok(mapped);
        }
        let operands_vary = mapped
            .operands()
            .into_iter()
            .any(|operand| self.varies(operand));
        match mapped.kind {
            ExpressionKind::Element(array, index) if self.has_moving_element(array) => {
                let elements = &self.model.arrays[array].elements;
                let options: Vec<_> = elements
                    .iter()
                    .map(|&element| self.model.read(element, span))
                    .collect();
                select_checked(*index, &options).ok_or_else(|| cannot_follow(span))
            }
            ExpressionKind::Call(..)
                if mapped.value_type != Type::Real
                    && self.moves(&Access::of(&self.model, &mapped)) =>
            {
                Err(cannot_follow(span))
            }
            _ if !operands_vary => Ok(mapped),
            ExpressionKind::Compare(comparison, left, right) => {
                self.crossing(comparison, *left, *right, span)
            }
            ExpressionKind::Unary(operator, operand) => {
                self.prepare_unary(operator, *operand, span)
            }
            ExpressionKind::Binary(operator, left, right) => {
                self.prepare_binary(operator, *left, *right, span)
            }
            _ => Ok(mapped),
        }
    }

    /// An attempt that fails is paid for too, or nested calls could repeat it without end.
    fn inlined(
        &mut self,
        function: FunctionId,
        arguments: &[Expression],
        span: Span,
    ) -> Result<Option<Expression>, Diagnostic> {
        let effort = Effort::new(EFFORT);
        let inlined = inline_checked_call(&self.model, function, arguments, &effort);
        let nodes =
            (self.allowance.nodes).checked_sub(inlined.as_ref().map_or(0, Expression::size));
        let effort = self.allowance.effort.checked_sub(EFFORT - effort.get());
        let (nodes, effort) = nodes.zip(effort).ok_or_else(|| too_large(span))?;
        self.allowance = Allowance { nodes, effort };
        Ok(inlined)
    }

    /// Takes the expression's nodes, with those of its crossings, out of `room`.
    fn measure(&self, expression: &Expression, room: &mut usize) -> Option<()> {
        *room = room.checked_sub(1)?;
        let parts = match expression.kind {
            ExpressionKind::Crossing(crossing) => self.parts(crossing),
            _ => expression.operands(),
        };
        parts
            .into_iter()
            .try_for_each(|part| self.measure(part, room))
    }

    /// What is evaluated with a crossing.
    pub(super) fn parts(&self, crossing: CrossingId) -> Vec<&Expression> {
        match &self.crossings[crossing] {
            Crossing::Polynomial { terms, .. } => terms.iter().map(|(_, term)| term).collect(),
            Crossing::Frozen(value) => vec![value],
            Crossing::Numeric(tape) => self.numeric.tape_inputs[*tape].iter().collect(),
        }
    }

    fn has_moving_element(&self, array: ArrayId) -> bool {
        self.model.arrays[array]
            .elements
            .iter()
            .any(|&element| self.motions[element] != Motion::Still)
    }

    fn is_small_polynomial(&self, expression: &Expression) -> bool {
        expression.size() <= PIECEWISE_LIMIT && self.degree(expression).is_some()
    }

    fn prepare_unary(
        &mut self,
        operator: Unary,
        operand: Expression,
        span: Span,
    ) -> Result<Expression, Diagnostic> {
        let negated = |value| Expression::unary(Unary::Negate, value);
        Ok(match operator {
            Unary::Floor => self.floor(operand, span)?,
            Unary::Ceil => negated(self.floor(negated(operand), span)?),
            Unary::Round => self.floor(
                Expression::binary(Binary::Add, operand, Expression::real(0.5)),
                span,
            )?,
            Unary::Abs if self.is_small_polynomial(&operand) => {
                let is_negative = self.crossing(
                    Comparison::Less,
                    operand.clone(),
                    Expression::real(0.0),
                    span,
                )?;
                Expression::conditional(is_negative, negated(operand.clone()), operand)
            }
            _ => Expression::unary(operator, operand),
        }
        .at(span))
    }

    fn prepare_binary(
        &mut self,
        operator: Binary,
        left: Expression,
        right: Expression,
        span: Span,
    ) -> Result<Expression, Diagnostic> {
        Ok(match operator {
            Binary::Remainder => {
                let quotient =
                    Expression::binary(Binary::Divide, left.clone(), right.clone()).at(span);
                let whole = Expression::binary(
                    Binary::Multiply,
                    self.floor(quotient, span)?.into_real(),
                    right,
                );
                Expression::binary(Binary::Subtract, left, whole)
            }
            Binary::Min | Binary::Max
                if self.is_small_polynomial(&left) && self.is_small_polynomial(&right) =>
            {
                let comparison = if operator == Binary::Min {
                    Comparison::Less
                } else {
                    Comparison::Greater
                };
                let takes_left = self.crossing(comparison, left.clone(), right.clone(), span)?;
                Expression::conditional(takes_left, left, right)
            }
            _ => Expression::binary(operator, left, right),
        }
        .at(span))
    }

    /// The nearest whole number or the one below it, watching the steps on both sides.
    fn floor(&mut self, value: Expression, span: Span) -> Result<Expression, Diagnostic> {
        let frozen = self.crossings.push(Crossing::Frozen(
            Expression::unary(Unary::Round, value.clone()).at(span),
        ));
        let nearest = Expression::new(ExpressionKind::Crossing(frozen), Type::Int, span);
        let beside =
            |offset| Expression::binary(Binary::Add, nearest.clone(), Expression::int(offset));
        let mut choose = |bound: i64, below, otherwise| {
            let is_below = self.crossing(
                Comparison::Less,
                value.clone(),
                beside(bound).into_real(),
                span,
            )?;
            Ok(Expression::conditional(is_below, below, otherwise))
        };
        let lower = choose(-1, beside(-2), beside(-1))?;
        let upper = choose(1, beside(0), beside(1))?;
        choose(0, lower, upper)
    }

    pub(super) fn crossing(
        &mut self,
        comparison: Comparison,
        left: Expression,
        right: Expression,
        span: Span,
    ) -> Result<Expression, Diagnostic> {
        if !self.varies(&left) && self.varies(&right) {
            return self.crossing(comparison.mirrored(), right, left, span);
        }
        if let (ExpressionKind::Unary(Unary::Abs, inner), false) = (&left.kind, self.varies(&right))
            && comparison.accepts(Ordering::Less) != comparison.accepts(Ordering::Greater)
        {
            // Two flat boundaries, which noise can be followed to exactly.
            let negated = Expression::unary(Unary::Negate, right.clone());
            let lower = self.crossing(comparison.mirrored(), (**inner).clone(), negated, span)?;
            let sides = [
                lower,
                self.crossing(comparison, (**inner).clone(), right, span)?,
            ];
            return Ok(if comparison.accepts(Ordering::Less) {
                Expression::all(sides)
            } else {
                Expression::any(sides)
            });
        }
        let snap = match left.kind {
            ExpressionKind::Variable(variable) if !self.varies(&right) => Some(variable),
            _ => None,
        };
        let mut room = CROSSING_LIMIT;
        [&left, &right]
            .into_iter()
            .try_for_each(|side| self.measure(side, &mut room))
            .ok_or_else(|| too_large(span))?;
        let mut terms = Vec::new();
        self.add_terms(&mut terms, false, left);
        self.add_terms(&mut terms, true, right);
        let crossing = if terms.iter().all(|(_, term)| self.degree(term).is_some()) {
            Crossing::Polynomial {
                comparison,
                terms,
                snap,
            }
        } else {
            Crossing::Numeric(self.tape(&terms, Some(comparison), snap, span)?)
        };
        Ok(Expression::new(
            ExpressionKind::Crossing(self.crossings.push(crossing)),
            Type::Bool,
            span,
        ))
    }

    pub(super) fn add_terms(
        &self,
        terms: &mut Vec<(bool, Expression)>,
        is_subtracted: bool,
        expression: Expression,
    ) {
        let varies = self.varies(&expression);
        match expression.kind {
            ExpressionKind::Binary(operator @ (Binary::Add | Binary::Subtract), left, right)
                if varies =>
            {
                self.add_terms(terms, is_subtracted, *left);
                self.add_terms(
                    terms,
                    is_subtracted != (operator == Binary::Subtract),
                    *right,
                );
            }
            _ => terms.push((is_subtracted, expression)),
        }
    }

    /// The first term is not subtracted.
    pub(super) fn tape(
        &mut self,
        terms: &[(bool, Expression)],
        comparison: Option<Comparison>,
        snap: Option<VariableId>,
        span: Span,
    ) -> Result<TapeId, Diagnostic> {
        let mut writer = TapeWriter {
            plan: self,
            operations: Vec::new(),
            inputs: Vec::new(),
        };
        let (mut sum, mut nodes) = (None, Vec::new());
        for (is_subtracted, term) in terms {
            let node = writer.write(term, &Expression::bool(true))?;
            let operator = if *is_subtracted {
                Binary::Subtract
            } else {
                Binary::Add
            };
            sum = Some(sum.map_or(node, |sum| {
                writer.push(Operation::Binary(operator, sum, node))
            }));
            nodes.push(node);
        }
        let TapeWriter {
            operations, inputs, ..
        } = writer;
        let snap = snap.and_then(|variable| match self.motions[variable] {
            Motion::Numeric(index) => Some((index, 0)),
            _ => None,
        });
        let is_affine = terms.iter().all(|(_, term)| self.is_affine(term));
        let is_crossing = |part: &Expression| matches!(part.kind, ExpressionKind::Crossing(_));
        let tape = Tape {
            operations,
            inputs: inputs.len(),
            terms: nodes,
            comparison,
            snap,
            is_affine,
            mark: None,
            is_piecewise: inputs.iter().any(|input| input.contains(&is_crossing)),
            span,
        };
        let id = self.numeric.equations.tapes.push(tape);
        self.numeric.tape_inputs[id] = inputs;
        Ok(id)
    }

    pub(super) fn is_affine(&self, expression: &Expression) -> bool {
        match self.shape(expression) {
            Shape::Steady | Shape::Time => true,
            Shape::Variable(_, degree) => degree <= 1,
            Shape::Negated(one) | Shape::Quotient(one, _) => self.is_affine(one),
            Shape::Sum(left, right)
            | Shape::Difference(left, right)
            | Shape::Choice(_, left, right) => self.is_affine(left) && self.is_affine(right),
            Shape::Product(left, right) => {
                !(self.varies(left) && self.varies(right))
                    && self.is_affine(left)
                    && self.is_affine(right)
            }
            Shape::Power(..) | Shape::Other => {
                matches!(expression.kind, ExpressionKind::Variable(_))
            }
        }
    }
}

fn too_large(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this is too large to follow along a flow").with_note(
        "its calls and its roundings would have to be written out, and they nest too deeply",
    )
}

fn cannot_follow(span: Span) -> Diagnostic {
    Diagnostic::error(
        span,
        "cannot tell when this call's result changes along a flow",
    )
    .with_note("its loops depend on the state, or it is too long to be written as one expression")
    .with_hint("compute it in an edge's statements, or give its loops constant bounds")
}

struct TapeWriter<'plan> {
    plan: &'plan Plan,
    operations: Vec<Operation>,
    inputs: Vec<Expression>,
}

impl TapeWriter<'_> {
    fn push(&mut self, operation: Operation) -> usize {
        self.operations.push(operation);
        self.operations.len() - 1
    }

    /// `is_taken` says whether the branches that lead here are taken. If not, nothing may fail.
    fn write(
        &mut self,
        expression: &Expression,
        is_taken: &Expression,
    ) -> Result<usize, Diagnostic> {
        if self.plan.degree(expression).is_some() {
            self.inputs.push(Expression::conditional(
                is_taken.clone(),
                expression.clone(),
                Expression::real(0.0),
            ));
            return Ok(self.push(Operation::Input(self.inputs.len() - 1)));
        }
        let operation = match &expression.kind {
            ExpressionKind::Variable(variable)
                if let Motion::Numeric(index) = self.plan.motions[*variable] =>
            {
                Operation::Variable(index)
            }
            ExpressionKind::Unary(Unary::Negate, operand) => {
                Operation::Negate(self.write(operand, is_taken)?)
            }
            ExpressionKind::Unary(Unary::Abs, operand) => {
                Operation::Abs(self.write(operand, is_taken)?)
            }
            ExpressionKind::Unary(Unary::Maths(function), operand) => {
                Operation::Maths(*function, self.write(operand, is_taken)?)
            }
            ExpressionKind::Binary(operator, left, right) => Operation::Binary(
                *operator,
                self.write(left, is_taken)?,
                self.write(right, is_taken)?,
            ),
            ExpressionKind::Conditional(condition, then, otherwise) => {
                let within = |branch| Expression::all([is_taken.clone(), branch]);
                Operation::Select {
                    condition: self.write(&(**condition).clone().into_real(), is_taken)?,
                    then: self.write(then, &within((**condition).clone()))?,
                    otherwise: self.write(otherwise, &within((**condition).clone().negated()))?,
                }
            }
            _ => return Err(cannot_follow(expression.span)),
        };
        Ok(self.push(operation))
    }
}
