//! A set of states, each packed into as few words as its values need and numbered as it is found.
//!
//! A variable without a narrow range begins with a few bits. When it outgrows them it is given
//! more at the end of the state. Those are zero in every earlier state, and the hash ignores
//! trailing zeros, so nothing is packed or hashed again.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::exact::chain::StateId;
use crate::ir::*;
use crate::random::mix;

/// A declared range of more bits than this is seldom used up.
const WIDEST_FIRST_PIECE: u32 = 24;
const FIRST_PIECE: u32 = 2;
const CACHED_STATES: usize = 1 << 16;

pub struct Store {
    fields: Vec<Field>,
    field_of: Vec<Option<u32>>,
    /// The words of one state, and how many bits of the last are taken.
    stride: usize,
    taken_bits: u32,
    states: Vec<u64>,
    table: HashTable<StateId>,
    candidate: Vec<u64>,
}

struct Field {
    variable: VariableId,
    coding: Coding,
    /// From the low bits of the code up.
    pieces: Vec<Piece>,
    bits: u32,
    is_open_ended: bool,
    /// The greatest code so far, and how many states there were when it came.
    record: (u64, usize),
}

/// Makes the common values small numbers.
#[derive(Clone, Copy)]
enum Coding {
    Above(i64),
    Zigzag,
    Reversed,
}

#[derive(Clone, Copy)]
struct Piece {
    word: usize,
    shift: u32,
    mask: u64,
    /// The bits of the code that earlier pieces hold.
    skipped: u32,
}

impl Coding {
    #[inline]
    fn encode(self, word: u64) -> u64 {
        match self {
            Coding::Above(low) => word.wrapping_sub(low as u64),
            Coding::Zigzag => (word << 1) ^ ((word as i64 >> 63) as u64),
            Coding::Reversed => word.reverse_bits(),
        }
    }

    #[inline]
    fn decode(self, code: u64) -> u64 {
        match self {
            Coding::Above(low) => code.wrapping_add(low as u64),
            Coding::Zigzag => (code >> 1) ^ (code & 1).wrapping_neg(),
            Coding::Reversed => code.reverse_bits(),
        }
    }
}

fn bits_of(code: u64) -> u32 {
    u64::BITS - code.leading_zeros()
}

/// With SplitMix64's mixing function, which leaves zero as it is.
#[inline]
pub fn hash(words: impl DoubleEndedIterator<Item = u64>) -> u64 {
    words.rfold(0, |hash, word| mix(hash ^ word))
}

impl Store {
    pub fn new(model: &Model, variables: &[VariableId]) -> Self {
        let mut store = Self {
            fields: Vec::new(),
            field_of: vec![None; model.variables.len()],
            stride: 1,
            taken_bits: 0,
            states: Vec::new(),
            table: HashTable::new(),
            candidate: vec![0],
        };
        for &variable in variables {
            let domain = model.variables[variable].domain;
            let (coding, bits) = match (domain, model.int_bounds(domain)) {
                (_, Some((i64::MIN, _))) => (Coding::Zigzag, u64::BITS),
                (_, Some((low, high))) => (Coding::Above(low), bits_of(high.abs_diff(low))),
                (Domain::Bool, _) => (Coding::Above(0), 1),
                _ => (Coding::Reversed, u64::BITS),
            };
            let is_open_ended = bits > WIDEST_FIRST_PIECE;
            store.field_of[variable.index()] = Some(store.fields.len() as u32);
            store.fields.push(Field {
                variable,
                coding,
                pieces: Vec::new(),
                bits: 0,
                is_open_ended,
                record: (0, 0),
            });
            let bits = if is_open_ended {
                FIRST_PIECE
            } else {
                bits.max(1)
            };
            store.widen(store.fields.len() - 1, bits);
        }
        store
    }

