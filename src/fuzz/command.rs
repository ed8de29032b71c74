//! Reads bytes as the files and options of one command, and takes them through a front end.
//!
//! A line `=== NAME` starts a file, and `=== import NAME` one that can only be imported. After
//! `=== --query`, `--watch`, `--root`, `--set` or `-D`, each line is a value of that option. Text
//! before the first such line is the file `model.sha`.

use crate::diagnostic::{Diagnostic, Sources, Style, render};
use crate::import::{self, Choices};
use crate::ir::{Labelled, Model, Query};
use crate::load::with_line_feeds;
use crate::plan::Plan;
use crate::solve::{Operand, Settings, Task};
use crate::{export, sha};

#[derive(Default)]
struct Command<'a> {
    files: Vec<(&'a str, &'a str)>,
    importable: Vec<(&'a str, &'a str)>,
    constants: Vec<(String, String)>,
    queries: Vec<String>,
    watches: Vec<String>,
    choices: Choices,
}

impl<'a> Command<'a> {
    fn parse(text: &'a str) -> Self {
        let mut command = Self::default();
        let mut sections = text.split("=== ");
        let first = sections.next().filter(|text| !text.is_empty());
        command.files.extend(first.map(|text| ("model.sha", text)));
        for (heading, body) in sections.filter_map(|section| section.split_once('\n')) {
            let values = body.lines().map(str::to_owned);
            let pairs = (body.lines().filter_map(|line| line.split_once('=')))
                .map(|(key, value)| (key.to_owned(), value.to_owned()));
            match (heading, heading.strip_prefix("import ")) {
                ("--query", _) => command.queries.extend(values),
                ("--watch", _) => command.watches.extend(values),
                ("--root", _) => command.choices.root = Some(body.trim().into()),
                ("--set", _) => command.choices.settings.extend(pairs),
                ("-D", _) => command.constants.extend(pairs),
                (_, Some(name)) => command.importable.push((name, body)),
                (name, None) => command.files.push((name, body)),
            }
        }
        command
    }

    fn compile(&self, sources: &mut Sources) -> sha::Compilation {
        let files = self.files.iter();
        let request = sha::Request {
            files: &Vec::from_iter(files.map(|&(name, text)| sources.add(name, text))),
            constants: &self.constants,
            queries: &self.queries,
            watches: &self.watches,
            watch_option: None,
        };
        import::compile(&request, &self.choices, sources, &mut |_, path| {
            let mut files = self.files.iter().chain(&self.importable);
            let (name, text) = files.find(|file| file.0 == path).ok_or("no such file")?;
            Ok((name.to_string(), text.to_string()))
        })
    }
}

pub struct Compiled {
    pub model: Model,
    pub definitions: Vec<Labelled>,
    pub sources: Sources,
}

/// As the loader would hand it to a front end.
pub fn text_of(input: &[u8]) -> String {
    with_line_feeds(&String::from_utf8_lossy(input)).replace('\0', "")
}

/// There must be a model that verifies, or else an error.
pub fn compile(input: &[u8]) -> Option<Compiled> {
    let (text, mut sources) = (text_of(input), Sources::default());
    let command = Some(Command::parse(&text)).filter(|command| !command.files.is_empty())?;
    let compilation = command.compile(&mut sources);
    let diagnostics = &compilation.diagnostics;
    check_messages(diagnostics, &sources);
    assert_eq!(
        compilation.model.is_none(),
        diagnostics.iter().any(Diagnostic::is_error),
        "there is a model exactly if there is no error"
    );
    Some(Compiled {
        model: compilation.model?,
        definitions: compilation.definitions,
        sources,
    })
}

/// Each must point at whole letters of a source, be drawn, and blame the input.
pub fn check_messages<'a>(all: impl IntoIterator<Item = &'a Diagnostic>, sources: &Sources) {
    for diagnostic in all {
        for label in &diagnostic.labels {
            let excerpt = sources.text(label.span.source).get(label.span.range());
            assert!(excerpt.is_some(), "a span is astray\n{diagnostic:?}");
        }
        let drawn = render(diagnostic, sources, Style::Human { colour: false });
        let is_ours = diagnostic.message.starts_with("internal error")
            || diagnostic.notes.iter().any(|it| it.contains("bug in smcc"));
        assert!(!is_ours, "{drawn}");
    }
}

/// `None` if the query's settings or its plan are refused.
pub fn plan(compiled: &Compiled, query: &Query) -> Option<Plan> {
    let planned = Settings::new(Some(query), &[]).and_then(|settings| {
        let task = Task {
            model: &compiled.model,
            query,
            settings: &settings,
        };
        Plan::new(&task.experiment(Operand::Left))
    });
    check_messages(planned.as_ref().err(), &compiled.sources);
    planned.ok()
}

/// Whatever compiles must also be planned, printed and drawn.
pub fn translate(input: &[u8]) -> bool {
    let Some(mut compiled) = compile(input) else {
        return false;
    };
    for query in &compiled.model.queries {
        plan(&compiled, query);
    }
    let Compiled {
        model,
        definitions,
        sources,
    } = &mut compiled;
    std::hint::black_box([model.to_string(), export::dot(model, definitions)]);
    let printed = sha::export(model, definitions, sources);
    check_messages(&printed.diagnostics, sources);
    true
}
