//! The net as a whole: its size, its order, its names and its queries.

use libm::expm1;

use super::*;

const PARTS: &str = "
annex EMV2 {**
  error types Lost: type; end types;
  error behavior Life
  events Fault: error event;
  states Ok: initial state; Failed: state; Safe: state;
  end behavior;
**};
device Source features output: out data port;
  annex EMV2 {** use types Plant; use behavior Plant::Life;
    error propagations output: out propagation {Lost}; end propagations;
    component error behavior
      transitions Ok -[Fault]-> Failed;
      propagations Failed -[]-> output {Lost};
    end component;
    properties EMV2::OccurrenceDistribution => [ProbabilityValue => 0.001; Distribution => Poisson;] applies to Fault;
  **};
end Source;
device Relay features input: in data port; output: out data port;
  annex EMV2 {** use types Plant; use behavior Plant::Life;
    error propagations input: in propagation {Lost}; output: out propagation {Lost}; end propagations;
    component error behavior
      transitions Ok -[Fault]-> Failed;
      propagations Failed -[]-> output {Lost}; Ok -[input {Lost}]-> output {Lost};
    end component;
    properties EMV2::OccurrenceDistribution => [ProbabilityValue => 0.001; Distribution => Poisson;] applies to Fault;
  **};
end Relay;
device Sink features input: in data port;
  annex EMV2 {** use types Plant; use behavior Plant::Life;
    error propagations input: in propagation {Lost}; end propagations;
    component error behavior transitions Ok -[input {Lost}]-> Failed; end component;
  **};
end Sink;
";

fn system(parts: &str, subcomponents: &str, connections: &str) -> String {
    format!(
        "package Plant public {PARTS} {parts} system Top end Top;
        system implementation Top.impl subcomponents {subcomponents} connections {connections} end Top.impl;
        end Plant;"
    )
}

/// A source, so many relays and a sink, in a row.
fn row(relays: usize) -> String {
    let parts: String = (1..=relays)
        .map(|index| format!("r{index}: device Relay;"))
        .collect();
    let link = |index: usize| format!("c{index}: port r{}.output -> r{index}.input;", index - 1);
    let links: String = (1..=relays + 1).map(link).collect();
    system(
        "",
        &format!("r0: device Source; {parts} r{}: device Sink;", relays + 1),
        &links,
    )
}

#[test]
fn independent_reactions_do_not_multiply_the_states() {
    let sinks: String = (0..40)
        .map(|index| format!("s{index}: device Sink;"))
        .collect();
    let links: String = (0..40)
        .map(|index| format!("c{index}: port source.output -> s{index}.input;"))
        .collect();
    let text = system("", &format!("source: device Source; {sinks}"), &links);
    let all = Vec::from_iter((0..40).map(|index| format!("s{index}.Failed"))).join(" && ");
    let query = format!("Pr(eventually[0, 100] {all})");
    assert_values(&text, "", &[(&query, -expm1(-0.1))]);
    assert_eq!(
        answer(&text, &choices("", &[]), &query)
            .size
            .unwrap()
            .states,
        42
    );
    assert!(!diagnostics(&text, "").contains("order"));
}

#[test]
fn a_long_row_has_guards_of_bounded_size_and_no_lag() {
    let text = row(100);
    let (model, said) = compiled("model.aadl", &text, &choices("", &[]), &[]);
    let model = model.unwrap_or_else(|| panic!("{said}"));
    assert!(model.edges.values().all(|edge| edge.guard.size() < 400));
    assert_values(&text, "", &[("Mean(time_to(r101.Failed))", 1.0 / 0.101)]);
    let (model, _) = compiled("model.aadl", &row(30), &choices("", &[]), &[]);
    assert!(
        model
            .unwrap()
            .automata
            .values()
            .any(|net| net.name.ends_with("_level"))
    );
    assert_values(
        &row(30),
        "",
        &[("Pr(r30.output.Lost || r0.Ok until r31.Failed)", 1.0)],
    );
}

