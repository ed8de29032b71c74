//! The declarations of variables and channels, and the initial state.

use super::*;

/// The initial statements, sorted into what a declaration can say and what it cannot.
#[derive(Default)]
pub struct Start<'a> {
    pub values: HashMap<VariableId, &'a Expression>,
    pub rest: Vec<Statement>,
}

/// A variable stays with its automaton unless another one changes it.
pub fn families(model: &Model) -> Vec<Family> {
    let mut writes = SecondaryMap::<AutomatonId, Access>::new();
    for edge in model.edges.values() {
        writes[edge.automaton].add_edge(model, edge);
    }
    for flow in &model.flows {
        writes[flow.automaton].writes.insert(flow.variable);
    }
    let mut shared = HashSet::<VariableId>::new();
    for (automaton, access) in writes.iter() {
        let is_foreign =
            |variable: &&VariableId| model.variables[**variable].owner != Some(automaton);
        shared.extend(access.writes.iter().filter(is_foreign));
    }
    let is_state = |variable: &Variable| !matches!(variable.role, Role::Local | Role::Location);
    let variables = model
        .variables
        .iter()
        .filter(|(_, variable)| is_state(variable));
    let variables = variables.map(|(id, Variable { name, owner, .. })| {
        let own = owner.and_then(|owner| member(model, owner, name));
        (Item::Variable(id), *owner, own.unwrap_or(name))
    });
    let channels =
        (model.channels.iter()).map(|(id, channel)| (Item::Channel(id), None, &*channel.name));
    let mut families = Family::gather(model, variables);
    families.extend(Family::gather(model, channels));
    for family in &mut families {
        let first = family.variables().next();
        if family
            .variables()
            .any(|variable| shared.contains(&variable))
            && let Some((home, first)) = family.home.take().zip(first)
            && member(model, home, &model.variables[first].name).is_some()
        {
            family.name = format!("{}.{}", model.automata[home].name, family.name);
        }
    }
    families
}

impl<'a> Printer<'a> {
    /// A constant can move to its declaration past whatever does not touch the variable. Any other
    /// value keeps its place in the order, as it may read or draw.
    pub(super) fn start(&self) -> Start<'a> {
        let model = self.model;
        // Locations are set first, then globals, then the variables of each automaton.
        let rank = |variable: VariableId| {
            let &(family, position) = self.places.get(&Item::Variable(variable))?;
            Some((self.families[family].home, family, position))
        };
        let (mut start, mut touched, mut last) = (Start::default(), HashSet::new(), None);
        for statement in &model.initial {
            let mut access = Access::default();
            access.add_statements(model, std::slice::from_ref(statement));
            let is_declarable = |variable: VariableId, value: &Expression| match value.as_constant()
            {
                _ if touched.contains(&variable) || !access.locals.is_empty() => false,
                Some(known) => model.check_domain(variable, known, Span::NONE).is_ok(),
                None => {
                    (start.rest.is_empty() && Access::of(model, value).writes.is_empty())
                        && last < rank(variable)
                        && access.reads.iter().all(|&read| rank(read) < rank(variable))
                }
            };
            match &statement.kind {
                StatementKind::Assign(Target::Variable(variable), value)
                    if is_declarable(*variable, value) =>
                {
                    start.values.insert(*variable, value);
                    last = if value.as_constant().is_some() {
                        last
                    } else {
                        rank(*variable)
                    };
                }
                _ => start.rest.push(statement.clone()),
            }
            touched.extend(access.reads.into_iter().chain(access.writes));
        }
        start
    }

    /// Whether the initial value of one of its variables has to be computed.
    pub(super) fn is_computed(&self, family: FamilyId, start: &Start) -> bool {
        let mut values =
            (self.families[family].variables()).filter_map(|variable| start.values.get(&variable));
        values.any(|value| value.as_constant().is_none())
    }

    pub(super) fn declaration(&mut self, id: FamilyId, start: &Start) -> Doc {
        let (model, family) = (self.model, self.families[id].clone());
        let Some(first) = family.variables().next() else {
            return join!["chan ", family.declarator(), ";"];
        };
        let Variable { domain, role, .. } = model.variables[first];
        let (low, high) = model.int_bounds(domain).unwrap_or_default();
        let zero = Expression::constant(Value::from_word(
            domain.value_type(),
            0.clamp(low, high) as u64,
        ));
        let values: Vec<_> = self.inside(family.home, |this| {
            let value = |variable| {
                this.value(start.values.get(&variable).unwrap_or(&&zero), domain)
                    .doc
            };
            family.variables().map(value).collect()
        });
        let value = family.value(&values);
        let value = (role == Role::State || render(&value) != "0").then(|| join![" = ", value]);
        match role {
            Role::Clock => join!["clock ", family.declarator(), value, ";"],
            Role::Place => {
                join!["place ", family.declarator(), value, ";"]
            }
            _ => join!["var ", self.typed_declarator(id), value, ";"],
        }
    }

    pub(super) fn typed_declarator(&mut self, family: FamilyId) -> Doc {
        let first = self.families[family].variables().next();
        let domain =
            first.map(|first| join![": ", self.domain(self.model.variables[first].domain)]);
        join![self.families[family].declarator(), domain]
    }

    pub(super) fn domain(&mut self, domain: Domain) -> Doc {
        match domain {
            Domain::Bool => text("bool"),
            Domain::INT => text("int"),
            Domain::Int { low, high } => range(low, high),
            Domain::Real => text("real"),
            Domain::Enumeration(id) => text(&self.enumeration(id).0),
        }
    }

    /// Its name and those of its values. It is declared when it is first needed.
    pub(super) fn enumeration(&mut self, id: EnumerationId) -> &(String, Vec<String>) {
        if !self.enumerations.contains_key(&id) {
            let Enumeration { name, values } = &self.model.enumerations[id];
            let mut scope = naming::Scope::default();
            let values: Vec<_> = values.iter().map(|value| scope.claim(value, &[])).collect();
            let name = self.names.global(&naming::callable(name));
            let declaration = join![
                "enum ",
                text(&name),
                " { ",
                list(values.iter().map(text)),
                " }"
            ];
            self.preamble.entry("enum").or_default().push(declaration);
            self.enumerations.insert(id, (name, values));
        }
        &self.enumerations[&id]
    }
}
