//! The pilot, which finds the levels.
//!
//! Each way climbs on its own, so that a way which is easy at first cannot crowd out another.
//! Probes from one level show how high paths get, and the next level is one that a fair share of
//! them reach. The ways' levels are then put side by side where they are about equally rare.

use std::sync::atomic::{AtomicBool, Ordering};

use super::attempt::{Fate, Harvest, attempt};
use super::patience::{Patience, leg_length};
use super::population::{Brood, Particle, weight_of};
use super::work::{Crew, Cut, Work};
use crate::runtime::random::Stream;
use crate::sample::{Brancher, Reached, Stop};

/// The share of the probes that are to reach the next level.
const SHARE: f64 = 0.3;
/// A probe gets this much of the horizon to do so. Levels that only the whole horizon makes likely
/// would be reached too late to reach the others.
const SLICE: f64 = 1.0 / 16.0;
const PROBES: u64 = 128;
/// A level must rest on this many probes that rose, which more are sent to find, up to a limit.
const LEAST_RISERS: usize = 8;
const MOST_PROBES: u64 = 1 << 22;
/// How many paths the pilot means to bring to each level.
const SURVIVORS: f64 = 64.0;
/// A way is left once it can add no more than this share to what has been found.
const NEGLIGIBLE: f64 = 0.003;
const MOST_LEVELS: usize = 1000;
const LEAST_CHANCE: f64 = 1e-80;

/// One stage of a repetition.
#[derive(Clone, Debug)]
pub struct Rung {
    /// For each way. In the last stage all are infinite.
    pub levels: Vec<f64>,
    /// Roughly, of the copies that get there.
    pub share: f64,
}

/// A way on which the pilot got no further.
#[derive(Clone, Copy, Debug)]
pub struct Stall {
    pub score: f64,
    /// Roughly, of getting that far.
    pub chance: f64,
    pub probes: u64,
    /// Roughly, the most that can lie beyond.
    pub beyond: f64,
}

pub struct Ladder {
    /// Empty if no path satisfied the formula.
    pub rungs: Vec<Rung>,
    /// The one that may hide the most.
    pub stall: Option<Stall>,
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
                stall: stalls.max_by(|one, other| one.beyond.total_cmp(&other.beyond)),
                rungs: if found > 0.0 {
                    merged(&climbs)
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
            chance: weight_of(&self.population),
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
        let brood = Brood::new(&mut self.population, &[], count, 0.5);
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
        let brood = Brood::new(&mut self.population, &[], count, 0.5);
        let job = |copy, cancel: &AtomicBool| {
            let (parent, stream) = (brood.parent(copy), Stream::new(key, copy));
            let made = attempt(brancher, parent, levels, &Patience::ENDLESS, stream, cancel)?;
            Ok((made.fate, Work::of_path(made.steps)))
        };
        let (mut harvest, mut successes) = (Harvest::default(), 0);
        crew.run(count, job, |fate| {
            successes += u64::from(matches!(fate, Fate::Risen(_) | Fate::Hit(_)));
            harvest.add(fate);
        })?;
        Ok((harvest, successes))
    }
}

fn only(brancher: &Brancher, way: usize, level: f64) -> Vec<f64> {
    let mut levels = vec![f64::INFINITY; brancher.ways()];
    levels[way] = level;
    levels
}

/// Finds how high a path gets, by moving its level up each time that it is reached.
struct Probe {
    way: usize,
    level: f64,
    least_rise: f64,
    /// The level is unlikely to be chosen below this, so the probe takes long strides there.
    small_rise: f64,
}

#[derive(Clone, Copy)]
struct Probed {
    /// `None` if it did not rise, and infinite if it satisfied the formula.
    peak: Option<f64>,
    steps: u64,
    is_undecided: bool,
}

impl Probe {
    /// A peak is found to within this factor of its rise.
    const STRIDE: f64 = 1.15;
    const LONG_STRIDE: f64 = 8.0;

    fn aim_from(&self, score: f64) -> f64 {
        let rise = score - self.level;
        self.level + (Self::STRIDE * rise).max((Self::LONG_STRIDE * rise).min(self.small_rise))
    }

    /// The first rise counts whenever it comes, the others only within the slice.
    fn run(
        &self,
        brancher: &Brancher,
        parent: &Particle,
        stream: Stream,
        cancel: &AtomicBool,
    ) -> Result<Probed, Stop> {
        let mut branch = brancher.branch(parent.branch.as_ref(), stream)?;
        let (before, end) = (brancher.steps(&branch), brancher.lateness(&branch) + SLICE);
        let (mut aim, mut peak, mut leg) = (self.level + self.least_rise, None, 0);
        brancher.aim(&mut branch, &only(brancher, self.way, aim))?;
        let reached = loop {
            let reached = brancher.advance(&mut branch, leg_length(leg))?;
            match reached {
                _ if cancel.load(Ordering::Relaxed) => return Err(Stop::Cancelled),
                _ if peak.is_some() && brancher.lateness(&branch) > end => break Reached::Nothing,
                Reached::Nothing => leg += 1,
                Reached::Level => {
                    let score = brancher.scores(&mut branch)?[self.way].clamp(aim, f64::MAX);
                    (peak, aim) = (Some(score), self.aim_from(score));
                    brancher.aim(&mut branch, &only(brancher, self.way, aim))?;
                }
                Reached::Verdict(_) | Reached::StepLimit => break reached,
            }
        };
        Ok(Probed {
            peak: (reached == Reached::Verdict(true))
                .then_some(f64::INFINITY)
                .or(peak),
            steps: brancher.steps(&branch) - before,
            is_undecided: reached == Reached::StepLimit,
        })
    }
}

/// After each rung, the ways whose levels were the likeliest move on to their next. A path that has
/// reached a rarer level passes the rungs in between at once, and is copied at each.
fn merged(climbs: &[Climb]) -> Vec<Rung> {
    let mut pending: Vec<&[Step]> = climbs.iter().map(|climb| &climb.steps[..]).collect();
    let mut rungs = Vec::new();
    loop {
        let level = |steps: &&[Step]| steps.first().map_or(f64::INFINITY, |step| step.level);
        let levels: Vec<f64> = pending.iter().map(level).collect();
        let is_last = levels.iter().all(|level| level.is_infinite());
        let likeliest = (pending.iter().filter_map(|steps| steps.first()))
            .fold(0.0, |most, step| step.chance.max(most));
        let mut share = 1.0_f64;
        for steps in &mut pending {
            if let [step, rest @ ..] = steps
                && step.chance >= 0.5 * likeliest
            {
                share = share.min(step.share);
                *steps = rest;
            }
        }
        rungs.push(Rung { levels, share });
        if is_last {
            return rungs;
        }
    }
}
