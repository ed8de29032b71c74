//! `run --report` and `simulate --plot`.

use std::fs;

use super::*;

const PUMP: &str = "
    const lambda = 0.1;
    enum Make { Old, New }
    var make: Make = Make(uniform_int(0, 1));
    automaton Pump {
        initial location Up;
        location Down;
        fail: Up -> Down rate make == Old ? 2 * lambda : lambda;
    }
    query fails = Pr(eventually[0, 5] Pump.Down) by make;
    query life = Distribution(time_to(Pump.Down)) by make;
    query safe = Pr(eventually[0, 5] Pump.Down) <= 0.9;";

/// What the command wrote into a file of this name, which is its last argument.
fn written(code: i32, arguments: &str, name: &str) -> (Ran, String) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join(name);
    let ran = Ran::from(command(arguments).arg(&path).output().unwrap()).exits(code);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    (ran, fs::read_to_string(path).unwrap())
}

fn page(code: i32, arguments: &str) -> String {
    written(
        code,
        &format!("run {arguments} --seed 1 --report"),
        "out.html",
    )
    .1
}

pub fn drawings(page: &str) -> Vec<&str> {
    let drawing = |(start, _)| page[start..].split_inclusive("</svg>").next().unwrap();
    page.match_indices("<svg ").map(drawing).collect()
}

/// Parsing each drawing shows that it is well formed.
fn titles(page: &str) -> Vec<String> {
    let title = |drawing| {
        let drawing = roxmltree::Document::parse(drawing).unwrap();
        drawing
            .root_element()
            .attribute("aria-label")
            .unwrap()
            .into()
    };
    drawings(page).into_iter().map(title).collect()
}

fn lettering(drawing: &str) -> Vec<String> {
    let drawing = roxmltree::Document::parse(drawing).unwrap();
    let texts = drawing
        .descendants()
        .filter(|node| node.has_tag_name("text"));
    texts
        .map(|node| node.text().unwrap_or("").trim().into())
        .collect()
}

/// Without the name of the program.
fn commands(page: &str) -> Vec<String> {
    let command = |rest: &str| {
        let element = format!("<pre>{}</pre>", rest.split("</pre>").next().unwrap());
        let element = roxmltree::Document::parse(&element).unwrap();
        element.root_element().text().unwrap().into()
    };
    let page = page.replace("<span>", "").replace("</span>", "");
    page.split("<pre>smcc ").skip(1).map(command).collect()
}

#[test]
fn a_page_has_the_plots_that_fit_and_needs_no_other_file() {
    let model = model(PUMP);
    let page = page(0, &format!("{model} --method mc --samples 2000"));
    insta::assert_snapshot!(titles(&page).join("\n"));
    assert_eq!(page.matches("the confidence is proven").count(), 3);
    assert!(page.contains("fail: Up -&gt; Down rate make"));
    for reference in [
        "<script", "<link", "<img", "src=", "url(", "@import", "href=\"h",
    ] {
        assert!(!page.contains(reference), "{reference}");
    }
}

#[test]
fn the_commands_on_a_page_repeat_what_it_says() {
    let model = model(PUMP);
    let query = "'Pr(eventually[0, 5] Pump.Down && make < New)'";
    let page = page(
        0,
        &format!(
            "{model} --query {query} --sweep lambda=0.1,0.2 --method mc --precision 0.03 --confidence 0.9"
        ),
    );
    let [sweep, first, second, witness] = &commands(&page)[..] else {
        panic!("{:?}", commands(&page));
    };
    for point in [first, second] {
        let ran = smcc(point).exits(0);
        let sentence = ran.stdout.lines().nth(1).unwrap().trim();
        assert!(
            sentence.contains("90% confidence") && page.contains(sentence),
            "{sentence}"
        );
    }
    assert_eq!(
        smcc(&format!("{sweep} --csv"))
            .exits(0)
            .stdout
            .lines()
            .count(),
        3
    );
    smcc(witness).exits(0).says("Pump.fail");
}

#[test]
fn a_rare_event_has_its_learning_and_a_path() {
    let page = page(
        0,
        "examples/tandem_overflow.sha --method ce --precision 30%",
    );
    assert_eq!(
        titles(&page),
        [
            "Convergence of cross-entropy",
            "A path that shows the event"
        ]
    );
}

#[test]
fn a_sweep_over_many_decades_is_drawn_in_logarithms() {
    let model = model(PUMP);
    let page = page(
        0,
        &format!(
            "{model} --query 'Pr(eventually[0, 1] Pump.Down)' --sweep lambda=1e-20:*100:1e-14"
        ),
    );
    assert_eq!(titles(&page)[0], "Sweep over lambda");
    let labels = lettering(drawings(&page)[0]);
    assert_eq!(
        labels.iter().filter(|label| *label == "1e-17").count(),
        2,
        "{labels:?}"
    );
}

#[test]
fn a_verdict_and_a_missing_answer_are_marked() {
    let model = model(PUMP);
    let page = page(2, &format!("{model} --only safe --sweep lambda=0.1,5,true"));
    assert!(page.contains(">violated at 1 of 3<") && page.contains(">no answer at 1 of 3<"));
    assert!(!page.contains("mark good"));
}

