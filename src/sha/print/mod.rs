//! From the IR back to source text that gives the same answers.
//!
//! Templates and constants are gone, so each instance is an automaton of its own and each constant
//! a number. A variable, a function or a table is declared only if what is printed mentions it.

mod automaton;
mod body;
mod captions;
mod edge_names;
mod export;
mod expression;
mod family;
mod layout;
mod naming;
mod query;
mod selection;
mod state;
mod statement;
mod term;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};

pub use self::captions::Captions;
use self::edge_names::EdgeNames;
pub use self::export::{Remarks, export, export_with};
use self::family::{Extent, Family, FamilyId, Item, range};
use self::layout::*;
use self::naming::Names;
use self::term::{Level, Term};
use super::names::member;
use crate::diagnostic::Span;
use crate::ir::*;

struct Printer<'a> {
    model: &'a Model,
    definitions: &'a [Labelled],
    /// Their positions, by their marks.
    marked: HashMap<[Span; 2], Vec<usize>>,
    /// Comments, for the line before an edge.
    remarks: HashMap<EdgeId, String>,
    names: Names,
    automata: SecondaryMap<AutomatonId, String>,
    locations: SecondaryMap<AutomatonId, Vec<String>>,
    edges: EdgeNames,
    /// Stands in for that of a relay, which no source text may have.
    top_priority: i64,
    families: PrimaryMap<FamilyId, Family>,
    places: HashMap<Item, (FamilyId, usize)>,
    /// Each one's home and name.
    functions: SecondaryMap<FunctionId, (Option<AutomatonId>, String)>,
    called: HashSet<FunctionId>,
    unwritten: Vec<FunctionId>,
    /// The globals that were declared on the way, by their keyword.
    preamble: HashMap<&'static str, Vec<Doc>>,
    /// Their names, by what they stand for.
    texts: HashMap<String, String>,
    defined: HashMap<usize, String>,
    enumerations: HashMap<EnumerationId, (String, Vec<String>)>,
    pools: HashMap<(selection::Pool, selection::Grid), String>,
    /// The automaton in which the code being printed stands.
    home: Option<AutomatonId>,
    body: body::Body,
    /// The values of a path, by the locals that hold them.
    parts: HashMap<VariableId, Term>,
}

/// What the top level or an automaton declares.
#[derive(Clone, Default)]
struct Members {
    state: Vec<Doc>,
    functions: Vec<(FunctionId, Doc)>,
    behaviour: [Vec<Doc>; 2],
}

impl<'a> Printer<'a> {
    fn new(model: &'a Model, definitions: &'a [Labelled]) -> Self {
        let priorities = model.edges.values().map(|edge| edge.priority);
        let mut marked = HashMap::<_, Vec<_>>::new();
        for (position, definition) in definitions.iter().enumerate() {
            if let Some(mark) = expression::mark(&definition.value) {
                marked.entry(mark).or_default().push(position);
            }
        }
        let mut printer = Self {
            model,
            definitions,
            marked,
            remarks: HashMap::new(),
            names: Names::default(),
            automata: SecondaryMap::new(),
            locations: SecondaryMap::new(),
            edges: EdgeNames::new(model),
            top_priority: priorities
                .filter(|&priority| priority < i64::MAX)
                .fold(0, i64::max)
                + 1,
            families: PrimaryMap::new(),
            places: HashMap::new(),
            functions: SecondaryMap::new(),
            called: HashSet::new(),
            unwritten: Vec::new(),
            preamble: HashMap::new(),
            texts: HashMap::new(),
            defined: HashMap::new(),
            enumerations: HashMap::new(),
            pools: HashMap::new(),
            home: None,
            body: body::Body::default(),
            parts: HashMap::new(),
        };
        printer.name_all();
        printer
    }

    /// Globals have the first choice, since no member may hide one.
    fn name_all(&mut self) {
        let model = self.model;
        let families = state::families(model);
        let homes: HashMap<_, _> =
            (model.automata.iter().map(|(id, one)| (&*one.name, id))).collect();
        let home_of = |function: &Function| homes.get(function.name.rsplit_once('.')?.0).copied();
        for (id, automaton) in &model.automata {
            self.automata[id] = self.names.global(&automaton.name);
        }
        for are_global in [true, false] {
            for family in families
                .iter()
                .filter(|family| family.home.is_none() == are_global)
            {
                let name = self.names.declared(family.home, &family.name);
                self.add_family(Family {
                    name,
                    ..family.clone()
                });
            }
            for (id, function) in &model.functions {
                let home = home_of(function);
                if home.is_none() == are_global {
                    let wish = home.and_then(|home| member(model, home, &function.name));
                    let wish = naming::callable(wish.unwrap_or(&function.name));
                    self.functions[id] = (home, self.names.declared(home, &wish));
                }
            }
        }
        for (id, automaton) in &model.automata {
            let name = |location: &Location| self.names.declared(Some(id), &location.name);
            self.locations[id] = automaton.locations.values().map(name).collect();
        }
    }

