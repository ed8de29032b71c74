//! Queries as text.

use super::*;

impl Model {
    pub(super) fn write_query(&self, out: &mut Formatter, query: &Query) -> fmt::Result {
        let question = match &query.question {
            Question::Value(quantity) => self.show_quantity(quantity),
            Question::Requirement(requirement) => self.show_requirement(requirement),
            Question::Comparison(left, comparison, right) => format!(
                "Pr({}) {} Pr({})",
                self.show_formula(left),
                comparison.symbol(),
                self.show_formula(right)
            ),
            Question::Simulation(simulation) => {
                let Simulation { runs, shown, .. } = simulation;
                let watches: Vec<_> = simulation
                    .watches
                    .iter()
                    .map(|watch| self.show_expression(&watch.value))
                    .collect();
                format!(
                    "Simulation({}) of {shown} in {runs} if {}",
                    watches.join(", "),
                    self.show_measure(&simulation.passes)
                )
            }
            Question::Distribution(measure) => {
                format!("Distribution({})", self.show_measure(measure))
            }
        };
        let group = self.clause("by", query.group.as_ref().map(|group| &group.value));
        writeln!(out, "\nquery {} = {question}{group}", query.name)?;
        if !query.start.is_empty() {
            writeln!(out, "  from")?;
            self.write_statements(out, &query.start, 2)?;
        }
        query
            .settings
            .iter()
            .try_for_each(|Setting { key, value, .. }| match value {
                SettingValue::Text(text) => writeln!(out, "  with {key} = {text:?}"),
                SettingValue::Expression(value) => {
                    writeln!(out, "  with {key} = {}", self.show_expression(value))
                }
            })
    }

    fn show_quantity(&self, quantity: &Quantity) -> String {
        match quantity {
            Quantity::Probability(formula) => format!("Pr({})", self.show_formula(formula)),
            Quantity::Mean(measure) => format!("Mean({})", self.show_measure(measure)),
            Quantity::Quantile(level, measure) => {
                format!("Quantile({level}, {})", self.show_measure(measure))
            }
            Quantity::Steady(value) => format!("Steady({})", self.show_expression(value)),
        }
    }

    fn show_requirement(&self, requirement: &Requirement) -> String {
        let Requirement {
            quantity,
            comparison,
            threshold,
            ..
        } = requirement;
        format!(
            "{} {} {}",
            self.show_quantity(quantity),
            comparison.symbol(),
            Value::Real(*threshold)
        )
    }

    fn show_formula(&self, formula: &Formula) -> String {
        let operand = |formula: &Formula| match formula {
            Formula::State(state) => self.show_operand(state),
            _ => format!("({})", self.show_formula(formula)),
        };
        match formula {
            Formula::State(state) => self.show_expression(state),
            Formula::Not(inner) => format!("!{}", operand(inner)),
            Formula::And(left, right) => format!("{} && {}", operand(left), operand(right)),
            Formula::Or(left, right) => format!("{} || {}", operand(left), operand(right)),
            Formula::Next(inner) => format!("next {}", operand(inner)),
            Formula::Until {
                hold,
                window,
                target,
            } => format!(
                "{} until{} {}",
                operand(hold),
                show_window(*window),
                operand(target)
            ),
            Formula::Requirement(requirement) => self.show_requirement(requirement),
        }
    }

    fn show_measure(&self, measure: &Measure) -> String {
        let part = |(variable, part): &(VariableId, PathValue)| {
            let name = match part {
                PathValue::At(..) => "at",
                PathValue::Highest(..)
                | PathValue::PeakUntil {
                    is_highest: true, ..
                } => "highest",
                PathValue::Lowest(..) | PathValue::PeakUntil { .. } => "lowest",
                PathValue::Integral(..) | PathValue::IntegralUntil { .. } => "integral",
                PathValue::Firings(..) => "firings",
                PathValue::TimeTo(..) => "time_to",
            };
            let arguments = match part {
                PathValue::Firings(_, edges) => {
                    list(edges, ", ", |edge| self.edges[*edge].name.clone())
                }
                _ => list(part.expressions(), " until ", |expression| {
                    self.show_expression(expression)
                }),
            };
            format!(
                "; {} = {name}{}({arguments})",
                self.show_name(*variable),
                show_window(part.window())
            )
        };
        self.show_expression(&measure.value) + &list(&measure.parts, "", part)
    }
}

fn show_window(window: Window) -> String {
    let (low, high) = (Value::Real(window.low), Value::Real(window.high));
    match window.axis {
        _ if window == Window::UNBOUNDED => String::new(),
        Axis::Time => format!("[{low}, {high}]"),
        Axis::Steps => format!("[{low}, {high} steps]"),
    }
}
