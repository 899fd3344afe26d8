//! Writes a report, for the reference GMLC.

use jiff::Timestamp;
use quick_xml::escape::escape;

use super::{Coordinate, Shape, Trigger};

/// A report on WGS84, stamped in UTC.
pub fn write(trigger: Trigger, msid: &str, time: Timestamp, shape: Option<&Shape>) -> String {
    let stamp = time.strftime("%Y%m%d%H%M%S");
    let data = shape.map(|shape| {
        format!(
            r#"<pd><time utc_off="+0000">{stamp}</time><shape>{}</shape></pd>"#,
            figure(shape)
        )
    });
    format!(
        concat!(
            r#"<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE svc_result SYSTEM "MLP_SVC_RESULT_320.DTD">"#,
            r#"<svc_result ver="3.2.0"><emerep ver="3.0.0"><eme_event eme_trigger="{}"><eme_pos>"#,
            r#"<msid type="MSISDN">{}</msid>{}</eme_pos></eme_event></emerep></svc_result>"#
        ),
        trigger.name(),
        escape(msid),
        data.unwrap_or_default()
    )
}

fn figure(shape: &Shape) -> String {
    let around = |centre: &Coordinate, values: &[(&str, &f64)]| {
        values.iter().fold(centre.to_xml(), |xml, (name, value)| {
            format!("{xml}<{name}>{value}</{name}>")
        })
    };
    let line = |points: &[[f64; 2]]| {
        points
            .iter()
            .map(|&[lat, lon]| Coordinate { lat, lon }.to_xml())
            .collect::<String>()
    };
    let (name, content) = match shape {
        Shape::Point(centre) => ("Point", centre.to_xml()),
        Shape::CircularArea { centre, radius_m } => {
            ("CircularArea", around(centre, &[("radius", radius_m)]))
        }
        Shape::CircularArcArea {
            centre,
            inner_radius_m: inner,
            outer_radius_m: outer,
            start_angle,
            included_angle,
        } => {
            let values = [
                ("inRadius", inner),
                ("outRadius", outer),
                ("startAngle", start_angle),
                ("stopAngle", included_angle),
            ];
            ("CircularArcArea", around(centre, &values))
        }
        Shape::EllipticalArea {
            centre,
            semi_major_m: major,
            semi_minor_m: minor,
            angle,
        } => (
            "EllipticalArea",
            around(
                centre,
                &[("angle", angle), ("semiMajor", major), ("semiMinor", minor)],
            ),
        ),
        Shape::Polygon { points } => (
            "Polygon",
            format!(
                "<outerBoundaryIs><LinearRing>{}</LinearRing></outerBoundaryIs>",
                line(points)
            ),
        ),
        Shape::Box { points } => ("Box", line(points)),
        Shape::LineString { points } => ("LineString", line(points)),
        Shape::LinearRing { points } => ("LinearRing", line(points)),
        Shape::MultiPoint { members } => ("MultiPoint", members.iter().map(figure).collect()),
        Shape::MultiLineString { members } => {
            ("MultiLineString", members.iter().map(figure).collect())
        }
        Shape::MultiPolygon { members } => ("MultiPolygon", members.iter().map(figure).collect()),
    };
    format!(r#"<{name} srsName="www.epsg.org#4326">{content}</{name}>"#)
}
