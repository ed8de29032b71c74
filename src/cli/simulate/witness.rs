//! `smcc simulate --witness`.

use std::time::Instant;

use super::{announce, show, watches_of};
use crate::cli::arguments::Simulate;
use crate::cli::progress::Bar;
use crate::cli::{Exit, Status, compile, output, refuse};
use crate::diagnostic::{Diagnostic, Sources};
use crate::import::Purpose;
use crate::ir::{Labelled, Query, SettingValue};
use crate::load::{self, Input, Loaded, Shelf};
use crate::report::{number, path};
use crate::sample::batch::{Control, all_cores};
use crate::solve::{Context, Miss, Problem, Search, Settings, Stopped, Task};

pub fn witness(arguments: &Simulate, wanted: &str, seed: u64) -> Exit {
    let deadline = (arguments.time_limit).and_then(|limit| Instant::now().checked_add(limit));
    let (loaded, name, importance) = load_for(arguments, wanted)?;
    let (sources, refused) = (&loaded.sources, |error| refuse(&error, &loaded.sources));
    let query = loaded.query(&name).map_err(refused)?;
    let query = &if arguments.failing {
        query.negated()
    } else {
        query.clone()
    };
    let mut settings =
        Settings::new(Some(query), &arguments.model.query_settings()).map_err(refused)?;
    if let Some(importance) = importance {
        settings.importance = Some(SettingValue::Expression(importance.value.into_real()));
    }
    let task = Task {
        model: &loaded.model,
        query,
        settings: &settings,
    };
    let bar = Bar::new(&query.name);
    let context = Context {
        seed,
        control: Control {
            threads: arguments.threads.unwrap_or_else(all_cores),
            interrupt: &false.into(),
            deadline,
            partners: Default::default(),
        },
        progress: &|progress| bar.show(progress),
    };
    let search = task.search(context, watches_of(Some(query), &loaded.watches), None);
    drop(bar);
    let report = |problem| report(problem, seed, sources);
    let search = search.map_err(report)?;
    announce(arguments, seed);
    match search {
        Search::Found(trail) => {
            output::remark(&(path::origin(trail.origin) + "\n"));
            show(arguments, trail.columns(), Some(sources), |reader| {
                trail.record(reader)
            })?
            .map_err(report)?;
            Ok(Status::Success)
        }
        Search::Missed(miss) => {
            output::diagnose(&apology(query, arguments.failing, miss), sources);
            Err(Status::Incomplete)
        }
    }
}

/// The model, the name of the wanted query, and the importance function of `--set`.
fn load_for(
    arguments: &Simulate,
    wanted: &str,
) -> Result<(Loaded, String, Option<Labelled>), Status> {
    let usage = |error| refuse(&error, &Sources::default());
    let given = Settings::new(None, &arguments.model.query_settings()).map_err(usage)?;
    // An importance function is compiled as the last watch.
    let mut watches = arguments.watches.clone();
    if let Some(SettingValue::Text(importance)) = &given.importance {
        watches.push(importance.clone());
    }
    // A pipe can be read only once.
    let shelf = &mut Shelf::default();
    let text = is_text(shelf, arguments, wanted).then(|| [wanted.to_owned()]);
    let texts = text
        .as_ref()
        .map_or(&arguments.queries.texts[..], |text| text);
    let mut loaded = compile(
        shelf,
        Input {
            watch_option: arguments.watches.is_empty().then_some("--set importance"),
            ..arguments.model.input(Purpose::Show, texts, &watches)
        },
    )?;
    let importance = watches.get(arguments.watches.len()).map(|text| {
        (loaded.watches.pop())
            .filter(|last| last.name.strip_prefix(text).is_none_or(str::is_empty))
            .ok_or_else(|| {
                usage(Diagnostic::usage(
                    "`importance` is one number, not an array",
                ))
            })
    });
    let name = match (text, &loaded.model.queries[..]) {
        (Some(_), [query]) => query.name.clone(),
        _ => wanted.into(),
    };
    Ok((loaded, name, importance.transpose()?))
}

/// The text of every query has a bracket, but so may an imported name.
fn is_text(shelf: &mut Shelf, arguments: &Simulate, wanted: &str) -> bool {
    let mut is_name = || {
        let input = arguments.model.input(Purpose::Show, &[], &[]);
        let (loaded, _) = load::load_from(shelf, input, &mut Sources::default());
        loaded.is_some_and(|loaded| loaded.query(wanted).is_ok())
    };
    arguments.queries.texts.is_empty() && wanted.contains(['(', '[', '<']) && !is_name()
}

fn report(problem: Problem, seed: u64, sources: &Sources) -> Status {
    let (diagnostic, replay) = match problem {
        Problem::Refused(diagnostic) => return refuse(&diagnostic, sources),
        Problem::Failed { diagnostic, replay } => (*diagnostic, replay),
    };
    let diagnostic = match replay {
        Some((path, _)) => diagnostic.with_hint(format!(
            "replay this path with `--seed {seed} --path {path}`, and `--only` or `--query` in \
             place of `--witness`"
        )),
        None => diagnostic.with_note(format!("the seed is {seed}")),
    };
    output::diagnose(&diagnostic, sources);
    Status::ModelFailed
}

fn apology(query: &Query, is_failing: bool, miss: Miss) -> Diagnostic {
    let verb = if is_failing { "fails" } else { "satisfies" };
    let (limit, hint) = match miss.stopped {
        Stopped::TimeLimit => ("within the time limit", "raise `--time-limit`"),
        _ => (
            "within the budget",
            "raise it with `--set budget=N`, in steps",
        ),
    };
    let steering = match miss.was_steered {
        true => {
            ", and steering did not lead to one; the event may be impossible, or too hard to reach"
        }
        false => ", and none was steered",
    };
    let paths = number::counted(miss.plain_paths, "plain path");
    let apology = Diagnostic::usage(format!(
        "found no path that {verb} `{}` {limit}",
        query.name
    ))
    .with_note(format!("of {paths} none showed the event{steering}"))
    .with_hint(hint);
    match miss.undecided {
        0 => apology,
        count => apology.with_hint(format!(
            "{} did not end; give the query an earlier bound in time, or raise `--set max_steps=N`",
            number::counted(count, "path")
        )),
    }
}
