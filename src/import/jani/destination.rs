//! The assignments of a destination.
//!
//! Those of one level read the same values, and a later level sees what earlier ones assigned.
//! That is substituted into it, so that all updates read the state before the step.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::json::{Content, Json};
use super::term::member;
use crate::diagnostic::Span;
use crate::import::chain::{Chain, Declared, Frame, Item, Lowered, Meaning, SymbolId, mistake};
use crate::ir::{AutomatonId, Expression, ExpressionKind, Target, Type, Update, Value};

#[derive(Default)]
pub struct Effect {
    /// What transient variables hold at the end of the step, and what earlier levels assigned.
    pub assigned: HashMap<SymbolId, Item>,
    /// Each with its level.
    pub writes: Vec<(SymbolId, i64)>,
    pub reads: Vec<(SymbolId, i64, Span)>,
}

struct Assignment {
    symbol: SymbolId,
    indices: Vec<Expression>,
    value: Item,
    span: Span,
}

impl Effect {
    pub fn of(
        chain: &mut Chain,
        automaton: AutomatonId,
        assignments: &[Json],
        updates: &mut Vec<Update>,
    ) -> Lowered<Self> {
        let mut levels: BTreeMap<i64, Vec<&Json>> = BTreeMap::new();
        for json in assignments {
            let level = match json
                .with_keys(&["ref", "value", "index"])?
                .optional("index")
            {
                None => 0,
                Some(Json {
                    content: Content::Value(Value::Int(level)),
                    ..
                }) => *level,
                Some(other) => return other.expected("an integer"),
            };
            levels.entry(level).or_default().push(json);
        }
        let mut effect = Self::default();
        while let Some((level, assignments)) = levels.pop_first() {
            let read = assignments
                .iter()
                .map(|json| effect.read(chain, automaton, json, level));
            let mut seen = HashSet::new();
            for assignment in read.collect::<Lowered<Vec<_>>>()? {
                let fixed = |index: &Expression| index.as_constant().map(Value::as_int);
                let place: Option<Vec<_>> = assignment.indices.iter().map(fixed).collect();
                if place.is_some() && !seen.insert((assignment.symbol, place)) {
                    return mistake(
                        assignment.span,
                        "this destination assigns to the variable twice",
                    );
                }
                effect.writes.push((assignment.symbol, level));
                effect.write(chain, assignment, levels.is_empty(), updates)?;
            }
        }
        Ok(effect)
    }

    fn frame(&self, automaton: Option<AutomatonId>) -> Frame<'_> {
        Frame {
            assigned: Some(&self.assigned),
            ..Frame::within(automaton)
        }
    }

    fn read(
        &mut self,
        chain: &mut Chain,
        automaton: AutomatonId,
        json: &Json,
        level: i64,
    ) -> Lowered<Assignment> {
        let frame = self.frame(Some(automaton));
        chain.mentioned.clear();
        let (mut target, mut indices) = (json.get("ref")?, Vec::new());
        while let Some(operator) = target.optional("op") {
            if operator.text()? != "aa" {
                return operator.expected("a variable or an element of an array");
            }
            indices.insert(0, chain.typed(&member(target, "index")?, Type::Int, frame)?);
            target = target.get("exp")?;
        }
        let span = target.span;
        let symbol = chain.resolve(Some(automaton), target.text()?, span)?;
        let Declared { base, dimensions } = match chain.meaning(symbol) {
            Meaning::Variable(item) | Meaning::Transient { initial: item, .. } => item.declared(),
            Meaning::Broken(problem) => return Err(problem.clone()),
            _ => return target.expected("a variable"),
        };
        let dimensions = dimensions.saturating_sub(indices.len());
        let value = chain.typed_item(
            &member(json, "value")?,
            Declared { base, dimensions },
            frame,
        )?;
        self.reads
            .extend(chain.mentioned.iter().map(|&symbol| (symbol, level, span)));
        Ok(Assignment {
            symbol,
            indices,
            value,
            span,
        })
    }

    fn write(
        &mut self,
        chain: &mut Chain,
        assignment: Assignment,
        is_last: bool,
        updates: &mut Vec<Update>,
    ) -> Lowered<()> {
        let Assignment {
            symbol,
            indices,
            value,
            span,
        } = assignment;
        if let Meaning::Variable(whole) = chain.meaning(symbol).clone() {
            for (cell, value) in chain.assignments(whole, &indices, value.clone(), span)? {
                let target = match cell.kind {
                    ExpressionKind::Variable(variable) => Target::Variable(variable),
                    ExpressionKind::Element(array, index) => Target::Element(array, *index),
                    _ => return mistake(span, "expected a variable"),
                };
                updates.push(Update {
                    target,
                    value,
                    span,
                });
            }
            if is_last {
                return Ok(());
            }
        }
        let before = chain.read(symbol, span, self.frame(None))?;
        self.assigned
            .insert(symbol, chain.replaced(before, &indices, value, span)?);
        Ok(())
    }
}
