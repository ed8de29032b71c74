//! C's operators in terms of the IR's, which round down and know nothing of bits.

use super::block::statement;
use super::expression::{common_type, converted};
use super::*;
use ast::Operator;

fn is_negative(value: &Expression) -> Expression {
    Expression::compare(
        Comparison::Less,
        value.clone(),
        Expression::constant(Value::from_word(value.value_type, 0)),
    )
}

impl Lowerer {
    pub(super) fn operate(
        &mut self,
        operator: Operator,
        left: Expression,
        right: Expression,
        span: Span,
    ) -> Lowered<Expression> {
        use Operator::*;
        let found = common_type(left.value_type, right.value_type);
        let wanted = match operator {
            Xor => Type::Bool,
            Compare(Comparison::Equal | Comparison::NotEqual) => found,
            Remainder | ShiftLeft | ShiftRight | BitAnd | BitOr | BitXor => Type::Int,
            _ => common_type(found, Type::Int),
        };
        let (left, right) = (converted(left, wanted)?, converted(right, wanted)?);
        let binary = |operator, left, right| Expression::binary(operator, left, right).at(span);
        let power_of_two = |exponent| binary(Binary::Power, Expression::int(2), exponent);
        Ok(match operator {
            Add => binary(Binary::Add, left, right),
            Subtract => binary(Binary::Subtract, left, right),
            Multiply => binary(Binary::Multiply, left, right),
            Power => binary(Binary::Power, left, right),
            Min => binary(Binary::Min, left, right),
            Max => binary(Binary::Max, left, right),
            Divide if wanted == Type::Real => binary(Binary::Divide, left, right),
            Divide => self.truncating(Binary::Divide, left, right, span),
            Remainder => self.truncating(Binary::Remainder, left, right, span),
            ShiftLeft => binary(Binary::Multiply, left, power_of_two(right)),
            ShiftRight => binary(Binary::Divide, left, power_of_two(right)),
            BitAnd | BitOr | BitXor => self.bitwise(operator, left, right, span),
            Compare(comparison) => Expression::compare(comparison, left, right),
            Xor => Expression::compare(Comparison::NotEqual, left, right),
        }
        .at(span))
    }

    /// Both operands, each of which may then be evaluated several times.
    fn copyable_pair(&mut self, left: Expression, right: Expression) -> (Expression, Expression) {
        let left = if self.effect_of(&right).is_some() {
            self.kept(left)
        } else {
            self.copyable(left)
        };
        (left, self.copyable(right))
    }

    /// Division towards zero, or the remainder that goes with it.
    pub(super) fn truncating(
        &mut self,
        operator: Binary,
        left: Expression,
        right: Expression,
        span: Span,
    ) -> Expression {
        let apply = |left, right| Expression::binary(operator, left, right).at(span);
        if [&left, &right]
            .iter()
            .all(|operand| self.model.range(operand).low >= 0.0)
        {
            return apply(left, right);
        }
        let (left, right) = self.copyable_pair(left, right);
        let negated = |value| Expression::unary(Unary::Negate, value);
        let is_mirrored = match right.as_constant() {
            Some(divisor) if divisor.as_real() > 0.0 => is_negative(&left),
            _ => Expression::compare(
                Comparison::NotEqual,
                is_negative(&left),
                is_negative(&right),
            ),
        };
        Expression::conditional(
            is_mirrored,
            negated(apply(negated(left.clone()), right.clone())),
            apply(left, right),
        )
    }

    fn bitwise(
        &mut self,
        operator: Operator,
        left: Expression,
        right: Expression,
        span: Span,
    ) -> Expression {
        if let Some((left, right)) = left.as_constant().zip(right.as_constant()) {
            let (left, right) = (left.as_int(), right.as_int());
            return Expression::int(match operator {
                Operator::BitAnd => left & right,
                Operator::BitOr => left | right,
                _ => left ^ right,
            });
        } else if operator == Operator::BitAnd {
            return self.shared_bits(left, right, span);
        }
        // A sum counts each shared bit twice.
        let (left, right) = self.copyable_pair(left, right);
        let mut excess = self.shared_bits(left.clone(), right.clone(), span);
        if operator == Operator::BitXor {
            excess = Expression::binary(Binary::Multiply, excess, Expression::int(2));
        }
        Expression::binary(
            Binary::Subtract,
            Expression::binary(Binary::Add, left, right),
            excess,
        )
    }

    fn shared_bits(&mut self, left: Expression, right: Expression, span: Span) -> Expression {
        let modulus = right
            .as_constant()
            .and_then(|mask| mask.as_int().checked_add(1));
        if let Some(modulus) = modulus.filter(|&modulus| modulus > 0 && modulus.count_ones() == 1) {
            return Expression::binary(Binary::Remainder, left, Expression::int(modulus));
        }
        let function = self
            .functions
            .bit_and
            .unwrap_or_else(|| self.define_bit_and());
        Expression::new(
            ExpressionKind::Call(function, vec![left, right]),
            Type::Int,
            span,
        )
    }

    /// Takes bits off both operands until `right` is 0 or -1, which stand for all the bits above.
    fn define_bit_and(&mut self) -> FunctionId {
        let span = Span::NONE;
        let [left, right, shared, bit] =
            ["left", "right", "shared", "bit"].map(|name| self.local(name, Domain::INT, span));
        let (read, int, binary) = (
            |local| self.model.read(local, span),
            Expression::int,
            Expression::binary,
        );
        let set = |local, value| Statement::assign(local, value, span);
        let lowest = |local| binary(Binary::Remainder, read(local), int(2));
        let plus_bits = |bits| {
            binary(
                Binary::Add,
                read(shared),
                binary(Binary::Multiply, bits, read(bit)),
            )
        };
        let differs = |value| Expression::compare(Comparison::NotEqual, read(right), int(value));
        let round = vec![
            set(
                shared,
                plus_bits(binary(Binary::Multiply, lowest(left), lowest(right))),
            ),
            set(left, binary(Binary::Divide, read(left), int(2))),
            set(right, binary(Binary::Divide, read(right), int(2))),
            set(bit, binary(Binary::Multiply, read(bit), int(2))),
        ];
        let result = Expression::conditional(differs(0), plus_bits(read(left)), read(shared));
        let body = vec![
            set(shared, int(0)),
            set(bit, int(1)),
            statement(
                StatementKind::While(Expression::all([differs(0), differs(-1)]), round),
                span,
            ),
            statement(StatementKind::Return(Some(result)), span),
        ];
        let function = Function {
            name: "bit_and".into(),
            parameters: vec![left, right],
            result: Some(Type::Int),
            body,
            span,
        };
        let id = self.add_function(function);
        *self.functions.bit_and.insert(id)
    }
}
