//! Expressions. A check is left out where the variables' domains show that it cannot fail.

use super::*;
use crate::jit::kernel;
use crate::plan::Motion;

/// Ints this small are exact as reals, so their range proves that nothing overflowed.
pub(super) const EXACT: Interval = Interval {
    low: -9e15,
    high: 9e15,
};

/// The most nodes that are computed ahead of need to save a branch.
const SPECULATION_LIMIT: usize = 24;

impl<'a> Generator<'a> {
    pub(super) fn value(&self, scope: Scope<'a>, expression: &Expression) -> Term<'a> {
        let value = self.unchecked(scope, expression);
        if self.may_be_nan(expression) {
            self.fail_if(
                scope,
                value.is_nan(),
                Fault::new(FaultKind::NotANumber, expression.span),
                None,
            );
        }
        value
    }

    /// Arithmetic passes a NaN on, so one check serves a whole tree of it.
    fn may_be_nan(&self, expression: &Expression) -> bool {
        let ExpressionKind::Binary(operator, left, right) = &expression.kind else {
            return false;
        };
        if !is_arithmetic(*operator) || expression.value_type != Type::Real {
            return false;
        }
        let is_tame = |side: &Expression| {
            let range = self.model.range(side);
            range.is_finite()
                && (matches!(operator, Binary::Add | Binary::Subtract) || !range.contains(0.0))
        };
        let are_finite = self.model.range(left).is_finite() && self.model.range(right).is_finite();
        self.may_be_nan(left)
            || self.may_be_nan(right)
            || !(are_finite || is_tame(left) || is_tame(right))
    }

    fn unchecked(&self, scope: Scope<'a>, expression: &Expression) -> Term<'a> {
        let (code, kind) = (self.code, kind_of(expression.value_type));
        match &expression.kind {
            ExpressionKind::Constant(Value::Real(value)) => code.real(*value),
            ExpressionKind::Constant(value) => code.int(value.as_int()),
            ExpressionKind::Variable(variable) => self.read(*variable),
            ExpressionKind::Element(array, index) => {
                self.read_element(*array, self.element_index(scope, *array, index), kind)
            }
            ExpressionKind::Lookup(table, index) => {
                let values = &self.model.tables[*table].values;
                let index = self.within(scope, index, 0, values.len() as i64 - 1);
                code.look(
                    self.table(Shared::Table(*table), || {
                        values.iter().map(|value| value.to_word())
                    }),
                    index,
                    kind,
                )
            }
            ExpressionKind::Time => self.time(),
            ExpressionKind::Steps => self.steps(),
            ExpressionKind::Unary(Unary::ToReal, whole)
                if let Some(product) = self.open_product(whole) =>
            {
                self.real_product(scope, &product, whole)
            }
            ExpressionKind::Unary(operator, operand) => {
                self.unary(scope, *operator, operand, expression.span)
            }
            ExpressionKind::Binary(operator, left, right) if kind == Kind::Int => {
                self.on_ints(scope, *operator, [left, right], expression)
            }
            ExpressionKind::Binary(operator, left, right) => {
                self.on_reals(scope, *operator, [left, right], expression)
            }
            ExpressionKind::Compare(comparison, left, right) => self
                .value(scope, left)
                .compare(*comparison, self.value(scope, right)),
            ExpressionKind::All(operands) => self.junction(scope, operands, true),
            ExpressionKind::Any(operands) => self.junction(scope, operands, false),
            ExpressionKind::Conditional(condition, then, otherwise) => {
                self.conditional(scope, self.value(scope, condition), then, otherwise)
            }
            ExpressionKind::Within { value, low, high } => self.within(scope, value, *low, *high),
            ExpressionKind::Call(function, arguments) => {
                self.call(scope, *function, arguments, expression.span)
            }
            ExpressionKind::Draw(distribution, parameters) => {
                self.draw(scope, *distribution, parameters, expression.span)
            }
            ExpressionKind::Crossing(crossing) => self.crossing(scope, *crossing, expression.span),
            ExpressionKind::Fail(fault) => {
                self.fail(Fault::new(*fault, expression.span), None);
                code.real(0.0)
            }
        }
    }

    pub(super) fn cell_of(&self, variable: VariableId) -> Option<Cell<'a>> {
        let declared = &self.model.variables[variable];
        let mut locals = self.locals.borrow_mut();
        let cells = locals
            .last_mut()
            .filter(|_| declared.role == Role::Local && !self.is_element[variable])?;
        Some(
            *cells
                .entry(variable)
                .or_insert_with(|| self.code.unset_cell(kind_of(declared.domain.value_type()))),
        )
    }

    pub(super) fn read(&self, variable: VariableId) -> Term<'a> {
        let kind = kind_of(self.model.variables[variable].domain.value_type());
        match (self.cell_of(variable), self.plan.motions[variable]) {
            (Some(cell), _) => cell.get(),
            (_, Motion::Polynomial(_)) => self.curve_of(variable)[0],
            _ => self.code.load(self.layout.variable(variable), kind),
        }
    }

