//! The locations and flows of an instance.

use ast::{DeclarationKind, Property};

use super::*;

/// The flows of one instance so far.
type Driven = HashMap<(VariableId, Option<LocationId>), Span>;

impl<'a> Lowerer<'a> {
    pub(super) fn behaviour(&mut self, instance: ScopeId) {
        let (Some(syntax), Some(automaton)) = (
            self.namespace(instance).automaton,
            self.scopes[instance].automaton,
        ) else {
            return;
        };
        self.in_scope(instance, |this| {
            let mut driven = Driven::new();
            for location in this.namespace(instance).locations.keys() {
                let lowered = this.location(automaton, location, &mut driven);
                this.model.automata[automaton].locations.push(lowered);
            }
            for member in &syntax.members {
                let lowered = match &member.kind {
                    DeclarationKind::Flows(flows) => {
                        this.flows(flows, automaton, None, &mut driven)
                    }
                    DeclarationKind::Edge(edge) => this.edge(edge, automaton, member.span),
                    _ => Ok(()),
                };
                this.settled(lowered, member.span);
            }
            this.scopes[instance].edges.sort_unstable();
        });
    }

    /// A part with an error gets a stand-in, lest it be reported as missing too.
    fn location(
        &mut self,
        automaton: AutomatonId,
        location: LocationId,
        driven: &mut Driven,
    ) -> Location {
        let (name, syntax) = self.namespace(self.frame.scope).locations[location];
        let mut invariants = Vec::new();
        let mut lazy_rate = None;
        for property in &syntax.properties {
            match property {
                Property::Flows(flows) => {
                    let lowered = self.flows(flows, automaton, Some(location), driven);
                    self.settled(lowered, name.span);
                }
                Property::Invariant(invariant) => {
                    self.require_continuous(
                        invariant.span,
                        "invariants",
                        "guard the edges instead",
                    );
                    let lowered = self.pure(invariant, Sort::Bool, "an invariant");
                    invariants.push(
                        self.settled(lowered, invariant.span)
                            .unwrap_or(Expression::bool(true)),
                    );
                }
                Property::Rate(rate) if lazy_rate.is_some() => {
                    self.error(rate.span, "a location has only one `rate`");
                }
                Property::Rate(rate) => {
                    let lowered = self.pure(rate, Sort::Real, "a rate");
                    lazy_rate = self
                        .settled(lowered, rate.span)
                        .or(Some(Expression::real(1.0)));
                }
            }
        }
        let invariant = (!invariants.is_empty()).then(|| Expression::all(invariants));
        Location {
            name: name.text.clone(),
            invariant,
            lazy_rate,
            span: name.span,
        }
    }

    pub(super) fn location_named(
        &mut self,
        scope: ScopeId,
        name: &str,
        span: Span,
    ) -> Lowered<LocationId> {
        self.namespace(scope).location(name).ok_or_else(|| {
            self.report_with(span, |this| {
                let namespace = this.namespace(scope);
                let owner = namespace
                    .automaton
                    .map_or("", |automaton| &automaton.name.text);
                Diagnostic::error(span, format!("`{owner}` has no location `{name}`"))
                    .with_suggestion(
                        name,
                        namespace
                            .locations
                            .values()
                            .map(|(name, _)| name.text.as_str()),
                    )
            })
        })
    }

    fn flows(
        &mut self,
        flows: &'a [ast::Flow],
        automaton: AutomatonId,
        location: Option<LocationId>,
        driven: &mut Driven,
    ) -> Lowered<()> {
        let lowered = self.each(flows, |this, flow| {
            this.require_continuous(
                flow.variable.span,
                "flows",
                "change the variable on an edge",
            );
            let variable = this.flowing_variable(&flow.variable);
            let drift = this.pure(&flow.drift, Sort::Real, "a flow");
            let noise = this.optional(flow.noise.as_ref(), |this, noise| {
                this.pure(noise, Sort::Real, "a flow")
            });
            let (variable, drift) = (variable?, drift?);
            let noise = noise?.filter(|noise| noise.as_constant() != Some(Value::Real(0.0)));
            let span = flow
                .variable
                .span
                .to(flow.noise.as_ref().unwrap_or(&flow.drift).span);
            if let Some(first) = driven.insert((variable, location), span) {
                let error = Diagnostic::error(
                    span,
                    format!(
                        "`{}` has two flows here",
                        this.model.variables[variable].name
                    ),
                );
                return Err(this.bad_value(error.with_label(first, "the first one")));
            }
            Ok(Flow {
                variable,
                automaton,
                location,
                drift,
                noise,
                span,
            })
        })?;
        self.model.flows.extend(lowered);
        Ok(())
    }

    fn flowing_variable(&mut self, syntax: &'a ast::Expression) -> Lowered<VariableId> {
        let (span, text) = (syntax.span, self.excerpt(syntax.span));
        match self.meaning(syntax)? {
            Meaning::Variable(variable) if self.sort_of(variable) != Sort::Real => {
                let message = format!(
                    "only a real can flow, but `{text}` is {}",
                    self.describe_sort(self.sort_of(variable))
                );
                Err(self.report(
                    Diagnostic::error(span, message)
                        .with_label(self.model.variables[variable].span, "declared here"),
                ))
            }
            Meaning::Variable(variable)
                if [GLOBAL, self.frame.scope].contains(&self.owners[variable]) =>
            {
                Ok(variable)
            }
            Meaning::Variable(_) => Err(self.bad_value(Diagnostic::error(
                span,
                "a flow drives only globals and the variables of its own instance",
            ))),
            Meaning::Selected(..) => {
                Err(self.error(span, "a flow's variable cannot be chosen at run time"))
            }
            _ => Err(self.error(
                span,
                format!("`{text}` is not a variable, so it cannot flow"),
            )),
        }
    }

    /// Refuses two automata that drive one variable whatever their locations.
    pub(super) fn check_drivers(&mut self) {
        let mut drivers: HashMap<VariableId, &Flow> = HashMap::new();
        let mut errors = Vec::new();
        for flow in self
            .model
            .flows
            .iter()
            .filter(|flow| flow.location.is_none())
        {
            if let Some(other) = drivers.insert(flow.variable, flow) {
                let [first, second] =
                    [other, flow].map(|flow| &self.model.automata[flow.automaton].name);
                let message = format!(
                    "`{first}` and `{second}` both drive `{}`",
                    self.model.variables[flow.variable].name
                );
                errors.push(
                    Diagnostic::error(flow.span, message)
                        .with_label(other.span, format!("the flow of `{first}`")),
                );
            }
        }
        for error in errors {
            self.report(error);
        }
    }
}
