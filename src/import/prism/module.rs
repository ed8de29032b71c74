//! Modules and their copies: variables and commands.

use std::collections::{HashMap, HashSet};

use super::ast::{self, Body, Range};
use super::system::Behaviour;
use crate::diagnostic::Diagnostic;
use crate::import::chain::{Chain, Command, Frame, Item, Lowered, Meaning, Name, Term, mistake};
use crate::ir::{
    Automaton, AutomatonId, Domain, Expression, ExpressionKind, Outcome, PrimaryMap, Role, Target,
    Type, Update, Value, Variable, VariableId,
};

pub struct Module<'a> {
    pub name: &'a Name,
    automaton: AutomatonId,
    variables: &'a [ast::Variable],
    commands: &'a [ast::Command],
    renaming: HashMap<String, Name>,
}

/// The module that alone may assign to a variable. A global has none.
pub type Owners = HashMap<VariableId, AutomatonId>;

pub fn instantiate<'a>(chain: &mut Chain, modules: &'a [(Name, Body)]) -> Vec<Module<'a>> {
    chain.require_distinct("the module ", modules.iter().map(|(name, _)| name));
    let bodies = modules
        .iter()
        .map(|(name, body)| (name.text.as_str(), body))
        .collect();
    (modules.iter())
        .filter_map(|(name, body)| chain.attempt(|chain| Module::new(chain, name, body, &bodies)))
        .collect()
}

/// `block` is the model's `init ... endinit`.
pub fn add_variables(
    chain: &mut Chain,
    globals: &[ast::Variable],
    modules: &[Module],
    block: Option<&Term>,
) -> Owners {
    let locals = (modules.iter()).flat_map(|module| {
        module
            .variables
            .iter()
            .map(move |variable| (variable, Some(module)))
    });
    let mut owners = Owners::new();
    for (variable, module) in globals
        .iter()
        .map(|variable| (variable, None))
        .chain(locals)
    {
        if chain.is_hopeless() {
            break;
        }
        let frame = module.map_or(Frame::default(), Module::frame);
        let (name, id) = (
            frame.rename(&variable.name),
            chain.model.variables.next_key(),
        );
        let added = add_variable(chain, &name, variable, block, frame);
        chain.attempt(|_| added.clone());
        let meaning = added.map_or_else(Meaning::Broken, |read| {
            Meaning::Variable(Item::Scalar(read))
        });
        chain.declare(None, &name, meaning);
        owners.extend(
            module
                .filter(|_| chain.model.variables.is_valid(id))
                .map(|module| (id, module.automaton)),
        );
    }
    owners
}

fn add_variable(
    chain: &mut Chain,
    name: &Name,
    variable: &ast::Variable,
    block: Option<&Term>,
    frame: Frame,
) -> Lowered<Expression> {
    let domain = match &variable.range {
        Range::Bool => Domain::Bool,
        Range::Int => Domain::INT,
        Range::Between(ends) => chain.bounded(ends.each_ref().map(Some), frame)?,
    };
    let initial = match (&variable.initial, block, domain) {
        (Some(term), Some(block), _) => {
            let message = "a model with an `init` block gives no variable a value of its own";
            let error = Diagnostic::error(term.span, message);
            return Err(error.with_label(block.span, "the block is here").into());
        }
        (Some(term), None, _) => {
            Some((chain.constant(term, domain.value_type(), frame)?, term.span))
        }
        (None, Some(_), _) => None,
        (None, None, Domain::Int { low, .. }) if domain != Domain::INT => {
            Some((Value::Int(low), name.span))
        }
        (None, None, _) => Some((Value::from_word(domain.value_type(), 0), name.span)),
    };
    let variable = Variable {
        name: name.text.clone(),
        domain,
        role: Role::State,
        owner: None,
        span: name.span,
    };
    chain.add_variable(variable, initial)
}

impl<'a> Module<'a> {
    fn new(
        chain: &mut Chain,
        name: &'a Name,
        body: &'a Body,
        bodies: &HashMap<&str, &'a Body>,
    ) -> Lowered<Self> {
        let (original, pairs) = match body {
            Body::Own { .. } => (body, None),
            Body::Copy { base, renaming } => {
                let original = bodies.get(base.text.as_str()).ok_or_else(|| {
                    Diagnostic::error(base.span, format!("unknown module `{}`", base.text))
                        .with_suggestion(&base.text, bodies.keys().copied())
                })?;
                (*original, Some(renaming))
            }
        };
        let Body::Own {
            variables,
            commands,
        } = original
        else {
            return mistake(
                name.span,
                "this module copies a module that is itself a copy",
            );
        };
        let renaming = pairs
            .map(|pairs| renaming(chain, pairs))
            .unwrap_or_default();
        let is_kept = |variable: &&ast::Variable| !renaming.contains_key(&variable.name.text);
        if let Some(kept) = pairs.and(variables.iter().find(is_kept)) {
            return mistake(
                name.span,
                format!("this copy must rename the variable `{}`", kept.name.text),
            );
        }
        let automaton = chain.model.automata.push(Automaton {
            name: name.text.clone(),
            is_net: false,
            location_variable: None,
            locations: PrimaryMap::new(),
            span: name.span,
        });
        Ok(Self {
            name,
            automaton,
            variables,
            commands,
            renaming,
        })
    }

