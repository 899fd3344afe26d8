//! Tests of a report as XML: its encoding, its syntax and its entities.

use super::*;

#[test]
fn a_report_reads_the_same_in_every_encoding() {
    let text = REPORT.replace(
        "</eme_event>",
        "</eme_event><caller_location><postcode>Café</postcode></caller_location>",
    );
    let with_bom = format!("\u{feff}{text}");
    let latin_1: Vec<u8> = text.chars().map(|c| c as u8).collect();
    let forms = [
        (with_bom.clone().into_bytes(), None),
        (text.replace('\n', "\r\n").into_bytes(), None),
        (
            with_bom.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            None,
        ),
        (
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            None,
        ),
        (
            with_bom
                .chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect(),
            None,
        ),
        (
            [b"<?xml version='1.0' encoding='ISO-8859-1'?>", &latin_1[..]].concat(),
            None,
        ),
        (latin_1.clone(), Some("windows-1252")),
    ];
    let expected = read(text.as_bytes(), None);
    assert_eq!(expected.address["postcode"], "Café");
    for (bytes, charset) in forms {
        assert_eq!(read(&bytes, charset), expected);
    }
    let rejection = read(&latin_1, None).rejection.unwrap();
    assert!(rejection.cause.contains("not UTF-8"));
}

#[test]
fn malformed_xml_is_rejected_with_its_line_and_cause() {
    let with_prolog = |prolog: &str| format!("{prolog}{REPORT}");
    let with_markup = |markup: &str| REPORT.replace("<radius>", &format!("{markup}<radius>"));
    let cases = [
        (with_prolog("\n<?xml version='1.0'?>"), 2, "very start"),
        (
            with_prolog("<?xml version='1.0'?>\n<?xml version='1.0'?>"),
            2,
            "very start",
        ),
        (
            with_prolog("<?xml version=1.0?>"),
            1,
            "write the declaration",
        ),
        (
            with_prolog("<?xml version='2'?>"),
            1,
            "write the declaration",
        ),
        (
            with_prolog("<?xml encoding='UTF-8' version='1.0'?>"),
            1,
            "write the declaration",
        ),
        (
            with_prolog("<?xml version='1.0'encoding='UTF-8'?>"),
            1,
            "write the declaration",
        ),
        (
            with_prolog("<?xml version='1.0' standalone='true'?>"),
            1,
            "write the declaration",
        ),
        (with_prolog("\u{feff}\u{feff}"), 1, "byte-order marks"),
        (
            with_prolog("<!DOCTYPE a>\n<!DOCTYPE a [<!ENTITY b 'c'>]>"),
            2,
            "only once",
        ),
        (with_prolog("<!DOCTYPE a [\n<!junk>]>"), 2, ""),
        (with_prolog("<!doctype a>"), 1, ""),
        (format!("{REPORT}<!DOCTYPE a>"), 4, "before the root"),
        (with_markup("<a b='c&d'/>"), 4, "&amp;"),
        (with_markup("<a b='<'/>"), 4, ""),
        (with_markup("<a b='' b=''/>"), 4, "already defined"),
        (with_markup("<!-- a -- b -->"), 4, "'--'"),
        (with_markup("\0"), 4, "non-XML character"),
        (with_markup("&#27;"), 4, "not begin a valid XML reference"),
        (with_markup("<?a'?>"), 4, "a space must follow"),
        (
            with_prolog("<!DOCTYPE a SYSTEM '\u{fffe}'>"),
            1,
            "does not allow this character",
        ),
        (with_markup("<1a/>"), 4, "name"),
        (with_markup("]]>"), 4, "']]>'"),
        (with_markup("<m:a/>"), 4, "prefix"),
        (
            with_markup("<a></b>").replace('\n', "\r"),
            4,
            "expected 'a'",
        ),
    ];
    for (text, line, cause) in cases {
        let remark = read(text.as_bytes(), None).rejection.expect(&text);
        let has_cause = remark.cause.starts_with("not well-formed") && remark.cause.contains(cause);
        assert!(has_cause && remark.line == Some(line), "{text}: {remark}");
    }
}

#[test]
fn a_declared_entity_is_never_expanded() {
    for (from, to) in [("500", "&r;"), ("+0930", "&r;")] {
        let text = format!(
            "<!DOCTYPE a [<!ENTITY r '0930'>]>{}",
            REPORT.replace(from, to)
        );
        let rejection = read(text.as_bytes(), None).rejection.unwrap();
        assert!(rejection.cause.contains("does not expand"));
    }
}
