//! Writes the chain of a census as a model.

use super::observe::{Census, State};
use super::queries::{Carrier, chain_id};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::exact::markov::Analysis;
use crate::ir::*;
use crate::sha::{self, Remarks};

/// Of a location's name. The printer numbers those that are then alike.
const LONGEST_NAME: usize = 200;

pub fn text(source: &Model, census: &Census, seed: u64) -> Result<String, Diagnostic> {
    let mut remarks = Remarks::default();
    let mut chain = chain(source, census, &mut remarks);
    let mut carrier = Carrier {
        source,
        census,
        chain: &mut chain,
        locals: Default::default(),
    };
    let definitions = definitions(&carrier);
    let mut dropped = String::new();
    for query in &source.queries {
        match carrier.query(query) {
            Ok(carried) => carrier.chain.queries.push(carried),
            Err(reason) => dropped += &format!("// Left out `{}`: {reason}.\n", query.name),
        }
    }
    for (index, query) in chain.queries.iter().enumerate() {
        if Analysis::new(&chain, query).is_err() {
            let reason = "only simulation can answer it, and not `--method exact`";
            remarks.left_out.insert(index, reason.into());
        }
    }
    let export = sha::export_with(&chain, &definitions, &remarks, &mut Sources::default());
    let Some(body) = export.text else {
        let reasons = export.diagnostics.into_iter().map(|error| error.message);
        let error = Diagnostic::usage("the fitted chain cannot be written");
        return Err(reasons.fold(error, Diagnostic::with_note));
    };
    Ok(format!("{}\n{body}{dropped}", header(source, census, seed)))
}

fn header(source: &Model, census: &Census, seed: u64) -> String {
    let mut text = format!(
        "// AN APPROXIMATION: a Markov chain fitted by maximum likelihood to {} paths up to time {},\n\
         // with seed {seed}. It takes every stay in a location to be exponential and the past to be\n\
         // forgotten, and lacks every move that those paths did not make. Its answers have no\n\
         // guarantee for the model, and may be far off for a rare event. The standard errors hold\n\
         // if the model is such a chain.\n",
        census.paths,
        Value::Real(census.horizon),
    );
    if census.automata.len() > 1 {
        let names = census.automata.iter().map(|&id| &*source.automata[id].name);
        let names = names.collect::<Vec<_>>().join(", ");
        text += &format!("// A location's name joins those of {names}.\n");
    }
    if census.cut_off > 0 {
        text += &format!(
            "// {} of the paths ended early, at the step limit.\n",
            census.cut_off
        );
    }
    text
}

fn chain(source: &Model, census: &Census, remarks: &mut Remarks) -> Model {
    let name = match census.automata[..] {
        [only] => source.automata[only].name.clone(),
        _ => "Chain".into(),
    };
    let states: Vec<&State> = census.states.keys().collect();
    let id = |state: &State| LocationId::new(states.partition_point(|&other| other < state));
    let starts = census.states.iter().filter(|(_, stays)| stays.starts > 0);
    let starts: Vec<_> = starts
        .map(|(state, stays)| (id(state), stays.starts))
        .collect();
    let names = states.iter().map(|state| state_name(source, census, state));
    let mut locations: PrimaryMap<LocationId, Location> = names.map(location).collect();
    let mut model = Model::default();
    let initial = match starts[..] {
        [(only, _)] => only,
        _ => {
            let start = locations.push(location("Start".into()));
            let choice = model.edges.push(edge(start, Timing::Immediate, &starts));
            let remark = "Each weight counts the paths that began there";
            remarks.edges.insert(choice, remark.into());
            start
        }
    };
    for (state, stays) in census.states.iter().filter(|(_, stays)| stays.time > 0.0) {
        for (target, &count) in &stays.moves {
            let (rate, time) = (count as f64 / stays.time, rounded(stays.time, 6));
            let timing = Timing::Rate(Expression::constant(rounded(rate, 5)));
            let error = rounded(rate / (count as f64).sqrt(), 2);
            remarks.edges.insert(
                model
                    .edges
                    .push(edge(id(state), timing, &[(id(target), 1)])),
                format!("{count} seen in a time of {time}; standard error {error}"),
            );
        }
    }
    let variable = model.variables.push(Variable {
        name: name.clone(),
        domain: Domain::Int {
            low: 0,
            high: locations.len() as i64 - 1,
        },
        role: Role::Location,
        owner: Some(chain_id()),
        span: Span::NONE,
    });
    let initial = Expression::int(initial.index() as i64);
    (model.initial).push(Statement::assign(variable, initial, Span::NONE));
    model.automata.push(Automaton {
        name,
        is_net: false,
        location_variable: Some(variable),
        locations,
        span: Span::NONE,
    });
    model
}

fn state_name(source: &Model, census: &Census, state: &State) -> String {
    let parts = census.automata.iter().zip(state);
    let names = parts.map(|(&id, &location)| &*source.automata[id].locations[location].name);
    let name = names.collect::<Vec<_>>().join("_");
    name.chars().take(LONGEST_NAME).collect()
}

fn location(name: String) -> Location {
    Location {
        name,
        invariant: None,
        lazy_rate: None,
        span: Span::NONE,
    }
}

fn edge(source: LocationId, timing: Timing, targets: &[(LocationId, u64)]) -> Edge {
    let outcome = |&(target, weight): &(LocationId, u64)| Outcome {
        weight: Expression::real(weight as f64),
        target: Some(target),
        ..Outcome::idle(Span::NONE)
    };
    Edge {
        // The printer gives no name to an edge that is called after its arrow.
        name: "->".into(),
        automaton: chain_id(),
        source: Some(source),
        inputs: Vec::new(),
        guard: Expression::bool(true),
        timing,
        weight: Expression::real(1.0),
        priority: 0,
        outcomes: targets.iter().map(outcome).collect(),
        span: Span::NONE,
    }
}

/// Where there were several automata, a formula stands for each of their locations.
fn definitions(carrier: &Carrier) -> Vec<Labelled> {
    let automata = &carrier.census.automata;
    let mut definitions = Vec::new();
    for (position, &id) in automata.iter().enumerate().filter(|_| automata.len() > 1) {
        let automaton = &carrier.source.automata[id];
        definitions.extend(
            automaton
                .locations
                .iter()
                .map(|(location, details)| Labelled {
                    name: format!("{}.{}", automaton.name, details.name),
                    value: carrier.is_at(position, location),
                    domain: Domain::Bool,
                }),
        );
    }
    definitions
}

fn rounded(number: f64, digits: usize) -> Value {
    Value::Real(
        format!("{number:.0$e}", digits - 1)
            .parse()
            .unwrap_or(number),
    )
}
