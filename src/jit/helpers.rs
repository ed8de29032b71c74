//! The parts of the runtime that compiled code calls.
//!
//! A helper takes up to three words and gives one. Longer arguments wait in the scratch region.

use std::cmp::Ordering;

use super::kernel::{Region, STATUS, Slot};
use super::{Entry, Program, Status};
use crate::ir::{
    Distribution, EntityRef, Fault, FaultKind, Maths, SecondaryMap, Type, Value, VariableId,
};
use crate::plan::{Goal, ObserverId};
use crate::random::Stream;
use crate::runtime::agenda::{Agenda, NumberSet};
use crate::runtime::clock::Clock;
use crate::runtime::draw::draw;
use crate::runtime::instant::{self, Moment, Side};
use crate::runtime::monitor::{Monitor, Occasion};
use crate::runtime::polynomial::Polynomial;
use crate::runtime::solver::tape::TapeId;
use crate::runtime::solver::{Cruise, Regime, Solver, System, wiener};
use crate::runtime::tilt::{OptionId, Tilter};

/// The part of a path's state that has no fixed size.
#[derive(Clone, Default)]
pub struct Parts {
    pub agenda: Agenda,
    pub clock: Clock,
    /// The units that wait for a refresh.
    pub stale: NumberSet,
    pub monitors: SecondaryMap<ObserverId, Monitor>,
    pub tilter: Tilter,
    /// What a helper has stopped the path for.
    pub fault: Option<Fault>,
    leaves: Vec<bool>,
    parameters: Vec<Value>,
}

pub struct Host<'a> {
    pub words: &'a mut [u64],
    pub program: &'a Program,
    pub parts: &'a mut Parts,
    /// Absent while the solver itself calls the flows, which need none.
    pub solver: Option<&'a mut Solver>,
}

/// Bits of the word in which `Locate` and `LocateTape` give a side. Two bits each hold the sign
/// now and the sign after, plus one.
pub mod side {
    pub const AFTER_SHIFT: i64 = 2;
    pub const MAY_SNAP: i64 = 1 << 4;
    pub const IS_NAN: i64 = 1 << 5;
}

macro_rules! helpers {
    ($($name:ident = $method:ident),* $(,)?) => {
        /// Each is described at the method of [`Host`] that it calls.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Helper { $($name),* }

        impl Helper {
            pub fn address(self) -> usize {
                match self {$(Helper::$name => {
                    extern "C" fn called(host: &mut Host, first: u64, second: u64, third: u64) -> u64 {
                        host.$method([first, second, third])
                    }
                    called as *const () as usize
                })*}
            }
        }
    };
}

helpers!(
    Maths = maths,
    Operate = operate,
    CheckElement = check_element,
    FinishExponential = finish_exponential,
    FinishNormal = finish_normal,
    Draw = draw,
    Locate = locate,
    Highest = highest,
    Limit = limit,
    SameLaw = same_law,
    MoveOrigin = move_origin,
    Arrive = arrive,
    Briefest = briefest,
    SetAlarm = set_alarm,
    Ring = ring,
    RingUntil = ring_until,
    Earliest = earliest,
    FirstRinging = first_ringing,
    CountRinging = count_ringing,
    NthRinging = nth_ringing,
    MarkStale = mark_stale,
    NextStale = next_stale,
    Inform = inform,
    ForgetWatches = forget_watches,
    SetInput = set_input,
    LocateTape = locate_tape,
    Turn = turn,
    WatchTape = watch_tape,
    TapeHighest = tape_highest,
    BeginLookAhead = begin_look_ahead,
    EndLookAhead = end_look_ahead,
    Flow = flow,
    Look = look,
    Offer = offer,
    Choose = choose,
    Race = race,
    Win = win,
);

impl Helper {
    /// Whether it leaves the words of the state alone.
    pub fn is_pure(self) -> bool {
        use Helper::*;
        !matches!(
            self,
            Operate
                | CheckElement
                | FinishExponential
                | FinishNormal
                | Draw
                | Locate
                | Inform
                | LocateTape
                | EndLookAhead
                | Flow
                | Choose
                | Win
                | MoveOrigin
                | Arrive
        )
    }

    /// Whether the only words that it changes are the times and those of the clock.
    pub fn only_keeps_time(self) -> bool {
        matches!(self, Helper::MoveOrigin | Helper::Arrive)
    }
}

pub(super) const NONE: u64 = u64::MAX;

fn real(word: u64) -> f64 {
    f64::from_bits(word)
}

fn encode(side: Side) -> u64 {
    let number = |sign: Ordering| sign as i64 + 1;
    (number(side.now)
        | number(side.after) << side::AFTER_SHIFT
        | (i64::from(side.may_snap) * side::MAY_SNAP)) as u64
}