    /// The declarations, and each query without its name.
    fn model(mut self) -> (String, Vec<Doc>) {
        let (model, start, state) = (self.model, self.start(), self.families.keys());
        let mut members: HashMap<Option<AutomatonId>, Members> = HashMap::new();
        let mut flows = SecondaryMap::<AutomatonId, Vec<&Flow>>::new();
        model
            .flows
            .iter()
            .for_each(|flow| flows[flow.automaton].push(flow));
        for id in model.automata.keys() {
            members.entry(Some(id)).or_default().behaviour =
                self.inside(Some(id), |this| this.behaviour(id, &flows[id], &start));
        }
        let initial = self.body(&start.rest);
        let queries = model
            .queries
            .iter()
            .map(|query| self.query(query))
            .collect();
        // These may mention more, so they come before it is known what is in use.
        let state: Vec<_> = state
            .map(|family| {
                (
                    family,
                    self.is_computed(family, &start)
                        .then(|| self.declaration(family, &start)),
                )
            })
            .collect();
        while let Some(id) = self.unwritten.pop() {
            let home = self.functions[id].0;
            let function = self.inside(home, |this| this.function(id));
            members
                .entry(home)
                .or_default()
                .functions
                .push((id, function));
        }
        for (family, computed) in state {
            let Family { home, is_used, .. } = self.families[family];
            let declaration =
                computed.or_else(|| is_used.then(|| self.declaration(family, &start)));
            members.entry(home).or_default().state.extend(declaration);
        }
        (self.assemble(members, initial), queries)
    }

    fn assemble(
        mut self,
        mut members: HashMap<Option<AutomatonId>, Members>,
        initial: Vec<Doc>,
    ) -> String {
        let mut take = |keyword| self.preamble.remove(keyword).unwrap_or_default();
        let time = Vec::from_iter(self.model.is_discrete_time.then(|| text("discrete time;")));
        let mut all = vec![time, take("enum"), take("const")];
        let mut globals = members.remove(&None).unwrap_or_default();
        all.extend([
            std::mem::take(&mut globals.state),
            take("formula"),
            take("fn"),
        ]);
        all.extend(globals.paragraphs());
        for (id, automaton) in &self.model.automata {
            let inside = paragraphs(members.remove(&Some(id)).unwrap_or_default().paragraphs());
            let keyword = if automaton.is_net {
                "net "
            } else {
                "automaton "
            };
            all.push(vec![join![
                keyword,
                text(&self.automata[id]),
                " ",
                tall_block(inside)
            ]]);
        }
        all.push(self.synchronisations());
        all.extend(
            (!initial.is_empty()).then(|| vec![join!["initial ", tall_block(lines(initial))]]),
        );
        render(&paragraphs(all))
    }

    fn inside<Output>(
        &mut self,
        home: Option<AutomatonId>,
        print: impl FnOnce(&mut Self) -> Output,
    ) -> Output {
        let outer = std::mem::replace(&mut self.home, home);
        let output = print(self);
        self.home = outer;
        output
    }

    /// A member as the code being printed must write it.
    fn qualified(&self, home: Option<AutomatonId>, name: &str) -> Doc {
        match home.filter(|_| home != self.home) {
            Some(automaton) => text(format!("{}.{name}", self.automata[automaton])),
            None => text(name),
        }
    }

    /// Declares a global, unless one has the same text after its name, and gives the name.
    fn define(&mut self, keyword: &'static str, wish: &str, rest: Doc) -> String {
        let entry = self.texts.entry(format!("{keyword}{}", render(&rest)));
        let name = entry.or_insert_with(|| {
            let name = self.names.global(wish);
            let end = (keyword != "fn").then_some(";");
            let declaration = join![keyword, " ", text(&name), rest, end];
            self.preamble.entry(keyword).or_default().push(declaration);
            name
        });
        name.clone()
    }
}

impl Members {
    fn paragraphs(mut self) -> Vec<Vec<Doc>> {
        self.functions.sort_by_key(|(id, _)| *id);
        let functions = self
            .functions
            .into_iter()
            .map(|(_, function)| vec![function]);
        [self.state]
            .into_iter()
            .chain(functions)
            .chain(self.behaviour)
            .collect()
    }
}
