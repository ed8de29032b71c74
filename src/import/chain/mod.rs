//! What the importers of PRISM and JANI share: Markov chains made of guarded commands.
//!
//! Each of them reads its text into [`Term`]s, declares its names and commands in a [`Chain`], and
//! says what its rewards mean. Types, constants, composition and properties are handled here.
//! The model gets no state beyond the variables and locations of the source.

mod array;
mod expression;
mod formula;
mod moves;
mod names;
mod operator;
mod overlap;
mod property;
mod state;
mod term;
#[cfg(test)]
pub mod testing;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

pub use array::Item;
pub use moves::{Command, Move};
pub use names::{Declared, Definition, Frame, Function, Meaning, SymbolId};
pub use property::{Property, Rewards};
pub use term::*;

use super::Import;
use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::ir::{Expression, Labelled, Model, Value, VariableId};

/// The depth of an expression, with formulas and calls expanded.
const DEPTH_LIMIT: usize = 4_000;
/// The operations of all expressions together, with formulas and calls expanded.
const SIZE_LIMIT: usize = 10_000_000;
const ERROR_LIMIT: usize = 100;
/// With the repetitions of an error in the copies of a module.
const FAILURE_LIMIT: usize = 1000;
/// A variable, a location or a command has a copy of its name, which counts as operations.
const NAME_BYTES_PER_OPERATION: usize = 32;

#[derive(Clone, Debug)]
pub enum Problem {
    /// The source is wrong.
    Mistake(Diagnostic),
    /// The source may be right, but cannot be used. A file's other properties still run.
    Obstacle(Diagnostic),
}

pub type Lowered<Output> = Result<Output, Problem>;

impl From<Diagnostic> for Problem {
    fn from(diagnostic: Diagnostic) -> Self {
        Problem::Mistake(diagnostic)
    }
}

impl Problem {
    pub fn into_error(self) -> Diagnostic {
        let (Problem::Mistake(error) | Problem::Obstacle(error)) = self;
        error
    }
}

pub fn mistake<Output>(span: Span, message: impl Into<String>) -> Lowered<Output> {
    Err(Diagnostic::error(span, message).into())
}

/// `what` is a plural.
pub fn unsupported<Output>(span: Span, what: &str) -> Lowered<Output> {
    let message = format!("{what} are not supported");
    Err(Problem::Obstacle(Diagnostic::error(span, message)))
}

/// Refuses a model that is no Markov chain. `keyword` is its type as both languages spell it.
pub fn refuse_model_type(keyword: &str, span: Span) -> Option<Diagnostic> {
    let kind = match keyword {
        "mdp" | "nondeterministic" => "Markov decision processes (MDPs)",
        "ctmdp" => "continuous-time Markov decision processes (CTMDPs)",
        "pomdp" => "partially observable Markov decision processes (POMDPs)",
        "ma" => "Markov automata (MAs)",
        "lts" => "labelled transition systems (LTSs)",
        "ta" | "pta" | "popta" | "sta" => "nondeterministic timed automata",
        "ha" | "pha" | "sha" => "nondeterministic hybrid automata",
        "smg" | "csg" | "tptg" => "stochastic games",
        _ => return None,
    };
    let error = Diagnostic::error(span, format!("{kind} are not supported"))
        .with_note("their nondeterministic choices have no probabilities to sample from")
        .with_note("the types `dtmc` and `ctmc` are read");
    Some(error)
}

#[derive(Default)]
pub struct Chain {
    pub model: Model,
    pub commands: Vec<Command>,
    pub moves: Vec<Move>,
    /// The symbols that terms have named since this was last cleared.
    pub mentioned: HashSet<SymbolId>,
    names: names::Names,
    arrays: array::Interned,
    /// A variable is missing until its initial value is known.
    initial: HashMap<VariableId, Value>,
    /// The same, once it is complete. The variables of the state come before those of the queries.
    initial_state: Rc<[Value]>,
    diagnostics: Vec<Diagnostic>,
    /// How many calls of each function are being expanded, by the span of its body.
    open_calls: HashMap<Span, usize>,
    depth: usize,
    size: usize,
    failures: usize,
    is_hopeless: bool,
}

impl Chain {
    pub fn new(is_discrete_time: bool) -> Self {
        let mut chain = Self::default();
        chain.model.is_discrete_time = is_discrete_time;
        chain
    }

