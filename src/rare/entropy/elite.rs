//! The paths of a round that came far enough to learn from.

use crate::sample::Weighed;

/// Weights are flattened until they are worth this many paths.
const LEAST_EFFECTIVE: f64 = 30.0;

#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub path: u64,
    pub log_weight: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Elite {
    /// Infinity for hits.
    pub level: f64,
    pub members: Vec<Member>,
}

impl Elite {
    /// Each path has the weight that it had on reaching the level.
    pub fn reaching(level: f64, paths: &[Weighed]) -> Self {
        let member = |path: &Weighed| {
            let &(_, log_weight) = path.records.iter().find(|record| record.0 >= level)?;
            Some(Member {
                path: path.path,
                log_weight,
            })
        };
        Self {
            level,
            members: paths.iter().filter_map(member).collect(),
        }
    }

    pub fn of_hits<'a>(hits: impl Iterator<Item = &'a Weighed>) -> Self {
        let member = |&Weighed {
                          path, log_weight, ..
                      }| Member { path, log_weight };
        Self {
            level: f64::INFINITY,
            members: hits.map(member).collect(),
        }
    }

    fn heaviest(&self) -> f64 {
        self.members
            .iter()
            .map(|member| member.log_weight)
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// Raised to a power, and relative to the heaviest.
    fn weights(&self, power: f64) -> impl Iterator<Item = f64> + Clone {
        let heaviest = self.heaviest();
        self.members
            .iter()
            .map(move |member| libm::exp(power * (member.log_weight - heaviest)))
    }

    /// The logarithm of the sum of the weights.
    pub fn log_mass(&self) -> f64 {
        self.heaviest() + libm::log(self.weights(1.0).sum())
    }

    /// Kish's effective sample size.
    pub fn effective(&self) -> f64 {
        effective(self.weights(1.0))
    }

    /// Weights to learn from, which add up to their effective size. Where a few paths would
    /// outweigh the rest, a power below 1 aims only part of the way to the best tilt.
    pub fn tempered(&self) -> Vec<f64> {
        let wanted = LEAST_EFFECTIVE.min(self.members.len() as f64 / 2.0);
        let powers = std::iter::successors(Some(1.0), |power| Some(power * 0.85));
        let power = powers
            .take(80)
            .find(|&power| effective(self.weights(power)) >= wanted);
        let weights = self.weights(power.unwrap_or(0.0));
        let scale = effective(weights.clone()) / weights.clone().sum::<f64>();
        weights.map(|weight| weight * scale).collect()
    }
}

fn effective(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let (sum, squares): (f64, f64) = (
        weights.clone().sum(),
        weights.map(|weight| weight * weight).sum(),
    );
    if squares > 0.0 {
        sum * sum / squares
    } else {
        0.0
    }
}
