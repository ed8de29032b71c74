//! One query's answers over the points of a sweep.

use super::scale::{Scale, is_wide};
use super::*;
use crate::report::Entry;
use crate::report::text::noun;
use crate::solve::Subject;
use crate::stats::{Finding, Threshold};

/// With more points than this, dots would hide a line.
const MOST_DOTS: usize = 60;

/// The constant with the most values runs across, and each setting of the others is a line, with
/// one more for each group.
pub fn figure(entries: &[&Entry]) -> Option<Figure> {
    let answer = entries
        .iter()
        .find_map(|entry| entry.answer.as_ref().ok())?;
    let axis = longest_axis(entries).filter(|_| answer.subject != Subject::Paths)?;
    let (name, values) = (&entries[0].point[axis].0, values_along(entries, axis));
    let (across, places) = horizontal(name, &values);
    let place = |entry: &Entry| {
        let position = values
            .iter()
            .position(|value| *value == entry.point[axis].1)
            .unwrap_or(0);
        places
            .as_ref()
            .map_or(position as f64, |places| places[position])
    };
    let lines = lines(entries, axis, place);
    let count = lines.len();
    let lines = gravest(lines, COLOURS, |line| {
        line.findings()
            .all(|found| found.verdict != Some(false))
            .into()
    });
    let findings = lines.iter().flat_map(Line::findings);
    let findings: Vec<_> = findings
        .map(|found| (found.estimate, found.interval))
        .collect();
    let threshold = common_threshold(entries);
    let up = scale_of_findings(&noun(answer.subject), &findings, threshold, TICKS_UP);
    let marks = lines.iter().enumerate().flat_map(|(index, line)| {
        let marks = marks(&line.points, places.is_some(), &up);
        marks
            .into_iter()
            .map(move |mark| (Ink::Colour(index), mark))
    });
    let marks = marks.collect();
    let keys = (0..lines.len())
        .map(Ink::Colour)
        .zip(lines.iter().map(|line| line.label.clone()));
    let figure = Figure {
        legend: keys.filter(|(_, label)| !label.is_empty()).collect(),
        ..Figure::new(
            format!("Sweep over {name}"),
            across,
            vec![Panel::full(up, marks)],
        )
    };
    let figure = figure.captioned(
        "Each point has its own interval, drawn upright if it is wide enough to see. Nothing is \
         known between the points. A line has a gap where there is no estimate, or one off the scale.",
    );
    Some(
        figure
            .limited(lines.len(), count, "lines")
            .with_requirement(threshold, level),
    )
}

/// The first of equals.
fn longest_axis(entries: &[&Entry]) -> Option<usize> {
    let axes = (0..entries[0].point.len()).rev();
    axes.max_by_key(|&axis| values_along(entries, axis).len())
}

fn values_along<'a>(entries: &[&'a Entry], axis: usize) -> Vec<&'a str> {
    distinct(entries.iter().map(|entry| entry.point[axis].1.as_str()))
}

/// One that is swept too has no one place.
fn common_threshold(entries: &[&Entry]) -> Option<Threshold> {
    let mut answers = (entries.iter()).filter_map(|entry| entry.answer.as_ref().ok());
    let first = answers.next()?.threshold;
    first.filter(|_| answers.all(|other| other.threshold == first))
}

/// Its place across, and what was found there if anything.
type Point<'a> = (f64, Option<&'a Finding>);

struct Line<'a> {
    label: String,
    points: Vec<Point<'a>>,
}

impl Line<'_> {
    fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.points.iter().filter_map(|point| point.1)
    }
}

/// Those for all paths together come first.
fn lines<'a>(entries: &[&'a Entry], axis: usize, place: impl Fn(&Entry) -> f64) -> Vec<Line<'a>> {
    let answers = entries
        .iter()
        .filter_map(|entry| entry.answer.as_ref().ok());
    let groups = distinct(
        answers
            .flat_map(|answer| &answer.groups)
            .map(|group| &group.label),
    );
    let settings = crate::report::gathered(entries.iter().copied(), |entry| others(entry, axis));
    let line = |group: Option<&String>, entries: &[&'a Entry]| {
        let finding = |entry: &'a Entry| {
            let answer = entry.answer.as_ref().ok()?;
            let own = |label| {
                Some(
                    &answer
                        .groups
                        .iter()
                        .find(|group| &group.label == label)?
                        .finding,
                )
            };
            group.map_or(Some(&answer.overall), own)
        };
        let mut points: Vec<Point> = entries
            .iter()
            .map(|entry| (place(entry), finding(entry)))
            .collect();
        points.sort_by(|one, other| one.0.total_cmp(&other.0));
        let paths = match group {
            Some(label) => format!("{}: {label}", entries[0].question.grouping),
            None if groups.is_empty() => String::new(),
            None => "all paths".into(),
        };
        let parts = [others(entries[0], axis), paths]
            .into_iter()
            .filter(|part| !part.is_empty());
        Line {
            label: parts.collect::<Vec<_>>().join(", "),
            points,
        }
    };
    let each = [None].into_iter().chain(groups.iter().copied().map(Some));
    each.flat_map(|group| settings.iter().map(move |entries| (group, entries)))
        .map(|(group, entries)| line(group, entries))
        .collect()
}

fn distinct<Item: Clone + Eq + std::hash::Hash>(items: impl Iterator<Item = Item>) -> Vec<Item> {
    let alike = crate::report::gathered(items, Item::clone).into_iter();
    alike.map(|mut alike| alike.swap_remove(0)).collect()
}

fn others(entry: &Entry, axis: usize) -> String {
    let mut point = entry.point.clone();
    point.remove(axis);
    crate::report::assignments(&point)
}

/// The scale, and the values as numbers if all of them are.
fn horizontal(name: &str, values: &[&str]) -> (Scale, Option<Vec<f64>>) {
    let number = |value: &&str| value.parse().ok().filter(|number: &f64| number.is_finite());
    let Some(numbers) = values.iter().map(number).collect::<Option<Vec<f64>>>() else {
        return (Scale::named(name, values, TICKS_ACROSS), None);
    };
    let mut sorted = numbers.clone();
    sorted.sort_by(f64::total_cmp);
    let is_crowded_low = sorted[(sorted.len() - 1) / 2] < 0.2 * sorted[sorted.len() - 1];
    let scale = if is_wide(numbers.iter().copied()) && is_crowded_low {
        Scale::logarithmic(name, sorted, TICKS_ACROSS)
    } else if numbers.iter().all(|number| number.fract() == 0.0) {
        Scale::whole(name, sorted, TICKS_ACROSS)
    } else {
        Scale::linear(name, sorted, TICKS_ACROSS)
    };
    (scale.padded(), Some(numbers))
}

/// An estimate that has no place on the scale, such as 0 in logarithms, leaves only its interval.
fn marks(line: &[Point], is_ordered: bool, up: &Scale) -> Vec<Mark> {
    let has_place = |estimate: &f64| ![0.0, 1.0].contains(&up.place(*estimate));
    let spot = |&(at, found): &Point| Some((at, found?.estimate.filter(has_place)?));
    let whiskers = line
        .iter()
        .filter_map(|&(at, found)| Some((at, found?.interval)));
    let mut marks = vec![Mark::Whiskers(whiskers.collect())];
    if is_ordered {
        let stretches = line.split(|point| spot(point).is_none());
        marks
            .extend(stretches.map(|stretch| Mark::Line(stretch.iter().filter_map(spot).collect())));
    }
    if !is_ordered || line.len() <= MOST_DOTS {
        marks.push(Mark::Dots(line.iter().filter_map(spot).collect()));
    }
    marks
}
