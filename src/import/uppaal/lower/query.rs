//! Statistical queries.

use super::expression::joined;
use super::*;
use crate::diagnostic::Sources;
use crate::import::as_written;
use ast::{ExpressionKind as Kind, Junction, Modality, Operator, Quantifier};

/// A range this wide comes from the bits of an `int`. An interval that relied on it would be useless.
const VAST_RANGE: f64 = i16::MAX as f64;

/// Where a run ends.
enum Horizon {
    Window(Window),
    /// When a clock exceeds a limit.
    Clock(Expression, f64),
}

impl Lowerer {
    pub fn add_query(
        &mut self,
        name: String,
        query: &ast::Query,
        span: Span,
        sources: &Sources,
    ) -> Result<(), Diagnostic> {
        let mut settings = Vec::new();
        let question = self.question(query, &mut settings, span, sources);
        let unexplained = || Diagnostic::error(span, "this query cannot be compiled");
        let question =
            question.map_err(|failure| failure.map_or_else(unexplained, |error| *error))?;
        self.model.queries.push(Query {
            name,
            question,
            group: None,
            start: Vec::new(),
            settings,
            span,
        });
        Ok(())
    }

    fn question(
        &mut self,
        query: &ast::Query,
        settings: &mut Vec<Setting>,
        span: Span,
        sources: &Sources,
    ) -> Lowered<Question> {
        use ast::Query::*;
        if let Probability(asked) | Threshold(asked, ..) = query {
            settings.extend(self.samples(&asked.bounds)?);
        }
        Ok(match query {
            Probability(asked) => Question::Value(Quantity::Probability(self.bounded(asked)?)),
            Threshold(asked, comparison, threshold) => {
                let formula = self.bounded(asked)?;
                self.requirement(formula, *comparison, threshold, span)?
            }
            Comparison(left, comparison, right) => {
                Question::Comparison(self.bounded(left)?, *comparison, self.bounded(right)?)
            }
            Mitl(formula) => self.mitl(formula, span)?,
            Extreme(bounds, extreme, value) => {
                settings.extend(self.samples(bounds)?);
                let measure = self.extreme(bounds, extreme, value)?;
                let (low, high) = measure_range(&self.model, &measure);
                if (high - low).is_finite() && high - low >= VAST_RANGE {
                    let value = SettingValue::Text("true".into());
                    settings.push(Setting {
                        key: "asymptotic".into(),
                        value,
                        span,
                    });
                }
                Question::Value(Quantity::Mean(measure))
            }
            Simulate(bounds, watches, filter) => {
                self.simulation(bounds, watches, filter.as_ref(), sources)?
            }
        })
    }

    fn simulation(
        &mut self,
        bounds: &ast::Bounds,
        watched: &[ast::Expression],
        filter: Option<&ast::Filter>,
        sources: &Sources,
    ) -> Lowered<Question> {
        let runs = bounds.runs.as_ref().map_or(Ok(1), |runs| self.runs(runs))?;
        let wanted = filter.and_then(|filter| filter.wanted.as_ref());
        let shown = wanted.map_or(Ok(runs), |wanted| self.runs(wanted))?;
        let condition = filter.map_or(Ok(Expression::bool(true)), |filter| {
            self.observed(&filter.condition, Type::Bool)
        })?;
        let peak = self
            .horizon(&bounds.limit)?
            .peak(true, condition.into_real());
        let (mut passes, mut watches) = (self.measure(peak), Vec::new());
        for watch in watched {
            let value = self.observed(watch, Type::Real)?;
            passes.parts.extend(
                self.measure(PathValue::At(
                    Window::point(0.0, Axis::Steps),
                    value.clone(),
                ))
                .parts,
            );
            let name = as_written(watch.span, sources)
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ");
            watches.push(Labelled {
                name,
                value,
                domain: Domain::Real,
            });
        }
        Ok(Question::Simulation(Simulation {
            passes,
            is_filtered: filter.is_some(),
            watches,
            runs,
            shown,
        }))
    }

    fn measure(&mut self, part: PathValue) -> Measure {
        let holder = self.local("measured", Domain::Real, Span::NONE);
        Measure {
            parts: vec![(holder, part)],
            value: self.model.read(holder, Span::NONE),
        }
    }

