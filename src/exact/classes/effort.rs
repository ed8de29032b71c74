//! Finds a first bound on a quest, and narrows it by passes that spend more where the last fell short.

use super::algebra::Ball;
use super::explorer::{Allowance, Explorer};
use super::net::Net;
use super::survey::Survey;
use super::timetable::Timetable;
use super::transient::{self, Times};
use super::units::Units;
use super::{Outcome, Setback, Tally, embedded, weighted_sum};
use crate::exact::{Meter, Obstacle};
use crate::stats::{Curve, Interval, Point, Precision};

/// The mass that a period may leave unexplored: as a rule, and for a net that cannot afford that.
const FINE: f64 = 1e-12;
const COARSE: f64 = 1e-4;
const LEAST_TOLERANCE: f64 = 1e-250;
/// In bits. A sum of two such numbers still fits in two words, and needs no allocation.
const FIRST_PRECISION: u32 = 120;
const MOST_PRECISION: u32 = 40_000;
/// The share of a value to which it is found when a verdict needs more than the precision.
const FINEST: f64 = 1e-11;
/// For the first try of each way: about a tenth of a second.
const QUICK_WORK: u64 = 150_000_000;

#[derive(Clone, Copy)]
pub struct Limits {
    /// For one pass, in the meter's units: on classes, and on the renewal equations.
    pub work: u64,
    pub renewal_work: u64,
    pub classes: u64,
    /// Whether a wide bound is better than none.
    pub takes_rough: bool,
}

pub struct Aim {
    pub precision: Precision,
    /// The bound should leave it out.
    pub threshold: Option<f64>,
}

pub struct Found {
    pub outcome: Outcome,
    pub tally: Tally,
    /// What kept the bound from being narrowed.
    pub hindrance: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// With the grid of the renewal equations, if there are any, halved so many more times.
    Regenerate(u32),
    Unfold,
}

#[derive(Clone, Copy)]
struct Effort {
    way: Way,
    tolerance: f64,
    is_quick: bool,
}

pub struct Solver<'a> {
    net: Net<'a>,
    units: Units,
    limits: Limits,
    meter: &'a Meter<'a>,
    precision: u32,
    /// Of the values of the states that can be reached.
    range: Interval,
    /// Whether a survey without the time bound, and one with it, has tried to narrow the range.
    has_surveyed: [bool; 2],
    /// Of the last pass.
    tally: Tally,
    most_lost: f64,
}

impl Aim {
    /// The width that would do, unless the interval does.
    fn wanted(&self, interval: Interval) -> Option<f64> {
        let least = if interval.contains(0.0) {
            0.0
        } else {
            interval.low.abs().min(interval.high.abs())
        };
        let mut width = 2.0 * self.precision.half_width(least);
        if self
            .threshold
            .is_some_and(|threshold| interval.contains(threshold))
        {
            width = width
                .min(FINEST * least)
                .max(width.min(interval.width() * 1e-4));
        }
        Some(width).filter(|&width| interval.width() > width)
    }
}

impl<'a> Solver<'a> {
    pub fn new(net: Net<'a>, limits: Limits, meter: &'a Meter<'a>) -> Self {
        Self {
            units: Units::new(net.analysis.span),
            range: net.quest.range(net.model()),
            net,
            limits,
            meter,
            precision: FIRST_PRECISION,
            has_surveyed: [false; 2],
            tally: Tally::default(),
            most_lost: 0.0,
        }
    }

    pub fn solve(mut self, aim: Aim) -> Result<Found, Obstacle> {
        let (mut effort, outcome) = self.first(&aim).map_err(|setback| self.obstacle(setback))?;
        let mut found = Found {
            outcome,
            tally: self.tally,
            hindrance: None,
        };
        let mut is_stalled = false;
        while let Some(wanted) = aim.wanted(found.outcome.interval)
            && let Some(next) = self.next(effort, &found.outcome, wanted, is_stalled)
        {
            let is_deeper = next.tolerance < effort.tolerance;
            effort = next;
            match self.pass(effort, &aim) {
                Ok(outcome) => {
                    let (old, new) = (found.outcome.interval, outcome.interval);
                    is_stalled =
                        is_deeper && new.width().is_finite() && new.width() > old.width() / 2.0;
                    if new.width() <= old.width() {
                        (found.outcome, found.tally) = (outcome, self.tally);
                    }
                }
                Err(Setback::Obstacle(failure @ Obstacle::Failed(_))) => return Err(failure),
                Err(setback) => {
                    if let (true, Obstacle::Refused(reason)) = (is_deeper, self.obstacle(setback)) {
                        found.hindrance = Some(reason.message);
                    }
                    break;
                }
            }
        }
        Ok(found)
    }

