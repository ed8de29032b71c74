//! Queries.

use super::*;

impl<'model> Verifier<'model> {
    pub(super) fn query(&mut self, query: &'model Query) -> Verified {
        let span = query.span;
        match &query.question {
            Question::Value(quantity) => self.quantity(quantity, span)?,
            Question::Requirement(requirement) => self.requirement(requirement)?,
            Question::Distribution(measure) => self.measure(measure, span)?,
            Question::Simulation(simulation) => self.simulation(simulation, span)?,
            Question::Comparison(left, comparison, right) => {
                inequality(*comparison, span)?;
                self.formula(left, span)?;
                self.formula(right, span)?;
            }
        }
        if let Some(group) = &query.group {
            self.domain(group.domain, span)?;
            self.pure(&group.value, group.domain.value_type())?;
        }
        for setting in &query.settings {
            if let SettingValue::Expression(value) = &setting.value {
                self.pure(value, value.value_type)?;
            }
        }
        self.outermost(&query.start, true)
    }

    fn simulation(&mut self, simulation: &'model Simulation, span: Span) -> Verified {
        let Simulation {
            watches,
            runs,
            shown,
            ..
        } = simulation;
        require(
            !watches.is_empty() && *runs > 0 && *shown > 0,
            span,
            "a simulation shows something",
        )?;
        watches
            .iter()
            .try_for_each(|watch| self.pure(&watch.value, Type::Real))?;
        self.measure(&simulation.passes, span)
    }

    fn quantity(&mut self, quantity: &'model Quantity, span: Span) -> Verified {
        match quantity {
            Quantity::Probability(formula) => self.formula(formula, span),
            Quantity::Mean(measure) => self.measure(measure, span),
            Quantity::Steady(value) => self.pure(value, Type::Real),
            Quantity::Quantile(level, measure) => {
                require(
                    0.0 < *level && *level < 1.0,
                    span,
                    "a level lies between 0 and 1",
                )?;
                self.measure(measure, span)
            }
        }
    }

    fn requirement(&mut self, requirement: &'model Requirement) -> Verified {
        inequality(requirement.comparison, requirement.span)?;
        require(
            !requirement.threshold.is_nan(),
            requirement.span,
            "a threshold is a number",
        )?;
        self.quantity(&requirement.quantity, requirement.span)
    }

    fn formula(&mut self, formula: &'model Formula, span: Span) -> Verified {
        let operands = formula.operands();
        match formula {
            Formula::State(state) => self.pure(state, Type::Bool)?,
            Formula::Requirement(requirement) => self.requirement(requirement)?,
            Formula::Until { window, .. } => sound(*window, span)?,
            Formula::Next(_) => {}
            Formula::Not(_) | Formula::And(..) | Formula::Or(..) => {
                let is_temporal = operands
                    .iter()
                    .any(|operand| !matches!(operand, Formula::State(_)));
                require(
                    is_temporal,
                    span,
                    "a state formula is as large as it can be",
                )?;
            }
        }
        operands
            .into_iter()
            .try_for_each(|operand| self.formula(operand, span))
    }

    fn measure(&mut self, measure: &'model Measure, span: Span) -> Verified {
        measure
            .parts
            .iter()
            .try_for_each(|(_, part)| self.part(part, span))?;
        self.within(code::Body::default(), |this| {
            for (variable, _) in &measure.parts {
                this.define(*variable, span)?;
                require(
                    this.model.variables[*variable].domain == Domain::Real,
                    span,
                    "a part is held by a real",
                )?;
            }
            this.pure(&measure.value, Type::Real)
        })?;
        require(
            self.purities.of(self.model, &measure.value).reads.is_none(),
            span,
            "a measure reads only its parts",
        )
    }

    fn part(&mut self, part: &'model PathValue, span: Span) -> Verified {
        sound(part.window(), span)?;
        match part {
            PathValue::At(window, value) => {
                require(window.low == window.high, span, "`at` looks at a point")?;
                self.pure(value, Type::Real)
            }
            PathValue::Highest(_, value)
            | PathValue::Lowest(_, value)
            | PathValue::Integral(_, value) => self.pure(value, Type::Real),
            PathValue::IntegralUntil { value, stop } | PathValue::PeakUntil { value, stop, .. } => {
                self.pure(value, Type::Real)
                    .and_then(|()| self.pure(stop, Type::Bool))
            }
            PathValue::Firings(_, edges) => edges
                .iter()
                .try_for_each(|edge| get(&self.model.edges, *edge, span).map(drop)),
            PathValue::TimeTo(window, condition) => {
                require(
                    window.axis == Axis::Time,
                    span,
                    "`time_to` is bounded in time",
                )?;
                self.pure(condition, Type::Bool)
            }
        }
    }
}

fn inequality(comparison: Comparison, span: Span) -> Verified {
    require(
        !matches!(comparison, Comparison::Equal | Comparison::NotEqual),
        span,
        "a requirement is an inequality",
    )
}

fn sound(Window { low, high, axis }: Window, span: Span) -> Verified {
    let is_whole = axis == Axis::Time || (low == low.floor() && high == high.floor());
    require(
        low.is_finite() && 0.0 <= low && low <= high && is_whole,
        span,
        "a window is a range of times or of whole steps",
    )
}
