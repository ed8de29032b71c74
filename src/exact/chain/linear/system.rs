//! The linear system of a set of states.
//!
//! Its matrix `A` is given by `(A x)_s = sum_t w_st (x_s - x_t)`, with `x` zero outside. If every
//! state can leave, the inverse of `A` has no negative entry. All the error bounds rest on that.

pub trait System {
    /// The number of states, and also the place that stands for all that is outside.
    fn size(&self) -> usize;

    fn entries(&self) -> usize;

    fn row(&self, place: usize) -> impl Iterator<Item = (usize, f64)> + Clone;

    /// The row without a loop.
    #[inline]
    fn moves(&self, place: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.row(place).filter(move |&(target, _)| target != place)
    }

    #[inline]
    fn diagonal(&self, place: usize) -> f64 {
        self.moves(place).map(|(_, weight)| weight).sum()
    }

    /// A row of `A` times a vector, which has a zero for the outside.
    #[inline]
    fn apply(&self, place: usize, vector: &[f64]) -> f64 {
        let own = vector[place];
        self.row(place)
            .map(|(target, weight)| weight * (own - vector[target]))
            .sum()
    }

    /// A vector of zeros, with one for the outside.
    fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.size() + 1]
    }
}
