//! Names. Code sees only what was declared before it, also when it is lowered later.

use std::rc::Rc;

use super::*;

#[derive(Clone)]
pub enum Meaning {
    Data(Operand),
    /// With whether it is `const`.
    Type(Shape, bool),
    Function(Rc<call::Closure>),
    Template(system::Blueprint),
    /// The processes that one name on the system line gives, by their arguments.
    Processes(Rc<HashMap<Vec<i64>, process::Members>>),
    Text,
    /// Its declaration has an error.
    Broken,
}

/// The first names of a scope, and all that it sees.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct View {
    scope: usize,
    visible: usize,
}

struct Scope {
    parent: Option<View>,
    /// With the position of the declaration in its scope, and in the file.
    names: HashMap<String, (usize, Span, Meaning)>,
}

#[derive(Default)]
pub struct Scopes(Vec<Scope>);

impl Scopes {
    pub fn open(&mut self, parent: Option<View>) -> View {
        self.0.push(Scope {
            parent,
            names: HashMap::new(),
        });
        View {
            scope: self.0.len() - 1,
            visible: 0,
        }
    }

    fn chain(&self, view: View) -> impl Iterator<Item = View> {
        std::iter::successors(Some(view), |view| self.0[view.scope].parent)
    }

    /// Without looking outwards.
    pub fn own(&self, view: View, name: &str) -> Option<&Meaning> {
        let (position, _, meaning) = self.0[view.scope].names.get(name)?;
        (*position < view.visible).then_some(meaning)
    }

    pub fn own_names(&self, view: View) -> impl Iterator<Item = &str> {
        self.0[view.scope].names.keys().map(String::as_str)
    }
}

impl View {
    /// What will be seen once one more name is declared.
    pub fn with_next(self) -> View {
        View {
            visible: self.visible + 1,
            ..self
        }
    }
}

impl Lowerer {
    pub(super) fn declare(&mut self, name: &ast::Name, meaning: Meaning) -> Lowered<()> {
        let names = &mut self.scopes.0[self.view.scope].names;
        if let Some(&(_, earlier, _)) = names.get(&name.text) {
            let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
            return Err(failure(error.with_label(earlier, "first here")));
        }
        names.insert(name.text.clone(), (self.view.visible, name.span, meaning));
        self.view = self.view.with_next();
        Ok(())
    }

    pub(super) fn find(&self, name: &str) -> Option<&Meaning> {
        self.scopes
            .chain(self.view)
            .find_map(|view| self.scopes.own(view, name))
    }

    pub(super) fn look_up(&self, name: &ast::Name) -> Lowered<Meaning> {
        match self.find(&name.text) {
            Some(Meaning::Broken) => Err(None),
            Some(meaning) => Ok(meaning.clone()),
            None => {
                let known = || {
                    self.scopes
                        .chain(self.view)
                        .flat_map(|view| self.scopes.own_names(view))
                };
                let mut error =
                    Diagnostic::error(name.span, format!("`{}` is not declared", name.text));
                if known().any(|later| later == name.text) {
                    error = error.with_note("a declaration must come before its uses");
                }
                Err(failure(error.with_suggestion(&name.text, known())))
            }
        }
    }

    /// Runs in a new scope, of which nothing may be kept.
    pub(super) fn scoped<Output>(
        &mut self,
        parent: View,
        action: impl FnOnce(&mut Self) -> Output,
    ) -> Output {
        let inner = self.scopes.open(Some(parent));
        let output = self.seeing(inner, action);
        self.scopes.0.truncate(inner.scope);
        output
    }

    pub(super) fn seeing<Output>(
        &mut self,
        view: View,
        action: impl FnOnce(&mut Self) -> Output,
    ) -> Output {
        let outer = std::mem::replace(&mut self.view, view);
        let output = action(self);
        self.view = outer;
        output
    }

    /// Runs with one more name, which stands for a value.
    pub(super) fn binding<Output>(
        &mut self,
        name: &ast::Name,
        value: Expression,
        action: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Lowered<Output> {
        self.scoped(self.view, |this| {
            this.declare(name, Meaning::Data(Operand::Value(value)))?;
            action(this)
        })
    }
}
