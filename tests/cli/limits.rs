//! The limits of docs/limits.md, and cycles, with the memory and the CPU time of smcc capped.
//!
//! The caps leave room for an unoptimised build. Without its limit, a model here would need far more.

use super::*;

const CAPS: &str = "ulimit -v 4000000 && ulimit -t 120";

/// Files in a folder. Those called `m.*` go on the command line.
struct Files(TempDir, Vec<String>);

fn files<Name: AsRef<str>>(texts: impl IntoIterator<Item = (Name, String)>) -> Files {
    let (folder, mut named) = (TempDir::new().unwrap(), Vec::new());
    for (name, text) in texts {
        let name = name.as_ref();
        std::fs::write(folder.path().join(name), text).unwrap();
        named.extend(name.starts_with("m.").then(|| name.to_owned()));
    }
    Files(folder, named)
}

impl Files {
    fn smcc(&self, arguments: &str) -> Ran {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("{CAPS} && exec \"$@\""), "sh"]);
        command.arg(env!("CARGO_BIN_EXE_smcc"));
        command.args(arguments.split(' ')).args(&self.1);
        command.current_dir(&self.0).output().unwrap().into()
    }

    /// With one error, which shows its place.
    #[track_caller]
    fn is_refused(&self, words: &str) {
        let ran = self.smcc("check").exits(2).says(words);
        // A very long line is not drawn.
        let has_place = ran.stderr.contains("╭─[") || ran.stderr.contains("\n  at ");
        assert!(has_place, "{}", ran.stderr);
        let errors = ran.stderr.lines().filter(|line| line.starts_with("error"));
        assert_eq!(errors.count(), 1, "{}", ran.stderr);
    }

    /// An edge of rate 1 fires before time 1 with probability 1 - 1/e.
    #[track_caller]
    fn fires_at_rate_one(&self) -> &Self {
        for method in ["auto", "mc"] {
            let flags = format!("--method {method} --precision 0.1 --threads 2 --json {SURE}");
            let result = self.smcc(&format!("run {flags}")).exits(0).result();
            assert_covers(&result, 1.0 - (-1.0_f64).exp(), 0.1);
        }
        self
    }

    #[track_caller]
    fn passes_every_command(&self) -> &Self {
        self.smcc("simulate --until 1 --seed 1").exits(0);
        self.smcc("export --to dot").exits(0).says("digraph");
        self.smcc("export --to pnml").exits(0).says("<pnml");
        self.fires_at_rate_one()
    }

    /// The export is in the standard style, and has the model's answer.
    #[track_caller]
    fn exports(&self) {
        let exported = files([("m.sha", self.smcc("export --to sha").exits(0).stdout)]);
        exported.smcc("fmt --check").exits(0);
        exported.fires_at_rate_one();
    }
}

/// Each copy has its number, from 1, in place of `#`, and the number before in place of `@`.
fn copies(count: usize, text: &str) -> String {
    let copy = |number: usize| {
        (text.replace('#', &number.to_string())).replace('@', &(number - 1).to_string())
    };
    (1..=count).map(copy).collect()
}

fn nest(depth: usize, open: &str, core: &str, close: &str) -> String {
    [&open.repeat(depth), core, &close.repeat(depth)].concat()
}

fn sha(declarations: &str, guard: &str, effect: &str) -> Files {
    let text = format!(
        "var x: 0..1; {declarations}
        automaton A {{ step: when x == 0 && {guard} rate 1 {{ {effect} }} }}
        query Pr(eventually[0, 1] x == 1);"
    );
    files([("m.sha", text)])
}

fn sha_with(declarations: &str) -> Files {
    sha(declarations, "true", "x = 1;")
}

fn prism(declarations: &str, guard: &str) -> Files {
    let text = format!(
        "ctmc module M x: [0..1]; [go] x = 0 & {guard} -> 1: (x' = 1); endmodule {declarations}"
    );
    files([("m.prism", text), ("m.props", "P=? [F<=1 x = 1]".into())])
}

