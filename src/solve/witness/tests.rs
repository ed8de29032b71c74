//! What a report gets. The command line's tests check the paths themselves.

use super::*;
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

fn witness(text: &str, budget: Option<u64>, is_interrupted: bool) -> Option<Witness> {
    let model = &model_of(text);
    let query = &model.queries[0];
    let task = Task {
        model,
        query,
        settings: &Settings::new(Some(query), &[]).unwrap(),
    };
    let context = Context {
        seed: 1,
        control: Control {
            threads: 1,
            interrupt: &is_interrupted.into(),
            deadline: None,
        },
        progress: &|_| {},
    };
    task.witness(context, &[], budget).unwrap()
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
