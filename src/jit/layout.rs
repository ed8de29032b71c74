//! Where each part of a path's state lies.

use super::builder::Builder;
use super::cruise::CruiseSlots;
use super::kernel::{Region, Slot};
use crate::ir::{EntityRef, Interval, SecondaryMap, VariableId};
use crate::plan::{Goal, Motion, ObserverId, Plan};
use crate::runtime::clock::Clock;
use crate::runtime::polynomial::{MAX_DEGREE, Polynomial};

pub const INFINITY: u64 = f64::INFINITY.to_bits();

/// A closed-form variable. Its own slot holds the value that it had at `since`.
#[derive(Clone, Copy, Debug, Default)]
pub struct CurveSlots {
    pub since: Slot,
    /// From the coefficient of the first power up.
    pub higher: Region,
    /// The size of the slope with which it came to `since`; zero if it was assigned there.
    pub pace: Slot,
}

/// What compiled code reads of the runtime's [`Clock`].
#[derive(Clone, Copy, Debug)]
pub struct ClockSlots {
    pub origin: Slot,
    pub blur: Slot,
    pub next_mark: Slot,
    pub next_move: Slot,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ObserverSlots {
    /// When its window opens, as far as time goes; infinity before it has started.
    pub opening: Slot,
    pub highest: Slot,
    /// Since when a peak has followed its polynomial; when a monitor must next be informed.
    pub since: Slot,
    /// A peak's polynomial, or a monitor's leaves.
    pub memory: Region,
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub fuel: Slot,
    /// Like every time here, it counts from the clock's origin.
    pub now: Slot,
    pub clock: ClockSlots,
    pub stream: Region,
    pub fired: Slot,
    /// How often a state at rest has been repeated.
    pub repeated: Slot,
    pub last_edge: Slot,
    pub last_edge_at: Slot,
    /// The integral of the total rate that remains until the next rate edge fires.
    pub budget: Slot,
    pub rounds: Slot,
    pub pause_at: Slot,
    /// The path's value, or the value at fault.
    pub result: Slot,
    pub variables: Region,
    pub curves: SecondaryMap<VariableId, CurveSlots>,
    pub observers: SecondaryMap<ObserverId, ObserverSlots>,
    pub outputs: Region,
    /// The solver's variables, and what their flows evaluate to.
    pub numeric: Vec<Slot>,
    pub drifts: Region,
    pub noises: Region,
    pub regime: Slot,
    pub cruise: Option<CruiseSlots>,
    pub scratch: Region,
}

impl Layout {
    pub fn new(plan: &Plan, builder: &Builder, most_parameters: usize) -> Self {
        let dimension = plan.numeric.flows.len();
        let mut layout = Self {
            fuel: builder.slot(0),
            now: builder.slot(0),
            clock: ClockSlots {
                origin: builder.slot(0),
                blur: builder.slot(0),
                next_mark: builder.slot(INFINITY),
                next_move: builder.slot(Clock::default().next_move()),
            },
            stream: builder.region(4, 0),
            fired: builder.slot(0),
            repeated: builder.slot(0),
            last_edge: builder.slot(u64::MAX),
            last_edge_at: builder.slot(INFINITY),
            budget: builder.slot(0),
            rounds: builder.slot(0),
            pause_at: builder.slot(INFINITY),
            result: builder.slot(0),
            variables: builder.region(plan.model.variables.len(), 0),
            curves: SecondaryMap::new(),
            observers: SecondaryMap::new(),
            outputs: builder.region(plan.outputs.len(), 0),
            numeric: Vec::new(),
            drifts: builder.region(dimension, 0),
            noises: builder.region(dimension, 0),
            regime: builder.slot(0),
            cruise: None,
            scratch: builder.region(most_parameters.max(MAX_DEGREE + 1), 0),
        };
        layout.numeric = plan
            .numeric
            .flows
            .iter()
            .map(|(variable, ..)| layout.variable(*variable))
            .collect();
        for (variable, motion) in plan.motions.iter() {
            if let Motion::Polynomial(degree) = *motion {
                layout.curves[variable] = CurveSlots {
                    since: builder.slot(0),
                    higher: builder.region(degree, 0),
                    pace: builder.slot(0),
                };
            }
        }
        for (id, observer) in &plan.observers {
            let (words, since) = match &observer.goal {
                Goal::Reach { .. } => (0, 0),
                Goal::Peak { value, .. } => {
                    (plan.degree(value).map_or(0, |degree| degree + 1), INFINITY)
                }
                Goal::Nested { leaves, .. } => (leaves.len(), 0),
            };
            layout.observers[id] = ObserverSlots {
                opening: builder.slot(INFINITY),
                highest: builder.slot(Interval::ENTIRE.low.to_bits()),
                since: builder.slot(since),
                memory: builder.region(words, 0),
            };
        }
        layout
    }

    /// A closed-form variable, in the time since now.
    pub fn curve(&self, words: &[u64], variable: VariableId) -> Polynomial {
        let (slots, real) = (self.curves[variable], |slot: Slot| {
            f64::from_bits(words[slot.index()])
        });
        let stored = std::iter::once(self.variable(variable)).chain(slots.higher.slots());
        Polynomial::from_iter(stored.map(real)).shifted(real(self.now) - real(slots.since))
    }

    pub fn variable(&self, variable: VariableId) -> Slot {
        self.variables.slot(variable.index())
    }
}
