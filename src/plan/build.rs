//! From an experiment to its plan.

use std::collections::BTreeMap;

use super::joint::{Broadcasting, Staging, broadcasting, require_distribution};
use super::observe::{Counter, Reach};
use super::*;
use crate::diagnostic::{Diagnostic, Span};

impl Plan {
    /// The outputs are the experiment's group or integral, if it has one.
    pub fn new(experiment: &Experiment) -> Result<Self, Diagnostic> {
        let whole = broadcasting(experiment.model);
        let source = &*whole.model;
        let reach = Reach::of(experiment.observed);
        let mut initial = self_contained(source, &source.initial);
        initial.push(block(experiment.start.to_vec()));
        let slice = slice(source, experiment, &initial, reach);
        let mut plan = Self::empty(source, &slice, initial);
        let is_kept = |flow: &&Flow| slice.automata.contains(&flow.automaton);
        plan.add_flows(source.flows.iter().filter(is_kept))?;
        let counters = plan.observe(experiment)?;
        let counting = counting(&counters);
        plan.add_edges(&whole, &slice, &counting)?;
        if waits_for_rest(experiment.observed, reach) {
            plan.can_move = idle::can_move(
                experiment.model,
                &|edge| slice.automata.contains(&edge.automaton),
                &|edge| !counting[edge].is_empty(),
            );
        }
        plan.add_lazy_units()?;
        (slice.automata.iter()).try_for_each(|&automaton| plan.add_invariants(automaton))?;
        plan.finish(reach, experiment.limits)
    }

    /// Derives what follows from the units, once all of them are there.
    fn finish(mut self, reach: Reach, limits: Limits) -> Result<Self, Diagnostic> {
        self.is_bounded = reach.time.is_finite() && reach.steps.is_finite();
        self.numeric.equations.horizon =
            Some(reach.time).filter(|&time| time > 0.0 && time.is_finite());
        self.numeric.equations.longest_step = limits.solver_step;
        self.model.count_costly_calls();
        self.describe_equations();
        self.mark_pulses();
        self.order_units();
        self.find_dependencies()?;
        self.check_idling();
        Ok(self)
    }

    /// Adds outputs that do not widen the slice, and so never change the path. No other output may
    /// follow them.
    pub fn watch(&mut self, watches: &[Expression]) {
        self.outputs.extend_from_slice(watches);
        self.watches += watches.len();
    }

    fn empty(source: &Model, slice: &Slice, initial: Vec<Statement>) -> Self {
        let initial = initial
            .into_iter()
            .enumerate()
            .filter(|(index, _)| slice.initial.contains(index));
        let model = Model {
            enumerations: source.enumerations.clone(),
            variables: source.variables.clone(),
            arrays: source.arrays.clone(),
            tables: source.tables.clone(),
            densities: source.densities.clone(),
            functions: source.functions.clone(),
            channels: source.channels.clone(),
            automata: source.automata.clone(),
            is_discrete_time: source.is_discrete_time,
            initial: initial.map(|(_, statement)| statement).collect(),
            ..Model::default()
        };
        let numeric = Numeric {
            equations: Equations::default(),
            flows: Vec::new(),
            regime: Expression::int(0),
            tape_inputs: SecondaryMap::new(),
        };
        Self {
            model,
            simulated: slice.variables.clone(),
            motions: SecondaryMap::new(),
            crossings: PrimaryMap::new(),
            units: PrimaryMap::new(),
            numeric,
            observers: PrimaryMap::new(),
            decided: Expression::bool(false),
            value: Expression::real(0.0),
            outputs: Vec::new(),
            watches: 0,
            is_bounded: false,
            captures: Default::default(),
            can_move: None,
            timekeeping: Timekeeping::default(),
            tilt_features: None,
            hazards: Vec::new(),
            levels: None,
            allowance: super::crossing::ALLOWANCE,
            callees: tolerance::Callees::of(source),
        }
    }

