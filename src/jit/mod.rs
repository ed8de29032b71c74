//! Compiles a plan, with its observers and its random generator, into one native path loop.
//!
//! [`generate`] writes the loop in the safe little language of [`kernel`]; [`translate`] turns that
//! into Cranelift's; [`native`] links and calls it. A path is a [`State`], which can be copied and
//! resumed at any time that the loop has handed control back.

mod builder;
mod clock;
mod cruise;
mod generate;
mod helpers;
mod kernel;
mod layout;
mod level;
mod merge;
mod native;
#[cfg(test)]
mod tests;
mod tilt;
mod translate;

use generate::Sites;
use helpers::{Host, Parts};
use kernel::STATUS;
use layout::Layout;
use native::Native;

use crate::diagnostic::Diagnostic;
use crate::ir::{EdgeId, Fault, Value, VariableId};
use crate::plan::{Motion, Plan};
use crate::random::Stream;
use crate::runtime::Progress;
use crate::runtime::agenda::{Agenda, NumberSet};
use crate::runtime::solver::Solver;

/// How a model's size decides the shape of its code.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// Up to this many alarms, at most 64, are scanned; more go into a queue.
    pub scanned_alarms: usize,
    /// Up to this many rates are added up in line; more go into a sum tree.
    pub summed_rates: usize,
    /// Up to this many units are refreshed by name after an edge; more through a work list.
    pub named_units: usize,
    /// The solver's steps are compiled if the flows in one come to at most this many nodes. With
    /// more, the calls that are saved count for little, and compiling would be felt.
    pub cruising_nodes: usize,
    /// Up to this many edges or alarms have code of their own; of more, those alike share theirs.
    pub separate_routines: usize,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            scanned_alarms: 48,
            summed_rates: 40,
            named_units: 32,
            cruising_nodes: 2500,
            separate_routines: 64,
        }
    }
}

#[derive(Clone, Copy)]
enum Entry {
    Begin,
    Resume,
    Flows,
    Outputs,
    Branch,
    Cruise,
}

/// The status word. Higher numbers name a fault.
#[derive(Clone, Copy)]
enum Status {
    OutOfFuel = 1,
    Paused,
    AtRest,
    Decided,
    HelperFault,
    FirstFault,
}

pub struct Program {
    pub plan: Plan,
    layout: Layout,
    sites: Sites,
    native: Native,
}

#[derive(Clone)]
pub struct State {
    words: Vec<u64>,
    parts: Parts,
    solver: Solver,
    /// When to pause, since the start of the path.
    pause: f64,
}

impl Program {
    pub fn compile(plan: Plan, thresholds: Thresholds) -> Result<Self, Diagnostic> {
        let generate::Generated {
            kernel,
            layout,
            sites,
            entries,
        } = generate::generate(&plan, thresholds);
        if kernel.blank.len() > i32::MAX as usize / 8 {
            return Err(Diagnostic::usage(
                "the model's state is too large: it needs over 2 GB",
            ));
        }
        Ok(Self {
            native: Native::compile(kernel, &entries)?,
            plan,
            layout,
            sites,
        })
    }

    /// Room for one path at a time.
    pub fn state(&self) -> State {
        let mut parts = Parts::default();
        parts.agenda = Agenda::new(self.sites.queued_alarms);
        parts.stale = NumberSet::new(if self.sites.triggers.is_empty() {
            0
        } else {
            self.plan.units.len()
        });
        State {
            words: self.native.blank().to_vec(),
            parts,
            solver: Solver::default(),
            pause: f64::INFINITY,
        }
    }

    /// Makes the initial state of a new path.
    #[inline]
    pub fn begin(&self, state: &mut State, stream: Stream) -> Result<Progress, Fault> {
        state.words.copy_from_slice(self.native.blank());
        state.words[self.layout.stream.range()].copy_from_slice(&stream.0);
        if self.sites.queued_alarms > 0 || !self.sites.triggers.is_empty() {
            state.parts.agenda.clear();
            state.parts.stale.clear();
        }
        state
            .parts
            .monitors
            .values_mut()
            .for_each(|monitor| monitor.reset());
        if self.plan.timekeeping.moves_origin {
            state.parts.clock.reset();
        }
        if self.plan.is_numeric() {
            state.solver.reset(&self.plan.numeric.equations);
        }
        self.run(Entry::Begin, state)
    }

    /// Goes on for at most `fuel` events and solver steps. The path must not have ended.
    #[inline]
    pub fn resume(&self, state: &mut State, fuel: u64) -> Result<Progress, Fault> {
        state.words[self.layout.fuel.index()] = fuel.min(i64::MAX as u64 - 1);
        self.run(Entry::Resume, state)
    }

    /// The values of the plan's outputs now.
    pub fn outputs<'a>(
        &'a self,
        state: &'a mut State,
    ) -> Result<impl Iterator<Item = Value> + 'a, Fault> {
        self.run(Entry::Outputs, state)?;
        let words = &state.words[self.layout.outputs.range()];
        Ok(self
            .plan
            .outputs
            .iter()
            .zip(words)
            .map(|(output, &word)| Value::from_word(output.value_type, word)))
    }

    pub fn edges_fired(&self, state: &State) -> u64 {
        state.words[self.layout.fired.index()]
    }

    /// Edges and solver steps.
    pub fn steps(&self, state: &State) -> u64 {
        self.edges_fired(state) + state.solver.steps
    }

    /// Whether the path's stream is still as it was given.
    pub fn is_at(&self, state: &State, stream: Stream) -> bool {
        state.words[self.layout.stream.range()] == stream.0
    }

    pub fn last_edge(&self, state: &State) -> Option<EdgeId> {
        u32::try_from(state.words[self.layout.last_edge.index()])
            .ok()
            .map(EdgeId::from_u32)
    }

    pub fn value(&self, state: &State, variable: VariableId) -> Value {
        let own = self.layout.variable(variable);
        if let Motion::Polynomial(_) = self.plan.motions[variable] {
            return Value::Real(self.layout.curve(&state.words, variable).start());
        }
        Value::from_word(
            self.plan.model.variables[variable].domain.value_type(),
            state.words[own.index()],
        )
    }

    #[inline]
    fn run(&self, entry: Entry, state: &mut State) -> Result<Progress, Fault> {
        let State {
            words,
            parts,
            solver,
            ..
        } = state;
        let mut host = Host {
            words,
            program: self,
            parts,
            solver: Some(solver),
        };
        self.enter(entry, &mut host);
        self.take_progress(&mut host)
    }

    #[inline]
    fn enter(&self, entry: Entry, host: &mut Host) {
        self.native.enter(entry as usize, host);
    }

    /// Reads the status word, and clears it.
    #[inline]
    fn take_progress(&self, host: &mut Host) -> Result<Progress, Fault> {
        let (status, result) = (
            std::mem::take(&mut host.words[STATUS.index()]),
            host.words[self.layout.result.index()],
        );
        if status >= Status::HelperFault as u64 {
            let site = status
                .checked_sub(Status::FirstFault as u64)
                .map(|index| self.sites.faults[index as usize]);
            let at_site = site.map(|(fault, shown)| Fault {
                value: shown.map(|shown| Value::from_word(shown, result)),
                ..fault
            });
            return at_site
                .or(host.parts.fault.take())
                .map_or(Ok(Progress::Running), Err);
        }
        Ok(match status {
            _ if status == Status::Decided as u64 => Progress::Decided(f64::from_bits(result)),
            _ if status == Status::Paused as u64 => Progress::Paused,
            _ if status == Status::AtRest as u64 => Progress::AtRest,
            _ => Progress::Running,
        })
    }
}
