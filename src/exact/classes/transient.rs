//! Answers with a time bound: by unfolding every class up to it, or by the renewal equations.

use std::collections::BTreeMap;

use super::algebra::{Ball, Ticks, interval_sum};
use super::explorer::Explorer;
use super::kernel::Kernel;
use super::period::{Period, Search};
use super::quest::Reading;
use super::units::slack;
use super::{Setback, renewal};
use crate::stats::Interval;

/// Where the mean value is read.
pub struct Times {
    /// In order. The last is the time bound.
    pub ticks: Vec<Ticks>,
    pub is_integral: bool,
}

/// For each time, what the explored mass contributes.
pub struct Readings {
    pub intervals: Vec<Interval>,
    /// At least the mass that is unexplored by the time bound.
    pub lost: f64,
}

impl Times {
    /// Also sets the explorer's horizon.
    pub fn new(explorer: &mut Explorer, end: f64, count: usize) -> Result<Self, Setback> {
        let (quest, units) = (explorer.timetable.net.quest, &mut explorer.timetable.units);
        let (end, count) = (units.time(end)?, count as Ticks);
        let start = if count > 1 {
            units.time(quest.opens)?
        } else {
            0
        };
        let times = Self {
            ticks: (1..=count)
                .map(|index| start + (end - start) / count * index)
                .collect(),
            is_integral: matches!(quest.reading, Reading::Integral(_)),
        };
        explorer.horizon = Some((times.last_instant() + 1) | 1);
        Ok(times)
    }

    pub fn end(&self) -> Ticks {
        self.ticks[self.ticks.len() - 1]
    }

    /// The latest that still counts as the time bound.
    pub fn last_instant(&self) -> Ticks {
        self.end() + slack(self.end())
    }
}

pub fn unfold(explorer: &mut Explorer, times: &Times, tolerance: f64) -> Result<Readings, Setback> {
    let (start, arithmetic) = (explorer.start()?, explorer.arithmetic);
    let mut search = Search::new(explorer, false);
    for (root, probability) in &start {
        search.seed(root, probability)?;
    }
    let period = search.run(tolerance)?;
    let worth = period.worth(explorer);
    let mut intervals = Vec::new();
    for &time in &times.ticks {
        let value = match times.is_integral {
            true => worth.area(time, arithmetic),
            false => {
                // What begins within the slack has only just begun.
                let last = time + slack(time);
                let starts = worth.pieces.range((time, 0)..(last + 1, 0));
                let time = starts.last().map_or(time, |((start, _), _)| *start);
                worth.density_after(last).value(time, arithmetic)
            }
        };
        intervals.push((&value + &flash(&period, 0, time)).interval());
        explorer.charge()?;
    }
    Ok(Readings {
        intervals,
        lost: period.lost,
    })
}

pub fn renew(
    explorer: &mut Explorer,
    times: &Times,
    tolerance: f64,
    halvings: u32,
) -> Result<Readings, Setback> {
    let kernel = Kernel::new(explorer, tolerance)?;
    let mut readings = renewal::solve(&kernel, explorer, times, halvings)?;
    if (0..kernel.len()).any(|root| !kernel.period(root).flashes.is_empty()) {
        let gain = flashes(&kernel, explorer, times)?.interval();
        readings.intervals[0] = interval_sum(readings.intervals[0], gain);
    }
    Ok(readings)
}

/// Of a period that begins at one time, for the instant at another.
fn flash(period: &Period, start: Ticks, instant: Ticks) -> Ball {
    let ages = instant - slack(instant) - start..=instant + slack(instant) - start;
    period
        .flashes
        .range(ages)
        .map(|(_, gain)| gain.clone())
        .sum()
}

/// Follows the paths on which every regeneration comes at a fixed time.
fn flashes(kernel: &Kernel, explorer: &mut Explorer, times: &Times) -> Result<Ball, Setback> {
    let starts = kernel
        .start
        .iter()
        .map(|(root, mass)| ((0, *root), mass.clone()));
    let (mut entries, mut gain) = (BTreeMap::from_iter(starts), Ball::default());
    while let Some(((time, root), mass)) = entries.pop_first() {
        gain += &(&mass * &flash(kernel.period(root), time, times.end()));
        for (next, exit) in kernel.exits(root) {
            for (age, share) in exit.atoms.range(..times.last_instant() - time) {
                *entries.entry((time + age, next)).or_default() += &(&mass * share);
            }
            explorer.arithmetic.count(1 + exit.atoms.len());
        }
        explorer.charge()?;
    }
    Ok(gain)
}
