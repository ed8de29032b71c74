//! Turns a formula or a measure into observers.

use super::*;
use crate::diagnostic::{Diagnostic, Span};
use crate::runtime::monitor::Node;

/// When a formula is known to hold, and when it is known to fail.
struct Known {
    holds: Expression,
    fails: Expression,
}

impl Known {
    fn negated(self) -> Self {
        Self {
            holds: self.fails,
            fails: self.holds,
        }
    }

    fn and(self, other: Self) -> Self {
        Self {
            holds: Expression::all([self.holds, other.holds]),
            fails: Expression::any([self.fails, other.fails]),
        }
    }
}

impl Plan {
    pub(super) fn observe_formula(&mut self, formula: &Formula) -> Result<(), Diagnostic> {
        let Known { holds, fails } = self.anchored(formula, 0)?;
        self.decided = Expression::any([holds.clone(), fails]);
        self.value = holds.into_real();
        Ok(())
    }

    /// Observes the formula in the state that follows `delay` edges.
    fn anchored(&mut self, formula: &Formula, delay: u64) -> Result<Known, Diagnostic> {
        let (window, goal) = match formula {
            Formula::Not(operand) => return self.anchored(operand, delay).map(Known::negated),
            Formula::Next(operand) => return self.anchored(operand, delay + 1),
            Formula::And(left, right) | Formula::Or(left, right) => {
                let (left, right) = (self.anchored(left, delay)?, self.anchored(right, delay)?);
                return Ok(match formula {
                    Formula::And(..) => left.and(right),
                    _ => left.negated().and(right.negated()).negated(),
                });
            }
            Formula::State(condition) => (
                Window::point(0.0, Axis::Steps),
                self.until(&Expression::bool(true), condition, false)?,
            ),
            Formula::Until {
                hold,
                window,
                target,
            } if let (Formula::State(hold), Formula::State(target)) = (&**hold, &**target) => {
                let moves = |part| self.moves(&Access::of(&self.model, part));
                (
                    *window,
                    self.until(hold, target, moves(hold) || moves(target))?,
                )
            }
            Formula::Until { .. } | Formula::Requirement(_) => {
                let (mut nodes, mut leaves) = (Vec::new(), Vec::new());
                self.add_nodes(formula, &mut nodes, &mut leaves)?;
                (
                    Window::UNBOUNDED,
                    Goal::Nested {
                        pattern: Pattern::new(nodes, leaves.len()),
                        leaves,
                    },
                )
            }
        };
        Ok(self.add_verdict(delay, window, goal))
    }

    fn add_verdict(&mut self, delay: u64, window: Window, goal: Goal) -> Known {
        let result = self.add_variable("verdict", Domain::Real);
        let done = self.add_observer(delay, window, goal, result);
        let is = |verdict| {
            Expression::compare(
                Comparison::Equal,
                self.model.read(result, Span::NONE),
                Expression::real(verdict),
            )
        };
        Known {
            holds: Expression::all([done.clone(), is(1.0)]),
            fails: Expression::all([done, is(0.0)]),
        }
    }

    fn until(
        &mut self,
        hold: &Expression,
        target: &Expression,
        lingers: bool,
    ) -> Result<Goal, Diagnostic> {
        let (reached, missed) = (Expression::real(1.0), Expression::real(0.0));
        Ok(Goal::Reach {
            hold: self.prepare(hold)?,
            target: self.prepare(target)?,
            reached,
            missed,
            lingers,
        })
    }

