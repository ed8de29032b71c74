//! What a simulation leaves out of an answer.

use crate::plan::Plan;
use crate::sample::Sampler;

const NOISE_NOTE: &str = "flows with noise are solved in steps, and the interval leaves out \
    any bias of those steps; compare a run with a smaller `--set step=T`";

const OPAQUE_NOTE: &str = "a flow or a rate calls a function whose loops depend on the state, or \
    which is very long, so the solver may step over a brief pulse in it; compare a run with `--set step=T`";

/// On the steps in which flows are solved.
pub fn solver_notes<'a>(
    plans: impl IntoIterator<Item = &'a Plan>,
    has_noise: bool,
) -> impl Iterator<Item = String> {
    let notes = [
        (has_noise, NOISE_NOTE),
        (plans.into_iter().any(Plan::has_opaque_flow), OPAQUE_NOTE),
    ];
    notes
        .into_iter()
        .filter(|note| note.0)
        .map(|note| note.1.into())
}

pub fn engine_notes(samplers: &[&Sampler], undecided: u64) -> Vec<String> {
    let mut notes = Vec::new();
    let strictest = samplers.iter().min_by_key(|sampler| sampler.max_steps());
    if let Some(sampler) = strictest.filter(|_| undecided > 0) {
        let which = format!("{undecided} of the paths");
        notes.push(undecided_note(&which, sampler.plan(), sampler.max_steps()));
    }
    let has_noise = samplers.iter().any(|sampler| sampler.has_noise());
    notes.extend(solver_notes(samplers.iter().map(|it| it.plan()), has_noise));
    notes
}

pub fn undecided_note(which: &str, plan: &Plan, max_steps: u64) -> String {
    let advice = match plan.is_bounded {
        true => "shorten the query's horizon",
        false => "bound the query in time",
    };
    format!(
        "{which} had not ended after {max_steps} steps, and the interval allows for whatever they \
         would have done; {advice}, or raise `--set max_steps=N`"
    )
}
