//! Queries with their endings, and watches.

use super::*;

pub const NAMES: [&str; 5] = ["Pr", "Mean", "Quantile", "Distribution", "Steady"];

/// A call of one of [`NAMES`].
#[derive(Clone, Copy)]
pub struct Asked<'a> {
    name: &'a str,
    arguments: &'a [ast::Expression],
    span: Span,
}

pub fn declared_queries(program: &Program) -> impl Iterator<Item = (&ast::Query, Span)> {
    program
        .declarations
        .iter()
        .filter_map(|declaration| match &declaration.kind {
            ast::DeclarationKind::Query(query) => Some((&**query, declaration.span)),
            _ => None,
        })
}

impl<'a> Lowerer<'a> {
    pub(super) fn queries(&mut self, program: &'a Program) {
        let queries: Vec<_> = match program.queries.as_slice() {
            [] => declared_queries(program).collect(),
            given => given
                .iter()
                .map(|query| (query, query.question.span))
                .collect(),
        };
        self.check_distinct(queries.iter().filter_map(|(query, _)| query.name.as_ref()));
        let mut unnamed = 0;
        for (syntax, span) in queries {
            unnamed += usize::from(syntax.name.is_none());
            let name = syntax
                .name
                .as_ref()
                .map_or_else(|| format!("#{unnamed}"), |name| name.text.clone());
            let query = self.in_scope(GLOBAL, |this| this.query(syntax, name, span));
            let query = self.settled(query, span);
            self.model.queries.extend(query);
        }
    }

    fn query(&mut self, syntax: &'a ast::Query, name: String, span: Span) -> Lowered<Query> {
        self.frame.site = Site::Start;
        let question = self.question(&syntax.question);
        let group = self.optional(syntax.group.as_ref(), |this, group| {
            let meaning = this.meaning(group)?;
            this.labelled(this.spelling(group.span), meaning, group.span)
        });
        let start = self.statements(&syntax.start);
        self.check_distinct(syntax.settings.iter().map(|setting| &setting.key));
        let settings = self.each(&syntax.settings, Self::setting);
        Ok(Query {
            name,
            question: question?,
            group: group?,
            start: start?,
            settings: settings?,
            span,
        })
    }

