//! Functions and other lists of statements, with their locals.

use std::collections::{BTreeMap, BTreeSet};

use super::family::split;
use super::naming::Scope;
use super::*;
use crate::sha::names::legal;

/// The locals of the statements being printed.
#[derive(Default)]
pub struct Body {
    pub declared: HashSet<FamilyId>,
    /// How many statements may assign each.
    pub assignments: BTreeMap<VariableId, usize>,
}

/// The locals that some code mentions.
#[derive(Default)]
pub struct Locals {
    pub all: BTreeSet<VariableId>,
    assignments: BTreeMap<VariableId, usize>,
    counters: BTreeSet<VariableId>,
    arrays: BTreeSet<ArrayId>,
}

impl Locals {
    pub fn of(model: &Model, statements: &[Statement]) -> Self {
        let mut locals = Self::default();
        locals.add_block(model, statements);
        locals
    }

    fn add_block(&mut self, model: &Model, statements: &[Statement]) {
        for statement in statements {
            self.add_head(model, statement);
            for block in statement.parts().1 {
                self.add_block(model, block);
            }
        }
    }

    /// Without the blocks in it.
    pub fn add_head(&mut self, model: &Model, statement: &Statement) {
        match &statement.kind {
            StatementKind::Assign(target, _) => {
                let assigned = match target {
                    Target::Variable(variable) => self.add(model, std::slice::from_ref(variable)),
                    Target::Element(array, _) => self.add_array(model, *array),
                };
                for variable in assigned {
                    *self.assignments.entry(*variable).or_default() += 1;
                }
            }
            StatementKind::For { counter, .. } => {
                self.all.insert(*counter);
                self.counters.insert(*counter);
            }
            _ => {}
        }
        let mut pending = statement.parts().0;
        while let Some(expression) = pending.pop() {
            match expression.kind {
                ExpressionKind::Variable(variable) => _ = self.add(model, &[variable]),
                ExpressionKind::Element(array, _) => _ = self.add_array(model, array),
                _ => {}
            }
            pending.extend(expression.operands());
        }
    }

    /// Gives them back if they are locals.
    fn add<'a>(&mut self, model: &Model, variables: &'a [VariableId]) -> &'a [VariableId] {
        if model.variables[variables[0]].role != Role::Local {
            return &[];
        }
        self.all.extend(variables);
        variables
    }

    fn add_array<'a>(&mut self, model: &'a Model, array: ArrayId) -> &'a [VariableId] {
        let elements = self.add(model, &model.arrays[array].elements);
        self.arrays.extend((!elements.is_empty()).then_some(array));
        elements
    }

    /// Where the elements of an array all bear its name, each gets its position.
    fn names(&self, model: &Model) -> BTreeMap<VariableId, String> {
        let name = |&local: &VariableId| (local, model.variables[local].name.clone());
        let mut names: BTreeMap<_, _> = self.all.iter().map(name).collect();
        let mut arrays: Vec<_> = self
            .arrays
            .iter()
            .map(|&array| &model.arrays[array].elements)
            .collect();
        arrays.sort_by_key(|elements| std::cmp::Reverse(elements.len()));
        for elements in arrays {
            let name = names[&elements[0]].clone();
            if elements.iter().all(|element| names[element] == name) {
                let numbered = elements.iter().enumerate();
                names.extend(
                    numbered.map(|(position, element)| (*element, format!("{name}[{position}]"))),
                );
            }
        }
        // A loop cannot count in an element.
        for counter in &self.counters {
            names.insert(*counter, legal(&names[counter]));
        }
        names
    }
}

