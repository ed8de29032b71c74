//! Lets routines that differ only in their numbers share one body.
//!
//! The instances of a template give routines of one *shape*: the same instructions, with other
//! constants, slots, tables and callees. These *details* become functions of one more parameter,
//! the member's place in its family. A thousand instances then cost Cranelift, and the processor's
//! caches, as much as one.

use std::collections::HashMap;

use super::kernel::*;
use crate::ir::{EntityRef, typed_id};

typed_id!(ShapeId);

#[derive(Default)]
pub struct Merger {
    shapes: HashMap<Routine, ShapeId>,
    /// Of the kernel's first routines: the shape, and the details in the order of the code.
    outlines: Vec<(ShapeId, Vec<u64>)>,
    /// By their members, which are sorted.
    merged: HashMap<Vec<RoutineId>, RoutineId>,
    columns: HashMap<Vec<u64>, WordTableId>,
}

/// How to call one of a list of routines, given its index in the list.
pub struct Families {
    /// Each takes the place of a member.
    pub routines: Vec<RoutineId>,
    pub family: Column,
    pub place: Column,
}

/// A word for each index.
#[derive(Clone, Copy)]
pub enum Column {
    /// In wrapping arithmetic.
    Line {
        start: i64,
        slope: i64,
    },
    Table(WordTableId),
}

impl Merger {
    pub fn families(&mut self, kernel: &mut Kernel, routines: &[RoutineId]) -> Families {
        self.outline_new_routines(kernel);
        let (mut numbers, mut members) = (HashMap::new(), Vec::<Vec<RoutineId>>::new());
        let mut families = Vec::new();
        for &routine in routines {
            let shape = self.outlines[routine.index()].0;
            let family = *numbers.entry(shape).or_insert(members.len());
            members.resize(numbers.len(), Vec::new());
            members[family].push(routine);
            families.push(family as u64);
        }
        let members: Vec<_> = members.iter().map(|members| distinct(members)).collect();
        let places = (routines.iter().zip(&families))
            .map(|(routine, &family)| place_in(&members[family as usize], routine))
            .collect();
        Families {
            routines: (members
                .into_iter()
                .map(|members| self.merge(kernel, members)))
            .collect(),
            family: self.column(kernel, families),
            place: self.column(kernel, places),
        }
    }

    /// A callee comes before its callers, so its shape is known by then.
    fn outline_new_routines(&mut self, kernel: &Kernel) {
        for routine in kernel.routines.values().skip(self.outlines.len()) {
            let (mut shape, mut details) = (routine.clone(), Vec::new());
            self.take_details(kernel, &mut shape.body, &mut details);
            let unused = ShapeId::new(self.shapes.len());
            let shape = *self.shapes.entry(shape).or_insert(unused);
            self.outlines.push((shape, details));
        }
    }

    /// In place of a table it leaves the length, and in place of a callee the shape.
    fn take_details(&self, kernel: &Kernel, block: &mut [Instruction], details: &mut Vec<u64>) {
        use std::mem::{replace, take};
        for instruction in block {
            for inner in instruction.blocks_mut() {
                self.take_details(kernel, inner, details);
            }
            let operation = match instruction {
                Instruction::Define(_, _, operation) => operation,
                Instruction::Store(Address::Fixed(slot), _) => {
                    details.push(take(slot).0.into());
                    continue;
                }
                _ => continue,
            };
            details.push(match operation {
                Operation::Constant(word) => take(word),
                Operation::Load(Address::Fixed(slot)) => take(slot).0.into(),
                Operation::Look(table, _) => {
                    let length = WordTableId::new(kernel.word_tables[*table].len());
                    replace(table, length).index() as u64
                }
                Operation::Call(callee, _) => {
                    let shape = RoutineId::new(self.outlines[callee.index()].0.index());
                    replace(callee, shape).index() as u64
                }
                _ => continue,
            });
        }
    }

    /// The members are sorted, and of one shape. The place is the last parameter.
    fn merge(&mut self, kernel: &mut Kernel, members: Vec<RoutineId>) -> RoutineId {
        if let Some(&merged) = self.merged.get(&members) {
            return merged;
        }
        let mut routine = kernel.routines[members[0]].clone();
        let place = Register::new(routine.size);
        let mut draft = Draft {
            merger: self,
            kernel,
            members: &members,
            place,
            size: routine.size + 1,
            next_detail: 0,
        };
        draft.block(&mut routine.body);
        routine.size = draft.size;
        let parameter = Operation::Parameter(routine.parameters.len());
        (routine.body).insert(0, Instruction::Define(place, Kind::Int, parameter));
        routine.parameters.push(Kind::Int);
        let merged = kernel.routines.push(routine);
        self.merged.insert(members, merged);
        merged
    }

    fn column(&mut self, kernel: &mut Kernel, words: Vec<u64>) -> Column {
        let step = |pair: &[u64]| pair[1].wrapping_sub(pair[0]) as i64;
        let slope = words.windows(2).next().map_or(0, step);
        if words.windows(2).all(|pair| step(pair) == slope) {
            let start = words.first().map_or(0, |&start| start as i64);
            return Column::Line { start, slope };
        }
        Column::Table(self.table(kernel, words))
    }

