//! One kernel routine as one Cranelift function.
//!
//! Small callees are inlined, and what is known of the state's words is carried along, since
//! Cranelift forgets all memory at any store and never removes a branch. An edge that has just set
//! its location thus refreshes its neighbours without testing that location again.

mod arithmetic;
mod call;
mod memory;

use std::collections::HashMap;

use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value, types};
use cranelift_frontend::{FunctionBuilder, Variable};

use self::arithmetic::Operand;
pub use self::arithmetic::clif_type;
use super::kernel::*;
use super::native::Linker;
use crate::ir::EntityRef;

type Known = HashMap<Slot, (Kind, Operand)>;

/// Where several ways meet, and what is known on all those that have arrived.
struct Join {
    block: Block,
    known: Option<Known>,
}

/// One routine being translated, possibly inside another.
struct Frame {
    parameters: Vec<Operand>,
    registers: Vec<Operand>,
    locals: Vec<Variable>,
    result: Variable,
    exit: Join,
    /// Each loop's start and end.
    loops: Vec<(Block, Join)>,
}

pub struct Translator<'a, 'function> {
    code: FunctionBuilder<'function>,
    kernel: &'a Kernel,
    linker: &'a mut Linker,
    state: Value,
    host: Value,
    /// `None` where the code cannot be reached.
    known: Option<Known>,
    stop: Block,
    /// How many more registers may be inlined.
    budget: usize,
    is_rare: bool,
}

