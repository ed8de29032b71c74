//! CPU times of whole programs.

use std::error::Error;
use std::path::PathBuf;
use std::process::Command;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

pub type Outcome<Value> = Result<Value, Box<dyn Error>>;

fn children_seconds() -> Outcome<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 * 1e-6)
}

/// The CPU time, and what the program printed.
pub fn timed(command: &mut Command) -> Outcome<(f64, String)> {
    let before = children_seconds()?;
    let output = command.output()?;
    if !output.status.success() {
        let message = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{command:?} failed: {message}").into());
    }
    Ok((
        children_seconds()? - before,
        String::from_utf8(output.stdout)?,
    ))
}

/// The programs take turns, and each counts with the least CPU time that it needed.
pub fn least_seconds<const COUNT: usize>(
    turns: usize,
    mut commands: [Command; COUNT],
) -> Outcome<[f64; COUNT]> {
    let mut least = [f64::INFINITY; COUNT];
    for _ in 0..turns {
        for (least, command) in least.iter_mut().zip(&mut commands) {
            *least = least.min(timed(command)?.0);
        }
    }
    Ok(least)
}

/// Plain simulation of a fixed number of paths. The flags hold no spaces of their own.
pub fn simulation(files: &[PathBuf], flags: &str, paths: u64, threads: usize) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_smcc"));
    let fixed = format!("--method mc --seed 1 --json --samples {paths} --threads {threads}");
    command
        .arg("run")
        .args(files)
        .args(flags.split_whitespace())
        .args(fixed.split(' '));
    command
}

/// The files of a model such as `ctmc/polling/polling.5`, in the copy of the Quantitative
/// Verification Benchmark Set that the command line names.
pub fn benchmark_files(model: &str) -> Option<Vec<PathBuf>> {
    let folder = PathBuf::from(
        std::env::args()
            .skip(1)
            .find(|word| !word.starts_with("--"))?,
    );
    let model = folder.join(format!("{model}.prism"));
    let properties = model
        .with_file_name(model.parent()?.file_name()?)
        .with_extension("props");
    Some(vec![model, properties])
}
