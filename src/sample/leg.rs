//! A path runs in legs, between which it can be cancelled and is checked for Zeno behaviour.

use crate::diagnostic::Span;
use crate::ir::{Fault, FaultKind};
use crate::jit::{Program, State};
use crate::runtime::Progress;
use crate::runtime::instant::TOLERANCE;

/// The events between two looks at the clock, the step limit and the wish to cancel.
pub const LEG: u64 = 1 << 20;

/// A path is Zeno if a whole leg of events takes less than an instant each.
#[derive(Clone, Copy, Default)]
pub struct ZenoWatch {
    events: u64,
    since: f64,
}

impl ZenoWatch {
    /// Takes the path on for at most so many events.
    #[inline(always)]
    pub fn resume(
        &mut self,
        program: &Program,
        state: &mut State,
        events: u64,
    ) -> Result<Progress, Fault> {
        let progress = program.resume(state, events);
        if matches!(progress, Ok(Progress::Running)) {
            self.check(program, state, events)?;
        }
        progress
    }

    /// For a path that has taken so many more events, and is still running.
    pub fn check(&mut self, program: &Program, state: &State, events: u64) -> Result<(), Fault> {
        self.events += events;
        if self.events < LEG {
            return Ok(());
        }
        let (now, earlier) = (program.time(state), std::mem::take(self));
        self.since = now;
        if now - earlier.since > earlier.events as f64 * TOLERANCE * now {
            return Ok(());
        }
        Err(Fault::new(FaultKind::Zeno, culprit(program, state)))
    }
}

/// The last edge, or else a flow.
fn culprit(program: &Program, state: &State) -> Span {
    let plan = &program.plan;
    let of_edge = (program.last_edge(state)).map(|edge| plan.model.edges[edge].span);
    let mut of_flows = plan.numeric.equations.tapes.values().map(|tape| tape.span);
    of_edge.or(of_flows.next()).unwrap_or(Span::NONE)
}
