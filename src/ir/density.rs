//! Piecewise expolynomial densities: checking, normalising and inverting them.

/// The pieces are in order, do not overlap and are nowhere negative. They are in proportion to the
/// density, as they were written: scaling them would round their terms, and so move their roots.
#[derive(Clone, Debug)]
pub struct Density {
    pub pieces: Vec<DensityPiece>,
    /// One for each piece.
    segments: Vec<Segment>,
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

/// A piece as a function of the distance from its start, so that its mass up to a point is not a
/// difference of two large numbers.
#[derive(Clone, Debug)]
struct Segment {
    start: f64,
    /// Finite: an unbounded piece is cut where the rest of its mass is lost in rounding.
    width: f64,
    terms: Vec<DensityTerm>,
    mass_before: f64,
    mass: f64,
    median: f64,
}

/// The share of the mass that rounding may make uncertain.
const MASS_TOLERANCE: f64 = 1e-7;

impl Density {
    /// The most that [`DensityTerm::order`] may be for a piece.
    pub const HIGHEST_ORDER: usize = 100;

    /// Pieces without terms are left out.
    pub fn normalised(mut pieces: Vec<DensityPiece>) -> Result<Density, String> {
        let is_sound = |piece: &DensityPiece| piece.low.is_finite() && piece.low < piece.high;
        if !pieces.iter().all(is_sound) || pieces.windows(2).any(|pair| pair[0].high > pair[1].low)
        {
            return Err("the pieces of this density are not in order".into());
        }
        for piece in &mut pieces {
            piece.terms = DensityTerm::collect(piece.terms.iter().copied());
            piece.check()?;
        }
        pieces.retain(|piece| !piece.terms.is_empty());
        let mass: f64 = pieces.iter().map(DensityPiece::mass).sum();
        let rounding = f64::EPSILON
            * pieces
                .iter()
                .map(DensityPiece::mass_without_cancelling)
                .sum::<f64>();
        if !mass.is_finite() || !rounding.is_finite() {
            return Err("the mass of this density is too large to compute".into());
        } else if rounding > MASS_TOLERANCE * mass {
            return Err(
                "the terms of this density cancel so nearly that its mass is lost in rounding"
                    .into(),
            );
        } else if !mass.is_normal() {
            return Err("this density has no mass".into());
        }
        let mut segments: Vec<Segment> = Vec::new();
        for mut piece in pieces.iter().cloned() {
            piece
                .terms
                .iter_mut()
                .for_each(|term| term.coefficient /= mass);
            let mass_before = segments
                .last()
                .map_or(0.0, |last| last.mass_before + last.mass);
            segments.push(Segment::new(&piece, mass_before));
        }
        Ok(Density { pieces, segments })
    }

    /// The inverse of the distribution function, for `0 <= probability < 1`.
    pub fn quantile(&self, probability: f64) -> f64 {
        let after = self
            .segments
            .partition_point(|segment| segment.mass_before <= probability);
        let segment = &self.segments[after.saturating_sub(1)];
        segment.start + segment.solve((probability - segment.mass_before).min(segment.mass))
    }
}

impl DensityPiece {
    fn check(&self) -> Result<(), String> {
        if !self
            .terms
            .iter()
            .all(|term| term.coefficient.is_finite() && term.decay.is_finite())
        {
            return Err("a coefficient of this density is not finite".into());
        }
        if DensityTerm::order(&self.terms) > Density::HIGHEST_ORDER {
            return Err("this density has too many terms, or too high a power".into());
        }
        if self.high.is_infinite() && self.terms.iter().any(|term| term.decay <= 0.0) {
            return Err("this density has no finite mass: it does not decay exponentially".into());
        }
        match self.negative_point() {
            Some(point) => Err(format!(
                "this density is negative near {}",
                (point * 1e4).round() / 1e4 + 0.0
            )),
            None => Ok(()),
        }
    }

    /// A function is lowest at an end or where its derivative changes sign.
    fn negative_point(&self) -> Option<f64> {
        if self.low >= 0.0 && self.terms.iter().all(|term| term.coefficient > 0.0) {
            return None;
        }
        let high = self.low + self.finite_width();
        let turns = sign_changes(&derivative(&self.terms, 0.0), self.low, high);
        let is_negative = |x: &f64| {
            let magnitude: f64 = self.terms.iter().map(|term| term.value(*x).abs()).sum();
            value(&self.terms, *x) < -1e-12 * magnitude
        };
        [self.low]
            .into_iter()
            .chain(turns)
            .chain([high])
            .find(is_negative)
    }

