//! One copy's attempt at the next level.

use std::sync::atomic::{AtomicBool, Ordering};

use super::patience::{Patience, leg_length};
use super::population::{Particle, stratum};
use crate::random::Stream;
use crate::sample::{Brancher, Reached, Stop};

pub enum Fate {
    Risen(Box<Particle>),
    /// It satisfied the formula, and has this weight.
    Hit(f64),
    Undecided(f64),
    Lost,
}

pub struct Attempt {
    pub fate: Fate,
    pub steps: u64,
    /// The last one that it began.
    pub leg: usize,
    /// As the copy was given it.
    pub stream: Stream,
}

/// `levels` has one for each way, and the copy need reach only one.
pub fn attempt(
    brancher: &Brancher,
    (parent, weight): (&Particle, f64),
    levels: &[f64],
    patience: &Patience,
    mut stream: Stream,
    cancel: &AtomicBool,
) -> Result<Attempt, Stop> {
    let luck = stream.uniform();
    let mut branch = brancher.branch(parent.branch.as_ref(), stream)?;
    let before = brancher.steps(&branch);
    brancher.aim(&mut branch, levels)?;
    let mut leg = 0;
    let reached = loop {
        let reached = brancher.advance(&mut branch, leg_length(leg))?;
        if cancel.load(Ordering::Relaxed) {
            return Err(Stop::Cancelled);
        } else if reached != Reached::Nothing || luck >= patience.share(leg + 1) {
            break reached;
        }
        leg += 1;
    };
    let (weight, steps) = (
        weight / patience.share(leg),
        brancher.steps(&branch) - before,
    );
    let fate = match reached {
        Reached::Nothing | Reached::Verdict(false) => Fate::Lost,
        Reached::Verdict(true) => Fate::Hit(weight),
        Reached::StepLimit => Fate::Undecided(weight),
        Reached::Level => {
            let way = match levels {
                [_] => 0,
                _ => leading_way(&brancher.scores(&mut branch)?, levels),
            };
            Fate::Risen(Box::new(Particle {
                stratum: stratum(way, brancher.lateness(&branch)),
                branch: Some(branch),
                weight,
                place: None,
            }))
        }
    };
    Ok(Attempt {
        fate,
        steps,
        leg,
        stream,
    })
}

fn leading_way(scores: &[f64], levels: &[f64]) -> usize {
    let lead = |way: usize| scores[way] - levels[way];
    (0..levels.len()).fold(
        0,
        |best, way| if lead(way) > lead(best) { way } else { best },
    )
}

/// What the attempts at one level have come to.
#[derive(Default)]
pub struct Harvest {
    pub risen: Vec<Particle>,
    /// Weights, like `undecided`.
    pub hit: f64,
    pub undecided: f64,
}

impl Harvest {
    pub fn add(&mut self, fate: Fate) {
        match fate {
            Fate::Risen(particle) => self.risen.push(*particle),
            Fate::Hit(weight) => self.hit += weight,
            Fate::Undecided(weight) => self.undecided += weight,
            Fate::Lost => {}
        }
    }
}