    fn observed(&mut self, expression: &ast::Expression, wanted: Type) -> Lowered<Expression> {
        self.pure("a query", |this| this.typed(expression, wanted))
    }

    fn runs(&mut self, runs: &ast::Expression) -> Lowered<u64> {
        match self.constant_int(runs)? {
            count @ 1.. => Ok(count as u64),
            count => fail(runs.span, format!("there cannot be {count} runs")),
        }
    }

    fn samples(&mut self, bounds: &ast::Bounds) -> Lowered<Option<Setting>> {
        let Some(runs) = &bounds.runs else {
            return Ok(None);
        };
        Ok(Some(Setting {
            key: "samples".into(),
            value: SettingValue::Text(self.runs(runs)?.to_string()),
            span: runs.span,
        }))
    }

    fn requirement(
        &mut self,
        formula: Formula,
        comparison: Comparison,
        threshold: &ast::Expression,
        span: Span,
    ) -> Lowered<Question> {
        let level = self.constant_real(threshold)?;
        if !(0.0..=1.0).contains(&level) {
            return fail(threshold.span, "a probability lies between 0 and 1");
        }
        Ok(Question::Requirement(Requirement {
            quantity: Quantity::Probability(formula),
            comparison,
            threshold: level,
            span,
        }))
    }

    fn time(&mut self, bound: &ast::Expression) -> Lowered<f64> {
        match self.constant_real(bound)? {
            time if time >= 0.0 && time.is_finite() => Ok(time),
            _ => fail(bound.span, "a bound must be finite, and cannot be negative"),
        }
    }

    fn horizon(&mut self, limit: &ast::Limit) -> Lowered<Horizon> {
        let window = |high, axis| {
            Horizon::Window(Window {
                low: 0.0,
                high,
                axis,
            })
        };
        match limit {
            ast::Limit::Time(bound) => Ok(window(self.time(bound)?, Axis::Time)),
            ast::Limit::Steps(bound) => Ok(window(self.time(bound)?.floor(), Axis::Steps)),
            ast::Limit::Clock(bound) => match &bound.kind {
                Kind::Binary(Operator::Compare(Comparison::LessEqual), clock, limit) => {
                    Ok(Horizon::Clock(
                        self.observed(clock, Type::Real)?,
                        self.constant_real(limit)?,
                    ))
                }
                _ => fail(
                    bound.span,
                    "expected a bound such as `<=10`, `x<=10` or `#<=10`",
                ),
            },
        }
    }

    fn extreme(
        &mut self,
        bounds: &ast::Bounds,
        extreme: &ast::Name,
        value: &ast::Expression,
    ) -> Lowered<Measure> {
        let is_highest = extreme.text == "max";
        if !is_highest && extreme.text != "min" {
            return fail(
                extreme.span,
                format!("expected `min` or `max`, found `{}`", extreme.text),
            );
        }
        let (horizon, value) = (
            self.horizon(&bounds.limit)?,
            self.observed(value, Type::Real)?,
        );
        Ok(self.measure(horizon.peak(is_highest, value)))
    }

    fn bounded(
        &mut self,
        ast::Probability { bounds, formula }: &ast::Probability,
    ) -> Lowered<Formula> {
        let horizon = self.horizon(&bounds.limit)?;
        let modality = match &formula.kind {
            Kind::Temporal(temporal) if temporal.window.is_none() => Some(&temporal.modality),
            _ => None,
        };
        let (mut state, always) = (
            |operand| self.observed(operand, Type::Bool),
            Expression::bool(true),
        );
        match modality {
            Some(Modality::Eventually(target)) => Ok(horizon.until(always, state(target)?)),
            Some(Modality::Always(safe)) => Ok(not(horizon.until(always, state(safe)?.negated()))),
            Some(Modality::Until(hold, target)) => Ok(horizon.until(state(hold)?, state(target)?)),
            _ => fail(formula.span, "expected `<> p`, `[] p` or `p U q`"),
        }
    }

    fn mitl(&mut self, asked: &ast::Expression, span: Span) -> Lowered<Question> {
        use Comparison::{Greater, GreaterEqual, Less, LessEqual};
        match &asked.kind {
            Kind::Binary(
                Operator::Compare(comparison @ (Less | LessEqual | GreaterEqual | Greater)),
                formula,
                threshold,
            ) if formula.is_temporal => {
                let formula = self.formula(formula)?;
                self.requirement(formula, *comparison, threshold, span)
            }
            _ if asked.is_temporal => {
                Ok(Question::Value(Quantity::Probability(self.formula(asked)?)))
            }
            _ => fail(
                asked.span,
                "expected a temporal formula such as `<>[0,10] p`",
            ),
        }
    }

