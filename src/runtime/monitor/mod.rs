//! Decides a nested path formula while the path is still running.
//!
//! The monitor keeps the changes of the formula's leaves. For each subformula it computes where
//! that surely holds and where it surely fails, whatever comes next; the verdict is known as soon
//! as the origin lies in one of the root's two sets. Every operator looks only forward, so history
//! is forgotten up to the first position at which an operand of the root is still unknown.

mod signal;
#[cfg(test)]
mod tests;
mod timeline;

use signal::{AFTER, BEFORE, Cut, SOON, Signal};
use timeline::Timeline;

use super::clock::{Clock, Compensated};
use super::instant;
use crate::ir::{Axis, Window};

/// Operands are indices of earlier nodes.
#[derive(Clone, Copy, Debug)]
pub enum Node {
    Leaf(usize),
    Not(usize),
    And(usize, usize),
    Or(usize, usize),
    Next(usize),
    Until {
        hold: usize,
        window: Window,
        target: usize,
    },
}

/// A formula over numbered leaves. Its root, the last node, is an `Until`.
#[derive(Clone, Debug)]
pub struct Pattern {
    nodes: Vec<Node>,
    leaves: usize,
    /// How long after a leaf's change, and after the origin, a verdict can fall due by itself.
    change_delays: Vec<f64>,
    origin_delays: Vec<f64>,
    shortest_window: f64,
}

/// A deep formula has exponentially many delays. Leaving some out only postpones a verdict.
const MAX_DELAYS: usize = 64;

/// The most that the rounding of what is remembered may be of a window.
const MOST_ROUNDING: f64 = 1e-4;

/// Past this much history the monitor evaluates only after an eighth more has come, which keeps
/// its work in step with the path's length.
const EAGER_HISTORY: usize = 64;

impl Pattern {
    pub fn new(nodes: Vec<Node>, leaves: usize) -> Self {
        let mut delays: Vec<Vec<f64>> = Vec::new();
        let mut change_delays = Vec::new();
        for node in &nodes {
            let (operands, bounds) = match *node {
                Node::Leaf(_) => (vec![0.0], vec![]),
                Node::Not(one) | Node::Next(one) => (delays[one].clone(), vec![]),
                Node::And(left, right) | Node::Or(left, right) => {
                    ([&*delays[left], &delays[right]].concat(), vec![])
                }
                Node::Until {
                    hold,
                    window,
                    target,
                } => {
                    let bounds = (window.axis == Axis::Time).then_some([window.low, window.high]);
                    (
                        [&*delays[hold], &delays[target]].concat(),
                        bounds.into_iter().flatten().collect(),
                    )
                }
            };
            let sums = bounds
                .iter()
                .flat_map(|bound| operands.iter().map(move |delay| bound + delay));
            delays.push(thinned(sums.chain(operands.iter().copied())));
            change_delays = operands;
        }
        let origin_delays = delays.pop().unwrap_or_default();
        // A subformula changes one sum of bounds before a leaf does, and is known another after.
        let change_delays = thinned(change_delays.into_iter());
        let differences = change_delays
            .iter()
            .flat_map(|later| change_delays.iter().map(move |earlier| later - earlier));
        // Through a window that opens late, the time just after a change decides earlier positions.
        let opens_late = |node: &Node| matches!(node, Node::Until { window, .. } if window.axis == Axis::Time && window.low > 0.0);
        // A window of no length ends with the instant at which it opens.
        let ends_at_once = |node: &Node| matches!(node, Node::Until { window, .. } if window.axis == Axis::Time && window.high == 0.0);
        let includes_zero =
            nodes.iter().rev().skip(1).any(opens_late) || nodes.iter().any(ends_at_once);
        let change_delays =
            thinned(differences.filter(|&delay| delay > 0.0 || delay == 0.0 && includes_zero));
        let origin_delays = origin_delays
            .into_iter()
            .filter(|&delay| delay > 0.0)
            .collect();
        let shortest = |node: &Node| match node {
            Node::Until { window, .. } => shortest_bound(*window),
            _ => f64::INFINITY,
        };
        Self {
            shortest_window: nodes.iter().map(shortest).fold(f64::INFINITY, f64::min),
            nodes,
            leaves,
            change_delays,
            origin_delays,
        }
    }

    pub fn shortest_window(&self) -> f64 {
        self.shortest_window
    }

