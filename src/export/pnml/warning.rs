//! What the user is told of the parts of a model that a net cannot say.

use super::region::Bounds;
use super::step::Step;
use super::unfold::{MOST_CASES, Obstacle};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::*;

pub const FAULT_PLACE: &str = "model_failed";
const MOST_WARNINGS: usize = 20;
const UNKNOWN: &str = "no marking tells this";

pub fn no_start(model: &Model, obstacle: Obstacle) -> Diagnostic {
    let error = Diagnostic::usage("the initial state cannot be written as a marking");
    match obstacle {
        Obstacle::Fault(fault) => error.with_label(fault.span, fault.message(model)),
        Obstacle::Unknown(span) => error.with_label(span, "this has too many possible values"),
        _ => error.with_note(format!(
            "it is drawn among more than {MOST_CASES}, or takes too long to compute"
        )),
    }
}

pub fn too_large(step: &Step, limit: usize) -> Diagnostic {
    Diagnostic::usage("this model is too large to be written as a net")
        .with_label(step.span, "the export got this far")
        .with_note(format!(
            "it needs more than {limit} transitions, or too much work to find them"
        ))
}

pub fn discrete_time() -> Diagnostic {
    Diagnostic::warning(
        Span::NONE,
        "PNML has no discrete time, so every step becomes an immediate transition",
    )
    .with_note("the steps keep their probabilities, but take no time")
}

pub fn no_place(variable: &Variable) -> Diagnostic {
    let reason = match variable.domain {
        Domain::Real => "a place cannot hold a real",
        _ => "a place needs a known initial value, and a lower bound such as a range gives",
    };
    Diagnostic::warning(
        variable.span,
        format!("the net has no place for `{}`", variable.name),
    )
    .with_note(reason)
}

pub fn invariant(invariant: &Expression) -> Diagnostic {
    Diagnostic::warning(
        invariant.span,
        "PNML cannot say an invariant, so it is written only as text",
    )
}

pub fn outline(model: &Model, bounds: &Bounds, step: &Step, obstacle: Obstacle) -> Diagnostic {
    let message = format!(
        "PNML cannot say `{}`, so it is written only in outline",
        step.name
    );
    let warning = Diagnostic::warning(step.span, message);
    let warning = match obstacle {
        Obstacle::Delay => warning.with_note("a delay must be exponential"),
        Obstacle::Unknown(span) => warning.with_label(span, UNKNOWN),
        Obstacle::Fault(fault) => warning.with_label(fault.span, fault.message(model)),
        Obstacle::TooLarge(Some(variable))
            if bounds[variable]
                .range()
                .is_some_and(|range| range.high == i64::MAX) =>
        {
            let name = &model.variables[variable].name;
            warning
                .with_note(format!(
                    "it needs a transition for each value of `{name}`, for which no bound was found"
                ))
                .with_hint(format!(
                    "give `{name}` a range, or guard the edges that raise it"
                ))
        }
        Obstacle::TooLarge(_) => warning.with_note(format!(
            "it needs more than {MOST_CASES} transitions, or too much work to find them"
        )),
    };
    warning.with_note(
        "it gets its arcs and its source text but no timing, so the net cannot be solved",
    )
}

pub fn fault(model: &Model, fault: Fault, is_reached: bool) -> Diagnostic {
    let message = match is_reached {
        true => "the model can fail while it runs",
        false => "the net has too many markings to rule out that the model fails",
    };
    Diagnostic::warning(fault.span, message)
        .with_label(fault.span, fault.message(model))
        .with_note(format!(
            "where it would fail, the net marks the place `{FAULT_PLACE}` and stops"
        ))
}

pub fn parallel(name: &str) -> Diagnostic {
    let message = format!(
        "`{name}` has the effect of too many other timed transitions to be joined with them"
    );
    Diagnostic::warning(Span::NONE, message).with_note(
        "the net is right, but where two of them are enabled at once, Storm counts the rate of only one",
    )
}

/// One for each stretch of source, however many instances have it, and not too many.
pub fn abridged(mut warnings: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut seen = std::collections::HashSet::new();
    warnings.retain(|warning| {
        (warning.labels.first())
            .is_none_or(|label| seen.insert((label.clone(), warning.notes.clone())))
    });
    if warnings.len() > MOST_WARNINGS {
        let more = warnings.drain(MOST_WARNINGS - 1..).count();
        warnings.push(Diagnostic::warning(
            Span::NONE,
            format!("{more} more parts of the model cannot be said in PNML"),
        ));
    }
    warnings
}
