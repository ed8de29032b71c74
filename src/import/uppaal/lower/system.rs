//! The top level: declarations, instantiations and the system line.

use std::rc::Rc;

use super::call::Formal;
use super::declaration::Level;
use super::process::Process;
use super::*;

/// A template, or an instantiation of one, with what its text sees.
#[derive(Clone)]
pub struct Blueprint {
    body: Body,
    view: View,
}

#[derive(Clone)]
enum Body {
    Template(Rc<ast::Template>),
    Instantiation(Rc<ast::Instantiation>),
}

/// What a parameter of a template stands for.
pub enum Argument {
    Reference(Place),
    Values(Vec<Value>),
}

/// Declared priorities, from zero up.
#[derive(Default)]
pub struct Ranks {
    channels: HashMap<ChannelId, i64>,
    /// That of internal edges, and of the channels not listed.
    pub default: i64,
    pub highest: i64,
}

impl Ranks {
    pub fn of(&self, channel: ChannelId) -> i64 {
        self.channels.get(&channel).copied().unwrap_or(self.default)
    }
}

impl Lowerer {
    pub(super) fn document(&mut self, document: &ast::Document) {
        self.attempt(Self::declare_builtins);
        self.open_scope();
        self.declarations(&document.globals, Level::Global);
        let view = self.view;
        self.open_scope();
        for template in &document.templates {
            let blueprint = Blueprint {
                body: Body::Template(template.clone()),
                view,
            };
            self.attempt(|this| this.declare(&template.name, Meaning::Template(blueprint)));
        }
        self.open_scope();
        self.declarations(&document.system, Level::Global);
        if !self.has_errors() {
            self.report_unused_overrides();
        }
        let lines = document
            .system
            .iter()
            .filter_map(|declaration| match declaration {
                ast::Declaration::System(ranks) => Some(ranks),
                _ => None,
            });
        self.attempt(|this| match lines.collect::<Vec<_>>()[..] {
            [] => Err(failure(
                Diagnostic::error(document.span, "the model has no system line")
                    .with_hint("list its processes, as in `system P, Q;`"),
            )),
            [ranks] => this.system(ranks),
            [_, second, ..] => fail(second[0][0].span, "the model has a system line already"),
        });
    }

    fn open_scope(&mut self) {
        self.view = self.scopes.open(Some(self.view));
    }

    pub(super) fn declarations(&mut self, declarations: &[ast::Declaration], level: Level) {
        for declaration in declarations {
            self.attempt(|this| match declaration {
                ast::Declaration::Data(data) => {
                    this.state_data(data, level);
                    Ok(())
                }
                ast::Declaration::Function(function) => {
                    let meaning = this.attempt(|this| this.closure(function));
                    this.declare(&function.name, meaning.unwrap_or(Meaning::Broken))
                }
                ast::Declaration::Instantiation(instantiation) => {
                    let blueprint = Blueprint {
                        body: Body::Instantiation(instantiation.clone()),
                        view: this.view,
                    };
                    this.declare(&instantiation.name, Meaning::Template(blueprint))
                }
                ast::Declaration::ChannelPriorities(ranks) => this.rank_channels(ranks),
                ast::Declaration::System(ranks) if level == Level::Template => {
                    fail(ranks[0][0].span, "a template has no system line")
                }
                ast::Declaration::System(_) | ast::Declaration::Empty => Ok(()),
            });
        }
    }

    fn rank_channels(&mut self, ranks: &[Vec<ast::Expression>]) -> Lowered<()> {
        self.warn_of_priorities(ranks[0][0].span);
        self.ranks.highest = self.ranks.highest.max(ranks.len() as i64);
        for (rank, listed) in (1..)
            .zip(ranks)
            .flat_map(|(rank, all)| all.iter().map(move |one| (rank, one)))
        {
            if matches!(&listed.kind, ast::ExpressionKind::Name(name) if name.text == "default") {
                self.ranks.default = rank;
                continue;
            }
            let (_, place) = self.apart(|this| this.place(listed))?;
            self.spend(place.shape.size(), listed.span)?;
            for scalar in place.scalars() {
                let [channel] = self.channels(&scalar)[..] else {
                    return fail(listed.span, "expected channels with constant indices");
                };
                self.ranks.channels.insert(channel, rank);
            }
        }
        Ok(())
    }

    fn warn_of_priorities(&mut self, span: Span) {
        let warning = Diagnostic::warning(
            span,
            "priorities decide only among the edges that are due at one instant",
        );
        self.report(
            warning
                .with_note("an edge whose process is still waiting out its delay blocks nothing"),
        );
    }

    fn system(&mut self, ranks: &[Vec<ast::Name>]) -> Lowered<()> {
        if let [_, higher, ..] = ranks {
            self.warn_of_priorities(higher[0].span);
        }
        let (mut processes, mut families) = (Vec::new(), Vec::new());
        for (rank, name) in (0..)
            .zip(ranks)
            .flat_map(|(rank, all)| all.iter().map(move |one| (rank, one)))
        {
            let family = self.attempt(|this| this.family(name, rank, &mut processes));
            families.push((name, family.unwrap_or(Meaning::Broken)));
        }
        self.open_scope();
        families
            .into_iter()
            .try_for_each(|(name, family)| self.declare(name, family))?;
        if self.has_errors() {
            return Err(None);
        }
        self.merge_equal_flows();
        self.add_edges(processes)
    }

