//! The JSON documents. Scripts depend on every name here.

use serde_json::{Map, Value as Json, json};

use super::{Constants, Entry, trace};
use crate::diagnostic::{Diagnostic, Label, Sources};
use crate::ir::Value;
use crate::rare::entropy::Round;
use crate::solve::{Answer, Group, Subject};
use crate::stats::{Finding, Guarantee, Interval, Point};

const SCHEMA: u32 = 1;

pub fn document(seed: u64, results: Vec<Json>) -> String {
    format!(
        "{:#}\n",
        json!({"schema": SCHEMA, "seed": seed, "results": results})
    )
}

/// A query without an answer keeps its place among the results, with the reason as `error`.
pub fn result(entry: &Entry, constants: &Constants) -> Json {
    let constants: Map<String, Json> = constants.iter().map(constant).collect();
    let mut result = json!({
        "name": entry.question.name, "constants": constants, "method": null, "estimate": null, "interval": null,
        "confidence": null, "guarantee": Guarantee::None.name(), "verdict": null,
        "samples": 0, "steps": 0, "seconds": 0.0,
    });
    match &entry.answer {
        Ok(answer) => put_answer(&mut result, answer),
        Err(message) => result["error"] = message.as_str().into(),
    }
    result
}

fn put_answer(result: &mut Json, answer: &Answer) {
    if answer.subject != Subject::Paths {
        put_finding(result, &answer.overall);
        result["confidence"] = answer.confidence.into();
    }
    result["method"] = answer.method.name().into();
    result["samples"] = answer.samples.into();
    result["steps"] = answer.steps.into();
    result["seconds"] = answer.seconds.into();
    if let Some(size) = answer.size {
        result["states"] = size.states.into();
        result["transitions"] = size.transitions.into();
    }
    if let Some(spread) = answer.spread {
        result["relative_error"] = number(spread.relative_error);
        result["skewness"] = number(spread.skewness);
        result["effective_samples"] = number(spread.effective_samples);
    }
    if !answer.learning.is_empty() {
        result["learning"] = answer.learning.iter().map(round).collect();
    }
    if let Some(prediction) = answer.prediction {
        result["full_samples"] = prediction.full_samples.into();
        result["miss_rate"] = prediction.miss_rate.into();
        result["split_time"] = prediction.split_time.into();
        result["audit"] = prediction.audit.into();
    }
    if !answer.groups.is_empty() {
        result["groups"] = answer.groups.iter().map(group).collect();
    }
    if !answer.watches.is_empty() {
        result["watches"] = answer.watches.clone().into();
        result["traces"] = answer.traces.iter().map(trace::json).collect();
    }
    if let Some(reason) = answer.stopped {
        result["stopped"] = reason.name().into();
    }
    if !answer.notes.is_empty() {
        result["notes"] = answer.notes.clone().into();
    }
}

fn put_finding(result: &mut Json, finding: &Finding) {
    result["estimate"] = finding.estimate.map(number).into();
    result["interval"] = interval(finding.interval);
    result["guarantee"] = finding.guarantee.name().into();
    result["verdict"] = finding.verdict.into();
    result["samples"] = finding.paths.into();
    if finding.undecided > 0 {
        result["undecided"] = finding.undecided.into();
    }
    if !finding.curve.is_empty() {
        result["curve"] = finding.curve.iter().map(point).collect();
    }
}

fn group(group: &Group) -> Json {
    let key = match group.key {
        Value::Bool(key) => key.into(),
        Value::Real(key) => number(key),
        Value::Int(key) if group.label == key.to_string() => key.into(),
        Value::Int(_) => Json::from(group.label.as_str()),
    };
    let mut result = json!({"key": key});
    put_finding(&mut result, &group.finding);
    result
}

fn round(round: &Round) -> Json {
    json!({
        "samples": round.paths, "level": (round.level < f64::INFINITY).then(|| number(round.level)),
        "estimate": round.estimate, "relative_variance": number(round.variance),
    })
}

fn point(point: &Point) -> Json {
    json!({"at": number(point.at), "estimate": point.estimate, "interval": interval(point.interval)})
}

fn interval(interval: Interval) -> Json {
    json!([number(interval.low), number(interval.high)])
}

pub(super) fn number(value: f64) -> Json {
    match value {
        f64::INFINITY => "inf".into(),
        f64::NEG_INFINITY => "-inf".into(),
        _ => value.into(),
    }
}

/// A number, a bool or a list as such, and anything else as its text.
fn constant((name, text): &(String, String)) -> (String, Json) {
    let value = serde_json::from_str(text).unwrap_or_else(|_| text.as_str().into());
    (name.clone(), value)
}

/// One line.
pub fn diagnostic(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let label = |Label { span, text }: &Label| {
        let (line, column) = sources.position(span.source, span.start);
        let (end_line, end_column) = sources.position(span.source, span.end);
        json!({
            "file": sources.name(span.source), "line": line, "column": column,
            "end_line": end_line, "end_column": end_column, "text": text,
        })
    };
    let line = json!({
        "severity": diagnostic.severity.name(),
        "message": diagnostic.message,
        "labels": diagnostic.labels.iter().map(label).collect::<Json>(),
        "notes": diagnostic.notes,
        "hints": diagnostic.hints,
    });
    format!("{line}\n")
}
