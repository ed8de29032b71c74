//! Writes a plan as a kernel. Each file here mirrors a part of the interpreter, which says more
//! plainly what the code must do.

mod agenda;
mod clock;
mod cruise;
mod curve;
mod expression;
mod fire;
mod level;
mod observe;
mod path_loop;
mod product;
mod race;
mod random;
mod refresh;
mod statement;
mod tilt;
mod trigger;

use std::cell::RefCell;
use std::collections::HashMap;

use agenda::{Agenda, Alarm};
use race::Race;
use trigger::{Trigger, Triggers};

use super::builder::{Builder, Cell, Term};
use super::clock::TimeSlots;
use super::helpers::Helper;
use super::kernel::{Kernel, Kind, Region, RoutineId, STATUS, Slot, WordTableId};
use super::layout::Layout;
use super::{Status, Thresholds};
use crate::diagnostic::Span;
use crate::ir::*;
use crate::plan::{Plan, UnitId};
use crate::runtime::instant::Moment;

/// What the helpers look up, and what the status word's numbers mean.
#[derive(Default)]
pub struct Sites {
    /// With the type of the value at fault, if there is one.
    pub faults: Vec<(Fault, Option<Type>)>,
    pub operations: Vec<(Binary, Type, Span)>,
    pub assignments: Vec<(ArrayId, Span)>,
    pub draws: Vec<(Distribution, Fault)>,
    pub triggers: Vec<Trigger>,
    pub readers: SecondaryMap<VariableId, Vec<UnitId>>,
    pub queued_alarms: usize,
    pub times: TimeSlots,
    /// For each place where a crossing is located, the closed-form variables in it.
    pub flowing: Vec<Vec<VariableId>>,
    /// The rate of each edge in the race.
    pub rates: Region,
    /// Of a tilted path: each option's place in the source, and its number there.
    pub options: Vec<(Span, u32)>,
}

pub struct Generated {
    pub kernel: Kernel,
    pub layout: Layout,
    pub sites: Sites,
    /// In the order of `Entry`, each with how many registers it may inline.
    pub entries: [(RoutineId, usize); 6],
}

/// A routine or a table that is written once, when it is first needed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shared {
    Function(FunctionId),
    Initial(usize),
    ReadElement(ArrayId),
    WriteElement(ArrayId),
    Refresh(UnitId),
    CheckDecided,
    ComeToRest,
    MarkAfterEdges,
    MarkAfterSwitches,
    Close(UnitId),
    Fire(EdgeId),
    Effect(EdgeId, usize),
    ChooseReceivers(ChannelId),
    RunReceivers(ChannelId),
    SetRate,
    RefreshStale,
    WideLayers,
    NarrowLayers,
    Wiener,
    Table(TableId),
    Elements(ArrayId),
}

struct Generator<'a> {
    plan: &'a Plan,
    model: &'a Model,
    code: &'a Builder,
    layout: Layout,
    agenda: Agenda,
    race: Race,
    triggers: Triggers,
    thresholds: Thresholds,
    /// Locals that are chosen among at run time live in the state's words.
    is_element: SecondaryMap<VariableId, bool>,
    has_loops: bool,
    sites: RefCell<Sites>,
    routines: RefCell<HashMap<Shared, RoutineId>>,
    tables: RefCell<HashMap<Shared, WordTableId>>,
    /// For each routine being written, the cells of the model's locals.
    locals: RefCell<Vec<HashMap<VariableId, Cell<'a>>>>,
}

/// How an expression is evaluated.
#[derive(Clone, Copy)]
struct Scope<'a> {
    /// The index of a [`Moment`].
    moment: Term<'a>,
    probe: Option<Probe<'a>>,
    /// The value is computed ahead of need, and a fault counts only if this holds.
    gate: Option<Term<'a>>,
    /// The true time, while the clock is set ahead to find the end of an invariant.
    looking_from: Option<Term<'a>>,
}

/// What the crossings that were evaluated have shown.
#[derive(Clone, Copy)]
struct Probe<'a> {
    /// For how long none of them changes.
    calm: Cell<'a>,
    is_on_boundary: Cell<'a>,
}

pub fn generate(plan: &Plan, thresholds: Thresholds) -> Generated {
    let code = Builder::new();
    let generator = Generator::new(plan, &code, thresholds);
    generator.is_tilted().then(|| generator.add_first_options());
    let (entries, times) = (generator.entries(), generator.time_slots());
    let Generator {
        layout,
        sites,
        triggers,
        agenda,
        race,
        ..
    } = generator;
    let sites = Sites {
        readers: triggers.readers,
        queued_alarms: agenda.queued(),
        rates: race.leaves(),
        times,
        ..sites.into_inner()
    };
    Generated {
        kernel: code.finish(),
        layout,
        sites,
        entries,
    }
}

fn kind_of(value_type: Type) -> Kind {
    if value_type == Type::Real {
        Kind::Real
    } else {
        Kind::Int
    }
}

