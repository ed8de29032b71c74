//! A model and its export must take the same path from the same random numbers.

use std::mem::discriminant;

use super::*;
use crate::diagnostic::Sources;
use crate::fuzz::models::{Features, Writer};
use crate::interpret::Interpreter;
use crate::plan::{Experiment, Limits, Observed, Plan};
use crate::random::{Stream, StreamKey};
use crate::runtime::Progress;
use crate::sha::model_of;
use crate::sha::tests::{cases, files_in};

const PATHS: u64 = 3;
const FUEL: i64 = 200;

fn exported(model: &Model) -> String {
    let export = export(model, &[], &mut Sources::default());
    assert_eq!(export.diagnostics, [], "{model}");
    export.text.unwrap()
}

fn observed(question: &Question) -> Vec<Observed<'_>> {
    match question {
        Question::Comparison(left, _, right) => {
            vec![Observed::Formula(left), Observed::Formula(right)]
        }
        Question::Distribution(measure) => vec![Observed::Measure(measure)],
        Question::Simulation(_) => Vec::new(),
        Question::Value(quantity) | Question::Requirement(Requirement { quantity, .. }) => {
            match quantity {
                Quantity::Probability(formula) => vec![Observed::Formula(formula)],
                Quantity::Mean(measure) | Quantity::Quantile(_, measure) => {
                    vec![Observed::Measure(measure)]
                }
                Quantity::Steady(value) => vec![Observed::Integral(value)],
            }
        }
    }
}

/// How some paths of each query end, and when. Numbers are rounded, since a density is scaled anew.
fn endings(model: &Model) -> Vec<String> {
    let mut endings = Vec::new();
    for query in &model.queries {
        endings.push(format!(
            "{} {:?}",
            query.name,
            discriminant(&query.question)
        ));
        for observed in observed(&query.question) {
            let experiment = Experiment {
                model,
                observed,
                start: &query.start,
                group: query.group.as_ref().map(|group| &group.value),
                limits: Limits::default(),
            };
            let Ok(plan) = Plan::new(&experiment) else {
                continue;
            };
            for path in 0..PATHS {
                let mut interpreter =
                    Interpreter::new(&plan, Stream::new(StreamKey::new(1, "", 0), path));
                let ending = match interpreter.run(FUEL) {
                    Ok(Progress::Decided(value)) => format!("{value:.6e}"),
                    Ok(other) => format!("{other:?}"),
                    Err(_) => "fault".into(),
                };
                endings.push(format!(
                    "{ending} at {:.6e} after {}",
                    interpreter.time(),
                    interpreter.fired
                ));
            }
        }
    }
    endings
}

/// Gives the exported text.
fn assert_round_trip(model: &Model) -> String {
    let text = exported(model);
    assert_eq!(endings(model), endings(&model_of(&text)), "{model}\n{text}");
    text
}

#[test]
fn the_examples_survive() {
    for (_, text) in files_in("examples") {
        assert_round_trip(&model_of(&text));
    }
}

#[test]
fn the_cases_of_the_front_end_survive() {
    assert_round_trip(&model_of(cases::FACTS));
    for model in cases::split(cases::LOWERING).map(model_of) {
        assert_eq!(
            model_of(&exported(&model)).queries.len(),
            model.queries.len()
        );
    }
}

#[test]
fn generated_models_survive() {
    for (features, count) in [
        (Features::Discrete, 40),
        (Features::ClosedForm, 20),
        (Features::Noisy, 3),
    ] {
        for seed in 0..count {
            assert_round_trip(&model_of(&Writer::model(seed, features)));
        }
    }
}

#[test]
fn generated_chains_survive() {
    for seed in 0..20 {
        assert_round_trip(&model_of(&Writer::chain(seed)));
    }
}

#[test]
fn layout() {
    let shown = |case| format!("{case}\n{}---\n", assert_round_trip(&model_of(case)));
    insta::assert_snapshot!(
        cases::split(include_str!("cases.txt"))
            .map(shown)
            .collect::<String>()
    );
}

#[test]
fn no_name_changes_the_meaning() {
    let names = [
        "x", "var", "time", "max", "a b", "a[0]", "a[1]", "a(1).x", "", "next", "int", "rate",
        "x_2",
    ];
    for seed in 0..names.len() {
        let mut model = model_of(&Writer::model(seed as u64, Features::ClosedForm));
        let mut names = names
            .iter()
            .cycle()
            .step_by(seed + 1)
            .map(|name| name.to_string());
        let mut rename = |name: &mut String| *name = names.next().unwrap();
        model
            .variables
            .values_mut()
            .for_each(|one| rename(&mut one.name));
        model
            .functions
            .values_mut()
            .for_each(|one| rename(&mut one.name));
        model
            .channels
            .values_mut()
            .for_each(|one| rename(&mut one.name));
        model
            .tables
            .values_mut()
            .for_each(|one| rename(&mut one.name));
        model
            .edges
            .values_mut()
            .for_each(|one| rename(&mut one.name));
        for automaton in model.automata.values_mut() {
            rename(&mut automaton.name);
            automaton
                .locations
                .values_mut()
                .for_each(|one| rename(&mut one.name));
        }
        assert_round_trip(&model);
    }
}

#[test]
fn a_variable_that_another_automaton_changes_becomes_global() {
    let mut model = model_of(
        "var x: int; automaton A { up: rate 1 { x += 1; } } automaton B {} query Mean(at[1](x));",
    );
    let variable = &mut model.variables[VariableId::new(0)];
    (variable.name, variable.owner) = ("B.x".into(), Some(AutomatonId::new(1)));
    assert!(assert_round_trip(&model).starts_with("var B_x: int = 0;"));
}

#[test]
fn reals_read_back_exactly() {
    let values = [
        0.1 + 0.2,
        -0.0,
        5e-324,
        f64::MAX,
        -1e15,
        123456789012345.0,
        1.0 / 3e9,
        f64::INFINITY,
    ];
    for value in values {
        let digits = render(&Term::real(value).doc);
        let model = model_of(&format!("query Steady({digits});"));
        let Question::Value(Quantity::Steady(read)) = &model.queries[0].question else {
            panic!("the query has changed");
        };
        assert_eq!(
            read.as_constant().map(Value::to_word),
            Some(value.to_bits()),
            "{digits}"
        );
    }
}

#[test]
fn a_query_that_cannot_be_written_becomes_a_comment() {
    let mut model = model_of("var x: bool; query Pr(x) > 0.5; query Pr(!x);");
    let Question::Requirement(requirement) = &mut model.queries[0].question else {
        panic!("the query has changed");
    };
    requirement.threshold = 2.0;
    let export = export(&model, &[], &mut Sources::default());
    let text = export.text.unwrap();
    assert!(
        text.ends_with("// query Pr(x) > 2;\nquery query_2 = Pr(!x);\n"),
        "{text}"
    );
    assert!(matches!(&export.diagnostics[..], [warning] if !warning.is_error()));
}