/// `members` end in a comma. The edge sets `x` from 0 to 1 while the number is below 1.
fn jani(members: &str, number: &str, locations: &str, more_elements: usize) -> Files {
    let elements = r#", {"automaton": "A"}"#.repeat(more_elements);
    let text = format!(
        r#"{{"jani-version": 1, "name": "m", "type": "ctmc", {members}
        "variables": [{{"name": "x", "initial-value": 0,
            "type": {{"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 1}}}},
          {{"name": "t", "type": "int", "transient": true, "initial-value": 0}}],
        "automata": [{{"name": "A", "locations": [{{"name": "l"}} {locations}],
          "initial-locations": ["l"], "edges": [{{"location": "l", "rate": {{"exp": 1}},
            "guard": {{"exp": {{"op": "<", "left": {number}, "right": 1}}}},
            "destinations": [{{"location": "l", "assignments": [{{"ref": "x", "value": 1}}]}}]}}]}}],
        "system": {{"elements": [{{"automaton": "A"}} {elements}]}},
        "properties": [{{"name": "p", "expression": {{"op": "Pmin", "exp": {{"op": "F",
          "exp": {{"op": "=", "left": "x", "right": 1}}, "time-bounds": {{"upper": 1}}}}}}}}]}}"#
    );
    files([("m.jani", text)])
}

/// `template` is what the template holds after its name, and `labels` are those of its last edge.
fn uppaal(declarations: &str, template: &str, labels: &[(&str, &str)]) -> Files {
    let label = |(kind, text): &(&str, &str)| format!(r#"<label kind="{kind}">{text}</label>"#);
    let labels: String = labels.iter().map(label).collect();
    let text = format!(
        r#"<nta><declaration>int[0, 1] x; {declarations}</declaration>
        <template><name>T</name>{template}
        <location id="a"><label kind="exponentialrate">1</label></location><init ref="a"/>
        <transition><source ref="a"/><target ref="a"/>{labels}</transition></template>
        <system>system T;</system>
        <queries><query><formula>Pr[&lt;=1](&lt;&gt; x == 1)</formula></query></queries></nta>"#
    );
    files([("m.xml", text)])
}

fn uppaal_with(declarations: &str, update: &str) -> Files {
    uppaal(declarations, "", &[("assignment", update)])
}

/// A package whose system has these parts. `Unit` fails at the rate.
fn aadl(declarations: &str, parts: &str, [types, states, rate]: [&str; 3]) -> Files {
    let text = format!(
        "property set K is One: constant aadlreal => 1.0;
          Hen: constant aadlreal => K::Egg; Egg: constant aadlreal => K::Hen; end K;
        package P public
        annex EMV2 {{** error types T0: type; {types} end types;
          error behavior Life events Fault: error event;
          states Ok: initial state; Failed: state; {states} transitions Ok -[Fault]-> Failed;
          end behavior; **}};
        device Unit annex EMV2 {{** use behavior P::Life; properties
          EMV2::OccurrenceDistribution => [ProbabilityValue => {rate};] applies to Fault; **}};
        end Unit;
        {declarations}
        system Top end Top;
        system implementation Top.impl subcomponents u: device Unit; {parts} end Top.impl; end P;"
    );
    let model = r#"import "p.aadl"; instance top = architecture("Top.impl");
        query Pr(eventually[0, 1] top.u.Failed);"#;
    files([("m.sha", model.into()), ("p.aadl", text)])
}

fn aadl_with(declarations: &str, parts: &str) -> Files {
    aadl(declarations, parts, ["", "", "K::One"])
}

/// Implementations `S.l0` and up, each of which holds these parts.
fn aadl_levels(count: usize, parts: &str) -> Files {
    let level = format!("system implementation S.l# subcomponents {parts} end S.l#;\n");
    let levels = copies(count, &level);
    let declarations = format!("system S end S; system implementation S.l0 end S.l0; {levels}");
    aadl_with(&declarations, &format!("s: system S.l{count};"))
}

fn imports(depth: usize, last: &str) -> Files {
    let link = |level| {
        (
            format!("{level}.sha"),
            format!("import \"{}.sha\";", level + 1),
        )
    };
    let ends = [
        ("m.sha".into(), "import \"1.sha\";".into()),
        (format!("{depth}.sha"), last.into()),
    ];
    files((1..depth).map(link).chain(ends))
}

#[test]
fn the_deepest_sha_passes_every_command() {
    let calls = copies(320, "fn f#(a: int) -> int { return f@(a); }\n");
    let calls = format!("fn f0(a: int) -> int {{ return a; }} {calls}");
    let forward = copies(4000, "const c@ = c#;\n") + "const c4000 = 1;";
    let guard = format!(
        "{} == 0 && f320(x) == 0 && c0 == 1",
        nest(990, "", "x", " + x")
    );
    let model = sha(
        &(calls + &forward),
        &guard,
        &nest(990, "if x == 0 {", "x = 1;", "}"),
    );
    model.passes_every_command().exports();
    model.smcc("fmt").exits(0);
    model.smcc("fmt --check").exits(0);
}

#[test]
fn deep_conditions_and_many_flows_are_followed() {
    let guard = format!("({} c) >= 0", copies(990, "x == # ? 0.5 : "));
    sha("clock c;", &guard, "x = 1;").fires_at_rate_one();
    // Only in the location in which it starts does the flow keep `r` within the guard.
    let locations = copies(
        5000,
        "location L# { flow r' = 1000 * (# - 3210); } L3210 -> L# when false;\n",
    );
    let locations = locations.replace("location L3210 ", "initial location L3210 ");
    let driver = format!("var r: real; automaton Driver {{ {locations} }}");
    sha(&driver, "-1 < r && r < 1", "x = 1;").fires_at_rate_one();
}

#[test]
fn a_call_that_is_too_long_to_inline_is_refused() {
    let loops = nest(3, "for _ in 0..9000 {", "", "}");
    let function = format!("clock c; fn f(a: real) -> bool {{ {loops} return a > 1; }}");
    let ran = sha(&function, "f(c)", "x = 1;").smcc("run --method mc");
    ran.exits(2)
        .says("too long to be written as one expression");
}

#[test]
fn sha_past_its_limits_is_refused() {
    sha("", &nest(1001, "!", "true", ""), "").is_refused("1000");
    let formulas = copies(1001, "formula f# = f@ + 1;\n");
    sha_with(&format!("formula f0 = x; {formulas}")).is_refused("more than 1000 levels deep");
    sha_with(&(copies(6000, "const c@ = c#;\n") + "const c6000 = 1;")).is_refused("10000 levels");
    sha_with(&format!("var {}: int;", "a".repeat(1025))).is_refused("longer than 1024 bytes");
    sha_with(&format!("var a{}: int;", "[1]".repeat(9))).is_refused("at most 8 dimensions");
    sha_with("var a[2000001]: int;").is_refused("more than 2000000 values");
    sha_with("automaton T() {} instance t[200001] = T();").is_refused("200000 instances");
    imports(64, "").smcc("check").exits(0);
    imports(65, "").is_refused("nested more than 64 deep");
}

#[test]
fn sha_that_multiplies_out_is_refused() {
    sha_with("var a[1000][1000][1000]: int;").is_refused("more than 2000000 variables");
    let branches = "1: L;".repeat(2000);
    sha_with(&format!(
        "automaton T() {{ initial location L; L -> choose rate 1 {{ {branches} }} }}
        instance t[100000] = T();"
    ))
    .is_refused("more than 2000000 locations and edges");
    let rows = copies(7, &format!("const a# = [{}];\n", "a@, ".repeat(1000)));
    sha_with(&format!("const a0 = 1; {rows}")).is_refused("more than 10000000 operations");
    sha_with(
        "var a[10000]: int; automaton T() { e: when a[x] == 0 rate 1; } instance t[5001] = T();",
    )
    .is_refused("reach more than 50000000");
}

#[test]
fn errors_and_warnings_are_cut_off() {
    let count = |ran: Ran, kind| {
        ran.stderr
            .lines()
            .filter(|line| line.starts_with(kind))
            .count()
    };
    let check = |files: Files, code| files.smcc("check").exits(code);
    let unused = check(sha_with(&copies(1100, "const c# = 1;\n")), 0);
    assert_eq!(count(unused.says("at most 1000 warnings"), "warning"), 1000);
    for model in [
        sha_with(&copies(300, "const c# = missing#;\n")),
        prism(&copies(300, "const c# = missing#;\n"), "true"),
        uppaal_with(&copies(300, "int v# = missing#;\n"), ""),
        aadl_with(&copies(300, "system S# extends S# end S#;\n"), ""),
    ] {
        assert_eq!(count(check(model, 2), "error"), 100);
    }
}

#[test]
fn the_deepest_prism_and_jani_pass_every_command() {
    let deepest = prism("", &format!("{} = 0", nest(3990, "", "x", " + x")));
    deepest.passes_every_command();
    (deepest.smcc("export --to sha").exits(2)).says("more than 1000 levels deep");
    let sum = nest(3990, r#"{"op": "+", "left": "x", "right": "#, "0", "}");
    jani("", &sum, "", 0).passes_every_command();
}

#[test]
fn wide_prism_and_jani_are_answered() {
    let parties = copies(3000, "module N# [go] true -> 1: true; endmodule\n");
    prism(&parties, "true").fires_at_rate_one();
    let globals = copies(3000, "global g#: [0..2];\n");
    let start = format!("{globals} init x = 0 {} endinit", copies(3000, "& g# = 1"));
    prism(&start, "g3000 = 1").fires_at_rate_one().exports();
    let actions = copies(2500, "[a#] false -> 1: true;\n");
    let pair = format!("module N {actions} endmodule module O {actions} endmodule");
    prism(&pair, "true").exports();
    let location = r#", {"name": "l#", "transient-values": [{"ref": "t", "value": #}]}"#;
    jani("", r#""t""#, &copies(5000, location), 0).fires_at_rate_one();
}

#[test]
fn prism_past_its_limits_is_refused() {
    prism("", &nest(4001, "!", "true", "")).is_refused("nested more than 4000 deep");
    let original = format!("module N {} endmodule\n", "[] true -> true;".repeat(5000));
    let renamed = copies(5000, "module N# = N[a = b] endmodule\n");
    prism(&(original + &renamed), "true").is_refused("more than 10000000 operations");
    let module = |name| format!("module {name}# [go] true -> true; endmodule\n");
    let modules = copies(40, &(module("N") + &module("O")));
    let system = format!("system M {} endsystem", copies(40, "|| (N# ||| O#)"));
    prism(&(modules + &system), "true").is_refused("joins more than 1000000 commands");
}

#[test]
fn jani_past_its_limits_is_refused() {
    let negations = nest(4001, r#"{"op": "abs", "exp": "#, "0", "}");
    jani("", &negations, "", 0).is_refused("nested more than 4000 deep");
    let locations = copies(1000, &format!(r#", {{"name": "{}#"}}"#, "l".repeat(300)));
    jani("", "0", &locations, 20_000).is_refused("more than 10000000 operations");
}

#[test]
fn the_deepest_uppaal_passes_every_command() {
    let calls = copies(300, "int f#(int a) { return f@(a); }\n");
    let update = nest(990, "if (x == 0) ", "x = f300(1);", "");
    let functions = format!("int f0(int a) {{ return a; }} {calls} void set() {{ {update} }}");
    let guard = nest(990, "", "x", " + x") + " == 0";
    uppaal(
        &functions,
        "",
        &[("guard", &guard), ("assignment", "set()")],
    )
    .passes_every_command();
}

#[test]
fn uppaal_past_its_limits_is_refused() {
    uppaal_with("", &nest(1001, "", "x = 0", " + x")).is_refused("1000 levels");
    // Each function is called first where the one before it is known already.
    let calls = copies(3000, "void f#() { f@(); }\n");
    let update = copies(3000, "f#(), ") + "x = 1";
    uppaal_with(&format!("void f0() {{ x = 0; }} {calls}"), &update)
        .is_refused("2000 with its calls");
    uppaal_with("int a[1000][1000][1000];", "").is_refused("more than 2000000 values");
    let family = |last| format!("<parameter>const int[0, {last}] i</parameter>");
    uppaal("", &family(30_000), &[]).is_refused("30000 processes");
    let locations = copies(3000, r#"<location id="l#"/>"#);
    uppaal("", &(family(29_000) + &locations), &[]).is_refused("20000000 operations");
    let selections = [
        ("select", "i: int[0, 999], j: int[0, 999], k: int[0, 999]"),
        ("guard", "forall (l: int[0, 999]) i + j + k + l != x"),
    ];
    uppaal("", "", &selections).is_refused("20000000 operations");
}

#[test]
fn a_false_uppaal_assertion_says_so() {
    let ran =
        uppaal_with("void f() { assert(x == 1); }", "f(), x = 1").smcc("run --method mc --seed 1");
    ran.exits(3).says("this assertion is false");
}

#[test]
fn the_deepest_aadl_passes_every_command() {
    let deepest = aadl_levels(60, "s: system S.l@;");
    deepest.passes_every_command().exports();
}

#[test]
fn aadl_past_its_limits_is_refused() {
    aadl_levels(65, "s: system S.l@;").is_refused("nested more than 64 deep");
    aadl_with("", "v: device Unit[1000][1000][1000];").is_refused("more than 1000000 components");
    let ancestors = copies(101, "system S# extends S@ end S#;\n");
    aadl_with(&format!("system S0 end S0; {ancestors}"), "").is_refused("more than 100 ancestors");
    let types = copies(101, "T#: type extends T@;\n");
    aadl("", "", [&types, "", "1.0"]).is_refused("more than 100 ancestors");
    let states = |count| copies(count, "S#: state;\n");
    aadl("", "", ["", &states(2000), "1.0"]).is_refused("more than 2000 error states");
    aadl("", "v: device Unit[600];", ["", &states(1000), "1.0"])
        .is_refused("more than 500000 error states and transitions");
}

#[test]
fn each_cycle_gets_one_error() {
    imports(2, "import \"m.sha\";").is_refused("these imports form a cycle");
    for cycle in [
        "const a = b; const b = a;",
        "formula a = b; formula b = a;",
        "var a[b[0]]: int; var b[a[0]]: int;",
        "automaton T(k: int) { const m = k; } instance a = T(b.m); instance b = T(a.m);",
    ] {
        sha_with(cycle).is_refused("is defined in terms of itself");
    }
    sha_with("fn f() { g(); } fn g() { f(); }").is_refused("`f` calls itself");
    for cycle in [
        "const a = b; const b = a;",
        "formula a = b; formula b = a;",
        r#"label "a" = "b"; label "b" = "a";"#,
    ] {
        prism(cycle, "true").is_refused("this definition depends on itself");
    }
    prism("module N = N[a = b] endmodule", "true").is_refused("is itself a copy");
    let constants = r#""constants": [{"name": "a", "type": "int", "value": "b"},
        {"name": "b", "type": "int", "value": "a"}],"#;
    jani(constants, "0", "", 0).is_refused("this definition depends on itself");
    let call = r#"{"op": "call", "function": "f", "args": []}"#;
    let function = r#""name": "f", "type": "int", "parameters": []"#;
    let functions = format!(r#""functions": [{{{function}, "body": {call}}}],"#);
    jani(&functions, call, "", 0).is_refused("`f` calls itself more than 500 deep");
    uppaal_with("void f() { f(); }", "f()").is_refused("`f` calls itself");
    uppaal_with("const int a = a;", "").is_refused("`a` is not declared");
    uppaal_with("typedef struct { t inner; } t;", "").is_refused("`t` is not declared");
}

#[test]
fn each_cycle_in_aadl_gets_one_error() {
    aadl_with("system A extends B end A; system B extends A end B;", "")
        .is_refused("extends itself");
    aadl_levels(1, "s: system S.l#;").is_refused("contains itself");
    let prototype = "system A prototypes p: system A.i; end A;
        system implementation A.i subcomponents s: system p; end A.i;";
    aadl_with(prototype, "a: system A.i;").is_refused("contains itself");
    let groups = "feature group G inverse of H end G; feature group H inverse of G end H;
        system A features g: feature group G; end A;";
    aadl_with(groups, "a: system A;").is_refused("contains or inverts itself");
    aadl("", "", ["A: type extends B; B: type extends A;", "", "1.0"]).is_refused("extends itself");
    aadl("", "", ["", "", "K::Hen"]).is_refused("`K::Hen` is defined in terms of itself");
}
