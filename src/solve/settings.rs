//! Settings, from a query's `with` and from the command line.

use super::Method;
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::{Expression, Query, SettingValue};
use crate::rare::svm::Choices;
use crate::sample::Limits;
use crate::stats::{Goal, Precision, Prior};

/// A number, or a percentage of another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    Absolute(f64),
    Share(f64),
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub method: Method,
    /// From `precision` or `samples`.
    pub goal: Option<Goal>,
    confidence: Option<f64>,
    pub budget: Option<u64>,
    pub limits: Limits,
    pub max_states: Option<u64>,
    /// Whether a mean takes the asymptotic interval even though its range is known.
    pub asymptotic: bool,
    /// A text is for whoever loads the model to compile.
    pub importance: Option<SettingValue>,
    pub indifference: Option<Amount>,
    /// The chance of calling a requirement violated that holds.
    pub alpha: Option<f64>,
    /// The chance of saying that a violated requirement holds.
    pub beta: Option<f64>,
    pub bayes_factor: Option<f64>,
    pub learning: Choices,
    /// The method to which `svm` hands its paths.
    pub statistics: Method,
    prior_hits: Option<f64>,
    prior_misses: Option<f64>,
    given: Vec<&'static Key>,
}

#[derive(Debug)]
struct Key {
    name: &'static str,
    expected: &'static str,
    /// None for a bad value.
    set: fn(&mut Settings, &str) -> Option<()>,
    /// The methods that heed it. Empty for all.
    methods: &'static [Method],
}

const ESTIMATORS: &[Method] = &[
    Method::Mc,
    Method::Apmc,
    Method::Biet,
    Method::Adaptive,
    Method::Ce,
    Method::Split,
    Method::Svm,
    Method::Exact,
    Method::Classes,
];
const TESTS: &[Method] = &[Method::Ssp, Method::Sprt, Method::Adaptive];
const BAYESIAN: &[Method] = &[Method::Biet, Method::Bht, Method::Adaptive];

