//! The index is held to the compiler, on every model that the repository has.

use std::collections::{BTreeMap, BTreeSet};

use super::glossary::{Role, terms};
use super::*;
use crate::sha::tests::{cases, files_in};
use crate::sha::{lower, model_of};
use crate::stack::on_deep_stack;

const MARK: &str = "_renamed";

fn index_of(text: &str) -> (Index, SourceId) {
    let mut sources = Sources::default();
    let model = sources.add("model.sha", text);
    let index = Index::new(model, sources, &mut |_, _| Err(String::new()));
    (index, model)
}

fn sound_models() -> Vec<String> {
    let files = ["examples", "stdlib", "tests/semantics"].map(files_in);
    let cases = [cases::LOWERING, cases::WARNINGS, cases::FACTS].map(cases::split);
    (files.into_iter().flatten().map(|(_, text)| text))
        .chain(cases.into_iter().flatten().map(str::to_owned))
        .collect()
}

/// Each symbol of the model's own gets a name that no other has.
fn with_unique_names(text: &str) -> String {
    let (index, model) = index_of(text);
    let mut marks = BTreeMap::new();
    for Occurrence { span, target } in &index.occurrences {
        if let Target::Symbol(id) = target
            && index.symbols[*id].span.source == model
        {
            // A name after a choice between instances means a member of each.
            if marks
                .insert(span.end, *id)
                .is_some_and(|other| other != *id)
            {
                return text.into();
            }
        }
    }
    let mut renamed = text.to_owned();
    for (end, id) in marks.into_iter().rev() {
        renamed.insert_str(end as usize, &format!("{MARK}{:04}", id.as_u32()));
    }
    renamed
}

fn without_marks(text: &str) -> String {
    let mut pieces = text.split(MARK);
    let first = pieces.next();
    first.into_iter().chain(pieces.map(|it| &it[4..])).collect()
}

/// If any name were taken for the wrong declaration, the renamed model would differ or be refused.
#[test]
fn every_name_means_what_it_means_to_the_compiler() {
    let mut renamings = 0;
    for text in sound_models() {
        let renamed = with_unique_names(&text);
        renamings += renamed.matches(MARK).count();
        assert_eq!(
            without_marks(&model_of(&renamed).to_string()),
            model_of(&text).to_string(),
            "{renamed}"
        );
    }
    assert!(renamings > 2000, "{renamings}");
}

#[test]
fn the_glossary_has_all_that_is_built_in() {
    use Role::*;
    let listed = [Value, Function, Quantifier, Measure, Question].map(terms);
    let listed: BTreeSet<_> = listed.into_iter().flatten().map(Term::name).collect();
    assert_eq!(listed, lower::built_in_names().chain(["density"]).collect());
}

fn top_level_names(index: &Index) -> BTreeSet<&str> {
    let symbols = index.symbols.values();
    let outermost = symbols.filter(|symbol| symbol.owner.is_none() && symbol.reach.is_none());
    outermost.map(|symbol| &*symbol.name).collect()
}

fn ask_everything(index: &Index, source: SourceId, offset: usize) {
    index.complete(source, offset);
    index.call_at(source, offset);
    index.keyword_at(source, offset);
    (index.symbol_at(source, offset)).map(|symbol| index.explain(symbol));
}

/// Each line of a model in turn is cut short after each of its tokens.
#[test]
fn a_half_written_line_hides_no_other_declaration() {
    on_deep_stack(|| {
        let (mut cuts, mut losses) = (0, Vec::new());
        for (_, text) in files_in("examples").iter() {
            let (whole, source) = index_of(text);
            for lexeme in &whole.lexemes[&source] {
                let cut = lexeme.span.end as usize;
                let line = Span::new(source, cut..cut + text[cut..].find('\n').unwrap_or(0));
                let (index, _) = index_of(&[&text[..cut], &text[line.end as usize..]].concat());
                ask_everything(&index, source, cut);
                let found = top_level_names(&index);
                let is_lost = |symbol: &&Symbol| {
                    symbol.span.source == source
                        && symbol.owner.is_none()
                        && symbol.reach.is_none()
                        && !line.contains(symbol.span)
                        // Without its `=`, a query's name is its question.
                        && (symbol.kind, symbol.span) != (Kind::Query, lexeme.span)
                        && !found.contains(&*symbol.name)
                };
                let written = text[..cut].rsplit('\n').next().unwrap();
                losses.extend(
                    whole
                        .symbols
                        .values()
                        .find(is_lost)
                        .map(|it| (written.to_owned(), it.name.clone())),
                );
                cuts += 1;
            }
        }
        assert!(cuts > 1000);
        assert_eq!(losses, []);
    });
}

#[test]
fn no_place_in_a_faulty_model_makes_it_fail() {
    on_deep_stack(|| {
        let all = [cases::SYNTAX, cases::DECLARATIONS, cases::CODE].map(cases::split);
        for text in all.into_iter().flatten() {
            let (index, source) = index_of(text);
            for lexeme in &index.lexemes[&source] {
                ask_everything(&index, source, lexeme.span.end as usize);
            }
            for (id, symbol) in index.symbols.iter() {
                let written = index.sources.excerpt(symbol.span);
                assert_eq!(written, symbol.name, "{text}");
                assert!(index.signature(id).contains(written));
            }
        }
    });
}
