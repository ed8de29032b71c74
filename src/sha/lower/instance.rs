//! Instances of automata and nets, and their parameters.

use ast::NamedKind;

use super::scope::TOP_LEVEL;
use super::*;

/// They are lowered when a parameter is first needed.
#[derive(Clone, Default)]
pub struct Arguments<'a> {
    values: &'a [ast::Expression],
    /// The indices of the instance in its array, by the names that the values may use.
    indices: Vec<(&'a ast::Name, Meaning)>,
}

impl Arguments<'_> {
    pub fn span(&self, position: usize) -> Span {
        self.values[position].span
    }
}

impl<'a> Lowerer<'a> {
    /// Makes the automata and their variables in the order of their declarations.
    pub(super) fn lay_out(&mut self) -> Vec<ScopeId> {
        let mut instances = Vec::new();
        for (position, _) in self.items(GLOBAL) {
            for instance in self.instances_at(position) {
                self.lay_out_instance(instance);
                instances.push(instance);
            }
        }
        instances
    }

    /// The instances that a global declaration makes, if any.
    pub(super) fn instances_at(&mut self, position: usize) -> Vec<ScopeId> {
        let meaning = self.resolve(GLOBAL, position);
        match (self.namespace(GLOBAL).entries[position].item, &*meaning) {
            (Item::Automaton(_) | Item::Named(NamedKind::Instance, _), Ok(meaning)) => {
                instances_in(meaning)
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn lay_out_instance(&mut self, instance: ScopeId) {
        let location_variable =
            self.in_scope(instance, |this| this.location_variable().ok().flatten());
        let Scope { name, span, .. } = &self.scopes[instance];
        let automaton = Automaton {
            name: name.clone(),
            is_net: self
                .namespace(instance)
                .automaton
                .is_some_and(|automaton| automaton.is_net),
            location_variable,
            locations: PrimaryMap::new(),
            span: *span,
        };
        self.scopes[instance].automaton = Some(self.model.automata.push(automaton));
        for (position, item) in self.items(instance) {
            let is_needed = !item.is_definition() && !matches!(item, Item::Location(_));
            if is_needed || self.in_scope(instance, |this| this.is_requirement(item)) {
                self.resolve(instance, position);
            }
        }
    }

    /// That of the present scope, if it has locations.
    fn location_variable(&mut self) -> Lowered<Option<VariableId>> {
        let scope = self.frame.scope;
        let count = self.namespace(scope).locations.len() as i64;
        let Scope {
            name,
            span,
            location_variable,
            ..
        } = &self.scopes[scope];
        if count > 0 && location_variable.is_none() {
            let domain = Domain::Int {
                low: 0,
                high: count - 1,
            };
            self.scopes[scope].location_variable =
                Some(self.new_variable(name.clone(), domain, Role::Location, *span)?);
        }
        Ok(self.scopes[scope].location_variable)
    }

    pub(super) fn is_at(&mut self, location: LocationId, span: Span) -> Lowered<Expression> {
        let variable = self.location_variable()?.ok_or(Reported)?;
        let index = Expression::int(location.as_u32().into());
        Ok(Expression::compare(
            Comparison::Equal,
            self.model.read(variable, span),
            index,
        ))
    }

    pub(super) fn automaton(
        &mut self,
        name: &ast::Name,
        namespace: NamespaceId,
    ) -> Lowered<Meaning> {
        match self.parameters(namespace) {
            Some(_) => Ok(Meaning::Template(namespace)),
            None => self.instance(
                name.text.clone(),
                namespace,
                Arguments::default(),
                name.span,
            ),
        }
    }

    fn parameters(&self, namespace: NamespaceId) -> Option<&'a [ast::Declarator]> {
        self.namespaces[namespace].automaton?.parameters.as_deref()
    }

    pub(super) fn instances(&mut self, declarator: &'a ast::Declarator) -> Lowered<Meaning> {
        let ast::Declarator {
            name, dimensions, ..
        } = declarator;
        if let Some((arguments, span)) = self.architecture_call(declarator) {
            return self.architectures(declarator, arguments, span);
        }
        let (extents, application) = (self.extents(dimensions), self.application(declarator));
        let (extents, (template, values)) = (extents?, application?);
        let mut made = 0;
        self.tabulate(
            name.text.clone(),
            &extents,
            name.span,
            &mut |this, element| {
                let mut rest = made;
                made += 1;
                let indices =
                    dimensions
                        .iter()
                        .zip(&extents)
                        .rev()
                        .filter_map(|(dimension, extent)| {
                            let index = extent.index(rest % extent.length);
                            rest /= extent.length;
                            Some((dimension.binder.as_ref()?, index))
                        });
                this.instance(
                    element,
                    template,
                    Arguments {
                        values,
                        indices: indices.collect(),
                    },
                    name.span,
                )
            },
        )
    }

    /// The template and the arguments of `= Template(arguments)`.
    fn application(
        &mut self,
        declarator: &'a ast::Declarator,
    ) -> Lowered<(NamespaceId, &'a [ast::Expression])> {
        let span = declarator
            .value
            .as_ref()
            .map_or(declarator.name.span, |value| value.span);
        let Some(Syntax::Call(callee, arguments)) =
            declarator.value.as_ref().map(|value| &value.kind)
        else {
            let hint = format!("write `instance {} = Template(...);`", declarator.name.text);
            return Err(self.hinted(span, "expected a template and its arguments", hint));
        };
        let name = self.excerpt(callee.span);
        match self.meaning(callee)? {
            Meaning::Template(template) => {
                let parameters = self.parameters(template).unwrap_or_default();
                if parameters.len() != arguments.len() {
                    let names: Vec<_> = parameters.iter().map(|one| &*one.name.text).collect();
                    let form = format!("{name}({})", names.join(", "));
                    self.check_arity(&form, names.len(), arguments.len(), span)?;
                }
                Ok((template, arguments))
            }
            Meaning::Instance(_) => {
                let hint = format!(
                    "a template has a parameter list, as in `automaton {name}() {{ ... }}`"
                );
                Err(self.hinted(
                    callee.span,
                    format!("`{name}` is an instance already, not a template"),
                    hint,
                ))
            }
            other => Err(self.expected("a template", &other, callee.span)),
        }
    }

    fn instance(
        &mut self,
        name: String,
        namespace: NamespaceId,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Lowered<Meaning> {
        if self.scopes.len() > limits::INSTANCES {
            return Err(self.too_large(span, limits::INSTANCES, "instances"));
        }
        let Namespace {
            entries, automaton, ..
        } = &self.namespaces[namespace];
        self.spend(
            entries.len() + automaton.map_or(0, |automaton| automaton.members.len()),
            span,
        )?;
        self.budget.parts += self.namespaces[namespace].parts();
        if self.budget.parts > limits::PARTS {
            return Err(self.too_large(span, limits::PARTS, "locations and edges"));
        }
        self.namespaces[namespace].has_instances = true;
        Ok(Meaning::Instance(self.new_scope(
            name,
            namespace,
            Some(arguments),
            span,
        )))
    }

    pub(super) fn parameter(
        &mut self,
        position: usize,
        parameter: &'a ast::Declarator,
    ) -> Lowered<Meaning> {
        let annotation = self.parameter_type(parameter)?;
        let domain = self.optional(
            Some(annotation).filter(|annotation| annotation.as_name() != Some("chan")),
            Self::domain,
        )?;
        let extents = self.extents(&parameter.dimensions)?;
        let ast::Name { text: name, span } = &parameter.name;
        let Some(Arguments { values, indices }) = self.scopes[self.frame.scope].arguments.clone()
        else {
            return self.tabulate(name.clone(), &extents, *span, &mut |this, name| {
                Ok(this.made_up(name, domain))
            });
        };
        let value = &values[position];
        let given = self.in_scope(GLOBAL, |this| {
            indices
                .into_iter()
                .for_each(|(name, index)| this.bind(name, index));
            this.meaning(value)
        })?;
        let leaves = self.flatten(given, &extents, value.span)?;
        let leaves = self.each(leaves, |this, leaf| match (domain, leaf) {
            (None, channel @ Meaning::Channel(_)) => Ok(channel),
            (None, other) => Err(this.expected("a fixed channel", &other, value.span)),
            (domain, leaf) => this.constant_leaf(leaf, domain, value.span),
        })?;
        self.assemble(name, &extents, leaves, value.span)
    }

    pub(super) fn parameter_type(
        &mut self,
        parameter: &'a ast::Declarator,
    ) -> Lowered<&'a ast::Range> {
        if let Some(value) = &parameter.value {
            self.error(value.span, "a parameter has no default value");
        }
        parameter
            .annotation
            .as_ref()
            .ok_or_else(|| self.untyped(&parameter.name))
    }

    /// A parameter's stand-in. A number is 1, since 0 would make most arrays and ranges empty.
    fn made_up(&mut self, name: String, domain: Option<Domain>) -> Meaning {
        match domain {
            None => Meaning::Channel(self.model.channels.push(Channel {
                name,
                span: Span::NONE,
            })),
            Some(Domain::INT) => Expression::int(1).into(),
            Some(Domain::Real) => Expression::real(1.0).into(),
            Some(domain) => {
                Meaning::value(self.default_value(domain, Span::NONE), Sort::of(domain))
            }
        }
    }

    pub(super) fn templates_without_instances(&self) -> Vec<NamespaceId> {
        let has_none = |id: &NamespaceId| *id != TOP_LEVEL && !self.namespaces[*id].has_instances;
        self.namespaces.keys().filter(has_none).collect()
    }

    /// The definitions that nothing has needed, from the first instance of each template.
    pub(super) fn unneeded_members(&self, instances: &[ScopeId]) -> Vec<(ScopeId, usize)> {
        let mut templates = HashSet::new();
        let firsts = instances
            .iter()
            .filter(|instance| templates.insert(self.scopes[**instance].namespace));
        let members = firsts.flat_map(|&scope| {
            self.items(scope)
                .into_iter()
                .map(move |(position, item)| (scope, position, item))
        });
        let unneeded = members.filter(|(scope, position, item)| {
            item.is_definition() && self.scopes[*scope].is_pending(*position)
        });
        unneeded
            .map(|(scope, position, _)| (scope, position))
            .collect()
    }

    pub(super) fn check_template(&mut self, template: NamespaceId) {
        let Some(ast::Automaton { name, .. }) = self.namespaces[template].automaton else {
            return;
        };
        let instance = self.new_scope(name.text.clone(), template, None, name.span);
        self.lay_out_instance(instance);
        self.initial_values(instance, None);
        self.behaviour(instance);
        for (scope, position) in self.unneeded_members(&[instance]) {
            self.resolve(scope, position);
        }
    }
}

pub fn instances_in(meaning: &Meaning) -> Vec<ScopeId> {
    let instance = |leaf: &Meaning| match leaf {
        Meaning::Instance(scope) => Some(*scope),
        _ => None,
    };
    meaning.leaves().into_iter().filter_map(instance).collect()
}
