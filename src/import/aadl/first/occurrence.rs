//! The value of an `Occurrence`.

use super::ast::{Factor, Law, Occurrence, Role, Term};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::project::Project;
use crate::import::aadl::syntax::Name;

#[derive(Clone, Copy)]
pub enum Chance {
    /// Finite, and not negative.
    Rate(f64),
    Probability(f64),
}

impl Occurrence {
    pub fn chance(&self, project: &Project) -> Result<Chance, Diagnostic> {
        let (expected, found) = match &self.law {
            Law::Poisson(terms) => match sum(terms, project)? {
                rate if (0.0..f64::INFINITY).contains(&rate) => return Ok(Chance::Rate(rate)),
                other => ("a finite rate that is not negative", other),
            },
            Law::Fixed(terms) => match sum(terms, project)? {
                chance if (0.0..=1.0).contains(&chance) => return Ok(Chance::Probability(chance)),
                other => ("a probability between 0 and 1", other),
            },
            Law::Other(name) => {
                let message = format!("the distribution `{name}` has no standard meaning");
                return Err(
                    Diagnostic::error(self.span, message).with_hint("use `poisson` or `fixed`")
                );
            }
        };
        let message = format!("expected {expected}, found {found}");
        Err(Diagnostic::error(self.span, message))
    }
}

fn sum(terms: &[Term], project: &Project) -> Result<f64, Diagnostic> {
    terms.iter().map(|term| product(term, project)).sum()
}

fn product(term: &Term, project: &Project) -> Result<f64, Diagnostic> {
    (term.factors.iter()).try_fold(term.sign, |product, (role, factor)| {
        let value = match factor {
            Factor::Number(number) => *number,
            Factor::Constant(name) => constant(name, project)?,
            Factor::Sum(terms) => sum(terms, project)?,
        };
        Ok(match role {
            Role::Multiplier => product * value,
            Role::Divisor => product / value,
        })
    })
}

/// The annex writes a symbol without its property set, so any one set may have it.
fn constant(name: &Name, project: &Project) -> Result<f64, Diagnostic> {
    let candidates = match name.text.contains("::") {
        true => vec![name.text.clone()],
        false => Vec::from_iter(project.property_sets().map(|set| format!("{set}::{name}"))),
    };
    let found = Vec::from_iter(candidates.iter().filter_map(|it| project.constant(it)));
    let (message, hint) = match found[..] {
        [(value, None)] => return Ok(value),
        [(_, Some(unit))] => (
            format!("`{name}` is in `{unit}`, but an occurrence has no unit"),
            "give a plain number, in the unit of time of the queries",
        ),
        [] => (
            format!("`{name}` has no value"),
            "declare it as a constant of a property set, or override this `Occurrence`",
        ),
        _ => (
            format!("several property sets have a constant `{name}`"),
            "name the property set",
        ),
    };
    Err(Diagnostic::error(name.span, message).with_hint(hint))
}