impl Host<'_> {
    fn real(&self, slot: Slot) -> f64 {
        real(self.words[slot.index()])
    }

    pub(super) fn now(&self) -> f64 {
        self.real(self.program.layout.now)
    }

    fn scratch(&mut self) -> &mut [u64] {
        &mut self.words[self.program.layout.scratch.range()]
    }

    #[inline]
    fn curve(&mut self, length: u64) -> Polynomial {
        self.scratch()[..length as usize]
            .iter()
            .copied()
            .map(real)
            .collect()
    }

    #[inline]
    pub(super) fn with_stream<Found>(
        &mut self,
        action: impl FnOnce(&mut Self, &mut Stream) -> Found,
    ) -> Found {
        let region = self.program.layout.stream;
        let mut stream = Stream(std::array::from_fn(|index| {
            self.words[region.first as usize + index]
        }));
        let found = action(self, &mut stream);
        self.words[region.range()].copy_from_slice(&stream.0);
        found
    }

    /// Gives zero, and sets the status, if there is a fault.
    fn or_stop(&mut self, result: Result<u64, Fault>) -> u64 {
        result.unwrap_or_else(|fault| {
            self.parts.fault = Some(fault);
            self.words[STATUS.index()] = Status::HelperFault as u64;
            0
        })
    }

    fn with_solver<Found: Default>(
        &mut self,
        action: impl FnOnce(&mut Solver, &mut Self) -> Found,
    ) -> Found {
        let Some(solver) = self.solver.take() else {
            return Found::default();
        };
        let found = action(solver, self);
        self.solver = Some(solver);
        found
    }

    /// The function with this index, of a real.
    fn maths(&mut self, [function, argument, _]: [u64; 3]) -> u64 {
        Maths::ALL[function as usize]
            .apply(real(argument))
            .to_bits()
    }

    /// The operation at this site, which may stop the path.
    fn operate(&mut self, [site, left, right]: [u64; 3]) -> u64 {
        let (operator, value_type, span) = self.program.sites.operations[site as usize];
        let result = operator.apply(
            Value::from_word(value_type, left),
            Value::from_word(value_type, right),
        );
        self.or_stop(
            result
                .map(Value::to_word)
                .map_err(|kind| Fault::new(kind, span)),
        )
    }

    /// Stops the path if the int does not fit the element that the assignment at this site chose.
    fn check_element(&mut self, [site, index, value]: [u64; 3]) -> u64 {
        let (model, (array, span)) = (
            &self.program.plan.model,
            self.program.sites.assignments[site as usize],
        );
        let checked = model.check_domain(
            model.arrays[array].elements[index as usize],
            Value::Int(value as i64),
            span,
        );
        self.or_stop(checked.map(|()| 0))
    }

    /// An exponential draw whose first word missed the ziggurat's fast path.
    fn finish_exponential(&mut self, [word, ..]: [u64; 3]) -> u64 {
        self.with_stream(|_, stream| stream.exponential_from(word))
            .to_bits()
    }

    /// The same for the solver's normal draw.
    fn finish_normal(&mut self, [word, ..]: [u64; 3]) -> u64 {
        self.with_stream(|_, stream| wiener::normal_from(stream, word))
            .to_bits()
    }

    /// The draw at this site, with this many parameters in the scratch region. It may stop the path.
    /// The tilted variant also gives the first of its options.
    fn draw(&mut self, [site, count, first]: [u64; 3]) -> u64 {
        let program = self.program;
        let (distribution, fault) = program.sites.draws[site as usize];
        self.end_race();
        let parameter = |(index, &word): (usize, &u64)| {
            let is_int = distribution == Distribution::UniformInt
                || (distribution, index) == (Distribution::Erlang, 0);
            Value::from_word(if is_int { Type::Int } else { Type::Real }, word)
        };
        self.parts.parameters.clear();
        self.parts.parameters.extend(
            self.words[program.layout.scratch.range()][..count as usize]
                .iter()
                .enumerate()
                .map(parameter),
        );
        let drawn = self.with_stream(|host, stream| {
            let (
                model,
                Parts {
                    parameters, tilter, ..
                },
            ) = (&program.plan.model, &mut *host.parts);
            match program.plan.tilt_features {
                Some(_) => tilter.draw(first as OptionId, model, distribution, parameters, stream),
                None => draw(model, distribution, parameters, stream),
            }
        });
        self.or_stop(drawn.map(Value::to_word).ok_or(fault))
    }

    /// The side of the difference in the scratch region, which then holds the delay to its next
    /// root. The site lists the variables in it.
    fn locate(&mut self, [length, size, site]: [u64; 3]) -> u64 {
        let difference = self.curve(length);
        if difference.has_nan() {
            return side::IS_NAN as u64;
        }
        let width = self.parts.clock.width(self.now());
        let (side, delay) = difference.locate(real(size), width, || {
            let mut variables = self.program.sites.flowing[site as usize].iter();
            variables.any(|&variable| self.is_blurred(variable, width))
        });
        self.scratch()[0] = delay.to_bits();
        encode(side)
    }

    #[cold]
    fn is_blurred(&self, variable: VariableId, width: f64) -> bool {
        let layout = &self.program.layout;
        let (slots, curve) = (layout.curves[variable], layout.curve(self.words, variable));
        let pace = match self.real(slots.since) == self.now() {
            true => self.real(slots.pace),
            false => curve.coefficients()[1].abs(),
        };
        instant::is_blurred(curve.start(), pace, width)
    }

    /// The highest value over a duration of the polynomial in the scratch region.
    fn highest(&mut self, [length, duration, _]: [u64; 3]) -> u64 {
        self.curve(length).highest(real(duration)).to_bits()
    }

    fn limit(&mut self, [length, ..]: [u64; 3]) -> u64 {
        self.curve(length).limit().to_bits()
    }

    fn same_law(&mut self, [old, new, _]: [u64; 3]) -> u64 {
        let width = self.parts.clock.width(real(new));
        instant::same_lazy_law(real(old), real(new), self.now(), width).into()
    }

    fn set_alarm(&mut self, [alarm, time, _]: [u64; 3]) -> u64 {
        self.parts.agenda.set(alarm as usize, real(time));
        0
    }

    /// Makes an alarm ring, or be silent.
    fn ring(&mut self, [alarm, rings, _]: [u64; 3]) -> u64 {
        let ringing = &mut self.parts.agenda.ringing;
        if rings == 0 {
            ringing.remove(alarm as usize)
        } else {
            ringing.insert(alarm as usize)
        }
        0
    }

    fn ring_until(&mut self, [time, ..]: [u64; 3]) -> u64 {
        self.parts.agenda.ring_until(real(time));
        0
    }

    fn earliest(&mut self, _: [u64; 3]) -> u64 {
        self.parts.agenda.earliest().to_bits()
    }

    /// Negative if none rings.
    fn first_ringing(&mut self, _: [u64; 3]) -> u64 {
        self.parts
            .agenda
            .ringing
            .first()
            .map_or(NONE, |alarm| alarm as u64)
    }

    fn count_ringing(&mut self, [end, ..]: [u64; 3]) -> u64 {
        self.parts.agenda.ringing.count_below(end as usize) as u64
    }

    fn nth_ringing(&mut self, [rank, ..]: [u64; 3]) -> u64 {
        self.parts
            .agenda
            .ringing
            .nth(rank as usize)
            .map_or(NONE, |alarm| alarm as u64)
    }

    /// Marks the units that this trigger reaches.
    fn mark_stale(&mut self, [trigger, ..]: [u64; 3]) -> u64 {
        let sites = &self.program.sites;
        let trigger = &sites.triggers[trigger as usize];
        let readers = trigger
            .variables
            .iter()
            .flat_map(|&variable| &sites.readers[variable]);
        readers
            .chain(&trigger.units)
            .for_each(|unit| self.parts.stale.insert(unit.index()));
        0
    }

    /// Takes the first marked unit. Negative if there is none.
    fn next_stale(&mut self, _: [u64; 3]) -> u64 {
        self.parts
            .stale
            .first()
            .inspect(|&unit| self.parts.stale.remove(unit))
            .map_or(NONE, |unit| unit as u64)
    }

    /// Tells an observer's monitor of an occasion, and gives the verdict. If there is none yet the
    /// result is negative, and the scratch region holds the monitor's next deadline. It may stop
    /// the path.
    fn inform(&mut self, [observer, occasion, steps]: [u64; 3]) -> u64 {
        let (id, occasion, now) = (
            ObserverId::new(observer as usize),
            Occasion::ALL[occasion as usize],
            self.now(),
        );
        let Goal::Nested { pattern, leaves } = &self.program.plan.observers[id].goal else {
            return NONE;
        };
        if !self.parts.monitors[id].focus(pattern, &self.parts.clock) {
            return self.or_stop(Err(Fault::new(FaultKind::WindowsFarApart, leaves[0].span)));
        }
        let Parts {
            monitors, leaves, ..
        } = &mut *self.parts;
        leaves.clear();
        leaves.extend(
            self.words[self.program.layout.observers[id].memory.range()]
                .iter()
                .map(|&word| word != 0),
        );
        if let Some(verdict) = monitors[id].observe(pattern, occasion, now, steps, leaves) {
            return verdict.into();
        }
        self.scratch()[0] = self.parts.monitors[id]
            .next_deadline(pattern, occasion, now)
            .to_bits();
        NONE
    }

    fn briefest(&mut self, _: [u64; 3]) -> u64 {
        self.with_solver(|solver, _| solver.briefest().to_bits())
    }

    fn forget_watches(&mut self, _: [u64; 3]) -> u64 {
        self.with_solver(|solver, _| solver.forget_watches());
        0
    }

    /// Sets one input of a tape to the polynomial in the scratch region.
    fn set_input(&mut self, [tape, index, length]: [u64; 3]) -> u64 {
        self.with_solver(|solver, host| {
            solver.inputs(TapeId::new(tape as usize))[index as usize] = host.curve(length)
        });
        0
    }

    /// The side of a tape at a moment. It may stop the path.
    fn locate_tape(&mut self, [tape, moment, _]: [u64; 3]) -> u64 {
        let (equations, now) = (&self.program.plan.numeric.equations, self.now());
        let width = self.parts.clock.width(now);
        self.with_solver(|solver, host| {
            let side = solver.locate(
                equations,
                host,
                TapeId::new(tape as usize),
                (now, width),
                Moment::ALL[moment as usize],
            );
            host.or_stop(side.map(encode))
        })
    }

    /// Whether to evaluate a condition again, on another side that noise visits.
    fn turn(&mut self, [is_settled, ..]: [u64; 3]) -> u64 {
        self.with_solver(|solver, _| u64::from(solver.turn(is_settled != 0)))
    }

    fn watch_tape(&mut self, [tape, ..]: [u64; 3]) -> u64 {
        self.with_solver(|solver, host| solver.watch(TapeId::new(tape as usize), host.now()));
        0
    }

    fn tape_highest(&mut self, [tape, ..]: [u64; 3]) -> u64 {
        self.with_solver(|solver, _| solver.highest(TapeId::new(tape as usize)).to_bits())
    }

    fn begin_look_ahead(&mut self, _: [u64; 3]) -> u64 {
        self.with_solver(|solver, _| solver.begin_look_ahead());
        0
    }

    /// The bound, which is at most the given one. It may stop the path.
    fn end_look_ahead(&mut self, [limit, ..]: [u64; 3]) -> u64 {
        let (equations, now) = (&self.program.plan.numeric.equations, self.now());
        self.with_solver(|solver, host| {
            let bound = solver.end_look_ahead(equations, host, now, real(limit));
            host.or_stop(bound.map(f64::to_bits))
        })
    }

    /// Lets time pass towards a limit, and says why it halted. It may stop the path.
    fn flow(&mut self, [limit, ..]: [u64; 3]) -> u64 {
        let (program, now) = (self.program, self.now());
        let mut fuel = self.words[program.layout.fuel.index()] as i64 + 1;
        self.with_solver(|solver, host| {
            let equations = &program.plan.numeric.equations;
            let flowed = host.with_stream(|host, stream| {
                solver.flow(equations, host, stream, (now, real(limit)), &mut fuel)
            });
            host.words[program.layout.fuel.index()] = (fuel - 1).max(0) as u64;
            host.words[program.layout.now.index()] = flowed.map_or(now, |(time, _)| time).to_bits();
            host.or_stop(flowed.map(|(_, halt)| halt as u64))
        })
    }

    fn read_reals(&self, region: Region, values: &mut [f64]) {
        values
            .iter_mut()
            .zip(&self.words[region.range()])
            .for_each(|(value, &word)| *value = real(word));
    }
}

impl System for Host<'_> {
    fn read_values(&self, values: &mut [f64]) {
        values
            .iter_mut()
            .zip(&self.program.layout.numeric)
            .for_each(|(value, &slot)| *value = self.real(slot));
    }

    fn write_values(&mut self, values: &[f64]) {
        for (value, slot) in values.iter().zip(&self.program.layout.numeric) {
            self.words[slot.index()] = value.to_bits();
        }
    }

    fn cruise(&mut self, cruise: &mut Cruise) {
        self.run_cruise(cruise);
    }

    #[inline]
    fn coefficients(
        &mut self,
        time: f64,
        values: &[f64],
        drift: &mut [f64],
        noise: &mut [f64],
    ) -> Result<Regime, Fault> {
        let program = self.program;
        self.write_values(values);
        let now = std::mem::replace(&mut self.words[program.layout.now.index()], time.to_bits());
        program.enter(Entry::Flows, self);
        self.words[program.layout.now.index()] = now;
        program.take_progress(self)?;
        self.read_reals(program.layout.drifts, drift);
        self.read_reals(program.layout.noises, noise);
        Ok(Regime::from_number(
            self.words[program.layout.regime.index()] as i64,
        ))
    }
}
