//! Products of counts that are wanted as reals, such as the rates of mass action.
//!
//! Multiplying as reals is exact while the counts are modest. One test of that is cheaper than a
//! test for overflow at each multiplication.

use super::expression::EXACT;
use super::*;

pub(super) struct Product {
    /// At least 1.
    constant: f64,
    /// None is ever negative.
    counts: Vec<VariableId>,
}

impl<'a> Generator<'a> {
    /// `None` if the int is no such product, or cannot overflow anyway.
    pub(super) fn open_product(&self, whole: &Expression) -> Option<Product> {
        let mut product = Product {
            constant: 1.0,
            counts: Vec::new(),
        };
        matches!(whole.kind, ExpressionKind::Binary(..)).then_some(())?;
        self.add_factors(whole, &mut product)?;
        let is_open = !self.model.range(whole).lies_within(EXACT);
        (is_open && product.constant <= EXACT.high && !product.counts.is_empty()).then_some(product)
    }

    fn add_factors(&self, part: &Expression, product: &mut Product) -> Option<()> {
        match &part.kind {
            ExpressionKind::Binary(Binary::Multiply, left, right) => {
                self.add_factors(left, product)?;
                self.add_factors(right, product)?;
            }
            ExpressionKind::Constant(Value::Int(factor @ 1..)) => {
                product.constant *= *factor as f64
            }
            ExpressionKind::Variable(count) if self.model.range(part).low >= 0.0 => {
                product.counts.push(*count)
            }
            _ => return None,
        }
        Some(())
    }

    pub(super) fn real_product(
        &self,
        scope: Scope<'a>,
        product: &Product,
        whole: &Expression,
    ) -> Term<'a> {
        let (code, Product { constant, counts }) = (self.code, product);
        // 31 bits fit into an instruction.
        let bits = (((EXACT.high / constant) as u64).ilog2() as usize / counts.len()).min(31);
        let (mut union, mut real) = (code.int(0), code.real(*constant));
        for count in counts.iter().map(|&count| self.read(count)) {
            (union, real) = (union | count, count.to_real() * real);
        }
        let result = code.cell(real);
        code.rarely(union.gt((1 << bits) - 1), || {
            result.set(self.value(scope, whole).to_real())
        });
        result.get()
    }
}
