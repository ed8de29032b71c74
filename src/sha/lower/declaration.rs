//! Constants, variables, channels and formulas, and their types.

use ast::NamedKind;

use super::*;

const TYPES: [(&str, Domain); 3] = [
    ("bool", Domain::Bool),
    ("int", Domain::INT),
    ("real", Domain::Real),
];

impl<'a> Lowerer<'a> {
    pub(super) fn declaration(&mut self, name: &'a ast::Name, item: Item<'a>) -> Lowered<Meaning> {
        self.nested(name.span, |this| match item {
            Item::Named(kind, declarator) => this.named(kind, declarator),
            Item::Parameter(position, declarator) => this.parameter(position, declarator),
            Item::Function(function) => this.function(function).map(Meaning::Function),
            Item::Automaton(namespace) => this.automaton(name, namespace),
            Item::Location(location) => this.is_at(location, name.span).map(Meaning::from),
            Item::Enumeration(enumeration) => {
                let values = enumeration
                    .values
                    .iter()
                    .map(|value| value.text.clone())
                    .collect();
                Ok(Meaning::Enumeration(this.model.enumerations.push(
                    Enumeration {
                        name: name.text.clone(),
                        values,
                    },
                )))
            }
        })
    }

    fn named(&mut self, kind: NamedKind, declarator: &'a ast::Declarator) -> Lowered<Meaning> {
        let name = &declarator.name;
        let is_typed = matches!(
            kind,
            NamedKind::Constant | NamedKind::Variable | NamedKind::Formula
        );
        if let Some(annotation) = declarator.annotation.as_ref().filter(|_| !is_typed) {
            self.hinted(
                annotation.span(),
                format!("`{}` takes no type", name.text),
                "remove it",
            );
        }
        let is_in_net = self
            .namespace(self.frame.scope)
            .automaton
            .is_some_and(|automaton| automaton.is_net);
        match (kind, &declarator.annotation) {
            (NamedKind::Constant, _) => self.constant_declaration(declarator),
            (NamedKind::Formula, _) => self.formula_declaration(declarator),
            (NamedKind::Channel, _) => self.channels(declarator),
            (NamedKind::Instance, _) => self.instances(declarator),
            (NamedKind::Clock, _) => {
                self.require_continuous(
                    name.span,
                    "clocks",
                    "read `time`, or count steps in a `var`",
                );
                self.state(declarator, Domain::Real, Role::Clock)
            }
            (NamedKind::Place, _) if is_in_net => {
                self.state(declarator, Domain::NATURAL, Role::Place)
            }
            (NamedKind::Place, _) => Err(self.hinted(
                name.span,
                "only a net has places",
                "declare it in a `net`, or as a `var`",
            )),
            (NamedKind::Variable, Some(annotation)) => {
                let domain = self.domain(annotation)?;
                self.state(declarator, domain, Role::State)
            }
            (NamedKind::Variable, None) => Err(self.untyped(name)),
        }
    }

    pub(super) fn untyped(&mut self, name: &ast::Name) -> Reported {
        let hint = format!(
            "write `{0}: real`, `{0}: int`, `{0}: bool` or a range such as `{0}: 0..5`",
            name.text
        );
        self.hinted(name.span, format!("`{}` needs a type", name.text), hint)
    }

    pub(super) fn accept_overrides(&mut self, program: &'a Program) {
        for (name, value) in &program.overrides {
            let is_constant = |name: &&str| {
                matches!(
                    self.find_item(name),
                    Some(Item::Named(NamedKind::Constant, _))
                )
            };
            if is_constant(&name.as_str()) {
                self.overrides.insert(name, value);
            } else {
                let error = Diagnostic::unknown_constant(name);
                self.report(error.with_suggestion(name, self.visible_names().filter(is_constant)));
            }
        }
    }

    fn constant_declaration(&mut self, declarator: &'a ast::Declarator) -> Lowered<Meaning> {
        let name = &declarator.name;
        if let Some(conditions) = declarator
            .value
            .as_ref()
            .and_then(|value| self.conditions(value))
        {
            return self.constant_requirement(conditions);
        }
        let is_global = self.frame.scope == GLOBAL;
        let given = self
            .overrides
            .get(&*name.text)
            .copied()
            .filter(|_| is_global);
        let mut domain = self.optional(declarator.annotation.as_ref(), Self::domain)?;
        if let (None, Some(_), Some(default)) = (domain, given, &declarator.value) {
            domain = self.dead(|this| this.overridable_domain(declarator, default));
        }
        let Some(value) = given.or(declarator.value.as_ref()) else {
            let hint = match is_global {
                true => format!("give it one with `-D {}=...`", name.text),
                false => format!("write `const {} = ...;`", name.text),
            };
            return Err(self.hinted(
                name.span,
                format!("the constant `{}` has no value", name.text),
                hint,
            ));
        };
        let meaning = self.defined(declarator, value)?;
        self.map_leaves(meaning, value.span, &mut |this, leaf| {
            this.constant_leaf(leaf, domain, value.span)
        })
    }

    /// What `-D` must give for a constant without a type. Any number may replace an int.
    fn overridable_domain(
        &mut self,
        declarator: &'a ast::Declarator,
        default: &'a ast::Expression,
    ) -> Option<Domain> {
        let meaning = self.defined(declarator, default).ok()?;
        match meaning.leaves().first()? {
            Meaning::Value(scalar) if scalar.sort != Sort::Int => Some(scalar.sort.domain()),
            _ => None,
        }
    }

