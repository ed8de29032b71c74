//! What a query looks at, and so how much of the model has to be explored.

use super::ask::{Ask, Condition, Event, Reward};
use super::linear_form::LinearForm;
use crate::ir::*;

#[derive(Default)]
pub struct Interest {
    pub reads: Vec<Expression>,
    /// Variables of which only a mean is wanted. One that steps merely add to can be a reward.
    pub summed: Vec<VariableId>,
    pub counts_steps: bool,

    /// The moves of a state matter only if it is reached in fewer steps than one of these
    /// numbers, and meets the condition beside it.
    pub frontiers: Vec<(f64, Expression)>,
}

impl Interest {
    pub fn of(ask: &Ask) -> Self {
        let mut interest = Self::default();
        interest.add_ask(ask, 0.0);
        interest
    }

    /// `delay` is the most steps after which it is asked.
    fn add_ask(&mut self, ask: &Ask, delay: f64) {
        let anywhere = Expression::bool(true);
        match ask {
            Ask::Chance(event) => self.add_event(event, delay),
            Ask::LongRun(value) => {
                self.reads.push(value.clone());
                self.explore(delay, Window::UNBOUNDED, anywhere);
            }
            Ask::At(window, value) => {
                for (_, term) in LinearForm::of(value).terms {
                    match term.kind {
                        ExpressionKind::Variable(variable) if delay == 0.0 => {
                            self.summed.push(variable)
                        }
                        _ => self.reads.push(term.clone()),
                    }
                }
                self.explore(delay, *window, anywhere);
            }
            Ask::Earned {
                window,
                reward,
                stop,
            } => {
                match reward {
                    Reward::Rate(value) => self.reads.push(value.clone()),
                    Reward::Counter(counter) => self.summed.push(*counter),
                }
                self.explore_until(delay, *window, stop);
            }
            Ask::Extreme {
                window,
                value,
                stop,
                ..
            } => {
                self.reads.push(value.clone());
                self.explore_until(delay, *window, stop);
            }
            Ask::IfReached(target, earned) => {
                self.explore_until(delay, Window::UNBOUNDED, target);
                self.add_ask(earned, delay);
            }
            Ask::Sum(_, terms) => terms.iter().for_each(|(_, ask)| self.add_ask(ask, delay)),
        }
    }

    fn add_event(&mut self, event: &Event, delay: f64) {
        match event {
            Event::Initially(condition) => self.add_condition(condition),
            Event::Not(operand) => self.add_event(operand, delay),
            Event::Both(condition, operand) => {
                self.add_condition(condition);
                self.add_event(operand, delay);
            }
            Event::Next(operand) => {
                self.explore(
                    delay,
                    Window::point(1.0, Axis::Steps),
                    Expression::bool(true),
                );
                self.add_event(operand, delay + 1.0);
            }
            Event::Until {
                hold,
                window,
                target,
            } => {
                self.add_condition(hold);
                self.add_condition(target);
                let mut is_open = Vec::new();
                if let Condition::Holds(hold) = hold {
                    is_open.push(hold.clone());
                }
                if let (Condition::Holds(target), 0.0) = (target, window.low) {
                    is_open.push(target.clone().negated());
                }
                self.explore(delay, *window, Expression::all(is_open));
            }
            Event::InTheLongRun(condition) => self.add_ask(&Ask::LongRun(condition.clone()), delay),
        }
    }

    fn add_condition(&mut self, condition: &Condition) {
        match condition {
            Condition::Holds(expression) => self.reads.push(expression.clone()),
            Condition::Not(operand) => self.add_condition(operand),
            Condition::And(left, right) => {
                self.add_condition(left);
                self.add_condition(right);
            }
            Condition::Meets(ask, ..) => {
                self.frontiers.push((f64::INFINITY, Expression::bool(true)));
                self.add_ask(ask, f64::INFINITY);
            }
        }
    }

    fn explore_until(&mut self, delay: f64, window: Window, stop: &Expression) {
        self.reads.push(stop.clone());
        let has_stopped = Expression::all([Expression::bool(window.low == 0.0), stop.clone()]);
        self.explore(delay, window, has_stopped.negated());
    }

    fn explore(&mut self, delay: f64, window: Window, is_open: Expression) {
        let depth = match window.axis {
            Axis::Time => f64::INFINITY,
            Axis::Steps => delay + window.high,
        };
        self.counts_steps |= window.axis == Axis::Steps && window.high > 0.0;
        self.frontiers.push((depth, is_open));
    }
}
