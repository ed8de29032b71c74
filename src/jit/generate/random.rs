//! Draws. The generator and the commonest distributions are written in line.

use super::*;
use crate::jit::kernel;
use crate::random::{UNIT, ZIGGURAT};

/// The longest list of parameters that any draw has.
pub(super) fn most_parameters(model: &Model) -> usize {
    fn in_expression(expression: &Expression) -> usize {
        let own = if let ExpressionKind::Draw(_, parameters) = &expression.kind {
            parameters.len()
        } else {
            0
        };
        expression
            .operands()
            .into_iter()
            .map(in_expression)
            .fold(own, usize::max)
    }
    let effects = model
        .edges
        .values()
        .flat_map(|edge| &edge.outcomes)
        .map(|outcome| &outcome.effect);
    let bodies = effects
        .chain(model.functions.values().map(|function| &function.body))
        .chain([&model.initial]);
    let statements = bodies.flat_map(|body| every_statement(body));
    statements
        .flat_map(|statement| statement.parts().0)
        .chain(model.edges.values().flat_map(Edge::expressions))
        .map(in_expression)
        .max()
        .unwrap_or(0)
}

impl<'a> Generator<'a> {
    /// As `Stream::word`.
    pub(super) fn random_word(&self) -> Term<'a> {
        let slots = self.layout.stream;
        let [a, b, c, d] = std::array::from_fn(|index| self.code.load_int(slots.slot(index)));
        let (mixed_c, mixed_d) = (c ^ a, d ^ b);
        let next = [
            a ^ mixed_d,
            b ^ mixed_c,
            mixed_c ^ (b << 17),
            mixed_d.binary(kernel::Binary::RotateLeft, 45),
        ];
        slots
            .slots()
            .zip(next)
            .for_each(|(slot, word)| self.code.store(slot, word));
        (a + d).binary(kernel::Binary::RotateLeft, 23) + a
    }

    pub(super) fn uniform(&self) -> Term<'a> {
        (self.random_word() >> 11).to_real() * UNIT
    }

    /// As `Stream::exponential`.
    pub(super) fn exponential(&self) -> Term<'a> {
        let code = self.code;
        let (word, widths) = (self.random_word(), ZIGGURAT.iter().copied());
        let wide = self.table(Shared::WideLayers, || {
            widths.clone().map(|width| (width * UNIT).to_bits())
        });
        let narrow = self.table(Shared::NarrowLayers, || widths.skip(1).map(f64::to_bits));
        let layer = word & 0xff;
        let point = code.cell((word >> 11).to_real() * code.look(wide, layer, Kind::Real));
        let is_outside = point.get().ge(code.look(narrow, layer, Kind::Real));
        code.rarely(is_outside, || {
            point.set(code.help(Helper::FinishExponential, Kind::Real, &[word]))
        });
        point.get()
    }

    /// The delay of an exponential timer. A rate of zero gives infinity.
    pub(super) fn exponential_with(&self, rate: Term<'a>) -> Term<'a> {
        (self.exponential() + f64::MIN_POSITIVE) / rate.abs()
    }

    pub(super) fn draw(
        &self,
        scope: Scope<'a>,
        distribution: Distribution,
        parameters: &[Expression],
        span: Span,
    ) -> Term<'a> {
        let values: Vec<Term> = parameters
            .iter()
            .map(|parameter| self.value(scope, parameter))
            .collect();
        let fault = Fault::new(FaultKind::BadParameter(distribution), span);
        let require = |is_valid: Term<'a>| self.fail_if(scope, !is_valid, fault, None);
        match (distribution, &values[..]) {
            _ if self.is_tilted() => self.tilted_draw(distribution, &values, span),
            (Distribution::Uniform, &[low, high]) => {
                let width = high - low;
                require(width.ge(0.0) & width.le(f64::MAX));
                low + self.uniform() * width
            }
            (Distribution::Exponential, &[rate]) => {
                require(rate.ge(0.0));
                self.exponential_with(rate)
            }
            (Distribution::Bernoulli, &[chance]) => {
                require(chance.ge(0.0) & chance.le(1.0));
                self.uniform().lt(chance)
            }
            _ => {
                let site = self.number(push(
                    &mut self.sites.borrow_mut().draws,
                    (distribution, fault),
                ));
                self.help_checked(
                    Helper::Draw,
                    kind_of(distribution.result_type()),
                    &[site, self.fill_scratch(&values)],
                )
            }
        }
    }

    /// As `Stream::pick`, given the running sums of the weights.
    pub(super) fn pick(&self, sums: &[Term<'a>]) -> Term<'a> {
        let [inner @ .., total] = sums else {
            return self.code.int(0);
        };
        let point = self.uniform() * *total;
        let passed = inner.iter().map(|sum| sum.le(point)).collect();
        // Added in pairs, since the jump to the winner waits for this.
        balanced(passed, |left, right| left + right).unwrap_or_else(|| self.code.int(0))
    }

    pub(super) fn running_sums(
        &self,
        weights: impl IntoIterator<Item = Term<'a>>,
    ) -> Vec<Term<'a>> {
        let add = |sum: &mut Option<Term<'a>>, weight| {
            Some(*sum.insert(sum.map_or(weight, |sum| sum + weight)))
        };
        weights.into_iter().scan(None, add).collect()
    }
}
