//! Runs a method's paths, and tells how they ended in the terms of an answer.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::atomic::AtomicBool;

use super::{Context, Operand, Problem, Progress, Stopped};
use crate::sample::Stop;
use crate::sample::batch::{Ending, Fold};
use crate::sample::ranks::Portable;
use crate::sample::stage::fold_kept;

/// Runs the paths through a fold. Gives the reason, if something outside the fold ended it.
/// `basis` is as for [`fold_kept`].
pub fn drive<Item: Portable, Job, State: Fold<Item> + Portable>(
    context: Context,
    paths: Range<u64>,
    basis: &dyn Debug,
    new_job: impl Fn() -> Job + Sync,
    state: &mut State,
    progress: impl Fn(&State) -> Progress,
) -> Result<Option<Stopped>, Problem>
where
    Job: FnMut(u64, &AtomicBool) -> Result<Item, (Stop, Operand)>,
{
    let watch = |state: &State| (context.progress)(progress(state));
    outside_stop(fold_kept(
        context.control,
        paths,
        basis,
        new_job,
        state,
        watch,
    ))
}

pub fn outside_stop(ending: Ending<(Stop, Operand)>) -> Result<Option<Stopped>, Problem> {
    match ending {
        Ending::Finished => Ok(None),
        Ending::Halted(halt) => Ok(Some(halt.into())),
        Ending::Failed((Stop::Cancelled, _)) => Ok(Some(Stopped::Interrupt)),
        Ending::Failed((Stop::Failed(failure), operand)) => Err(Problem::Failed {
            replay: Some((failure.path, operand)),
            diagnostic: Box::new(failure.diagnostic),
        }),
    }
}
