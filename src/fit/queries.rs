//! Carries queries over from a model to its chain, where they mean the same.

use std::collections::HashMap;

use super::observe::Census;
use crate::diagnostic::Span;
use crate::ir::*;

/// The chain's one automaton.
pub fn chain_id() -> AutomatonId {
    AutomatonId::from_u32(0)
}

/// The formulas and the measures of a question, and its other expressions.
fn parts(question: &Question) -> (Vec<&Formula>, Vec<&PathValue>, Option<&Expression>) {
    fn of_measure(measure: &Measure) -> Vec<&PathValue> {
        measure.parts.iter().map(|(_, part)| part).collect()
    }
    match question {
        Question::Value(quantity) | Question::Requirement(Requirement { quantity, .. }) => {
            match quantity {
                Quantity::Probability(formula) => (vec![formula], vec![], None),
                Quantity::Mean(measure) | Quantity::Quantile(_, measure) => {
                    (vec![], of_measure(measure), None)
                }
                Quantity::Steady(value) => (vec![], vec![], Some(value)),
            }
        }
        Question::Comparison(left, _, right) => (vec![left, right], vec![], None),
        Question::Distribution(measure) => (vec![], of_measure(measure), None),
        Question::Simulation(simulation) => (vec![], of_measure(&simulation.passes), None),
    }
}

pub fn expressions(query: &Query) -> Vec<&Expression> {
    let (formulas, values, steady) = parts(&query.question);
    (formulas.into_iter().flat_map(Formula::leaves))
        .chain(values.into_iter().flat_map(PathValue::expressions))
        .chain(steady)
        .collect()
}

/// How far in time the queries look, if all of them have a bound.
pub fn horizon(model: &Model) -> Option<f64> {
    fn end(window: Window) -> f64 {
        match window.axis {
            Axis::Time => window.high,
            Axis::Steps => f64::INFINITY,
        }
    }
    fn reach(formula: &Formula) -> f64 {
        let inner = formula
            .operands()
            .into_iter()
            .map(reach)
            .fold(0.0, f64::max);
        match formula {
            Formula::Until { window, .. } => inner + end(*window),
            _ => inner,
        }
    }
    let ends = model.queries.iter().flat_map(|query| {
        let (formulas, values, steady) = parts(&query.question);
        (formulas.into_iter().map(reach))
            .chain(values.into_iter().map(|value| end(value.window())))
            .chain(steady.map(|_| f64::INFINITY))
    });
    Some(ends.fold(0.0, f64::max)).filter(|horizon| horizon.is_normal())
}

/// Why a query means nothing on the chain.
type Carried<Part> = Result<Part, String>;

const COUNTS_EDGES: &str = "it counts edges, which the chain does not keep";

pub struct Carrier<'a> {
    pub source: &'a Model,
    pub census: &'a Census,
    /// Its locations are the states of the census, in order.
    pub chain: &'a mut Model,
    /// The locals of the source's measures, and the chain's.
    pub locals: HashMap<VariableId, VariableId>,
}

