//! Every expected value is derived by hand.

use crate::import::chain::testing::{Imported, assert_values, import};

/// Two flips of a coin, and then no move.
const COIN: &str = r#"dtmc
const double p = 1/4;
module coin
    flips : [0..2];
    heads : [0..2] init 0;
    [flip] flips<2 -> p : (flips'=flips+1) & (heads'=heads+1) + 1-p : (flips'=flips+1);
endmodule
label "done" = flips=2;
rewards "cost" [flip] heads=0 : 2; heads>0 : 1; endrewards
"#;

/// Two copies fail at rates 1 and 2, and are mended together at rate 2 * 1.5.
const PAIR: &str = r#"ctmc
const double first = 1;
const double second = 2;
formula is_up = up;
module one
    up : bool init true;
    [] is_up -> first/2 : (up'=false) + first/2 : (up'=false);
    [mend] !is_up -> 1 : (up'=true);
endmodule
module two = one [up=other, first=second] endmodule
module crew [mend] true -> 2 : true; endmodule
module boss [mend] true -> 1.5 : true; endmodule
system (one || two) |[mend]| (crew || boss) endsystem
rewards "up" up : 1; endrewards
rewards "mends" [mend] true : 1; endrewards
"#;

const PROPERTIES: &str = r#"const int k;
const int n = 2;
label "lucky" = heads=n;
"win": P=? [ F<=n "lucky" ]
P=? [ F<=k "done" ];
filter(forall, P>0 [ X "done" ]);
1 - "win"; R{"cost"}max=? [ C<=n ]
A [ G heads<3 ]
"#;

fn model(text: &str) -> Imported {
    import(&[("m.prism", text)], &[], &[])
}

#[test]
fn path_formulas_count_steps_in_discrete_time() {
    assert_values(
        ("m.pm", COIN),
        &[
            ("P=? [ F heads>0 ]", 7.0 / 16.0),
            ("P=? [ F<2 heads>0 ]", 0.25),
            ("P=? [ F<0 true ]", 0.0),
            ("P=? [ F=2 (heads=1) ]", 6.0 / 16.0),
            ("P=? [ heads=0 U>1 heads=1 ]", 3.0 / 16.0),
            ("P=? [ G[1,5] heads=1 ]", 3.0 / 16.0),
            ("P=? [ heads=0 W heads=2 ]", 9.0 / 16.0),
            ("P=? [ flips=1 R heads=0 ]", 0.75),
            ("P=? [ X X X heads=2 ]", 1.0 / 16.0),
            ("P=? [ (X heads=1) <=> (F heads=2) ]", 13.0 / 16.0),
            ("P=? [ F (heads=0 & (X heads=1)) ]", 7.0 / 16.0),
            ("P=? [ \"init\" U<=1 \"deadlock\" | heads=1 ]", 0.25),
            ("filter(state, P=? [ F heads=2 ], flips=1 & heads=1)", 0.25),
            ("P=? [ F heads=2 {\"init\"} ]", 1.0 / 16.0),
            ("\"init\" => !P>=0.5 [ F heads>0 ]", 1.0),
            ("1 - P=? [ heads=0 U \"done\" ]", 0.25),
            ("2 * P=? [ F[4,5] heads=1 ]", 0.75),
            ("2 * P=? [ G heads=0 ]", 9.0 / 8.0),
        ],
    );
}

#[test]
fn a_state_without_moves_earns_only_its_state_reward() {
    assert_values(
        ("m.pm", COIN),
        &[
            ("R=? [ F \"done\" ]", 2.0 + 1.5 + 0.25),
            ("R{1}=? [ C<=4 ]", 3.75 + 2.0 * 7.0 / 16.0),
            ("R=? [ I=1 ]", 0.25),
            ("R=? [ I=9 ]", 7.0 / 16.0),
            ("R=? [ F heads=2 ]", f64::INFINITY),
            ("T=? [ F \"done\" | heads=1 ]", 1.75),
            ("R=? [ C<=2 ] / 2 - T=? [ F \"done\" ]", -0.125),
        ],
    );
}

#[test]
fn synchronised_rates_multiply() {
    // Both fail within 1 + 1/2 - 1/3 on average, and are mended within 1/3.
    let (failing, cycle) = (7.0 / 6.0, 1.5);
    assert_values(
        ("m.sm", PAIR),
        &[
            ("P=? [ F<=0.5 !other ]", 1.0 - (-1.0_f64).exp()),
            ("P=? [ other U !up ]", 1.0 / 3.0),
            ("P=? [ !up U>0 up ]", 0.0),
            ("T=? [ F !up & !other ]", failing),
            ("R{\"up\"}=? [ F !up & !other ]", 1.0),
            ("S=? [ up ]", 1.0 / cycle),
            ("R{\"mends\"}=? [ S ]", 1.0 / cycle),
        ],
    );
}

#[test]
fn a_system_interleaves_hides_and_renames() {
    let text = |system| {
        format!(
            "ctmc module a x : bool; [go] !x -> 1 : (x'=true); endmodule
             module b = a [x=y] endmodule module c z : bool; [run] !z -> 3 : (z'=true); endmodule
             system {system} endsystem"
        )
    };
    for (system, both, time) in [
        ("a || b || c", 1.0, 1.0),
        ("(a / {go}) || b || c", 1.0, 0.5),
        ("(a ||| b) || c {run<-go}", 0.0, 1.0 / 6.0),
    ] {
        let expected = [("P=? [ F x & y ]", both), ("T=? [ F x | y ]", time)];
        assert_values(("m.sm", &text(system)), &expected);
    }
}

#[test]
fn a_system_may_be_nested_only_so_deep() {
    let nested = |depth: usize| {
        let system = ["(".repeat(depth), "coin".into(), ")".repeat(depth)].concat();
        model(&format!("{COIN} system {system} endsystem"))
    };
    assert!(nested(1000).model.is_some());
    nested(1001).is_refused("the system is nested more than 1000 deep");
}

#[test]
fn operators_bind_and_compute_as_in_prism() {
    assert_values(
        ("m.pm", COIN),
        &[
            ("-2^2 + 7/2 - 1 - 1", 5.5),
            (
                "mod(-7, 3) + round(-1.5) + func(floor, 2.9) + log(8, 2) + min(3, 2, .5e1)",
                8.0,
            ),
            ("!1=2 & (false => false => false) ? 1 : true ? 2 : 3", 1.0),
        ],
    );
}

#[test]
fn overlapping_guards_are_uniform_and_reported() {
    let text = "dtmc module m x : [0..3] ;
        [] x=0 -> (x'=1);
        [a] x<1 -> 0.5 : (x'=2) + 0.5 : (x'=3); endmodule
        rewards [a] true : 1; endrewards";
    model(text).says("m.prism:2:9: warning: guards overlap");
    assert_values(
        ("m.pm", text),
        &[("P=? [ F x=2 ]", 0.25), ("R=? [ C ]", 0.5)],
    );
    assert_eq!(model(&text.replace("] ;", "] init 1;")).messages, "");
    let late = "dtmc module m x : [0..9999999]; y : bool;
        [] !y -> (x'=x+1); [] !y & x=1000 -> true; endmodule";
    model(&late.replace("x+1", "x+3")).says("guards overlap");
}

#[test]
fn an_init_block_must_fix_one_state() {
    let text = |condition| {
        format!("ctmc module m x : [0..9]; y : int; b : bool; endmodule init {condition} endinit")
    };
    assert_values(
        (
            "m.sm",
            &text("y=x-2 & x*x=49 & !b").replace("int;", "[0..9];"),
        ),
        &[("10*x + y", 75.0)],
    );
    assert_values(("m.sm", &text("y=-500 & b & x>8")), &[("x + y", -491.0)]);
    model(&text("y=0 & b & x>7")).is_refused("several initial states");
    model(&text("y=0 & x=1")).is_refused("several initial states");
    model(&text("y=0 & b & x=10")).is_refused("no initial state");
}

#[test]
fn properties_that_cannot_be_answered_are_skipped() {
    let files = [("m.pm", COIN), ("m.pctl", PROPERTIES)];
    let names = |imported: Imported| {
        Vec::from_iter(
            imported
                .model
                .unwrap()
                .queries
                .into_iter()
                .map(|query| query.name),
        )
    };
    let imported = import(&files, &[], &[]);
    imported.says("m.pctl:1:11: warning: property `#2` is skipped: the constant `k` has no value");
    imported.says("`#3` is skipped: filters that do not fix every variable");
    imported.says("`#6` is skipped: the path quantifiers");
    assert_eq!(names(imported), ["win", "#4", "#5"]);
    assert_eq!(
        names(import(&files, &[("k", "1")], &[])),
        ["win", "#2", "#4", "#5"]
    );
    import(&files, &[], &["P=? [ F<=k \"lucky\" ]"]).is_refused("`k` has no value");
    import(&files, &[("k", "0.5")], &[]).is_refused("expected an integer");
    import(&files, &[("kk", "1")], &[]).is_refused("no constant `kk`");
    import(&files, &[], &["P=? [ F \"lukcy\" ]"]).is_refused("did you mean `lucky`?");
    import(&files, &[], &["P=? [ F<=1.5 true ]"]).is_refused("a whole number of steps");
    let nested = import(&files, &[], &["P=? [ F P>0.5 [ X \"done\" ] ]"]);
    assert!(format!("{:?}", nested.model.unwrap().queries).contains("target: Requirement"));
}

#[test]
fn mistakes_are_refused_where_they_stand() {
    for (old, new, words) in [
        ("ctmc", "mdp", "1:1: error: Markov decision processes"),
        ("ctmc", "", "the model has no type"),
        (
            "first = 1",
            "first",
            "2:14: error: the constant `first` has no value",
        ),
        ("first = 1", "first = first", "depends on itself"),
        ("second = 2;", "second = 2", "3:23: error: expected `;`"),
        (
            "= up;",
            "= sqrt(2)>1;",
            "4:17: error: unknown function `sqrt`",
        ),
        (
            "= up;",
            "= 1;",
            "7:8: error: expected a bool, found an integer",
        ),
        ("init true", "init other", "unknown name `other`"),
        ("2 : true", "2 : (up'=true)", "`crew` cannot assign to `up`"),
        (
            "(up'=true)",
            "(up'=true) & (up'=false)",
            "assigns to `up` twice",
        ),
        ("up=other, ", "", "must rename the variable `up`"),
        (" || boss", "", "lacks the module `boss`"),
        ("(one || two)", "one || two", "no defined order"),
        ("[mend] true : 1", "[mnd] true : 1", "did you mean `mend`?"),
    ] {
        model(&PAIR.replacen(old, new, 1)).is_refused(words);
    }
    let twice = model(
        &PAIR
            .replace("double first", "double 1st")
            .replace("!is_up", "is_up && up"),
    );
    twice.is_refused("2:14: error: expected a name");
    twice.is_refused("conjunction is written `&`");
}

#[test]
fn hostile_input_is_refused() {
    let with = |formulas: String| model(&format!("{COIN} {formulas}"));
    with(format!("formula f = {}1;", "-".repeat(200_000))).is_refused("nested more than");
    with(format!("formula f = {}1;", "(".repeat(300_000))).is_refused("tokens");
}
