//! Which edges set a variable, to what, and when.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use crate::diagnostic::Span;
use crate::ir::*;

/// The statements that are read for one outcome, those of its calls included.
const STATEMENTS: usize = 300;
/// An element chosen at run time is followed only into an array up to this long.
const ELEMENTS: usize = 32;
/// With more edges than this on the other side of a step, one of them is taken to be ready.
const PARTNERS: usize = 8;
/// The most nodes of what a local stands for.
const LOCAL_SIZE: usize = 100;

#[derive(Clone)]
pub struct Setter {
    pub edge: EdgeId,
    /// Of the branches that lead to the assignment. They may read locals, and draw.
    pub conditions: Vec<Expression>,
    pub value: Expression,
}

pub struct Setters<'a> {
    model: &'a Model,
    of: HashMap<VariableId, Rc<Vec<Setter>>>,
    emitters: SecondaryMap<ChannelId, Vec<EdgeId>>,
    synchronisations: SecondaryMap<EdgeId, Vec<SynchronisationId>>,
}

impl<'a> Setters<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut setters = Self {
            model,
            of: HashMap::new(),
            emitters: SecondaryMap::new(),
            synchronisations: SecondaryMap::new(),
        };
        for (id, edge) in &model.edges {
            for outcome in &edge.outcomes {
                for channel in outcome.emit.iter().flat_map(ChannelChoice::candidates) {
                    setters.emitters[channel].push(id);
                }
                Reader::new(&mut setters, id).outcome(edge, outcome);
            }
        }
        for (id, synchronisation) in &model.synchronisations {
            for &edge in synchronisation.parties.iter().flatten() {
                setters.synchronisations[edge].push(id);
            }
        }
        setters
    }

    pub fn of(&self, variable: VariableId) -> Rc<Vec<Setter>> {
        self.of.get(&variable).cloned().unwrap_or_default()
    }

    /// All that must hold for the assignment to happen, as conjuncts.
    pub fn requirements(&self, setter: &Setter) -> Vec<Expression> {
        let own = [self.enabled(setter.edge), self.partners(setter.edge)];
        let all = Expression::all(own.into_iter().chain(setter.conditions.iter().cloned()));
        match all.kind {
            ExpressionKind::All(conjuncts) => conjuncts,
            ExpressionKind::Constant(Value::Bool(true)) => Vec::new(),
            _ => vec![all],
        }
    }

    fn enabled(&self, id: EdgeId) -> Expression {
        let (model, edge) = (self.model, &self.model.edges[id]);
        let at_source = edge.source.map(|at| model.is_at(edge.automaton, at));
        Expression::all(at_source.into_iter().chain([model.enabling(edge)]))
    }

    fn one_enabled(&self, edges: &[EdgeId]) -> Expression {
        match edges.len() {
            ..=PARTNERS => Expression::any(edges.iter().map(|&edge| self.enabled(edge))),
            _ => Expression::bool(true),
        }
    }

    fn partners(&self, id: EdgeId) -> Expression {
        let others_ready = |&synchronisation: &SynchronisationId| {
            let parties = self.model.synchronisations[synchronisation].parties.iter();
            let others = parties.filter(|party| !party.contains(&id)).take(PARTNERS);
            Expression::all(others.map(|party| self.one_enabled(party)))
        };
        match &self.model.edges[id].timing {
            Timing::On(heard) => {
                let emitters = heard.candidates().flat_map(|one| &self.emitters[one]);
                self.one_enabled(&Vec::from_iter(emitters.copied().take(PARTNERS + 1)))
            }
            Timing::Joint(_) if self.synchronisations[id].len() <= PARTNERS => {
                Expression::any(self.synchronisations[id].iter().map(others_ready))
            }
            _ => Expression::bool(true),
        }
    }
}

/// Reads the assignments of one outcome.
struct Reader<'a, 'model> {
    setters: &'a mut Setters<'model>,
    edge: EdgeId,
    conditions: Vec<Expression>,
    /// What each was last given.
    locals: BTreeMap<VariableId, Expression>,
    room: usize,
}

impl<'a, 'model> Reader<'a, 'model> {
    fn new(setters: &'a mut Setters<'model>, edge: EdgeId) -> Self {
        Self {
            setters,
            edge,
            conditions: Vec::new(),
            locals: BTreeMap::new(),
            room: STATEMENTS,
        }
    }

