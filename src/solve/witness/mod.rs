//! Looks for one path that satisfies a query.
//!
//! Plain paths and the methods for rare events take turns, each longer than its last. The turns
//! are the same whatever the budget, which therefore decides whether a path is found but not which.

mod plain;
mod steered;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

use self::plain::PlainSearch;
use super::budget::DEFAULT_BUDGET;
use super::rare::formula_of;
use super::{Context, Method, Operand, Problem, Progress, Stopped, Task};
use crate::diagnostic::Diagnostic;
use crate::halt::Halt;
use crate::ir::{Labelled, Question};
use crate::plan::Plan;
use crate::sample::batch::break_if;
use crate::sample::{Chronicle, Course, History, Recorder, Row, Series, Stop};

/// The steps of each method's first turn, and how they grow from round to round.
const FIRST_TURN: u64 = 3_000_000;
const GROWTH: u64 = 3;

/// A path that satisfies a query.
#[derive(Clone, Debug)]
pub struct Witness {
    pub history: History,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The first of the query's paths to satisfy it, as `mc` numbers them.
    Plain { path: u64 },
    /// A path that the model can take, but that this method made far likelier than it is.
    Steered { method: Method },
}

/// A witness of any length, which is drawn again to be read.
pub struct Trail {
    pub origin: Origin,
    recorder: Recorder,
    course: Course,
    end: f64,
}

pub enum Search {
    Found(Box<Trail>),
    Missed(Miss),
}

#[derive(Clone, Copy, Debug)]
pub struct Miss {
    pub stopped: Stopped,
    pub plain_paths: u64,
    /// Those of them that reached the step limit.
    pub undecided: u64,
    pub was_steered: bool,
}

/// What one turn of a method came to.
enum Turn {
    Found(Box<Plan>, Course, Origin),
    /// A longer one may do better.
    Spent,
    /// A longer one would end the same way.
    Hopeless,
    Stopped(Stopped),
}

impl From<Halt> for Turn {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Budget => Turn::Spent,
            Halt::TimeLimit | Halt::Interrupt => Turn::Stopped(halt.into()),
        }
    }
}

impl Task<'_> {
    /// Without watches, every variable on which the query depends is a column. The budget counts
    /// steps, and takes the place of the query's own. `None` if it runs out, or on an interruption.
    pub fn witness(
        self,
        context: Context,
        watches: &[Labelled],
        budget: Option<u64>,
    ) -> Result<Option<Witness>, Problem> {
        let Search::Found(trail) = self.search(context, watches, budget)? else {
            return Ok(None);
        };
        let (mut chronicle, interrupt) =
            (Chronicle::new(trail.columns()), context.control.interrupt);
        trail.record(&mut |row| {
            chronicle.add(row);
            break_if(interrupt.load(Relaxed))
        })?;
        Ok((!interrupt.load(Relaxed)).then(|| Witness {
            history: chronicle.finish(),
            origin: trail.origin,
        }))
    }

    /// Finds the path that [`Task::witness`] records.
    pub fn search(
        self,
        context: Context,
        watches: &[Labelled],
        budget: Option<u64>,
    ) -> Result<Search, Problem> {
        self.require_event()?;
        self.settings.importance()?;
        let mut seeker = Seeker {
            task: self,
            plain: PlainSearch::new(self, context.seed, watches)?,
            budget: budget.or(self.settings.budget).unwrap_or(DEFAULT_BUDGET),
            steered_steps: 0,
        };
        let stopped = match seeker.take_turns(context)? {
            Turn::Found(plan, course, origin) => {
                let recorder = Recorder::listing(&self.experiment(Operand::Left), *plan, watches)?;
                match self.confirmed(context, recorder, course, origin)? {
                    Some(trail) => return Ok(Search::Found(Box::new(trail))),
                    None => Stopped::Interrupt,
                }
            }
            Turn::Stopped(stopped) => stopped,
            Turn::Spent | Turn::Hopeless => Stopped::Budget,
        };
        Ok(Search::Missed(Miss {
            stopped,
            plain_paths: seeker.plain.tally.paths,
            undecided: seeker.plain.tally.undecided,
            was_steered: seeker.steered_steps > 0,
        }))
    }

    fn require_event(self) -> Result<(), Diagnostic> {
        let (reason, hint) = match &self.query.question {
            _ if formula_of(self.query).is_some() => return Ok(()),
            Question::Simulation(simulation) if simulation.is_filtered => return Ok(()),
            Question::Comparison(..) => (
                "compares two events, and a witness shows one",
                "ask for one side, as in `--witness 'Pr(...)'`",
            ),
            _ => (
                "has no event for a path to show",
                "a witness needs a query of the form `Pr(...)`, or a requirement on one",
            ),
        };
        let message = format!("`{}` {reason}", self.query.name);
        Err(Diagnostic::error(self.query.span, message).with_hint(hint))
    }

    /// Checks the verdict of the very code that records the path. `None` on an interruption.
    fn confirmed(
        self,
        context: Context,
        recorder: Recorder,
        course: Course,
        origin: Origin,
    ) -> Result<Option<Trail>, Problem> {
        match recorder.rehearse(&course, context.control.interrupt) {
            Ok((Some(1.0), end)) => Ok(Some(Trail {
                origin,
                recorder,
                course,
                end,
            })),
            Ok(_) => {
                let message = "a path satisfied the query, but did not when it was drawn again";
                let error = Diagnostic::error(self.query.span, message);
                Err(error
                    .with_note("this is a fault of smcc, not of the model")
                    .into())
            }
            Err(stop) => problem(stop).map_or(Ok(None), Err),
        }
    }
}

