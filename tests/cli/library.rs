//! The standard library.
//!
//! Each query of a model in `tests/library` is followed by a comment with a formula for its value,
//! derived by hand, and with the way in which it is held to that:
//!
//! - `// exact: F`, `// classes: F`: this method gives it, to a millionth.
//! - `// every path: F`: so does the mean of a few simulated paths.
//! - `// mc: F`: the interval from 20,000 paths holds it, and is narrow. One seed in over 3,000 would
//!   raise a false alarm in some query.

use std::collections::BTreeSet;
use std::fs::read_to_string;

use super::*;

const FEW_PATHS: &str = "--method mc --samples 4";
const WAYS: [(&str, &str); 4] = [
    ("exact", "--method exact"),
    ("classes", "--method classes"),
    ("every path", FEW_PATHS),
    ("mc", "--method mc --samples 20000"),
];

fn answers(path: &str, queries: impl Iterator<Item = String>, flags: &str) -> Vec<Value> {
    let mut run = command(&format!("run {path} {flags} --json --threads 1 {SURE}"));
    for query in queries {
        run.arg("--query").arg(query);
    }
    let mut document = Ran::from(run.output().unwrap()).exits(0).document();
    serde_json::from_value(document["results"].take()).unwrap()
}

fn agrees(way: &str, answer: &Value, truth: f64) -> bool {
    let [low, high] = bounds(answer);
    match way {
        "mc" => low <= truth && truth <= high && high - low < 0.04 + 0.1 * truth.abs(),
        _ => (number(&answer["estimate"]) - truth).abs() <= 1e-6 * truth.abs() + 1e-12,
    }
}

fn check_values(name: &str) {
    let path = format!("tests/library/{name}.sha");
    assert_silent(&path);
    let text = read_to_string(&path).unwrap();
    let lines = || text.lines().filter_map(|line| line.strip_prefix("query "));
    let (mut checked, mut misses) = (0, String::new());
    for (way, flags) in WAYS {
        let mark = format!("; // {way}: ");
        let cases: Vec<_> = lines().filter_map(|line| line.split_once(&mark)).collect();
        if cases.is_empty() {
            continue;
        }
        let queries = cases.iter().map(|(query, _)| query.to_string());
        let formulas = cases.iter().map(|(_, value)| format!("Mean({value})"));
        let found = answers(&path, queries, flags);
        let truths = answers(&path, formulas, FEW_PATHS);
        for (((query, _), answer), truth) in cases.iter().zip(found).zip(truths) {
            let truth = number(&truth["estimate"]);
            checked += 1;
            if !agrees(way, &answer, truth) {
                misses += &format!("{query} is {truth}, not in {}\n", answer["interval"]);
            }
        }
    }
    assert!(misses.is_empty(), "\n{misses}");
    assert_eq!(checked, lines().count());
}

macro_rules! files {
    ($($name:ident),*) => {
        const FILES: &[&str] = &[$(stringify!($name)),*];
        $(
            #[test]
            fn $name() {
                check_values(stringify!($name));
            }
        )*
    };
}

files!(
    channels,
    components,
    distributions,
    kinematics,
    queues,
    redundancy,
    resilience,
    sources
);

#[track_caller]
fn assert_silent(file: impl std::fmt::Display) {
    let ran = smcc(&format!("check {file}")).exits(0);
    assert_eq!(ran.stdout + &ran.stderr, "");
}

fn with_imports(text: &str) -> Model {
    let import = |name| format!("import \"std/{name}\";\n");
    model(&(FILES.iter().map(import).collect::<String>() + text))
}

/// The name that a line declares, unless it is a local or an edge.
fn declared(line: &str, is_in_function: bool) -> Option<&str> {
    const KINDS: &str = "automaton net fn enum const var clock chan formula location place";
    let line = line.trim_start().trim_start_matches("initial ");
    let (kind, rest) = line.split_once(' ')?;
    let name = rest.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let is_declaration = KINDS.split(' ').any(|known| known == kind) && !is_in_function;
    name.into_iter().next().filter(|_| is_declaration)
}

#[test]
fn every_file_is_built_in_and_tested() {
    let mut paths = files_under("stdlib");
    paths.retain(|path| path.extension().is_some_and(|end| end == "sha"));
    let names: Vec<_> = paths.iter().map(|path| path.file_stem().unwrap()).collect();
    assert_eq!(names, FILES);
    assert_silent(with_imports(""));
}

