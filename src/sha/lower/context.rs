//! Where the walk is, what it may still spend, and how it reports.

use super::*;

/// The error has been reported, or lies in dead code, whose result nobody needs.
#[derive(Clone, Copy, Debug)]
pub struct Reported;

pub type Lowered<Result> = std::result::Result<Result, Reported>;

/// What differs from one declaration to the next.
#[derive(Default)]
pub struct Frame<'a> {
    pub scope: ScopeId,
    pub site: Site,
    pub is_dead: bool,
    /// For each name, its meanings from the outermost to the innermost.
    pub locals: HashMap<&'a str, Vec<Meaning>>,
    bound: Vec<&'a str>,
    depth: usize,
    pub deepest: usize,
    /// The values of the path that the measure being lowered needs. `None` where none may stand.
    pub parts: Option<Vec<(VariableId, PathValue)>>,
    /// In a measure a bool may stand for a number.
    pub counts_bools: bool,
}

/// What the statements being lowered belong to.
#[derive(Default)]
pub enum Site {
    #[default]
    Edge,
    /// An `initial` block.
    Initial,
    /// A query's `from`.
    Start,
    Function {
        result: Option<Domain>,
        /// The instances whose variables it assigns. Two are enough to rule out any edge.
        assigned: Vec<ScopeId>,
    },
}

#[derive(Default)]
pub struct Budget {
    nodes: usize,
    recursion: usize,
    /// Locations and edges.
    pub parts: usize,
    /// Once a limit on size is passed, everything fails without a further message.
    is_spent: bool,
    /// Spent on constants that must be known.
    pub required_steps: u64,
    /// Spent on calls that could as well be left to run time.
    pub optional_steps: u64,
}

impl Budget {
    /// One that is smaller than the limits.
    pub fn of(nodes: usize, constant_steps: u64) -> Self {
        Self {
            nodes: limits::NODES - nodes,
            required_steps: limits::CONSTANT_STEPS - constant_steps,
            optional_steps: limits::CONSTANT_STEPS - constant_steps,
            ..Self::default()
        }
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        let is_error = diagnostic.is_error();
        let place = diagnostic
            .labels
            .first()
            .map(|label| (label.span, is_error));
        if self.budget.is_spent || place.is_some_and(|place| !self.reported.insert(place)) {
            return Reported;
        }
        self.diagnostics.push(diagnostic);
        self.errors += usize::from(is_error);
        self.budget.is_spent = self.errors >= limits::ERRORS;
        Reported
    }

