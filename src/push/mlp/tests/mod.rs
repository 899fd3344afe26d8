mod properties;

use serde_json::json;

use super::*;
use crate::location::Reading;

const COORD: &str = "<coord><X>35 18 00S</X><Y>149 06 00E</Y></coord>";
const REPORT: &str = "<svc_result ver='3.2.0'><emerep><eme_event eme_trigger='EME_ORG'><eme_pos>\n\
    <msid>61491570110</msid><pd><time utc_off='+0930'>20260301100000</time>\n\
    <shape><CircularArea><coord><X>35 18 00S</X><Y>149 06 00E</Y></coord>\n  \
    <radius>500</radius></CircularArea></shape></pd></eme_pos></eme_event></emerep></svc_result>";

fn edited(from: &str, to: &str) -> Reading {
    assert!(REPORT.contains(from), "{from}");
    read(REPORT.replace(from, to).as_bytes(), None)
}

fn with_shape(shape: &str) -> Reading {
    edited(
        &REPORT[REPORT.find("<CircularArea>").unwrap()..REPORT.find("</shape>").unwrap()],
        shape,
    )
}

fn ring(vertices: &[u8]) -> String {
    let coords: String = vertices
        .iter()
        .map(|n| format!("<coord><X>35 {n} 00S</X><Y>149 {} 00E</Y></coord>", n % 2))
        .collect();
    format!(
        "<Polygon><outerBoundaryIs><LinearRing>{coords}</LinearRing></outerBoundaryIs></Polygon>"
    )
}

fn arc(inner: &str, start: &str, sweep: &str, unit: &str) -> Reading {
    with_shape(&format!(
        "<CircularArcArea>{COORD}<inRadius>{inner}</inRadius><outRadius>90</outRadius><startAngle>{start}</startAngle>\
         <stopAngle>{sweep}</stopAngle><angularUnit>{unit}</angularUnit></CircularArcArea>"
    ))
}

#[test]
fn reads_subscriber_time_datum_and_shape() {
    let reading = edited(
        "<CircularArea>",
        "<CircularArea srsName='http://example.test/epsg.xml#4283'>",
    );
    let shape = json!({"type": "CircularArea", "lat": -35.3, "lon": 149.1, "radius_m": 500.0});
    assert_eq!(
        json!(reading.positions),
        json!([{"msid": "0491570110", "time": "2026-03-01T00:30:00Z", "datum": "GDA94", "shape": shape}])
    );
}

#[test]
fn conforming_spellings_read_the_same() {
    let edits = [
        ("61491570110", "+61491570110"),
        ("61491570110", "\n 491570110 "),
        ("61491570110", "<![CDATA[0491]]>57<!-- -->&#48;110"),
        ("<msid>", "<msid type='IMEI'>35000000000000</msid><msid>"),
        ("35 18 00S", "35 17 60.000 S"),
        ("'+0930'>20260301100000", "'0930'>20260301100000"),
        (" utc_off='+0930'>20260301100000", ">20260301003000"),
        (
            "</radius>",
            "</radius><distanceUnit>METER</distanceUnit><vendor><radius>1</radius></vendor>",
        ),
        (
            "<svc_result ver='3.2.0'>",
            "<!DOCTYPE svc_result SYSTEM 'x.dtd' [<!ENTITY a '>'>]><svc_result xmlns='x'><hdr/>",
        ),
        (
            "<svc_result",
            "<?xml\n\tversion='1.0' standalone='no' ?><!-- c --><?a?><?b c?><svc_result",
        ),
        (
            "<svc_result",
            "<!DOCTYPE svc_result [<!ENTITY % extension SYSTEM 'x.dtd'> %extension;]><svc_result",
        ),
        ("</shape>", "</shape><timing/><vendor_radius/>"),
        ("500", "500.0"),
        (
            "<radius>500</radius>",
            "<m:radius xmlns:m='x'>5e2</m:radius>",
        ),
    ];
    for (from, to) in edits {
        assert_eq!(edited(from, to), edited("", ""), "{to}");
    }
}

