//! Replaces every wire by what drives it.
//!
//! Wires on a cycle get their least fixed point, so that no error sustains itself. Where the cycle has
//! a negation there may be none. It is then bracketed by the alternating fixed point (Van Gelder,
//! 1993), of which the upper side is taken, with a warning if the two sides can differ.

use std::collections::{BTreeMap, HashMap};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::circuit::{Circuit, Gate, Signal};
use super::{Behaviour, ErrorStates, Machine, MachineId, Move, Wire, WireId};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::{EntityRef, PrimaryMap};

/// A larger expression is not written out for each use.
const MOST_INLINED: u64 = 60;
/// The same in a circuit of more than so many gates, where the time to compile matters more than
/// the vanishing states that levels add.
const MOST_INLINED_IF_LARGE: (u64, usize) = (8, 3000);
/// In products compared, for all cycles together.
const MOST_WORK: u64 = 50_000_000;
const ALTERNATIONS: usize = 3;

/// A [`Behaviour`] without wires.
pub struct Resolved {
    pub circuit: Circuit,
    pub(super) machines: PrimaryMap<MachineId, Machine>,
    pub moves: Vec<Move>,
    pub names: Vec<(String, Signal)>,
    pub error_states: Vec<ErrorStates>,
    pub doubts: Vec<(Signal, Diagnostic)>,
    /// The name of the wire that each level stands for, if any, and its span.
    pub levels: BTreeMap<Signal, (Option<String>, Span)>,
}

/// A sum of sorted products of resolved signals. None includes another.
type Sum = Vec<Vec<Signal>>;

struct Resolver<'a> {
    old: &'a Circuit,
    wires: &'a PrimaryMap<WireId, Wire>,
    new: Circuit,
    /// For each old signal that is resolved.
    images: Vec<Signal>,
    /// For each new signal, the size of its expression, in which a level counts as one.
    sizes: Vec<u64>,
    levels: BTreeMap<Signal, (Option<String>, Span)>,
    doubts: Vec<(Signal, Diagnostic)>,
    work: u64,
}

pub fn resolve(mut behaviour: Behaviour, diagnostics: &mut Vec<Diagnostic>) -> Resolved {
    let mut resolver = Resolver {
        old: &behaviour.circuit,
        wires: &behaviour.wires,
        new: Circuit::default(),
        images: vec![Signal::FALSE; behaviour.circuit.gates.len()],
        sizes: Vec::new(),
        levels: BTreeMap::new(),
        doubts: Vec::new(),
        work: 0,
    };
    diagnostics.extend(resolver.resolve_all().err());
    let signals = (behaviour.moves.iter_mut().map(|step| &mut step.guard))
        .chain(behaviour.names.iter_mut().map(|(_, signal)| signal))
        .chain(behaviour.doubts.iter_mut().map(|(signal, _)| signal));
    signals.for_each(|signal| *signal = resolver.images[signal.index()]);
    behaviour.moves.retain(|step| step.guard != Signal::FALSE);
    behaviour.doubts.append(&mut resolver.doubts);
    Resolved {
        circuit: resolver.new,
        levels: resolver.levels,
        machines: behaviour.machines,
        moves: behaviour.moves,
        names: behaviour.names,
        error_states: behaviour.error_states,
        doubts: behaviour.doubts,
    }
}

