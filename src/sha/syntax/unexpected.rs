//! The message for a syntax error that no small edit puts right.

use super::lexer::{CONTEXTUAL, Token};
use super::{Failure, Input};
use crate::diagnostic::Diagnostic;
use crate::parsing::{malformed, unexpected};

pub fn describe(input: &Input, failure: &Failure) -> Diagnostic {
    let (span, word) = (input.span(failure.at), input.word(failure.at));
    let is_unknown = input.token(failure.at) == Some(Token::Unknown);
    if is_unknown && let Some(error) = malformed(span, word) {
        return error;
    } else if word == "aadl" && input.word(failure.at + 1) == "{" {
        return Diagnostic::error(span, "this `aadl` block is not closed");
    }
    let error = unexpected(span, word, &choices(failure));
    match hint(input, failure).or_else(|| declaration_hint(input, failure)) {
        Some(hint) => error.with_hint(hint),
        None => error,
    }
}

fn choices(failure: &Failure) -> Vec<String> {
    let classes = [
        ("automaton", "a declaration"),
        ("while", "a statement"),
        ("fn", "a declaration or an edge"),
        ("true", "an expression"),
    ];
    if let Some((_, class)) = classes
        .iter()
        .find(|(terminal, _)| failure.expects(terminal))
    {
        return vec![(*class).to_owned()];
    }
    let after_operand = failure.expects("?");
    let is_told = |terminal: &&String| match terminal.as_str() {
        "(" | "[" | "." | "until" | "implies" => !after_operand,
        "+" | "-" | "*" | "/" | "%" | "^" | "?" | "&&" | "||" => !after_operand,
        "<" | "<=" | "==" | "!=" | ">=" | ">" | "-=" | "*=" | "/=" => false,
        "real" => false,
        "'" => !failure.expects("+="),
        word => !(failure.expects("name") && CONTEXTUAL.contains(&word)),
    };
    let shown = |terminal: &String| match terminal.as_str() {
        "name" | "string" => format!("a {terminal}"),
        "integer" => "a number".to_owned(),
        _ => format!("`{terminal}`"),
    };
    let mut choices: Vec<String> = failure.expected.iter().filter(is_told).map(shown).collect();
    choices.extend(after_operand.then(|| "an operator".to_owned()));
    choices
}

fn hint(input: &Input, failure: &Failure) -> Option<&'static str> {
    let at = failure.at;
    let before = |distance: usize| at.checked_sub(distance);
    let previous = before(1).map_or("", |index| input.word(index));
    let is_integer =
        |index: Option<usize>| index.and_then(|index| input.token(index)) == Some(Token::Integer);
    let wants_operand = failure.expects("true");
    Some(match (previous, input.word(at)) {
        (_, "++") => "write `+= 1`",
        ("-", ";") => "to count down, write `-= 1`",
        (_, "#" | "%") if failure.expects("var") => "a comment starts with `//`",
        (_, "'") if failure.expects("string") => "a string stands in straight double quotes",
        ("eventually" | "always" | "until", "<=" | "<") => {
            "bounds stand in brackets, as in `eventually[0, 10] f`"
        }
        (_, "!" | "eventually" | "always" | "[") if wants_operand => {
            "put this operand in parentheses"
        }
        (_, "if") if wants_operand => "in an expression, write `condition ? a : b`",
        (_, ".") if wants_operand && is_integer(Some(at + 1)) => {
            "write a digit before the point, as in `0.5`"
        }
        (".", _) if is_integer(before(2)) => "write a digit after the point, as in `1.0`",
        (_, "..") if failure.expects("steps") => "bounds are separated by a comma, as in `[0, 10]`",
        (_, "=") if failure.expects("'") => "a flow gives a derivative, as in `flow x' = 1;`",
        (_, ":") if failure.expects("+=") => {
            "weighted branches follow `choose`, as in `A -> choose { 1: B; 2: C; }`"
        }
        (_, "'") => "a derivative follows `flow`, as in `flow x' = 1;`",
        ("next", _) => "`next` is an operator only inside `Pr(...)`",
        (_, "by" | "from") => "a query ends with `by`, `from` and `with`, in this order",
        _ if input.token(at) == Some(Token::Suffixed) => {
            "numbers take no unit, and a product needs its `*`"
        }
        _ => return None,
    })
}

/// For a declaration in the wrong place, or in the form that other languages give it.
fn declaration_hint(input: &Input, failure: &Failure) -> Option<&'static str> {
    let at = failure.at;
    let previous = at.checked_sub(1).map_or("", |index| input.word(index));
    let wants_operand = failure.expects("true");
    Some(match (previous, input.word(at)) {
        (_, "invariant") => {
            "an invariant stands in a location, as in `location Busy { invariant x <= 1; }`"
        }
        (_, "flow" | "location") if failure.expects("automaton") => {
            "this belongs inside an automaton"
        }
        ("initial", "location") => "this belongs inside an automaton",
        ("query" | "instance" | "net" | "sync" | "discrete", _)
        | (_, "automaton" | "enum" | "import")
            if !failure.expects("automaton") && !wants_operand =>
        {
            "this is declared at the top level of a file"
        }
        ("int" | "real" | "bool" | "double", _) if input.token(at) == Some(Token::Name) => {
            "the type follows the name, as in `var x: int = 0;`"
        }
        (_, "int" | "real" | "bool" | "double") => {
            "the type follows the name, as in `var x: int = 0;`"
        }
        _ => return None,
    })
}
