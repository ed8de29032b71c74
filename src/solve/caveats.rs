//! What a simulation leaves out of an answer.

use crate::plan::Plan;
use crate::sample::Sampler;

pub const NOISE_NOTE: &str = "flows with noise are solved in steps, and the interval leaves out \
    any bias of those steps; compare a run with a smaller `--set step=T`";

pub fn engine_notes(samplers: &[&Sampler], undecided: u64) -> Vec<String> {
    let mut notes = Vec::new();
    let strictest = samplers.iter().min_by_key(|sampler| sampler.max_steps());
    if let Some(sampler) = strictest.filter(|_| undecided > 0) {
        let which = format!("{undecided} of the paths");
        notes.push(undecided_note(&which, sampler.plan(), sampler.max_steps()));
    }
    if samplers.iter().any(|sampler| sampler.has_noise()) {
        notes.push(NOISE_NOTE.into());
    }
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
