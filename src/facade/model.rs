use std::fmt;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use super::{Answer, Error, Loader, assign};
use crate::load::Loaded;
use crate::report::Question;
use crate::sample::batch::{Control, all_cores};
use crate::solve::{Context, Operand, Problem, Settings, Task};
use crate::stack::on_deep_stack;

/// A model that has been read and checked, with its queries.
pub struct Model {
    pub(super) loaded: Loaded,
    pub(super) constants: Vec<(String, String)>,
    pub(super) warnings: Vec<String>,
}

/// How to answer a query.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    seed: u64,
    threads: usize,
    settings: Vec<(String, String)>,
}

impl Model {
    /// Reads a model from one file. Each pair gives a constant a value, as `-D` does.
    ///
    /// # Errors
    ///
    /// Those of [`Loader::load`], which takes more.
    pub fn load(path: impl AsRef<Path>, constants: &[(&str, &str)]) -> Result<Model, Error> {
        let define = |loader: Loader, &(name, value): &(&str, &str)| loader.define(name, value);
        constants.iter().fold(Loader::new(path), define).load()
    }

    /// What `smcc check` would warn of, each with its source lines. The library prints nothing.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|warning| warning.trim_end())
    }

    /// The names of the queries, in order. Unnamed ones are called `#1`, `#2` and so on.
    pub fn queries(&self) -> impl Iterator<Item = &str> {
        self.loaded
            .model
            .queries
            .iter()
            .map(|query| query.name.as_str())
    }

    /// Answers the query of this name. With the same seed, `smcc run` gives the same answer.
    ///
    /// # Errors
    ///
    /// If there is no such query, a setting is bad, the method cannot answer, or the model fails
    /// while it runs. A run that stops early is no error: see [`Answer::is_complete`].
    pub fn run(&self, query: &str, options: &Options) -> Result<Answer, Error> {
        on_deep_stack(|| self.solve(query, options)).map_err(|problem| {
            let (Problem::Refused(diagnostic) | Problem::Failed { diagnostic, .. }) = problem;
            Error::new(&[*diagnostic], &self.loaded.sources)
        })
    }

    /// Runs paths with no batching and no statistics, for the benchmarks to compare with. It is no
    /// part of the library's interface. None if there is no such query, or a path fails.
    #[doc(hidden)]
    pub fn total_steps(&self, query: &str, paths: u64) -> Option<u64> {
        let task = Task {
            model: &self.loaded.model,
            query: self.loaded.query(query).ok()?,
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
        let query = self.loaded.query(name)?;
        let task = Task {
            model: &self.loaded.model,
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
        let question = Question::of(query, &self.loaded.sources);
        Ok(Answer::new(question, answer, &self.constants))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        (formatter.debug_struct("Model"))
            .field("queries", &Vec::from_iter(self.queries()))
            .finish_non_exhaustive()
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

    /// Changes a setting as `--set` does: `method`, `precision`, `confidence`, `samples`, `budget`
    /// and so on. The last value counts, and [`Model::run`] reports a bad one.
    pub fn set(mut self, key: &str, value: &str) -> Self {
        assign(&mut self.settings, key, value);
        self
    }

    /// How many threads simulate, from 1 to 4,096. The answer does not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        let threads = threads.clamp(1, 4096);
        Self { threads, ..self }
    }
}
