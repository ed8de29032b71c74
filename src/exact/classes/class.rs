//! Stochastic state classes (Vicario, Sassoli and Carnevali, 2009; Horváth, Paolieri, Ridi and
//! Vicario, 2012): a zone of instants, with a density on it.
//!
//! The published classes have a variable for the time left on each timer. These have one for each
//! instant at which running timers began. A timer's own law enters the density only when it fires
//! or is dropped, so the true density is this one times the survival of every running timer. Timers
//! that began together, or a fixed time apart, then share a variable, and exponential ones have none.
//!
//! A class without a density stands for its zone alone, and is never split.

use super::algebra::{Arithmetic, Ball, Expolynomial, MOST_POINTS, Point, Ticks, Zone};
use super::net::Segment;

/// An instant: a fixed time after one of the zone's points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Anchor {
    pub point: Point,
    pub offset: Ticks,
}

/// The instants that matter.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Anchors {
    /// From which the age counts, if it does. It is point 0 itself.
    pub origin: Option<Anchor>,
    /// Of the clocked timers.
    pub starts: Vec<Anchor>,
    pub now: Anchor,
}

#[derive(Clone, Debug)]
pub struct Class {
    pub anchors: Anchors,
    pub zone: Zone,
    pub density: Expolynomial,
}

impl Anchors {
    fn all(&mut self) -> impl Iterator<Item = &mut Anchor> {
        (self.origin.iter_mut().chain(&mut self.starts)).chain([&mut self.now])
    }

    /// How long each timer has run, if that is known for all. The past then has no other bearing.
    pub fn ages(&self) -> Option<Vec<Ticks>> {
        let age = |start: &Anchor| {
            (start.point == self.now.point).then(|| self.now.offset - start.offset)
        };
        self.starts.iter().map(age).collect()
    }
}

impl Class {
    /// At age zero, with timers that have run so long.
    pub fn certain(ages: &[Ticks], has_origin: bool, density: Expolynomial) -> Self {
        let start = |age: &Ticks| Anchor {
            point: 0,
            offset: -age,
        };
        let anchors = Anchors {
            origin: has_origin.then(Anchor::default),
            starts: ages.iter().map(start).collect(),
            now: Anchor::default(),
        };
        Self {
            anchors,
            zone: Zone::free(1),
            density,
        }
    }

    /// The least age. Without an origin it is zero.
    pub fn earliest(&self) -> Ticks {
        let Anchors { origin, now, .. } = self.anchors;
        let lead = origin.and_then(|_| self.zone.most(0, now.point));
        lead.map_or(0, |lead| now.offset - lead)
    }

    /// Whether there is room for the point that [`Class::wait`] adds.
    pub fn can_wait(&self) -> bool {
        self.zone.points() < MOST_POINTS
    }

    /// The density of still being in the node, with the time of looking as the new `now`. No anchor
    /// may by then be older than the limit beside it. The last point of each class is its `now`.
    pub fn wait(
        mut self,
        exit_rate: Ticks,
        limits: impl IntoIterator<Item = (Anchor, Ticks)>,
        arithmetic: &Arithmetic,
    ) -> Vec<Self> {
        let (entry, point) = (self.anchors.now, self.zone.points());
        self.zone = self.zone.extended();
        self.anchors.now = Anchor { point, offset: 0 };
        let staying = Segment {
            low: 0,
            high: None,
            function: Expolynomial::term(arithmetic.whole(1), 0, -exit_rate),
        };
        let is_within = |(anchor, limit): (Anchor, Ticks)| {
            (self.zone).require(point, anchor.point, anchor.offset + limit)
        };
        match limits.into_iter().all(is_within) {
            true => self.weighted_by(entry, &staying, arithmetic),
            false => None,
        }
        .map_or_else(Vec::new, |class| class.tidied(arithmetic))
    }

