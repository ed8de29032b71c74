//! The distributions of delays, with as much of them as possible turned into exponential stages.
//!
//! A stage is part of the discrete state. It adds no dimension to a class, and prevents no
//! regeneration. So an Erlang delay is a row of stages, and so is the tail of a density that is a
//! mixture of Erlangs: whether the delay falls in the tail is drawn when it begins.

use std::collections::HashMap;
use std::rc::Rc;

use super::delay::Draw;
use crate::diagnostic::Span;
use crate::exact::classes::Setback;
use crate::exact::classes::algebra::{Arithmetic, Ball, Expolynomial, Magnitude, Ticks};
use crate::exact::classes::units::Units;
use crate::ir::*;

const MOST_STAGES: f64 = 100_000.0;
/// In bits. Ample for the shares of a density's parts, which become doubles.
const SHARE_PRECISION: u32 = 512;

/// Multiplying a density out rounds each coefficient at most so often, for each term that results.
const ROUNDINGS_A_TERM: f64 = 4.0;

typed_id!(LawId);

#[derive(Clone, Debug)]
pub enum Law {
    Never,
    Fixed(f64),
    /// A fixed time after which the edge does not fire, but waits by the other law.
    Lead(f64, LawId),
    /// The edge fires after the last.
    Stage(f64, Option<LawId>),
    /// In order, and in proportion to the density.
    Spread(Vec<Piece>),
}

/// On `low..high`, the sum of the terms. Their exponentials are of `x - origin`, and their powers
/// of that over the length of `unit`.
#[derive(Clone, Debug)]
pub struct Piece {
    pub low: f64,
    pub high: f64,
    origin: f64,
    /// Two times, whose difference may be negative.
    unit: (f64, f64),
    terms: Vec<DensityTerm>,
}

/// A function of variable 1 on `low..high`.
#[derive(Clone, Debug)]
pub struct Segment {
    pub low: Ticks,
    pub high: Option<Ticks>,
    pub function: Expolynomial,
}

/// Laws with their probabilities.
pub type Mixture = Rc<[(LawId, f64)]>;

pub enum Flaw {
    Fault(FaultKind),
    /// Says what the delay is or has.
    Unfit(&'static str),
}

#[derive(Default)]
pub struct Laws {
    pub laws: PrimaryMap<LawId, Law>,
    mixtures: HashMap<(Option<Distribution>, Vec<u64>), Mixture>,
    /// By the bits of the rate: the laws of one stage, of two, and so on.
    rows: HashMap<u64, Vec<LawId>>,
}

impl Law {
    /// Whether the time at which it began matters.
    pub fn is_clocked(&self) -> bool {
        !matches!(self, Law::Never | Law::Stage(..))
    }
}

impl Laws {
    pub fn mixture(&mut self, model: &Model, draw: &Draw) -> Result<Mixture, Flaw> {
        let numbers = draw.parameters.iter().chain([&draw.shift, &draw.factor]);
        let key = (draw.distribution, numbers.map(|x| x.to_bits()).collect());
        if let Some(known) = self.mixtures.get(&key) {
            return Ok(known.clone());
        }
        let mixture: Mixture = self.read(model, draw)?.into();
        self.mixtures.insert(key, mixture.clone());
        Ok(mixture)
    }

    fn read(&mut self, model: &Model, draw: &Draw) -> Result<Vec<(LawId, f64)>, Flaw> {
        use Distribution::*;
        let Some(distribution) = draw.distribution else {
            return self.fixed(draw.shift);
        };
        let &Draw { shift, factor, .. } = draw;
        if shift == f64::INFINITY {
            return self.fixed(shift);
        }
        if !(shift.is_finite() && (0.0..f64::INFINITY).contains(&factor)) {
            return Err(Flaw::Unfit("has a negative or an infinite factor"));
        }
        let is_finite = draw
            .parameters
            .iter()
            .all(|parameter| parameter.is_finite());
        let at = |x: f64| match shift + factor * x {
            time if time.abs() <= 4.0 * f64::EPSILON * shift.abs() => 0.0,
            time => time,
        };
        let pieces = match (distribution, &draw.parameters[..]) {
            (Exponential, &[rate]) if rate >= 0.0 => return self.erlang(shift, 1.0, rate / factor),
            (Erlang | Gamma, &[count, rate]) if is_finite && count >= 1.0 && rate > 0.0 => {
                return self.erlang(shift, count, rate / factor);
            }
            (Uniform, &[low, high]) if is_finite && low <= high => {
                vec![Piece::monomial(at(low), at(high), (0.0, 0.0), 0)]
            }
            (Triangular, &[low, mode, high]) if is_finite && low <= mode && mode <= high => {
                let (low, mode, high) = (at(low), at(mode), at(high));
                vec![
                    Piece::monomial(low, mode, (low, mode), 1),
                    Piece::monomial(mode, high, (high, mode), 1),
                ]
            }
            (Density(id), _) => (model.densities[id].pieces.iter())
                .map(|piece| Piece::of_density(piece, shift, factor))
                .collect(),
            _ => return Err(Flaw::Fault(FaultKind::BadParameter(distribution))),
        };
        self.spread(pieces)
    }