    fn table(&mut self, kernel: &mut Kernel, words: Vec<u64>) -> WordTableId {
        let add = |words: &Vec<u64>| kernel.word_tables.push(words[..].into());
        *self.columns.entry(words).or_insert_with_key(add)
    }
}

fn distinct<Item: Ord + Copy>(items: &[Item]) -> Vec<Item> {
    let mut items = items.to_vec();
    items.sort_unstable();
    items.dedup();
    items
}

fn place_in<Item: Ord>(sorted: &[Item], item: &Item) -> u64 {
    sorted.partition_point(|other| other < item) as u64
}

/// Rewrites the first member's body. It meets the details in the order of `take_details`.
struct Draft<'a> {
    merger: &'a mut Merger,
    kernel: &'a mut Kernel,
    members: &'a [RoutineId],
    place: Register,
    size: usize,
    next_detail: usize,
}

impl Draft<'_> {
    fn block(&mut self, block: &mut Vec<Instruction>) {
        for mut instruction in std::mem::take(block) {
            for inner in instruction.blocks_mut() {
                self.block(inner);
            }
            match &mut instruction {
                Instruction::Define(_, kind, operation) => self.operation(block, *kind, operation),
                Instruction::Store(address, _) => self.address(block, address),
                _ => {}
            }
            block.push(instruction);
        }
    }

    /// What the operation needs is added to the block.
    fn operation(&mut self, block: &mut Vec<Instruction>, kind: Kind, operation: &mut Operation) {
        match operation {
            Operation::Constant(_) => {
                if let Some(words) = self.varying_detail() {
                    *operation = self.word(block, kind, words);
                }
            }
            Operation::Load(address) => self.address(block, address),
            Operation::Look(table, index) => {
                if let Some(tables) = self.varying_detail() {
                    (*table, *index) = self.joined_table(block, &tables, *index);
                }
            }
            Operation::Call(callee, arguments) => {
                if let Some(callees) = self.varying_detail() {
                    let family = distinct(&callees);
                    let places = callees.iter().map(|one| place_in(&family, one));
                    arguments.push(self.int(block, places.collect()));
                    let family = family.iter().map(|&id| RoutineId::new(id as usize));
                    *callee = self.merger.merge(self.kernel, family.collect());
                }
            }
            _ => {}
        }
    }

    /// Each member's value of the next detail, unless all have the same.
    fn varying_detail(&mut self) -> Option<Vec<u64>> {
        let (outlines, detail) = (&self.merger.outlines, self.next_detail);
        self.next_detail += 1;
        let words = self
            .members
            .iter()
            .map(|member| outlines[member.index()].1[detail]);
        let words: Vec<u64> = words.collect();
        words.iter().any(|&word| word != words[0]).then_some(words)
    }

    fn address(&mut self, block: &mut Vec<Instruction>, address: &mut Address) {
        let Address::Fixed(_) = address else { return };
        let Some(slots) = self.varying_detail() else {
            return;
        };
        let first = slots.iter().copied().fold(u64::MAX, u64::min);
        let last = slots.iter().copied().fold(0, u64::max);
        let region = Region {
            first: first as u32,
            length: (last - first + 1) as u32,
        };
        let offsets = slots.iter().map(|slot| slot - first).collect();
        *address = Address::Indexed(region, self.int(block, offsets));
    }

    /// Tables of one length, end to end, and the index into the whole.
    fn joined_table(
        &mut self,
        block: &mut Vec<Instruction>,
        tables: &[u64],
        index: Register,
    ) -> (WordTableId, Register) {
        let parts = distinct(tables);
        let words = |&id: &u64| &self.kernel.word_tables[WordTableId::new(id as usize)];
        let length = words(&parts[0]).len() as u64;
        let joined = parts.iter().flat_map(words).copied().collect();
        let starts = tables.iter().map(|table| length * place_in(&parts, table));
        let start = self.int(block, starts.collect());
        let index = self.define(block, Operation::Binary(Binary::Add, start, index));
        (self.merger.table(self.kernel, joined), index)
    }

    fn int(&mut self, block: &mut Vec<Instruction>, words: Vec<u64>) -> Register {
        let operation = self.word(block, Kind::Int, words);
        self.define(block, operation)
    }

    /// The member's own among the words.
    fn word(&mut self, block: &mut Vec<Instruction>, kind: Kind, words: Vec<u64>) -> Operation {
        let column = match kind {
            Kind::Int => self.merger.column(self.kernel, words),
            Kind::Real => Column::Table(self.merger.table(self.kernel, words)),
        };
        match column {
            Column::Table(table) => Operation::Look(table, self.place),
            Column::Line { start, slope } => {
                let [start, slope] =
                    [start, slope].map(|word| self.define(block, Operation::Constant(word as u64)));
                let rise = Operation::Binary(Binary::Multiply, self.place, slope);
                Operation::Binary(Binary::Add, self.define(block, rise), start)
            }
        }
    }

    fn define(&mut self, block: &mut Vec<Instruction>, operation: Operation) -> Register {
        let register = Register::new(self.size);
        self.size += 1;
        block.push(Instruction::Define(register, Kind::Int, operation));
        register
    }
}
