//! Threads with room to walk a model, which is as deep as its source nests.

use std::hint::black_box;
use std::panic::resume_unwind;
use std::thread::{self, Scope};

/// Enough for the deepest input that the limits let through.
pub const STACK_BYTES: usize = 256 << 20;
/// Serves all but the deepest models, where a limit on memory leaves no room for more.
const MODEST_STACK_BYTES: usize = 8 << 20;
/// The address space that glibc sets aside for each thread's heap.
const ARENA_BYTES: usize = 64 << 20;

pub fn on_deep_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    thread::scope(
        |scope| match with_stack(STACK_BYTES).spawn_scoped(scope, &work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| resume_unwind(panic)),
            Err(_) => work(),
        },
    )
}

/// Starts the work on as many of the wanted threads as there is room for, and gives their number.
pub fn spawn_workers<'scope>(
    scope: &'scope Scope<'scope, '_>,
    wanted: usize,
    work: impl Fn() + Copy + Send + 'scope,
) -> usize {
    let spawn = |bytes| with_stack(bytes).spawn_scoped(scope, work).is_ok();
    match (0..room_for(wanted))
        .take_while(|_| spawn(STACK_BYTES))
        .count()
    {
        0 => usize::from(wanted > 0 && spawn(MODEST_STACK_BYTES)),
        started => started,
    }
}

fn with_stack(bytes: usize) -> thread::Builder {
    thread::Builder::new().stack_size(bytes)
}

/// How many of these threads would leave the room of one more to the heap. Stacks count against a
/// limit on address space, such as `ulimit -v`, and an allocation that fails ends the process. So
/// the room is tried out before any of them runs.
fn room_for(wanted: usize) -> usize {
    let mut blocks = vec![Vec::<u8>::new(); wanted + 1];
    let reserve = |block: &mut Vec<u8>| block.try_reserve_exact(STACK_BYTES + ARENA_BYTES).ok();
    let fitting = blocks.iter_mut().map_while(reserve).count();
    black_box(blocks);
    fitting.saturating_sub(1)
}
