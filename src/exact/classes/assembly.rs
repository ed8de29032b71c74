//! Puts the answer to a query together from those to its quests.

use super::algebra::{Ball, weighted_sum};
use super::effort::{Aim, Found};
use super::quest::{Quest, Quests};
use crate::diagnostic::Span;
use crate::exact::{Meter, Obstacle, Report, undefined_mean};
use crate::stats::{Interval, Point, Precision, Side, Threshold};

/// The most by which a sum whose terms cancel is narrowed in a second round.
const MOST_NARROWING: f64 = 1e-6;

pub struct Assembly<'a> {
    pub quests: &'a Quests,
    pub span: Span,
    pub precision: Precision,
    pub threshold: Option<Threshold>,
    pub meter: &'a Meter<'a>,
    pub solve: &'a dyn Fn(&Quest, Aim) -> Result<Found, Obstacle>,
}

impl Assembly<'_> {
    pub fn report(&self) -> Result<Report, Obstacle> {
        match (&self.quests.terms[..], &self.quests.complement) {
            ([(_, quest)], Some(complement)) => self.probability(quest, complement),
            ([(1.0, quest)], _) if self.quests.offset == 0.0 => self.direct(quest),
            _ => self.sum(),
        }
    }

    fn aim(&self) -> Aim {
        Aim {
            precision: self.precision,
            threshold: self.threshold.map(|threshold| threshold.value),
            least_width: 0.0,
        }
    }

    /// Whether the report falls short, and more work may help.
    fn is_wanting(&self, report: &Report) -> bool {
        let is_undecided = self.threshold.is_some() && report.verdict.is_none();
        let is_stuck = report.hindrance.is_some() || self.meter.halt().is_some();
        !is_stuck && (is_undecided || self.aim().wanted(report.interval).is_some())
    }

    /// Errors are in proportion to the value, so the rarer outcome is the one to compute. That is
    /// most often the one in which the target is reached.
    fn probability(&self, quest: &Quest, complement: &Quest) -> Result<Report, Obstacle> {
        let side = |is_direct| match is_direct {
            true => self.direct(quest),
            false => self.through(complement),
        };
        let is_direct = quest.on_break == 0.0;
        let mut report = side(is_direct)?;
        if self.is_wanting(&report)
            && (report.interval.low > 0.5) == is_direct
            && let Ok(other) = side(!is_direct)
        {
            report.interval = report.interval.intersect(other.interval);
            report.verdict = report.verdict.or(other.verdict);
            report.hindrance = other.hindrance;
        }
        Ok(report)
    }

    fn direct(&self, quest: &Quest) -> Result<Report, Obstacle> {
        let mut found = (self.solve)(quest, self.aim())?;
        Ok(Report {
            curve: std::mem::take(&mut found.outcome.curve),
            ..self.combined(0.0, vec![(1.0, found)])
        })
    }

    fn through(&self, complement: &Quest) -> Result<Report, Obstacle> {
        // From a half up this subtraction is exact.
        let mirrored =
            (self.threshold.filter(|threshold| threshold.value >= 0.5)).map(|own| Threshold {
                value: 1.0 - own.value,
                side: if own.side == Side::Above {
                    Side::Below
                } else {
                    Side::Above
                },
                ..own
            });
        let aim = Aim {
            threshold: self.threshold.map(|threshold| 1.0 - threshold.value),
            least_width: f64::EPSILON,
            ..self.aim()
        };
        let found = (self.solve)(complement, aim)?;
        let verdict = mirrored.and_then(|mirrored| mirrored.judge(found.outcome.interval));
        let curve = found
            .outcome
            .curve
            .iter()
            .copied()
            .map(Point::complement)
            .collect();
        let report = self.combined(1.0, vec![(-1.0, found)]);
        Ok(Report {
            curve,
            interval: report.interval.intersect(Interval::UNIT),
            verdict: verdict.or(report.verdict),
            ..report
        })
    }

    fn sum(&self) -> Result<Report, Obstacle> {
        let sum = |precision| {
            let solve = |(factor, quest): &(f64, Quest)| {
                (self.solve)(quest, Aim::of_term(precision, *factor)).map(|found| (*factor, found))
            };
            let terms: Vec<_> = (self.quests.terms.iter().map(solve)).collect::<Result<_, _>>()?;
            let has = |infinity| {
                terms.iter().any(|(factor, found)| {
                    factor * found.outcome.interval.low == infinity
                        && found.outcome.interval.width() == 0.0
                })
            };
            if has(f64::INFINITY) && has(f64::NEG_INFINITY) {
                return Err(undefined_mean(self.span));
            }
            Ok(self.combined(self.quests.offset, terms))
        };
        let report = sum(self.precision)?;
        let Some(wanted) = self
            .aim()
            .wanted(report.interval)
            .filter(|_| self.is_wanting(&report))
        else {
            return Ok(report);
        };
        // The terms have cancelled, so each needs a share of what the sum may be off by.
        let width = wanted.max(report.interval.width() * MOST_NARROWING);
        let finer = sum(Precision::absolute(
            width / (4 * self.quests.terms.len()) as f64,
        ))
        .ok();
        Ok(
            (finer.filter(|finer| finer.interval.width() < report.interval.width()))
                .unwrap_or(report),
        )
    }

    fn combined(&self, offset: f64, terms: Vec<(f64, Found)>) -> Report {
        let term =
            |(factor, found): &(f64, Found)| (Ball::real(*factor, 0), found.outcome.interval);
        let interval = weighted_sum(offset, terms.iter().map(term));
        Report {
            interval,
            verdict: self
                .threshold
                .and_then(|threshold| threshold.judge(interval)),
            curve: Vec::new(),
            states: terms.iter().map(|(_, found)| found.tally.classes).sum(),
            transitions: terms.iter().map(|(_, found)| found.tally.successors).sum(),
            has_doubt: false,
            hindrance: terms.into_iter().find_map(|(_, found)| found.hindrance),
        }
    }
}
