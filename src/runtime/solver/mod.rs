//! Follows the flows that have no closed form, and stops where a watched comparison changes.
//!
//! Before time passes the engine calls [`Solver::forget_watches`] and evaluates its conditions
//! again. Each comparison that it meets goes through [`Solver::locate`], which starts watching it.

pub mod bridge;
mod cruise;
mod curved;
pub mod diffusion;
pub mod gauge;
mod locate;
mod marks;
pub mod runge_kutta;
mod search;
mod sides;
pub mod tape;
pub mod wiener;

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Sub};

pub use cruise::Cruise;
use search::{Search, first_change_if_monotone};
use tape::{Tape, TapeId, Workspace};

use super::instant::TOLERANCE;
use super::polynomial::Polynomial;
use crate::diagnostic::Span;
use crate::ir::{Fault, FaultKind, Interval, PrimaryMap, SecondaryMap};
use crate::random::Stream;

/// A flow that reaches this time without an event is taken never to cause one.
pub const END_OF_TIME: f64 = 1e30;

/// A flow that stays inside an invariant for this many steps is taken never to leave it.
const LOOK_AHEAD_STEPS: i64 = 20_000;

/// This many crossings in a row, each within a few instants of the last, are Zeno behaviour.
const STALLS: u32 = 10_000;

/// A grain's share of the horizon, or else of the time.
pub const GRAIN: f64 = 1e-3;

/// A double, or code that computes one, so that both engines share a formula and its rounding.
pub trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
}

impl Number for f64 {}

/// What the solver must know of a model, apart from how to evaluate it.
#[derive(Clone, Debug, Default)]
pub struct Equations {
    /// For each variable, its flow.
    pub spans: Vec<Span>,
    pub is_noisy: Vec<bool>,
    pub tapes: PrimaryMap<TapeId, Tape>,
    /// The time within which the query is decided, if there is one.
    pub horizon: Option<f64>,
    pub longest_step: Option<f64>,
    /// Whether a flow reads time, or a variable that is solved in closed form.
    pub is_forced: bool,
}

impl Equations {
    /// A short time, for where the model offers no scale of its own.
    pub fn grain(&self, now: f64) -> f64 {
        let grain = GRAIN * self.horizon.unwrap_or(now.max(GRAIN));
        grain.min(self.longest_step.unwrap_or(f64::INFINITY))
    }

    /// The longest step with noise over which a curve is trusted not to bend unseen.
    pub fn stride(&self, now: f64) -> f64 {
        self.grain(now) * self.grains_in_stride()
    }

    pub fn grains_in_stride(&self) -> f64 {
        if self.horizon.is_some() { 10.0 } else { 100.0 }
    }

    /// Error control cannot see a brief push that falls between its stages, and not all have marks.
    pub fn longest_step(&self) -> f64 {
        let by_forcing = self
            .horizon
            .filter(|_| self.is_forced)
            .map(|horizon| horizon / 128.0);
        by_forcing
            .into_iter()
            .chain(self.longest_step)
            .fold(END_OF_TIME, f64::min)
    }
}

/// Which kind of flow holds in the current discrete state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regime {
    Smooth = 0,
    /// There is noise, and no coefficient changes.
    ConstantNoise = 1,
    VaryingNoise = 2,
}

impl Regime {
    pub fn from_number(number: i64) -> Self {
        match number {
            0 => Regime::Smooth,
            1 => Regime::ConstantNoise,
            _ => Regime::VaryingNoise,
        }
    }
}

/// An engine's state, as the solver sees it.
pub trait System {
    fn read_values(&self, values: &mut [f64]);
    fn write_values(&mut self, values: &[f64]);
    /// May leave `values` written.
    fn coefficients(
        &mut self,
        time: f64,
        values: &[f64],
        drift: &mut [f64],
        noise: &mut [f64],
    ) -> Result<Regime, Fault>;
    /// Takes plain steps, if the engine has a faster way. May leave `values` written.
    fn cruise(&mut self, _: &mut Cruise) {}
}

#[derive(Clone, Debug)]
struct Watch {
    /// In the time since `since`.
    inputs: Vec<Polynomial>,
    since: f64,
    sign: Ordering,
    is_on_boundary: bool,
    is_noisy: bool,
    /// Whether noise lies on a pole or a jump of the tape.
    is_on_pole: bool,
    /// Whether it is in `Solver::marks`.
    is_marked: bool,
    /// Until then the tape is turning at a touch or passing a pole, and is not searched.
    quiet_until: f64,
    highest: f64,
    /// The greatest drift over the spread with which noise has left its boundary, on either side.
    steepest: f64,
    forcing: Option<marks::Forcing>,
}

