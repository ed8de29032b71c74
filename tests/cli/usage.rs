//! Mistakes, failures, and the commands other than `run`.

use super::*;

#[test]
fn bad_usage_exits_with_two_and_says_what_to_change() {
    for (arguments, words) in [
        ("--samples 10 --precision 0.1", "contradict"),
        ("--precision -1", "expected `precision` to be a positive"),
        ("--confidence 95", "such as 0.95 or 95%"),
        ("--samples 2.5", "whole number"),
        ("--set indiference=1%", "did you mean `indifference`?"),
        ("--only chanse", "did you mean `chance`?"),
        ("-D p=0,5", "decimals take a point"),
        ("-D q=1", "`q`"),
        ("–seed 1", "in `–seed`: unexpected character `–` (U+2013)"),
        ("-D p＝1", "(U+FF1D), a full-width character; write `=`"),
        ("--threads 0", "--threads"),
        ("--time-limit soon", "such as 90s"),
        (
            "missing.sha",
            "cannot read `missing.sha`: there is no such file",
        ),
        (
            "docs",
            "cannot read `docs`: it is a folder without `.aadl` files",
        ),
    ] {
        let ran = smcc(&format!("run examples/coin.sha {arguments}"))
            .exits(2)
            .says(words);
        assert_eq!(ran.stdout, "");
    }
    let empty = model("");
    smcc(&format!("run {empty}")).exits(2).says("no queries");
}

#[test]
fn options_that_contradict_each_other_get_one_line() {
    for (arguments, line) in [
        (
            "run --json --csv",
            "`--json` and `--csv` contradict each other",
        ),
        (
            "run --method mc --method exact",
            "`--method` is given twice",
        ),
        (
            "run --method mc --set method=exact",
            "`method` is set twice",
        ),
        (
            "run -D p=0.1 -D p=0.2",
            "`-D` gives `p` two values, `0.1` and `0.2`",
        ),
        (
            "check -D p=0.1,p=0.2",
            "`-D` gives `p` two values, `0.1` and `0.2`",
        ),
        (
            "run --set or=inclusive,or=exclusive",
            "`--set` gives `or` two values",
        ),
        (
            "run -D p=0.1 --sweep p=0.2,0.3",
            "`p` is given both by `-D` and by `--sweep`",
        ),
        (
            "run --method exact --samples 10",
            "`exact` takes no number of samples",
        ),
        (
            "run --report a.html --checkpoint a.html",
            "`--report` would overwrite",
        ),
        (
            "simulate --witness chance --until 1 --path 2",
            "`--witness` and `--until` contradict",
        ),
        (
            "export --to dot --seed 1",
            "`--seed`, `--until` and `--samples` are only for",
        ),
    ] {
        let ran = smcc(&format!("{arguments} examples/coin.sha")).exits(2);
        assert!(
            ran.one_line().starts_with(&format!("error: {line}")),
            "{}",
            ran.stderr
        );
        assert_eq!(ran.stdout, "");
    }
    smcc("run examples/coin.sha -D p=0.5 -D p=0.5 --only chance").exits(0);
}

#[test]
fn a_name_that_is_out_of_reach_is_explained() {
    (smcc("run examples/coin.sha --only chance --query 'Pr(heads)'").exits(2))
        .says("`--query` replaces the queries of the files");
    (smcc("run examples/aadl/cooling --sweep mission=10,100").exits(2))
        .says("`mission` is a setting, and only constants are swept");
}

#[test]
fn every_example_is_free_of_errors() {
    let files = std::fs::read_dir("examples")
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let models: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|end| end == "sha"))
        .collect();
    assert!(models.len() >= 10);
    for path in models {
        Ran::from(command("check").arg(path).output().unwrap()).exits(0);
    }
}

#[test]
fn check_reports_in_three_formats() {
    let check = |format| {
        smcc(&format!(
            "check examples/errors/misspelt.sha --message-format {format}"
        ))
        .exits(2)
    };
    check("human").says("rate failure_rat;").says("Runing");
    check("short").says("examples/errors/misspelt.sha:6:28: error:");
    let first: Value = serde_json::from_str(check("json").stdout.lines().next().unwrap()).unwrap();
    assert_eq!(
        (&first["severity"], &first["labels"][0]["line"]),
        (&"error".into(), &6.into())
    );
    let misspelt = model("query sure = Pr(true) with precison = 1%;");
    smcc(&format!("check {misspelt}"))
        .exits(2)
        .says("did you mean `precision`?");
}