#[test]
fn every_marked_encoding_reads_the_same() {
    let text = REPORT.replace(
        "</eme_event>",
        "</eme_event><caller_location><postcode>Café</postcode></caller_location>",
    );
    let marked = format!("\u{feff}{text}");
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    let forms = [
        (marked.clone().into_bytes(), None),
        (text.replace('\n', "\r\n").into_bytes(), None),
        (
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            None,
        ),
        (
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            None,
        ),
        (
            marked
                .chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect(),
            None,
        ),
        (
            [b"<?xml version='1.0' encoding='ISO-8859-1'?>", &latin[..]].concat(),
            None,
        ),
        (latin.clone(), Some("windows-1252")),
    ];
    let expected = read(text.as_bytes(), None);
    assert_eq!(expected.address["postcode"], "Café");
    for (bytes, charset) in forms {
        assert_eq!(read(&bytes, charset), expected);
    }
    assert!(
        read(&latin, None)
            .rejection
            .unwrap()
            .cause
            .contains("not UTF-8")
    );
}

#[test]
fn departures_are_stored_and_named() {
    let cases = [
        (edited("35 18 00S", "-35.3"), "decimal degrees"),
        (edited("35 18 00S", "S35.3"), "decimal degrees"),
        (edited("<msid>", "<msid type='IMSI'>"), "no plain MSISDN"),
        (edited("61491570110", "0491 570 110"), "expected 9 digits"),
        (edited("61491570110", "49157011"), "expected 9 digits"),
        (
            edited("<eme_pos>", "<eme_pos pos_method='TOWER'>"),
            "`TOWER` is none of CELL",
        ),
        (edited("500", "500.5"), "whole number of metres"),
        (arc("0.5", "0", "10", "Degrees"), "whole number of metres"),
        (
            edited("35 18 00S</X><Y>149 06 00E", "0 0 0N</X><Y>0 0 0E"),
            "never set",
        ),
        (
            edited("</shape>", "</shape><levconf>5</levconf>"),
            "did you mean <lev_conf>",
        ),
        (
            edited("</shape>", "</shape><timer>5</timer>"),
            "did you mean <time>",
        ),
        (
            edited("<shape>", "<shape srsName='#4283'>"),
            "no attribute `srsName` here",
        ),
        (edited("EME_ORG", "EME_HO"), "MLP 3.4"),
        (
            edited("</radius>", "</radius><distanceUnit>00</distanceUnit>"),
            "ETSI",
        ),
        (
            edited("</radius>", "</radius><angle>5</angle>"),
            "not a part of",
        ),
        (edited("pd>", "poserr>"), "positioning error"),
        (edited("shape>", "civicloc>"), "no shape"),
        (
            edited(
                "<svc_result",
                "<?xml version='1.0' encoding='utf-16'?><svc_result",
            ),
            "the bytes are not",
        ),
        (with_shape(&ring(&[1, 2, 3])), "ring is open"),
        (
            with_shape(&ring(&(0..17).map(|n| n % 16).collect::<Vec<_>>())),
            "17 pairs",
        ),
        (
            with_shape(&format!("<MultiPoint><Point>{COORD}</Point></MultiPoint>")),
            "five shapes",
        ),
        (
            with_shape(&format!("<Box>{COORD}{COORD}</Box>")),
            "five shapes",
        ),
    ];
    for (reading, cause) in cases {
        assert!(
            reading.is_storable() && reading.departures.len() == 1,
            "{cause}: {reading:?}"
        );
        assert!(
            reading.departures[0].cause.contains(cause),
            "{cause}: {reading:?}"
        );
    }
}