impl Watch {
    /// The variable and the bound, if the tape is the difference of those two.
    fn level(&self, tape: &Tape) -> Option<(usize, f64)> {
        (tape.snap).map(|(variable, bound)| (variable, self.inputs[bound].start()))
    }
}

impl Default for Watch {
    fn default() -> Self {
        Self {
            inputs: Vec::new(),
            since: 0.0,
            sign: Ordering::Equal,
            is_on_boundary: false,
            is_noisy: false,
            is_on_pole: false,
            is_marked: false,
            quiet_until: 0.0,
            highest: f64::NEG_INFINITY,
            steepest: 0.0,
            forcing: None,
        }
    }
}

/// Why [`Solver::flow`] stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    AtLimit,
    /// A watched comparison may have changed.
    AtCrossing,
    OutOfFuel,
    AtRest,
}

#[derive(Clone, Copy)]
struct Stepped {
    length: f64,
    stops: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Solver {
    values: Vec<f64>,
    drift: Vec<f64>,
    noise: Vec<f64>,
    /// The end of the step being taken, and the way there.
    next: Vec<f64>,
    curves: Vec<Polynomial>,
    /// A straight way through the states, along which noise is followed.
    line: Vec<Polynomial>,
    pen: Vec<Interval>,
    /// The drift with which time last passed.
    paces: Vec<f64>,
    /// The least time in which a watched difference moves by the size of its terms.
    briefest: f64,
    watches: SecondaryMap<TapeId, Watch>,
    active: Vec<TapeId>,
    /// Those of the flows that hold now. A look ahead keeps them.
    marks: Vec<TapeId>,
    /// The watches set aside during a look ahead.
    suspended: Vec<TapeId>,
    runge_kutta: runge_kutta::RungeKutta,
    diffusion: diffusion::Diffusion,
    gauges: Vec<gauge::Gauge>,
    shares: Vec<f64>,
    sides: sides::Sides,
    /// When noise last met a curved boundary.
    met_curve_at: Option<f64>,
    escapes: u64,
    stalls: u32,
    /// The fuel that searches owe for the current step.
    overwork: i64,
    workspace: Workspace,
    stretched_inputs: Vec<Polynomial>,
    pub steps: u64,
}

impl Solver {
    /// Prepares for a new path.
    pub fn reset(&mut self, equations: &Equations) {
        let dimension = equations.spans.len();
        for buffer in [
            &mut self.values,
            &mut self.drift,
            &mut self.noise,
            &mut self.next,
        ] {
            buffer.resize(dimension, 0.0);
        }
        self.paces.clear();
        self.paces.resize(dimension, 0.0);
        self.curves.resize(dimension, Polynomial::default());
        self.line.resize(dimension, Polynomial::default());
        self.pen.resize(dimension, Interval::ENTIRE);
        for (id, tape) in &equations.tapes {
            let mut inputs = std::mem::take(&mut self.watches[id].inputs);
            inputs.resize(tape.inputs, Polynomial::default());
            self.watches[id] = Watch {
                inputs,
                ..Watch::default()
            };
        }
        self.runge_kutta.reset(dimension);
        self.diffusion.reset(dimension);
        self.sides.reset();
        self.met_curve_at = None;
        self.forget_watches();
        (self.escapes, self.stalls, self.overwork, self.steps) = (0, 0, 0, 0);
    }

    pub fn forget_watches(&mut self) {
        self.active.clear();
        (self.marks.drain(..)).for_each(|id| self.watches[id].is_marked = false);
        self.briefest = f64::INFINITY;
    }

    /// A delay that the clock must resolve before time passes.
    pub fn briefest(&self) -> f64 {
        self.briefest
    }

    /// Times count from `now` on.
    pub fn move_origin(&mut self, now: f64) {
        for watch in self.watches.values_mut() {
            watch.since -= now;
            watch.quiet_until -= now;
        }
        self.met_curve_at = self.met_curve_at.map(|time| time - now);
        self.sides.move_origin(now);
    }

    /// To be filled, in the time since now, before the tape is located or watched.
    pub fn inputs(&mut self, tape: TapeId) -> &mut [Polynomial] {
        &mut self.watches[tape].inputs
    }

    pub fn watch(&mut self, tape: TapeId, now: f64) {
        self.watches[tape].since = now;
        if !self.active.contains(&tape) {
            self.active.push(tape);
        }
    }

