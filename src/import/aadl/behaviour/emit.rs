//! Writes machines, moves and signals as nets of the IR.
//!
//! A guard reads a level from a place, which two immediate transitions keep up to date before anything
//! else moves. A query would see that place lag, so it calls a function instead.

use std::collections::{HashMap, HashSet};

use super::circuit::{Gate, Signal};
use super::fixpoint::Resolved;
use super::{MachineId, Move, State, joined};
use crate::diagnostic::Span;
use crate::ir::*;

/// The most gates that one call may evaluate. Beyond that a query reads the level's place after all.
const MOST_EVALUATED: u64 = 10_000;

#[derive(Clone, Copy)]
pub struct Names<'a> {
    /// Of the root's net.
    pub root: &'a str,
    /// Goes before the path of every other. It may be empty.
    pub prefix: &'a str,
}

#[derive(Clone, Copy, PartialEq)]
enum Reader {
    Guard,
    Query,
}

struct Emitter<'a> {
    resolved: &'a Resolved,
    names: Names<'a>,
    model: &'a mut Model,
    nets: HashMap<&'a str, AutomatonId>,
    taken: HashSet<String>,
    places: PrimaryMap<MachineId, Vec<VariableId>>,
    level_places: HashMap<Signal, VariableId>,
    level_functions: HashMap<Signal, FunctionId>,
    initial_values: Vec<bool>,
    /// Of each signal, with its levels written out.
    sizes: Vec<u64>,
    /// Is above the priority of every move.
    ceiling: i64,
}

pub fn emit(
    resolved: &Resolved,
    priorities: &[i64],
    names: Names,
    model: &mut Model,
) -> Vec<Labelled> {
    let (mut initial_values, mut sizes) = (Vec::new(), Vec::<u64>::new());
    let initial = Vec::from_iter(resolved.machines.values().map(|machine| machine.initial));
    resolved.circuit.evaluate(&initial, &mut initial_values);
    for gate in resolved.circuit.gates.values() {
        let operands = gate.operands().iter();
        sizes.push(operands.fold(1, |size, operand| {
            sizes[operand.index()].saturating_add(size)
        }));
    }
    let mut emitter = Emitter {
        resolved,
        names,
        model,
        nets: HashMap::new(),
        taken: HashSet::new(),
        places: PrimaryMap::new(),
        level_places: HashMap::new(),
        level_functions: HashMap::new(),
        initial_values,
        sizes,
        ceiling: priorities.iter().max().map_or(1, |highest| highest + 1),
    };
    resolved
        .machines
        .keys()
        .for_each(|machine| emitter.add_machine(machine));
    (resolved.moves.iter().zip(priorities))
        .for_each(|(step, priority)| emitter.add_move(step, *priority));
    let definition = |(name, signal): &(String, Signal)| Labelled {
        name: name.clone(),
        value: emitter.expression(*signal, Reader::Query, Span::NONE),
        domain: Domain::Bool,
    };
    resolved.names.iter().map(definition).collect()
}

impl<'a> Emitter<'a> {
    fn unique(&mut self, name: String) -> String {
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        let mut candidates = std::iter::once(name.clone()).chain(numbered);
        (candidates.find(|candidate| self.taken.insert(candidate.to_lowercase()))).unwrap_or(name)
    }

    fn add_net(&mut self, name: String, span: Span) -> AutomatonId {
        self.model.automata.push(Automaton {
            name,
            is_net: true,
            location_variable: None,
            locations: PrimaryMap::new(),
            span,
        })
    }

    fn net(&mut self, machine: MachineId) -> AutomatonId {
        let machine = &self.resolved.machines[machine];
        if let Some(net) = self.nets.get(&*machine.component) {
            return *net;
        }
        let name = match &*machine.component {
            "" => self.names.root.into(),
            path => joined(self.names.prefix, path),
        };
        let net = self.add_net(name, machine.span);
        self.nets.insert(&machine.component, net);
        net
    }

    fn add_place(
        &mut self,
        net: AutomatonId,
        name: &str,
        is_marked: bool,
        span: Span,
    ) -> VariableId {
        let name = self.unique(joined(&self.model.automata[net].name, name));
        let place = self.model.variables.push(Variable {
            name,
            domain: Domain::Int { low: 0, high: 1 },
            role: Role::Place,
            owner: Some(net),
            span,
        });
        if is_marked {
            (self.model.initial).push(Statement::assign(place, Expression::int(1), span));
        }
        place
    }

    fn add_machine(&mut self, id: MachineId) {
        let (net, machine) = (self.net(id), &self.resolved.machines[id]);
        let place = |(index, state): (usize, &String)| {
            let name = joined(&machine.name, state).replace('.', "_");
            self.add_place(net, &name, index == machine.initial, machine.span)
        };
        let places = machine.states.iter().enumerate().map(place).collect();
        self.places.push(places);
    }

    fn arcs(&self, states: &[State]) -> Vec<PlaceArc> {
        let place = |state: &State| self.places[state.machine][state.index];
        states.iter().map(place).map(one_token).collect()
    }

