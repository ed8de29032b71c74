//! What every search among classes needs, and what it tells the user when there are too many.

use super::algebra::{Arithmetic, Ball, Expolynomial, Overflow, Ticks};
use super::class::Class;
use super::net::NodeId;
use super::timetable::{Stage, Timetable};
use super::{Setback, Tally};
use crate::diagnostic::Diagnostic;
use crate::exact::Meter;

/// Of handling a class, for each bound of its zone, whatever its density.
const BOUND_COST: u64 = 100;
const NAMED_TIMERS: usize = 5;
/// With this many regenerations to start from, their number is the cause of a long analysis.
const MANY_ROOTS: u64 = 300;

/// A regeneration: a node whose timers have run for known times, so that nothing else of the past matters.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Root {
    pub node: NodeId,
    pub ages: Vec<Ticks>,
}

/// How far a pass may go. Work is in the meter's units.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// On the classes of one period, which may grow without end.
    pub period_work: u64,
    /// On all classes, while the periods that are left seem likely to fit.
    pub work: u64,
    pub renewal_work: u64,
    pub classes: u64,
}

impl Allowance {
    fn with_work(self, change: impl Fn(u64) -> u64) -> Self {
        Self {
            period_work: change(self.period_work),
            work: change(self.work),
            ..self
        }
    }

    pub fn divided(self, divisor: u64) -> Self {
        self.with_work(|work| work / divisor)
    }

    pub fn less(self, spent: u64) -> Self {
        self.with_work(|work| work.saturating_sub(spent))
    }

    /// The renewal equations too.
    pub fn capped(self, most: u64) -> Self {
        Self {
            renewal_work: self.renewal_work.min(most),
            ..self.with_work(|work| work.min(most))
        }
    }
}

pub struct Explorer<'t, 'a> {
    pub timetable: Timetable<'t, 'a>,
    pub arithmetic: &'t Arithmetic,
    pub meter: &'t Meter<'t>,
    /// The greatest age. Without one, classes have no age.
    pub horizon: Option<Ticks>,
    pub allowance: Allowance,
    pub tally: Tally,
    /// The most mass that any one period has left unexplored.
    pub most_lost: f64,
    /// What the meter read when this pass began, and its present period. Work apart is left out.
    spent_before: u64,
    period_start: u64,
    /// The number of points of the class that had most, and of its timers, with its node.
    widest: Option<(usize, usize, NodeId)>,
}

impl<'t, 'a> Explorer<'t, 'a> {
    pub fn new(
        timetable: Timetable<'t, 'a>,
        arithmetic: &'t Arithmetic,
        meter: &'t Meter<'t>,
        allowance: Allowance,
    ) -> Self {
        Self {
            timetable,
            arithmetic,
            meter,
            horizon: None,
            allowance,
            tally: Tally::default(),
            most_lost: 0.0,
            spent_before: meter.spent(),
            period_start: meter.spent(),
            widest: None,
        }
    }

    /// The initial states, with their probabilities.
    pub fn start(&mut self) -> Result<Vec<(Root, Ball)>, Setback> {
        let mut roots = Vec::new();
        for turn in self.timetable.start()?.iter() {
            for (node, probability) in turn.targets.iter().cloned() {
                let ages = vec![0; turn.kept.len()];
                roots.push((Root { node, ages }, probability));
            }
        }
        Ok(roots)
    }

    pub fn class_of(&self, root: &Root, density: Expolynomial) -> Class {
        Class::certain(&root.ages, self.horizon.is_some(), density)
    }

    /// Counts the class, and lets it wait in its node.
    pub fn wait(
        &mut self,
        node: NodeId,
        stage: &Stage,
        class: Class,
    ) -> Result<Vec<Class>, Setback> {
        self.tally.classes += 1;
        let width = (class.zone.points(), stage.timings.len(), node);
        self.widest = self.widest.max(Some(width));
        if !class.can_wait() || self.tally.classes > self.allowance.classes {
            return Err(self.too_large());
        }
        Ok(stage.wait(class, self.horizon, self.arithmetic))
    }

    pub fn charge_for(&mut self, class: &Class) -> Result<(), Setback> {
        let bounds = (class.zone.points() + 2).pow(2) as u64;
        self.meter.spend(BOUND_COST * bounds)?;
        self.charge()
    }

    /// For the arithmetic done so far.
    pub fn charge(&mut self) -> Result<(), Setback> {
        self.meter.spend(self.arithmetic.take_work())?;
        if let Some(Overflow::Exponent) = self.arithmetic.overflow() {
            let message = "a rate times a delay is above 1e15";
            return Err(Diagnostic::error(self.timetable.net.analysis.span, message).into());
        } else if self.arithmetic.overflow().is_some()
            || self.meter.spent() - self.spent_before > self.allowance.work
            || self.meter.spent() - self.period_start > self.allowance.period_work
        {
            return Err(self.too_large());
        }
        Ok(())
    }

    /// Begins the work on a root, when so many more are known. Gives up early if they will not fit,
    /// or have no end.
    pub fn begin_period(&mut self, known: usize) -> Result<(), Setback> {
        self.period_start = self.meter.spent();
        let spent = self.period_start - self.spent_before;
        let expected =
            spent.saturating_add((spent / self.tally.roots.max(1)).saturating_mul(known as u64));
        let is_hopeless =
            || expected > self.allowance.work || self.timetable.net.growing().is_some();
        match spent > self.allowance.period_work && is_hopeless() {
            true => Err(self.too_large()),
            false => Ok(()),
        }
    }

    /// For work that has an allowance of its own.
    pub fn spend_apart(&mut self, work: u64) -> Result<(), Setback> {
        self.spent_before += work;
        self.period_start += work;
        Ok(self.meter.spend(work)?)
    }

    pub fn too_large(&self) -> Setback {
        let growing = self.timetable.net.growing();
        Setback::TooLarge(Box::new(growing.unwrap_or_else(|| self.cause())))
    }

    fn cause(&self) -> Diagnostic {
        let net = &self.timetable.net;
        let edges = &net.model().edges;
        let (points, timers) = self.widest.map_or((0, Vec::new()), |(points, _, node)| {
            (
                points,
                net.clocked(node).filter_map(|timer| timer.edge).collect(),
            )
        });
        let mut names = Vec::from_iter(
            timers
                .iter()
                .take(NAMED_TIMERS)
                .map(|&edge| format!("`{}`", edges[edge].name)),
        );
        let last = match timers.len().saturating_sub(NAMED_TIMERS) {
            0 => names.pop().unwrap_or_default(),
            more => format!("{more} more"),
        };
        let cause = match timers.len() {
            _ if self.tally.roots >= MANY_ROOTS && points < 4 => {
                let message = format!(
                    "there are too many state classes: the net can start afresh in {} states or more",
                    self.tally.roots
                );
                return Diagnostic::error(net.analysis.span, message);
            }
            0 => "too many events come before the time bound".into(),
            1 => format!("too many events can happen while {last} waits"),
            _ => format!(
                "{} and {last} wait at once, and too many events can pass before they all start afresh",
                names.join(", ")
            ),
        };
        let span = timers
            .first()
            .map_or(net.analysis.span, |&edge| edges[edge].span);
        Diagnostic::error(span, format!("there are too many state classes: {cause}"))
    }
}