    fn formula(&mut self, formula: &ast::Expression) -> Lowered<Formula> {
        self.deeper(formula.span, |this| match &formula.kind {
            _ if !formula.is_temporal => this.observed(formula, Type::Bool).map(Formula::State),
            Kind::Temporal(temporal) => this.temporal(temporal),
            Kind::Not(operand) => this.formula(operand).map(not),
            Kind::Junction(junction, operands) => {
                let operands = operands.iter().map(|operand| this.formula(operand));
                Ok(combined(*junction, operands.collect::<Lowered<_>>()?))
            }
            Kind::Quantified(Quantifier::Junction(junction), binder, body) => {
                let instances = this.range(&binder.range)?.map(|index| {
                    this.binding(&binder.name, Expression::int(index), |this| {
                        this.formula(body)
                    })
                });
                Ok(combined(*junction, instances.collect::<Lowered<_>>()?))
            }
            _ => fail(
                formula.span,
                "temporal formulas combine only by logical operators",
            ),
        })
    }

    fn temporal(&mut self, ast::Temporal { modality, window }: &ast::Temporal) -> Lowered<Formula> {
        let window = match window {
            Some((from, to)) => match (self.time(from)?, self.time(to)?) {
                (low, high) if low <= high => Window {
                    low,
                    high,
                    axis: Axis::Time,
                },
                _ => return fail(from.span.to(to.span), "this interval is empty"),
            },
            None => Window::UNBOUNDED,
        };
        let anything = Formula::State(Expression::bool(true));
        Ok(match modality {
            Modality::Next(operand) => Formula::Next(Box::new(self.formula(operand)?)),
            Modality::Eventually(target) => until(anything, window, self.formula(target)?),
            Modality::Always(safe) => not(until(anything, window, not(self.formula(safe)?))),
            Modality::Until(hold, target) => {
                until(self.formula(hold)?, window, self.formula(target)?)
            }
            Modality::Release(release, safe) => not(until(
                not(self.formula(release)?),
                window,
                not(self.formula(safe)?),
            )),
        })
    }
}

impl Horizon {
    fn peak(self, is_highest: bool, value: Expression) -> PathValue {
        match self {
            Horizon::Window(window) if is_highest => PathValue::Highest(window, value),
            Horizon::Window(window) => PathValue::Lowest(window, value),
            Horizon::Clock(clock, limit) => PathValue::PeakUntil {
                is_highest,
                value,
                stop: Expression::compare(Comparison::Greater, clock, Expression::real(limit)),
            },
        }
    }

    fn until(&self, hold: Expression, target: Expression) -> Formula {
        match self {
            Horizon::Window(window) => until(Formula::State(hold), *window, Formula::State(target)),
            Horizon::Clock(clock, limit) => {
                let is_within = Expression::compare(
                    Comparison::LessEqual,
                    clock.clone(),
                    Expression::real(*limit),
                );
                let within = |state| Formula::State(Expression::all([is_within.clone(), state]));
                until(within(hold), Window::UNBOUNDED, within(target))
            }
        }
    }
}

fn until(hold: Formula, window: Window, target: Formula) -> Formula {
    Formula::Until {
        hold: Box::new(hold),
        window,
        target: Box::new(target),
    }
}

fn not(formula: Formula) -> Formula {
    match formula {
        Formula::State(state) => Formula::State(state.negated()),
        Formula::Not(inner) => *inner,
        _ => Formula::Not(Box::new(formula)),
    }
}

fn combined(junction: Junction, operands: Vec<Formula>) -> Formula {
    let join = |left, right| match (left, right, junction) {
        (Formula::State(left), Formula::State(right), _) => {
            Formula::State(joined(junction, [left, right]))
        }
        (left, right, Junction::All) => Formula::And(Box::new(left), Box::new(right)),
        (left, right, Junction::Any) => Formula::Or(Box::new(left), Box::new(right)),
    };
    balanced(operands, join).unwrap_or(Formula::State(joined(junction, [])))
}