#[test]
fn an_import_is_found_beside_its_importer() {
    let main = model("import \"parts/coin.sha\"; query chance = Pr(heads);");
    let parts = main.0.path().join("parts");
    std::fs::create_dir(&parts).unwrap();
    std::fs::write(
        parts.join("coin.sha"),
        "import \"bias.sha\";\r\nvar heads: bool = bernoulli(p);",
    )
    .unwrap();
    std::fs::write(parts.join("bias.sha"), "\u{feff}const p = 0.25;").unwrap();
    assert_covers(&result(0, &format!("{main} --precision 0.02")), 0.25, 0.02);
}

#[test]
fn the_replay_command_repeats_the_failure() {
    let tank = model(
        "const top = 9;
         var level: 0..top = 0;
         automaton Tank {
             fill: rate 1 { level += 1; }
             drain: when level > 0 rate 4 { level -= 1; }
         }
         query full = Pr(eventually[0, 3] level > top);",
    );
    for queries in [
        "",
        "--query 'Pr(level == 0) >= Pr(eventually[0, 3] level > top)' --samples 1e6",
        "--query 'Steady(level)' -D top=8",
    ] {
        let constant = if queries.contains("-D") {
            ""
        } else {
            "-D top=5"
        };
        let failed = smcc(&format!("run {tank} {constant} {queries} --seed 2")).exits(3);
        let (message, replay) = failed
            .stderr
            .split_once("  hint: replay this path with: smcc ")
            .unwrap();
        assert!(
            message.contains("level") && !replay.contains("--path 0"),
            "{}",
            failed.stderr
        );
        let replayed = smcc(replay).exits(3).says("Tank.fill");
        assert_eq!(replayed.stderr, message);
    }
}

#[test]
fn a_failed_query_keeps_its_place_and_the_others_still_run() {
    let queries = "--query 'Pr(eventually[0, 100] level > 10)' --query 'Pr(level == 0)'";
    let document = smcc(&format!(
        "run examples/errors/overflow.sha {queries} --json"
    ))
    .exits(3)
    .document();
    assert!(document["results"][0]["error"].is_string());
    assert_eq!(document["results"][1]["estimate"], 1.0);
}

#[test]
fn simulate_prints_a_path_as_csv() {
    let clock = model("automaton A { var n: int = 0; tick: after 1 { n += 1; } }");
    let ran = smcc(&format!(
        "simulate {clock} --until 2.5 --seed 1 --watch 'max(A.n, 1)'"
    ))
    .exits(0);
    assert_eq!(
        ran.stdout,
        "time,edge,\"max(A.n, 1)\"\n0,,1\n1,A.tick,1\n2,A.tick,2\n2.5,,2\n"
    );
    smcc(&format!("simulate {clock}")).exits(2).says("--until");
}

#[test]
fn export_prints_a_net_and_warns_of_what_it_cannot_say() {
    let exact = smcc("export examples/workshop.sha --to pnml").exits(0);
    assert_eq!(exact.says("<place id=\"Shop_crew\">").stderr, "");
    (smcc("export examples/ties.sha --to pnml").exits(0))
        .says("warning: PNML cannot say `Game.begin`")
        .says("examples/ties.sha:6:5");
    let poisson = model("var n: bool = poisson(3) > 1; query Pr(n);");
    (smcc(&format!("export {poisson} --to pnml")).exits(2))
        .says("the initial state cannot be written as a marking");
}

#[test]
fn export_draws_the_model() {
    (smcc("export examples/switch.sha --to dot").exits(0))
        .says("location0_0 -> location0_1")
        .says("rate 0.5");
}

#[test]
fn export_prints_the_ir() {
    smcc("export examples/switch.sha --to ir")
        .exits(0)
        .says("Unit.repair");
}

#[test]
fn each_shell_gets_a_script_that_knows_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        smcc(&format!("completions {shell}"))
            .exits(0)
            .says("time-limit");
    }
    smcc("completions csh")
        .exits(2)
        .says("possible values: bash");
}
