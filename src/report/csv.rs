//! Rows as RFC 4180 has them, but ending in a bare newline. Scripts depend on the columns' names.

use std::borrow::Cow;

use super::{Constants, Entry};
use crate::ir::Value;
use crate::solve::{Answer, Subject};
use crate::stats::{Finding, Guarantee};

const COLUMNS: [&str; 15] = [
    "name",
    "group",
    "estimate",
    "low",
    "high",
    "confidence",
    "guarantee",
    "verdict",
    "samples",
    "method",
    "steps",
    "seconds",
    "stopped",
    "error",
    "seed",
];

pub fn row<'a>(fields: impl IntoIterator<Item = &'a str>) -> String {
    let fields: Vec<Cow<str>> = fields.into_iter().map(escaped).collect();
    fields.join(",") + "\n"
}

/// A spreadsheet would run text that begins like a formula, and takes an apostrophe to mean text.
fn escaped(field: &str) -> Cow<'_, str> {
    let is_formula =
        field.starts_with(['=', '+', '-', '@', '\t', '\r']) && field.parse::<f64>().is_err();
    let field = match is_formula {
        true => Cow::from(format!("'{field}")),
        false => field.into(),
    };
    if field.contains([',', '"', '\n', '\r']) {
        return format!("\"{}\"", field.replace('"', "\"\"")).into();
    }
    field
}

/// The first row of [`results`].
pub fn heading(constants: &Constants) -> String {
    let column = |(name, _): &(String, String)| match COLUMNS.contains(&name.as_str()) {
        true => format!("const.{name}"),
        false => name.clone(),
    };
    let constants: Vec<String> = constants.iter().map(column).collect();
    row(constants.iter().map(String::as_str).chain(COLUMNS))
}

/// A row for the answer as a whole, and one for each group.
pub fn results(entry: &Entry, constants: &Constants, seed: u64) -> String {
    let line = |group: &str, found: [String; 7], run: [String; 5]| {
        let values = constants.iter().map(|(_, value)| value.as_str());
        let seed = [seed.to_string()];
        let cells = found.iter().chain(&run).chain(&seed).map(String::as_str);
        row(values.chain([&entry.question.name, group]).chain(cells))
    };
    let answer = match &entry.answer {
        Ok(answer) => answer,
        Err(error) => {
            return line(
                "",
                nothing_found(0),
                ["", "0", "0", "", error].map(String::from),
            );
        }
    };
    let run = [
        answer.method.name().into(),
        answer.steps.to_string(),
        answer.seconds.to_string(),
        answer.stopped.map_or("", |reason| reason.name()).into(),
        String::new(),
    ];
    let groups = answer.groups.iter().map(|group| {
        line(
            &group.label,
            found(answer, &group.finding, group.finding.paths),
            run.clone(),
        )
    });
    line(
        "",
        found(answer, &answer.overall, answer.samples),
        run.clone(),
    ) + &groups.collect::<String>()
}

fn nothing_found(samples: u64) -> [String; 7] {
    [
        "",
        "",
        "",
        "",
        Guarantee::None.name(),
        "",
        &samples.to_string(),
    ]
    .map(String::from)
}

fn found(answer: &Answer, finding: &Finding, samples: u64) -> [String; 7] {
    if answer.subject == Subject::Paths {
        return nothing_found(samples);
    }
    let number = |value: f64| Value::Real(value).to_string();
    [
        finding.estimate.map(number).unwrap_or_default(),
        number(finding.interval.low),
        number(finding.interval.high),
        number(answer.confidence),
        finding.guarantee.name().into(),
        (finding.verdict.map(|verdict| verdict.to_string())).unwrap_or_default(),
        samples.to_string(),
    ]
}

#[test]
fn commas_quotes_and_formulas_are_escaped() {
    assert_eq!(
        row(["1", "min(a, b)", "\"x\""]),
        "1,\"min(a, b)\",\"\"\"x\"\"\"\n"
    );
    assert_eq!(
        row(["-1e-3", "-inf", "-x", "=f(1,2)", "@a"]),
        "-1e-3,-inf,'-x,\"'=f(1,2)\",'@a\n"
    );
}
