//! Types, constants, variables and functions.

use std::rc::Rc;

use super::each;
use super::json::{Content, Json};
use super::term::{member, optional};
use crate::import::chain::{
    Chain, Declared, Frame, Function, Item, Lowered, Meaning, Name, mistake, unsupported,
};
use crate::ir::{AutomatonId, Domain, Role, Type, Variable};

/// With the type of its cells.
fn declared(json: &Json) -> Lowered<(Declared, &Json)> {
    let word = match json.content {
        Content::Object(_) => json.get("kind")?,
        _ => json,
    };
    let base = match word.text()? {
        "bool" => Type::Bool,
        "int" => Type::Int,
        "real" => Type::Real,
        "bounded" => {
            json.with_keys(&["kind", "base", "lower-bound", "upper-bound"])?;
            declared(json.get("base")?)?.0.base
        }
        "array" => {
            let (mut inner, cell) = declared(json.get("base")?)?;
            inner.dimensions += 1;
            return Ok((inner, cell));
        }
        other => return unsupported(word.span, &format!("values of the type `{other}`")),
    };
    Ok((base.into(), json))
}

fn domain(chain: &mut Chain, base: Type, json: &Json, frame: Frame) -> Lowered<Domain> {
    let (low, high) = (
        optional(json, "lower-bound")?,
        optional(json, "upper-bound")?,
    );
    match base {
        Type::Int => chain.bounded([low.as_ref(), high.as_ref()], frame),
        _ => Ok(Domain::of(base)),
    }
}

pub fn constant(chain: &mut Chain, json: &Json) -> Lowered<()> {
    json.with_keys(&["name", "type", "value"])?;
    let value = optional(json, "value")?.map(Rc::new);
    let meaning = Meaning::Constant(declared(json.get("type")?)?.0, value);
    chain.declare(None, &json.get("name")?.name()?, meaning);
    Ok(())
}

/// A constant that has been used must lie within the bounds of its type.
pub fn check_constant(chain: &mut Chain, json: &Json) -> Lowered<()> {
    let Name { text, span } = json.get("name")?.name()?;
    let symbol = chain.resolve(None, &text, span)?;
    let Meaning::Value(Item::Scalar(value)) = chain.meaning(symbol).clone() else {
        return Ok(());
    };
    let Some(value) = value.as_constant() else {
        return Ok(());
    };
    for (key, sign) in [("lower-bound", -1.0), ("upper-bound", 1.0)] {
        if let Some(bound) = optional(json.get("type")?, key)? {
            let limit = chain.constant(&bound, Type::Real, Frame::default())?;
            if sign * value.as_real() > sign * limit.as_real() {
                return mistake(
                    bound.span,
                    format!("`{text}` is {value}, which is beyond this bound"),
                );
            }
        }
    }
    Ok(())
}

/// The functions and variables of the model or of an automaton.
pub fn declare(chain: &mut Chain, json: &Json, owner: Option<AutomatonId>) {
    let names = each(chain, json, "functions", |chain, json| {
        function(chain, json, owner)
    });
    chain.require_distinct("the function ", &names);
    each(chain, json, "variables", |chain, json| {
        let name = json.get("name")?.name()?;
        let meaning = variable(chain, json, &name, owner);
        chain.declare(
            owner,
            &name,
            meaning.clone().unwrap_or_else(Meaning::Broken),
        );
        meaning
    });
}

fn function(chain: &mut Chain, json: &Json, owner: Option<AutomatonId>) -> Lowered<Name> {
    let parameter = |json: &Json| {
        Ok((
            json.get("name")?.text()?.into(),
            declared(json.get("type")?)?.0,
        ))
    };
    let function = Function::Defined {
        parameters: json
            .list("parameters")?
            .iter()
            .map(parameter)
            .collect::<Lowered<_>>()?,
        result: declared(json.get("type")?)?.0,
        body: member(json, "body")?.into(),
    };
    let name = json.get("name")?.name()?;
    chain.count_named(&name.text, name.span)?;
    chain.declare_function(owner, &name.text, function);
    Ok(name)
}

fn variable(
    chain: &mut Chain,
    json: &Json,
    name: &Name,
    owner: Option<AutomatonId>,
) -> Lowered<Meaning> {
    json.with_keys(&["name", "type", "transient", "initial-value"])?;
    let ((declared, cell), frame) = (declared(json.get("type")?)?, Frame::within(owner));
    let initial = match optional(json, "initial-value")? {
        Some(term) => Some((chain.constant_item(&term, declared, frame)?, term.span)),
        None => None,
    };
    let (shape, values) = match (initial, json.flag("transient")?) {
        (Some((initial, _)), true) => {
            let definitions = Rc::default();
            return Ok(Meaning::Transient {
                initial,
                definitions,
            });
        }
        (None, true) => return mistake(name.span, "a transient variable needs an initial value"),
        (None, false) if declared.dimensions > 0 => {
            return unsupported(name.span, "arrays without an initial value");
        }
        (None, false) => (Vec::new(), vec![None]),
        (Some((initial, span)), false) => {
            let shape = initial.shape().to_vec();
            let cells = chain.cells(initial, span)?.into_iter();
            (
                shape,
                cells
                    .map(|cell| cell.as_constant().zip(Some(span)))
                    .collect(),
            )
        }
    };
    let domain = domain(chain, declared.base, cell, frame)?;
    let prefix = owner.map_or(String::new(), |owner| {
        format!("{}.", chain.model.automata[owner].name)
    });
    let mut cells = Vec::new();
    for (position, initial) in values.into_iter().enumerate() {
        let variable = Variable {
            name: format!("{prefix}{}{}", name.text, indices(&shape, position)),
            domain,
            role: Role::State,
            owner,
            span: name.span,
        };
        cells.push(chain.add_variable(variable, initial)?);
    }
    Ok(Meaning::Variable(Item::new(&shape, cells)))
}

fn indices(shape: &[usize], position: usize) -> String {
    match shape {
        [] => String::new(),
        [outer @ .., length] => format!(
            "{}[{}]",
            indices(outer, position / length),
            position % length
        ),
    }
}
