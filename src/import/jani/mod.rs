//! JANI's DTMCs and CTMCs, with the properties in them.

mod automaton;
mod declaration;
mod destination;
mod json;
mod reward;
mod system;
mod term;
#[cfg(test)]
mod tests;

use self::json::{Content, Json};
use super::chain::{Chain, Frame, Lowered, Property, refuse_model_type, unsupported};
use super::{Import, Request, prism};
use crate::diagnostic::{Diagnostic, SourceId, Sources, Span};
use crate::ir::{Expression, Labelled, Type, Value};

const KEYS: &[&str] = &[
    "jani-version",
    "name",
    "metadata",
    "type",
    "features",
    "actions",
    "constants",
    "variables",
    "functions",
    "datatypes",
    "restrict-initial",
    "properties",
    "automata",
    "system",
];

pub fn import(request: &Request, sources: &Sources) -> Import {
    let queries = request.queries.unwrap_or_default().iter();
    let queries = queries.map(|&text| parse_query(text, sources));
    match (
        json::parse(request.model, sources.text(request.model)),
        queries.collect(),
    ) {
        (Err(error), _) => Import::refused(vec![error]),
        (_, Err(errors)) => Import::refused(errors),
        (Ok(model), Ok(queries)) => {
            Chain::default().finish(|chain| lower(chain, &model, request, queries))
        }
    }
}

/// A property's expression in JSON, or a property in PRISM's syntax.
pub fn is_own_query(text: &str) -> bool {
    is_json(text) || prism::is_own_query(text)
}

fn is_json(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

fn parse_query(source: SourceId, sources: &Sources) -> Result<Property, Vec<Diagnostic>> {
    let text = sources.text(source);
    if !is_json(text) {
        return prism::parse_query(source, sources);
    }
    let json = json::parse(source, text).map_err(|error| vec![error])?;
    let term = term::term(&json).map_err(|problem| vec![problem.into_error()])?;
    Ok(Property {
        name: None,
        span: term.span,
        term: term.into(),
    })
}

fn lower(
    chain: &mut Chain,
    model: &Json,
    request: &Request,
    queries: Vec<Property>,
) -> Option<Vec<Labelled>> {
    chain.model.is_discrete_time = chain.attempt(|_| is_discrete_time(model))?;
    prism::declare_functions(chain);
    each(chain, model, "constants", declaration::constant);
    chain.override_constants(request.constants);
    chain.checkpoint()?;
    declaration::declare(chain, model, None);
    let system = chain.attempt(|chain| system::System::new(chain, model))?;
    let edges = system.add_commands(chain);
    chain.checkpoint()?;
    chain.attempt(|chain| system.compose(chain, &edges));
    chain.attempt(|chain| {
        let (mut conditions, mut span) = (Vec::new(), Span::NONE);
        for (owner, json) in system.automata().chain([(None, model)]) {
            if let Some(term) = term::wrapped(json, "restrict-initial")? {
                conditions.push(chain.typed(&term, Type::Bool, Frame::within(owner))?);
                span = json.get("restrict-initial")?.place();
            }
        }
        chain.settle_initial_state(Expression::all(conditions), span)
    });
    each(chain, model, "constants", declaration::check_constant);
    chain.checkpoint()?;
    let definitions = chain.definitions(&[]);
    chain.publish_locals();
    let rewards = reward::Transients(&edges);
    if request.queries.is_some() {
        chain.add_queries(&queries, false, &rewards);
    } else {
        let properties = each(chain, model, "properties", |_, json| property(json));
        chain.require_distinct("the property ", properties.iter().flat_map(|one| &one.name));
        chain.add_queries(&properties, true, &rewards);
    }
    Some(definitions)
}

/// Reads each item of the list under the key, and reports those that fail.
fn each<'a, Output>(
    chain: &mut Chain,
    json: &'a Json,
    key: &str,
    mut read: impl FnMut(&mut Chain, &'a Json) -> Lowered<Output>,
) -> Vec<Output> {
    let items = chain.attempt(|_| json.list(key)).unwrap_or_default();
    let mut outputs = Vec::new();
    for item in items {
        outputs.extend(chain.attempt(|chain| read(chain, item)));
        if chain.is_hopeless() {
            break;
        }
    }
    outputs
}

fn is_discrete_time(model: &Json) -> Lowered<bool> {
    let (version, model_type) = (model.get("jani-version")?, model.get("type")?);
    if !matches!(
        version.content,
        Content::Value(Value::Int(1) | Value::Real(1.0))
    ) {
        return unsupported(version.place(), "versions of JANI other than 1");
    } else if let Some(refusal) = refuse_model_type(model_type.text()?, model_type.span) {
        return Err(refusal.into());
    }
    model.with_keys(KEYS)?;
    match model_type.text()? {
        "dtmc" => Ok(true),
        "ctmc" => Ok(false),
        _ => model_type.expected("`dtmc` or `ctmc`"),
    }
}

fn property(json: &Json) -> Lowered<Property> {
    let name = json.get("name")?.name()?;
    Ok(Property {
        term: term::member(json, "expression")?.into(),
        span: name.span,
        name: Some(name),
    })
}
