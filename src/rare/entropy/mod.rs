//! Learns a distribution under which a rare event is common, by cross-entropy (Fang, Huang and
//! Xie, Journal of Software 33(10), 2022).
//!
//! One tilt tends to settle on one way to the event and lose the rest. So each way that the
//! importance function knows gets a tilt of its own, and paths come from a mixture of them. A
//! *scout*, which is the model itself with bursts of exploration, bounds the weights and finds
//! other ways.

mod climb;
mod elite;
mod example;
mod fit;
mod hazard;
mod round;
mod student;
#[cfg(test)]
mod tests;
mod timeout;

use std::sync::Arc;

use climb::{Ascent, FEWEST, Stall};
use elite::Elite;
pub use hazard::with_hazards;
use student::Student;
pub use timeout::with_timeouts;

use serde::{Deserialize, Serialize};

use crate::halt::Halt;
use crate::runtime::tilt::Mixture;
use crate::sample::batch::Control;
use crate::sample::{Failure, Fate, Sampler, StreamKey, Tilting, Weighed};

const PILOT_PATHS: u64 = 100;
/// The paths of a round: as many as take this many steps, within these bounds.
const ROUND_STEPS: f64 = 2e6;
const ROUND_PATHS: (f64, f64) = (500.0, 2000.0);
const MOST_DOUBLINGS: u32 = 5;
/// A way gets more only once it is known that no other makes it negligible.
const FIRST_DOUBLINGS: u32 = 2;
/// A way that stalled is climbed again if it may hide this share of the estimate.
const WORTH_RETRYING: f64 = 1e-3;
const MOST_ROUNDS: usize = 24;
const MOST_STUDENTS: usize = 12;

/// A search is repeated while it makes the estimate grow by this factor.
const MOST_SEARCHES: usize = 3;
const GROWTH: f64 = 1.15;
const SEARCH_PATHS: (f64, f64) = (1000.0, 40_000.0);
const SEARCH_SHARE: f64 = 0.99;

const SCOUT_SHARE: f64 = 0.1;
/// The part of the rest that is shared evenly, whatever each tilt seems to be worth.
const EVEN_SHARE: f64 = 0.3;
/// A tilt with less of the probability than this is dropped, and the scout's finds get one with more.
const NEGLIGIBLE: f64 = 1e-4;
const NOTABLE: f64 = 0.02;
/// A round whose hits are worth fewer paths than this says little.
const TELLING: f64 = 100.0;

/// One point of the learning curve.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Round {
    pub paths: u64,
    /// What the estimate is the chance of reaching. Infinity for the event itself.
    pub level: f64,
    pub estimate: f64,
    /// Of one path's weight, over the estimate's square.
    pub variance: f64,
}

pub struct Learner<'a> {
    sampler: &'a Sampler,
    key: StreamKey,
    control: Control<'a>,
    /// Is called now and then.
    watch: Box<dyn Fn() + 'a>,
    /// The most paths and steps for learning.
    pub allowance: (u64, u64),
    /// Also the number of the next path.
    pub paths: u64,
    pub steps: u64,
    pub rounds: Vec<Round>,
    /// The first path on which the model failed.
    pub failure: Option<Box<Failure>>,
    ways: usize,
    ways_tried: usize,
    /// Whether the last student was halted in its climb, which must then begin again.
    is_climbing: bool,
    stalls: Vec<Stall>,
    students: Vec<Student>,
    scout: Student,
    round_size: u64,
    search_size: u64,
    /// The steps of the longest path that was of use.
    longest: u64,
}

impl<'a> Learner<'a> {
    pub fn new(
        sampler: &'a Sampler,
        ways: usize,
        key: StreamKey,
        control: Control<'a>,
        allowance: (u64, u64),
        watch: Box<dyn Fn() + 'a>,
    ) -> Self {
        Self {
            sampler,
            key,
            control,
            watch,
            allowance,
            paths: 0,
            steps: 0,
            rounds: Vec::new(),
            failure: None,
            ways,
            ways_tried: 0,
            is_climbing: false,
            stalls: Vec::new(),
            students: Vec::new(),
            scout: Student::new(1.0),
            round_size: ROUND_PATHS.0 as u64,
            search_size: SEARCH_PATHS.0 as u64,
            longest: u64::MAX,
        }
    }

