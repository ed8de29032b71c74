//! Reads the command line, and refuses in one line what cannot be meant.

use std::path::Path;

use clap::Parser;
use clap::error::{ContextKind, ErrorKind};

use super::arguments::{Command, Export, Format, Model, Run};
use super::{Status, output, refuse};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::parsing::{ascii_for, stray};
use crate::report::Constants;
use crate::solve::{Method, Settings};
use crate::stats::Goal;

/// An `Err` is the status to end with. It is `Success` after `--help`.
pub fn command() -> Result<Command, Status> {
    let command = Command::try_parse().map_err(|error| explain(&error))?;
    let contradiction = match &command {
        Command::Run(run) => in_model(&run.model).or_else(|| in_run(run)),
        Command::Check(check) => in_model(&check.model),
        Command::Simulate(simulate) => in_model(&simulate.model),
        Command::Export(export) => in_model(&export.model).or_else(|| in_export(export)),
        Command::Lsp { .. } | Command::Fmt(_) | Command::Completions { .. } => None,
    };
    contradiction.map_or(Ok(command), |message| Err(in_one_line(message)))
}

fn in_one_line(message: String) -> Status {
    refuse(&Diagnostic::usage(message), &Sources::default())
}

fn explain(error: &clap::Error) -> Status {
    if let Some(message) = conflict(error) {
        return in_one_line(message);
    }
    let value = error
        .get(ContextKind::InvalidValue)
        .map(ToString::to_string);
    if let Some(message) = value.as_deref().and_then(look_alike) {
        return in_one_line(message);
    }
    let printed = error.print();
    match error.use_stderr() {
        true => Status::Refused,
        false => output::checked(printed).err().unwrap_or(Status::Success),
    }
}

fn conflict(error: &clap::Error) -> Option<String> {
    // clap gives a flag with its placeholder, and several as a list.
    let flag = |kind| {
        let text = error.get(kind)?.to_string();
        text.split([' ', ',']).next().map(str::to_owned)
    };
    if error.kind() != ErrorKind::ArgumentConflict {
        return None;
    }
    let (one, other) = (flag(ContextKind::InvalidArg)?, flag(ContextKind::PriorArg)?);
    Some(match one == other {
        true => format!("`{one}` is given twice"),
        false => format!("`{one}` and `{other}` contradict each other"),
    })
}

/// Word processors put them into commands that are copied.
fn look_alike(argument: &str) -> Option<String> {
    let (at, meant) = (argument.char_indices()).find_map(|(at, it)| Some((at, ascii_for(it)?)))?;
    let message = stray(Span::NONE, &argument[at..])?.message;
    Some(format!("in `{argument}`: {message}; write `{meant}`"))
}

/// A flag with another dash is taken for a file.
fn mistyped_flag(file: &Path) -> Option<String> {
    let text = file.to_str().filter(|_| !file.exists())?;
    look_alike(text).filter(|_| text.chars().next().and_then(ascii_for).as_deref() == Some("-"))
}

fn in_model(model: &Model) -> Option<String> {
    (model.files.iter().find_map(|file| mistyped_flag(file)))
        .or_else(|| with_two_values(&model.constants()).map(|text| format!("`-D` gives {text}")))
        .or_else(|| with_two_values(&model.settings()).map(|text| format!("`--set` gives {text}")))
}

fn with_two_values(assignments: &Constants) -> Option<String> {
    let mut values = std::collections::HashMap::new();
    assignments.iter().find_map(|(name, value)| {
        let earlier = values
            .insert(name, value)
            .filter(|&earlier| earlier != value)?;
        Some(format!("`{name}` two values, `{earlier}` and `{value}`"))
    })
}

/// What would be refused for every query alike. Bad settings are reported when they are used.
fn in_run(run: &Run) -> Option<String> {
    let Settings { method, goal, .. } = Settings::new(None, &run.settings()).ok()?;
    let is_numerical = matches!(method, Method::Exact | Method::Classes);
    (is_numerical && matches!(goal, Some(Goal::Paths(_)))).then(|| {
        let method = method.name();
        format!("`{method}` takes no number of samples; leave it out, or use `--method mc`")
    })
}

fn in_export(export: &Export) -> Option<String> {
    let simulates = export.seed.or(export.samples).is_some() || export.until.is_some();
    if simulates && !matches!(export.to, Format::FittedCtmc) {
        return Some("`--seed`, `--until` and `--samples` are only for `--to fitted-ctmc`".into());
    }
    let (key, _) = export.model.query_settings().into_iter().next()?;
    Some(format!("`--set {key}` has no bearing on an export"))
}
