//! Declarations, expressions and functions.

use super::*;

fn sketch(declarations: &str, update: &str) -> String {
    let declarations = declarations.replace('\n', " ");
    format!(
        "{declarations}\ntemplate P()\nat A @ urgent\nat B\nA -> B @ assignment {update}\nsystem P;"
    )
}

#[track_caller]
fn assert_after(declarations: &str, update: &str, facts: &[&str]) {
    let sketch = sketch(declarations, update);
    let holds = |fact: &str| {
        let answer = solve(&sketch, &format!("Pr[<=1; 1](<> P.B && ({fact}))"), &[]);
        answer.unwrap().overall.estimate == Some(1.0)
    };
    if !holds(&format!("({})", facts.join(") && ("))) {
        let wrong: Vec<_> = facts.iter().filter(|fact| !holds(fact)).collect();
        panic!("these do not hold: {wrong:?}");
    }
}

#[test]
fn operators_agree_with_rusts_on_constants_and_on_variables() {
    type Operation = fn(i64, i64) -> i64;
    let operations: [(&str, Operation); 7] = [
        ("/", |a, b| a / b),
        ("%", |a, b| a % b),
        ("&", |a, b| a & b),
        ("|", |a, b| a | b),
        ("^", |a, b| a ^ b),
        ("<?", i64::min),
        (">?", i64::max),
    ];
    let mut facts = Vec::new();
    for (symbol, operation) in operations {
        for (left, a) in [("p", 29), ("-p", -29), ("29", 29), ("-29", -29), ("0", 0)] {
            for (right, b) in [("q", 6), ("-q", -6), ("7", 7), ("-6", -6)] {
                facts.push(format!("({left} {symbol} {right}) == {}", operation(a, b)));
            }
        }
    }
    assert_after(
        "int p, q;",
        "p = 29, q := 6",
        &facts.iter().map(String::as_str).collect::<Vec<_>>(),
    );
}

#[test]
fn precedence_and_conversions_are_those_of_c() {
    assert_after(
        "int two = 2; bool b; double d; const int big = 100000;",
        "b = 5, d = 7 / two",
        &[
            "1 + two * 3 == 7 && 10 - two - 3 == 5",
            "(1 << two + 1) == 8 && (-7 >> 1) == -4",
            "(6 & two == 2) == 0",
            "(!two == 1) == 0 and (not two == 1) == 0",
            "b == 1 && b + b == 2 && d == 3 && 7.0 / two == 3.5",
            "(true ? 1 : 2.0) / 2 == 0.5",
            "(false imply false) && !(true or false imply false)",
            "two ** 3 == 8 && big == 100000 && (b xor false)",
            "b && forall (i : int[0, 2]) i < 2 || i == two",
            "(sum (i : int[1, 4]) i * two) == 20 && !exists (i : scalar[2]) i == two",
        ],
    );
}

#[test]
fn the_built_in_functions_follow_the_manual() {
    assert_after(
        "double x = -2.5; bool near(double a, double b) { return fabs(a - b) < 1e-12; }",
        "",
        &[
            "near(log(1000), 3) && near(ln(M_E), 1)",
            "fint(x) == -2 && trunc(x) == -2 && round(x) == -3 && floor(x) == -3 && ceil(-x) == 3",
            "fmod(x, 2) == -0.5 && fmod(-x, -2) == 0.5 && abs(-3) / 2 == 1",
            "near(sinh(asinh(x)), x) && near(cosh(acosh(-x)), -x) && near(tanh(atanh(1 / x)), 1 / x)",
            "near(log1p(1e-20) * 1e20, 1) && near(expm1(1e-20) * 1e20, 1)",
            "hypot(3, 4) == 5 && ldexp(x, 2) == -10 && copysign(1, x) == -1 && fdim(1, x) == 3.5",
        ],
    );
}

