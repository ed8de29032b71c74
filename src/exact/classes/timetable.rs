//! The net's rates, delays and probabilities, in the units and at the precision of one pass.

use std::collections::HashMap;
use std::rc::Rc;

use super::Setback;
use super::algebra::{Arithmetic, Ball, Expolynomial, Magnitude, Ticks};
use super::net::{Arrivals, Kept, Law, LawId, Net, NodeId, Segment, TimerSet};
use super::units::Units;

pub enum Timing {
    Fixed(Ticks),
    Spread {
        density: Vec<Segment>,
        /// The probability of lasting so long. It has no gaps.
        survival: Vec<Segment>,
        /// At least the probability that rounded coefficients may have moved.
        blur: Magnitude,
    },
}

impl Timing {
    pub fn longest(&self) -> Option<Ticks> {
        match self {
            Timing::Fixed(length) => Some(*length),
            Timing::Spread { survival, .. } => survival.last()?.high,
        }
    }
}

/// The outcomes of an event that keep the same timers.
pub struct Turn {
    pub kept: Kept,
    pub targets: Vec<(NodeId, Ball)>,
}

/// What goes on in a node.
pub struct Stage {
    /// Of its clocked timers.
    pub timings: Vec<Rc<Timing>>,
    pub exit_rate: Ticks,
    /// Weighted by rates, which add up to the exit rate.
    pub race: Rc<[Turn]>,
}

impl Stage {
    /// Of all its timers.
    pub fn blur(&self) -> Magnitude {
        let blur = |timing: &Rc<Timing>| match **timing {
            Timing::Fixed(_) => Magnitude::ZERO,
            Timing::Spread { blur, .. } => blur,
        };
        self.timings.iter().map(blur).sum()
    }

    /// Whether nothing ever happens again.
    pub fn is_final(&self) -> bool {
        self.timings.is_empty() && self.race.is_empty()
    }
}

pub struct Timetable<'t, 'a> {
    pub net: &'t mut Net<'a>,
    pub units: &'t mut Units,
    /// Whether any density so far has a blur.
    pub is_blurred: bool,
    arithmetic: &'t Arithmetic,
    timings: HashMap<LawId, Rc<Timing>>,
    stages: HashMap<NodeId, Rc<Stage>>,
    firings: HashMap<(NodeId, TimerSet, bool), Rc<[Turn]>>,
}

impl<'t, 'a> Timetable<'t, 'a> {
    pub fn new(net: &'t mut Net<'a>, units: &'t mut Units, arithmetic: &'t Arithmetic) -> Self {
        Self {
            net,
            units,
            is_blurred: false,
            arithmetic,
            timings: HashMap::new(),
            stages: HashMap::new(),
            firings: HashMap::new(),
        }
    }

    pub fn start(&mut self) -> Result<Rc<[Turn]>, Setback> {
        let arrivals = self.net.start()?;
        Ok(self.turns(&arrivals, &self.arithmetic.whole(1)))
    }

    pub fn stage(&mut self, node: NodeId) -> Result<Rc<Stage>, Setback> {
        if let Some(known) = self.stages.get(&node) {
            return Ok(known.clone());
        }
        let race = self.net.race(node)?;
        let rates = race.rates.iter().map(|&rate| self.units.rate(rate));
        let exit_rate = rates.sum::<Result<Ticks, _>>()?;
        let stage = Rc::new(Stage {
            timings: self.timings(node)?,
            exit_rate,
            race: self.turns(&race.arrivals, &self.arithmetic.rate(exit_rate)),
        });
        self.stages.insert(node, stage.clone());
        Ok(stage)
    }

    /// As [`Net::firing`], weighted by probabilities.
    pub fn firing(
        &mut self,
        node: NodeId,
        due: TimerSet,
        opens: bool,
    ) -> Result<Rc<[Turn]>, Setback> {
        if let Some(known) = self.firings.get(&(node, due, opens)) {
            return Ok(known.clone());
        }
        let arrivals = self.net.firing(node, due, opens)?;
        let turns = self.turns(&arrivals, &self.arithmetic.whole(1));
        self.firings.insert((node, due, opens), turns.clone());
        Ok(turns)
    }