    fn add_nodes(
        &mut self,
        formula: &Formula,
        nodes: &mut Vec<Node>,
        leaves: &mut Vec<Expression>,
    ) -> Result<usize, Diagnostic> {
        let operands = formula
            .operands()
            .into_iter()
            .map(|operand| self.add_nodes(operand, nodes, leaves));
        let operands = operands.collect::<Result<Vec<_>, _>>()?;
        nodes.push(match formula {
            Formula::State(condition) => {
                self.require_timeless(condition)?;
                leaves.push(self.prepare(condition)?);
                Node::Leaf(leaves.len() - 1)
            }
            Formula::Not(_) => Node::Not(operands[0]),
            Formula::Next(_) => Node::Next(operands[0]),
            Formula::And(..) => Node::And(operands[0], operands[1]),
            Formula::Or(..) => Node::Or(operands[0], operands[1]),
            Formula::Until { window, .. } => Node::Until {
                hold: operands[0],
                window: self.nested_window(*window, formula)?,
                target: operands[1],
            },
            Formula::Requirement(requirement) => {
                let message = "a requirement inside a formula cannot be decided by simulation";
                return Err(Diagnostic::error(requirement.span, message)
                    .with_note("it would have to be decided anew in every state of every path")
                    .with_hint("on a Markov chain, use `--method exact`"));
            }
        });
        Ok(nodes.len() - 1)
    }

    /// A monitor sees the states on both sides of a step at one time. In discrete time only the
    /// later one is the state at that time, so the monitor counts steps.
    fn nested_window(&self, window: Window, formula: &Formula) -> Result<Window, Diagnostic> {
        if !self.model.is_discrete_time || window.axis == Axis::Steps || window == Window::UNBOUNDED
        {
            return Ok(window);
        } else if window.low.fract() != 0.0 {
            let span = formula.leaves().last().map_or(Span::NONE, |leaf| leaf.span);
            let message = "in discrete time, the windows of a nested formula begin at whole times";
            return Err(Diagnostic::error(span, message)
                .with_note(format!("the one over this begins at {}", window.low)));
        }
        Ok(Window {
            high: window.high.floor(),
            axis: Axis::Steps,
            ..window
        })
    }

    fn require_timeless(&self, leaf: &Expression) -> Result<(), Diagnostic> {
        if self.model.is_discrete_time && Access::of(&self.model, leaf).reads_time {
            let message = "in discrete time, a nested formula cannot read `time`";
            return Err(Diagnostic::error(leaf.span, message).with_hint("use `steps`"));
        }
        Ok(())
    }

    /// Gives the expression that says whether it is done.
    fn add_observer(
        &mut self,
        delay: u64,
        window: Window,
        goal: Goal,
        result: VariableId,
    ) -> Expression {
        let done = self.add_variable("done", Domain::Bool);
        let observer = self.observers.push(Observer {
            delay,
            window,
            goal,
            result,
            done,
        });
        self.add_unit(Task::Observe(observer), None);
        self.model.read(done, Span::NONE)
    }

