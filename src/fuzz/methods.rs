//! Takes a model through the analyses that cost more than its translation.

use std::time::{Duration, Instant};

use super::command::{Compiled, check_messages, compile};
use super::mutate::stream_of;
use crate::export;
use crate::ir::Query;
use crate::sample::batch::Control;
use crate::solve::{Context, Method, Problem, Settings, Task};

const LIMITS: [(&str, &str); 3] = [
    ("budget", "20000"),
    ("max_steps", "500"),
    ("max_states", "300"),
];
/// For what the budget does not count.
const PATIENCE: Duration = Duration::from_secs(1);

/// One query by both exact methods and by one other, all picked by the input's digest.
pub fn solve(input: &[u8]) -> bool {
    let Some(compiled) = compile(input) else {
        return false;
    };
    let mut stream = stream_of(input);
    let mut below = |count: usize| (stream.uniform() * count as f64) as usize;
    let queries = &compiled.model.queries;
    let Some(query) = queries.get(below(queries.len())) else {
        return false;
    };
    let other = Method::ALL[below(Method::ALL.len())];
    [Method::Exact, Method::Classes, other]
        .map(|method| answers(&compiled, query, method))
        .contains(&true)
}

fn answers(compiled: &Compiled, query: &Query, method: Method) -> bool {
    let overrides = LIMITS.into_iter().chain([("method", method.name())]);
    let overrides = Vec::from_iter(overrides.map(|(key, value)| (key.into(), value.into())));
    let Ok(settings) = &Settings::new(Some(query), &overrides) else {
        return false;
    };
    let task = Task {
        model: &compiled.model,
        query,
        settings,
    };
    let solved = task.solve(Context {
        seed: 1,
        control: Control {
            threads: 1,
            interrupt: &false.into(),
            deadline: Some(Instant::now() + PATIENCE),
            partners: Default::default(),
        },
        progress: &|_| {},
    });
    match &solved {
        Ok(answer) => {
            let (interval, method) = (answer.overall.interval, method.name());
            assert!(
                interval.low <= interval.high,
                "`{method}` gives no interval\n{}: {interval:?}",
                query.name
            );
        }
        Err(Problem::Refused(diagnostic) | Problem::Failed { diagnostic, .. }) => {
            check_messages([&**diagnostic], &compiled.sources);
        }
    }
    solved.is_ok()
}

/// A net must be well-formed XML.
pub fn export_net(input: &[u8]) -> bool {
    let Some(Compiled { model, sources, .. }) = compile(input) else {
        return false;
    };
    let net = export::pnml(&model, "net");
    match &net {
        Ok((text, warnings)) => {
            check_messages(warnings, &sources);
            roxmltree::Document::parse(text).expect("a net is XML");
        }
        Err(error) => check_messages([error], &sources),
    }
    net.is_ok()
}
