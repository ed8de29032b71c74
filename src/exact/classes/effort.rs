//! Finds a first bound on a quest, and narrows it by passes that spend more where the last fell short.

use super::algebra::{Ball, interval_sum, weighted_sum};
use super::explorer::{Allowance, Explorer};
use super::net::Net;
use super::quest::Reading;
use super::survey::Survey;
use super::timetable::Timetable;
use super::transient::{self, Times};
use super::units::Units;
use super::{Outcome, Setback, Tally, embedded};
use crate::diagnostic::Diagnostic;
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
    /// For a pass that narrows a bound. One that looks for the first has a third of the work.
    pub allowance: Allowance,
    /// Whether a wide bound is better than none.
    pub takes_rough: bool,
}

#[derive(Clone, Copy)]
pub struct Aim {
    pub precision: Precision,
    /// The bound should leave it out.
    pub threshold: Option<f64>,
    /// Apart from that, any narrower bound is as good.
    pub least_width: f64,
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
    allowance: Allowance,
}

pub struct Solver<'a> {
    net: Net<'a>,
    units: Units,
    limits: Limits,
    meter: &'a Meter<'a>,
    /// In bits, for regeneration and for unfolding, which may need many more.
    precisions: [u32; 2],
    /// Of the values of the states that can be reached.
    range: Interval,
    /// Whether a survey without the time bound, and one with it, has tried to narrow the range.
    has_surveyed: [bool; 2],
    /// Of the last pass.
    tally: Tally,
    most_lost: f64,
    /// Whether the coefficients of some density are in doubt.
    is_blurred: bool,
}

impl Aim {
    /// For a term of a sum, which it has with this factor.
    pub fn of_term(precision: Precision, factor: f64) -> Self {
        Self {
            precision: Precision {
                absolute: precision.absolute / factor.abs(),
                ..precision
            },
            threshold: None,
            least_width: 0.0,
        }
    }