    fn fixed(&mut self, length: f64) -> Result<Vec<(LawId, f64)>, Flaw> {
        let law = match length {
            f64::INFINITY => Law::Never,
            0.0.. => Law::Fixed(length),
            _ => return Err(Flaw::Fault(FaultKind::NegativeDelay)),
        };
        Ok(vec![(self.laws.push(law), 1.0)])
    }

    fn erlang(&mut self, lead: f64, count: f64, rate: f64) -> Result<Vec<(LawId, f64)>, Flaw> {
        if lead < 0.0 || !rate.is_normal() {
            return self.fixed(if rate < 1.0 && lead >= 0.0 {
                f64::INFINITY
            } else {
                lead
            });
        } else if count > MOST_STAGES {
            return Err(Flaw::Unfit("has too many stages"));
        }
        let row = self.rows.entry(rate.to_bits()).or_default();
        while row.len() < count as usize {
            row.push(self.laws.push(Law::Stage(rate, row.last().copied())));
        }
        let first = row[count as usize - 1];
        Ok(vec![match lead {
            0.0 => (first, 1.0),
            _ => (self.laws.push(Law::Lead(lead, first)), 1.0),
        }])
    }

    fn spread(&mut self, mut pieces: Vec<Piece>) -> Result<Vec<(LawId, f64)>, Flaw> {
        let earliest = pieces[0].low;
        pieces.retain(|piece| piece.low < piece.high);
        if pieces.is_empty() || earliest < 0.0 {
            return self.fixed(earliest);
        }
        let mut mixture = Vec::new();
        let mut head = 1.0;
        if let Some((share, erlangs)) = split_tail(&pieces) {
            let lead = pieces.pop().expect("the tail is a piece").low;
            for (count, rate, share) in erlangs {
                mixture.push((self.erlang(lead, count, rate)?[0].0, share));
            }
            head = share;
        }
        if !pieces.is_empty() {
            mixture.push((self.laws.push(Law::Spread(pieces)), head));
        }
        Ok(mixture)
    }
}

impl Piece {
    /// It is 0 at the first of the two times and 1 at the second, unless it is constant.
    fn monomial(low: f64, high: f64, unit: (f64, f64), power: u32) -> Self {
        let terms = vec![DensityTerm {
            coefficient: 1.0,
            power,
            decay: 0.0,
        }];
        Self {
            low,
            high,
            origin: unit.0,
            unit,
            terms,
        }
    }

    fn of_density(piece: &DensityPiece, shift: f64, factor: f64) -> Self {
        let stretched = |term: &DensityTerm| DensityTerm {
            decay: term.decay / factor,
            ..*term
        };
        Self {
            low: shift + factor * piece.low,
            high: shift + factor * piece.high,
            origin: shift,
            unit: (0.0, factor),
            terms: piece.terms.iter().map(stretched).collect(),
        }
    }

    /// Terms that cancel must be in the very proportions that the modeller meant, or a multiple root
    /// would split, and with it go every small probability. `None` if those cannot be told.
    fn meant_coefficients(&self, arithmetic: &Arithmetic) -> Option<Vec<Ball>> {
        let last = self.terms.last()?.coefficient;
        let can_cancel =
            self.low < self.origin || self.terms.iter().any(|term| term.coefficient < 0.0);
        let meant = |term: &DensityTerm| match can_cancel {
            true => Some(&arithmetic.meant(term.coefficient / last)? * &arithmetic.real(last)),
            false => Some(arithmetic.real(term.coefficient)),
        };
        self.terms.iter().map(meant).collect()
    }