    fn observe<'a>(&mut self, experiment: &Experiment<'a>) -> Result<Vec<Counter<'a>>, Diagnostic> {
        let mut counters = Vec::new();
        match experiment.observed {
            Observed::Formula(formula) => self.observe_formula(formula)?,
            Observed::Measure(measure) => self.observe_measure(measure, &mut counters)?,
            Observed::Integral(integrand) => {
                self.outputs = vec![self.integral(integrand.clone())?, self.tolerant(integrand)];
            }
            Observed::Nothing => {}
        }
        if let Some(group) = experiment.group {
            let group = self.tolerant(group);
            self.outputs.push(group);
        }
        Ok(counters)
    }

    fn add_edges(
        &mut self,
        whole: &Broadcasting,
        slice: &Slice,
        counting: &Counting,
    ) -> Result<(), Diagnostic> {
        let mut stagings = SecondaryMap::<AutomatonId, Staging>::new();
        for (edge, origin) in whole.model.edges.values().zip(&whole.origins) {
            if slice.automata.contains(&edge.automaton) && !matches!(edge.timing, Timing::Joint(_))
            {
                let counters = origin.iter().flat_map(|&origin| &counting[origin]);
                self.add_edge(edge, counters.copied(), &mut stagings[edge.automaton])?;
            }
        }
        // A seed stands for the hazards being drawn first, from the last to the first.
        self.model.initial.rotate_right(self.hazards.len());
        self.model.initial[..self.hazards.len()].reverse();
        Ok(())
    }

    fn add_edge<'a>(
        &mut self,
        source: &Edge,
        counters: impl Iterator<Item = &'a Counter<'a>>,
        staging: &mut Staging,
    ) -> Result<(), Diagnostic> {
        let mut edge = Edge {
            guard: self.model.enabling(source),
            ..source.clone()
        };
        self.check_discrete_time(source)?;
        let site = edge.source.map(|location| (edge.automaton, location));
        let mut prelude: Vec<Statement> = counters.map(|counter| self.counting(counter)).collect();
        match &source.timing {
            Timing::Rate(rate) => {
                let prepared = self.prepare(rate)?;
                if self.varies(&prepared) {
                    prelude.push(self.race_by_hazard(&mut edge, site, rate)?);
                } else {
                    edge.guard = self
                        .model
                        .enabling(&without_implied_arcs(source, &prepared));
                    edge.timing = Timing::Rate(prepared);
                }
            }
            Timing::After(delay) => edge.timing = Timing::After(self.tolerant(delay)),
            Timing::Immediate | Timing::On(_) | Timing::Lazy | Timing::Joint(_) => {}
        }
        edge.guard = self.prepare(&edge.guard)?;
        edge.weight = self.tolerant(&edge.weight);
        if edge.guard.as_constant() == Some(Value::Bool(false)) {
            return Ok(());
        } else if self.model.is_discrete_time {
            require_distribution(&mut edge);
        }
        let id = self.model.edges.next_key();
        for (index, outcome) in edge.outcomes.iter_mut().enumerate() {
            outcome.weight = self.tolerant(&outcome.weight);
            outcome.effect.splice(0..0, prelude.iter().cloned());
            self.make_tolerant(&mut outcome.effect);
            let captures = self.stage_updates(outcome, staging);
            self.captures
                .extend((!captures.is_empty()).then_some(((id, index), captures)));
        }
        if !matches!(edge.timing, Timing::On(_) | Timing::Lazy) {
            self.add_unit(Task::Edge(id), site);
        }
        self.model.edges.push(edge);
        Ok(())
    }

    /// A step lasts from one whole time to the next, so `time` could mean either.
    fn check_discrete_time(&self, edge: &Edge) -> Result<(), Diagnostic> {
        if !self.model.is_discrete_time {
            return Ok(());
        }
        let reads_time = |part: &&Expression| Access::of(&self.model, part).reads_time;
        edge.expressions().find(reads_time).map_or(Ok(()), |part| {
            Err(Diagnostic::error(
                part.span,
                "in discrete time, guards and weights cannot read `time`",
            )
            .with_hint("use `steps`, which is the time at which the step begins"))
        })
    }

    /// A loop that changes nothing still matters to what reads the number of steps, or a flow.
    fn check_idling(&mut self) {
        let counts_steps =
            |unit: &Unit| self.direct_dependencies(self.expressions(unit)).reads_steps;
        let is_steady = |condition: &Expression| {
            let access = Access::of(&self.model, condition);
            !self.moves(&access)
                && !access.reads_steps
                && !self.is_numeric()
                && !self.units.values().any(counts_steps)
        };
        self.can_move = self.can_move.clone().filter(is_steady);
    }

    fn counting(&self, counter: &Counter) -> Statement {
        let increase = counter.is_open.clone().into_real();
        let value = Expression::binary(
            Binary::Add,
            self.model.read(counter.variable, Span::NONE),
            increase,
        );
        Statement::assign(counter.variable, value, Span::NONE)
    }

    /// An edge whose rate varies fires when the integral of its rate reaches an exponential draw.
    /// Gives the statement that draws anew.
    fn race_by_hazard(
        &mut self,
        edge: &mut Edge,
        site: Option<Site>,
        rate: &Expression,
    ) -> Result<Statement, Diagnostic> {
        let (span, zero) = (rate.span, Expression::real(0.0));
        if self.model.range(rate).low < 0.0 {
            let is_negative = Expression::compare(Comparison::Less, rate.clone(), zero.clone());
            let condition =
                self.prepare(&Expression::all([edge.guard.clone(), is_negative]).negated())?;
            self.add_unit(
                Task::Barrier {
                    condition,
                    fault: Fault::new(FaultKind::BadRate, span),
                },
                site,
            );
        }
        let at_site = site.map(|(automaton, location)| self.model.is_at(automaton, location));
        let is_enabled = Expression::all(at_site.into_iter().chain([edge.guard.clone()]));
        let using_up = Expression::conditional(
            is_enabled,
            Expression::unary(Unary::Negate, rate.clone()),
            zero.clone(),
        );
        let remaining = self.add_accumulator("hazard", using_up.at(span))?;
        self.hazards.push(remaining);
        let is_used_up = Expression::compare(
            Comparison::LessEqual,
            self.model.read(remaining, span),
            zero,
        );
        edge.guard = Expression::all([edge.guard.clone(), is_used_up]);
        (edge.timing, edge.weight) = (Timing::Immediate, Expression::real(1.0));
        let draw = ExpressionKind::Draw(Distribution::Exponential, vec![Expression::real(1.0)]);
        let redraw = Statement::assign(remaining, Expression::new(draw, Type::Real, span), span);
        self.model.initial.push(redraw.clone());
        Ok(redraw)
    }

    fn add_lazy_units(&mut self) -> Result<(), Diagnostic> {
        let mut by_site: BTreeMap<Site, Vec<EdgeId>> = BTreeMap::new();
        for (id, edge) in &self.model.edges {
            if let (Timing::Lazy, Some(location)) = (&edge.timing, edge.source) {
                by_site
                    .entry((edge.automaton, location))
                    .or_default()
                    .push(id);
            }
        }
        for ((automaton, location), edges) in by_site {
            if let Some(rate) = self.model.automata[automaton].locations[location]
                .lazy_rate
                .clone()
            {
                let rate = self.prepare(&rate)?;
                if self.varies(&rate) {
                    return Err(Diagnostic::error(
                        rate.span,
                        "a location's rate cannot vary along a flow",
                    )
                    .with_hint("give each edge a `rate` of its own in place of `lazy`"));
                }
                self.model.automata[automaton].locations[location].lazy_rate = Some(rate);
            }
            self.add_unit(Task::Lazy(edges), Some((automaton, location)));
        }
        Ok(())
    }

    fn add_invariants(&mut self, automaton: AutomatonId) -> Result<(), Diagnostic> {
        for location in self.model.automata[automaton].locations.keys() {
            let Some(invariant) = self.model.automata[automaton].locations[location]
                .invariant
                .take()
            else {
                continue;
            };
            let fault = Fault::new(FaultKind::TimeLock(automaton, location), invariant.span);
            let condition = self.prepare(&invariant)?;
            self.model.automata[automaton].locations[location].invariant = Some(condition.clone());
            self.add_unit(
                Task::Barrier { condition, fault },
                Some((automaton, location)),
            );
        }
        Ok(())
    }

    fn order_units(&mut self) {
        let mut units: Vec<Unit> = std::mem::take(&mut self.units)
            .into_iter()
            .map(|(_, unit)| unit)
            .collect();
        units.sort_by_key(|unit| match unit.task {
            Task::Flow { .. } => 0,
            Task::Latch { .. } => 1,
            Task::Observe(_) => 2,
            Task::Edge(_) | Task::Lazy(_) | Task::Barrier { .. } | Task::Level => 3,
        });
        self.units = units.into_iter().collect();
    }
}

