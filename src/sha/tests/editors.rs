//! The files in `editors/`, held to the language.

use std::collections::BTreeSet;

use serde_json::Value;

use super::*;
use crate::sha::syntax::lexer::{CONTEXTUAL, RESERVED};

fn editor_file(path: &str) -> String {
    let editors = Path::new(env!("CARGO_MANIFEST_DIR")).join("editors");
    std::fs::read_to_string(editors.join(path)).unwrap()
}

fn json(path: &str) -> Value {
    serde_json::from_str(&editor_file(path)).unwrap()
}

#[track_caller]
fn assert_same<'a>(found: impl Iterator<Item = &'a str>, expected: &[&str]) {
    let expected: BTreeSet<_> = expected.iter().copied().collect();
    assert_eq!(found.collect::<BTreeSet<_>>(), expected);
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> Option<&'a str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}

#[test]
fn the_editors_have_the_keywords_of_the_lexer() {
    let grammar = json("vscode/syntaxes/sha.tmLanguage.json");
    for (rule, expected) in [("reserved", RESERVED), ("contextual", CONTEXTUAL)] {
        let patterns = grammar["repository"][rule]["patterns"].as_array().unwrap();
        let lists = (patterns.iter())
            .map(|pattern| between(pattern["match"].as_str().unwrap(), r"\b(", r")\b").unwrap());
        assert_same(lists.flat_map(|list| list.split('|')), expected);
    }

    let vim = editor_file("vim/syntax/sha.vim");
    let after = |start| vim.lines().filter_map(move |line| line.strip_prefix(start));
    let reserved = after("syntax keyword ").flat_map(|line| line.split(' ').skip(1));
    assert_same(reserved, RESERVED);
    let lists = after("call s:Contextual(").map(|line| between(line, ", '", "'").unwrap());
    assert_same(lists.flat_map(|list| list.split(' ')), CONTEXTUAL);
}

/// The text that a snippet gives if each of its fields is left as it is.
fn expanded(snippet: &Value) -> String {
    let lines = snippet["body"].as_array().unwrap().iter();
    let body: String = (lines.flat_map(|line| [line.as_str().unwrap(), "\n"])).collect();
    let mut parts = body.split('$');
    let mut text = parts.next().unwrap().to_owned();
    for part in parts {
        let (number, rest) = match part.strip_prefix('{') {
            Some(field) => (&field[..1], field.split_once('}').unwrap().1),
            None => part.split_at(1),
        };
        let default = between(&body, &format!("${{{number}:"), "}");
        let first_choice = between(&body, &format!("${{{number}|"), ",");
        text.extend([default.or(first_choice).unwrap_or(""), rest]);
    }
    text.replace('\t', "    ")
}

#[test]
fn the_snippets_parse_and_are_in_the_standard_layout() {
    let snippets = json("vscode/snippets.json");
    for snippet in snippets.as_object().unwrap().values() {
        let text = expanded(snippet);
        let indented: String = text.lines().map(|line| format!("    {line}\n")).collect();
        let inside = |heading| format!("{heading} {{\n{indented}}}\n");
        let is_standard = |text: &String| {
            let mut sources = Sources::default();
            format(sources.add("snippet.sha", text), &sources).as_ref() == Ok(text)
        };
        let places = [text.clone(), inside("automaton A"), inside("fn f()")];
        assert!(places.iter().any(is_standard), "{text}");
    }
    let model = Compiled::from(&*expanded(&snippets["A model to start from"]));
    assert_eq!(model.messages(Style::Short), "");
}