    fn add_move(&mut self, step: &Move, priority: i64) {
        let (automaton, span) = (self.net(step.sources[0].machine), step.span);
        let outcome = |(weight, targets): &(f64, Vec<State>)| Outcome {
            weight: Expression::real(*weight),
            outputs: self.arcs(targets),
            ..Outcome::idle(span)
        };
        let edge = Edge {
            inputs: self.arcs(&step.sources),
            outcomes: step.outcomes.iter().map(outcome).collect(),
            timing: match &step.timing {
                super::Timing::Rate(rate) => Timing::Rate(Expression::real(*rate).at(span)),

                super::Timing::Immediate(_) => Timing::Immediate,
            },
            guard: self.expression(step.guard, Reader::Guard, span),
            ..self.transition(automaton, &step.name.replace('.', "_"), priority, span)
        };
        self.model.edges.push(edge);
    }

    /// It is immediate, and does nothing.
    fn transition(&self, automaton: AutomatonId, name: &str, priority: i64, span: Span) -> Edge {
        Edge {
            name: joined(&self.model.automata[automaton].name, name),
            automaton,
            source: None,
            inputs: Vec::new(),
            guard: Expression::bool(true),
            timing: Timing::Immediate,
            weight: Expression::real(1.0),
            priority,
            outcomes: vec![Outcome::idle(span)],
            span,
        }
    }

    fn has_tokens(&self, place: VariableId, tokens: i64, span: Span) -> Expression {
        Expression::compare(
            Comparison::Equal,
            self.model.read(place, span),
            Expression::int(tokens),
        )
    }

    fn expression(&mut self, signal: Signal, reader: Reader, span: Span) -> Expression {
        let gates = &self.resolved.circuit.gates;
        let mut operands = |operands: &[Signal]| {
            Vec::from_iter(
                operands
                    .iter()
                    .map(|&operand| self.expression(operand, reader, span)),
            )
        };
        match &gates[signal] {
            Gate::Not(operand) => match gates[*operand] {
                Gate::State(state) => {
                    self.has_tokens(self.places[state.machine][state.index], 0, span)
                }
                _ => self.expression(*operand, reader, span).negated(),
            },
            Gate::All(own) => Expression::all(operands(own)),
            Gate::Any(own) => Expression::any(operands(own)),
            Gate::AtLeast(count, own) => {
                let one = |operand| {
                    Expression::conditional(operand, Expression::int(1), Expression::int(0))
                };
                let sum = Expression::sum(operands(own).into_iter().map(one).collect());
                Expression::compare(
                    Comparison::GreaterEqual,
                    sum,
                    Expression::int(*count as i64),
                )
            }
            Gate::State(state) => self.has_tokens(self.places[state.machine][state.index], 1, span),
            Gate::Level(operand)
                if reader == Reader::Query && self.sizes[signal.index()] <= MOST_EVALUATED =>
            {
                let function = self.level_function(signal, *operand);
                Expression::new(ExpressionKind::Call(function, Vec::new()), Type::Bool, span)
            }
            Gate::Level(operand) => {
                let place = self.level_place(signal, *operand);
                self.has_tokens(place, 1, span)
            }
            Gate::Wire(_) => unreachable!("the wires are resolved"),
        }
    }

    fn level_name(&mut self, level: Signal, suffix: &str) -> (String, Span) {
        let (wire, span) = &self.resolved.levels[&level];
        let own = wire
            .clone()
            .unwrap_or_else(|| format!("level_{}", level.index()));
        (
            self.unique(format!("{}_{suffix}", joined(self.names.prefix, &own))),
            *span,
        )
    }

    fn level_function(&mut self, level: Signal, operand: Signal) -> FunctionId {
        if let Some(function) = self.level_functions.get(&level) {
            return *function;
        }
        let (name, span) = self.level_name(level, "holds");
        let kind = StatementKind::Return(Some(self.expression(operand, Reader::Query, span)));
        let function = self.model.functions.push(Function {
            name,
            parameters: Vec::new(),
            result: Some(Type::Bool),
            body: vec![Statement { kind, span }],
            span,
        });
        self.level_functions.insert(level, function);
        function
    }

    fn level_place(&mut self, level: Signal, operand: Signal) -> VariableId {
        if let Some(place) = self.level_places.get(&level) {
            return *place;
        }
        let (name, span) = self.level_name(level, "level");
        let value = self.expression(operand, Reader::Guard, span);
        let net = self.add_net(name, span);
        let place = self.add_place(net, "shown", self.initial_values[level.index()], span);
        // A level's operands have lower numbers, and so go first.
        let priority = self.ceiling + (self.sizes.len() - level.index()) as i64;
        let mut rise = self.transition(net, "rise", priority, span);
        rise.guard = Expression::all([self.has_tokens(place, 0, span), value.clone()]);
        rise.outcomes[0].outputs.push(one_token(place));
        let mut fall = self.transition(net, "fall", priority, span);
        (fall.inputs, fall.guard) = (vec![one_token(place)], value.negated());
        self.model.edges.push(rise);
        self.model.edges.push(fall);
        self.level_places.insert(level, place);
        place
    }
}

fn one_token(place: VariableId) -> PlaceArc {
    PlaceArc { place, tokens: 1 }
}
