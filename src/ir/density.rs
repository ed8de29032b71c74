//! Piecewise expolynomial densities.

/// The pieces are in order and do not overlap. The density is nowhere negative and has mass 1.
#[derive(Clone, Debug)]
pub struct Density {
    pub pieces: Vec<DensityPiece>,
}

/// A sum of terms on `low..high`.
#[derive(Clone, Debug)]
pub struct DensityPiece {
    pub low: f64,
    pub high: f64,
    pub terms: Vec<DensityTerm>,
}

/// `coefficient * x^power * exp(-decay * x)`
#[derive(Clone, Copy, Debug)]
pub struct DensityTerm {
    pub coefficient: f64,
    pub power: u32,
    pub decay: f64,
}
