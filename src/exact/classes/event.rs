//! What can happen to a class, and the classes that follow.

use std::rc::Rc;

use super::Setback;
use super::algebra::{Arithmetic, Ticks};
use super::class::{Anchor, Class};
use super::net::{NodeId, TimerSet};
use super::timetable::{Stage, Timetable, Timing, Turn};
use super::units::slack;

pub struct Event {
    /// Its `now` is the time of the event.
    pub class: Class,
    /// None of them for an exponential event.
    pub due: TimerSet,
    pub turns: Rc<[Turn]>,
}

impl Stage {
    /// See [`Class::wait`].
    pub fn wait(
        &self,
        class: Class,
        horizon: Option<Ticks>,
        arithmetic: &Arithmetic,
    ) -> Vec<Class> {
        let timers = class.anchors.starts.iter().zip(&self.timings);
        let limits = timers.filter_map(|(&start, timing)| Some((start, timing.longest()?)));
        let limits: Vec<_> = limits.chain(class.anchors.origin.zip(horizon)).collect();
        class.wait(self.exit_rate, limits, arithmetic)
    }

    /// The true density: with the probability that each of these timers has not yet run out.
    pub fn survived(&self, class: Class, timers: TimerSet, arithmetic: &Arithmetic) -> Vec<Class> {
        let mut classes = vec![class];
        for (index, timing) in self.timings.iter().enumerate() {
            if let (Timing::Spread { survival, .. }, 1) = (&**timing, timers >> index & 1) {
                let weigh = |class: &Class| {
                    class.weighted(class.anchors.starts[index], survival, arithmetic)
                };
                classes = classes.iter().flat_map(weigh).collect();
            }
        }
        classes
    }

    /// For a class that waits in this node.
    pub fn events(
        &self,
        node: NodeId,
        waiting: &Class,
        timetable: &mut Timetable,
        arithmetic: &Arithmetic,
    ) -> Result<Vec<Event>, Setback> {
        let mut fired = Vec::new();
        for (index, (timing, &start)) in
            self.timings.iter().zip(&waiting.anchors.starts).enumerate()
        {
            match &**timing {
                Timing::Spread { density, .. } => {
                    let classes = waiting.weighted(start, density, arithmetic);
                    fired.extend(classes.into_iter().map(|class| (class, 1 << index)));
                }
                Timing::Fixed(length) => {
                    if let Some(due) = self.due_with(index, &waiting.anchors.starts) {
                        let class = waiting.reaching(start, *length, arithmetic);
                        fired.extend(class.map(|class| (class, due)));
                    }
                }
            }
        }
        let race = (!self.race.is_empty()).then(|| Event {
            class: waiting.clone(),
            due: 0,
            turns: self.race.clone(),
        });
        let event = |(class, due)| {
            let turns = timetable.firing(node, due, false)?;
            Ok(Event { class, due, turns })
        };
        fired.into_iter().map(event).chain(race.map(Ok)).collect()
    }

    /// The fixed timers that run out with this one, unless another surely comes first or stands for them.
    fn due_with(&self, index: usize, starts: &[Anchor]) -> Option<TimerSet> {
        let length = self.timings[index].longest()?;
        let deadline = starts[index].offset + length;
        let mut due = 0;
        for (other, (timing, start)) in self.timings.iter().zip(starts).enumerate() {
            let Some(longest) = timing
                .longest()
                .filter(|_| start.point == starts[index].point)
            else {
                continue;
            };
            let later_by = start.offset + longest - deadline;
            match **timing {
                Timing::Spread { .. } if later_by <= 0 => return None,
                Timing::Fixed(_) if (later_by, other) < (0, index) => return None,
                Timing::Fixed(_) if later_by <= slack(length.max(longest)) => due |= 1 << other,
                _ => {}
            }
        }
        Some(due)
    }

    /// The classes in which the turn's targets are entered.
    pub fn after(&self, event: &Event, turn: &Turn, arithmetic: &Arithmetic) -> Vec<Class> {
        let kept = turn.kept.iter().flatten();
        let accounted = kept.fold(event.due, |timers, index| timers | 1 << index);
        let enter = |mut class: Class| {
            let anchors = &mut class.anchors;
            let start = |kept: &Option<u8>| {
                kept.map_or(anchors.now, |index| anchors.starts[usize::from(index)])
            };
            anchors.starts = turn.kept.iter().map(start).collect();
            class.tidied(arithmetic)
        };
        let classes = self.survived(event.class.clone(), !accounted, arithmetic);
        classes.into_iter().flat_map(enter).collect()
    }
}