    pub(super) fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.report(Diagnostic::error(span, message))
    }

    pub(super) fn hinted(
        &mut self,
        span: Span,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Reported {
        self.report(Diagnostic::error(span, message).with_hint(hint))
    }

    /// For a message that is costly to make, such as one with a suggestion.
    pub(super) fn report_with(
        &mut self,
        span: Span,
        make: impl FnOnce(&Self) -> Diagnostic,
    ) -> Reported {
        if self.budget.is_spent || self.reported.contains(&(span, true)) {
            return Reported;
        }
        self.report(make(self))
    }

    /// For an error that other values of the constants would not cause.
    pub(super) fn bad_value(&mut self, error: Diagnostic) -> Reported {
        if self.frame.is_dead {
            self.forgiven += 1;
            return Reported;
        }
        self.report(error)
    }

    /// Where a failure stops going up. No part of a model may be left out without an error.
    pub(super) fn settled<Output>(
        &mut self,
        result: Lowered<Output>,
        span: Span,
    ) -> Option<Output> {
        if result.is_err() && self.errors == 0 && !self.frame.is_dead {
            self.error(
                span,
                "internal error: this was not compiled, and no message says why",
            );
        }
        result.ok()
    }

    pub(super) fn too_large(&mut self, span: Span, limit: usize, things: &str) -> Reported {
        self.error(
            span,
            format!("the model is too large: it has more than {limit} {things}"),
        );
        self.budget.is_spent = true;
        Reported
    }

    pub(super) fn spend(&mut self, nodes: usize, span: Span) -> Lowered<()> {
        self.budget.nodes = self.budget.nodes.saturating_add(nodes);
        if self.budget.is_spent {
            return Err(Reported);
        }
        if self.budget.nodes > limits::NODES {
            return Err(self.too_large(span, limits::NODES, "operations once expanded"));
        }
        Ok(())
    }

    /// Notes that the code reaches so many levels below the present one.
    pub(super) fn reach(&mut self, levels: usize, span: Span) -> Lowered<()> {
        let depth = self.frame.depth + levels;
        if depth > limits::DEPTH {
            let message = format!(
                "this is more than {} levels deep once formulas and calls are expanded",
                limits::DEPTH
            );
            self.error(span, message);
            self.budget.is_spent = true;
            return Err(Reported);
        }
        self.frame.deepest = self.frame.deepest.max(depth);
        Ok(())
    }

    /// Every recursion of the walk goes through here.
    pub(super) fn nested<Output>(
        &mut self,
        span: Span,
        walk: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Lowered<Output> {
        self.spend(1, span)?;
        self.reach(1, span)?;
        if self.budget.recursion >= limits::RECURSION {
            let hint = "declare each name before its use";
            let error =
                Diagnostic::error(span, "too many declarations in a row depend on later ones");
            let note = format!("together they may be {} levels deep", limits::RECURSION);
            self.report(error.with_note(note).with_hint(hint));
            self.budget.is_spent = true;
            return Err(Reported);
        }
        self.frame.depth += 1;
        self.budget.recursion += 1;
        let output = walk(self);
        self.frame.depth -= 1;
        self.budget.recursion -= 1;
        output
    }

    /// A copy that counts against the limits on size and depth.
    pub(super) fn copy(&mut self, expression: &Expression, span: Span) -> Lowered<Expression> {
        let (size, depth) = self.dimensions(expression);
        self.spend(size, span)?;
        self.reach(depth - 1, span)?;
        Ok(match depth {
            1 => expression.clone().at(span),
            _ => expression.clone(),
        })
    }

    /// The number of nodes, and the depth with calls expanded.
    pub(super) fn dimensions(&self, expression: &Expression) -> (usize, usize) {
        let below = match &expression.kind {
            ExpressionKind::Call(function, _) => self.signatures[function].depth,
            _ => 0,
        };
        let operands = expression
            .operands()
            .into_iter()
            .map(|operand| self.dimensions(operand));
        let (size, depth) = operands.fold((0, below), |all, one| (all.0 + one.0, all.1.max(one.1)));
        (size + 1, depth + 1)
    }

    /// Walks code that stands directly in a scope, and so sees none of the present locals.
    pub(super) fn in_scope<Output>(
        &mut self,
        scope: ScopeId,
        walk: impl FnOnce(&mut Self) -> Output,
    ) -> Output {
        let frame = Frame {
            scope,
            is_dead: self.scopes[scope].is_made_up() || self.scopes[scope].has_bad_arguments,
            ..Frame::default()
        };
        let outer = std::mem::replace(&mut self.frame, frame);
        let output = walk(self);
        self.frame = outer;
        output
    }

    pub(super) fn dead<Output>(&mut self, walk: impl FnOnce(&mut Self) -> Output) -> Output {
        self.dead_if(true, walk)
    }

    pub(super) fn dead_if<Output>(
        &mut self,
        is_dead: bool,
        walk: impl FnOnce(&mut Self) -> Output,
    ) -> Output {
        let was_dead = self.frame.is_dead;
        self.frame.is_dead |= is_dead;
        let output = walk(self);
        self.frame.is_dead = was_dead;
        output
    }

    /// The names bound during the walk end with it.
    pub(super) fn block<Output>(&mut self, walk: impl FnOnce(&mut Self) -> Output) -> Output {
        let outer = self.frame.bound.len();
        let output = walk(self);
        for name in self.frame.bound.drain(outer..) {
            self.frame.locals.get_mut(name).and_then(Vec::pop);
        }
        output
    }

    pub(super) fn bind(&mut self, name: &'a ast::Name, meaning: Meaning) {
        if self.probe.name == Some(name.span) {
            self.probe.meaning.get_or_insert_with(|| meaning.clone());
        }
        self.frame.bound.push(&name.text);
        self.frame
            .locals
            .entry(&name.text)
            .or_default()
            .push(meaning);
    }

    pub(super) fn binding<Output>(
        &mut self,
        name: &'a ast::Name,
        meaning: Meaning,
        walk: impl FnOnce(&mut Self) -> Output,
    ) -> Output {
        self.block(|this| {
            this.bind(name, meaning);
            walk(this)
        })
    }

    /// Goes on after a failure, so that each item can report its own error.
    pub(super) fn each<Input, Output>(
        &mut self,
        items: impl IntoIterator<Item = Input>,
        mut lower: impl FnMut(&mut Self, Input) -> Lowered<Output>,
    ) -> Lowered<Vec<Output>> {
        let results: Vec<_> = items.into_iter().map(|item| lower(self, item)).collect();
        results.into_iter().collect()
    }

    pub(super) fn optional<Input, Output>(
        &mut self,
        item: Option<Input>,
        lower: impl FnOnce(&mut Self, Input) -> Lowered<Output>,
    ) -> Lowered<Option<Output>> {
        item.map(|item| lower(self, item)).transpose()
    }
}
