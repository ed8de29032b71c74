//! The weighted paths that have reached a level, and the choice of those to copy.
//!
//! Paths at one level are not alike: an early one has more time left, and one way may have more
//! to come than another. So they are kept in *strata*, by way and by lateness. Every stratum gets
//! some copies, which keeps the light but promising ones alive.

use crate::sample::{Branch, Brancher};

/// Into how many strata a formula's horizon is cut.
pub const PERIODS: usize = 32;

/// The shares of the copies that go evenly to the strata, and by weight alone. The rest go by
/// weight times promise, which would be best if the promises were right.
const EVEN_SHARE: f64 = 0.15;
const WEIGHT_SHARE: f64 = 0.05;

pub struct Particle {
    /// `None` stands for the initial state, which may be random.
    pub branch: Option<Branch>,
    pub weight: f64,
    pub stratum: usize,
}

impl Particle {
    pub const ROOT: Self = Self {
        branch: None,
        weight: 1.0,
        stratum: 0,
    };
}

pub fn strata(brancher: &Brancher) -> usize {
    brancher.ways() * PERIODS
}

pub fn stratum(way: usize, lateness: f64) -> usize {
    way * PERIODS + ((lateness * PERIODS as f64) as usize).min(PERIODS - 1)
}

/// Numbered copies of a population.
pub struct Brood<'a> {
    parents: &'a [Particle],
    /// For each parent, the number after its last copy, and the weight of each copy.
    shares: Vec<(u64, f64)>,
}

impl<'a> Brood<'a> {
    /// Systematic resampling from one uniform draw. A parent's copies are expected to weigh what
    /// it does. There must be a parent; `promises` is by stratum, and may be empty.
    pub fn new(parents: &'a mut [Particle], promises: &[f64], count: u64, draw: f64) -> Self {
        parents.sort_by_key(|parent| parent.stratum);
        let mut sum = draw;
        let share = |(parent, chance): (&Particle, f64)| {
            sum += chance * count as f64;
            (sum as u64, parent.weight / (chance * count as f64))
        };
        let mut shares = Vec::from_iter(parents.iter().zip(chances(parents, promises)).map(share));
        // Rounding must not leave the last copy without a parent.
        if let Some((end, _)) = shares.last_mut() {
            *end = count;
        }
        Self { parents, shares }
    }

    /// With the copy's weight.
    pub fn parent(&self, copy: u64) -> (&'a Particle, f64) {
        let index = self.shares.partition_point(|&(end, _)| end <= copy);
        (&self.parents[index], self.shares[index].1)
    }
}

/// They add up to 1. The parents are in the order of their strata.
fn chances(parents: &[Particle], promises: &[f64]) -> Vec<f64> {
    let strata = || parents.chunk_by(|one, other| one.stratum == other.stratum);
    let promised = |parent: &Particle| parent.weight * promises.get(parent.stratum).unwrap_or(&0.0);
    let (weight, promise) = (
        weight_of(parents),
        parents.iter().map(promised).sum::<f64>(),
    );
    let (count, mut chances) = (strata().count() as f64, Vec::with_capacity(parents.len()));
    for stratum in strata() {
        let own_weight = weight_of(stratum);
        chances.extend(stratum.iter().map(|parent| {
            let even = parent.weight / own_weight / count;
            let best = match promise > 0.0 {
                true => promised(parent) / promise,
                false => even,
            };
            EVEN_SHARE * even
                + WEIGHT_SHARE * parent.weight / weight
                + (1.0 - EVEN_SHARE - WEIGHT_SHARE) * best
        }));
    }
    chances
}

pub fn weight_of(particles: &[Particle]) -> f64 {
    particles.iter().map(|particle| particle.weight).sum()
}
