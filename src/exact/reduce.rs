//! Cuts a model down to the edges, statements and variables on which a query depends.
//!
//! Simulation can afford to keep whole automata. A state space cannot, since every needless
//! variable multiplies it. Within the automata that simulation would run, what may well be a
//! mistake is still kept: an assignment that may leave its range, a `while` loop, and immediate
//! edges that may fire for ever.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::interest::Interest;
use super::linear_form::LinearForm;
use crate::ir::*;

pub struct Reduced {
    /// Edges keep their numbers, but only those listed may fire.
    pub model: Model,
    pub edges: BTreeSet<EdgeId>,
    /// What makes up a state.
    pub variables: Vec<VariableId>,
    /// Only the query reads them, and steps only add to them. Each step counts from zero.
    pub counters: Vec<VariableId>,
}

impl Reduced {
    /// The automata whose location is part of the state, each with the variable that holds it.
    pub fn located_automata(&self) -> impl Iterator<Item = (AutomatonId, VariableId)> {
        self.variables.iter().filter_map(|&id| {
            let variable = &self.model.variables[id];
            variable
                .owner
                .filter(|_| variable.role == Role::Location)
                .map(|owner| (owner, id))
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    /// Something needs its value.
    Variable(VariableId),
    /// Something needs to know how it changes.
    Changes(VariableId),
    Array(ArrayId),
    ArrayChanges(ArrayId),
    Edge(EdgeId),
    Together(SynchronisationId),
    Channel(ChannelId),
    /// The edges of an automaton that compete for a broadcast, or for a lazy delay.
    Rivals(AutomatonId, Option<ChannelId>),
    /// A statement or an update, by its address.
    Code(usize),
    /// A call of it runs.
    Function(FunctionId),
    /// What it does to the state matters.
    Effect(FunctionId),
    Initial,
    Query,
}

fn code<Code>(code: &Code) -> Part {
    Part::Code(std::ptr::from_ref(code) as usize)
}

pub fn reduce(source: &Model, interest: &Interest) -> Reduced {
    let mut graph = Graph::new(source, interest);
    let kept = graph.closure();
    let variables = source.variables.keys();
    let is_state = |&id: &VariableId| source.variables[id].role != Role::Local;
    let (variables, rest): (Vec<_>, Vec<_>) =
        (variables.filter(is_state)).partition(|&id| kept.contains(&Part::Variable(id)));
    let is_counter = |id: &VariableId| interest.summed.contains(id);
    let counters: Vec<_> = rest.into_iter().filter(is_counter).collect();
    let mut model = pruned(source, &kept);
    for &counter in &counters {
        let domain = &mut model.variables[counter].domain;
        *domain = Domain::of(domain.value_type());
    }
    model.count_costly_calls();
    Reduced {
        model,
        edges: (source
            .edges
            .keys()
            .filter(|&id| kept.contains(&Part::Edge(id))))
        .collect(),
        variables,
        counters,
    }
}

/// For each part, those that it cannot do without.
struct Graph<'a> {
    model: &'a Model,
    needs: HashMap<Part, Vec<Part>>,
    summed: HashSet<VariableId>,
    /// The automata that simulation would run.
    simulated: BTreeSet<AutomatonId>,
}

/// Whose statements are being read.
#[derive(Clone, Copy)]
struct Owner {
    /// Needed whenever they run.
    runs: Part,
    /// Needed whenever what they do to the state matters.
    acts: Part,
    /// Needs those that may be a mistake.
    wary: Option<Part>,
}

impl<'a> Graph<'a> {
    fn new(model: &'a Model, interest: &Interest) -> Self {
        let mut access = Access::default();
        (interest.reads.iter()).for_each(|read| access.add_expression(model, read));
        access.reads.extend(&interest.summed);
        let needs_all = interest.counts_steps || model.is_discrete_time;
        let all = model.automata.keys().filter(|_| needs_all);
        let mut graph = Self {
            model,
            needs: HashMap::new(),
            summed: interest.summed.iter().copied().collect(),
            simulated: Slice::new(model, &model.initial, access.reads, all).automata,
        };
        (interest.reads.iter()).for_each(|read| graph.read(Part::Query, read, None));
        (interest.summed.iter()).for_each(|&id| graph.add(Part::Query, Part::Changes(id)));
        for id in model.edges.keys().filter(|_| needs_all) {
            graph.add(Part::Query, Part::Edge(id));
        }
        graph.add_model();
        graph
    }

    fn add(&mut self, part: Part, needed: Part) {
        self.needs.entry(part).or_default().push(needed);
    }

    fn closure(&mut self) -> HashSet<Part> {
        let (mut kept, mut pending) = (HashSet::new(), vec![Part::Query, Part::Initial]);
        while let Some(part) = pending.pop() {
            if let (true, Part::Variable(variable)) = (kept.insert(part), part) {
                pending.push(Part::Changes(variable));
            }
            pending.extend(self.needs.remove(&part).unwrap_or_default());
        }
        kept
    }

    fn add_model(&mut self) {
        let model = self.model;
        for (id, array) in &model.arrays {
            for &element in &array.elements {
                self.add(Part::Array(id), Part::Variable(element));
                self.add(Part::Changes(element), Part::ArrayChanges(id));
            }
        }
        for (id, function) in &model.functions {
            let (runs, acts) = (Part::Function(id), Part::Effect(id));
            let wary = Some(runs);
            self.add_statements(&function.body, runs, Owner { runs, acts, wary });
        }
        let (runs, acts, wary) = (Part::Initial, Part::Initial, None);
        self.add_statements(&model.initial, runs, Owner { runs, acts, wary });
        (model.edges.keys()).for_each(|id| self.add_edge(id));
        for (id, synchronisation) in &model.synchronisations {
            for edge in synchronisation.parties.concat() {
                self.add(Part::Edge(edge), Part::Together(id));
                self.add(Part::Together(id), Part::Edge(edge));
            }
        }
        for automaton in model.automata.values() {
            let conditions = (automaton.locations.values())
                .flat_map(|location| location.invariant.iter().chain(&location.lazy_rate));
            for (condition, &variable) in conditions.zip(automaton.location_variable.iter().cycle())
            {
                self.read(Part::Variable(variable), condition, None);
            }
        }
        for flow in &model.flows {
            self.add(Part::Changes(flow.variable), Part::Variable(flow.variable));
        }
        for (id, _) in (model.variables.iter()).filter(|(_, found)| found.role == Role::Clock) {
            self.add(Part::Changes(id), Part::Variable(id));
        }
        for edge in may_repeat(model) {
            if self.simulated.contains(&model.edges[edge].automaton) {
                self.add(Part::Query, Part::Edge(edge));
            }
        }
    }

    fn add_edge(&mut self, id: EdgeId) {
        let (part, edge) = (Part::Edge(id), &self.model.edges[id]);
        let owner = Owner {
            runs: part,
            acts: part,
            wary: (self.simulated.contains(&edge.automaton)).then_some(Part::Query),
        };
        edge.expressions()
            .for_each(|read| self.read(part, read, None));
        let location = edge
            .source
            .and(self.model.automata[edge.automaton].location_variable);
        for variable in edge.inputs.iter().map(|arc| arc.place).chain(location) {
            self.add(part, Part::Variable(variable));
            self.add(Part::Changes(variable), part);
        }
        let heard: Vec<Option<ChannelId>> = match &edge.timing {
            Timing::On(heard) => heard.candidates().map(Some).collect(),
            Timing::Lazy => vec![None],
            _ => vec![],
        };
        for channel in heard {
            let rivals = Part::Rivals(edge.automaton, channel);
            self.add(part, rivals);
            self.add(rivals, part);
            (channel.iter()).for_each(|&channel| self.add(part, Part::Channel(channel)));
        }
        for outcome in &edge.outcomes {
            for channel in outcome.emit.iter().flat_map(ChannelChoice::candidates) {
                self.add(Part::Channel(channel), part);
            }
            (outcome.outputs.iter()).for_each(|arc| self.add(Part::Changes(arc.place), part));
            for update in &outcome.updates {
                self.add(code(update), part);
                self.add_assignment(code(update), &update.target, &update.value, owner);
            }
            self.add_statements(&outcome.effect, part, owner);
        }
    }

    fn add_statements(&mut self, statements: &[Statement], parent: Part, owner: Owner) {
        for statement in statements {
            let (part, (expressions, blocks)) = (code(statement), statement.parts());
            // A function's statements run only if something else makes a call of it needed.
            if !matches!(parent, Part::Function(_)) {
                self.add(part, parent);
            }
            match &statement.kind {
                StatementKind::Assign(target, value) => {
                    self.add_assignment(part, target, value, owner);
                    continue;
                }
                StatementKind::Call(function, _) => self.add_call(part, *function, Some(owner)),
                StatementKind::Return(_) | StatementKind::While(..) => self.add(owner.runs, part),
                StatementKind::If(..) | StatementKind::For { .. } => {}
            }
            (expressions.into_iter()).for_each(|read| self.read(part, read, Some(owner)));
            (blocks.into_iter()).for_each(|block| self.add_statements(block, part, owner));
        }
    }

    fn add_assignment(&mut self, part: Part, target: &Target, value: &Expression, owner: Owner) {
        let model = self.model;
        let (changes, variable) = match target {
            Target::Variable(variable) => (Part::Changes(*variable), *variable),
            Target::Element(array, index) => {
                self.read(part, index, Some(owner));
                // The new value may be that of another element, or the old one's sum with it.
                self.add(part, Part::Array(*array));
                (Part::ArrayChanges(*array), model.arrays[*array].elements[0])
            }
        };
        self.add(changes, part);
        if model.variables[variable].role != Role::Local {
            self.add(part, owner.acts);
        }
        if let Some(wary) = owner
            .wary
            .filter(|_| may_leave_range(model, variable, value))
        {
            self.add(wary, part);
        }
        match self.increase(target, value) {
            Some(terms) => (terms.into_iter()).for_each(|term| self.read(part, term, Some(owner))),
            None => {
                self.read(part, value, Some(owner));
                if owner.runs != Part::Initial {
                    self.add(part, Part::Variable(variable));
                }
            }
        }
    }

    /// What the assignment adds to a variable that might be a counter, if that is all it does.
    fn increase<'v>(&self, target: &Target, value: &'v Expression) -> Option<Vec<&'v Expression>> {
        let &Target::Variable(variable) = target else {
            return None;
        };
        let form = self
            .summed
            .contains(&variable)
            .then(|| LinearForm::of(value))?;
        let is_increase = form.factor_of(variable) == 1.0;
        let terms = form.terms.into_iter().map(|(_, term)| term);
        let others = terms.filter(|term| term.kind != ExpressionKind::Variable(variable));
        (is_increase && !may_leave_range(self.model, variable, value)).then(|| others.collect())
    }