    /// For a class that waits: that it lasts until the anchor is so old, which is then its `now`.
    pub fn reaching(&self, anchor: Anchor, age: Ticks, arithmetic: &Arithmetic) -> Option<Self> {
        let now = Anchor {
            offset: anchor.offset + age,
            ..anchor
        };
        let waited = self.anchors.now.point;
        Some(Self {
            zone: self.zone.face(now.point, now.offset)?,
            density: self.density.at(waited, now.point, now.offset, arithmetic),
            anchors: Anchors {
                now,
                ..self.anchors.clone()
            },
        })
    }

    /// Times a function of the anchor's age, which is zero outside its segments.
    pub fn weighted(
        &self,
        anchor: Anchor,
        segments: &[Segment],
        arithmetic: &Arithmetic,
    ) -> Vec<Self> {
        let parts = segments.iter();
        (parts.filter_map(|segment| self.weighted_by(anchor, segment, arithmetic))).collect()
    }

    fn weighted_by(
        &self,
        anchor: Anchor,
        segment: &Segment,
        arithmetic: &Arithmetic,
    ) -> Option<Self> {
        let (now, mut zone) = (self.anchors.now, self.zone.clone());
        let gap = now.offset - anchor.offset;
        let density = if now.point == anchor.point {
            let is_inside = segment.low <= gap && segment.high.is_none_or(|high| gap < high);
            let value = is_inside.then(|| segment.function.value(gap, arithmetic))?;
            self.density.scaled(&value, arithmetic)
        } else {
            let is_inside = zone.require(anchor.point, now.point, gap - segment.low)
                && (segment.high)
                    .is_none_or(|high| zone.require(now.point, anchor.point, high - gap));
            let function = Some(&segment.function).filter(|_| is_inside)?;
            let factor = function.of_difference(now.point, anchor.point, gap, arithmetic);
            self.density.times(&factor, arithmetic)
        };
        Some(Self {
            anchors: self.anchors.clone(),
            zone,
            density,
        })
    }

    /// The mass of the density as it stands, without the survival of running timers.
    pub fn mass(mut self, arithmetic: &Arithmetic) -> Ball {
        self.anchors = Class::certain(&[], false, Expolynomial::default()).anchors;
        let parts = self.tidied(arithmetic).into_iter();
        parts.map(|part| part.density.at_zero()).sum()
    }

    /// Integrates away the points without an anchor, and numbers and places the rest by their first
    /// anchors. Classes of the same set then have equal anchors and zones.
    pub fn tidied(mut self, arithmetic: &Arithmetic) -> Vec<Self> {
        let mut firsts: Vec<Anchor> = Vec::new();
        for anchor in self.anchors.all() {
            if !firsts.iter().any(|first| first.point == anchor.point) {
                firsts.push(*anchor);
            }
        }
        let is_spare = |point: &Point| !firsts.iter().any(|first| first.point == *point);
        let integrate = |classes: Vec<Self>, point| -> Vec<Self> {
            let classes = classes.into_iter();
            (classes.flat_map(|class| class.integrated(point, arithmetic))).collect()
        };
        let spare = (1..self.zone.points()).rev().filter(is_spare);
        let mut classes = spare.fold(vec![self], integrate);
        if let reference @ 1.. = firsts[0].point {
            let was_spare = is_spare(&0);
            (classes.iter_mut()).for_each(|class| class.measure_from(reference, arithmetic));
            (firsts.iter_mut()).for_each(|first| first.point = swapped(first.point, reference));
            if was_spare {
                classes = integrate(classes, reference);
            }
        }
        let arrange = |class: Self| class.arranged(&firsts, arithmetic);
        classes.into_iter().map(arrange).collect()
    }

