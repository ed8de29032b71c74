//! `sync` declarations: the edges that fire together.

use ast::{ClauseKind, DeclarationKind, Junction};

use super::instance::instances_in;
use super::*;

/// An instance, and those of its edges that may take part.
struct Party {
    instance: ScopeId,
    edges: Vec<EdgeId>,
    span: Span,
}

impl<'a> Lowerer<'a> {
    pub(super) fn synchronisations(&mut self, program: &'a Program) {
        let declared = |declaration: &'a ast::Declaration| match &declaration.kind {
            DeclarationKind::Synchronisation(syntax) => Some(syntax),
            _ => None,
        };
        let all: Vec<_> = program.declarations.iter().filter_map(declared).collect();
        self.check_distinct(all.iter().map(|syntax| &syntax.name));
        for syntax in all {
            let lowered = self.in_scope(GLOBAL, |this| {
                let extents = this.extents(&syntax.dimensions)?;
                this.each_synchronisation(syntax, syntax.name.text.clone(), &extents)
            });
            self.settled(lowered, syntax.name.span);
        }
    }

    /// One for each value of the last indices, which have these extents.
    fn each_synchronisation(
        &mut self,
        syntax: &'a ast::Synchronisation,
        name: String,
        extents: &[Extent],
    ) -> Lowered<()> {
        let Some((extent, inner)) = extents.split_first() else {
            return self.synchronisation(syntax, name);
        };
        self.spend(extent.length, syntax.name.span)?;
        let dimension = &syntax.dimensions[syntax.dimensions.len() - extents.len()];
        (0..extent.length).try_for_each(|position| {
            self.block(|this| {
                if let Some(binder) = &dimension.binder {
                    this.bind(binder, extent.index(position));
                }
                this.each_synchronisation(
                    syntax,
                    this.element_name(&name, *extent, position),
                    inner,
                )
            })
        })
    }

    fn synchronisation(&mut self, syntax: &'a ast::Synchronisation, name: String) -> Lowered<()> {
        let parties: Vec<_> = (self
            .each(&syntax.parties, Self::parties)?
            .into_iter()
            .flatten())
        .collect();
        let mut seen = HashMap::new();
        for party in &parties {
            if let Some(first) = seen.insert(party.instance, party.span) {
                let message = format!(
                    "`{}` takes part in `{name}` twice",
                    self.scopes[party.instance].name
                );
                let error = Diagnostic::error(party.span, message)
                    .with_label(first, "the first time")
                    .with_hint("if either edge will do, join them with `||`");
                return Err(self.report(error));
            }
        }
        let parties: Vec<_> = parties.into_iter().map(|party| party.edges).collect();
        self.usage.synchronised.extend(parties.iter().flatten());
        // Constants may have ruled out all the edges of a party.
        if !parties.is_empty() && !parties.iter().any(Vec::is_empty) {
            self.model.synchronisations.push(Synchronisation {
                name,
                parties,
                span: syntax.name.span,
            });
        }
        Ok(())
    }

    /// `Unit.edge` or `Unit.one || Unit.other`. An array gives a party for each of its instances.
    fn parties(&mut self, syntax: &'a ast::Expression) -> Lowered<Vec<Party>> {
        let alternatives = match &syntax.ungrouped().kind {
            Syntax::Junction(Junction::Any, alternatives) => alternatives,
            _ => std::slice::from_ref(syntax),
        };
        let alternatives = self.each(alternatives, Self::joint_edge)?;
        let (instances, _) = &alternatives[0];
        if alternatives.iter().any(|(others, _)| others != instances) {
            return Err(self.hinted(
                syntax.span,
                "`||` joins the edges of one instance",
                "write a `sync` for each partner",
            ));
        }
        let party = |this: &mut Self, &instance: &ScopeId| {
            let named =
                (alternatives.iter()).flat_map(|(_, name)| this.scopes[instance].edges_named(name));
            let mut edges: Vec<_> = named.collect();
            this.spend(edges.len() + 1, syntax.span)?;
            edges.retain(|&edge| matches!(this.model.edges[edge].timing, Timing::Joint(_)));
            edges.sort_unstable();
            edges.dedup();
            Ok(Party {
                instance,
                edges,
                span: syntax.span,
            })
        };
        self.each(instances, party)
    }

    fn joint_edge(&mut self, syntax: &'a ast::Expression) -> Lowered<(Vec<ScopeId>, &'a str)> {
        let not_an_edge = |this: &mut Self| {
            this.hinted(
                syntax.span,
                "expected an edge of a fixed instance",
                "write `sync name = A.edge, B.edge;`",
            )
        };
        let Syntax::Member(owner, name) = &syntax.ungrouped().kind else {
            return Err(not_an_edge(self));
        };
        let meaning = self.meaning(owner)?;
        let instances = instances_in(&meaning);
        if instances.len() != meaning.leaves().len() {
            return Err(not_an_edge(self));
        }
        for &instance in &instances {
            self.check_edge_name(instance, name)?;
            let mut named = self.namespace(instance).edges_named(&name.text).iter();
            if !named.any(|edge| edge.clause(ClauseKind::Sync).is_some()) {
                return Err(self.hinted(
                    syntax.span,
                    format!("`{}` fires on its own", self.excerpt(syntax.span)),
                    "mark the edge with `sync`, after its guard",
                ));
            }
        }
        Ok((instances, &name.text))
    }
}