#[test]
fn side_effects_happen_once_and_from_left_to_right() {
    assert_after(
        "int a[4], i, j, k, calls, r; int next() { return calls++; }",
        "a[i++] = 5, a[i++] += 7, j = (k = 3) + k++ + k, a[next()] *= 2,
         r = i > 5 && ++calls > 0, r += i > 5 ? next() : 9, (i == 2 ? a[2] : a[3]) = 4"
            .replace('\n', " ")
            .as_str(),
        &[
            "a[0] == 10 && a[1] == 7 && a[2] == 4 && a[3] == 0",
            "i == 2 && j == 10 && k == 4",
            "calls == 1 && r == 9",
        ],
    );
}

#[test]
fn structs_and_arrays_are_copied_compared_and_indexed() {
    assert_after(
        "typedef int[1, 2] id_t; typedef struct { int n; double w[2]; bool on; } item_t;
         const item_t known[id_t] = {{2, {0.5, 1.5}, true}, {1, {2.5, 3.5}, false}};
         item_t items[id_t], spare; int one = 1;
         item_t made(int n) { item_t fresh; if (n < 0) return known[1]; fresh.n = n; return fresh; }",
        "items = known, items[items[1].n] = known[one], spare = one > 1 ? known[2] : made(7), items[items[1].n - 1] = known[2]",
        &["items[2] == known[1] && items[1] == known[2] && items != known", "items[one + 1].w[one] == 1.5", "spare.n == 7 && made(-one).on"],
    );
}

#[test]
fn references_reach_globals_elements_and_locals() {
    assert_after(
        "int a[3] = {1, 2, 3}, i = 1, r, s;
         void swap(int &x, int &y) { int t = x; x = y; y = t; }
         int bump(int &x) { i = 0; for (k : int[0, 9]) { if (k == 2) return x; x++; } return -1; }
         int total(int v[3]) { v[0] = 100; return v[0] + v[1] + v[2]; }
         int twice(const int &x) { return 2 * x; }
         int local() { int p[2] = {4, 5}; swap(p[0], p[1]); return 10 * bump(p[0]) + p[1]; }",
        "swap(a[0], a[i + 1]), r = bump(a[i]), s = local()",
        &[
            "a[0] == 3 && a[1] == 4 && a[2] == 1",
            "r == 4 && s == 74",
            "total(a) == 105 && twice(r + 1) == 10",
        ],
    );
}

#[test]
fn loops_break_and_continue() {
    assert_after(
        "int n = 10;
         int odd() { int i, s; for (i = 0; ; i++) { if (i % 2 == 0) continue; if (i > n) break; s += i; } return s; }
         int once() { int c; do { c++; continue; } while (c < -n); return c; }
         int down() { int c, m = n; while (m-- > 0) for (j : int[1, 5]) { if (j == 3) break; c++; } return c + m; }
         int factorial(int m) { int f = 1; while (m > 1) f *= m--; return f; }
         const int size = factorial(3); int a[size];",
        "a[5] = 1",
        &["odd() == 25", "once() == 1", "down() == 19", "size == 6 && a[5] == 1"],
    );
}

#[test]
fn invalid_evaluations_stop_the_run() {
    let stops = |declarations, update, words| {
        assert_stops(&sketch(declarations, update), "E[<=1](max: n)", words)
    };
    stops("int n = 32767;", "n++", "-32768..32767");
    stops("int n, a[int[1, 2]];", "n = a[n]", "1..2");
    stops("int n; int[0, 1] f() { return n + 2; }", "n = f()", "0..1");
    stops(
        "int n; int f() { if (n > 0) return 1; }",
        "n = f()",
        "`f` ends without returning a value",
    );
    stops(
        "int n; void f() { assert(n > 0); n = 1; }",
        "f()",
        "this assertion is false",
    );
    stops("int n;", "n = 1 / n", "division by zero");
}

#[test]
fn draws_take_uppaals_parameters() {
    let mean = |draw, truth| {
        let sketch = sketch("double x, top = 4;", &format!("x = {draw}"));
        assert_answer(&sketch, "E[<=1](max: x)", truth);
    };
    mean("random(top)", 2.0);
    mean("random_gamma(2, 3)", 6.0);
    mean("random_weibull(1, 3)", 3.0);
    mean("random_tri(0, 1, 5)", 2.0);
    mean("random_arcsine(1, 4)", 2.5);
    mean("random_poisson(3) / 2", 1.5);
    mean("fint(random(3))", 1.0);
}
