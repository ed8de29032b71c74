//! Names that neither clash nor hide each other.

use std::collections::{HashMap, HashSet};

use crate::ir::{AutomatonId, SecondaryMap};
use crate::sha::lower::{is_built_in_function, is_built_in_value};
use crate::sha::names::legal;

#[derive(Clone, Default)]
pub struct Scope {
    taken: HashSet<String>,
    /// For each name that was wanted, the last number tried after it.
    numbers: HashMap<String, usize>,
}

impl Scope {
    /// The wish, made legal, and then numbered until neither this scope nor the others have it.
    pub fn claim(&mut self, wish: &str, others: &[&Scope]) -> String {
        let stem = legal(wish);
        let number = self.numbers.entry(stem.clone()).or_insert(1);
        let mut name = stem.clone();
        while self.taken.contains(&name) || others.iter().any(|other| other.taken.contains(&name)) {
            *number += 1;
            name = format!("{stem}_{number}");
        }
        self.taken.insert(name.clone());
        name
    }
}

/// A global may be named at any time, so it avoids every member and local so far.
#[derive(Default)]
pub struct Names {
    globals: Scope,
    members: SecondaryMap<AutomatonId, Scope>,
    inner: Scope,
}

impl Names {
    pub fn global(&mut self, wish: &str) -> String {
        self.globals.claim(&readable(wish), &[&self.inner])
    }

    pub fn declared(&mut self, home: Option<AutomatonId>, wish: &str) -> String {
        let Some(automaton) = home else {
            return self.global(wish);
        };
        let name = self.members[automaton].claim(&readable(wish), &[&self.globals]);
        self.inner.taken.insert(name.clone());
        name
    }

    pub fn local(&mut self, home: Option<AutomatonId>, body: &mut Scope, wish: &str) -> String {
        let members = home.map_or(&self.globals, |automaton| &self.members[automaton]);
        let name = body.claim(&readable(wish), &[&self.globals, members]);
        self.inner.taken.insert(name.clone());
        name
    }
}

/// For anything that an expression can mean.
fn readable(wish: &str) -> String {
    avoiding(is_built_in_value, wish)
}

/// For a function or an enum.
pub fn callable(wish: &str) -> String {
    avoiding(is_built_in_function, wish)
}

fn avoiding(is_built_in: fn(&str) -> bool, wish: &str) -> String {
    let name = legal(wish);
    if is_built_in(&name) { name + "_" } else { name }
}
