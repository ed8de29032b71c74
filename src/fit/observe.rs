//! Counts the moves between combinations of locations, and the time spent in each.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use super::{MOST_STATES, Obstacle, Request, queries};
use crate::diagnostic::Diagnostic;
use crate::ir::{AutomatonId, LocationId, Model, VariableId};
use crate::runtime::instant;
use crate::sample::batch::{Ending, Fold, break_if, fold_in_order};
use crate::sample::{Experiment, Limits, Observed, Sampler, Stop, StreamKey, Walk};

/// Unless the user counts the paths, they end at whichever of these comes first.
const DEFAULT_PATHS: u64 = 10_000;
const DEFAULT_STEPS: u64 = 10_000_000;
/// Without a horizon, the slowest of a few paths gets time for this many moves.
const PILOT_PATHS: u64 = 16;
const PILOT_MOVES: u64 = 50;
const PILOT_STEPS: u64 = 100_000;

/// A location of each automaton that is observed.
pub type State = Vec<LocationId>;

#[derive(Clone, Debug, Default)]
pub struct Stays {
    pub time: f64,
    /// The paths that spent their first time here.
    pub starts: u64,
    pub moves: BTreeMap<State, u64>,
}

#[derive(Debug, Default)]
pub struct Census {
    pub automata: Vec<AutomatonId>,
    pub horizon: f64,
    pub paths: u64,
    /// The paths that reached the step limit before the horizon.
    pub cut_off: u64,
    pub states: BTreeMap<State, Stays>,
    steps: u64,
    most_steps: u64,
}

pub struct Observer<'a> {
    model: &'a Model,
    request: Request<'a>,
    sampler: Sampler,
}

/// What one path has shown so far.
struct Diary<'a> {
    variables: &'a [VariableId],
    states: BTreeMap<State, Stays>,
    moves: u64,
    /// The last state in which time has passed.
    settled: Option<State>,
    /// It was entered at `since`, and may be left in the same instant.
    current: State,
    since: f64,
}

impl<'a> Observer<'a> {
    pub fn new(model: &'a Model, request: Request<'a>) -> Result<Self, Diagnostic> {
        let sampler = Sampler::new(&Experiment {
            model,
            observed: Observed::Nothing,
            start: &[],
            group: None,
            limits: Limits::default(),
        })?;
        Ok(Self {
            model,
            request,
            sampler,
        })
    }

    /// It ends early with more than [`MOST_STATES`].
    pub fn census(&self, automata: Vec<AutomatonId>) -> Result<Census, Obstacle> {
        let location = |&id: &AutomatonId| self.model.automata[id].location_variable;
        let variables: &Vec<_> = &automata.iter().filter_map(location).collect();
        let horizon = match self.request.horizon.or(queries::horizon(self.model)) {
            Some(horizon) => horizon,
            None => self.pilot(variables)?,
        };
        let new_job = || {
            let mut walk = self.sampler.walk();
            move |path, cancel: &AtomicBool| {
                let mut diary = self.begin(&mut walk, variables, path)?;
                walk.end_at(horizon);
                diary.follow(&mut walk, cancel, |_, _| false)?;
                // A path at rest stays where it is.
                diary.close(if walk.is_cut_off() {
                    walk.time()
                } else {
                    horizon
                });
                Ok((diary.states, walk.steps(), walk.is_cut_off()))
            }
        };
        let mut census = Census {
            automata,
            horizon,
            most_steps: self.request.paths.map_or(DEFAULT_STEPS, |_| u64::MAX),
            ..Census::default()
        };
        let paths = 0..self.request.paths.unwrap_or(DEFAULT_PATHS);
        match fold_in_order(self.request.control, paths, new_job, &mut census, |_| {}) {
            Ending::Finished => Ok(census),
            Ending::Failed(stop) => Err(obstacle(stop)),
            Ending::Halted(_) => Err(obstacle(Stop::Cancelled)),
        }
    }

