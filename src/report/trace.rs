//! The traces of a simulation: whole in JSON, and as a glimpse in text.

use serde_json::{Value as Json, json};

use super::text::{table, wrapped};
use super::{json, number};
use crate::solve::{Answer, Trace};

const TRACES_SHOWN: usize = 3;
const TIMES_SHOWN: u8 = 6;
const DIGITS: i32 = 4;

pub fn text(query: &str, answer: &Answer) -> String {
    let Some(first) = answer.traces.first() else {
        return String::new();
    };
    let shown = answer.traces.iter().take(TRACES_SHOWN);
    let rows = shown
        .flat_map(|trace| glimpse(&answer.watches, trace))
        .collect();
    let whole = format!(
        "{} with --json; `smcc simulate --only '{query}' --path {}` with this seed gives one as CSV",
        number::counted(answer.traces.len() as u64, "whole path"),
        first.path,
    );
    table(rows) + &wrapped("more: ", &whole)
}

/// A column for each of a few rows, which are the last by evenly spread times, and for the extremes.
fn glimpse(watches: &[String], Trace { path, rows }: &Trace) -> Vec<Vec<String>> {
    let end = rows.last().map_or(0.0, |row| row.0);
    let by = |time: f64| &rows[rows.partition_point(|row| row.0 <= time).saturating_sub(1)];
    let picked: Vec<_> = (0..TIMES_SHOWN)
        .map(|at| by(end * (f64::from(at) / f64::from(TIMES_SHOWN - 1))))
        .collect();
    let show = |value: f64| {
        if value.fract() == 0.0 {
            number::exact(value)
        } else {
            number::rounded(value, DIGITS)
        }
    };
    let times = picked.iter().map(|row| show(row.0));
    let heading = [format!("path {path}, at time")]
        .into_iter()
        .chain(times)
        .chain(["lowest".into(), "highest".into()]);
    let line = |(column, name): (usize, &String)| {
        let extremes = [f64::min, f64::max]
            .map(|pick| rows.iter().map(|row| row.1[column]).fold(f64::NAN, pick));
        let values = picked
            .iter()
            .map(|row| row.1[column])
            .chain(extremes)
            .map(show);
        [format!("  {name}")].into_iter().chain(values).collect()
    };
    [heading.collect()]
        .into_iter()
        .chain(watches.iter().enumerate().map(line))
        .collect()
}

pub fn json(trace: &Trace) -> Json {
    let row = |(time, values): &(f64, Vec<f64>)| {
        [time]
            .into_iter()
            .chain(values)
            .copied()
            .map(json::number)
            .collect::<Json>()
    };
    json!({"path": trace.path, "rows": trace.rows.iter().map(row).collect::<Json>()})
}
