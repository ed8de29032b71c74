//! Runs code in all states of a region at once, until those states would part ways.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::region::*;
use crate::diagnostic::Span;
use crate::ir::*;

/// The most values of a draw that are told apart.
const MOST_VALUES: u64 = 1000;

/// A value, as a function of the state before the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Known(Value),
    /// An int variable plus a constant.
    Shifted(VariableId, i64),
    /// A number in the interval. Cutting the variable's range tells more.
    Vague(Interval, VariableId),
    /// What stands here is no function of the marking.
    Unknown(Span),
}

/// Why a run cannot go on.
#[derive(Clone, Copy, Debug)]
pub enum Stop {
    /// It must be repeated with the variable up to this value, and with the variable above it.
    Cut(VariableId, i64),
    /// It must be repeated for each of this many ways on.
    Fork(usize),
    Disabled,
    Fault(Fault),
    Unknown(Span),
    OutOfFuel,
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Stop::Fault(fault)
    }
}

pub struct Run<'a> {
    pub model: &'a Model,
    pub bounds: &'a Bounds,
    pub region: &'a Region,
    /// The ways to take at the forks that lie ahead.
    pub ways: &'a [usize],
    /// The chance of those taken.
    pub chance: f64,
    pub written: BTreeMap<VariableId, Term>,
    /// The expressions that may still be evaluated and the loop rounds that may still be taken.
    pub fuel: u64,
}

type Flowing = ControlFlow<Option<Term>>;

