//! The names that the IR keeps, such as `P(1).queue[2]`, taken apart and made fit for the language.

use super::syntax::{RESERVED, is_word};
use crate::ir::{AutomatonId, Model};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step<'a> {
    Field(&'a str),
    Index(i64),
}

/// It starts with a field. A name of any other form is one field as a whole.
pub fn path<'a>(model: &Model, name: &'a str) -> Vec<Step<'a>> {
    let mut steps = Vec::new();
    match (name.split('.')).try_for_each(|part| add_steps(model, part, &mut steps)) {
        Some(()) => steps,
        None => vec![Step::Field(name)],
    }
}

/// From `field`, `field[1][Red]` or `field(1, 2)`.
fn add_steps<'a>(model: &Model, part: &'a str, steps: &mut Vec<Step<'a>>) -> Option<()> {
    let mut pieces = part.split(['[', '(', ',']);
    steps.push(Step::Field(
        pieces.next().filter(|field| !field.is_empty())?,
    ));
    for piece in pieces {
        let index = piece.trim_end_matches([']', ')']).trim();
        let of_enumerator = || {
            let mut enumerations = model.enumerations.values();
            enumerations.find_map(|one| one.values.iter().position(|value| value == index))
        };
        let number = index.parse().ok();
        steps.push(Step::Index(
            number.or_else(|| Some(of_enumerator()? as i64))?,
        ));
    }
    Some(())
}

/// The name of an edge, a variable or a function without that of its automaton, if it has it.
pub fn member<'a>(model: &Model, automaton: AutomatonId, name: &'a str) -> Option<&'a str> {
    (name.strip_prefix(&model.automata[automaton].name)?).strip_prefix('.')
}

/// The name itself if the language allows it, and otherwise one that looks like it.
pub fn legal(name: &str) -> String {
    let mut legal = name.to_owned();
    if !is_word(name) {
        let is_letter = |letter: char| is_word(&format!("_{letter}"));
        let spelt = name.replace("->", " to ");
        let words = spelt.split(|letter| !is_letter(letter));
        legal = (words.filter(|word| !word.is_empty()).collect::<Vec<_>>()).join("_");
    }
    if !is_word(&legal) {
        legal.insert(0, '_');
    }
    if RESERVED.contains(&&*legal) {
        legal.push('_');
    }
    legal
}

#[cfg(test)]
mod tests {
    use super::Step::{Field, Index};
    use super::*;

    #[test]
    fn a_path_is_taken_apart() {
        let model = Model::default();
        assert_eq!(
            path(&model, "P(1, -2).cells[3]"),
            [Field("P"), Index(1), Index(-2), Field("cells"), Index(3)]
        );
        assert_eq!(path(&model, "a (b)"), [Field("a (b)")]);
    }

    #[test]
    fn any_name_becomes_a_legal_one() {
        let names = ["größe", "P(1).x", "Up->Down", "var", "2 of 3", "", "rate"];
        assert_eq!(
            names.map(legal),
            [
                "größe",
                "P_1_x",
                "Up_to_Down",
                "var_",
                "_2_of_3",
                "_",
                "rate"
            ]
        );
    }
}
