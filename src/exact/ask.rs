//! A query in the terms of CSL with rewards: the part of the language that has exact answers.

use super::linear_form::LinearForm;
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::*;
use crate::stats::Threshold;

/// Just below 2^53, from which a double cannot tell one step from the next.
const MOST_STEPS: f64 = 9e15;

/// A number for each state: the mean of something over the paths that start there.
#[derive(Clone, Debug)]
pub enum Ask {
    Chance(Event),
    LongRun(Expression),
    /// The window is a point.
    At(Window, Expression),
    /// From the start of the window until its end, or until `stop` holds within it.
    Earned {
        window: Window,
        reward: Reward,
        stop: Expression,
    },
    /// Within the window, up to and including the first state in which `stop` holds.
    Extreme {
        is_highest: bool,
        window: Window,
        value: Expression,
        stop: Expression,
    },
    /// Infinite unless the target is almost surely reached.
    IfReached(Expression, Box<Ask>),
    Sum(f64, Vec<(f64, Ask)>),
}

#[derive(Clone, Debug)]
pub enum Reward {
    Rate(Expression),
    /// Whatever steps add to it.
    Counter(VariableId),
}

/// A set of paths.
#[derive(Clone, Debug)]
pub enum Event {
    Initially(Condition),
    Not(Box<Event>),
    Both(Condition, Box<Event>),
    Next(Box<Event>),
    Until {
        hold: Condition,
        window: Window,
        target: Condition,
    },
    /// It holds at an instant drawn evenly from a very long time.
    InTheLongRun(Expression),
}

/// A set of states.
#[derive(Clone, Debug)]
pub enum Condition {
    Holds(Expression),
    Not(Box<Condition>),
    And(Box<Condition>, Box<Condition>),
    Meets(Box<Ask>, Threshold),
}

impl Event {
    pub fn negated(self) -> Self {
        match self {
            Event::Not(operand) => *operand,
            _ => Event::Not(Box::new(self)),
        }
    }

    pub fn eventually(window: Window, target: Condition) -> Self {
        Event::Until {
            hold: Condition::Holds(Expression::bool(true)),
            window,
            target,
        }
    }
}

impl Condition {
    fn negated(self) -> Self {
        match self {
            Condition::Holds(expression) => Condition::Holds(expression.negated()),
            _ => Condition::Not(Box::new(self)),
        }
    }
}

pub struct Translation {
    /// A copy, which starts where the query does and has gained a counter for each `firings`.
    pub model: Model,
    pub ask: Ask,
    /// Whether a requirement stands inside a formula.
    pub is_nested: bool,
}

impl Translation {
    pub fn of(source: &Model, query: &Query) -> Result<Self, Diagnostic> {
        if let Some(group) = &query.group {
            return Err(Diagnostic::error(
                group.value.span,
                "groups have no exact method",
            ));
        }
        let mut model = source.clone();
        model.initial.extend_from_slice(&query.start);
        let mut translator = Translator {
            model: &mut model,
            span: query.span,
            is_nested: false,
        };
        let (ask, is_nested) = (translator.question(&query.question)?, translator.is_nested);
        Ok(Self {
            model,
            ask,
            is_nested,
        })
    }
}

struct Translator<'a> {
    model: &'a mut Model,
    span: Span,
    is_nested: bool,
}

