//! What is built into the language, in a sentence each. A test holds the names to the compiler's.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Value,
    Type,
    Function,
    Quantifier,
    Measure,
    Question,
    Architecture,
    Keyword,
}

impl Role {
    pub const CALLED: &[Role] = &[Role::Function, Role::Measure, Role::Question];
}

#[derive(Debug, PartialEq, Eq)]
pub struct Term {
    name: &'static str,
    pub signature: &'static str,
    /// Markdown.
    pub meaning: &'static str,
}

impl Term {
    pub fn name(&self) -> &'static str {
        self.name
    }
}

pub fn terms(role: Role) -> &'static [Term] {
    match role {
        Role::Value => VALUES,
        Role::Type => TYPES,
        Role::Function => FUNCTIONS,
        Role::Quantifier => QUANTIFIERS,
        Role::Measure => MEASURES,
        Role::Question => QUESTIONS,
        Role::Architecture => ARCHITECTURE,
        Role::Keyword => KEYWORDS,
    }
}

pub fn find(name: &str, roles: &[Role]) -> Option<&'static Term> {
    (roles.iter().flat_map(|role| terms(*role))).find(|term| term.name == name)
}

const fn term(name: &'static str, signature: &'static str, meaning: &'static str) -> Term {
    Term {
        name,
        signature,
        meaning,
    }
}

#[rustfmt::skip]
const VALUES: &[Term] = &[
    term("time", "time: real", "The time since the path began."),
    term("steps", "steps: int", "The number of edges fired so far."),
    term("inf", "inf: real", "Infinity."),
    term("pi", "pi: real", "The ratio of a circle's circumference to its diameter."),
];

#[rustfmt::skip]
const TYPES: &[Term] = &[
    term("bool", "bool", "`true` or `false`."),
    term("int", "int", "A whole number of 64 bits. Overflow is an error."),
    term("real", "real", "A floating-point number of 64 bits, with `inf`. NaN is an error."),
    term("chan", "chan", "A broadcast channel, as the parameter of a template."),
];

#[rustfmt::skip]
const FUNCTIONS: &[Term] = &[
    term("floor", "floor(x: real) -> int", "The greatest int that is not above `x`."),
    term("ceil", "ceil(x: real) -> int", "The least int that is not below `x`."),
    term("round", "round(x: real) -> int", "The nearest int. Halves go up."),
    term("sign", "sign(x: real) -> int", "-1, 0 or 1."),
    term("int", "int(e) -> int", "0 or 1 for a bool, and the position from 0 for an enum's value."),
    term("real", "real(e) -> real", "The same number as a real."),
    term("abs", "abs(x)", "The absolute value of an int or a real."),
    term("min", "min(a, b, ...)", "The least of several numbers, or of an array."),
    term("max", "max(a, b, ...)", "The greatest of several numbers, or of an array."),
    term("clamp", "clamp(x, lo, hi)", "`x`, but at least `lo` and at most `hi`."),
    term("pow", "pow(a, b)", "`a ^ b`."),
    term("div", "div(a: int, b: int) -> int", "The quotient, rounded down."),
    term("sqrt", "sqrt(x: real) -> real", "The square root."),
    term("cbrt", "cbrt(x: real) -> real", "The cube root."),
    term("exp", "exp(x: real) -> real", "e to the power `x`."),
    term("ln", "ln(x: real) -> real", "The natural logarithm."),
    term("log2", "log2(x: real) -> real", "The logarithm to base 2."),
    term("log10", "log10(x: real) -> real", "The logarithm to base 10."),
    term("sin", "sin(x: real) -> real", "The sine of an angle in radians."),
    term("cos", "cos(x: real) -> real", "The cosine of an angle in radians."),
    term("tan", "tan(x: real) -> real", "The tangent of an angle in radians."),
    term("asin", "asin(x: real) -> real", "The inverse sine, in radians."),
    term("acos", "acos(x: real) -> real", "The inverse cosine, in radians."),
    term("atan", "atan(x: real) -> real", "The inverse tangent, in radians."),
    term("atan2", "atan2(y: real, x: real) -> real", "The angle of the point (`x`, `y`), from `-pi` to `pi`."),
    term("sinh", "sinh(x: real) -> real", "The hyperbolic sine."),
    term("cosh", "cosh(x: real) -> real", "The hyperbolic cosine."),
    term("tanh", "tanh(x: real) -> real", "The hyperbolic tangent."),
    term("erf", "erf(x: real) -> real", "The error function."),
    term("hypot", "hypot(a: real, b: real) -> real", "`sqrt(a^2 + b^2)`."),
    term("uniform", "uniform(a: real, b: real) -> real", "Draws evenly between `a` and `b`."),
    term("exponential", "exponential(rate: real) -> real", "Draws from the exponential distribution, with mean `1 / rate`."),
    term("normal", "normal(mean: real, sd: real) -> real", "Draws from the normal distribution. `sd` is the standard deviation, not the variance."),
    term("lognormal", "lognormal(mu: real, sigma: real) -> real", "Draws `exp(normal(mu, sigma))`: the parameters are those of the logarithm."),
    term("weibull", "weibull(shape: real, scale: real) -> real", "Draws a value that exceeds `t` with probability `exp(-(t / scale)^shape)`."),
    term("gamma", "gamma(shape: real, rate: real) -> real", "Draws from the gamma distribution, with mean `shape / rate`."),
    term("erlang", "erlang(k: int, rate: real) -> real", "Draws the sum of `k` exponential delays, with mean `k / rate`."),
    term("beta", "beta(a: real, b: real) -> real", "Draws from the beta distribution on 0..1, with mean `a / (a + b)`."),
    term("triangular", "triangular(lo: real, mode: real, hi: real) -> real", "Draws between `lo` and `hi`, with a density that peaks at `mode`."),
    term("poisson", "poisson(mean: real) -> int", "Draws a count from the Poisson distribution."),
    term("uniform_int", "uniform_int(a: int, b: int) -> int", "Draws evenly among the ints from `a` to `b`, both included."),
    term("pick", "pick(weights) -> int", "Draws a position in the array, from 0, in proportion to its weight."),
    term("bernoulli", "bernoulli(p: real) -> bool", "Draws `true` with probability `p`."),
];

