//! Writes kernels with Rust's own operators and closures.
//!
//! Each operation on a [`Term`] is appended at once to the innermost open block, so terms are
//! computed in the order in which the generator mentions them.

use std::cell::RefCell;
use std::ops;

use super::helpers::Helper;
use super::kernel::*;
use super::merge::{Column, Merger};
use crate::ir::{Comparison, EntityRef, PrimaryMap};

pub struct Builder {
    kernel: RefCell<Kernel>,
    merger: RefCell<Merger>,
    /// The routines being written, innermost last, each with its open blocks.
    drafts: RefCell<Vec<(Routine, Vec<Vec<Instruction>>)>>,
}

/// A value in the routine being written.
#[derive(Clone, Copy)]
pub struct Term<'b> {
    builder: &'b Builder,
    register: Register,
    pub kind: Kind,
}

/// A local of the routine being written.
#[derive(Clone, Copy)]
pub struct Cell<'b> {
    builder: &'b Builder,
    local: Local,
    kind: Kind,
}

impl Builder {
    pub fn new() -> Self {
        let builder = Self {
            kernel: RefCell::default(),
            merger: RefCell::default(),
            drafts: RefCell::default(),
        };
        assert_eq!(builder.slot(0), STATUS);
        builder
    }

    pub fn finish(&self) -> Kernel {
        self.kernel.take()
    }

    /// Reserves words that each path starts with set to `word`.
    pub fn region(&self, length: usize, word: u64) -> Region {
        let blank = &mut self.kernel.borrow_mut().blank;
        let first = blank.len() as u32;
        blank.resize(blank.len() + length, word);
        Region {
            first,
            length: length as u32,
        }
    }

    pub fn slot(&self, word: u64) -> Slot {
        self.region(1, word).slot(0)
    }

    pub fn word_table(&self, words: impl IntoIterator<Item = u64>) -> WordTableId {
        let mut words: Vec<u64> = words.into_iter().collect();
        words.resize(words.len().max(1), 0);
        self.kernel.borrow_mut().word_tables.push(words.into())
    }

    /// May be called while another routine is being written, but shares no term with it.
    pub fn routine<'b>(
        &'b self,
        parameters: &[Kind],
        result: Kind,
        body: impl FnOnce(&[Term<'b>]),
    ) -> RoutineId {
        let routine = Routine {
            parameters: parameters.to_vec(),
            result,
            locals: PrimaryMap::new(),
            body: Vec::new(),
            size: 0,
            may_stop: false,
            gives: false,
        };
        self.drafts.borrow_mut().push((routine, Vec::new()));
        let body = self.block(|| {
            let kinds = parameters.iter().enumerate();
            body(
                &kinds
                    .map(|(index, &kind)| self.define(kind, Operation::Parameter(index)))
                    .collect::<Vec<_>>(),
            )
        });
        let (routine, _) = self
            .drafts
            .borrow_mut()
            .pop()
            .expect("the draft was pushed above");
        self.kernel
            .borrow_mut()
            .routines
            .push(Routine { body, ..routine })
    }

    fn draft<Found>(
        &self,
        change: impl FnOnce(&mut Routine, &mut Vec<Vec<Instruction>>) -> Found,
    ) -> Found {
        let mut drafts = self.drafts.borrow_mut();
        let (routine, blocks) = drafts.last_mut().expect("code is written inside a routine");
        change(routine, blocks)
    }

    fn block(&self, body: impl FnOnce()) -> Vec<Instruction> {
        self.draft(|_, blocks| blocks.push(Vec::new()));
        body();
        self.draft(|_, blocks| blocks.pop().unwrap_or_default())
    }

    fn push(&self, instruction: Instruction) {
        self.draft(|_, blocks| {
            blocks
                .last_mut()
                .expect("a routine has a block")
                .push(instruction)
        });
    }

    fn define(&self, kind: Kind, operation: Operation) -> Term<'_> {
        let register = self.draft(|routine, _| {
            routine.size += 1;
            Register::new(routine.size - 1)
        });
        self.push(Instruction::Define(register, kind, operation));
        Term {
            builder: self,
            register,
            kind,
        }
    }