impl Trail {
    pub fn columns(&self) -> &[Series] {
        self.recorder.columns()
    }

    pub fn record(&self, row: &mut dyn FnMut(&Row) -> ControlFlow<()>) -> Result<(), Problem> {
        let recorded = self.recorder.record(&self.course, self.end, row);
        recorded.err().and_then(problem).map_or(Ok(()), Err)
    }
}

/// The path has run before, so only a watch can fail.
fn problem(stop: Stop) -> Option<Problem> {
    match stop {
        Stop::Cancelled => None,
        Stop::Failed(failure) => Some(Problem::Failed {
            diagnostic: Box::new(failure.diagnostic),
            replay: None,
        }),
    }
}

struct Seeker<'a> {
    task: Task<'a>,
    plain: PlainSearch,
    budget: u64,
    steered_steps: u64,
}

impl Seeker<'_> {
    fn spent(&self) -> u64 {
        self.plain.tally.cost() + self.steered_steps
    }

    fn left(&self) -> u64 {
        self.budget.saturating_sub(self.spent())
    }

    fn take_turns(&mut self, context: Context) -> Result<Turn, Problem> {
        let (mut methods, mut steps) = (self.methods(), FIRST_TURN);
        loop {
            for method in methods.clone() {
                // A steered turn that was cut short might find another path than a whole one.
                if self.left() == 0 || (method != Method::Mc && self.left() < steps) {
                    return Ok(Turn::Spent);
                }
                match self.take_turn(context, method, steps)? {
                    Turn::Spent => {}
                    Turn::Hopeless => methods.retain(|&other| other != method),
                    over => return Ok(over),
                }
            }
            steps = steps.saturating_mul(GROWTH);
        }
    }

    fn methods(&self) -> Vec<Method> {
        match self.task.settings.method {
            _ if formula_of(self.task.query).is_none() => vec![Method::Mc],
            chosen @ (Method::Ce | Method::Split) => vec![Method::Mc, chosen],
            // Noise is not tilted.
            _ if self.plain.has_noise() => vec![Method::Mc, Method::Split, Method::Ce],
            _ => vec![Method::Mc, Method::Ce, Method::Split],
        }
    }

    fn take_turn(&mut self, outer: Context, method: Method, steps: u64) -> Result<Turn, Problem> {
        let share = self.spent() as f64 / self.budget as f64;
        let progress = &|progress| (outer.progress)(Progress { share, ..progress });
        let context = Context { progress, ..outer };
        let (turn, taken) = match method {
            Method::Ce => steered::by_tilting(self.task, context, steps),
            Method::Split => steered::by_splitting(self.task, context, steps),
            _ => return self.plain.go_on(context, steps.min(self.left())),
        };
        self.steered_steps += taken;
        Ok(turn)
    }
}
