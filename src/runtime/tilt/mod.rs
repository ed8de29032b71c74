//! Draws a path from a mixture of tilted distributions, and keeps its likelihood ratio.
//!
//! Every random decision is a race or a choice among numbered *options*, and a continuous draw is
//! a choice among bins of its distribution. A tilt multiplies each option's rate or weight by a
//! factor, which may depend on anything that has happened before. A path follows one component of
//! the mixture, but is weighed against all of them (Veach and Guibas, 1995).

mod bins;
mod table;
mod tree;

use std::sync::Arc;

pub use bins::BINS;
pub use table::{Feature, Row, Table, Tally};
pub use tree::{Node, Tree};

use crate::ir::{Distribution, Model, Value};
use crate::random::Stream;

/// How many decisions a burst of exploration lasts.
const BURST: u32 = 12;
/// A decision is a surprise if the tree gave it less than this share of what exploration did.
const SURPRISE: f64 = 0.5;
/// Scores are features in steps of one over this.
const SCORE_STEPS: f64 = 64.0;
/// A score this near to 1 is at its target.
const AT_TARGET: f64 = 1e-9;

/// An outcome of a decision, numbered across the whole model.
pub type OptionId = u32;

#[derive(Clone, Debug)]
pub struct Component {
    /// Its chance in the mixture.
    pub share: f64,
    pub tree: Arc<Tree>,
    /// The odds with which a decision is made evenly among its options instead.
    pub exploration: f64,
    /// Whether those odds are even for a while after a surprise, and after each new peak from
    /// this level on.
    pub bursts_from: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Mixture {
    pub components: Vec<Component>,
    /// The score whose peaks are levels.
    pub way: usize,
}

/// One component's view of the path.
#[derive(Clone, Copy, Default)]
struct Follower {
    /// Of its density to the model's.
    log_ratio: f64,
    leaf: usize,
    burst: u32,
    /// In the pending decision an option has `scale * factor * weight + even`, and all have `total`.
    scale: f64,
    even: f64,
    total: f64,
}

#[derive(Clone, Default)]
pub struct Tilter {
    mixture: Arc<Mixture>,
    chosen: usize,
    followers: Vec<Follower>,
    features: Vec<Feature>,
    is_context_stale: bool,
    /// The options of the pending decision, with their positive rates or weights.
    offers: Vec<(OptionId, f64)>,
    /// When the pending race began.
    racing_since: Option<f64>,
    at_target_since: Option<f64>,
    pub decisions: u64,
    /// The highest value of each score.
    pub peaks: Vec<f64>,
    /// Each new highest level, with the logarithm of the path's weight when it came.
    pub records: Vec<(f64, f64)>,
    /// What the path does until it reaches this level.
    pub recording: Option<(f64, Table)>,
    /// The table's row for the current features.
    row: Option<usize>,
}

impl Tilter {
    /// `point` is a uniform draw, which picks the component.
    pub fn begin(&mut self, mixture: &Arc<Mixture>, mut point: f64, record_until: Option<f64>) {
        if !Arc::ptr_eq(mixture, &self.mixture) {
            self.mixture = mixture.clone();
        }
        let is_passed = |component: &&Component| {
            point -= component.share;
            point >= 0.0
        };
        let passed = mixture.components.iter().take_while(is_passed).count();
        self.chosen = passed.min(mixture.components.len() - 1);
        self.followers.clear();
        self.followers
            .resize(mixture.components.len(), Follower::default());
        (self.racing_since, self.at_target_since, self.decisions) = (None, None, 0);
        self.features.clear();
        self.offers.clear();
        self.peaks.clear();
        self.records.clear();
        self.recording = record_until.map(|level| (level, Table::default()));
        self.is_context_stale = true;
    }

    fn shares(&self) -> impl Iterator<Item = f64> + Clone {
        let pairs = self.mixture.components.iter().zip(&self.followers);
        pairs.map(|(component, follower)| libm::log(component.share) + follower.log_ratio)
    }

    /// Of the model's density over the mixture's.
    pub fn log_weight(&self) -> f64 {
        let highest = self.shares().fold(f64::NEG_INFINITY, f64::max);
        let sum: f64 = self.shares().map(|share| libm::exp(share - highest)).sum();
        -highest - libm::log(sum)
    }

    /// The component that is likeliest to make this path.
    pub fn likeliest(&self) -> usize {
        let best = self
            .shares()
            .enumerate()
            .max_by(|one, other| one.1.total_cmp(&other.1));
        best.map_or(0, |(index, _)| index)
    }

