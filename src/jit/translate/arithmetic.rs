//! Kernel arithmetic as Cranelift instructions, with constants folded on the way.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{
    InstBuilder, InstructionData, MemFlagsData, Opcode, Type, Value, types,
};

use super::Translator;
use crate::ir::{self, Comparison};
use crate::jit::kernel::{Binary, Kind, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Int(i64),
    /// Its bits.
    Real(u64),
    /// A truth value may still be Cranelift's 8-bit flag.
    Value(Value),
}

impl Operand {
    pub fn zero(kind: Kind) -> Self {
        if kind == Kind::Int {
            Operand::Int(0)
        } else {
            Operand::Real(0)
        }
    }

    fn constant(self) -> Option<ir::Value> {
        match self {
            Operand::Int(value) => Some(ir::Value::Int(value)),
            Operand::Real(bits) => Some(ir::Value::Real(f64::from_bits(bits))),
            Operand::Value(_) => None,
        }
    }
}

pub fn clif_type(kind: Kind) -> Type {
    if kind == Kind::Int {
        types::I64
    } else {
        types::F64
    }
}

impl Translator<'_, '_> {
    fn type_of(&self, operand: Operand) -> Type {
        match operand {
            Operand::Int(_) => types::I64,
            Operand::Real(_) => types::F64,
            Operand::Value(value) => self.code.func.dfg.value_type(value),
        }
    }

    fn flag(&self, operand: Operand) -> Option<Value> {
        match operand {
            Operand::Value(value) if self.type_of(operand) == types::I8 => Some(value),
            _ => None,
        }
    }

    pub fn kind(&self, operand: Operand) -> Kind {
        if self.type_of(operand) == types::F64 {
            Kind::Real
        } else {
            Kind::Int
        }
    }

