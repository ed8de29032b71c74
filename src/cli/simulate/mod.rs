//! `smcc simulate`.

mod witness;

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;

use super::arguments::Simulate;
use super::{Exit, Status, compile, interrupt, output, random_seed, refuse, saving};
use crate::diagnostic::{Diagnostic, Sources};
use crate::import::Purpose;
use crate::ir::{Labelled, Query, Question};
use crate::load::{Loaded, Shelf};
use crate::report::path::Table;
use crate::report::plot::path::Lanes;
use crate::sample::{Course, Experiment, Observed, Recorder, Row, Series, Stop, StreamKey};
use crate::solve::{Operand, Settings, Task};

/// Takes the rows of a path for as long as it wants them.
type Reader<'a> = &'a mut dyn FnMut(&Row) -> ControlFlow<()>;

pub fn simulate(arguments: &Simulate) -> Exit {
    let seed = arguments.seed.unwrap_or_else(random_seed);
    arguments
        .plot
        .as_deref()
        .map_or(Ok(()), saving::check_writable)?;
    if let Some(query) = &arguments.witness {
        return witness::witness(arguments, query, seed);
    }
    let loaded = compile(
        &mut Shelf::default(),
        arguments
            .model
            .input(Purpose::Show, &arguments.queries.texts, &arguments.watches),
    )?;
    let (recorder, key) =
        prepare(arguments, &loaded, seed).map_err(|error| refuse(&error, &loaded.sources))?;
    announce(arguments, seed);
    let course = Course::plain(key, arguments.path);
    let recorded = show(arguments, recorder.columns(), None, |reader| {
        recorder.record(&course, arguments.until(), reader)
    })?;
    if let Err(Stop::Failed(failure)) = recorded {
        output::diagnose(&failure.diagnostic, &loaded.sources);
        return Err(Status::ModelFailed);
    }
    Ok(Status::Success)
}

fn announce(arguments: &Simulate, seed: u64) {
    if arguments.seed.is_none() {
        output::remark(&format!("seed {seed}\n"));
    }
}

/// Prints the rows of any path as they come. With sources, each edge has its place and its code.
/// A plot is drawn whole if the rows' reader has gone, and as far as it got after Ctrl-C.
fn show<Ending>(
    arguments: &Simulate,
    columns: &[Series],
    sources: Option<&Sources>,
    record: impl FnOnce(Reader) -> Ending,
) -> Result<Ending, Status> {
    let (mut stdout, mut table) = (BufWriter::new(io::stdout().lock()), Table::new(sources));
    let mut written = stdout.write_all(table.header(columns).as_bytes());
    let mut plot = (arguments.plot.as_ref()).map(|file| (file, Lanes::new(columns)));
    plot.is_some().then(interrupt::catch);
    let ending = record(&mut |row| {
        if written.is_ok() {
            written = stdout.write_all(table.lines(row).as_bytes());
        }
        match &mut plot {
            Some(_) if interrupt::is_raised() => return ControlFlow::Break(()),
            Some((_, lanes)) => lanes.add(row.time, row.values),
            None if written.is_err() => return ControlFlow::Break(()),
            None => {}
        }
        ControlFlow::Continue(())
    });
    if let Some((file, lanes)) = plot {
        saving::save(file, (lanes.figure("One path").svg() + "\n").as_bytes())?;
    }
    output::checked(written.and_then(|()| stdout.flush()))?;
    (!interrupt::is_raised())
        .then_some(ending)
        .ok_or(Status::Incomplete)
}

/// A simulation query has watches of its own.
fn watches_of<'a>(query: Option<&'a Query>, given: &'a [Labelled]) -> &'a [Labelled] {
    match query.map(|query| &query.question) {
        Some(Question::Simulation(simulation)) if given.is_empty() => &simulation.watches,
        _ => given,
    }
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
    let watches = watches_of(query, &loaded.watches);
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
        (Some(name), _) => arguments.queries.named(name, loaded).map(Some),
        (None, _) if arguments.queries.texts.is_empty() => Ok(None),
        (None, [query]) => Ok(Some(query)),
        (None, _) => {
            Err(Diagnostic::usage("a path belongs to one query").with_hint("pick it with `--only`"))
        }
    }
}
