//! The pilot, which finds the levels.
//!
//! Each way climbs on its own, so that a way which is easy at first cannot crowd out another.
//! Probes from one level show how high paths get, and the next level is one that a fair share of
//! them reach. The ways' levels are then put side by side where they are about equally rare.

use std::sync::atomic::AtomicBool;

use super::attempt::{Harvest, attempt};
use super::patience::Patience;
use super::population::{Allotment, Brood, Particle, weight_of};
use super::probe::{Probe, Probed, only};
use super::work::{Crew, Cut, Work};
use crate::random::Stream;

/// The share of the probes that are to reach the next level.
const SHARE: f64 = 0.3;
const PROBES: u64 = 128;
/// A level must rest on this many probes that rose, which more are sent to find, up to a limit.
const LEAST_RISERS: usize = 8;
const MOST_PROBES: u64 = 1 << 22;
/// How many paths the pilot means to bring to each level.
const SURVIVORS: f64 = 48.0;
/// A way is left once it can add no more than this share to what has been found.
const NEGLIGIBLE: f64 = 0.003;
/// A way that has yielded this share of the best one's is kept alive in every repetition.
const MATTERING: f64 = 0.01;
/// Paths that weigh this much together are still ordinary ones.
const COMMON: f64 = 0.2;
const MOST_LEVELS: usize = 1000;
const LEAST_CHANCE: f64 = 1e-80;

/// One stage of a repetition.
#[derive(Clone, Debug, Default)]
pub struct Rung {
    /// For each way. In the last stage all are infinite.
    pub levels: Vec<f64>,
    /// For each way, about how many copies of its paths it takes for one to get there. Zero for a
    /// way that does not matter.
    pub needs: Vec<f64>,
    /// The same for the ways that have no paths of their own yet.
    pub common_need: f64,
}

/// A way on which the pilot got no further.
#[derive(Clone, Copy, Debug)]
pub struct Stall {
    pub score: f64,
    /// Zero if the way has too many levels, or has become too unlikely.
    pub probes: u64,
    /// Roughly, the most that can lie beyond.
    pub beyond: f64,
}

pub struct Ladder {
    /// Empty if no path satisfied the formula.
    pub rungs: Vec<Rung>,
    /// The one that may hide the most.
    pub stall: Option<Stall>,
    /// The highest of the ways' own rough estimates.
    pub found: f64,
}

struct Step {
    level: f64,
    share: f64,
    /// Of all the steps up to this one.
    chance: f64,
}

struct Climb {
    way: usize,
    /// The score of an initial state, and the last level.
    origin: f64,
    level: f64,
    last_rise: f64,
    steps: Vec<Step>,
    /// Empty once the way is done.
    population: Vec<Particle>,
    hit: f64,
    /// From the last level: how many probes, what they cost, and the peaks of those that rose.
    probes: u64,
    probing: Work,
    peaks: Vec<f64>,
    is_stalled: bool,
}

pub fn find(crew: &mut Crew) -> Result<Ladder, Cut> {
    let mut first = (crew.brancher).branch(None, Stream::new(crew.fresh_key(), 0))?;
    let origins = crew.brancher.scores(&mut first)?.into_iter().enumerate();
    let mut climbs = Vec::from_iter(origins.map(|(way, origin)| Climb::new(way, origin)));
    let most_probing = crew.most_cost / (8 * climbs.len() as u64);
    let by_prospect =
        |one: &&mut Climb, other: &&mut Climb| one.prospect().total_cmp(&other.prospect());
    loop {
        let found = (climbs.iter()).fold(0.0, |most, climb| climb.hit.max(most));
        let is_open =
            |climb: &&mut Climb| !climb.is_stalled && climb.prospect() > NEGLIGIBLE * found;
        let Some(climb) = climbs.iter_mut().filter(is_open).max_by(by_prospect) else {
            let stalls = climbs.iter().filter_map(Climb::stall);
            return Ok(Ladder {
                found,
                stall: stalls.max_by(|one, other| one.beyond.total_cmp(&other.beyond)),
                rungs: if found > 0.0 {
                    merged(&climbs, found)
                } else {
                    Vec::new()
                },
            });
        };
        climb.probe(crew)?;
        if climb.peaks.len() >= LEAST_RISERS {
            climb.rise(crew)?;
        } else {
            climb.is_stalled =
                climb.probes >= MOST_PROBES || 2 * climb.probing.cost() > most_probing;
        }
    }
}

impl Climb {
    fn new(way: usize, origin: f64) -> Self {
        let origin = if origin.is_finite() { origin } else { 0.0 };
        Self {
            way,
            origin,
            level: origin,
            last_rise: 0.0,
            steps: Vec::new(),
            population: vec![Particle::ROOT],
            hit: 0.0,
            probes: 0,
            probing: Work::default(),
            peaks: Vec::new(),
            is_stalled: false,
        }
    }

    /// About the most that the way can still yield, by the rule of three.
    fn prospect(&self) -> f64 {
        let rising = (self.peaks.len() + 3) as f64 / self.probes as f64;
        weight_of(&self.population) * rising.min(1.0)
    }

    fn stall(&self) -> Option<Stall> {
        self.is_stalled.then(|| Stall {
            score: self.level,
            probes: self.probes,
            beyond: self.prospect(),
        })
    }

