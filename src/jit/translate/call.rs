//! Calls of routines and of helpers.

use cranelift_codegen::ir::{
    InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, Value, types,
};

use super::arithmetic::Operand;
use super::{Known, Translator};
use crate::jit::helpers::Helper;
use crate::jit::kernel::{Kind, RoutineId, RoutineTableId, STATUS, Unary};

/// A routine this small is inlined whatever the budget.
const TINY: usize = 16;

impl Translator<'_, '_> {
    pub(super) fn call(&mut self, id: RoutineId, arguments: Vec<Operand>) -> Operand {
        let routine = &self.kernel.routines[id];
        if routine.size <= TINY && self.budget > 0 || !self.is_rare && routine.size <= self.budget {
            self.budget = self.budget.saturating_sub(routine.size);
            return self.inline(routine, arguments);
        }
        let callee = self.linker.reference(self.kernel, id, self.code.func);
        let mut values = vec![self.state, self.host];
        values.extend(arguments.into_iter().map(|argument| self.value(argument)));
        let result = if self.is_rare && values.len() == 2 && routine.result == Kind::Int {
            let address = self.code.ins().func_addr(types::I64, callee);
            let zero = self.value(Operand::Int(0));
            self.call_by_detour(address, [self.state, self.host, zero, zero])
        } else {
            let call = self.code.ins().call(callee, &values);
            self.code.inst_results(call)[0]
        };
        self.after_call(routine.may_stop);
        Operand::Value(result)
    }

    pub(super) fn call_indexed(
        &mut self,
        table: RoutineTableId,
        index: Operand,
        argument: Operand,
        kind: Kind,
    ) -> Operand {
        let (addresses, length) = self.linker.table(self.kernel, table);
        let base = self.value(Operand::Int(addresses as i64));
        let entry = self.element(base, length, index);
        let address = self
            .code
            .ins()
            .load(types::I64, MemFlagsData::trusted(), entry, 0);
        let argument = self.value(argument);
        let result = self.call_address(address, &[self.state, self.host, argument], kind);
        self.after_call(true);
        Operand::Value(result)
    }

    pub(super) fn help(&mut self, helper: Helper, arguments: Vec<Operand>, kind: Kind) -> Operand {
        let mut words = [self.host; 4];
        for (index, word) in words[1..].iter_mut().enumerate() {
            *word = self.word(arguments.get(index).copied().unwrap_or(Operand::Int(0)));
        }
        let address = self.value(Operand::Int(helper.address() as i64));
        let result = Operand::Value(match self.is_rare {
            true => self.call_by_detour(address, words),
            false => self.call_address(address, &words, Kind::Int),
        });
        if let (true, Some(known)) = (helper.only_keeps_time(), &mut self.known) {
            // No such word is ever given a constant int.
            known.retain(|_, (_, content)| matches!(content, Operand::Int(_)));
        } else if !helper.is_pure() {
            self.known = Some(Known::new());
        }
        match kind {
            Kind::Real => self.unary(Unary::Reinterpret, kind, result),
            Kind::Int => result,
        }
    }

    fn call_address(&mut self, address: Value, words: &[Value], result: Kind) -> Value {
        let signature = self
            .linker
            .signature(&vec![Kind::Int; words.len() - 2], result);
        let signature = self.code.import_signature(signature);
        let call = self.code.ins().call_indirect(signature, address, words);
        self.code.inst_results(call)[0]
    }

    /// The detour saves every register itself. Around a plain call, however rare, Cranelift would
    /// keep the live values on the stack in the usual path too.
    fn call_by_detour(
        &mut self,
        address: Value,
        [first, second, third, fourth]: [Value; 4],
    ) -> Value {
        let slot = self.code.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            8,
            3,
        ));
        let result = self.code.ins().stack_addr(types::I64, slot, 0);
        let detour = self.linker.detour(self.code.func);
        self.code
            .ins()
            .call(detour, &[first, second, third, fourth, address, result]);
        self.code
            .ins()
            .load(types::I64, MemFlagsData::trusted(), result, 0)
    }

    fn after_call(&mut self, may_stop: bool) {
        if may_stop {
            let offset = STATUS.0 as i32 * 8;
            let status =
                self.code
                    .ins()
                    .load(types::I64, MemFlagsData::trusted(), self.state, offset);
            let rest = self.new_block();
            self.code.ins().brif(status, self.stop, &[], rest, &[]);
            self.enter(rest, None);
        }
        self.known = Some(Known::new());
    }
}
