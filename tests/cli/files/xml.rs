//! Document types and entities.

use super::*;

const EXTERNAL: &str = "\"lamp.dtd\"";

fn declaring(entities: &str, old: &str, new: &str) -> Saved {
    let subset = format!("{EXTERNAL} [{entities}]");
    UPPAAL.saved(|text| text.replace(old, new).replace(EXTERNAL, &subset))
}

#[test]
fn internal_entities_stand_for_their_text() {
    let entities = "<!-- <!ENTITY share '9'> --> <!ATTLIST nta note CDATA 'a > b'>
        <!ENTITY % unread SYSTEM 'more.dtd'> %unread;
        <!ENTITY share \"0.&digits;\"> <!ENTITY share '7'> <!ENTITY digits '2&#53;'> <!ENTITY start 'on'>";
    declaring(entities, "0.25", "&share;")
        .run("")
        .finds_the_chance();
    declaring(entities, "ref=\"on\"", "ref=\"&start;\"")
        .run("")
        .finds_the_chance();
    let flawed = declaring("<!ENTITY share '1 + nothing'>", "0.25", "&share;");
    flawed
        .is_refused()
        .says("lamp.xml:11:88: error: `nothing` is not declared");
}

#[test]
fn nothing_that_a_document_type_names_is_read() {
    for entities in ["", "<!ENTITY share SYSTEM 'share.txt'>"] {
        let saved = declaring(entities, "0.25", "&share;");
        fs::write(
            saved.folder.path().join("lamp.dtd"),
            "<!ENTITY share '0.25'>",
        )
        .unwrap();
        fs::write(saved.folder.path().join("share.txt"), "0.25").unwrap();
        (saved.smcc("check", "").exits(2))
            .says("unknown entity reference 'share'")
            .says("never read");
    }
}

#[test]
fn expansion_is_limited() {
    let level = |at: usize| format!("<!ENTITY e{at} '{}'>", format!("&e{};", at + 1).repeat(10));
    let nested = String::from_iter((0..9).map(level)) + "<!ENTITY e9 'ha'>";
    let long = format!("<!ENTITY e0 '{}'>", "ha".repeat(50_000));
    let many = String::from_iter((0..2000).map(|at| format!("<!ENTITY e{at} ''>")));
    let cases = [
        (&*nested, 1, "expand to more than 1 MiB"),
        (&*long, 100_000, "expand to more than 1 MiB"),
        (&*many, 1, "more than 1000 entities"),
        ("<!ENTITY e0 '&e0;'>", 1, "nested more than 10 deep"),
        ("<!ENTITY e0 '<a/>'>", 1, "no markup"),
    ];
    for (entities, count, words) in cases {
        let references = "&e0;".repeat(count);
        declaring(entities, "0.25", &references)
            .is_refused()
            .says(words);
        let attribute = format!("<nta note=\"{references}\">");
        declaring(entities, "<nta>", &attribute)
            .is_refused()
            .says(words);
    }
}

#[test]
fn attributes_are_limited() {
    let all = String::from_iter((0..200).map(|at| format!(" a{at}='>'")));
    let crowded = UPPAAL.with("<nta>", &format!("<nta{all}>"));
    crowded.is_refused().says("more than 100 attributes");
    let spaces = UPPAAL.with("<nta>", &format!("<nta>{}", "<a xmlns:b='c'/>".repeat(200)));
    spaces.is_refused().says("more than 100 namespaces");
}

#[test]
fn an_operator_that_is_not_escaped_is_explained() {
    UPPAAL
        .with("&lt;", "<")
        .is_refused()
        .says("write `<` as `&lt;`");
    UPPAAL
        .with("&amp;", "& ")
        .is_refused()
        .says("write `&` as `&amp;`");
}
