//! Variables, the initial state, and the search for states in which conditions hold.

use std::ops::ControlFlow;

use super::*;
use crate::ir::{
    Access, Comparison, Domain, EntityRef, Evaluator, ExpressionKind, Fault, FaultKind, Role,
    Statement, Type, Unary, Variable,
};

/// The operations that the search for one state may evaluate.
const EFFORT: usize = 5_000_000;

/// Evaluates expressions without effects, given a value for each variable that they read.
pub struct State<'a> {
    model: &'a Model,
    values: &'a [Value],
    rounds: u64,
}

impl<'a> State<'a> {
    pub fn new(model: &'a Model, values: &'a [Value]) -> Self {
        let rounds = 0;
        Self {
            model,
            values,
            rounds,
        }
    }
}

impl<'a> Evaluator<'a> for State<'a> {
    fn model(&self) -> &'a Model {
        self.model
    }

    fn load(&self, variable: VariableId) -> Value {
        self.values[variable.index()]
    }

    fn store(&mut self, _: VariableId, _: Value) {}

    fn rounds(&mut self) -> &mut u64 {
        &mut self.rounds
    }

    fn external(&mut self, expression: &'a Expression) -> Result<Value, Fault> {
        Err(Fault::new(FaultKind::NotANumber, expression.span))
    }
}

pub type Partial = Vec<(VariableId, Value)>;

/// Tries the values of one variable after another, and drops the conditions that they refute.
pub struct Search<'a> {
    pub model: &'a Model,
    /// The operations that it may still evaluate. At zero it has given up.
    pub effort: usize,
}

impl Search<'_> {
    /// Calls `found` with the tags of at least `needed` conditions and values that make them hold,
    /// whatever the other variables are. No state is covered twice.
    pub fn run<Tag: Copy>(
        &mut self,
        conditions: &[(Tag, Expression)],
        needed: usize,
        chosen: &mut Partial,
        found: &mut impl FnMut(&[Tag], &Partial) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let is_true = |one: &&(Tag, Expression)| one.1.as_constant() == Some(Value::Bool(true));
        let holding: Vec<_> = conditions.iter().filter(is_true).map(|one| one.0).collect();
        if holding.len() >= needed {
            return found(&holding, chosen);
        } else if conditions.len() < needed {
            return ControlFlow::Continue(());
        }
        let mut open = conditions.iter().map(|(_, condition)| condition);
        let forced = open.clone().find_map(forced_value);
        let (variable, values): (_, Box<dyn Iterator<Item = Value>>) = match forced {
            Some((variable, value)) if conditions.len() == needed => {
                let is_allowed = self.model.check_domain(variable, value, Span::NONE).is_ok();
                (variable, Box::new(is_allowed.then_some(value).into_iter()))
            }
            _ => match open.find_map(|one| Some(*Access::of(self.model, one).reads.first()?)) {
                Some(variable) => (variable, self.values(variable)?),
                // What is left faults, or cannot hold.
                None => return ControlFlow::Continue(()),
            },
        };
        for value in values {
            let rest = conditions.iter().map(|(tag, one)| {
                (
                    *tag,
                    self.given(one, &|other| (other == variable).then_some(value)),
                )
            });
            let rest = rest.filter(|(_, one)| one.as_constant() != Some(Value::Bool(false)));
            let rest: Vec<_> = rest.collect();
            if self.effort == 0 {
                return ControlFlow::Break(());
            }
            chosen.push((variable, value));
            self.run(&rest, needed, chosen, found)?;
            chosen.pop();
        }
        ControlFlow::Continue(())
    }

    fn values(&mut self, variable: VariableId) -> ControlFlow<(), Box<dyn Iterator<Item = Value>>> {
        ControlFlow::Continue(match self.model.variables[variable].domain {
            Domain::Bool => Box::new([false, true].into_iter().map(Value::Bool)),
            Domain::Int { low, high } => Box::new((low..=high).map(Value::Int)),
            Domain::Real | Domain::Enumeration(_) => {
                self.effort = 0;
                return ControlFlow::Break(());
            }
        })
    }

    fn given(
        &mut self,
        whole: &Expression,
        known: &impl Fn(VariableId) -> Option<Value>,
    ) -> Expression {
        self.effort = self.effort.saturating_sub(1);
        if let ExpressionKind::Variable(variable) = whole.kind
            && let Some(value) = known(variable)
        {
            return Expression::constant(value);
        }
        let rest = whole.map_operands(|one| self.given(one, known));
        match &rest.kind {
            // A constant stays in a junction only if it decides it.
            ExpressionKind::All(operands) | ExpressionKind::Any(operands) => {
                let last = operands.last().and_then(Expression::as_constant);
                last.map_or(rest, Expression::constant)
            }
            ExpressionKind::Lookup(table, index) => (index.as_constant())
                .and_then(|index| {
                    self.model.tables[*table]
                        .values
                        .get(index.as_int() as usize)
                })
                .map_or(rest, |&value| Expression::constant(value)),
            // The array's other elements would never stop being read.
            ExpressionKind::Element(..) => {
                self.effort = 0;
                rest
            }
            _ => rest,
        }
    }
}

/// A value that some variable must have for the condition to hold.
fn forced_value(condition: &Expression) -> Option<(VariableId, Value)> {
    use ExpressionKind::{All, Compare, Constant, Variable};
    match &condition.kind {
        Variable(variable) => Some((*variable, Value::Bool(true))),
        ExpressionKind::Unary(Unary::Not, operand) if let Variable(variable) = operand.kind => {
            Some((variable, Value::Bool(false)))
        }
        Compare(Comparison::Equal, left, right) => match (&left.kind, &right.kind) {
            (Variable(variable), Constant(value)) | (Constant(value), Variable(variable)) => {
                Some((*variable, *value))
            }
            _ => None,
        },
        All(operands) => operands.iter().find_map(forced_value),
        _ => None,
    }
}

