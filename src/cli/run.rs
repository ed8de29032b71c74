//! `smcc run`.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::arguments::Run;
use super::load::{Input, Loaded};
use super::progress::Bar;
use super::{Exit, Status, compile, output, random_seed, refuse, replay};
use crate::diagnostic::{Diagnostic, Sources};
use crate::import::Purpose;
use crate::ir::{Query, SettingValue};
use crate::report::{json, text};
use crate::sample::batch::Control;
use crate::solve::{Answer, Context, Problem, Settings, Task};

static INTERRUPT: AtomicBool = AtomicBool::new(false);

/// The share of the remaining time that a query leaves for those after it.
const TIME_RESERVE: f64 = 0.25;

pub fn run(arguments: &Run) -> Exit {
    let end = (arguments.time_limit).and_then(|limit| Instant::now().checked_add(limit));
    let overrides = arguments.settings();
    let given =
        Settings::new(None, &overrides).map_err(|error| refuse(&error, &Sources::default()))?;
    // An importance function is compiled as the one watch.
    let watches = match given.importance {
        Some(SettingValue::Text(importance)) => vec![importance],
        _ => Vec::new(),
    };
    let loaded = compile(Input {
        watch_option: Some("--set importance"),
        ..arguments
            .model
            .input(Purpose::Answer, &arguments.queries.texts, &watches)
    })?;
    let planned = plan(&loaded, &arguments.only, &overrides)
        .map_err(|error| refuse(&error, &loaded.sources))?;
    catch_interrupt();
    let mut runner = Runner {
        arguments,
        loaded: &loaded,
        seed: arguments.seed.unwrap_or_else(random_seed),
        results: Vec::new(),
    };
    let mut status = Status::Success;
    for (index, (query, settings)) in planned.iter().enumerate() {
        let reserve = if index + 1 < planned.len() {
            TIME_RESERVE
        } else {
            0.0
        };
        let deadline = end.map(|end| {
            end - end
                .saturating_duration_since(Instant::now())
                .mul_f64(reserve)
        });
        status = status.max(runner.answer(query, settings, deadline)?);
    }
    runner.finish()?;
    Ok(status)
}

/// The queries to answer, in the model's order.
fn plan<'a>(
    loaded: &'a Loaded,
    only: &[String],
    overrides: &[(String, String)],
) -> Result<Vec<(&'a Query, Settings)>, Diagnostic> {
    only.iter()
        .try_for_each(|name| loaded.query(name).map(drop))?;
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
    let with_settings = |query| {
        let mut settings = Settings::new(Some(query), overrides)?;
        settings.importance = importance.clone().or(settings.importance);
        Ok((query, settings))
    };
    (loaded.model.queries.iter())
        .filter(|query| only.is_empty() || only.contains(&query.name))
        .map(with_settings)
        .collect()
}

/// The first Ctrl-C asks for what is known so far. A second does not wait for it.
fn catch_interrupt() {
    let handler = || {
        if INTERRUPT.swap(true, Relaxed) {
            std::process::exit(Status::Incomplete.code().into());
        }
    };
    // Where no handler can be set, Ctrl-C ends the process as usual.
    let _ = ctrlc::set_handler(handler);
}

struct Runner<'a> {
    arguments: &'a Run,
    loaded: &'a Loaded,
    seed: u64,
    results: Vec<serde_json::Value>,
}

impl Runner<'_> {
    fn answer(&mut self, query: &Query, settings: &Settings, deadline: Option<Instant>) -> Exit {
        if INTERRUPT.load(Relaxed) {
            output::remark(&format!("interrupted before `{}`\n", query.name));
            self.record(query, Err("interrupted before it began"));
            return Ok(Status::Incomplete);
        }
        let (diagnostic, status) = match self.solve(query, settings, deadline) {
            Ok(answer) => return self.show(query, &answer),
            Err(Problem::Refused(diagnostic)) => (*diagnostic, Status::Refused),
            Err(Problem::Failed {
                diagnostic,
                replay: None,
            }) => (*diagnostic, Status::ModelFailed),
            Err(Problem::Failed {
                diagnostic,
                replay: Some((path, operand)),
            }) => {
                let command =
                    replay::command(self.arguments, &query.name, self.seed, path, operand);
                let hint = format!("replay this path with: {command}");
                (diagnostic.with_hint(hint), Status::ModelFailed)
            }
        };
        self.record(query, Err(&diagnostic.message));
        output::diagnose(&diagnostic, &self.loaded.sources);
        Ok(status)
    }

    fn solve(
        &self,
        query: &Query,
        settings: &Settings,
        deadline: Option<Instant>,
    ) -> Result<Answer, Problem> {
        let bar = Bar::new(&query.name);
        let task = Task {
            model: &self.loaded.model,
            query,
            settings,
        };
        task.solve(Context {
            seed: self.seed,
            control: Control {
                threads: self.arguments.threads(),
                interrupt: &INTERRUPT,
                deadline,
            },
            progress: &|progress| bar.show(progress),
        })
    }

    fn record(&mut self, query: &Query, answer: Result<&Answer, &str>) {
        let constants = self.arguments.model.constants();
        self.results
            .push(json::result(&query.name, &constants, answer));
    }

    fn show(&mut self, query: &Query, answer: &Answer) -> Exit {
        if self.arguments.json {
            self.record(query, Ok(answer));
        } else {
            output::print(&(text::answer(query, &self.loaded.sources, answer) + "\n"))?;
        }
        Ok(match (answer.is_violated(), answer.is_complete()) {
            (true, _) => Status::Violated,
            (false, false) => Status::Incomplete,
            (false, true) => Status::Success,
        })
    }

    fn finish(self) -> Result<(), Status> {
        output::print(&match self.arguments.json {
            true => json::document(self.seed, self.results),
            false => format!("seed {}\n", self.seed),
        })
    }
}
