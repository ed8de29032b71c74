//! One path that shows the event: a copy that hit, with all its ancestors.

use std::sync::atomic::AtomicBool;

use super::attempt::{Fate, attempt};
use super::ladder;
use super::population::{Brood, Particle};
use super::scheme::Scheme;
use super::work::{Crew, Cut};
use crate::random::Stream;
use crate::rare::lottery::Lottery;
use crate::sample::{Course, Generation, Steering};

/// How many paths are meant to reach each level at first. It doubles until one hits.
const SURVIVORS: f64 = 32.0;

/// A copy that rose or hit.
struct Descendant {
    /// Its place in the family.
    parent: Option<usize>,
    stream: Stream,
    stage: usize,
}

/// `None` if the pilot did not reach the event.
pub fn example(crew: &mut Crew) -> Result<Option<Course>, Cut> {
    let rungs = ladder::find(crew)?.rungs;
    if rungs.is_empty() {
        return Ok(None);
    }
    let mut survivors = SURVIVORS;
    loop {
        if let Some(generations) = lineage(crew, &Scheme::first(&rungs, survivors))? {
            return Ok(Some(Course {
                steering: Steering::Split(generations),
                ..Course::plain(crew.fresh_key(), 0)
            }));
        }
        survivors *= 2.0;
    }
}

/// Runs the scheme once, on all threads, and draws one of its hits.
fn lineage(crew: &mut Crew, scheme: &Scheme) -> Result<Option<Vec<Generation>>, Cut> {
    let (brancher, own_key) = (crew.brancher, crew.fresh_key());
    let (mut draws, mut lottery) = (
        Stream::new(own_key, 0),
        Lottery::new(Stream::new(own_key, 1)),
    );
    let (mut population, mut family) = (vec![Particle::ROOT], Vec::new());
    for (index, stage) in scheme.stages.iter().enumerate() {
        let (key, mut risen) = (crew.fresh_key(), Vec::new());
        let brood = Brood::new(&mut population, &stage.allotment, draws.uniform());
        let job = |copy, cancel: &AtomicBool| {
            let (parent, stream) = (brood.parent(copy), Stream::new(key, copy));
            attempt(
                brancher,
                parent,
                &stage.levels,
                &stage.patience,
                stream,
                cancel,
            )
        };
        crew.attempt(brood.count(), job, |copy, made| {
            let place = Some(family.len());
            match made.fate {
                Fate::Risen(particle) => risen.push(Particle { place, ..*particle }),
                Fate::Hit(weight) => lottery.enter(libm::log(weight), family.len()),
                Fate::Undecided(_) | Fate::Lost => return,
            }
            family.push(Descendant {
                parent: brood.parent(copy).0.place,
                stream: made.stream,
                stage: index,
            });
        })?;
        population = risen;
    }
    Ok(lottery.winner().map(|hit| ancestry(&family, hit, scheme)))
}

fn ancestry(family: &[Descendant], last: usize, scheme: &Scheme) -> Vec<Generation> {
    let places = std::iter::successors(Some(last), |&place| family[place].parent);
    let mut generations = Vec::from_iter(places.map(|place| Generation {
        stream: family[place].stream,
        levels: scheme.stages[family[place].stage].levels.clone(),
    }));
    generations.reverse();
    generations
}
