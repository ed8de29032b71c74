//! Where each part of a path's state lies.

use super::builder::Builder;
use super::cruise::CruiseSlots;
use super::kernel::{Region, Slot};
use crate::ir::{EntityRef, Interval, SecondaryMap, VariableId};
use crate::plan::{Goal, Motion, ObserverId, Plan};
use crate::runtime::polynomial::MAX_DEGREE;

pub const INFINITY: u64 = f64::INFINITY.to_bits();

/// A closed-form variable. Its own slot holds the value that it had at `since`.
#[derive(Clone, Copy, Debug, Default)]
pub struct CurveSlots {
    pub since: Slot,
    /// From the coefficient of the first power up.
    pub higher: Region,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ObserverSlots {
    /// When it started; infinity before that.
    pub origin: Slot,
    pub highest: Slot,
    /// Since when a peak has followed its polynomial; when a monitor must next be informed.
    pub since: Slot,
    /// A peak's polynomial, or a monitor's leaves.
    pub memory: Region,
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub fuel: Slot,
    pub now: Slot,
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
                origin: builder.slot(INFINITY),
                highest: builder.slot(Interval::ENTIRE.low.to_bits()),
                since: builder.slot(since),
                memory: builder.region(words, 0),
            };
        }
        layout
    }

    pub fn variable(&self, variable: VariableId) -> Slot {
        self.variables.slot(variable.index())
    }
}
