//! The index of the examples.
//!
//! Wherever a table has a `smcc run` command, the next cell begins with its result, which may be
//! followed by `± margin`.

use std::fs::read_to_string;

use super::*;

/// These take seconds or more, even in a release build.
const SLOW: [&str; 2] = ["cbtc.sha", "vilar.sha"];

fn index() -> String {
    read_to_string("examples/README.md").unwrap()
}

/// The command, and the cell after it.
fn claim(row: &str) -> Option<(&str, &str)> {
    let (command, rest) = row.split_once("| `smcc run ")?.1.split_once("` | ")?;
    Some((command, rest.split(" |").next()?))
}

/// The values that round to a figure, or lie within its margin.
fn stated_range(cell: &str) -> [f64; 2] {
    let words: Vec<_> = cell.split(' ').collect();
    let figure = words[0].replace(',', "");
    let (digits, exponent) = figure.split_once('e').unwrap_or((&figure, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, tail)| tail.len());
    let margin = match words[1..] {
        ["±", margin, ..] => margin.parse().unwrap(),
        _ => 0.5 * 10_f64.powi(exponent.parse::<i32>().unwrap() - decimals as i32),
    };
    let value: f64 = figure.parse().expect(cell);
    [value - margin, value + margin]
}

#[test]
fn every_example_is_listed_and_every_link_leads_to_a_file() {
    let index = index();
    let links = index.split("](").skip(1);
    let targets = links.map(|link| link.split([')', '#']).next().unwrap());
    let mut linked: Vec<_> = (targets.filter(|target| !target.is_empty()))
        .map(|target| std::path::Path::new("examples").join(target))
        .collect();
    for path in &linked {
        assert!(path.exists(), "there is no {}", path.display());
    }
    linked.push("examples/README.md".into());
    for path in files_under("examples") {
        assert!(linked.contains(&path), "the index lacks {}", path.display());
    }
}

#[test]
fn the_stated_results_hold() {
    let index = index();
    let claims: Vec<_> = index.lines().filter_map(claim).collect();
    assert_eq!(claims.len(), index.matches("`smcc run examples").count());
    for (command, cell) in claims {
        if SLOW.iter().any(|file| command.contains(file)) {
            continue;
        }
        let ran = smcc(&format!("run {command} --json {SURE}"));
        assert!(ran.code <= 1, "{command}: {}{}", ran.stdout, ran.stderr);
        let ([low, high], [least, most]) = (bounds(&ran.result()), stated_range(cell));
        assert!(
            low <= most && least <= high && high - low <= 0.5 * most,
            "`{command}` gives {low} to {high}, not {cell}"
        );
    }
}

#[test]
fn the_examples_and_the_library_are_in_the_standard_style() {
    smcc("fmt --check examples stdlib").exits(0);
}