    pub(super) fn as_asked(&self, syntax: &'a ast::Expression) -> Option<Asked<'a>> {
        let Syntax::Call(callee, arguments) = &syntax.ungrouped().kind else {
            return None;
        };
        let name = self
            .builtin_name(callee)
            .filter(|name| NAMES.contains(name))?;
        Some(Asked {
            name,
            arguments,
            span: syntax.span,
        })
    }

    pub(super) fn question(&mut self, syntax: &'a ast::Expression) -> Lowered<Question> {
        match self.as_asked(syntax) {
            Some(asked) if asked.name == "Distribution" => {
                self.check_arity(asked.name, 1, asked.arguments.len(), asked.span)?;
                return self
                    .measure(&asked.arguments[0])
                    .map(Question::Distribution);
            }
            Some(asked) => return self.quantity(asked).map(Question::Value),
            None => {}
        }
        let Syntax::Compare(left, comparison, right) = &syntax.ungrouped().kind else {
            return Err(self.not_a_question(syntax));
        };
        match (self.as_asked(left), self.as_asked(right)) {
            (None, None) => Err(self.not_a_question(syntax)),
            _ if matches!(comparison, Comparison::Equal | Comparison::NotEqual) => Err(self
                .hinted(
                    syntax.span,
                    "a requirement cannot test for equality",
                    "compare with `<`, `<=`, `>=` or `>`",
                )),
            (Some(asked), None) => self.requirement(asked, *comparison, right, syntax.span),
            (None, Some(asked)) => {
                self.requirement(asked, comparison.mirrored(), left, syntax.span)
            }
            (Some(left), Some(right)) => match [self.quantity(left), self.quantity(right)] {
                [
                    Ok(Quantity::Probability(left)),
                    Ok(Quantity::Probability(right)),
                ] => Ok(Question::Comparison(left, *comparison, right)),
                [Ok(_), Ok(_)] => Err(self.hinted(
                    syntax.span,
                    "only two probabilities can be compared with each other",
                    "for two means, write `Mean(a - b) >= 0`",
                )),
                _ => Err(Reported),
            },
        }
    }

    fn not_a_question(&mut self, syntax: &ast::Expression) -> Reported {
        let error = Diagnostic::error(
            syntax.span,
            "expected `Pr`, `Mean`, `Quantile`, `Distribution` or `Steady`",
        );
        let text = self.excerpt(syntax.span);
        let word = text
            .split(|letter: char| !letter.is_alphanumeric())
            .next()
            .unwrap_or(text);
        self.report(match word {
            "P" | "Prob" | "eventually" | "always" => {
                error.with_hint("write `Pr(eventually[0, t] condition)`")
            }
            "E" | "R" => error.with_hint("write `Mean(at[t](value))`"),
            "S" => error.with_hint("write `Steady(value)`"),
            _ if NAMES.iter().any(|name| text.contains(&format!("{name}("))) => {
                error.with_note("a query is one of these, alone or compared with a constant")
            }
            _ => error.with_suggestion(word, NAMES),
        })
    }

    fn quantity(
        &mut self,
        Asked {
            name,
            arguments,
            span,
        }: Asked<'a>,
    ) -> Lowered<Quantity> {
        match (name, arguments) {
            ("Pr", [formula]) => self.formula(formula).map(Quantity::Probability),
            ("Mean", [measure]) => self.measure(measure).map(Quantity::Mean),
            ("Steady", [value]) => self.measured(value).map(Quantity::Steady),
            ("Quantile", [level, measure]) => match (
                self.constant_real(level, "a quantile's level"),
                self.measure(measure),
            ) {
                (Ok(value), _) if value <= 0.0 || value >= 1.0 => Err(self.error(
                    level.span,
                    "a quantile's level lies strictly between 0 and 1",
                )),
                (level, measure) => Ok(Quantity::Quantile(level?, measure?)),
            },
            ("Distribution", _) => Err(self.error(span, "a distribution cannot be compared")),
            ("Quantile", _) => self
                .check_arity("Quantile(level, m)", 2, arguments.len(), span)
                .and(Err(Reported)),
            _ => self
                .check_arity(name, 1, arguments.len(), span)
                .and(Err(Reported)),
        }
    }

    fn requirement(
        &mut self,
        asked: Asked<'a>,
        comparison: Comparison,
        bound: &'a ast::Expression,
        span: Span,
    ) -> Lowered<Question> {
        let (quantity, threshold) = (
            self.quantity(asked),
            self.constant_real(bound, "a threshold"),
        );
        let (quantity, threshold) = (quantity?, threshold?);
        if asked.name == "Pr" && !(0.0..=1.0).contains(&threshold) {
            return Err(self.error(bound.span, "a probability lies between 0 and 1"));
        }
        Ok(Question::Requirement(Requirement {
            quantity,
            comparison,
            threshold,
            span,
        }))
    }

    fn setting(&mut self, setting: &'a ast::Setting) -> Lowered<Setting> {
        let key = &setting.key;
        let (value, last) = match &setting.value {
            ast::SettingValue::WithUnit(text) => (SettingValue::Text(text.text.clone()), text.span),
            ast::SettingValue::Percentage(number) => {
                let percent = Value::Real(self.constant_real(number, "a percentage")?);
                (SettingValue::Text(format!("{percent}%")), number.span)
            }
            ast::SettingValue::Expression(value) => {
                (self.setting_value(&key.text, value)?, value.span)
            }
        };
        Ok(Setting {
            key: key.text.clone(),
            value,
            span: key.span.to(last),
        })
    }

    fn setting_value(&mut self, key: &str, syntax: &'a ast::Expression) -> Lowered<SettingValue> {
        if key == "importance" {
            return self.measured(syntax).map(SettingValue::Expression);
        }
        if let Syntax::Text(text) = &syntax.kind {
            return Ok(SettingValue::Text(text.clone()));
        }
        // A model may well have a variable named `split` or `exact`.
        if let Some(word) = syntax
            .as_name()
            .filter(|word| key == "method" || !self.is_declared(word))
        {
            return Ok(SettingValue::Text(word.to_owned()));
        }
        let meaning = self.meaning(syntax)?;
        if meaning.is_scalar() {
            let value = self
                .read(meaning.clone(), "a value", syntax.span)?
                .expression;
            if self.purities.of(&self.model, &value).reads.is_some() {
                return self
                    .require_pure(&value, "a setting")
                    .map(|()| SettingValue::Expression(value));
            }
        }
        let texts = self.each(meaning.leaves(), |this, leaf| {
            let Scalar { expression, sort } = this.read(leaf.clone(), "a value", syntax.span)?;
            let value = this.evaluate(&expression, "this setting")?;
            Ok(this.model.show(sort.domain(), value))
        })?;
        Ok(SettingValue::Text(texts.join(",")))
    }

    pub(super) fn watches(&mut self, watches: &'a [ast::Expression]) -> Vec<Labelled> {
        let columns = self.each(watches, |this, watch| {
            let meaning = this.meaning(watch)?;
            this.columns(this.excerpt(watch.span).to_owned(), meaning, watch.span)
        });
        self.settled(columns, Span::NONE)
            .unwrap_or_default()
            .concat()
    }

    /// One for a scalar, and one for each element of an array.
    fn columns(&mut self, name: String, meaning: Meaning, span: Span) -> Lowered<Vec<Labelled>> {
        let Some(extent) = meaning.extent() else {
            return Ok(vec![self.labelled(name, meaning, span)?]);
        };
        let items = self.items_of(&meaning, span)?;
        let columns = self.each(items.into_iter().enumerate(), |this, (position, item)| {
            this.columns(this.element_name(&name, extent, position), item, span)
        })?;
        Ok(columns.concat())
    }

    /// An instance stands for its location, which is shown by name.
    fn labelled(&mut self, name: String, meaning: Meaning, span: Span) -> Lowered<Labelled> {
        let automaton = match &meaning {
            Meaning::Instance(scope) => self.scopes[*scope].automaton,
            Meaning::Record(record) => record.automaton,
            _ => None,
        };
        if let Some(automaton) = automaton.map(|automaton| &self.model.automata[automaton])
            && let Some(variable) = automaton.location_variable
        {
            let values = (automaton
                .locations
                .values()
                .map(|location| location.name.clone()))
            .collect();
            let locations = self.model.enumerations.push(Enumeration {
                name: name.clone(),
                values,
            });
            return Ok(Labelled {
                name,
                value: self.model.read(variable, span),
                domain: Domain::Enumeration(locations),
            });
        }
        let Scalar { expression, sort } = self.read(meaning, "a value", span)?;
        self.require_pure(&expression, "a query")?;
        Ok(Labelled {
            name,
            value: expression,
            domain: sort.domain(),
        })
    }
}