    fn finite_width(&self) -> f64 {
        let reach = |term: &DensityTerm| {
            (50.0 + 3.0 * f64::from(term.power)) / term.decay - self.low.min(0.0)
        };
        let all_decay = self.terms.iter().all(|term| term.decay > 0.0);
        let reach = if all_decay {
            self.terms.iter().map(reach).fold(0.0, f64::max)
        } else {
            f64::INFINITY
        };
        reach.min(self.high - self.low)
    }

    fn mass(&self) -> f64 {
        integral(&shifted(&self.terms, self.low), self.finite_width())
    }

    fn mass_without_cancelling(&self) -> f64 {
        let parts = self.terms.iter().flat_map(|term| term.shifted(self.low));
        parts
            .map(|part| part.integral(self.finite_width()).abs())
            .sum()
    }
}

impl Segment {
    fn new(piece: &DensityPiece, mass_before: f64) -> Self {
        let (width, terms, mass) = (
            piece.finite_width(),
            shifted(&piece.terms, piece.low),
            piece.mass(),
        );
        let mut segment = Segment {
            start: piece.low,
            width,
            terms,
            mass_before,
            mass,
            median: width / 2.0,
        };
        segment.median = segment.solve(mass / 2.0);
        segment
    }

    /// The distance from the start within which this much mass lies.
    fn solve(&self, mass: f64) -> f64 {
        let distance = match *self.terms.as_slice() {
            _ if mass <= 0.0 => 0.0,
            [
                DensityTerm {
                    coefficient,
                    power: 0,
                    decay: 0.0,
                },
            ] => mass / coefficient,
            [
                DensityTerm {
                    coefficient,
                    power: 0,
                    decay,
                },
            ] => -libm::log1p(-mass * decay / coefficient) / decay,
            _ => self.newton(mass),
        };
        distance.min(self.width)
    }

    /// A step that would leave the bracket halves it instead.
    fn newton(&self, mass: f64) -> f64 {
        let (mut low, mut high, mut guess) = (0.0, self.width, self.median);
        for _ in 0..200 {
            let excess = integral(&self.terms, guess) - mass;
            *(if excess > 0.0 { &mut high } else { &mut low }) = guess;
            let next = guess - excess / value(&self.terms, guess);
            if excess.abs() <= f64::EPSILON * mass || high - low <= 4.0 * f64::EPSILON * high {
                break;
            } else if (next - guess).abs() <= 1e-10 * guess {
                return next.clamp(low, high);
            }
            guess = if low < next && next < high {
                next
            } else {
                low.midpoint(high)
            };
        }
        guess
    }
}

impl DensityTerm {
    /// Adds up like terms and drops zeros. The result is sorted by decay, then by power.
    pub fn collect(terms: impl IntoIterator<Item = Self>) -> Vec<Self> {
        // Adding zero turns -0 into 0.
        let mut terms: Vec<Self> = terms
            .into_iter()
            .map(|term| Self {
                decay: term.decay + 0.0,
                ..term
            })
            .collect();
        terms.sort_by(|left, right| {
            left.decay
                .total_cmp(&right.decay)
                .then(left.power.cmp(&right.power))
        });
        terms.dedup_by(|term, kept| {
            let is_alike = (term.power, term.decay) == (kept.power, kept.decay);
            kept.coefficient += if is_alike { term.coefficient } else { 0.0 };
            is_alike
        });
        terms.retain(|term| term.coefficient != 0.0);
        terms
    }

    /// For collected terms: the sum, over the decays, of one more than the highest power. A sum of
    /// terms has fewer roots than that.
    pub fn order(terms: &[Self]) -> usize {
        let groups = terms.chunk_by(|left, right| left.decay == right.decay);
        groups
            .filter_map(<[Self]>::last)
            .map(|highest| highest.power as usize + 1)
            .sum()
    }

    fn value(&self, x: f64) -> f64 {
        let decayed = if self.decay == 0.0 {
            1.0
        } else {
            libm::exp(-self.decay * x)
        };
        self.coefficient * decayed * power(x, self.power)
    }