    fn blueprint(&mut self, name: &ast::Name) -> Lowered<(Blueprint, Vec<Formal>)> {
        let Meaning::Template(blueprint) = self.look_up(name)? else {
            return fail(name.span, format!("`{}` is not a template", name.text));
        };
        let parameters = match &blueprint.body {
            Body::Template(template) => &template.parameters,
            Body::Instantiation(instantiation) => &instantiation.parameters,
        };
        let formals = self.seeing(blueprint.view, |this| this.formals(parameters))?;
        Ok((blueprint, formals))
    }

    /// One process for each combination of values of the parameters that are still free.
    fn family(
        &mut self,
        name: &ast::Name,
        rank: i64,
        processes: &mut Vec<Process>,
    ) -> Lowered<Meaning> {
        let (blueprint, formals) = self.blueprint(name)?;
        let mut combinations = vec![Vec::new()];
        for formal in &formals {
            let range = types::values_of(&formal.shape, name.span).ok();
            let fits = |range: &_| {
                types::count(range).saturating_mul(combinations.len()) + processes.len()
                    <= limits::PROCESSES
            };
            let Some(range) = range.filter(|range| !formal.is_reference && fits(range)) else {
                let error = Diagnostic::error(
                    name.span,
                    format!(
                        "`{}` needs an argument for `{}`",
                        name.text, formal.name.text
                    ),
                );
                return Err(failure(
                    error
                        .with_note("only a bounded int with few values can be left free")
                        .with_note(format!(
                            "those may make {} processes in all",
                            limits::PROCESSES
                        )),
                ));
            };
            combinations = extended(&combinations, range);
        }
        let mut family = HashMap::new();
        for values in combinations {
            let shown: Vec<String> = values.iter().map(i64::to_string).collect();
            let text = if values.is_empty() {
                name.text.clone()
            } else {
                format!("{}({})", name.text, shown.join(","))
            };
            let arguments = values
                .iter()
                .map(|&value| Argument::Values(vec![Value::Int(value)]))
                .collect();
            let (process, members) = self.instantiate(
                &blueprint,
                &formals,
                arguments,
                &ast::Name {
                    text,
                    span: name.span,
                },
            )?;
            processes.push(Process { rank, ..process });
            family.insert(values, members);
        }
        Ok(Meaning::Processes(Rc::new(family)))
    }

    fn instantiate(
        &mut self,
        blueprint: &Blueprint,
        formals: &[Formal],
        arguments: Vec<Argument>,
        name: &ast::Name,
    ) -> Lowered<(Process, process::Members)> {
        let inner = self.scopes.open(Some(blueprint.view));
        let instantiation = match &blueprint.body {
            Body::Template(template) => {
                return self.seeing(inner, |this| {
                    this.process(template, formals, arguments, name)
                });
            }
            Body::Instantiation(instantiation) => instantiation,
        };
        let (blueprint, formals, arguments) = self.seeing(inner, |this| {
            formals
                .iter()
                .zip(arguments)
                .try_for_each(|(formal, argument)| this.bind_argument(formal, argument))?;
            let (template, actuals) = (&instantiation.template, &instantiation.arguments);
            let (blueprint, formals) = this.blueprint(template)?;
            call::check_count(&template.text, formals.len(), actuals.len(), template.span)?;
            let arguments = formals
                .iter()
                .zip(actuals)
                .map(|(formal, actual)| this.argument(formal, actual));
            let arguments = arguments.collect::<Lowered<_>>()?;
            Lowered::Ok((blueprint, formals, arguments))
        })?;
        self.deeper(name.span, |this| {
            this.instantiate(&blueprint, &formals, arguments, name)
        })
    }

    fn argument(&mut self, formal: &Formal, actual: &ast::Expression) -> Lowered<Argument> {
        match self.apart(|this| this.reference(formal, actual))? {
            (statements, Some(place)) if statements.is_empty() && place.choice.is_none() => {
                Ok(Argument::Reference(place))
            }
            (_, Some(_)) => fail(
                actual.span,
                "the indices of an argument must be constant and in range",
            ),
            (_, None) => {
                let lower = |this: &mut Self, values: &mut Vec<_>| {
                    this.values(actual, &formal.shape).map(|all| *values = all)
                };
                self.constant_values(&formal.shape, actual.span, lower)
                    .map(Argument::Values)
            }
        }
    }

    pub(super) fn bind_argument(&mut self, formal: &Formal, argument: Argument) -> Lowered<()> {
        let Formal {
            name,
            shape,
            is_const,
            ..
        } = formal;
        let varies = self.assigned_parameters.contains(&name.span)
            || shape.scalars().contains(&Scalar::Clock);
        let place = match argument {
            Argument::Reference(place) => place,
            Argument::Values(values) if varies && !is_const => {
                let values = values.into_iter().map(Expression::constant).collect();
                let (statements, place) =
                    self.apart(|this| this.initialised(shape, name, values, false, false))?;
                self.model.initial.extend(statements);
                place
            }
            Argument::Values(values) => {
                let cells = values
                    .into_iter()
                    .map(|value| Cell::Parameter(value, name.span))
                    .collect();
                self.place_of(shape, cells, *is_const)
            }
        };
        self.declare(name, Meaning::Data(Operand::Place(place)))
    }
}

/// Each combination, followed by each value.
pub fn extended(combinations: &[Vec<i64>], values: std::ops::RangeInclusive<i64>) -> Vec<Vec<i64>> {
    combinations
        .iter()
        .flat_map(|earlier| values.clone().map(|value| [earlier, &[value][..]].concat()))
        .collect()
}
