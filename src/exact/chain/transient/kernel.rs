//! The product of a system's matrix with a vector, laid out for speed.
//!
//! Rows go in slices of four, padded to one length and interleaved, so that four sums advance at
//! once and the loop's length seldom changes. Most chains have few distinct weights. An entry then
//! takes six bytes: its target, and its weight's index in a table.

use super::super::double::Double;
use super::super::rounding::power_of_two;
use super::system::{Place, Row, System, WORK_PER_ENTRY};
use super::{Halt, Meter};

const LANES: usize = 4;
const CODES: usize = 1 << 16;
/// A vector is scaled so that its greatest entry starts just below two to this power.
pub const TOP_EXPONENT: i32 = 400;
/// Less becomes zero, so that the processor is not slowed by subnormal numbers.
const FLOOR: f64 = power_of_two(TOP_EXPONENT - 1020);

pub struct Kernel {
    /// For each slice, the length of its rows.
    widths: Vec<u32>,
    targets: Vec<[Place; LANES]>,
    /// If there are none, `weights` has one number for each target.
    codes: Option<Vec<[u16; LANES]>>,
    weights: Numbers,
    stays: Numbers,
    pub gains: Vec<f64>,
    pub most_leak: f64,
}

/// Floats, which have tails if they are to be read as [`Double`]s.
#[derive(Clone, Default)]
pub struct Numbers {
    pub heads: Vec<f64>,
    pub tails: Vec<f64>,
}

impl Numbers {
    #[inline(always)]
    pub fn get(&self, index: usize) -> Double {
        Double::new(self.heads[index], self.tails[index])
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, number: Double) {
        (self.heads[index], self.tails[index]) = (number.head, number.tail);
    }

    fn push(&mut self, number: Double, with_tail: bool) {
        self.heads.push(number.head);
        if with_tail {
            self.tails.push(number.tail);
        }
    }
}

impl Kernel {
    /// Only a kernel `with_tails` can take precise steps.
    pub fn new(system: &System, with_tails: bool, meter: &Meter) -> Result<Self, Halt> {
        let room = system.entries / LANES + system.entries / 64;
        let mut kernel = Self {
            widths: Vec::new(),
            targets: Vec::with_capacity(room),
            codes: Some(Vec::with_capacity(room)),
            weights: Numbers::default(),
            stays: Numbers::default(),
            gains: Vec::with_capacity(system.size()),
            most_leak: 0.0,
        };
        let mut dictionary = Dictionary::new(system.entries);
        let mut rows: [Row; LANES] = Default::default();
        for first in (0..system.size()).step_by(LANES) {
            for (place, row) in (first..).zip(&mut rows) {
                if place < system.size() {
                    system.step(place, row);
                    kernel.gains.push(row.gain.head);
                } else {
                    *row = Row::default();
                }
                kernel.stays.push(row.stay, with_tails);
                kernel.most_leak = kernel.most_leak.max(row.leak.head);
            }
            let width = rows.iter().map(|row| row.moves.len()).fold(0, usize::max);
            meter.spend(2 * WORK_PER_ENTRY * (LANES * (width + 1)) as u64)?;
            kernel.widths.push(width as u32);
            for index in 0..width {
                let padding = (first as Place, Double::ZERO);
                let entries =
                    (rows.each_ref()).map(|row| *row.moves.get(index).unwrap_or(&padding));
                kernel.push(entries, &mut dictionary, with_tails);
            }
        }
        if kernel.codes.is_some() {
            // A table as long as any code needs no check of the index.
            kernel.weights.heads = vec![0.0; CODES];
            for (head, weight) in kernel.weights.heads.iter_mut().zip(&dictionary.weights) {
                *head = weight.head;
            }
            kernel.weights.tails = dictionary
                .weights
                .iter()
                .map(|weight| weight.tail)
                .collect();
        }
        Ok(kernel)
    }

    fn push(
        &mut self,
        entries: [(Place, Double); LANES],
        dictionary: &mut Dictionary,
        with_tails: bool,
    ) {
        self.targets.push(entries.map(|entry| entry.0));
        if dictionary.weights.len() + LANES >= CODES {
            for code in self.codes.take().into_iter().flatten().flatten() {
                self.weights
                    .push(dictionary.weights[code as usize], with_tails);
            }
        }
        match &mut self.codes {
            Some(codes) => codes.push(entries.map(|entry| dictionary.code(entry.1))),
            None => (entries.iter()).for_each(|entry| self.weights.push(entry.1, with_tails)),
        }
    }

    /// The length of a vector, padding included.
    pub fn padded_size(&self) -> usize {
        self.stays.heads.len()
    }

    /// Sets `next` to `P * vector`, and adds `weight * vector` to `sum`.
    pub fn step(&self, vector: &[f64], next: &mut [f64], weight: f64, sum: &mut [f64]) {
        let vectors = (vector, next, sum);
        match (&self.codes, self.weights.heads.first_chunk::<CODES>()) {
            (Some(codes), Some(table)) => {
                self.sweep(codes, |code| table[code as usize], weight, vectors);
            }
            _ => self.sweep(
                self.weights.heads.as_chunks().0,
                |head| head,
                weight,
                vectors,
            ),
        }
    }

