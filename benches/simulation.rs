//! smcc beside simulators written for one model each, and how its cost grows with instances and
//! shrinks with threads.
//!
//! Both sides run as programs, on one thread, for the same number of paths. Start-up and
//! compilation are included. `cargo bench --bench simulation -- FOLDER` adds the PRISM models.

mod timing;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;

use timing::{Outcome, benchmark_files, least_seconds, simulation, timed};

const TURNS: usize = 5;

/// The baseline's name, the model, its flags, the number of paths, and the most that smcc may take
/// over the baseline.
const CASES: [(&str, &str, &str, u64, f64); 6] = [
    (
        "tandem",
        "ctmc/tandem/tandem",
        "-D c=31,T=1000,t=0.2 --only network",
        20_000,
        1.25,
    ),
    (
        "cluster",
        "ctmc/cluster/cluster",
        "-D N=16,T=2000,t=20 --only qos1",
        300_000,
        2.0,
    ),
    ("vilar", "examples/vilar.sha", "--only complex", 100, 1.0),
    ("cbtc", "examples/cbtc.sha", "--only collision", 60_000, 1.5),
    (
        "pests",
        "benches/models/pests.sha",
        "--only predators",
        20_000,
        1.5,
    ),
    (
        "population",
        "benches/models/population.sha",
        "--only collapse",
        200_000,
        1.5,
    ),
];

/// It is a package of its own, so that it keeps its own optimisation settings.
fn build_baseline() -> Outcome<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("baseline");
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--release", "--locked", "--examples"]);
    build.args(["--manifest-path", "benches/baseline/Cargo.toml"]);
    timed(build.arg("--target-dir").arg(&folder))?;
    Ok(folder.join("release/examples/baseline"))
}

fn example(name: &str, flags: &str, paths: u64, threads: usize) -> Command {
    simulation(
        &[format!("examples/{name}.sha").into()],
        flags,
        paths,
        threads,
    )
}

fn beside_baselines() -> Outcome<bool> {
    let (baseline, mut holds) = (build_baseline()?, true);
    for (name, model, flags, paths, target) in CASES {
        let own = model.ends_with(".sha").then(|| vec![model.into()]);
        let Some(files) = own.or_else(|| benchmark_files(model)) else {
            println!(
                "{name}: skipped; name the folder of the Quantitative Verification Benchmark Set"
            );
            continue;
        };
        let mut by_hand = Command::new(&baseline);
        by_hand.args([name, &paths.to_string()]);
        let [compiled, by_hand] =
            least_seconds(TURNS, [simulation(&files, flags, paths, 1), by_hand])?;
        let ratio = compiled / by_hand;
        println!(
            "{name}: {compiled:.2} s, by hand {by_hand:.2} s: ratio {ratio:.2} (at most {target})"
        );
        holds &= ratio <= target;
    }
    Ok(holds)
}

fn steps(command: &mut Command) -> Outcome<f64> {
    let document: serde_json::Value = serde_json::from_str(&timed(command)?.1)?;
    Ok(document["results"][0]["steps"]
        .as_f64()
        .ok_or("no count of steps")?)
}

/// A step's cost is what more paths add to the first, so that compiling is left out.
fn with_instances() -> Outcome<bool> {
    let ring = |stations: u64, paths| example("ring", &format!("-D n={stations}"), paths, 1);
    let runs = || [ring(10, 1), ring(10, 2001), ring(1000, 1), ring(1000, 21)];
    let seconds = least_seconds(TURNS, runs())?;
    let steps = runs()
        .iter_mut()
        .map(steps)
        .collect::<Outcome<Vec<f64>>>()?;
    let [few, many] =
        [0, 2].map(|one| 1e9 * (seconds[one + 1] - seconds[one]) / (steps[one + 1] - steps[one]));
    println!(
        "ring: a step takes {few:.0} ns at n=10 and {many:.0} ns at n=1000: ratio {:.2} (at most 3)",
        many / few
    );
    let large = example("ring", "-D n=10000 --query Mean(at[0.001](served))", 1, 1);
    let [large, small] = least_seconds(TURNS, [large, example("cbtc", "--only collision", 1, 1)])?;
    println!(
        "through the first path: ring at n=10000 {large:.2} s (under 2), cbtc {small:.3} s (under 0.1)"
    );
    Ok(many <= 3.0 * few && large < 2.0 && small < 0.1)
}

/// By the clock on the wall.
fn with_threads() -> Outcome<bool> {
    let mut least = [f64::INFINITY; 2];
    for threads in (0..TURNS).flat_map(|_| [1, 2]) {
        let start = Instant::now();
        timed(&mut example("cbtc", "--only collision", 150_000, threads))?;
        least[threads - 1] = least[threads - 1].min(start.elapsed().as_secs_f64());
    }
    let gain = least[0] / least[1];
    println!("cbtc: two threads give {gain:.2} times one (at least 1.8)");
    Ok(gain >= 1.8)
}

fn main() -> Outcome<ExitCode> {
    let holds = beside_baselines()? & with_instances()? & with_threads()?;
    Ok(ExitCode::from(u8::from(!holds)))
}
