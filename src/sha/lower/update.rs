//! `x' = e;`, which reads the state from before the step.

use super::array::shape;
use super::*;

impl<'a> Lowerer<'a> {
    /// The block of an edge: its updates, and the statements after them.
    pub(super) fn effect(
        &mut self,
        block: &'a [ast::Statement],
    ) -> Lowered<(Vec<Update>, Vec<Statement>)> {
        let leading = block.iter().map_while(|statement| match &statement.kind {
            ast::StatementKind::Update { target, value } => Some((target, value)),
            _ => None,
        });
        let leading: Vec<_> = leading.collect();
        let updates = self.each(&leading, |this, (target, value)| {
            this.updates(target, value)
        });
        let statements = self.statements(&block[leading.len()..]);
        let updates = updates?.concat();
        self.check_updated_once(&updates)?;
        Ok((updates, statements?))
    }

    /// One for a scalar, and one for each element of an array.
    fn updates(
        &mut self,
        place: &'a ast::Expression,
        value: &'a ast::Expression,
    ) -> Lowered<Vec<Update>> {
        let (places, values) = (self.meaning(place), self.meaning(value));
        let (places, values) = (places?, values?);
        let extents = shape(&places);
        let places = self.flatten(places, &extents, place.span)?;
        let values = self.flatten(values, &extents, value.span)?;
        self.each(places.into_iter().zip(values), |this, (one, given)| {
            let (target, sort) = this.target(one, place.span)?;
            let given = this.read_as(given, Some(sort), value.span)?.expression;
            if let Target::Element(_, index) = &target {
                this.require_pure(index, "an update")?;
            }
            this.require_pure(&given, "an update")?;
            Ok(Update {
                target,
                value: given,
                span: place.span.to(value.span),
            })
        })
    }

    fn check_updated_once(&mut self, updates: &[Update]) -> Lowered<()> {
        let mut seen = HashMap::new();
        for Update { target, span, .. } in updates {
            if let Target::Variable(variable) = target
                && let Some(first) = seen.insert(variable, *span)
            {
                let message = format!(
                    "`{}` is updated twice",
                    self.model.variables[*variable].name
                );
                let error = Diagnostic::error(*span, message).with_label(first, "the first update");
                return Err(self.bad_value(error));
            }
        }
        Ok(())
    }

    pub(super) fn misplaced_update(&mut self, span: Span) -> Reported {
        let error = Diagnostic::error(span, "an update cannot stand here")
            .with_note("updates come first in an edge's block, outside any `if` or loop")
            .with_hint("move it there, or assign without the `'`");
        self.report(error)
    }
}

/// Someone who knows `flow x' = e;` may expect the same of `x' = e;`.
pub fn flowing_updates(model: &Model) -> Vec<Diagnostic> {
    let flowing: HashSet<_> = model.flows.iter().map(|flow| flow.variable).collect();
    let outcomes = model.edges.values().flat_map(|edge| &edge.outcomes);
    let warning = |update: &Update| match update.target {
        Target::Variable(variable) if flowing.contains(&variable) => {
            let name = &model.variables[variable].name;
            let message = format!("this sets the value of `{name}`, not its derivative");
            Some(
                Diagnostic::warning(update.span, message)
                    .with_hint("assign without the `'`, or use `flow`"),
            )
        }
        _ => None,
    };
    (outcomes
        .flat_map(|outcome| &outcome.updates)
        .filter_map(warning))
    .collect()
}
