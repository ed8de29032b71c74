//! The figures that fit one answer.

use super::scale::{Scale, is_wide};
use super::*;
use crate::report::Entry;
use crate::report::text::{is_falling, noun};
use crate::solve::{Answer, Subject};
use crate::stats::{Finding, Guarantee, Point, Threshold};

const GROUPS_LISTED: usize = 60;
const GROUP_HEIGHT: u32 = 22;
const HISTOGRAM_HEIGHT: u32 = 64;

pub fn figures(entry: &Entry, answer: &Answer) -> Vec<Figure> {
    let overall = [("", &answer.overall)];
    let groups: Vec<_> = (answer.groups.iter())
        .map(|group| (group.label.as_str(), &group.finding))
        .collect();
    let by = format!(", by {}", entry.question.grouping);
    let figures = [
        histograms("", &overall),
        curves(answer, "", &overall),
        estimates(answer, &by, &groups),
        histograms(&by, &groups),
        curves(answer, &by, &groups),
        learning::figure(answer),
        path::traces(answer),
    ];
    figures.into_iter().flatten().collect()
}

/// A group's label, or none for all paths together.
type Labelled<'a> = (&'a str, &'a Finding);

fn curves(answer: &Answer, by: &str, findings: &[Labelled]) -> Option<Figure> {
    let is_distribution = answer.subject == Subject::Distribution;
    let shown = &findings[..findings.len().min(COLOURS)];
    let points = || shown.iter().flat_map(|(_, finding)| finite(&finding.curve));
    points().find(|point| point.estimate > 0.0)?;
    let falls = shown.iter().any(|(_, finding)| is_falling(&finding.curve));
    let (title, up) = match (is_distribution, falls) {
        (true, _) => ("Distribution function", "probability of at most that value"),
        (false, true) => ("Probability over time", "probability up to that time"),
        (false, false) => ("Probability over time", "probability by that time"),
    };
    let across = scale_of_places(points().map(|point| point.at), is_distribution);
    let heights = points().flat_map(|point| [point.interval.low, point.interval.high]);
    let (up, threshold) = scale_of_heights(up, heights, falls, answer.threshold);
    let marks = shown.iter().enumerate().flat_map(|(index, (_, finding))| {
        let marks = curve_marks(&finding.curve, is_distribution);
        marks
            .into_iter()
            .map(move |mark| (Ink::Colour(index), mark))
    });
    let figure = Figure {
        legend: legend(shown),
        ..Figure::new(
            format!("{title}{by}"),
            across,
            vec![Panel::full(up, marks.collect())],
        )
    };
    let figure = figure.captioned(&band_caption(answer));
    Some(
        figure
            .limited(shown.len(), findings.len(), "groups")
            .with_requirement(threshold, level),
    )
}

fn scale_of_places(places: impl Iterator<Item = f64> + Clone, are_values: bool) -> Scale {
    if are_values {
        Scale::linear("value", places, TICKS_ACROSS).padded()
    } else if is_wide(places.clone()) {
        Scale::logarithmic("time", places, TICKS_ACROSS)
    } else {
        Scale::linear("time", places.chain([0.0]), TICKS_ACROSS).with_headroom()
    }
}

/// With the threshold if it is on the scale. One far beyond the curve would flatten it.
fn scale_of_heights(
    title: &str,
    heights: impl Iterator<Item = f64> + Clone,
    falls: bool,
    threshold: Option<Threshold>,
) -> (Scale, Option<Threshold>) {
    let start = f64::from(falls);
    let threshold = threshold.filter(|threshold| {
        (heights.clone())
            .any(|height| (threshold.value - start).abs() <= 4.0 * (height - start).abs())
    });
    let heights = heights
        .chain([start])
        .chain(threshold.map(|threshold| threshold.value));
    let scale = Scale::linear(title, heights, TICKS_UP);
    match falls {
        true => (scale.padded(), threshold),
        false => (scale.with_headroom(), threshold),
    }
}

fn finite(curve: &[Point]) -> impl Iterator<Item = &Point> + Clone {
    curve.iter().filter(|point| point.at.is_finite())
}

/// A distribution function may jump, so nothing is drawn as if it rose between its points.
fn curve_marks(curve: &[Point], is_distribution: bool) -> Vec<Mark> {
    let mut line: Vec<Spot> = finite(curve)
        .map(|point| (point.at, point.estimate))
        .collect();
    let band: Vec<_> = finite(curve)
        .map(|point| (point.at, point.interval))
        .collect();
    if !is_distribution {
        return vec![Mark::Band(band), Mark::Line(line.clone()), Mark::Dots(line)];
    }
    line.splice(..0, line.first().map(|&(at, _)| (at, 0.0)));
    vec![Mark::Band(staircase(&band)), Mark::Line(staircase(&line))]
}

