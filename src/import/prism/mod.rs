//! PRISM's language for DTMCs and CTMCs, and its properties.

mod ast;
mod builder;
mod lexer;
mod module;
mod parse;
mod reward;
mod system;
#[cfg(test)]
mod tests;

use logos::Logos;

use self::ast::Declaration;
use self::lexer::Token;
use super::chain::{Chain, Frame, Function, Meaning, Name, Property, Term, mistake};
use super::{Import, Request};
use crate::diagnostic::{Diagnostic, SourceId, Sources, Span};
use crate::ir::{Expression, Labelled, Type};

pub fn import(request: &Request, sources: &Sources) -> Import {
    let (mut declarations, mut queries, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    let files = (request.properties.iter()).map(|&file| parse::properties(file, sources));
    for parsed in [parse::model(request.model, sources)]
        .into_iter()
        .chain(files)
    {
        parsed.map_or_else(
            |found| errors.extend(found),
            |found| declarations.extend(found),
        );
    }
    for &text in request.queries.unwrap_or_default() {
        parse_query(text, sources)
            .map_or_else(|found| errors.extend(found), |one| queries.push(one));
    }
    if !errors.is_empty() {
        return Import::refused(errors);
    }
    let file = File::sort(declarations);
    Chain::new(file.types[0].1).finish(|chain| file.lower(chain, request, &queries))
}

/// Any text that does not call one of the quantities of `.sha`.
pub fn is_own_query(text: &str) -> bool {
    let words: Vec<_> = Token::lexer(text)
        .spanned()
        .map(|(_, range)| &text[range])
        .collect();
    !(words.windows(2)).any(|pair| {
        matches!(
            pair,
            ["Pr" | "Mean" | "Steady" | "Quantile" | "Distribution", "("]
        )
    })
}

pub(super) fn parse_query(text: SourceId, sources: &Sources) -> Result<Property, Vec<Diagnostic>> {
    let mut declarations = parse::properties(text, sources)?.into_iter();
    match (declarations.next(), declarations.next()) {
        (Some(Declaration::Property(property)), None) => Ok(property),
        _ => {
            let whole = Span::new(text, 0..sources.text(text).len());
            Err(vec![Diagnostic::error(
                whole,
                "expected exactly one property",
            )])
        }
    }
}

pub(super) fn declare_functions(chain: &mut Chain) {
    for (name, operator) in lexer::FUNCTIONS {
        chain.declare_function(None, name, Function::BuiltIn(operator));
    }
}

/// A model with its property files.
#[derive(Default)]
struct File {
    /// At least one.
    types: Vec<(Name, bool)>,
    definitions: Vec<(Name, Meaning)>,
    labels: Vec<(Name, std::rc::Rc<Term>)>,
    globals: Vec<ast::Variable>,
    modules: Vec<(Name, ast::Body)>,
    rewards: Vec<ast::Structure>,
    initial: Vec<Term>,
    systems: Vec<(Span, ast::System)>,
    properties: Vec<Property>,
}

impl File {
    fn sort(declarations: Vec<Declaration>) -> Self {
        let mut file = Self::default();
        for declaration in declarations {
            match declaration {
                Declaration::ModelType(name, is_discrete) => file.types.push((name, is_discrete)),
                Declaration::Constant(name, of, value) => {
                    (file.definitions).push((name, Meaning::Constant(of.into(), value)));
                }
                Declaration::Formula(name, value) => {
                    file.definitions.push((name, Meaning::Formula(value)))
                }
                Declaration::Label(name, value) => file.labels.push((name, value)),
                Declaration::Global(variable) => file.globals.push(variable),
                Declaration::Module(name, body) => file.modules.push((name, body)),
                Declaration::Rewards(structure) => file.rewards.push(structure),
                Declaration::Initial(condition) => file.initial.push(condition),
                Declaration::System(span, system) => file.systems.push((span, system)),
                Declaration::Property(property) => file.properties.push(property),
            }
        }
        file
    }

    fn lower(
        &self,
        chain: &mut Chain,
        request: &Request,
        queries: &[Property],
    ) -> Option<Vec<Labelled>> {
        self.declare(chain);
        chain.override_constants(request.constants);
        let modules = module::instantiate(chain, &self.modules);
        chain.checkpoint()?;
        let owners = module::add_variables(chain, &self.globals, &modules, self.initial.first());
        let processes: Vec<_> = (modules.iter())
            .map(|module| module.add_commands(chain, &owners))
            .collect();
        chain.checkpoint()?;
        let system = self.systems.first();
        let actions = chain.attempt(|chain| system::compose(chain, system, &modules, processes))?;
        chain.attempt(|chain| match self.initial.first() {
            Some(term) => {
                let condition = chain.typed(term, Type::Bool, Frame::default())?;
                chain.settle_initial_state(condition, term.span)
            }
            None => chain.settle_initial_state(Expression::bool(true), Span::NONE),
        })?;
        self.declare_labels(chain);
        let rewards = reward::Structures::checked(chain, &self.rewards, &actions);
        let labels: Vec<_> = self.labels.iter().map(|(name, _)| name.clone()).collect();
        let definitions = chain.definitions(&labels);
        match request.queries {
            Some(_) => chain.add_queries(queries, false, &rewards),
            None => chain.add_queries(&self.properties, true, &rewards),
        }
        Some(definitions)
    }

    fn declare(&self, chain: &mut Chain) {
        let seconds = [
            ("type", self.types.get(1).map(|(name, _)| name.span)),
            ("`init` block", self.initial.get(1).map(|term| term.span)),
            ("`system` block", self.systems.get(1).map(|(span, _)| *span)),
        ];
        for (what, span) in seconds {
            chain.attempt(|_| {
                span.map_or(Ok(()), |span| {
                    mistake(span, format!("a model has only one {what}"))
                })
            });
        }
        if self.modules.is_empty() {
            chain.report(Diagnostic::error(
                self.types[0].0.span,
                "the model has no module",
            ));
        }
        declare_functions(chain);
        for (name, meaning) in &self.definitions {
            chain.declare(None, name, meaning.clone());
        }
    }

    /// Only now, so that no command can use one.
    fn declare_labels(&self, chain: &mut Chain) {
        for (name, value) in &self.labels {
            chain.declare_label(name, value.clone());
        }
        for Property { name, term, .. } in &self.properties {
            name.iter()
                .for_each(|name| chain.declare_label(name, term.clone()));
        }
    }
}