    /// The paths are those of `smcc simulate`.
    fn begin<'b>(
        &self,
        walk: &mut Walk,
        variables: &'b [VariableId],
        path: u64,
    ) -> Result<Diary<'b>, Stop> {
        walk.begin(StreamKey::new(self.request.seed, "", 0), path)?;
        Ok(Diary {
            variables,
            states: BTreeMap::new(),
            moves: 0,
            settled: None,
            current: locations(variables, walk).collect(),
            since: 0.0,
        })
    }

    /// A horizon, rounded up to one digit.
    fn pilot(&self, variables: &[VariableId]) -> Result<f64, Obstacle> {
        let (mut walk, mut longest) = (self.sampler.walk(), 0.0_f64);
        for path in 0..PILOT_PATHS {
            let mut diary = self.begin(&mut walk, variables, path).map_err(obstacle)?;
            let is_enough = |diary: &Diary, walk: &Walk| {
                diary.moves >= PILOT_MOVES || walk.steps() >= PILOT_STEPS
            };
            (diary.follow(&mut walk, self.request.control.interrupt, is_enough))
                .map_err(obstacle)?;
            longest = longest.max(diary.since);
        }
        if !longest.is_normal() {
            let message =
                "no location was left after time 0, so there is no telling how long to simulate";
            return Err(Diagnostic::usage(message)
                .with_hint("give a horizon with `--until`")
                .into());
        }
        let place = libm::floor(libm::log10(longest));
        let digit = libm::floor(longest / libm::exp10(place)) + 1.0;
        Ok(format!("{digit}e{place}").parse().unwrap_or(longest))
    }
}

fn obstacle(stop: Stop) -> Obstacle {
    match stop {
        Stop::Failed(failure) => Obstacle::Failed(Box::new(failure.diagnostic), failure.path),
        Stop::Cancelled => Diagnostic::usage("the simulation was interrupted").into(),
    }
}

fn locations(variables: &[VariableId], walk: &Walk) -> impl Iterator<Item = LocationId> {
    (variables.iter()).map(|&variable| LocationId::from_u32(walk.value(variable).as_int() as u32))
}

impl Diary<'_> {
    fn follow(
        &mut self,
        walk: &mut Walk,
        cancel: &AtomicBool,
        is_enough: impl Fn(&Self, &Walk) -> bool,
    ) -> Result<(), Stop> {
        while !walk.is_over() && self.states.len() <= MOST_STATES && !is_enough(self, walk) {
            let fired = walk.edges_fired();
            walk.take(1, cancel)?;
            let is_new = || !locations(self.variables, walk).eq(self.current.iter().copied());
            if walk.edges_fired() > fired && is_new() {
                if walk.time() > instant::end_of(self.since) {
                    self.close(walk.time());
                }
                self.current.clear();
                self.current.extend(locations(self.variables, walk));
            }
        }
        Ok(())
    }

    /// The current state has lasted until now. Coming back through states that last no time is
    /// no move.
    fn close(&mut self, now: f64) {
        let earlier = self.settled.replace(self.current.clone());
        let stays = self.states.entry(self.current.clone()).or_default();
        stays.time += (now - self.since).max(0.0);
        stays.starts += u64::from(earlier.is_none());
        self.since = now;
        if let Some(earlier) = earlier.filter(|earlier| *earlier != self.current) {
            let moves = &mut self.states.entry(earlier).or_default().moves;
            *moves.entry(self.current.clone()).or_default() += 1;
            self.moves += 1;
        }
    }
}

impl Fold<(BTreeMap<State, Stays>, u64, bool)> for Census {
    fn accept(&mut self, path: (BTreeMap<State, Stays>, u64, bool)) -> ControlFlow<()> {
        let (states, steps, is_cut_off) = path;
        self.paths += 1;
        self.steps += steps;
        self.cut_off += u64::from(is_cut_off);
        for (state, more) in states {
            let stays = self.states.entry(state).or_default();
            stays.time += more.time;
            stays.starts += more.starts;
            for (target, count) in more.moves {
                *stays.moves.entry(target).or_default() += count;
            }
        }
        break_if(self.states.len() > MOST_STATES || self.steps >= self.most_steps)
    }
}
