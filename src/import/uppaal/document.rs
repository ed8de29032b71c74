//! From the XML file to the tree of the model. Layout, comments and options are passed over.

use std::collections::HashMap;
use std::rc::Rc;

use roxmltree::Node as Element;

use super::limits;
use super::syntax::ast::*;
use super::syntax::lexer::{Lexeme, Token, lex};
use super::syntax::{self, extent};
use super::text::Text;
use super::xml::{Entities, Xml};
use crate::diagnostic::{Diagnostic, SourceId, Span};
use crate::parsing::composed;

/// The model and the texts of its queries, or an error for each text that has one.
pub fn read(source: SourceId, file: &str) -> Result<(Document, Vec<Text>), Vec<Diagnostic>> {
    let xml = Xml::new(source, file).map_err(|error| vec![error])?;
    let tree = xml.tree().map_err(|error| vec![error])?;
    let mut reader = Reader {
        source,
        file,
        entities: &xml.entities,
        errors: Vec::new(),
    };
    let root = tree.root_element();
    if !root.has_tag_name("nta") {
        let message = format!(
            "expected an UPPAAL model, which starts with `<nta>`, found `<{}>`",
            root.tag_name().name()
        );
        return Err(vec![Diagnostic::error(reader.tag(root), message)]);
    }
    let document = Document {
        globals: reader.declarations(children(root, "declaration")),
        templates: children(root, "template")
            .filter_map(|one| reader.template(one))
            .map(Rc::new)
            .collect(),
        system: reader
            .declarations(children(root, "instantiation").chain(children(root, "system"))),
        span: reader.tag(children(root, "system").next().unwrap_or(root)),
    };
    let queries = children(root, "queries").flat_map(|all| children(all, "query"));
    let formulas = queries
        .flat_map(|query| children(query, "formula"))
        .filter_map(|formula| reader.text(formula))
        .collect();
    if reader.errors.is_empty() {
        return Ok((document, formulas));
    }
    reader.errors.truncate(limits::ERRORS);
    Err(reader.errors)
}

fn children<'a, 'input>(
    parent: Element<'a, 'input>,
    tag: &'static str,
) -> impl Iterator<Item = Element<'a, 'input>> {
    parent
        .children()
        .filter(move |child| child.has_tag_name(tag))
}

struct Reader<'a> {
    source: SourceId,
    file: &'a str,
    entities: &'a Entities<'a>,
    errors: Vec<Diagnostic>,
}