impl<'a> Generator<'a> {
    fn new(plan: &'a Plan, code: &'a Builder, thresholds: Thresholds) -> Self {
        let model = &plan.model;
        let mut is_element = SecondaryMap::new();
        model
            .arrays
            .values()
            .flat_map(|array| &array.elements)
            .for_each(|&element| is_element[element] = true);
        let effects = model
            .edges
            .values()
            .flat_map(|edge| &edge.outcomes)
            .map(|outcome| &outcome.effect);
        let mut bodies = effects.chain(model.functions.values().map(|function| &function.body));
        let has_loops = bodies.any(|body| statement::has_loop(body));
        Self {
            plan,
            model,
            code,
            layout: Layout {
                cruise: cruise::slots(plan, code, thresholds),
                ..Layout::new(plan, code, random::most_parameters(model))
            },
            agenda: Agenda::new(plan, code, thresholds),
            race: Race::new(plan, code, thresholds),
            triggers: Triggers::new(plan, code),
            thresholds,
            is_element,
            has_loops,
            sites: RefCell::default(),
            routines: RefCell::default(),
            tables: RefCell::default(),
            locals: RefCell::default(),
        }
    }

    fn routine(
        &self,
        parameters: &[Kind],
        result: Kind,
        body: impl FnOnce(&[Term<'a>]),
    ) -> RoutineId {
        self.locals.borrow_mut().push(HashMap::new());
        let routine = self.code.routine(parameters, result, body);
        self.locals.borrow_mut().pop();
        routine
    }

    fn procedure(&self, body: impl FnOnce()) -> RoutineId {
        self.routine(&[], Kind::Int, |_| body())
    }

    fn shared(&self, key: Shared, write: impl FnOnce() -> RoutineId) -> RoutineId {
        let known = self.routines.borrow().get(&key).copied();
        let routine = known.unwrap_or_else(write);
        self.routines.borrow_mut().insert(key, routine);
        routine
    }

    /// Calls the shared procedure that has this body.
    fn run(&self, key: Shared, body: impl FnOnce()) {
        self.code
            .call(self.shared(key, || self.procedure(body)), &[]);
    }

    fn table<Words: IntoIterator<Item = u64>>(
        &self,
        key: Shared,
        words: impl FnOnce() -> Words,
    ) -> WordTableId {
        *self
            .tables
            .borrow_mut()
            .entry(key)
            .or_insert_with(|| self.code.word_table(words()))
    }

    /// Calls the routine with this index.
    fn dispatch(&self, index: Term<'a>, routines: Vec<RoutineId>, result: Kind) -> Term<'a> {
        let most = self.thresholds.separate_routines;
        match routines.len() <= most {
            true => self.code.call_among(&routines, index, &[], result),
            false => self.code.call_merged(&routines, index, result, most),
        }
    }

    /// Calls each of the procedures in turn.
    fn run_each(&self, routines: Vec<RoutineId>) {
        let (code, count) = (self.code, routines.len());
        if count <= self.thresholds.separate_routines {
            return routines
                .into_iter()
                .for_each(|routine| _ = code.call(routine, &[]));
        }
        let index = code.cell(code.int(0));
        code.repeat(|| {
            self.dispatch(index.get(), routines, Kind::Int);
            index.set(index.get() + 1);
            code.break_if(index.get().ge(count as i64));
        });
    }

    fn scope(&self, moment: Moment) -> Scope<'a> {
        Scope {
            moment: self.code.int(moment as i64),
            probe: None,
            gate: None,
            looking_from: None,
        }
    }

    fn probe(&self) -> Probe<'a> {
        let code = self.code;
        Probe {
            calm: code.cell(code.real(f64::INFINITY)),
            is_on_boundary: code.cell(code.int(0)),
        }
    }

    fn watching(&self, moment: Moment, probe: Probe<'a>) -> Scope<'a> {
        Scope {
            probe: Some(probe),
            ..self.scope(moment)
        }
    }

    fn number(&self, index: usize) -> Term<'a> {
        self.code.int(index as i64)
    }

    fn steps(&self) -> Term<'a> {
        self.code.load_int(self.layout.fired) + self.code.load_int(self.layout.repeated)
    }

    fn increase(&self, slot: Slot, amount: i64) -> Term<'a> {
        let sum = self.code.load_int(slot) + amount;
        self.code.store(slot, sum);
        sum
    }

    fn stop(&self, status: Status) {
        self.code.stop(self.code.int(status as i64));
    }

    /// For a helper that may stop the path.
    fn help_checked(&self, helper: Helper, result: Kind, arguments: &[Term<'a>]) -> Term<'a> {
        let found = self.code.help(helper, result, arguments);
        let status = self.code.load_int(STATUS);
        self.code.rarely(status, || self.code.stop(status));
        found
    }

    fn fail(&self, fault: Fault, value: Option<Term<'a>>) {
        let shown = value.map(|value| {
            if value.kind == Kind::Real {
                Type::Real
            } else {
                Type::Int
            }
        });
        let index = push(&mut self.sites.borrow_mut().faults, (fault, shown));
        value
            .into_iter()
            .for_each(|value| self.code.store(self.layout.result, value));
        self.code
            .stop(self.number(Status::FirstFault as usize + index));
    }

    fn fail_if(
        &self,
        scope: Scope<'a>,
        condition: Term<'a>,
        fault: Fault,
        value: Option<Term<'a>>,
    ) {
        self.code.rarely(condition, || match scope.gate {
            Some(gate) => self.code.when(gate, || self.fail(fault, value)),
            None => self.fail(fault, value),
        });
    }

    fn fill_scratch(&self, values: &[Term<'a>]) -> Term<'a> {
        values
            .iter()
            .enumerate()
            .for_each(|(index, &value)| self.code.store(self.layout.scratch.slot(index), value));
        self.number(values.len())
    }
}

fn push<Item>(items: &mut Vec<Item>, item: Item) -> usize {
    items.push(item);
    items.len() - 1
}