    fn add_call(&mut self, part: Part, function: FunctionId, owner: Option<Owner>) {
        self.add(part, Part::Function(function));
        if let Some(owner) = owner {
            self.add(Part::Effect(function), part);
            self.add(Part::Effect(function), owner.acts);
        }
    }

    fn read(&mut self, part: Part, expression: &Expression, owner: Option<Owner>) {
        match expression.kind {
            ExpressionKind::Variable(variable) => self.add(part, Part::Variable(variable)),
            ExpressionKind::Element(array, _) => self.add(part, Part::Array(array)),
            ExpressionKind::Call(function, _) => self.add_call(part, function, owner),
            _ => {}
        }
        (expression.operands().into_iter()).for_each(|operand| self.read(part, operand, owner));
    }
}

/// Passing the ends of the 64-bit ints does not count.
fn may_leave_range(model: &Model, variable: VariableId, value: &Expression) -> bool {
    let Some((low, high)) = model.int_bounds(model.variables[variable].domain) else {
        return false;
    };
    let range = model.range(value);
    (low > i64::MIN && range.low < low as f64) || (high < i64::MAX && range.high > high as f64)
}

/// The immediate edges that are not plainly bound to run out. One that takes from a place or a
/// location which no other such edge can fill again is; and so on.
fn may_repeat(model: &Model) -> Vec<EdgeId> {
    let is_instant = |edge: &Edge| matches!(edge.timing, Timing::Immediate | Timing::On(_));
    let mut fillers = HashMap::<Stock, usize>::new();
    let mut takers = HashMap::<Stock, Vec<EdgeId>>::new();
    let mut open = BTreeSet::new();
    for (id, edge) in model.edges.iter().filter(|(_, edge)| is_instant(edge)) {
        open.insert(id);
        for stock in filled(model, edge) {
            *fillers.entry(stock).or_default() += 1;
        }
        let inputs = edge.inputs.iter().map(|arc| (arc.place, None));
        for stock in inputs.chain(stock_at(model, edge, edge.source)) {
            takers.entry(stock).or_default().push(id);
        }
    }
    let is_dry = |stock: &Stock| !fillers.contains_key(stock);
    let mut dry: Vec<Stock> = takers.keys().copied().filter(is_dry).collect();
    while let Some(stock) = dry.pop() {
        let mut finite = takers.remove(&stock).unwrap_or_default();
        finite.retain(|id| open.remove(id));
        for stock in finite
            .iter()
            .flat_map(|&id| filled(model, &model.edges[id]))
        {
            let count = fillers.entry(stock).and_modify(|count| *count -= 1);
            dry.extend((*count.or_default() == 0).then_some(stock));
        }
    }
    open.into_iter()
        .filter(|&id| matches!(model.edges[id].timing, Timing::Immediate))
        .collect()
}

