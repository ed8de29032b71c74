//! Statements, and the places where their locals are declared.

use std::collections::BTreeMap;

use super::body::Locals;
use super::*;

impl Printer<'_> {
    pub(super) fn statements(&mut self, statements: &[Statement]) -> Vec<Doc> {
        let mut declarations = self.declarations(statements);
        let (mut printed, mut position) = (Vec::new(), 0);
        while position < statements.len() {
            let families = declarations.remove(&position).unwrap_or_default();
            self.body.declared.extend(&families);
            let next = declarations
                .keys()
                .next()
                .map_or(statements.len(), |&next| next);
            if let [family] = families[..]
                && let Some(values) = self.first_values(family, &statements[position..next])
            {
                printed.push(self.initialised(family, &values));
                position += values.len();
                continue;
            }
            for family in families {
                printed.push(join!["var ", self.typed_declarator(family), ";"]);
            }
            printed.extend(self.statement(&statements[position]));
            position += 1;
        }
        printed
    }

    /// If the statements begin by giving each local of the family a value that reads none of them.
    fn first_values<'a>(
        &self,
        id: FamilyId,
        statements: &'a [Statement],
    ) -> Option<Vec<&'a Expression>> {
        let family = &self.families[id];
        let reads_it = |part: &Expression| match part.kind {
            ExpressionKind::Variable(read) => self
                .places
                .get(&Item::Variable(read))
                .is_some_and(|place| place.0 == id),
            ExpressionKind::Element(array, _) => family
                .variables()
                .any(|own| self.model.arrays[array].elements.contains(&own)),
            _ => false,
        };
        let value = |(statement, local): (&'a Statement, VariableId)| match &statement.kind {
            StatementKind::Assign(Target::Variable(assigned), value) if *assigned == local => {
                (!value.contains(&reads_it)).then_some(value)
            }
            _ => None,
        };
        let statements = statements.get(..family.members.len())?;
        statements
            .iter()
            .zip(family.variables())
            .map(value)
            .collect()
    }

    /// The families to declare before each statement. One that a single inner block keeps to itself
    /// is left to that block.
    fn declarations(&self, statements: &[Statement]) -> BTreeMap<usize, Vec<FamilyId>> {
        let mut uses: BTreeMap<FamilyId, (usize, usize)> = BTreeMap::new();
        for (position, statement) in statements.iter().enumerate() {
            let mut head = Locals::default();
            head.add_head(self.model, statement);
            let blocks = statement.parts().1.into_iter();
            let blocks = blocks.map(|block| (Locals::of(self.model, block), 1));
            for (locals, weight) in blocks.chain([(head, 2)]) {
                let families: HashSet<_> = locals
                    .all
                    .iter()
                    .map(|&local| self.family_of(local))
                    .collect();
                for family in families.difference(&self.body.declared) {
                    uses.entry(*family).or_insert((position, 0)).1 += weight;
                }
            }
        }
        let mut declarations: BTreeMap<usize, Vec<FamilyId>> = BTreeMap::new();
        for (family, (first, _)) in uses.into_iter().filter(|(_, (_, weight))| *weight > 1) {
            declarations.entry(first).or_default().push(family);
        }
        declarations
    }

    fn initialised(&mut self, family: FamilyId, values: &[&Expression]) -> Doc {
        let locals: Vec<_> = self.families[family].variables().collect();
        let domain = self.model.variables[locals[0]].domain;
        // A constant `let` would turn a fault in code that never runs into an error.
        let is_fixed = locals.iter().all(|local| self.body.assignments[local] == 1)
            && values.iter().all(|value| value.as_constant().is_none());
        let terms: Vec<_> = values
            .iter()
            .map(|value| self.value(value, domain))
            .collect();
        let is_implied = domain == Domain::of(domain.value_type()) && !terms[0].is_narrow;
        let declarator = match is_fixed && is_implied {
            true => self.families[family].declarator(),
            false => self.typed_declarator(family),
        };
        let values: Vec<_> = terms.into_iter().map(|term| term.doc).collect();
        let keyword = if is_fixed { "let " } else { "var " };
        join![
            keyword,
            declarator,
            " = ",
            self.families[family].value(&values),
            ";"
        ]
    }

    fn statement(&mut self, statement: &Statement) -> Vec<Doc> {
        vec![match &statement.kind {
            StatementKind::Assign(target, value)
                if self.located(self.first_of(target)).is_some() =>
            {
                return self.relocation(target, value);
            }
            StatementKind::Assign(target, value) => self.assignment(target, value),
            StatementKind::If(condition, then, otherwise)
                if otherwise.is_empty() && expression::is(condition, 1.0) =>
            {
                return self.statements(then);
            }
            StatementKind::If(condition, then, otherwise) => {
                self.branches(condition, then, otherwise)
            }
            StatementKind::For {
                counter,
                low,
                high,
                body,
            } => {
                let [low, high] = [low, high].map(|end| self.expression(end).at(Level::Sum));
                let head = join![
                    "for ",
                    self.variable(*counter).doc,
                    " in ",
                    low,
                    "..",
                    high,
                    " "
                ];
                join![head, self.suite(body)]
            }
            StatementKind::While(condition, body) => {
                join![
                    "while ",
                    self.expression(condition).doc,
                    " ",
                    self.suite(body)
                ]
            }
            StatementKind::Return(None) => text("return;"),
            StatementKind::Return(Some(value)) => join!["return ", self.expression(value).doc, ";"],
            StatementKind::Call(function, arguments) => {
                join![self.call(*function, arguments).doc, ";"]
            }
        }]
    }

    /// Only a single plain statement shares a line with its head.
    fn suite(&mut self, statements: &[Statement]) -> Doc {
        let printed = self.statements(statements);
        match printed.len() > 1 || has_blocks(statements) {
            true => tall_block(lines(printed)),
            false => block(printed),
        }
    }

    fn branches(
        &mut self,
        condition: &Expression,
        then: &[Statement],
        otherwise: &[Statement],
    ) -> Doc {
        let head = join!["if ", self.expression(condition).doc, " "];
        if otherwise.is_empty() {
            return join![head, self.suite(then)];
        }
        let mut chain = join![head, tall_block(lines(self.statements(then)))];
        let mut rest = otherwise;
        while let [
            Statement {
                kind: StatementKind::If(condition, then, otherwise),
                ..
            },
        ] = rest
            && self.declarations(rest).is_empty()
        {
            let head = join![" else if ", self.expression(condition).doc, " "];
            chain = join![chain, head, tall_block(lines(self.statements(then)))];
            rest = otherwise;
        }
        match rest {
            [] => chain,
            _ => join![chain, " else ", tall_block(lines(self.statements(rest)))],
        }
    }

    fn first_of(&self, target: &Target) -> VariableId {
        match target {
            Target::Variable(variable) => *variable,
            Target::Element(array, _) => self.model.arrays[*array].elements[0],
        }
    }

    fn target(&mut self, target: &Target) -> (Doc, Domain) {
        let place = match target {
            Target::Variable(variable) => self.variable(*variable).doc,
            Target::Element(array, offset) => self.assignable_element(*array, offset),
        };
        (place, self.model.variables[self.first_of(target)].domain)
    }

    fn assignment(&mut self, target: &Target, value: &Expression) -> Doc {
        let (place, domain) = self.target(target);
        let may_have_effects = |part: &Expression| {
            matches!(
                part.kind,
                ExpressionKind::Call(..) | ExpressionKind::Draw(..)
            )
        };
        let (operator, value) = match &value.kind {
            ExpressionKind::Binary(operator @ (Binary::Add | Binary::Subtract), old, change)
                if old.kind == target.read(value.value_type, old.span).kind
                    && !old.contains(&may_have_effects)
                    && !matches!(domain, Domain::Enumeration(_)) =>
            {
                (
                    if *operator == Binary::Add {
                        " += "
                    } else {
                        " -= "
                    },
                    &**change,
                )
            }
            _ => (" = ", value),
        };
        join![place, operator, self.value(value, domain).doc, ";"]
    }

    /// Of two for one variable, the later one counts.
    pub(super) fn updates(&mut self, updates: &[Update]) -> Vec<Doc> {
        let mut printed = Vec::new();
        for (position, Update { target, value, .. }) in updates.iter().enumerate() {
            let overwrites =
                |later: &Update| matches!(target, Target::Variable(_)) && later.target == *target;
            if !updates[position + 1..].iter().any(overwrites) {
                let (place, domain) = self.target(target);
                printed.push(join![place, "' = ", self.value(value, domain).doc, ";"]);
            }
        }
        printed
    }

    /// The language sets a location only by its name, so each possible one gets a test.
    fn relocation(&mut self, target: &Target, value: &Expression) -> Vec<Doc> {
        let (variables, offset) = match target {
            Target::Variable(variable) => (std::slice::from_ref(variable), &Expression::int(0)),
            Target::Element(array, offset) => (&*self.model.arrays[*array].elements, offset),
        };
        let automata: Vec<_> = variables
            .iter()
            .filter_map(|&variable| self.located(variable))
            .collect();
        let most = automata
            .iter()
            .map(|&automaton| self.locations[automaton].len())
            .max();
        let mut printed = Vec::new();
        let which = self.cases("which", offset, automata.len(), &mut printed);
        let location = self.cases("destination", value, most.unwrap_or(0), &mut printed);
        for (automaton, is_it) in automata.into_iter().zip(which) {
            for (name, is_there) in self.locations[automaton].iter().zip(&location) {
                let Some(tests) = is_it.as_ref().zip(is_there.as_ref()) else {
                    continue;
                };
                let assignment = text(format!("{} = {name};", self.automata[automaton]));
                printed.push(match [&**tests.0, &**tests.1].concat().join(" && ") {
                    always if always.is_empty() => assignment,
                    test => join!["if ", text(test), " ", block(vec![assignment])],
                });
            }
        }
        printed
    }

    /// For each number below the count, the tests that the value is it, or `None` if it cannot be.
    fn cases(
        &mut self,
        wish: &str,
        value: &Expression,
        count: usize,
        printed: &mut Vec<Doc>,
    ) -> Vec<Option<Vec<String>>> {
        let numbers = 0..count as i64;
        if let Some(known) = value
            .as_constant()
            .map(Value::as_int)
            .filter(|known| numbers.contains(known))
        {
            return numbers
                .map(|number| (number == known).then(Vec::new))
                .collect();
        }
        let name = self.names.global(wish);
        let value = self.within(value, 0, numbers.end - 1);
        printed.push(join!["let ", text(&name), " = ", value.doc, ";"]);
        numbers
            .map(|number| Some(vec![format!("{name} == {number}")]))
            .collect()
    }
}

pub fn has_blocks(statements: &[Statement]) -> bool {
    statements
        .iter()
        .any(|statement| !statement.parts().1.is_empty())
}