    /// Doubles the number of probes from this level.
    fn probe(&mut self, crew: &mut Crew) -> Result<(), Cut> {
        let (brancher, key, count) = (crew.brancher, crew.fresh_key(), self.probes.max(PROBES));
        let least_rise = 1e-4 * (self.level - self.origin) + 1e-9 * self.level.abs() + 1e-12;
        let probe = Probe {
            way: self.way,
            level: self.level,
            least_rise,
            small_rise: self.last_rise / 4.0,
        };
        let brood = Brood::new(&mut self.population, &Allotment::even(count), 0.5);
        let job = |copy, cancel: &AtomicBool| {
            let found = probe.run(
                brancher,
                brood.parent(copy).0,
                Stream::new(key, copy),
                cancel,
            )?;
            Ok((found, Work::of_path(found.steps)))
        };
        let mut undecided = 0;
        let ending = crew.run(count, job, |found: Probed| {
            self.peaks.extend(found.peak);
            self.probing += Work::of_path(found.steps);
            undecided += u64::from(found.is_undecided);
        });
        crew.undecided += undecided;
        self.probes += count;
        ending
    }

    /// Chooses the next level from the peaks, and brings a new population there.
    fn rise(&mut self, crew: &mut Crew) -> Result<(), Cut> {
        self.peaks.sort_by(|one, other| other.total_cmp(one));
        let rank = ((SHARE * self.probes as f64) as usize).min(self.peaks.len() - 1);
        let peak = self.peaks[rank];
        // Rounding must not keep a path from a level that a probe stood on.
        let level = self.level + (peak - self.level) * (1.0 - 1e-9);
        let reaching = self.peaks.partition_point(|&other| other >= peak);
        let count = (SURVIVORS * self.probes as f64 / reaching as f64) as u64;
        let count = count.clamp(PROBES, MOST_PROBES);
        let (harvest, successes) = self.bring_to(level, count, crew)?;
        let chance = weight_of(&harvest.risen);
        self.hit += harvest.hit;
        if successes == 0 {
            self.is_stalled = true;
            return Ok(());
        }
        self.steps.push(Step {
            level,
            share: successes as f64 / count as f64,
            chance,
        });
        self.last_rise = peak - self.level;
        (self.level, self.population) = (peak, harvest.risen);
        (self.probes, self.probing, self.peaks) = Default::default();
        self.is_stalled =
            chance > 0.0 && (chance < LEAST_CHANCE || self.steps.len() >= MOST_LEVELS);
        Ok(())
    }

    /// With the number of copies that rose or hit.
    fn bring_to(&mut self, level: f64, count: u64, crew: &mut Crew) -> Result<(Harvest, u64), Cut> {
        let (brancher, key) = (crew.brancher, crew.fresh_key());
        let levels = &only(brancher, self.way, level);
        let brood = Brood::new(&mut self.population, &Allotment::even(count), 0.5);
        let job = |copy, cancel: &AtomicBool| {
            let (parent, stream) = (brood.parent(copy), Stream::new(key, copy));
            attempt(brancher, parent, levels, &Patience::ENDLESS, stream, cancel)
        };
        let (mut harvest, mut successes) = (Harvest::default(), 0);
        crew.attempt(count, job, |_, made| {
            successes += 1;
            harvest.add(made.fate);
        })?;
        Ok((harvest, successes))
    }
}

/// After each rung, the ways whose levels were the likeliest move on to their next. A path that has
/// reached a rarer level passes the rungs in between at once, and is copied at each.
fn merged(climbs: &[Climb], found: f64) -> Vec<Rung> {
    let mut pending: Vec<&[Step]> = climbs.iter().map(|climb| &climb.steps[..]).collect();
    let (mut rungs, mut are_new) = (Vec::new(), vec![true; climbs.len()]);
    let mut weight = 1.0;
    loop {
        let (mut rung, likeliest) = (Rung::default(), likeliest(&pending));
        for ((steps, is_new), climb) in pending.iter_mut().zip(&mut are_new).zip(climbs) {
            let step = steps.first();
            // Until a way has a level behind it, any path may be the one that takes it.
            let is_first = steps.len() == climb.steps.len() && weight > COMMON;
            let share = step
                .filter(|_| *is_new || is_first)
                .map_or(1.0, |step| step.share);
            let matters = climb.hit >= MATTERING * found;
            rung.levels
                .push(step.map_or(f64::INFINITY, |step| step.level));
            let need = if matters { 1.0 / share } else { 0.0 };
            rung.needs.push(if is_first { need.min(1.0) } else { need });
            if is_first {
                rung.common_need = rung.common_need.max(need);
            }
            *is_new = step.is_some_and(|step| step.chance >= 0.5 * likeliest);
            *steps = &steps[usize::from(*is_new)..];
        }
        let is_last = rung.levels.iter().all(|level| level.is_infinite());
        rungs.push(rung);
        weight = likeliest;
        if is_last {
            return rungs;
        }
    }
}

fn likeliest(pending: &[&[Step]]) -> f64 {
    let steps = pending.iter().filter_map(|steps| steps.first());
    steps.fold(0.0, |most, step| step.chance.max(most))
}
