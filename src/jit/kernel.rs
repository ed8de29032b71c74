//! The small structured language between a plan and Cranelift.
//!
//! A kernel can reach only the words of one path's state and its own constant tables, and every
//! computed index is clamped to its region. So whatever the generator emits is memory safe.

use std::collections::HashSet;

use super::helpers::Helper;
use crate::ir::{Comparison, PrimaryMap, typed_id};

typed_id!(
    /// Defined once, and visible until the end of its block.
    Register,
    Local,
    RoutineId,
    WordTableId,
    RoutineTableId,
);

/// Truth values are the ints 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Int,
    Real,
}

/// One word of a path's state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Slot(pub u32);

impl Slot {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Consecutive words of a path's state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Region {
    pub first: u32,
    pub length: u32,
}

impl Region {
    pub fn slot(self, index: usize) -> Slot {
        assert!(index < self.length as usize);
        Slot(self.first + index as u32)
    }

    pub fn slots(self) -> impl DoubleEndedIterator<Item = Slot> {
        (self.first..self.first + self.length).map(Slot)
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.first as usize..self.first as usize + self.length as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Address {
    Fixed(Slot),
    Indexed(Region, Register),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    /// Of a real, like the three after it.
    Abs,
    Sqrt,
    Floor,
    Ceil,
    ToReal,
    /// Rounds towards zero, and saturates.
    ToInt,
    /// The same bits as the other kind.
    Reinterpret,
    TrailingZeros,
    CountOnes,
}

/// Int arithmetic wraps. `Min` and `Max` take no NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// Ints round towards zero, and a divisor below 1 counts as 1.
    Divide,
    Min,
    Max,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    RotateLeft,
    /// Whether the left int is greater, with both read without a sign.
    Exceeds,
    AddOverflows,
    SubtractOverflows,
    MultiplyOverflows,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// The bits of an int or a real.
    Constant(u64),
    Parameter(usize),
    Get(Local),
    Load(Address),
    Look(WordTableId, Register),
    Unary(Unary, Register),
    Binary(Binary, Register, Register),
    /// With a NaN only `NotEqual` holds.
    Compare(Comparison, Register, Register),
    Select(Register, Register, Register),
    Call(RoutineId, Vec<Register>),
    /// With the index, and the one int that each of the routines takes.
    CallIndexed(RoutineTableId, Register, Register),
    /// Arguments and result travel as words.
    Help(Helper, Vec<Register>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Define(Register, Kind, Operation),
    Set(Local, Register),
    Store(Address, Register),
    If {
        condition: Register,
        then: Vec<Instruction>,
        otherwise: Vec<Instruction>,
        is_rare: bool,
    },
    /// The index fits in 32 bits. One outside the cases runs none.
    Switch(Register, Vec<Vec<Instruction>>),
    Loop(Vec<Instruction>),
    Break,
    Continue,
    Return(Option<Register>),
    /// Leaves every routine. The status word is not zero.
    Stop,
}

impl Instruction {
    /// The blocks directly inside it.
    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Vec<Instruction>> {
        let (some, last) = match self {
            Instruction::If {
                then, otherwise, ..
            } => (std::slice::from_mut(then), Some(otherwise)),
            Instruction::Switch(_, cases) => (&mut cases[..], None),
            Instruction::Loop(body) => (&mut [][..], Some(body)),
            _ => (&mut [][..], None),
        };
        some.iter_mut().chain(last)
    }
}

/// Without a `Return` its result is zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Routine {
    pub parameters: Vec<Kind>,
    pub result: Kind,
    pub locals: PrimaryMap<Local, Kind>,
    pub body: Vec<Instruction>,
    /// The number of its registers.
    pub size: usize,
    pub may_stop: bool,
    /// Whether any `Return` has a value.
    pub gives: bool,
}

/// A routine is defined before any that calls it, so none recurses.
#[derive(Clone, Debug, Default)]
pub struct Kernel {
    pub routines: PrimaryMap<RoutineId, Routine>,
    /// None is empty, like the routine tables.
    pub word_tables: PrimaryMap<WordTableId, Box<[u64]>>,
    pub routine_tables: PrimaryMap<RoutineTableId, Vec<RoutineId>>,
    /// A path's state before it begins.
    pub blank: Vec<u64>,
}

impl Kernel {
    /// The registers of these routines and of all that they may call.
    pub fn size_from(&self, entries: impl Iterator<Item = RoutineId>) -> usize {
        let (mut pending, mut seen): (Vec<_>, _) = (entries.collect(), HashSet::new());
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                self.add_callees(&self.routines[id].body, &mut pending);
            }
        }
        seen.into_iter().map(|id| self.routines[id].size).sum()
    }

    fn add_callees(&self, block: &[Instruction], callees: &mut Vec<RoutineId>) {
        for instruction in block {
            match instruction {
                Instruction::Define(_, _, Operation::Call(callee, _)) => callees.push(*callee),
                Instruction::Define(_, _, Operation::CallIndexed(table, ..)) => {
                    callees.extend(&self.routine_tables[*table])
                }
                Instruction::If {
                    then, otherwise, ..
                } => [then, otherwise]
                    .into_iter()
                    .for_each(|arm| self.add_callees(arm, callees)),
                Instruction::Switch(_, cases) => cases
                    .iter()
                    .for_each(|case| self.add_callees(case, callees)),
                Instruction::Loop(body) => self.add_callees(body, callees),
                _ => {}
            }
        }
    }
}

/// Zero while the path runs.
pub const STATUS: Slot = Slot(0);