    /// With at least the mass that the rounding of its coefficients may have moved.
    pub fn segment(
        &self,
        units: &mut Units,
        arithmetic: &Arithmetic,
    ) -> Result<(Segment, Magnitude), Setback> {
        let (low, origin) = (units.time(self.low)?, units.time(self.origin)?);
        let high = self
            .high
            .is_finite()
            .then(|| units.time(self.high))
            .transpose()?;
        let unit = arithmetic.time(units.time(self.unit.1)? - units.time(self.unit.0)?);
        let (inverse, meant) = (
            unit.inverse().unwrap_or_default(),
            self.meant_coefficients(arithmetic),
        );
        let (mut function, mut bulk) = (Expolynomial::default(), Magnitude::ZERO);
        for (index, term) in self.terms.iter().enumerate() {
            let plain = (meant.as_ref()).map_or_else(
                || arithmetic.real(term.coefficient),
                |meant| meant[index].clone(),
            );
            let coefficient = (0..term.power).fold(plain, |coefficient, _| &coefficient * &inverse);
            let term = Expolynomial::term(coefficient, term.power, -units.rate(term.decay)?);
            if meant.is_none() {
                // A term changes its sign only at the origin.
                let middle = origin.clamp(low, high.unwrap_or(Ticks::MAX)) - origin;
                let parts = [
                    (low - origin, Some(middle)),
                    (middle, high.map(|high| high - origin)),
                ];
                bulk += parts
                    .map(|(low, high)| term.integral(low, high, arithmetic).size())
                    .into_iter()
                    .sum();
            }
            function.add(term);
        }
        let function = function.shifted(1, -origin, arithmetic);
        let rounding = ROUNDINGS_A_TERM * self.terms.len() as f64 * f64::EPSILON;
        Ok((
            Segment {
                low,
                high,
                function,
            },
            bulk * Magnitude::of(rounding),
        ))
    }
}

impl Segment {
    pub fn mass(&self, arithmetic: &Arithmetic) -> Ball {
        self.function.integral(self.low, self.high, arithmetic)
    }
}

/// The stages, the rate and the probability of an Erlang delay.
type Erlang = (f64, f64, f64);

/// If the last piece is endless, and a mixture of Erlangs: the probability of the others, and those.
fn split_tail(pieces: &[Piece]) -> Option<(f64, Vec<Erlang>)> {
    let last = pieces.last().filter(|piece| piece.high.is_infinite())?;
    let mut units = Units::new(Span::NONE);
    let (arithmetic, mut segments) = loop {
        let arithmetic = units.arithmetic(SHARE_PRECISION);
        let segments = pieces
            .iter()
            .map(|piece| piece.segment(&mut units, &arithmetic));
        match segments.collect::<Result<Vec<_>, _>>() {
            Ok(parts) if parts.iter().any(|(_, blur)| !blur.is_zero()) => return None,
            Ok(parts) => {
                break (
                    arithmetic,
                    Vec::from_iter(parts.into_iter().map(|part| part.0)),
                );
            }
            Err(Setback::Rescaled) => {}
            Err(_) => return None,
        }
    };
    let mass = |segments: &[Segment]| {
        segments
            .iter()
            .map(|part| part.mass(&arithmetic))
            .sum::<Ball>()
    };
    let inverse = mass(&segments).inverse()?;
    let share = |mass: &Ball| (mass * &inverse).rounded().0;
    let tail = segments.pop()?;
    let mut erlangs = Vec::new();
    for (rate, line) in (tail.function.shifted(1, tail.low, &arithmetic)).by_rate() {
        let mut decays = last.terms.iter().map(|term| term.decay);
        let decay = decays.find(|&decay| units.rate(decay).is_ok_and(|ticks| ticks == -rate))?;
        for (power, coefficient) in (0..).zip(line).filter(|(_, term)| !term.is_zero()) {
            let mass = Expolynomial::term(coefficient, power, rate).integral(0, None, &arithmetic);
            let share = Some(share(&mass)).filter(|&share| share >= f64::MIN_POSITIVE)?;
            erlangs.push((f64::from(power + 1), decay, share));
        }
    }
    let head = share(&mass(&segments)).max(f64::MIN_POSITIVE);
    arithmetic.overflow().is_none().then_some((head, erlangs))
}
