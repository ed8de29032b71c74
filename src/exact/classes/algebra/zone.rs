//! Convex sets of points in time, as bounds on their differences (Dill, 1989).

use super::Ticks;

/// One of a zone's instants. Point 0 is the one from which the others are measured.
pub type Point = usize;

const UNBOUNDED: Ticks = Ticks::MAX;

/// Every bound is as tight as the others imply, so equal sets are equal zones. The set has
/// volume: an operation that would leave none fails, and the zone must then be dropped.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Zone {
    points: usize,
    /// By rows: the most by which the row's point is later than the column's.
    bounds: Vec<Ticks>,
}

impl Zone {
    /// Of points that may lie anywhere.
    pub fn free(points: usize) -> Self {
        let bound = |index| match index % (points + 1) {
            0 => 0,
            _ => UNBOUNDED,
        };
        Self {
            points,
            bounds: (0..points * points).map(bound).collect(),
        }
    }

    pub fn points(&self) -> usize {
        self.points
    }

    /// The most that `later - earlier` can be.
    #[inline]
    pub fn most(&self, later: Point, earlier: Point) -> Option<Ticks> {
        Some(self.bounds[later * self.points + earlier]).filter(|&bound| bound != UNBOUNDED)
    }

    /// Adds the condition `later - earlier <= most`, and says whether any volume is left.
    #[must_use]
    pub fn require(&mut self, later: Point, earlier: Point, most: Ticks) -> bool {
        let has_room = (self.most(earlier, later)).is_none_or(|back| most + back > 0);
        if has_room {
            self.tighten(later, earlier, most);
        }
        has_room
    }

    fn tighten(&mut self, later: Point, earlier: Point, most: Ticks) {
        if self.most(later, earlier).is_some_and(|known| known <= most) {
            return;
        }
        for row in 0..self.points {
            let Some(before) = self.most(row, later) else {
                continue;
            };
            for column in 0..self.points {
                if let Some(after) = self.most(earlier, column) {
                    let bound = &mut self.bounds[row * self.points + column];
                    *bound = (*bound).min(before + most + after);
                }
            }
        }
    }

    /// The face on which the last point is `other + gap`, as a zone of the rest, if it has volume.
    pub fn face(&self, other: Point, gap: Ticks) -> Option<Self> {
        let last = self.points - 1;
        if self.most(last, other).is_some_and(|most| most < gap)
            || self.most(other, last).is_some_and(|most| most < -gap)
        {
            return None;
        }
        let mut zone = self.clone();
        zone.tighten(last, other, gap);
        zone.tighten(other, last, -gap);
        let zone = zone.select(&Vec::from_iter(0..last));
        let is_wide = |one, other| {
            let bounds = zone.most(one, other).zip(zone.most(other, one));
            bounds.is_none_or(|(there, back)| there + back > 0)
        };
        let has_volume = (0..last).all(|one| (0..one).all(|other| is_wide(one, other)));
        has_volume.then_some(zone)
    }

    /// With one more point, which may lie anywhere.
    pub fn extended(&self) -> Self {
        let mut zone = Self::free(self.points + 1);
        let rows = zone.bounds.chunks_mut(self.points + 1);
        for (row, own) in rows.zip(self.bounds.chunks(self.points)) {
            row[..self.points].copy_from_slice(own);
        }
        zone
    }

    /// Lets the point lie anywhere, and keeps what it implied for the others.
    pub fn release(&mut self, point: Point) {
        for other in (0..self.points).filter(|&other| other != point) {
            self.bounds[point * self.points + other] = UNBOUNDED;
            self.bounds[other * self.points + point] = UNBOUNDED;
        }
    }

    /// Only these points, in this order.
    pub fn select(&self, points: &[Point]) -> Self {
        let row = |&row: &Point| points.iter().map(move |column| row * self.points + column);
        let places = points.iter().flat_map(row);
        Self {
            points: points.len(),
            bounds: places.map(|place| self.bounds[place]).collect(),
        }
    }

    /// Moves each point by its own amount.
    pub fn translate(&mut self, amounts: &[Ticks]) {
        for (index, bound) in self.bounds.iter_mut().enumerate() {
            if *bound != UNBOUNDED {
                *bound += amounts[index / self.points] - amounts[index % self.points];
            }
        }
    }

    /// For a zone of as many points.
    pub fn includes(&self, other: &Self) -> bool {
        (self.bounds.iter().zip(&other.bounds)).all(|(own, other)| own >= other)
    }
}
