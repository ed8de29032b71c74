//! `smcc simulate`.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;

use super::arguments::Simulate;
use super::load::Loaded;
use super::{Exit, Status, compile, output, random_seed, refuse};
use crate::diagnostic::Diagnostic;
use crate::import::Purpose;
use crate::ir::{Query, Question, Value};
use crate::report::csv;
use crate::sample::{Experiment, Observed, Recorder, Row, Stop, StreamKey};
use crate::solve::{Operand, Settings, Task};

pub fn simulate(arguments: &Simulate) -> Exit {
    let loaded = compile(arguments.model.input(
        Purpose::Show,
        &arguments.queries.texts,
        &arguments.watches,
    ))?;
    let seed = arguments.seed.unwrap_or_else(random_seed);
    let (recorder, key) =
        prepare(arguments, &loaded, seed).map_err(|error| refuse(&error, &loaded.sources))?;
    if arguments.seed.is_none() {
        output::remark(&format!("seed {seed}\n"));
    }
    let mut stdout = BufWriter::new(io::stdout().lock());
    let columns = recorder.columns().iter().map(String::as_str);
    let mut written =
        stdout.write_all(csv::row(["time", "edge"].into_iter().chain(columns)).as_bytes());
    let recorded = recorder.record(key, arguments.path, arguments.until(), &mut |row| {
        written = stdout.write_all(line(row).as_bytes());
        match written {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    });
    output::checked(written.and_then(|()| stdout.flush()))?;
    if let Err(Stop::Failed(failure)) = recorded {
        output::diagnose(&failure.diagnostic, &loaded.sources);
        return Err(Status::ModelFailed);
    }
    Ok(Status::Success)
}

fn line(row: &Row) -> String {
    let time = Value::Real(row.time).to_string();
    let values = row.values.iter().map(String::as_str);
    csv::row(
        [time.as_str(), row.edge.unwrap_or("")]
            .into_iter()
            .chain(values),
    )
}

fn prepare(
    arguments: &Simulate,
    loaded: &Loaded,
    seed: u64,
) -> Result<(Recorder, StreamKey), Diagnostic> {
    let query = replayed(arguments, loaded)?;
    let settings = &Settings::new(query, &arguments.model.query_settings())?;
    let is_comparison =
        query.is_some_and(|query| matches!(query.question, Question::Comparison(..)));
    let operand = match (arguments.right, is_comparison) {
        (false, _) => Operand::Left,
        (true, true) => Operand::Right,
        (true, false) => {
            return Err(Diagnostic::usage(
                "`--right` needs a query that is a comparison",
            ));
        }
    };
    let model = &loaded.model;
    let watches = match query.map(|query| &query.question) {
        Some(Question::Simulation(simulation)) if loaded.watches.is_empty() => &simulation.watches,
        _ => &loaded.watches,
    };
    let (experiment, key) = match query {
        Some(query) => {
            let task = Task {
                model,
                query,
                settings,
            };
            (task.experiment(operand), task.key(seed, operand))
        }
        None => {
            let experiment = Experiment {
                model,
                observed: Observed::Nothing,
                start: &[],
                group: None,
                limits: settings.limits,
            };
            (experiment, StreamKey::new(seed, "", 0))
        }
    };
    Ok((Recorder::new(&experiment, watches, arguments.until())?, key))
}

fn replayed<'a>(arguments: &Simulate, loaded: &'a Loaded) -> Result<Option<&'a Query>, Diagnostic> {
    match (&arguments.only, &loaded.model.queries[..]) {
        (Some(name), _) => loaded.query(name).map(Some),
        (None, _) if arguments.queries.texts.is_empty() => Ok(None),
        (None, [query]) => Ok(Some(query)),
        (None, _) => {
            Err(Diagnostic::usage("a path belongs to one query").with_hint("pick it with `--only`"))
        }
    }
}