#[test]
fn what_cannot_be_stored_is_rejected_with_its_cause() {
    let cases = [
        (read(b"", None), "no element"),
        (read(b"{\"lat\": 1}", None), "outside the root"),
        (read(&vec![b' '; MAX_BYTES + 1], None), "over the limit"),
        (
            read(("<a>".repeat(65) + &"</a>".repeat(65)).as_bytes(), None),
            "levels of nesting",
        ),
        (
            read("<a>".repeat(300_000).as_bytes(), None),
            "over the limit",
        ),
        (
            edited("<pd>", &format!("<pd {}>", "a='' ".repeat(2000))),
            "2000 attributes",
        ),
        (edited("</svc_result>", ""), "ends before its last end tag"),
        (
            edited("</svc_result>", "</svc_result><svc_result/>"),
            "one report in each request",
        ),
        (edited("emerep", "slia"), "emergency location report"),
        (edited("EME_ORG", "ORG"), "eme_trigger"),
        (edited("<msid>61491570110</msid>", ""), "<msid> is missing"),
        (edited("61491570110", "unknown"), "not a phone number"),
        (edited("20260301", "20260230"), "real date"),
        (edited("+0930", "+9"), "utc_off"),
        (edited("500", "&big;"), "never expanded"),
        (edited("500", "NaN"), "number of metres"),
        (edited("500", "1,500"), "number of metres"),
        (
            edited("</radius>", "</radius><radius>5</radius>"),
            "only one",
        ),
        (
            edited("</radius>", "</radius><distanceUnit>km</distanceUnit>"),
            "unknown unit",
        ),
        (
            edited("<CircularArea>", "<CircularArea srsName='#7844'>"),
            "srsName",
        ),
        (edited("35 18 00S", "149 06 00E"), "swapped"),
        (edited("35 18 00S", "149.1"), "swapped"),
        (edited("35 18 00S", "35 61 00S"), "0 to 60"),
        (edited("35 18 00S", "35 18 00"), "hemisphere"),
        (edited("35 18 00S", "-35.3S"), "hemisphere"),
        (with_shape(&ring(&[1, 2, 1, 1])), "3 different vertices"),
        (with_shape("<Polygon/>"), "<outerBoundaryIs> is missing"),
        (arc("91", "0", "10", "Degrees"), "larger than"),
        (arc("0", "10", "0", "Degrees"), "included angle"),
    ];
    for (reading, cause) in cases {
        assert!(reading.positions.is_empty(), "{cause}");
        assert!(
            reading.rejection.as_ref().unwrap().cause.contains(cause),
            "{cause}: {reading:?}"
        );
    }
}

#[test]
fn what_is_not_well_formed_is_rejected_at_its_place() {
    let before = |prolog: &str| format!("{prolog}{REPORT}");
    let within = |part: &str| REPORT.replace("<radius>", &format!("{part}<radius>"));
    let cases = [
        (before("\n<?xml version='1.0'?>"), 2, "very start"),
        (
            before("<?xml version='1.0'?>\n<?xml version='1.0'?>"),
            2,
            "very start",
        ),
        (before("<?xml version=1.0?>"), 1, "write the declaration"),
        (before("<?xml version='2'?>"), 1, "write the declaration"),
        (
            before("<?xml encoding='UTF-8' version='1.0'?>"),
            1,
            "write the declaration",
        ),
        (
            before("<?xml version='1.0'encoding='UTF-8'?>"),
            1,
            "write the declaration",
        ),
        (
            before("<?xml version='1.0' standalone='true'?>"),
            1,
            "write the declaration",
        ),
        (before("\u{feff}\u{feff}"), 1, "byte-order marks"),
        (
            before("<!DOCTYPE a>\n<!DOCTYPE a [<!ENTITY b 'c'>]>"),
            2,
            "only once",
        ),
        (before("<!DOCTYPE a [\n<!junk>]>"), 2, ""),
        (before("<!doctype a>"), 1, ""),
        (format!("{REPORT}<!DOCTYPE a>"), 4, "before the root"),
        (within("<a b='c&d'/>"), 4, "&amp;"),
        (within("<a b='<'/>"), 4, ""),
        (within("<a b='' b=''/>"), 4, "already defined"),
        (within("<!-- a -- b -->"), 4, "'--'"),
        (within("\0"), 4, "non-XML character"),
        (within("&#27;"), 4, "no reference that XML allows"),
        (within("<?a'?>"), 4, "a space must follow"),
        (
            before("<!DOCTYPE a SYSTEM '\u{fffe}'>"),
            1,
            "no such character",
        ),
        (within("<1a/>"), 4, "name"),
        (within("]]>"), 4, "']]>'"),
        (within("<m:a/>"), 4, "prefix"),
        (within("<a></b>").replace('\n', "\r"), 4, "expected 'a'"),
    ];
    for (text, line, cause) in cases {
        let remark = read(text.as_bytes(), None).rejection.expect(&text);
        let is_named = remark.cause.starts_with("not well-formed") && remark.cause.contains(cause);
        assert!(is_named && remark.line == Some(line), "{text}: {remark}");
    }
}

