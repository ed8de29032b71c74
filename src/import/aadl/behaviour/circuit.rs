//! Boolean gates, of which equal ones are one.

use std::collections::HashMap;

use super::{State, WireId};
use crate::ir::{EntityRef, PrimaryMap, typed_id};

typed_id!(
    /// The output of a gate. Its operands have lower numbers.
    Signal
);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    State(State),
    Not(Signal),
    All(Vec<Signal>),
    Any(Vec<Signal>),
    AtLeast(usize, Vec<Signal>),
    /// Only before the wires are resolved.
    Wire(WireId),
    /// Only afterwards. It equals its operand, which is too large to write out for each use.
    Level(Signal),
}

pub struct Circuit {
    pub gates: PrimaryMap<Signal, Gate>,
    known: HashMap<Gate, Signal>,
}

impl Signal {
    pub const FALSE: Signal = Signal(0);
    pub const TRUE: Signal = Signal(1);
}

impl Gate {
    pub fn operands(&self) -> &[Signal] {
        match self {
            Gate::State(_) | Gate::Wire(_) => &[],
            Gate::Not(operand) | Gate::Level(operand) => std::slice::from_ref(operand),
            Gate::All(operands) | Gate::Any(operands) | Gate::AtLeast(_, operands) => operands,
        }
    }

    /// In the logic in which `None` is unknown.
    #[inline]
    pub fn value(
        &self,
        state: impl Fn(State) -> Option<bool>,
        signal: impl Fn(Signal) -> Option<bool>,
    ) -> Option<bool> {
        let needed = match self {
            Gate::State(own) => return state(*own),
            Gate::Not(operand) => return signal(*operand).map(|value| !value),
            Gate::Wire(_) => return None,
            Gate::Any(_) | Gate::Level(_) => 1,
            Gate::All(operands) => operands.len(),
            Gate::AtLeast(count, _) => *count,
        };
        let (mut sure, mut possible) = (0, 0);
        for value in self.operands().iter().map(|&operand| signal(operand)) {
            sure += usize::from(value == Some(true));
            possible += usize::from(value != Some(false));
        }
        (sure >= needed || possible < needed).then_some(sure >= needed)
    }
}

impl Default for Circuit {
    fn default() -> Self {
        let mut circuit = Self {
            gates: PrimaryMap::new(),
            known: HashMap::new(),
        };
        circuit.add(Gate::Any(Vec::new()));
        circuit.add(Gate::All(Vec::new()));
        circuit
    }
}

impl Circuit {
    pub fn add(&mut self, gate: Gate) -> Signal {
        *(self.known.entry(gate)).or_insert_with_key(|gate| self.gates.push(gate.clone()))
    }

    pub fn not(&mut self, signal: Signal) -> Signal {
        match (signal, &self.gates[signal]) {
            (Signal::FALSE, _) => Signal::TRUE,
            (Signal::TRUE, _) => Signal::FALSE,
            (_, Gate::Not(operand)) => *operand,
            _ => self.add(Gate::Not(signal)),
        }
    }

    pub fn all(&mut self, signals: impl IntoIterator<Item = Signal>) -> Signal {
        self.junction(signals, Signal::FALSE, Gate::All)
    }

    pub fn any(&mut self, signals: impl IntoIterator<Item = Signal>) -> Signal {
        self.junction(signals, Signal::TRUE, Gate::Any)
    }

    /// One operand that equals `decisive` makes it so.
    fn junction(
        &mut self,
        signals: impl IntoIterator<Item = Signal>,
        decisive: Signal,
        gate: fn(Vec<Signal>) -> Gate,
    ) -> Signal {
        /// Taking the operands of a longer gate would make a chain of them quadratic.
        const MOST_MERGED: usize = 64;
        let kind = std::mem::discriminant(&gate(Vec::new()));
        let mut operands = Vec::new();
        for signal in signals {
            let own = &self.gates[signal];
            match std::mem::discriminant(own) == kind && own.operands().len() <= MOST_MERGED {
                true => operands.extend(own.operands()),
                false => operands.push(signal),
            }
        }
        operands.sort();
        operands.dedup();
        let is_opposed = |&operand: &Signal| matches!(self.gates[operand], Gate::Not(other) if operands.binary_search(&other).is_ok());
        match operands[..] {
            _ if operands.contains(&decisive) || operands.iter().any(is_opposed) => decisive,
            [only] => only,
            _ => self.add(gate(operands)),
        }
    }

    pub fn at_least(&mut self, count: usize, signals: impl IntoIterator<Item = Signal>) -> Signal {
        let mut operands = Vec::from_iter(signals);
        let sure = operands
            .iter()
            .filter(|&&signal| signal == Signal::TRUE)
            .count();
        operands.retain(|&signal| signal > Signal::TRUE);
        operands.sort();
        match count.saturating_sub(sure) {
            0 => Signal::TRUE,
            1 => self.any(operands),
            count if count == operands.len() => self.all(operands),
            count if count > operands.len() => Signal::FALSE,
            count => self.add(Gate::AtLeast(count, operands)),
        }
    }

    /// The value of every gate, given the state of each machine.
    pub fn evaluate(&self, states: &[usize], values: &mut Vec<bool>) {
        values.clear();
        for gate in self.gates.values() {
            let is_in = |state: State| Some(states[state.machine.index()] == state.index);
            let value = gate.value(is_in, |signal| Some(values[signal.index()]));
            values.push(value == Some(true));
        }
    }
}
