//! Finds a first tilt for one way to the event, level by level.

use std::sync::Arc;

use super::elite::Elite;
use super::student::Student;
use super::{FIRST_DOUBLINGS, Learner, MOST_DOUBLINGS, NEGLIGIBLE};
use crate::halt::Halt;
use crate::runtime::tilt::Mixture;
use crate::sample::Weighed;

const MOST_ROUNDS: usize = 60;
/// A level is well sampled by this many paths, worth this many of equal weight.
const PLENTY: (usize, f64) = (100, 25.0);
pub(super) const FEWEST: usize = 10;
/// How much less likely than the last a level should be, as logarithms. A longer leap may land on
/// a way that exploration makes common but that hardly matters.
const SHORTEST_LEAP: f64 = 1.0;
const LONGEST_LEAP: f64 = 7.0;
/// Hits that are this much rarer than the level may be hiding a way that a larger round would show.
const SUSPECT_LEAP: f64 = 3.0;
/// The level of a state in which the target holds.
const TARGET: f64 = 1.0;
const CANDIDATES: usize = 32;

/// How a climb ended.
pub(super) enum Ascent {
    Arrived,
    /// A mere part of the way is negligible beside another.
    Negligible,
    /// With too few hits to be sure that the tilt makes more.
    Glimpsed(Stall),
    Stalled(Stall),
}

/// A way on which the paths got no further, so that the estimate may lack it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stall {
    pub way: usize,
    /// Whether it had the largest rounds that there are.
    pub is_final: bool,
    /// Roughly, the most that can lie beyond its last level.
    pub beyond: f64,
}

impl Learner<'_> {
    /// Each round without progress doubles the paths of the next, up to `patience` times.
    pub(super) fn climb(
        &mut self,
        student: &mut Student,
        way: usize,
        patience: u32,
    ) -> Result<Ascent, Halt> {
        let (mut level, mut log_chance, mut stalls) = (f64::NEG_INFINITY, 0.0, 0);
        let mut round = 0;
        loop {
            round += 1;
            let components = vec![
                student.component(0.5, 0.3, None),
                student.component(0.5, 1.0, Some(level)),
            ];
            let mixture = Arc::new(Mixture { components, way });
            let mut paths = self.sample(&mixture, self.round_size << stalls)?;
            let log_paths = libm::log(paths.len() as f64);
            if self.ways > 1 {
                disown_shortcuts(
                    &mut paths,
                    level,
                    log_chance + log_paths,
                    stalls < FIRST_DOUBLINGS,
                );
            }
            let next =
                next_level(&paths, level, log_chance + log_paths).filter(|_| round < MOST_ROUNDS);
            stalls += u32::from(next.is_none());
            let (hits, is_last) = (
                Elite::reaching(f64::INFINITY, &paths),
                stalls > patience || round >= MOST_ROUNDS,
            );
            let elite = match next {
                Some(elite) => elite,
                None if is_last || (stalls > 1 && hits.members.len() >= FEWEST) => hits,
                None => Elite::reaching(level, &paths),
            };
            self.note_round(&elite, paths.len());
            if !elite.members.is_empty() {
                self.teach(student, &mixture, &elite)?;
            }
            if elite.level == f64::INFINITY {
                let stall = Stall {
                    way,
                    is_final: patience == MOST_DOUBLINGS,
                    beyond: beyond(&paths, level, log_chance),
                };
                return Ok(match elite.members.len() {
                    0 => Ascent::Stalled(stall),
                    1..FEWEST => Ascent::Glimpsed(stall),
                    _ => Ascent::Arrived,
                });
            } else if !elite.members.is_empty() {
                (level, log_chance) = (elite.level, elite.log_mass() - log_paths);
            }
            if elite.effective() >= PLENTY.1
                && libm::exp(log_chance) < NEGLIGIBLE * self.best_estimate()
            {
                return Ok(Ascent::Negligible);
            }
        }
    }
}

