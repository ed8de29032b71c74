//! `population.sha` in equal steps of Platen's scheme of weak order two, with the Brownian bridge's
//! test between them: does the population fall to 0.4 within 10 time units?

use rand::RngExt;

use crate::{Rng, uniform};

/// The fewest with which the bias is as small as smcc's, at worst 8.5e-5 over the barriers 0.3, 0.4
/// and 0.6. At one barrier alone, errors may cancel.
const STEPS: u32 = 200;
const LENGTH: f64 = 10.0 / STEPS as f64;
const NOISE: f64 = 0.4;
const BARRIER: f64 = 0.4;

fn drift(size: f64) -> f64 {
    size * (1.0 - size)
}

pub fn path(rng: &mut Rng) -> f64 {
    let mut size = 1.0;
    for _ in 0..STEPS {
        let kick = NOISE * LENGTH.sqrt() * rng.sample::<f64, _>(rand_distr::StandardNormal);
        let (slope, twist) = (drift(size), 0.5 * (kick * kick - NOISE * NOISE * LENGTH));
        let euler = size * (1.0 + kick) + slope * LENGTH;
        let next =
            size * (1.0 + kick + twist) + 0.5 * LENGTH * (slope * (1.0 + kick) + drift(euler));
        // With the noise at the start times that at the barrier, the test is of order two as well.
        let variance = NOISE * NOISE * BARRIER * LENGTH * size;
        let product = 2.0 * (size - BARRIER) * (next - BARRIER);
        if product < 15.0 * variance && uniform(rng) < (-product / variance).exp() {
            return 1.0;
        }
        size = next;
    }
    0.0
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// Kolmogorov's backward equation in the logarithm of the size, by explicit differences with
    /// this many cells between the barrier and the start.
    fn by_differences(cells: usize) -> f64 {
        let (width, rounds) = (-BARRIER.ln() / cells as f64, 4 * cells * cells);
        let diffusion = 0.5 * NOISE * NOISE;
        let mut chances = vec![0.0; 3 * cells];
        chances[0] = 1.0;
        for _ in 0..rounds {
            let old = chances.clone();
            for (cell, near) in (1..).zip(old.windows(3)) {
                let pull = 1.0 - diffusion - BARRIER * (cell as f64 * width).exp();
                let bend = (near[2] - 2.0 * near[1] + near[0]) / (width * width);
                let slope = (near[2] - near[0]) / (2.0 * width);
                chances[cell] += (diffusion * bend + pull * slope) * 10.0 / rounds as f64;
            }
            chances[3 * cells - 1] = chances[3 * cells - 2];
        }
        chances[cells]
    }

    /// The bound is five standard deviations: a false alarm in under 1 of a million seeds.
    #[test]
    fn agrees_with_the_backward_equation() {
        let reference = (4.0 * by_differences(100) - by_differences(50)) / 3.0;
        assert!((reference - 0.231_449).abs() < 1e-6, "{reference}");
        let mut rng = Rng::seed_from_u64(1);
        let found = (0..2_000_000).map(|_| path(&mut rng)).sum::<f64>() / 2e6;
        assert!((found - reference).abs() < 1.5e-3, "{found}");
    }
}