    /// This term at `start + x`, by the binomial theorem.
    fn shifted(self, start: f64) -> impl Iterator<Item = Self> {
        let scale = self.coefficient * libm::exp(-self.decay * start);
        (0..=self.power).scan(1.0, move |binomial, own| {
            let coefficient = scale * *binomial * power(start, self.power - own);
            *binomial *= f64::from(self.power - own) / f64::from(own + 1);
            Some(Self {
                coefficient,
                power: own,
                ..self
            })
        })
    }

    /// From 0 to a finite end. Each case sums positive terms only, or takes at most half from 1.
    fn integral(&self, end: f64) -> f64 {
        let (order, exponent) = (f64::from(self.power + 1), self.decay * end);
        let raised = || power(end, self.power + 1);
        let area = if exponent == 0.0 {
            raised() / order
        } else if self.power == 0 {
            -libm::expm1(-exponent) / self.decay
        } else if exponent < 0.0 {
            raised()
                * series(1.0 / order, |n| {
                    -exponent / n * (order + n - 1.0) / (order + n)
                })
        } else if exponent <= order {
            raised() * libm::exp(-exponent) * series(1.0 / order, |n| exponent / (order + n))
        } else {
            let whole: f64 = (1..=self.power)
                .map(|n| f64::from(n) / self.decay)
                .product();
            let tail = series(libm::exp(-exponent), |n| {
                if n < order { exponent / n } else { 0.0 }
            });
            whole / self.decay * (1.0 - tail)
        };
        self.coefficient * area
    }
}

/// Unlike `powi`, it gives the same bits on every platform.
fn power(base: f64, exponent: u32) -> f64 {
    (0..exponent).fold(1.0, |product, _| product * base)
}

/// The sum of positive terms, where `ratio(n)` leads from term `n - 1` to term `n`.
fn series(first: f64, ratio: impl Fn(f64) -> f64) -> f64 {
    let (mut sum, mut term, mut index) = (first, first, 1.0);
    while term > sum * f64::EPSILON / 4.0 {
        term *= ratio(index);
        sum += term;
        index += 1.0;
    }
    sum
}

fn value(terms: &[DensityTerm], x: f64) -> f64 {
    terms.iter().map(|term| term.value(x)).sum()
}

fn integral(terms: &[DensityTerm], end: f64) -> f64 {
    terms.iter().map(|term| term.integral(end)).sum()
}

fn shifted(terms: &[DensityTerm], start: f64) -> Vec<DensityTerm> {
    DensityTerm::collect(terms.iter().flat_map(|term| term.shifted(start)))
}

/// `f' + rate * f`, which has the sign of the derivative of `f * exp(rate * x)`.
fn derivative(terms: &[DensityTerm], rate: f64) -> Vec<DensityTerm> {
    DensityTerm::collect(terms.iter().flat_map(|&term| {
        let lowered = DensityTerm {
            coefficient: term.coefficient * f64::from(term.power),
            power: term.power.saturating_sub(1),
            ..term
        };
        [
            lowered,
            DensityTerm {
                coefficient: term.coefficient * (rate - term.decay),
                ..term
            },
        ]
    }))
}

/// All of them, in order. By Rolle's theorem at most one lies between two of the derivative's, and
/// the derivative taken here has a lower order.
fn sign_changes(terms: &[DensityTerm], low: f64, high: f64) -> Vec<f64> {
    let Some(slowest) = terms
        .first()
        .filter(|_| terms.iter().all(|term| term.coefficient.is_finite()))
    else {
        return Vec::new();
    };
    let turns = sign_changes(&derivative(terms, slowest.decay), low, high);
    let points: Vec<f64> = [low].into_iter().chain(turns).chain([high]).collect();
    let is_negative = |x: f64| value(terms, x) < 0.0;
    let changes = points
        .windows(2)
        .filter(|ends| is_negative(ends[0]) != is_negative(ends[1]));
    let bisect = |ends: &[f64]| {
        let before = is_negative(ends[0]);
        let halve = |(low, high): (f64, f64), _| match low.midpoint(high) {
            middle if is_negative(middle) == before => (middle, high),
            middle => (low, middle),
        };
        (0..64).fold((ends[0], ends[1]), halve).1
    };
    changes.map(bisect).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const INF: f64 = f64::INFINITY;

    fn piece(low: f64, high: f64, terms: &[(f64, u32, f64)]) -> DensityPiece {
        let term = |&(coefficient, power, decay)| DensityTerm {
            coefficient,
            power,
            decay,
        };
        DensityPiece {
            low,
            high,
            terms: terms.iter().map(term).collect(),
        }
    }

    #[track_caller]
    fn inverts(pieces: Vec<DensityPiece>, distribution: impl Fn(f64) -> f64) {
        let density = Density::normalised(pieces).unwrap();
        let grid = (0..100).map(|step| f64::from(step) / 100.0);
        for probability in grid.chain([1e-15, 1e-9, 1.0 - 1e-9, 1.0 - f64::EPSILON / 2.0]) {
            let x = density.quantile(probability);
            assert!(
                (distribution(x) - probability).abs() < 1e-12,
                "{probability} gave {x}"
            );
        }
    }

    fn refusal(pieces: Vec<DensityPiece>) -> String {
        Density::normalised(pieces).unwrap_err()
    }

    #[test]
    fn quantiles_invert_closed_forms() {
        inverts(vec![piece(2.0, 6.0, &[(7.0, 0, 0.0)])], |x| (x - 2.0) / 4.0);
        inverts(vec![piece(5.0, INF, &[(1.0, 0, 3.0)])], |x| {
            1.0 - (15.0 - 3.0 * x).exp()
        });
        inverts(vec![piece(-1.0, 1.0, &[(1.0, 2, 0.0)])], |x| {
            (x.powi(3) + 1.0) / 2.0
        });
        inverts(vec![piece(0.0, INF, &[(1.0, 2, 2.0)])], |x| {
            1.0 - (-2.0 * x).exp() * (1.0 + 2.0 * x + 2.0 * x * x)
        });
        inverts(
            vec![piece(0.0, INF, &[(1.0, 0, 1.0), (-1.0, 0, 2.0)])],
            |x| (1.0 - (-x).exp()).powi(2),
        );
        inverts(vec![piece(0.0, 1.0, &[(1.0, 1, -1.0)])], |x| {
            (x - 1.0) * x.exp() + 1.0
        });
        inverts(
            vec![piece(0.0, INF, &[(1.0, 0, 1e3), (1e-6, 0, 1e-3)])],
            |x| 1.0 - ((-1e3 * x).exp() + (-1e-3 * x).exp()) / 2.0,
        );
    }

    #[test]
    fn pieces_share_the_mass_and_gaps_get_none() {
        let pieces = vec![
            piece(0.0, 1.0, &[(1.0, 1, 0.0)]),
            piece(1.0, 3.0, &[]),
            piece(3.0, 4.0, &[(4.0, 0, 0.0), (-1.0, 1, 0.0)]),
        ];
        inverts(pieces, |x| {
            if x <= 1.0 {
                x * x / 2.0
            } else {
                1.0 - (4.0 - x).powi(2) / 2.0
            }
        });
    }

    #[test]
    fn small_quantiles_keep_their_digits() {
        let density = Density::normalised(vec![piece(0.0, INF, &[(1.0, 2, 1e-5)])]).unwrap();
        let expected = 6e-30_f64.cbrt() * 1e5;
        assert!((density.quantile(1e-30) / expected - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_narrow_dip_below_zero_is_found_but_a_touch_is_allowed() {
        let parabola = |lowest: f64| {
            vec![piece(
                0.0,
                INF,
                &[(1.0, 2, 1.0), (-6.0, 1, 1.0), (9.0 + lowest, 0, 1.0)],
            )]
        };
        assert_eq!(refusal(parabola(-1e-8)), "this density is negative near 3");
        assert!(Density::normalised(parabola(0.0)).is_ok());
    }

    #[test]
    fn a_mass_that_cannot_be_found_is_refused() {
        assert!(refusal(vec![piece(0.0, INF, &[(1.0, 0, 0.0)])]).contains("no finite mass"));
        assert!(refusal(vec![piece(0.0, 1.0, &[(0.0, 0, 0.0)])]).contains("no mass"));
        let far_square = [(1.0, 2, 0.0), (-2e6, 1, 0.0), (1e12, 0, 0.0)];
        assert!(refusal(vec![piece(1e6, 1e6 + 1.0, &far_square)]).contains("rounding"));
    }
}