impl Run<'_> {
    pub fn range(&self, variable: VariableId) -> Range {
        range_in(self.region, self.bounds, variable)
    }

    pub fn halve(&self, variable: VariableId) -> Stop {
        Stop::Cut(variable, self.range(variable).middle())
    }

    pub fn load(&self, variable: VariableId, span: Span) -> Result<Term, Stop> {
        let value_type = self.model.variables[variable].domain.value_type();
        let range = self.range(variable);
        Ok(match (self.written.get(&variable), self.bounds[variable]) {
            (Some(&term), _) => term,
            (_, Knowledge::Constant(value)) => Term::Known(value),
            (_, Knowledge::Nothing) => Term::Unknown(span),
            _ if range.width() == 0 => Term::Known(Value::from_word(value_type, range.low as u64)),
            _ if value_type == Type::Bool => return Err(self.halve(variable)),
            _ => Term::Shifted(variable, 0),
        })
    }

    pub fn known(&self, term: Term) -> Result<Value, Stop> {
        match term {
            Term::Known(value) => Ok(value),
            Term::Shifted(variable, _) | Term::Vague(_, variable) => Err(self.halve(variable)),
            Term::Unknown(span) => Err(Stop::Unknown(span)),
        }
    }

    pub fn value(&mut self, expression: &Expression) -> Result<Value, Stop> {
        let term = self.evaluate(expression)?;
        self.known(term)
    }

    pub fn holds(&mut self, condition: &Expression) -> Result<bool, Stop> {
        self.value(condition).map(Value::as_bool)
    }

    /// A rate or a weight.
    pub fn amount(&mut self, expression: &Expression, kind: FaultKind) -> Result<f64, Stop> {
        let value = self.value(expression)?;
        match (0.0..=AMOUNT_LIMIT).contains(&value.as_real()) {
            true => Ok(value.as_real()),
            false => Err(Fault::new(kind, expression.span).with_value(value).into()),
        }
    }

    /// Takes one of the ways, each with a chance in proportion to its weight.
    pub fn fork(&mut self, weights: &[f64], span: Span) -> Result<usize, Stop> {
        let open: Vec<_> = (0..weights.len())
            .filter(|&way| weights[way] > 0.0)
            .collect();
        let way = match (&open[..], self.ways) {
            ([], _) => return Err(Fault::new(FaultKind::ZeroWeights, span).into()),
            ([only], _) => *only,
            (_, []) => return Err(Stop::Fork(open.len())),
            (_, [next, later @ ..]) => {
                self.ways = later;
                open[*next]
            }
        };
        self.chance *= weights[way] / weights.iter().sum::<f64>();
        Ok(way)
    }

    fn burn(&mut self) -> Result<(), Stop> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stop::OutOfFuel)?;
        Ok(())
    }

    pub fn evaluate(&mut self, expression: &Expression) -> Result<Term, Stop> {
        use ExpressionKind::*;
        self.burn()?;
        let (model, span) = (self.model, expression.span);
        let truth = |holds| Term::Known(Value::Bool(holds));
        match &expression.kind {
            Constant(value) => Ok(Term::Known(*value)),
            Variable(variable) => self.load(*variable, span),
            Element(array, index) => {
                let variable = self.choose(&model.arrays[*array].elements, index)?;
                self.load(variable, span)
            }
            Lookup(table, index) => {
                (self.choose(&model.tables[*table].values, index)).map(Term::Known)
            }
            Unary(operator, operand) => {
                let operand = self.evaluate(operand)?;
                self.unary(*operator, operand, span)
            }
            Binary(operator, left, right) => {
                let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
                self.binary(*operator, left, right, span)
            }
            Compare(comparison, left, right) => {
                let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
                self.compare(*comparison, left, right, span).map(truth)
            }
            All(operands) => self.finds(operands, false).map(|found| truth(!found)),
            Any(operands) => self.finds(operands, true).map(truth),
            Conditional(condition, then, otherwise) => match self.holds(condition)? {
                true => self.evaluate(then),
                false => self.evaluate(otherwise),
            },
            &Within {
                ref value,
                low,
                high,
            } => {
                let term = self.evaluate(value)?;
                self.confine(term, (low, high), FaultKind::BadIndex { low, high }, span)?;
                Ok(term)
            }
            Call(function, arguments) => self.call(*function, arguments, span),
            Draw(distribution, parameters) => self.draw(*distribution, parameters, span),
            Time | Steps | Crossing(_) | Fail(_) => Ok(Term::Unknown(span)),
        }
    }

    fn finds(&mut self, operands: &[Expression], wanted: bool) -> Result<bool, Stop> {
        for operand in operands {
            if self.holds(operand)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn choose<Item: Copy>(&mut self, items: &[Item], index: &Expression) -> Result<Item, Stop> {
        let (term, low, high) = (self.evaluate(index)?, 0, items.len() as i64 - 1);
        self.confine(
            term,
            (low, high),
            FaultKind::BadIndex { low, high },
            index.span,
        )?;
        Ok(items[self.known(term)?.as_int() as usize])
    }

    fn draw(
        &mut self,
        distribution: Distribution,
        parameters: &[Expression],
        span: Span,
    ) -> Result<Term, Stop> {
        use Distribution::{Bernoulli, Pick, UniformInt};
        let terms = self.evaluate_all(parameters)?;
        if !matches!(distribution, Bernoulli | Pick | UniformInt) {
            return Ok(Term::Unknown(span));
        }
        let values = terms.into_iter().map(|term| self.known(term));
        let values = values.collect::<Result<Vec<_>, _>>()?;
        let (first, weights) = match (distribution, &values[..]) {
            (Bernoulli, [chance]) => (0, vec![1.0 - chance.as_real(), chance.as_real()]),
            (UniformInt, &[Value::Int(low), Value::Int(high)]) => match high.abs_diff(low) {
                MOST_VALUES.. => return Ok(Term::Unknown(span)),
                _ => (low, (low..=high).map(|_| 1.0).collect()),
            },
            _ => (0, values.iter().map(|value| value.as_real()).collect()),
        };
        if !weights
            .iter()
            .all(|weight| (0.0..f64::INFINITY).contains(weight))
        {
            return Err(Fault::new(FaultKind::BadParameter(distribution), span).into());
        }
        let value = first + self.fork(&weights, span)? as i64;
        Ok(Term::Known(Value::from_word(
            distribution.result_type(),
            value as u64,
        )))
    }

    fn evaluate_all(&mut self, expressions: &[Expression]) -> Result<Vec<Term>, Stop> {
        expressions.iter().map(|one| self.evaluate(one)).collect()
    }

    fn call(
        &mut self,
        function: FunctionId,
        arguments: &[Expression],
        span: Span,
    ) -> Result<Term, Stop> {
        let function = &self.model.functions[function];
        for (&parameter, term) in function
            .parameters
            .iter()
            .zip(self.evaluate_all(arguments)?)
        {
            self.assign(parameter, term, span)?;
        }
        let returned = self.execute(&function.body)?.break_value().flatten();
        Ok(returned.unwrap_or(Term::Known(Value::Bool(false))))
    }

    pub fn target(&mut self, target: &Target) -> Result<VariableId, Stop> {
        match target {
            Target::Variable(variable) => Ok(*variable),
            Target::Element(array, index) => {
                self.choose(&self.model.arrays[*array].elements, index)
            }
        }
    }

    pub fn assign(&mut self, variable: VariableId, term: Term, span: Span) -> Result<(), Stop> {
        let domain = self.model.int_bounds(self.model.variables[variable].domain);
        if let Some(domain) = domain.filter(|_| !matches!(term, Term::Unknown(_))) {
            self.confine(term, domain, FaultKind::OutOfRange(variable), span)?;
        }
        self.written.insert(variable, term);
        Ok(())
    }

    pub fn add_tokens(&mut self, place: VariableId, tokens: i64, span: Span) -> Result<(), Stop> {
        let (old, more) = (self.load(place, span)?, Term::Known(Value::Int(tokens)));
        self.assign(place, self.binary(Binary::Add, old, more, span)?, span)
    }

    pub fn execute(&mut self, statements: &[Statement]) -> Result<Flowing, Stop> {
        self.burn()?;
        let mut flowing = Flowing::Continue(());
        for statement in statements {
            flowing = self.execute_one(statement)?;
            if flowing.is_break() {
                break;
            }
        }
        Ok(flowing)
    }

    fn execute_one(&mut self, statement: &Statement) -> Result<Flowing, Stop> {
        let mut flowing = Flowing::Continue(());
        match &statement.kind {
            StatementKind::Assign(target, value) => {
                let (variable, term) = (self.target(target)?, self.evaluate(value)?);
                self.assign(variable, term, statement.span)?;
            }
            StatementKind::If(condition, then, otherwise) => {
                let is_met = self.holds(condition)?;
                flowing = self.execute(if is_met { then } else { otherwise })?;
            }
            StatementKind::For {
                counter,
                low,
                high,
                body,
            } => {
                let mut indices = self.value(low)?.as_int()..=self.value(high)?.as_int();
                while let Some(index) = indices.next().filter(|_| flowing.is_continue()) {
                    self.written
                        .insert(*counter, Term::Known(Value::Int(index)));
                    flowing = self.execute(body)?;
                }
            }
            StatementKind::While(condition, body) => {
                while flowing.is_continue() && self.holds(condition)? {
                    flowing = self.execute(body)?;
                }
            }
            StatementKind::Return(value) => {
                let term = value.as_ref().map(|value| self.evaluate(value));
                flowing = Flowing::Break(term.transpose()?);
            }
            StatementKind::Call(function, arguments) => {
                self.call(*function, arguments, statement.span)?;
            }
        }
        Ok(flowing)
    }
}