    pub fn counts_steps(&self) -> bool {
        self.nodes.iter().any(|node| match node {
            Node::Until { window, .. } => window.axis == Axis::Steps,
            other => matches!(other, Node::Next(_)),
        })
    }
}

/// The least positive bound of a window in time, or infinity.
pub fn shortest_bound(window: Window) -> f64 {
    let bounds = [window.low, window.high].into_iter();
    let lengths = bounds.filter(|&bound| bound > 0.0 && window.axis == Axis::Time);
    lengths.fold(f64::INFINITY, f64::min)
}

fn thinned(delays: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut delays: Vec<f64> = delays.filter(|delay| delay.is_finite()).collect();
    delays.sort_by(f64::total_cmp);
    delays.dedup();
    if delays.len() > MAX_DELAYS {
        delays.drain(MAX_DELAYS - 1..delays.len() - 1);
    }
    delays
}

/// What the path has just done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// Time has passed, and no edge has fired since.
    Arrived,
    Fired,
    /// No further edge fires at this instant. The leaves have not changed.
    Closed,
    /// Time is about to pass, and the leaves are as they will be then.
    Departing,
    /// Nothing will ever change again.
    AtRest,
}

impl Occasion {
    pub const ALL: [Self; 5] = [
        Self::Arrived,
        Self::Fired,
        Self::Closed,
        Self::Departing,
        Self::AtRest,
    ];
}

#[derive(Clone, Debug, Default)]
struct Truth {
    holds: Signal,
    fails: Signal,
}

#[derive(Clone, Debug, Default)]
pub struct Monitor {
    origin: Option<Cut>,
    /// The time of `origin`, which a long path moves many times.
    started: Compensated,
    /// From each cut on, the leaves have the values of the matching row of `values`.
    changes: Vec<Cut>,
    values: Vec<bool>,
    /// Before this cut the root's `hold` held, and its `target` did not in the window.
    remembered_from: Option<Cut>,
    /// What is known ends here.
    frontier: Option<Cut>,
    timeline: Timeline,
    /// Of the instant at time zero, which may have narrowed since the path came there.
    first_width: f64,
    counts_steps: bool,
    next_evaluation: usize,
    truths: Vec<Truth>,
    scratch: [Signal; 3],
}

impl Monitor {
    /// Forgets the path, so that the next observation is the origin of a new one.
    pub fn reset(&mut self) {
        self.origin = None;
    }

    /// Learns how wide instants are. False if what must be remembered lies so far back that the
    /// shortest window would be lost in its rounding.
    pub fn focus(&mut self, pattern: &Pattern, clock: &Clock) -> bool {
        (self.timeline.blur, self.first_width) = (clock.blur(), clock.width(0.0));
        match (self.origin.and(self.remembered_from), self.changes.get(1)) {
            (Some(from), Some(change)) if from.time < change.time => {
                -change.time * instant::TOLERANCE <= MOST_ROUNDING * pattern.shortest_window
            }
            _ => true,
        }
    }

    /// Times count from `now` on. Those that differ still do, in the same order.
    pub fn move_origin(&mut self, now: f64) {
        let Some(start) = self.origin.map(|cut| cut.time) else {
            return;
        };
        self.started = self.started.plus(-now);
        let cuts = [
            &mut self.origin,
            &mut self.remembered_from,
            &mut self.frontier,
        ];
        let cuts = cuts.into_iter().flatten().chain(&mut self.changes);
        let mut times: Vec<&mut f64> = (cuts.map(|cut| &mut cut.time))
            .chain(self.timeline.entries_mut())
            .filter(|time| time.is_finite())
            .collect();
        times.sort_by(|one, other| other.total_cmp(one));
        let (mut old, mut new) = (f64::INFINITY, f64::INFINITY);
        for time in times {
            if *time != old {
                let is_start = *time == start && start != now;
                let moved = if is_start {
                    self.started.value
                } else {
                    *time - now
                };
                (old, new) = (*time, moved.min(new.next_down()));
            }
            *time = new;
        }
    }

