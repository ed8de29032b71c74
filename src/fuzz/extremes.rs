//! Models with values at the ends of their ranges, where checks are left out and sums overflow.

use super::models::Overrides;

pub const ARITHMETIC: &str = "
var a: @range = 0;
var b: -3..3 = uniform_int(-3, 3);
var k: int = @whole + uniform_int(0, 1) * 0;
var r: real = @number;
var cells[-1..2]: @range = 0;
const table = [@whole, 2, -1];
fn narrow(x: @range) -> int { return @int + x; }
automaton A {
    one: when @bool rate 1 { @statement }
    two: rate 1 { b = uniform_int(-3, 3); @statement }
}
query Mean(at[2](@value));
";

pub const TIMING: &str = "
var n: 0..3;
var q: real = @size;
automaton A {
    clock c;
    var x: real = @signed;
    initial location L { flow x' = @slope; }
    location M { @stay }
    L -> M @timing { n = (n + 1) % 4; }
    M -> L @timing { c = 0; }
    L -> choose @timing { @amount: L { n = 3; } @amount: M { @change } }
}
automaton B { tick: when n < 3 @timing { n += 1; @change } }
query @question;
";

pub const GRAMMAR: Overrides = &[
    (
        "range",
        &[
            "0..1",
            "-2..2",
            "0..4294967296",
            "-9223372036854775807..0",
            "0..9223372036854775807",
            "int",
        ],
    ),
    (
        "whole",
        &[
            "0",
            "1",
            "-1",
            "2",
            "-3",
            "63",
            "3037000500",
            "9007199254740993",
            "9223372036854775807",
            "(-9223372036854775807 - 1)",
        ],
    ),
    (
        "number",
        &[
            "0.0",
            "-0.0",
            "0.5",
            "-2.5",
            "1e308",
            "5e-324",
            "inf",
            "-inf",
            "9223372036854775808.0",
            "0.49999999999999994",
        ],
    ),
    (
        "int",
        &[
            "a",
            "b",
            "b",
            "k",
            "cells[b]",
            "(b + @whole)",
            "(b * @whole)",
            "(@int + @int)",
            "(@int - @int)",
            "(@int * @int)",
            "(-@int)",
            "abs(@int)",
            "sign(@real)",
            "div(@int, @int)",
            "(@int % @int)",
            "div(@int, 4)",
            "(@int % 4)",
            "(@int % -3)",
            "(@int ^ b)",
            "(@int ^ 2)",
            "min(@int, @int)",
            "max(@int, @whole)",
            "clamp(@int, -1, 2)",
            "floor(@real)",
            "ceil(@real)",
            "round(@real)",
            "int(@bool)",
            "(@bool ? @int : @whole)",
            "cells[@int]",
            "table[@int]",
            "sum(i in b..1: @int * i)",
        ],
    ),
    (
        "real",
        &[
            "r",
            "r",
            "real(@int)",
            "(b * @number)",
            "(r + @number)",
            "(@real + @real)",
            "(@real - @real)",
            "(@real * @real)",
            "(@real / @real)",
            "(@real % @real)",
            "(@int / @int)",
            "(-@real)",
            "abs(@real)",
            "(@real ^ @real)",
            "(@real ^ 2)",
            "(@real ^ -1)",
            "(@real ^ 0.5)",
            "min(@real, @real)",
            "max(@real, @number)",
            "sqrt(@real)",
            "exp(@real)",
            "ln(@real)",
            "sin(@real)",
            "atan2(@real, @real)",
            "(@bool ? @real : @number)",
        ],
    ),
    (
        "bool",
        &[
            "b > 0",
            "b != 1",
            "@int < @int",
            "@int == @int",
            "@int >= @whole",
            "@real <= @real",
            "@real != @real",
            "@int > @real",
            "!(@bool)",
            "(@bool && @bool)",
            "(@bool || @bool)",
        ],
    ),
    (
        "statement",
        &[
            "a = @int;",
            "k = @int;",
            "k = narrow(@int);",
            "r = @real;",
            "cells[@int] = @int;",
            "cells[b % 3] += @int;",
            "if @bool { k = @int; }",
            "for i in k..k + 1 { a = i % 2; }",
            "k = uniform_int(@int, @int);",
            "r = uniform(@real, @real);",
        ],
    ),
    (
        "value",
        &[
            "@int % 1009",
            "atan(@real)",
            "@bool",
            "k % 1009 + a % 7 + atan(r)",
        ],
    ),
    (
        "size",
        &[
            "0.0", "1.0", "1.0", "2.0", "0.5", "1e-13", "1e13", "1e-300", "5e-324", "1e308", "inf",
        ],
    ),
    ("signed", &["@size", "-@size", "0"]),
    ("amount", &["1", "2", "q", "@size", "(n * @size)"]),
    (
        "slope",
        &[
            "0",
            "0",
            "0",
            "1",
            "@signed",
            "q",
            "c * @signed",
            "-x",
            "x * @signed",
            "1 noise @size",
        ],
    ),
    (
        "stay",
        &[
            "",
            "",
            "",
            "invariant c <= @amount;",
            "invariant x <= @signed;",
            "flow x' = @slope;",
        ],
    ),
    (
        "timing",
        &[
            "rate 1",
            "rate @amount",
            "rate @amount",
            "after @amount",
            "after @amount weight @amount",
            "after @delay",
        ],
    ),
    (
        "delay",
        &[
            "uniform(0, @amount)",
            "exponential(@amount)",
            "erlang(2, @amount)",
            "weibull(@amount, @amount)",
            "gamma(@amount, @amount)",
            "beta(@amount, @amount)",
            "lognormal(@signed, @amount)",
            "triangular(0, @amount, @amount)",
            "poisson(@amount)",
            "abs(normal(0, @amount))",
            "pick([@amount, @amount])",
        ],
    ),
    (
        "change",
        &["", "", "q = @size;", "q = @delay;", "q *= @size;"],
    ),
    (
        "end",
        &["1", "3", "3", "0", "1e-13", "1e13", "1e308", "4 steps"],
    ),
    (
        "state",
        &[
            "n == 3",
            "n == 1",
            "A.M",
            "q > 1",
            "A.x > @signed",
            "A.x * A.c <= @signed",
            "A.c >= @size",
        ],
    ),
    ("level", &["n", "q", "A.x", "n * @signed"]),
    (
        "question",
        &[
            "Pr(eventually[0, @end] @state)",
            "Pr(eventually[0, @end] @state)",
            "Pr(@state until @state)",
            "Pr(always[0, @end] eventually[0, @end] @state)",
            "Mean(at[@end](@level))",
            "Mean(integral[0, @end](@level))",
            "Mean(highest[0, @end](@level))",
            "Mean(time_to(@state))",
            "Steady(@level)",
            "Quantile(0.5, at[@end](@level))",
            "Distribution(at[@end](@level))",
        ],
    ),
];