    /// The width that would do, unless the interval does.
    pub fn wanted(&self, interval: Interval) -> Option<f64> {
        let least = if interval.contains(0.0) {
            0.0
        } else {
            interval.low.abs().min(interval.high.abs())
        };
        let mut width = (2.0 * self.precision.half_width(least)).max(self.least_width);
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
            precisions: [FIRST_PRECISION; 2],
            has_surveyed: [false; 2],
            tally: Tally::default(),
            most_lost: 0.0,
            is_blurred: false,
        }
    }

    pub fn solve(mut self, aim: Aim) -> Result<Found, Obstacle> {
        let (mut effort, outcome) = self.first(&aim).map_err(|setback| self.obstacle(setback))?;
        let mut found = Found {
            outcome,
            tally: self.tally,
            hindrance: None,
        };
        let (mut width, mut doubt, mut is_stalled) =
            (found.outcome.interval.width(), found.outcome.doubt, false);
        while let Some(wanted) = aim.wanted(found.outcome.interval) {
            let is_deeper = doubt >= width / 2.0 && self.most_lost > 0.0 && !is_stalled;
            let next = match is_deeper {
                true => self.deeper(effort, wanted / doubt),
                false => self.other_way(effort, found.outcome.interval.width()),
            };
            let Some(next) = next else { break };
            effort = next;
            match self.pass(effort, &aim) {
                Ok(outcome) => {
                    let before = std::mem::replace(&mut width, outcome.interval.width());
                    is_stalled =
                        is_deeper && width.is_finite() && width > before / 2.0 && wanted > 0.0;
                    doubt = outcome.doubt;
                    if width <= found.outcome.interval.width() {
                        (found.outcome, found.tally) = (outcome, self.tally);
                    }
                }
                Err(Setback::Obstacle(failure @ Obstacle::Failed(_)))
                    if effort.way == Way::Unfold || self.net.quest.reading.horizon().is_none() =>
                {
                    return Err(failure);
                }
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
        let Limits {
            allowance,
            takes_rough,
        } = self.limits;
        let effort = |way, tolerance, allowance| Effort {
            way,
            tolerance,
            allowance,
        };
        let (regenerate, quick) = (Way::Regenerate(0), allowance.capped(QUICK_WORK));
        let rough = if takes_rough { COARSE } else { FINE };
        let mut efforts = vec![
            effort(regenerate, FINE, quick),
            effort(Way::Unfold, FINE, quick),
            effort(regenerate, rough, allowance.divided(3)),
        ];
        efforts.extend(takes_rough.then(|| effort(Way::Unfold, rough, allowance.divided(8))));
        let is_timed = self.net.quest.reading.horizon().is_some();
        efforts.retain(|effort| is_timed || effort.way != Way::Unfold);
        let mut complaint = None;
        for mut effort in efforts {
            if effort.way == regenerate && matches!(complaint, Some(Setback::TooLong(_))) {
                effort.tolerance = FINE;
            }
            match self.pass(effort, aim) {
                Err(Setback::TooLarge(_)) if effort.way == Way::Unfold => {}
                // Every period runs to the full horizon, however late it begins. Unfolding does not.
                Err(Setback::Obstacle(Obstacle::Failed(mut failure)))
                    if is_timed && effort.way == regenerate =>
                {
                    failure
                        .message
                        .insert_str(0, "the model can fail, perhaps only after the time bound: ");
                    complaint = Some(Setback::TooLarge(failure));
                }
                Err(setback @ (Setback::TooLarge(_) | Setback::TooLong(_))) => {
                    complaint = Some(setback)
                }
                other => return other.map(|outcome| (effort, outcome)),
            }
        }
        Err(complaint.expect("regeneration has been tried"))
    }

    /// The doubt should shrink to this share, which is zero while the value may be.
    fn deeper(&self, effort: Effort, share: f64) -> Option<Effort> {
        let lost = self.most_lost.min(effort.tolerance);
        let tolerance = (lost * if share > 0.0 { share / 10.0 } else { lost }).max(LEAST_TOLERANCE);
        (tolerance < effort.tolerance).then_some(Effort {
            tolerance,
            allowance: self.limits.allowance,
            ..effort
        })
    }

    /// Against rounding and the error of the grid, which have left an interval of this width.
    fn other_way(&mut self, effort: Effort, width: f64) -> Option<Effort> {
        self.net.quest.reading.horizon()?;
        let way = match effort.way {
            Way::Regenerate(0) => Way::Regenerate(2),
            Way::Regenerate(_) => Way::Unfold,
            Way::Unfold if self.precisions[1] > 8 * FIRST_PRECISION => return None,
            Way::Unfold => {
                self.precisions[1] *= 4;
                Way::Unfold
            }
        };
        Some(Effort {
            way,
            tolerance: effort.tolerance.min(width).max(LEAST_TOLERANCE),
            allowance: self.limits.allowance.divided(3),
        })
    }

    fn obstacle(&self, setback: Setback) -> Obstacle {
        match setback {
            Setback::Obstacle(obstacle) => obstacle,
            Setback::TooLarge(reason) | Setback::TooLong(reason) => Obstacle::Refused(reason),
            Setback::Rescaled | Setback::Imprecise => {
                let message =
                    format!("terms cancel so nearly that {MOST_PRECISION} bits do not suffice");
                Diagnostic::error(self.net.analysis.span, message).into()
            }
        }
    }

    fn pass(&mut self, effort: Effort, aim: &Aim) -> Result<Outcome, Setback> {
        let mut outcome = self.bound(effort, aim)?;
        let points = outcome.curve.iter_mut().map(|point| &mut point.interval);
        for interval in points.chain([&mut outcome.interval]) {
            if interval.low > interval.high {
                let message = "the bounds contradict each other, which is a fault in smcc";
                return Err(Diagnostic::error(self.net.analysis.span, message).into());
            } else if self.is_blurred {
                // Lost mass can only add its worth. Misplaced mass may also have been counted wrongly.
                let widened = interval_sum(*interval, Interval::around(0.0, interval.width()));
                let is_summed = matches!(
                    self.net.quest.reading,
                    Reading::Integral(_) | Reading::Total
                );
                *interval = if is_summed {
                    widened
                } else {
                    widened.intersect(self.range)
                };
            }
        }
        Ok(outcome)
    }

    fn bound(&mut self, effort: Effort, aim: &Aim) -> Result<Outcome, Setback> {
        let Some(end) = self.net.quest.reading.horizon() else {
            let relative = (aim.precision.relative / 10.0).clamp(FINEST / 10.0, 1e-9);
            return self.explore(effort.way, effort.allowance, |explorer| {
                embedded::solve(explorer, effort.tolerance, relative)
            });
        };
        let quest = self.net.quest;
        let times = match quest.has_curve {
            true => Curve::even_times(Interval::new(quest.opens, end)).to_vec(),
            false => vec![end],
        };
        let readings = self.explore(effort.way, effort.allowance, |explorer| {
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
        if readings.lost > 0.0
            && self.range.width().is_infinite()
            && let Some(growing) = self.net.growing()
        {
            let note = "so the classes that are not followed could move the mean by any amount";
            let hint = "use `--method exact`, which adds counters up apart, or `--method mc`";
            return Err(growing.with_note(note).with_hint(hint).into());
        }
        Ok(self.outcome(&times, readings))
    }

    /// Adds what the unexplored mass might be worth.
    fn outcome(&self, times: &[f64], readings: transient::Readings) -> Outcome {
        let (span, is_integral) = match self.net.quest.reading {
            Reading::Integral(end) => (end, true),
            _ => (1.0, false),
        };
        let scaled = |factor: f64| match factor * span {
            0.0 => Interval::new(0.0, 0.0),
            factor => {
                let term = (
                    Ball::real(factor.next_up(), FIRST_PRECISION),
                    self.range.including(0.0),
                );
                weighted_sum(0.0, [term].into_iter())
            }
        };
        let doubt = scaled(readings.lost.min(1.0));
        let most = if is_integral { scaled(1.0) } else { self.range };
        let point = |(&at, explored): (&f64, Interval)| {
            let interval = interval_sum(explored, doubt).intersect(most);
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
        let allowance = self.limits.allowance.capped(QUICK_WORK);
        for is_timed in [false, true] {
            if self.range.width() == 0.0
                || std::mem::replace(&mut self.has_surveyed[usize::from(is_timed)], true)
            {
                continue;
            }
            let survey = self.explore(Way::Regenerate(0), allowance, |explorer| {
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
        way: Way,
        mut allowance: Allowance,
        search: impl Fn(&mut Explorer) -> Result<Found, Setback>,
    ) -> Result<Found, Setback> {
        let precision = &mut self.precisions[usize::from(way == Way::Unfold)];
        loop {
            let (arithmetic, spent) = (&self.units.arithmetic(*precision), self.meter.spent());
            let timetable = Timetable::new(&mut self.net, &mut self.units, arithmetic);
            let mut explorer = Explorer::new(timetable, arithmetic, self.meter, allowance);
            match search(&mut explorer) {
                Err(Setback::Rescaled) => {}
                Err(Setback::Imprecise) if *precision < MOST_PRECISION => {
                    *precision = 2 * *precision + 8
                }
                result => {
                    (self.tally, self.most_lost) = (explorer.tally, explorer.most_lost);
                    self.is_blurred |= explorer.timetable.is_blurred;
                    return result;
                }
            }
            allowance = allowance.less((self.meter.spent() - spent) / 2);
        }
    }
}
