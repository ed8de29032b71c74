//! Declarations, edges and queries.

use super::Marker;
use crate::sha::format::joint::BlockKind;
use crate::sha::syntax::ast::*;
use crate::sha::syntax::lexer::Token;

impl Marker<'_> {
    pub(super) fn declaration(&mut self, declaration: &Declaration) {
        let (first, last) = (self.first(declaration.span), self.last(declaration.span));
        match &declaration.kind {
            DeclarationKind::Named(_, declarators) => {
                let firsts = self.declarators(declarators);
                self.list(first, &firsts, last);
            }
            DeclarationKind::Function(function) => {
                self.parameters(&function.name, &function.parameters);
                function.result.iter().for_each(|result| self.range(result));
                self.body(first, &function.body, last);
            }
            DeclarationKind::Enumeration(Enumeration { values, .. }) => {
                self.bracketed(last, &self.firsts(values.iter().map(|value| value.span)));
            }
            DeclarationKind::Automaton(automaton) => self.automaton(first, automaton, last),
            DeclarationKind::Query(query) => self.query(first, query, last),
            DeclarationKind::Synchronisation(sync) => self.synchronisation(sync, last),
            DeclarationKind::Initial(statements) => self.body(first, statements, last),
            DeclarationKind::Locations(locations) => self.locations(first, locations, last),
            DeclarationKind::Flows(flows) => _ = self.flows(flows),
            DeclarationKind::Edge(edge) => self.edge(first, edge, last),
            DeclarationKind::Import(_)
            | DeclarationKind::Aadl(_)
            | DeclarationKind::DiscreteTime => {}
        }
    }

    /// Gives the first word of each.
    pub(super) fn declarators(&mut self, declarators: &[Declarator]) -> Vec<usize> {
        let firsts = self.firsts(declarators.iter().map(|declarator| declarator.name.span));
        for (declarator, &first) in declarators.iter().zip(&firsts) {
            let dimensions = declarator.dimensions.iter().map(|one| &one.range);
            for range in dimensions.chain(&declarator.annotation) {
                self.range(range);
            }
            if let Some(value) = &declarator.value {
                self.value(first, value);
            }
        }
        firsts
    }

    fn parameters(&mut self, owner: &Name, parameters: &[Declarator]) {
        let firsts = self.declarators(parameters);
        self.bracketed(self.partners[self.first(owner.span) + 1], &firsts);
    }

    fn automaton(&mut self, first: usize, automaton: &Automaton, last: usize) {
        if let Some(parameters) = &automaton.parameters {
            self.parameters(&automaton.name, parameters);
        }
        for member in &automaton.members {
            self.declaration(member);
        }
        let firsts = self.firsts(automaton.members.iter().map(|member| member.span));
        let kind = match firsts.len() {
            0 | 1 => BlockKind::Statements,
            _ => BlockKind::Members,
        };
        self.block(kind, first, firsts, last);
    }

    fn synchronisation(&mut self, sync: &Synchronisation, last: usize) {
        for dimension in &sync.dimensions {
            self.range(&dimension.range);
        }
        sync.parties.iter().for_each(|party| self.expression(party));
        let firsts = self.firsts(sync.parties.iter().map(|party| party.span));
        self.list(firsts[0] - 1, &firsts, last);
    }

    fn locations(&mut self, first: usize, locations: &Locations, last: usize) {
        let names = self.firsts(locations.names.iter().map(|name| name.span));
        self.list(names[0] - 1, &names, names[names.len() - 1]);
        let keywords = locations.properties.iter().map(|property| match property {
            Property::Flows(flows) => self.flows(flows),
            Property::Invariant(value) | Property::Rate(value) => {
                self.expression(value);
                self.first(value.span) - 1
            }
        });
        let keywords = keywords.collect();
        self.block(BlockKind::Statements, first, keywords, last);
    }

    /// Gives the keyword.
    fn flows(&mut self, flows: &[Flow]) -> usize {
        let firsts = self.firsts(flows.iter().map(|flow| flow.variable.span));
        let mut last = 0;
        for (flow, &first) in flows.iter().zip(&firsts) {
            self.expression(&flow.variable);
            self.value(first, &flow.drift);
            last = self.last(flow.drift.span);
            if let Some(noise) = &flow.noise {
                self.expression(noise);
                let (drift, keyword) = (self.first(flow.drift.span), last + 1);
                last = self.last(noise.span);
                self.wrap(first, Some(drift), keyword, last);
            }
        }
        self.list(firsts[0] - 1, &firsts, last);
        firsts[0] - 1
    }

    fn edge(&mut self, first: usize, edge: &Edge, last: usize) {
        let after_name = first + if edge.name.is_some() { 2 } else { 0 };
        let mut parts = Vec::new();
        if let Some(end) = self.arcs(first, &edge.source) {
            parts.extend([after_name, end + 1]);
        } else if self.is(after_name, Token::Choose) {
            parts.push(after_name);
        }
        for clause in &edge.clauses {
            clause.value.iter().for_each(|value| self.expression(value));
            parts.push(self.first(clause.span));
        }
        if edge.name.is_some() && !parts.is_empty() {
            self.wrap(first, None, after_name, after_name);
        }
        self.wrap_between(first, &parts, self.before_block(last));
        match &edge.ending {
            Ending::Single { target, effect } => {
                self.arcs(first, target);
                self.body(first, effect, last);
            }
            Ending::Choice(branches) => {
                branches.iter().for_each(|branch| self.branch(branch));
                let firsts = self.firsts(branches.iter().map(|branch| branch.span));
                let kind = match branches.iter().all(|branch| branch.effect.is_empty()) {
                    true => BlockKind::Statements,
                    false => BlockKind::Members,
                };
                self.block(kind, first, firsts, last);
            }
        }
    }

    fn branch(&mut self, branch: &Branch) {
        let (first, last) = (self.first(branch.span), self.last(branch.span));
        self.expression(&branch.weight);
        let mut parts = vec![first];
        if self.arcs(first, &branch.target).is_some() {
            parts.push(self.last(branch.weight.span) + 2);
        }
        if let Some(channel) = &branch.emit {
            self.expression(channel);
            parts.push(self.first(channel.span) - 1);
        }
        self.wrap_between(first, &parts, self.before_block(last));
        self.body(first, &branch.effect, last);
    }

    /// The word before the block, or the `;`, that ends at this one.
    fn before_block(&self, last: usize) -> usize {
        match self.is(last, Token::CloseBrace) {
            true => self.partners[last] - 1,
            false => last - 1,
        }
    }

    /// Gives their last word.
    fn arcs(&mut self, anchor: usize, arcs: &[Arc]) -> Option<usize> {
        let mut end = None;
        for arc in arcs {
            for factor in arc.count.iter().chain([&arc.node]) {
                self.expression(factor);
            }
            let last = self.last(arc.node.span);
            if let Some(before) = end.replace(last) {
                self.wrap(anchor, None, before + 1, last);
            }
        }
        end
    }

    fn query(&mut self, first: usize, query: &Query, last: usize) {
        match query.name {
            Some(_) => self.value(first, &query.question),
            None => self.expression(&query.question),
        }
        let mut parts = vec![self.first(query.question.span)];
        let mut next = self.last(query.question.span) + 1;
        if let Some(group) = &query.group {
            self.expression(group);
            parts.push(next);
            next = self.last(group.span) + 1;
        }
        if self.is(next, Token::From) {
            let close = self.partners[next + 1];
            self.body(next, &query.start, close);
            parts.push(next);
            next = close + 1;
        }
        if self.is(next, Token::With) {
            self.settings(next, &query.settings, last);
            parts.push(next);
        }
        self.wrap_between(first, &parts, last);
    }

    fn settings(&mut self, keyword: usize, settings: &[Setting], last: usize) {
        for setting in settings {
            match &setting.value {
                SettingValue::Expression(value) => self.value(self.first(setting.key.span), value),
                SettingValue::Percentage(value) => {
                    self.expression(value);
                    let sign = self.last(value.span) + 1;
                    self.joints[sign].is_spaced = false;
                }
                SettingValue::WithUnit(_) => {}
            }
        }
        let firsts = self.firsts(settings.iter().map(|setting| setting.key.span));
        self.list(keyword, &firsts, last);
    }
}
