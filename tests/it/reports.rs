//! The JUnit, HTML, CSV and GeoJSON files that `run` and `verify` write.

use std::f64::consts::PI;

use serde_json::Value;

use crate::support::*;

#[test]
fn junit_names_are_distinct_and_csv_has_a_byte_order_mark_only_if_it_is_not_ascii() {
    let dir = TestDir::new();
    dir.write("a.yaml", "name: healthy (2)")
        .write("b.yaml", "name: Nouméa");
    dir.run("healthy a.yaml healthy --junit junit.xml --csv plain.csv -- $SIM gmlc");
    let junit = dir.read("junit.xml");
    let names = junit
        .split(r#"classname="eclips-sim" name=""#)
        .skip(1)
        .flat_map(|after| after.split('"').next());
    assert_eq!(
        Vec::from_iter(names),
        ["healthy", "healthy (2)", "healthy (3)"]
    );
    dir.run("healthy b.yaml --csv marked.csv -- $SIM gmlc");
    assert!(dir.read("plain.csv").starts_with("call,"));
    assert!(dir.read("marked.csv").starts_with("\u{feff}call,"));
}

#[test]
fn junit_shows_an_inconclusive_scenario_as_an_error() {
    let dir = TestDir::new();
    dir.write("unmet.yaml", "secondary: 503")
        .run("fig11 fig12 unmet.yaml --junit j.xml -- $SIM gmlc");
    let junit = dir.read("j.xml");
    assert!(
        junit.contains(r#"tests="3" failures="1" errors="1""#),
        "{junit}"
    );
    assert!(!junit.contains("skipped"), "{junit}");
    let failure = &junit[junit.find("<failure").unwrap()..junit.find("</failure>").unwrap()];
    assert!(failure.contains("wrong-server"), "{failure}");
    assert!(failure.contains("503 Service Unavailable"), "{failure}");
}

#[test]
fn text_from_a_scenario_or_a_sender_is_escaped_in_every_output() {
    let dir = TestDir::new();
    dir.write(
        "s.yaml",
        "name: \"=cmd|<b>\"\ntitle: \"<script>x</script>]]>\\e[2J\"\nprimary: 503",
    );
    dir.write(
        "r.xml",
        report("@&lt;img src=x>&#155;2J").replace("<msid>", "<msid type='IMSI'>"),
    );
    let output = dir.eclips_sim(
        "run s.yaml --ephemeral --settle 0s --html report.html --junit junit.xml \
         --csv calls.csv --geojson calls.geojson -- $SIM gmlc --file r.xml",
    );
    for text in [dir.read("report.html"), dir.read("junit.xml")] {
        assert!(text.contains("img src=x"), "{text}");
        for markup in ["<script", "<img", "\x1b", "\u{9b}", "cmd|<b>"] {
            assert!(!text.contains(markup), "{text}");
        }
    }
    assert!(output.stdout.contains("<script>x</script>]]>\\u{1b}[2J"));
    assert!(!output.stdout.contains('\x1b'));
    assert!(
        dir.read("calls.csv")
            .contains("1,'=cmd|<b>,'@<img src=x>\\u{9b}2J,EME_ORG"),
        "{}",
        dir.read("calls.csv")
    );
    assert!(serde_json::from_str::<Value>(&dir.read("calls.geojson")).is_ok());
}

#[test]
fn every_format_escapes_the_subject_and_one_scenario_is_not_a_whole_suite() {
    let dir = TestDir::new();
    let reports = "--html report.html --junit junit.xml --csv calls.csv --geojson calls.geojson";
    let verdict =
        dir.run("fig11 --subject '=Acme <GMLC> 4.2' --journal journal.jsonl -- $SIM gmlc");
    assert_eq!(verdict["subject"], "=Acme <GMLC> 4.2");
    let coverage = &verdict["coverage"];
    assert_eq!(coverage["played"], 1);
    assert_eq!(coverage["size"], 38);
    assert_eq!(coverage["whole"], false);
    assert!(
        dir.eclips_sim(&format!("verify journal.jsonl {reports}"))
            .stdout
            .contains("=Acme <GMLC> 4.2")
    );
    for (file, words) in [
        ("report.html", "=Acme &#60;GMLC&#62; 4.2"),
        ("report.html", "1 scenario that the tester chose."),
        ("junit.xml", "=Acme &lt;GMLC&gt; 4.2"),
        ("calls.csv", ",'=Acme <GMLC> 4.2"),
        ("calls.geojson", r#""subject":"=Acme"#),
    ] {
        assert!(
            dir.read(file).contains(words),
            "{words}: {}",
            dir.read(file)
        );
    }
    let lookalike = dir
        .write("healthy.yaml", "primary: ok")
        .run("./healthy.yaml -- $SIM gmlc");
    assert_eq!(lookalike["coverage"]["played"], 0);
}

#[test]
fn calls_that_got_no_attempt_are_one_finding_and_one_diagram_in_every_report() {
    let dir = TestDir::new();
    dir.write(
        "s.yaml",
        "title: <b>bold</b>\ncalls: [{count: 2}, {count: 2, primary: 503}]",
    );
    dir.write(
        "call.sh",
        r#"echo >>placed; [ "$(wc -l <placed)" -gt 2 ] || exec "$SIM" gmlc"#,
    );
    let verdict = dir.run(
        "s.yaml --journal journal.jsonl --html report.html --junit junit.xml --csv calls.csv \
         --geojson calls.geojson -- sh call.sh",
    );
    dir.assert_journal_gives("journal.jsonl", 1, &verdict);
    let outage = &verdict["scenarios"][0]["outage"];
    assert_eq!(outage["totals"]["primary"], 2, "{verdict:#}");
    assert_eq!(outage["groups"][1]["totals"]["lost"], 2, "{verdict:#}");

    for text in [
        dir.eclips_sim("verify journal.jsonl").stdout,
        dir.read("junit.xml"),
    ] {
        assert!(
            text.contains("no-attempt (G557.5 3.3.1, 3.4.1), 2 calls"),
            "{text}"
        );
        assert_eq!(text.matches("placed, but no attempt").count(), 1, "{text}");
        assert!(text.contains("Call 3 (group 2) from"), "{text}");
    }
    let html = dir.read("report.html");
    assert_eq!(html.matches(r#"<section class="call" "#).count(), 1);
    assert_eq!(html.matches(r#"<section class="call opened" "#).count(), 3);
    assert!(html.contains("Not met (2 calls)") && !html.contains("<b>bold"));
    let csv = dir.read("calls.csv");
    let last_row = csv.lines().last().unwrap();
    assert!(last_row.contains(",fail,false,0,,,,,"), "{csv}");
    assert!(last_row.contains(",no-attempt,lost,,,2,4,20"), "{csv}");
    let features = &dir.read_json("calls.geojson")["features"];
    assert_eq!(features.as_array().unwrap().len(), 2);
}

#[test]
fn aml_messages_have_the_same_picture() {
    let mut sim = Sim::start("aml-healthy", "");
    sim.sh("$SIM smsc");
    sim.api("PUT /api/v1/servers/primary", r#"{"down": true}"#);
    sim.sh("$SIM smsc --msid 61491570157");
    let verdict = sim.stop();
    let outage = &verdict["scenarios"][0]["outage"];
    assert_eq!(outage["primary"]["band"][1]["state"], "down", "{verdict:#}");
    assert_eq!(outage["marks"][0]["result"], "primary");
    assert_eq!(outage["marks"][1]["result"], "secondary");
    let printed = sim.dir.read("stdout");
    assert!(printed.contains("and accepted 1 message."), "{printed}");
}

/// A position in metres from the centre of the test report's shape.
#[derive(Debug, PartialEq)]
struct Offset {
    east: f64,
    north: f64,
}

impl Offset {
    /// Converts a GeoJSON position. This is good to 0.01% over a few kilometres in Tasmania.
    fn from_position(position: &Value) -> Self {
        const CENTRE_LONGITUDE: f64 = 147.325;
        const CENTRE_LATITUDE: f64 = -42.88;
        const METRES_PER_DEGREE_EAST: f64 = 81_699.0;
        const METRES_PER_DEGREE_NORTH: f64 = 111_090.0;
        let longitude = position[0].as_f64().unwrap();
        let latitude = position[1].as_f64().unwrap();
        Self {
            east: (longitude - CENTRE_LONGITUDE) * METRES_PER_DEGREE_EAST,
            north: (latitude - CENTRE_LATITUDE) * METRES_PER_DEGREE_NORTH,
        }
    }
}

/// Delivers a report with this MLP shape, and returns the ring that the GeoJSON file has for it.
fn geojson_ring(shape: &str, fields: &str) -> Vec<Offset> {
    let dir = TestDir::new();
    let report = report(ALICE)
        .replace("CircularArea", shape)
        .replace("<radius>1000</radius>", fields);
    dir.write("r.xml", report);
    dir.run("healthy --geojson calls.geojson --csv calls.csv -- $SIM gmlc --file r.xml");
    let csv = dir.read("calls.csv");
    assert!(csv.contains(",0491 570 156,"), "{csv}");
    assert!(csv.contains(",-42.88,147.325,"), "{csv}");
    let collection = dir.read_json("calls.geojson");
    let positions = collection["features"][0]["geometry"]["coordinates"][0]
        .as_array()
        .unwrap();
    let ring: Vec<_> = positions.iter().map(Offset::from_position).collect();
    assert_eq!(ring.first(), ring.last());
    ring
}

/// The area is positive if the ring runs anticlockwise, as RFC 7946 requires.
fn signed_area(ring: &[Offset]) -> f64 {
    let cross_product =
        |edge: &[Offset]| edge[0].east * edge[1].north - edge[1].east * edge[0].north;
    ring.windows(2).map(cross_product).sum::<f64>() / 2.0
}

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!(
        (value / expected - 1.0).abs() < 0.002,
        "{value} is not within 0.2% of {expected}"
    );
}

#[test]
fn geojson_has_accurate_circles_arcs_and_ellipses() {
    let circle = geojson_ring("CircularArea", "<radius>1000</radius>");
    assert_near(signed_area(&circle), PI * 1000.0 * 1000.0);
    for point in &circle {
        assert_near(point.east.hypot(point.north), 1000.0);
    }

    let south_east_quarter = geojson_ring(
        "CircularArcArea",
        "<inRadius>500</inRadius><outRadius>1000</outRadius>\
         <startAngle>90</startAngle><stopAngle>90</stopAngle>",
    );
    assert_near(
        signed_area(&south_east_quarter),
        PI * (1000.0 * 1000.0 - 500.0 * 500.0) / 4.0,
    );
    for point in &south_east_quarter {
        assert!(point.east > -1.0, "{point:?}");
        assert!(point.north < 1.0, "{point:?}");
    }

    let ellipse = geojson_ring(
        "EllipticalArea",
        "<angle>90</angle><semiMajor>900</semiMajor><semiMinor>300</semiMinor>",
    );
    assert_near(signed_area(&ellipse), PI * 900.0 * 300.0);
    let furthest_east = ellipse.iter().map(|point| point.east).fold(0.0, f64::max);
    assert_near(furthest_east, 900.0);
}
