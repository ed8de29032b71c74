//! Figures as data, built from answers, sweeps and paths, and drawn as SVG.

pub mod answer;
mod draw;
mod learning;
pub mod path;
mod scale;
pub mod sweep;

use self::scale::Scale;
use super::number;
use crate::stats::{Interval, Threshold};

const TICKS_ACROSS: u8 = 8;
const TICKS_UP: u8 = 6;
/// Of a figure's only panel, in pixels.
const FULL_HEIGHT: u32 = 260;
/// No more lines than this can be told apart by their colour.
const COLOURS: usize = 10;

/// Panels, one above the other, over one horizontal axis.
pub struct Figure {
    pub title: String,
    /// How to read it, and what it leaves out.
    pub caption: String,
    legend: Vec<(Ink, String)>,
    across: Scale,
    panels: Vec<Panel>,
}

struct Panel {
    up: Scale,
    height: u32,
    marks: Vec<(Ink, Mark)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Ink {
    Colour(usize),
    Grey,
    Requirement,
}

/// Across, then up.
type Spot = (f64, f64);

enum Mark {
    Line(Vec<Spot>),
    /// A thin line, for a path.
    Trace(Vec<Spot>),
    Dots(Vec<Spot>),
    /// Shaded between the intervals.
    Band(Vec<(f64, Interval)>),
    /// Intervals that stand upright.
    Whiskers(Vec<(f64, Interval)>),
    /// Intervals that lie flat, each with its height.
    Spans(Vec<(Interval, f64)>),
    Bars(Vec<(Interval, f64)>),
    /// Dashed.
    Rule([Spot; 2]),
}

impl Figure {
    fn new(title: impl Into<String>, across: Scale, panels: Vec<Panel>) -> Self {
        Self {
            title: title.into(),
            caption: String::new(),
            legend: Vec::new(),
            across,
            panels,
        }
    }

    fn captioned(mut self, sentence: &str) -> Self {
        let separator = if self.caption.is_empty() { "" } else { " " };
        self.caption.extend([separator, sentence]);
        self
    }

    /// Says so if only the first `shown` of `all` things are drawn.
    fn limited(self, shown: usize, all: usize, things: &str) -> Self {
        match shown < all {
            true => self.captioned(&format!("Only {shown} of the {all} {things} are drawn.")),
            false => self,
        }
    }

    /// A dashed line at the threshold, which `ends` places.
    fn with_requirement(
        mut self,
        threshold: Option<Threshold>,
        ends: fn(f64) -> [Spot; 2],
    ) -> Self {
        if let (Some(threshold), Some(panel)) = (threshold, self.panels.first_mut()) {
            (panel.marks).insert(0, (Ink::Requirement, Mark::Rule(ends(threshold.value))));
            let label = format!("requirement: {}", number::requirement(threshold));
            self.legend.push((Ink::Requirement, label));
        }
        self
    }
}

impl Panel {
    fn full(up: Scale, marks: Vec<(Ink, Mark)>) -> Self {
        Self {
            up,
            height: FULL_HEIGHT,
            marks,
        }
    }
}

fn level(value: f64) -> [Spot; 2] {
    [(f64::NEG_INFINITY, value), (f64::INFINITY, value)]
}

fn upright(value: f64) -> [Spot; 2] {
    [(value, f64::NEG_INFINITY), (value, f64::INFINITY)]
}

/// Holds each value until the next one's time.
fn staircase<Value: Copy>(points: &[(f64, Value)]) -> Vec<(f64, Value)> {
    let steps = points
        .windows(2)
        .flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]);
    steps.chain(points.last().copied()).collect()
}

/// For estimates with their intervals, and the threshold that they are held against.
fn scale_of_findings(
    title: &str,
    findings: &[(Option<f64>, Interval)],
    threshold: Option<Threshold>,
    ticks: u8,
) -> Scale {
    let threshold = threshold.map(|threshold| threshold.value);
    let ends = findings
        .iter()
        .flat_map(|(_, interval)| [interval.low, interval.high]);
    let estimates = findings.iter().filter_map(|(estimate, _)| *estimate);
    let all: Vec<f64> = ends.chain(estimates.clone()).chain(threshold).collect();
    let positive = estimates.chain(threshold).filter(|&value| value > 0.0);
    match all.iter().all(|&value| value >= 0.0) && scale::is_wide(positive) {
        true => Scale::logarithmic(title, all, ticks).padded(),
        false => Scale::linear(title, all, ticks).padded(),
    }
}

/// At most `room` items, in their order. Those that violate a requirement are the last to go, and
/// those that meet it the first.
fn gravest<Item>(
    items: Vec<Item>,
    room: usize,
    verdict: impl Fn(&Item) -> Option<bool>,
) -> Vec<Item> {
    let mut numbered: Vec<_> = items.into_iter().enumerate().collect();
    numbered.sort_by_key(|(_, item)| verdict(item).map_or(1, |holds| 2 * u8::from(holds)));
    numbered.truncate(room);
    numbered.sort_by_key(|(number, _)| *number);
    numbered.into_iter().map(|(_, item)| item).collect()
}
