//! Queries.

use super::expression::is;
use super::*;

impl Printer<'_> {
    /// All that follows the name.
    pub(super) fn query(&mut self, query: &Query) -> Doc {
        let question = match &query.question {
            Question::Value(quantity) => self.quantity(quantity),
            Question::Requirement(requirement) => self.requirement(requirement),
            Question::Distribution(measure) => Term::call("Distribution", [self.measure(measure)]),
            // The language has no such query, so this ends up in a comment.
            Question::Simulation(simulation) => {
                let watches: Vec<_> = simulation
                    .watches
                    .iter()
                    .map(|watch| self.expression(&watch.value))
                    .collect();
                Term::call("Simulation", watches)
            }
            Question::Comparison(left, comparison, right) => {
                let [left, right] =
                    [left, right].map(|side| Term::call("Pr", [self.formula(side)]));
                left.infix(comparison.symbol(), Level::Comparison, right)
            }
        };
        let group = (query.group.as_ref()).map(|group| continued(join!["by ", self.group(group)]));
        let start =
            (!query.start.is_empty()).then(|| join![" from ", block(self.body(&query.start))]);
        let settings: Vec<_> = query.settings.iter().map(|one| self.setting(one)).collect();
        let settings = (!settings.is_empty()).then(|| continued(join!["with ", list(settings)]));
        join![question.doc, group, start, settings, ";"]
    }

    fn group(&mut self, Labelled { value, domain, .. }: &Labelled) -> Doc {
        match value.kind {
            ExpressionKind::Variable(variable) if let Some(automaton) = self.located(variable) => {
                text(&self.automata[automaton])
            }
            _ => self.value(value, *domain).widened(value).doc,
        }
    }

    fn setting(&mut self, Setting { key, value, .. }: &Setting) -> Doc {
        let is_number = |text: &str| {
            text.starts_with(|first: char| first.is_ascii_digit())
                && text.trim_end_matches('%').parse::<f64>().is_ok()
        };
        let value = match value {
            SettingValue::Expression(value) => self.expression(value).doc,
            SettingValue::Text(word) if key == "method" || is_number(word) => text(word),
            SettingValue::Text(other) => text(format!("\"{other}\"")),
        };
        join![text(key), " = ", value]
    }

    fn requirement(&mut self, requirement: &Requirement) -> Term {
        let (symbol, threshold) = (
            requirement.comparison.symbol(),
            Term::real(requirement.threshold),
        );
        (self.quantity(&requirement.quantity)).infix(symbol, Level::Comparison, threshold)
    }

    fn quantity(&mut self, quantity: &Quantity) -> Term {
        match quantity {
            Quantity::Probability(formula) => Term::call("Pr", [self.formula(formula)]),
            Quantity::Mean(measure) => Term::call("Mean", [self.measure(measure)]),
            Quantity::Quantile(level, measure) => {
                Term::call("Quantile", [Term::real(*level), self.measure(measure)])
            }
            Quantity::Steady(value) => Term::call("Steady", [self.measured(value)]),
        }
    }

    fn formula(&mut self, formula: &Formula) -> Term {
        let prefix = |word: &'static str, window: Window, operand: Term| {
            Term::new(
                join![word, bounds(window), " ", operand.doc],
                Level::Temporal,
            )
        };
        if let Some((window, target)) = as_eventually(formula) {
            return prefix("eventually", window, self.formula(target));
        }
        match formula {
            Formula::State(state) => self.expression(state),
            Formula::Not(inner) => match as_eventually(inner) {
                Some((window, Formula::Not(kept))) => prefix("always", window, self.formula(kept)),
                Some((window, Formula::State(broken))) => {
                    prefix("always", window, self.expression(&broken.clone().negated()))
                }
                _ => self.formula(inner).negated(),
            },
            Formula::And(left, right) => {
                self.formula(left)
                    .infix("&&", Level::And, self.formula(right))
            }
            Formula::Or(left, right) => {
                self.formula(left)
                    .infix("||", Level::Or, self.formula(right))
            }
            Formula::Next(operand) => Term::new(
                join!["next (", self.formula(operand).doc, ")"],
                Level::Temporal,
            ),
            Formula::Until {
                hold,
                window,
                target,
            } => until(self.formula(hold), *window, self.formula(target)),
            Formula::Requirement(requirement) => self.requirement(requirement),
        }
    }

    fn measure(&mut self, measure: &Measure) -> Term {
        for (variable, part) in &measure.parts {
            let part = self.part(part);
            self.parts.insert(*variable, part);
        }
        self.measured(&measure.value)
    }

    fn part(&mut self, part: &PathValue) -> Term {
        let window = part.window();
        let (name, argument) = match part {
            PathValue::At(_, value) => {
                let head = join!["at[", Term::real(window.low).doc, unit(window), "]"];
                return Term::atom(join![head, "(", self.measured(value).doc, ")"]);
            }
            PathValue::Firings(_, edges) => return self.firings(window, edges),
            PathValue::Highest(_, value) => ("highest", self.measured(value)),
            PathValue::Lowest(_, value) => ("lowest", self.measured(value)),
            PathValue::Integral(_, value) => ("integral", self.measured(value)),
            PathValue::TimeTo(_, condition) => ("time_to", self.expression(condition)),
            PathValue::IntegralUntil { value, stop } => (
                "integral",
                until(self.measured(value), window, self.expression(stop)),
            ),
            PathValue::PeakUntil {
                is_highest,
                value,
                stop,
            } => {
                let name = if *is_highest { "highest" } else { "lowest" };
                (
                    name,
                    until(self.measured(value), window, self.expression(stop)),
                )
            }
        };
        Term::atom(join![name, bounds(window), "(", argument.doc, ")"])
    }

    fn firings(&self, window: Window, edges: &[EdgeId]) -> Term {
        let mut counted = Vec::new();
        for (automaton, edges) in self.edges.by_automaton(self.model, edges) {
            let automaton = &self.automata[automaton];
            match edges {
                None => counted.push(automaton.clone()),
                Some(edges) => counted.extend(
                    self.edges
                        .picking(&edges)
                        .iter()
                        .map(|name| format!("{automaton}.{name}")),
                ),
            }
        }
        let count = |name| Term::atom(join!["firings", bounds(window), "(", text(name), ")"]);
        let counts: Vec<_> = counted.iter().map(count).collect();
        // A chain of `+` may be only so long.
        let sum = |terms: &[Term]| {
            (terms.iter().cloned()).reduce(|left, right| left.infix("+", Level::Sum, right))
        };
        sum(&counts.chunks(100).filter_map(sum).collect::<Vec<_>>()).unwrap_or(Term::real(0.0))
    }

    /// A bool counts as 0 or 1 here.
    fn measured(&mut self, value: &Expression) -> Term {
        match &value.kind {
            ExpressionKind::Conditional(condition, one, zero) if is(one, 1.0) && is(zero, 0.0) => {
                self.expression(condition)
            }
            _ => self.expression(value),
        }
    }
}

fn as_eventually(formula: &Formula) -> Option<(Window, &Formula)> {
    match formula {
        Formula::Until {
            hold,
            window,
            target,
        } if matches!(&**hold, Formula::State(state) if is(state, 1.0)) => Some((*window, target)),
        _ => None,
    }
}

fn until(hold: Term, window: Window, target: Term) -> Term {
    let rest = join!["until", bounds(window), " ", target.at(Level::Conditional)];
    Term::new(
        join![hold.at(Level::Conditional), continued(rest)],
        Level::Temporal,
    )
}

fn bounds(window: Window) -> Doc {
    if window == Window::UNBOUNDED {
        return Doc::nil();
    }
    join![
        "[",
        Term::real(window.low).doc,
        ", ",
        Term::real(window.high).doc,
        unit(window),
        "]"
    ]
}

fn unit(window: Window) -> &'static str {
    match window.axis {
        Axis::Time => "",
        Axis::Steps => " steps",
    }
}
