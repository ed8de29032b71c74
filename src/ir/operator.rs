//! The operators and what they compute. Every engine must agree with the `apply` functions here.
//!
//! Transcendental functions come from `libm`, so that they give the same bits on every platform.

use std::cmp::Ordering;

use super::{FaultKind, Type, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    /// Of an int or a real.
    Negate,
    /// Of an int or a real.
    Abs,
    ToReal,
    /// From real to int, like `Ceil` and `Round`.
    Floor,
    Ceil,
    /// Halves go up.
    Round,
    Maths(Maths),
}

/// Functions from real to real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Maths {
    Sqrt,
    Cbrt,
    Exp,
    Ln,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Erf,
}

/// Both operands and the result have one type, int or real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// Ints round down.
    Divide,
    /// Has the sign of the divisor.
    Remainder,
    Power,
    Min,
    Max,
    /// Reals only.
    Atan2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessEqual,
    Equal,
    NotEqual,
    GreaterEqual,
    Greater,
}

impl Maths {
    pub const ALL: [Maths; 16] = {
        use Maths::*;
        [
            Sqrt, Cbrt, Exp, Ln, Log2, Log10, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh,
            Erf,
        ]
    };

    pub fn name(self) -> &'static str {
        self.definition().0
    }

    pub fn apply(self, argument: f64) -> f64 {
        self.definition().1(argument)
    }

    fn definition(self) -> (&'static str, fn(f64) -> f64) {
        match self {
            Maths::Sqrt => ("sqrt", f64::sqrt),
            Maths::Cbrt => ("cbrt", libm::cbrt),
            Maths::Exp => ("exp", libm::exp),
            Maths::Ln => ("ln", libm::log),
            Maths::Log2 => ("log2", libm::log2),
            Maths::Log10 => ("log10", libm::log10),
            Maths::Sin => ("sin", libm::sin),
            Maths::Cos => ("cos", libm::cos),
            Maths::Tan => ("tan", libm::tan),
            Maths::Asin => ("asin", libm::asin),
            Maths::Acos => ("acos", libm::acos),
            Maths::Atan => ("atan", libm::atan),
            Maths::Sinh => ("sinh", libm::sinh),
            Maths::Cosh => ("cosh", libm::cosh),
            Maths::Tanh => ("tanh", libm::tanh),
            Maths::Erf => ("erf", libm::erf),
        }
    }
}

impl Unary {
    pub fn result_type(self, operand: Type) -> Type {
        match self {
            Unary::Not | Unary::Negate | Unary::Abs => operand,
            Unary::Floor | Unary::Ceil | Unary::Round => Type::Int,
            Unary::ToReal | Unary::Maths(_) => Type::Real,
        }
    }

    pub fn apply(self, operand: Value) -> Result<Value, FaultKind> {
        let real = operand.as_real();
        match (self, operand) {
            (Unary::Not, _) => Ok(Value::Bool(!operand.as_bool())),
            (Unary::Negate, Value::Int(value)) => int(value.checked_neg()),
            (Unary::Abs, Value::Int(value)) => int(value.checked_abs()),
            (Unary::Negate, _) => number(-real),
            (Unary::Abs, _) => number(real.abs()),
            (Unary::ToReal, _) => number(real),
            (Unary::Floor, _) => whole(real.floor()),
            (Unary::Ceil, _) => whole(real.ceil()),
            (Unary::Round, _) => whole((real + 0.5).floor()),
            (Unary::Maths(function), _) => number(function.apply(real)),
        }
    }
}

impl Binary {
    pub fn apply(self, left: Value, right: Value) -> Result<Value, FaultKind> {
        if matches!(self, Binary::Divide | Binary::Remainder) && right.as_real() == 0.0 {
            return Err(FaultKind::DivisionByZero);
        }
        match (left, right) {
            (Value::Int(left), Value::Int(right)) => self.on_ints(left, right),
            _ => number(self.on_reals(left.as_real(), right.as_real())),
        }
    }

