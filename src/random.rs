//! Random streams. Compiled code repeats the fast paths here bit for bit, on the same state.

use std::convert::Infallible;
use std::sync::LazyLock;

/// Names the family of streams from which the paths of one query draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StreamKey(u64);

impl StreamKey {
    /// `side` tells apart several families that one query needs.
    pub fn new(seed: u64, query_name: &str, side: u64) -> Self {
        let words = query_name.bytes().map(u64::from).chain([u64::MAX, side]);
        Self(words.fold(
            mix(seed),
            |hash, word| mix(hash.wrapping_add(GOLDEN) ^ word),
        ))
    }
}

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The output function of SplitMix64 (Steele, Lea and Flood, 2014).
#[inline]
pub fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// xoshiro256++ (Blackman and Vigna, 2021). It is written here because compiled code shares its
/// state, which `rand_xoshiro` keeps private.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream(pub [u64; 4]);

/// The spacing of [`Stream::uniform`].
pub const UNIT: f64 = 1.0 / (1u64 << 53) as f64;

impl Stream {
    /// Each path takes its own four words of one SplitMix64 sequence, so no two start alike.
    #[inline]
    pub fn new(key: StreamKey, path: u64) -> Self {
        let word = |index: u64| {
            path.wrapping_mul(4)
                .wrapping_add(index)
                .wrapping_mul(GOLDEN)
        };
        Self([1, 2, 3, 4].map(|index| mix(key.0.wrapping_add(word(index)))))
    }

    #[inline]
    pub fn word(&mut self) -> u64 {
        let [a, b, c, d] = self.0;
        let (mixed_c, mixed_d) = (c ^ a, d ^ b);
        self.0 = [
            a ^ mixed_d,
            b ^ mixed_c,
            mixed_c ^ (b << 17),
            mixed_d.rotate_left(45),
        ];
        a.wrapping_add(d).rotate_left(23).wrapping_add(a)
    }

    /// From 0 up to, but not including, 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.word() >> 11) as f64 * UNIT
    }

    /// With rate 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        let word = self.word();
        self.exponential_from(word)
    }

    /// The ziggurat method (Marsaglia and Tsang, 2000). The word's low byte picks a layer, and
    /// its high 53 bits a point along it.
    pub fn exponential_from(&mut self, word: u64) -> f64 {
        let layer = (word & 0xff) as usize;
        let (wide, narrow) = (ZIGGURAT[layer], ZIGGURAT[layer + 1]);
        let point = (word >> 11) as f64 * (wide * UNIT);
        if point < narrow {
            return point;
        }
        if layer == 0 {
            return narrow + self.exponential();
        }
        let (bottom, top) = (HEIGHTS[layer], HEIGHTS[layer + 1]);
        let is_under_curve = bottom + self.uniform() * (top - bottom) < libm::exp(-point);
        if is_under_curve {
            point
        } else {
            self.exponential()
        }
    }

    pub fn normal(&mut self) -> f64 {
        rand::RngExt::sample(self, rand_distr::StandardNormal)
    }

    /// An index, with chances in proportion to weights that are not negative and not all zero.
    pub fn pick(&mut self, weights: &[f64]) -> usize {
        let point = self.uniform() * weights.iter().sum::<f64>();
        let mut sum = 0.0;
        let passed = weights.iter().take_while(|&weight| {
            sum += weight;
            sum <= point
        });
        passed.count().min(weights.len() - 1)
    }
}

/// The widths of 256 layers of equal area under `exp(-x)`, from the bottom up, and then zero.
/// The bottom layer's area includes the tail.
pub static ZIGGURAT: LazyLock<[f64; 257]> = LazyLock::new(|| {
    const TAIL_START: f64 = 7.697_117_470_131_05;
    let area = (TAIL_START + 1.0) * libm::exp(-TAIL_START);
    let mut widths = [0.0; 257];
    widths[..2].copy_from_slice(&[TAIL_START + 1.0, TAIL_START]);
    for layer in 1..255 {
        widths[layer + 1] = -libm::log(libm::exp(-widths[layer]) + area / widths[layer]);
    }
    widths
});

static HEIGHTS: LazyLock<[f64; 257]> = LazyLock::new(|| ZIGGURAT.map(|width| libm::exp(-width)));

impl rand::TryRng for Stream {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.word() >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.word())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.fill_with(|| (self.word() >> 56) as u8);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_generator_is_xoshiro() {
        let mut stream = Stream::new(StreamKey::new(1, "query", 0), 7);
        let seed = stream.0.map(u64::to_le_bytes).concat().try_into().unwrap();
        let mut reference = rand_xoshiro::Xoshiro256PlusPlus::from_seed(seed);
        assert!((0..100).all(|_| stream.word() == reference.next_u64()));
    }

    #[test]
    fn the_top_layer_has_the_area_of_the_others() {
        let area = |layer: usize| {
            ZIGGURAT[layer] * ((-ZIGGURAT[layer + 1]).exp() - (-ZIGGURAT[layer]).exp())
        };
        assert!((area(255) / area(1) - 1.0).abs() < 1e-9);
    }

    /// Each count is held to five standard deviations: a false alarm in under 1 of 100,000 seeds.
    #[test]
    fn exponential_draws_have_the_right_tail() {
        let mut stream = Stream::new(StreamKey::new(1, "tail", 0), 0);
        let draws: Vec<f64> = (0..4_000_000).map(|_| stream.exponential()).collect();
        for level in [0.01, 0.06, 0.5, 1.0, 3.0, 7.0, 7.7, 9.0, 11.0_f64] {
            let chance = (-level).exp();
            let expected = chance * draws.len() as f64;
            let found = draws.iter().filter(|&&draw| draw > level).count() as f64;
            assert!(
                (found - expected).abs() < 5.0 * (expected * (1.0 - chance)).sqrt(),
                "at {level}"
            );
        }
    }
}
