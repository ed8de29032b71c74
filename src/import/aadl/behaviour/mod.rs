//! What both error annexes are lowered to: state machines, Boolean signals over their states, and moves.
//!
//! It knows a component only by its path from the root, which is dotted, and empty for the root.
//! [`Behaviour::finish`] makes one net of each component, with a place for each state.

mod circuit;
mod confluence;
mod derived;
mod emit;
mod fixpoint;
mod order;
mod search;
#[cfg(test)]
mod tests;

pub use circuit::Signal;
pub use emit::Names;

use self::circuit::{Circuit, Gate};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::{self, Labelled, PrimaryMap, typed_id};

typed_id!(MachineId, WireId);

/// Exactly one state of a machine holds at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct State {
    pub machine: MachineId,
    pub index: usize,
}

struct Machine {
    component: String,
    name: String,
    states: Vec<String>,
    initial: usize,
    span: Span,
}

/// A signal that may be used before it is known.
struct Wire {
    /// The path of its component, and its own name.
    name: String,
    drivers: Vec<Signal>,
    span: Span,
}

#[derive(Clone, Debug)]
pub struct Move {
    /// Within its component, such as the name of the event. It need not be unique.
    pub name: String,
    /// At least one, each of another machine of the same component.
    pub sources: Vec<State>,
    pub guard: Signal,
    pub timing: Timing,
    /// Positive weights, each with one target for each source, in the same order.
    pub outcomes: Vec<(f64, Vec<State>)>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Timing {
    /// Finite and positive.
    Rate(f64),
    Immediate(Tier),
}

/// Immediate moves are taken one component at a time, from upstream down. Those that are enabled in
/// the same tier and have the same first source are equally likely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Tier {
    /// Before the component's reactions, and never blamed for a dependence on order. For draws and
    /// other book-keeping.
    Prepare,
    React,
    /// When nothing is left to prepare or react in any component, so errors spread in the old modes.
    Switch,
    /// After every switch, for ending what lasts only an instant. A higher number goes later.
    Absorb(u8),
}

/// The error states of one component, for the queries that are asked when the user gives none.
pub struct ErrorStates {
    pub component: String,
    /// Without the initial one.
    pub states: Vec<ErrorState>,
}

pub struct ErrorState {
    pub name: String,
    span: Span,
    /// Its place among the names.
    definition: usize,
}

#[derive(Default)]
pub struct Behaviour {
    circuit: Circuit,
    machines: PrimaryMap<MachineId, Machine>,
    wires: PrimaryMap<WireId, Wire>,
    moves: Vec<Move>,
    names: Vec<(String, Signal)>,
    error_states: Vec<ErrorStates>,
    doubts: Vec<(Signal, Diagnostic)>,
}

/// What queries may use.
#[derive(Default)]
pub struct Lowered {
    /// Bools, by their paths from the root.
    pub definitions: Vec<Labelled>,
    pub error_states: Vec<ErrorStates>,
}

impl MachineId {
    pub fn state(self, index: usize) -> State {
        State {
            machine: self,
            index,
        }
    }
}

impl Move {
    /// Of one machine, to one state.
    pub fn plain(
        name: &str,
        source: State,
        target: State,
        guard: Signal,
        timing: Timing,
        span: Span,
    ) -> Self {
        Self {
            name: name.into(),
            sources: vec![source],
            guard,
            timing,
            outcomes: vec![(1.0, vec![target])],
            span,
        }
    }
}

/// The two joined by a dot, unless either is empty.
pub fn joined(path: &str, name: &str) -> String {
    match path.is_empty() || name.is_empty() {
        true => [path, name].concat(),
        false => [path, name].join("."),
    }
}

impl Behaviour {
    /// Its places are called `name_state`, or just `state` if the name is empty, as it should be for
    /// the component's error states. Queries see no state until [`Behaviour::define`] names it.
    pub fn machine(
        &mut self,
        component: &str,
        name: &str,
        states: Vec<String>,
        initial: usize,
        span: Span,
    ) -> MachineId {
        self.machines.push(Machine {
            component: component.into(),
            name: name.into(),
            states,
            initial,
            span,
        })
    }

    /// A move whose guard is plainly false is dropped.
    pub fn add_move(&mut self, step: Move) {
        if step.guard != Signal::FALSE {
            self.moves.push(step);
        }
    }

    pub fn is_in(&mut self, state: State) -> Signal {
        self.circuit.add(Gate::State(state))
    }

    pub fn not(&mut self, signal: Signal) -> Signal {
        self.circuit.not(signal)
    }

    pub fn all(&mut self, signals: impl IntoIterator<Item = Signal>) -> Signal {
        self.circuit.all(signals)
    }

    pub fn any(&mut self, signals: impl IntoIterator<Item = Signal>) -> Signal {
        let any = self.circuit.any(signals);
        let Gate::Any(operands) = &self.circuit.gates[any] else {
            return any;
        };
        // A machine is always in one of its states.
        let mut machines = Vec::from_iter(operands.iter().filter_map(|&operand| {
            match self.circuit.gates[operand] {
                Gate::State(state) => Some(state.machine),
                _ => None,
            }
        }));
        machines.sort();
        let is_whole = |same: &[MachineId]| same.len() == self.machines[same[0]].states.len();
        if machines.chunk_by(PartialEq::eq).any(is_whole) {
            Signal::TRUE
        } else {
            any
        }
    }