impl Reader<'_> {
    /// The start tag.
    fn tag(&self, element: Element) -> Span {
        let range = element.range();
        let attributes = element
            .attributes()
            .next_back()
            .map_or(range.start, |last| last.range().end);
        let end = self.file[attributes..range.end]
            .find('>')
            .map_or(range.end, |found| attributes + found + 1);
        Span::new(self.source, range.start..end)
    }

    fn complain<Found>(&mut self, element: Element, message: impl Into<String>) -> Option<Found> {
        self.errors
            .push(Diagnostic::error(self.tag(element), message));
        None
    }

    fn text(&mut self, element: Element) -> Option<Text> {
        let start = self.tag(element).end as usize;
        let length = self.file[start..element.range().end].rfind("</")?;
        Text::markup(self.source, self.file, start..start + length, self.entities)
            .map_err(|error| self.errors.push(error))
            .ok()
    }

    /// `None` for a text without tokens, too.
    fn parsed<Tree>(
        &mut self,
        element: Option<Element>,
        parse: impl FnOnce(&[Lexeme]) -> Result<Tree, Diagnostic>,
    ) -> Option<Tree> {
        let text = self.text(element?)?;
        let lexemes = Some(lex(&text)).filter(|lexemes| !lexemes.is_empty())?;
        parse(&lexemes)
            .map_err(|error| self.errors.push(error))
            .ok()
    }

    fn label<Tree>(
        &mut self,
        parent: Element,
        kind: &str,
        parse: impl FnOnce(&[Lexeme]) -> Result<Tree, Diagnostic>,
    ) -> Option<Tree> {
        let has_text = |label: &Element| {
            label
                .children()
                .any(|child| child.text().is_some_and(|text| !text.trim().is_empty()))
        };
        let mut labels = children(parent, "label")
            .filter(|label| label.attribute("kind") == Some(kind))
            .filter(has_text);
        match (labels.next(), labels.next()) {
            (_, Some(second)) => {
                self.complain(second, format!("there is a `{kind}` label here already"))
            }
            (first, None) => self.parsed(first, parse),
        }
    }

    /// A label that would be passed over could change the answer.
    fn check_labels(&mut self, parent: Element, known: &[&str]) {
        for label in children(parent, "label") {
            let kind = label.attribute("kind").unwrap_or("");
            if !known.contains(&kind)
                && !kind.starts_with("comment")
                && !kind.starts_with("testcode")
            {
                let message = format!(
                    "a `<{}>` has no label of the kind `{kind}`",
                    parent.tag_name().name()
                );
                self.errors.push(
                    Diagnostic::error(self.tag(label), message)
                        .with_suggestion(kind, known.iter().copied()),
                );
            }
        }
    }

    fn declarations<'tree>(
        &mut self,
        elements: impl Iterator<Item = Element<'tree, 'tree>>,
    ) -> Vec<Declaration> {
        elements
            .filter_map(|element| self.parsed(Some(element), syntax::declarations))
            .flatten()
            .collect()
    }

    fn name(&mut self, parent: Element) -> Option<Name> {
        self.parsed(children(parent, "name").next(), |lexemes| match *lexemes {
            [
                Lexeme {
                    token: Token::Name(text),
                    span,
                    ..
                },
            ] => Ok(Name {
                text: composed(text),
                span,
            }),
            _ => Err(syntax::first_stray(lexemes)
                .unwrap_or_else(|| Diagnostic::error(extent(lexemes), "this is not a valid name"))),
        })
    }

    fn template(&mut self, element: Element) -> Option<Template> {
        let (errors, name) = (self.errors.len(), self.name(element));
        if name.is_none() && self.errors.len() == errors {
            self.complain::<()>(element, "this template has no name");
        }
        let parameters = self
            .parsed(children(element, "parameter").next(), syntax::parameters)
            .unwrap_or_default();
        let declarations = self.declarations(children(element, "declaration"));
        let (mut nodes, mut ids) = (Vec::new(), HashMap::new());
        for node in children(element, "location").chain(children(element, "branchpoint")) {
            let id = node.attribute("id").unwrap_or("");
            if ids.insert(id, nodes.len()).is_some() {
                self.complain::<()>(node, format!("the id `{id}` is used twice"));
            }
            nodes.push(self.node(node, id));
        }
        let transitions = children(element, "transition")
            .filter_map(|one| self.transition(one, &ids))
            .collect();
        if let Some(second) = children(element, "init").nth(1) {
            return self.complain(second, "several initial locations are not supported");
        }
        let initial = self.reference(element, "init", &ids)?;
        if nodes[initial].kind == NodeKind::BranchPoint {
            return self.complain(element, "a template cannot start in a branch point");
        }
        Some(Template {
            name: name?,
            parameters,
            declarations,
            nodes,
            initial,
            transitions,
        })
    }

    fn node(&mut self, element: Element, id: &str) -> Node {
        let has = |tag| children(element, tag).next().is_some();
        let kind = match element.tag_name().name() {
            "branchpoint" => NodeKind::BranchPoint,
            _ if has("committed") => NodeKind::Committed,
            _ if has("urgent") => NodeKind::Urgent,
            _ => NodeKind::Ordinary,
        };
        self.check_labels(
            element,
            if kind == NodeKind::BranchPoint {
                &[]
            } else {
                &["invariant", "exponentialrate"]
            },
        );
        let name = self.name(element);
        let unnamed = || Name {
            text: format!("_{}", id.replace(|one: char| !one.is_alphanumeric(), "_")),
            span: self.tag(element),
        };
        Node {
            is_named: name.is_some(),
            name: name.unwrap_or_else(unnamed),
            kind,
            invariant: self.label(element, "invariant", syntax::expression),
            rate: self
                .label(element, "exponentialrate", syntax::rate)
                .unwrap_or_default(),
        }
    }

    fn reference(
        &mut self,
        parent: Element,
        tag: &'static str,
        ids: &HashMap<&str, usize>,
    ) -> Option<usize> {
        let Some(element) = children(parent, tag).next() else {
            return self.complain(
                parent,
                format!("this {} has no `<{tag}>`", parent.tag_name().name()),
            );
        };
        let id = element.attribute("ref").unwrap_or("");
        ids.get(id).copied().or_else(|| {
            self.complain(
                element,
                format!("the template has no location with the id `{id}`"),
            )
        })
    }

    fn transition(&mut self, element: Element, ids: &HashMap<&str, usize>) -> Option<Transition> {
        self.check_labels(
            element,
            &[
                "select",
                "guard",
                "synchronisation",
                "assignment",
                "probability",
            ],
        );
        let (source, target) = (
            self.reference(element, "source", ids),
            self.reference(element, "target", ids),
        );
        let mut tested_names = std::collections::HashSet::new();
        let mut noting = |lexemes: &[Lexeme]| {
            let names = lexemes
                .iter()
                .filter(|lexeme| matches!(lexeme.token, Token::Name(_)));
            tested_names.extend(names.map(|lexeme| composed(lexeme.word)));
        };
        Some(Transition {
            selections: self
                .label(element, "select", syntax::selections)
                .unwrap_or_default(),
            guard: self.label(element, "guard", |lexemes| {
                syntax::expression(lexemes).inspect(|_| noting(lexemes))
            }),
            synchronisation: self.label(element, "synchronisation", |lexemes| {
                syntax::synchronisation(lexemes).inspect(|_| noting(lexemes))
            }),
            update: self
                .label(element, "assignment", syntax::update)
                .unwrap_or_default(),
            weight: self.label(element, "probability", |lexemes| {
                syntax::expression(lexemes).inspect(|_| noting(lexemes))
            }),
            tested_names,
            source: source?,
            target: target?,
            span: self.tag(element),
        })
    }
}