    /// Regeneration suits long horizons. Unfolding suits short ones with awkward delays, very
    /// different rates or very many states. Each gets a quick try before either gets a long one.
    fn first(&mut self, aim: &Aim) -> Result<(Effort, Outcome), Setback> {
        let is_timed = self.net.quest.reading.horizon().is_some();
        let mut complaint = None;
        for (way, is_quick) in [true, false]
            .map(|quick| [(Way::Regenerate(0), quick), (Way::Unfold, quick)])
            .concat()
        {
            let were_few = way != Way::Unfold && matches!(complaint, Some(Setback::TooLong(_)));
            let is_fine = is_quick || were_few || !self.limits.takes_rough;
            if way == Way::Unfold && !(is_timed && (is_quick || self.limits.takes_rough)) {
                continue;
            }
            let tolerance = if is_fine { FINE } else { COARSE };
            let effort = Effort {
                way,
                tolerance,
                is_quick,
            };
            match self.pass(effort, aim) {
                Err(Setback::TooLarge(_)) if way == Way::Unfold => {}
                Err(setback @ (Setback::TooLarge(_) | Setback::TooLong(_))) => {
                    complaint = Some(setback)
                }
                other => return other.map(|outcome| (effort, outcome)),
            }
        }
        Err(complaint.expect("regeneration has been tried"))
    }

    fn next(
        &mut self,
        effort: Effort,
        outcome: &Outcome,
        wanted: f64,
        is_stalled: bool,
    ) -> Option<Effort> {
        let effort = Effort {
            is_quick: false,
            ..effort
        };
        let lost = self.most_lost.min(effort.tolerance);
        if outcome.doubt >= outcome.interval.width() / 2.0 && lost > 0.0 && !is_stalled {
            let share = wanted / outcome.doubt / 10.0;
            let tolerance = (lost * if share > 0.0 { share } else { lost }).max(LEAST_TOLERANCE);
            return (tolerance < effort.tolerance).then_some(Effort {
                tolerance,
                ..effort
            });
        }
        let way = match effort.way {
            _ if self.net.quest.reading.horizon().is_none() => return None,
            Way::Regenerate(0) => Way::Regenerate(2),
            Way::Regenerate(_) => Way::Unfold,
            Way::Unfold if self.precision > 8 * FIRST_PRECISION => return None,
            Way::Unfold => {
                self.precision *= 4;
                Way::Unfold
            }
        };
        Some(Effort { way, ..effort })
    }

    fn obstacle(&self, setback: Setback) -> Obstacle {
        match setback {
            Setback::Obstacle(obstacle) => obstacle,
            Setback::TooLarge(reason) | Setback::TooLong(reason) => Obstacle::Refused(reason),
            Setback::Rescaled | Setback::Imprecise => {
                let message =
                    format!("terms cancel so nearly that {MOST_PRECISION} bits do not suffice");
                crate::diagnostic::Diagnostic::error(self.net.analysis.span, message).into()
            }
        }
    }

    fn pass(&mut self, effort: Effort, aim: &Aim) -> Result<Outcome, Setback> {
        let Limits {
            work,
            renewal_work,
            classes,
            ..
        } = self.limits;
        let allowance = match (effort.is_quick, effort.way) {
            (true, _) => Allowance {
                work: work.min(QUICK_WORK),
                renewal_work: QUICK_WORK,
                classes,
            },
            (false, Way::Unfold) => Allowance {
                work: work / 2,
                renewal_work,
                classes,
            },
            (false, Way::Regenerate(_)) => Allowance {
                work,
                renewal_work,
                classes,
            },
        };
        let Some(end) = self.net.quest.reading.horizon() else {
            let relative = (aim.precision.relative / 10.0).clamp(FINEST / 10.0, 1e-9);
            return self.explore(allowance, |explorer| {
                embedded::solve(explorer, effort.tolerance, relative)
            });
        };
        let quest = self.net.quest;
        let times = match quest.has_curve {
            true => Curve::even_times(Interval::new(quest.opens, end)).to_vec(),
            false => vec![end],
        };
        let readings = self.explore(allowance, |explorer| {
            let times = Times::new(explorer, end, times.len())?;
            match effort.way {
                Way::Regenerate(halvings) => {
                    transient::renew(explorer, &times, effort.tolerance, halvings)
                }
                Way::Unfold => transient::unfold(explorer, &times, effort.tolerance),
            }
        })?;
        let last = readings.intervals[times.len() - 1];
        if readings.lost > 0.0 && (self.range.width().is_infinite() || last.contains(0.0)) {
            self.narrow_range(end)?;
        }
        Ok(self.outcome(&times, readings))
    }