#[rustfmt::skip]
const QUANTIFIERS: &[Term] = &[
    term("forall", "forall(i in lo..hi: c) -> bool", "Whether `c` holds for every `i`. Both ends are included."),
    term("exists", "exists(i in lo..hi: c) -> bool", "Whether `c` holds for some `i`. Both ends are included."),
    term("count", "count(i in lo..hi: c) -> int", "For how many `i` the condition holds. Both ends are included."),
    term("sum", "sum(i in lo..hi: e)", "The sum of `e` over all `i`. Both ends are included."),
    term("density", "density(x in lo..hi: e) -> real", "Draws with a density in proportion to `e`, a sum of terms `c * x^k * exp(-l * x)`."),
];

#[rustfmt::skip]
const MEASURES: &[Term] = &[
    term("at", "at[t](e)", "`e` at time `t`, after the last edge of that instant. `at[n steps](e)` is `e` after `n` edges."),
    term("highest", "highest[a, b](e)", "The greatest value of `e` between the times `a` and `b`. `highest(e until c)` ends when `c` first holds."),
    term("lowest", "lowest[a, b](e)", "The least value of `e` between the times `a` and `b`. `lowest(e until c)` ends when `c` first holds."),
    term("integral", "integral[a, b](e)", "The integral of `e` over time. `integral(e until c)` ends when `c` first holds."),
    term("average", "average[a, b](e)", "The integral of `e`, divided by `b - a`."),
    term("firings", "firings[a, b](Unit.edge)", "How often the edges of that name fire. `firings(Unit)` counts all its edges."),
    term("time_to", "time_to(c)", "The first time from which `c` holds, or `inf` if the path comes to rest without it. `time_to[0, t](c)` is at most `t`."),
];

#[rustfmt::skip]
const QUESTIONS: &[Term] = &[
    term("Pr", "Pr(f)", "The probability that a path satisfies the formula `f`."),
    term("Mean", "Mean(m)", "The mean of the path measure `m`."),
    term("Quantile", "Quantile(level, m)", "The value below which the path measure `m` stays with probability `level`."),
    term("Distribution", "Distribution(m)", "The distribution of the path measure `m`."),
    term("Steady", "Steady(e)", "The long-run average of `e`. A bool counts as 0 or 1."),
];

#[rustfmt::skip]
const ARCHITECTURE: &[Term] = &[
    term("architecture", "architecture(\"Top.impl\")", "An AADL system, from an imported `.aadl` file or an `aadl { ... }` block."),
];

#[rustfmt::skip]
const KEYWORDS: &[Term] = &[
    term("eventually", "eventually[a, b] f", "`f` holds at some instant between `a` and `b` from now."),
    term("always", "always[a, b] f", "`f` holds at every instant between `a` and `b` from now."),
    term("until", "f until[a, b] g", "`g` holds at some instant between `a` and `b` from now, and `f` before it."),
    term("next", "next f", "`f` holds after the next edge."),
    term("implies", "a implies b", "`!a || b`."),
    term("by", "query ... by e", "One answer for each value that `e` has when the path ends."),
    term("from", "query ... from { statements }", "Changes the initial state for this query. `Unit = Down;` sets a location."),
    term("with", "query ... with key = value", "Settings for this query, which the command line overrides."),
    term("when", "when guard", "The edge is enabled only while the guard holds. Without a timing, it fires at the first such instant."),
    term("rate", "rate r", "The edge fires with hazard `r`. In a location, it is the rate of the lazy delay."),
    term("after", "after d", "The edge fires `d` after it became enabled. `d` is evaluated at that moment, with its draws."),
    term("on", "on channel", "The edge fires together with one that emits on the channel."),
    term("emit", "emit channel", "Every other automaton with an enabled `on` edge for the channel takes one. The sender never waits."),
    term("sync", "sync name = a.send, b.take;", "Edges marked `sync` fire only together, as a `sync` declaration lists them, at the product of their rates."),
    term("lazy", "lazy", "The edge fires after a delay that is uniform up to the invariant's bound, or else exponential at the location's rate."),
    term("weight", "weight w", "Among the edges of one priority that are due at one instant, each is drawn in proportion to its weight."),
    term("priority", "priority p", "Among the edges due at one instant, only those of the highest priority may fire. It is 0 by default."),
    term("choose", "choose { w1: Target; w2: Other; }", "Takes one branch, with a probability in proportion to its weight."),
    term("flow", "flow x' = f", "The derivative of a real."),
    term("noise", "flow x' = f noise g", "dx = f dt + g dW, in Itô's sense."),
    term("invariant", "invariant c;", "Time passes in the location only while `c` holds."),
    term("clock", "clock c;", "A real that starts at 0, and has derivative 1 wherever no flow gives another."),
    term("formula", "formula name = e;", "A name for an expression over the state."),
    term("discrete", "discrete time;", "The model is a Markov chain in which each step takes one unit of time."),
];
