//! Runs one path under a mixture of tilts, and weighs it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::failure::{Failure, Stop};
use super::{Experiment, Sampler, StreamKey, Worker};
use crate::diagnostic::Diagnostic;
use crate::ir::{Access, Expression, Role, Type, VariableId};
use crate::jit::State;
use crate::plan::Plan;
use crate::random::Stream;
use crate::runtime::tilt::{Mixture, OptionId, Table};

/// The most variables on which a tilt may depend. Learning takes time for each.
const FEATURE_LIMIT: usize = 48;

/// How to run tilted paths.
#[derive(Clone, Copy)]
pub struct Tilting<'a> {
    pub key: StreamKey,
    pub mixture: &'a Arc<Mixture>,
    pub max_steps: u64,
    /// Each path keeps a table of what it does until it reaches this level.
    pub record_until: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Fate {
    Hit,
    Miss,
    Undecided,
    Failed(Box<Failure>),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Weighed {
    pub path: u64,
    pub fate: Fate,
    pub log_weight: f64,
    pub steps: u64,
    pub decisions: u64,
    /// The component that is likeliest to make this path.
    pub likeliest: usize,
    /// Each new highest level, with the weight's logarithm then. A hit is at infinity, unless
    /// another way came nearer to it than the mixture's own.
    pub records: Vec<(f64, f64)>,
    pub table: Option<Box<Table>>,
}

impl Sampler {
    /// There is at least one score.
    pub fn tilted(experiment: &Experiment, scores: &[Expression]) -> Result<Self, Diagnostic> {
        let mut plan = Plan::new(experiment)?;
        plan.outputs = scores.to_vec();
        plan.tilt_features = Some(features(&plan, scores));
        Self::of_plan(experiment, plan)
    }

    pub fn option_families(&self) -> Vec<OptionId> {
        self.program.option_families()
    }
}

/// Those that the scores read come first.
fn features(plan: &Plan, scores: &[Expression]) -> Vec<VariableId> {
    let mut access = Access::default();
    (scores.iter()).for_each(|score| access.add_expression(&plan.model, score));
    let is_discrete = |&id: &VariableId| {
        let variable = &plan.model.variables[id];
        variable.role != Role::Local && variable.domain.value_type() != Type::Real
    };
    let mut features: Vec<_> = plan.simulated.iter().copied().filter(is_discrete).collect();
    features.sort_by_key(|id| !access.reads.contains(id));
    features.truncate(FEATURE_LIMIT);
    features
}

pub(super) fn begin_tilt(
    state: &mut State,
    mixture: &Arc<Mixture>,
    (key, path): (StreamKey, u64),
    record_until: Option<f64>,
) {
    let point = Stream::new(key, !path).uniform();
    state.tilter().begin(mixture, point, record_until);
}

impl Worker<'_> {
    /// A path on which the model fails is not an error here, since it may weigh next to nothing.
    pub fn run_tilted(
        &mut self,
        tilting: Tilting,
        path: u64,
        cancel: &AtomicBool,
    ) -> Result<Weighed, Stop> {
        let Tilting {
            key,
            mixture,
            max_steps,
            record_until,
        } = tilting;
        begin_tilt(&mut self.state, mixture, (key, path), record_until);
        let fate = match self
            .run_within(key, path, max_steps, cancel)
            .map(|outcome| outcome.value)
        {
            Ok(None) => Fate::Undecided,
            Ok(Some(0.0)) => Fate::Miss,
            Ok(Some(_)) => Fate::Hit,
            Err(Stop::Failed(failure)) => Fate::Failed(failure),
            Err(cancelled) => return Err(cancelled),
        };
        let program = &self.sampler.program;
        program.end_tilt(&mut self.state);
        let (steps, tilter) = (program.steps(&self.state), self.state.tilter());
        let (log_weight, mut records) = (tilter.log_weight(), std::mem::take(&mut tilter.records));
        let is_own = tilter
            .peaks
            .iter()
            .all(|&peak| peak <= tilter.peaks[mixture.way]);
        if matches!(fate, Fate::Hit) && is_own {
            records.push((f64::INFINITY, log_weight));
        }
        Ok(Weighed {
            path,
            fate,
            log_weight,
            steps,
            decisions: tilter.decisions,
            likeliest: tilter.likeliest(),
            records,
            table: tilter.recording.take().map(|(_, table)| Box::new(table)),
        })
    }
}