    /// The highest value that the tape has had while it was watched.
    pub fn highest(&self, tape: TapeId) -> f64 {
        self.watches[tape].highest
    }

    /// Lets time pass from `now` towards `limit`. Each step uses one unit of fuel, or more if it is hard to search.
    pub fn flow(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        stream: &mut Stream,
        (mut now, limit): (f64, f64),
        fuel: &mut i64,
    ) -> Result<(f64, Halt), Fault> {
        system.read_values(&mut self.values);
        let (start, end) = (now, limit.min(END_OF_TIME));
        let halt = match self.advance(equations, system, stream, (&mut now, end), fuel) {
            Ok(Halt::AtLimit) if limit > END_OF_TIME => Halt::AtRest,
            Ok(halt) => halt,
            // A guard may hold right where the flow stops being defined.
            Err(_) if now > start => Halt::AtCrossing,
            Err(fault) => return Err(fault),
        };
        if now > start {
            self.paces.copy_from_slice(&self.drift);
        }
        if halt == Halt::AtRest {
            let moving = self
                .values
                .iter_mut()
                .zip(&self.drift)
                .filter(|(value, drift)| drift.abs() * now > 1e-6 * value.abs());
            moving.for_each(|(value, drift)| *value = drift * f64::INFINITY);
        }
        system.write_values(&self.values);
        Ok((now, halt))
    }

    /// After a fault, `now` and `values` are those of the start of the step that met it.
    fn advance(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        stream: &mut Stream,
        (now, end): (&mut f64, f64),
        fuel: &mut i64,
    ) -> Result<Halt, Fault> {
        if *now >= end {
            return Ok(Halt::AtLimit);
        }
        let regime = self.set_out(equations, system, *now)?;
        let is_penned = self.build_pen(equations) && !self.heeds_marks(equations, regime);
        let mut is_stale = false;
        while *now < end {
            let allowance = if is_penned { (*fuel - 1).max(0) } else { 0 };
            let (time, steps, unsearched) =
                self.cruise(system, stream, regime, (*now, end), allowance);
            (*now, self.steps, *fuel) = (time, self.steps + steps as u64, *fuel - steps);
            if time >= end {
                break;
            }
            if regime == Regime::VaryingNoise && (is_stale || steps > 0) {
                system.coefficients(time, &self.values, &mut self.drift, &mut self.noise)?;
            }
            let longest = (end - time).min(equations.longest_step());
            let stepped = match regime {
                Regime::Smooth => self.glide(equations, system, unsearched, (time, longest))?,
                _ => self.diffuse(equations, system, stream, regime, (time, longest))?,
            };
            let is_last = stepped.length == end - time;
            *now = if is_last { end } else { time + stepped.length };
            std::mem::swap(&mut self.values, &mut self.next);
            let extra = std::mem::take(&mut self.overwork).min(*fuel - 1).max(0);
            (is_stale, self.steps, *fuel) = (true, self.steps + 1, *fuel - 1 - extra);
            if stepped.stops {
                return Ok(Halt::AtCrossing);
            } else if *fuel <= 0 && *now < end {
                return Ok(Halt::OutOfFuel);
            }
        }
        Ok(Halt::AtLimit)
    }

    /// Fills `drift` and `noise`, and sees that there is a length to try.
    fn set_out(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        now: f64,
    ) -> Result<Regime, Fault> {
        let regime = system.coefficients(now, &self.values, &mut self.drift, &mut self.noise)?;
        let suggestion = match regime {
            Regime::Smooth => &mut self.runge_kutta.suggestion,
            Regime::VaryingNoise => &mut self.diffusion.suggestion,
            Regime::ConstantNoise => return Ok(regime),
        };
        if *suggestion == 0.0 {
            *suggestion = equations.grain(now);
        }
        Ok(regime)
    }

    /// One step without noise, up to its first crossing. The engine may have taken it already.
    fn glide(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        unsearched: Option<f64>,
        (now, longest): (f64, f64),
    ) -> Result<Stepped, Fault> {
        let mut length = match unsearched.inspect(|&length| self.accept(length)) {
            Some(length) => length,
            None => self.smooth_step(equations, system, now, longest)?,
        };
        if !self.marks.is_empty() {
            length = self.end_at_onset(equations, system, now, length)?;
        }
        self.active
            .iter()
            .for_each(|&tape| self.watches[tape].is_noisy = false);
        let crossing = self.search_step(equations, now, length);
        if let Some(position) = crossing {
            self.next
                .iter_mut()
                .zip(&self.curves)
                .for_each(|(next, curve)| *next = curve.at(position));
        }
        self.raise_smooth_peaks(equations, now, length, crossing.unwrap_or(1.0));
        self.note_progress(equations, now, crossing.map(|position| position * length))?;
        Ok(Stepped {
            length: length * crossing.unwrap_or(1.0),
            stops: crossing.is_some(),
        })
    }

