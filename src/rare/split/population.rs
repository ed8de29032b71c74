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
    /// In a family tree, where one is kept.
    pub place: Option<usize>,
}

impl Particle {
    pub const ROOT: Self = Self {
        branch: None,
        weight: 1.0,
        stratum: 0,
        place: None,
    };
}

pub fn strata(brancher: &Brancher) -> usize {
    brancher.ways() * PERIODS
}

pub fn stratum(way: usize, lateness: f64) -> usize {
    way * PERIODS + ((lateness * PERIODS as f64) as usize).min(PERIODS - 1)
}

/// How many copies are made of a population, and of which paths.
#[derive(Clone, Debug, Default)]
pub struct Allotment {
    /// For all ways together.
    pub copies: f64,
    /// Further copies for each way, which keep it alive whatever it seems to promise.
    pub reserved: Vec<f64>,
    /// By stratum. Empty while nothing is known.
    pub promises: Vec<f64>,
}

impl Allotment {
    pub fn even(copies: u64) -> Self {
        Self {
            copies: copies as f64,
            ..Self::default()
        }
    }

    /// The expected number for each parent. They are in the order of their strata.
    fn expected(&self, parents: &[Particle]) -> Vec<f64> {
        let way = |parent: &Particle| parent.stratum / PERIODS;
        let reserved = parents
            .chunk_by(|one, other| way(one) == way(other))
            .flat_map(|own| {
                let reserved = self.reserved.get(way(&own[0])).unwrap_or(&0.0);
                (self.chances(own).into_iter()).map(move |chance| chance * reserved)
            });
        let chances = self.chances(parents).into_iter();
        (chances.zip(reserved))
            .map(|(chance, reserved)| chance * self.copies + reserved)
            .collect()
    }

    /// They add up to 1.
    fn chances(&self, parents: &[Particle]) -> Vec<f64> {
        let strata = || parents.chunk_by(|one, other| one.stratum == other.stratum);
        let promised =
            |parent: &Particle| parent.weight * self.promises.get(parent.stratum).unwrap_or(&0.0);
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
}

/// Numbered copies of a population.
pub struct Brood<'a> {
    parents: &'a [Particle],
    /// For each parent, the number after its last copy, and the weight of each copy.
    shares: Vec<(u64, f64)>,
}

impl<'a> Brood<'a> {
    /// Systematic resampling from one uniform draw. A parent's copies are expected to weigh what
    /// it does.
    pub fn new(parents: &'a mut [Particle], allotment: &Allotment, draw: f64) -> Self {
        parents.sort_by_key(|parent| parent.stratum);
        let mut sum = draw;
        let share = |(parent, expected): (&Particle, f64)| {
            sum += expected;
            (sum as u64, parent.weight / expected)
        };
        let shares = parents.iter().zip(allotment.expected(parents)).map(share);
        Self {
            shares: shares.collect(),
            parents,
        }
    }

    pub fn count(&self) -> u64 {
        self.shares.last().map_or(0, |&(end, _)| end)
    }

    /// With the copy's weight.
    pub fn parent(&self, copy: u64) -> (&'a Particle, f64) {
        let index = self.shares.partition_point(|&(end, _)| end <= copy);
        (&self.parents[index], self.shares[index].1)
    }
}

pub fn weight_of(particles: &[Particle]) -> f64 {
    particles.iter().map(|particle| particle.weight).sum()
}
