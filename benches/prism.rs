//! smcc beside PRISM's simulator: `cargo bench --bench prism -- FOLDER`.
//!
//! Each simulates some paths, and then three times as many. The difference in CPU time is the cost
//! of paths alone, without start-up, compilation or the warm-up of PRISM's virtual machine.

mod timing;

use std::path::PathBuf;
use std::process::{Command, ExitCode};

use timing::{Outcome, benchmark_files, least_seconds, simulation, timed};

const TARGET: f64 = 50.0;
/// smcc needs this many times the paths for a time that can be measured.
const MORE_PATHS: u64 = 10;

/// The model, its constants, the property, and paths that take PRISM a few seconds.
const CASES: [(&str, &str, &str, u64); 6] = [
    ("ctmc/tandem/tandem", "c=31,T=1000,t=0.2", "network", 500),
    ("ctmc/cluster/cluster", "N=16,T=2000,t=20", "qos1", 3000),
    ("ctmc/polling/polling.5", "T=16", "served", 1000),
    (
        "ctmc/embedded/embedded",
        "MAX_COUNT=2,T=12",
        "failure_T",
        2000,
    ),
    (
        "dtmc/crowds/crowds",
        "TotalRuns=5,CrowdSize=20",
        "positive",
        10_000,
    ),
    ("dtmc/nand/nand", "N=60,K=1", "reliable", 3000),
];

fn prism(files: &[PathBuf], constants: &str, property: &str, paths: u64) -> Command {
    let mut command = Command::new("prism");
    let flags =
        format!("-const {constants} -prop {property} -sim -simpathlen 1000000 -simsamples {paths}");
    command.args(files).args(flags.split(' '));
    command
}

/// In microseconds.
fn path_cost(turns: usize, paths: u64, command: impl Fn(u64) -> Command) -> Outcome<f64> {
    let [few, many] = least_seconds(turns, [command(paths), command(3 * paths)])?;
    Ok(1e6 * (many - few) / (2 * paths) as f64)
}

fn main() -> Outcome<ExitCode> {
    let Ok((_, version)) = timed(Command::new("prism").arg("-version")) else {
        println!("skipped: there is no `prism` on PATH");
        return Ok(ExitCode::SUCCESS);
    };
    print!("{version}");
    let mut logarithms = 0.0;
    for (model, constants, property, paths) in CASES {
        let files = benchmark_files(model)
            .ok_or("name the folder of the Quantitative Verification Benchmark Set")?;
        let flags = format!("-D {constants} --only {property}");
        let theirs = path_cost(1, paths, |paths| prism(&files, constants, property, paths))?;
        let ours = path_cost(3, MORE_PATHS * paths, |paths| {
            simulation(&files, &flags, paths, 1)
        })?;
        println!(
            "{model}: a path takes {ours:.2} µs, in PRISM {theirs:.0} µs: {:.0} times",
            theirs / ours
        );
        logarithms += (theirs / ours).ln();
    }
    let mean = (logarithms / CASES.len() as f64).exp();
    println!("geometric mean: {mean:.0} times (at least {TARGET})");
    Ok(ExitCode::from(u8::from(mean < TARGET)))
}
