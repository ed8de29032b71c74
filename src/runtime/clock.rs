//! The origin from which a path counts its times, and how wide an instant is.
//!
//! A double cannot add a microsecond to a century, and a sum of many delays drifts. So an engine
//! keeps every time as the distance from an *origin*, and moves that to the present when a delay
//! is too short for the distance that has built up. No other step pays for it.
//!
//! Moving the origin leaves an instant as wide as it was, so that ties survive the rounding of
//! the past. Only a delay that is short beside that width narrows it. What was due by then has
//! the old rounding in it, so each such time keeps the old width, in a [`Mark`].

use super::instant::TOLERANCE;
use crate::remainder::two_sum;

/// The most that an instant may be of a delay that begins in it.
pub const SHARE: f64 = 1e-6;

/// What an instant is of the delay that has narrowed it.
const NARROWED_SHARE: f64 = 1e-8;

/// A delay below this share of the time since the origin loses a tenth of [`TOLERANCE`] to rounding.
pub const DRIFTING_SHARE: f64 = 1.0 / 1024.0;

/// The least and the most edges between two moves against drift. A move visits every time kept.
const EDGES_BETWEEN_MOVES: (u64, u64) = (1024, 8192);

/// An instant that is wider than those around it.
#[derive(Clone, Copy, Debug)]
struct Mark {
    time: f64,
    width: f64,
}

/// A time, with what rounding has taken from it while it was moved.
#[derive(Clone, Copy, Debug, Default)]
pub struct Compensated {
    pub value: f64,
    rest: f64,
}

impl Compensated {
    pub fn new(value: f64) -> Self {
        Self { value, rest: 0.0 }
    }

    pub fn plus(self, amount: f64) -> Self {
        let (sum, error) = two_sum(self.value, amount);
        let (value, rest) = two_sum(sum, error + self.rest);
        Self { value, rest }
    }
}

/// All its times but the origin count from the origin.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    origin: Compensated,
    /// What an instant has beyond its share of the time since the origin.
    blur: f64,
    /// The same away from the marks.
    plain_blur: f64,
    /// How wide the instant at the origin was when the path came there.
    first_width: f64,
    /// The latest comes first.
    marks: Vec<Mark>,
    /// As the last move left them, in the order in which the engine hands them over.
    times: Vec<Compensated>,
    /// No move against drift is made before this many edges have fired.
    next_move: u64,
}

impl Clock {
    pub fn reset(&mut self) {
        self.marks.clear();
        self.times.clear();
        (self.origin, self.next_move) = Default::default();
        (self.blur, self.plain_blur, self.first_width) = Default::default();
    }

    pub fn origin(&self) -> f64 {
        self.origin.value
    }

    pub fn blur(&self) -> f64 {
        self.blur
    }

    pub fn next_move(&self) -> u64 {
        self.next_move.max(EDGES_BETWEEN_MOVES.0)
    }

    /// The last time that still belongs to the instant `now`.
    pub fn end_of(&self, now: f64) -> f64 {
        now * (1.0 + TOLERANCE) + self.blur
    }

    /// By how much the time may be off at which the flows have come to `now`.
    #[inline]
    pub fn width(&self, now: f64) -> f64 {
        let width = now * TOLERANCE + self.blur;
        if now == 0.0 {
            width.max(self.first_width)
        } else {
            width
        }
    }

    /// A delay below this needs a narrower instant.
    pub fn shortest(&self, now: f64) -> f64 {
        now * (TOLERANCE / SHARE) + self.blur * (1.0 / SHARE)
    }

    /// From which time on an engine must call [`Clock::arrive`].
    pub fn next_mark(&self) -> f64 {
        match self.marks.last() {
            _ if self.blur != self.plain_blur => 0.0,
            Some(mark) => mark.time - mark.width,
            None => f64::INFINITY,
        }
    }

    /// Gives the instant to which an alarm takes the path the width that it had when it was set.
    pub fn arrive(&mut self, time: f64) {
        while (self.marks.pop_if(|mark| mark.time + mark.width < time)).is_some() {}
        self.blur = self.plain_blur.max(self.marked_width(time));
    }