    pub fn len(&self) -> usize {
        self.states.len() / self.stride
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.states[..]) + self.table.allocation_size()
    }

    /// What loading a state costs, in the meter's units.
    pub fn loading_cost(&self) -> u64 {
        2 * self.fields.len() as u64
    }

    /// What looking a state up costs. A large table is not in the cache.
    #[inline]
    pub fn lookup_cost(&self) -> u64 {
        8 * self.stride as u64
            + if self.table.len() > CACHED_STATES {
                100
            } else {
                10
            }
    }

    /// What a new state costs besides, with fresh memory and the table's growth.
    pub fn growth_cost(&self) -> u64 {
        40 * self.stride as u64 + 2 * self.lookup_cost()
    }

    /// The least that a state takes.
    pub fn bytes_a_state(&self) -> usize {
        self.stride * size_of::<u64>() + size_of::<StateId>()
    }

    /// Frees what only adding states needs.
    pub fn close(&mut self) {
        self.table = HashTable::new();
        self.states.shrink_to_fit();
    }

    /// A variable without a narrow range that has taken a new extreme in the later half of the
    /// states. A real counts always.
    pub fn growing(&self) -> Option<VariableId> {
        let recency = |field: &&Field| match field.coding {
            Coding::Reversed => self.len() / 2,
            _ => field.record.1,
        };
        let open = self.fields.iter().filter(|field| field.is_open_ended);
        let latest = open.max_by_key(recency);
        (latest.filter(|field| recency(field) >= self.len() / 2)).map(|field| field.variable)
    }

    fn packed(&self, state: usize) -> &[u64] {
        &self.states[state * self.stride..][..self.stride]
    }

    /// Sets the words of the state's variables.
    #[inline]
    pub fn load(&self, state: usize, words: &mut [u64]) {
        let packed = self.packed(state);
        for field in &self.fields {
            let part =
                |piece: &Piece| (packed[piece.word] >> piece.shift & piece.mask) << piece.skipped;
            let code = field
                .pieces
                .iter()
                .fold(0, |code, piece| code | part(piece));
            words[field.variable.index()] = field.coding.decode(code);
        }
    }

    pub fn insert(&mut self, words: &[u64]) -> StateId {
        for index in 0..self.fields.len() {
            self.set(index, words);
        }
        self.insert_candidate()
    }

    /// For a state that differs from one in the store only in what was written.
    #[inline]
    pub fn insert_successor(
        &mut self,
        source: usize,
        written: impl Iterator<Item = VariableId>,
        words: &[u64],
    ) -> StateId {
        let packed = &self.states[source * self.stride..][..self.stride];
        (self.candidate.iter_mut().zip(packed)).for_each(|(copy, word)| *copy = *word);
        for variable in written {
            if let Some(index) = self.field_of[variable.index()] {
                self.set(index as usize, words);
            }
        }
        self.insert_candidate()
    }

    #[inline]
    fn set(&mut self, index: usize, words: &[u64]) {
        let field = &self.fields[index];
        let code = field.coding.encode(words[field.variable.index()]);
        if code > field.record.0 {
            self.make_room(index, code);
        }
        for piece in &self.fields[index].pieces {
            let word = &mut self.candidate[piece.word];
            *word &= !(piece.mask << piece.shift);
            *word |= (code >> piece.skipped & piece.mask) << piece.shift;
        }
    }

    #[cold]
    fn make_room(&mut self, index: usize, code: u64) {
        self.fields[index].record = (code, self.len());
        let bits = self.fields[index].bits;
        if bits_of(code) > bits {
            self.widen(index, bits_of(code).max(2 * bits).min(u64::BITS) - bits);
        }
    }

    fn widen(&mut self, index: usize, bits: u32) {
        if self.taken_bits + bits > u64::BITS {
            self.add_word();
        }
        let field = &mut self.fields[index];
        field.pieces.push(Piece {
            word: self.stride - 1,
            shift: self.taken_bits,
            mask: u64::MAX >> (u64::BITS - bits),
            skipped: field.bits,
        });
        field.bits += bits;
        self.taken_bits += bits;
    }

    fn add_word(&mut self) {
        let (count, old) = (self.len(), self.stride);
        (self.stride, self.taken_bits) = (old + 1, 0);
        self.candidate.push(0);
        self.states.resize(count * self.stride, 0);
        for state in (0..count).rev() {
            self.states
                .copy_within(state * old..(state + 1) * old, state * self.stride);
            self.states[state * self.stride + old] = 0;
        }
    }

    #[inline]
    fn insert_candidate(&mut self) -> StateId {
        let (states, stride, candidate) = (&self.states, self.stride, &self.candidate);
        let packed = |state: StateId| states[state as usize * stride..][..stride].iter();
        let entry = self.table.entry(
            hash(candidate.iter().copied()),
            |&state| packed(state).eq(candidate),
            |&state| hash(packed(state).copied()),
        );
        match entry {
            Entry::Occupied(found) => *found.get(),
            Entry::Vacant(room) => {
                let state = *room.insert((states.len() / stride) as StateId).get();
                self.states.extend_from_slice(&self.candidate);
                state
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Span;
    use crate::random::{Stream, StreamKey};

    #[test]
    fn states_keep_their_numbers_and_values_as_fields_grow() {
        let mut model = Model::default();
        let small = Domain::Int { low: -3, high: 4 };
        let domains = [
            Domain::INT,
            small,
            Domain::Real,
            Domain::NATURAL,
            Domain::INT,
        ];
        let variables = domains.map(|domain| {
            model.variables.push(Variable {
                name: String::new(),
                domain,
                role: Role::State,
                owner: None,
                span: Span::NONE,
            })
        });
        let mut stream = Stream::new(StreamKey::new(1, "store", 0), 0);
        let mut store = Store::new(&model, &variables);
        let states: Vec<[u64; 5]> = (0..640)
            .map(|count| {
                let wide = stream.word() >> (63 - count / 10);
                let small = (count % 8 - 3) as u64;
                [
                    wide.wrapping_neg(),
                    small,
                    (count as f64 / 7.0).to_bits(),
                    wide >> 1,
                    wide,
                ]
            })
            .collect();
        for _ in 0..2 {
            for (number, state) in states.iter().enumerate() {
                assert_eq!(store.insert(state) as usize, number);
            }
        }
        for (number, state) in states.iter().enumerate() {
            let mut words = [0; 5];
            store.load(number, &mut words);
            assert_eq!(&words, state);
        }
    }
}