static KEYS: [Key; 20] = [
    Key {
        name: "method",
        expected: "auto, mc, apmc, biet, ssp, sprt, bht, adaptive, ce, split, svm, exact or classes",
        set: |settings, text| {
            let method = Method::ALL.into_iter().find(|method| method.name() == text);
            method.map(|method| settings.method = method)
        },
        methods: &[],
    },
    Key {
        name: "precision",
        expected: "a positive half-width such as 0.01, or a percentage below 100%",
        set: |settings, text| {
            let precision = match amount(text)? {
                Amount::Absolute(half_width) => Precision::absolute(half_width),
                Amount::Share(share) => Precision::relative(share),
            };
            put(&mut settings.goal, Some(Goal::Precision(precision)))
        },
        methods: ESTIMATORS,
    },
    Key {
        name: "samples",
        expected: "a positive whole number",
        set: |settings, text| {
            let paths = count(text).filter(|&paths| paths < u64::MAX);
            put(&mut settings.goal, paths.map(Goal::Paths))
        },
        methods: ESTIMATORS,
    },
    Key {
        name: "confidence",
        expected: "at least 0.5 and below 1, such as 0.95 or 95%",
        set: |settings, text| {
            put(
                &mut settings.confidence,
                share(text).filter(|&level| level >= 0.5),
            )
        },
        methods: &[],
    },
    Key {
        name: "budget",
        expected: "a positive whole number of steps, or inf",
        set: |settings, text| put(&mut settings.budget, count(text)),
        methods: &[],
    },
    Key {
        name: "max_steps",
        expected: "a positive whole number of steps, or inf",
        set: |settings, text| put(&mut settings.limits.max_steps, count(text)),
        methods: &[],
    },
    Key {
        name: "max_states",
        expected: "a positive whole number of states",
        set: |settings, text| put(&mut settings.max_states, count(text)),
        methods: &[Method::Exact, Method::Classes],
    },
    Key {
        name: "step",
        expected: "a positive length of time",
        set: |settings, text| put(&mut settings.limits.solver_step, positive(text)),
        methods: &[],
    },
    Key {
        name: "asymptotic",
        expected: "true or false",
        set: |settings, text| text.parse().ok().map(|value| settings.asymptotic = value),
        methods: &[Method::Mc],
    },
    Key {
        name: "importance",
        expected: "an expression over the state",
        set: |settings, text| {
            put(
                &mut settings.importance,
                Some(SettingValue::Text(text.into())),
            )
        },
        methods: &[Method::Ce, Method::Split],
    },
    Key {
        name: "indifference",
        expected: "a positive half-width such as 0.001, or a percentage below 100%",
        set: |settings, text| put(&mut settings.indifference, amount(text)),
        methods: TESTS,
    },
    Key {
        name: "alpha",
        expected: "an error rate between 0 and 0.5",
        set: |settings, text| put(&mut settings.alpha, share(text).filter(|&rate| rate <= 0.5)),
        methods: TESTS,
    },
    Key {
        name: "beta",
        expected: "an error rate between 0 and 0.5",
        set: |settings, text| put(&mut settings.beta, share(text).filter(|&rate| rate <= 0.5)),
        methods: TESTS,
    },
    Key {
        name: "bayes_factor",
        expected: "a number above 1",
        set: |settings, text| {
            put(
                &mut settings.bayes_factor,
                positive(text).filter(|&factor| factor > 1.0),
            )
        },
        methods: &[Method::Bht, Method::Adaptive],
    },
    Key {
        name: "prior_hits",
        expected: "a number from 0.001 to 1e15",
        set: |settings, text| put(&mut settings.prior_hits, prior_count(text)),
        methods: BAYESIAN,
    },
    Key {
        name: "prior_misses",
        expected: "a number from 0.001 to 1e15",
        set: |settings, text| put(&mut settings.prior_misses, prior_count(text)),
        methods: BAYESIAN,
    },
    Key {
        name: "audit",
        expected: "0, or a share from 0.001 to 1",
        set: |settings, text| {
            let is_allowed = |audit: &f64| *audit == 0.0 || (1e-3..=1.0).contains(audit);
            let audit = share(text).or(text.trim().parse().ok());
            put(&mut settings.learning.audit, audit.filter(is_allowed))
        },
        methods: &[Method::Svm],
    },
    Key {
        name: "split_time",
        expected: "a positive time",
        set: |settings, text| put(&mut settings.learning.split_time, positive(text)),
        methods: &[Method::Svm],
    },
    Key {
        name: "margin",
        expected: "a number that is not negative",
        set: |settings, text| {
            let margin = text.trim().parse().ok().filter(|&margin| margin >= 0.0);
            put(&mut settings.learning.margin, margin)
        },
        methods: &[Method::Svm],
    },
    Key {
        name: "statistics",
        expected: "mc, biet or adaptive",
        set: |settings, text| {
            let mut methods = [Method::Mc, Method::Biet, Method::Adaptive].into_iter();
            let method = methods.find(|method| method.name() == text);
            method.map(|method| settings.statistics = method)
        },
        methods: &[Method::Svm],
    },
];

fn put<T>(place: &mut Option<T>, value: Option<T>) -> Option<()> {
    value.map(|value| *place = Some(value))
}

fn positive(text: &str) -> Option<f64> {
    let number: f64 = text.trim().parse().ok()?;
    (number.is_normal() && number > 0.0).then_some(number)
}

fn prior_count(text: &str) -> Option<f64> {
    positive(text).filter(|count| (1e-3..=1e15).contains(count))
}

/// Takes `1e6` too. Infinity is the greatest count.
fn count(text: &str) -> Option<u64> {
    let number: f64 = text.replace('_', "").parse().ok()?;
    (number >= 1.0 && number == number.floor()).then_some(number as u64)
}

fn amount(text: &str) -> Option<Amount> {
    let Some(percent) = text.strip_suffix('%') else {
        return positive(text).map(Amount::Absolute);
    };
    // Moving the point in the text keeps 99.9% exactly 0.999.
    let share = positive(&format!("{}e-2", percent.trim()))
        .or(positive(percent).map(|percent| percent / 100.0))?;
    (share < 1.0).then_some(Amount::Share(share))
}

fn share(text: &str) -> Option<f64> {
    let (Amount::Absolute(share) | Amount::Share(share)) = amount(text)?;
    (share < 1.0).then_some(share)
}

impl Settings {
    /// Each key, with what its value must be.
    pub fn keys() -> impl Iterator<Item = (&'static str, &'static str)> {
        KEYS.iter().map(|key| (key.name, key.expected))
    }