    /// Shares out the total, so that no mass is lost to the rounding of the weights.
    fn turns(&self, arrivals: &Arrivals, total: &Ball) -> Rc<[Turn]> {
        let ball = |&(_, weight): &(NodeId, f64)| self.arithmetic.real(weight);
        let sum: Ball = arrivals.values().flatten().map(ball).sum();
        let unit = total * &sum.inverse().unwrap_or_default();
        let turn = |(kept, targets): (&Kept, &Vec<(NodeId, f64)>)| Turn {
            kept: kept.clone(),
            targets: Vec::from_iter(
                targets
                    .iter()
                    .map(|target| (target.0, &ball(target) * &unit)),
            ),
        };
        self.arithmetic.count(arrivals.values().map(Vec::len).sum());
        arrivals.iter().map(turn).collect()
    }

    fn timings(&mut self, node: NodeId) -> Result<Vec<Rc<Timing>>, Setback> {
        let laws: Vec<LawId> = self.net.clocked(node).map(|timer| timer.law).collect();
        for &law in &laws {
            if !self.timings.contains_key(&law) {
                let timing = self.timing(law)?;
                self.timings.insert(law, Rc::new(timing));
            }
        }
        Ok(laws.iter().map(|law| self.timings[law].clone()).collect())
    }

    fn timing(&mut self, law: LawId) -> Result<Timing, Setback> {
        let arithmetic = self.arithmetic;
        let pieces = match self.net.law(law) {
            Law::Fixed(length) | Law::Lead(length, _) => {
                return Ok(Timing::Fixed(self.units.time(*length)?));
            }
            Law::Spread(pieces) => pieces,
            Law::Never | Law::Stage(..) => unreachable!("these are not clocked"),
        };
        let segments = pieces
            .iter()
            .map(|piece| piece.segment(self.units, arithmetic));
        let (mut density, blurs): (Vec<_>, Vec<_>) = segments.collect::<Result<_, _>>()?;
        let first = density[0].low;
        density.retain(|segment| segment.high != Some(segment.low));
        if density.is_empty() {
            // Its ends differ only by rounding.
            return Ok(Timing::Fixed(first));
        }
        let mass: Ball = density.iter().map(|segment| segment.mass(arithmetic)).sum();
        let inverse = mass.inverse().ok_or(Setback::Imprecise)?;
        for segment in &mut density {
            segment.function = segment.function.scaled(&inverse, arithmetic);
        }
        let survival = survival(&density, arithmetic);
        // Once for the terms, and once for the mass by which they are divided.
        let blur = blurs.into_iter().sum::<Magnitude>() * inverse.size() * Magnitude::of(2.0);
        self.is_blurred |= !blur.is_zero();
        Ok(Timing::Spread {
            density,
            survival,
            blur,
        })
    }
}

fn survival(density: &[Segment], arithmetic: &Arithmetic) -> Vec<Segment> {
    let (mut survival, mut later) = (Vec::new(), Ball::default());

    for (index, segment) in density.iter().enumerate().rev() {
        let antiderivative = segment.function.antiderivative(1, arithmetic);
        let at_end = segment
            .high
            .map(|high| antiderivative.value(high, arithmetic));
        let mut function = antiderivative.negated();
        function.add(Expolynomial::constant(&later + &at_end.unwrap_or_default()));
        later = function.value(segment.low, arithmetic);
        survival.push(Segment {
            function,
            ..*segment
        });
        let before = index.checked_sub(1).and_then(|before| density[before].high);
        if before.unwrap_or(0) < segment.low {
            survival.push(Segment {
                low: before.unwrap_or(0),
                high: Some(segment.low),
                function: Expolynomial::constant(later.clone()),
            });
        }
    }
    survival.reverse();
    survival
}