    pub fn int(&self, value: i64) -> Term<'_> {
        self.define(Kind::Int, Operation::Constant(value as u64))
    }

    pub fn real(&self, value: f64) -> Term<'_> {
        self.define(Kind::Real, Operation::Constant(value.to_bits()))
    }

    pub fn cell(&self, initial: Term) -> Cell<'_> {
        let cell = self.unset_cell(initial.kind);
        cell.set(initial);
        cell
    }

    pub fn unset_cell(&self, kind: Kind) -> Cell<'_> {
        Cell {
            builder: self,
            local: self.draft(|routine, _| routine.locals.push(kind)),
            kind,
        }
    }

    pub fn load(&self, slot: Slot, kind: Kind) -> Term<'_> {
        self.define(kind, Operation::Load(Address::Fixed(slot)))
    }

    pub fn load_int(&self, slot: Slot) -> Term<'_> {
        self.load(slot, Kind::Int)
    }

    pub fn load_real(&self, slot: Slot) -> Term<'_> {
        self.load(slot, Kind::Real)
    }

    pub fn load_at(&self, region: Region, index: Term, kind: Kind) -> Term<'_> {
        self.define(
            kind,
            Operation::Load(Address::Indexed(region, index.register)),
        )
    }

    pub fn store<'b>(&'b self, slot: Slot, value: impl IntoTerm<'b>) {
        self.push(Instruction::Store(
            Address::Fixed(slot),
            value.into_term(self).register,
        ));
    }

    pub fn store_at(&self, region: Region, index: Term, value: Term) {
        self.push(Instruction::Store(
            Address::Indexed(region, index.register),
            value.register,
        ));
    }

    pub fn look(&self, table: WordTableId, index: Term, kind: Kind) -> Term<'_> {
        self.define(kind, Operation::Look(table, index.register))
    }

    pub fn call(&self, routine: RoutineId, arguments: &[Term]) -> Term<'_> {
        let (result, may_stop) = {
            let callee = &self.kernel.borrow().routines[routine];
            (callee.result, callee.may_stop)
        };
        self.draft(|caller, _| caller.may_stop |= may_stop);
        self.define(result, Operation::Call(routine, registers(arguments)))
    }

    /// Calls the routine with this index. They take no parameters, and those of one shape share
    /// their code. Among more than `most_cases` shapes, the call goes through a table.
    pub fn call_merged<'b>(
        &'b self,
        routines: &[RoutineId],
        index: Term<'b>,
        result: Kind,
        most_cases: usize,
    ) -> Term<'b> {
        let families = (self.merger.borrow_mut()).families(&mut self.kernel.borrow_mut(), routines);
        let [family, place] = [families.family, families.place].map(|column| match column {
            Column::Line { start, slope } => index * slope + start,
            Column::Table(table) => self.look(table, index, Kind::Int),
        });
        if families.routines.len() <= most_cases {
            return self.call_among(&families.routines, family, &[place], result);
        }
        let table = self
            .kernel
            .borrow_mut()
            .routine_tables
            .push(families.routines);
        self.draft(|caller, _| caller.may_stop = true);
        self.define(
            result,
            Operation::CallIndexed(table, family.register, place.register),
        )
    }

    /// Calls the routine with this index, by a switch.
    pub fn call_among(
        &self,
        routines: &[RoutineId],
        index: Term,
        arguments: &[Term],
        result: Kind,
    ) -> Term<'_> {
        let found = self.unset_cell(result);
        self.switch(index, routines.len(), |case| {
            found.set(self.call(routines[case], arguments))
        });
        let gives = routines
            .iter()
            .any(|&id| self.kernel.borrow().routines[id].gives);
        if gives {
            found.get()
        } else {
            self.define(result, Operation::Constant(0))
        }
    }

    pub fn help(&self, helper: Helper, result: Kind, arguments: &[Term]) -> Term<'_> {
        self.define(result, Operation::Help(helper, registers(arguments)))
    }

    fn branch(
        &self,
        condition: Term,
        is_rare: bool,
        then: impl FnOnce(),
        otherwise: impl FnOnce(),
    ) {
        let (then, otherwise) = (self.block(then), self.block(otherwise));
        self.push(Instruction::If {
            condition: condition.register,
            then,
            otherwise,
            is_rare,
        });
    }

    pub fn either(&self, condition: Term, then: impl FnOnce(), otherwise: impl FnOnce()) {
        self.branch(condition, false, then, otherwise);
    }

    pub fn when(&self, condition: Term, then: impl FnOnce()) {
        self.branch(condition, false, then, || {});
    }

    /// The code is kept out of the way of the usual path.
    pub fn rarely(&self, condition: Term, then: impl FnOnce()) {
        self.branch(condition, true, then, || {});
    }

    /// Computes only the chosen value.
    pub fn choose<'b>(
        &'b self,
        condition: Term,
        then: impl FnOnce() -> Term<'b>,
        otherwise: impl FnOnce() -> Term<'b>,
    ) -> Term<'b> {
        let mut result = None;
        let then = self.block(|| result = Some(self.cell(then())));
        let result = result.expect("the block has run");
        let otherwise = self.block(|| result.set(otherwise()));
        self.push(Instruction::If {
            condition: condition.register,
            then,
            otherwise,
            is_rare: false,
        });
        result.get()
    }

    pub fn switch(&self, index: Term, cases: usize, case: impl Fn(usize)) {
        let cases = (0..cases)
            .map(|number| self.block(|| case(number)))
            .collect();
        self.push(Instruction::Switch(index.register, cases));
    }

    pub fn repeat(&self, body: impl FnOnce()) {
        let body = self.block(body);
        self.push(Instruction::Loop(body));
    }

    pub fn break_if(&self, condition: Term) {
        self.when(condition, || self.push(Instruction::Break));
    }

    pub fn next_round(&self) {
        self.push(Instruction::Continue);
    }

    pub fn leave(&self) {
        self.push(Instruction::Return(None));
    }

    pub fn give(&self, result: Term) {
        self.draft(|routine, _| routine.gives = true);
        self.push(Instruction::Return(Some(result.register)));
    }

    pub fn stop(&self, status: Term) {
        self.store(STATUS, status);
        self.draft(|routine, _| routine.may_stop = true);
        self.push(Instruction::Stop);
    }
}

