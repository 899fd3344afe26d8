//! Writes a report or an answer, for the reference GMLC.

use jiff::Timestamp;
use quick_xml::escape::escape;

use crate::location::{Coordinate, Shape, Trigger};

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

const PROLOG: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// An `eme_lia` with the subscriber's shape, or without one to say that they are unknown.
pub fn write_answer(msid: &str, time: Timestamp, shape: Option<&Shape>) -> String {
    let time = format!(
        r#"<time utc_off="+0000">{}</time>"#,
        time.strftime("%Y%m%d%H%M%S")
    );
    let content = match shape {
        Some(shape) => format!(
            "<pd>{time}<shape>{}</shape><lev_conf>67</lev_conf></pd>",
            figure(shape)
        ),
        None => format!(r#"<poserr><result resid="4">UNKNOWN SUBSCRIBER</result>{time}</poserr>"#),
    };
    let position = format!(
        r#"<eme_pos><msid type="MSISDN">{}</msid>{content}</eme_pos>"#,
        escape(msid)
    );
    format!(
        r#"{PROLOG}<svc_result ver="3.2.0"><eme_lia ver="3.2.0">{position}</eme_lia></svc_result>"#
    )
}

/// A `gem`, for a request that cannot be read.
pub fn write_error(cause: &str) -> String {
    let cause = escape(crate::text::inert(cause));
    format!(
        r#"{PROLOG}<gem ver="3.2.0"><result resid="106">SYNTAX ERROR</result><add_info>{cause}</add_info></gem>"#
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
