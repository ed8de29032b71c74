//! The library's public face. What is here must keep working, so there is little of it.

use std::fmt;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use crate::diagnostic::{Diagnostic, Sources, Style, render};
use crate::load::{Input, Loaded, load};
use crate::report::{Question, text};
use crate::sample::batch::{Control, all_cores, on_deep_stack};
use crate::solve::{self, Context, Operand, Problem, Settings, Task};

/// A model that has been read and checked, with its queries.
pub struct Model(Loaded);

/// How to answer a query.
#[derive(Clone, Debug)]
pub struct Options {
    seed: u64,
    threads: usize,
    settings: Vec<(String, String)>,
}

/// What a query found. It displays as the text that `smcc run` prints.
#[derive(Clone, Debug)]
pub struct Answer {
    answer: solve::Answer,
    text: String,
}

/// Why a model could not be loaded or a query not answered. It displays with its source lines.
#[derive(Clone, Debug)]
pub struct Error(String);

impl Model {
    /// Reads a model. Each pair gives a constant a value, as `-D` does.
    pub fn load(path: impl AsRef<Path>, constants: &[(&str, &str)]) -> Result<Model, Error> {
        let files = [path.as_ref().to_owned()];
        on_deep_stack(|| {
            let input = Input {
                files: &files,
                constants: constants
                    .iter()
                    .map(|&(name, value)| (name.into(), value.into()))
                    .collect(),
                queries: &[],
                watches: &[],
                watch_option: None,
                choices: Default::default(),
            };
            let mut sources = Sources::default();
            let (loaded, diagnostics) = load(input, &mut sources);
            loaded
                .map(Model)
                .ok_or_else(|| Error::new(&diagnostics, &sources))
        })
    }

    /// The names of the queries, in order.
    pub fn queries(&self) -> impl Iterator<Item = &str> {
        self.0.model.queries.iter().map(|query| query.name.as_str())
    }

    /// Answers the query of this name. With the same seed, `smcc run` gives the same answer.
    pub fn run(&self, query: &str, options: &Options) -> Result<Answer, Error> {
        on_deep_stack(|| self.solve(query, options)).map_err(|problem| {
            let (Problem::Refused(diagnostic) | Problem::Failed { diagnostic, .. }) = problem;
            Error::new(&[*diagnostic], &self.0.sources)
        })
    }

    /// Runs paths with no batching and no statistics, for the benchmarks to compare with. It is no
    /// part of the library's interface. None if there is no such query, or a path fails.
    #[doc(hidden)]
    pub fn total_steps(&self, query: &str, paths: u64) -> Option<u64> {
        let task = Task {
            model: &self.0.model,
            query: self.0.query(query).ok()?,
            settings: &Settings::default(),
        };
        let (sampler, key) = (
            task.sampler(Operand::Left).ok()?,
            task.key(1, Operand::Left),
        );
        let (mut worker, cancel) = (sampler.worker(), AtomicBool::new(false));
        (0..paths)
            .map(|path| Some(worker.run(key, path, &cancel).ok()?.steps))
            .sum()
    }

    fn solve(&self, name: &str, options: &Options) -> Result<Answer, Problem> {
        let query = self.0.query(name)?;
        let task = Task {
            model: &self.0.model,
            query,
            settings: &Settings::new(Some(query), &options.settings)?,
        };
        let answer = task.solve(Context {
            seed: options.seed,
            control: Control {
                threads: options.threads,
                interrupt: &AtomicBool::new(false),
                deadline: None,
                partners: Default::default(),
            },
            progress: &|_| {},
        })?;
        let text = text::answer(&Question::of(query, &self.0.sources), &answer);
        Ok(Answer { answer, text })
    }
}

impl Options {
    /// The default settings, on all cores.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            threads: all_cores(),
            settings: Vec::new(),
        }
    }

    /// Changes a setting as `--set` does: `method`, `precision`, `confidence`, `samples` and so on.
    #[must_use]
    pub fn set(mut self, key: &str, value: &str) -> Self {
        self.settings.retain(|(earlier, _)| earlier != key);
        self.settings.push((key.into(), value.into()));
        self
    }

    /// The answer does not depend on it.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }
}

impl Answer {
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

    /// Whether the requirement holds. None if it is undecided, or the query is no requirement.
    pub fn verdict(&self) -> Option<bool> {
        self.answer.overall.verdict
    }

    /// The paths that the answer used.
    pub fn samples(&self) -> u64 {
        self.answer.samples
    }

    /// False if the run stopped short of its precision or its verdict.
    pub fn is_complete(&self) -> bool {
        self.answer.is_complete()
    }
}

impl Error {
    fn new(diagnostics: &[Diagnostic], sources: &Sources) -> Self {
        let errors = diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.is_error());
        Self(
            errors
                .map(|error| render(error, sources, Style::Human { colour: false }))
                .collect(),
        )
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.text.trim_end())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.0.trim_end())
    }
}

impl std::error::Error for Error {}
