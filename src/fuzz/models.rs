//! Writes random models. Their constants are few and round, so that ties are common.

use super::extremes;
use crate::random::{Stream, StreamKey};

/// How many kinds of model a script can ask for. The last two have extreme values.
pub const KINDS: u8 = 7;

#[cfg(test)]
pub const QUERIES: u64 = 4;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Features {
    Discrete,
    ClosedForm,
    Numeric,
    Noisy,
}

const DECLARATIONS: &str = "
var n: 0..5 = uniform_int(0, 2);
var k: int = 1;
var r: real = uniform(0, 2);
var flag: bool = bernoulli(0.5);
var cells[3]: 0..9 = [1, 2, 3];
const table = [0.5, 1, 2];
chan go, call[2];
fn total(limit: int) -> int {
    var sum: int = 0;
    for i in 0..2 { if cells[i] > limit { return sum; } sum += cells[i]; }
    return sum;
}
fn halve(start: int) -> int { var left: int = start; while left > 2 { left = div(left, 2); } return left; }
fn shuffle() { cells[pick(table)] = uniform_int(0, 9); }
fn between(value: real, low: real) -> bool { if value < low { return false; } return value < low + 1; }
";

/// Each line is a name and its alternatives. `@name` is expanded, and `#` is an automaton's number.
/// A rule counts from its feature on.
const GRAMMAR: &[(&str, Features, &[&str])] = &[
    ("time", Features::Discrete, &["0.5", "1", "1", "2", "0.3"]),
    (
        "bounds",
        Features::Discrete,
        &["[0, 2]", "[0, 4]", "[1, 3]", "[2, 2]", "[0, 0.5]", "[0, 1]"],
    ),
    (
        "window",
        Features::Discrete,
        &[
            "@bounds",
            "@bounds",
            "@bounds",
            "[0, 3 steps]",
            "[2, 4 steps]",
            "[1, 1 steps]",
        ],
    ),
    (
        "int",
        Features::Discrete,
        &[
            "n",
            "k",
            "1",
            "2",
            "cells[n % 3]",
            "N.p",
            "N.q",
            "total(n)",
            "halve(k)",
            "(@int + @int)",
            "(@int - @int)",
            "(@int * @int)",
            "div(@int, 2)",
            "(@int % (n - 6))",
            "min(@int, @int)",
            "abs(@int)",
            "floor(r)",
            "count(i in 0..2: cells[i] > n)",
            "(@bool ? @int : @int)",
        ],
    ),
    (
        "real",
        Features::Discrete,
        &[
            "r",
            "0.5",
            "1.5",
            "table[n % 3]",
            "@int",
            "(@real + @real)",
            "(@real * @real)",
            "(@real / (n + 1))",
            "sqrt(abs(@real))",
            "max(@real, @real)",
            "sin(r)",
            "(r ^ 2)",
            "(1 / r)",
        ],
    ),
    (
        "bool",
        Features::Discrete,
        &[
            "flag",
            "!flag",
            "n < 3",
            "n > 1",
            "A#.L0",
            "A#.L1",
            "!A#.L2",
            "N.p > 0",
            "@int <= @int",
            "@real < @real",
            "(@bool && @bool)",
            "(@bool || @bool)",
            "(n > 0 && 1 / n < 0.4)",
        ],
    ),
    ("condition", Features::Discrete, &["@bool", "@bool"]),
    (
        "condition",
        Features::ClosedForm,
        &[
            "@crossing",
            "@crossing",
            "(@bool && @crossing)",
            "(@crossing || @crossing)",
        ],
    ),
    (
        "crossing",
        Features::ClosedForm,
        &[
            "A#.c >= @time",
            "A#.c > @time",
            "A#.c <= @time",
            "A#.c == @time",
            "A#.x > @time",
            "A#.x <= 0.25",
            "A0.x < A1.x + 0.1",
            "@moving >= @time",
            "@moving < @time",
            "between(A#.x, 0.7)",
            "floor(A#.c) % 2 == 1",
        ],
    ),
    ("moving", Features::Discrete, &["@real"]),
    (
        "moving",
        Features::ClosedForm,
        &[
            "A#.c",
            "A#.x",
            "abs(A#.x)",
            "A#.x * A#.c",
            "(time % 1.5)",
            "min(A#.c, A#.x + 0.1)",
        ],
    ),
    (
        "moving",
        Features::Numeric,
        &["A#.y", "A#.y", "sin(2 * time)", "A#.y * A#.x", "exp(-A#.c)"],
    ),
    (
        "crossing",
        Features::Numeric,
        &["A#.y >= 1.3", "A#.y < 0.7"],
    ),
    (
        "amount",
        Features::Discrete,
        &[
            "1",
            "1",
            "2",
            "0.5",
            "n + 1",
            "(flag ? 3 : 0.5)",
            "table[n % 3]",
        ],
    ),
    (
        "rate",
        Features::Discrete,
        &["@amount", "@amount", "n", "N.p * 0.7"],
    ),
    ("rate", Features::ClosedForm, &["A#.c"]),
    ("rate", Features::Numeric, &["A#.y ^ 2"]),
    (
        "delay",
        Features::Discrete,
        &[
            "@time",
            "@time",
            "@time",
            "uniform(0.2, 1)",
            "exponential(2)",
            "erlang(2, 3)",
            "weibull(2, 1)",
            "r + 0.1",
            "(flag ? inf : 1)",
            "triangular(0, 1, 2)",
        ],
    ),
    ("guard", Features::Discrete, &["", "when @condition"]),
    (
        "timed",
        Features::Discrete,
        &["@guard rate @rate", "@guard after @delay @rank"],
    ),
    (
        "rank",
        Features::Discrete,
        &[
            "",
            "",
            "weight @amount",
            "priority 1",
            "weight @amount priority 1",
        ],
    ),
    (
        "channel",
        Features::Discrete,
        &["go", "go", "call[0]", "call[n % 2]"],
    ),
    ("emit", Features::Discrete, &["", "", "emit @channel"]),
    (
        "statement",
        Features::Discrete,
        &[
            "n = (n + 1) % 6;",
            "n = uniform_int(0, 5);",
            "k = @int % 50;",
            "flag = !flag;",
            "flag = @condition;",
            "r = uniform(0, 2);",
            "r = min(abs(@real), 3) + 0.01;",
            "shuffle();",
            "cells[n % 3] = (cells[0] + 1) % 10;",
            "if @condition { @statement } else { @statement }",
            "if n < 5 || k > 20 { n += 1; }",
            "k = poisson(2);",
        ],
    ),
    (
        "own",
        Features::Discrete,
        &["", "@statement", "@statement @statement"],
    ),
    (
        "own",
        Features::ClosedForm,
        &[
            "c = 0;",
            "c = 0; @statement",
            "v = -v;",
            "x = uniform(-1, 1);",
        ],
    ),
    ("own", Features::Numeric, &["y = 1;"]),
    ("place", Features::Discrete, &["L0", "L1", "L2"]),
    (
        "edge",
        Features::Discrete,
        &[
            "@place -> @place @timed @emit { @own }",
            "@place -> @place @timed @emit { @own }",
            "L0 -> L1 when @condition @rank @emit { @own }",
            "L1 -> L2 when @condition @rank { @own }",
            "@place -> @place @guard on @channel @rank { @own }",
            "@place -> choose @timed { @amount: @place @emit { @own } @amount: @place; }",
            "@place -> choose @guard on @channel { @amount: @place { @own } 1: @place; }",
            "L2 -> @place @guard lazy @rank @emit { @own }",
        ],
    ),
    (
        "arcs",
        Features::Discrete,
        &[
            "p -> q",
            "q -> p",
            "p -> p",
            "2 * p -> p + q",
            "p + q -> 2 * p",
            "0 -> p",
            "q -> 0",
        ],
    ),
    (
        "transition",
        Features::Discrete,
        &[
            "@arcs @timed",
            "@arcs @timed",
            "@arcs @guard on @channel",
            "2 * q -> p @guard @rank",
        ],
    ),
    (
        "slope",
        Features::ClosedForm,
        &["0", "1", "-0.6", "n - 2", "(c > 1 ? 0.3 : -0.3)"],
    ),
    (
        "pull",
        Features::Numeric,
        &[
            "1.5 - y",
            "-0.5 * y",
            "cos(y) + 0.1 * x",
            "(y > 1.2 ? 0.1 : 0.6)",
        ],
    ),
    ("noise", Features::Numeric, &[""]),
    (
        "noise",
        Features::Noisy,
        &["noise 0.3", "noise 0.2 * y", "noise 0.5"],
    ),
    ("flows", Features::Discrete, &[""]),
    (
        "flows",
        Features::ClosedForm,
        &["flow v' = @slope;", "flow c' = 0.5;"],
    ),
    (
        "flows",
        Features::Numeric,
        &[
            "flow y' = @pull @noise;",
            "flow y' = @pull @noise;",
            "flow y' = @pull @noise;",
        ],
    ),
    ("invariant", Features::Discrete, &[""]),
    (
        "invariant",
        Features::ClosedForm,
        &["", "invariant c <= 6;", "invariant c <= 5 || x < 1;"],
    ),
    (
        "invariant",
        Features::Numeric,
        &["invariant y <= 2 && c <= 7;"],
    ),
    (
        "formula",
        Features::Discrete,
        &[
            "(eventually@window @operand)",
            "(always@window @operand)",
            "(@operand until@window @operand)",
            "(next @operand)",
            "(@formula && @formula)",
            "(!@formula || @formula)",
        ],
    ),
    (
        "operand",
        Features::Discrete,
        &["(@condition)", "(@condition)", "@formula"],
    ),
    (
        "measure",
        Features::Discrete,
        &[
            "at[@time](@moving)",
            "highest@window(@moving)",
            "lowest@bounds(@moving)",
            "integral@window(@moving)",
            "average[1, 3](@condition ? @moving : 0)",
            "firings@window(A0.first)",
            "time_to[0, 4](@condition)",
            "integral(@moving until @condition || time > 3)",
            "@measure - @measure",
            "time_to(@condition)",
            "highest(@moving until @condition || time > 3)",
        ],
    ),
];

