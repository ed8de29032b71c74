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

/// Numbered alarms: each is off, waiting for its time, or ringing.
///
/// The times are the leaves of a tournament, in which each node holds the earlier of its two
/// children. Unlike a heap's, its updates take no branch that the processor must guess.
#[derive(Clone, Debug, Default)]
pub struct Agenda {
    /// A time and its alarm. The root is at 1, and the leaves are the second half. Times are not
    /// negative, so their bits compare as they do.
    nodes: Vec<(u64, usize)>,
    pub ringing: NumberSet,
}

const OFF: (u64, usize) = (f64::INFINITY.to_bits(), 0);

impl Agenda {
    pub fn new(alarms: usize) -> Self {
        Self {
            nodes: vec![OFF; 2 * alarms.next_power_of_two()],
            ringing: NumberSet::new(alarms),
        }
    }

    pub fn clear(&mut self) {
        self.nodes.fill(OFF);
        self.ringing.clear();
    }

    #[inline]
    pub fn earliest(&self) -> f64 {
        f64::from_bits(self.nodes[1].0)
    }

    /// Infinity turns the alarm off.
    #[inline]
    pub fn set(&mut self, alarm: usize, time: f64) {
        self.ringing.remove(alarm);
        self.enter(alarm, time);
    }

    /// Rings every alarm set for `time` or earlier.
    #[inline]
    pub fn ring_until(&mut self, time: f64) {
        while self.earliest() <= time.min(f64::MAX) {
            let alarm = self.nodes[1].1;
            self.enter(alarm, f64::INFINITY);
            self.ringing.insert(alarm);
        }
    }

    /// Gives new times to those of the alarms that wait.
    pub fn retime(&mut self, times: impl Iterator<Item = (usize, f64)>) {
        let leaves = self.nodes.len() / 2;
        for (alarm, time) in times {
            if self.nodes[leaves + alarm].0 != OFF.0 {
                self.nodes[leaves + alarm].0 = time.to_bits();
            }
        }
        for node in (1..leaves).rev() {
            self.nodes[node] = self.nodes[2 * node].min(self.nodes[2 * node + 1]);
        }
    }

    #[inline]
    fn enter(&mut self, alarm: usize, time: f64) {
        let (mut node, mut winner) = (self.nodes.len() / 2 + alarm, (time.to_bits(), alarm));
        if self.nodes[node].0 == winner.0 {
            return;
        }
        while node > 1 {
            self.nodes[node] = winner;
            let rival = self.nodes[node ^ 1];
            winner = std::hint::select_unpredictable(rival.0 < winner.0, rival, winner);
            node /= 2;
        }
        self.nodes[1] = winner;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Stream, StreamKey};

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