impl Printer<'_> {
    /// Statements outside a function.
    pub(super) fn body(&mut self, statements: &[Statement]) -> Vec<Doc> {
        self.enter(&[], statements);
        self.statements(statements)
    }

    /// Names the locals, and gives the families of the parameters.
    fn enter(&mut self, parameters: &[VariableId], statements: &[Statement]) -> Vec<FamilyId> {
        let model = self.model;
        let locals = Locals::of(model, statements);
        let mut names = locals.names(model);
        for parameter in parameters {
            names.remove(parameter);
        }
        let candidates =
            (names.iter()).map(|(local, name)| (Item::Variable(*local), None, &**name));
        let mut scope = Scope::default();
        let mut add = |mut family: Family| {
            family.name = self.names.local(self.home, &mut scope, &family.name);
            self.add_family(family)
        };
        let parameters: Vec<_> = parameter_families(model, parameters)
            .into_iter()
            .map(&mut add)
            .collect();
        for family in Family::gather(model, candidates) {
            add(family);
        }
        let counters =
            (locals.counters.iter()).filter(|counter| !locals.assignments.contains_key(counter));
        let counters = counters.map(|&counter| self.family_of(counter));
        self.body = Body {
            declared: counters.chain(parameters.iter().copied()).collect(),
            assignments: locals.assignments,
        };
        parameters
    }

    pub(super) fn function(&mut self, id: FunctionId) -> Doc {
        let function = &self.model.functions[id];
        let (mut parameters, mut body) = (Vec::new(), Vec::new());
        for family in self.enter(&function.parameters, &function.body) {
            let declarator = self.typed_declarator(family);
            let family = &self.families[family];
            // A parameter cannot be assigned, so a copy hides it.
            if (family.variables()).any(|variable| self.body.assignments.contains_key(&variable)) {
                body.push(join![
                    "var ",
                    declarator.clone(),
                    " = ",
                    text(&family.name),
                    ";"
                ]);
            }
            parameters.push(declarator);
        }
        body.extend(self.statements(&function.body));
        let result = (function.result).map(|result| join![" -> ", self.domain(Domain::of(result))]);
        let body = if body.len() > 1 || statement::has_blocks(&function.body) {
            tall_block(lines(body))
        } else {
            block(body)
        };
        join![
            "fn ",
            text(&self.functions[id].1),
            "(",
            list(parameters),
            ")",
            result,
            " ",
            body
        ]
    }

    pub(super) fn call(&mut self, id: FunctionId, arguments: &[Expression]) -> Term {
        if self.called.insert(id) {
            self.unwritten.push(id);
        }
        let (model, mut rest) = (self.model, arguments);
        let mut passed = Vec::new();
        for family in parameter_families(model, &model.functions[id].parameters) {
            let values = rest.split_off(..family.members.len()).unwrap_or_default();
            passed.push(self.whole_array(values, &family).unwrap_or_else(|| {
                let value =
                    |(value, parameter)| self.value(value, model.variables[parameter].domain).doc;
                let leaves: Vec<_> = values.iter().zip(family.variables()).map(value).collect();
                nested(&family.lengths(), &leaves)
            }));
        }
        let (home, name) = &self.functions[id];
        Term::atom(join![self.qualified(*home, name), "(", list(passed), ")"])
    }

    /// The name of the array, if the values are those of one that the parameter can take.
    fn whole_array(&mut self, values: &[Expression], parameter: &Family) -> Option<Doc> {
        let variable = |value: &Expression| match value.kind {
            ExpressionKind::Variable(variable) => Some(variable),
            _ => None,
        };
        let variables: Vec<_> = values.iter().map(variable).collect::<Option<_>>()?;
        let (id, _) = *self.places.get(&Item::Variable(variables[0]))?;
        let domain =
            |family: &Family| Some(self.model.variables[family.variables().next()?].domain);
        let given = &self.families[id];
        let fits = given.lengths() == parameter.lengths() && domain(given) == domain(parameter);
        (fits && given.variables().eq(variables)).then(|| self.family(id))
    }
}

/// Each is a run of the parameters, and they keep their order.
fn parameter_families(model: &Model, parameters: &[VariableId]) -> Vec<Family> {
    let name = |parameter: &VariableId| &*model.variables[*parameter].name;
    let shape = |parameter: &VariableId| {
        let (stem, indices) = split(model, name(parameter));
        (stem, indices.len())
    };
    let runs = parameters.chunk_by(|one, next| shape(one) == shape(next));
    let candidate = |parameter: &VariableId| (Item::Variable(*parameter), None, name(parameter));
    (runs.flat_map(|run| Family::gather(model, run.iter().map(candidate)))).collect()
}