    /// `cut` is how far the step came, if a crossing cut it short.
    fn note_progress(
        &mut self,
        equations: &Equations,
        now: f64,
        cut: Option<f64>,
    ) -> Result<(), Fault> {
        let grain = equations.grain(now);
        if let Some(cut) = cut {
            self.runge_kutta.note_cut(cut, grain);
        }
        let has_stalled = cut.is_some_and(|cut| cut <= 10.0 * TOLERANCE * now.max(grain));
        self.stalls = if has_stalled { self.stalls + 1 } else { 0 };
        match self.active.first() {
            Some(&tape) if self.stalls > STALLS => {
                Err(Fault::new(FaultKind::Zeno, equations.tapes[tape].span))
            }
            _ => Ok(()),
        }
    }

    fn search<'a>(&'a mut self, tape: &'a Tape, id: TapeId, now: f64, length: f64) -> Search<'a> {
        let watch = &self.watches[id];
        self.stretched_inputs.clear();
        self.stretched_inputs.extend(
            watch
                .inputs
                .iter()
                .map(|input| input.shifted(now - watch.since).stretched(length)),
        );
        Search {
            tape,
            inputs: &self.stretched_inputs,
            variables: &self.curves,
            workspace: &mut self.workspace,
            offset: now / length,
            effort: 0,
        }
    }

    /// The first position in the step at which a comparison that noise does not move changes.
    fn search_step(&mut self, equations: &Equations, now: f64, length: f64) -> Option<f64> {
        let mut first = None;
        for place in 0..self.active.len() {
            let id = self.active[place];
            let (tape, Watch { sign, is_noisy, .. }) = (&equations.tapes[id], &self.watches[id]);
            if let (Some(_), false, sign) = (tape.comparison, is_noisy, *sign) {
                let high = first.unwrap_or(1.0);
                let quickly = self.watches[id].level(tape).and_then(|(variable, bound)| {
                    first_change_if_monotone(
                        (&self.curves[variable], bound),
                        sign,
                        now / length,
                        high,
                    )
                });
                let low = ((self.watches[id].quiet_until - now) / length).max(0.0);
                let searched = || {
                    let mut search = self.search(tape, id, now, length);
                    let change = (low < high).then(|| search.first_change(sign, low, high))?;
                    self.overwork += search.overwork();
                    change
                };
                first = quickly.unwrap_or_else(searched).or(first);
            }
        }
        first
    }

    fn raise_smooth_peaks(&mut self, equations: &Equations, now: f64, length: f64, end: f64) {
        for place in 0..self.active.len() {
            let id = self.active[place];
            let (
                tape,
                Watch {
                    highest, is_noisy, ..
                },
            ) = (&equations.tapes[id], &self.watches[id]);
            if let (None, false, highest) = (tape.comparison, is_noisy, *highest) {
                self.watches[id].highest = self
                    .search(tape, id, now, length)
                    .highest(highest, 0.0, end);
            }
        }
    }

    /// Sets the watches aside. Those located from here on are the ones to look ahead for.
    pub fn begin_look_ahead(&mut self) {
        std::mem::swap(&mut self.active, &mut self.suspended);
        self.active.clear();
    }

    /// When, before `limit`, the first of those comparisons changes. The flow must have no noise
    /// that moves them, and the state is left as it was.
    pub fn end_look_ahead(
        &mut self,
        equations: &Equations,
        system: &mut impl System,
        now: f64,
        limit: f64,
    ) -> Result<f64, Fault> {
        let mut bound = Ok(limit);
        if !self.active.is_empty() {
            system.read_values(&mut self.values);
            let (mut scout, mut stream, mut fuel) =
                (self.clone(), Stream([1, 2, 3, 4]), LOOK_AHEAD_STEPS);
            let flowed = scout.flow(equations, system, &mut stream, (now, limit), &mut fuel);
            bound = flowed.map(|(time, halt)| {
                if halt == Halt::AtCrossing {
                    time
                } else {
                    limit
                }
            });
            system.write_values(&self.values);
        }
        std::mem::swap(&mut self.active, &mut self.suspended);
        bound
    }
}