impl Translator<'_> {
    fn question(&mut self, question: &Question) -> Result<Ask, Diagnostic> {
        match question {
            Question::Value(quantity) | Question::Requirement(Requirement { quantity, .. }) => {
                self.quantity(quantity)
            }
            Question::Comparison(left, _, right) => {
                let left = (1.0, Ask::Chance(self.event(left)?));
                let right = (-1.0, Ask::Chance(self.event(right)?));
                Ok(Ask::Sum(0.0, vec![left, right]))
            }
            Question::Distribution(_) => Err(self.refuse("distributions have no exact method")),
            Question::Simulation(_) => Err(self.refuse("the query asks for paths")),
        }
    }

    fn quantity(&mut self, quantity: &Quantity) -> Result<Ask, Diagnostic> {
        match quantity {
            Quantity::Probability(formula) => self.event(formula).map(Ask::Chance),
            Quantity::Mean(measure) => self.mean(measure, &measure.value),
            Quantity::Steady(value) => Ok(match indicated(value) {
                Some(condition) => Ask::Chance(Event::InTheLongRun(condition.clone())),
                None => Ask::LongRun(value.clone()),
            }),
            Quantity::Quantile(..) => Err(self.refuse("quantiles have no exact method")),
        }
    }

    fn refuse(&self, message: &str) -> Diagnostic {
        Diagnostic::error(self.span, message)
    }

    fn event(&mut self, formula: &Formula) -> Result<Event, Diagnostic> {
        Ok(match formula {
            Formula::State(expression) => Event::Initially(Condition::Holds(expression.clone())),
            Formula::Requirement(requirement) => {
                self.is_nested = true;
                let ask = Box::new(self.quantity(&requirement.quantity)?);
                let threshold = super::threshold(requirement.comparison, requirement.threshold);
                Event::Initially(Condition::Meets(ask, threshold))
            }
            Formula::Not(operand) => not(self.event(operand)?),
            Formula::And(left, right) => {
                let operands = [self.event(left)?, self.event(right)?];
                self.both(operands)?
            }
            Formula::Or(left, right) => {
                let operands = [self.event(left)?, self.event(right)?];
                not(self.both(operands.map(not))?)
            }
            Formula::Next(operand) => Event::Next(Box::new(self.event(operand)?)),
            Formula::Until {
                hold,
                window,
                target,
            } => {
                let (hold, target) = (self.event(hold)?, self.event(target)?);
                self.until(hold, self.window(*window)?, target)?
            }
        })
    }

    fn both(&self, operands: [Event; 2]) -> Result<Event, Diagnostic> {
        match operands {
            [Event::Initially(left), Event::Initially(right)] => Ok(Event::Initially(
                Condition::And(Box::new(left), Box::new(right)),
            )),
            [Event::Initially(condition), event] | [event, Event::Initially(condition)] => {
                Ok(Event::Both(condition, Box::new(event)))
            }
            _ => Err(self.refuse("the formula joins two temporal operators, which CSL cannot")),
        }
    }

    fn until(&self, hold: Event, window: Window, target: Event) -> Result<Event, Diagnostic> {
        match (hold, target) {
            (Event::Initially(hold), Event::Initially(target)) => Ok(Event::Until {
                hold,
                window,
                target,
            }),
            // Almost every path of a finite chain ends in a closed class and sees all of it again
            // and again. So it comes to satisfy `always p` if and only if it reaches a state from
            // which that is certain.
            (Event::Initially(hold), Event::Not(failure))
                if is_anything(&hold) && is_endless(window) && is_ever(&failure) =>
            {
                let never = super::threshold(Comparison::LessEqual, 0.0);
                let is_safe = Condition::Meets(Box::new(Ask::Chance(*failure)), never);
                Ok(Event::eventually(window, is_safe))
            }
            _ => {
                Err(self
                    .refuse("the formula nests one temporal operator in another, which CSL cannot"))
            }
        }
    }

    /// In discrete time, times are counted as steps.
    fn window(&self, window: Window) -> Result<Window, Diagnostic> {
        if !self.model.is_discrete_time && window.axis == Axis::Time {
            return Ok(window);
        }
        let bounds = [window.low, window.high];
        if bounds.iter().any(|&bound| bound != bound.floor()) {
            return Err(self.refuse("a bound in discrete time is not a whole number"));
        } else if bounds
            .iter()
            .any(|bound| (MOST_STEPS..f64::INFINITY).contains(bound))
        {
            let hint = "for the limit, leave the bound out or ask for `Steady`";
            return Err(self
                .refuse("a bound is 9e15 steps or more, too many to count exactly")
                .with_hint(hint));
        }
        Ok(Window {
            axis: Axis::Steps,
            ..window
        })
    }

    fn mean(&mut self, measure: &Measure, value: &Expression) -> Result<Ask, Diagnostic> {
        let LinearForm { offset, terms } = LinearForm::of(value);
        let term = |(factor, term)| Ok((factor, self.term(measure, term)?));
        let mut terms: Vec<_> = terms
            .into_iter()
            .map(term)
            .collect::<Result<_, Diagnostic>>()?;
        Ok(match terms[..] {
            [(1.0, _)] if offset == 0.0 => terms.remove(0).1,
            _ => Ask::Sum(offset, terms),
        })
    }

    fn term(&mut self, measure: &Measure, term: &Expression) -> Result<Ask, Diagnostic> {
        if let Some(part) = part_of(measure, term) {
            return self.part(part);
        }
        if let ExpressionKind::Conditional(condition, then, otherwise) = &term.kind
            && let Some(target) = reached(measure, condition)
        {
            if indicated(term).is_some() {
                let target = Condition::Holds(target.clone());
                return Ok(Ask::Chance(Event::eventually(Window::UNBOUNDED, target)));
            } else if is_infinite(otherwise) {
                let earned = self.mean(measure, then)?;
                return Ok(Ask::IfReached(target.clone(), Box::new(earned)));
            }
        }
        let mut instant = None;
        match (at_one_instant(measure, term, &mut instant), instant) {
            (Some(value), Some(window)) => Ok(Ask::At(self.window(window)?, value)),
            _ => Err(self.refuse("the measure is not a sum of multiples of path measures")),
        }
    }

    fn part(&mut self, part: &PathValue) -> Result<Ask, Diagnostic> {
        let (window, never) = (self.window(part.window())?, Expression::bool(false));
        let earned = |window, reward, stop: &Expression| Ask::Earned {
            window,
            reward,
            stop: stop.clone(),
        };
        let extreme = |is_highest, value: &Expression, stop: &Expression| Ask::Extreme {
            is_highest,
            window,
            value: value.clone(),
            stop: stop.clone(),
        };
        Ok(match part {
            PathValue::At(_, value) => Ask::At(window, value.clone()),
            PathValue::Highest(_, value) => extreme(true, value, &never),
            PathValue::Lowest(_, value) => extreme(false, value, &never),
            PathValue::PeakUntil {
                is_highest,
                value,
                stop,
            } => extreme(*is_highest, value, stop),
            PathValue::Integral(_, value) => earned(window, Reward::Rate(value.clone()), &never),
            PathValue::IntegralUntil { value, stop } => {
                earned(window, Reward::Rate(value.clone()), stop)
            }
            PathValue::TimeTo(_, target) => {
                let wait = earned(window, Reward::Rate(Expression::real(1.0)), target);
                Ask::Sum(window.low, vec![(1.0, wait)])
            }
            PathValue::Firings(_, edges) => {
                // The window includes the edge that opens it.
                let low = match window.axis {
                    Axis::Steps => (window.low - 1.0).max(0.0),
                    Axis::Time => window.low,
                };
                let counter = Reward::Counter(self.count_firings(edges));
                earned(Window { low, ..window }, counter, &never)
            }
        })
    }

    fn count_firings(&mut self, edges: &[EdgeId]) -> VariableId {
        let counter = self.model.variables.push(Variable {
            name: "firings".into(),
            domain: Domain::INT,
            role: Role::State,
            owner: None,
            span: self.span,
        });
        let count = self.model.read(counter, self.span);
        let more = Expression::binary(Binary::Add, count, Expression::int(1));
        for &edge in edges {
            for outcome in &mut self.model.edges[edge].outcomes {
                let counting = Statement::assign(counter, more.clone(), self.span);
                outcome.effect.insert(0, counting);
            }
        }
        counter
    }
}