#[test]
fn a_declared_entity_is_never_expanded() {
    for (from, to) in [("500", "&r;"), ("+0930", "&r;")] {
        let text = format!(
            "<!DOCTYPE a [<!ENTITY r '0930'>]>{}",
            REPORT.replace(from, to)
        );
        assert!(
            read(text.as_bytes(), None)
                .rejection
                .unwrap()
                .cause
                .contains("never expanded")
        );
    }
}

#[test]
fn a_misspelling_that_would_change_a_value_is_rejected_with_the_right_name() {
    let cases = [
        (
            edited("<CircularArea>", "<CircularArea srsname='#4283'>"),
            "`srsName`",
        ),
        (
            edited("<CircularArea>", "<CircularArea srs_name='#4283'>"),
            "`srsName`",
        ),
        (
            edited("</radius>", "</radius><distanceunit>km</distanceunit>"),
            "<distanceUnit>",
        ),
        (
            edited("</radius>", "</radius><distanceUnits>km</distanceUnits>"),
            "<distanceUnit>",
        ),
        (
            edited("</radius>", "</radius><angleUnit>Radians</angleUnit>"),
            "<angularUnit>",
        ),
        (edited("utc_off", "utc_offset"), "`utc_off`"),
        (edited("utc_off", "utcOff"), "`utc_off`"),
        (edited("<msid>", "<msid Type='IMSI'>"), "`type`"),
        (edited("pd>", "PD>"), "<pd>"),
        (edited("radius>", "raduis>"), "<radius>"),
        (
            with_shape(&ring(&[1, 2, 3, 4, 1]).replacen("coord>", "cord>", 2)),
            "<coord>",
        ),
    ];
    for (reading, meant) in cases {
        assert!(reading.subscriber.is_some(), "{reading:?}");
        assert!(
            reading
                .rejection
                .expect(meant)
                .cause
                .ends_with(&format!("did you mean {meant}?"))
        );
    }
}

#[test]
fn only_a_phone_number_can_be_found() {
    let readings =
        ["<msid>", "<msid type='IMSI'>", "<msid enc='CRP'>"].map(|tag| edited("<msid>", tag));
    assert_eq!(
        readings.map(|it| it.positions[0].can_be_found()),
        [true, false, false]
    );
}

#[test]
fn a_rejection_gives_element_place_value_and_table_and_keeps_the_subscriber() {
    let reading = edited("500", "-1");
    let remark = reading.rejection.unwrap();
    assert!(
        remark
            .to_string()
            .starts_with("line 4, column 3: <radius> `-1`: expected"),
        "{remark}"
    );
    assert_eq!(
        (remark.clause, reading.subscriber.as_deref()),
        ("Table 2", Some("0491570110"))
    );
}

#[test]
fn radians_become_degrees() {
    let shape = json!(arc("0", "3.141592653589793", "6.2832", "radians").positions[0].shape);
    assert_eq!(
        (&shape["start_angle"], &shape["included_angle"]),
        (&json!(180.0), &json!(360.0))
    );
}

#[test]
fn several_positions_and_a_serving_cell_are_kept() {
    let other = "<eme_pos><msid>447700900123</msid><serving_cell><mcc>001</mcc><mnc>01</mnc></serving_cell></eme_pos>";
    let reading = edited("</eme_event>", &format!("{other}</eme_event>"));
    assert_eq!(
        (&*reading.positions[0].msid, &*reading.positions[1].msid),
        ("0491570110", "447700900123")
    );
    assert_eq!(
        reading.positions[1].details,
        [("serving_cell", "mcc 001, mnc 01".to_owned())]
    );
}