    /// Runs the model as it is, to size the rounds.
    fn measure(&mut self) -> Result<(), Halt> {
        let components = vec![self.scout.component(1.0, 0.0, None)];
        let plain = self.sample(&Arc::new(Mixture { components, way: 0 }), PILOT_PATHS)?;
        let mean = |amount: fn(&Weighed) -> u64| {
            plain.iter().map(amount).sum::<u64>() as f64 / plain.len() as f64
        };
        self.scout.decisions = mean(|path| path.decisions);
        let size =
            |(least, most)| (ROUND_STEPS / mean(|path| path.steps)).clamp(least, most) as u64;
        (self.round_size, self.search_size) = (size(ROUND_PATHS), size(SEARCH_PATHS));
        self.longest = plain.iter().map(|path| path.steps).max().unwrap_or(0);
        Ok(())
    }

    /// Finds a first tilt for each way that has not been tried.
    fn climb_every_way(&mut self) -> Result<(), Halt> {
        if self.paths == 0 {
            self.measure()?;
        }
        if std::mem::take(&mut self.is_climbing) {
            self.students.pop();
        }
        for way in self.ways_tried..self.ways {
            let is_last_hope = self.students.is_empty() && way + 1 == self.ways;
            let patience = if is_last_hope {
                MOST_DOUBLINGS
            } else {
                FIRST_DOUBLINGS
            };
            self.try_way(way, patience)?;
            self.ways_tried = way + 1;
        }
        Ok(())
    }

    /// Keeps the way's tilt if it is of use, and its stall unless the way is accounted for.
    fn try_way(&mut self, way: usize, patience: u32) -> Result<(), Halt> {
        let mut student = Student::new(self.scout.decisions);
        let ascent = self.climb(&mut student, way, patience);
        let (is_of_use, stall) = match ascent {
            Ok(Ascent::Arrived) | Err(_) => (true, None),
            Ok(Ascent::Negligible) => (false, None),
            Ok(Ascent::Glimpsed(stall)) => (true, Some(stall)),
            Ok(Ascent::Stalled(stall)) => (false, Some(stall)),
        };
        student.unproven_way = stall.map(|stall| stall.way);
        self.students.extend(is_of_use.then_some(student));
        self.is_climbing = ascent.is_err();
        ascent?;
        self.stalls.retain(|stall| stall.way != way);
        self.stalls.extend(stall);
        Ok(())
    }

    /// Gives larger rounds to the ways that stalled and may matter. Says whether any got a tilt.
    fn retry_stalled_ways(&mut self) -> Result<bool, Halt> {
        let students = self.students.len();
        for stall in self.stalls.clone() {
            if !stall.is_final && stall.beyond > WORTH_RETRYING * self.best_estimate() {
                self.try_way(stall.way, MOST_DOUBLINGS)?;
            }
        }
        Ok(self.students.len() > students)
    }

    /// Whatever ends it, [`Learner::mixture`] is then the best that is known. With a greater
    /// allowance it can be called again.
    pub fn learn(&mut self) -> Result<(), Halt> {
        self.climb_every_way()?;
        self.refine()?;
        if self.retry_stalled_ways()? {
            self.refine()?;
        }
        Ok(())
    }

    fn refine(&mut self) -> Result<(), Halt> {
        if self.students.is_empty() {
            return Ok(());
        }
        self.polish(0)?;
        for _ in 0..MOST_SEARCHES {
            let before = self.last_estimate();
            if !self.search()? {
                break;
            }
            self.polish(0)?;
            if self.last_estimate() < GROWTH * before {
                break;
            }
        }
        Ok(())
    }

    /// If not, the estimate may well lack one.
    pub fn has_tried_every_way(&self) -> bool {
        self.ways == 1 || self.ways_tried == self.ways
    }

    /// Roughly the most that the estimate may lack, on the ways that were tried in vain.
    pub fn unreached(&self) -> f64 {
        self.stalls.iter().map(|stall| stall.beyond).sum()
    }

    fn last_estimate(&self) -> f64 {
        self.rounds.last().map_or(0.0, |round| round.estimate)
    }

    /// Sends out the scout alone, and says whether it found anything that the tilts neglect. Its
    /// hits are full of needless detours, so their weights understate what a tilt would find.
    fn search(&mut self) -> Result<bool, Halt> {
        let mixture = self.mixed(SEARCH_SHARE);
        let mut finds = self.sample(&mixture, self.search_size)?;
        finds
            .retain(|path| matches!(path.fate, Fate::Hit) && path.likeliest == self.students.len());
        let elite = Elite::of_hits(finds.iter());
        let estimate = libm::exp(elite.log_mass()) / self.search_size as f64;
        if estimate < NEGLIGIBLE * self.last_estimate() || self.students.len() >= MOST_STUDENTS {
            return Ok(false);
        }
        let mut student = Student::new(self.scout.decisions);
        self.teach(&mut student, &mixture, &elite)?;
        self.students.push(student);
        Ok(true)
    }

