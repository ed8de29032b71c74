//! JANI's expressions and properties as terms.

use std::f64::consts;

use super::json::{Content, Json};
use crate::import::chain::{
    Accumulation, Ask, Bound, Bounds, Horizon, Kind, Lowered, Operator, Reward, Temporal, Term,
    mistake,
};
use crate::ir::{Axis, Binary, Comparison, Maths, Unary, Value};

pub fn term(json: &Json) -> Lowered<Term> {
    let kind = match &json.content {
        Content::Value(value) => Kind::Literal(*value),
        Content::Text(name) => Kind::Name(name.clone()),
        _ if json.optional("distribution").is_some() => unsupported("draws from distributions"),
        _ if let Some(name) = json.optional("constant") => {
            Kind::Literal(Value::Real(match name.text()? {
                "e" => consts::E,
                "π" => consts::PI,
                _ => return name.expected("`e` or `π`"),
            }))
        }
        Content::Object(_) => operation(json, json.get("op")?)?,
        Content::Null | Content::List(_) => return json.expected("an expression"),
    };
    Ok(Term::new(kind, json.span))
}

/// The expression of an object such as a guard, if there is one under the key.
pub fn wrapped(json: &Json, key: &str) -> Lowered<Option<Term>> {
    let inner = |wrapper: &Json| member(wrapper.with_keys(&["exp"])?, "exp");
    json.optional(key).map(inner).transpose()
}

pub fn member(json: &Json, key: &str) -> Lowered<Term> {
    term(json.get(key)?)
}

pub fn optional(json: &Json, key: &str) -> Lowered<Option<Term>> {
    json.optional(key).map(term).transpose()
}

fn unsupported(what: &str) -> Kind {
    Kind::Unsupported(what.into())
}

fn members(json: &Json, keys: &[&str]) -> Lowered<Vec<Term>> {
    keys.iter().map(|key| member(json, key)).collect()
}

fn listed(json: &Json, key: &str) -> Lowered<Vec<Term>> {
    json.list(key)?.iter().map(term).collect()
}

fn operation(json: &Json, operator: &Json) -> Lowered<Kind> {
    let symbol = operator.text()?;
    if let Some(operator) = binary(symbol) {
        let (left, right) = (member(json, "left")?, member(json, "right")?);
        return Ok(Term::infix(operator, left, right, json.span).kind);
    } else if let Some(operator) = unary(symbol) {
        return Ok(Kind::Apply(operator, members(json, &["exp"])?));
    }
    Ok(match symbol {
        "ite" => Kind::Apply(
            Operator::Conditional,
            members(json, &["if", "then", "else"])?,
        ),
        "aa" => Kind::Apply(Operator::Index, members(json, &["exp", "index"])?),
        "av" => Kind::Apply(Operator::Array, listed(json, "elements")?),
        "ac" => Kind::Comprehension {
            index: json.get("var")?.text()?.into(),
            length: member(json, "length")?.into(),
            element: member(json, "exp")?.into(),
        },
        "call" => Kind::Call(json.get("function")?.name()?, listed(json, "args")?),
        "nondet" => unsupported("nondeterministic selections"),
        "der" => unsupported("derivatives"),
        _ => return property(json, symbol),
    })
}

fn binary(symbol: &str) -> Option<Operator> {
    Some(match symbol {
        "∧" => Operator::And,
        "∨" => Operator::Or,
        "⇒" => Operator::Implies,
        "=" => Operator::Compare(Comparison::Equal),
        "≠" => Operator::Compare(Comparison::NotEqual),
        "<" => Operator::Compare(Comparison::Less),
        "≤" => Operator::Compare(Comparison::LessEqual),
        "≥" => Operator::Compare(Comparison::GreaterEqual),
        ">" => Operator::Compare(Comparison::Greater),
        "+" => Operator::Arithmetic(Binary::Add),
        "-" => Operator::Arithmetic(Binary::Subtract),
        "*" => Operator::Arithmetic(Binary::Multiply),
        "%" => Operator::Arithmetic(Binary::Remainder),
        "min" => Operator::Arithmetic(Binary::Min),
        "max" => Operator::Arithmetic(Binary::Max),
        "/" => Operator::RealArithmetic(Binary::Divide),
        "pow" => Operator::RealArithmetic(Binary::Power),
        "log" => Operator::Logarithm,
        _ => return None,
    })
}

