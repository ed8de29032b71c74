use super::*;
use crate::ir::EntityRef;

fn parts(instance: &Instance) -> Vec<String> {
    let line = |it: &Component| {
        let names = Vec::from_iter(it.classifiers.iter().map(|&it| instance.project.name(it)));
        format!(
            "{}: {}{}",
            it.path,
            names.join(" "),
            modes(instance, &it.active)
        )
    };
    instance.components.values().skip(1).map(line).collect()
}

fn bindings(instance: &Instance) -> Vec<String> {
    let line = |it: &Binding| {
        let bound = match it.bound {
            Bound::Component(component) => instance.components[component].path.clone(),
            Bound::Connection(connection) => route(instance, &instance.connections[connection]),
        };
        let target = &instance.components[it.target].path;
        format!(
            "{:?} {bound} on {target}{}",
            it.kind,
            modes(instance, &it.modes)
        )
    };
    instance.bindings.iter().map(line).collect()
}

#[test]
fn names_are_found_through_packages_and_aliases() {
    let text = "
        package Parts::Basic public device Pump end Pump; device implementation Pump.i end Pump.i; end Parts::Basic;
        package Other public bus Wire end Wire; end Other;
        package Main public with Parts::Basic, Other, Base_Types;
          P renames package Parts::Basic;
          Motor renames device Parts::Basic::Pump;
          renames Other::all;
          system Top end Top;
        private
          system implementation Top.i subcomponents
            a: device p::PUMP; b: device Motor.i; c: bus Wire; d: data Base_Types::Integer;
          end Top.i;
        properties Source_Text => (\"main.c\");
        end Main;";
    assert_lines(
        text,
        parts,
        &[
            "a: Parts::Basic::Pump",
            "b: Parts::Basic::Pump.i Parts::Basic::Pump",
            "c: Other::Wire",
            "d: ",
        ],
    );
}

#[test]
fn a_refinement_changes_only_what_it_gives() {
    let text = "device A end A; device implementation A.i end A.i;
        device B extends A end B; device implementation B.i extends A.i end B.i;
        system Top end Top;
        system implementation Top.base subcomponents x: device A[2] in modes (m); y: device A;
          modes m: initial mode; n: mode; end Top.base;
        system implementation Top.i extends Top.base
          subcomponents x: refined to device B.i; y: refined to device in modes (n); end Top.i;";
    assert_lines(
        text,
        parts,
        &[
            "x[1]: B.i A.i B A in m",
            "x[2]: B.i A.i B A in m",
            "y: A in n",
        ],
    );
}

#[test]
fn prototypes_decide_classifiers() {
    let text = "device A end A; device B end B; device C end C;
        system Inner prototypes p: device A; end Inner;
        system implementation Inner.i subcomponents d: device p; end Inner.i;
        system implementation Inner.fixed extends Inner.i (p => device C) end Inner.fixed;
        system Outer prototypes p: device; end Outer;
        system implementation Outer.i subcomponents inner: system Inner.i (p => device p); end Outer.i;
        system Top end Top;
        system implementation Top.i subcomponents
          plain: system Inner.i; fixed: system Inner.fixed; outer: system Outer.i (p => device B);
          list: device A[2] (B, C);
        end Top.i;";
    let devices = |instance: &Instance| {
        Vec::from_iter(
            parts(instance)
                .into_iter()
                .filter(|line| !line.contains(".i") || line.contains(".d:")),
        )
    };
    assert_lines(
        text,
        devices,
        &[
            "plain.d: A",
            "fixed.d: C",
            "outer.inner.d: B",
            "list[1]: B",
            "list[2]: C",
        ],
    );
}

#[test]
fn required_modes_are_those_of_an_ancestor() {
    let text = "system Part requires modes on: mode; off: mode; end Part;
        system implementation Part.i subcomponents d: device in modes (on); end Part.i;
        system Top features go: in event port; end Top;
        system implementation Top.i subcomponents
          mapped: system Part.i in modes (low => on, high => on, off); same: system Part.i;
        modes low: mode; high: initial mode; off: mode; on: mode; low, off -[go]-> high;
        end Top.i;";
    assert_lines(
        text,
        parts,
        &[
            "mapped: Part.i Part in low high off",
            "mapped.d:  in low high",
            "same: Part.i Part",
            "same.d:  in on",
        ],
    );
    let machine = |instance: &Instance| {
        let root = &instance.components[ComponentId::new(0)];
        let line = |it: &ModeTransition| {
            format!(
                "{} {} {}",
                it.source,
                feature(instance, it.triggers[0]),
                it.target
            )
        };
        root.transitions
            .iter()
            .map(line)
            .chain([root.initial_mode.to_string()])
            .collect()
    };
    assert_lines(text, machine, &["0 go 1", "2 go 1", "1"]);
}

const PLATFORM: &str = "
    thread T features i: in data port; o: out data port; end T;
    process P end P;
    process implementation P.i subcomponents t: thread T; u: thread T; d: data;
      connections c: port t.o -> u.i; end P.i;
    system Top end Top;
    system implementation Top.base subcomponents
      p: process P.i { Actual_Processor_Binding => (reference (cpu[1])); };
      cpu: processor[3]; ram: memory; wire: bus;
    modes m: initial mode; n: mode; end Top.base;";

#[test]
fn bindings_are_inherited_overridden_and_appended() {
    let with = |properties: &str| {
        format!(
            "{PLATFORM} system implementation Top.i extends Top.base properties {properties} end Top.i;"
        )
    };
    let on_first = [
        "Processor p on cpu[1]",
        "Processor p.t on cpu[1]",
        "Processor p.u on cpu[1]",
    ];
    assert_lines(&with("none;"), bindings, &on_first);
    assert_lines(
        &with(
            "Actual_Processor_Binding => reference cpu[2] applies to p;
            Actual_Processor_Binding => (reference (cpu[3])) in modes (n) applies to p.u;",
        ),
        bindings,
        &[
            "Processor p on cpu[2]",
            "Processor p.t on cpu[2]",
            "Processor p.u on cpu[2] in m",
            "Processor p.u on cpu[3] in n",
        ],
    );
    let more = [
        "Processor p on cpu[2]",
        "Processor p.t on cpu[2]",
        "Processor p.u on cpu[2]",
    ];
    let appended = with("Actual_Processor_Binding +=> (reference (cpu[2])) applies to p;");
    assert_lines(&appended, bindings, &[on_first, more].concat());
    let others = with(
        "Actual_Memory_Binding => (reference (ram)) in modes (m), (reference (cpu[3])) applies to p.d;
        Deployment_Properties::Actual_Connection_Binding => (reference (wire)) applies to p.c;",
    );
    let more = [
        "Memory p.d on ram in m",
        "Memory p.d on cpu[3] in n",
        "Connection p.t.o > p.u.i on wire",
    ];
    assert_lines(&others, bindings, &[on_first, more].concat());
}

#[test]
fn a_virtual_processor_is_bound_to_its_container() {
    let text = "processor C end C;
        processor implementation C.i subcomponents slot: virtual processor; end C.i;
        system Top end Top;
        system implementation Top.i subcomponents cpu: processor C.i; end Top.i;";
    assert_lines(text, bindings, &["Processor cpu.slot on cpu"]);
}

#[test]
fn calls_find_what_they_call() {
    let text = "subprogram S features x: in parameter; end S;
        subprogram implementation S.again calls { more: subprogram S.again; }; end S.again;
        data Store features put: subprogram S; end Store;
        thread Host features answer: server subprogram S; end Host;
        thread Client features i: in data port; far: requires subprogram access S; end Client;
        thread implementation Client.i subcomponents own: subprogram S;
          calls main: { a: subprogram own; b: subprogram far; c: subprogram S; d: subprogram Store.put;
            e: subprogram S.again; };
          connections parameter i -> a.x; parameter i -> b.x; parameter i -> d.x; end Client.i;
        process Top end Top;
        process implementation Top.i subcomponents t: thread Client.i; host: thread Host; shared: subprogram S;
          connections subprogram access shared <-> t.far;
          properties Actual_Subprogram_Call => reference host.answer applies to t.main.c; end Top.i;";
    let calls = |instance: &Instance| {
        let line = |it: &Component| {
            let callees =
                String::from_iter(it.callees.iter().map(|&it| &*instance.components[it].path));
            format!("{} {} {callees}", it.path, it.classifiers.len())
        };
        instance
            .components
            .values()
            .filter(|it| it.role == Role::Call)
            .map(line)
            .collect()
    };
    assert_lines(
        text,
        calls,
        &[
            "t.a 0 t.own",
            "t.b 0 shared",
            "t.c 1 host.answer",
            "t.d 1 ",
            "t.e 2 ",
            "t.e.more 0 ",
        ],
    );
}

#[test]
fn flows_name_the_features_within_groups() {
    let text = "feature group G features x: in data port; y: in data port; end G;
        system Top features g: feature group G; o: out data port;
          flows all_in: flow path g -> o; one: flow sink g.y; made: flow source o; end Top;
        system implementation Top.i flows all_in: flow path g -> o; e: end to end flow a.b -> c -> d.e; end Top.i;";
    let flows = |instance: &Instance| {
        let names = |all: &[FeatureId]| {
            Vec::from_iter(all.iter().map(|&it| feature(instance, it))).join(" ")
        };
        let line = |it: &Flow| format!("{} > {}", names(&it.inputs), names(&it.outputs));
        instance.components[ComponentId::new(0)]
            .flows
            .iter()
            .map(line)
            .collect()
    };
    assert_lines(text, flows, &["g.x g.y > o", "g.y > ", " > o"]);
}

#[test]
fn constants_keep_their_sign_and_unit() {
    let text = "property set Rates is
          Speed: type aadlreal 0.0 .. 1.0e3 units (mps, kph => mps * 0.27);
          Limits: list of record (low: aadlinteger; high: Rates::Speed;) => ([low => 1;]) applies to (all);
          Base: constant aadlreal units Time_Units => 1_0.5e-1 hr;
          Less: constant aadlreal => -Rates::Base;
          Mask: constant aadlinteger => 16#FF#e1;
          Round: constant aadlinteger => Round;
        end Rates;
        system Top end Top; system implementation Top.i end Top.i;";
    let constants = |instance: &Instance| {
        let value = |name| {
            instance
                .project
                .constant(name)
                .map(|(it, unit)| (it, unit.map(Name::key)))
        };
        Vec::from(
            ["rates::LESS", "Rates::Mask", "Rates::Round"].map(|name| format!("{:?}", value(name))),
        )
    };
    assert_lines(
        text,
        constants,
        &[
            "Some((-1.05, Some(\"hr\")))",
            "Some((4080.0, None))",
            "None",
        ],
    );
}

#[test]
fn the_roots_are_the_systems_that_nothing_contains() {
    let text = "process P end P; process implementation P.i end P.i;
        system S end S; system implementation S.i end S.i; system implementation S.alone end S.alone;
        system Top end Top; system implementation Top.i subcomponents s: system S.i; end Top.i;";
    let roots = |instance: &Instance| {
        let project = instance.project;
        let named = ["top", "S", "Top.j"].map(|name| {
            project
                .find_root(name)
                .map_or_else(|error| error, |it| project.name(it))
        });
        project
            .roots()
            .into_iter()
            .map(|it| project.name(it))
            .chain(named)
            .collect()
    };
    assert_lines(
        text,
        roots,
        &[
            "S.alone",
            "Top.i",
            "Top.i",
            "`S` may be any of `S.i`, `S.alone`",
            "there is no implementation `Top.j`; did you mean `Top.i`?",
        ],
    );
}