    /// The words that a key takes, as opposed to numbers.
    pub fn words_for(name: &str) -> impl Iterator<Item = &'static str> {
        KEYS.iter()
            .filter(move |key| key.name == name)
            .flat_map(|key| {
                key.expected.split([' ', ',']).filter(|word| {
                    word.starts_with(char::is_alphabetic)
                        && (key.set)(&mut Self::default(), word).is_some()
                })
            })
    }

    /// The query's own settings, and then the overrides.
    pub fn new(query: Option<&Query>, overrides: &[(String, String)]) -> Result<Self, Diagnostic> {
        let mut settings = Settings::default();
        let own = query.iter().flat_map(|query| &query.settings);
        settings.apply(
            own.map(|setting| (setting.key.as_str(), setting.value.clone(), setting.span)),
        )?;
        let overrides = overrides.iter();
        settings.apply(
            overrides
                .map(|(key, text)| (key.as_str(), SettingValue::Text(text.clone()), Span::NONE)),
        )?;
        Ok(settings)
    }

    fn apply<'a>(
        &mut self,
        entries: impl Iterator<Item = (&'a str, SettingValue, Span)>,
    ) -> Result<(), Diagnostic> {
        let earlier = self.given.len();
        for (name, value, span) in entries {
            let key = KEYS
                .iter()
                .find(|key| key.name == name)
                .ok_or_else(|| unknown(name, span))?;
            let (is_set, found) = match value {
                SettingValue::Text(text) => ((key.set)(self, &text), format!("`{text}`")),
                expression => (
                    put(
                        &mut self.importance,
                        (name == "importance").then_some(expression),
                    ),
                    "an expression over the state".into(),
                ),
            };
            is_set.ok_or_else(|| {
                Diagnostic::error(
                    span,
                    format!("expected `{name}` to be {}, found {found}", key.expected),
                )
            })?;
            let has = |name| self.given[earlier..].iter().any(|key| key.name == name);
            if has(name) {
                return Err(Diagnostic::error(span, format!("`{name}` is set twice")));
            }
            if (name == "samples" && has("precision")) || (name == "precision" && has("samples")) {
                return Err(Diagnostic::error(
                    span,
                    "`samples` and `precision` contradict each other",
                )
                .with_hint("either fix the number of paths, or let the precision decide it"));
            }
            self.given.push(key);
        }
        Ok(())
    }

    pub fn confidence(&self) -> f64 {
        self.confidence.unwrap_or(0.95)
    }

    /// The chance that an interval misses.
    pub fn risk(&self) -> f64 {
        1.0 - self.confidence()
    }

    /// A real, if the user gave one.
    pub fn importance(&self) -> Result<Option<&Expression>, Diagnostic> {
        match &self.importance {
            None => Ok(None),
            Some(SettingValue::Expression(importance)) => Ok(Some(importance)),
            Some(SettingValue::Text(text)) => Err(Diagnostic::usage(
                "`importance` must be compiled with the model",
            )
            .with_hint(format!("end the query with `with importance = {text}`"))),
        }
    }

    /// None unless the user gave one.
    pub fn prior(&self) -> Option<Prior> {
        self.prior_hits.or(self.prior_misses).map(|_| Prior {
            hits: self.prior_hits.unwrap_or(Prior::UNIFORM.hits),
            misses: self.prior_misses.unwrap_or(Prior::UNIFORM.misses),
        })
    }

    pub(super) fn remarks_on_unused(&self, method: Method) -> Vec<String> {
        let is_unused = |key: &&Key| {
            let is_given = self.given.iter().any(|given| given.name == key.name);
            let is_passed_on = method == Method::Svm && key.methods.contains(&self.statistics);
            is_given && !key.methods.is_empty() && !key.methods.contains(&method) && !is_passed_on
        };
        let remark = |key: &Key| format!("`{}` has no effect on `{}`", key.name, method.name());
        KEYS.iter().filter(is_unused).map(remark).collect()
    }
}

fn unknown(name: &str, span: Span) -> Diagnostic {
    let names: Vec<&str> = KEYS.iter().map(|key| key.name).collect();
    Diagnostic::error(span, format!("there is no setting `{name}`"))
        .with_note(format!("the settings are {}", names.join(", ")))
        .with_suggestion(name, names)
}