    /// One class for each pair of points that can bound this one from below and from above.
    fn integrated(mut self, point: Point, arithmetic: &Arithmetic) -> Vec<Self> {
        let others = (0..self.zone.points()).filter(|&other| other != point);
        let bound = |other, offset: Option<Ticks>| {
            Some(Anchor {
                point: other,
                offset: offset?,
            })
        };
        let lowers = Vec::from_iter(
            others
                .clone()
                .filter_map(|other| bound(other, self.zone.most(other, point).map(|lead| -lead))),
        );
        let uppers =
            Vec::from_iter(others.filter_map(|other| bound(other, self.zone.most(point, other))));
        self.zone.release(point);
        if self.density.is_empty() {
            return vec![self];
        }
        let antiderivative = self.density.antiderivative(point, arithmetic);
        let value = |end: Option<Anchor>| {
            end.map_or_else(Expolynomial::default, |end| {
                antiderivative.at(point, end.point, end.offset, arithmetic)
            })
        };
        let (mut classes, mut at_lowers) = (Vec::new(), Vec::new());
        for (upper, zone) in binding(&self.zone, &uppers, false) {
            let at_upper = value(upper);
            for (lower, zone) in binding(&zone, &lowers, true) {
                let known = at_lowers.iter().position(|(known, _)| *known == lower);
                let place = known.unwrap_or_else(|| {
                    at_lowers.push((lower, value(lower).negated()));
                    at_lowers.len() - 1
                });
                let mut density = at_upper.clone();
                density.add(at_lowers[place].1.clone());
                arithmetic.count(density.terms());
                classes.push(Self {
                    anchors: self.anchors.clone(),
                    zone,
                    density,
                });
            }
        }
        classes
    }

    /// Exchanges the point with point 0.
    fn measure_from(&mut self, point: Point, arithmetic: &Arithmetic) {
        let points = 0..self.zone.points();
        let mut density = std::mem::take(&mut self.density);
        for other in points.clone().filter(|&other| other != 0 && other != point) {
            density = density.sheared(other, point, arithmetic);
        }
        self.density = density.mirrored(point);
        self.zone = (self.zone).select(&Vec::from_iter(points.map(|own| swapped(own, point))));
        (self.anchors.all()).for_each(|anchor| anchor.point = swapped(anchor.point, point));
    }

    /// Makes these anchors the points. The first is on point 0.
    fn arranged(mut self, firsts: &[Anchor], arithmetic: &Arithmetic) -> Self {
        let points: Vec<Point> = firsts.iter().map(|first| first.point).collect();
        let offsets: Vec<Ticks> = firsts.iter().map(|first| first.offset).collect();
        self.zone = self.zone.select(&points);
        self.zone.translate(&offsets);
        self.density = self.density.renumbered(&points);
        for (point, offset) in offsets.iter().enumerate() {
            if *offset != offsets[0] {
                self.density = self.density.shifted(point, offsets[0] - offset, arithmetic);
            }
        }
        for anchor in self.anchors.all() {
            let point = points.iter().position(|&point| point == anchor.point);
            anchor.point = point.expect("every point with an anchor has a first");
            anchor.offset -= offsets[anchor.point];
        }
        self
    }
}

fn swapped(point: Point, with_zero: Point) -> Point {
    match point {
        0 => with_zero,
        _ if point == with_zero => 0,
        _ => point,
    }
}

/// Each bound with the part of the zone in which it is the tightest, or else no bound with all of it.
fn binding(zone: &Zone, bounds: &[Anchor], is_lower: bool) -> Vec<(Option<Anchor>, Zone)> {
    if bounds.is_empty() {
        return vec![(None, zone.clone())];
    }
    let part = |&bound: &Anchor| {
        let mut zone = zone.clone();
        let mut rivals = bounds.iter().filter(|&&rival| rival != bound);
        let is_tightest = rivals.all(|&rival| {
            let (early, late) = if is_lower {
                (rival, bound)
            } else {
                (bound, rival)
            };
            zone.require(early.point, late.point, late.offset - early.offset)
        });
        is_tightest.then_some((Some(bound), zone))
    };
    bounds.iter().filter_map(part).collect()
}
