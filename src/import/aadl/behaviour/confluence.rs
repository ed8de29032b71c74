//! Looks for states in which the order of two reactions decides where the system comes to rest.
//!
//! It takes random walks on which rare failures are common. So it never warns without cause, and in a
//! large system it may miss one.

use std::collections::HashSet;

use super::fixpoint::Resolved;
use super::{Move, Tier, Timing, joined};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::EntityRef;
use crate::random::{Stream, StreamKey};

/// In gates and moves looked at: some tens of milliseconds.
const MOST_WORK: usize = 4_000_000;
const MOST_WALKS: u64 = 200;
const TIMED_STEPS: usize = 20;
/// For each machine. More than that is an endless loop, which the solvers report.
const STEPS_AT_ONCE: usize = 20;

/// The state of each machine.
type States = Vec<usize>;

struct Walker<'a> {
    resolved: &'a Resolved,
    priorities: &'a [i64],
    values: Vec<bool>,
    work: usize,
    blamed: HashSet<(Span, Span)>,
    warnings: Vec<Diagnostic>,
}

pub fn report(resolved: &Resolved, priorities: &[i64], diagnostics: &mut Vec<Diagnostic>) {
    let mut walker = Walker {
        resolved,
        priorities,
        values: Vec::new(),
        work: 0,
        blamed: HashSet::new(),
        warnings: Vec::new(),
    };
    if resolved
        .moves
        .iter()
        .filter(|step| is_reaction(step))
        .count()
        > 1
    {
        (0..MOST_WALKS).try_for_each(|number| walker.walk(number));
    }
    diagnostics.append(&mut walker.warnings);
}

fn is_reaction(step: &Move) -> bool {
    matches!(step.timing, Timing::Immediate(Tier::React | Tier::Switch))
}

/// That a switch of mode waits for the reactions is a rule, and no accident of order.
fn are_rivals(one: &Move, other: &Move) -> bool {
    match (&one.timing, &other.timing) {
        (Timing::Immediate(tier), Timing::Immediate(same)) => tier == same && is_reaction(one),
        _ => false,
    }
}

fn likeliest(step: &Move) -> usize {
    let weights = step.outcomes.iter().map(|(weight, _)| *weight).enumerate();
    (weights.max_by(|left, right| left.1.total_cmp(&right.1))).map_or(0, |(index, _)| index)
}

fn after(states: &States, step: &Move, outcome: usize) -> States {
    let mut states = states.clone();
    (step.outcomes[outcome].1.iter())
        .for_each(|target| states[target.machine.index()] = target.index);
    states
}

/// Each method gives `None` once the work is spent.
impl Walker<'_> {
    fn walk(&mut self, number: u64) -> Option<()> {
        let mut stream = Stream::new(StreamKey::new(0, "order", 0), number);
        let mut below = |count: usize| (stream.uniform() * count as f64) as usize;
        let mut states: States = self
            .resolved
            .machines
            .values()
            .map(|machine| machine.initial)
            .collect();
        let (moves, mut timed_steps) = (&self.resolved.moves, 0);
        for _ in 0..STEPS_AT_ONCE * (states.len() + TIMED_STEPS) {
            let enabled = self.enabled(&states)?;
            let Some(highest) = enabled.iter().map(|&step| self.priorities[step]).max() else {
                break;
            };
            timed_steps += usize::from(highest == 0);
            if timed_steps > TIMED_STEPS {
                break;
            }
            let mut first = enabled.clone();
            first.retain(|&step| self.priorities[step] == highest);
            let step = first[below(first.len())];
            for rival in enabled.into_iter().filter(|&rival| rival != step) {
                if are_rivals(&moves[step], &moves[rival]) {
                    self.compare(&states, [step, rival])?;
                }
            }
            // On some walks few draws go the unlikely way, and on others many.
            let outcome = match below(1 + number as usize % 4) {
                0 => below(moves[step].outcomes.len()),
                _ => likeliest(&moves[step]),
            };
            states = after(&states, &moves[step], outcome);
        }
        Some(())
    }

    fn enabled(&mut self, states: &States) -> Option<Vec<usize>> {
        let Resolved { circuit, moves, .. } = self.resolved;
        self.work += circuit.gates.len() + moves.len() + 50;
        circuit.evaluate(states, &mut self.values);
        let is_enabled = |&number: &usize| {
            let Move { sources, guard, .. } = &moves[number];
            self.values[guard.index()]
                && sources
                    .iter()
                    .all(|source| states[source.machine.index()] == source.index)
        };
        (self.work <= MOST_WORK).then(|| (0..moves.len()).filter(is_enabled).collect())
    }

    /// Both are enabled.
    fn compare(&mut self, states: &States, numbers: [usize; 2]) -> Option<()> {
        let steps = numbers.map(|number| &self.resolved.moves[number]);
        let spans = (
            steps[0].span.min(steps[1].span),
            steps[0].span.max(steps[1].span),
        );
        if self.blamed.contains(&spans) {
            return Some(());
        }
        let [one, other] = steps.map(|step| after(states, step, likeliest(step)));
        let commute = self.enabled(&one)?.contains(&numbers[1])
            && self.enabled(&other)?.contains(&numbers[0]);
        if !commute && self.settled(one)? != self.settled(other)? {
            self.blamed.insert(spans);
            self.warnings.push(self.warning(numbers));
        }
        Some(())
    }

    fn settled(&mut self, mut states: States) -> Option<States> {
        for _ in 0..STEPS_AT_ONCE * states.len() {
            let first = self
                .enabled(&states)?
                .into_iter()
                .max_by_key(|&step| self.priorities[step]);
            let Some(step) = first.filter(|&step| self.priorities[step] > 0) else {
                return Some(states);
            };
            let step = &self.resolved.moves[step];
            states = after(&states, step, likeliest(step));
        }
        Some(States::new())
    }

    fn warning(&self, numbers: [usize; 2]) -> Diagnostic {
        let steps = numbers.map(|number| &self.resolved.moves[number]);
        let [first, second] = steps.map(|step| {
            joined(
                &self.resolved.machines[step.sources[0].machine].component,
                &step.name,
            )
        });
        let rule = match self.priorities[numbers[0]] == self.priorities[numbers[1]] {
            true => "each is taken to go first equally often".into(),
            false => format!(
                "`{first}` is taken to go first: upstream components do, and on a cycle those declared earlier"
            ),
        };
        let message = format!(
            "`{first}` and `{second}` can be due at once, and the result depends on their order"
        );
        (Diagnostic::warning(steps[0].span, message).with_label(steps[1].span, "the other"))
            .with_note(rule)
    }
}