#[test]
fn text_from_the_model_is_never_markup() {
    let folder = TempDir::new().unwrap();
    let name = "<b>&x";
    let model = serde_json::json!({
        "jani-version": 1, "name": name, "type": "ctmc",
        "variables": [{"name": name, "type": "bool", "initial-value": false}],
        "automata": [{
            "name": name, "locations": [{"name": name}, {"name": "=1+1"}], "initial-locations": [name],
            "edges": [{
                "location": name, "rate": {"exp": 1},
                "destinations": [{"location": "=1+1", "assignments": [{"ref": name, "value": true}]}],
            }],
        }],
        "system": {"elements": [{"automaton": name}]},
        "properties": [{"name": "=<b>", "expression": {
            "op": "filter", "fun": "values", "states": {"op": "initial"},
            "values": {"op": "Pmax", "exp": {"op": "U", "left": true, "right": name, "time-bounds": {"upper": 1}}},
        }}],
    });
    let path = folder.path().join("a&b.jani");
    fs::write(&path, model.to_string()).unwrap();
    let path = shlex::try_quote(path.to_str().unwrap()).unwrap();
    let (ran, page) = written(0, &format!("run {path} --csv --report"), "out.html");
    assert!(ran.stdout.contains("\n'=<b>,"), "{}", ran.stdout);
    assert!(page.contains("=&lt;b&gt;") && !page.contains("<b>") && !page.contains("a&b"));
    assert!(titles(&page).contains(&"A path that shows the event".into()));
}

#[test]
fn a_report_that_cannot_be_written_is_refused_before_the_run() {
    let model = model(PUMP);
    for (target, reason) in [
        ("no/such/folder.html".into(), "no such folder"),
        (model.to_string(), "ending in `.html`"),
    ] {
        let ran = smcc(&format!("run {model} --report {target}"))
            .exits(2)
            .says(reason);
        assert_eq!(ran.stdout, "");
    }
}

#[test]
fn a_plot_has_a_lane_for_each_watch_and_leaves_the_rows_as_they_are() {
    let arguments = "simulate examples/bouncing_ball.sha --until 5 --seed 1 --watch Ball.h --watch 'Ball.h < 1 && true'";
    let (ran, plot) = written(0, &format!("{arguments} --plot"), "ball.svg");
    assert_eq!(ran.stdout, smcc(arguments).stdout);
    let labels = lettering(&plot);
    for label in ["Ball.h", "Ball.h < 1 && true", "false", "true", "time", "5"] {
        assert!(labels.contains(&label.into()), "no `{label}` in {labels:?}");
    }
}

/// The simulated band misses for under 1 seed in 10,000.
#[test]
fn reliability_has_a_falling_curve_by_every_method() {
    let model = model(PUMP);
    for method in ["mc --samples 2000 --confidence 0.9999", "exact", "classes"] {
        let ran = smcc(&format!(
            "run {model} --query 'Pr(always[0, 10] Pump.Up)' --seed 1 --json --method {method}"
        ))
        .exits(0);
        let document: serde_json::Value = serde_json::from_str(&ran.stdout).unwrap();
        let curve = document["results"][0]["curve"].as_array().unwrap();
        assert_eq!(curve.len(), 20, "{method}");
        for point in curve {
            let [at, low, high] = [&point["at"], &point["interval"][0], &point["interval"][1]]
                .map(|number| number.as_f64().unwrap());
            let truth = (-0.1 * at).exp().midpoint((-0.2 * at).exp());
            assert!(
                low - 1e-15 <= truth && truth <= high + 1e-15 && high - low < 0.2,
                "{method}: {point}"
            );
        }
    }
}

#[test]
fn what_ought_to_hold_is_shown_failing_by_the_method_of_the_run() {
    let model = model(PUMP);
    let page = page(
        1,
        &format!("{model} --query 'Pr(always[0, 1] Pump.Up) >= 0.99' --method exact"),
    );
    assert_eq!(
        titles(&page),
        ["Probability over time", "A path on which the formula fails"]
    );
    let witness = &commands(&page)[1];
    assert!(witness.contains("--set method=exact"), "{witness}");
    smcc(witness).exits(0).says("Pump.fail");
}

#[test]
fn a_query_that_cannot_be_simulated_has_no_path() {
    let model = model(PUMP);
    let query = "Pr(eventually[0, 1] (Pr(eventually[0, 1] Pump.Down) >= 0.9))";
    assert!(!page(0, &format!("{model} --query '{query}'")).contains("--witness"));
}

#[test]
fn groups_that_violate_or_are_infinite_are_not_hidden() {
    let model = model(
        "const share = 1;
        automaton U { var g: int = uniform_int(0, 79); initial location Up; location Down; Up -> Down rate g; }
        query life = Mean(time_to(U.Down)) by U.g > 0;
        query late = Pr(always[0, 0] U.g < 79 * share) >= 0.5 by U.g;",
    );
    let has_label = |code, flags: &str, label: &str| {
        let page = page(code, &format!("{model} --method mc --samples 4000 {flags}"));
        drawings(&page)
            .into_iter()
            .flat_map(lettering)
            .any(|text| text == label)
    };
    assert!(has_label(0, "--only life", "false: inf"));
    assert!(has_label(1, "--only late", "79"));
    assert!(has_label(1, "--only late --sweep share=1,2", "U.g: 79"));
}

#[test]
fn no_point_of_a_sweep_begins_after_the_time_limit() {
    let model = model(PUMP);
    let ran = smcc(&format!(
        "run {model} --only safe --sweep lambda=1:500 --time-limit 1us --csv"
    ))
    .exits(4);
    assert_eq!(
        ran.stdout
            .matches("the time limit came before it began")
            .count(),
        499
    );
}