    fn frame(&self) -> Frame<'_> {
        Frame {
            renaming: Some(&self.renaming),
            ..Frame::default()
        }
    }

    pub fn add_commands(&self, chain: &mut Chain, owners: &Owners) -> Behaviour {
        let mut commands = Vec::new();
        for (index, command) in self.commands.iter().enumerate() {
            let action = (command.action.as_ref()).map(|action| self.frame().rename(action).text);
            let name = action
                .clone()
                .unwrap_or_else(|| format!("command_{}", index + 1));
            let added = chain.attempt(|chain| {
                let command = self.command(chain, &name, command, owners)?;
                chain.add_command(command)
            });
            commands.extend(added.map(|index| (action, index)));
            if chain.is_hopeless() {
                break;
            }
        }
        Behaviour::of_module(commands)
    }

    fn command(
        &self,
        chain: &mut Chain,
        name: &str,
        command: &ast::Command,
        owners: &Owners,
    ) -> Lowered<Command> {
        let guard = chain.typed(&command.guard, Type::Bool, self.frame())?;
        let outcomes = command
            .updates
            .iter()
            .map(|update| self.outcome(chain, update, owners));
        let mut outcomes = outcomes.collect::<Lowered<Vec<_>>>()?;
        let one = Expression::real(1.0);
        let rate = match &mut outcomes[..] {
            _ if chain.model.is_discrete_time => one,
            [only] => std::mem::replace(&mut only.weight, one),
            several => Expression::sum(several.iter().map(|one| one.weight.clone()).collect()),
        };
        let name = format!("{}.{name}", self.name.text);
        Ok(Command::new(
            name,
            (self.automaton, None),
            guard,
            rate,
            outcomes,
            command.span,
        ))
    }

    fn outcome(
        &self,
        chain: &mut Chain,
        update: &ast::Update,
        owners: &Owners,
    ) -> Lowered<Outcome> {
        let mut outcome = Outcome::idle(update.span);
        if let Some(weight) = &update.weight {
            outcome.weight = chain.typed(weight, Type::Real, self.frame())?;
        }
        let mut assigned = HashSet::new();
        for ast::Assignment {
            target,
            value,
            span,
        } in &update.assignments
        {
            let variable = self.target(chain, target, owners)?;
            let Variable { name, domain, .. } = &chain.model.variables[variable];
            if !assigned.insert(variable) {
                return mistake(
                    target.span,
                    format!("this update assigns to `{name}` twice"),
                );
            }
            outcome.updates.push(Update {
                target: Target::Variable(variable),
                value: chain.typed(value, domain.value_type(), self.frame())?,
                span: *span,
            });
        }
        Ok(outcome)
    }

    fn target(&self, chain: &mut Chain, target: &Name, owners: &Owners) -> Lowered<VariableId> {
        let Name { text, span } = self.frame().rename(target);
        let symbol = chain.resolve(None, &text, span)?;
        let variable = match chain.meaning(symbol) {
            Meaning::Variable(Item::Scalar(read))
                if let ExpressionKind::Variable(id) = read.kind =>
            {
                id
            }
            Meaning::Broken(problem) => return Err(problem.clone()),
            _ => return mistake(span, format!("`{text}` is no variable")),
        };
        match owners.get(&variable) {
            Some(&owner) if owner != self.automaton => {
                let (module, owner) = (&self.name.text, &chain.model.automata[owner].name);
                mistake(
                    target.span,
                    format!("`{module}` cannot assign to `{text}`, which belongs to `{owner}`"),
                )
            }
            _ => Ok(variable),
        }
    }
}

fn renaming(chain: &mut Chain, pairs: &[(Name, Name)]) -> HashMap<String, Name> {
    chain.require_distinct("the new name of ", pairs.iter().map(|(old, _)| old));
    for (old, _) in pairs {
        let symbol = chain.find(None, &old.text);
        if symbol.is_some_and(|symbol| matches!(chain.meaning(symbol), Meaning::Formula(_))) {
            let warning = Diagnostic::warning(old.span, "renaming a formula has no effect")
                .with_note("a formula is expanded first, and the names in it are renamed");
            chain.report(warning);
        }
    }
    pairs
        .iter()
        .map(|(old, new)| (old.text.clone(), new.clone()))
        .collect()
}
