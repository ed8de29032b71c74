//! Functions and their calls.
//!
//! A function is lowered once for each set of variables that its references may stand for. The IR
//! shares no locals and returns one scalar, so a call that needs more is expanded where it stands.

use std::rc::Rc;

use super::statement::Frame;
use super::*;

/// The functions that UPPAAL calls by itself.
const HOOKS: [&str; 2] = ["__ON_CONSTRUCT__", "__ON_BEGIN__"];

pub struct Closure {
    syntax: Rc<ast::Function>,
    /// It ends with the function itself, so it also tells one function from another.
    view: View,
    owner: Option<AutomatonId>,
    result: Option<Shape>,
    parameters: Vec<Formal>,
}

#[derive(Clone)]
pub struct Formal {
    pub name: ast::Name,
    pub shape: Shape,
    pub is_const: bool,
    pub is_reference: bool,
}

/// A function, and for each reference its candidates and whether there is a choice among them.
type Specialisation = (View, Vec<Option<(Vec<usize>, bool)>>);

#[derive(Default)]
pub struct Functions {
    lowered: HashMap<Specialisation, FunctionId>,
    /// Those whose bodies are being lowered.
    active: Vec<View>,
    pub built_in: View,
    pub bit_and: Option<FunctionId>,
}

#[derive(Default)]
struct Arguments {
    /// For each parameter, what it refers to.
    references: Vec<Option<Place>>,
    /// The scalars that are passed by value and the choices of the references, in order.
    values: Vec<Expression>,
}

pub fn check_count(name: &str, wanted: usize, found: usize, span: Span) -> Lowered<()> {
    match wanted {
        _ if wanted == found => Ok(()),
        1 => fail(span, format!("`{name}` takes 1 argument, found {found}")),
        _ => fail(
            span,
            format!("`{name}` takes {wanted} arguments, found {found}"),
        ),
    }
}

impl Lowerer {
    pub(super) fn formals(&mut self, parameters: &[ast::Parameter]) -> Lowered<Vec<Formal>> {
        let formal = |parameter: &ast::Parameter| {
            let (shape, is_const) = self.shape(&parameter.declared, &parameter.dimensions)?;
            Ok(Formal {
                name: parameter.name.clone(),
                shape,
                is_const,
                is_reference: parameter.is_reference,
            })
        };
        parameters.iter().map(formal).collect()
    }

    pub(super) fn closure(&mut self, syntax: &Rc<ast::Function>) -> Lowered<Meaning> {
        if HOOKS.contains(&syntax.name.text.as_str()) && !syntax.body.is_empty() {
            return fail(
                syntax.name.span,
                format!("`{}` is not supported", syntax.name.text),
            );
        }
        let result = match syntax.result.kind {
            ast::TypeKind::Void => None,
            _ => Some(self.shape(&syntax.result, &[])?.0),
        };
        result
            .iter()
            .try_for_each(|shape| shape.check_inhabited(syntax.result.span))?;
        let parameters = self.formals(&syntax.parameters)?;
        let (view, owner) = (self.view.with_next(), self.owner);
        Ok(Meaning::Function(Rc::new(Closure {
            syntax: syntax.clone(),
            view,
            owner,
            result,
            parameters,
        })))
    }

    pub(super) fn call(
        &mut self,
        callee: &ast::Expression,
        arguments: &[ast::Expression],
        span: Span,
    ) -> Lowered<Operand> {
        if let ast::ExpressionKind::Name(name) = &callee.kind
            && builtin::is_builtin(&name.text)
            && !matches!(
                self.find(&name.text),
                Some(Meaning::Function(_) | Meaning::Broken)
            )
        {
            return self.call_builtin(name, arguments, span).map(Operand::Value);
        }
        let Some(Meaning::Function(closure)) = self.meaning(callee)? else {
            return fail(callee.span, "this is not a function");
        };
        let name = &closure.syntax.name.text;
        check_count(name, closure.parameters.len(), arguments.len(), span)?;
        let arguments = self.arguments(&closure.parameters, arguments)?;
        if self.functions.active.contains(&closure.view) {
            return fail(
                span,
                format!("`{name}` calls itself, which UPPAAL does not allow"),
            );
        }
        let shares_locals = arguments
            .references
            .iter()
            .flatten()
            .any(|place| self.is_local(place));
        if shares_locals || matches!(closure.result, Some(Shape::Array(_) | Shape::Struct(_))) {
            return self.expand(&closure, arguments, span);
        }
        let function = self.specialised(&closure, &arguments.references)?;
        let Some(result) = self.model.functions[function].result else {
            self.emit(StatementKind::Call(function, arguments.values), span);
            return Ok(Operand::Nothing);
        };
        let call = Expression::new(
            ExpressionKind::Call(function, arguments.values),
            result,
            span,
        );
        Ok(Operand::Value(self.folded(call)))
    }

