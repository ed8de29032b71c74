//! Follows classes until they regenerate, pass the horizon or become negligible.
//!
//! Classes with the same node and zone are one: their densities add. They are taken in the order of
//! their least age, so that most of those that will merge have done so.

use std::collections::{BTreeMap, HashMap};

use super::Setback;
use super::algebra::{Ball, Expolynomial, Magnitude, Ticks, Zone};
use super::class::{Anchors, Class};
use super::event::Event;
use super::explorer::{Explorer, Root};
use super::measure::Measure;
use super::net::{NodeId, TimerSet};
use super::quest::Reading;
use super::timetable::{Stage, Turn};

const ALL: TimerSet = TimerSet::MAX;
/// About a gigabyte.
pub const MOST_TERMS: usize = 6_000_000;
/// The share of a class's mass that may be in doubt before the precision is raised.
const MASS_ACCURACY: f64 = 1e-18;

/// What becomes of some initial classes.
#[derive(Default)]
pub struct Period {
    /// When they regenerate, and where.
    pub exits: BTreeMap<Root, Measure>,
    /// Until then: the probability of being in a state of each value, by its bits, as a density over
    /// the age. Without an age, the mean time spent there.
    pub stays: BTreeMap<u64, Measure>,
    /// For [`Reading::Instant`]: what the mean value gains if the instant is this age.
    pub flashes: BTreeMap<Ticks, Ball>,
    /// At least the mass that was left unexplored, or that blurred densities may have misplaced.
    pub lost: f64,
}

type Key = (NodeId, Anchors, Zone);

pub struct Search<'s, 't, 'a> {
    explorer: &'s mut Explorer<'t, 'a>,
    regenerates: bool,
    period: Period,
    pending: HashMap<Key, Expolynomial>,
    /// By least age, and then by arrival.
    queue: BTreeMap<(Ticks, u64), Key>,
    arrivals: u64,
    /// Too light to follow, for now.
    parked: BTreeMap<Key, (Expolynomial, Magnitude)>,
    /// Of the pending and the parked.
    terms: usize,
    blurred: Magnitude,
}

impl Period {
    /// A measure of its memory.
    pub fn terms(&self) -> usize {
        const OVERHEAD: usize = 10;
        let measures = self.exits.values().chain(self.stays.values());
        let terms = |measure: &Measure| {
            let pieces = measure
                .pieces
                .values()
                .map(|density| OVERHEAD + density.terms());
            OVERHEAD + measure.atoms.len() + pieces.sum::<usize>()
        };
        OVERHEAD + measures.map(terms).sum::<usize>()
    }

    /// The mean value as a density over the age.
    pub fn worth(&self, explorer: &Explorer) -> Measure {
        let mut worth = Measure::default();
        for (&value, stay) in &self.stays {
            let value = explorer.arithmetic.real(f64::from_bits(value));
            worth.add_scaled(stay, &value, explorer.arithmetic);
        }
        worth
    }
}

impl<'s, 't, 'a> Search<'s, 't, 'a> {
    /// Unless it `regenerates`, it unfolds everything up to the horizon.
    pub fn new(explorer: &'s mut Explorer<'t, 'a>, regenerates: bool) -> Self {
        Self {
            explorer,
            regenerates,
            period: Period::default(),
            pending: HashMap::new(),
            queue: BTreeMap::new(),
            arrivals: 0,
            parked: BTreeMap::new(),
            terms: 0,
            blurred: Magnitude::ZERO,
        }
    }

    pub fn seed(&mut self, root: &Root, probability: &Ball) -> Result<(), Setback> {
        let arithmetic = self.explorer.arithmetic;
        let stage = self.explorer.timetable.stage(root.node)?;
        let mut class = (self.explorer).class_of(root, Expolynomial::constant(arithmetic.whole(1)));
        let survival = mass(&stage, &class, self.explorer);
        self.explorer.charge()?;
        let inverse = survival.inverse().ok_or(Setback::Imprecise)?;
        class.density = Expolynomial::constant(probability * &inverse);
        if !stage.is_final() || self.explorer.horizon.is_some() {
            self.push(root.node, class, stage.is_final());
        }
        Ok(())
    }

    /// Leaves at most so much mass unexplored.
    pub fn run(mut self, tolerance: f64) -> Result<Period, Setback> {
        let mut least = tolerance / 16.0;
        loop {
            while let Some((_, key)) = self.queue.pop_first() {
                self.expand(key, Magnitude::of(least))?;
            }
            let lost = self
                .parked
                .values()
                .map(|parked| parked.1)
                .sum::<Magnitude>()
                .to_f64();
            if lost <= tolerance {
                self.explorer.most_lost = self.explorer.most_lost.max(lost);
                return Ok(Period {
                    lost: lost + self.blurred.to_f64(),
                    ..self.period
                });
            }
            least *= tolerance / lost / 4.0;
            let is_heavy = |_: &Key, parked: &mut (_, Magnitude)| parked.1 >= Magnitude::of(least);
            let heavy: Vec<_> = self.parked.extract_if(.., is_heavy).collect();
            for ((node, anchors, zone), (density, _)) in heavy {
                self.terms -= density.terms();
                self.push(
                    node,
                    Class {
                        anchors,
                        zone,
                        density,
                    },
                    false,
                );
            }
        }
    }

