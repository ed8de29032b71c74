//! The state's words and the constant tables: addresses that cannot stray, and what is known to
//! be there.

use cranelift_codegen::ir::{InstBuilder, InstructionData, MemFlagsData, Opcode, Value};

use super::arithmetic::{Operand, clif_type};
use super::{Frame, Translator};
use crate::ir::EntityRef;
use crate::jit::kernel::{Address, Kind, Region, WordTableId};

/// Knowledge is copied at each branch, so it is kept small.
const REMEMBERED_WORDS: usize = 80;

/// How deep into an index's computation a bound on it is sought.
const BOUND_DEPTH: u32 = 8;

impl Translator<'_, '_> {
    /// The address of a word among `length`, whatever the index.
    pub(super) fn element(&mut self, base: Value, length: usize, index: Operand) -> Value {
        assert!(length > 0);
        let mut index = self.value(index);
        if self.bound(index, BOUND_DEPTH) >= length as u64 {
            let last = self.value(Operand::Int(length as i64 - 1));
            index = self.code.ins().umin(index, last);
        }
        let three = self.value(Operand::Int(3));
        let offset = self.code.ins().ishl(index, three);
        self.code.ins().iadd(base, offset)
    }

    /// The int, read without a sign, is at most this.
    fn bound(&self, value: Value, depth: u32) -> u64 {
        let of = |operand| self.bound(operand, depth - 1);
        match self.definition(value).filter(|_| depth > 0) {
            Some(InstructionData::UnaryImm {
                opcode: Opcode::Iconst,
                imm,
            }) => imm.bits() as u64,
            // Only truth values are widened.
            Some(InstructionData::Unary {
                opcode: Opcode::Uextend,
                ..
            }) => 1,
            Some(InstructionData::Binary {
                opcode: Opcode::Band,
                args,
            }) => of(args[0]).min(of(args[1])),
            Some(InstructionData::Binary {
                opcode: Opcode::Iadd,
                args,
            }) => of(args[0]).saturating_add(of(args[1])),
            _ => u64::MAX,
        }
    }

    /// Neighbouring tables share the register that holds their base.
    pub(super) fn look(&mut self, table: WordTableId, index: Operand, kind: Kind) -> Operand {
        let words = self.linker.words(table);
        let (address, length) = (words.as_ptr() as i64, words.len());
        let offset = address & 0x3fff_ffff;
        let base = self.value(Operand::Int(address - offset));
        let element = self.element(base, length, index);
        let flags = MemFlagsData::trusted().with_readonly().with_can_move();
        Operand::Value(
            self.code
                .ins()
                .load(clif_type(kind), flags, element, offset as i32),
        )
    }

    fn locate(&mut self, frame: &Frame, address: Address) -> (Value, i32) {
        let (base, region) = match address {
            Address::Fixed(slot) => (
                self.state,
                Region {
                    first: slot.0,
                    length: 1,
                },
            ),
            Address::Indexed(region, index) => (
                self.element(
                    self.state,
                    region.length as usize,
                    frame.registers[index.index()],
                ),
                region,
            ),
        };
        assert!(region.range().end <= self.kernel.blank.len());
        (
            base,
            i32::try_from(u64::from(region.first) * 8).expect("the state's size is limited"),
        )
    }

    pub(super) fn load(&mut self, frame: &Frame, address: Address, kind: Kind) -> Operand {
        if let (Address::Fixed(slot), Some(known)) = (address, &self.known)
            && let Some(&(_, content)) = known
                .get(&slot)
                .filter(|(known_kind, _)| *known_kind == kind)
        {
            return content;
        }
        let (base, offset) = self.locate(frame, address);
        let content = Operand::Value(self.code.ins().load(
            clif_type(kind),
            MemFlagsData::trusted(),
            base,
            offset,
        ));
        if let Address::Fixed(_) = address {
            self.remember(address, content);
        }
        content
    }

    pub(super) fn store(&mut self, frame: &Frame, address: Address, content: Operand) {
        let ((base, offset), value) = (self.locate(frame, address), self.value(content));
        self.code
            .ins()
            .store(MemFlagsData::trusted(), value, base, offset);
        self.remember(address, content);
    }

    fn remember(&mut self, address: Address, content: Operand) {
        let kind = self.kind(content);
        let Some(known) = &mut self.known else { return };
        match address {
            Address::Indexed(region, _) => {
                known.retain(|slot, _| !region.range().contains(&slot.index()))
            }
            Address::Fixed(slot) => {
                if known.len() >= REMEMBERED_WORDS {
                    known.clear();
                }
                known.insert(slot, (kind, content));
            }
        }
    }
}