    #[inline(always)]
    fn sweep<Code: Copy>(
        &self,
        mut codes: &[[Code; LANES]],
        decode: impl Fn(Code) -> f64,
        weight: f64,
        (vector, next, sum): (&[f64], &mut [f64], &mut [f64]),
    ) {
        let mut targets = self.targets.as_slice();
        let inputs =
            (self.stays.heads.as_chunks::<LANES>().0.iter()).zip(vector.as_chunks::<LANES>().0);
        let outputs =
            (next.as_chunks_mut::<LANES>().0.iter_mut()).zip(sum.as_chunks_mut::<LANES>().0);
        for ((&width, (stay, own)), (next, sum)) in self.widths.iter().zip(inputs).zip(outputs) {
            let (own_targets, own_codes);
            (own_targets, targets) = targets.split_at(width as usize);
            (own_codes, codes) = codes.split_at(width as usize);
            let mut total = [0.0; LANES];
            for lane in 0..LANES {
                total[lane] = stay[lane] * own[lane];
            }
            for (target, code) in own_targets.iter().zip(own_codes) {
                for lane in 0..LANES {
                    total[lane] += decode(code[lane]) * vector[target[lane] as usize];
                }
            }
            for lane in 0..LANES {
                next[lane] = if total[lane] < FLOOR {
                    0.0
                } else {
                    total[lane]
                };
            }
            if weight != 0.0 {
                for lane in 0..LANES {
                    sum[lane] += weight * own[lane];
                }
            }
        }
    }

    /// The same in twice the precision.
    pub fn precise_step(
        &self,
        vector: &Numbers,
        next: &mut Numbers,
        weight: f64,
        sum: &mut Numbers,
    ) {
        let mut end = 0;
        for (slice, &width) in self.widths.iter().enumerate() {
            let places = lanes(slice);
            let mut total = Lanes::default();
            total.add_products(
                &Lanes::gather(&self.stays, places),
                &Lanes::gather(vector, places),
            );
            let start = end;
            end += width as usize;
            for index in start..end {
                let codes = match &self.codes {
                    Some(codes) => codes[index].map(usize::from),
                    None => lanes(index),
                };
                let values =
                    Lanes::gather(vector, self.targets[index].map(|target| target as usize));
                total.add_products(&Lanes::gather(&self.weights, codes), &values);
            }
            for (lane, place) in places.into_iter().enumerate() {
                let total = total.get(lane).normalised();
                next.set(
                    place,
                    if total.head < FLOOR {
                        Double::ZERO
                    } else {
                        total
                    },
                );
                if weight != 0.0 {
                    sum.set(
                        place,
                        sum.get(place) + (weight * vector.heads[place]).into(),
                    );
                }
            }
        }
    }

    /// The chance to move on in a step, which nine in ten places reach. From a sample.
    pub fn usual_pace(&self) -> f64 {
        let sample = self
            .stays
            .heads
            .iter()
            .step_by(self.padded_size() / 1000 + 1);
        let mut paces: Vec<f64> = sample.map(|stay| 1.0 - stay).collect();
        paces.sort_by(f64::total_cmp);
        paces[paces.len() / 10]
    }
}

#[inline(always)]
fn lanes(slice: usize) -> [usize; LANES] {
    std::array::from_fn(|lane| LANES * slice + lane)
}

/// A [`Double`] for each row of a slice, laid out for vector instructions.
#[derive(Default)]
struct Lanes {
    heads: [f64; LANES],
    tails: [f64; LANES],
}

impl Lanes {
    #[inline(always)]
    fn gather(numbers: &Numbers, indices: [usize; LANES]) -> Self {
        let mut lanes = Self::default();
        for (lane, index) in indices.into_iter().enumerate() {
            (lanes.heads[lane], lanes.tails[lane]) = (numbers.heads[index], numbers.tails[index]);
        }
        lanes
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> Double {
        Double::new(self.heads[lane], self.tails[lane])
    }

    #[inline(always)]
    fn add_products(&mut self, left: &Self, right: &Self) {
        for lane in 0..LANES {
            let sum = self.get(lane).add_product(left.get(lane), right.get(lane));
            (self.heads[lane], self.tails[lane]) = (sum.head, sum.tail);
        }
    }
}

/// Numbers the distinct weights, by open addressing.
struct Dictionary {
    weights: Vec<Double>,
    /// Each is empty or one more than a code. At least half are empty.
    slots: Vec<u16>,
}

impl Dictionary {
    fn new(entries: usize) -> Self {
        Self {
            weights: Vec::new(),
            slots: vec![0; 2 * (entries + 1).min(CODES).next_power_of_two()],
        }
    }

    #[inline]
    fn code(&mut self, weight: Double) -> u16 {
        let bits = weight.head.to_bits() ^ weight.tail.to_bits().rotate_left(29);
        let mut slot = (bits.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 47) as usize;
        loop {
            slot = (slot + 1) & (self.slots.len() - 1);
            match self.slots[slot].checked_sub(1) {
                Some(code) if self.weights[code as usize] == weight => return code,
                Some(_) => {}
                None => {
                    self.weights.push(weight);
                    self.slots[slot] = self.weights.len() as u16;
                    return self.slots[slot] - 1;
                }
            }
        }
    }
}
