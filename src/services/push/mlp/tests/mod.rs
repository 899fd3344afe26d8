mod properties;
mod xml;

use serde_json::json;

use super::*;
use crate::verdict::location::Reading;

const COORD: &str = "<coord><X>35 18 00S</X><Y>149 06 00E</Y></coord>";
const REPORT: &str = "<svc_result ver='3.2.0'><emerep><eme_event eme_trigger='EME_ORG'><eme_pos>\n\
    <msid>61491570110</msid><pd><time utc_off='+0930'>20260301100000</time>\n\
    <shape><CircularArea><coord><X>35 18 00S</X><Y>149 06 00E</Y></coord>\n  \
    <radius>500</radius></CircularArea></shape></pd></eme_pos></eme_event></emerep></svc_result>";

/// Reads [`REPORT`] with every `from` replaced by `to`.
fn read_edited(from: &str, to: &str) -> Reading {
    assert!(REPORT.contains(from), "{from}");
    read(REPORT.replace(from, to).as_bytes(), None)
}

fn read_with_shape(shape: &str) -> Reading {
    let start = REPORT.find("<CircularArea>").unwrap();
    let end = REPORT.find("</shape>").unwrap();
    read_edited(&REPORT[start..end], shape)
}

/// A polygon with one vertex for each number. Equal numbers give the same vertex.
fn polygon(vertices: &[u8]) -> String {
    let coords: String = vertices
        .iter()
        .map(|n| format!("<coord><X>35 {n} 00S</X><Y>149 {} 00E</Y></coord>", n % 2))
        .collect();
    format!(
        "<Polygon><outerBoundaryIs><LinearRing>{coords}</LinearRing></outerBoundaryIs></Polygon>"
    )
}

fn read_arc(inner: &str, start: &str, included: &str, unit: &str) -> Reading {
    read_with_shape(&format!(
        "<CircularArcArea>{COORD}<inRadius>{inner}</inRadius><outRadius>90</outRadius>\
         <startAngle>{start}</startAngle><stopAngle>{included}</stopAngle>\
         <angularUnit>{unit}</angularUnit></CircularArcArea>"
    ))
}

#[test]
fn reads_subscriber_time_datum_and_shape() {
    let reading = read_edited(
        "<CircularArea>",
        "<CircularArea srsName='http://example.test/epsg.xml#4283'>",
    );
    let shape = json!({"type": "CircularArea", "lat": -35.3, "lon": 149.1, "radius_m": 500.0});
    let position = json!({
        "msid": "0491570110",
        "time": "2026-03-01T00:30:00Z",
        "datum": "GDA94",
        "shape": shape,
    });
    assert_eq!(json!(reading.positions), json!([position]));
}

#[test]
fn conforming_variants_of_a_report_read_the_same() {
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
    let unedited = read(REPORT.as_bytes(), None);
    for (from, to) in edits {
        assert_eq!(read_edited(from, to), unedited, "{to}");
    }
}

