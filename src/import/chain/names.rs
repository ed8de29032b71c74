//! Declarations, and what a name means where it stands.

use std::collections::HashMap;
use std::rc::Rc;

use super::*;
use crate::ir::{AutomatonId, Domain, PrimaryMap, Type, typed_id};

typed_id!(SymbolId);

#[derive(Clone, Copy, Debug)]
pub struct Declared {
    pub base: Type,
    pub dimensions: usize,
}

impl From<Type> for Declared {
    fn from(base: Type) -> Self {
        Self {
            base,
            dimensions: 0,
        }
    }
}

#[derive(Clone)]
pub enum Meaning {
    /// Computed when it is first needed, and from then on a `Value`.
    Constant(Declared, Option<Rc<Term>>),
    Value(Item),
    Formula(Rc<Term>),
    Variable(Item),
    /// No part of the state: it has the value that a current location gives it, or else `initial`.
    Transient {
        initial: Item,
        definitions: Rc<Vec<Definition>>,
    },
    /// Its declaration has an error.
    Broken(Problem),
}

/// The value that one location gives to a transient variable.
#[derive(Clone)]
pub struct Definition {
    pub automaton: AutomatonId,
    pub is_there: Expression,
    pub value: Rc<Term>,
}

#[derive(Clone)]
pub enum Function {
    BuiltIn(Operator),
    Defined {
        parameters: Rc<[(String, Declared)]>,
        result: Declared,
        body: Rc<Term>,
    },
}

struct Symbol {
    name: Name,
    owner: Option<AutomatonId>,
    meaning: Meaning,
}

/// An automaton's own names hide the global ones, which have no owner.
type Key = (Option<AutomatonId>, String);

#[derive(Default)]
pub struct Names {
    symbols: PrimaryMap<SymbolId, Symbol>,
    values: HashMap<Key, SymbolId>,
    functions: HashMap<Key, Function>,
    labels: HashMap<String, (Span, Rc<Term>)>,
    /// The definitions that are being expanded, to find those that use themselves.
    open: HashSet<Span>,
    /// For those that lead to a cycle, where it was found, so that it is reported once.
    cycles: HashMap<Span, Span>,
}

/// Where a term stands.
#[derive(Clone, Copy, Default)]
pub struct Frame<'a> {
    pub automaton: Option<AutomatonId>,
    /// That of a module which copies another.
    pub renaming: Option<&'a HashMap<String, Name>>,
    /// Inside a step: values that replace those of the state.
    pub assigned: Option<&'a HashMap<SymbolId, Item>>,
    /// Parameters and indices, the innermost last.
    pub bindings: &'a [(String, Item)],
}

impl<'a> Frame<'a> {
    pub fn within(automaton: Option<AutomatonId>) -> Self {
        Self {
            automaton,
            ..Self::default()
        }
    }

    pub fn rename(self, name: &Name) -> Name {
        let renamed = self.renaming.and_then(|renaming| renaming.get(&name.text));
        renamed.unwrap_or(name).clone()
    }
}

pub(super) fn declared_twice(what: &str, name: &Name, earlier: Span) -> Diagnostic {
    Diagnostic::error(
        name.span,
        format!("{what}`{}` is declared twice", name.text),
    )
    .with_label(earlier, "first here")
}

impl Chain {
    pub fn declare(
        &mut self,
        owner: Option<AutomatonId>,
        name: &Name,
        meaning: Meaning,
    ) -> SymbolId {
        let symbol = self.names.symbols.push(Symbol {
            name: name.clone(),
            owner,
            meaning,
        });
        let first = *(self.names.values.entry((owner, name.text.clone()))).or_insert(symbol);
        if first != symbol {
            let earlier = self.names.symbols[first].name.span;
            self.report(declared_twice("", name, earlier));
        }
        symbol
    }

