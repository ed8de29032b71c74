//! The command line: the only module that knows the terminal.

mod arguments;
mod export;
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
mod saving;
mod simulate;
mod sweep;
mod usage;

use std::process::ExitCode;

use clap::CommandFactory;

use self::arguments::{Check, Command, MessageFormat};
use crate::diagnostic::{Diagnostic, Sources, Style, render};
use crate::import::Purpose;
use crate::load::{self, Input, Loaded, Shelf};
use crate::report::json;
use crate::solve::Settings;
use crate::stack::on_deep_stack;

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
    saving::survive_size_limit();
    let (Ok(status) | Err(status)) =
        usage::command().and_then(|command| on_deep_stack(|| execute(&command)));
    ExitCode::from(status.code())
}

fn execute(command: &Command) -> Exit {
    match command {
        Command::Run(arguments) => launch::launch(&|link| run::run(arguments, link)),
        Command::Check(arguments) => check(arguments),
        Command::Simulate(arguments) => simulate::simulate(arguments),
        Command::Export(arguments) => export::export(arguments),
        Command::Lsp { .. } => serve(),
        Command::Fmt(arguments) => format::format(arguments),
        Command::Completions { shell } => completions(*shell),
    }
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
fn compile(shelf: &mut Shelf, input: Input) -> Result<Loaded, Status> {
    let mut sources = Sources::default();
    let (loaded, diagnostics) = load::load_from(shelf, input, &mut sources);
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

/// Short enough to type again, and exact in any JSON reader.
fn random_seed() -> u64 {
    rand::random::<u32>().into()
}