    fn arguments(&mut self, formals: &[Formal], actuals: &[ast::Expression]) -> Lowered<Arguments> {
        let mut arguments = Arguments::default();
        for (formal, actual) in formals.iter().zip(actuals) {
            let (reference, values) = self.after(&mut arguments.values, |this| {
                Ok(match this.reference(formal, actual)? {
                    Some(place) => (Some(place.clone()), place.choice.into_iter().collect()),
                    None => (None, this.values(actual, &formal.shape)?),
                })
            })?;
            arguments.references.push(reference);
            arguments.values.extend(values);
        }
        Ok(arguments)
    }

    /// What the parameter refers to, or `None` if it takes the argument's value.
    pub(super) fn reference(
        &mut self,
        formal: &Formal,
        actual: &ast::Expression,
    ) -> Lowered<Option<Place>> {
        let is_channel =
            |shape: &Shape| shape.matches(shape, |scalar, _| matches!(scalar, Scalar::Channel(_)));
        if !formal.is_reference && !is_channel(&formal.shape) {
            return Ok(None);
        }
        match self.apart(|this| this.place(actual)) {
            Ok((statements, place)) if place.shape.is_like(&formal.shape) => {
                if place.is_const && !formal.is_const {
                    return fail(
                        actual.span,
                        format!(
                            "a constant cannot be passed to `{}`, which is not `const`",
                            formal.name.text
                        ),
                    );
                }
                self.block.extend(statements);
                Ok(Some(Place {
                    shape: formal.shape.clone(),
                    is_const: formal.is_const,
                    ..place
                }))
            }
            _ if formal.is_const => Ok(None),
            Ok((_, place)) => fail(
                actual.span,
                format!(
                    "expected {}, found {}",
                    formal.shape.describe(),
                    place.shape.describe()
                ),
            ),
            Err(failure) => Err(failure),
        }
    }

    /// Declares the parameters, and gives the locals that take [`Arguments::values`].
    fn bind(
        &mut self,
        formals: &[Formal],
        references: &[Option<Place>],
    ) -> Lowered<Vec<VariableId>> {
        let mut locals = Vec::new();
        for (formal, reference) in formals.iter().zip(references) {
            let ast::Name { text, span } = &formal.name;
            let place = match reference.clone() {
                Some(place @ Place { choice: None, .. }) => place,
                Some(place) => {
                    let choice = self.local(text, Domain::INT, *span);
                    locals.push(choice);
                    Place {
                        choice: Some(self.model.read(choice, *span)),
                        ..place
                    }
                }
                None => {
                    let place = self.allocate(&formal.shape, &formal.name, true)?;
                    locals.extend(
                        place
                            .scalars()
                            .filter_map(|scalar| self.variable_at(scalar.starts[0])),
                    );
                    Place {
                        is_const: formal.is_const,
                        ..place
                    }
                }
            };
            self.declare(&formal.name, Meaning::Data(Operand::Place(place)))?;
        }
        Ok(locals)
    }

    fn entered<Output>(
        &mut self,
        closure: &Closure,
        action: impl FnOnce(&mut Self) -> Output,
    ) -> Output {
        self.functions.active.push(closure.view);
        let output = self.scoped(closure.view, action);
        self.functions.active.pop();
        output
    }

    fn specialised(
        &mut self,
        closure: &Closure,
        references: &[Option<Place>],
    ) -> Lowered<FunctionId> {
        let candidates = |place: &Place| (place.starts.clone(), place.choice.is_some());
        let key = (
            closure.view,
            references
                .iter()
                .map(|place| place.as_ref().map(candidates))
                .collect(),
        );
        if let Some(&function) = self.functions.lowered.get(&key) {
            return Ok(function);
        }
        let ast::Name { text, span } = &closure.syntax.name;
        let (body, parameters) = self.apart(|this| {
            this.entered(closure, |this| {
                let parameters = this.bind(&closure.parameters, references)?;
                this.body(&closure.syntax, Frame::of(closure.result.clone()))
                    .map(|()| parameters)
            })
        })?;
        let name = closure.owner.map_or(text.clone(), |owner| {
            format!("{}.{text}", self.model.automata[owner].name)
        });
        let result = closure
            .result
            .as_ref()
            .and_then(|shape| shape.scalars()[0].value_type());
        let function = self.add_function(Function {
            name,
            parameters,
            result,
            body,
            span: *span,
        });
        self.functions.lowered.insert(key, function);
        Ok(function)
    }

    fn expand(&mut self, closure: &Closure, arguments: Arguments, span: Span) -> Lowered<Operand> {
        self.entered(closure, |this| {
            let parameters = this.bind(&closure.parameters, &arguments.references)?;
            for (parameter, value) in parameters.into_iter().zip(arguments.values) {
                this.assign(parameter, value, span);
            }
            let result = closure
                .result
                .as_ref()
                .map(|shape| this.zeroed(shape, &closure.syntax.name, true))
                .transpose()?;
            this.body(&closure.syntax, Frame::expanded(result.clone()))?;
            Ok(result.map_or(Operand::Nothing, |place| {
                Operand::Place(Place {
                    is_const: true,
                    ..place
                })
            }))
        })
    }
}