fn band_caption(answer: &Answer) -> String {
    let confidence = number::percent(answer.confidence);
    match (answer.subject, answer.overall.guarantee) {
        (_, Guarantee::None) => "The shaded band has no guarantee.".into(),
        (_, Guarantee::Numerical) => {
            "The dots are computed, with error bounds that are shaded if they are wide enough to see.".into()
        }
        (Subject::Distribution, _) => format!(
            "There is a step at each percentile. With {confidence} confidence, a shaded band holds \
             the true values at all its steps at once."
        ),
        _ => format!(
            "With {confidence} confidence, a shaded band holds the true values at all its dots at \
             once. That makes it wider than the interval for one time."
        ),
    }
}

fn legend(findings: &[Labelled]) -> Vec<(Ink, String)> {
    let labels = findings
        .iter()
        .map(|(label, _)| label.to_string())
        .enumerate();
    let keys = labels.map(|(index, label)| (Ink::Colour(index), label));
    keys.filter(|(_, label)| !label.is_empty()).collect()
}

fn histograms(by: &str, findings: &[Labelled]) -> Option<Figure> {
    let shown = &findings[..findings.len().min(COLOURS)];
    let bars = || shown.iter().flat_map(|(_, finding)| &finding.bars);
    bars().next()?;
    let ends = bars().flat_map(|bar| [bar.values.low, bar.values.high]);
    let across = match bars().all(|bar| bar.values.width() == 1.0) {
        true => Scale::whole("value", ends, TICKS_ACROSS),
        false => Scale::linear("value", ends, TICKS_ACROSS),
    };
    let panel = |(index, (label, finding)): (usize, &Labelled)| {
        let bars: Vec<_> = finding
            .bars
            .iter()
            .map(|bar| (bar.values, bar.share))
            .collect();
        let shares = bars.iter().map(|(_, share)| *share).chain([0.0]);
        let (title, ticks, height) = match by {
            "" => ("share of the paths", TICKS_UP, FULL_HEIGHT),
            _ => (*label, 3, HISTOGRAM_HEIGHT),
        };
        Panel {
            up: Scale::linear(title, shares, ticks).with_headroom(),
            height,
            marks: vec![(Ink::Colour(index), Mark::Bars(bars))],
        }
    };
    let panels = shown.iter().enumerate().map(panel).collect();
    let beyond =
        |(_, finding): &Labelled| 1.0 - finding.bars.iter().map(|bar| bar.share).sum::<f64>();
    let beyond = shown.iter().map(beyond).fold(0.0, f64::max);
    let mut figure = Figure::new(format!("Histogram{by}"), across, panels).captioned(
        "A bar is the share of the sampled paths with such a value, and has no interval.",
    );
    if beyond > 1e-9 {
        let share = number::rounded(100.0 * beyond, 2);
        let bound = if by.is_empty() { "" } else { "Up to " };
        figure = figure.captioned(&format!(
            "{bound}{share}% of the paths lie beyond the bars."
        ));
    }
    Some(figure.limited(shown.len(), findings.len(), "groups"))
}

fn estimates(answer: &Answer, by: &str, groups: &[Labelled]) -> Option<Figure> {
    if groups.is_empty() || answer.subject == Subject::Distribution {
        return None;
    }
    let overall = ("all paths", &answer.overall);
    let listed = gravest(groups.iter().collect(), GROUPS_LISTED, |(_, found)| {
        found.verdict
    });
    let rows: Vec<&Labelled> = [&overall]
        .into_iter()
        .chain(listed.iter().copied().rev())
        .collect();
    let findings: Vec<_> = rows
        .iter()
        .map(|(_, found)| (found.estimate, found.interval))
        .collect();
    let marks = findings
        .iter()
        .enumerate()
        .flat_map(|(row, &(estimate, interval))| {
            let ink = if row == 0 { Ink::Grey } else { Ink::Colour(0) };
            let estimate = estimate.filter(|estimate| estimate.is_finite());
            let dot = Vec::from_iter(estimate.map(|estimate| (estimate, row as f64)));
            [
                (ink, Mark::Spans(vec![(interval, row as f64)])),
                (ink, Mark::Dots(dot)),
            ]
        });
    let label = |(label, found): &&Labelled| match found.estimate {
        Some(estimate) if estimate.is_infinite() => format!("{label}: {estimate}"),
        _ => label.to_string(),
    };
    let labels: Vec<String> = rows.iter().map(label).collect();
    let labels: Vec<&str> = labels.iter().map(String::as_str).collect();
    let panel = Panel {
        up: Scale::named("", &labels, u8::MAX),
        height: GROUP_HEIGHT * rows.len() as u32,
        marks: marks.collect(),
    };
    let across = scale_of_findings(
        &noun(answer.subject),
        &findings,
        answer.threshold,
        TICKS_ACROSS,
    );
    let figure = Figure::new(format!("Estimates{by}"), across, vec![panel]).captioned(
        "Each line is an interval, which holds by itself and not together with the rest.",
    );
    Some(
        figure
            .limited(listed.len(), groups.len(), "groups")
            .with_requirement(answer.threshold, upright),
    )
}
