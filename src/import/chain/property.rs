//! From properties to queries: filters, thresholds, rewards and arithmetic.

use std::rc::Rc;

use super::formula::not;
use super::state::Ambiguity;
use super::*;
use crate::ir::{
    Axis, Binary, Comparison, Domain, Formula, Measure, PathValue, Quantity, Query, Question,
    Requirement, Role, Type, Unary, Variable, Window,
};

pub struct Property {
    pub name: Option<Name>,
    pub term: Rc<Term>,
    /// What is shown as the query's text.
    pub span: Span,
}

/// What a language's rewards mean.
pub trait Rewards {
    /// The reward of the current state itself, as a real.
    fn of_state(&self, chain: &mut Chain, reward: &Reward, span: Span) -> Lowered<Expression>;

    /// The mean reward that the current state and its moves earn in a unit of time, as a real.
    fn rate(&self, chain: &mut Chain, reward: &Reward, span: Span) -> Lowered<Expression>;
}

impl Chain {
    /// Where `may_skip` is false, a property that cannot be answered is an error.
    pub fn add_queries(&mut self, properties: &[Property], may_skip: bool, rewards: &dyn Rewards) {
        for (index, Property { name, term, span }) in properties.iter().enumerate() {
            let name = (name.as_ref()).map_or(format!("#{}", index + 1), |name| name.text.clone());
            self.attempt(|chain| {
                match (Asking { rewards }).query(chain, &name, term, *span) {
                    Err(Problem::Obstacle(obstacle)) if may_skip => chain.skip(&name, obstacle),
                    query => chain.model.queries.push(query?),
                }
                Ok(())
            });
        }
    }

    /// The one state that a filter selects.
    fn filtered(&mut self, operation: &Name, states: &Term) -> Lowered<Rc<[Value]>> {
        let state = self.selected(states)?;
        match operation.text.as_str() {
            "state" | "first" | "min" | "max" | "avg" | "sum" | "range" | "values" | "forall"
            | "exists" | "+" | "&" | "|" | "∀" | "∃" => Ok(state),
            "print" | "printall" if state == self.initial_state => Ok(state),
            other => unsupported(operation.span, &format!("`{other}` filters")),
        }
    }

    fn selected(&mut self, states: &Term) -> Lowered<Rc<[Value]>> {
        if matches!(&states.kind, Kind::Label(name) if name == "init") {
            return Ok(self.initial_state.clone());
        }
        let condition = self.typed(states, Type::Bool, Frame::default())?;
        match self.only_state(&condition, &HashMap::new()) {
            Ok(values) => Ok(values.into_iter().map(|(_, value)| value).collect()),
            Err(Ambiguity::NoState) => mistake(states.span, "no state passes this filter"),
            Err(_) => unsupported(states.span, "filters that do not fix every variable"),
        }
    }

    fn part(&mut self, value: PathValue, parts: &mut Parts, span: Span) -> Expression {
        let holder = self.model.variables.push(Variable {
            name: "measure".into(),
            domain: Domain::Real,
            role: Role::Local,
            owner: None,
            span,
        });
        parts.push((holder, value));
        self.model.read(holder, span)
    }

    fn mean(&mut self, value: PathValue, span: Span) -> Quantity {
        let mut parts = Vec::new();
        let value = self.part(value, &mut parts, span);
        Quantity::Mean(Measure { parts, value })
    }

    fn is_reached(&mut self, target: Expression, parts: &mut Parts, span: Span) -> Expression {
        let time = self.part(PathValue::TimeTo(Window::UNBOUNDED, target), parts, span);
        Expression::compare(Comparison::Less, time, Expression::real(f64::INFINITY))
    }