    fn level(&self) -> f64 {
        self.records
            .last()
            .map_or(f64::NEG_INFINITY, |record| record.0)
    }

    /// Takes in the state between two events, and at the end.
    pub fn look(
        &mut self,
        now: f64,
        variables: impl Iterator<Item = i64>,
        scores: impl Iterator<Item = f64> + Clone,
    ) {
        self.end_race(now);
        for (way, score) in scores.clone().enumerate() {
            self.peaks
                .resize(self.peaks.len().max(way + 1), f64::NEG_INFINITY);
            self.peaks[way] = self.peaks[way].max(score);
            if way == self.mixture.way {
                self.note_level(now, score);
            }
        }
        let steps = scores.map(|score| (score * SCORE_STEPS) as i64);
        let feature = |value: i64| value.clamp(Feature::MIN.into(), Feature::MAX.into()) as Feature;
        self.features.clear();
        self.features.extend(steps.chain(variables).map(feature));
        self.is_context_stale = true;
    }

    /// A formula may need its target to last, so staying there counts as going higher.
    fn note_level(&mut self, now: f64, score: f64) {
        let is_at_target = (score - 1.0).abs() <= AT_TARGET;
        let stay = self.at_target_since.map(|since| 1.0 + (now - since));
        let level = stay
            .unwrap_or(score)
            .max(if is_at_target { 1.0 } else { score });
        self.at_target_since = is_at_target.then(|| self.at_target_since.unwrap_or(now));
        if level > self.level() {
            self.records.push((level, self.log_weight()));
            for (component, follower) in self.mixture.components.iter().zip(&mut self.followers) {
                if component.bursts_from.is_some_and(|from| level >= from) {
                    follower.burst = BURST;
                }
            }
        }
    }

    /// Many steps decide nothing, so this waits for a decision.
    fn enter_context(&mut self) {
        if !std::mem::take(&mut self.is_context_stale) {
            return;
        }
        for (component, follower) in self.mixture.components.iter().zip(&mut self.followers) {
            follower.leaf = component.tree.leaf(&self.features);
        }
        let level = self.level();
        let recording = self.recording.as_mut().filter(|(until, _)| level < *until);
        self.row = recording.and_then(|(_, table)| table.row(&self.features));
    }

    pub fn offer(&mut self, option: OptionId, weight: f64) {
        if weight > 0.0 {
            self.offers.push((option, weight));
        }
    }

    /// Starts a race among the offers, and gives its total rate. Nothing else is due for `calm`.
    pub fn race(&mut self, now: f64, calm: f64) -> f64 {
        self.racing_since = Some(now);
        self.tilt(if calm > 0.0 { 1.0 / calm } else { 0.0 });
        self.followers[self.chosen].total
    }

    /// Exploration adds to the total only as much as lets something happen in the time there is.
    fn tilt(&mut self, urgency: f64) {
        self.enter_context();
        let count = self.offers.len().max(1) as f64;
        self.decisions += u64::from(!self.offers.is_empty());
        for (component, follower) in self.mixture.components.iter().zip(&mut self.followers) {
            let factors = component.tree.factors(follower.leaf);
            let learnt: f64 = (self.offers.iter())
                .map(|&(option, weight)| factors(option) * weight)
                .sum();
            let odds = if follower.burst > 0 {
                1.0
            } else {
                component.exploration
            };
            let added = if self.offers.is_empty() {
                0.0
            } else {
                odds * urgency
            };
            follower.scale = 1.0 / (1.0 + odds);
            follower.even = (odds * follower.scale * learnt + added) / count;
            follower.total = learnt + added;
            follower.burst = follower
                .burst
                .saturating_sub(u32::from(!self.offers.is_empty()));
        }
    }

    fn natural_total(&self) -> f64 {
        self.offers.iter().map(|offer| offer.1).sum()
    }

    /// Times count from `now` on.
    pub fn move_origin(&mut self, now: f64) {
        let times = self
            .racing_since
            .iter_mut()
            .chain(&mut self.at_target_since);
        times.for_each(|time| *time -= now);
    }

    /// Something else has come first.
    pub fn end_race(&mut self, now: f64) {
        if self.racing_since.is_some() {
            self.pass_time(now);
            self.offers.clear();
        }
    }

    fn pass_time(&mut self, now: f64) {
        let Some(duration) = self.racing_since.take().map(|since| now - since) else {
            return;
        };
        let natural = self.natural_total();
        for follower in &mut self.followers {
            follower.log_ratio -= (follower.total - natural) * duration;
        }
        self.expose(duration);
    }