    /// Gives the verdict if it is known.
    pub fn observe(
        &mut self,
        pattern: &Pattern,
        occasion: Occasion,
        now: f64,
        steps: u64,
        leaves: &[bool],
    ) -> Option<bool> {
        let phase = match (self.origin, occasion) {
            (None, _) => self.start(pattern, now, steps),
            (_, Occasion::Arrived) => BEFORE,
            (_, Occasion::Fired) => steps,
            _ => AFTER,
        };
        if self.counts_steps {
            self.timeline.record_steps(now, steps);
        }
        if self.changes.is_empty() || !self.values.ends_with(leaves) {
            let last = self.changes.last().copied().unwrap_or(Cut::START);
            self.changes.push(Cut::new(now, phase).max(last));
            self.values.extend(leaves);
        }
        self.frontier = Some(match occasion {
            Occasion::Arrived | Occasion::Fired => Cut::new(now, steps + 1),
            Occasion::Closed => Cut::new(now, AFTER),
            Occasion::Departing => Cut::new(now, SOON),
            Occasion::AtRest => Cut::END,
        });
        let is_due = matches!(occasion, Occasion::Closed | Occasion::Departing)
            && instant::end_of(instant::end_of(now)) + 2.0 * self.timeline.blur
                >= self.horizon(pattern);
        (is_due || occasion == Occasion::AtRest || self.history() >= self.next_evaluation)
            .then(|| self.verdict(pattern))?
    }

    fn start(&mut self, pattern: &Pattern, now: f64, steps: u64) -> u64 {
        self.origin = Some(Cut::new(now, steps));
        self.started = Compensated::new(now);
        self.remembered_from = self.origin;
        self.changes.clear();
        self.values.clear();
        self.timeline.start(now, steps);
        self.counts_steps = pattern.counts_steps();
        self.next_evaluation = 0;
        self.truths.resize_with(pattern.nodes.len(), Truth::default);
        steps
    }

    fn history(&self) -> usize {
        self.changes.len() + self.timeline.entries().len()
    }

    /// From about this time on, every closing instant is worth an evaluation.
    fn horizon(&self, pattern: &Pattern) -> f64 {
        let last_entry = self.timeline.entries().last().copied().unwrap_or(0.0);
        let last_change = self
            .changes
            .last()
            .map_or(0.0, |cut| cut.time)
            .max(last_entry);
        let by_change = last_change + pattern.change_delays.last().unwrap_or(&0.0);
        let by_origin =
            self.origin.map_or(0.0, |cut| cut.time) + pattern.origin_delays.last().unwrap_or(&0.0);
        let is_bounded = matches!(pattern.nodes.last(), Some(Node::Until { window, .. }) if window.high.is_finite());
        if is_bounded {
            by_change.min(by_origin)
        } else {
            by_change
        }
    }

    /// The next instant at which the verdict may become known although no leaf changes. The monitor
    /// must hear of the arrival there, of its close, and of the departure.
    pub fn next_deadline(&self, pattern: &Pattern, occasion: Occasion, now: f64) -> f64 {
        let is_closed = !matches!(occasion, Occasion::Arrived | Occasion::Fired);
        let passed = if is_closed {
            instant::end_of(now)
        } else {
            // Time zero has no tolerance, and has not passed either.
            (now * (1.0 - instant::TOLERANCE)).next_down()
        };
        let passed = match is_closed {
            true => passed + self.timeline.blur,
            false if now == 0.0 => passed - self.first_width,
            false => passed - self.timeline.blur,
        };
        let is_ahead = |time: f64, delay: f64| time + delay > passed;
        let origin = self.origin.map_or(0.0, |cut| cut.time);
        let from_origin = pattern
            .origin_delays
            .iter()
            .filter(|&&delay| is_ahead(origin, delay));
        let from_changes = pattern.change_delays.iter().flat_map(|&delay| {
            let entries = self.timeline.entries();
            let change = self.changes.get(
                self.changes
                    .partition_point(|cut| !is_ahead(cut.time, delay)),
            );
            let entry = entries
                .get(entries.partition_point(|&time| !is_ahead(time, delay)))
                .filter(|_| self.counts_steps);
            change
                .map(|cut| cut.time)
                .into_iter()
                .chain(entry.copied())
                .map(move |time| time + delay)
        });
        from_origin
            .map(|delay| origin + delay)
            .chain(from_changes)
            .fold(f64::INFINITY, f64::min)
            .max(0.0)
    }

