//! The flags. Their comments are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser};
use clap::{Args, Parser, ValueEnum, ValueHint};

use super::help;
use super::sweep::{self, Sweep};
use crate::diagnostic::Diagnostic;
use crate::import::{Choices, Purpose};
use crate::ir::Query;
use crate::load::{Input, Loaded};
use crate::sample::batch::all_cores;
use crate::solve::Method;

#[derive(Parser)]
#[command(name = "smcc", version, about, after_help = help::OVERVIEW)]
pub enum Command {
    /// Answer a model's queries
    #[command(after_help = help::RUN)]
    Run(Run),
    /// Report a model's errors and warnings without running it
    #[command(after_help = help::CHECK)]
    Check(Check),
    /// Print one path as CSV
    #[command(after_help = help::SIMULATE)]
    Simulate(Simulate),
    /// Print a model in another form
    #[command(after_help = help::EXPORT)]
    Export(Export),
    /// Serve an editor, by the Language Server Protocol on the standard streams
    #[command(after_help = help::LSP)]
    Lsp {
        /// Has no effect; some editors pass it
        #[arg(long)]
        stdio: bool,
    },
    /// Lay out .sha files in the standard style
    #[command(after_help = help::FMT)]
    Fmt(Fmt),
    /// Print a script that completes smcc's commands and flags in a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Model {
    /// The model, and any files of queries that go with it; a folder stands for its .aadl files
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Give a constant a value; also `a=1,b=2`
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = assignments)]
    constants: Vec<Assignments>,
    /// The AADL implementation to analyse, such as Top.impl [default: the only candidate]
    #[arg(long, value_name = "IMPL")]
    pub root: Option<String>,
    /// Change a setting, such as `max_steps=1e8`, `indifference=5%` or `mission=1000`
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = assignments)]
    settings: Vec<Assignments>,
}

#[derive(Args)]
pub struct Queries {
    /// Use this query in place of the file's; may be repeated
    #[arg(long = "query", value_name = "TEXT")]
    pub texts: Vec<String>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub model: Model,
    /// Answer only the query of this name; may be repeated
    #[arg(long, value_name = "NAME")]
    pub only: Vec<String>,
    #[command(flatten)]
    pub queries: Queries,
    /// Answer at each value of a constant: `n=2,4,8`, `p=0.1:0.1:0.5` or `p=1e-6:*10:1e-3`; may be repeated
    #[arg(long = "sweep", value_name = "NAME=VALUES", value_parser = sweep::parse)]
    pub sweeps: Vec<Sweep>,
    /// How to answer [default: auto]
    #[arg(long, value_parser = PossibleValuesParser::new(Method::ALL.map(Method::name)))]
    method: Option<String>,
    /// The interval's half-width: absolute (0.01) or relative to the estimate (5%)
    #[arg(long, value_name = "WIDTH", allow_hyphen_values = true)]
    precision: Option<String>,
    /// The chance that the interval holds the true value [default: 0.95]
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    confidence: Option<String>,
    /// Run this many paths, instead of aiming at a precision
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    samples: Option<String>,
    /// Repeat an earlier run [default: picked at random and printed]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The answer does not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    threads: Option<usize>,
    /// Stop after this long, such as 90s or 10m, and print what is known
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub time_limit: Option<Duration>,
    /// Save progress in this file, and go on from it if it exists
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub checkpoint: Option<PathBuf>,
    /// Print one JSON document instead of text
    #[arg(long)]
    pub json: bool,
    /// Print a row of CSV for each answer and group instead of text
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    /// Also write the answers and their plots as one web page
    #[arg(long, value_name = "FILE.html", value_parser = page, value_hint = ValueHint::FilePath)]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub model: Model,
    /// `json` prints one object a line, on standard output
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MessageFormat {
    Human,
    Short,
    Json,
}

#[derive(Args)]
pub struct Simulate {
    #[command(flatten)]
    pub model: Model,
    /// The time at which to stop; a query's path also stops when the query is decided
    #[arg(long, value_name = "T", value_parser = time, allow_hyphen_values = true)]
    #[arg(required_unless_present_any = ["only", "texts", "witness"])]
    until: Option<f64>,
    /// [default: picked at random and printed]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Which of the seed's paths
    #[arg(long, value_name = "I", default_value_t = 0)]
    pub path: u64,
    /// Print this expression instead of every variable; may be repeated
    #[arg(long = "watch", value_name = "EXPR", allow_hyphen_values = true)]
    pub watches: Vec<String>,
    /// Also draw the path
    #[arg(long, value_name = "FILE.svg", value_parser = drawing, value_hint = ValueHint::FilePath)]
    pub plot: Option<PathBuf>,
    /// Replay a path of the query of this name, exactly as `run` drew it
    #[arg(long, value_name = "NAME")]
    pub only: Option<String>,
    #[command(flatten)]
    pub queries: Queries,
    /// Replay a path of the right side of a comparison
    #[arg(long)]
    pub right: bool,
    /// Find a path that satisfies this query, given by name or as text, and list its edges
    #[arg(long, value_name = "QUERY", conflicts_with_all = ["until", "path", "only", "right"])]
    pub witness: Option<String>,
    /// For `--witness`: find a path on which the query's formula fails
    #[arg(long, requires = "witness")]
    pub failing: bool,
    /// For `--witness`; the path does not depend on it [default: all cores]
    #[arg(long, value_name = "N", requires = "witness", value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    pub threads: Option<usize>,
    /// For `--witness`: give up after this long, such as 90s or 10m
    #[arg(long, value_name = "TIME", requires = "witness", value_parser = duration)]
    pub time_limit: Option<Duration>,
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    pub model: Model,
    #[arg(long, value_name = "FORMAT")]
    pub to: Format,
    /// For `fitted-ctmc` [default: picked at random and printed]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// For `fitted-ctmc`: how long each path lasts [default: from the queries or a trial]
    #[arg(long, value_name = "T", value_parser = horizon, allow_hyphen_values = true)]
    pub until: Option<f64>,
    /// For `fitted-ctmc`: the number of paths [default: 10,000, or fewer if they are long]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<u64>::new().range(1..))]
    pub samples: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// The model and its queries in smcc's own language
    Sha,
    /// A generalized stochastic Petri net with the same behaviour
    Pnml,
    /// A drawing, for Graphviz
    Dot,
    /// The compiler's intermediate representation
    Ir,
    /// An approximation: a Markov chain over the locations, fitted to simulated paths
    FittedCtmc,
}

#[derive(Args)]
pub struct Fmt {
    /// A folder stands for its .sha files, and `-` for standard input and output
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Change nothing; list the files that would change, and exit with 1 if there are any
    #[arg(long)]
    pub check: bool,
}

#[derive(Clone)]
struct Assignments(Vec<(String, String)>);

fn flattened(lists: &[Assignments]) -> Vec<(String, String)> {
    lists.iter().flat_map(|list| list.0.clone()).collect()
}

impl Model {
    pub fn constants(&self) -> Vec<(String, String)> {
        flattened(&self.constants)
    }