    /// Each option was to be expected its weight times this often.
    fn expose(&mut self, amount: f64) {
        if let (Some(row), Some((_, table))) = (self.row, &mut self.recording) {
            for &(option, weight) in &self.offers {
                table.tally(row, option).expose(weight * amount);
            }
        }
    }

    pub fn win(&mut self, now: f64, stream: &mut Stream) -> OptionId {
        self.pass_time(now);
        self.take(stream)
    }

    /// Among the offers. `None` if there is none.
    pub fn choose(&mut self, stream: &mut Stream) -> Option<OptionId> {
        if self.offers.len() <= 1 {
            return self.offers.pop().map(|(option, _)| option);
        }
        self.tilt(0.0);
        let natural = self.natural_total();
        for follower in &mut self.followers {
            follower.log_ratio -= libm::log(follower.total / natural);
        }
        self.expose(1.0 / natural);
        Some(self.take(stream))
    }

    fn take(&mut self, stream: &mut Stream) -> OptionId {
        let Follower {
            leaf,
            scale,
            even,
            total,
            ..
        } = self.followers[self.chosen];
        let factors = self.mixture.components[self.chosen].tree.factors(leaf);
        let mut point = stream.uniform() * total;
        let is_passed = |&&(option, weight): &&(OptionId, f64)| {
            point -= scale * factors(option) * weight + even;
            point >= 0.0
        };
        let passed = self.offers.iter().take_while(is_passed).count();
        let (option, weight) = self.offers[passed.min(self.offers.len() - 1)];
        for (component, follower) in self.mixture.components.iter().zip(&mut self.followers) {
            let learnt = follower.scale * component.tree.factors(follower.leaf)(option) * weight;
            follower.log_ratio += libm::log((learnt + follower.even) / weight);
            if component.bursts_from.is_some() && learnt < SURPRISE * follower.even {
                follower.burst = BURST;
            }
        }
        if let (Some(row), Some((_, table))) = (self.row, &mut self.recording) {
            table.tally(row, option).count += 1.0;
        }
        self.offers.clear();
        option
    }

    fn choose_bin(&mut self, first: OptionId, stream: &mut Stream) -> Option<usize> {
        (0..BINS).for_each(|bin| self.offer(first + bin as OptionId, bins::chance(bin)));
        self.enter_context();
        let row = self.row.take();
        let taken = (self.choose(stream)? - first) as usize;
        self.row = row;
        if let (Some(row), Some((_, table))) = (row, &mut self.recording) {
            for bin in 0..BINS {
                let exposure = bins::blurred(bin).map(|(near, share)| share * bins::chance(near));
                table
                    .tally(row, first + bin as OptionId)
                    .expose(exposure.iter().sum());
            }
            for (near, share) in bins::blurred(taken) {
                table.tally(row, first + near as OptionId).count += share;
            }
        }
        Some(taken)
    }

    /// As [`super::draw::draw`], for a site whose options begin at `first`.
    pub fn draw(
        &mut self,
        first: OptionId,
        model: &Model,
        distribution: Distribution,
        parameters: &[Value],
        stream: &mut Stream,
    ) -> Option<Value> {
        // A plain draw checks the parameters, and stands where there are no quantiles.
        let plain = super::draw::draw(model, distribution, parameters, stream)?;
        let mut choose = |weights: &mut dyn Iterator<Item = f64>| {
            (first..)
                .zip(weights)
                .for_each(|(option, weight)| self.offer(option, weight));
            self.choose(stream).map(|option| (option - first) as usize)
        };
        let reals = || parameters.iter().map(|parameter| parameter.as_real());
        Some(match (distribution, parameters) {
            (Distribution::Bernoulli, &[Value::Real(chance)]) => {
                Value::Bool(choose(&mut [1.0 - chance, chance].into_iter())? == 1)
            }
            (Distribution::Pick, _) => Value::Int(choose(&mut reals())? as i64),
            (Distribution::UniformInt, &[Value::Int(low), Value::Int(high)])
                if high.abs_diff(low) < BINS as u64 =>
            {
                Value::Int(low + choose(&mut (low..=high).map(|_| 1.0))? as i64)
            }
            _ if bins::has_quantiles(distribution, parameters) => {
                let bin = self.choose_bin(first, stream)?;
                bins::quantile(model, distribution, parameters, bins::point_in(bin, stream))
            }
            _ => plain,
        })
    }
}
