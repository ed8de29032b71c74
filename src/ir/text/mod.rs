//! The model as text, to be read by people and compared by tests. Nothing parses it.

mod query;

use std::fmt::{self, Formatter};

use super::*;

impl fmt::Display for Model {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if self.is_discrete_time {
            writeln!(out, "discrete time")?;
        }
        self.write_data(out)?;
        for function in self.functions.values() {
            self.write_function(out, function)?;
        }
        writeln!(out, "\ninitial")?;
        self.write_statements(out, &self.initial, 1)?;
        let mut flows: SecondaryMap<AutomatonId, Vec<&Flow>> = SecondaryMap::new();
        let mut edges: SecondaryMap<AutomatonId, Vec<&Edge>> = SecondaryMap::new();
        self.flows
            .iter()
            .for_each(|flow| flows[flow.automaton].push(flow));
        self.edges
            .values()
            .for_each(|edge| edges[edge.automaton].push(edge));
        for (id, automaton) in self.automata.iter() {
            self.write_automaton(out, automaton, &flows[id])?;
            edges[id]
                .iter()
                .try_for_each(|edge| self.write_edge(out, edge))?;
        }
        for Synchronisation { name, parties, .. } in self.synchronisations.values() {
            let show = |party| list(party, " | ", |&edge: &EdgeId| self.edges[edge].name.clone());
            writeln!(out, "\nsync {name}: {}", list(parties, ", ", show))?;
        }
        self.queries
            .iter()
            .try_for_each(|query| self.write_query(out, query))
    }
}

