//! One query's answers over the points of a sweep, as a table with its footnotes.

use super::text::{self, Fact, table, wrapped};
use super::{Entry, assignments, gathered, number};
use crate::solve::{Answer, Subject};
use crate::stats::{Finding, Guarantee};

/// A footnote names this many of its points.
const POINTS_NAMED: usize = 3;

pub fn text(entries: &[&Entry]) -> String {
    let facts = facts(entries).into_iter();
    let facts = facts.map(|(label, fact)| wrapped(&format!("{label}: "), &fact));
    text::heading(&entries[0].question) + &table(rows(entries)) + &facts.collect::<String>()
}

/// The heading first. A column that would be empty is left out.
pub(super) fn rows(entries: &[&Entry]) -> Vec<Vec<String>> {
    let Entry {
        question, point, ..
    } = entries[0];
    let names = point.iter().map(|(name, _)| name.as_str());
    let columns = [
        &question.grouping,
        "estimate",
        "interval",
        "guarantee",
        "method",
        "requirement",
        "remark",
    ];
    let mut rows = vec![names.chain(columns).map(String::from).collect::<Vec<_>>()];
    for entry in entries {
        let values = || entry.point.iter().map(|(_, value)| value.clone());
        rows.extend(
            cells(entry)
                .into_iter()
                .map(|cells| values().chain(cells).collect()),
        );
    }
    let is_used = |column: &usize| rows[1..].iter().any(|row| !row[*column].is_empty());
    let used: Vec<usize> = (0..rows[0].len()).filter(is_used).collect();
    let kept = |row: &Vec<String>| used.iter().map(|&column| row[column].clone()).collect();
    rows.iter().map(kept).collect()
}

fn cells(entry: &Entry) -> Vec<[String; 7]> {
    let Ok(answer) = &entry.answer else {
        return vec![["", "?", "", "", "", "", "no answer"].map(String::from)];
    };
    let whole = if answer.groups.is_empty() {
        ""
    } else {
        "(all)"
    };
    let groups = answer.groups.iter();
    let groups = groups.map(|group| finding_cells(answer, &group.label, &group.finding));
    [finding_cells(answer, whole, &answer.overall)]
        .into_iter()
        .chain(groups)
        .collect()
}

fn finding_cells(answer: &Answer, group: &str, finding: &Finding) -> [String; 7] {
    let method = answer.method.name();
    if answer.subject == Subject::Paths {
        return ["", "", "", "", method, "", "only single paths"].map(String::from);
    }
    [
        group,
        &text::estimate(finding),
        &number::interval(finding.interval),
        finding.guarantee.name(),
        method,
        answer
            .threshold
            .map_or("", |_| text::verdict_words(finding.verdict)),
        answer.stopped.map_or("", |_| "stopped early"),
    ]
    .map(String::from)
}

/// Each once, with the points that it is true of unless that is all of them.
pub(super) fn facts(entries: &[&Entry]) -> Vec<Fact> {
    let stated = (entries.iter())
        .flat_map(|&entry| facts_of(entry).into_iter().map(move |fact| (fact, entry)));
    let footnote = |alike: Vec<(Fact, &Entry)>| {
        let (label, fact) = alike[0].0.clone();
        if alike.len() == entries.len() || ["guarantee", "confidence"].contains(&label) {
            return (label, fact);
        }
        let named = alike
            .iter()
            .take(POINTS_NAMED)
            .map(|(_, entry)| assignments(&entry.point));
        let more = alike.len().saturating_sub(POINTS_NAMED);
        let points: Vec<String> = named
            .chain((more > 0).then(|| format!("and {more} more")))
            .collect();
        (label, format!("{fact} (for {})", points.join("; ")))
    };
    let alike = gathered(stated, |(fact, _)| fact.clone())
        .into_iter()
        .map(footnote);
    gathered(alike, |(label, _)| *label).concat()
}

fn facts_of(entry: &Entry) -> Vec<Fact> {
    let answer = match &entry.answer {
        Ok(answer) => answer,
        Err(error) => return vec![("no answer", error.clone())],
    };
    let is_sampled =
        answer.subject != Subject::Paths && answer.overall.guarantee != Guarantee::Numerical;
    let confidence = is_sampled.then(|| {
        let level = number::percent(answer.confidence);
        (
            "confidence",
            format!(
                "{level} for each simulated interval by itself, and less for all of them at once"
            ),
        )
    });
    confidence
        .into_iter()
        .chain(text::reservations(answer))
        .collect()
}