    fn formula_declaration(&mut self, declarator: &'a ast::Declarator) -> Lowered<Meaning> {
        let name = &declarator.name;
        let Some(value) = &declarator.value else {
            return Err(self.error(
                name.span,
                format!("the formula `{}` has no value", name.text),
            ));
        };
        let sort = self
            .optional(declarator.annotation.as_ref(), Self::domain)?
            .map(Sort::of);
        let meaning = self.defined(declarator, value)?;
        self.map_leaves(meaning, value.span, &mut |this, leaf| {
            let scalar = this.read_as(leaf, sort, value.span)?;
            this.require_pure(&scalar.expression, "a formula")?;
            Ok(Meaning::Value(scalar))
        })
    }

    /// The value in the declarator's shape, or in its own if the declarator gives none.
    pub(super) fn defined(
        &mut self,
        declarator: &'a ast::Declarator,
        value: &'a ast::Expression,
    ) -> Lowered<Meaning> {
        let name = &declarator.name.text;
        if declarator.dimensions.is_empty() {
            return Ok(match self.meaning(value)? {
                Meaning::Array(elements) if elements.name.is_empty() => {
                    Meaning::array(name, elements.extent, elements.items.clone())
                }
                other => other,
            });
        }
        let extents = self.extents(&declarator.dimensions)?;
        let leaves = self.spread(&declarator.dimensions, &extents, value)?;
        let array = self.assemble(name, &extents, leaves, value.span)?;
        self.of_one_sort(array, value.span)
    }

    fn channels(&mut self, declarator: &'a ast::Declarator) -> Lowered<Meaning> {
        if let Some(value) = &declarator.value {
            self.error(value.span, "a channel has no value");
        }
        let span = declarator.name.span;
        let extents = self.extents(&declarator.dimensions)?;
        let name = self.scopes[self.frame.scope].qualify(&declarator.name.text);
        self.tabulate(name, &extents, span, &mut |this, name| {
            if this.model.channels.len() >= limits::VARIABLES {
                return Err(this.too_large(span, limits::VARIABLES, "channels"));
            }
            Ok(Meaning::Channel(
                this.model.channels.push(Channel { name, span }),
            ))
        })
    }

    fn state(
        &mut self,
        declarator: &'a ast::Declarator,
        domain: Domain,
        role: Role,
    ) -> Lowered<Meaning> {
        let span = declarator.name.span;
        let extents = self.extents(&declarator.dimensions)?;
        let name = self.scopes[self.frame.scope].qualify(&declarator.name.text);
        self.tabulate(name, &extents, span, &mut |this, name| {
            this.new_variable(name, domain, role, span)
                .map(Meaning::Variable)
        })
    }

    /// Unless it is a local, it belongs to the present scope.
    pub(super) fn new_variable(
        &mut self,
        name: String,
        domain: Domain,
        role: Role,
        span: Span,
    ) -> Lowered<VariableId> {
        if self.model.variables.len() >= limits::VARIABLES {
            return Err(self.too_large(span, limits::VARIABLES, "variables"));
        }
        let variable = self.model.variables.push(Variable {
            name,
            domain,
            role,
            owner: None,
            span,
        });
        if role != Role::Local {
            self.owners[variable] = self.frame.scope;
        }
        Ok(variable)
    }

    pub(super) fn new_local(
        &mut self,
        name: &str,
        domain: Domain,
        span: Span,
    ) -> Lowered<VariableId> {
        self.new_variable(name.to_owned(), domain, Role::Local, span)
    }

    pub(super) fn domain(&mut self, annotation: &'a ast::Range) -> Lowered<Domain> {
        let span = annotation.span();
        if let Some(last) = &annotation.last {
            let (low, high) = (
                self.constant_int(&annotation.first, "a bound"),
                self.constant_int(last, "a bound"),
            );
            let (low, high) = (low?, high?);
            if low > high {
                return Err(self.bad_value(Diagnostic::error(
                    span,
                    format!("the range {low}..{high} holds no value"),
                )));
            }
            return Ok(Domain::Int { low, high });
        }
        let name = annotation.as_name().unwrap_or_default();
        if let Some((_, domain)) = TYPES.iter().find(|(known, _)| *known == name) {
            return Ok(*domain);
        }
        if let Some(Item::Enumeration(_)) = self.find_item(name)
            && let Meaning::Enumeration(id) = self.meaning(&annotation.first)?
        {
            return Ok(Domain::Enumeration(id));
        }
        Err(self.report_with(span, |this| this.unknown_type(annotation)))
    }

    fn unknown_type(&self, annotation: &ast::Range) -> Diagnostic {
        let text = self.excerpt(annotation.span());
        let error = Diagnostic::error(annotation.span(), format!("`{text}` is not a type"));
        let is_enumeration =
            |name: &&str| matches!(self.find_item(name), Some(Item::Enumeration(_)));
        match (text, &annotation.first.kind) {
            ("double" | "float" | "f64", _) => error.with_hint("write `real`"),
            ("integer" | "long" | "i32" | "i64", _) => error.with_hint("write `int`"),
            ("boolean", _) => error.with_hint("write `bool`"),
            ("chan" | "clock", _) => error.with_hint(format!("declare one with `{text} name;`")),
            (_, Syntax::Index(..)) => {
                error.with_hint("an array's size follows its name, as in `var a[3]: int;`")
            }
            _ => error
                .with_note(
                    "the types are `bool`, `int`, `real`, a range such as `0..5`, and the enums",
                )
                .with_suggestion(
                    text,
                    self.visible_names()
                        .filter(is_enumeration)
                        .chain(TYPES.map(|(name, _)| name)),
                ),
        }
    }

    /// Zero, false, or the lower bound of a range.
    pub(super) fn default_value(&self, domain: Domain, span: Span) -> Expression {
        let value = match domain {
            Domain::Int { low, .. } if domain != Domain::INT => Value::Int(low),
            _ => Value::from_word(domain.value_type(), 0),
        };
        Expression::constant(value).at(span)
    }
}