    /// 1 on the paths that satisfy the formula, and 0 on the others.
    fn indicator(&mut self, formula: Formula, parts: &mut Parts, span: Span) -> Option<Expression> {
        match formula {
            Formula::Not(operand) => Some(Expression::binary(
                Binary::Subtract,
                Expression::real(1.0),
                self.indicator(*operand, parts, span)?,
            )),
            Formula::Until {
                hold,
                window,
                target,
            } => match (*hold, *target) {
                (Formula::State(hold), Formula::State(target))
                    if hold.as_constant() == Some(Value::Bool(true)) =>
                {
                    Some(match window.low == 0.0 && window.high.is_infinite() {
                        true => self.is_reached(target, parts, span).into_real(),
                        false => {
                            self.part(PathValue::Highest(window, target.into_real()), parts, span)
                        }
                    })
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// Means and long-run averages are linear, so a sum of them is one of the same kind.
    fn combined(&mut self, Sum { offset, mut terms }: Sum, span: Span) -> Lowered<Quantity> {
        match (offset, &terms[..]) {
            (0.0, [(1.0, _)]) => return Ok(terms.remove(0).1),
            (1.0, [(-1.0, Quantity::Probability(formula))]) => {
                return Ok(Quantity::Probability(not(formula.clone())));
            }
            _ => {}
        }
        let is_steady = matches!(terms.first(), Some((_, Quantity::Steady(_))));
        let (mut parts, mut values) = (Vec::new(), vec![Expression::real(offset)]);
        for (factor, quantity) in terms {
            let value = match quantity {
                Quantity::Steady(value) if is_steady => Some(value),
                Quantity::Mean(measure) if !is_steady => {
                    parts.extend(measure.parts);
                    Some(measure.value)
                }
                Quantity::Probability(formula) if !is_steady => {
                    self.indicator(formula, &mut parts, span)
                }
                _ => None,
            };
            let Some(value) = value else {
                return unsupported(span, "sums and multiples of these kinds of quantity");
            };
            values.push(Expression::binary(
                Binary::Multiply,
                Expression::real(factor),
                value,
            ));
        }
        let value = Expression::sum(values).at(span);
        Ok(match is_steady {
            true => Quantity::Steady(value),
            false => Quantity::Mean(Measure { parts, value }),
        })
    }
}

type Parts = Vec<(VariableId, PathValue)>;

/// The value of a property in one state.
enum Reading {
    Known(Value),
    Number(Sum),
    Verdict(Box<Question>),
}

struct Sum {
    offset: f64,
    terms: Vec<(f64, Quantity)>,
}

impl Sum {
    fn scaled(mut self, factor: f64) -> Self {
        self.offset *= factor;
        self.terms.iter_mut().for_each(|term| term.0 *= factor);
        self
    }

    fn plus(mut self, other: Sum) -> Self {
        self.offset += other.offset;
        self.terms.extend(other.terms);
        self
    }

    fn is_finite(&self) -> bool {
        self.offset.is_finite() && self.terms.iter().all(|term| term.0.is_finite())
    }
}

impl Reading {
    fn into_sum(self, span: Span) -> Lowered<Sum> {
        match self {
            Reading::Known(Value::Bool(_)) | Reading::Verdict(_) => {
                mistake(span, "expected a number, found a bool")
            }
            Reading::Known(value) => Ok(Sum {
                offset: value.as_real(),
                terms: Vec::new(),
            }),
            Reading::Number(sum) => Ok(sum),
        }
    }

    fn negated(self, span: Span) -> Lowered<Self> {
        let opposite = |comparison| match comparison {
            Comparison::Less => Comparison::GreaterEqual,
            Comparison::LessEqual => Comparison::Greater,
            Comparison::Greater => Comparison::LessEqual,
            _ => Comparison::Less,
        };
        match self {
            Reading::Known(Value::Bool(value)) => Ok(Reading::Known(Value::Bool(!value))),
            Reading::Verdict(mut question) => {
                if let Question::Requirement(Requirement { comparison, .. })
                | Question::Comparison(_, comparison, _) = &mut *question
                {
                    *comparison = opposite(*comparison);
                }
                Ok(Reading::Verdict(question))
            }
            _ => mistake(span, "expected a bool, found a number"),
        }
    }
}

pub(super) struct Asking<'a> {
    rewards: &'a dyn Rewards,
}

impl Asking<'_> {
    fn query(&self, chain: &mut Chain, name: &str, term: &Term, span: Span) -> Lowered<Query> {
        let initial = chain.initial_state.clone();
        let (term, state) = match &term.kind {
            Kind::Filter {
                operation,
                property,
                states,
            } => (&**property, chain.filtered(operation, states)?),
            _ => (term, initial.clone()),
        };
        Ok(Query {
            name: name.into(),
            question: self.question(chain, term, Some(&state))?,
            group: None,
            start: match Rc::ptr_eq(&state, &initial) {
                true => Vec::new(),
                false => chain.assign(&state, &initial),
            },
            settings: Vec::new(),
            span,
        })
    }

    /// Inside a formula there is no one state.
    pub fn question(
        &self,
        chain: &mut Chain,
        term: &Term,
        state: Option<&[Value]>,
    ) -> Lowered<Question> {
        let span = term.span;
        Ok(match self.reading(chain, term, state)? {
            Reading::Verdict(question) => *question,
            Reading::Known(Value::Bool(holds)) => Question::Requirement(Requirement {
                quantity: Quantity::Probability(Formula::State(Expression::bool(holds))),
                comparison: Comparison::Greater,
                threshold: 0.5,
                span,
            }),
            number => Question::Value(chain.combined(number.into_sum(span)?, span)?),
        })
    }

    fn reading(&self, chain: &mut Chain, term: &Term, state: Option<&[Value]>) -> Lowered<Reading> {
        let span = term.span;
        let obstacle = match chain.expression(term, Frame::default()) {
            Ok(value) if state.is_none() && value.as_constant().is_none() => {
                return unsupported(span, "thresholds that depend on the state");
            }
            Ok(value) => return chain.evaluate(&value, state).map(Reading::Known),
            Err(obstacle @ Problem::Obstacle(_)) => obstacle,
            Err(mistake) => return Err(mistake),
        };
        chain.descend(span, |chain| match &term.kind {
            Kind::Ask(ask) => Ok(Reading::Number(Sum {
                offset: 0.0,
                terms: vec![(1.0, self.quantity(chain, ask, span)?)],
            })),
            Kind::Label(name) if let Some((origin, term)) = chain.label_definition(name) => {
                chain.expand(origin, |chain| self.reading(chain, &term, state))
            }
            Kind::Apply(operator, operands) => {
                let operands = operands.iter().map(|one| self.reading(chain, one, state));
                let operands = operands.collect::<Lowered<_>>()?;
                calculate(chain, *operator, operands, span)
            }
            _ => Err(obstacle),
        })
    }

    fn quantity(&self, chain: &mut Chain, ask: &Ask, span: Span) -> Lowered<Quantity> {
        let mut condition = |term| chain.typed(term, Type::Bool, Frame::default());
        match ask {
            Ask::Probability(path) => self.formula(chain, path).map(Quantity::Probability),
            Ask::Steady(holds) => Ok(Quantity::Steady(condition(holds)?.into_real())),
            Ask::Time(target) => {
                let time = PathValue::TimeTo(Window::UNBOUNDED, condition(target)?);
                Ok(chain.mean(time, span))
            }
            Ask::Reward(reward, horizon) => self.reward(chain, reward, horizon, span),
        }
    }

    fn reward(
        &self,
        chain: &mut Chain,
        reward: &Reward,
        horizon: &Horizon,
        span: Span,
    ) -> Lowered<Quantity> {
        let is_discrete = chain.model.is_discrete_time;
        let value = match horizon {
            Horizon::Instant(..) => self.rewards.of_state(chain, reward, span)?,
            _ => self.rewards.rate(chain, reward, span)?,
        };
        let part = match horizon {
            Horizon::LongRun => return Ok(Quantity::Steady(value)),
            Horizon::Total => PathValue::Integral(Window::UNBOUNDED, value),
            Horizon::Instant(at, axis) => {
                let axis = if is_discrete { Axis::Steps } else { *axis };
                PathValue::At(Window::point(chain.instant(at, axis)?, axis), value)
            }
            // In discrete time a state without moves still earns its reward at every step.
            Horizon::UpTo(end, axis) => {
                let axis = if is_discrete { Axis::Time } else { *axis };
                let (low, high) = (0.0, chain.instant(end, axis)?);
                PathValue::Integral(Window { low, high, axis }, value)
            }
            Horizon::Reach(target) => {
                let stop = chain.typed(target, Type::Bool, Frame::default())?;
                let mut parts = Vec::new();
                let is_reached = chain.is_reached(stop.clone(), &mut parts, span);
                let earned = chain.part(PathValue::IntegralUntil { value, stop }, &mut parts, span);
                let never = Expression::real(f64::INFINITY);
                let value = Expression::conditional(is_reached, earned, never);
                return Ok(Quantity::Mean(Measure { parts, value }));
            }
        };
        Ok(chain.mean(part, span))
    }
}

/// At least one of the operands is not known.
fn calculate(
    chain: &mut Chain,
    operator: Operator,
    mut operands: Vec<Reading>,
    span: Span,
) -> Lowered<Reading> {
    match (operator, &operands[..]) {
        (Operator::Not, [_]) => operands.remove(0).negated(span),
        (Operator::And, _) => junction(operands, false, span),
        (Operator::Or, _) => junction(operands, true, span),
        (Operator::Implies, [_, _]) => {
            let premise = operands.remove(0).negated(span)?;
            junction(vec![premise, operands.remove(0)], true, span)
        }
        (Operator::Conditional, &[Reading::Known(Value::Bool(holds)), _, _]) => {
            Ok(operands.remove(if holds { 1 } else { 2 }))
        }
        (Operator::Compare(Comparison::Equal | Comparison::NotEqual), _) => {
            unsupported(span, "tests of an estimate for equality")
        }
        (Operator::Compare(comparison), [_, _]) => {
            let (left, right) = (operands.remove(0), operands.remove(0));
            compare(
                chain,
                comparison,
                left.into_sum(span)?,
                right.into_sum(span)?,
                span,
            )
        }
        _ => {
            let sums = operands
                .into_iter()
                .map(|operand| operand.into_sum(span).ok());
            let sum = sums
                .collect::<Option<_>>()
                .and_then(|sums| linear(operator, sums));
            let what = "operations on estimates other than sums and multiples";
            (sum.filter(Sum::is_finite).map(Reading::Number))
                .map_or_else(|| unsupported(span, what), Ok)
        }
    }
}

fn linear(operator: Operator, mut operands: Vec<Sum>) -> Option<Sum> {
    let right = operands.pop()?;
    if operator == Operator::Signed(Unary::Negate) {
        return Some(right.scaled(-1.0));
    }
    let left = operands.pop()?;
    let (Operator::Arithmetic(operator) | Operator::RealArithmetic(operator)) = operator else {
        return None;
    };
    match operator {
        Binary::Add => Some(left.plus(right)),
        Binary::Subtract => Some(left.plus(right.scaled(-1.0))),
        Binary::Multiply if left.terms.is_empty() => Some(right.scaled(left.offset)),
        Binary::Multiply if right.terms.is_empty() => Some(left.scaled(right.offset)),
        Binary::Divide if right.terms.is_empty() => Some(left.scaled(right.offset.recip())),
        _ => None,
    }
}

fn junction(operands: Vec<Reading>, deciding: bool, span: Span) -> Lowered<Reading> {
    let mut open = Vec::new();
    for operand in operands {
        match operand {
            Reading::Known(Value::Bool(value)) if value == deciding => return Ok(operand),
            Reading::Known(Value::Bool(_)) => {}
            Reading::Verdict(_) => open.push(operand),
            _ => return mistake(span, "expected a bool, found a number"),
        }
    }
    match open.len() {
        0 => Ok(Reading::Known(Value::Bool(!deciding))),
        1 => Ok(open.remove(0)),
        _ => unsupported(span, "combinations of several requirements"),
    }
}

fn compare(
    chain: &mut Chain,
    comparison: Comparison,
    left: Sum,
    right: Sum,
    span: Span,
) -> Lowered<Reading> {
    if left.terms.is_empty() && !right.terms.is_empty() {
        return compare(chain, comparison.mirrored(), right, left, span);
    }
    let (quantity, threshold) = (chain.combined(left, span)?, right.offset);
    let question = if right.terms.is_empty() {
        if matches!(quantity, Quantity::Probability(_)) && !(0.0..=1.0).contains(&threshold) {
            return mistake(span, format!("the threshold {threshold} is no probability"));
        }
        Question::Requirement(Requirement {
            quantity,
            comparison,
            threshold,
            span,
        })
    } else if let (Quantity::Probability(left), Quantity::Probability(right)) =
        (quantity, chain.combined(right, span)?)
    {
        Question::Comparison(left, comparison, right)
    } else {
        return unsupported(
            span,
            "comparisons of two estimates other than probabilities",
        );
    };
    Ok(Reading::Verdict(question.into()))
}