/// Synchronised edges whose updates read what the other party writes. `@pace` is how they race.
const CHAIN: &str = "
automaton A0 {
    initial location L0; location L1, L2;
    first: @guard @pace { n' = (n + k) % 6; flag' = @bool; }
    meet: @place -> @place @guard sync @pace { n' = @int % 6; cells[n % 3]' = abs(k) % 10; }
    meet: @place -> choose @guard sync @pace { 0.25: @place { flag' = !flag; } 0.75: @place; }
    idle: @guard @pace;
}
automaton A1 {
    initial location L0; location L1, L2;
    @place -> choose @guard @pace { 1 / (n + 1): @place { k' = n; } n / (n + 1): @place { @statement } }
    meet: @guard sync @pace { k' = (n + cells[0]) % 7; }
    part: @place -> @place @guard sync @pace { r' = n + 0.5; }
}
net N { place p = 2, q; meet: @arcs sync; back: q -> p @pace; }
sync all = A0.meet, A1.meet || A1.part, N.meet;
sync two = A0.meet, A1.part;
";

/// Adds combinations, and a party without a rate.
const WIDE: &str = "
automaton A2 { var m: bool; turn: sync { m' = !m; } turn: when m sync; }
sync wide = A0.meet, A1.meet || A1.part, A2.turn;
";

const QUESTIONS: &str = "
query one = Pr(@formula);
query two = Pr(@formula) from { A0 = L1; n = 4; };
query three = Mean(@measure);
query four = Mean(@measure);
";

/// Names with their alternatives, which replace those of the usual grammar.
pub type Overrides = &'static [(&'static str, &'static [&'static str])];

pub struct Writer {
    /// The first choices, in reverse. The stream makes the rest.
    script: Vec<u8>,
    stream: Stream,
    features: Features,
    overrides: Overrides,
}

#[cfg(test)]
impl Writer {
    pub fn model(seed: u64, features: Features) -> String {
        Self::new(StreamKey::new(seed, "model", features as u64), features).automata()
    }

    pub fn chain(seed: u64) -> String {
        Self::new(StreamKey::new(seed, "chain", 0), Features::Discrete).parties(seed)
    }

    pub fn custom(seed: u64, overrides: Overrides, pattern: &str) -> String {
        let mut writer = Self::new(StreamKey::new(seed, "custom", 0), Features::Discrete);
        writer.overrides = overrides;
        writer.expand(pattern, 0)
    }
}

impl Writer {
    fn new(key: StreamKey, features: Features) -> Self {
        Self {
            script: Vec::new(),
            stream: Stream::new(key, 0),
            features,
            overrides: &[],
        }
    }

    /// Each byte makes one choice, and the first picks the kind of model.
    pub fn scripted(script: &[u8]) -> String {
        use Features::*;
        let (&kind, choices) = script.split_first().unwrap_or((&0, &[]));
        let features = [Discrete, ClosedForm, Numeric, Noisy];
        let mut writer = Self::new(StreamKey::new(0, "script", 0), Discrete);
        writer.script.extend(choices.iter().rev());
        match usize::from(kind % KINDS) {
            kind @ 0..4 => {
                writer.features = features[kind];
                writer.automata()
            }
            4 => writer.parties((kind / KINDS).into()),
            kind => {
                writer.overrides = extremes::GRAMMAR;
                // From this depth on, short alternatives are preferred.
                writer.expand([extremes::ARITHMETIC, extremes::TIMING][kind - 5], 3)
            }
        }
    }

    fn automata(&mut self) -> String {
        let variables = match self.features {
            Features::Discrete => "",
            _ => {
                "clock c; var x: real = uniform(-1, 1); var v: real = 0.5; var y: real = 1; flow x' = v;"
            }
        };
        let mut text = DECLARATIONS.to_owned();
        for automaton in 0..2 {
            let edges = "    @edge\n".repeat(2 + self.below(4));
            text += &format!(
                "automaton A{automaton} {{\n    {variables}\n    initial location L0 {{ @flows }}\n    location L1 {{ @flows }}\n    \
                 location L2 {{ @flows @invariant rate @amount; }}\n    first: @timed @emit {{ @own }}\n{edges}}}\n"
            );
        }
        text += "net N {\n    place p = 2, q;\n    a: @transition;\n    b: @transition { @statement }\n    c: @transition;\n}\n";
        self.expand(&(text + QUESTIONS), 0)
    }

    /// Every other variant is in discrete time.
    fn parties(&mut self, variant: u64) -> String {
        let (heading, pace) = [
            ("", "rate @rate"),
            ("discrete time;", "weight @amount"),
            ("", "rate @rate"),
            ("discrete time;", "weight 1"),
        ][variant as usize % 4];
        self.expand(
            &[
                heading,
                DECLARATIONS,
                &CHAIN.replace("@pace", pace),
                if variant % 3 == 2 { WIDE } else { "" },
                QUESTIONS,
            ]
            .concat(),
            0,
        )
    }

    fn below(&mut self, count: usize) -> usize {
        match self.script.pop() {
            Some(choice) => usize::from(choice) % count,
            None => (self.stream.uniform() * count as f64) as usize,
        }
    }

    fn expand(&mut self, pattern: &str, depth: usize) -> String {
        let mut pieces = pattern.split('@');
        let mut text = pieces.next().unwrap_or("").to_owned();
        for piece in pieces {
            let (name, rest) = piece.split_at(
                piece
                    .find(|letter: char| !letter.is_alphabetic())
                    .unwrap_or(piece.len()),
            );
            let alternative = self.alternative(name, depth);
            text += &self.expand(alternative, depth + 1);
            text += rest;
        }
        text.chars()
            .map(|letter| {
                if letter == '#' {
                    ['0', '1'][self.below(2)]
                } else {
                    letter
                }
            })
            .collect()
    }

    /// The deeper it is, the more often the shorter of several draws is taken, so that it ends.
    fn alternative(&mut self, name: &str, depth: usize) -> &'static str {
        let rules = GRAMMAR
            .iter()
            .filter(|rule| rule.0 == name && rule.1 <= self.features);
        let alternatives: Vec<&str> = match self.overrides.iter().find(|rule| rule.0 == name) {
            Some(rule) => rule.1.to_vec(),
            None => rules.flat_map(|rule| rule.2).copied().collect(),
        };
        let draws = (0..1 + depth / 4).map(|_| alternatives[self.below(alternatives.len())]);
        draws
            .min_by_key(|alternative| alternative.matches('@').count())
            .unwrap_or("")
    }
}