/// Why a condition does not describe one state.
pub enum Ambiguity {
    NoState,
    /// This variable can have several values.
    Several(VariableId),
    TooHard,
}

impl Chain {
    pub fn bounded(&mut self, ends: [Option<&Term>; 2], frame: Frame) -> Lowered<Domain> {
        let mut end = |term: Option<&Term>, otherwise| match term {
            Some(term) => self.constant(term, Type::Int, frame).map(Value::as_int),
            None => Ok(otherwise),
        };
        let (low, high) = (end(ends[0], i64::MIN)?, end(ends[1], i64::MAX)?);
        match ends[1] {
            Some(term) if low > high => {
                mistake(term.span, format!("the range {low}..{high} is empty"))
            }
            _ => Ok(Domain::Int { low, high }),
        }
    }

    /// Without an initial value, [`Chain::settle_initial_state`] must find one.
    pub fn add_variable(
        &mut self,
        variable: Variable,
        initial: Option<(Value, Span)>,
    ) -> Lowered<Expression> {
        self.count_named(&variable.name, variable.span)?;
        let id = self.model.variables.push(variable);
        if let Some((value, span)) = initial {
            (self.model.check_domain(id, value, span))
                .or_else(|fault| mistake(span, fault.message(&self.model)))?;
            self.initial.insert(id, value);
        }
        Ok(self.model.read(id, self.model.variables[id].span))
    }

    /// The restriction must hold in exactly one of the states that the initial values allow.
    pub fn settle_initial_state(&mut self, restriction: Expression, span: Span) -> Lowered<()> {
        let error = match self.only_state(&restriction, &self.initial) {
            Ok(values) => {
                self.initial_state = values.into_iter().map(|(_, value)| value).collect();
                self.model.initial = self.assign(&self.initial_state, &[]);
                return Ok(());
            }
            Err(Ambiguity::NoState) => Diagnostic::error(span, "the model has no initial state"),
            Err(Ambiguity::Several(variable)) => {
                let Variable { name, span: at, .. } = &self.model.variables[variable];
                Diagnostic::error(span, "several initial states are not supported")
                    .with_label(*at, format!("`{name}` can start with several values"))
                    .with_hint("fix the initial value of every variable")
            }
            Err(Ambiguity::TooHard) => {
                Diagnostic::error(span, "cannot tell whether there are several initial states")
                    .with_hint("give the initial value of every variable by an equation")
            }
        };
        Err(error.into())
    }

    pub(super) fn only_state(
        &self,
        condition: &Expression,
        fixed: &HashMap<VariableId, Value>,
    ) -> Result<Partial, Ambiguity> {
        let (model, effort) = (&self.model, EFFORT);
        let mut search = Search { model, effort };
        // Settling these one by one would take time quadratic in their number.
        let conjuncts = match &condition.kind {
            ExpressionKind::All(conjuncts) => conjuncts,
            _ => std::slice::from_ref(condition),
        };
        let is_allowed =
            |&(variable, value): &_| model.check_domain(variable, value, Span::NONE).is_ok();
        let forced = conjuncts.iter().filter_map(forced_value).filter(is_allowed);
        let mut known: HashMap<_, _> = forced.chain(fixed.clone()).collect();
        let condition = search.given(condition, &|variable| known.get(&variable).copied());
        let mut states: Vec<Partial> = Vec::new();
        let _ = search.run(&[((), condition)], 1, &mut Vec::new(), &mut |_, values| {
            states.push(values.clone());
            match states.len() {
                1 => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        });
        match &states[..] {
            [first, second] => {
                let differing = first.iter().find(|pair| !second.contains(pair));
                return Err(differing.map_or(Ambiguity::TooHard, |pair| Ambiguity::Several(pair.0)));
            }
            _ if search.effort == 0 => return Err(Ambiguity::TooHard),
            [only] => known.extend(only.iter().copied()),
            _ => return Err(Ambiguity::NoState),
        }
        let value =
            |(id, variable): (VariableId, &Variable)| match (known.get(&id), variable.domain) {
                (Some(&value), _) => Ok((id, value)),
                (None, Domain::Int { low, high }) if low == high => Ok((id, Value::Int(low))),
                _ => Err(Ambiguity::Several(id)),
            };
        let of_state = |(_, variable): &(_, &Variable)| variable.role != Role::Local;
        model.variables.iter().filter(of_state).map(value).collect()
    }

    pub(super) fn is_initial(&self) -> Expression {
        let is_as_at_first = |(variable, value)| {
            let variable = self.model.read(variable, Span::NONE);
            Expression::compare(Comparison::Equal, variable, Expression::constant(value))
        };
        Expression::all(
            (self
                .model
                .variables
                .keys()
                .zip(self.initial_state.iter().copied()))
            .map(is_as_at_first),
        )
    }

    /// The statements that lead to a state from an earlier one, which may be incomplete.
    pub(super) fn assign(&self, state: &[Value], earlier: &[Value]) -> Vec<Statement> {
        let values = self.model.variables.iter().zip(state);
        (values.filter(|((id, _), value)| earlier.get(id.index()) != Some(value)))
            .map(|((id, variable), &value)| {
                Statement::assign(id, Expression::constant(value), variable.span)
            })
            .collect()
    }
}