    fn outcome(&mut self, edge: &Edge, outcome: &Outcome) {
        let model = self.setters.model;
        let location = model.automata[edge.automaton].location_variable;
        if let (Some(variable), Some(target)) = (location, outcome.target) {
            self.set(variable, Expression::int(target.as_u32().into()));
        }
        let mut changes = BTreeMap::<VariableId, i64>::new();
        for (arcs, sign) in [(&edge.inputs, -1), (&outcome.outputs, 1)] {
            for arc in arcs {
                let change = changes.entry(arc.place).or_default();
                *change = change.saturating_add(sign * arc.tokens);
            }
        }
        for (place, change) in changes.into_iter().filter(|&(_, change)| change != 0) {
            let tokens = model.read(place, Span::NONE);
            let value = Expression::binary(Binary::Add, tokens, Expression::int(change));
            self.set(place, value);
        }
        for update in &outcome.updates {
            self.assign(&update.target, &update.value);
        }
        self.statements(&outcome.effect);
    }

    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            let Some(room) = self.room.checked_sub(1) else {
                return;
            };
            self.room = room;
            match &statement.kind {
                StatementKind::Assign(target, value) => self.assign(target, value),
                StatementKind::If(condition, then, otherwise) => {
                    let condition = self.resolved(condition);
                    self.given(condition.clone(), |this| this.statements(then));
                    self.given(condition.negated(), |this| this.statements(otherwise));
                }
                StatementKind::For { body, .. } | StatementKind::While(_, body) => {
                    self.statements(body)
                }
                StatementKind::Call(function, arguments) => {
                    let function = &self.setters.model.functions[*function];
                    for (&parameter, argument) in function.parameters.iter().zip(arguments) {
                        self.assign(&Target::Variable(parameter), argument);
                    }
                    self.statements(&function.body);
                }
                StatementKind::Return(_) => {}
            }
        }
    }

    fn given(&mut self, condition: Expression, body: impl FnOnce(&mut Self)) {
        if condition.as_constant() != Some(Value::Bool(false)) {
            self.conditions.push(condition);
            body(self);
            self.conditions.pop();
        }
    }

    fn assign(&mut self, target: &Target, value: &Expression) {
        let value = self.resolved(value);
        let (array, index) = match target {
            Target::Variable(variable) => return self.set(*variable, value),
            Target::Element(array, index) => (*array, self.resolved(index)),
        };
        let elements = &self.setters.model.arrays[array].elements;
        for (&element, at) in elements
            .iter()
            .zip(0..)
            .filter(|_| elements.len() <= ELEMENTS)
        {
            let is_it = Expression::compare(Comparison::Equal, index.clone(), Expression::int(at));
            self.given(is_it, |this| this.set(element, value.clone()));
        }
    }

    fn set(&mut self, variable: VariableId, value: Expression) {
        if self.setters.model.variables[variable].role == Role::Local {
            self.locals.remove(&variable);
            let is_small = value.size() <= LOCAL_SIZE;
            return self.locals.extend(is_small.then_some((variable, value)));
        }
        let mut branch = |condition, value| self.given(condition, |this| this.set(variable, value));
        match value.kind {
            ExpressionKind::Conditional(condition, then, otherwise) => {
                branch((*condition).clone(), *then);
                branch(condition.negated(), *otherwise);
            }
            _ if value.value_type == Type::Bool && value.as_constant().is_none() => {
                branch(value.clone(), Expression::bool(true));
                branch(value.negated(), Expression::bool(false));
            }
            _ => Rc::make_mut(self.setters.of.entry(variable).or_default()).push(Setter {
                edge: self.edge,
                conditions: self.conditions.clone(),
                value,
            }),
        }
    }

    fn resolved(&self, expression: &Expression) -> Expression {
        substituted(expression, &|variable| self.locals.get(&variable))
    }
}

pub fn substituted<'a>(
    expression: &Expression,
    value_of: &impl Fn(VariableId) -> Option<&'a Expression>,
) -> Expression {
    match expression.kind {
        ExpressionKind::Variable(variable) => value_of(variable).unwrap_or(expression).clone(),
        _ => expression.map_operands(|operand| substituted(operand, value_of)),
    }
}