impl Model {
    pub fn show_expression(&self, expression: &Expression) -> String {
        use ExpressionKind::*;
        let call = |name: &str| format!("{name}({})", self.show_list(expression.operands()));
        let infix = |symbol: &str| {
            list(expression.operands(), &format!(" {symbol} "), |operand| {
                self.show_operand(operand)
            })
        };
        match &expression.kind {
            Constant(Value::Real(value)) => format!("{value:?}"),
            Constant(value) => value.to_string(),
            Variable(variable) => self.show_name(*variable),
            Element(array, index) => format!(
                "{}[{}]",
                self.show_array(*array),
                self.show_expression(index)
            ),
            Lookup(table, index) => format!(
                "{}[{}]",
                self.show_table(*table),
                self.show_expression(index)
            ),
            Time => "time".into(),
            Steps => "steps".into(),
            Unary(super::Unary::Not, operand) => format!("!{}", self.show_operand(operand)),
            Unary(super::Unary::Negate, operand) => format!("-{}", self.show_operand(operand)),
            Unary(super::Unary::ToReal, _) => call("real"),
            Unary(super::Unary::Maths(function), _) => call(function.name()),
            Unary(operator, _) => call(&format!("{operator:?}").to_lowercase()),
            Binary(super::Binary::Divide, ..) if expression.value_type == Type::Int => call("div"),
            Binary(operator, ..) => symbol(*operator)
                .map_or_else(|| call(&format!("{operator:?}").to_lowercase()), infix),
            Compare(comparison, ..) => infix(comparison.symbol()),
            All(_) => infix("&&"),
            Any(_) => infix("||"),
            Conditional(condition, then, otherwise) => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|operand| self.show_operand(operand));
                format!("{condition} ? {then} : {otherwise}")
            }
            Within { value, low, high } => {
                format!("within({}, {low}..{high})", self.show_expression(value))
            }
            Call(function, _) => call(&self.functions[*function].name),
            Draw(Distribution::Density(density), _) => format!("density#{}()", density.index()),
            Draw(distribution, _) => call(
                distribution
                    .signature()
                    .0
                    .split('(')
                    .next()
                    .unwrap_or_default(),
            ),
            Crossing(crossing) => format!("crossing#{}", crossing.index()),
            Fail(kind) => format!("fail({kind:?})"),
        }
    }

    /// In parentheses if it has an infix operator or a sign.
    fn show_operand(&self, operand: &Expression) -> String {
        let is_compound = match &operand.kind {
            ExpressionKind::Binary(Binary::Divide, ..) => operand.value_type == Type::Real,
            ExpressionKind::Binary(operator, ..) => symbol(*operator).is_some(),
            ExpressionKind::Compare(..)
            | ExpressionKind::All(_)
            | ExpressionKind::Any(_)
            | ExpressionKind::Conditional(..) => true,
            _ => false,
        };
        let text = self.show_expression(operand);
        if is_compound || text.starts_with('-') {
            format!("({text})")
        } else {
            text
        }
    }

    fn show_list<'a>(&self, expressions: impl IntoIterator<Item = &'a Expression>) -> String {
        list(expressions, ", ", |expression| {
            self.show_expression(expression)
        })
    }

    /// Locals, arrays and tables have a number, since their names need not differ.
    fn show_name(&self, id: VariableId) -> String {
        match &self.variables[id] {
            Variable {
                name,
                role: Role::Local,
                ..
            } => format!("{name}#{}", id.index()),
            Variable { name, .. } => name.clone(),
        }
    }

    fn show_array(&self, array: ArrayId) -> String {
        format!("{}#{}", self.arrays[array].name, array.index())
    }

    fn show_table(&self, table: TableId) -> String {
        format!("{}#{}", self.tables[table].name, table.index())
    }

    fn show_domain(&self, domain: Domain) -> String {
        match domain {
            Domain::Bool => "bool".into(),
            Domain::Real => "real".into(),
            Domain::INT => "int".into(),
            Domain::Int {
                low,
                high: i64::MAX,
            } => format!("{low}.."),
            Domain::Int { low, high } => format!("{low}..{high}"),
            Domain::Enumeration(id) => self.enumerations[id].name.clone(),
        }
    }

    fn write_data(&self, out: &mut Formatter) -> fmt::Result {
        for Enumeration { name, values } in self.enumerations.values() {
            writeln!(out, "enum {name} = {}", values.join(", "))?;
        }
        for (id, variable) in self.variables.iter() {
            let role = format!("{:?}", variable.role).to_lowercase();
            writeln!(
                out,
                "{role} {}: {}",
                self.show_name(id),
                self.show_domain(variable.domain)
            )?;
        }
        for (id, array) in self.arrays.iter() {
            let elements = list(&array.elements, ", ", |element| self.show_name(*element));
            writeln!(out, "array {} = {elements}", self.show_array(id))?;
        }
        for (id, table) in self.tables.iter() {
            writeln!(
                out,
                "table {} = {}",
                self.show_table(id),
                list(&table.values, ", ", Value::to_string)
            )?;
        }
        for (id, density) in self.densities.iter() {
            writeln!(out, "density#{}", id.index())?;
            for DensityPiece { low, high, terms } in &density.pieces {
                let term = |term: &DensityTerm| {
                    format!(
                        "{:?} * x^{} * exp({:?} * x)",
                        term.coefficient,
                        term.power,
                        0.0 - term.decay
                    )
                };
                writeln!(out, "  {low}..{high}: {}", list(terms, " + ", term))?;
            }
        }
        self.channels
            .values()
            .try_for_each(|channel| writeln!(out, "channel {}", channel.name))
    }

    fn write_function(&self, out: &mut Formatter, function: &Function) -> fmt::Result {
        let parameters = list(&function.parameters, ", ", |parameter| {
            self.show_name(*parameter)
        });
        let result = function.result.map_or(String::new(), |result| {
            format!(" -> {result:?}").to_lowercase()
        });
        writeln!(out, "\nfunction {}({parameters}){result}", function.name)?;
        self.write_statements(out, &function.body, 1)
    }

    fn write_statements(
        &self,
        out: &mut Formatter,
        statements: &[Statement],
        level: usize,
    ) -> fmt::Result {
        let show = |expression| self.show_expression(expression);
        for statement in statements {
            let heading = match &statement.kind {
                StatementKind::Assign(Target::Variable(variable), value) => {
                    format!("{} = {}", self.show_name(*variable), show(value))
                }
                StatementKind::Assign(Target::Element(array, index), value) => format!(
                    "{}[{}] = {}",
                    self.show_array(*array),
                    show(index),
                    show(value)
                ),
                StatementKind::If(condition, ..) => format!("if {}", show(condition)),
                StatementKind::For {
                    counter, low, high, ..
                } => format!(
                    "for {} in {}..{}",
                    self.show_name(*counter),
                    show(low),
                    show(high)
                ),
                StatementKind::While(condition, _) => format!("while {}", show(condition)),
                StatementKind::Return(None) => "return".into(),
                StatementKind::Return(Some(value)) => format!("return {}", show(value)),
                StatementKind::Call(function, arguments) => format!(
                    "{}({})",
                    self.functions[*function].name,
                    self.show_list(arguments)
                ),
            };
            let indent = "  ".repeat(level);
            writeln!(out, "{indent}{heading}")?;
            for (position, block) in statement.parts().1.into_iter().enumerate() {
                if position > 0 && !block.is_empty() {
                    writeln!(out, "{indent}else")?;
                }
                self.write_statements(out, block, level + 1)?;
            }
        }
        Ok(())
    }

    /// ` keyword expression`, or nothing.
    fn clause(&self, keyword: &str, expression: Option<&Expression>) -> String {
        expression.map_or(String::new(), |expression| {
            format!(" {keyword} {}", self.show_expression(expression))
        })
    }

    fn write_automaton(
        &self,
        out: &mut Formatter,
        automaton: &Automaton,
        flows: &[&Flow],
    ) -> fmt::Result {
        writeln!(
            out,
            "\n{} {}",
            if automaton.is_net { "net" } else { "automaton" },
            automaton.name
        )?;
        for Location {
            name,
            invariant,
            lazy_rate,
            ..
        } in automaton.locations.values()
        {
            let (invariant, rate) = (
                self.clause("invariant", invariant.as_ref()),
                self.clause("rate", lazy_rate.as_ref()),
            );
            writeln!(out, "  location {name}{invariant}{rate}")?;
        }
        for flow in flows {
            let place = flow.location.map_or(String::new(), |location| {
                format!(" in {}", automaton.locations[location].name)
            });
            let (drift, noise) = (
                self.show_expression(&flow.drift),
                self.clause("noise", flow.noise.as_ref()),
            );
            writeln!(
                out,
                "  flow {}' = {drift}{noise}{place}",
                self.show_name(flow.variable)
            )?;
        }
        Ok(())
    }

    fn write_edge(&self, out: &mut Formatter, edge: &Edge) -> fmt::Result {
        let unless = |default: Value, expression| {
            Some(expression)
                .filter(|expression: &&Expression| expression.as_constant() != Some(default))
        };
        let timing = match &edge.timing {
            Timing::Immediate => String::new(),
            Timing::Rate(rate) => self.clause("rate", Some(rate)),
            Timing::After(delay) => self.clause("after", Some(delay)),
            Timing::On(channel) => format!(" on {}", self.show_channel(channel)),
            Timing::Joint(rate) => self.clause("joint", Some(rate)),
            Timing::Lazy => " lazy".into(),
        };
        let source = self.show_end(" from ", edge.automaton, edge.source, &edge.inputs);
        let guard = self.clause("when", unless(Value::Bool(true), &edge.guard));
        let weight = self.clause("weight", unless(Value::Real(1.0), &edge.weight));
        let priority = match edge.priority {
            0 => String::new(),
            priority => format!(" priority {priority}"),
        };
        writeln!(
            out,
            "  edge {}{source}{guard}{timing}{weight}{priority}",
            edge.name
        )?;
        for outcome in &edge.outcomes {
            let target = self.show_end(" to ", edge.automaton, outcome.target, &outcome.outputs);
            let weight = self.clause("weight", unless(Value::Real(1.0), &outcome.weight));
            let emit = outcome.emit.as_ref().map_or(String::new(), |channel| {
                format!(" emit {}", self.show_channel(channel))
            });
            writeln!(out, "    outcome{target}{weight}{emit}")?;
            for Update { target, value, .. } in &outcome.updates {
                let target = self.show_expression(&target.read(value.value_type, value.span));
                writeln!(out, "      {target}' = {}", self.show_expression(value))?;
            }
            self.write_statements(out, &outcome.effect, 3)?;
        }
        Ok(())
    }

    fn show_end(
        &self,
        prefix: &str,
        automaton: AutomatonId,
        location: Option<LocationId>,
        arcs: &[PlaceArc],
    ) -> String {
        let location =
            location.map(|location| self.automata[automaton].locations[location].name.clone());
        let arcs = arcs.iter().map(|arc| match arc.tokens {
            1 => self.show_name(arc.place),
            tokens => format!("{tokens} * {}", self.show_name(arc.place)),
        });
        let parts: Vec<_> = location.into_iter().chain(arcs).collect();
        if parts.is_empty() {
            String::new()
        } else {
            prefix.to_owned() + &parts.join(" + ")
        }
    }

    fn show_channel(&self, choice: &ChannelChoice) -> String {
        let first = &self.channels[choice.first].name;
        match choice.offset.as_constant() {
            Some(Value::Int(0)) => first.clone(),
            _ => format!(
                "{first} + {} of {}",
                self.show_operand(&choice.offset),
                choice.count
            ),
        }
    }
}

fn symbol(operator: Binary) -> Option<&'static str> {
    Some(match operator {
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::Multiply => "*",
        Binary::Divide => "/",
        Binary::Remainder => "%",
        Binary::Power => "^",
        Binary::Min | Binary::Max | Binary::Atan2 => return None,
    })
}

fn list<Item>(
    items: impl IntoIterator<Item = Item>,
    separator: &str,
    show: impl FnMut(Item) -> String,
) -> String {
    items
        .into_iter()
        .map(show)
        .collect::<Vec<_>>()
        .join(separator)
}
