//! Rewrites delays as races, without changing the distribution of the model's paths.
//!
//! A delay is drawn when its edge becomes enabled, so a tilt cannot hasten it once another part
//! has failed. Two long lives would then have to end together by luck. A race is tilted anew in
//! every state.

use crate::ir::*;

/// Thinning is not worth more idle draws than this in a typical life.
const MOST_IDLE_DRAWS: f64 = 30.0;
const MOST_PHASES: i64 = 20;

/// A delay as a number of stages at one rate. Weibull's has one, which is thinned (Lewis and
/// Shedler, 1979) by the age over the horizon, to this power.
struct Stages {
    count: i64,
    rate: f64,
    thinning: f64,
}

pub fn with_hazards(source: &Model, formula: &Formula) -> Model {
    let mut model = source.clone();
    let mut access = Access::default();
    (source.edges.values()).for_each(|edge| access.add_edge(source, edge));
    (formula.leaves().into_iter()).for_each(|leaf| access.add_expression(source, leaf));
    let locations = (source.automata.values()).flat_map(|automaton| automaton.locations.values());
    let conditions =
        locations.flat_map(|location| location.invariant.iter().chain(&location.lazy_rate));
    let flows = source
        .flows
        .iter()
        .flat_map(|flow| flow.noise.iter().chain([&flow.drift]));
    conditions
        .chain(flows)
        .for_each(|part| access.add_expression(source, part));
    // Stages are extra steps, so nothing may count those.
    let horizon = horizon(formula).filter(|_| !access.reads_steps);
    for (id, edge) in &source.edges {
        let Timing::After(Expression {
            kind: ExpressionKind::Draw(distribution, parameters),
            ..
        }) = &edge.timing
        else {
            continue;
        };
        let constants: Option<Vec<Value>> =
            parameters.iter().map(Expression::as_constant).collect();
        let Some(stages) =
            constants.and_then(|constants| stages(*distribution, &constants, horizon))
        else {
            continue;
        };
        if stages.count == 1 && stages.thinning == 0.0 {
            model.edges[id].timing = Timing::Rate(Expression::real(stages.rate));
        } else if let (Some(horizon), Some(location), Some(Value::Bool(true))) =
            (horizon, edge.source, edge.guard.as_constant())
        {
            add_stages(&mut model, id, location, &stages, horizon);
        }
    }
    model
}

/// How far in time the formula looks. `None` if it counts steps.
fn horizon(formula: &Formula) -> Option<f64> {
    let own = match formula {
        Formula::Until { window, .. } if window.axis == Axis::Time => window.high,
        Formula::Until { .. } | Formula::Next(_) => return None,
        _ => 0.0,
    };
    let inner = (formula.operands().into_iter())
        .try_fold(0.0, |most, operand| Some(horizon(operand)?.max(most)));
    Some(own + inner?)
}

fn stages(
    distribution: Distribution,
    parameters: &[Value],
    horizon: Option<f64>,
) -> Option<Stages> {
    let (count, rate, thinning) = match (distribution, parameters) {
        (Distribution::Exponential, &[Value::Real(rate)]) => (1, rate, 0.0),
        (Distribution::Erlang, &[Value::Int(count @ 1..=MOST_PHASES), Value::Real(rate)]) => {
            (count, rate, 0.0)
        }
        (Distribution::Weibull, &[Value::Real(shape @ 1.0..), Value::Real(scale)]) => {
            let draws = shape * libm::pow(horizon? / scale, shape - 1.0);
            (draws <= MOST_IDLE_DRAWS).then_some((1, draws / scale, shape - 1.0))?
        }
        _ => return None,
    };
    (rate.is_normal() && rate > 0.0).then_some(Stages {
        count,
        rate,
        thinning,
    })
}

/// The edge is enabled exactly while its automaton is in the location. It now fires as soon as a
/// new edge has counted the stages since the location was entered.
fn add_stages(model: &mut Model, id: EdgeId, location: LocationId, stages: &Stages, horizon: f64) {
    let Edge {
        name,
        automaton,
        span,
        ..
    } = model.edges[id].clone();
    let (stage, entered) = add_counters(model, id, location, stages.count);
    let (stage_now, start) = (model.read(stage, span), model.read(entered, span));
    let next = Expression::binary(Binary::Add, stage_now.clone(), Expression::int(1));
    let age = Expression::binary(Binary::Subtract, Expression::time(), start);
    let kind = StatementKind::If(
        is_kept(age, stages.thinning, horizon),
        vec![Statement::assign(stage, next, span)],
        Vec::new(),
    );
    let last = Expression::int(stages.count);
    let is_over = Expression::compare(Comparison::GreaterEqual, stage_now, last);
    model.edges.push(Edge {
        name,
        automaton,
        source: None,
        inputs: Vec::new(),
        guard: Expression::all([model.is_at(automaton, location), is_over.clone().negated()]),
        timing: Timing::Rate(Expression::real(stages.rate)),
        weight: Expression::real(1.0),
        priority: 0,
        outcomes: vec![Outcome {
            effect: vec![Statement { kind, span }],
            ..Outcome::idle(span)
        }],
        span,
    });
    (model.edges[id].guard, model.edges[id].timing) = (is_over, Timing::Immediate);
    model.edges[id].weight = Expression::real(1.0);
}

/// The edge's stage, and the time at which its location was entered. Each entry sets both anew.
fn add_counters(
    model: &mut Model,
    id: EdgeId,
    location: LocationId,
    high: i64,
) -> (VariableId, VariableId) {
    let (automaton, span) = (model.edges[id].automaton, model.edges[id].span);
    let stage = add_hidden(model, id, "stage", Domain::Int { low: 0, high });
    let entered = add_hidden(model, id, "start", Domain::Real);
    let restart = [
        Statement::assign(stage, Expression::int(0), span),
        Statement::assign(entered, Expression::time(), span),
    ];
    on_entry(model, automaton, location, &restart);
    (stage, entered)
}

pub(super) fn add_hidden(model: &mut Model, id: EdgeId, part: &str, domain: Domain) -> VariableId {
    let edge = &model.edges[id];
    model.variables.push(Variable {
        name: format!("<{part} of {}>", edge.name),
        domain,
        role: Role::State,
        owner: Some(edge.automaton),
        span: edge.span,
    })
}

pub(super) fn on_entry(
    model: &mut Model,
    automaton: AutomatonId,
    location: LocationId,
    statements: &[Statement],
) {
    let own_edges = (model.edges.values_mut()).filter(|edge| edge.automaton == automaton);
    for outcome in own_edges.flat_map(|edge| &mut edge.outcomes) {
        if outcome.target == Some(location) {
            outcome.effect.splice(0..0, statements.iter().cloned());
        }
    }
}

fn is_kept(age: Expression, thinning: f64, horizon: f64) -> Expression {
    if thinning == 0.0 {
        return Expression::bool(true);
    }
    let apply = |operator, left, right| Expression::binary(operator, left, Expression::real(right));
    let share = apply(Binary::Min, apply(Binary::Divide, age, horizon), 1.0);
    let (span, chance) = (share.span, apply(Binary::Power, share, thinning));
    Expression::new(
        ExpressionKind::Draw(Distribution::Bernoulli, vec![chance]),
        Type::Bool,
        span,
    )
}