impl<'a, 'function> Translator<'a, 'function> {
    /// The function's parameters are the state, the host, and then the routine's own.
    pub fn function(
        mut code: FunctionBuilder<'function>,
        kernel: &'a Kernel,
        linker: &'a mut Linker,
        id: RoutineId,
        budget: usize,
    ) -> FunctionBuilder<'function> {
        let (entry, stop) = (code.create_block(), code.create_block());
        code.append_block_params_for_function_params(entry);
        code.switch_to_block(entry);
        code.set_cold_block(stop);
        let parameters = code.block_params(entry).to_vec();
        let (state, host) = (parameters[0], parameters[1]);
        let mut this = Self {
            code,
            kernel,
            linker,
            state,
            host,
            known: Some(Known::new()),
            stop,
            budget,
            is_rare: false,
        };
        let routine = &kernel.routines[id];
        let result = this.inline(
            routine,
            parameters[2..]
                .iter()
                .copied()
                .map(Operand::Value)
                .collect(),
        );
        if this.known.is_some() {
            this.return_with(result);
        }
        this.code.switch_to_block(stop);
        this.return_with(Operand::zero(routine.result));
        this.code.seal_all_blocks();
        this.code
    }

    fn return_with(&mut self, result: Operand) {
        let result = self.value(result);
        self.code.ins().return_(&[result]);
    }

    fn inline(&mut self, routine: &Routine, parameters: Vec<Operand>) -> Operand {
        let mut frame = Frame {
            parameters,
            registers: vec![Operand::Int(0); routine.size],
            locals: routine
                .locals
                .values()
                .map(|&kind| self.code.declare_var(clif_type(kind)))
                .collect(),
            result: self.code.declare_var(clif_type(routine.result)),
            exit: self.join(),
            loops: Vec::new(),
        };
        self.block(&mut frame, &routine.body);
        if self.known.is_some() {
            self.give(&mut frame, Operand::zero(routine.result));
        }
        self.resume_at(frame.exit);
        // Cranelift would carry even an unused result through every join.
        if self.known.is_some() && routine.gives {
            Operand::Value(self.code.use_var(frame.result))
        } else {
            Operand::zero(routine.result)
        }
    }

    fn give(&mut self, frame: &mut Frame, result: Operand) {
        let result = self.value(result);
        self.code.def_var(frame.result, result);
        self.jump(&mut frame.exit);
    }

    fn new_block(&mut self) -> Block {
        let block = self.code.create_block();
        if self.is_rare {
            self.code.set_cold_block(block);
        }
        block
    }

    fn join(&mut self) -> Join {
        Join {
            block: self.new_block(),
            known: None,
        }
    }

    fn jump(&mut self, join: &mut Join) {
        let Some(known) = self.known.take() else {
            return;
        };
        self.code.ins().jump(join.block, &[]);
        match &mut join.known {
            Some(common) => common.retain(|slot, content| known.get(slot) == Some(content)),
            None => join.known = Some(known),
        }
    }

    fn resume_at(&mut self, join: Join) {
        if join.known.is_some() {
            self.enter(join.block, join.known);
        }
    }

    /// Every branch to the block has been made.
    fn enter(&mut self, block: Block, known: Option<Known>) {
        self.code.switch_to_block(block);
        self.code.seal_block(block);
        self.known = known;
    }

    fn block(&mut self, frame: &mut Frame, instructions: &[Instruction]) {
        for instruction in instructions {
            if self.known.is_some() {
                self.instruction(frame, instruction);
            }
        }
    }

    fn instruction(&mut self, frame: &mut Frame, instruction: &Instruction) {
        match instruction {
            Instruction::Define(register, kind, operation) => {
                frame.registers[register.index()] = self.operation(frame, *kind, operation);
            }
            Instruction::Set(local, value) => {
                let value = self.value(frame.registers[value.index()]);
                self.code.def_var(frame.locals[local.index()], value);
            }
            Instruction::Store(address, value) => {
                self.store(frame, *address, frame.registers[value.index()])
            }
            Instruction::If {
                condition,
                then,
                otherwise,
                is_rare,
            } => {
                self.branch(
                    frame,
                    frame.registers[condition.index()],
                    [then, otherwise],
                    *is_rare,
                );
            }
            Instruction::Switch(index, cases) => {
                self.switch(frame, frame.registers[index.index()], cases)
            }
            Instruction::Loop(body) => self.repeat(frame, body),
            Instruction::Break => frame
                .loops
                .last_mut()
                .into_iter()
                .for_each(|(_, end)| self.jump(end)),
            Instruction::Continue => frame
                .loops
                .last()
                .into_iter()
                .for_each(|&(start, _)| self.leave_for(start)),
            Instruction::Return(Some(result)) => self.give(frame, frame.registers[result.index()]),
            Instruction::Return(None) => self.jump(&mut frame.exit),
            Instruction::Stop => self.leave_for(self.stop),
        }
    }

    /// Jumps to a block that assumes nothing.
    fn leave_for(&mut self, block: Block) {
        self.jump(&mut Join { block, known: None });
    }

    fn branch(
        &mut self,
        frame: &mut Frame,
        condition: Operand,
        arms: [&[Instruction]; 2],
        is_rare: bool,
    ) {
        let Operand::Value(condition) = condition else {
            let (was_rare, holds) = (self.is_rare, condition != Operand::Int(0));
            self.is_rare |= is_rare && holds;
            self.block(frame, arms[usize::from(!holds)]);
            self.is_rare = was_rare;
            return;
        };
        let (blocks, mut end) = ([self.new_block(), self.new_block()], self.join());
        if is_rare {
            self.code.set_cold_block(blocks[0]);
        }
        let (condition, [then, otherwise]) = self.without_negation(condition, blocks);
        self.code.ins().brif(condition, then, &[], otherwise, &[]);
        let (known, was_rare) = (self.known.take(), self.is_rare);
        for (index, arm) in arms.into_iter().enumerate() {
            self.is_rare = was_rare || is_rare && index == 0;
            self.enter(blocks[index], known.clone());
            self.block(frame, arm);
            self.jump(&mut end);
        }
        self.resume_at(end);
    }

    fn switch(&mut self, frame: &mut Frame, index: Operand, cases: &[Vec<Instruction>]) {
        if let Operand::Int(index) = index {
            return usize::try_from(index)
                .ok()
                .and_then(|index| cases.get(index))
                .map_or((), |case| self.block(frame, case));
        }
        let blocks: Vec<Block> = (0..=cases.len()).map(|_| self.new_block()).collect();
        let index = self.value(index);
        self.dispatch(index, &blocks);
        let (known, mut end) = (self.known.take(), self.join());
        for (number, &block) in blocks.iter().enumerate() {
            self.enter(block, known.clone());
            self.block(frame, cases.get(number).map_or(&[], Vec::as_slice));
            self.jump(&mut end);
        }
        self.resume_at(end);
    }

    /// The last block is for every other index. A few tests beat an indirect jump.
    fn dispatch(&mut self, index: Value, blocks: &[Block]) {
        let [cases @ .., other] = blocks else { return };
        if cases.len() <= 3 {
            for (number, &case) in cases.iter().enumerate() {
                let (is_case, rest) = (self.equals(index, number as i64), self.new_block());
                self.code.ins().brif(is_case, case, &[], rest, &[]);
                self.code.switch_to_block(rest);
                self.code.seal_block(rest);
            }
            self.code.ins().jump(*other, &[]);
            return;
        }
        let index = self.code.ins().ireduce(types::I32, index);
        let calls: Vec<_> = blocks
            .iter()
            .map(|&block| self.code.func.dfg.block_call(block, &[]))
            .collect();
        let table = self.code.create_jump_table(JumpTableData::new(
            calls[cases.len()],
            &calls[..cases.len()],
        ));
        self.code.ins().br_table(index, table);
    }

    fn repeat(&mut self, frame: &mut Frame, body: &[Instruction]) {
        let start = self.new_block();
        self.leave_for(start);
        self.code.switch_to_block(start);
        self.known = Some(Known::new());
        frame.loops.push((start, self.join()));
        self.block(frame, body);
        self.leave_for(start);
        self.code.seal_block(start);
        frame
            .loops
            .pop()
            .into_iter()
            .for_each(|(_, end)| self.resume_at(end));
    }

    fn operation(&mut self, frame: &Frame, kind: Kind, operation: &Operation) -> Operand {
        let operand = |register: &Register| frame.registers[register.index()];
        match operation {
            Operation::Constant(word) if kind == Kind::Int => Operand::Int(*word as i64),
            Operation::Constant(word) => Operand::Real(*word),
            Operation::Parameter(index) => frame.parameters[*index],
            Operation::Get(local) => {
                let value = self.code.use_var(frame.locals[local.index()]);
                self.operand(value)
            }
            Operation::Load(address) => self.load(frame, *address, kind),
            Operation::Look(table, index) => self.look(*table, operand(index), kind),
            Operation::Unary(operator, one) => self.unary(*operator, kind, operand(one)),
            Operation::Binary(operator, left, right) => {
                self.binary(*operator, kind, operand(left), operand(right))
            }
            Operation::Compare(comparison, left, right) => {
                self.compare(*comparison, operand(left), operand(right))
            }
            Operation::Select(condition, then, otherwise) => {
                self.select(operand(condition), operand(then), operand(otherwise))
            }
            Operation::Call(routine, arguments) => {
                self.call(*routine, arguments.iter().map(operand).collect())
            }
            Operation::CallIndexed(table, index, argument) => {
                self.call_indexed(*table, operand(index), operand(argument), kind)
            }
            Operation::Help(helper, arguments) => {
                self.help(*helper, arguments.iter().map(operand).collect(), kind)
            }
        }
    }
}
