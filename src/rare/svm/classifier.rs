//! A cost-sensitive support vector machine that costs a dozen multiplications to ask.
//!
//! A kernel would cost a term for each support vector, which is dearer than many a path. So the
//! machine is linear, over terms that let it see both ends of a range and single locations.

use linfa::Dataset;
use linfa::traits::Fit;
use linfa_svm::Svm;
use ndarray::{Array1, Array2};

use super::Features;

const MOST_TERMS: usize = 12;
/// What a safe path on the wrong side costs. A hit costs more, so that the two kinds weigh the same
/// in all. If hits weighed more, those that cannot be foreseen would make every path a suspect.
const SAFE_COST: f64 = 2.0;
const SOLVER_TOLERANCE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Level,
    DistanceFrom(f64),
    Is(f64),
}

#[derive(Clone, Copy, Debug)]
struct Term {
    column: usize,
    shape: Shape,
    mean: f64,
    factor: f64,
}

impl Term {
    fn of(&self, row: &[f64]) -> f64 {
        let value = row[self.column];
        let shaped = match self.shape {
            Shape::Level => value,
            Shape::DistanceFrom(centre) => (value - centre).abs(),
            Shape::Is(name) => f64::from(value == name),
        };
        (shaped - self.mean) * self.factor
    }
}

/// Hits score 1 or more and safe paths -1 or less, as far as the two can be told apart.
#[derive(Clone, Debug)]
pub struct Classifier {
    terms: Vec<Term>,
    bias: f64,
    /// A prediction of safety is trusted only this far from the border.
    pub margin: f64,
}

impl Classifier {
    /// With nothing to tell apart, it calls every path safe.
    pub fn train(features: &Features, hits: &[&[f64]], safe: &[&[f64]]) -> Self {
        let terms = telling_terms(features, hits, safe);
        Self::fit(terms, hits, safe).unwrap_or(Self {
            terms: Vec::new(),
            bias: -1.0,
            margin: 0.0,
        })
    }

    fn fit(mut terms: Vec<Term>, hits: &[&[f64]], safe: &[&[f64]]) -> Option<Self> {
        if terms.is_empty() {
            return None;
        }
        let rows = [hits, safe].concat();
        let records = Array2::from_shape_fn((rows.len(), terms.len()), |(row, term)| {
            terms[term].of(rows[row])
        });
        let labels = Array1::from_shape_fn(rows.len(), |row| row < hits.len());
        let dataset = Dataset::new(records, labels);
        let hit_cost = SAFE_COST * safe.len() as f64 / hits.len() as f64;
        let machine = Svm::<f64, bool>::params()
            .pos_neg_weights(hit_cost, SAFE_COST)
            .eps(SOLVER_TOLERANCE)
            .linear_kernel()
            .fit(&dataset)
            .ok()?;
        for (term, column) in terms.iter_mut().zip(dataset.records.columns()) {
            let parts = machine.alpha.iter().zip(column);
            term.factor *= parts.map(|(alpha, value)| alpha * value).sum::<f64>();
        }
        Some(Self {
            terms,
            bias: -machine.rho,
            margin: 0.0,
        })
    }

    pub fn score(&self, row: &[f64]) -> f64 {
        self.bias + self.terms.iter().map(|term| term.of(row)).sum::<f64>()
    }

    /// A score that is no number is not trusted.
    pub fn is_safe(&self, score: f64) -> bool {
        score <= -self.margin
    }
}

/// The terms in which hits differ most from safe paths. Each is scaled by that difference, since a
/// handful of hits could otherwise be told apart by noise.
fn telling_terms(features: &Features, hits: &[&[f64]], safe: &[&[f64]]) -> Vec<Term> {
    if hits.is_empty() || safe.is_empty() {
        return Vec::new();
    }
    let columns = 0..hits[0].len();
    let mut terms: Vec<(f64, Term)> = columns
        .flat_map(|column| {
            let shapes = shapes(features, column, hits, safe).into_iter();
            shapes.filter_map(move |shape| standardised(column, shape, hits, safe))
        })
        .collect();
    terms.sort_by(|left, right| right.0.total_cmp(&left.0));
    terms.truncate(MOST_TERMS);
    let length = terms.iter().map(|(gap, _)| gap * gap).sum::<f64>().sqrt();
    let scaled = |(gap, term): (f64, Term)| Term {
        factor: term.factor * gap / length,
        ..term
    };
    terms.into_iter().map(scaled).collect()
}

fn shapes(features: &Features, column: usize, hits: &[&[f64]], safe: &[&[f64]]) -> Vec<Shape> {
    let mut values: Vec<f64> = safe.iter().map(|row| row[column]).collect();
    values.sort_by(f64::total_cmp);
    let centre = values[values.len() / 2];
    if !features.is_name(column) {
        let has = |test: fn(&f64, &f64) -> bool| hits.iter().any(|row| test(&row[column], &centre));
        let distance = (has(f64::lt) && has(f64::gt)).then_some(Shape::DistanceFrom(centre));
        return std::iter::once(Shape::Level).chain(distance).collect();
    }
    let mut names: Vec<f64> = hits.iter().map(|row| row[column]).chain([centre]).collect();
    names.sort_by(f64::total_cmp);
    names.dedup();
    names.into_iter().map(Shape::Is).collect()
}

/// The term with unit variance, and the gap between its two means. None if there is no gap.
fn standardised(
    column: usize,
    shape: Shape,
    hits: &[&[f64]],
    safe: &[&[f64]],
) -> Option<(f64, Term)> {
    let mut term = Term {
        column,
        shape,
        mean: 0.0,
        factor: 1.0,
    };
    let means = |term: Term, map: fn(f64) -> f64| {
        [hits, safe]
            .map(|rows| rows.iter().map(|row| map(term.of(row))).sum::<f64>() / rows.len() as f64)
    };
    let [of_hits, of_safe] = means(term, |value| value);
    term.mean = of_hits.midpoint(of_safe);
    let [of_hit_squares, of_safe_squares] = means(term, |value| value * value);
    let deviation = of_hit_squares.midpoint(of_safe_squares).sqrt();
    term.factor = deviation.recip();
    let gap = (of_hits - of_safe).abs() / deviation;
    // A constant column differs by rounding alone.
    (gap > 0.0 && gap.is_finite() && deviation > 1e-9 * term.mean.abs()).then_some((gap, term))
}