    /// Evaluates all that has been observed, however much that is.
    pub fn verdict(&mut self, pattern: &Pattern) -> Option<bool> {
        let (origin, from, frontier) = (self.origin?, self.remembered_from?, self.frontier?);
        let cuts = [origin]
            .into_iter()
            .chain(self.changes.iter().copied())
            .chain([frontier]);
        self.timeline.set_instants(cuts.map(|cut| cut.time));
        let &Node::Until { hold, target, .. } = pattern.nodes.last()? else {
            return None;
        };
        for index in 0..pattern.nodes.len() {
            let mut truth = std::mem::take(&mut self.truths[index]);
            if index + 1 == pattern.nodes.len() {
                self.assume_forgotten(hold, target, from);
            }
            self.evaluate(pattern, pattern.nodes[index], frontier, &mut truth);
            self.truths[index] = truth;
        }
        let root = self.truths.last()?;
        if root.holds.holds_from(origin) || root.fails.holds_from(origin) {
            return Some(root.holds.holds_from(origin));
        }
        let unknown_from = |node: usize| {
            self.truths[node]
                .holds
                .first_gap(&self.truths[node].fails, from)
        };
        self.forget_before(
            unknown_from(hold).min(unknown_from(target)).min(frontier),
            pattern.leaves,
        );
        None
    }

    fn assume_forgotten(&mut self, hold: usize, target: usize, from: Cut) {
        let [past, rest, changed] = &mut self.scratch;
        past.clear();
        past.add(Cut::START, from);
        rest.set_complement(past);
        for (node, held) in [(hold, true), (target, false)] {
            let Truth { holds, fails } = &mut self.truths[node];
            let (assumed, denied) = if held { (holds, fails) } else { (fails, holds) };
            changed.set_union(assumed, past);
            std::mem::swap(assumed, changed);
            changed.set_intersection(denied, rest);
            std::mem::swap(denied, changed);
        }
    }

    fn forget_before(&mut self, cut: Cut, leaves: usize) {
        // What holds at the frontier is not settled: the cut may yet turn out to have no position.
        let settled = self
            .changes
            .partition_point(|&change| change <= cut)
            .saturating_sub(1);
        self.changes.drain(..settled);
        self.values.drain(..settled * leaves);
        let cut = match self.frontier {
            Some(frontier) if cut >= frontier => {
                Cut::new(frontier.time, BEFORE).max(self.changes[0])
            }
            _ => cut,
        };
        self.remembered_from = self.remembered_from.map(|from| from.max(cut));
        self.timeline.forget_before(cut);
        let history = self.history();
        self.next_evaluation = if history > EAGER_HISTORY {
            history + history / 8
        } else {
            0
        };
    }

    fn evaluate(&mut self, pattern: &Pattern, node: Node, frontier: Cut, truth: &mut Truth) {
        let Self {
            truths,
            timeline,
            scratch: [one, other, possible],
            ..
        } = self;
        match node {
            Node::Leaf(leaf) => {
                truth.holds.clear();
                truth.fails.clear();
                let ends = self.changes.iter().skip(1).copied().chain([frontier]);
                for (row, (&start, end)) in self.changes.iter().zip(ends).enumerate() {
                    let value = self.values[row * pattern.leaves + leaf];
                    (if value {
                        &mut truth.holds
                    } else {
                        &mut truth.fails
                    })
                    .add(start, end);
                }
            }
            Node::Not(operand) => {
                truth.holds.clone_from(&truths[operand].fails);
                truth.fails.clone_from(&truths[operand].holds);
            }
            Node::And(left, right) => {
                truth
                    .holds
                    .set_intersection(&truths[left].holds, &truths[right].holds);
                truth
                    .fails
                    .set_union(&truths[left].fails, &truths[right].fails);
            }
            Node::Or(left, right) => {
                truth
                    .holds
                    .set_union(&truths[left].holds, &truths[right].holds);
                truth
                    .fails
                    .set_intersection(&truths[left].fails, &truths[right].fails);
            }
            Node::Next(operand) => {
                truth.holds.set_next(&truths[operand].holds, timeline);
                truth.fails.set_next(&truths[operand].fails, timeline);
            }
            Node::Until {
                hold,
                window,
                target,
            } => {
                truth
                    .holds
                    .set_until(&truths[hold].holds, window, &truths[target].holds, timeline);
                one.set_complement(&truths[hold].fails);
                other.set_complement(&truths[target].fails);
                possible.set_until(one, window, other, timeline);
                truth.fails.set_complement(possible);
            }
        }
    }
}
