//! The names of a model that another front end has made.
//!
//! They are found again in the names that the IR keeps: `P(1).x` is the member `x` of the element 1
//! of an array `P`.

use std::collections::BTreeMap;

use ast::{DeclarationKind, NamedKind};

use super::function::Signature;
use super::*;
use crate::sha::names::{self, Step};

/// Which names queries may use of an imported model.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Naming {
    /// Its variables and its definitions, as they are spelt.
    #[default]
    Exact,
    /// Only its definitions, in any case.
    Architecture,
}

/// An automaton, a structure, or all that is imported.
#[derive(Default)]
pub struct Record {
    name: String,
    pub automaton: Option<AutomatonId>,
    pub members: BTreeMap<String, Meaning>,
    naming: Naming,
}

impl Record {
    /// Its nets are those from `first_net` on, and their names begin with its own.
    pub fn of_architecture(
        model: &Model,
        first_net: usize,
        definitions: &[Labelled],
        name: String,
    ) -> Self {
        let mut root = Node::of_values(model, definitions, Naming::Architecture);
        for (id, net) in model.automata.iter().skip(first_net) {
            match net
                .name
                .strip_prefix(&name)
                .and_then(|rest| rest.strip_prefix('.'))
            {
                Some(path) => root.at(&names::path(model, path)).automaton = Some(id),
                None => root.automaton = Some(id),
            }
        }
        root.into_record(name, Naming::Architecture)
    }

    pub fn member(&self, name: &str) -> Option<&Meaning> {
        let in_any_case = || {
            let mut members = self
                .members
                .iter()
                .filter(|_| self.naming == Naming::Architecture);
            members.find_map(|(own, member)| own.eq_ignore_ascii_case(name).then_some(member))
        };
        self.members.get(name).or_else(in_any_case)
    }
}

/// All that has one path.
#[derive(Default)]
struct Node {
    /// The first to claim the name.
    value: Option<Meaning>,
    automaton: Option<AutomatonId>,
    fields: BTreeMap<String, Node>,
    elements: BTreeMap<i64, Node>,
}

impl Node {
    fn of_values(model: &Model, definitions: &[Labelled], naming: Naming) -> Self {
        let is_state = |variable: &Variable| {
            naming == Naming::Exact && !matches!(variable.role, Role::Local | Role::Location)
        };
        let variables = (model.variables.iter()).filter(|(_, variable)| is_state(variable));
        let variables = variables.map(|(id, variable)| (&variable.name, Meaning::Variable(id)));
        let definitions = definitions.iter().map(
            |Labelled {
                 name,
                 value,
                 domain,
             }| { (name, Meaning::value(value.clone(), Sort::of(*domain))) },
        );
        let mut values: Vec<_> = variables.chain(definitions).collect();
        // `a_b` keeps its name, even if `a b` comes first.
        values.sort_by_cached_key(|(name, _)| names::legal(name) != **name);
        let mut root = Node::default();
        for (name, value) in values {
            root.at(&names::path(model, name))
                .value
                .get_or_insert(value);
        }
        root
    }

    fn of(model: &Model, definitions: &[Labelled], naming: Naming) -> Self {
        let mut root = Self::of_values(model, definitions, naming);
        for (id, automaton) in &model.automata {
            let node = root.at(&names::path(model, &automaton.name));
            if *node.automaton.get_or_insert(id) == id {
                for (location, Location { name, .. }) in &automaton.locations {
                    let value = &mut node.at(&[Step::Field(name)]).value;
                    value.get_or_insert(model.is_at(id, location).into());
                }
            }
        }
        root
    }

    fn at(&mut self, path: &[Step]) -> &mut Node {
        path.iter().fold(self, |node, step| match step {
            Step::Field(name) => node.fields.entry(names::legal(name)).or_default(),
            Step::Index(index) => node.elements.entry(*index).or_default(),
        })
    }

    fn into_meaning(self, name: String, naming: Naming) -> Meaning {
        if let Some(value) = self.value {
            return value;
        }
        let Some(&first) = self.elements.keys().next() else {
            return Meaning::Record(self.into_record(name, naming).into());
        };
        let items: Vec<_> = (self.elements.into_iter().zip(first..=i64::MAX))
            .take_while(|((index, _), expected)| index == expected)
            .map(|((index, node), _)| node.into_meaning(format!("{name}[{index}]"), naming))
            .collect();
        let extent = Extent {
            first,
            ..Extent::from_zero(items.len())
        };
        Meaning::array(name, extent, items)
    }