    /// `counters` receives each variable that must count the firings of some edges in a window.
    pub(super) fn observe_measure<'a>(
        &mut self,
        measure: &'a Measure,
        counters: &mut Vec<Counter<'a>>,
    ) -> Result<(), Diagnostic> {
        let mut done = Vec::new();
        for (result, part) in &measure.parts {
            self.model.variables[*result].role = Role::State;
            let goal = self.goal(part, counters)?;
            let window = match part {
                PathValue::Highest(window, _)
                | PathValue::Lowest(window, _)
                | PathValue::TimeTo(window, _) => *window,
                _ => Window {
                    low: 0.0,
                    ..part.window()
                },
            };
            done.push(self.add_observer(0, window, goal, *result));
        }
        self.decided = Expression::all(done);
        self.value = measure.value.clone();
        Ok(())
    }

    fn goal<'a>(
        &mut self,
        part: &'a PathValue,
        counters: &mut Vec<Counter<'a>>,
    ) -> Result<Goal, Diagnostic> {
        let never = Expression::bool(false);
        let (target, value) = match part {
            PathValue::Highest(_, value) => return self.peak(true, value, &never),
            PathValue::Lowest(_, value) => return self.peak(false, value, &never),
            PathValue::PeakUntil {
                is_highest,
                value,
                stop,
            } => return self.peak(*is_highest, value, stop),
            PathValue::At(_, value) => (never, self.tolerant(value)),
            PathValue::TimeTo(_, condition) => (self.prepare(condition)?, Expression::time()),
            PathValue::IntegralUntil { value, stop } => {
                (self.prepare(stop)?, self.integral(value.clone())?)
            }
            PathValue::Integral(window, value) => {
                let is_open = Expression::all([has_opened(*window), is_before_close(*window)]);
                let gated = Expression::conditional(is_open, value.clone(), Expression::real(0.0));
                (never, self.integral(gated.at(value.span))?)
            }
            PathValue::Firings(window, edges) => {
                let variable = self.add_variable("firings", Domain::Real);
                counters.push(Counter {
                    variable,
                    edges,
                    is_open: has_opened(*window),
                });
                (never, self.model.read(variable, Span::NONE))
            }
        };
        Ok(Goal::Reach {
            hold: Expression::bool(true),
            target,
            reached: value.clone(),
            missed: value,
            lingers: false,
        })
    }

    pub(super) fn integral(&mut self, integrand: Expression) -> Result<Expression, Diagnostic> {
        let span = integrand.span;
        self.add_accumulator("integral", integrand)
            .map(|variable| self.model.read(variable, span))
    }

    fn peak(
        &mut self,
        is_highest: bool,
        value: &Expression,
        stop: &Expression,
    ) -> Result<Goal, Diagnostic> {
        let (value, sign) = match is_highest {
            true => (self.prepare(value)?, 1.0),
            false => (Expression::unary(Unary::Negate, self.prepare(value)?), -1.0),
        };
        let tape = match self.degree(&value) {
            Some(_) => None,
            None => Some(self.tape(&[(false, value.clone())], None, None, value.span)?),
        };
        Ok(Goal::Peak {
            value,
            stop: self.prepare(stop)?,
            tape,
            sign,
        })
    }
}

pub(super) struct Counter<'a> {
    pub variable: VariableId,
    pub edges: &'a [EdgeId],
    pub is_open: Expression,
}

fn position_is(window: Window, comparison: Comparison, bound: f64) -> Expression {
    let position = if window.axis == Axis::Time {
        Expression::time()
    } else {
        Expression::steps().into_real()
    };
    Expression::compare(comparison, position, Expression::real(bound))
}

fn has_opened(window: Window) -> Expression {
    if window.low == 0.0 {
        Expression::bool(true)
    } else {
        position_is(window, Comparison::GreaterEqual, window.low)
    }
}

fn is_before_close(window: Window) -> Expression {
    if window.high.is_infinite() {
        Expression::bool(true)
    } else {
        position_is(window, Comparison::Less, window.high)
    }
}

/// How far ahead a query looks.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach {
    pub time: f64,
    pub steps: f64,
}

impl Reach {
    pub fn of(observed: Observed) -> Self {
        match observed {
            Observed::Formula(formula) => Self::of_formula(formula),
            Observed::Measure(measure) => measure
                .parts
                .iter()
                .map(|(_, part)| Self::default().beyond(part.window()))
                .fold(Self::default(), Self::max),
            Observed::Integral(_) | Observed::Nothing => Self::default().beyond(Window::UNBOUNDED),
        }
    }

    fn of_formula(formula: &Formula) -> Self {
        let inner = formula
            .operands()
            .into_iter()
            .map(Self::of_formula)
            .fold(Self::default(), Self::max);
        match formula {
            Formula::Next(_) => inner.beyond(Window::point(1.0, Axis::Steps)),
            // The flow after the last edge ends only with another.
            Formula::Until { window, .. } if window.axis == Axis::Steps => inner.beyond(Window {
                high: window.high + 1.0,
                ..*window
            }),
            Formula::Until { window, .. } => inner.beyond(*window),
            _ => inner,
        }
    }

    fn beyond(self, window: Window) -> Self {
        match window.axis {
            Axis::Time => Self {
                time: self.time + window.high,
                ..self
            },
            Axis::Steps => Self {
                steps: self.steps + window.high,
                ..self
            },
        }
    }

    fn max(self, other: Self) -> Self {
        Self {
            time: self.time.max(other.time),
            steps: self.steps.max(other.steps),
        }
    }
}
