//! Feeds the paths of a query to its study, and to one for each group, until all are done.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::budget::{Meter, path_limit};
use super::caveats::engine_notes;
use super::drive::drive;
use super::{Answer, Context, Group, Method, Operand, Problem, Stopped, Subject, Task};
use crate::diagnostic::Diagnostic;
use crate::ir::{Domain, Value};
use crate::sample::batch::Fold;
use crate::sample::{Outcome, Sampler, Stop};
use crate::stats::{Curve, Estimator, Goal, Interval, Observation, Standing, Study};

const GROUP_LIMIT: usize = 256;
/// A run goes on until it would have met a group with this share of the paths, at its confidence.
const SMALLEST_GROUP: f64 = 1e-3;

/// What the fold learns from one path.
#[derive(Serialize, Deserialize)]
pub struct Sample {
    pub observation: Observation,
    pub time: f64,
    /// The word of its key, if the query has groups. A plain word is much faster to pass on.
    pub group: u64,
    pub steps: u64,
}

impl Sample {
    /// An undecided path might have had any value in the range.
    #[inline]
    pub fn new(outcome: Outcome, range: Interval) -> Self {
        Self {
            observation: (outcome.value).map_or(range, |value| Interval::new(value, value)),
            time: outcome.time,
            group: match outcome.group {
                // The two zeros of a real are one key.
                None | Some(Value::Real(0.0)) => 0,
                Some(key) => key.to_word(),
            },
            steps: outcome.steps,
        }
    }
}

/// A study, and whether it had reached its goal when last looked at.
#[derive(Clone, Serialize, Deserialize)]
struct Cell<E> {
    study: Study<E>,
    standing: Standing,
}

impl<E: Estimator> Cell<E> {
    /// Returns true if the run may be over.
    #[inline]
    fn add(&mut self, observation: Observation) -> bool {
        if !self.study.add(observation) {
            return false;
        }
        self.standing = self.study.standing();
        self.standing != Standing::Open
    }
}

#[derive(Serialize, Deserialize)]
pub struct Survey<E> {
    subject: Subject,
    method: Method,
    overall: Cell<E>,
    /// By the word of their key.
    groups: BTreeMap<u64, Cell<E>>,
    has_groups: bool,
    /// What a new group starts from. A path that is undecided has not ended, so it may belong to
    /// any group, one that is yet to be seen too.
    unseen: Cell<E>,
    #[serde(default)]
    census: Census,
    curve: Option<Curve>,
    meter: Meter,
    stopped: Option<Stopped>,
}

/// When no group is likely to be missing. A verdict may be known after a few paths, but it is also
/// one on the groups that they have not met.
#[derive(Default, Serialize, Deserialize)]
struct Census {
    /// The values that the key can have.
    keys: u64,
    /// Enough, even if some of those are not met.
    paths: u64,
}

impl Census {
    fn new(task: Task) -> Self {
        let keys = match task.query.group.as_ref().map(|group| group.domain) {
            None => return Self::default(),
            Some(Domain::Bool) => 2,
            Some(Domain::Int { low, high }) => high.abs_diff(low).saturating_add(1),
            Some(Domain::Enumeration(id)) => task.model.enumerations[id].values.len() as u64,
            Some(Domain::Real) => u64::MAX,
        };
        let paths = (-task.settings.risk().ln() / SMALLEST_GROUP).ceil() as u64;
        Self { keys, paths }
    }
}

impl<E: Estimator> Survey<E> {
    pub fn new(task: Task, subject: Subject, method: Method, study: Study<E>) -> Self {
        let cell = Cell {
            study,
            standing: Standing::Open,
        };
        Self {
            subject,
            method,
            overall: cell.clone(),
            groups: BTreeMap::new(),
            has_groups: task.query.group.is_some(),
            unseen: cell,
            census: Census::new(task),
            curve: None,
            meter: Meter::new(task),
            stopped: None,
        }
    }

    pub fn with_curve(self, curve: Option<Curve>) -> Self {
        Self { curve, ..self }
    }

    /// Samples the query's paths, whose values lie in the range.
    pub fn run(self, task: Task, context: Context, range: Interval) -> Result<Answer, Problem> {
        self.run_with(task, context, &task.sampler(Operand::Left)?, range)
    }

    pub fn run_with(
        self,
        task: Task,
        context: Context,
        sampler: &Sampler,
        range: Interval,
    ) -> Result<Answer, Problem> {
        let key = task.key(context.seed, Operand::Left);
        self.run_jobs(task, context, &[sampler], || {
            let mut worker = sampler.worker();
            move |path, cancel: &AtomicBool| match worker.run(key, path, cancel) {
                Ok(outcome) => Ok(Sample::new(outcome, range)),
                Err(stop) => Err((stop, Operand::Left)),
            }
        })
    }

