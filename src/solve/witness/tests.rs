//! What a report gets, and that steered paths can be drawn again. The command line's tests check
//! the paths themselves.

use super::*;
use crate::fuzz::models::{Features, Writer};
use crate::ir::{Model, Query};
use crate::runtime::instant;
use crate::sample::SeriesKind;
use crate::sample::batch::Control;
use crate::sha::model_of;
use crate::solve::Settings;

const TANK: &str = "
automaton Tank {
    var level: real = 0;
    var fills: int = 0;
    flow level' = 1;
    initial location Open;
    location Full;
    Open -> Full when level >= 2 { fills += 1; }
}
query Pr(eventually Tank.Full && Tank.fills > 0);
";

const RARE: &str = "
net Queue {
    place jobs = 1;
    arrive: 0 -> jobs rate 1;
    leave: jobs -> 0 rate 4;
}
query Pr(Queue.jobs > 0 until Queue.jobs >= 20);
";

fn with_task<Found>(
    (model, query): (&Model, &Query),
    is_interrupted: bool,
    work: impl FnOnce(Task, Context) -> Found,
) -> Found {
    let limit = [("max_steps".into(), "300".into())];
    let task = Task {
        model,
        query,
        settings: &Settings::new(Some(query), &limit).unwrap(),
    };
    let context = Context {
        seed: 1,
        control: Control {
            threads: 1,
            interrupt: &is_interrupted.into(),
            deadline: None,
            partners: Default::default(),
        },
        progress: &|_| {},
    };
    work(task, context)
}

fn witness(text: &str, budget: Option<u64>, is_interrupted: bool) -> Option<Witness> {
    let model = &model_of(text);
    with_task(
        (model, &model.queries[0]),
        is_interrupted,
        |task, context| task.witness(context, &[], budget).unwrap(),
    )
}

/// Says whether the turn found a path. It must then hit again, and be recorded to its end.
fn is_replayed(task: Task, context: Context, turn: Turn, text: &str) -> bool {
    let Turn::Found(plan, course, origin) = turn else {
        return false;
    };
    let recorder = Recorder::listing(&task.experiment(Operand::Left), *plan, &[]).unwrap();
    let confirmed = task.confirmed(context, recorder, course, origin);
    let trail = confirmed.unwrap_or_else(|problem| panic!("{text}\n{origin:?}: {problem:?}"));
    let (trail, mut last) = (trail.unwrap(), 0.0);
    let recorded = trail.record(&mut |row| {
        assert!(row.time >= last, "{text}");
        last = row.time;
        ControlFlow::Continue(())
    });
    assert!(recorded.is_ok(), "{text}");
    assert!(
        trail.end <= instant::end_of(last) || trail.end.is_infinite(),
        "{text}"
    );
    true
}

#[test]
fn steered_paths_of_generated_models_are_drawn_again_exactly() {
    use Features::{ClosedForm, Discrete, Noisy, Numeric};
    let count = crate::fuzz::case_count(12);
    let mut replayed = [0, 0];
    for (seed, features) in (0..count).zip([Discrete, ClosedForm, Numeric, Noisy].iter().cycle()) {
        let text = &Writer::model(seed, *features);
        let model = &model_of(text);
        for query in &model.queries[..2] {
            for (method, count) in [steered::by_tilting, steered::by_splitting]
                .iter()
                .zip(&mut replayed)
            {
                with_task((model, query), false, |task, context| {
                    let (turn, _) = method(task, context, 50_000);
                    *count += u32::from(is_replayed(task, context, turn, text));
                });
            }
        }
    }
    println!("{replayed:?} tilted and split paths were drawn again");
    assert!(replayed.iter().all(|&count| count >= 3));
}

#[test]
fn a_flow_has_moments_between_the_edges_even_without_a_horizon() {
    let Witness { history, origin } = witness(TANK, None, false).unwrap();
    assert_eq!((origin, history.omitted), (Origin::Plain { path: 0 }, 0));
    let column = |name| {
        (history.columns.iter())
            .position(|series| series.name == name)
            .unwrap()
    };
    assert_eq!(
        ["Tank", "Tank.fills", "Tank.level"].map(|name| history.columns[column(name)].kind),
        [SeriesKind::Named, SeriesKind::Stepped, SeriesKind::Flowing]
    );
    assert!(history.moments.len() > 100);
    for moment in &history.moments {
        assert_eq!(moment.values[column("Tank.level")].parse(), Ok(moment.time));
        assert_eq!(moment.edges.len(), usize::from(moment.time == 2.0));
    }
}

#[test]
fn the_budget_decides_whether_a_path_is_found_but_not_which() {
    let times = |budget| {
        let moments = witness(RARE, Some(budget), false)?.history.moments;
        Some(Vec::from_iter(moments.iter().map(|moment| moment.time)))
    };
    assert_eq!(times(1000), None);
    assert_eq!(times(10_000_000).unwrap(), times(u64::MAX).unwrap());
}

#[test]
fn an_interruption_ends_a_search_that_has_no_other_end() {
    let impossible = RARE.replace(">= 20", "< 0");
    assert!(witness(&impossible, Some(u64::MAX), true).is_none());
}
