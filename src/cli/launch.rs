//! Whether this process is one of several that were started together.

use std::env;
use std::io::{self, IsTerminal};

use super::Exit;
use crate::sample::ranks::Link;

/// For a user who does want separate runs, one for each task.
const ALONE: &str = "SMCC_ALONE";

/// `mpirun` inside a Slurm job leaves Slurm's variable as it found it, so that one comes last.
/// `SLURM_NTASKS` would not do: it counts what was allocated, and a batch script has it too.
const RANK_COUNTS: [&str; 4] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
];

pub type Work<'a> = &'a (dyn Fn(Option<&Link>) -> Exit + Sync);

/// The work is given a link if there are other ranks.
pub fn launch(work: Work) -> Exit {
    match rank_count() {
        Some((ranks @ 2.., variable)) => together(ranks, variable, work),
        _ => work(None),
    }
}

/// With the variable that says so.
fn rank_count() -> Option<(usize, &'static str)> {
    let is_alone = env::var_os(ALONE).is_some_and(|value| !value.is_empty());
    let count = |name| Some((env::var(name).ok()?.parse().ok()?, name));
    let (ranks, variable) = RANK_COUNTS.into_iter().find_map(count)?;
    // A command that is typed into the shell of `srun --pty` starts once. Tasks have no terminal.
    let is_typed = variable.starts_with("SLURM") && io::stdin().is_terminal();
    (!is_alone && !is_typed).then_some((ranks, variable))
}

fn together(ranks: usize, variable: &str, work: Work) -> Exit {
    let (obstacle, remedy) = match connect(ranks, work) {
        Ok(exit) => return exit,
        Err(refusal) => refusal,
    };
    let message = format!("smcc was started as {ranks} ranks, but {obstacle}");
    let diagnostic = crate::diagnostic::Diagnostic::usage(message)
        .with_note(format!("`{variable}` is {ranks}"))
        .with_hint(remedy)
        .with_hint(format!(
            "if each is to be a run of its own, set `{ALONE}=1`"
        ));
    Err(super::refuse(&diagnostic, &Default::default()))
}

#[cfg(feature = "mpi")]
use super::mpi::connect;

#[cfg(not(feature = "mpi"))]
fn connect(_ranks: usize, _work: Work) -> Result<Exit, (&'static str, &'static str)> {
    Err((
        "this build has no MPI, so each would do the whole run",
        "build smcc with `--features mpi`",
    ))
}