    pub(super) fn element_index(
        &self,
        scope: Scope<'a>,
        array: ArrayId,
        index: &Expression,
    ) -> Term<'a> {
        self.within(
            scope,
            index,
            0,
            self.model.arrays[array].elements.len() as i64 - 1,
        )
    }

    pub(super) fn has_curves(&self, array: ArrayId) -> bool {
        let is_curve =
            |&element: &VariableId| matches!(self.plan.motions[element], Motion::Polynomial(_));
        self.model.arrays[array].elements.iter().any(is_curve)
    }

    /// The number of the element's variable.
    pub(super) fn element(&self, array: ArrayId, index: Term<'a>) -> Term<'a> {
        let elements = &self.model.arrays[array].elements;
        let number = |position: usize| {
            elements
                .get(position)
                .map_or(0, |element| element.index() as i64)
        };
        let stride = if elements.len() > 1 {
            number(1) - number(0)
        } else {
            0
        };
        if (0..elements.len())
            .all(|position| number(position) == number(0) + position as i64 * stride)
        {
            return index * stride + number(0);
        }
        let table = self.table(Shared::Elements(array), || {
            elements.iter().map(|element| element.index() as u64)
        });
        self.code.look(table, index, Kind::Int)
    }

    fn read_element(&self, array: ArrayId, index: Term<'a>, kind: Kind) -> Term<'a> {
        if !self.has_curves(array) {
            return self
                .code
                .load_at(self.layout.variables, self.element(array, index), kind);
        }
        let elements = &self.model.arrays[array].elements;
        let body = |index: &[Term<'a>]| {
            self.code.switch(index[0], elements.len(), |at| {
                self.code.give(self.read(elements[at]))
            })
        };
        self.code.call(
            self.shared(Shared::ReadElement(array), || {
                self.routine(&[Kind::Int], kind, body)
            }),
            &[index],
        )
    }

    pub(super) fn within(
        &self,
        scope: Scope<'a>,
        index: &Expression,
        low: i64,
        high: i64,
    ) -> Term<'a> {
        let value = self.value(scope, index);
        if let Some(is_outside) = self.is_outside(value, self.model.range(index), (low, high)) {
            self.fail_if(
                scope,
                is_outside,
                Fault::new(FaultKind::BadIndex { low, high }, index.span),
                Some(value),
            );
        }
        value
    }

    /// `None` if an int of that range cannot be outside the bounds.
    pub(super) fn is_outside(
        &self,
        value: Term<'a>,
        range: Interval,
        (low, high): (i64, i64),
    ) -> Option<Term<'a>> {
        let is_above = low == i64::MIN || EXACT.contains(low as f64) && range.low >= low as f64;
        let is_below = high == i64::MAX || EXACT.contains(high as f64) && range.high <= high as f64;
        match (is_above, is_below) {
            (true, true) => None,
            (true, false) => Some(value.gt(high)),
            (false, true) => Some(value.lt(low)),
            (false, false) if low > high => Some(self.code.int(1)),
            (false, false) => {
                Some((value - low).binary(kernel::Binary::Exceeds, high.wrapping_sub(low)))
            }
        }
    }

    fn unary(
        &self,
        scope: Scope<'a>,
        operator: Unary,
        operand: &Expression,
        span: Span,
    ) -> Term<'a> {
        let (value, range) = (self.value(scope, operand), self.model.range(operand));
        let is_real = value.kind == Kind::Real;
        let whole = |rounded: Term<'a>| {
            if !range.lies_within(EXACT) {
                let overflows = rounded.lt(-INT_LIMIT) | rounded.ge(INT_LIMIT);
                self.fail_if(
                    scope,
                    overflows,
                    Fault::new(FaultKind::Overflow, span),
                    None,
                );
            }
            rounded.unary(kernel::Unary::ToInt)
        };
        if matches!(operator, Unary::Negate | Unary::Abs) && !is_real && range.low < EXACT.low {
            self.fail_if(
                scope,
                value.eq(i64::MIN),
                Fault::new(FaultKind::Overflow, span),
                None,
            );
        }
        match operator {
            Unary::Not => !value,
            Unary::Negate => -value,
            Unary::Abs if is_real => value.abs(),
            Unary::Abs => value.max(-value),
            Unary::ToReal => value.to_real(),
            Unary::Floor => whole(value.unary(kernel::Unary::Floor)),
            Unary::Ceil => whole(value.unary(kernel::Unary::Ceil)),
            Unary::Round => whole((value + 0.5).unary(kernel::Unary::Floor)),
            Unary::Maths(function) => {
                let result = match function {
                    Maths::Sqrt => value.unary(kernel::Unary::Sqrt),
                    _ => self.code.help(
                        Helper::Maths,
                        Kind::Real,
                        &[self.code.int(function as i64), value],
                    ),
                };
                self.fail_if(
                    scope,
                    result.is_nan(),
                    Fault::new(FaultKind::NotANumber, span),
                    None,
                );
                result
            }
        }
    }

    fn on_ints(
        &self,
        scope: Scope<'a>,
        operator: Binary,
        operands: [&Expression; 2],
        whole: &Expression,
    ) -> Term<'a> {
        let [left, right] = operands.map(|operand| self.value(scope, operand));
        let checked = |overflows, result| {
            if !self.model.range(whole).lies_within(EXACT) {
                self.fail_if(
                    scope,
                    left.binary(overflows, right),
                    Fault::new(FaultKind::Overflow, whole.span),
                    None,
                );
            }
            result
        };
        match operator {
            Binary::Add => checked(kernel::Binary::AddOverflows, left + right),
            Binary::Subtract => checked(kernel::Binary::SubtractOverflows, left - right),
            Binary::Multiply => checked(kernel::Binary::MultiplyOverflows, left * right),
            Binary::Min => left.min(right),
            Binary::Max => left.max(right),
            Binary::Divide | Binary::Remainder if self.model.range(operands[1]).low >= 1.0 => {
                let near = left / right;
                let quotient = if self.model.range(operands[0]).low >= 0.0 {
                    near
                } else {
                    near - (near * right).gt(left)
                };
                if operator == Binary::Divide {
                    quotient
                } else {
                    left - quotient * right
                }
            }
            _ => self.operate(operator, left, right, whole),
        }
    }

    fn on_reals(
        &self,
        scope: Scope<'a>,
        operator: Binary,
        operands: [&Expression; 2],
        whole: &Expression,
    ) -> Term<'a> {
        let passes_nan = is_arithmetic(operator);
        let [left, right] = operands.map(|side| {
            if passes_nan {
                self.unchecked(scope, side)
            } else {
                self.value(scope, side)
            }
        });
        match operator {
            Binary::Add => left + right,
            Binary::Subtract => left - right,
            Binary::Multiply => left * right,
            Binary::Divide => left / self.divisor(scope, right, operands[1], whole.span),
            Binary::Min => left.min(right),
            Binary::Max => left.max(right),
            Binary::Power if is_two(operands[1]) => left * left,
            Binary::Power | Binary::Remainder | Binary::Atan2 => {
                self.operate(operator, left, right, whole)
            }
        }
    }

    pub(super) fn divisor(
        &self,
        scope: Scope<'a>,
        value: Term<'a>,
        source: &Expression,
        span: Span,
    ) -> Term<'a> {
        if self.model.range(source).contains(0.0) {
            self.fail_if(
                scope,
                value.eq(0.0),
                Fault::new(FaultKind::DivisionByZero, span),
                None,
            );
        }
        value
    }

    fn operate(
        &self,
        operator: Binary,
        left: Term<'a>,
        right: Term<'a>,
        whole: &Expression,
    ) -> Term<'a> {
        let site = push(
            &mut self.sites.borrow_mut().operations,
            (operator, whole.value_type, whole.span),
        );
        self.help_checked(
            Helper::Operate,
            left.kind,
            &[self.number(site), left, right],
        )
    }

    /// Whether it can be computed ahead of need: it is short, and calls nothing.
    pub(super) fn is_cheap(&self, expression: &Expression) -> bool {
        use ExpressionKind as Kind;
        let nodes = std::cell::Cell::new(0);
        !expression.contains(&|part| {
            nodes.set(nodes.get() + 1);
            nodes.get() > SPECULATION_LIMIT
                || match &part.kind {
                    Kind::Call(..) | Kind::Draw(..) | Kind::Crossing(_) | Kind::Fail(_) => true,
                    Kind::Element(array, _) => self.has_curves(*array),
                    Kind::Unary(operator, _) => matches!(operator, Unary::Maths(_)),
                    Kind::Binary(Binary::Divide, ..) => part.value_type == Type::Int,
                    Kind::Binary(Binary::Power, _, exponent) => !is_two(exponent),
                    Kind::Binary(operator, ..) => {
                        matches!(operator, Binary::Remainder | Binary::Atan2)
                    }
                    _ => false,
                }
        })
    }

    /// A scope for what is needed only if `is_needed` holds.
    pub(super) fn gated(&self, scope: Scope<'a>, is_needed: Term<'a>) -> Scope<'a> {
        Scope {
            gate: Some(scope.gate.map_or(is_needed, |gate| gate & is_needed)),
            ..scope
        }
    }

    /// `needs_all` tells `All` from `Any`. Cheap operands are combined without a branch.
    fn junction(&self, scope: Scope<'a>, operands: &[Expression], needs_all: bool) -> Term<'a> {
        let mut result = self.code.int(needs_all.into());
        for (index, operand) in operands.iter().enumerate() {
            let is_open = if needs_all { result } else { !result };
            result = if index == 0 {
                self.value(scope, operand)
            } else if self.is_cheap(operand) {
                let value = self.value(self.gated(scope, is_open), operand);
                if needs_all {
                    result & value
                } else {
                    result | value
                }
            } else {
                self.code.choose(
                    is_open,
                    || self.value(scope, operand),
                    || self.code.int((!needs_all).into()),
                )
            };
        }
        result
    }

    fn conditional(
        &self,
        scope: Scope<'a>,
        condition: Term<'a>,
        then: &Expression,
        otherwise: &Expression,
    ) -> Term<'a> {
        if self.is_cheap(then) && self.is_cheap(otherwise) {
            let then = self.value(self.gated(scope, condition), then);
            return condition.select(then, self.value(self.gated(scope, !condition), otherwise));
        }
        self.code.choose(
            condition,
            || self.value(scope, then),
            || self.value(scope, otherwise),
        )
    }

    /// A rate or a weight, which lies between zero and its limit.
    pub(super) fn amount(
        &self,
        scope: Scope<'a>,
        expression: &Expression,
        kind: FaultKind,
    ) -> Term<'a> {
        let (amount, range) = (self.value(scope, expression), self.model.range(expression));
        let fail_if = |condition| {
            self.fail_if(
                scope,
                condition,
                Fault::new(kind, expression.span),
                Some(amount),
            )
        };
        (range.low < 0.0).then(|| fail_if(amount.lt(0.0)));
        (range.high > AMOUNT_LIMIT).then(|| fail_if(amount.gt(AMOUNT_LIMIT)));
        amount
    }

    /// The amount if `is_needed` holds, and otherwise zero.
    pub(super) fn amount_if(
        &self,
        scope: Scope<'a>,
        is_needed: Term<'a>,
        expression: &Expression,
        kind: FaultKind,
    ) -> Term<'a> {
        if !self.is_cheap(expression) {
            return self.code.choose(
                is_needed,
                || self.amount(scope, expression, kind),
                || self.code.real(0.0),
            );
        }
        self.masked(
            self.amount(self.gated(scope, is_needed), expression, kind),
            is_needed,
        )
    }

    /// The real or zero. A select of reals would be a branch on x86.
    pub(super) fn masked(&self, real: Term<'a>, is_kept: Term<'a>) -> Term<'a> {
        is_kept
            .select(real.unary(kernel::Unary::Reinterpret), 0)
            .unary(kernel::Unary::Reinterpret)
    }
}

fn is_arithmetic(operator: Binary) -> bool {
    matches!(
        operator,
        Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide
    )
}

fn is_two(exponent: &Expression) -> bool {
    exponent.as_constant() == Some(Value::Real(2.0))
}
