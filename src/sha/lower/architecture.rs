//! `instance name = architecture("Root.impl");`

use super::imported::Record;
use super::*;

impl<'a> Lowerer<'a> {
    /// The arguments, if the declarator calls the built-in `architecture`.
    pub(super) fn architecture_call(
        &self,
        declarator: &'a ast::Declarator,
    ) -> Option<(&'a [ast::Expression], Span)> {
        let value = declarator.value.as_ref()?;
        let Syntax::Call(callee, arguments) = &value.kind else {
            return None;
        };
        let is_built_in =
            callee.as_name() == Some("architecture") && self.find("architecture").is_none();
        is_built_in.then_some((arguments, value.span))
    }

    pub(super) fn architectures(
        &mut self,
        declarator: &'a ast::Declarator,
        arguments: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Meaning> {
        let [
            ast::Expression {
                kind: Syntax::Text(root),
                span,
                ..
            },
        ] = arguments
        else {
            let hint = "write `architecture(\"Top.impl\")`";
            return Err(self.hinted(
                span,
                "expected the name of a component implementation, in quotes",
                hint,
            ));
        };
        let Some(architect) = self.architect else {
            let hint = "add `import \"file.aadl\";`, or an `aadl { ... }` block";
            return Err(self.hinted(*span, "the model has no AADL text", hint));
        };
        self.require_continuous(*span, "AADL architectures", "remove `discrete time;`");
        let (name, extents) = (&declarator.name, self.extents(&declarator.dimensions)?);
        self.tabulate(name.text.clone(), &extents, name.span, &mut |this, name| {
            if this.model.automata.len() > limits::INSTANCES {
                return Err(this.too_large(*span, limits::INSTANCES, "instances"));
            }
            let (first_net, mut diagnostics) = (this.model.automata.len(), Vec::new());
            let first_function = this.model.functions.len();
            let site = Construction {
                root,
                span: *span,
                name: &name,
            };
            let definitions = architect.build(site, &mut this.model, &mut diagnostics);
            this.errors += diagnostics.iter().filter(|found| found.is_error()).count();
            diagnostics.retain(|found| !this.diagnostics.contains(found));
            this.diagnostics.append(&mut diagnostics);
            this.adopt_functions(first_function);
            let record = Record::of_architecture(
                &this.model,
                first_net,
                &definitions.ok_or(Reported)?,
                name,
            );
            Ok(Meaning::Record(record.into()))
        })
    }
}
