//! Holds the sources to the table of modules in docs/architecture.md. Code for tests and fuzzing is
//! exempt.
//!
//! It reads text, and relies on the layout that `cargo fmt` gives.

use std::fs::read_to_string;

/// What only the outermost modules may name, and which those are.
const OUTSIDE: [(&[&str], &[&str]); 2] = [
    (&["std::fs", "walkdir", "tempfile"], &["load", "lsp", "cli"]),
    (
        &[
            "std::env",
            "std::net",
            "std::process",
            "std::io::stdin",
            "std::io::stdout",
            "std::io::stderr",
            "print!",
            "println!",
            "eprint!",
            "eprintln!",
            "dbg!",
            "clap",
            "indicatif",
            "mpi",
        ],
        &["lsp", "cli"],
    ),
];

struct Layer {
    modules: Vec<String>,
    /// Those above it that it must not know all the same.
    shunned: Vec<String>,
}

fn layers() -> Vec<Layer> {
    let modules = |cell: &str| {
        let quoted = cell.split('`').skip(1).step_by(2);
        quoted.map(|name| name.replace('/', "::")).collect()
    };
    let text = read_to_string("docs/architecture.md").unwrap();
    let table = text
        .lines()
        .skip_while(|line| !line.starts_with("| Module"));
    let rows = table.take_while(|line| line.starts_with('|')).skip(2);
    rows.map(|row| {
        let cells = Vec::from_iter(row.split('|'));
        Layer {
            modules: modules(cells[1]),
            shunned: modules(cells[3]),
        }
    })
    .collect()
}

fn is_within(path: &str, module: &str) -> bool {
    (path.strip_prefix(module)).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}

/// The row that names the path most closely.
fn rank(layers: &[Layer], path: &str) -> Option<usize> {
    let named = layers.iter().enumerate().flat_map(|(rank, layer)| {
        let modules = layer.modules.iter().filter(|name| is_within(path, name));
        modules.map(move |name| (name.len(), rank))
    });
    named.max().map(|(_, rank)| rank)
}

/// Without comments, and without the items that only tests compile.
fn product_code(text: &str) -> String {
    let (mut lines, mut code) = (text.lines(), String::new());
    while let Some(line) = lines.next() {
        let words = line.trim_start();
        if [
            "#[test]",
            "#[cfg(test)]",
            "#[cfg(fuzzing)]",
            "#[cfg(any(test",
            "#[cfg(all(test",
            "#[cfg(fuzzing)]",
        ]
        .iter()
        .any(|mark| words.starts_with(mark))
        {
            let indent = line.len() - words.len();
            let is_level = |line: &&str| line.len() - line.trim_start().len() == indent;
            lines.find(|line| is_level(line) && line.ends_with([';', '}', ',']));
        } else if !words.starts_with("//") {
            code.extend([line, "\n"]);
        }
    }
    code
}

/// Every module that the product compiles, with its code.
fn modules(path: &str, text: &str) -> Vec<(String, String)> {
    let code = product_code(text);
    let declared = code.lines().filter_map(|line| {
        let (before, name) = line.strip_suffix(';')?.split_once("mod ")?;
        (before.is_empty() || before.starts_with("pub")).then_some(name)
    });
    let mut found = Vec::new();
    for name in declared {
        let child = format!("{path}::{name}");
        let stem = child.replacen("crate", "src", 1).replace("::", "/");
        let text = read_to_string(format!("{stem}.rs"))
            .or_else(|_| read_to_string(format!("{stem}/mod.rs")));
        found.extend(modules(&child, &text.unwrap()));
    }
    found.extend((path.strip_prefix("crate::")).map(|path| (path.into(), code.clone())));
    found
}

/// The paths that the code names, with `a::{b, c}` written out, and the macros that it calls.
fn paths(code: &str) -> Vec<String> {
    let (mut found, mut prefixes) = (Vec::new(), Vec::<String>::new());
    let is_border = |letter: char| !(letter.is_alphanumeric() || "_:".contains(letter));
    for piece in code.split_inclusive(is_border) {
        let word = piece.trim_end_matches(is_border);
        let path = format!("{}{word}", prefixes.last().map_or("", String::as_str));
        if piece.ends_with("::{") {
            prefixes.push(path);
            continue;
        }
        if piece.ends_with('!') {
            found.push(piece.into());
        } else if !word.is_empty() && path.contains("::") {
            found.push(path.trim_end_matches("::self").into());
        }
        if piece.ends_with('}') {
            prefixes.pop();
        }
    }
    found
}

/// From the crate's root, if it begins with `crate` or `super`.
fn resolve(module: &str, path: &str) -> Option<String> {
    let Some(rest) = path.strip_prefix("super::") else {
        return path.strip_prefix("crate::").map(String::from);
    };
    match module.rsplit_once("::") {
        Some((parent, _)) => resolve(parent, rest).or(Some(format!("{parent}::{rest}"))),
        None => Some(rest.into()),
    }
}

fn offences(layers: &[Layer], module: &str, code: &str) -> Vec<String> {
    let Some(own) = rank(layers, module) else {
        return vec![format!("`{module}` is in no row of the table")];
    };
    let is_wrong = |path: &String| match resolve(module, path) {
        Some(target) => {
            let is_shunned = |name: &String| is_within(&target, name);
            rank(layers, &target) > Some(own) || layers[own].shunned.iter().any(is_shunned)
        }
        None => OUTSIDE.iter().any(|(names, owners)| {
            names.iter().any(|name| is_within(path, name))
                && !owners.iter().any(|owner| is_within(module, owner))
        }),
    };
    let wrong = paths(code).into_iter().filter(is_wrong);
    Vec::from_iter(wrong.map(|path| format!("`{module}` must not know `{path}`")))
}

#[test]
fn every_import_points_up_the_table() {
    let (layers, root) = (layers(), read_to_string("src/lib.rs").unwrap());
    let modules = modules("crate", &root);
    assert!(modules.len() > 300, "only {} were found", modules.len());
    let offences = (modules.iter()).flat_map(|(module, code)| offences(&layers, module, code));
    let offences = Vec::from_iter(offences);
    assert!(offences.is_empty(), "{offences:#?}");
}

#[test]
fn each_way_to_write_a_wrong_import_is_noticed() {
    let layers = layers();
    let count = |module, text| offences(&layers, module, &product_code(text)).len();
    for (module, text) in [
        ("stats::beta", "use crate::ir::Model;"),
        ("ir", "use crate::{diagnostic, jit::{self}};"),
        ("ir::text", "fn f() { super::super::sha::load() }"),
        ("exact::markov", "use crate::runtime::draw;"),
        ("exact::chain::graph", "use super::super::space::Rules;"),
        ("sha", "use std::{fmt, fs};"),
        ("load", "fn f() { println!(); }"),
        ("newcomer", ""),
        ("ir", "#[cfg(test)]\nmod tests;\nuse crate::sha;"),
    ] {
        assert_eq!(count(module, text), 1, "{module}: {text}");
    }
    let exempt = "/// [`crate::sha`]\n#[cfg(test)]\nmod tests {\n    use crate::sha;\n}\n";
    assert_eq!(count("ir", exempt), 0);
}