#[test]
fn every_declaration_has_a_comment_a_place_in_the_reference_and_a_test() {
    let reference = read_to_string("docs/standard-library.md").unwrap();
    for file in FILES {
        let text = read_to_string(format!("stdlib/{file}.sha")).unwrap();
        let tests = read_to_string(format!("tests/library/{file}.sha")).unwrap();
        let (_, section) = (reference.split_once(&format!("\n## std/{file}\n"))).expect(file);
        let section = section.split("\n## ").next().unwrap();
        assert!(text.starts_with("// "), "{file} has no header");
        let mut is_in_function = false;
        for (above, line) in text.lines().zip(text.lines().skip(1)) {
            let is_member = line.starts_with(' ');
            let is_local = is_member && is_in_function || line.starts_with("     ");
            if !is_member && !line.is_empty() {
                is_in_function = line.starts_with("fn ");
            }
            let Some(name) = declared(line, is_local) else {
                continue;
            };
            assert!(above.trim_start().starts_with("// "), "{file}: {line}");
            if name.starts_with('_') {
                continue;
            }
            let mention = format!("`{name}{}", if is_member { '`' } else { '(' });
            assert!(section.contains(&mention), "the reference lacks {mention}");
            assert!(is_member || tests.contains(name), "nothing tests {name}");
        }
    }
}

#[test]
fn the_models_in_the_reference_compile_without_a_message() {
    let reference = read_to_string("docs/standard-library.md").unwrap();
    let blocks: Vec<_> = reference.split("```").skip(1).step_by(2).collect();
    assert!(blocks.len() >= FILES.len());
    for block in blocks {
        assert_silent(model(block));
    }
}

#[test]
fn parts_that_are_not_used_change_no_answer() {
    let text = read_to_string("examples/switch.sha").unwrap();
    let answer = |model: Model| {
        let flags = "--only downtime --method mc --samples 1000";
        let mut found = result(0, &format!("{model} {flags}"));
        (found["estimate"].take(), found["steps"].take())
    };
    assert_eq!(answer(with_imports(&text)), answer(model(&text)));
}

/// Each `?` marks a good argument, and is tried with the bad values after it.
const PARTS: [&str; 17] = [
    "RepairableUnit(1?-1?inf, 1?-1?inf)",
    "WearingUnit(2?0?inf, 1?0?inf, 1?-1?inf)",
    "TransientFaultUnit(1?-1?inf, 1?-0.1?1.1, 1?-1?inf, 1?-1?inf)",
    "TimedFaultUnit(1?-1?inf, 1?-1)",
    "InspectedUnit(one, 1?-1?inf, 1?-0.1?1.1, inf?-1)",
    "KOutOfN(2?0?4, 3?1?-1, 1?-1?inf, 1?-1?inf, 0?-1)",
    "StandbyGroup(2?0?4, 3?1?-1, 1?-1?inf, 0?-1?inf, 1?-0.1?1.1, 1?-1?inf, 0?-1)",
    "StandbyUnit(one, two, 1?-1?inf, 0?-1?inf, 1?-0.1?1.1, 1?-1?inf)",
    "PoissonSource(1?-1?inf)",
    "PeriodicSource(1?0, 0?-1)",
    "LossyChannel(one, 1?-0.1?1.1)",
    "ExponentialDelayChannel(one, 1?-1?inf, 1?0?-1)",
    "BoundedDelayChannel(one, 1?-1?3, 2?0.5?inf, 1?0?-1)",
    "MessageWatchdog(one, 1?0)",
    "ExponentialQueue(one, 1?-1?inf, 1?0, 1?0?-1)",
    "FixedTimeQueue(one, 1?-1, 1?0?-1)",
    "KinematicVehicle(0?inf, 10?-1?30, 20?5, 1?-1?inf, 1?-1, 4?0?-4?inf)",
];

/// Marked like [`PARTS`].
const CALLS: [&str; 12] = [
    "lognormal_with(1?0, 1?-1)",
    "lognormal_with_error_factor(1?0, 3?0.5)",
    "gamma_with(1?0, 1?-1)",
    "beta_with(0.5?0?2, 0.1?-0.1?0.5)",
    "uniform_with(1, 1?-1)",
    "weibull_with(1?0, 1?-1)",
    "weibull_shape_with(1?0, 1?0)",
    "weibull_scale_with(1?0, 1?0)",
    "stopping_distance_at(10, 1?-1, 4?0?-4)",
    "safe_speed_within(10, 1?-1, 4?0?-4)",
    "zobel(0.5?-0.5, 1?-1, 2?0)",
    "area_ratio(1, 1?0, 2?0)",
];

/// The call with good arguments, and each call with one bad one.
fn variants(marked: &str) -> (String, Vec<String>) {
    let (name, list) = marked.trim_end_matches(')').split_once('(').unwrap();
    let choices: Vec<Vec<_>> = (list.split(", ").map(|one| one.split('?').collect())).collect();
    let good: Vec<_> = choices.iter().map(|values| values[0]).collect();
    let call = |arguments: &[&str]| format!("{name}({})", arguments.join(", "));
    let mut bad = Vec::new();
    for (position, values) in choices.iter().enumerate() {
        for value in &values[1..] {
            let mut arguments = good.clone();
            arguments[position] = value;
            bad.push(call(&arguments));
        }
    }
    (call(&good), bad)
}