    /// The highest that any round has given. Poor tilts give too little far more often than too much.
    pub fn best_estimate(&self) -> f64 {
        let finished = self
            .rounds
            .iter()
            .filter(|round| round.level == f64::INFINITY);
        finished.map(|round| round.estimate).fold(0.0, f64::max)
    }

    /// Goes on from the hits of a mixture that has turned out poor.
    pub fn relearn(&mut self, mixture: &Arc<Mixture>, hits: &[Weighed]) -> Result<(), Halt> {
        self.share_out(mixture, hits)?;
        self.polish(2)
    }

    /// The scout is its last component.
    pub fn mixture(&self) -> Arc<Mixture> {
        self.mixed(SCOUT_SHARE)
    }

    fn mixed(&self, scout_share: f64) -> Arc<Mixture> {
        let total: f64 = self.students.iter().map(|student| student.mass).sum();
        let component = |student: &Student| {
            let share =
                (1.0 - EVEN_SHARE) * student.mass / total + EVEN_SHARE / self.students.len() as f64;
            student.component((1.0 - scout_share) * share, 0.1, None)
        };
        let share = if self.students.is_empty() {
            1.0
        } else {
            scout_share
        };
        let scout = self.scout.component(share, 1.0, Some(f64::INFINITY));
        let components = self.students.iter().map(component).chain([scout]).collect();
        Arc::new(Mixture { components, way: 0 })
    }

    /// A tilt can trap a path that the model would let go.
    pub fn tilting<'m>(&self, mixture: &'m Arc<Mixture>) -> Tilting<'m> {
        let max_steps = self.longest.saturating_mul(30).saturating_add(10_000);
        Tilting {
            key: self.key,
            mixture,
            max_steps: max_steps.min(self.sampler.max_steps()),
            record_until: None,
        }
    }

    /// Improves all the tilts together, until their variance stops falling.
    fn polish(&mut self, mut doublings: u32) -> Result<(), Halt> {
        let (mut previous, mut idle_rounds) = (f64::INFINITY, 0);
        for _ in 0..MOST_ROUNDS {
            let (mixture, count) = (self.mixture(), (2 * self.round_size) << doublings);
            let mut hits = self.sample(&mixture, count)?;
            hits.retain(|path| matches!(path.fate, Fate::Hit));
            let elite = Elite::of_hits(hits.iter());
            let variance = self.note_round(&elite, count as usize);
            let students = self.students.len();
            self.share_out(&mixture, &hits)?;
            let is_idle = variance >= 0.8 * previous && self.students.len() <= students;
            idle_rounds = if is_idle { idle_rounds + 1 } else { 0 };
            let is_telling = elite.effective() >= TELLING;
            if idle_rounds >= 2 && (is_telling || doublings == MOST_DOUBLINGS) {
                break;
            } else if is_idle && !is_telling {
                doublings = (doublings + 1).min(MOST_DOUBLINGS);
            }
            previous = if is_telling {
                variance.min(previous)
            } else {
                variance
            };
        }
        Ok(())
    }

    /// Each hit teaches the tilt that was likeliest to make it.
    fn share_out(&mut self, mixture: &Arc<Mixture>, hits: &[Weighed]) -> Result<(), Halt> {
        if hits.is_empty() {
            return Ok(());
        }
        let log_total = Elite::of_hits(hits.iter()).log_mass();
        let (mut students, mut taught) = (std::mem::take(&mut self.students), Ok(()));
        for index in 0..mixture.components.len() {
            let elite = Elite::of_hits(hits.iter().filter(|hit| hit.likeliest == index));
            let mass = libm::exp(elite.log_mass() - log_total);
            if index == students.len() && mass >= NOTABLE && index < MOST_STUDENTS {
                students.push(Student::new(self.scout.decisions));
            }
            if let Some(student) = students.get_mut(index) {
                student.mass = mass.max(NEGLIGIBLE).midpoint(student.mass);
                student.barren_rounds = if mass < NEGLIGIBLE {
                    student.barren_rounds + 1
                } else {
                    0
                };
                let is_proven = elite.members.len() >= FEWEST;
                if let Some(way) = student.unproven_way.take_if(|_| is_proven) {
                    self.stalls.retain(|stall| stall.way != way);
                }
                taught = taught.and_then(|()| self.teach(student, mixture, &elite));
            }
        }
        students.retain(|student| student.barren_rounds < 3);
        self.students = students;
        taught
    }

    /// Gives the relative variance.
    fn note_round(&mut self, elite: &Elite, paths: usize) -> f64 {
        let round = Round {
            paths: paths as u64,
            level: elite.level,
            estimate: libm::exp(elite.log_mass()) / paths as f64,
            variance: (paths as f64 / elite.effective() - 1.0).max(0.0),
        };
        self.rounds.push(round);
        round.variance
    }
}