/// The causes of one flag or location all score 1 once it is set. Exploration makes an unlikely
/// cause of one step common, and its hits would end the climb of a likelier one of many. So a path
/// does not count at the target if it skipped a level that holds more than the target does.
fn disown_shortcuts(paths: &mut [Weighed], current: f64, log_mass: f64, may_wait: bool) {
    let at_target = Elite::reaching(TARGET, paths);
    if at_target.members.is_empty() || current >= TARGET {
        return;
    }
    let ends = Vec::from_iter(paths.iter_mut().map(|path| {
        let end = path.records.partition_point(|record| record.0 < TARGET);
        path.records.split_off(end)
    }));
    let needed = needed_level(paths, current, log_mass, at_target.log_mass(), may_wait);
    for (path, end) in paths.iter_mut().zip(ends) {
        let peak = (path.records.last()).map_or(f64::NEG_INFINITY, |record| record.0);
        if needed.is_none_or(|needed| peak >= needed) {
            path.records.extend(end);
        }
    }
}

/// The level that the way's own hits must have passed, from paths that are cut short of the target.
fn needed_level(
    paths: &[Weighed],
    current: f64,
    log_mass: f64,
    log_hits: f64,
    may_wait: bool,
) -> Option<f64> {
    let mut common = current;
    for level in candidates(paths, current) {
        let log_reached = Elite::reaching(level, paths).log_mass();
        if log_mass - log_reached < SHORTEST_LEAP {
            common = level;
        } else if log_reached - log_hits >= SHORTEST_LEAP {
            return Some(level);
        }
    }
    (may_wait && log_mass - log_hits >= SUSPECT_LEAP).then_some(common)
}

/// By the rule of three, from the paths that reached the level, of which next to none hit.
fn beyond(paths: &[Weighed], level: f64, log_chance: f64) -> f64 {
    let chance = |elite: &Elite| libm::exp(elite.log_mass()) / paths.len() as f64;
    let reached = Elite::reaching(level, paths);
    let unseen = (3.0 / reached.effective()).min(1.0);
    chance(&reached).max(libm::exp(log_chance)) * unseen
        + chance(&Elite::reaching(f64::INFINITY, paths))
}

/// The highest level that is well sampled, or else the lowest that is any progress.
fn next_level(paths: &[Weighed], current: f64, log_mass: f64) -> Option<Elite> {
    let leap = |elite: &Elite| log_mass - elite.log_mass();
    let is_progress = |elite: &Elite| {
        elite.members.len() >= FEWEST
            && (elite.level == f64::INFINITY || leap(elite) >= SHORTEST_LEAP)
    };
    let is_sound = |elite: &Elite| {
        elite.members.len() >= PLENTY.0
            && elite.effective() >= PLENTY.1
            && leap(elite) <= LONGEST_LEAP
    };
    let elites = candidates(paths, current)
        .into_iter()
        .map(|level| Elite::reaching(level, paths));
    let mut elites: Vec<Elite> = elites.filter(is_progress).collect();
    let chosen = elites.iter().rposition(is_sound).unwrap_or(0);
    (chosen < elites.len()).then(|| elites.swap_remove(chosen))
}

/// In ascending order: some quantiles of the paths' peaks, and some of the levels on the way there.
fn candidates(paths: &[Weighed], current: f64) -> Vec<f64> {
    let sorted = |levels: &mut dyn Iterator<Item = &(f64, f64)>| {
        let mut levels: Vec<f64> = levels
            .map(|record| record.0)
            .filter(|&level| level > current)
            .collect();
        levels.sort_by(f64::total_cmp);
        levels
    };
    let peaks = sorted(&mut paths.iter().filter_map(|path| path.records.last()));
    let mut passed = sorted(&mut paths.iter().flat_map(|path| &path.records));
    passed.dedup();
    let ranks = std::iter::successors(Some(FEWEST), |rank| Some(rank * 3 / 2));
    let mut levels: Vec<f64> = ranks
        .map_while(|rank| Some(peaks[peaks.len().checked_sub(rank)?]))
        .collect();
    levels.extend(
        passed
            .iter()
            .step_by(passed.len().div_ceil(CANDIDATES).max(1)),
    );
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}
