//! Finds everything that can happen, from zones without densities. That bounds what the mass that a
//! search has left unexplored could do.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use super::Setback;
use super::algebra::{Expolynomial, Zone};
use super::class::{Anchors, Class};
use super::explorer::{Explorer, Root};
use super::net::NodeId;
use super::patience::{Move, Moves};
use super::timetable::Stage;
use crate::stats::Interval;

/// Of comparing two zones.
const INCLUSION_COST: u64 = 10;

pub struct Outlook {
    pub exits: BTreeSet<Root>,
    /// Of the states before the exits.
    pub values: Interval,
}

#[derive(Default)]
pub struct Survey {
    /// With a horizon, the initial roots only.
    pub outlooks: BTreeMap<Root, Outlook>,
    /// Those that do not regenerate.
    pub moves: Moves,
}

impl Survey {
    pub fn new(explorer: &mut Explorer) -> Result<Self, Setback> {
        let mut survey = Self::default();
        let mut roots = VecDeque::from_iter(explorer.start()?.into_iter().map(|(root, _)| root));
        while let Some(root) = roots.pop_front() {
            if !survey.outlooks.contains_key(&root) {
                explorer.begin_period(0)?;
                let outlook = survey.look_from(&root, explorer)?;
                roots.extend(outlook.exits.iter().cloned());
                survey.outlooks.insert(root, outlook);
            }
        }
        Ok(survey)
    }

    pub fn values(&self) -> Interval {
        let ends =
            (self.outlooks.values()).flat_map(|outlook| [outlook.values.low, outlook.values.high]);
        ends.fold(
            Interval::new(f64::INFINITY, f64::NEG_INFINITY),
            Interval::including,
        )
    }

    fn look_from(&mut self, root: &Root, explorer: &mut Explorer) -> Result<Outlook, Setback> {
        let first = explorer.timetable.net.value(root.node);
        let mut outlook = Outlook {
            exits: BTreeSet::new(),
            values: Interval::new(first, first),
        };
        let mut seen = HashMap::<(NodeId, Anchors), Vec<Zone>>::new();
        let mut queue =
            VecDeque::from([(root.node, explorer.class_of(root, Expolynomial::default()))]);
        while let Some((node, class)) = queue.pop_front() {
            let zones = seen.entry((node, class.anchors.clone())).or_default();
            explorer.meter.spend(INCLUSION_COST * zones.len() as u64)?;
            if zones.iter().any(|zone| zone.includes(&class.zone)) {
                continue;
            }
            zones.retain(|zone| !class.zone.includes(zone));
            zones.push(class.zone.clone());
            outlook.values = outlook.values.including(explorer.timetable.net.value(node));
            let stage = explorer.timetable.stage(node)?;
            for waiting in explorer.wait(node, &stage, class)? {
                self.moves.note_ages(node, &waiting);
                for (node, class) in self.successors(node, &stage, &waiting, explorer)? {
                    match class.anchors.ages().filter(|_| explorer.horizon.is_none()) {
                        Some(ages) => drop(outlook.exits.insert(Root { node, ages })),
                        None => queue.push_back((node, class)),
                    }
                }
            }
        }
        Ok(outlook)
    }

    fn successors(
        &mut self,
        node: NodeId,
        stage: &Stage,
        waiting: &Class,
        explorer: &mut Explorer,
    ) -> Result<Vec<(NodeId, Class)>, Setback> {
        let (arithmetic, mut successors) = (explorer.arithmetic, Vec::new());
        for event in stage.events(node, waiting, &mut explorer.timetable, arithmetic)? {
            for turn in event.turns.iter() {
                for class in stage.after(&event, turn, arithmetic) {
                    for (target, share) in &turn.targets {
                        explorer.charge_for(&class)?;
                        if class.anchors.ages().is_none() {
                            let step = Move::new(node, *target, &turn.kept, explorer.timetable.net);
                            self.moves
                                .add(step, (event.due == 0).then(|| share.size().to_f64()));
                        }
                        successors.push((*target, class.clone()));
                    }
                }
            }
        }
        Ok(successors)
    }
}