#[test]
fn a_dependence_on_the_order_of_reactions_is_warned_of() {
    let torn = "device Torn features input: in data port;
      annex EMV2 {** use types Plant; use behavior Plant::Life;
        error propagations input: in propagation {Lost}; end propagations;
        component error behavior transitions
          give_up: Ok -[input {Lost}]-> Failed; retreat: Ok -[input {Lost}]-> Safe;
        end component; **};
      end Torn;";
    let text = system(
        torn,
        "source: device Source; torn: device Torn;",
        "c: port source.output -> torn.input;",
    );
    assert!(diagnostics(&text, "").contains("the result depends on their order"));
    assert_values(&text, "", &[("Pr(eventually torn.Safe)", 0.5)]);
}

#[test]
fn names_ignore_case_in_queries() {
    assert_values(
        &row(1),
        "top.IMPL",
        &[(
            "Pr(eventually[0, 100] R1.OUTPUT.lost && r2.failed)",
            -expm1(-0.2),
        )],
    );
}

#[test]
fn without_queries_the_outermost_error_states_are_asked_about() {
    let (model, _) = compiled(
        "model.aadl",
        &row(0),
        &choices("", &[("mission", "100")]),
        &[],
    );
    let model = model.unwrap();
    let expected = [
        ("reach_r1_Failed", -expm1(-0.1)),
        ("time_to_r1_Failed", 1000.0),
        ("share_r1_Failed", 1.0),
        ("reach_r0_Safe", 0.0),
    ];
    assert_eq!(model.queries.len(), 12);
    for (name, truth) in expected {
        let query = model
            .queries
            .iter()
            .find(|query| query.name == name)
            .unwrap();
        let found = solve_with(&model, query, &[])
            .unwrap()
            .overall
            .estimate
            .unwrap();
        assert!((found - truth).abs() <= 1e-6 * truth, "{name}: {found}");
    }
}

#[test]
fn architectures_stand_beside_automata() {
    let text = format!(
        "aadl {{ -- a brace in a comment: }}\n {} }}
        instance plant[2] = architecture(\"Top.impl\");
        automaton Alarm {{
            initial location Quiet; location Ringing;
            Quiet -> Ringing when plant[0].r1.failed && plant[1].r0.output.Lost;
        }}
        query Pr(eventually[0, 100] Alarm.Ringing);",
        row(0)
    );
    let (model, said) = compiled("model.sha", &text, &Choices::default(), &[]);
    let model = model.unwrap_or_else(|| panic!("{said}"));
    let found = solve_with(&model, &model.queries[0], &[])
        .unwrap()
        .overall
        .estimate
        .unwrap();
    assert!((found / expm1(-0.1).powi(2) - 1.0).abs() < 1e-6);
    let (_, said) = compiled(
        "model.sha",
        &text.replace("\"Top.impl\"", "\"Top.imp\""),
        &Choices::default(),
        &[],
    );
    assert!(said.contains("error") && said.contains("Top.imp"), "{said}");
}

#[test]
fn a_derived_state_is_not_seen_halfway_through_an_instant() {
    let composite = "annex EMV2 {** use behavior Plant::Life;
      composite error behavior states
        [a.Failed and b.Failed]-> Failed; [a.Failed and b.Ok or a.Ok and b.Failed]-> Safe;
      end composite; **};";
    let parts = "source: device Source; other: device Source; a: device Sink; b: device Sink;";
    let links = |second: &str| {
        format!("c: port source.output -> a.input; d: port {second}.output -> b.input; {composite}")
    };
    let failed = -expm1(-0.1);
    assert_values(
        &system("", parts, &links("source")),
        "",
        &[
            ("Pr(eventually[0, 100] Safe)", 0.0),
            ("Pr(eventually[0, 100] Failed)", failed),
        ],
    );
    assert_values(
        &system("", parts, &links("other")),
        "",
        &[
            ("Pr(eventually[0, 100] Safe)", -expm1(-0.2)),
            (
                "Pr(eventually[100, 100] Safe)",
                2.0 * failed * (1.0 - failed),
            ),
            ("Pr(eventually Safe && Failed)", 0.0),
        ],
    );
}
