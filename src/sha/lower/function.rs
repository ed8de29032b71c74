//! Functions, and calls of anything.

use super::array::counted;
use super::requirement::Precondition;
use super::*;

#[derive(Default)]
pub struct Signature {
    /// An array is passed as its elements.
    parameters: Vec<(Vec<Extent>, Sort)>,
    result: Option<Sort>,
    preconditions: Vec<Precondition>,
    /// As in [`Site::Function`].
    assigned: Vec<ScopeId>,
    /// Of the body, with the calls in it expanded.
    pub depth: usize,
}

impl<'a> Lowerer<'a> {
    pub(super) fn function(&mut self, syntax: &'a ast::Function) -> Lowered<FunctionId> {
        self.check_distinct(syntax.parameters.iter().map(|parameter| &parameter.name));
        let mut variables = Vec::new();
        let parameters = self.each(&syntax.parameters, |this, parameter| {
            this.function_parameter(parameter, &mut variables)
        });
        let result = self.optional(syntax.result.as_ref(), Self::domain);
        let (parameters, result) = (parameters?, result?);
        self.frame.site = Site::Function {
            result,
            assigned: Vec::new(),
        };
        let (preconditions, rest) = self.preconditions(&syntax.body);
        let rest = self.statements(rest);
        let (preconditions, rest) = (preconditions?, rest?);
        let ast::Name { text: name, span } = &syntax.name;
        let mut body = self.each(&preconditions, |this, one| this.run_time_check(name, one))?;
        body.extend(rest);
        if result.is_some() && !always_returns(&body) {
            return Err(self.hinted(
                *span,
                format!("`{name}` can end without a result"),
                "end it with a `return`",
            ));
        }
        let assigned = match std::mem::take(&mut self.frame.site) {
            Site::Function { assigned, .. } => assigned,
            _ => Vec::new(),
        };
        let name = self.scopes[self.frame.scope].qualify(name);
        let function = Function {
            name,
            parameters: variables,
            result: result.map(Domain::value_type),
            body,
            span: *span,
        };
        let signature = Signature {
            parameters,
            result: result.map(Sort::of),
            preconditions,
            assigned,
            depth: self.frame.deepest,
        };
        Ok(self.add_function(function, signature))
    }

    pub(super) fn add_function(&mut self, function: Function, signature: Signature) -> FunctionId {
        let id = self.model.functions.push(function);
        self.signatures.insert(id, Rc::new(signature));
        self.purities.learn(&self.model, id);
        id
    }

    fn function_parameter(
        &mut self,
        parameter: &'a ast::Declarator,
        variables: &mut Vec<VariableId>,
    ) -> Lowered<(Vec<Extent>, Sort)> {
        let annotation = self.parameter_type(parameter)?;
        let (domain, extents) = (
            self.domain(annotation)?,
            self.extents(&parameter.dimensions)?,
        );
        let (sort, span) = (Sort::of(domain), parameter.name.span);
        let meaning = self.tabulate(
            parameter.name.text.clone(),
            &extents,
            span,
            &mut |this, name| {
                let variable = this.new_local(&name, domain, span)?;
                variables.push(variable);
                Ok(Meaning::value(this.model.read(variable, span), sort))
            },
        )?;
        self.bind(&parameter.name, meaning);
        Ok((extents, sort))
    }

    pub(super) fn is_declared(&self, name: &str) -> bool {
        self.local(name).is_some()
            || self.find(name).is_some()
            || self.imported.members.contains_key(name)
    }

