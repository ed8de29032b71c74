//! The command line: the only module that knows the terminal.

mod arguments;
mod format;
mod help;
mod interrupt;
mod launch;
#[cfg(feature = "mpi")]
mod mpi;
mod output;
mod progress;
mod replay;
mod run;
mod simulate;
mod sweep;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::arguments::{Check, Command, Export, Format, MessageFormat};
use crate::diagnostic::{Diagnostic, Sources, Style, render};
use crate::import::Purpose;
use crate::load::{self, Input, Loaded};
use crate::report::json;
use crate::sample::batch::{Control, all_cores, on_deep_stack};
use crate::sha;
use crate::solve::Settings;
use crate::{export, fit};

/// From the least grave up. A run ends with the gravest that it met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success,
    Incomplete,
    Violated,
    ModelFailed,
    Refused,
}

impl Status {
    fn code(self) -> u8 {
        match self {
            Status::Success => 0,
            Status::Violated => 1,
            Status::Refused => 2,
            Status::ModelFailed => 3,
            Status::Incomplete => 4,
        }
    }
}

/// An `Err` has been reported already.
type Exit = Result<Status, Status>;

/// Runs the `smcc` command on the arguments of this process.
pub fn main() -> ExitCode {
    let command = Command::parse();
    let exit = on_deep_stack(|| match &command {
        Command::Run(arguments) => launch::launch(&|link| run::run(arguments, link)),
        Command::Check(arguments) => check(arguments),
        Command::Simulate(arguments) => simulate::simulate(arguments),
        Command::Export(arguments) => export(arguments),
        Command::Lsp { .. } => serve(),
        Command::Fmt(arguments) => format::format(arguments),
        Command::Completions { shell } => completions(*shell),
    });
    let (Ok(status) | Err(status)) = exit;
    ExitCode::from(status.code())
}

/// The protocol asks for the exit code 1 unless the editor has shut the server down.
fn serve() -> Exit {
    let served = crate::lsp::serve(std::io::stdin(), std::io::stdout());
    served.map(|()| Status::Success).map_err(|reason| {
        output::diagnose(&Diagnostic::usage(reason), &Sources::default());
        Status::Violated
    })
}

/// Reports a problem that ends the command.
fn refuse(diagnostic: &Diagnostic, sources: &Sources) -> Status {
    output::diagnose(diagnostic, sources);
    Status::Refused
}

/// Compiles the model and shows its errors and warnings.
fn compile(input: Input) -> Result<Loaded, Status> {
    let mut sources = Sources::default();
    let (loaded, diagnostics) = load::load(input, &mut sources);
    for diagnostic in &diagnostics {
        output::diagnose(diagnostic, &sources);
    }
    loaded.ok_or(Status::Refused)
}

fn check(arguments: &Check) -> Exit {
    let mut sources = Sources::default();
    let (loaded, mut diagnostics) = load::load(
        arguments.model.input(Purpose::Check, &[], &[]),
        &mut sources,
    );
    let queries = loaded.iter().flat_map(|loaded| &loaded.model.queries);
    diagnostics.extend(Settings::new(None, &arguments.model.query_settings()).err());
    diagnostics.extend(queries.filter_map(|query| Settings::new(Some(query), &[]).err()));
    for diagnostic in &diagnostics {
        match arguments.message_format {
            MessageFormat::Human => output::diagnose(diagnostic, &sources),
            MessageFormat::Short => output::remark(&render(diagnostic, &sources, Style::Short)),
            MessageFormat::Json => output::print(&json::diagnostic(diagnostic, &sources))?,
        }
    }
    match diagnostics.iter().any(Diagnostic::is_error) {
        true => Err(Status::Refused),
        false => Ok(Status::Success),
    }
}

fn completions(shell: clap_complete::Shell) -> Exit {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "smcc", &mut script);
    output::print(&String::from_utf8_lossy(&script))?;
    Ok(Status::Success)
}

fn export(arguments: &Export) -> Exit {
    let simulates = arguments.seed.or(arguments.samples).is_some() || arguments.until.is_some();
    if simulates && !matches!(arguments.to, Format::FittedCtmc) {
        let message = "`--seed`, `--until` and `--samples` are only for `--to fitted-ctmc`";
        return Err(refuse(&Diagnostic::usage(message), &Sources::default()));
    }
    if let Some((key, _)) = arguments.model.query_settings().first() {
        let message = format!("`--set {key}` has no bearing on an export");
        return Err(refuse(&Diagnostic::usage(message), &Sources::default()));
    }
    let mut loaded = compile(arguments.model.input(Purpose::Show, &[], &[]))?;
    match arguments.to {
        Format::Sha => {
            let export = sha::export(&loaded.model, &loaded.definitions, &mut loaded.sources);
            for diagnostic in &export.diagnostics {
                output::diagnose(diagnostic, &loaded.sources);
            }
            let text = export.text.ok_or(Status::Refused)?;
            output::print(&format!("// {}\n\n{text}", origin(&arguments.model)))?;
        }
        Format::Pnml => {
            let (text, warnings) = export::pnml(&loaded.model, &origin(&arguments.model))
                .map_err(|error| refuse(&error, &loaded.sources))?;
            for warning in &warnings {
                output::diagnose(warning, &loaded.sources);
            }
            output::print(&text)?;
        }
        Format::Dot => output::print(&export::dot(&loaded.model, &loaded.definitions))?,
        Format::Ir => output::print(&loaded.model.to_string())?,
        Format::FittedCtmc => {
            let text = fitted_ctmc(arguments, &loaded)?;
            output::print(&format!("// {}\n//\n{text}", origin(&arguments.model)))?;
        }
    }
    Ok(Status::Success)
}

fn fitted_ctmc(arguments: &Export, loaded: &Loaded) -> Result<String, Status> {
    let seed = arguments.seed.unwrap_or_else(random_seed);
    let request = fit::Request {
        seed,
        horizon: arguments.until,
        paths: arguments.samples,
        control: Control {
            threads: all_cores(),
            interrupt: &false.into(),
            deadline: None,
            partners: Default::default(),
        },
    };
    fit::fitted_ctmc(&loaded.model, request).map_err(|obstacle| match obstacle {
        fit::Obstacle::Refused(diagnostic) => refuse(&diagnostic, &loaded.sources),
        fit::Obstacle::Failed(diagnostic, path) => {
            let hint = format!(
                "replay this path with `smcc simulate --seed {seed} --path {path} --until inf`"
            );
            output::diagnose(&diagnostic.with_hint(hint), &loaded.sources);
            Status::ModelFailed
        }
    })
}

/// The values of the constants cannot be seen in an export, so it names those that were given.
fn origin(model: &arguments::Model) -> String {
    let files = model.files.iter().map(|file| file.display().to_string());
    let constants =
        (model.constants().into_iter()).map(|(name, value)| format!("-D {name}={value}"));
    let root = model.root.iter().map(|root| format!("--root {root}"));
    let settings =
        (model.settings().into_iter()).map(|(key, value)| format!("--set {key}={value}"));
    let words: Vec<_> = files.chain(constants).chain(root).chain(settings).collect();
    format!(
        "Exported from {}",
        words.join(" ").replace(char::is_control, " ")
    )
}

/// Short enough to type again, and exact in any JSON reader.
fn random_seed() -> u64 {
    rand::random::<u32>().into()
}