    /// Every `--set`.
    pub fn settings(&self) -> Vec<(String, String)> {
        flattened(&self.settings)
    }

    /// Without those that say how to read the model.
    pub fn query_settings(&self) -> Vec<(String, String)> {
        let mut settings = self.settings();
        settings.retain(|(key, _)| !Choices::KEYS.contains(&key.as_str()));
        settings
    }

    pub fn input<'a>(
        &'a self,
        purpose: Purpose,
        queries: &'a [String],
        watches: &'a [String],
    ) -> Input<'a> {
        Input {
            files: &self.files,
            constants: self.constants(),
            queries,
            watches,
            watch_option: None,
            choices: Choices {
                root: self.root.clone(),
                settings: self.settings(),
                purpose,
            },
        }
    }
}

impl Queries {
    pub fn named<'a>(&self, name: &str, loaded: &'a Loaded) -> Result<&'a Query, Diagnostic> {
        loaded.query(name).map_err(|error| match self.texts[..] {
            [] => error,
            _ => error.with_note("`--query` replaces the queries of the files"),
        })
    }
}

impl Simulate {
    pub fn until(&self) -> f64 {
        self.until.unwrap_or(f64::INFINITY)
    }
}

impl Run {
    /// The flags that are short for a `--set`.
    pub fn shorthands(&self) -> impl Iterator<Item = (String, String)> {
        let flags = [
            ("method", &self.method),
            ("precision", &self.precision),
            ("confidence", &self.confidence),
            ("samples", &self.samples),
        ];
        (flags.into_iter()).filter_map(|(key, text)| Some((key.into(), text.clone()?)))
    }

    pub fn settings(&self) -> Vec<(String, String)> {
        self.shorthands()
            .chain(self.model.query_settings())
            .collect()
    }

    pub fn threads(&self) -> usize {
        self.threads.unwrap_or_else(all_cores)
    }
}

/// Commas within brackets belong to the value.
pub fn split_list(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    text.split(move |character| {
        match character {
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            _ => {}
        }
        character == ',' && depth == 0
    })
}

fn assignments(text: &str) -> Result<Assignments, String> {
    let assignment = |part: &str| match part
        .split_once('=')
        .map(|(name, value)| (name.trim(), value.trim()))
    {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => {
            Ok((name.into(), value.into()))
        }
        _ if part.starts_with(char::is_numeric) => Err("decimals take a point, not a comma".into()),
        _ => Err(format!("expected a name, `=` and a value, found `{part}`")),
    };
    split_list(text)
        .map(assignment)
        .collect::<Result<_, _>>()
        .map(Assignments)
}

/// A bare number counts seconds.
fn duration(text: &str) -> Result<Duration, String> {
    let duration = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    (duration.filter(|duration| !duration.is_zero()))
        .ok_or_else(|| "expected a length of time such as 90s, 10m or 2h".into())
}

fn horizon(text: &str) -> Result<f64, String> {
    (time(text).ok().filter(|time| time.is_normal()))
        .ok_or_else(|| "expected a time that is positive and finite".into())
}

fn time(text: &str) -> Result<f64, String> {
    (text.parse().ok().filter(|&time| time >= 0.0))
        .ok_or_else(|| "expected a time that is not negative".into())
}

fn page(text: &str) -> Result<PathBuf, String> {
    ending_in(text, &["html", "htm"])
}

fn drawing(text: &str) -> Result<PathBuf, String> {
    ending_in(text, &["svg"])
}

/// With any name allowed, `--report model.sha other.sha` would overwrite a model.
fn ending_in(text: &str, extensions: &[&str]) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    let extension = path.extension().unwrap_or_default();
    match extensions
        .iter()
        .any(|wanted| extension.eq_ignore_ascii_case(wanted))
    {
        true => Ok(path),
        false => Err(format!(
            "expected the name of a file to write, ending in `.{}`",
            extensions[0]
        )),
    }
}
