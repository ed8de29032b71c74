//! Tests written in the language.
//!
//! A `.txt` file in `cases/` holds small models between lines of `---`. Its snapshot shows each
//! model above what the compiler makes of it.

use std::fmt::Write;

use super::*;
use crate::ir::{
    Evaluator, Expression, Fault, Formula, Model, Quantity, Question, SecondaryMap, Value,
    VariableId,
};

pub const SYNTAX: &str = include_str!("cases/syntax.txt");
pub const DECLARATIONS: &str = include_str!("cases/declarations.txt");
pub const CODE: &str = include_str!("cases/code.txt");
pub const WARNINGS: &str = include_str!("cases/warnings.txt");
pub const LOWERING: &str = include_str!("cases/lowering.txt");
pub const FACTS: &str = include_str!("cases/facts.sha");

pub fn split(cases: &str) -> impl Iterator<Item = &str> {
    cases.split("---\n")
}

fn messages(cases: &str, are_errors: bool) -> String {
    let mut shown = String::new();
    for case in split(cases) {
        let compiled = Compiled::from(case);
        assert_eq!(compiled.result.model.is_none(), are_errors, "{case}");
        assert!(!compiled.result.diagnostics.is_empty(), "{case}");
        writeln!(shown, "{case}").unwrap();
        for diagnostic in &compiled.result.diagnostics {
            let line = render(diagnostic, &compiled.sources, Style::Short);
            write!(shown, "  {}", line.trim_start_matches("model.sha:")).unwrap();
            diagnostic
                .notes
                .iter()
                .for_each(|note| writeln!(shown, "      {note}").unwrap());
        }
        shown += "---\n";
    }
    shown
}

#[test]
fn syntax_errors() {
    insta::assert_snapshot!(messages(SYNTAX, true));
}

#[test]
fn errors_in_declarations() {
    insta::assert_snapshot!(messages(DECLARATIONS, true));
}

#[test]
fn errors_in_code() {
    insta::assert_snapshot!(messages(CODE, true));
}

#[test]
fn warnings() {
    insta::assert_snapshot!(messages(WARNINGS, false));
}

#[test]
fn lowering() {
    let shown: String = split(LOWERING)
        .map(|case| format!("{case}\n{}---\n", model_of(case)))
        .collect();
    insta::assert_snapshot!(shown);
}

#[test]
fn facts_hold() {
    let model = model_of(FACTS);
    assert_eq!(model.queries.len(), FACTS.matches("\nquery").count());
    for query in &model.queries {
        let Question::Value(Quantity::Probability(Formula::State(fact))) = &query.question else {
            panic!("`{}` is not about one state", query.name);
        };
        let mut state = State {
            model: &model,
            words: SecondaryMap::new(),
            rounds: 0,
        };
        for statements in [&model.initial, &query.start] {
            assert!(state.execute(statements).unwrap().is_continue());
        }
        assert_eq!(state.holds(fact), Ok(true), "{}", query.name);
    }
}

struct State<'model> {
    model: &'model Model,
    words: SecondaryMap<VariableId, u64>,
    rounds: u64,
}

impl<'model> Evaluator<'model> for State<'model> {
    fn model(&self) -> &'model Model {
        self.model
    }

    fn load(&self, variable: VariableId) -> Value {
        Value::from_word(
            self.model.variables[variable].domain.value_type(),
            self.words[variable],
        )
    }

    fn store(&mut self, variable: VariableId, value: Value) {
        self.words[variable] = value.to_word();
    }

    fn rounds(&mut self) -> &mut u64 {
        &mut self.rounds
    }

    fn external(&mut self, _: &'model Expression) -> Result<Value, Fault> {
        unreachable!("the facts neither draw nor read the time")
    }
}
