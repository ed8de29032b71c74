//! Every method is broken off again and again, and every fold of version 1 is read.

use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::*;
use crate::diagnostic::Sources;
use crate::load::{Input, load};
use crate::sample::batch::{Control, lock};
use crate::sample::ranks::Portable;
use crate::sample::stage::{Journal, Partners, Role, Snapshot};
use crate::solve::survey::Survey;
use crate::solve::{Context, Settings, Task, entropy, rare, split, steady, svm};
use crate::stats::*;

/// With the stages that have begun in this run.
#[derive(Default)]
struct Memory(Mutex<(Vec<Vec<u8>>, usize)>);

fn cbor(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).unwrap();
    bytes
}

impl Journal for Memory {
    fn advance(&self) -> Option<Stage> {
        let (stages, begun) = &mut *lock(&self.0);
        *begun += 1;
        Some(ciborium::from_reader(&stages.get(*begun - 1)?[..]).unwrap())
    }

    fn set_aside(&self) {
        panic!("the same build drew other paths");
    }

    fn is_due(&self) -> bool {
        true
    }

    fn keep(&self, stage: Stage) {
        let (stages, begun) = &mut *lock(&self.0);
        stages.resize(stages.len().max(*begun), Vec::new());
        stages[*begun - 1] = cbor(&stage);
    }
}

/// None if the time ran out.
fn solve(task: Task, threads: usize, within: Option<(Duration, &Memory)>) -> Option<Vec<u8>> {
    let control = Control {
        threads,
        interrupt: &false.into(),
        deadline: within.map(|(time, _)| Instant::now() + time),
        partners: Partners {
            role: Role::Alone,
            journal: within.map(|(_, memory)| memory as &dyn Journal),
        },
    };
    let context = Context {
        seed: 1,
        control,
        progress: &|_| {},
    };
    let answer = Answer {
        seconds: 0.0,
        ..task.solve(context).unwrap()
    };
    (!control.is_cut_short()).then(|| cbor(&answer))
}

#[test]
fn every_method_goes_on_to_the_answer_of_an_unbroken_run() {
    let input = Input {
        files: &[PathBuf::from("tests/checkpoints/methods.sha")],
        constants: Vec::new(),
        queries: &[],
        watches: &[],
        watch_option: None,
        choices: Default::default(),
    };
    let model = &load(input, &mut Sources::default()).0.unwrap().model;
    for query in &model.queries {
        let settings = &Settings::new(Some(query), &[]).unwrap();
        let task = Task {
            model,
            query,
            settings,
        };
        let (unbroken, memory) = (solve(task, 1, None), Memory::default());
        let resumed = (0..60).find_map(|attempt| {
            lock(&memory.0).1 = 0;
            let time = Duration::from_millis(5).mul_f64(1.3_f64.powi(attempt));
            solve(task, 1 + attempt as usize % 3, Some((time, &memory)))
        });
        assert!(resumed == unbroken, "{}", query.name);
    }
}

/// Nothing may be dropped in reading, or filled in. Nor on the way to another rank, whose messages
/// have no names, so that no field can be left out or flattened.
fn is_read_whole<State: Portable>(state: &Snapshot) -> bool {
    let read: State = state.restore().unwrap();
    let sent: State = postcard::from_bytes(&postcard::to_stdvec(&read).unwrap()).unwrap();
    cbor(&Snapshot::of(&sent)) == cbor(state)
}

#[test]
fn every_fold_of_version_1_is_read_whole() {
    type Test = fn(&Snapshot) -> bool;
    let pilot: Test = is_read_whole::<rare::Pilot>;
    let stored: [(&str, &[Test]); 14] = [
        ("mc", &[is_read_whole::<Survey<Proportion>>]),
        ("apmc", &[is_read_whole::<Survey<Hoeffding>>]),
        ("sprt", &[is_read_whole::<Survey<Proportion>>]),
        ("ssp", &[is_read_whole::<Survey<Proportion>>]),
        ("bht", &[is_read_whole::<Survey<Proportion>>]),
        ("bounded_mean", &[is_read_whole::<Survey<BoundedMean>>]),
        ("mean", &[is_read_whole::<Survey<AsymptoticMean>>]),
        ("quantile", &[is_read_whole::<Survey<Quantile>>]),
        ("distribution", &[is_read_whole::<Survey<Distribution>>]),
        ("steady", &[is_read_whole::<steady::Round>]),
        ("ce", &[pilot, is_read_whole::<entropy::Weighing>]),
        ("split", &[pilot, is_read_whole::<split::Tally>]),
        (
            "svm",
            &[pilot, is_read_whole::<svm::Rounds<Study<WeightedShare>>>],
        ),
        ("svm_biet", &[is_read_whole::<svm::Rounds<svm::Effective>>]),
    ];
    for (query, tests) in stored {
        let bytes = std::fs::read(format!("tests/checkpoints/version1/{query}.ckpt")).unwrap();
        let checkpoint = Checkpoint::read(&bytes).unwrap();
        let stages = &checkpoint.queries[query][0].stages;
        assert!(stages.len() >= tests.len(), "{query}");
        for (index, stage) in stages.iter().enumerate() {
            assert!(tests[index.min(tests.len() - 1)](&stage.state), "{query}");
        }
    }
}

#[test]
fn any_change_to_a_file_is_noticed() {
    let whole = std::fs::read("tests/checkpoints/version1/stored.ckpt").unwrap();
    assert!(Checkpoint::read(&whole).is_ok());
    for place in 0..whole.len() {
        let mut changed = whole.clone();
        changed[place] ^= 1;
        assert!(Checkpoint::read(&changed).is_err(), "{place}");
        assert!(Checkpoint::read(&whole[..place]).is_err(), "{place}");
    }
}