    fn push(&mut self, node: NodeId, class: Class, is_final: bool) {
        // Nothing follows a final class, so it can wait for all that merge with it.
        let rank = if is_final {
            Ticks::MAX
        } else {
            class.earliest()
        };
        let key = (node, class.anchors, class.zone);
        let sum = self.pending.entry(key).or_insert_with_key(|key| {
            self.arrivals += 1;
            self.queue.insert((rank, self.arrivals), key.clone());
            self.parked.remove(key).unwrap_or_default().0
        });
        self.terms -= sum.terms();
        sum.add(class.density);
        self.terms += sum.terms();
    }

    fn expand(&mut self, key: Key, least: Magnitude) -> Result<(), Setback> {
        let density = self.pending.remove(&key).unwrap_or_default();
        let (node, anchors, zone) = key;
        let class = Class {
            anchors,
            zone,
            density,
        };
        let stage = self.explorer.timetable.stage(node)?;
        if !stage.is_final() {
            let mass = mass(&stage, &class, self.explorer);
            self.explorer.charge_for(&class)?;
            if mass.size() < least {
                self.parked.insert(
                    (node, class.anchors, class.zone),
                    (class.density, mass.size()),
                );
                return Ok(());
            } else if mass.radius() > mass.size() * Magnitude::of(MASS_ACCURACY) {
                return Err(Setback::Imprecise);
            }
            self.blurred += mass.size() * stage.blur();
        }
        self.terms -= class.density.terms();
        let arithmetic = self.explorer.arithmetic;
        for waiting in self.explorer.wait(node, &stage, class)? {
            self.record_stay(node, &stage, &waiting);
            for event in stage.events(node, &waiting, &mut self.explorer.timetable, arithmetic)? {
                self.record_flash(node, &stage, &event)?;
                for turn in event.turns.iter() {
                    self.follow(&stage, &event, turn)?;
                }
            }
            self.explorer.charge_for(&waiting)?;
        }
        match self.terms > MOST_TERMS {
            true => Err(self.explorer.too_large()),
            false => Ok(()),
        }
    }

    /// With an age, only a value other than zero needs recording.
    fn is_worthless(&self, node: NodeId) -> bool {
        self.explorer.horizon.is_some() && self.explorer.timetable.net.value(node) == 0.0
    }

    fn record_stay(&mut self, node: NodeId, stage: &Stage, waiting: &Class) {
        if self.is_worthless(node) {
            return;
        }
        let arithmetic = self.explorer.arithmetic;
        let stay = Measure::of(stage.survived(waiting.clone(), ALL, arithmetic), arithmetic);
        let value = self.explorer.timetable.net.value(node);
        let sum = self.period.stays.entry(value.to_bits()).or_default();
        sum.add_scaled(&stay, &arithmetic.whole(1), arithmetic);
    }

    /// Only an event at a fixed age has any chance of falling on the query's instant.
    fn record_flash(&mut self, node: NodeId, stage: &Stage, event: &Event) -> Result<(), Setback> {
        let (now, timetable) = (event.class.anchors.now, &mut self.explorer.timetable);
        if now.point != 0 || !matches!(timetable.net.quest.reading, Reading::Instant(_)) {
            return Ok(());
        }
        let (arithmetic, watched) = (
            self.explorer.arithmetic,
            timetable.firing(node, event.due, true)?,
        );
        let mean = |turns: &[Turn]| -> Ball {
            let targets = turns.iter().flat_map(|turn| &turn.targets);
            (targets.map(|(target, share)| share * &arithmetic.real(timetable.net.value(*target))))
                .sum()
        };
        let gain = &mean(&watched) - &mean(&event.turns);
        let mass = mass(stage, &event.class, self.explorer);
        *self.period.flashes.entry(now.offset).or_default() += &(&gain * &mass);
        Ok(())
    }

    fn follow(&mut self, stage: &Stage, event: &Event, turn: &Turn) -> Result<(), Setback> {
        let arithmetic = self.explorer.arithmetic;
        let mut targets = Vec::new();
        for (target, share) in &turn.targets {
            let stage = self.explorer.timetable.stage(*target)?;
            if !(stage.is_final() && self.is_worthless(*target)) {
                targets.push((*target, share, stage));
            }
        }
        if targets.is_empty() {
            return Ok(());
        }
        for class in stage.after(event, turn, arithmetic) {
            let ages = class.anchors.ages().filter(|_| self.regenerates);
            for &(node, share, ref stage) in &targets {
                self.explorer.tally.successors += 1;
                self.explorer.charge_for(&class)?;
                let is_followed = stage.is_final() && self.explorer.horizon.is_some();
                if let Some(ages) = ages.clone().filter(|_| !is_followed) {
                    let exit =
                        Measure::of(stage.survived(class.clone(), ALL, arithmetic), arithmetic);
                    let sum = self.period.exits.entry(Root { node, ages }).or_default();
                    sum.add_scaled(&exit, share, arithmetic);
                    continue;
                }
                let entered = Class {
                    anchors: class.anchors.clone(),
                    zone: class.zone.clone(),
                    density: class.density.scaled(share, arithmetic),
                };
                self.push(node, entered, stage.is_final());
            }
        }
        Ok(())
    }
}

/// The probability of the class.
fn mass(stage: &Stage, class: &Class, explorer: &Explorer) -> Ball {
    let parts = stage.survived(class.clone(), ALL, explorer.arithmetic);
    parts
        .into_iter()
        .map(|part| part.mass(explorer.arithmetic))
        .sum()
}
