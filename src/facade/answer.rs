use std::fmt;

use crate::report::{Constants, Entry, Question, json, text};
use crate::solve;

/// What a query found. It displays as the text that `smcc run` prints.
#[derive(Clone, Debug)]
pub struct Answer {
    answer: solve::Answer,
    text: String,
    json: String,
}

impl Answer {
    pub(super) fn new(question: Question, answer: solve::Answer, constants: &Constants) -> Self {
        let text = text::answer(&question, &answer);
        let entry = Entry {
            question,
            point: Vec::new(),
            answer: Ok(answer.clone()),
        };
        let json = json::result(&entry, constants).to_string();
        Self { answer, text, json }
    }

    /// None where too little is known to name one value.
    pub fn estimate(&self) -> Option<f64> {
        self.answer.overall.estimate
    }

    /// The lower and the upper bound.
    pub fn interval(&self) -> (f64, f64) {
        let interval = self.answer.overall.interval;
        (interval.low, interval.high)
    }

    /// What stands behind the interval, named as in the JSON output: `"finite-sample"` and so on.
    pub fn guarantee(&self) -> &str {
        self.answer.overall.guarantee.name()
    }

    /// Whether the requirement holds, overall and in every group, as the exit code would say. None
    /// if that is undecided, or the query is no requirement.
    pub fn verdict(&self) -> Option<bool> {
        if self.answer.is_violated() {
            return Some(false);
        }
        let mut groups = self.answer.groups.iter();
        (self.answer.overall.verdict)
            .filter(|_| groups.all(|group| group.finding.verdict.is_some()))
    }

    /// The paths that the answer used.
    pub fn samples(&self) -> u64 {
        self.answer.samples
    }

    /// False if the run stopped short of its precision or its verdict.
    pub fn is_complete(&self) -> bool {
        self.answer.is_complete()
    }

    /// Everything, groups and curves included, as one of the `results` of `smcc run --json`.
    pub fn json(&self) -> &str {
        &self.json
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.text.trim_end())
    }
}
