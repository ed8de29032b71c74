//! The type and the value of one declaration, for an editor. Only what that needs is lowered, and
//! on a small budget, so the answer is quick whatever the size of the model.

use super::array::shape;
use super::scope::TOP_LEVEL;
use super::*;

const NODES: usize = 50_000;
const CONSTANT_STEPS: u64 = 200_000;
const VALUES_SHOWN: usize = 12;

#[derive(Default)]
pub struct Description {
    /// Of a scalar, or of the elements of an array.
    pub sort: Option<String>,
    /// Such as `[0..2]`. It is empty for a scalar, and where it depends on the instance.
    pub indices: String,
    pub value: Option<String>,
}

/// The local that is asked about, and what it was first bound to.
#[derive(Default)]
pub struct Probe {
    pub name: Option<Span>,
    pub meaning: Option<Meaning>,
}

/// Of the declaration whose name has this span.
pub fn describe(program: &Program, sources: &Sources, name: Span) -> Option<Description> {
    let mut lowerer = Lowerer::new(sources, &[]);
    lowerer.declare_program(program);
    lowerer.budget = Budget::of(NODES, CONSTANT_STEPS);
    let is_around = |declaration: &&ast::Declaration| declaration.span.contains(name);
    let declaration = program.declarations.iter().find(is_around)?;
    let scope = match &declaration.kind {
        ast::DeclarationKind::Automaton(automaton) if automaton.name.span != name => {
            lowerer.specimen_of(automaton)?
        }
        _ => GLOBAL,
    };
    let entries = &lowerer.namespace(scope).entries;
    let Some(position) = entries.iter().position(|entry| entry.name.span == name) else {
        let meaning = lowerer.local_at(name, scope, declaration, program)?;
        return Some(Description {
            sort: lowerer.sort_name(&meaning),
            ..Description::default()
        });
    };
    let (meaning, extents) = lowerer.meaning_and_shape(scope, position);
    let is_made_up = |(position, item): &(usize, Item)| {
        matches!(item, Item::Parameter(..)) && !lowerer.scopes[scope].is_pending(*position)
    };
    let is_fixed = !lowerer.items(scope).iter().any(is_made_up);
    let indices = |extent: Extent| match extent.sort {
        Sort::Enumeration(id) => format!("[{}]", lowerer.model.enumerations[id].name),
        _ => format!("[{}..{}]", extent.first, extent.last()),
    };
    let extents = extents.into_iter().filter(|_| is_fixed);
    let value = |meaning| lowerer.shown(meaning, &mut { VALUES_SHOWN });
    Some(Description {
        sort: meaning.as_ref().and_then(|it| lowerer.sort_name(it)),
        indices: extents.map(indices).collect(),
        value: meaning.as_ref().filter(|_| is_fixed).and_then(value),
    })
}

impl<'a> Lowerer<'a> {
    /// The shape of an array is known even if its elements are too many to make.
    fn meaning_and_shape(
        &mut self,
        scope: ScopeId,
        position: usize,
    ) -> (Option<Meaning>, Vec<Extent>) {
        let mut declared = Vec::new();
        if let Item::Named(kind, declarator) = self.namespace(scope).entries[position].item {
            let extents = self.in_scope(scope, |this| this.extents(&declarator.dimensions));
            declared = extents.unwrap_or_default();
            if kind == ast::NamedKind::Instance {
                return (None, declared);
            }
        }
        let meaning = (*self.resolve(scope, position)).clone().ok();
        let extents = meaning.as_ref().map_or(declared, shape);
        (meaning, extents)
    }

    /// The one instance of an automaton, or a made-up one of a template.
    fn specimen_of(&mut self, automaton: &ast::Automaton) -> Option<ScopeId> {
        let name = &automaton.name;
        let entries = &self.namespaces[TOP_LEVEL].entries;
        let position = (entries.iter()).position(|entry| entry.name.span == name.span)?;
        match *self.resolve(GLOBAL, position) {
            Ok(Meaning::Instance(scope)) => Some(scope),
            Ok(Meaning::Template(template)) => {
                Some(self.new_scope(name.text.clone(), template, None, name.span))
            }
            _ => None,
        }
    }

    fn local_at(
        &mut self,
        name: Span,
        scope: ScopeId,
        declaration: &ast::Declaration,
        program: &'a Program,
    ) -> Option<Meaning> {
        self.probe.name = Some(name);
        for (position, _) in self.items(scope) {
            let entry = self.namespace(scope).entries[position].name;
            if declaration.span.contains(entry.span) {
                self.resolve(scope, position);
            }
        }
        match declaration.kind {
            ast::DeclarationKind::Query(_) => self.queries(program),
            ast::DeclarationKind::Initial(_) => self.initial_blocks(program),
            _ if scope == GLOBAL => {}
            _ => {
                self.lay_out_instance(scope);
                self.behaviour(scope);
            }
        }
        self.probe.meaning.take()
    }

    fn sort_name(&self, meaning: &Meaning) -> Option<String> {
        let sort = match meaning.specimen() {
            Meaning::Array(elements) => return self.sort_name(elements.items.first()?),
            Meaning::Value(scalar) => scalar.sort,
            Meaning::Variable(variable) => self.sort_of(*variable),
            _ => return None,
        };
        Some(match sort {
            Sort::Bool => "bool".into(),
            Sort::Int => "int".into(),
            Sort::Real => "real".into(),
            Sort::Enumeration(id) => self.model.enumerations[id].name.clone(),
        })
    }

    /// A constant, with at most `room` of its scalars.
    fn shown(&self, meaning: &Meaning, room: &mut usize) -> Option<String> {
        match meaning {
            Meaning::Value(Scalar { expression, sort }) => {
                *room = room.saturating_sub(1);
                Some(self.model.show(sort.domain(), expression.as_constant()?))
            }
            Meaning::Array(elements) => {
                let mut items = Vec::new();
                for item in &elements.items {
                    if *room == 0 || items.len() == VALUES_SHOWN {
                        items.push("...".into());
                        break;
                    }
                    items.push(self.shown(item, room)?);
                }
                Some(format!("[{}]", items.join(", ")))
            }
            _ => None,
        }
    }
}
