//! Standard normal draws for the increments of a step, by the ziggurat method (Marsaglia and Tsang,
//! 2000). It is written here because compiled code shares its table, which `rand_distr` keeps private.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};
use std::sync::LazyLock;

use crate::random::{Stream, UNIT};

const TAIL_START: f64 = 3.654_152_885_361_009;

fn density(point: f64) -> f64 {
    libm::exp(-0.5 * point * point)
}

/// The widths of 256 layers of equal area under the density, from the bottom up, and then zero.
/// The bottom layer's area includes the tail.
pub static WIDTHS: LazyLock<[f64; 257]> = LazyLock::new(|| {
    let tail = FRAC_PI_2.sqrt() * libm::erfc(TAIL_START * FRAC_1_SQRT_2);
    let area = TAIL_START * density(TAIL_START) + tail;
    let mut widths = [0.0; 257];
    widths[..2].copy_from_slice(&[area / density(TAIL_START), TAIL_START]);
    for layer in 1..255 {
        let top = density(widths[layer]) + area / widths[layer];
        widths[layer + 1] = (-2.0 * libm::log(top)).sqrt();
    }
    widths
});

static HEIGHTS: LazyLock<[f64; 257]> = LazyLock::new(|| WIDTHS.map(density));

/// Half the number of points across a layer.
pub const MIDDLE: i64 = 1 << 53;

pub fn normal(stream: &mut Stream) -> f64 {
    let word = stream.word();
    normal_from(stream, word)
}

/// The word's low byte picks a layer, and its high 54 bits a point across it.
pub fn normal_from(stream: &mut Stream, word: u64) -> f64 {
    let layer = (word & 0xff) as usize;
    let point = ((word >> 10) as i64 - MIDDLE) as f64 * (WIDTHS[layer] * UNIT);
    if point.abs() < WIDTHS[layer + 1] {
        return point;
    }
    if layer == 0 {
        return tail(stream).copysign(point);
    }
    let (bottom, top) = (HEIGHTS[layer], HEIGHTS[layer + 1]);
    if bottom + stream.uniform() * (top - bottom) < density(point) {
        point
    } else {
        normal(stream)
    }
}

/// By rejection from an exponential (Marsaglia, 1964).
fn tail(stream: &mut Stream) -> f64 {
    loop {
        let excess = stream.exponential() / TAIL_START;
        if excess * excess < 2.0 * stream.exponential() {
            return TAIL_START + excess;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::StreamKey;

    #[test]
    fn the_top_layer_has_the_area_of_the_others() {
        let area = |layer: usize| WIDTHS[layer] * (HEIGHTS[layer + 1] - HEIGHTS[layer]);
        assert!((area(255) / area(1) - 1.0).abs() < 1e-9);
    }

    /// Each count is held to five standard deviations: a false alarm in under 1 of 100,000 seeds.
    #[test]
    fn draws_have_the_right_tails() {
        let mut stream = Stream::new(StreamKey::new(1, "tails", 0), 0);
        let draws: Vec<f64> = (0..4_000_000).map(|_| normal(&mut stream)).collect();
        for level in [-4.0, -3.6, -2.0, -0.2, 0.0, 0.1, 1.0, 2.5, 3.3, 3.7, 4.2] {
            let chance = 0.5 * libm::erfc(level * FRAC_1_SQRT_2);
            let expected = chance * draws.len() as f64;
            let found = draws.iter().filter(|&&draw| draw > level).count() as f64;
            assert!(
                (found - expected).abs() < 5.0 * (expected * (1.0 - chance)).sqrt(),
                "at {level}"
            );
        }
    }
}
