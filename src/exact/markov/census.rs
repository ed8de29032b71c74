//! Tells early that a chain is far too large, by the birthday paradox.
//!
//! Two independent draws from any distribution over N states agree with a chance of at least 1 / N.
//! So if many short random walks from the frontier all end in different states, N is large.

use std::collections::HashSet;

use super::explore::Explorer;
use crate::exact::space::{Step, Stop, hash};
use crate::ir::EntityRef;
use crate::random::{Stream, StreamKey};

const LONGEST_WALK: usize = 10;
/// Where states have many moves, a walk is cut to about this many, and spreads widely all the same.
const MOVES_A_WALK: usize = 4000;
/// How many walks would end where another has, on average, if the chain were just within the limit.
const EXPECTED_MEETINGS: f64 = 18.0;
/// With that mean, so few have a chance of 3e-6.
const TELLING_MEETINGS: usize = 2;

pub(super) fn has_more_than(explorer: &mut Explorer, states: usize) -> bool {
    // A walk does not know the least number of steps that lead to its state.
    if (explorer.analysis.interest.frontiers.iter()).all(|(depth, _)| depth.is_finite()) {
        return false;
    }
    let walks = (2.0 * EXPECTED_MEETINGS * states as f64).sqrt() as usize;
    let mut stream = Stream::new(StreamKey::new(0, "census", 0), 0);
    let mut ends = HashSet::new();
    (1..=walks).all(|count| {
        let end = walk(explorer, &mut stream);
        end.map(|end| ends.insert(end)).is_ok() && count - ends.len() <= TELLING_MEETINGS
    })
}

/// Gives the hash of the last state. Each move is as likely as any other.
fn walk(explorer: &mut Explorer, stream: &mut Stream) -> Result<u64, Stop> {
    let Explorer {
        analysis,
        machine,
        mover,
        space,
        cost,
        ..
    } = explorer;
    let unexplored = (space.store.len() - space.chain.states()).max(1);
    let first = space.store.len() - 1 - stream.word() as usize % unexplored;
    space.store.load(first, &mut machine.words);
    let moves = (space.chain.matrix.entries() / space.chain.states()).max(1);
    let mut chosen = Vec::new();
    for _ in 0..(MOVES_A_WALK / moves).clamp(1, LONGEST_WALK) {
        let mut count = 0;
        let mut found = |Step { machine, .. }: Step| {
            count += 1;
            if stream.word().is_multiple_of(count) {
                chosen.clear();
                let in_state = machine
                    .written()
                    .filter(|id| !analysis.reduced.counters.contains(id));
                chosen.extend(in_state.map(|id| (id, machine.words[id.index()])));
            }
            Ok(())
        };
        machine.visit(*cost, |machine| {
            Ok(Explorer::is_open(analysis, machine, f64::MAX)
                && mover.expand(machine, &mut found)?)
        })?;
        chosen
            .drain(..)
            .for_each(|(id, word)| machine.words[id.index()] = word);
    }
    Ok(hash(
        analysis
            .reduced
            .variables
            .iter()
            .map(|id| machine.words[id.index()]),
    ))
}
