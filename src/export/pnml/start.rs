//! The states in which a model may start.

use std::collections::BTreeMap;

use super::region::{Bounds, Knowledge};
use super::symbolic::Term;
use super::unfold::{MODEL_FUEL, Obstacle, Unfolder};
use crate::ir::*;

/// An initial state and its chance.
pub struct Start {
    pub chance: f64,
    /// Those that are not given are zero.
    values: BTreeMap<VariableId, Term>,
}

impl Start {
    /// Unless it is drawn among too many.
    pub fn value(&self, model: &Model, variable: VariableId) -> Option<Value> {
        match self.values.get(&variable) {
            None => Some(Value::from_word(
                model.variables[variable].domain.value_type(),
                0,
            )),
            Some(Term::Known(value)) => Some(*value),
            Some(_) => None,
        }
    }

    /// Of a variable that has a place.
    pub fn count(&self, variable: VariableId) -> i64 {
        match self.values.get(&variable) {
            Some(Term::Known(value)) => value.as_int(),
            _ => 0,
        }
    }
}

/// At least one.
pub fn starts(model: &Model) -> Result<Vec<Start>, Obstacle> {
    let mut bounds = Bounds::new();
    for (id, variable) in &model.variables {
        if variable.role != Role::Local {
            bounds[id] = Knowledge::Constant(Value::from_word(variable.domain.value_type(), 0));
        }
    }
    let mut unfolder = Unfolder {
        model,
        bounds: &bounds,
        fuel: &mut { MODEL_FUEL },
    };
    unfolder.exhaust(|mut run| {
        let start = run.execute(&model.initial).map(|_| Start {
            chance: run.chance,
            values: std::mem::take(&mut run.written),
        });
        (run, start)
    })
}