    /// A signal that is given twice counts twice.
    pub fn at_least(&mut self, count: usize, signals: impl IntoIterator<Item = Signal>) -> Signal {
        self.circuit.at_least(count, signals)
    }

    /// True when one of its drivers is, with no delay. On a cycle it is the least fixed point. It
    /// costs nothing in the net, and is false without a driver.
    pub fn wire(&mut self, component: &str, name: &str, span: Span) -> (WireId, Signal) {
        let wire = self.wires.push(Wire {
            name: joined(component, name),
            drivers: Vec::new(),
            span,
        });
        (wire, self.circuit.add(Gate::Wire(wire)))
    }

    pub fn drive(&mut self, wire: WireId, driver: Signal) {
        self.wires[wire].drivers.push(driver);
    }

    /// One draw for each time that `stay` becomes true. Each alternative has a name and a probability,
    /// and they add up to at most 1. Its signal is true from when it is drawn until the stay ends.
    pub fn draw(
        &mut self,
        component: &str,
        name: &str,
        stay: Signal,
        alternatives: &[(String, f64)],
        span: Span,
    ) -> Vec<Signal> {
        let rest = 1.0 - alternatives.iter().map(|(_, chance)| chance).sum::<f64>();
        let none = (rest > alternatives.len() as f64 * f64::EPSILON).then(|| ("none".into(), rest));
        let possible = alternatives.iter().filter(|(_, chance)| *chance > 0.0);
        let outcomes: Vec<(String, f64)> = possible.cloned().chain(none).collect();
        let mut signals = match outcomes.len() > 1 && stay != Signal::FALSE {
            true => self.add_draw(component, name, stay, &outcomes, span),
            false => vec![stay; outcomes.len()],
        }
        .into_iter();
        let signal =
            |(_, chance): &(String, f64)| (*chance > 0.0).then(|| signals.next()).flatten();
        (alternatives
            .iter()
            .map(signal)
            .map(|signal| signal.unwrap_or(Signal::FALSE)))
        .collect()
    }

    fn add_draw(
        &mut self,
        component: &str,
        name: &str,
        stay: Signal,
        outcomes: &[(String, f64)],
        span: Span,
    ) -> Vec<Signal> {
        let names = outcomes.iter().map(|(name, _)| name.clone());
        let states = std::iter::once("open".into()).chain(names).collect();
        let machine = self.machine(component, name, states, 0, span);
        let (open, timing, has_ended) = (
            machine.state(0),
            Timing::Immediate(Tier::Prepare),
            self.not(stay),
        );
        let weighted = outcomes.iter().zip(1..);
        self.add_move(Move {
            outcomes: Vec::from_iter(
                weighted.map(|((_, chance), index)| (*chance, vec![machine.state(index)])),
            ),
            ..Move::plain(
                &format!("draw_{name}"),
                open,
                open,
                stay,
                timing.clone(),
                span,
            )
        });
        let signal = |index| {
            let (drawn, name) = (machine.state(index), format!("forget_{name}"));
            self.add_move(Move::plain(
                &name,
                drawn,
                open,
                has_ended,
                timing.clone(),
                span,
            ));
            let is_drawn = self.is_in(drawn);
            self.all([stay, is_drawn])
        };
        (1..=outcomes.len()).map(signal).collect()
    }

    /// Lets queries say `component.name`. The name may have dots, as in `port.Type`. The first
    /// definition of a name stands.
    pub fn define(&mut self, component: &str, name: &str, signal: Signal) {
        self.names.push((joined(component, name), signal));
    }

    /// Defines them, and makes them known as the component's error states.
    pub fn define_error_states(
        &mut self,
        component: &str,
        states: &[(String, Span, Signal)],
        initial: usize,
    ) {
        let first = self.names.len();
        (states.iter()).for_each(|(name, _, signal)| self.define(component, name, *signal));
        let others = states
            .iter()
            .enumerate()
            .filter(|(index, _)| *index != initial);
        self.error_states.push(ErrorStates {
            component: component.into(),
            states: Vec::from_iter(others.map(|(index, (name, span, _))| ErrorState {
                name: name.clone(),
                span: *span,
                definition: first + index,
            })),
        });
    }

    /// The diagnostic is given unless the signal is false whatever states the machines are in.
    pub fn warn_if(&mut self, signal: Signal, diagnostic: Diagnostic) {
        if signal != Signal::FALSE {
            self.doubts.push((signal, diagnostic));
        }
    }

    /// Of two transitions in a row that wait for the same error.
    pub fn warn_of_chain(&mut self, arrives: Signal, first: Span, second: Span) {
        let warning = Diagnostic::warning(
            second,
            "one error takes this transition right after another",
        )
        .with_label(first, "the other")
        .with_note(
            "an error is not used up by a transition, so this does not wait for a second one",
        );
        self.warn_if(arrives, warning);
    }

    /// Adds the nets to the model.
    pub fn finish(
        self,
        names: Names,
        model: &mut ir::Model,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Lowered {
        let mut resolved = fixpoint::resolve(self, diagnostics);
        derived::settle(&mut resolved);
        search::report_doubts(&resolved, diagnostics);
        let priorities = order::priorities(&resolved);
        confluence::report(&resolved, &priorities, diagnostics);
        Lowered {
            definitions: emit::emit(&resolved, &priorities, names, model),
            error_states: resolved.error_states,
        }
    }
}
