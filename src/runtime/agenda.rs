//! Timers and work lists for models too large to scan at every step.

/// A set of small numbers that finds its least member without reading every word.
#[derive(Clone, Debug, Default)]
pub struct NumberSet {
    words: Vec<u64>,
    /// One bit for each word that is not empty.
    summary: Vec<u64>,
}

impl NumberSet {
    pub fn new(capacity: usize) -> Self {
        let words = capacity.div_ceil(64);
        Self {
            words: vec![0; words],
            summary: vec![0; words.div_ceil(64)],
        }
    }

    pub fn clear(&mut self) {
        self.words.fill(0);
        self.summary.fill(0);
    }

    pub fn insert(&mut self, number: usize) {
        self.words[number / 64] |= 1 << (number % 64);
        self.summary[number / 4096] |= 1 << (number / 64 % 64);
    }

    pub fn remove(&mut self, number: usize) {
        self.words[number / 64] &= !(1 << (number % 64));
        if self.words[number / 64] == 0 {
            self.summary[number / 4096] &= !(1 << (number / 64 % 64));
        }
    }

    /// Each word that is not empty, with the number of its first bit.
    fn filled_words(&self) -> impl Iterator<Item = (usize, u64)> {
        let indices = self
            .summary
            .iter()
            .enumerate()
            .flat_map(|(high, &bits)| members(high * 64, bits));
        indices.map(|index| (index * 64, self.words[index]))
    }

    pub fn first(&self) -> Option<usize> {
        let high = self.summary.iter().position(|&bits| bits != 0)?;
        let index = high * 64 + self.summary[high].trailing_zeros() as usize;
        Some(index * 64 + self.words[index].trailing_zeros() as usize)
    }

    pub fn count_below(&self, end: usize) -> usize {
        let words = self.filled_words().take_while(|&(base, _)| base < end);
        let below = |(base, bits): (usize, u64)| bits << 64usize.saturating_sub(end - base);
        words.map(|word| below(word).count_ones() as usize).sum()
    }

    /// The member with `rank` smaller ones.
    pub fn nth(&self, mut rank: usize) -> Option<usize> {
        for (base, bits) in self.filled_words() {
            match rank.checked_sub(bits.count_ones() as usize) {
                Some(remaining) => rank = remaining,
                None => return members(base, bits).nth(rank),
            }
        }
        None
    }
}

fn members(base: usize, bits: u64) -> impl Iterator<Item = usize> {
    let remaining = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
    remaining
        .take_while(|&bits| bits != 0)
        .map(move |bits| base + bits.trailing_zeros() as usize)
}

/// Numbered alarms: each is off, waiting in a binary heap for its time, or ringing.
#[derive(Clone, Debug, Default)]
pub struct Agenda {
    heap: Vec<(f64, u32)>,
    /// Each alarm's place in the heap.
    places: Vec<u32>,
    pub ringing: NumberSet,
}

const ABSENT: u32 = u32::MAX;

impl Agenda {
    pub fn new(alarms: usize) -> Self {
        Self {
            heap: Vec::new(),
            places: vec![ABSENT; alarms],
            ringing: NumberSet::new(alarms),
        }
    }

    pub fn clear(&mut self) {
        self.heap.clear();
        self.places.fill(ABSENT);
        self.ringing.clear();
    }

    pub fn earliest(&self) -> f64 {
        self.heap.first().map_or(f64::INFINITY, |&(time, _)| time)
    }

    /// Infinity turns the alarm off.
    pub fn set(&mut self, alarm: usize, time: f64) {
        self.ringing.remove(alarm);
        match (self.places[alarm], time < f64::INFINITY) {
            (ABSENT, false) => {}
            (ABSENT, true) => {
                self.heap.push((time, alarm as u32));
                self.settle(self.heap.len() - 1, (time, alarm as u32));
            }
            (place, false) => self.take(place as usize),
            (place, true) => self.settle(place as usize, (time, alarm as u32)),
        }
    }

    /// Rings every alarm set for `time` or earlier.
    pub fn ring_until(&mut self, time: f64) {
        while let Some(&(_, alarm)) = self.heap.first().filter(|&&(due, _)| due <= time) {
            self.take(0);
            self.ringing.insert(alarm as usize);
        }
    }

    fn take(&mut self, place: usize) {
        let (_, alarm) = self.heap.swap_remove(place);
        self.places[alarm as usize] = ABSENT;
        if let Some(&moved) = self.heap.get(place) {
            self.settle(place, moved);
        }
    }

    /// Puts the entry at `place`, or as far above or below it as the heap's order asks.
    fn settle(&mut self, mut place: usize, entry: (f64, u32)) {
        while place > 0 && self.heap[(place - 1) / 2].0 > entry.0 {
            self.put(place, self.heap[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        while 2 * place + 1 < self.heap.len() {
            let (left, right) = (2 * place + 1, (2 * place + 2).min(self.heap.len() - 1));
            let child = left + usize::from(self.heap[right].0 < self.heap[left].0);
            if self.heap[child].0 >= entry.0 {
                break;
            }
            self.put(place, self.heap[child]);
            place = child;
        }
        self.put(place, entry);
    }

    fn put(&mut self, place: usize, entry: (f64, u32)) {
        self.heap[place] = entry;
        self.places[entry.1 as usize] = place as u32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::random::{Stream, StreamKey};

    #[test]
    fn agrees_with_a_plain_list() {
        const ALARMS: usize = 5000;
        let mut stream = Stream::new(StreamKey::new(1, "agenda", 0), 0);
        let (mut agenda, mut times) = (Agenda::new(ALARMS), vec![f64::INFINITY; ALARMS]);
        for _ in 0..30_000 {
            let alarm = stream.word() as usize % ALARMS;
            times[alarm] = if stream.uniform() < 0.3 {
                f64::INFINITY
            } else {
                stream.uniform()
            };
            agenda.set(alarm, times[alarm]);
        }
        agenda.ring_until(0.1);
        let ringing: Vec<usize> = (0..ALARMS).filter(|&alarm| times[alarm] <= 0.1).collect();
        let earliest = times
            .iter()
            .copied()
            .filter(|&time| time > 0.1)
            .fold(f64::INFINITY, f64::min);
        assert_eq!(agenda.earliest(), earliest);
        assert_eq!(agenda.ringing.first(), Some(ringing[0]));
        for (rank, &alarm) in ringing.iter().enumerate() {
            assert_eq!(agenda.ringing.nth(rank), Some(alarm));
            assert_eq!(agenda.ringing.count_below(alarm), rank);
        }
    }
}