    fn marked_width(&self, time: f64) -> f64 {
        let place = self.marks.partition_point(|mark| mark.time > time);
        let nearest = self.marks.iter().skip(place.saturating_sub(1)).take(2);
        let covering = nearest.filter(|mark| (mark.time - time).abs() <= mark.width);
        covering.map(|mark| mark.width).fold(0.0, f64::max)
    }

    /// Moves the origin to `now`, where a delay begins. `visit` must hand over every time that
    /// the engine keeps, always in the same order.
    pub fn move_origin(&mut self, now: f64, delay: f64, fired: u64, visit: impl FnOnce(&mut Move)) {
        let narrows = delay < self.shortest(now);
        let mut moving = Move {
            clock: self,
            now,
            count: 0,
            marks: narrows.then(Vec::new),
        };
        visit(&mut moving);
        let Move { count, marks, .. } = moving;
        self.first_width = self.width(now);
        self.origin = self.origin.plus(now);
        let (least, most) = EDGES_BETWEEN_MOVES;
        self.next_move = fired + (2 * count as u64).clamp(least, most);
        if let Some(marks) = marks {
            self.marks = marks;
            (self.marks).sort_unstable_by(|one, other| other.time.total_cmp(&one.time));
            (self.blur, self.plain_blur) = (NARROWED_SHARE * delay, NARROWED_SHARE * delay);
        } else {
            self.marks.iter_mut().for_each(|mark| mark.time -= now);
            self.blur += TOLERANCE * now;
            self.plain_blur += TOLERANCE * now;
        }
    }
}

/// Counts an engine's times from the new origin.
pub struct Move<'clock> {
    clock: &'clock mut Clock,
    now: f64,
    count: usize,
    /// Only if the instant narrows.
    marks: Option<Vec<Mark>>,
}

impl Move<'_> {
    /// For a time at which something has happened.
    pub fn past(&mut self, time: f64) -> f64 {
        self.moved(time, time == self.now)
    }

    /// For a time at which something is due. What is due at this instant stays so.
    pub fn due(&mut self, time: f64) -> f64 {
        let moved = self.moved(time, time <= self.clock.end_of(self.now));
        if let Some(marks) = &mut self.marks
            && 0.0 < moved
            && moved < f64::MAX
        {
            let plain = TOLERANCE * time + self.clock.plain_blur;
            marks.push(Mark {
                time: moved,
                width: plain.max(self.clock.marked_width(time)),
            });
        }
        moved
    }

    /// For the law of a lazy delay, which is a bound if it is positive.
    pub fn law(&mut self, law: f64) -> f64 {
        if law > 0.0 {
            (law - self.now).max(0.0)
        } else {
            law
        }
    }

    fn moved(&mut self, time: f64, is_now: bool) -> f64 {
        let times = &mut self.clock.times;
        self.count += 1;
        times.resize(times.len().max(self.count), Compensated::default());
        let kept = &mut times[self.count - 1];
        *kept = match time {
            _ if is_now => Compensated::default(),
            _ if time >= f64::MAX => Compensated::new(time),
            _ if time == kept.value => kept.plus(-self.now),
            _ => Compensated::new(time).plus(-self.now),
        };
        kept.value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_far_deadline_gathers_no_error_from_many_moves() {
        let (mut clock, mut deadline) = (Clock::default(), 100_001.0);
        for _ in 0..1_000_000 {
            clock.move_origin(0.1, 1.0, 0, |moving| deadline = moving.due(deadline));
        }
        // The double nearest to 0.1 is greater by 5.55e-18.
        assert!((deadline - (1.0 - 5.55e-12)).abs() < 1e-14, "{deadline}");
        assert_eq!(clock.origin(), 100_000.0);
    }

    #[test]
    fn what_was_due_before_a_short_delay_keeps_its_wide_instant() {
        let (mut clock, mut times) = (Clock::default(), [1e9 + 1e-4, 2e9]);
        clock.move_origin(1e9, 1e-4, 0, |moving| {
            times = times.map(|time| moving.due(time))
        });
        assert_eq!(times, [0.0, 1e9]);
        assert!(clock.end_of(0.0) < 1e-10);
        assert!((1e9 - 3e-3..1e9 - 1e-3).contains(&clock.next_mark()));
        clock.arrive(1e9 - 1e-3);
        assert!(clock.blur() > 1e-3);
        clock.arrive(1e9 + 1.0);
        assert!(clock.blur() < 1e-10 && clock.next_mark().is_infinite());
    }
}