/// Errors come on the lines of the bad calls, on all of them, and nowhere else.
fn assert_refused(marked: &str, declaration: impl Fn(usize, &str) -> String) {
    let (good, bad) = variants(marked);
    let calls = bad.iter().chain([&good]).enumerate();
    let lines: Vec<_> = calls.map(|(at, call)| declaration(at, call)).collect();
    let file = with_imports(&(lines.join("\n") + "\nchan one, two;"));
    let ran = smcc(&format!("check {file} --message-format json")).exits(2);
    let line_of = |error: &str| {
        let error: Value = serde_json::from_str(error).unwrap();
        let label = &error["labels"][0];
        assert!(
            error["message"].to_string().contains("` needs `"),
            "{error}"
        );
        assert!(label["file"].to_string().contains("model.SHA"), "{error}");
        number(&label["line"]) as usize - FILES.len() - 1
    };
    let blamed: BTreeSet<_> = ran.stdout.lines().map(line_of).collect();
    assert_eq!(blamed, (0..bad.len()).collect(), "{bad:#?}");
}

#[test]
fn every_bad_constant_argument_is_a_compile_error_in_the_model() {
    for part in PARTS {
        assert_refused(part, |at, call| format!("instance part{at} = {call};"));
    }
    for call in CALLS {
        assert_refused(call, |at, call| format!("var x{at}: real = {call};"));
    }
}

#[test]
fn a_bad_argument_that_is_drawn_stops_the_query() {
    let file = with_imports(
        "var bad: real = uniform(-2, -1);
         automaton Timer { clock speed; var length: real; draw: rate 1 { length = gamma_with(1, bad); } }
         automaton Guard { var done: bool; stop: when !done && stopping_distance_at(time, 1, bad) > 1 { done = true; } }
         query drawing = Mean(at[100](Timer.length + Timer.speed));
         query flowing = Pr(eventually[0, 1] Guard.done);",
    );
    (smcc(&format!("run {file} {FEW_PATHS} --seed 1")).exits(3))
        .says("bad argument: `gamma_with` needs `deviation >= 0`")
        .says("bad argument: `stopping_distance_at` needs `deceleration > 0`");
}

#[test]
fn a_requirement_is_watched_along_a_flow_and_in_every_state() {
    let file = model(
        "fn pace(x: real) -> real { require(x > 0.25); return x; }
         automaton Tank { var level: real = 1; flow level' = -pace(level); }
         automaton Chain { var left: 0..2 = 2; step: rate pace(left) { left -= 1; } }
         query early = Mean(at[1](Tank.level));
         query late = Mean(at[2](Tank.level));
         query chain = Mean(at[1](Chain.left));",
    );
    let early = smcc(&format!("run {file} --only early {FEW_PATHS} --json")).result();
    assert!((number(&early["estimate"]) - (-1_f64).exp()).abs() < 1e-8);
    let complaint = "bad argument: `pace` needs `x > 0.25`";
    // The level is exp(-t), which reaches 0.25 at ln 4.
    (smcc(&format!("run {file} --only late {FEW_PATHS}")).exits(3))
        .says(complaint)
        .says("at time 1.38629");
    (smcc(&format!("run {file} --only chain --method exact")).exits(3)).says(complaint);
}

#[test]
fn a_missing_import_and_a_missing_argument_are_named() {
    let file = model(
        "import \"std/components\";
         instance unit = RepairableUnit(0.1);
         instance source = PoissonSource(1);
         var life: real = gamma_with(2, 1);",
    );
    (smcc(&format!("check {file}")).exits(2))
        .says("`RepairableUnit(failure_rate, repair_rate)` takes 2 arguments")
        .says("add `import \"std/sources\";`")
        .says("add `import \"std/distributions\";`");
}

#[test]
fn a_model_cannot_hide_what_is_built_in_from_the_library() {
    let file = with_imports(
        "const inf = 0; const time = 0;
         fn uniform(_low: real, _high: real) -> real { return inf + time; }
         instance source = PeriodicSource(10, 1);
         instance link = BoundedDelayChannel(source.output, 2, 2, 1);
         instance heard = EventCounter(link.output);
         query Mean(time_to(heard.total == 1) + uniform(0, 1));",
    );
    assert_eq!(result(0, &format!("{file} {FEW_PATHS}"))["estimate"], 3.0);
}

#[test]
fn an_exported_model_needs_no_library_and_gives_the_same_answer() {
    let arguments = "--only triangle --method mc --samples 100";
    let exported = smcc("export examples/resilience.sha --to sha").exits(0);
    assert!(!exported.stdout.contains("import"));
    let copy = model(&exported.stdout);
    let [original, copy] = ["examples/resilience.sha", &copy.to_string()]
        .map(|file| result(0, &format!("{file} {arguments}"))["estimate"].take());
    assert_eq!(original, copy);
}

#[test]
fn a_channel_of_the_model_that_no_part_emits_is_still_reported() {
    let file = with_imports("chan sent;\ninstance link = LossyChannel(sent, 0.1);");
    (smcc(&format!("check {file}")).exits(0)).says("no edge emits `sent`");
}