    /// The name, unless it is that of something declared that can be called. So a variable named
    /// `max` does not hide the function. Nor does a model's own `max` hide it from the library.
    pub(super) fn builtin_name(&self, callee: &'a ast::Expression) -> Option<&'a str> {
        let is_callable = |name: &&str| {
            matches!(
                self.find_item(name),
                Some(Item::Function(_) | Item::Enumeration(_))
            )
        };
        let is_kept = |name: &&str| self.is_in_library(callee.span) && is_built_in_function(name);
        (callee.as_name()).filter(|name| !is_callable(name) || is_kept(name))
    }

    pub(super) fn call(
        &mut self,
        callee: &'a ast::Expression,
        arguments: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Scalar> {
        if let Some(measure) = self.as_measure(callee) {
            return self.path_value(measure, arguments, span).map(Scalar::from);
        }
        if let Some(name) = self.builtin_name(callee) {
            return match builtin::functions().find(|(known, _)| *known == name) {
                Some((_, builtin)) => self
                    .builtin(builtin, name, arguments, span)
                    .map(Scalar::from),
                None => Err(self.unknown_function(name, callee)),
            };
        }
        match self.meaning(callee)? {
            Meaning::Enumeration(id) => self.enumerator_at(id, arguments, span),
            Meaning::Function(function) => {
                let arguments = self.pass(function, arguments, span)?;
                let Some(sort) = self.signatures[&function].result else {
                    return Err(self.error(
                        span,
                        format!("`{}` gives no result", self.excerpt(callee.span)),
                    ));
                };
                let call = Expression::new(
                    ExpressionKind::Call(function, arguments),
                    sort.domain().value_type(),
                    span,
                );
                Ok(Scalar {
                    expression: self.folded_call(call),
                    sort,
                })
            }
            other => Err(self.not_callable(&other, callee.span)),
        }
    }

    pub(super) fn not_callable(&mut self, callee: &Meaning, span: Span) -> Reported {
        match callee.specimen() {
            Meaning::Function(_) => self.error(span, "a function cannot be chosen at run time"),
            _ => self.expected("a function", callee, span),
        }
    }

    fn unknown_function(&mut self, name: &'a str, callee: &'a ast::Expression) -> Reported {
        let span = callee.span;
        if self.is_declared(name) {
            return self
                .meaning(callee)
                .map_or(Reported, |meaning| self.not_callable(&meaning, span));
        }
        if name == requirement::NAME {
            return self.misplaced_requirement(span);
        }
        if query::NAMES.contains(&name) {
            let error = Diagnostic::error(span, format!("`{name}(...)` cannot stand here"))
                .with_note(
                    "it is a whole query, or one side of a comparison with `<`, `<=`, `>=` or `>`",
                );
            return self.report(error);
        }
        self.report_with(span, |this| {
            let error = Diagnostic::error(span, format!("unknown function `{name}`"));
            let builtins = builtin::functions()
                .map(|(name, _)| name)
                .chain(measure::NAMES)
                .chain(query::NAMES);
            if let Some(advice) = library::advice(name) {
                return error.with_hint(advice);
            }
            match builtin::advice(name) {
                Some(advice) => error.with_hint(advice),
                None => error.with_suggestion(
                    name,
                    this.visible_names()
                        .chain(builtins.map(|name| -> &str { name })),
                ),
            }
        })
    }

    /// Checks a call, and gives its arguments.
    pub(super) fn pass(
        &mut self,
        function: FunctionId,
        arguments: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Vec<Expression>> {
        let signature = self.signatures[&function].clone();
        let name = self.model.functions[function].name.clone();
        self.check_arity(&name, signature.parameters.len(), arguments.len(), span)?;
        self.reach(signature.depth, span)?;
        for &owner in &signature.assigned {
            self.note_assignment(owner, span)?;
        }
        let values = self.each(
            arguments.iter().zip(&signature.parameters),
            |this, (argument, (extents, sort))| {
                let meaning = this.meaning(argument)?;
                let leaves = this.flatten(meaning, extents, argument.span)?;
                this.each(leaves, |this, leaf| {
                    Ok(this.read_as(leaf, Some(*sort), argument.span)?.expression)
                })
            },
        )?;
        let values: Vec<_> = values.into_iter().flatten().collect();
        for precondition in &signature.preconditions {
            self.check_call(function, precondition, &values, span)?;
        }
        Ok(values)
    }

    pub(super) fn check_arity(
        &mut self,
        name: &str,
        wanted: usize,
        given: usize,
        span: Span,
    ) -> Lowered<()> {
        if wanted == given {
            return Ok(());
        }
        Err(self.error(
            span,
            format!(
                "`{name}` takes {}, but is given {given}",
                counted(wanted, "argument")
            ),
        ))
    }

    /// `Colour(index)`
    fn enumerator_at(
        &mut self,
        id: EnumerationId,
        arguments: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Scalar> {
        let Enumeration { name, values } = &self.model.enumerations[id];
        let (name, last) = (name.clone(), values.len() as i64 - 1);
        self.check_arity(&name, 1, arguments.len(), span)?;
        let index = self.typed(&arguments[0], Sort::Int)?;
        self.check_range(&index, Domain::Enumeration(id), arguments[0].span)?;
        Ok(Scalar {
            expression: Expression::within(index, 0, last).at(span),
            sort: Sort::Enumeration(id),
        })
    }
}

impl Signature {
    /// For a function that the compiler makes, and that no source text calls.
    pub fn generated(depth: usize) -> Self {
        Self {
            depth,
            ..Self::default()
        }
    }
}