fn unary(symbol: &str) -> Option<Operator> {
    Some(match symbol {
        "¬" => Operator::Not,
        "floor" => Operator::Rounding(Unary::Floor),
        "ceil" => Operator::Rounding(Unary::Ceil),
        "abs" => Operator::Signed(Unary::Abs),
        "sgn" => Operator::Sign,
        "trc" => Operator::Truncate,
        _ => Operator::Maths(Maths::ALL.into_iter().find(|one| one.name() == symbol)?),
    })
}

fn property(json: &Json, symbol: &str) -> Lowered<Kind> {
    Ok(match symbol {
        "filter" => Kind::Filter {
            operation: json.get("fun")?.name()?,
            property: member(json, "values")?.into(),
            states: member(json, "states")?.into(),
        },
        "initial" => Kind::Label("init".into()),
        "deadlock" => Kind::Label("deadlock".into()),
        "Pmin" | "Pmax" => Kind::Ask(Ask::Probability(member(json, "exp")?).into()),
        "Smin" | "Smax" => {
            let json = json.with_keys(&["op", "exp", "accumulate"])?;
            let reward = Reward::Value(member(json, "exp")?, accumulation(json)?);
            Kind::Ask(Ask::Reward(reward, Horizon::LongRun).into())
        }
        "Emin" | "Emax" => expectation(json)?,
        "U" => temporal(json, Temporal::Until, &["left", "right"])?,
        "W" => temporal(json, Temporal::UntilOrAlways, &["left", "right"])?,
        "R" => temporal(json, Temporal::Release, &["left", "right"])?,
        "F" => temporal(json, Temporal::Eventually, &["exp"])?,
        "G" => temporal(json, Temporal::Always, &["exp"])?,
        "∀" | "∃" => unsupported("the path quantifiers `∀` and `∃`"),
        _ => unsupported(&format!("`{symbol}` operators")),
    })
}

fn temporal(json: &Json, operator: Temporal, operands: &[&str]) -> Lowered<Kind> {
    json.with_keys(
        &[
            operands,
            &["op", "step-bounds", "time-bounds", "reward-bounds"],
        ]
        .concat(),
    )?;
    let bounds = match (json.optional("step-bounds"), json.optional("time-bounds")) {
        _ if !json.list("reward-bounds")?.is_empty() => return Ok(unsupported("reward bounds")),
        (Some(_), Some(_)) => return Ok(unsupported("bounds on both steps and time")),
        (None, None) => Bounds::default(),
        (steps @ Some(interval), None) | (steps @ None, Some(interval)) => {
            interval.with_keys(&["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
            let end = |key: &str| {
                let is_strict = interval.flag(&format!("{key}-exclusive"))?;
                let bound = |value: Term| Bound {
                    value: value.into(),
                    is_strict,
                };
                optional(interval, key).map(|value| value.map(bound))
            };
            Bounds {
                low: end("lower")?,
                high: end("upper")?,
                count_steps: steps.is_some(),
            }
        }
    };
    Ok(Kind::Temporal(operator, bounds, members(json, operands)?))
}

fn accumulation(json: &Json) -> Lowered<Option<Accumulation>> {
    let mut accumulation = Accumulation::default();
    for occasion in json.list("accumulate")? {
        match occasion.text()? {
            "time" => accumulation.over_time = true,
            "steps" => accumulation.on_steps = true,
            "exit" => accumulation.on_exit = true,
            _ => return occasion.expected("`steps`, `time` or `exit`"),
        }
    }
    Ok(Some(accumulation).filter(|found| *found != Accumulation::default()))
}

fn expectation(json: &Json) -> Lowered<Kind> {
    let ends = ["reach", "step-instant", "time-instant"];
    json.with_keys(&[&ends[..], &["op", "exp", "accumulate", "reward-instants"]].concat())?;
    let accumulation = accumulation(json)?;
    let up_to = match accumulation {
        Some(_) => Horizon::UpTo,
        None => Horizon::Instant,
    };
    let [reach, steps, time] = ends.map(|key| optional(json, key));
    let horizon = match (reach?, steps?, time?) {
        _ if !json.list("reward-instants")?.is_empty() => {
            return Ok(unsupported("reward instants"));
        }
        (None, Some(steps), None) => up_to(steps, Axis::Steps),
        (None, None, Some(time)) => up_to(time, Axis::Time),
        (_, None, None) if accumulation.is_none() => {
            return Ok(unsupported(
                "expectations without `accumulate` or an instant",
            ));
        }
        (target, None, None) => target.map_or(Horizon::Total, Horizon::Reach),
        _ => return mistake(json.place(), "an expectation ends in only one way"),
    };
    let reward = Reward::Value(member(json, "exp")?, accumulation);
    Ok(Kind::Ask(Ask::Reward(reward, horizon).into()))
}
