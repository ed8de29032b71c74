//! Runs that a launcher has started. Those with `mpirun` need the feature `mpi` and Open MPI.

use super::*;

fn with_variables(variables: &str) -> Ran {
    let variables = variables
        .split(' ')
        .map(|pair| pair.split_once('=').unwrap());
    let mut smcc = command("run examples/coin.sha --only chance");
    smcc.envs(variables).output().unwrap().into()
}

#[test]
fn a_single_run_inside_a_job_is_no_rank() {
    for variables in [
        "SLURM_JOB_ID=7 SLURM_NTASKS=8 SLURM_NPROCS=8 SLURM_PROCID=0",
        "SLURM_ARRAY_TASK_ID=3 SLURM_ARRAY_TASK_COUNT=10 SLURM_NTASKS=1",
        "SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=1",
        "SLURM_STEP_NUM_TASKS=8 OMPI_COMM_WORLD_SIZE=1",
        "SLURM_STEP_NUM_TASKS=8 SMCC_ALONE=1",
    ] {
        with_variables(variables).exits(0).says("seed");
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_to_be_one_of_several_ranks() {
    for variable in ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"] {
        let ran = with_variables(&format!("{variable}=3")).exits(2);
        assert!(
            ran.says("started as 3 ranks")
                .says("--features mpi")
                .stdout
                .is_empty()
        );
    }
}

#[cfg(feature = "mpi")]
mod connected {
    use super::super::checkpoints::{SWEEP, Saved, signal, timeless};
    use super::*;

    const SMCC: &str = env!("CARGO_BIN_EXE_smcc");
    const ENDLESS: &str = "examples/coin.sha --only chance --only above --samples 1e15 --json";

    /// The ranks talk by TCP on the loopback interface, as they would between machines.
    fn mpirun(ranks: &[(usize, &str, &str)]) -> Command {
        let mut mpirun = Command::new("mpirun");
        let options = "--allow-run-as-root --oversubscribe --bind-to none --timeout 600 --mca pml ob1 \
            --mca btl self,tcp --mca btl_tcp_if_include lo --mca oob_tcp_if_include lo";
        mpirun.args(options.split_whitespace());
        for (index, (count, program, arguments)) in ranks.iter().enumerate() {
            mpirun.args((index > 0).then_some(":"));
            mpirun.args(["-n", &count.to_string(), program, "run"]);
            mpirun.args(shlex::split(arguments).unwrap());
        }
        mpirun
    }

    fn on_three(arguments: &str) -> Ran {
        mpirun(&[(3, SMCC, arguments)]).output().unwrap().into()
    }

    #[test]
    fn three_ranks_give_the_answers_of_one_machine() {
        let run = "tests/checkpoints/methods.sha --json --threads 2";
        let spread = on_three(run).says("other ranks sent");
        let alone = smcc(&format!("run {run} --seed {}", spread.document()["seed"]));
        assert_eq!(
            (timeless(&spread), spread.code),
            (timeless(&alone), alone.code)
        );
        assert!(!spread.stderr.contains("sent 0 results") && !spread.stderr.contains("warning"));
    }

    #[test]
    fn a_sweep_with_exact_answers_gives_the_same_report() {
        let folder = TempDir::new().unwrap();
        let page = folder.path().join("page.html");
        let run = format!(
            "tests/checkpoints/methods.sha --query 'Pr(jobs > 0 until Queues.second >= capacity)' \
             --query 'Pr(eventually[0, 9] Pump.wear > 5)' --sweep capacity=25,3 --set budget=1e9 \
             --seed 1 --json --report '{}'",
            page.display()
        );
        let drawings = || {
            let text = std::fs::read_to_string(&page).unwrap();
            std::fs::remove_file(&page).unwrap();
            let drawing = |rest: &str| rest.split_once("</svg>").unwrap().0.to_owned();
            Vec::from_iter(text.split("<svg").skip(1).map(drawing))
        };
        let (spread, of_ranks) = (on_three(&run).exits(0), drawings());
        let (alone, of_one) = (smcc(&format!("run {run}")).exits(0), drawings());
        assert_eq!(timeless(&spread), timeless(&alone));
        assert!(of_ranks == of_one && of_one.len() >= 4);
    }

    #[test]
    fn failures_and_errors_are_reported_once() {
        let rarely = model(
            "var x: 0..1 = 0; automaton A { slip: rate 1e-6 { x += 2; } }
             query fails = Pr(eventually[0, 1] x == 1) with method = mc, samples = 1e9;
             query after = Pr(x == 0) with samples = 100;",
        );
        for (code, run) in [
            (3, format!("{rarely} --seed 1 --json")),
            (2, "examples/errors/misspelt.sha".into()),
        ] {
            let (spread, alone) = (on_three(&run), smcc(&format!("run {run}")).exits(code));
            assert_eq!(spread.exits(code).stderr.matches(&alone.stderr).count(), 1);
        }
    }

    #[test]
    fn a_time_limit_ends_all_ranks() {
        let ran = on_three(&format!("{ENDLESS} --time-limit 2s")).exits(4);
        for result in ran.document()["results"].as_array().unwrap() {
            assert_eq!(result["stopped"], "time-limit");
        }
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_signal_to_any_rank_prints_what_is_known() {
        for name in ["INT", "TERM"] {
            let saved = Saved::new();
            let child = saved.under_way(mpirun(&[(3, SMCC, &format!("{ENDLESS} {saved}"))]));
            signal(name, ranks_of(&child).last().unwrap());
            let ran = Ran::from(child.wait_with_output().unwrap()).exits(4);
            assert_eq!(ran.result()["stopped"], "interrupt");
        }
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn killed_ranks_go_on_as_fewer() {
        let saved = Saved::new();
        let run = format!("{SWEEP} {saved} --threads 1");
        let child = saved.under_way(mpirun(&[(3, SMCC, &run)]));
        signal("KILL", &ranks_of(&child)[0]);
        assert!(child.wait_with_output().unwrap().stdout.is_empty());
        let resumed = Ran::from(mpirun(&[(2, SMCC, &run)]).output().unwrap());
        let unbroken = smcc(&format!("run {SWEEP} --seed {}", saved.seed()));
        assert_eq!(
            timeless(&resumed.says("going on from")),
            timeless(&unbroken)
        );
    }

    /// Their process ids, in the order in which they were started.
    #[cfg(target_os = "linux")]
    fn ranks_of(mpirun: &std::process::Child) -> Vec<String> {
        let pgrep = Command::new("pgrep")
            .args(["-P", &mpirun.id().to_string()])
            .output();
        let ids = Ran::from(pgrep.unwrap()).exits(0).stdout;
        ids.lines().map(String::from).collect()
    }

    #[test]
    fn a_rank_that_differs_is_refused() {
        let folder = TempDir::new().unwrap();
        let other = folder.path().join("smcc");
        // A child of this process that inherited an open copy would make it too busy to run.
        let copy = Command::new("sh")
            .args(["-c", r#"cp "$0" "$1" && echo >> "$1""#, SMCC])
            .arg(&other)
            .status();
        assert!(copy.unwrap().success());
        let coin = "examples/coin.sha";
        for (program, run, words) in [
            (other.to_str().unwrap(), coin, "rank 2 runs another build"),
            (
                SMCC,
                "examples/tiny.sha",
                "another text in the model's files",
            ),
            (SMCC, "examples/coin.sha -D p=0.4", "it has `-D p=0.4`"),
            (SMCC, "missing.sha", "rank 2 cannot load the model"),
        ] {
            let ran = mpirun(&[(2, SMCC, coin), (1, program, run)])
                .output()
                .unwrap();
            assert!(Ran::from(ran).exits(2).says(words).stdout.is_empty());
        }
    }
}