fn not(event: Event) -> Event {
    match event {
        Event::Initially(condition) => Event::Initially(condition.negated()),
        _ => event.negated(),
    }
}

fn is_anything(condition: &Condition) -> bool {
    matches!(condition, Condition::Holds(holds) if holds.as_constant() == Some(Value::Bool(true)))
}

fn is_endless(window: Window) -> bool {
    window.low == 0.0 && window.high.is_infinite()
}

fn is_ever(event: &Event) -> bool {
    matches!(event, Event::Until { hold, window, .. } if is_anything(hold) && is_endless(*window))
}

fn is_infinite(expression: &Expression) -> bool {
    expression.as_constant() == Some(Value::Real(f64::INFINITY))
}

/// The bool of which this real is the 1 or the 0.
fn indicated(value: &Expression) -> Option<&Expression> {
    let is = |branch: &Expression, number| branch.as_constant().map(Value::as_real) == Some(number);
    match &value.kind {
        ExpressionKind::Unary(Unary::ToReal, operand) => indicated(operand),
        ExpressionKind::Conditional(condition, then, otherwise) => {
            (is(then, 1.0) && is(otherwise, 0.0)).then_some(condition)
        }
        _ => None,
    }
}

fn part_of<'a>(measure: &'a Measure, expression: &Expression) -> Option<&'a PathValue> {
    let is_it = |part: &&(VariableId, _)| expression.kind == ExpressionKind::Variable(part.0);
    measure.parts.iter().find(is_it).map(|(_, part)| part)
}

/// The `c` of `time_to(c) < inf`.
fn reached<'a>(measure: &'a Measure, condition: &Expression) -> Option<&'a Expression> {
    let ExpressionKind::Compare(Comparison::Less, time, bound) = &condition.kind else {
        return None;
    };
    match part_of(measure, time)? {
        PathValue::TimeTo(window, target) if is_endless(*window) && is_infinite(bound) => {
            Some(target)
        }
        _ => None,
    }
}

/// The value as an expression over the state, if all its parts look at the same instant.
fn at_one_instant(
    measure: &Measure,
    value: &Expression,
    instant: &mut Option<Window>,
) -> Option<Expression> {
    match part_of(measure, value) {
        Some(PathValue::At(window, seen)) => {
            (instant.get_or_insert(*window) == window).then(|| seen.clone())
        }
        Some(_) => None,
        None => value
            .try_map_operands(|operand| at_one_instant(measure, operand, instant).ok_or(()))
            .ok(),
    }
}
