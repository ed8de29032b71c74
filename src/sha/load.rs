//! Parses all that a request names, and what that imports.

use std::collections::HashMap;

use super::syntax::{self, ast};
use super::{Reader, Request, library, limits};
use crate::diagnostic::{Diagnostic, SourceId, Sources, Span};

#[derive(Default)]
pub struct Program {
    /// Those of an imported file stand in the place of its first import.
    pub declarations: Vec<ast::Declaration>,
    /// The files that were asked for, as opposed to imported.
    pub roots: Vec<SourceId>,
    /// All that were parsed, in the order in which they were reached.
    pub sha_files: Vec<SourceId>,
    /// The path of each import, and the file that it means.
    pub imports: Vec<(Span, SourceId)>,
    /// The imported `.aadl` files, and the insides of the `aadl` blocks.
    pub aadl_texts: Vec<Span>,
    pub overrides: Vec<(String, ast::Expression)>,
    pub queries: Vec<ast::Query>,
    pub watches: Vec<ast::Expression>,
}

/// `None` comes with an error, and means that some part is missing.
pub fn load(
    request: &Request,
    sources: &mut Sources,
    read: &mut Reader,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Program> {
    let mut loader = Loader::run(
        request.files,
        syntax::parse_file,
        sources,
        read,
        diagnostics,
    );
    for (name, text) in request.constants {
        let value = loader.argument(&format!("-D {name}"), text, syntax::parse_value);
        loader
            .program
            .overrides
            .extend(value.map(|value| (name.clone(), value)));
    }
    for text in request.queries {
        let query = loader.argument("--query", text, syntax::parse_query);
        loader.program.queries.extend(query);
    }
    for text in request.watches {
        let watch = loader.argument(
            request.watch_option.unwrap_or("--watch"),
            text,
            syntax::parse_value,
        );
        loader.program.watches.extend(watch);
    }
    loader.is_whole.then_some(loader.program)
}

/// All that can be made out of a model and its imports, whatever errors they have.
pub fn salvage(model: SourceId, sources: &mut Sources, read: &mut Reader) -> Program {
    let parse = |source, sources: &Sources| syntax::Parsed {
        declarations: syntax::salvage(source, sources),
        ..Default::default()
    };
    Loader::run(&[model], parse, sources, read, &mut Vec::new()).program
}

type Parser = fn(SourceId, &Sources) -> syntax::Parsed;

struct Loader<'a, 'reader> {
    parse: Parser,
    sources: &'a mut Sources,
    read: &'a mut Reader<'reader>,
    diagnostics: &'a mut Vec<Diagnostic>,
    program: Program,
    seen: HashMap<String, SourceId>,
    /// The chain of imports that leads to the current file, which is the last.
    open: Vec<String>,
    is_whole: bool,
}

impl<'a, 'reader> Loader<'a, 'reader> {
    fn run(
        files: &[SourceId],
        parse: Parser,
        sources: &'a mut Sources,
        read: &'a mut Reader<'reader>,
        diagnostics: &'a mut Vec<Diagnostic>,
    ) -> Self {
        let mut loader = Loader {
            parse,
            sources,
            read,
            diagnostics,
            program: Program {
                roots: files.to_vec(),
                ..Program::default()
            },
            seen: HashMap::new(),
            open: Vec::new(),
            is_whole: true,
        };
        files.iter().for_each(|&file| loader.file(file));
        loader
    }

    fn file(&mut self, source: SourceId) {
        let name = self.sources.name(source).to_owned();
        if self.seen.contains_key(&name) {
            return;
        }
        self.seen.insert(name.clone(), source);
        self.program.sha_files.push(source);
        let parsed = (self.parse)(source, self.sources);
        self.diagnostics.extend(parsed.diagnostics);
        self.is_whole &= parsed.is_whole;
        self.open.push(name);
        for declaration in parsed.declarations {
            match &declaration.kind {
                ast::DeclarationKind::Import(path) => {
                    if let Err(error) = self.import(source, path) {
                        self.diagnostics.push(error);
                        self.is_whole = false;
                    }
                }
                ast::DeclarationKind::Aadl(text) => self.program.aadl_texts.push(*text),
                _ => self.program.declarations.push(declaration),
            }
        }
        self.open.pop();
    }

    fn import(&mut self, importer: SourceId, path: &ast::Name) -> Result<(), Diagnostic> {
        let error = |message: String| Diagnostic::error(path.span, message);
        let (name, text) = self.fetch(importer, path)?;
        if let Some(first) = self.open.iter().position(|open| *open == name) {
            let cycle = self.open[first..].join("` imports `");
            return Err(error("these imports form a cycle".into())
                .with_note(format!("`{cycle}` imports `{name}`")));
        }
        if let Some(&known) = self.seen.get(&name) {
            self.program.imports.push((path.span, known));
            return Ok(());
        }
        if self.open.len() > limits::IMPORT_DEPTH {
            return Err(error(format!(
                "imports are nested more than {} deep",
                limits::IMPORT_DEPTH
            )));
        }
        if self.seen.len() >= limits::FILES {
            return Err(error(format!(
                "the model has more than {} files",
                limits::FILES
            )));
        }
        let (length, source) = (text.len(), self.sources.add(&name, text));
        self.program.imports.push((path.span, source));
        if crate::parsing::is_aadl(&name) {
            self.seen.insert(name, source);
            self.program.aadl_texts.push(Span::new(source, 0..length));
        } else {
            self.file(source);
        }
        Ok(())
    }

    fn fetch(
        &mut self,
        importer: SourceId,
        path: &ast::Name,
    ) -> Result<(String, String), Diagnostic> {
        let error = |message: String| Diagnostic::error(path.span, message);
        if !path.text.starts_with(library::PREFIX) {
            return (self.read)(self.sources.name(importer), &path.text).map_err(error);
        }
        let found = library::find(&path.text).map(|(name, text)| (name, text.to_owned()));
        found.ok_or_else(|| {
            error(format!("the standard library has no `{}`", path.text))
                .with_suggestion(path.text.trim_end_matches(".sha"), library::paths())
        })
    }

    /// Parses a text from the command line, which becomes a source of its own.
    fn argument<Tree>(
        &mut self,
        name: &str,
        text: &str,
        parse: fn(SourceId, &Sources, &mut Vec<Diagnostic>) -> Option<Tree>,
    ) -> Option<Tree> {
        let source = self.sources.add(name, text);
        let tree = parse(source, self.sources, self.diagnostics);
        self.is_whole &= tree.is_some();
        tree
    }
}