    fn on_ints(self, left: i64, right: i64) -> Result<Value, FaultKind> {
        let rounds_up = || left.wrapping_rem(right) != 0 && (left < 0) != (right < 0);
        int(match self {
            Binary::Add => left.checked_add(right),
            Binary::Subtract => left.checked_sub(right),
            Binary::Multiply => left.checked_mul(right),
            Binary::Divide => left
                .checked_div(right)
                .map(|near| near - i64::from(rounds_up())),
            Binary::Remainder => {
                Some(left.wrapping_rem(right) + if rounds_up() { right } else { 0 })
            }
            Binary::Power if right < 0 => return Err(FaultKind::NegativeExponent),
            // Past 64 only the parity of the exponent still matters.
            Binary::Power => left.checked_pow(right.min(64 + right % 2) as u32),
            Binary::Min => Some(left.min(right)),
            Binary::Max => Some(left.max(right)),
            Binary::Atan2 => None,
        })
    }

    /// Without any check: NaN where there is no answer.
    pub fn on_reals(self, left: f64, right: f64) -> f64 {
        match self {
            Binary::Add => left + right,
            Binary::Subtract => left - right,
            Binary::Multiply => left * right,
            Binary::Divide => left / right,
            Binary::Remainder => {
                let near = libm::fmod(left, right);
                if near != 0.0 && (near < 0.0) != (right < 0.0) {
                    near + right
                } else {
                    near
                }
            }
            Binary::Power if right == 2.0 => left * left,
            Binary::Power => libm::pow(left, right),
            // Rust leaves it open which of the two zeros wins, and compiled code must agree.
            Binary::Min | Binary::Max if left == right => right,
            Binary::Min => left.min(right),
            Binary::Max => left.max(right),
            Binary::Atan2 => libm::atan2(left, right),
        }
    }
}

impl Comparison {
    pub fn apply(self, left: Value, right: Value) -> Result<bool, FaultKind> {
        let ordering = match (left, right) {
            (Value::Int(left), Value::Int(right)) => Some(left.cmp(&right)),
            _ => left.as_real().partial_cmp(&right.as_real()),
        };
        ordering
            .map(|ordering| self.accepts(ordering))
            .ok_or(FaultKind::NotANumber)
    }

    /// Whether it holds where the left side stands so to the right.
    pub fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Comparison::Less => ordering.is_lt(),
            Comparison::LessEqual => ordering.is_le(),
            Comparison::Equal => ordering.is_eq(),
            Comparison::NotEqual => ordering.is_ne(),
            Comparison::GreaterEqual => ordering.is_ge(),
            Comparison::Greater => ordering.is_gt(),
        }
    }

    /// The same relation with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::LessEqual => Comparison::GreaterEqual,
            Comparison::GreaterEqual => Comparison::LessEqual,
            Comparison::Greater => Comparison::Less,
            symmetric => symmetric,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Less => "<",
            Comparison::LessEqual => "<=",
            Comparison::Equal => "==",
            Comparison::NotEqual => "!=",
            Comparison::GreaterEqual => ">=",
            Comparison::Greater => ">",
        }
    }
}

/// 2^63: whole reals from minus this up to, but not including, this are ints.
pub const INT_LIMIT: f64 = 9_223_372_036_854_775_808.0;

fn int(value: Option<i64>) -> Result<Value, FaultKind> {
    value.map(Value::Int).ok_or(FaultKind::Overflow)
}

fn number(value: f64) -> Result<Value, FaultKind> {
    if value.is_nan() {
        Err(FaultKind::NotANumber)
    } else {
        Ok(Value::Real(value))
    }
}

fn whole(value: f64) -> Result<Value, FaultKind> {
    number(value)?;
    int((-INT_LIMIT..INT_LIMIT)
        .contains(&value)
        .then_some(value as i64))
}
