//! Encodings, line endings and white space change neither the answer nor the place of an error.

use encoding_rs::{BIG5, Encoding, GBK, SHIFT_JIS, WINDOWS_1252};

use super::*;

/// The note in the comments and strings, an edit of the text, and its bytes.
type Variant = (&'static str, fn(&str) -> String, fn(&str) -> Vec<u8>);

fn same(text: &str) -> String {
    text.into()
}

fn utf8(text: &str) -> Vec<u8> {
    text.into()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn legacy(text: &str, page: &'static Encoding) -> Vec<u8> {
    let (bytes, _, is_lossy) = page.encode(text);
    assert!(!is_lossy);
    bytes.into()
}

fn declaring(text: &str, label: &str) -> String {
    text.replace("utf-8", label)
}

/// The Chinese and Japanese notes end with a letter whose second byte is that of `\`.
#[rustfmt::skip]
const VARIANTS: &[Variant] = &[
    ("é😀", same, utf8),
    ("é", same, |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into()),
    ("é", same, |text| text.replace('\n', "\r").into()),
    ("é😀", same, |text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes)),
    ("一个组件", |text| declaring(text, "UTF-16"), |text| utf16(text, u16::to_be_bytes)),
    ("é😀", same, |text| format!("\u{feff}{text}").chars().flat_map(|one| u32::from(one).to_le_bytes()).collect()),
    ("Größe… é", same, |text| legacy(text, WINDOWS_1252)),
    ("Größe", |text| declaring(text, "ISO-8859-1").replace(' ', "\u{a0}").replace("<?xml\u{a0}", "<?xml "), |text| legacy(text, WINDOWS_1252)),
    ("组件的失效率診誠", same, |text| legacy(text, GBK)),
    ("組件誠", |text| declaring(text, "GB2312"), |text| legacy(text, GBK)),
    ("故障率の表", same, |text| legacy(text, SHIFT_JIS)),
    ("元件失效的許功", same, |text| legacy(text, BIG5)),
    ("a b", |text| text.replace(' ', "\t"), utf8),
    ("a b", |text| text.replace(' ', "\u{a0}"), utf8),
    ("é", |text| format!("\n\u{3000}{}", text.replace('\n', "\u{c}\n\u{feff}")), utf8),
    ("é", same, |text| format!("{}\u{1a}\0\0\0", text.trim_end()).into()),
];

#[test]
fn every_variant_gives_the_answer() {
    for sample in SAMPLES {
        for (index, (note, edit, encode)) in VARIANTS.iter().enumerate() {
            println!("variant {index} of {sample:?}");
            let saved = sample.saved(|text| encode(&edit(&text.replace("NOTE", note))));
            assert_eq!(saved.run("").finds_the_chance().stderr, "");
        }
    }
}

#[test]
fn every_variant_has_its_error_in_the_right_place() {
    for sample in SAMPLES {
        for (index, (note, edit, encode)) in VARIANTS.iter().enumerate() {
            println!("variant {index} of {sample:?}");
            let flawed = |text: &str| edit(&text.replace("NOTE", note).replace(sample.number, "~"));
            let text = flawed(&text_of(sample.files[0]));
            let before = text.split_once('~').unwrap().0;
            let line = before.matches('\n').count() + 1;
            let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
            let saved = sample.saved(|text| encode(&flawed(text)));
            let place = format!("{}:{line}:{column}", sample.files[0]);
            saved.is_refused().says(&format!("{place}: error"));
            saved
                .smcc("check", "")
                .says(&format!("[ {place} ] │ {line} │"));
            let json = saved.smcc("check", "--message-format json").document();
            let found = ["line", "column", "end_column"].map(|key| json["labels"][0][key].clone());
            assert_eq!(found, [line, column, column + 1]);
        }
    }
}

#[test]
fn formatting_keeps_a_code_page() {
    for (note, page) in [("组件的失效率診誠", GBK), ("故障率の表", SHIFT_JIS)] {
        let tidy = |text: &str| text.replace("NOTE", note);
        let saved = SHA.saved(|text| legacy(&tidy(text).replace(" = ", "="), page));
        saved.smcc("fmt", "rates.sha").exits(0);
        let found = fs::read(saved.folder.path().join("rates.sha")).unwrap();
        assert_eq!(found, legacy(&tidy(&text_of("rates.sha")), page));
    }
}

#[test]
fn names_may_be_in_any_script_and_either_normal_form() {
    for sample in SAMPLES {
        for name in ["磨损", "износ", "घिसाव"] {
            sample.with("wear", name).run("").finds_the_chance();
        }
        let mixed = |text: &str| {
            text.replacen("wear", "use\u{301}", 1)
                .replace("wear", "usé")
        };
        sample.saved(mixed).run("").finds_the_chance();
        let in_gbk = |text: &str| legacy(&text.replace("wear", "组件的磨损率"), GBK);
        sample.saved(in_gbk).run("").finds_the_chance();
    }
    let decomposed = SHA.saved(|text| text.replace("wear = 2", "wear = 7").replace("wear", "usé"));
    decomposed.run("-D use\u{301}=2").finds_the_chance();
}

#[test]
fn an_error_on_a_line_in_a_code_page_says_which_was_taken() {
    let saved = PRISM.saved(|text| legacy(&text.replace("-> wear", "-> größe"), WINDOWS_1252));
    (saved.smcc("check", "").exits(2))
        .says("unknown name `größe`")
        .says("read as windows-1252; if that is wrong, save it as UTF-8");
}

#[test]
fn what_is_not_text_is_refused() {
    let with_nul = SHA.with("automaton", "\0automaton");
    with_nul.is_refused().says("line 4 holds a NUL");
    let half_a_pair = SHA.saved(|_| b"\xff\xfe\x00\xd8;\x00");
    half_a_pair.is_refused().says("it is not text");
}

#[test]
fn a_very_long_line_is_not_drawn() {
    let padding = " ".repeat(100_000);
    let saved = JANI.saved(|text| padding.clone() + &text.replace('\n', "").replace("0.25", "~"));
    let ran = saved.smcc("check", "").exits(2).says("at lamp.jani:1:100");
    assert!(ran.stderr.len() < 200);
}

#[test]
fn labels_in_one_file_are_drawn_under_one_heading() {
    let saved = SHA.with("const wear = 2;", "const wear = 2;\nconst wear = 3;");
    let ran = saved
        .smcc("check", "")
        .exits(2)
        .says("[ rates.sha:3:7 ] │ 2 │");
    assert_eq!(ran.stderr.matches("rates.sha").count(), 1);
}
