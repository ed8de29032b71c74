//! Holds one state, runs statements on it for every outcome of their draws, and undoes them.

use std::cell::Cell;

use super::Stop;
use super::branches::Branches;
use crate::diagnostic::Span;
use crate::exact::Meter;
use crate::ir::*;

/// In the meter's units, each with all that goes with it.
const OPERATION_COST: u64 = 10;
const COSTLY_OPERATION_COST: u64 = 50;
const ROUND_COST: u64 = 25;
const WRITE_COST: u64 = 25;
const BRANCH_COST: u64 = 80;
/// A loop that has done this much work is charged for it before it goes on.
const MOST_UNCHARGED: u64 = 1 << 16;

/// The most ways in which the draws and choices of one state's moves may fall.
const BRANCH_LIMIT: u64 = 4_000_000;

pub struct Machine<'a> {
    model: &'a Model,
    meter: &'a Meter<'a>,
    pub words: Vec<u64>,
    types: Vec<Type>,
    is_local: Vec<bool>,
    /// Each write to the state since it was loaded, with the word that it replaced.
    writes: Vec<(VariableId, u64)>,
    branches: Branches,
    branch_count: u64,
    rounds: u64,
    /// Not yet charged.
    work: Cell<u64>,
}

impl<'a> Machine<'a> {
    pub fn new(model: &'a Model, meter: &'a Meter<'a>) -> Self {
        let variables = || model.variables.values();
        Self {
            model,
            meter,
            words: vec![0; model.variables.len()],
            types: variables()
                .map(|variable| variable.domain.value_type())
                .collect(),
            is_local: variables()
                .map(|variable| variable.role == Role::Local)
                .collect(),
            writes: Vec::new(),
            branches: Branches::default(),
            branch_count: 0,
            rounds: 0,

            work: Cell::new(0),
        }
    }

    /// The variables that the current branch has written, some perhaps twice.
    pub fn written(&self) -> impl Iterator<Item = VariableId> {
        self.writes.iter().map(|&(variable, _)| variable)
    }

    /// Does something in the state that is loaded, and charges the meter for it.
    pub fn visit<Found>(
        &mut self,
        cost: u64,
        action: impl FnOnce(&mut Self) -> Result<Found, Stop>,
    ) -> Result<Found, Stop> {
        (self.branch_count, self.rounds) = (0, 0);
        match action(self) {
            Err(Stop::Failed(fault)) if fault.kind == FaultKind::EndlessLoop => {
                Err(self.explain_loop(fault))
            }
            Ok(found) => self.charge(cost).map(|()| found),
            stopped => stopped,
        }
    }

    fn explain_loop(&self, fault: Fault) -> Stop {
        match self.meter.halt() {
            _ if self.branches.is_too_deep() => Stop::Branches(fault.span),
            Some(halt) => Stop::Halted(halt),
            None => Stop::Failed(fault),
        }
    }

    /// It is charged with the branch or the visit that it is part of.
    #[inline]
    pub fn add_work(&self, work: u64) {
        self.work.set(self.work.get() + work);
    }

    fn charge(&self, cost: u64) -> Result<(), Stop> {
        Ok(self.meter.spend(cost + self.work.take())?)
    }

    /// For each way that the draws of `run` can fall, calls `found` with its probability while
    /// the machine is in the state that it leads to. A fault leaves it as it was at the start.
    pub fn branch(
        &mut self,
        span: Span,
        run: impl Fn(&mut Self) -> Result<(), Fault>,
        mut found: impl FnMut(&Self, f64) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.branches.begin();
        loop {
            let ran = run(self).map_err(Stop::from);
            let ran = ran.and_then(|()| found(self, self.branches.probability));
            self.add_work(WRITE_COST * self.writes.len() as u64);
            while let Some((variable, word)) = self.writes.pop() {
                self.words[variable.index()] = word;
            }
            ran?;
            self.charge(BRANCH_COST)?;
            self.rounds = 0;
            self.branch_count += 1;
            if self.branch_count > BRANCH_LIMIT {
                return Err(Stop::Branches(span));
            } else if !self.branches.advance() {
                return Ok(());
            }
        }
    }

    /// A rate or a weight.
    #[inline]
    pub fn amount(&mut self, expression: &'a Expression, kind: FaultKind) -> Result<f64, Fault> {
        let amount = match expression.as_constant() {
            Some(value) => value,
            None => self.evaluate(expression)?,
        };
        if !(0.0..=AMOUNT_LIMIT).contains(&amount.as_real()) {
            return Err(Fault::new(kind, expression.span).with_value(amount));
        }
        Ok(amount.as_real())
    }
}

impl<'a> Evaluator<'a> for Machine<'a> {
    fn model(&self) -> &'a Model {
        self.model
    }

    #[inline]
    fn load(&self, variable: VariableId) -> Value {
        Value::from_word(self.types[variable.index()], self.words[variable.index()])
    }

    #[inline]
    fn store(&mut self, variable: VariableId, value: Value) {
        // The two zeros of a real are one state.
        let word = if value == Value::Real(0.0) {
            0
        } else {
            value.to_word()
        };
        let old = std::mem::replace(&mut self.words[variable.index()], word);
        if old != word && !self.is_local[variable.index()] {
            self.writes.push((variable, old));
        }
    }

    /// Once the meter halts, the loop is made to look endless, which ends it.
    fn rounds(&mut self) -> &mut u64 {
        // Each round asks twice.
        self.add_work(ROUND_COST / 2);
        if self.work.get() > MOST_UNCHARGED && self.charge(0).is_err() {
            self.rounds = LOOP_LIMIT + 1;
        }
        &mut self.rounds
    }

    #[inline]
    fn tally(&mut self, operation: &ExpressionKind) {
        self.add_work(match operation {
            ExpressionKind::Unary(Unary::Maths(_), _)
            | ExpressionKind::Binary(Binary::Power | Binary::Atan2, ..)
            | ExpressionKind::Call(..)
            | ExpressionKind::Draw(..) => COSTLY_OPERATION_COST,
            _ => OPERATION_COST,
        });
    }

    fn external(&mut self, expression: &'a Expression) -> Result<Value, Fault> {
        let fault = |kind| Fault::new(kind, expression.span);
        let ExpressionKind::Draw(distribution, parameters) = &expression.kind else {
            // Only initial statements may read the time or the steps, when both are zero.
            return Ok(Value::from_word(expression.value_type, 0));
        };
        let parameters = self.evaluate_all(parameters)?;
        if self.branches.is_too_deep() {
            return Err(fault(FaultKind::EndlessLoop));
        }

        (self.branches.draw(*distribution, &parameters))
            .ok_or(fault(FaultKind::BadParameter(*distribution)))
    }
}