fn registers(terms: &[Term]) -> Vec<Register> {
    terms.iter().map(|term| term.register).collect()
}

impl<'b> Cell<'b> {
    pub fn get(self) -> Term<'b> {
        self.builder.define(self.kind, Operation::Get(self.local))
    }

    pub fn set<'v>(self, value: impl IntoTerm<'v>)
    where
        'b: 'v,
    {
        let value = value.into_term(self.builder);
        debug_assert_eq!(value.kind, self.kind);
        self.builder
            .push(Instruction::Set(self.local, value.register));
    }
}

/// Lets a Rust number stand where a term is wanted.
pub trait IntoTerm<'b> {
    fn into_term(self, builder: &'b Builder) -> Term<'b>;
}

impl<'b> IntoTerm<'b> for Term<'b> {
    fn into_term(self, _: &'b Builder) -> Term<'b> {
        self
    }
}

impl<'b> IntoTerm<'b> for i64 {
    fn into_term(self, builder: &'b Builder) -> Term<'b> {
        builder.int(self)
    }
}

impl<'b> IntoTerm<'b> for f64 {
    fn into_term(self, builder: &'b Builder) -> Term<'b> {
        builder.real(self)
    }
}

impl<'b> Term<'b> {
    pub fn unary(self, operator: Unary) -> Self {
        let kind = match (operator, self.kind) {
            (Unary::ToReal, _) | (Unary::Reinterpret, Kind::Int) => Kind::Real,
            (Unary::ToInt | Unary::Reinterpret, _) => Kind::Int,
            (_, kind) => kind,
        };
        self.builder
            .define(kind, Operation::Unary(operator, self.register))
    }

    pub fn binary(self, operator: Binary, right: impl IntoTerm<'b>) -> Self {
        let right = right.into_term(self.builder);
        debug_assert_eq!(self.kind, right.kind);
        self.builder.define(
            self.kind,
            Operation::Binary(operator, self.register, right.register),
        )
    }

    pub fn compare(self, comparison: Comparison, right: impl IntoTerm<'b>) -> Self {
        let right = right.into_term(self.builder);
        debug_assert_eq!(self.kind, right.kind);
        self.builder.define(
            Kind::Int,
            Operation::Compare(comparison, self.register, right.register),
        )
    }

    /// Of two values that have both been computed, without a branch.
    pub fn select(self, then: impl IntoTerm<'b>, otherwise: impl IntoTerm<'b>) -> Self {
        let (then, otherwise) = (
            then.into_term(self.builder),
            otherwise.into_term(self.builder),
        );
        self.builder.define(
            then.kind,
            Operation::Select(self.register, then.register, otherwise.register),
        )
    }

    pub fn abs(self) -> Self {
        self.unary(Unary::Abs)
    }

    pub fn to_real(self) -> Self {
        self.unary(Unary::ToReal)
    }

    pub fn is_nan(self) -> Self {
        self.ne(self)
    }
}

macro_rules! methods {
    ($through:ident, $($name:ident = $operator:expr),*) => {
        impl<'b> Term<'b> {$(
            pub fn $name(self, right: impl IntoTerm<'b>) -> Self {
                self.$through($operator, right)
            }
        )*}
    };
}
methods!(binary, min = Binary::Min, max = Binary::Max);
methods!(
    compare,
    lt = Comparison::Less,
    le = Comparison::LessEqual,
    eq = Comparison::Equal,
    ne = Comparison::NotEqual,
    ge = Comparison::GreaterEqual,
    gt = Comparison::Greater
);

macro_rules! operators {
    ($($trait:ident :: $method:ident = $operator:ident),*) => {$(
        impl<'b, Right: IntoTerm<'b>> ops::$trait<Right> for Term<'b> {
            type Output = Self;
            fn $method(self, right: Right) -> Self {
                self.binary(Binary::$operator, right)
            }
        }
    )*};
}
operators!(
    Add::add = Add,
    Sub::sub = Subtract,
    Mul::mul = Multiply,
    Div::div = Divide,
    BitAnd::bitand = And,
    BitOr::bitor = Or,
    BitXor::bitxor = Xor,
    Shl::shl = ShiftLeft,
    Shr::shr = ShiftRight
);

impl ops::Neg for Term<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self.unary(Unary::Negate)
    }
}

impl ops::Not for Term<'_> {
    type Output = Self;
    /// Of a truth value.
    fn not(self) -> Self {
        self.eq(0)
    }
}