/// A place, or one location of an automaton.
type Stock = (VariableId, Option<LocationId>);

fn stock_at(model: &Model, edge: &Edge, location: Option<LocationId>) -> Option<Stock> {
    let variable = model.automata[edge.automaton].location_variable;
    location.and(variable).map(|id| (id, location))
}

fn filled(model: &Model, edge: &Edge) -> Vec<Stock> {
    let (mut access, mut stocks) = (Access::default(), Vec::new());
    for outcome in &edge.outcomes {
        access.add_statements(model, &outcome.effect);
        stocks.extend(outcome.outputs.iter().map(|arc| (arc.place, None)));
        stocks.extend(stock_at(model, edge, outcome.target));
    }
    stocks.extend(access.writes.into_iter().map(|id| (id, None)));
    stocks
}

fn pruned(source: &Model, kept: &HashSet<Part>) -> Model {
    let mut model = source.clone();
    model.initial = pruned_statements(&source.initial, kept);
    for (id, function) in &source.functions {
        model.functions[id].body = pruned_statements(&function.body, kept);
    }
    for (id, edge) in &source.edges {
        for (outcome, whole) in model.edges[id].outcomes.iter_mut().zip(&edge.outcomes) {
            outcome
                .outputs
                .retain(|arc| kept.contains(&Part::Changes(arc.place)));
            let updates = whole
                .updates
                .iter()
                .filter(|&update| kept.contains(&code(update)));
            outcome.updates = updates.cloned().collect();
            outcome.effect = pruned_statements(&whole.effect, kept);
        }
    }
    model
}

fn pruned_statements(statements: &[Statement], kept: &HashSet<Part>) -> Vec<Statement> {
    let prune = |statement: &Statement| {
        let inner = |block| pruned_statements(block, kept);
        let kind = match &statement.kind {
            StatementKind::If(condition, then, otherwise) => {
                StatementKind::If(condition.clone(), inner(then), inner(otherwise))
            }
            StatementKind::While(condition, body) => {
                StatementKind::While(condition.clone(), inner(body))
            }
            StatementKind::For {
                counter,
                low,
                high,
                body,
            } => StatementKind::For {
                counter: *counter,
                low: low.clone(),
                high: high.clone(),
                body: inner(body),
            },
            plain => plain.clone(),
        };
        Statement {
            kind,
            span: statement.span,
        }
    };
    let is_kept = |&statement: &&Statement| kept.contains(&code(statement));
    statements.iter().filter(is_kept).map(prune).collect()
}
