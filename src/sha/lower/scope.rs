//! Which names exist where, and resolving each of them once.

use std::cell::OnceCell;

use ast::{DeclarationKind, NamedKind};

use super::*;

typed_id!(NamespaceId, ScopeId);

pub const GLOBAL: ScopeId = ScopeId(0);
pub const TOP_LEVEL: NamespaceId = NamespaceId(0);

impl Default for ScopeId {
    fn default() -> Self {
        GLOBAL
    }
}

/// The names declared at the top level or in one automaton. All its instances share it. The names
/// of edges and queries are not among them, since no expression can mean one.
#[derive(Default)]
pub struct Namespace<'a> {
    pub automaton: Option<&'a ast::Automaton>,
    pub entries: Vec<Entry<'a>>,
    pub positions: HashMap<&'a str, usize>,
    pub locations: PrimaryMap<LocationId, (&'a ast::Name, &'a ast::Locations)>,
    pub initial: Option<LocationId>,
    pub has_instances: bool,
    named_edges: OnceCell<HashMap<&'a str, Vec<&'a ast::Edge>>>,
}

pub struct Entry<'a> {
    pub name: &'a ast::Name,
    pub item: Item<'a>,
    pub is_used: bool,
}

#[derive(Clone, Copy)]
pub enum Item<'a> {
    Named(NamedKind, &'a ast::Declarator),
    /// With its position in the list.
    Parameter(usize, &'a ast::Declarator),
    Function(&'a ast::Function),
    Enumeration(&'a ast::Enumeration),
    Automaton(NamespaceId),
    Location(LocationId),
}

/// The top level, or one instance.
pub struct Scope<'a> {
    pub name: String,
    pub namespace: NamespaceId,
    /// One for each entry of the namespace.
    slots: Vec<Slot>,
    /// `None` if the instance exists only so that its template is checked.
    pub arguments: Option<instance::Arguments<'a>>,
    /// They fail a requirement, so what else they break is not reported.
    pub has_bad_arguments: bool,
    pub automaton: Option<AutomatonId>,
    pub location_variable: Option<VariableId>,
    /// Sorted once the instance is complete, so that each name's edges stand together.
    pub edges: Vec<(Option<&'a str>, EdgeId)>,
    pub span: Span,
}

#[derive(Clone)]
enum Slot {
    Pending,
    Resolving,
    Resolved(Rc<Lowered<Meaning>>),
    /// Resolved for dead code, which forgave an error. Live code must try again.
    Forgiven(Rc<Lowered<Meaning>>),
}

impl<'a> Namespace<'a> {
    pub fn edges(&self) -> impl Iterator<Item = &'a ast::Edge> + use<'a> {
        let members = self
            .automaton
            .into_iter()
            .flat_map(|automaton| &automaton.members);
        members.filter_map(|member| match &member.kind {
            DeclarationKind::Edge(edge) => Some(&**edge),
            _ => None,
        })
    }

    pub fn edges_named(&self, name: &str) -> &[&'a ast::Edge] {
        let by_name = self.named_edges.get_or_init(|| {
            let mut by_name = HashMap::<_, Vec<_>>::new();
            for edge in self.edges() {
                if let Some(name) = &edge.name {
                    by_name.entry(&*name.text).or_default().push(edge);
                }
            }
            by_name
        });
        by_name.get(name).map_or(&[], Vec::as_slice)
    }

    /// What an instance counts towards [`limits::PARTS`].
    pub fn parts(&self) -> usize {
        let outcomes = |edge: &ast::Edge| match &edge.ending {
            ast::Ending::Single { .. } => 1,
            ast::Ending::Choice(branches) => branches.len(),
        };
        self.locations.len() + self.edges().map(outcomes).sum::<usize>()
    }

    pub fn location(&self, name: &str) -> Option<LocationId> {
        match self.entries[*self.positions.get(name)?].item {
            Item::Location(location) => Some(location),
            _ => None,
        }
    }
}

impl Scope<'_> {
    pub fn is_made_up(&self) -> bool {
        self.arguments.is_none()
    }

    pub fn edges_named(&self, name: &str) -> impl Iterator<Item = EdgeId> {
        let first = self.edges.partition_point(|(own, _)| *own < Some(name));
        (self.edges[first..].iter())
            .map_while(move |&(own, edge)| (own == Some(name)).then_some(edge))
    }

    pub fn is_pending(&self, position: usize) -> bool {
        matches!(self.slots[position], Slot::Pending)
    }

    /// The name of a member as a query would write it.
    pub fn qualify(&self, member: &str) -> String {
        match self.namespace {
            TOP_LEVEL => member.to_owned(),
            _ => format!("{}.{member}", self.name),
        }
    }
}

impl Item<'_> {
    /// Whether it adds nothing to the model unless it is used.
    pub fn is_definition(self) -> bool {
        matches!(
            self,
            Item::Function(_) | Item::Named(NamedKind::Constant | NamedKind::Formula, _)
        )
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn declare_program(&mut self, program: &'a Program) {
        let namespace = self.namespaces.push(Namespace::default());
        self.declare_all(namespace, &program.declarations);
        self.new_scope(
            String::new(),
            namespace,
            Some(Default::default()),
            Span::NONE,
        );
    }

    pub(super) fn new_scope(
        &mut self,
        name: String,
        namespace: NamespaceId,
        arguments: Option<instance::Arguments<'a>>,
        span: Span,
    ) -> ScopeId {
        let slots = vec![Slot::Pending; self.namespaces[namespace].entries.len()];
        self.scopes.push(Scope {
            name,
            namespace,
            slots,
            arguments,
            has_bad_arguments: false,
            automaton: None,
            location_variable: None,
            edges: Vec::new(),
            span,
        })
    }

    pub(super) fn namespace(&self, scope: ScopeId) -> &Namespace<'a> {
        &self.namespaces[self.scopes[scope].namespace]
    }

    /// Each item of the scope, with its position.
    pub(super) fn items(&self, scope: ScopeId) -> Vec<(usize, Item<'a>)> {
        self.namespace(scope)
            .entries
            .iter()
            .map(|entry| entry.item)
            .enumerate()
            .collect()
    }

    fn declare_all(&mut self, namespace: NamespaceId, declarations: &'a [ast::Declaration]) {
        for declaration in declarations {
            match &declaration.kind {
                DeclarationKind::Named(kind, declarators) => {
                    for declarator in declarators {
                        self.declare(namespace, &declarator.name, Item::Named(*kind, declarator));
                    }
                }
                DeclarationKind::Function(function) => {
                    self.declare(namespace, &function.name, Item::Function(function))
                }
                DeclarationKind::Enumeration(enumeration) => self.declare_enumeration(enumeration),
                DeclarationKind::Automaton(automaton) => self.declare_automaton(automaton),
                DeclarationKind::Locations(locations) => {
                    self.declare_locations(namespace, locations)
                }
                DeclarationKind::Import(_)
                | DeclarationKind::Aadl(_)
                | DeclarationKind::Query(_)
                | DeclarationKind::Synchronisation(_)
                | DeclarationKind::DiscreteTime
                | DeclarationKind::Initial(_)
                | DeclarationKind::Flows(_)
                | DeclarationKind::Edge(_) => {}
            }
        }
    }

    fn declare(&mut self, namespace: NamespaceId, name: &'a ast::Name, item: Item<'a>) {
        let Namespace {
            entries, positions, ..
        } = &mut self.namespaces[namespace];
        let first = *positions.entry(&name.text).or_insert(entries.len());
        entries.push(Entry {
            name,
            item,
            is_used: false,
        });
        if first + 1 < entries.len() {
            let first = entries[first].name;
            self.declared_twice(name, first.span);
        }
    }

    pub(super) fn declared_twice(&mut self, name: &ast::Name, first: Span) -> Reported {
        let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
        self.report(error.with_label(first, "the first declaration"))
    }

    pub(super) fn check_distinct(&mut self, names: impl IntoIterator<Item = &'a ast::Name>) {
        let mut seen = HashMap::new();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.declared_twice(name, first);
            }
        }
    }

    fn declare_enumeration(&mut self, enumeration: &'a ast::Enumeration) {
        let position = self.namespaces[TOP_LEVEL].entries.len();
        self.declare(TOP_LEVEL, &enumeration.name, Item::Enumeration(enumeration));
        self.check_distinct(&enumeration.values);
        for (index, value) in (0..).zip(&enumeration.values) {
            self.enumerators
                .entry(&value.text)
                .or_default()
                .push((position, index));
        }
    }

    fn declare_automaton(&mut self, automaton: &'a ast::Automaton) {
        let namespace = self.namespaces.push(Namespace {
            automaton: Some(automaton),
            ..Namespace::default()
        });
        self.declare(TOP_LEVEL, &automaton.name, Item::Automaton(namespace));
        for (position, parameter) in automaton.parameters.iter().flatten().enumerate() {
            self.declare(
                namespace,
                &parameter.name,
                Item::Parameter(position, parameter),
            );
        }
        self.declare_all(namespace, &automaton.members);
        let Namespace {
            locations, initial, ..
        } = &self.namespaces[namespace];
        let Some(&(first, _)) = locations.values().next() else {
            return;
        };
        if automaton.is_net {
            self.hinted(
                first.span,
                "a net has places, not locations",
                "declare it with `place`",
            );
        } else if initial.is_none() {
            let message = format!("`{}` has no initial location", automaton.name.text);
            self.hinted(
                automaton.name.span,
                message,
                format!("mark one, as in `initial location {};`", first.text),
            );
        }
    }

    fn declare_locations(&mut self, namespace: NamespaceId, locations: &'a ast::Locations) {
        for name in &locations.names {
            let location = self.namespaces[namespace].locations.push((name, locations));
            self.declare(namespace, name, Item::Location(location));
            let Namespace {
                initial,
                locations: all,
                ..
            } = &mut self.namespaces[namespace];
            if locations.is_initial && *initial.get_or_insert(location) != location {
                let first = initial.map_or(Span::NONE, |first| all[first].0.span);
                let error =
                    Diagnostic::error(name.span, "an automaton has only one initial location")
                        .with_label(first, "this one is initial too")
                        .with_hint(format!("declare it apart: `location {};`", name.text));
                self.report(error);
            }
        }
    }

    /// The meaning of a declaration, which is lowered the first time.
    pub(super) fn resolve(&mut self, scope: ScopeId, position: usize) -> Rc<Lowered<Meaning>> {
        match &self.scopes[scope].slots[position] {
            Slot::Resolved(meaning) => return meaning.clone(),
            Slot::Forgiven(meaning) if self.frame.is_dead => {
                self.forgiven += 1;
                return meaning.clone();
            }
            Slot::Resolving => return Rc::new(Err(self.cycle(scope, position))),
            Slot::Pending | Slot::Forgiven(_) => {}
        }
        let Entry { name, item, .. } = self.namespace(scope).entries[position];
        // `left = a[id - 1]` is as harmless as its body is, if only dead code uses it.
        let is_dead = self.frame.is_dead && scope != GLOBAL && item.is_definition();
        let forgiven = self.forgiven;
        self.scopes[scope].slots[position] = Slot::Resolving;
        self.resolving.push((scope, position));
        let meaning = Rc::new(self.in_scope(scope, |this| {
            this.dead_if(is_dead, |this| this.declaration(name, item))
        }));
        self.resolving.pop();
        self.scopes[scope].slots[position] = match is_dead && self.forgiven > forgiven {
            true => Slot::Forgiven(meaning.clone()),
            false => Slot::Resolved(meaning.clone()),
        };
        meaning
    }

    fn cycle(&mut self, scope: ScopeId, position: usize) -> Reported {
        let Entry { name, item, .. } = self.namespace(scope).entries[position];
        self.report_with(name.span, |this| {
            let cycle = this
                .resolving
                .iter()
                .skip_while(|open| **open != (scope, position));
            let names =
                cycle.map(|&(scope, position)| &*this.namespace(scope).entries[position].name.text);
            let chain = names.collect::<Vec<_>>().join("` needs `");
            let message = match item {
                Item::Function(_) => format!(
                    "`{}` calls itself, but functions cannot be recursive",
                    name.text
                ),
                _ => format!("`{}` is defined in terms of itself", name.text),
            };
            Diagnostic::error(name.span, message)
                .with_note(format!("`{chain}` needs `{}`", name.text))
        })
    }

    fn mention(&mut self, scope: ScopeId, position: usize, span: Span) -> Lowered<Meaning> {
        self.namespaces[self.scopes[scope].namespace].entries[position].is_used = true;
        match &*self.resolve(scope, position) {
            Ok(meaning) => self.reuse(meaning, span),
            Err(Reported) => Err(Reported),
        }
    }

    /// The declaration that a name means here, unless a local hides it.
    pub(super) fn find(&self, name: &str) -> Option<(ScopeId, usize)> {
        let within = |scope| Some((scope, *self.namespace(scope).positions.get(name)?));
        within(self.frame.scope).or_else(|| within(GLOBAL))
    }

    pub(super) fn find_item(&self, name: &str) -> Option<Item<'a>> {
        let (scope, position) = self.find(name)?;
        Some(self.namespace(scope).entries[position].item)
    }

    pub(super) fn local(&self, name: &str) -> Option<&Meaning> {
        self.frame.locals.get(name)?.last()
    }

    /// Locals hide members, which hide globals, then the values of enums, then what is built in.
    /// But a model cannot hide what is built in from the library.
    pub(super) fn name(&mut self, name: &str, span: Span) -> Lowered<Meaning> {
        if let Some(local) = self.local(name).cloned() {
            return self.reuse(&local, span);
        }
        if let Some(value) = builtin::value(name).filter(|_| self.is_in_library(span)) {
            return Ok(value.at(span).into());
        }
        if let Some((scope, position)) = self.find(name) {
            return self.mention(scope, position, span);
        }
        if let Some(imported) = self.imported.member(name).cloned() {
            return self.reuse(&imported, span);
        }
        match self.enumerators.get(name).map(Vec::as_slice) {
            Some(&[(position, _)]) => {
                let enumeration = self.mention(GLOBAL, position, span)?;
                self.member_of(&enumeration, name, span)
            }
            Some(&[(first, _), (second, _), ..]) => {
                let [first, second] =
                    [first, second].map(|position| self.namespace(GLOBAL).entries[position].name);
                let hint = format!("write `{}.{name}` or `{}.{name}`", first.text, second.text);
                Err(self.hinted(
                    span,
                    format!("`{name}` is a value of more than one enum"),
                    hint,
                ))
            }
            _ => match builtin::value(name) {
                Some(value) => Ok(value.at(span).into()),
                None => Err(self.report_with(span, |this| this.unknown_name(name, span))),
            },
        }
    }

    pub(super) fn visible_names(&self) -> impl Iterator<Item = &'a str> {
        let locals = self
            .frame
            .locals
            .iter()
            .filter(|(_, meanings)| !meanings.is_empty());
        let declared =
            [self.frame.scope, GLOBAL].map(|scope| self.namespace(scope).positions.keys());
        locals
            .map(|(name, _)| name)
            .chain(declared.into_iter().flatten())
            .chain(self.enumerators.keys())
            .copied()
    }

    fn unknown_name(&self, name: &str, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("unknown name `{name}`"));
        if let Some(advice) = library::advice(name) {
            return error.with_hint(advice);
        }
        let owns_it = |scope: &&Scope| {
            !scope.is_made_up()
                && self.namespaces[scope.namespace]
                    .positions
                    .contains_key(name)
        };
        match self.scopes.values().find(owns_it) {
            Some(owner) => error.with_hint(format!("did you mean `{}`?", owner.qualify(name))),
            None => error.with_suggestion(
                name,
                (self.imported.members.keys().map(String::as_str))
                    .chain(self.visible_names().map(|name| -> &str { name }))
                    .chain(builtin::VALUES)
                    .chain(["true", "false"]),
            ),
        }
    }

    /// `base.name`
    pub(super) fn member_of(&mut self, base: &Meaning, name: &str, span: Span) -> Lowered<Meaning> {
        match base {
            Meaning::Instance(scope) => match self.namespace(*scope).positions.get(name) {
                Some(&position) => self.mention(*scope, position, span),
                None => Err(self.report_with(span, |this| {
                    let message =
                        format!("`{}` has nothing named `{name}`", this.scopes[*scope].name);
                    Diagnostic::error(span, message)
                        .with_suggestion(name, this.namespace(*scope).positions.keys().copied())
                })),
            },
            Meaning::Record(record) => self.field(record, name, span),
            Meaning::Enumeration(id) => self.enumerator(*id, name, span),
            Meaning::Selected(elements, offset)
                if matches!(base.specimen(), Meaning::Instance(_) | Meaning::Record(_)) =>
            {
                Ok(Meaning::Selected(
                    self.members(elements, name, span)?,
                    offset.clone(),
                ))
            }
            Meaning::Array(elements) => {
                let hint = format!(
                    "choose an element first, as in `{}[{}].{name}`",
                    elements.name, elements.extent.first
                );
                Err(self.hinted(span, format!("an array has no `{name}`"), hint))
            }
            Meaning::Template(_) => Err(self.hinted(
                span,
                format!("`{name}` belongs to each instance, not to the template"),
                "name an instance before the `.`",
            )),
            other => Err(self.error(span, format!("{} has no `{name}`", self.describe(other)))),
        }
    }

    fn enumerator(&mut self, id: EnumerationId, name: &str, span: Span) -> Lowered<Meaning> {
        let enumeration = &self.model.enumerations[id];
        let is_in_it = |(position, _): &&(usize, i64)| {
            self.namespace(GLOBAL).entries[*position].name.text == enumeration.name
        };
        match self
            .enumerators
            .get(name)
            .into_iter()
            .flatten()
            .find(is_in_it)
        {
            Some((_, index)) => Ok(Meaning::value(
                Expression::int(*index).at(span),
                Sort::Enumeration(id),
            )),
            None => Err(self.report_with(span, |this| {
                let enumeration = &this.model.enumerations[id];
                Diagnostic::error(
                    span,
                    format!("`{}` has no value `{name}`", enumeration.name),
                )
                .with_suggestion(name, enumeration.values.iter().map(String::as_str))
            })),
        }
    }
}
