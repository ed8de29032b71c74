//! The model and its queries at each point of a sweep.

use std::collections::HashSet;

use super::placed;
use crate::cli::arguments::Run;
use crate::cli::output;
use crate::diagnostic::{Diagnostic, Sources, Style, render};
use crate::import::{Choices, Purpose};
use crate::ir::SettingValue;
use crate::load::{Input, Loaded, Shelf, load_from};
use crate::report::{Constants, Question};
use crate::solve::{Settings, Task};

pub struct Preparer<'a> {
    arguments: &'a Run,
    shelf: Shelf,
    overrides: Vec<(String, String)>,
    /// An importance function is compiled as the one watch.
    watches: Vec<String>,
    /// The diagnostics that were shown, each on one line. A sweep shows none twice.
    shown: HashSet<String>,
    warnings: Vec<String>,
}

pub struct Prepared {
    pub loaded: Loaded,
    /// The queries to answer, by their place in the model and in its order.
    planned: Vec<(usize, Settings)>,
}

impl<'a> Preparer<'a> {
    pub fn new(arguments: &'a Run) -> Result<Self, Diagnostic> {
        let overrides = arguments.settings();
        let watches = match Settings::new(None, &overrides)?.importance {
            Some(SettingValue::Text(importance)) => vec![importance],
            _ => Vec::new(),
        };
        Ok(Self {
            arguments,
            overrides,
            watches,
            shelf: Shelf::default(),
            shown: HashSet::new(),
            warnings: Vec::new(),
        })
    }

    /// Shows the errors and warnings. An `Err` is the first error's message.
    pub fn prepare(&mut self, point: &Constants) -> Result<Prepared, String> {
        let Run { model, queries, .. } = self.arguments;
        let mut input = Input {
            watch_option: Some("--set importance"),
            ..model.input(Purpose::Answer, &queries.texts, &self.watches)
        };
        input.constants.extend_from_slice(point);
        let mut sources = Sources::default();
        let (loaded, mut diagnostics) = load_from(&mut self.shelf, input, &mut sources);
        let prepared = loaded.and_then(|loaded| {
            let planned = self.plan(&loaded).map_err(|error| diagnostics.push(error));
            Some(Prepared {
                planned: planned.ok()?,
                loaded,
            })
        });
        for diagnostic in &diagnostics {
            self.show(diagnostic, point, &sources);
        }
        let error = diagnostics.into_iter().find(Diagnostic::is_error);
        prepared.ok_or_else(|| error.map(|error| error.message).unwrap_or_default())
    }

    /// Of the files that have been read.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.shelf.texts()
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn show(&mut self, diagnostic: &Diagnostic, point: &Constants, sources: &Sources) {
        let line = render(diagnostic, sources, Style::Short);
        if !self.shown.insert(line.clone()) && !point.is_empty() {
            return;
        }
        if diagnostic.is_error() {
            return output::diagnose(&placed(explained(diagnostic, point), point), sources);
        }
        output::diagnose(diagnostic, sources);
        self.warnings.push(line.trim_end().into());
    }

    fn plan(&self, loaded: &Loaded) -> Result<Vec<(usize, Settings)>, Diagnostic> {
        let only = &self.arguments.only;
        for name in only {
            self.arguments.queries.named(name, loaded)?;
        }
        if loaded.model.queries.is_empty() {
            return Err(Diagnostic::usage("the model has no queries")
                .with_hint("add one to the file, or pass `--query 'Pr(eventually[0, 10] ...)'`"));
        }
        let importance = match &loaded.watches[..] {
            [] => None,
            [one] => Some(SettingValue::Expression(one.value.clone().into_real())),
            _ => {
                return Err(Diagnostic::usage(
                    "`importance` is one number, not an array",
                ));
            }
        };
        let with_settings = |(place, query)| {
            let mut settings = Settings::new(Some(query), &self.overrides)?;
            settings.importance = importance.clone().or(settings.importance);
            Ok((place, settings))
        };
        (loaded.model.queries.iter().enumerate())
            .filter(|(_, query)| only.is_empty() || only.contains(&query.name))
            .map(with_settings)
            .collect()
    }
}

/// A setting looks like a constant, and `--sweep mission=…` is easily tried.
fn explained(error: &Diagnostic, point: &Constants) -> Diagnostic {
    let mut keys = Settings::keys().map(|(key, _)| key).chain(Choices::KEYS);
    let is_missed = |key: &&str| {
        point.iter().any(|(name, _)| name == key)
            && error.message == Diagnostic::unknown_constant(key).message
    };
    match keys.find(is_missed) {
        Some(key) => error.clone().with_hint(format!(
            "`{key}` is a setting, and only constants are swept; declare one in a `.sha` file, and \
             use it in a query there"
        )),
        None => error.clone(),
    }
}

impl Prepared {
    pub fn tasks(&self) -> Vec<Task<'_>> {
        let model = &self.loaded.model;
        let tasks = self.planned.iter().map(|(place, settings)| Task {
            model,
            query: &model.queries[*place],
            settings,
        });
        tasks.collect()
    }

    pub fn questions(&self) -> Vec<Question> {
        let question = |task: Task| Question::of(task.query, &self.loaded.sources);
        self.tasks().into_iter().map(question).collect()
    }
}