#[test]
fn a_report_with_a_departure_is_stored_and_the_departure_is_named() {
    let cases = [
        (read_edited("35 18 00S", "-35.3"), "decimal degrees"),
        (read_edited("35 18 00S", "S35.3"), "decimal degrees"),
        (
            read_edited("<msid>", "<msid type='IMSI'>"),
            "not an unencrypted phone number",
        ),
        (
            read_edited("61491570110", "0491 570 110"),
            "expected 9 digits",
        ),
        (read_edited("61491570110", "49157011"), "expected 9 digits"),
        (
            read_edited("<eme_pos>", "<eme_pos pos_method='TOWER'>"),
            "`TOWER`, but should be one of CELL",
        ),
        (read_edited("500", "500.5"), "whole number of metres"),
        (
            read_arc("0.5", "0", "10", "Degrees"),
            "whole number of metres",
        ),
        (
            read_edited("35 18 00S</X><Y>149 06 00E", "0 0 0N</X><Y>0 0 0E"),
            "never set",
        ),
        (
            read_edited("</shape>", "</shape><levconf>5</levconf>"),
            "did you mean <lev_conf>",
        ),
        (
            read_edited("</shape>", "</shape><timer>5</timer>"),
            "did you mean <time>",
        ),
        (
            read_edited("<shape>", "<shape srsName='#4283'>"),
            "no attribute `srsName` here",
        ),
        (read_edited("EME_ORG", "EME_HO"), "MLP 3.4"),
        (
            read_edited("</radius>", "</radius><distanceUnit>00</distanceUnit>"),
            "ETSI",
        ),
        (
            read_edited("</radius>", "</radius><angle>5</angle>"),
            "not part of",
        ),
        (read_edited("pd>", "poserr>"), "positioning error"),
        (read_edited("shape>", "civicloc>"), "no shape"),
        (
            read_edited(
                "<svc_result",
                "<?xml version='1.0' encoding='utf-16'?><svc_result",
            ),
            "the bytes are not",
        ),
        (read_with_shape(&polygon(&[1, 2, 3])), "ring is not closed"),
        (
            read_with_shape(&polygon(&(0..17).map(|n| n % 16).collect::<Vec<_>>())),
            "17 points",
        ),
        (
            read_with_shape(&format!("<MultiPoint><Point>{COORD}</Point></MultiPoint>")),
            "five shapes",
        ),
        (
            read_with_shape(&format!("<Box>{COORD}{COORD}</Box>")),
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
fn an_unreadable_report_is_rejected_with_its_cause() {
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
            read_edited("<pd>", &format!("<pd {}>", "a='' ".repeat(2000))),
            "2000 attributes",
        ),
        (
            read_edited("</svc_result>", ""),
            "ends before its last end tag",
        ),
        (
            read_edited("</svc_result>", "</svc_result><svc_result/>"),
            "one report in each request",
        ),
        (read_edited("emerep", "slia"), "emergency location report"),
        (read_edited("EME_ORG", "ORG"), "eme_trigger"),
        (
            read_edited("<msid>61491570110</msid>", ""),
            "<msid> is missing",
        ),
        (read_edited("61491570110", "unknown"), "not a phone number"),
        (read_edited("20260301", "20260230"), "real date"),
        (read_edited("+0930", "+9"), "utc_off"),
        (read_edited("500", "&big;"), "does not expand"),
        (read_edited("500", "NaN"), "number of metres"),
        (read_edited("500", "1,500"), "number of metres"),
        (
            read_edited("</radius>", "</radius><radius>5</radius>"),
            "only one",
        ),
        (
            read_edited("</radius>", "</radius><distanceUnit>km</distanceUnit>"),
            "unknown unit",
        ),
        (
            read_edited("<CircularArea>", "<CircularArea srsName='#7844'>"),
            "srsName",
        ),
        (read_edited("35 18 00S", "149 06 00E"), "swapped"),
        (read_edited("35 18 00S", "149.1"), "swapped"),
        (read_edited("35 18 00S", "35 61 00S"), "0 to 60"),
        (read_edited("35 18 00S", "35 18 00"), "hemisphere"),
        (read_edited("35 18 00S", "-35.3S"), "hemisphere"),
        (
            read_with_shape(&polygon(&[1, 2, 1, 1])),
            "3 different vertices",
        ),
        (
            read_with_shape("<Polygon/>"),
            "<outerBoundaryIs> is missing",
        ),
        (read_arc("91", "0", "10", "Degrees"), "larger than"),
        (
            read_arc("0", "10", "0", "Degrees"),
            "angle that the arc covers",
        ),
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
fn a_group_of_shapes_holds_only_its_own_kind() {
    let point = format!("<Point>{COORD}</Point>");
    let line = format!("<LineString>{COORD}{COORD}</LineString>");
    let circle = format!("<CircularArea>{COORD}<radius>5</radius></CircularArea>");
    let members = [
        (point.clone(), "MultiPoint"),
        (line, "MultiLineString"),
        (polygon(&[1, 2, 3, 1]), "MultiPolygon"),
        (circle, "MultiPolygon"),
        (format!("<MultiPoint>{point}</MultiPoint>"), "no group"),
    ];
    for group in ["MultiPoint", "MultiLineString", "MultiPolygon"] {
        for (member, its_group) in &members {
            let reading = read_with_shape(&format!("<{group}>{member}</{group}>"));
            assert_eq!(
                reading.is_storable(),
                group == *its_group,
                "{member} in {group}"
            );
            if let Some(rejection) = reading.rejection {
                assert!(rejection.cause.contains("may contain only"), "{rejection}");
            }
        }
    }
}

#[test]
fn a_misspelling_that_would_change_a_value_is_rejected_with_the_right_name() {
    let cases = [
        (
            read_edited("<CircularArea>", "<CircularArea srsname='#4283'>"),
            "`srsName`",
        ),
        (
            read_edited("<CircularArea>", "<CircularArea srs_name='#4283'>"),
            "`srsName`",
        ),
        (
            read_edited("</radius>", "</radius><distanceunit>km</distanceunit>"),
            "<distanceUnit>",
        ),
        (
            read_edited("</radius>", "</radius><distanceUnits>km</distanceUnits>"),
            "<distanceUnit>",
        ),
        (
            read_edited("</radius>", "</radius><angleUnit>Radians</angleUnit>"),
            "<angularUnit>",
        ),
        (read_edited("utc_off", "utc_offset"), "`utc_off`"),
        (read_edited("utc_off", "utcOff"), "`utc_off`"),
        (read_edited("<msid>", "<msid Type='IMSI'>"), "`type`"),
        (read_edited("pd>", "PD>"), "<pd>"),
        (read_edited("radius>", "raduis>"), "<radius>"),
        (
            read_with_shape(&polygon(&[1, 2, 3, 4, 1]).replacen("coord>", "cord>", 2)),
            "<coord>",
        ),
    ];
    for (reading, intended) in cases {
        assert!(reading.subscriber.is_some(), "{reading:?}");
        let cause = reading.rejection.expect(intended).cause;
        assert!(cause.ends_with(&format!("did you mean {intended}?")));
    }
}

#[test]
fn the_operator_can_find_a_position_only_if_its_msid_is_a_phone_number() {
    let readings =
        ["<msid>", "<msid type='IMSI'>", "<msid enc='CRP'>"].map(|tag| read_edited("<msid>", tag));
    assert_eq!(
        readings.map(|reading| reading.positions[0].can_be_found()),
        [true, false, false]
    );
}

#[test]
fn a_rejection_gives_element_place_value_and_table_and_keeps_the_subscriber() {
    let reading = read_edited("500", "-1");
    let remark = reading.rejection.unwrap();
    assert!(
        remark
            .to_string()
            .starts_with("line 4, column 3: <radius> `-1`: expected"),
        "{remark}"
    );
    assert_eq!(remark.clause, "Table 2");
    assert_eq!(reading.subscriber.as_deref(), Some("0491570110"));
}

#[test]
fn radians_are_converted_to_degrees() {
    let reading = read_arc("0", "3.141592653589793", "6.2832", "radians");
    let shape = json!(reading.positions[0].shape);
    assert_eq!(shape["start_angle"], json!(180.0));
    assert_eq!(shape["included_angle"], json!(360.0));
}

#[test]
fn several_positions_and_a_serving_cell_are_kept() {
    let other = "<eme_pos><msid>447700900123</msid>\
        <serving_cell><mcc>001</mcc><mnc>01</mnc></serving_cell></eme_pos>";
    let reading = read_edited("</eme_event>", &format!("{other}</eme_event>"));
    assert_eq!(&*reading.positions[0].msid, "0491570110");
    assert_eq!(&*reading.positions[1].msid, "447700900123");
    assert_eq!(
        reading.positions[1].details,
        [("serving_cell", "mcc 001, mnc 01".to_owned())]
    );
}