impl<'a> Resolver<'a> {
    fn operands(&self, signal: Signal) -> &'a [Signal] {
        match &self.old.gates[signal] {
            Gate::Wire(wire) => &self.wires[*wire].drivers,
            gate => gate.operands(),
        }
    }

    fn wire(&self, signal: Signal) -> Option<&'a Wire> {
        match self.old.gates[signal] {
            Gate::Wire(wire) => Some(&self.wires[wire]),
            _ => None,
        }
    }

    fn resolve_all(&mut self) -> Result<(), Diagnostic> {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes = Vec::from_iter(self.old.gates.keys().map(|_| graph.add_node(())));
        let mut uses = vec![0; nodes.len()];
        for signal in self.old.gates.keys() {
            for operand in self.operands(signal) {
                graph.add_edge(nodes[signal.index()], nodes[operand.index()], ());
                uses[operand.index()] += 1;
            }
        }
        for component in kosaraju_scc(&graph) {
            let mut members =
                Vec::from_iter(component.iter().map(|node| Signal::new(node.index())));
            members.sort();
            let images = match members[..] {
                [only] if !self.operands(only).contains(&only) => vec![self.copy(only)],
                _ => self.cycle(&members)?,
            };
            for (member, image) in members.into_iter().zip(images) {
                let wire = self.wire(member);
                let is_shared = wire.is_some() || uses[member.index()] > 1;
                self.images[member.index()] = if is_shared {
                    self.shared(image, wire)
                } else {
                    image
                };
            }
        }
        Ok(())
    }

    fn copy(&mut self, signal: Signal) -> Signal {
        let mut operands =
            (self.operands(signal).iter()).map(|operand| self.images[operand.index()]);
        match self.old.gates[signal] {
            Gate::State(state) => self.new.add(Gate::State(state)),
            Gate::Not(_) => self.new.not(operands.next().unwrap_or(Signal::FALSE)),
            Gate::All(_) => self.new.all(operands),
            Gate::AtLeast(count, _) => self.new.at_least(count, operands),
            Gate::Any(_) | Gate::Wire(_) | Gate::Level(_) => self.new.any(operands),
        }
    }

    fn shared(&mut self, signal: Signal, wire: Option<&Wire>) -> Signal {
        for gate in self.new.gates.values().skip(self.sizes.len()) {
            let operands = gate
                .operands()
                .iter()
                .filter(|_| !matches!(gate, Gate::Level(_)));
            let size = operands.fold(1u64, |size, operand| {
                size.saturating_add(self.sizes[operand.index()])
            });
            self.sizes.push(size);
        }
        let (few, gates) = MOST_INLINED_IF_LARGE;
        let most = if self.old.gates.len() > gates {
            few
        } else {
            MOST_INLINED
        };
        if self.sizes[signal.index()] <= most {
            return signal;
        }
        let level = self.new.add(Gate::Level(signal));
        let origin = || {
            (
                wire.map(|wire| wire.name.clone()),
                wire.map_or(Span::NONE, |wire| wire.span),
            )
        };
        self.levels.entry(level).or_insert_with(origin);
        level
    }

    fn cycle(&mut self, members: &[Signal]) -> Result<Vec<Signal>, Diagnostic> {
        let is_sum =
            |&member: &Signal| matches!(self.old.gates[member], Gate::Any(_) | Gate::Wire(_));
        if members.iter().all(is_sum) {
            // The members are still false, so this is what enters the cycle.
            let operands = Vec::from_iter(members.iter().flat_map(|&member| self.operands(member)));
            let entering = self
                .new
                .any(operands.iter().map(|operand| self.images[operand.index()]));
            return Ok(vec![entering; members.len()]);
        }
        let wire = (members.iter().find_map(|&member| self.wire(member)))
            .expect("only a wire can close a cycle");
        let too_entangled = || {
            let message = format!(
                "the errors on the cycle through `{}` depend on each other in too many ways",
                wire.name
            );
            Diagnostic::error(wire.span, message)
        };
        let mut lower = vec![Signal::FALSE; members.len()];
        let mut upper = self.least(members, &lower).ok_or_else(too_entangled)?;
        if !members
            .iter()
            .any(|&member| matches!(self.old.gates[member], Gate::Not(_)))
        {
            return Ok(upper);
        }
        for _ in 0..ALTERNATIONS {
            lower = self.least(members, &upper).ok_or_else(too_entangled)?;
            let narrower = self.least(members, &lower).ok_or_else(too_entangled)?;
            if std::mem::replace(&mut upper, narrower) == upper {
                break;
            }
        }
        self.doubt(members, &lower, &upper, wire);
        Ok(upper)
    }

    fn doubt(&mut self, members: &[Signal], lower: &[Signal], upper: &[Signal], wire: &Wire) {
        let mut gaps = Vec::new();
        for ((&member, &lower), &upper) in members.iter().zip(lower).zip(upper) {
            if self.wire(member).is_some() {
                let is_unsure = self.new.not(lower);
                gaps.push(self.new.all([upper, is_unsure]));
            }
        }
        let message = "on a cycle through here, an error is passed on only while another is absent";
        let warning = Diagnostic::warning(wire.span, message)
            .with_note("where that leaves it open which is present, each is taken to be");
        self.doubts.push((self.new.any(gaps), warning));
    }

    /// The least fixed point, if negations read these values of the members.
    fn least(&mut self, members: &[Signal], negated: &[Signal]) -> Option<Vec<Signal>> {
        let places: HashMap<Signal, usize> = members.iter().copied().zip(0..).collect();
        let mut sums = vec![Sum::new(); members.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (place, &member) in members.iter().enumerate() {
                let operand = |operand: &Signal| match places.get(operand) {
                    Some(&place) => sums[place].clone(),
                    None => sum_of(self.images[operand.index()]),
                };
                let operands = Vec::from_iter(self.operands(member).iter().map(operand));
                let sum = match self.old.gates[member] {
                    Gate::Not(operand) => sum_of(self.new.not(negated[places[&operand]])),
                    Gate::All(_) => self.at_least(operands.len(), &operands)?,
                    Gate::AtLeast(count, _) => self.at_least(count, &operands)?,
                    _ => self.reduced(operands.concat())?,
                };
                has_changed |= sum != sums[place];
                sums[place] = sum;
            }
        }
        let signal = |sum: Sum| {
            let products = Vec::from_iter(sum.into_iter().map(|product| self.new.all(product)));
            let signal = self.new.any(products);
            self.shared(signal, None)
        };
        Some(sums.into_iter().map(signal).collect())
    }

    fn at_least(&mut self, count: usize, operands: &[Sum]) -> Option<Sum> {
        // Entry k says that k of the operands so far are true.
        let mut sums = vec![Sum::new(); count + 1];
        sums[0].push(Vec::new());
        for (seen, operand) in operands.iter().enumerate() {
            let least = (count + seen + 1).saturating_sub(operands.len()).max(1);
            for index in (least..=count.min(seen + 1)).rev() {
                self.spend(sums[index - 1].len() * operand.len() * 20)?;
                let pairs = sums[index - 1]
                    .iter()
                    .flat_map(|left| operand.iter().map(move |right| (left, right)));
                let products = pairs.map(|(left, right)| {
                    let mut product = [&left[..], right].concat();
                    product.sort();
                    product.dedup();
                    product
                });
                let possible = products.filter(|product| self.is_possible(product));
                sums[index] = self.reduced(possible.chain(sums[index].clone()).collect())?;
            }
        }
        sums.pop()
    }

    /// False if it needs two states of one machine, as a way through connections of two modes does.
    fn is_possible(&self, product: &[Signal]) -> bool {
        let factors = product
            .iter()
            .flat_map(|factor| match &self.new.gates[*factor] {
                Gate::All(operands) => operands,
                _ => std::slice::from_ref(factor),
            });
        let mut states =
            Vec::from_iter(factors.filter_map(|&factor| match self.new.gates[factor] {
                Gate::State(state) => Some(state),
                _ => None,
            }));
        states.sort();
        states.dedup();
        states
            .windows(2)
            .all(|pair| pair[0].machine != pair[1].machine)
    }

    fn reduced(&mut self, mut products: Sum) -> Option<Sum> {
        products.sort_by(|left, right| (left.len(), left).cmp(&(right.len(), right)));
        products.dedup();
        let mut sum = Sum::new();
        for product in products {
            let shorter = &sum[..sum.partition_point(|kept| kept.len() < product.len())];
            self.spend(shorter.len() + 10)?;
            let is_part = |kept: &Vec<Signal>| {
                kept.iter()
                    .all(|factor| product.binary_search(factor).is_ok())
            };
            if !shorter.iter().any(is_part) {
                sum.push(product);
            }
        }
        Some(sum)
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work as u64;
        (self.work <= MOST_WORK).then_some(())
    }
}

fn sum_of(signal: Signal) -> Sum {
    match signal {
        Signal::FALSE => Vec::new(),
        Signal::TRUE => vec![Vec::new()],
        _ => vec![vec![signal]],
    }
}