    fn into_record(self, name: String, naming: Naming) -> Record {
        let member = |(field, node): (String, Node)| {
            let path = format!("{name}.{field}");
            (
                field,
                node.into_meaning(path.trim_start_matches('.').into(), naming),
            )
        };
        Record {
            automaton: self.automaton,
            members: self.fields.into_iter().map(member).collect(),
            name,
            naming,
        }
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn adopt(&mut self, model: Model, definitions: &[Labelled], naming: Naming) {
        self.imported = Node::of(&model, definitions, naming).into_record(String::new(), naming);
        self.model = model;
        self.adopt_functions(0);
    }

    /// From this number on.
    pub(super) fn adopt_functions(&mut self, first: usize) {
        for function in self.model.functions.keys().skip(first) {
            self.adopt_function(function);
        }
    }

    /// After those that it calls.
    fn adopt_function(&mut self, function: FunctionId) {
        if self.signatures.contains_key(&function) {
            return;
        }
        let mut callees = Vec::new();
        add_callees(&self.model.functions[function].body, &mut callees);
        for callee in callees {
            self.adopt_function(callee);
        }
        self.signatures
            .insert(function, Signature::generated(1).into());
        self.purities.learn(&self.model, function);
    }

    /// Refuses what would change the model, or hide one of its names.
    pub(super) fn check_supplement(&mut self, program: &'a Program) {
        for &text in &program.aadl_texts {
            self.hinted(
                text,
                "this would change the imported model",
                "name the `.aadl` file on the command line",
            );
        }
        for declaration in &program.declarations {
            let declared: Vec<_> = match &declaration.kind {
                DeclarationKind::Query(_) => Vec::new(),
                DeclarationKind::Function(function) => vec![&function.name],
                DeclarationKind::Enumeration(enumeration) => vec![&enumeration.name],
                DeclarationKind::Named(NamedKind::Constant | NamedKind::Formula, declarators) => {
                    declarators
                        .iter()
                        .map(|declarator| &declarator.name)
                        .collect()
                }
                _ => {
                    let error = Diagnostic::error(declaration.span, "this would change the imported model")
                        .with_note("a `.sha` file beside it holds only queries, constants, formulas, functions and enums")
                        .with_hint("to extend the model, convert it with `smcc export --to sha`");
                    self.report(error);
                    continue;
                }
            };
            for ast::Name { text, span } in declared {
                if self.imported.members.contains_key(text) {
                    self.hinted(
                        *span,
                        format!("the model has a `{text}` already"),
                        "choose another name",
                    );
                }
            }
        }
    }

    pub(super) fn field(&mut self, record: &Record, name: &str, span: Span) -> Lowered<Meaning> {
        match record.member(name) {
            Some(member) => self.reuse(member, span),
            None => Err(self.report_with(span, |_| {
                Diagnostic::error(
                    span,
                    format!("`{}` has nothing named `{name}`", record.name),
                )
                .with_suggestion(name, record.members.keys().map(String::as_str))
            })),
        }
    }

    /// Whether a call of it is really an element, as `Train(0)` is.
    pub(super) fn is_process_array(&self, callee: &ast::Expression) -> bool {
        let meaning = callee
            .as_name()
            .and_then(|name| self.imported.members.get(name));
        matches!(meaning, Some(array @ Meaning::Array(_)) if automata_in(array).is_some())
    }

    pub(super) fn process(
        &mut self,
        array: &'a ast::Expression,
        indices: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Meaning> {
        indices
            .iter()
            .try_fold(self.meaning(array)?, |meaning, index| {
                self.element(Ok(meaning), array.span, index, span)
            })
    }

    /// Those of the automata that have this name, or else all of them.
    pub(super) fn imported_edges(
        &mut self,
        automata: &[AutomatonId],
        name: Option<&ast::Name>,
    ) -> Lowered<Vec<EdgeId>> {
        let own = (self.model.edges.iter()).filter(|(_, edge)| automata.contains(&edge.automaton));
        let named = |(id, edge): (EdgeId, &Edge)| {
            let name = names::member(&self.model, edge.automaton, &edge.name);
            (id, names::legal(name.unwrap_or(&edge.name)))
        };
        let own: Vec<_> = own.map(named).collect();
        let counted = (own.iter()).filter(|(_, own)| name.is_none_or(|name| name.text == *own));
        match (counted.map(|(id, _)| *id).collect::<Vec<_>>(), name) {
            (edges, Some(ast::Name { text, span })) if edges.is_empty() => {
                let owner = &self.model.automata[automata[0]].name;
                let error =
                    Diagnostic::error(*span, format!("`{owner}` has no edge named `{text}`"));
                Err(self.report(error.with_suggestion(text, own.iter().map(|(_, name)| &**name))))
            }
            (edges, _) => Ok(edges),
        }
    }

    /// `Unit = Down;`
    pub(super) fn imported_relocation(
        &mut self,
        automaton: AutomatonId,
        name: &str,
        span: Span,
    ) -> Lowered<Statement> {
        let automaton = &self.model.automata[automaton];
        let names: Vec<_> = (automaton
            .locations
            .values()
            .map(|one| names::legal(&one.name)))
        .collect();
        let position = names.iter().position(|known| known == name);
        let Some((variable, position)) = automaton.location_variable.zip(position) else {
            let error = Diagnostic::error(
                span,
                format!("`{}` has no location `{name}`", automaton.name),
            );
            return Err(self.report(error.with_suggestion(name, names.iter().map(String::as_str))));
        };
        Ok(Statement::assign(
            variable,
            Expression::int(position as i64),
            span,
        ))
    }
}

/// `None` unless it is an imported automaton, or an array of at least one.
pub fn automata_in(meaning: &Meaning) -> Option<Vec<AutomatonId>> {
    let automaton = |leaf: &Meaning| match leaf {
        Meaning::Record(record) => record.automaton,
        _ => None,
    };
    let automata: Option<Vec<_>> = meaning.leaves().into_iter().map(automaton).collect();
    automata.filter(|automata| !automata.is_empty())
}

fn add_callees(statements: &[Statement], callees: &mut Vec<FunctionId>) {
    for statement in statements {
        if let StatementKind::Call(callee, _) = statement.kind {
            callees.push(callee);
        }
        let (mut pending, blocks) = statement.parts();
        while let Some(expression) = pending.pop() {
            if let ExpressionKind::Call(callee, _) = expression.kind {
                callees.push(callee);
            }
            pending.extend(expression.operands());
        }
        (blocks.into_iter()).for_each(|block| add_callees(block, callees));
    }
}