    /// Each job runs one path of every sampler.
    pub fn run_jobs<Job>(
        mut self,
        task: Task,
        context: Context,
        samplers: &[&Sampler],
        new_job: impl Fn() -> Job + Sync,
    ) -> Result<Answer, Problem>
    where
        Job: FnMut(u64, &AtomicBool) -> Result<Sample, (Stop, Operand)>,
    {
        let paths = 0..path_limit(self.overall.study.goal());
        let progress = |survey: &Self| survey.meter.progress(&survey.overall.study);
        let outside = drive(context, paths, &(), new_job, &mut self, progress)?;
        self.stopped = outside.or(self.stopped);
        if let Some(group) = task
            .query
            .group
            .as_ref()
            .filter(|_| self.has_too_many_groups())
        {
            let message = format!("`by` has more than {GROUP_LIMIT} different values");
            let hint = "group by a range of values, as in `by floor(x / 10)`";
            return Err(Diagnostic::error(group.value.span, message)
                .with_hint(hint)
                .into());
        }
        Ok(self.answer(task, samplers))
    }

    fn answer(self, task: Task, samplers: &[&Sampler]) -> Answer {
        let is_complete = self.stopped.is_none();
        let mut notes = Vec::from_iter(self.remark_on_unseen(task));
        let mut overall = self.overall.study.finish(is_complete);
        if let Some(curve) = self.curve.filter(|_| overall.paths > 0) {
            overall.curve = curve.points(overall.paths, overall.undecided, task.settings.risk());
        }
        let group = |(word, cell): (u64, Cell<E>)| {
            let domain = task.query.group.as_ref()?.domain;
            let key = Value::from_word(domain.value_type(), word);
            Some(Group {
                key,
                label: task.model.show(domain, key),
                finding: cell.study.finish(is_complete),
            })
        };
        let mut groups: Vec<Group> = self.groups.into_iter().filter_map(group).collect();
        groups.sort_by(|left, right| left.key.as_real().total_cmp(&right.key.as_real()));
        notes.extend(engine_notes(samplers, overall.undecided));
        Answer {
            notes,
            groups,
            samples: self.meter.paths * samplers.len() as u64,
            steps: self.meter.steps,
            stopped: self.stopped,
            ..Answer::new(task, self.subject, self.method, overall)
        }
    }

    fn may_lack_groups(&self) -> bool {
        (self.groups.len() as u64) < self.census.keys
    }

    fn remark_on_unseen(&self, task: Task) -> Option<String> {
        task.threshold()
            .filter(|_| self.may_lack_groups() && self.meter.paths > 0)?;
        let share = (-task.settings.risk().ln() / self.meter.paths as f64).min(1.0);
        Some(format!(
            "a value of `by` that is rarer than {share:.0e} may have no group here, and so no verdict"
        ))
    }

    fn has_too_many_groups(&self) -> bool {
        self.groups.len() > GROUP_LIMIT
    }

    fn cells(&self) -> impl Iterator<Item = &Cell<E>> {
        std::iter::once(&self.overall).chain(self.groups.values())
    }

    /// Returns true if the run may be over.
    fn add_to_groups(&mut self, sample: &Sample) -> bool {
        let observation = sample.observation;
        if observation.width() > 0.0 {
            let groups = self.groups.values_mut();
            let cells = groups.chain([&mut self.unseen]);
            return cells.fold(false, |is_due, cell| cell.add(observation) | is_due);
        }
        let cell = (self.groups.entry(sample.group)).or_insert_with(|| self.unseen.clone());
        cell.add(observation) || self.has_too_many_groups()
    }

    #[cold]
    fn is_over(&mut self) -> bool {
        let overall = self.overall.standing;
        let is_counted = matches!(self.overall.study.goal(), Goal::Paths(_));
        if self.has_too_many_groups() || (is_counted && overall == Standing::Reached) {
            return true;
        }
        if overall == Standing::Open || self.cells().any(|cell| cell.standing == Standing::Open) {
            return false;
        }
        if self.may_lack_groups() && self.meter.paths < self.census.paths {
            return false;
        }
        // An interval can widen again after it was last looked at.
        let standings: Vec<Standing> = self.cells().map(|cell| cell.study.standing()).collect();
        if standings.contains(&Standing::Open) {
            return false;
        }
        self.stopped = (standings.contains(&Standing::Hopeless)).then_some(Stopped::StepLimit);
        true
    }
}

impl<E: Estimator> Fold<Sample> for Survey<E> {
    #[inline]
    fn accept(&mut self, sample: Sample) -> ControlFlow<()> {
        self.meter.charge(sample.steps);
        if let Some(curve) = &mut self.curve
            && [sample.observation.low, sample.observation.high] == [curve.value_of_hit(); 2]
        {
            curve.add_hit(sample.time);
        }
        let mut may_be_over = self.overall.add(sample.observation);
        if self.has_groups {
            may_be_over |= self.add_to_groups(&sample) || self.meter.paths == self.census.paths;
        }
        if may_be_over && self.is_over() {
            return ControlFlow::Break(());
        }
        let (overall, groups) = (&self.overall, &self.groups);
        let may_never_end = || {
            let mut cells = groups.values().chain([overall]);
            cells.any(|cell| cell.standing == Standing::Open && cell.study.may_never_end())
        };
        if self.meter.is_exhausted(may_never_end) {
            self.stopped = Some(Stopped::Budget);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }
}