    /// Keeps each diagnostic once, however many copies of a module have it.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        let has_room =
            self.diagnostics.len() < ERROR_LIMIT || diagnostic.is_error() && !self.has_errors();
        if has_room && !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Runs a step without which there is no model.
    pub fn attempt<Output>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Option<Output> {
        if self.is_hopeless {
            return None;
        }
        let problem = match step(self) {
            Ok(output) => return Some(output),
            Err(problem) => problem,
        };
        if !self.is_hopeless {
            self.report(problem.into_error());
        }
        self.failures += 1;
        self.is_hopeless = self.size > SIZE_LIMIT
            || self.diagnostics.len() >= ERROR_LIMIT
            || self.failures >= FAILURE_LIMIT;
        None
    }

    /// Whether there is an error, and no other will be reported. Every attempt then fails at once.
    pub fn is_hopeless(&self) -> bool {
        self.is_hopeless
    }

    /// Runs a step whose result may never be needed, so that only its mistakes matter.
    pub fn examine<Output>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Option<Output> {
        let tolerant = |chain: &mut Self| match step(chain) {
            Err(Problem::Obstacle(_)) => Ok(None),
            other => other.map(Some),
        };
        self.attempt(tolerant).flatten()
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Runs the stages in order, up to the first that reports an error.
    pub fn finish(mut self, stages: impl FnOnce(&mut Self) -> Option<Vec<Labelled>>) -> Import {
        let definitions = stages(&mut self).filter(|_| !self.has_errors());
        if definitions.is_some() && self.model.is_discrete_time {
            let warning = overlap::find(&self.model, &self.initial_state);
            self.diagnostics.extend(warning);
        }
        let place = |diagnostic: &Diagnostic| diagnostic.labels.first().map(|label| label.span);
        self.diagnostics.sort_by_key(place);
        Import {
            model: definitions.is_some().then_some(self.model),
            definitions: definitions.unwrap_or_default(),
            diagnostics: self.diagnostics,
        }
    }

    /// `None` after an error, which later stages would only repeat.
    pub fn checkpoint(&self) -> Option<()> {
        (!self.has_errors()).then_some(())
    }

    fn skip(&mut self, name: &str, obstacle: Diagnostic) {
        self.report(Diagnostic {
            severity: Severity::Warning,
            message: format!("property `{name}` is skipped: {}", obstacle.message),
            ..obstacle
        });
    }

    /// Every recursion over terms goes through here.
    fn descend<Output>(
        &mut self,
        span: Span,
        step: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Lowered<Output> {
        self.spend(1, 1, span)?;
        self.depth += 1;
        let output = step(self);
        self.depth -= 1;
        output
    }

    /// Counts an expression that was not made from terms, one operation at a time.
    pub fn counted(&mut self, expression: Expression, span: Span) -> Lowered<Expression> {
        let (size, depth) = extent(&expression);
        self.spend(size, depth, span).map(|()| expression)
    }

    /// Counts what is no expression as so many operations.
    pub fn count(&mut self, operations: usize, span: Span) -> Lowered<()> {
        self.spend(operations, 0, span)
    }

    /// Counts a variable, a location or a command.
    pub fn count_named(&mut self, name: &str, span: Span) -> Lowered<()> {
        self.count(2 + name.len() / NAME_BYTES_PER_OPERATION, span)
    }

    fn spend(&mut self, size: usize, depth: usize, span: Span) -> Lowered<()> {
        self.size = self.size.saturating_add(size);
        let (message, note) = if self.size > SIZE_LIMIT {
            (
                format!("the model has more than {SIZE_LIMIT} operations"),
                "formulas, functions, copies and synchronisations count as written out",
            )
        } else if self.depth + depth > DEPTH_LIMIT {
            (
                format!("this expression is nested more than {DEPTH_LIMIT} deep"),
                "formulas and calls count as expanded, and each `+` of a chain is a level",
            )
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(span, message).with_note(note).into())
    }
}

impl Import {
    pub(super) fn refused(diagnostics: Vec<Diagnostic>) -> Self {
        Self {
            model: None,
            definitions: Vec::new(),
            diagnostics,
        }
    }
}

/// The number of operations, and their depth.
fn extent(expression: &Expression) -> (usize, usize) {
    let operands = expression.operands().into_iter().map(extent);
    operands.fold((1, 1), |(size, depth), (more, below)| {
        (size + more, depth.max(below + 1))
    })
}
