//! Remembers which paths teach something, and knows when to learn from them.
//!
//! A path can be run again from its number, so nothing is recorded while sampling. The few paths
//! that are learnt from are replayed, and read at every time at which they might be split.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::features::Probe;
use super::split::{Evidence, Example, Trace};
use super::{Checked, Choices, Fate, Features, Predictor};
use crate::sample::{Outcome, Stop, StreamKey, Walk};

/// The first paths show what is ordinary. They all run in full.
const ORDINARY_PATHS: u64 = 1024;
const FIRST_HITS: u64 = 8;
/// Of each, the latest are kept.
const KEPT_HITS: usize = 256;
const KEPT_FALSE_ALARMS: usize = 16;
/// The times that may be split at, as shares of a typical path's length.
const SPLITS: [f64; 10] = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8];

/// What sampling has shown.
#[derive(Default, Serialize, Deserialize)]
pub struct Notes {
    /// The learner takes them at its first lesson.
    ordinary: Vec<Outcome>,
    /// Each path with its weight and the time at which it ended.
    hits: VecDeque<(u64, f64, f64)>,
    false_alarms: VecDeque<u64>,
    /// In all, and at the last lesson.
    hit_count: u64,
    learnt_hits: u64,
    /// Since the last lesson.
    has_missed: bool,
}

impl Notes {
    /// Takes every path in order. Returns true when it is time to learn.
    #[inline]
    pub fn add(&mut self, path: u64, checked: &Checked, weight: f64) -> bool {
        if path < ORDINARY_PATHS {
            self.ordinary.push(checked.outcome);
        }
        if checked.outcome.value == Some(1.0) {
            let hit = (path, weight, checked.outcome.time);
            keep(&mut self.hits, KEPT_HITS, hit);
            self.hit_count += 1;
            self.has_missed |= checked.fate == Fate::Audited;
        } else if checked.fate == Fate::Suspected {
            keep(&mut self.false_alarms, KEPT_FALSE_ALARMS, path);
        }
        // Waiting for the hits to grow by a factor keeps the number of lessons logarithmic.
        let due = self.learnt_hits + self.learnt_hits / if self.has_missed { 4 } else { 1 };
        self.hit_count >= due.max(FIRST_HITS) && path + 1 >= ORDINARY_PATHS
    }

    fn split_time_of_the_paper(&self, duration: f64) -> Option<f64> {
        let mean = self.hits.iter().map(|&(.., time)| time).sum::<f64>() / self.hits.len() as f64;
        Some(mean - mean * mean / duration).filter(|&time| time > 0.0)
    }
}

pub struct Learner {
    features: Features,
    choices: Choices,
    ordinary: Vec<Outcome>,
    /// Fixed when it first learns.
    probe: Option<Probe>,
    traces: BTreeMap<u64, Trace>,
}

impl Learner {
    pub fn new(features: Features, choices: Choices) -> Self {
        Self {
            features,
            choices,
            ordinary: Vec::new(),
            probe: None,
            traces: BTreeMap::new(),
        }
    }

    /// The paths to [`Learner::replay`] before it can learn.
    pub fn prepare(&mut self, notes: &mut Notes) -> Vec<u64> {
        (notes.learnt_hits, notes.has_missed) = (notes.hit_count, false);
        self.ordinary.append(&mut notes.ordinary);
        self.probe = self.probe.take().or_else(|| self.survey(notes));
        if self.probe.is_none() {
            return Vec::new();
        }
        let mut wanted: Vec<u64> = (0..ORDINARY_PATHS)
            .chain(notes.hits.iter().map(|&(path, ..)| path))
            .chain(notes.false_alarms.iter().copied())
            .collect();
        wanted.sort_unstable();
        wanted.dedup();
        (self.traces).retain(|path, _| wanted.binary_search(path).is_ok());
        wanted.retain(|path| !self.traces.contains_key(path));
        wanted
    }

    /// None if paths take no time, and so cannot be split.
    fn survey(&self, notes: &Notes) -> Option<Probe> {
        let mut times: Vec<f64> = self.ordinary.iter().map(|path| path.time).collect();
        times.retain(|&time| time > 0.0 && time < f64::MAX);
        times.sort_by(f64::total_cmp);
        let duration = *times.get(times.len() * 3 / 4)?;
        let mut times = match self.choices.split_time {
            Some(time) => vec![time / 2.0, time],
            None => (SPLITS.iter().map(|share| share * duration))
                .chain(notes.split_time_of_the_paper(duration))
                .collect(),
        };
        times.sort_by(f64::total_cmp);
        let steps = self.ordinary.iter().map(|path| path.steps as f64);
        Some(Probe {
            features: self.features.clone(),
            times,
            steps: steps.sum::<f64>() / self.ordinary.len() as f64,
            duration,
        })
    }

    pub fn replay(
        &self,
        walk: &mut Walk,
        key: StreamKey,
        path: u64,
        cancel: &AtomicBool,
    ) -> Result<Trace, Stop> {
        let (mut readings, mut steps) = (Vec::new(), Vec::new());
        walk.begin(key, path)?;
        if let Some(probe) = &self.probe {
            probe.read(walk, &mut readings, cancel, |walk| steps.push(walk.steps()))?;
        }
        Ok(Trace {
            readings,
            steps,
            cost: walk.steps(),
        })
    }

    /// Takes the replayed paths. None if plain simulation seems best.
    pub fn learn(
        &mut self,
        notes: &Notes,
        traces: impl IntoIterator<Item = (u64, Trace)>,
    ) -> Option<Predictor> {
        self.traces.extend(traces);
        let example = |path, weight| {
            let trace = self.traces.get(&path)?;
            Some(Example { trace, weight })
        };
        let ordinary = (0..).zip(&self.ordinary);
        let evidence = Evidence {
            probe: self.probe.as_ref()?,
            choices: self.choices,
            ordinary: (ordinary.filter_map(|(path, end)| Some((self.traces.get(&path)?, end))))
                .collect(),
            hits: (notes.hits.iter())
                .filter_map(|&(path, weight, _)| example(path, weight))
                .collect(),
            false_alarms: (notes.false_alarms.iter())
                .filter_map(|path| self.traces.get(path))
                .collect(),
        };
        evidence.best_predictor()
    }
}

fn keep<Item>(items: &mut VecDeque<Item>, most: usize, item: Item) {
    if items.len() == most {
        items.pop_front();
    }
    items.push_back(item);
}