impl Carrier<'_> {
    /// Where the automaton with this place in the census is in the location.
    pub fn is_at(&self, position: usize, location: LocationId) -> Expression {
        let states = (0..)
            .map(LocationId::from_u32)
            .zip(self.census.states.keys());
        let matching = states.filter(|(_, state)| state[position] == location);
        Expression::any(matching.map(|(id, _)| self.chain.is_at(chain_id(), id)))
    }

    /// Settings are dropped, as they were chosen for another model.
    pub fn query(&mut self, query: &Query) -> Carried<Query> {
        if !query.start.is_empty() {
            return Err("it has its own initial state".into());
        } else if query.group.is_some() {
            return Err("it has groups".into());
        }
        let question = match &query.question {
            Question::Value(quantity) => Question::Value(self.quantity(quantity)?),
            Question::Requirement(requirement) => {
                Question::Requirement(self.requirement(requirement)?)
            }
            Question::Comparison(left, comparison, right) => {
                Question::Comparison(self.formula(left)?, *comparison, self.formula(right)?)
            }
            Question::Distribution(measure) => Question::Distribution(self.measure(measure)?),
            Question::Simulation(_) => return Err("it asks for paths".into()),
        };
        Ok(Query {
            question,
            settings: Vec::new(),
            ..query.clone()
        })
    }

    fn requirement(&mut self, requirement: &Requirement) -> Carried<Requirement> {
        Ok(Requirement {
            quantity: self.quantity(&requirement.quantity)?,
            ..*requirement
        })
    }

    fn quantity(&mut self, quantity: &Quantity) -> Carried<Quantity> {
        Ok(match quantity {
            Quantity::Probability(formula) => Quantity::Probability(self.formula(formula)?),
            Quantity::Mean(measure) => Quantity::Mean(self.measure(measure)?),
            Quantity::Quantile(level, measure) => {
                Quantity::Quantile(*level, self.measure(measure)?)
            }
            Quantity::Steady(value) => Quantity::Steady(self.expression(value)?),
        })
    }

    fn formula(&mut self, formula: &Formula) -> Carried<Formula> {
        let mut boxed = |operand| self.formula(operand).map(Box::new);
        Ok(match formula {
            Formula::Not(operand) => Formula::Not(boxed(operand)?),
            Formula::And(left, right) => Formula::And(boxed(left)?, boxed(right)?),
            Formula::Or(left, right) => Formula::Or(boxed(left)?, boxed(right)?),
            Formula::Next(_) => return Err(COUNTS_EDGES.into()),
            Formula::Until {
                hold,
                window,
                target,
            } => Formula::Until {
                hold: boxed(hold)?,
                window: in_time(*window)?,
                target: boxed(target)?,
            },
            Formula::State(condition) => Formula::State(self.expression(condition)?),
            Formula::Requirement(inner) => Formula::Requirement(Box::new(self.requirement(inner)?)),
        })
    }

    fn measure(&mut self, measure: &Measure) -> Carried<Measure> {
        let mut parts = Vec::new();
        for (local, part) in &measure.parts {
            let copy = self.chain.variables.push(Variable {
                owner: None,
                ..self.source.variables[*local].clone()
            });
            self.locals.insert(*local, copy);
            parts.push((copy, self.path_value(part)?));
        }
        let value = self.expression(&measure.value)?;
        Ok(Measure { parts, value })
    }

    fn path_value(&self, part: &PathValue) -> Carried<PathValue> {
        let (window, carry) = (in_time(part.window())?, |part| self.expression(part));
        Ok(match part {
            PathValue::At(_, value) => PathValue::At(window, carry(value)?),
            PathValue::Highest(_, value) => PathValue::Highest(window, carry(value)?),
            PathValue::Lowest(_, value) => PathValue::Lowest(window, carry(value)?),
            PathValue::Integral(_, value) => PathValue::Integral(window, carry(value)?),
            PathValue::TimeTo(_, condition) => PathValue::TimeTo(window, carry(condition)?),
            PathValue::IntegralUntil { value, stop } => PathValue::IntegralUntil {
                value: carry(value)?,
                stop: carry(stop)?,
            },
            PathValue::PeakUntil {
                is_highest,
                value,
                stop,
            } => PathValue::PeakUntil {
                is_highest: *is_highest,
                value: carry(value)?,
                stop: carry(stop)?,
            },
            PathValue::Firings(..) => return Err(COUNTS_EDGES.into()),
        })
    }

    fn expression(&self, expression: &Expression) -> Carried<Expression> {
        if let Some((position, location)) = self.location_test(expression) {
            let condition = self.is_at(position, location);
            // The chain would call that impossible, and the model may well not.
            let automaton = &self.source.automata[self.census.automata[position]];
            return match condition.as_constant() {
                Some(_) => Err(format!(
                    "no path spent any time in `{}.{}`",
                    automaton.name, automaton.locations[location].name
                )),
                None => Ok(condition),
            };
        }
        let name = match expression.kind {
            ExpressionKind::Variable(id) => match self.locals.get(&id) {
                Some(&local) => return Ok(self.chain.read(local, Span::NONE)),
                None => &self.source.variables[id].name,
            },
            ExpressionKind::Element(array, _) => &self.source.arrays[array].name,
            ExpressionKind::Lookup(table, _) => &self.source.tables[table].name,
            ExpressionKind::Call(function, _) => &self.source.functions[function].name,
            ExpressionKind::Steps => return Err(COUNTS_EDGES.into()),
            _ => return expression.try_map_operands(|operand| self.expression(operand)),
        };
        Err(format!("it reads `{name}`, which the chain does not keep"))
    }

    fn location_test(&self, expression: &Expression) -> Option<(usize, LocationId)> {
        let ExpressionKind::Compare(Comparison::Equal, left, right) = &expression.kind else {
            return None;
        };
        let ExpressionKind::Variable(variable) = left.kind else {
            return None;
        };
        let automata = self
            .census
            .automata
            .iter()
            .map(|&id| &self.source.automata[id]);
        let (position, automaton) =
            (automata.enumerate()).find(|(_, one)| one.location_variable == Some(variable))?;
        let index = usize::try_from(right.as_constant()?.as_int()).ok()?;
        Some((position, automaton.locations.keys().nth(index)?))
    }
}

fn in_time(window: Window) -> Carried<Window> {
    match window.axis {
        Axis::Time => Ok(window),
        Axis::Steps => Err(COUNTS_EDGES.into()),
    }
}
