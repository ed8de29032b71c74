//! Kernels that no generator would write keep to the rules on which `Native::enter` relies.

use crate::jit::builder::{Builder, Term};
use crate::jit::helpers::Host;
use crate::jit::kernel::{Kind, Region, Slot, Unary};
use crate::jit::native::Native;
use crate::jit::{Program, Thresholds};

const WILD: [i64; 8] = [-1, 3, 4, 1 << 32, 1 << 61, i64::MAX, i64::MIN, -(1 << 61)];
const UNTOUCHED: u64 = 0xabcd;

/// The body is given an int that is known only at run time, and a region of three words, 10 to 12,
/// between others. Gives its result and that region.
fn run(input: i64, body: impl for<'b> Fn(&'b Builder, Term<'b>, Region) -> Term<'b>) -> [i64; 4] {
    let code = Builder::new();
    let (given, before) = (code.slot(input as u64), code.region(8, UNTOUCHED));
    let Slot(first) = [10, 11, 12].map(|word| code.slot(word))[0];
    let (region, after) = (Region { first, length: 3 }, code.region(8, UNTOUCHED));
    let entry = code.routine(&[], Kind::Int, |_| {
        code.store(given, body(&code, code.load_int(given), region))
    });
    let native = Native::compile(code.finish(), &[(entry, 0)]).unwrap();
    let plan = super::plan_of_first("query Pr(true);");
    let mut words = native.blank().to_vec();
    let mut host = Host {
        words: &mut words,
        program: &Program::compile(plan, Thresholds::default()).unwrap(),
        parts: &mut Default::default(),
        solver: None,
    };
    native.enter(0, &mut host);
    let mut around = before.slots().chain(after.slots());
    assert!(around.all(|slot| words[slot.index()] == UNTOUCHED));
    [given, region.slot(0), region.slot(1), region.slot(2)].map(|slot| words[slot.index()] as i64)
}

#[test]
fn a_wild_index_means_the_last_word() {
    for wild in WILD {
        let swapped = run(wild, |code, index, region| {
            let old = code.load_at(region, index, Kind::Int);
            code.store_at(region, code.int(wild), code.int(7));
            old
        });
        assert_eq!(swapped, [12, 10, 11, 7]);
        let [looked, ..] = run(wild, |code, index, _| {
            code.look(code.word_table([5, 6]), index, Kind::Int)
                + code.look(code.word_table([]), index, Kind::Int)
        });
        assert_eq!(looked, 6);
    }
}

/// The clamp is left out where the index is known to be small enough.
#[test]
fn a_bound_on_an_index_is_not_believed_too_readily() {
    let found = [
        run(-1, |code, all, region| {
            code.load_at(region, all & 3, Kind::Int)
        }),
        run(-1, |code, all, region| {
            code.load_at(region, (all & 2) + all.lt(0), Kind::Int)
        }),
        run(0, |code, none, region| {
            code.load_at(region, (none & 1) + -1, Kind::Int)
        }),
        run(-1, |code, all, region| {
            code.load_at(region, all & i64::MIN, Kind::Int)
        }),
    ];
    assert_eq!(found.map(|words| words[0]), [12; 4]);
}

#[test]
fn no_arithmetic_traps() {
    for divisor in [0, -1] {
        let [quotient, ..] = run(divisor, |code, divisor, _| code.int(i64::MIN) / divisor);
        assert_eq!(quotient, i64::MIN);
    }
    for (real, whole) in [(f64::NAN, 0), (f64::INFINITY, i64::MAX), (-1e300, i64::MIN)] {
        let [found, ..] = run(real.to_bits() as i64, |_, bits, _| {
            bits.unary(Unary::Reinterpret).unary(Unary::ToInt)
        });
        assert_eq!(found, whole);
    }
}

/// All the products are live at once, so the frame spans many pages, and is probed.
#[test]
fn a_large_frame_keeps_its_values() {
    let [sum, ..] = run(3, |code, three, region| {
        let load = |number| {
            code.store_at(region, three, three * number);
            code.load_at(region, three, Kind::Int)
        };
        let products = Vec::from_iter((1..=3000).map(load));
        let last = products[2999];
        products.into_iter().rfold(last, |sum, one| sum + one)
    });
    assert_eq!(sum, 9000 + 3 * 3000 * 3001 / 2);
}
