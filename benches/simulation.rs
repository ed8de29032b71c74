//! smcc beside simulators written for one model each, and the time to its first path.
//!
//! Both sides run as programs, on one thread, for the same number of paths. They take turns, and
//! each counts with the least CPU time that it needed, start-up and compilation included.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

const REPETITIONS: usize = 5;

/// The model, its query, the number of paths, and the most that smcc may take over the baseline.
const CASES: [(&str, &str, &str, f64); 2] = [
    ("vilar", "complex", "100", 2.0),
    ("cbtc", "collision", "100000", 3.0),
];

const FIRST_PATH_SECONDS: f64 = 0.1;

type Outcome<Value> = Result<Value, Box<dyn Error>>;

fn children_seconds() -> Outcome<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 * 1e-6)
}

fn cpu_seconds(command: &mut Command) -> Outcome<f64> {
    let before = children_seconds()?;
    if !command.stdout(Stdio::null()).status()?.success() {
        return Err(format!("{command:?} failed").into());
    }
    Ok(children_seconds()? - before)
}

fn least_seconds<const COUNT: usize>(mut commands: [Command; COUNT]) -> Outcome<[f64; COUNT]> {
    let mut least = [f64::INFINITY; COUNT];
    for _ in 0..REPETITIONS {
        for (least, command) in least.iter_mut().zip(&mut commands) {
            *least = least.min(cpu_seconds(command)?);
        }
    }
    Ok(least)
}

/// It is a package of its own, so that it keeps its own optimisation settings.
fn build_baseline() -> Outcome<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("baseline");
    let mut build = Command::new(env!("CARGO"));
    build.args([
        "build",
        "--quiet",
        "--release",
        "--locked",
        "--manifest-path",
        "benches/baseline/Cargo.toml",
    ]);
    cpu_seconds(build.arg("--target-dir").arg(&folder))?;
    Ok(folder.join("release/baseline"))
}

fn smcc(model: &str, query: &str, paths: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_smcc"));
    command.arg("run").arg(format!("examples/{model}.sha"));
    command.args([
        "--only",
        query,
        "--samples",
        paths,
        "--method",
        "mc",
        "--threads",
        "1",
        "--seed",
        "1",
    ]);
    command
}

fn main() -> Outcome<ExitCode> {
    let (baseline, mut holds) = (build_baseline()?, true);
    for (model, query, paths, target) in CASES {
        let mut by_hand = Command::new(&baseline);
        by_hand.args([model, paths]);
        let [compiled, by_hand] = least_seconds([smcc(model, query, paths), by_hand])?;
        let ratio = compiled / by_hand;
        println!(
            "{model:<6}{compiled:>6.2} s, by hand {by_hand:.2} s: ratio {ratio:.2} (at most {target})"
        );
        holds &= ratio <= target;
    }
    let [start] = least_seconds([smcc("cbtc", "collision", "1")])?;
    println!(
        "cbtc, from the command through its first path: {:.0} ms (under {:.0})",
        1e3 * start,
        1e3 * FIRST_PATH_SECONDS
    );
    Ok(if holds && start < FIRST_PATH_SECONDS {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