    /// With 64 bits.
    pub fn value(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Int(value) => self.code.ins().iconst(types::I64, value),
            Operand::Real(bits) => self.code.ins().f64const(f64::from_bits(bits)),
            Operand::Value(flag) if self.flag(operand).is_some() => {
                self.code.ins().uextend(types::I64, flag)
            }
            Operand::Value(value) => value,
        }
    }

    pub fn definition(&self, value: Value) -> Option<InstructionData> {
        let graph = &self.code.func.dfg;
        graph
            .value_def(value)
            .inst()
            .map(|instruction| graph.insts[instruction])
    }

    fn negation(&mut self, flag: Value) -> Value {
        match self.definition(flag) {
            Some(InstructionData::IntCompare { cond, args, .. }) => {
                self.code.ins().icmp(cond.complement(), args[0], args[1])
            }
            _ => {
                let one = self.code.ins().iconst(types::I8, 1);
                self.code.ins().bxor(flag, one)
            }
        }
    }

    /// Swaps the choices rather than compute what [`Translator::negation`] made.
    pub fn without_negation<Choice>(
        &self,
        condition: Value,
        [then, otherwise]: [Choice; 2],
    ) -> (Value, [Choice; 2]) {
        match self
            .flag(Operand::Value(condition))
            .and_then(|flag| self.definition(flag))
        {
            Some(InstructionData::Binary {
                opcode: Opcode::Bxor,
                args,
            }) => self.without_negation(args[0], [otherwise, then]),
            _ => (condition, [then, otherwise]),
        }
    }

    /// Sees through what [`Translator::value`] made.
    pub fn operand(&self, value: Value) -> Operand {
        match self.definition(value) {
            Some(InstructionData::UnaryImm {
                opcode: Opcode::Iconst,
                imm,
            }) => Operand::Int(imm.bits()),
            Some(InstructionData::UnaryIeee64 { imm, .. }) => Operand::Real(imm.bits()),
            Some(InstructionData::Unary {
                opcode: Opcode::Uextend,
                arg,
            }) => Operand::Value(arg),
            _ => Operand::Value(value),
        }
    }

    pub fn word(&mut self, operand: Operand) -> Value {
        let is_real = self.kind(operand) == Kind::Real;
        let operand = if is_real {
            self.unary(Unary::Reinterpret, Kind::Int, operand)
        } else {
            operand
        };
        self.value(operand)
    }

    pub fn equals(&mut self, value: Value, constant: i64) -> Value {
        let constant = self.value(Operand::Int(constant));
        self.code.ins().icmp(IntCC::Equal, value, constant)
    }

    pub fn unary(&mut self, operator: Unary, result: Kind, operand: Operand) -> Operand {
        match (operator, operand) {
            (Unary::ToReal, Operand::Int(whole)) => return Operand::Real((whole as f64).to_bits()),
            (Unary::Reinterpret, Operand::Int(bits)) => return Operand::Real(bits as u64),
            (Unary::Reinterpret, Operand::Real(bits)) => return Operand::Int(bits as i64),
            (Unary::Reinterpret, Operand::Value(value))
                if let Some(InstructionData::LoadNoOffset {
                    opcode: Opcode::Bitcast,
                    arg,
                    ..
                }) = self.definition(value) =>
            {
                return Operand::Value(arg);
            }
            _ => {}
        }
        let value = self.value(operand);
        let code = self.code.ins();
        Operand::Value(match operator {
            Unary::Negate if result == Kind::Int => code.ineg(value),
            Unary::Negate => code.fneg(value),
            Unary::Abs => code.fabs(value),
            Unary::Sqrt => code.sqrt(value),
            Unary::Floor => code.floor(value),
            Unary::Ceil => code.ceil(value),
            Unary::ToReal => code.fcvt_from_sint(types::F64, value),
            Unary::ToInt => code.fcvt_to_sint_sat(types::I64, value),
            Unary::Reinterpret => code.bitcast(clif_type(result), MemFlagsData::new(), value),
            Unary::TrailingZeros => code.ctz(value),
            Unary::CountOnes => code.popcnt(value),
        })
    }

    pub fn binary(
        &mut self,
        operator: Binary,
        kind: Kind,
        left: Operand,
        right: Operand,
    ) -> Operand {
        if let Some(folded) = self
            .fold(operator, left, right)
            .or_else(|| self.fold_identity(operator, right, left))
        {
            return folded;
        }
        if let (Binary::Min | Binary::Max, Kind::Real) = (operator, kind) {
            // Cranelift's own minimum orders the zeros and passes NaN on, which takes branches.
            let (low, high) = if operator == Binary::Min {
                (left, right)
            } else {
                (right, left)
            };
            let takes_left = self.compare(Comparison::Less, low, high);
            return self.select(takes_left, left, right);
        }
        let flags = self
            .flag(left)
            .zip(self.flag(right))
            .filter(|_| matches!(operator, Binary::And | Binary::Or));
        let right = if (operator, kind) == (Binary::Divide, Kind::Int) {
            self.binary(Binary::Max, kind, right, Operand::Int(1))
        } else {
            right
        };
        let (left, right) = flags.unwrap_or_else(|| (self.value(left), self.value(right)));
        let code = self.code.ins();
        Operand::Value(match (operator, kind) {
            (Binary::Add, Kind::Real) => code.fadd(left, right),
            (Binary::Subtract, Kind::Real) => code.fsub(left, right),
            (Binary::Multiply, Kind::Real) => code.fmul(left, right),
            (Binary::Divide, Kind::Real) => code.fdiv(left, right),
            (Binary::Add, _) => code.iadd(left, right),
            (Binary::Subtract, _) => code.isub(left, right),
            (Binary::Multiply, _) => code.imul(left, right),
            (Binary::Divide, _) => code.sdiv(left, right),
            (Binary::Min, _) => code.smin(left, right),
            (Binary::Max, _) => code.smax(left, right),
            (Binary::And, _) => code.band(left, right),
            (Binary::Or, _) => code.bor(left, right),
            (Binary::Xor, _) => code.bxor(left, right),
            (Binary::ShiftLeft, _) => code.ishl(left, right),
            (Binary::ShiftRight, _) => code.ushr(left, right),
            (Binary::RotateLeft, _) => code.rotl(left, right),
            (Binary::Exceeds, _) => code.icmp(IntCC::UnsignedGreaterThan, left, right),
            (Binary::AddOverflows, _) => code.sadd_overflow(left, right).1,
            (Binary::SubtractOverflows, _) => code.ssub_overflow(left, right).1,
            (Binary::MultiplyOverflows, _) => code.smul_overflow(left, right).1,
        })
    }

    fn fold(&self, operator: Binary, left: Operand, right: Operand) -> Option<Operand> {
        let real = |value: f64| Some(Operand::Real(value.to_bits()));
        match (operator, left.constant(), right.constant()) {
            (Binary::Add, Some(ir::Value::Real(left)), Some(right)) => real(left + right.as_real()),
            (Binary::Add, Some(ir::Value::Int(left)), Some(right)) => {
                Some(Operand::Int(left.wrapping_add(right.as_int())))
            }
            (Binary::Subtract, _, Some(ir::Value::Int(0))) => Some(left),
            (Binary::Subtract, Some(ir::Value::Int(left)), Some(right)) => {
                Some(Operand::Int(left.wrapping_sub(right.as_int())))
            }
            (Binary::Exceeds, Some(left), Some(right)) => {
                Some(Operand::Int((left.to_word() > right.to_word()).into()))
            }
            (Binary::ShiftLeft, Some(left), Some(right)) => Some(Operand::Int(
                left.as_int().wrapping_shl(right.as_int() as u32),
            )),
            (Binary::And, Some(left), Some(right)) => {
                Some(Operand::Int(left.as_int() & right.as_int()))
            }
            (Binary::Or, Some(left), Some(right)) => {
                Some(Operand::Int(left.as_int() | right.as_int()))
            }
            (Binary::Divide, _, Some(ir::Value::Real(1.0))) => Some(left),
            _ => self.fold_identity(operator, left, right),
        }
    }

    /// For the operators that commute.
    fn fold_identity(&self, operator: Binary, any: Operand, constant: Operand) -> Option<Operand> {
        let is_flag = self.flag(any).is_some();
        match (operator, constant.constant()?) {
            (Binary::Add | Binary::Or, ir::Value::Int(0))
            | (Binary::Multiply, ir::Value::Int(1) | ir::Value::Real(1.0)) => Some(any),
            (Binary::And | Binary::Multiply, ir::Value::Int(0)) => Some(constant),
            (Binary::And, ir::Value::Int(1)) if is_flag => Some(any),
            (Binary::Or, ir::Value::Int(1)) if is_flag => Some(constant),
            _ => None,
        }
    }

    pub fn compare(&mut self, comparison: Comparison, left: Operand, right: Operand) -> Operand {
        if let Some((left, right)) = left.constant().zip(right.constant()) {
            return Operand::Int(
                comparison
                    .apply(left, right)
                    .unwrap_or(comparison == Comparison::NotEqual)
                    .into(),
            );
        }
        if let (Comparison::Equal, Some(flag), Operand::Int(0)) =
            (comparison, self.flag(left), right)
        {
            return Operand::Value(self.negation(flag));
        }
        let (on_ints, on_reals) = match comparison {
            Comparison::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Comparison::LessEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Comparison::Equal => (IntCC::Equal, FloatCC::Equal),
            Comparison::NotEqual if left == right => (IntCC::NotEqual, FloatCC::Unordered),
            Comparison::NotEqual => (IntCC::NotEqual, FloatCC::NotEqual),
            Comparison::GreaterEqual => {
                (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual)
            }
            Comparison::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        };
        let (kind, left, right) = (self.kind(left), self.value(left), self.value(right));
        let code = self.code.ins();
        Operand::Value(if kind == Kind::Int {
            code.icmp(on_ints, left, right)
        } else {
            code.fcmp(on_reals, left, right)
        })
    }

    pub fn select(&mut self, condition: Operand, then: Operand, otherwise: Operand) -> Operand {
        let Operand::Value(flag) = condition else {
            return if condition == Operand::Int(0) {
                otherwise
            } else {
                then
            };
        };
        let choices = [self.value(then), self.value(otherwise)];
        let (flag, [then, otherwise]) = self.without_negation(flag, choices);
        Operand::Value(self.code.ins().select(flag, then, otherwise))
    }
}