/// For each edge of the user's model, the counters of its firings.
type Counting<'a> = SecondaryMap<EdgeId, Vec<&'a Counter<'a>>>;

fn counting<'a>(counters: &'a [Counter<'a>]) -> Counting<'a> {
    let mut counting = Counting::new();
    for counter in counters {
        for &edge in BTreeSet::from_iter(counter.edges) {
            counting[edge].push(counter);
        }
    }
    counting
}

/// Whether it may take a path that has come to rest to settle the query.
fn waits_for_rest(observed: Observed, reach: Reach) -> bool {
    match observed {
        Observed::Nothing => false,
        Observed::Measure(_) if reach.steps > 0.0 => false,
        _ => reach.time.is_infinite() || reach.steps.is_infinite(),
    }
}

/// A query that counts edges depends on every automaton.
fn slice(model: &Model, experiment: &Experiment, initial: &[Statement], reach: Reach) -> Slice {
    let mut automata = Vec::new();
    let mut access = Access::default();
    let expressions = match experiment.observed {
        Observed::Formula(formula) => formula.leaves(),
        Observed::Measure(measure) => {
            for (_, part) in &measure.parts {
                if let PathValue::Firings(_, edges) = part {
                    automata.extend(edges.iter().map(|&edge| model.edges[edge].automaton));
                }
            }
            measure
                .parts
                .iter()
                .flat_map(|(_, part)| part.expressions())
                .collect()
        }
        Observed::Integral(integrand) => vec![integrand],
        Observed::Nothing => {
            let is_state = |variable: &VariableId| model.variables[*variable].role != Role::Local;
            access.reads.extend(model.variables.keys().filter(is_state));
            Vec::new()
        }
    };
    expressions
        .into_iter()
        .chain(experiment.group)
        .for_each(|part| access.add_expression(model, part));
    let counts_edges = reach.steps > 0.0 || access.reads_steps || model.is_discrete_time;
    if counts_edges || matches!(experiment.observed, Observed::Nothing) {
        automata = model.automata.keys().collect();
    }
    Slice::new(model, initial, access.reads, automata)
}

fn block(statements: Vec<Statement>) -> Statement {
    Statement {
        kind: StatementKind::If(Expression::bool(true), statements, Vec::new()),
        span: Span::NONE,
    }
}

/// Joins the statements that share a local, so that each can be kept, dropped or compiled alone.
fn self_contained(model: &Model, statements: &[Statement]) -> Vec<Statement> {
    let mut first_use = BTreeMap::new();
    let mut starts: Vec<usize> = Vec::new();
    for (index, statement) in statements.iter().enumerate() {
        let mut access = Access::default();
        access.add_statements(model, std::slice::from_ref(statement));
        let start = access
            .locals
            .into_iter()
            .map(|local| *first_use.entry(local).or_insert(index))
            .fold(index, usize::min);
        starts.push(index);
        starts.truncate(starts.partition_point(|&earlier| earlier <= start));
    }
    let ends = starts.iter().skip(1).copied().chain([statements.len()]);
    starts
        .iter()
        .zip(ends)
        .map(|(&start, end)| block(statements[start..end].to_vec()))
        .collect()
}

/// Under mass action the rate is zero anyway while a place that gives one token is empty.
fn without_implied_arcs(edge: &Edge, rate: &Expression) -> Edge {
    fn add_factors(product: &Expression, factors: &mut Vec<VariableId>) -> bool {
        match &product.kind {
            ExpressionKind::Constant(value) => value.as_real().is_finite(),
            ExpressionKind::Variable(variable) if product.value_type == Type::Int => {
                factors.push(*variable);
                true
            }
            ExpressionKind::Unary(Unary::ToReal, inner) => add_factors(inner, factors),
            ExpressionKind::Binary(Binary::Multiply, left, right) => {
                add_factors(left, factors) && add_factors(right, factors)
            }
            _ => false,
        }
    }
    let mut factors = Vec::new();
    let is_plain = add_factors(rate, &mut factors) && edge.guard.as_constant().is_some();
    let is_implied = |arc: &PlaceArc| is_plain && arc.tokens == 1 && factors.contains(&arc.place);
    Edge {
        inputs: edge
            .inputs
            .iter()
            .copied()
            .filter(|arc| !is_implied(arc))
            .collect(),
        ..edge.clone()
    }
}