    /// Adds what the unexplored mass might be worth.
    fn outcome(&self, times: &[f64], readings: transient::Readings) -> Outcome {
        let span = match self.net.quest.reading {
            super::quest::Reading::Integral(end) => end,
            _ => 1.0,
        };
        let times_span = |factor: f64, range: Interval| match factor.min(1.0) * span {
            0.0 => None,
            factor => Some((
                Ball::real(factor.next_up(), FIRST_PRECISION),
                range.including(0.0),
            )),
        };
        let doubt = weighted_sum(0.0, times_span(readings.lost, self.range).into_iter());
        let most = match span {
            1.0 => self.range,
            _ => weighted_sum(0.0, times_span(1.0, self.range).into_iter()),
        };
        let point = |(&at, explored): (&f64, Interval)| {
            let terms = [explored, doubt].map(|term| (Ball::whole(1, FIRST_PRECISION), term));
            let interval = weighted_sum(0.0, terms.into_iter()).intersect(most);
            Point {
                at,
                estimate: interval.low.midpoint(interval.high),
                interval,
            }
        };
        let curve: Vec<Point> = times.iter().zip(readings.intervals).map(point).collect();
        Outcome {
            interval: curve[curve.len() - 1].interval,
            doubt: doubt.width(),
            curve: if self.net.quest.has_curve {
                curve
            } else {
                Vec::new()
            },
        }
    }

    /// Some values may be out of reach, for ever or before the time bound. Then the unexplored mass
    /// cannot have them either.
    fn narrow_range(&mut self, end: f64) -> Result<(), Setback> {
        let (quest, before) = (self.net.quest, (self.tally, self.most_lost));
        let allowance = Allowance {
            work: QUICK_WORK,
            renewal_work: 0,
            classes: self.limits.classes,
        };
        for is_timed in [false, true] {
            if self.range.width() == 0.0
                || std::mem::replace(&mut self.has_surveyed[usize::from(is_timed)], true)
            {
                continue;
            }
            let survey = self.explore(allowance, |explorer| {
                is_timed.then(|| Times::new(explorer, end, 1)).transpose()?;
                Ok(Survey::new(explorer)?.values())
            });
            match survey {
                Ok(values) if quest.opens.is_finite() => self.range = self.range.intersect(values),
                Err(halt @ Setback::Obstacle(Obstacle::Halted(_))) => return Err(halt),
                // What happens only after the time bound is no concern of the query.
                _ => {}
            }
        }
        (self.tally, self.most_lost) = before;
        Ok(())
    }

    /// Begins again whenever the unit or the precision has to change.
    fn explore<Found>(
        &mut self,
        mut allowance: Allowance,
        search: impl Fn(&mut Explorer) -> Result<Found, Setback>,
    ) -> Result<Found, Setback> {
        loop {
            let (arithmetic, spent) = (&self.units.arithmetic(self.precision), self.meter.spent());
            let timetable = Timetable::new(&mut self.net, &mut self.units, arithmetic);
            let mut explorer = Explorer::new(timetable, arithmetic, self.meter, allowance);
            match search(&mut explorer) {
                Err(Setback::Rescaled) => {}
                Err(Setback::Imprecise) if self.precision < MOST_PRECISION => {
                    self.precision = 2 * self.precision + 8
                }
                result => {
                    (self.tally, self.most_lost) = (explorer.tally, explorer.most_lost);
                    return result;
                }
            }
            allowance.work -= (self.meter.spent() - spent).min(allowance.work) / 2;
        }
    }
}