    /// Reports each name that an earlier one has too. `what` ends in a space.
    pub fn require_distinct<'a>(&mut self, what: &str, names: impl IntoIterator<Item = &'a Name>) {
        let mut seen = HashMap::new();
        for name in names {
            if let Some(earlier) = seen.insert(&name.text, name.span) {
                self.report(declared_twice(what, name, earlier));
            }
        }
    }

    pub fn declare_function(&mut self, owner: Option<AutomatonId>, name: &str, body: Function) {
        self.names.functions.insert((owner, name.into()), body);
    }

    pub fn declare_label(&mut self, name: &Name, value: Rc<Term>) {
        if matches!(name.text.as_str(), "init" | "deadlock") {
            let message = format!("the label `{}` is built in", name.text);
            self.report(Diagnostic::error(name.span, message));
        } else if let Some((earlier, _)) =
            (self.names.labels).insert(name.text.clone(), (name.span, value))
        {
            self.report(declared_twice("the label or property ", name, earlier));
        }
    }

    /// Lets properties name the variables of automata, where that is not ambiguous.
    pub fn publish_locals(&mut self) {
        let mut unique: HashMap<&str, Option<SymbolId>> = HashMap::new();
        for (id, symbol) in &self.names.symbols {
            (unique.entry(&symbol.name.text))
                .and_modify(|found| *found = None)
                .or_insert(Some(id));
        }
        let global = |(name, id): (&str, Option<SymbolId>)| Some(((None, name.to_owned()), id?));
        self.names
            .values
            .extend(unique.into_iter().filter_map(global));
    }

    pub fn meaning(&mut self, symbol: SymbolId) -> &mut Meaning {
        &mut self.names.symbols[symbol].meaning
    }

    pub fn find(&self, owner: Option<AutomatonId>, name: &str) -> Option<SymbolId> {
        let of = |owner| self.names.values.get(&(owner, name.to_owned())).copied();
        of(owner).or_else(|| of(None))
    }

    pub fn resolve(&self, owner: Option<AutomatonId>, name: &str, span: Span) -> Lowered<SymbolId> {
        self.find(owner, name).ok_or_else(|| {
            let known = self.names.values.keys();
            let known = known.filter(|(of, _)| of.is_none() || *of == owner);
            let error = Diagnostic::error(span, format!("unknown name `{name}`"));
            match self.names.labels.contains_key(name) {
                true => error.with_hint(format!("a label stands in quotes: `\"{name}\"`")),
                false => error.with_suggestion(name, known.map(|(_, name)| name.as_str())),
            }
            .into()
        })
    }

    /// Gives constants the values of `-D`.
    pub fn override_constants(&mut self, values: &[(String, String)]) {
        for (name, text) in values {
            self.attempt(|chain| chain.override_constant(name, text));
        }
    }

    fn override_constant(&mut self, name: &str, text: &str) -> Lowered<()> {
        let is_constant = |symbol: &&mut Symbol| matches!(symbol.meaning, Meaning::Constant(..));
        let constants = self.names.symbols.values_mut().filter(is_constant);
        let (found, others): (Vec<_>, Vec<_>) = constants.partition(|one| one.name.text == name);
        let Some(Symbol {
            name: Name { span, .. },
            meaning: Meaning::Constant(declared, value),
            ..
        }) = found.into_iter().next()
        else {
            let names = others.iter().map(|symbol| symbol.name.text.as_str());
            let error = Diagnostic::unknown_constant(name);
            return Err(error.with_suggestion(name, names).into());
        };
        let Some(given) = parse_value(text.trim(), *declared) else {
            let expected = match declared.dimensions {
                0 => operator::described(declared.base),
                _ => "an array",
            };
            return mistake(*span, format!("`-D {name}={text}`: expected {expected}"));
        };
        *value = Some(Rc::new(Term::literal(given, *span)));
        Ok(())
    }

    pub(super) fn named(&mut self, name: &str, span: Span, frame: Frame) -> Lowered<Item> {
        if let Some((_, item)) = frame.bindings.iter().rfind(|(bound, _)| bound == name) {
            return self.copy(item, span);
        }
        // Formulas are expanded before a module is renamed.
        let is_formula = |symbol| matches!(self.names.symbols[symbol].meaning, Meaning::Formula(_));
        let renamed = frame.renaming.and_then(|renaming| renaming.get(name));
        if let Some(other) = renamed.filter(|_| !self.find(None, name).is_some_and(is_formula)) {
            let symbol = self.resolve(None, &other.text, other.span)?;
            return self.read(symbol, span, Frame::default());
        }
        self.read(self.resolve(frame.automaton, name, span)?, span, frame)
    }

    pub fn read(&mut self, symbol: SymbolId, span: Span, frame: Frame) -> Lowered<Item> {
        self.mentioned.insert(symbol);
        if let Some(item) = frame.assigned.and_then(|assigned| assigned.get(&symbol)) {
            return self.copy(item, span);
        }
        let Symbol { name, meaning, .. } = &self.names.symbols[symbol];
        let origin = name.span;
        match meaning.clone() {
            Meaning::Value(item) | Meaning::Variable(item) => Ok(item.at(span)),
            Meaning::Broken(problem) => Err(problem),
            Meaning::Formula(term) => self.expand(origin, |chain| chain.item(&term, frame)),
            Meaning::Constant(_, None) => {
                let message = format!("the constant `{}` has no value", name.text);
                let hint = format!("give it one with `-D {}=VALUE`", name.text);
                let error = Diagnostic::error(origin, message).with_hint(hint);
                Err(Problem::Obstacle(error))
            }
            Meaning::Constant(declared, Some(term)) => {
                let value = self.expand(origin, |chain| {
                    chain.constant_item(&term, declared, Frame::default())
                });
                *self.meaning(symbol) = value.map_or_else(Meaning::Broken, Meaning::Value);
                self.read(symbol, span, frame)
            }
            Meaning::Transient { initial, .. } if frame.assigned.is_some() => Ok(initial.at(span)),
            Meaning::Transient {
                initial,
                definitions,
            } => self.expand(origin, |chain| chain.transient(initial, &definitions, span)),
        }
    }

    fn transient(&mut self, initial: Item, given: &[Definition], span: Span) -> Lowered<Item> {
        let declared = initial.declared();
        let cases = given.iter().map(|definition| {
            if definition.automaton != given[0].automaton {
                let what = "transient variables that locations of several automata set";
                return unsupported(definition.value.span, what);
            }
            let frame = Frame::within(Some(definition.automaton));
            let there = self.typed_item(&definition.value, declared, frame)?;
            Ok((&definition.is_there, there))
        });
        let cases = cases.collect::<Lowered<_>>()?;
        self.last_case(cases, initial.at(span), span)
    }

    /// Expands the definition whose name stands at `origin`.
    pub(super) fn expand<Output>(
        &mut self,
        origin: Span,
        step: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Lowered<Output> {
        let Names { open, cycles, .. } = &mut self.names;
        if !cycles.contains_key(&origin) && !open.insert(origin) {
            cycles.extend(open.iter().map(|&user| (user, origin)));
        }
        if let Some(&cycle) = cycles.get(&origin) {
            return mistake(cycle, "this definition depends on itself");
        }
        let output = step(self);
        self.names.open.remove(&origin);
        output
    }

    /// With the frame in which its body stands.
    pub(super) fn function<'a>(
        &self,
        name: &Name,
        frame: Frame<'a>,
    ) -> Lowered<(Function, Frame<'a>)> {
        let Name { text, span } = frame.rename(name);
        let of = |automaton| {
            let function = self.names.functions.get(&(automaton, text.clone()))?;
            Some((function.clone(), Frame { automaton, ..frame }))
        };
        of(frame.automaton).or_else(|| of(None)).ok_or_else(|| {
            let known = self.names.functions.keys().map(|(_, name)| name.as_str());
            let error = Diagnostic::error(span, format!("unknown function `{text}`"));
            error.with_suggestion(&text, known).into()
        })
    }

    pub(super) fn label_definition(&self, name: &str) -> Option<(Span, Rc<Term>)> {
        self.names.labels.get(name).cloned()
    }

    pub(super) fn label(&mut self, name: &str, span: Span) -> Lowered<Item> {
        if let Some((origin, term)) = self.label_definition(name) {
            return self.expand(origin, |chain| chain.item(&term, Frame::default()));
        }
        let is_transient = |symbol: &SymbolId| {
            matches!(
                self.names.symbols[*symbol].meaning,
                Meaning::Transient { .. }
            )
        };
        let condition = match (name, self.find(None, name).filter(is_transient)) {
            ("init", _) => self.is_initial(),
            ("deadlock", _) => self.is_deadlocked(span)?,
            (_, Some(symbol)) => return self.read(symbol, span, Frame::default()),
            (_, None) => {
                let known = self.names.labels.keys().map(String::as_str);
                let error = Diagnostic::error(span, format!("unknown label `{name}`"));
                return Err(error.with_suggestion(name, known).into());
            }
        };
        self.counted(condition.at(span), span).map(Item::Scalar)
    }

    /// Checks the global constants, formulas and transient variables and the labels, and gives
    /// those that have a scalar value. A label yields to any other name.
    pub fn definitions(&mut self, labels: &[Name]) -> Vec<Labelled> {
        let is_definition = |symbol: &Symbol| {
            symbol.owner.is_none() && !matches!(symbol.meaning, Meaning::Variable(_))
        };
        let symbols = self
            .names
            .symbols
            .iter()
            .filter(|(_, one)| is_definition(one));
        let symbols: Vec<_> = symbols.map(|(id, one)| (id, one.name.clone())).collect();
        let mut found = Vec::new();
        for (symbol, Name { text, span }) in symbols {
            let item = self.examine(|chain| chain.read(symbol, span, Frame::default()));
            if let Some(Item::Scalar(value)) = item {
                found.push((text, value));
            }
        }
        for Name { text, span } in labels {
            let term = Term::new(Kind::Label(text.clone()), *span);
            let value = self.examine(|chain| chain.typed(&term, Type::Bool, Frame::default()));
            let value = value.filter(|_| self.find(None, text).is_none());
            found.extend(value.map(|value| (text.clone(), value)));
        }
        let labelled = |(name, value): (String, Expression)| Labelled {
            name,
            domain: Domain::of(value.value_type),
            value,
        };
        found.into_iter().map(labelled).collect()
    }
}

/// A real may be a fraction.
fn parse_value(text: &str, declared: Declared) -> Option<Value> {
    let real = |text: &str| text.trim().parse::<f64>().ok();
    match declared.base {
        _ if declared.dimensions > 0 => None,
        Type::Bool => text.parse().ok().map(Value::Bool),
        Type::Int => (text.parse().ok())
            .or_else(|| real(text).and_then(operator::whole))
            .map(Value::Int),
        Type::Real => {
            let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
            let value = real(numerator)? / real(denominator)?;
            (!value.is_nan()).then_some(Value::Real(value))
        }
    }
}
