//! Sets of positions along a path, and the temporal operators on them.
//!
//! A position is a time together with the number of edges fired, so an instant at which edges
//! fire has one position for each state, the one that it leaves included.

use super::Timeline;
use crate::ir::{Axis, Window};

/// A place between positions.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Cut {
    pub time: f64,
    /// One of the constants below, or `k` for just before the state that edge `k` leads to.
    pub phase: u64,
}

/// Before every position of the instant.
pub const BEFORE: u64 = 0;
/// After every position of the instant.
pub const AFTER: u64 = u64::MAX - 1;
/// A positive but vanishing time after the instant.
pub const SOON: u64 = u64::MAX;

impl Cut {
    pub const START: Cut = Cut {
        time: f64::NEG_INFINITY,
        phase: BEFORE,
    };
    pub const END: Cut = Cut {
        time: f64::INFINITY,
        phase: BEFORE,
    };

    pub fn new(time: f64, phase: u64) -> Self {
        if time.is_finite() {
            Self { time, phase }
        } else {
            Self {
                time,
                phase: BEFORE,
            }
        }
    }

    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    pub fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    pub fn is_entry(self) -> bool {
        !matches!(self.phase, BEFORE | AFTER | SOON)
    }
}

/// Stretches in order, none of them empty and no two touching.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signal(Vec<(Cut, Cut)>);

impl Signal {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds a stretch that starts no earlier than the last one added.
    pub fn add(&mut self, start: Cut, end: Cut) {
        match self.0.last_mut() {
            _ if start >= end => {}
            Some((_, last_end)) if start <= *last_end => *last_end = last_end.max(end),
            _ => self.0.push((start, end)),
        }
    }

    pub fn holds_from(&self, cut: Cut) -> bool {
        self.0.iter().any(|&(start, end)| start <= cut && cut < end)
    }

    /// The first cut from `from` on at which the position that follows is in neither set.
    pub fn first_gap(&self, other: &Signal, mut from: Cut) -> Cut {
        for (start, end) in merged(self, other) {
            if start > from {
                break;
            }
            from = from.max(end);
        }
        from
    }

    pub fn set_union(&mut self, left: &Signal, right: &Signal) {
        self.clear();
        merged(left, right).for_each(|(start, end)| self.add(start, end));
    }

    pub fn set_intersection(&mut self, left: &Signal, right: &Signal) {
        self.clear();
        let mut covered = Cut::START;
        for (start, end) in merged(left, right) {
            self.add(start, end.min(covered));
            covered = covered.max(end);
        }
    }

    pub fn set_complement(&mut self, other: &Signal) {
        self.clear();
        let mut from = Cut::START;
        for &(start, end) in &other.0 {
            self.add(from, start);
            from = end;
        }
        self.add(from, Cut::END);
    }

    pub fn set_next(&mut self, operand: &Signal, timeline: &Timeline) {
        self.clear();
        for &(start, end) in &operand.0 {
            let first = timeline.step_before(start).min(timeline.steps());
            self.add(
                timeline.entry(first),
                timeline.entry(timeline.step_before(end)),
            );
        }
    }

    /// `hold` is needed only before the first instant from which `target` holds in the window.
    pub fn set_until(
        &mut self,
        hold: &Signal,
        window: Window,
        target: &Signal,
        timeline: &mut Timeline,
    ) {
        self.clear();
        let mut targets = target.0.as_slice();
        for &(hold_start, hold_end) in &hold.0 {
            while targets.first().is_some_and(|&(_, end)| end <= hold_start) {
                targets = &targets[1..];
            }
            for &stretch in targets.iter().take_while(|&&(start, _)| start <= hold_end) {
                let (start, end) = reaching(stretch, hold_end, window, timeline);
                self.add(start.max(hold_start), end.min(hold_end));
            }
        }
        if window.low == 0.0 {
            self.0.extend(&target.0);
            self.normalise();
        }
    }

    fn normalise(&mut self) {
        self.0
            .sort_by(|left, right| left.partial_cmp(right).unwrap_or(std::cmp::Ordering::Equal));
        self.0.dedup_by(|(start, end), (_, kept_end)| {
            let joins = start <= kept_end;
            if joins {
                *kept_end = kept_end.max(*end);
            }
            joins
        });
    }
}

/// The stretches of both, by their start.
fn merged<'a>(left: &'a Signal, right: &'a Signal) -> impl Iterator<Item = (Cut, Cut)> + 'a {
    let (mut left, mut right) = (left.0.iter().peekable(), right.0.iter().peekable());
    std::iter::from_fn(move || match (left.peek(), right.peek()) {
        (Some(one), Some(other)) if other.0 < one.0 => right.next().copied(),
        _ => left.next().or_else(|| right.next()).copied(),
    })
}

/// The positions whose window meets the stretch no later than the position that follows `limit`.
fn reaching(
    (start, end): (Cut, Cut),
    limit: Cut,
    window: Window,
    timeline: &mut Timeline,
) -> (Cut, Cut) {
    let passes_limit = end > limit;
    let (first, last) = match window.axis {
        Axis::Time => {
            let opening = if start.is_entry() {
                BEFORE
            } else {
                start.phase
            };
            let last = end.min(limit);
            let closing = match last.phase {
                BEFORE if !passes_limit => BEFORE,
                phase => phase.max(AFTER),
            };
            let first = Cut::new(timeline.earlier(start.time, window.high), opening);
            (
                first,
                Cut::new(timeline.earlier(last.time, window.low), closing),
            )
        }
        Axis::Steps => {
            let last = if passes_limit {
                timeline.step_after(limit)
            } else {
                timeline.step_before(end)
            };
            let first = timeline.entry(timeline.step_after(start) - window.high);
            (first, timeline.entry(last - window.low + 1.0))
        }
    };
    (first, if window.low == 0.0 { end } else { last })
}
